"""A variance recursion with its innovation distribution: all of a GARCH model, or one regime."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sk_covar._kernels import densities, variance
from sk_covar._kernels.linear import carry_rows, dot
from sk_covar._kernels.parameters import NORMAL_MOMENTS, coefficients
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.distributions import Distribution
from sk_covar._volatility.recursions import Recursion

_ORDER = ("omega", "alpha", "gamma", "beta")
_MOVES = {name: tuple(float(at == j) for at in range(6)) for j, name in enumerate(_ORDER)}
# How far below the typical residual, or above their root mean square, a volatility may settle.
_SETTLING_FACTOR = 1.5


def typical_size(e: FloatArray) -> float:
    """Return the standard deviation of a normal with the median size of the non-zero ``e``."""
    sizes = np.abs(e[e != 0])
    middle = [(len(sizes) - 1) // 2, len(sizes) // 2]  # np.median takes several times as long
    return float(np.partition(sizes, middle)[middle].sum()) / 2 / 0.6745


def settling_span(e: FloatArray) -> tuple[float, float]:
    """Return the variances between which a recursion driven by ``e`` should settle."""
    square = float(np.square(e).mean())
    return min(typical_size(e) ** 2, square) / _SETTLING_FACTOR**2, square * _SETTLING_FACTOR**2


@dataclass(frozen=True)
class Process:
    """The parameters are the recursion's followed by the distribution's.

    ``before`` is the variance before the first row. If it is None the recursion starts at its
    long-run state, which needs the innovation's own moments. Otherwise the normal's serve, as is
    usual: they only centre the EGARCH news and place the edge of stationarity.

    The free form of a shape parameter is its reciprocal, in which the likelihood is nearly
    quadratic. ``zeros`` is the probability of an innovation of exactly zero.
    """

    recursion: Recursion
    distribution: Distribution
    before: float | None
    floor: float
    zeros: float = 0.0

    @cached_property
    def names(self) -> list[str]:
        """The names of the natural parameters."""
        return [*self.recursion.names, *self.distribution.ranges]

    @cached_property
    def split(self) -> int:
        """Where the shape parameters begin."""
        return len(self.recursion.names)

    def box(self) -> list[tuple[float, float]]:
        """Return the bounds of the free parameters."""
        shapes = [(1 / high, 1 / low) for low, _, high in self.distribution.ranges.values()]
        return self.recursion.box(self.floor, self.before is None) + shapes

    def guess(self, level: float, beta: float, share: float) -> list[float]:
        """Return free parameters; see :meth:`Recursion.guess`."""
        shapes = [1 / start for _, start, _ in self.distribution.ranges.values()]
        return self.recursion.guess(level, beta, share) + shapes

    def at(self, x: FloatArray, free: bool) -> "Point":
        """Return the process at free or natural parameters, which may have a second axis."""
        return Point(self, x, free)

    def settles(
        self, coef: FloatArray, e: FloatArray, span: tuple[float, float], spill: FloatArray
    ) -> bool:
        """Tell whether residuals like ``e`` move the state inwards from both ends of a span."""
        ends = np.array([self.recursion.state(end) for end in span])
        steps = self.recursion.advance(ends[:, None], e, coef, self.floor).sum(axis=1) + spill.sum()
        low, high = steps / len(e) - ends
        return bool(low >= 0 >= high)

    def in_units(self, theta: FloatArray, scale: float) -> FloatArray:
        """Express natural parameters for returns that are ``scale`` times as large."""
        return np.array(
            [*self.recursion.in_units(theta[: self.split], scale), *theta[self.split :]]
        )


class Point:
    """A process at given parameters: its innovation, and the coefficients of its recursion."""

    def __init__(self, process: Process, x: FloatArray, free: bool) -> None:
        self.process, self._free = process, free
        values = dict(zip(process.names, x.tolist() if x.ndim == 1 else x, strict=True))
        self._shape = {n: 1 / values[n] if free else values[n] for n in process.distribution.ranges}
        self.innovation = process.distribution.at(list(self._shape.values()), process.zeros)
        # Only asymmetric news, in a recursion that starts from its mean, depends on the shape.
        size, square = NORMAL_MOMENTS
        self._moments: tuple[Any, ...] = (size * (1 - process.zeros) ** 0.5, square, 0, 0, 0, 0)
        if process.before is None and process.split == 4:
            self._moments = self.innovation.loss_moments(process.distribution.skewed)
        absent = 0 * values["omega"]
        self._x = (*(values.get(name, absent) for name in _ORDER), *self._moments[:2])
        self.coef = np.array(self._along(_MOVES["omega"])[0])

    def _along(self, move: tuple[float, ...]) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        process = self.process
        kind = process.recursion.power, process.split == 4
        return coefficients(self._x, move, *kind, self._free, process.before or 0.0)

    @property
    def natural(self) -> FloatArray:
        """The natural parameters."""
        omega, a, b, beta, _ = self.coef
        values = omega, a, b - a, beta
        if not self.process.recursion.power:
            values = omega + 2 * a * self._moments[0], a, b, beta
        named = dict(zip(_ORDER, values, strict=True)) | self._shape
        return np.array([named[name] for name in self.process.names])

    @cached_property
    def slopes(self) -> FloatArray:
        """The derivatives of the five coefficients, ``nu`` and ``xi``, a row per parameter."""
        rows = [(*self._along(_MOVES[n])[1], 0, 0) for n in self.process.recursion.names]
        for name, value in self._shape.items():
            unit, of_nu = -value * value if self._free else 1.0, name == "nu"
            size, square = self._moments[2:4] if of_nu else self._moments[4:]
            slopes = self._along((0, 0, 0, 0, unit * size, unit * square))[1]
            rows.append((*slopes, unit * of_nu, unit * (not of_nu)))
        return np.array(rows)


class Filtered:
    """A process run through residuals ``e``, at natural or free parameters ``x``.

    ``spill`` is added to each next state. ``sigma`` has one value more than ``e``: the forecast.
    """

    def __init__(
        self, process: Process, x: FloatArray, e: FloatArray, spill: FloatArray, free: bool = False
    ) -> None:
        self.process, self.n, self.spill = process, len(e), spill
        self._point = process.at(x, free)
        self.innovation, self.coef = self._point.innovation, self._point.coef
        self.path = process.recursion.run(e, spill, self.coef, process.floor)
        self.sigma, self.z = self.path[variance.SIGMA], self.path[variance.Z, : self.n]

    @cached_property
    def _density(self) -> FloatArray:
        return self.innovation.log_density(self.z)

    @property
    def log_density(self) -> FloatArray:
        """Each residual's log-density."""
        return self._density[densities.LOG_DENSITY] - self.path[variance.LOG_SIGMA, : self.n]

    @property
    def slope(self) -> FloatArray:
        """The derivative of each log-density in its own residual."""
        return self._density[densities.SLOPE] / self.sigma[:-1]

    @property
    def reaction(self) -> FloatArray:
        """The derivative of each next state in the residual."""
        return self.path[variance.REACTION, : self.n]

    def gradient(self, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Differentiate ``weights @ log_density`` in the parameters, and in ``spill``."""
        forcing = np.empty(self.n)
        by_coef = variance.backpropagate(
            self.path, weights, self._density[densities.SLOPE], forcing
        )
        by_shape = (
            dot(weights, self._density[densities.NU]),
            dot(weights, self._density[densities.XI]),
        )
        return (self._point.slopes * (*by_coef, *by_shape)).sum(axis=1), forcing

    def log_sigma_jacobian(self, extra: FloatArray | None = None) -> FloatArray:
        """Differentiate ``log(sigma)``, a row per parameter.

        ``extra`` appends parameters, given by their direct effect on each next state.
        """
        inputs = self._point.slopes[:, 1:4] @ self.path[:3, : self.n] + self._point.slopes[:, :1]
        first = self._point.slopes[:, 4].copy()
        if extra is not None:
            inputs, first = np.vstack([inputs, extra]), np.append(first, np.zeros(len(extra)))
        carry = self.path[variance.CARRY, : self.n]
        return carry_rows(inputs, carry, first) * self.path[variance.TO_LOG]

    def residual_scores(self) -> FloatArray:
        """Differentiate each log-density in ``log(sigma)``, ``mean / sigma`` and the shape."""
        slope, by_shape = (
            self._density[densities.SLOPE],
            self._density[self.process.distribution.rows],
        )
        return np.vstack([-1 - self.z * slope, -slope, by_shape])

    def scores(self, extra: FloatArray | None = None) -> FloatArray:
        """Differentiate each log-density at a fixed residual, a row per parameter."""
        by_log_sigma = -1 - self.z * self._density[densities.SLOPE]
        scores = self.log_sigma_jacobian(extra)[:, :-1] * by_log_sigma
        if self.process.distribution.ranges:
            shape = slice(self.process.split, len(self._point.slopes))
            scores[shape] += self._point.slopes[shape, 5:] @ self._density[densities.NU :]
        return scores
