"""Each row's loss, on checked arrays of losses and forecasts."""

import numpy as np

from sk_covar._utils.checks import check_choice
from sk_covar._utils.typing import BoolArray, FloatArray
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning


def _positive(forecast: FloatArray, name: str) -> tuple[FloatArray, FloatArray]:
    """Return a forecast that is safe to take the log of, and an infinite loss where it was not."""
    bad = forecast <= 0
    if bad.any():
        warn(
            f"{name} is not positive on {counted(bad.sum(), 'observation')}. The loss function "
            "takes its logarithm, so the loss there is infinite. Check the sign convention "
            "(forecasts are positive losses), or use a loss without a logarithm, such as the tick "
            "loss.",
            DataWarning,
        )
    return np.where(bad, 1.0, forecast), np.where(bad, np.inf, 0.0)


def quantile_rows(loss: FloatArray, var: FloatArray, alpha: float, homogeneity: int) -> FloatArray:
    """Return each row's loss for a quantile forecast."""
    check_choice(homogeneity, "homogeneity", (1, 0))
    if homogeneity == 1:
        return alpha * (var - loss) + np.maximum(loss - var, 0)
    var, penalty = _positive(var, "The quantile forecast")
    return alpha * np.log(var) + np.log(np.maximum(loss / var, 1)) + penalty


def fz0_rows(loss: FloatArray, var: FloatArray, es: FloatArray, alpha: float) -> FloatArray:
    """Return each row's FZ0 loss."""
    es, penalty = _positive(es, "ES")
    return (np.maximum(loss - var, 0) / alpha + var) / es + np.log(es) - 1 + penalty


def covar_rows(
    distressed: BoolArray, loss: FloatArray, covar: FloatArray, alpha: float, homogeneity: int
) -> FloatArray:
    """Return each row's CoVaR loss, which is zero outside distress."""
    rows = np.zeros(len(loss))
    rows[distressed] = quantile_rows(loss[distressed], covar[distressed], alpha, homogeneity)
    return rows


def mes_rows(
    distressed: BoolArray, loss: FloatArray, mes: FloatArray, homogeneity: int
) -> FloatArray:
    """Return each row's MES loss, which is zero outside distress."""
    check_choice(homogeneity, "homogeneity", (1, 0))
    rows, loss, mes = np.zeros(len(loss)), loss[distressed], mes[distressed]
    if homogeneity == 1:
        rows[distressed] = (loss - mes) ** 2
    else:
        mes, penalty = _positive(mes, "MES")
        rows[distressed] = loss / mes + np.log(mes) - 1 + penalty
    return rows
