"""Models made of other models."""

from sk_covar.ensemble._average import ForecastAverage

__all__ = ["ForecastAverage"]
