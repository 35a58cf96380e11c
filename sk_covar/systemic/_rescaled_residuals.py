"""VaR, CoVaR and MES of decorrelated residuals put back on each day's covariance.

Dimitriadis and Hoga (2025), Appendix O, except that distress is the rescaled residual's beyond
that day's VaR, which is the event that the VaR defines.
"""

from typing import NamedTuple

import numpy as np

from sk_covar._numerics.tails import tail_count
from sk_covar._utils.typing import FloatArray, IntArray

# A group of days is split until it leaves so few pairs of a day and a residual in doubt.
_PAIRS_AT_ONCE = 10_000
# Sums of multiples of this are exact, so no day's MES depends on which days it is grouped with.
_GRAIN = 2.0**-40
_MARGIN = 1e-9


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


def _largest(values: FloatArray, rank: int) -> float:
    return np.partition(values, -rank)[-rank] if rank <= len(values) else -np.inf


def _extremes(base: FloatArray, slope: FloatArray, at: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return bounds on each residual's ``base + slope * at`` over a group of days."""
    one, other = base + slope * at.min(), base + slope * at.max()
    return np.minimum(one, other) - _MARGIN, np.maximum(one, other) + _MARGIN


class _Doubt(NamedTuple):
    """The residuals (columns) whose place is still in doubt over a group of days.

    ``edge`` may or may not be in distress, and the VaR is the ``var_rank``-th largest of them.
    ``inner`` are in distress, and the CoVaR is the ``covar_rank``-th largest among them and the
    edge's. ``total`` sums all that are known to be in distress.
    """

    edge: FloatArray
    inner: FloatArray
    var_rank: int
    covar_rank: int
    total: IntArray

    def narrowed(self, tilts: FloatArray) -> "_Doubt":
        """Settle the residuals that keep their side on all days with these two tilts."""
        low, high = _extremes(self.edge[0], self.edge[1], tilts[0])
        inside = low > _largest(high, self.var_rank)
        edge, entered = (
            self.edge[:, ~inside & (high >= _largest(low, self.var_rank))],
            self.edge[:, inside],
        )
        inner = np.hstack([self.inner, entered])
        low, high = _extremes(inner[1], inner[0], tilts[1])
        rivals = np.append(high, _extremes(edge[1], edge[0], tilts[1])[1])
        above = low > _largest(rivals, self.covar_rank)
        inner = inner[:, ~above & (high >= _largest(low, self.covar_rank))]
        ranks = self.var_rank - entered.shape[1], self.covar_rank - int(above.sum())
        return _Doubt(edge, inner, *ranks, self.total + _grains(entered).sum(axis=1))

    def measures(self, roots: FloatArray, count: int) -> FloatArray:
        """Return the three measures of days with these roots."""
        (a, b), (c, d) = roots[:, :, :, None]
        x = a * self.edge[0] + b * self.edge[1]
        worst = np.argsort(-x, axis=1, kind="stable")[:, : self.var_rank]
        given = self.edge[:, worst]
        y = np.hstack([c * first + d * second for first, second in (self.inner, given)])
        means = (self.total[:, None] + _grains(given).sum(axis=2)) * (_GRAIN / count)
        var = x[np.arange(len(x)), worst[:, -1]]
        covar = np.partition(y, -self.covar_rank)[:, -self.covar_rank]
        return np.column_stack([var, covar, (roots[1] * means).sum(axis=0)])


def _grains(values: FloatArray) -> IntArray:
    return np.rint(values / _GRAIN).astype(np.int64)


def rescaled_measures(
    shocks: FloatArray, roots: FloatArray, alpha: float, distress: float
) -> FloatArray:
    """Return the three measures of each day, per unit of volatility; ``shocks`` are losses.

    Ranking every residual on every day would take quadratic time. But each series' loss is linear
    in one tilt of the root, so over days with like tilts few residuals can change their side of
    either quantile. The days are halved, and halved again, until that is so.
    """
    count = tail_count(shocks.shape[1], distress)
    tilts = np.array([roots[0, 1] / roots[0, 0], roots[1, 0] / roots[1, 1]])
    whole = _Doubt(shocks, shocks[:, :0], count, tail_count(count, alpha), np.zeros(2, np.int64))
    out, groups = np.empty((tilts.shape[1], 3)), [(np.arange(tilts.shape[1]), whole)]
    while groups:
        days, doubt = groups.pop()
        doubt, spans = doubt.narrowed(tilts[:, days]), np.ptp(np.arctan(tilts[:, days]), axis=1)
        if len(days) == 1 or len(days) * (doubt.edge.size + doubt.inner.size) < 2 * _PAIRS_AT_ONCE:
            out[days] = doubt.measures(roots[:, :, days], count)
        else:
            order = np.argpartition(tilts[spans.argmax(), days], len(days) // 2)
            groups += [(half, doubt) for half in np.split(days[order], [len(days) // 2])]
    return out
