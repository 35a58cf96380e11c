"""Tests of a whole predictive distribution, from its probability integral transforms."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize, minimize_scalar
from scipy.sparse import csr_array
from scipy.special import log_ndtr, ndtri

from sk_covar._core.series import check_series
from sk_covar._utils.checks import check_choice, check_count, check_tail
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import warn_if_thin
from sk_covar.diagnostics._common import TestResult, chi_squared
from sk_covar.diagnostics._excesses import on_hits
from sk_covar.diagnostics._null import (
    METHODS,
    filled,
    null_excesses,
    simulated_p_value,
    simulates,
)

_SMALLEST = 1e-16


def _check(pit: ArrayLike) -> FloatArray:
    (values,) = check_series(pit=pit)
    if values.min() < 0 or values.max() > 1 or len(values) < 10:
        raise ValueError(
            "pit needs at least ten probabilities from 0 to 1, each that of a return no higher "
            "than the one that came, as a model's pit(X) gives them."
        )
    return values


def du_escanciano(
    pit: ArrayLike, *, alpha: float = 0.05, lags: int = 0, method: str = "simulated"
) -> TestResult:
    """Test an ES by its cumulative violations (Du and Escanciano 2017).

    ``H = max(1 - pit / alpha, 0)`` has mean ``alpha / 2`` and variance ``alpha (1/3 - alpha/4)``
    under the true distribution. With no lags the statistic is the squared t-ratio of its mean. With
    lags it is ``n`` times the sum of its squared autocorrelations about ``alpha / 2``.

    Parameters
    ----------
    pit : array of shape (n_rows,)
        The forecast probability of a return at most the one that came, as from a model's ``pit``.
    alpha : float, default=0.05
        The tail probability.
    lags : int, default=0
        0 for the unconditional test; the paper's conditional one has 5.
    method : {"simulated", "asymptotic"}, default="simulated"
        As in :func:`dynamic_quantile`.

    Returns
    -------
    TestResult
        With a degree of freedom per lag, or one.

    Examples
    --------
    >>> du_escanciano(np.random.default_rng(0).random(2000) ** 1.3).p_value < 0.001
    True
    """
    check_choice(method, "method", METHODS)
    values = _check(pit)
    n, lags = len(values), check_count(lags, "lags", 0, len(values) // 2)
    warn_if_thin(n, check_tail(alpha, "alpha"), "The test")

    def statistic(depths: csr_array) -> FloatArray:
        def covariance(lag: int) -> FloatArray:
            now, then = depths[:, lag:], depths[:, : n - lag]
            products = now.multiply(then).sum(axis=1) - alpha / 2 * (
                now.sum(axis=1) + then.sum(axis=1)
            )
            return products / (n - lag) + alpha**2 / 4

        if not lags:
            return (depths.sum(axis=1) - n * alpha / 2) ** 2 / (n * alpha * (1 / 3 - alpha / 4))
        return n * np.square([covariance(k + 1) for k in range(lags)] / covariance(0)).sum(axis=0)

    hits = values <= alpha
    test = chi_squared(statistic(on_hits(1 - values / alpha, hits))[0], max(lags, 1))
    if not simulates(n, alpha, method):
        return test
    null = null_excesses(n, alpha)
    draws = statistic(filled(null, np.random.default_rng(1).random(null.nnz)))
    return replace(test, p_value=simulated_p_value(draws, test.statistic, hits, alpha))


def _autoregression(z: FloatArray) -> float:
    """Return the highest exact log-likelihood of a normal AR(1), but for its constant."""

    def minus_profile(rho: float) -> float:
        root = np.sqrt(1 - rho**2)
        y, x = (np.append(root * v[0], v[1:] - rho * v[:-1]) for v in (z, np.ones(len(z))))
        variance = np.square(y - x * (x @ y) / (x @ x)).mean()
        return len(z) / 2 * (np.log(max(variance, _SMALLEST)) + 1) - np.log(root)

    return -minimize_scalar(minus_profile, bounds=(-0.9999, 0.9999), method="bounded").fun


def _tail_ratio(z: FloatArray, cut: float) -> float:
    """Return the likelihood ratio of a normal that is censored above ``cut``."""
    tail = z[z < cut]

    # In the mean over the deviation, and the reciprocal deviation, it is convex (Olsen 1978).
    def minus(x: FloatArray) -> float:
        seen = len(tail) * np.log(x[1]) - np.square(x[1] * tail - x[0]).sum() / 2
        return -float(seen + (len(z) - len(tail)) * log_ndtr(x[0] - x[1] * cut))

    null = np.array([0.0, 1.0])
    return 2 * (minus(null) - minimize(minus, null, bounds=[(None, None), (1e-3, 1e3)]).fun)


def berkowitz(pit: ArrayLike, *, alpha: float | None = None) -> TestResult:
    """Test a predictive distribution by its normal scores (Berkowitz 2001).

    ``z``, the normal quantile of ``pit``, is independent and standard normal if the distribution
    is true. The statistic is the likelihood ratio against a normal AR(1) of any mean and variance.
    With ``alpha`` only the tail counts: ``z`` is censored at its ``alpha`` quantile, and its mean
    and variance are tested.

    Parameters
    ----------
    pit : array of shape (n_rows,)
        As in :func:`du_escanciano`.
    alpha : float, optional
        The tail probability, for the test of the tail.

    Returns
    -------
    TestResult
        Chi-squared with three degrees of freedom, or two for the tail.

    Examples
    --------
    >>> berkowitz(np.random.default_rng(0).beta(0.8, 0.8, 2000), alpha=0.05).p_value < 0.001
    True
    """
    z = ndtri(np.clip(_check(pit), _SMALLEST, 1 - _SMALLEST))
    if alpha is None:
        return chi_squared(2 * _autoregression(z) + np.square(z).sum(), 3)
    warn_if_thin(len(z), check_tail(alpha, "alpha"), "The test")
    return chi_squared(_tail_ratio(z, ndtri(alpha)), 2)
