"""CoCAViaR's anchored second step: the dynamics of two VaRs, and one multiplier from distress."""

import numpy as np

from sk_covar._numerics.tails import smoothed_quantile
from sk_covar._utils.typing import BoolArray, FloatArray

NAMES = ("floor_condition", "floor_target", "weight", "multiplier")
# The weight of the condition's VaR, and the quantile of its training values that a VaR is held
# above. Both were chosen on half of the firms of the league in docs/benchmarks/league.md.
_WEIGHT, _FLOOR_QUANTILE = 0.25, 0.15
# A floor is at least this share of the series' mean size.
_LEAST_FLOOR = 0.1


def anchored_paths(paths: FloatArray, theta: FloatArray) -> FloatArray:
    """Return the VaR and the second measure; ``paths`` has the condition's VaR and the target's."""
    floors, (weight, multiplier) = theta[:2], theta[2:]
    condition, target = np.maximum(paths / floors[:, None], 1)
    second = multiplier * floors[1] * target ** (1 - weight) * condition**weight
    return np.column_stack([np.maximum(paths[0], floors[0] / 2), second])


def fit_anchor(
    paths: FloatArray,
    losses: FloatArray,
    days: BoolArray,
    alpha: float | None,
    weights: FloatArray | None,
) -> FloatArray:
    """Return the parameters that ``NAMES`` lists; ``alpha`` is None for the MES."""
    least = _LEAST_FLOOR * np.abs(losses).mean(axis=1)
    floors = np.maximum(np.quantile(paths, _FLOOR_QUANTILE, axis=1), least)
    # The weight may not suit the pair, so a bootstrap draw varies it as it does a row's.
    theta = np.append(floors, [_WEIGHT if weights is None else min(_WEIGHT * weights[0], 1), 1])
    if not days.any():  # in a tiny sample the VaR passes through the worst days
        days = np.arange(len(days)) == (losses[0] - paths[0]).argmax()
    ratios = (losses[1] / anchored_paths(paths, theta)[:, 1])[days]
    shares = np.ones(len(ratios)) if weights is None else weights[days]
    mean = np.average(ratios, weights=shares)
    theta[-1] = mean if alpha is None else smoothed_quantile(ratios, alpha, shares)
    return theta
