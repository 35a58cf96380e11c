"""Estimation of ``v[t + 1] = coef @ x[:, t] + B v[t]`` by profiling the persistence ``B``.

Each value of ``B`` leaves a linear regression, which is solved exactly and also yields the
profile's slope. A grid finds the valleys. The interval whose end tangents promise the lowest loss
is then split, until none promises anything: quadratic convergence at a kink, with no start value.
"""

import heapq
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sk_covar._kernels.linear import combine, decay, decay_rows, dot
from sk_covar._kernels.profile import design, slope
from sk_covar._kernels.simplex import simplex
from sk_covar._utils.rounding import rounded
from sk_covar._utils.typing import FloatArray, IntArray

MAX_PERSISTENCE = 0.9999
#: Keeps a square root's slope finite where a standardised path comes near zero.
SMALLEST_ROOT = 0.05
_MAX_SPLITS, _MAX_REWEIGHTS = 400, 20
_BITS = 31  # the search sees rounded data; its result is then put on the exact ones
_NO_ROWS = np.empty(0, np.int64)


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


class _Point(NamedTuple):
    loss: float
    persistence: float
    slope: float
    basis: IntArray
    coef: FloatArray


@lru_cache(maxsize=8)
def _tie_breaker(size: int) -> FloatArray:
    """A fixed perturbation, far above rounding and far below any datum, so pivots cannot cycle."""
    return np.random.default_rng(0).uniform(-1e-10, 1e-10, size)


class _Profile:
    """The lowest loss at a given persistence: tick loss at ``tau``, or squared error if None."""

    #: The search ends when no interval promises to lower the loss by this share.
    tolerance = 1e-13

    def __init__(
        self,
        recursion: LinearRecursion,
        response: FloatArray,
        tau: float | None,
        weights: FloatArray | None,
    ) -> None:
        self.recursion, self.tau = recursion, tau
        self.inputs = (rounded(recursion.x, _BITS), recursion.first, recursion.start or 0.0)
        self.weights: FloatArray
        if weights is None:
            self.rows, self.weights, self.exact = _NO_ROWS, np.ones(len(response)), response
        else:
            self.rows = np.flatnonzero(weights)
            self.weights = weights[self.rows] if tau else np.sqrt(weights[self.rows])
            self.exact = response[self.rows]
        size = len(self.exact)
        self.response = rounded(self.exact, _BITS)
        if tau:
            self.response += _tie_breaker(len(response))[:size]
        self.Z = np.empty((len(recursion.x), size))
        self.y, self.dual = np.empty(size), np.empty(size)

    def at(self, persistence: float, basis: IntArray) -> _Point:
        problem = (*self.inputs, persistence, self.rows, self.weights)
        design(*problem, self.response, self.Z, self.y)
        if self.tau is None:
            coef = np.linalg.lstsq(self.Z.T, self.y, rcond=1e-11)[0]
            combine(self.Z, coef, self.dual)
            self.dual = 2 * (self.y - self.dual)
            loss = float(np.square(self.dual).sum()) / 4
        else:
            basis, coef = basis.copy(), np.empty(len(basis))
            loss = simplex(self.Z, self.y, self.tau, basis, coef, self.dual)
        return _Point(loss, persistence, slope(*problem, coef, self.dual), basis, coef)

    def parameters(self, point: _Point, interior: bool) -> FloatArray:
        """Return the point's parameters, free of the perturbation."""
        theta = np.append(point.coef, point.persistence)
        if self.tau is None:
            return theta
        # The optimum passes through the basis and, at a kink of the profile, one row more.
        # One Newton step puts the path on those rows to rounding.
        path = self.recursion.path(theta)
        residual = self.exact - (path[self.rows] if self.rows.size else path[:-1])
        touching = np.flatnonzero(np.abs(residual) < 1e-6)
        at_kink = interior and len(touching) > np.count_nonzero(point.basis >= 0)
        free = np.flatnonzero(np.append(point.basis >= 0, at_kink))
        rows = self.rows[touching] if self.rows.size else touching
        gradient = self.recursion.gradient(theta)[:, rows][free]
        step = np.linalg.lstsq(gradient.T, residual[touching], rcond=1e-11)[0]
        if (np.abs(step) < 1e-6).all():
            theta[free] += step
        return theta


class _RootProfile(_Profile):
    """The lowest tick loss of the path's square root.

    The path is a quantile of the signed squares. Weighted by ``1 / (2 sqrt(path))``, that
    regression has the first-order conditions and the slope of the tick loss itself, so each point
    is weighted anew until its basis stands still. Where two bases alternate the slope is inexact.
    """

    tolerance = 1e-6

    def __init__(
        self,
        recursion: LinearRecursion,
        response: FloatArray,
        tau: float | None,
        weights: FloatArray | None,
    ) -> None:
        weights = np.ones(len(response)) if weights is None else weights
        super().__init__(recursion, signed_power(response, 2), tau, weights)
        self.given, self.roots = self.weights, rounded(response[self.rows], _BITS)
        self.rounded = replace(recursion, x=self.inputs[0])

    def at(self, persistence: float, basis: IntArray) -> _Point:
        assert self.tau is not None
        best = None
        for _ in range(_MAX_REWEIGHTS):
            point = super().at(persistence, basis)
            path = self.rounded.path(np.append(point.coef, persistence))[self.rows]
            root = signed_power(path, 0.5)
            miss = self.roots - root
            loss = dot(self.given, np.maximum(self.tau * miss, (self.tau - 1) * miss))
            if best is not None and loss > best.loss * (1 + 1e-12):
                break
            self.weights = self.given / (2 * np.maximum(np.abs(root), SMALLEST_ROOT))
            settled = best is not None and set(point.basis.tolist()) == set(basis.tolist())
            best, basis = point._replace(loss=loss if point.loss < np.inf else np.inf), point.basis
            if settled:
                break
        assert best is not None
        return best


def signed_power(values: FloatArray, power: float) -> FloatArray:
    """Return a power of the size of each value, with its sign."""
    return values if power == 1 else np.copysign(np.abs(values) ** power, values)


@lru_cache(maxsize=32)
def _grid(low: float, high: float, step: float) -> tuple[float, ...]:
    """Persistences from ``low`` to ``high``, even in ``artanh``, and wider apart beyond 0.995."""
    knots = np.concatenate([np.arange(0, 3, step), np.arange(3, 5, 3 * step)])
    knots = np.tanh(np.concatenate([-knots, knots]))
    return tuple(sorted({low, high, *knots[(knots > low) & (knots < high)].tolist()}))


def _promise(left: _Point, right: _Point) -> tuple[float, float] | None:
    """Return how low the profile may fall between two points, and where to look; None if not."""
    width = right.persistence - left.persistence
    secant = (right.loss - left.loss) / width if width > 1e-13 else np.inf
    if not math.isfinite(secant):
        return None
    if left.slope < 0 < right.slope:
        spread = right.slope - left.slope
        share = (right.slope - secant) / spread  # where the tangents meet
        # Where the profile is not convex, that can creep up to one end and stall there.
        margin = min(0.1, 2 * width / (1 - abs(left.persistence)))
        if abs(share - 0.5) < 0.1 and set(left.basis.tolist()) == set(right.basis.tolist()):
            # Like a parabola, so take the secant rule on the slope. At a kink that creeps too.
            share, margin = -left.slope / spread, 0.05
        share = min(max(share, margin), 1 - margin) if 0 <= share <= 1 else 0.5
        floor = min(
            left.loss + left.slope * share * width, right.loss - right.slope * (1 - share) * width
        )
        return floor, left.persistence + share * width
    # Both slopes have one sign. A valley is likely where the ends are steeper than the secant.
    both = left.slope + right.slope
    dip = abs(both) - 3 * (secant if both > 0 else -secant)
    if dip <= 0 or left.slope > 0 > right.slope:
        return None
    return min(left.loss, right.loss) - dip * width / 2, left.persistence + width / 2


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
    """
    profile = (_RootProfile if squared else _Profile)(recursion, response, tau, weights)
    basis = np.full(len(recursion.x), -1)
    points = []
    for persistence in _grid(*bounds, step):
        points.append(profile.at(persistence, basis))
        basis = points[-1].basis
    best = min(points, key=lambda point: point.loss)
    solved = all(point.loss < np.inf for point in points)

    queue: list[tuple[float, float, _Point, _Point]] = []
    fresh = list(pairwise(points))
    for _ in range(_MAX_SPLITS):
        for left, right in fresh:
            if promise := _promise(left, right):
                heapq.heappush(queue, (*promise, left, right))
        if not queue or queue[0][0] >= best.loss - profile.tolerance * (1 + best.loss):
            break
        _, persistence, left, right = heapq.heappop(queue)
        nearer = left if 2 * persistence < left.persistence + right.persistence else right
        point = profile.at(persistence, nearer.basis)
        if point.loss < best.loss:
            best = point
        inside = left.persistence < persistence < right.persistence
        fresh = [(left, point), (point, right)] if inside else []
    else:
        solved = False
    return ProfileFit(profile.parameters(best, best.persistence not in bounds), solved)


def quantile_regression(
    Z: FloatArray, y: FloatArray, tau: float, weights: FloatArray | None = None
) -> ProfileFit:
    """Regress ``y`` on the rows of ``Z``: the recursion with no persistence, one row on."""
    recursion = LinearRecursion(np.ascontiguousarray(np.pad(Z, ((0, 0), (0, 1)))), 0.0)
    weights = np.append(0.0, np.ones(len(y)) if weights is None else weights)
    fit = fit_profile(recursion, np.append(0.0, y), tau, (0.0, 0.0), weights)
    return ProfileFit(fit.theta[:-1], fit.converged)
