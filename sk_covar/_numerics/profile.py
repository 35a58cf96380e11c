"""Estimation of ``v[t + 1] = coef @ x[:, t] + B v[t]`` by profiling the persistence ``B``.

Each value of ``B`` leaves a linear regression, which is solved exactly and also yields the
profile's slope. A grid finds the valleys, and :mod:`sk_covar._kernels.valleys` their lowest points,
with no start value.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sk_covar._kernels import profile, simplex, valleys
from sk_covar._kernels.lanes import LANES, lanes_array
from sk_covar._kernels.linear import combine, decay, decay_rows, dot
from sk_covar._utils.rounding import rounded
from sk_covar._utils.typing import BoolArray, FloatArray, IntArray

MAX_PERSISTENCE = 0.9999
_MAX_SPLITS = 400
_BITS = 31  # the search sees rounded data; its result is then put on the exact ones
_FEWEST_POOLED = 500


@dataclass(frozen=True)
class LinearRecursion:
    """The recursion's inputs.

    ``x`` has a row per regressor, the constant first. The path begins at ``start``, or at the
    intercept if that is None. Parameters are the coefficients followed by the persistence.
    """

    x: FloatArray
    start: float | None

    @property
    def first(self) -> FloatArray:
        """The derivative of the path's first value in each coefficient."""
        first = np.zeros(len(self.x))
        first[0] = self.start is None
        return first

    def path(self, theta: FloatArray) -> FloatArray:
        """Return ``v`` for every row and for the period after the last."""
        news, path = np.empty(self.x.shape[1]), np.empty(self.x.shape[1] + 1)
        combine(self.x, theta[:-1], news)
        decay(news, theta[-1], theta[0] if self.start is None else self.start, path)
        return path

    def gradient(self, theta: FloatArray) -> FloatArray:
        """Return ``grad v[t] = (x[:, t - 1], v[t - 1]) + B grad v[t - 1]``, a row per parameter."""
        inputs = np.vstack([self.x, self.path(theta)[:-1]])
        return decay_rows(inputs, theta[-1], np.append(self.first, 0.0))


class ProfileFit(NamedTuple):
    """The coefficients followed by the persistence, and whether every regression was solved."""

    theta: FloatArray
    converged: bool


@lru_cache(maxsize=8)
def _tie_breaker(size: int) -> FloatArray:
    """A fixed perturbation, far above rounding and far below any datum, so pivots cannot cycle."""
    return np.random.default_rng(0).uniform(-1e-10, 1e-10, size)


def signed_power(values: FloatArray, power: float) -> FloatArray:
    """Return a power of the size of each value, with its sign."""
    return values if power == 1 else np.copysign(np.abs(values) ** power, values)


@lru_cache(maxsize=32)
def _grid(low: float, high: float, step: float) -> tuple[float, ...]:
    """Persistences from ``low`` to ``high``, even in ``artanh``, and wider apart beyond 0.995."""
    knots = np.concatenate([np.arange(0, 3, step), np.arange(3, 5, 3 * step)])
    knots = np.tanh(np.concatenate([-knots, knots]))
    return tuple(sorted({low, high, *knots[(knots > low) & (knots < high)].tolist()}))


class Profile(NamedTuple):
    """The lowest point that a search found."""

    theta: FloatArray
    loss: float
    slope: float
    converged: bool
    basis: IntArray
    #: The path and its derivative in the persistence, by block of regressors, kept row and lane.
    paths: FloatArray


def search(
    recursion: LinearRecursion,
    response: FloatArray,
    tau: float | None,
    grid: tuple[float, ...],
    weights: FloatArray,
    kept: BoolArray,
    squared: bool = False,
) -> Profile:
    """Search from a grid of persistences; the rows that are not ``kept`` count as their sum."""
    (p, n), rows = recursion.x.shape, np.flatnonzero(kept)
    blocks, pooled, length = p // LANES + 1, np.where(kept, 0.0, weights), len(grid) + _MAX_SPLITS
    inputs = lanes_array(blocks, n + 1, LANES)
    inputs[...] = 0
    columns = inputs.transpose(0, 2, 1)
    for j, (x, first) in enumerate(zip(rounded(recursion.x, _BITS), recursion.first, strict=True)):
        columns[divmod(j, LANES)][0], columns[divmod(j, LANES)][1:] = first, x
    if recursion.start:  # what is left of it must not become a denormal number, which is slow
        columns[divmod(p, LANES)], columns[*divmod(p, LANES), 0] = 1e-150, recursion.start

    target = rounded(signed_power(response, 1 + squared), _BITS)
    data = np.ones((profile.N_DATA, len(rows) + pooled.any()))
    own, given = data[:, : len(rows)], weights[rows]
    own[profile.TARGET] = target[rows] + (_tie_breaker(n)[: len(rows)] if tau else 0)
    own[profile.GIVEN], own[profile.WEIGHT] = given, given if tau else np.sqrt(given)
    if squared:
        own[profile.ROOTS] = rounded(response[rows], _BITS)
    data[profile.TARGET, len(rows) :] = dot(pooled, target)

    size, kind = (
        data.shape[1],
        profile.ROOT if squared else profile.QUANTILE if tau else profile.MEAN,
    )
    points, bases = np.zeros((length, valleys.N_COLUMNS)), np.full((length + 1, p), -1)
    coefs, paths = np.ones((length + 1, p + 1)), lanes_array(2, blocks, len(rows) + 1, LANES)
    points[: len(grid), valleys.PLACE] = grid
    # Where two bases alternate, a root's slope is inexact.
    options = kind, tau or 0.0, 1e-6 if squared else 1e-13, len(grid)
    best, converged = profile.search_persistence(
        *options,
        inputs,
        kept,
        pooled,
        data,
        points,
        bases,
        coefs,
        paths,
        np.empty((p, size)),
        np.empty((simplex.N_ROWS, size)),
        np.empty((simplex.N_SQUARES, p, p)),
        np.empty((blocks, LANES)),
        np.empty(size, np.int64),
    )
    place, loss, slope = points[best, :3].tolist()
    return Profile(np.append(coefs[best, :p], place), loss, slope, converged, bases[best], paths)


def _may_exceed(response: FloatArray, tau: float) -> BoolArray:
    """Mark the rows whose response is high, among all rows or for the size of the recent ones."""
    sizes = np.empty(len(response) + 1)
    decay(np.abs(response) + 0.01, 0.94, 10.0, sizes)
    values, tails = (
        np.array([response, response / sizes[:-1]]),
        (2 * (1 - tau), 3 * (1 - tau) + 0.05),
    )
    sample = np.sort(values[:, :: len(response) // 250])
    cuts = [own[int((1 - tail) * len(own))] for own, tail in zip(sample, tails, strict=True)]
    high = (values[0] >= cuts[0]) | (values[1] >= cuts[1])
    high[:100] |= response[:100] > -0.1  # a path may start from next to nothing
    return high


def _on_exact_rows(found: Profile, residual: FloatArray, interior: bool) -> FloatArray:
    """Return the parameters, free of the rounding and the perturbation of the kept rows.

    The optimum passes through the basis and, at a kink of the profile, one row more. One Newton
    step puts the path on those rows to rounding.
    """
    theta, touching = found.theta.copy(), np.flatnonzero(np.abs(residual) < 1e-6)
    at_kink, p = interior and len(touching) > np.count_nonzero(found.basis >= 0), len(found.basis)
    free = np.flatnonzero(np.append(found.basis >= 0, at_kink))
    paths = found.paths[:, :, touching].transpose(0, 2, 1, 3)
    gradient, slopes = paths.reshape(2, len(touching), paths.shape[2] * LANES)[:, :, : p + 1]
    gradient[:, p] = slopes[:, :p] @ theta[:p] + slopes[:, p]
    step = np.linalg.lstsq(gradient[:, free], residual[touching], rcond=1e-11)[0]
    if (np.abs(step) < 1e-6).all():
        theta[free] += step
    return theta


def fit_profile(
    recursion: LinearRecursion,
    response: FloatArray,
    tau: float | None,
    bounds: tuple[float, float],
    weights: FloatArray | None = None,
    step: float = 0.2,
    squared: bool = False,
) -> ProfileFit:
    """Fit the recursion to the ``tau``-quantile of ``response``, or to its mean if None.

    ``response`` must be of unit order. Rows of zero weight are left out of the loss but still
    drive the recursion. ``bounds`` confines the persistence; ``step`` spaces its grid. If
    ``squared``, the recursion is that of the quantile's square.

    Most rows lie below any good path of a high quantile, and count only through their sum (Portnoy
    and Koenker 1997). Pooling them can only lower the loss, so a fit that does pass above them all
    is the fit to all rows. If it does not, the search is repeated without pooling.
    """
    weights = np.ones(len(response)) if weights is None else weights
    counted, grid = weights > 0, _grid(*bounds, step)
    poolable = not squared and len(grid) > 1 and np.count_nonzero(counted) > _FEWEST_POOLED
    trials = [counted & _may_exceed(response, tau)] if poolable and tau and tau > 0.85 else []
    for kept in [*trials, counted]:
        found = search(recursion, response, tau, grid, weights, kept, squared)
        if tau is None:
            return ProfileFit(found.theta, found.converged)
        residual = signed_power(response, 1 + squared) - recursion.path(found.theta)[:-1]
        if found.converged and not (residual > -1e-6)[counted & ~kept].any():
            break
    theta = _on_exact_rows(found, residual[kept], found.theta[-1] not in bounds)
    return ProfileFit(theta, found.converged)


def quantile_regression(
    Z: FloatArray, y: FloatArray, tau: float, weights: FloatArray | None = None
) -> ProfileFit:
    """Regress ``y`` on the rows of ``Z``: the recursion with no persistence, one row on."""
    recursion = LinearRecursion(np.ascontiguousarray(np.pad(Z, ((0, 0), (0, 1)))), 0.0)
    weights = np.append(0.0, np.ones(len(y)) if weights is None else weights)
    fit = fit_profile(recursion, np.append(0.0, y), tau, (0.0, 0.0), weights)
    return ProfileFit(fit.theta[:-1], fit.converged)
