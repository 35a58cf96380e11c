"""The base class of all models, with the methods and attributes that they share."""

from sk_covar.base._daily import forecast as forecast
from sk_covar.base._daily import update as update
from sk_covar.base._estimator import RiskEstimator
from sk_covar.base._summary import Summary

# isort: split
# For the other packages only; what is public is in __all__.
from sk_covar.base._adopted import Adopted as Adopted
from sk_covar.base._bootstrap import WeightBootstrapEstimator as WeightBootstrapEstimator
from sk_covar.base._hooks import Estimate as Estimate
from sk_covar.base._interfaces import Backtested as Backtested
from sk_covar.base._interfaces import Member as Member
from sk_covar.base._interfaces import Ranked as Ranked
from sk_covar.base._interfaces import View as View
from sk_covar.base._interfaces import outcome_of as outcome_of
from sk_covar.base._sharing import sharing_fits as sharing_fits
from sk_covar.base._storage import FORMAT_VERSION as FORMAT_VERSION
from sk_covar.base._storage import Stored as Stored
from sk_covar.base._storage import check_format as check_format
from sk_covar.base._storage import parameters_of as parameters_of

__all__ = ["RiskEstimator", "Summary"]
