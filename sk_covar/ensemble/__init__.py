"""Models made of other models."""

from sk_covar.ensemble._average import ForecastAverage

# isort: split
# For the other packages only; what is public is in __all__.
from sk_covar.ensemble._average import DEFAULT_SPECS as DEFAULT_SPECS

__all__ = ["ForecastAverage"]
