"""The regression backtest of the ES, by Bayer and Dimitriadis (2022)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sk_covar._core.series import exceeds
from sk_covar._numerics.profile import quantile_regression
from sk_covar._utils.checks import check_choice, check_tail
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import warn_if_thin
from sk_covar.diagnostics._common import TestResult, chi_squared
from sk_covar.diagnostics._excesses import check_tail_forecasts, gap_of, on_hits, spread_of

_ROUNDS = 4


def _joint_regression(
    loss: FloatArray, by_var: FloatArray, by_es: FloatArray, alpha: float
) -> tuple[FloatArray, FloatArray]:
    """Minimise the FZ0 loss over two regressions in turn; return the ES's coefficients and weights.

    The losses are first shifted to be positive, as in Dimitriadis and Bayer (2019).
    """
    size = np.ones(len(loss))
    for _ in range(_ROUNDS):
        var = quantile_regression(by_var, loss, 1 - alpha, 1 / size).theta @ by_var
        response = var + np.maximum(loss - var, 0) / alpha
        weighted = by_es / size**2
        coef = np.linalg.solve(weighted @ by_es.T, weighted @ response)
        size = np.maximum(coef @ by_es - loss.min(), 0.1 * (response.mean() - loss.min()))
    return coef, weighted


def es_regression(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    *,
    alpha: float = 0.05,
    version: str = "strict",
) -> TestResult:
    """Regress the losses' ES on its forecast (Bayer and Dimitriadis 2022).

    In ``ES(y[t]) = b0 + b1 ES[t]``, estimated jointly with a quantile regression, true forecasts
    have ``b = (0, 1)``. The Wald test takes its covariance under that null, from the forecasts' own
    gap between ES and VaR; an estimated gap rejects too often with few hits.

    Parameters
    ----------
    returns, var, es : array of shape (n_rows,)
        What happened, and the forecasts as positive losses.
    alpha : float, default=0.05
        The tail probability.
    version : {"strict", "auxiliary", "intercept"}, default="strict"
        The quantile is regressed on the ES forecast, or on the VaR forecast. ``"intercept"`` fixes
        ``b1 = 1``, as a constant forecast must.

    Returns
    -------
    TestResult
        Chi-squared with a degree of freedom for each of the ``coefficients``.

    Examples
    --------
    >>> from sk_covar.datasets import make_garch
    >>> truth = make_garch()
    >>> es_regression(truth.returns, *(0.7 * truth.risk.T.to_numpy())).p_value < 0.001
    True
    """
    check_choice(version, "version", ("strict", "auxiliary", "intercept"))
    loss, var, es, _ = check_tail_forecasts(returns, var, es, None)
    warn_if_thin(len(loss), check_tail(alpha, "alpha"), "The test")
    if not np.ptp(loss) or len(loss) < 10:
        raise ValueError("The ES regression needs ten rows of returns that vary. Use more rows.")
    unit, ones = es.mean(), np.ones((1, len(loss)))
    loss, var, es = loss / unit, var / unit, es / unit
    if version == "intercept" or np.ptp(es) < 1e-6:
        by_es, null = ones, np.zeros(1)
        coef, weighted = _joint_regression(loss - es, ones, ones, alpha)
    else:
        by_es, null = np.vstack([ones, es]), np.array([0.0, 1.0])
        by_var = by_es if version == "strict" else np.vstack([ones, var])
        coef, weighted = _joint_regression(loss, by_var, by_es, alpha)

    gap = gap_of(var, es)
    spread = spread_of(on_hits((loss - var) / gap, exceeds(loss, var)))[0]
    rows = np.linalg.solve(weighted @ by_es.T, weighted) * gap * np.sqrt((1 + spread) / alpha - 1)
    covariance, units = rows @ rows.T, [unit, 1][: len(coef)]
    table = {"estimate": coef * units, "std_error": np.sqrt(np.diag(covariance)) * units}
    test = chi_squared(float((coef - null) @ np.linalg.solve(covariance, coef - null)), len(coef))
    return replace(test, coefficients=pd.DataFrame(table, ["constant", "ES"][: len(coef)]))
