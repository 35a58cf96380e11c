"""Models of one series' risk given another's distress."""

from sk_covar.systemic._cocaviar import CoCAViaR
from sk_covar.systemic._garch_covar import GARCHCoVaR
from sk_covar.systemic._mes_evt import MESEVT

__all__ = ["MESEVT", "CoCAViaR", "GARCHCoVaR"]
