"""Models of one series' risk given another's distress."""

from sk_covar.systemic._cocaviar import CoCAViaR

__all__ = ["CoCAViaR"]
