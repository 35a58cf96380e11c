"""Comparisons of forecasts by a scalar loss."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from sk_covar._core.series import check_series
from sk_covar._utils.checks import check_choice, check_count, check_level
from sk_covar._utils.random import generator
from sk_covar.diagnostics._common import TestResult, long_run_covariance


def diebold_mariano(
    baseline: ArrayLike,
    candidate: ArrayLike,
    *,
    alternative: str = "two-sided",
    lags: int | None = None,
) -> TestResult:
    """Test that two forecasters have equal expected loss (Diebold and Mariano 1995).

    With ``d = baseline - candidate``, ``mean(d) / sqrt(long-run variance(d) / n)`` is standard
    normal. It is positive when the candidate is the better.

    Parameters
    ----------
    baseline, candidate : array of shape (n_rows,)
        Each row's loss, as from a loss function with ``average=False``.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        ``"greater"`` is that the baseline's loss is the greater.
    lags : int, optional
        Of the Newey-West variance; by default ``4 (n / 100)**(2 / 9)``.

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
    variance = long_run_covariance(gain, lags if lags is None else check_count(lags, "lags", 0))
    if np.abs(gain).max() <= 1e-12 * np.abs(baseline).max():
        return TestResult(0.0, 1.0)
    statistic = float(gain.mean() / np.sqrt(max(variance[0, 0], 1e-300) / len(gain)))
    tails = {
        "two-sided": 2 * ndtr(-abs(statistic)),
        "greater": ndtr(-statistic),
        "less": ndtr(statistic),
    }
    return TestResult(statistic, float(tails[alternative]))


def model_confidence_set(
    losses: Any, *, significance: float = 0.1, n_boot: int = 1000, random_state: Any = 0
) -> pd.DataFrame:
    """Return the models that cannot be told from the best (Hansen, Lunde and Nason 2011).

    The worst model is dropped for as long as the largest pairwise t-ratio is significant under a
    stationary bootstrap. The ``arch`` package does the work.

    Parameters
    ----------
    losses : DataFrame, dict or array of shape (n_rows, n_models)
        Each row's loss, a column per model.
    significance : float, default=0.1
        The set holds the best model with at least one minus this probability.
    n_boot : int, default=1000
        The number of resamples.
    random_state : int, Generator or None, default=0
        Their seed.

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
    from arch.bootstrap import MCS

    table, significance = pd.DataFrame(losses), check_level(significance, "significance")
    values = np.column_stack(check_series(**{f"loss {k}": v for k, v in table.items()}))
    # Identical forecasters have no variance between them, so each is entered once.
    twins = [
        np.isclose(values, column[:, None], 1e-12, 0).all(axis=0).argmax() for column in values.T
    ]
    distinct, places = np.unique(twins, return_inverse=True)
    p_values = np.ones(1)
    if len(distinct) > 1:
        n_boot, random = check_count(n_boot, "n_boot"), generator(random_state)
        search = MCS(values[:, distinct], significance, n_boot, seed=random)
        search.compute()
        p_values = search.pvalues.sort_index().to_numpy()[:, 0]
    p_values = p_values[places]
    return pd.DataFrame({"p_value": p_values, "included": p_values > significance}, table.columns)
