"""The systemic risk of many firms at once, through time."""

from sk_covar.panel._history import risk_history

# isort: split
# For the other packages only; what is public is in __all__.
from sk_covar.panel._history import crisis_of as crisis_of
from sk_covar.panel._ranks import errors_of as errors_of
from sk_covar.panel._ranks import is_mostly_chance as is_mostly_chance
from sk_covar.panel._ranks import rank_intervals as rank_intervals

__all__ = ["risk_history"]
