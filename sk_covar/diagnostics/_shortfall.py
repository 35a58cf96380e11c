"""The ES backtests of Acerbi and Szekely, and of Bayer and Dimitriadis."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.special import ndtr

from sk_covar._core.series import exceeds
from sk_covar._numerics.profile import quantile_regression
from sk_covar._utils.checks import check_choice, check_tail
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import warn_if_thin
from sk_covar.diagnostics._common import TestResult, chi_squared
from sk_covar.diagnostics._null import filled, null_excesses, share_beyond, simulates
from sk_covar.diagnostics._tail import check_tail_forecasts, gap_of, on_hits, spread_of, sums

_ROUNDS = 4


def acerbi_szekely(
    returns: ArrayLike, var: ArrayLike, es: ArrayLike, *, alpha: float = 0.05, test: int = 2
) -> TestResult:
    """Test that the ES is not too low (Acerbi and Szekely 2014).

    With ``y`` the loss and the sum over the ``N`` hits, ``Z2 = 1 - sum(y / ES) / (n alpha)`` tests
    how often and how far the VaR is passed. ``Z1 = 1 - sum(y / ES) / N`` takes the VaR as right.
    Both are zero for true forecasts, and negative for low ones. The paper simulates the desk's own
    distribution; here the null is simulated as in :func:`dynamic_quantile`.

    Parameters
    ----------
    returns, var, es : array of shape (n_rows,)
        What happened, and the forecasts as positive losses.
    alpha : float, default=0.05
        The tail probability.
    test : {2, 1}, default=2
        Which statistic.

    Returns
    -------
    TestResult
        The statistic and its one-sided p-value.

    Examples
    --------
    >>> returns = np.random.default_rng(0).standard_normal(2000)
    >>> acerbi_szekely(returns, 1.4, 1.8).p_value < 0.01
    True
    """
    check_choice(test, "test", (2, 1))
    loss, var, es, _ = check_tail_forecasts(returns, var, es, None)
    warn_if_thin(len(loss), check_tail(alpha, "alpha"), "The test")
    hits, expected, room = exceeds(loss, var), len(loss) * alpha, gap_of(var, es) / es
    if test == 1 and not hits.any():
        raise ValueError("test=1 needs a loss beyond the VaR, and there are 0 hits. Use test=2.")

    def t_ratio(ratios: csr_array) -> FloatArray:
        count, total, _ = sums(ratios)
        excesses = filled(ratios, 1 + (ratios.data - 1) / room.mean())
        variance = room.mean() ** 2 * spread_of(excesses)
        if test == 1:
            return (total - count) / np.sqrt(np.maximum(count, 1) * variance)
        return (total - expected) / np.sqrt(expected * (1 - alpha + variance))

    found = float(t_ratio(on_hits(loss / es, hits))[0])
    p_value = float(ndtr(-found))
    if simulates(len(loss), alpha, "simulated"):
        null = null_excesses(len(loss), alpha)
        p_value = share_beyond(
            t_ratio(filled(null, 1 + room[null.indices] * (null.data - 1))), found
        )
    return TestResult(
        float(1 - (loss / es)[hits].sum() / (hits.sum() if test == 1 else expected)), p_value
    )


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
