"""The systemic risk of many firms at once: through time, and between them."""

from sk_covar.panel._history import risk_history
from sk_covar.panel._network import Network
from sk_covar.panel._spillovers import spillovers
from sk_covar.panel._tail_network import tail_network

# isort: split
# For the other packages only; what is public is in __all__.
from sk_covar.panel._day import ABSENT_ROWS as ABSENT_ROWS
from sk_covar.panel._history import OF_RANKS as OF_RANKS
from sk_covar.panel._history import crisis_of as crisis_of
from sk_covar.panel._network import cluster_order as cluster_order
from sk_covar.panel._ranks import errors_of as errors_of
from sk_covar.panel._ranks import is_mostly_chance as is_mostly_chance
from sk_covar.panel._ranks import rank_intervals as rank_intervals

__all__ = ["Network", "risk_history", "spillovers", "tail_network"]
