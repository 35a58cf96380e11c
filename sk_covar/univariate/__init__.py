"""Models of one series' VaR and ES."""

from sk_covar.univariate._caviar import CAViaR
from sk_covar.univariate._fzgas import FZGAS
from sk_covar.univariate._garch import GARCH
from sk_covar.univariate._historical import HistoricalSimulation
from sk_covar.univariate._markov_switching import MarkovSwitchingGARCH

__all__ = ["FZGAS", "GARCH", "CAViaR", "HistoricalSimulation", "MarkovSwitchingGARCH"]
