"""Calibration tests for ES."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from sk_covar._core.series import exceeds
from sk_covar._utils.checks import check_choice, check_count, check_tail
from sk_covar._utils.random import generator
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import (
    MIN_TAIL,
    warn_if_test_is_thin,
    warn_of_weak_test,
)
from sk_covar._utils.words import counted
from sk_covar.diagnostics._common import TestResult, chi_squared, moment_test
from sk_covar.diagnostics._excesses import check_tail_forecasts, gap_of, on_hits, spread_of, sums
from sk_covar.diagnostics._null import (
    METHODS,
    filled,
    null_excesses,
    simulated_p_value,
    simulates,
)
from sk_covar.diagnostics._regression import Lagged, explained_by_draw, lag_regression

_DRAWS_AT_ONCE = 2_000_000


def des_regression(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    *,
    alpha: float = 0.05,
    method: str = "simulated",
) -> TestResult:
    r"""Run the dynamic ES (DES) regression of Patton, Ziegel and Chen (2017, equation 41).

    Let :math:`y_t` be the realised loss, :math:`v_t` the VaR and :math:`e_t` the ES. The
    standardised error of the ES is :math:`\lambda_t = 1\{y_t > v_t\} y_t / (\alpha e_t) - 1`. The
    regression is

    .. math::

        \lambda_t = b_0 + b_1 \lambda_{t-1} + b_2 e_t + u_t.

    The null hypothesis is that all three coefficients are zero. The test assumes that the error
    :math:`u_t` has a constant variance, as it does under a correct location-scale model. It does
    not use robust standard errors, which reject correct forecasts too often.

    Parameters
    ----------
    returns, var, es : array of shape (n_rows,)
        The realised returns, and the forecasts as positive losses.
    alpha : float, default=0.05
        The tail probability.
    method : {"simulated", "asymptotic"}, default="simulated"
        How the p-value is computed; see :func:`dynamic_quantile`.

    Returns
    -------
    TestResult
        The statistic, its p-value and the regression's ``coefficients``. There are up to three
        degrees of freedom.

    Examples
    --------
    >>> returns = np.random.default_rng(0).standard_normal(2000)
    >>> des_regression(returns, 1.645, 2.063).p_value > 0.05
    True
    """
    loss, var, es, _ = check_tail_forecasts(returns, var, es, None)
    warn_if_test_is_thin(len(loss), check_tail(alpha, "alpha"))
    check_choice(method, "method", METHODS)

    def variance(ratios: csr_array) -> FloatArray:
        # Under the null a share alpha of the rows are hits, on which the ratio has mean one.
        count, _, squares = sums(ratios)
        return (1 + squares / np.maximum(count, 1)) / alpha - 1

    hits = exceeds(loss, var)
    ratio = hits * loss / es
    test = lag_regression(ratio / alpha - 1, es, 1, variance(csr_array(ratio[None]))[0], "ES")
    if not simulates(len(loss), alpha, method):
        return test
    excesses = null_excesses(len(loss), alpha)
    ratios = filled(excesses, 1 + (1 - var / es)[excesses.indices] * (excesses.data - 1))
    draws = explained_by_draw(Lagged.of(ratios / alpha, 1), 1, es) / variance(ratios)
    return replace(test, p_value=simulated_p_value(draws, test.statistic, hits, alpha))


def mcneil_frey(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    *,
    volatility: ArrayLike | None = None,
    alternative: str = "greater",
    n_boot: int = 1999,
    random_state: Any = 0,
) -> TestResult:
    r"""Test that the losses beyond the VaR equal the ES on average (McNeil and Frey 2000).

    Each exceedance has a residual :math:`(y_t - e_t) / \sigma_t`, where :math:`y_t` is the realised
    loss, :math:`e_t` the ES and :math:`\sigma_t` the volatility. The statistic is the t-ratio of
    the mean residual. The p-value comes from a bootstrap of the centred residuals.

    Parameters
    ----------
    returns, var, es : array of shape (n_rows,)
        The realised returns, and the forecasts as positive losses.
    volatility : array of shape (n_rows,), optional
        The volatility forecasts. By default the residuals are divided by the ES instead.
    alternative : {"greater", "two-sided"}, default="greater"
        The alternative hypothesis. ``"greater"`` means that the losses exceed the ES on average, so
        the ES is too low.
    n_boot : int, default=1999
        The number of bootstrap samples.
    random_state : int, Generator or None, default=0
        The seed of the bootstrap.

    Returns
    -------
    TestResult
        The t-ratio and its p-value.

    Examples
    --------
    >>> returns = np.random.default_rng(0).standard_t(3, 2000)
    >>> mcneil_frey(returns, 2.35, 2.6).p_value < 0.01
    True
    """
    check_choice(alternative, "alternative", ("greater", "two-sided"))
    loss, var, es, scale = check_tail_forecasts(returns, var, es, volatility)
    residual = ((loss - es) / scale)[exceeds(loss, var)]
    count, n_boot = len(residual), check_count(n_boot, "n_boot")
    if len(np.unique(residual)) < 3:
        raise ValueError(
            "The McNeil-Frey test needs at least three exceptions of different sizes, but the "
            f"sample has {counted(count, 'exception')}. Use a longer sample or a less extreme "
            "level."
        )
    if count < 2 * MIN_TAIL:
        warn_of_weak_test(f"The test rests on only {count} tail observations")

    def t_ratio(values: FloatArray) -> FloatArray:
        return values.mean(axis=-1) * np.sqrt(count) / (values.std(axis=-1, ddof=1) + 1e-300)

    random, centred = generator(random_state), residual - residual.mean()
    chunks = np.array_split(np.arange(n_boot), n_boot * count // _DRAWS_AT_ONCE + 1)
    draws = np.concatenate([t_ratio(random.choice(centred, (len(c), count))) for c in chunks])
    statistic = float(t_ratio(residual))
    above, below = (
        (1 + side.sum()) / (1 + n_boot) for side in (draws >= statistic, draws <= statistic)
    )
    return TestResult(
        statistic, float(above if alternative == "greater" else min(2 * min(above, below), 1))
    )


def conditional_calibration(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    *,
    alpha: float = 0.05,
    volatility: ArrayLike | None = None,
    method: str = "simulated",
) -> TestResult:
    r"""Test the calibration of VaR and ES forecasts jointly (Nolde and Ziegel 2017).

    Let :math:`y_t` be the realised loss, :math:`v_t` the VaR and :math:`e_t` the ES. Let
    :math:`I_t` be 1 if :math:`y_t > v_t`, and 0 otherwise. For correct forecasts, both components
    of this identification function have mean zero:

    .. math::

        V_t = (I_t - \alpha, \quad v_t - e_t + I_t (y_t - v_t) / \alpha).

    The simple test checks both components. That amounts to checking the number of exceedances, and
    the sum of :math:`(y_t - e_t) / (e_t - v_t)` over the exceedances.

    If you pass volatility forecasts :math:`\sigma_t`, the general test is run instead. It checks
    that :math:`I_t (y_t - e_t) / \sigma_t` has mean zero.

    Parameters
    ----------
    returns, var, es : array of shape (n_rows,)
        The realised returns, and the forecasts as positive losses.
    alpha : float, default=0.05
        The tail probability.
    volatility : array of shape (n_rows,), optional
        Volatility forecasts, for the general test.
    method : {"simulated", "asymptotic"}, default="simulated"
        ``"simulated"`` uses the variance that the number of exceedances has under the null
        hypothesis. It shrinks the sample variance of their sizes towards that of a typical tail,
        and computes the p-value as :func:`dynamic_quantile` does. ``"asymptotic"`` is the paper's
        Wald test, with the sample covariance of :math:`V_t`. That estimate is unreliable when
        exceedances are few, and the test then rejects up to half of all correct forecasts.

    Returns
    -------
    TestResult
        The statistic and its p-value. The simple test has two degrees of freedom, and the general
        test has one.

    Examples
    --------
    >>> returns = np.random.default_rng(0).standard_normal(2000)
    >>> conditional_calibration(returns, 1.3, 1.7).p_value < 0.001
    True
    """
    loss, var, es, scale = check_tail_forecasts(returns, var, es, volatility)
    warn_if_test_is_thin(len(loss), check_tail(alpha, "alpha"))
    check_choice(method, "method", METHODS)
    hits, simple = exceeds(loss, var), volatility is None
    if not (simple or hits.any()):
        raise ValueError(
            "The general test needs at least one loss that exceeds the VaR, and there is none. "
            "Leave out volatility to run the simple test."
        )
    simulated = simulates(len(loss), alpha, method)
    if method == "asymptotic":
        both = np.column_stack([hits - alpha, var - es + hits * (loss - var) / alpha])
        return moment_test(both if simple else (hits * (loss - es) / scale)[:, None])

    def statistic(excesses: csr_array) -> FloatArray:
        (count, total, _), expected = sums(excesses), len(loss) * alpha
        sizes = (total - count) ** 2 / (np.maximum(count, 1) * spread_of(excesses))
        return sizes + simple * (count - expected) ** 2 / (expected * (1 - alpha))

    unit = gap_of(var, es) if simple else scale * (gap_of(var, es) / scale).mean()
    test = chi_squared(statistic(on_hits(1 + (loss - es) / unit, hits))[0], 1 + simple)
    if not simulated:
        return test
    draws = statistic(null_excesses(len(loss), alpha))
    return replace(test, p_value=simulated_p_value(draws, test.statistic, hits, alpha))
