"""Calibration tests for ES."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sk_covar._core.series import check_series, exceeds
from sk_covar._utils.checks import check_choice, check_count, check_tail
from sk_covar._utils.random import generator
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import MIN_TAIL, warn, warn_if_thin
from sk_covar.diagnostics._common import (
    TestResult,
    chi_squared,
    explained,
    lag_regressors,
    moment_test,
)
from sk_covar.exceptions import ThinTailWarning

_DRAWS_AT_ONCE = 2_000_000


def _check(returns: ArrayLike, var: ArrayLike, es: ArrayLike, volatility: Any) -> list[FloatArray]:
    """Return the losses, the VaR, the ES, and the volatility or else the ES as the scale."""
    extra = {} if volatility is None else {"volatility": volatility}
    returns, var, es, *rest = check_series(returns=returns, var=var, es=es, **extra)
    scale = rest[0] if rest else es
    if (scale <= 0).any():
        name = "volatility" if rest else "es"
        raise ValueError(
            f"{name} is not positive at row {np.argmax(scale <= 0)}. By the sign convention here, "
            "forecasts are positive losses."
        )
    return [-returns, var, es, scale]


def des_regression(
    returns: ArrayLike, var: ArrayLike, es: ArrayLike, *, alpha: float = 0.05
) -> TestResult:
    """Run the DES regression of Patton, Ziegel and Chen (2017, equation 41).

    With ``y`` the loss and ``r = hit y / (alpha ES) - 1``, the regression is
    ``r[t] = b0 + b1 r[t - 1] + b2 ES[t] + u[t]`` and the null is ``b = 0``. The variance of ``u``
    is the constant one of a true location-scale model; robust errors reject too often.

    Parameters
    ----------
    returns, var, es : array of shape (n_rows,)
        What happened, and the forecasts as positive losses.
    alpha : float, default=0.05
        The tail probability.

    Returns
    -------
    TestResult
        Chi-squared with up to three degrees of freedom.

    Examples
    --------
    >>> returns = np.random.default_rng(0).standard_normal(2000)
    >>> des_regression(returns, 1.645, 2.063).p_value > 0.05
    True
    """
    loss, var, es, _ = _check(returns, var, es, None)
    warn_if_thin(len(loss), check_tail(alpha, "alpha"), "The test")
    hits = exceeds(loss, var)
    ratio = hits * loss / es
    residual = ratio / alpha - 1
    # Under the null a share alpha of the rows are hits, on which the ratio has mean one.
    spread = ratio[hits].var() if hits.any() else 0.0
    squares, rank = explained(lag_regressors(residual, es, 1), residual[1:])
    return chi_squared(squares / ((1 + spread) / alpha - 1), rank)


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
    """Test that losses beyond the VaR average to the ES (McNeil and Frey 2000).

    The statistic is the t-ratio of the mean of ``(loss - ES) / volatility`` over the hits. Its
    distribution comes from resampling those residuals, centred.

    Parameters
    ----------
    returns, var, es : array of shape (n_rows,)
        What happened, and the forecasts as positive losses.
    volatility : array of shape (n_rows,), optional
        Volatility forecasts; by default the ES stands in.
    alternative : {"greater", "two-sided"}, default="greater"
        ``"greater"`` is that the losses exceed the ES on average.
    n_boot : int, default=1999
        The number of resamples.
    random_state : int, Generator or None, default=0
        Their seed.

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
    loss, var, es, scale = _check(returns, var, es, volatility)
    residual = ((loss - es) / scale)[exceeds(loss, var)]
    count, n_boot = len(residual), check_count(n_boot, "n_boot")
    if len(np.unique(residual)) < 3:
        raise ValueError(
            f"The McNeil-Frey test needs three different losses beyond the VaR, and there are "
            f"{count} hits. Use more rows or a less extreme level."
        )
    if count < 2 * MIN_TAIL:
        warn(f"The test rests on {count} tail observations. Use more rows.", ThinTailWarning)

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
) -> TestResult:
    """Test VaR and ES jointly by their identification function (Nolde and Ziegel 2017).

    With ``y`` the loss, ``V = (hit - alpha, VaR - ES + hit (y - VaR) / alpha)`` has mean zero for
    true forecasts. The simple test takes the Wald statistic of both components. Given volatility
    forecasts, the general test takes that of ``hit (y - ES) / volatility``.

    Parameters
    ----------
    returns, var, es : array of shape (n_rows,)
        What happened, and the forecasts as positive losses.
    alpha : float, default=0.05
        The tail probability.
    volatility : array of shape (n_rows,), optional
        Volatility forecasts, for the general test.

    Returns
    -------
    TestResult
        Chi-squared with two degrees of freedom, or one for the general test.

    Examples
    --------
    >>> returns = np.random.default_rng(0).standard_normal(2000)
    >>> conditional_calibration(returns, 1.3, 1.7).p_value < 0.001
    True
    """
    loss, var, es, scale = _check(returns, var, es, volatility)
    warn_if_thin(len(loss), check_tail(alpha, "alpha"), "The test")
    hits = exceeds(loss, var)
    if volatility is not None:
        if not hits.any():
            raise ValueError("The general test needs a loss beyond the VaR, and there are 0 hits.")
        return moment_test((hits * (loss - es) / scale)[:, None])
    return moment_test(np.column_stack([hits - alpha, var - es + hits * (loss - var) / alpha]))
