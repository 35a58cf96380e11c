"""How sure a ranking is."""

import zlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sk_covar._utils.typing import FloatArray
from sk_covar.base import Ranked, RiskEstimator

# For a model without draws of its own.
_N_DRAWS = 999


def errors_of(
    model: RiskEstimator, forecast: pd.Series, level: float, method: str | None
) -> pd.DataFrame:
    """Return draws of the error in each measure of ``model.forecast(level=level)``.

    They are those behind the interval, so firms share them as far as they share resamples. A model
    that has none gets normal errors of its interval's width, independent of any other firm's.
    Errors that firms have in common then no longer cancel, which widens the ranks.
    """
    view = Ranked(model)
    point, draws = forecast[model.measures_].to_numpy(), view.next_draws(method)
    if draws is None:
        lower, upper = forecast[view.task.bounds].to_numpy().reshape(-1, 2).T
        random = np.random.default_rng(zlib.crc32(view.task.question.encode()))
        z = random.standard_normal((_N_DRAWS, 1)) / ndtri((1 + level) / 2)
        draws = point + z * np.where(z > 0, upper - point, point - lower)
    return pd.DataFrame(draws - point, columns=model.measures_)


def rank_intervals(values: FloatArray, errors: Sequence[FloatArray], level: float) -> FloatArray:
    """Return the best and the worst rank that each value may truly have; the largest is first.

    A firm's rank is bounded by the firms that differ from it significantly, by a test of all its
    differences at once (Mogstad, Romano, Shaikh and Wilhelm 2024). The percentiles of ranks across
    draws would cover too rarely where firms are nearly tied.
    """
    n_draws = min(map(len, errors))
    moves, bounds = np.column_stack([own[:n_draws] for own in errors]), np.empty((len(values), 2))
    for i, value in enumerate(values):
        gaps = moves - moves[:, [i]]
        spread = np.maximum(np.sqrt(np.square(gaps).mean(axis=0)), 1e-300)
        margin = spread * np.quantile(np.abs(gaps / spread).max(axis=1), level, method="higher")
        bounds[i] = (
            1 + (values - value > margin).sum(),
            len(values) - (value - values > margin).sum(),
        )
    return bounds


def is_mostly_chance(lower: pd.Series, upper: pd.Series) -> bool:
    """Tell whether the typical firm cannot be told from most of the others."""
    return bool((upper - lower).median() > (lower.count() - 1) / 2)
