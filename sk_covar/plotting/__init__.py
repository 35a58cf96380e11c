"""Pictures of forecasts. Each function takes an ``ax`` to draw on and returns it."""

from sk_covar.plotting._forecasts import plot_forecasts

__all__ = ["plot_forecasts"]
