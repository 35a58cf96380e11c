"""The estimator contract that every model shares."""

from sk_covar.base._estimator import RiskEstimator
from sk_covar.base._summary import Summary

__all__ = ["RiskEstimator", "Summary"]
