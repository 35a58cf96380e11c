"""Consistent losses for risk forecasts, and scorers made of them.

The losses take returns as they are and forecasts as positive losses, like the estimators.
"""

from sk_covar.metrics._losses import covar_loss, fz0_loss, mes_loss, tick_loss
from sk_covar.metrics._scorer import scorer

__all__ = ["covar_loss", "fz0_loss", "mes_loss", "scorer", "tick_loss"]
