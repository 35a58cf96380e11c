"""Comparisons of forecasts by a scalar loss."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr

from sk_covar._core.series import check_series
from sk_covar._utils.checks import check_choice, check_count, check_level
from sk_covar._utils.random import generator
from sk_covar._utils.typing import FloatArray
from sk_covar.diagnostics._common import TestResult
from sk_covar.diagnostics._long_run import cosines, long_run_covariance
from sk_covar.diagnostics._null import share_beyond


def diebold_mariano(
    baseline: ArrayLike,
    candidate: ArrayLike,
    *,
    alternative: str = "two-sided",
    lags: int | None = None,
) -> TestResult:
    """Test that two forecasters have equal expected loss (Diebold and Mariano 1995).

    With ``d = baseline - candidate``, ``mean(d) / sqrt(long-run variance(d) / n)`` is about
    normal. It is positive when the candidate is the better.

    Parameters
    ----------
    baseline, candidate : array of shape (n_rows,)
        Each row's loss, as from a loss function with ``average=False``.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        ``"greater"`` is that the baseline's loss is the greater.
    lags : int, optional
        Use the Newey-West variance with so many lags, and normal critical values. By default the
        variance is from the ``B = sqrt(n) / 2`` slowest cosines, with a t(B) distribution, which
        keeps the size when forecast errors persist.

    Returns
    -------
    TestResult
        The statistic and its p-value; 0 and 1 for identical losses.

    Examples
    --------
    >>> losses = np.random.default_rng(0).exponential(size=(2, 1000))
    >>> diebold_mariano(losses[0] + 0.3, losses[1]).p_value < 0.001
    True
    """
    check_choice(alternative, "alternative", ("two-sided", "greater", "less"))
    baseline, candidate = check_series(baseline=baseline, candidate=candidate)
    gain = baseline - candidate
    variance, df = long_run_covariance(gain, lags)
    if np.abs(gain).max() <= 1e-12 * np.abs(baseline).max():
        return TestResult(0.0, 1.0)
    statistic = float(gain.mean() / np.sqrt(max(variance[0, 0], 1e-300) / len(gain)))
    tails = {
        "two-sided": 2 * stdtr(df, -abs(statistic)),
        "greater": stdtr(df, -statistic),
        "less": stdtr(df, statistic),
    }
    return TestResult(statistic, float(tails[alternative]))


def _eliminate(terms: FloatArray, directions: FloatArray) -> FloatArray:
    """Return each model's p-value, from its losses' mean and cosines (a column of ``terms``)."""
    # A t-ratio rises with the mean's share in the length of a difference of two columns.
    gaps = terms[:, :, None] - terms[:, None]
    gaps /= np.maximum(np.linalg.norm(gaps, axis=0), 1e-300)
    directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    left, p_values, highest = list(range(terms.shape[1])), np.ones(terms.shape[1]), 0.0
    while len(left) > 1:
        pairs = gaps[:, left][:, :, left]
        draws = (directions @ pairs.reshape(len(terms), -1)).max(axis=1)
        highest = max(highest, share_beyond(draws, pairs[0].max()))
        p_values[left.pop(int(pairs[0].max(axis=1).argmax()))] = highest
    return p_values


def model_confidence_set(
    losses: Any,
    *,
    significance: float = 0.1,
    n_boot: int = 1000,
    random_state: Any = 0,
    block_size: int | None = None,
) -> pd.DataFrame:
    """Return the models that cannot be told from the best (Hansen, Lunde and Nason 2011).

    The worst model is dropped for as long as the largest pairwise t-ratio is significant. The
    ratios are those of :func:`diebold_mariano`. If the models are equal, the mean of their loss
    differences is like any other of the slow cosines, so random rotations of those give the null.

    Parameters
    ----------
    losses : DataFrame, dict or array of shape (n_rows, n_models)
        Each row's loss, a column per model.
    significance : float, default=0.1
        The set holds the best model with at least one minus this probability.
    n_boot : int, default=1000
        The number of rotations or resamples.
    random_state : int, Generator or None, default=0
        Their seed.
    block_size : int, optional
        Use the paper's stationary bootstrap instead, by the ``arch`` package, with this mean
        length of block. It drops equal models too often when forecast errors persist.

    Returns
    -------
    DataFrame
        ``p_value`` and ``included``, a row per model.

    Examples
    --------
    >>> losses = np.random.default_rng(0).exponential(size=(500, 2)) + [0, 1]
    >>> model_confidence_set(losses)["included"].tolist()
    [True, False]
    """
    table, significance = pd.DataFrame(losses), check_level(significance, "significance")
    values = np.column_stack(check_series(**{f"loss {k}": v for k, v in table.items()}))
    # Identical forecasters have no variance between them, so each is entered once.
    twins = [
        np.isclose(values, column[:, None], 1e-12, 0).all(axis=0).argmax() for column in values.T
    ]
    distinct, places = np.unique(twins, return_inverse=True)
    terms, n_boot, random = cosines(values), check_count(n_boot, "n_boot"), generator(random_state)
    if block_size is None or len(distinct) == 1:
        p_values = _eliminate(terms[:, distinct], random.standard_normal((n_boot, len(terms))))
    else:
        from arch.bootstrap import MCS

        block_size = check_count(block_size, "block_size")
        search = MCS(values[:, distinct], significance, n_boot, block_size, seed=random)
        search.compute()
        p_values = search.pvalues.sort_index().to_numpy()[:, 0]
    p_values = p_values[places]
    return pd.DataFrame({"p_value": p_values, "included": p_values > significance}, table.columns)
