"""VaR, CoVaR and MES of decorrelated residuals put back on each day's covariance.

Dimitriadis and Hoga (2025), Appendix O, except that distress is the rescaled residual's beyond
that day's VaR, which is the event that the VaR defines.
"""

import numpy as np

from sk_covar._tails import tail_count
from sk_covar._typing import FloatArray

_VALUES_AT_ONCE = 1_000_000


def root(rho: FloatArray, ratio: FloatArray | None) -> FloatArray:
    """Return a root of each covariance matrix, with its rows divided by the volatilities.

    The shape is (2, 2, n_days). It is Cholesky's, or the symmetric one if ``ratio``, the target's
    volatility over the condition's, is given.
    """
    rest = np.sqrt(1 - rho * rho)
    if ratio is None:
        return np.array([[np.ones_like(rho), np.zeros_like(rho)], [rho, rest]])
    rows = np.array([[1 + ratio * rest, ratio * rho], [rho, ratio + rest]])
    return rows / np.sqrt(1 + ratio * ratio + 2 * ratio * rest)


def decorrelate(z: FloatArray, roots: FloatArray) -> FloatArray:
    """Undo each row's root."""
    (a, b), (c, d) = roots
    return np.array([d * z[0] - b * z[1], a * z[1] - c * z[0]]) / (a * d - b * c)


def tail_measures(x: FloatArray, y: FloatArray, count: int, alpha: float) -> FloatArray:
    """Return VaR, CoVaR and MES from the ``count`` largest losses ``x`` along the last axis."""
    worst = np.argsort(-x, axis=-1, kind="stable")[..., :count]
    var = np.take_along_axis(x, worst[..., -1:], -1)[..., 0]
    given = np.sort(np.take_along_axis(y, worst, -1), axis=-1)
    return np.stack([var, given[..., -tail_count(count, alpha)], given.mean(axis=-1)], axis=-1)


def rescaled_measures(
    shocks: FloatArray, roots: FloatArray, alpha: float, distress: float
) -> FloatArray:
    """Return the three measures of each day, per unit of volatility; ``shocks`` are losses."""
    count, tilt = tail_count(shocks.shape[1], distress), roots[0, 1] / roots[0, 0]
    # The condition's loss is linear in the tilt, so most residuals are in no day's tail.
    ends = shocks[0] + np.outer([tilt.min(), tilt.max()], shocks[1])
    first, second = shocks[:, ends.max(axis=0) >= np.sort(ends.min(axis=0))[-count] - 1e-9]
    parts, step = [], _VALUES_AT_ONCE // len(first) + 1
    for day in range(0, len(tilt), step):
        x, y = (row[0] * first + row[1] * second for row in roots[:, :, day : day + step, None])
        parts.append(tail_measures(x, y, count, alpha))
    return np.concatenate(parts)
