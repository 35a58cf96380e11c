"""A variance recursion with its innovation distribution: all of a GARCH model, or one regime."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sk_covar._kernels import densities, variance
from sk_covar._kernels.linear import carry_rows, dots
from sk_covar._kernels.parameters import NATURAL, convert
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.distributions import NORMAL_MOMENTS, Distribution, Innovation
from sk_covar._volatility.recursions import Recursion

_ORDER = ("omega", "alpha", "gamma", "beta")
_STEP = 1e-6
# How far below the typical residual, or above their root mean square, a volatility may settle.
_REACH = 1.5


def typical_size(e: FloatArray) -> float:
    """Return the standard deviation of a normal with the median size of the non-zero ``e``."""
    sizes = np.abs(e[e != 0])
    middle = [(len(sizes) - 1) // 2, len(sizes) // 2]  # np.median takes several times as long
    return float(np.partition(sizes, middle)[middle].sum()) / 2 / 0.6745


def settling_span(e: FloatArray) -> tuple[float, float]:
    """Return the variances between which a recursion driven by ``e`` should settle."""
    square = float(np.square(e).mean())
    return min(typical_size(e) ** 2, square) / _REACH**2, square * _REACH**2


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

    def shape(self, values: list[float], free: bool) -> tuple[Innovation, list[float]]:
        """Return the innovation at the shape's values, and the moments of :func:`convert`."""
        natural = [1 / value for value in values] if free else values
        innovation = self.distribution.at(natural, self.zeros)
        # Only asymmetric news, in a recursion that starts from its mean, depends on the shape.
        own = self.before is None and self.split == 4
        size, square = NORMAL_MOMENTS
        moments = list(
            innovation.loss_moments() if own else (size * (1 - self.zeros) ** 0.5, square)
        )
        for j, (name, value) in enumerate(zip(self.distribution.ranges, natural, strict=True)):
            unit, by_loss, by_square = -value * value if free else 1.0, 0.0, 0.0
            if own and self.distribution.skewed:
                # Incomplete beta and gamma functions have no closed derivative in their order.
                moved = [*natural[:j], 1 / (1 / value + _STEP), *natural[j + 1 :]]
                loss, square = self.distribution.at(moved, self.zeros).loss_moments()
                step = -_STEP * value * value / unit
                by_loss, by_square = (loss - moments[0]) / step, (square - moments[1]) / step
            elif own:
                by_loss = unit * innovation.size_slope / 2
            moments += [by_loss, by_square, unit * (name == "nu"), unit * (name == "xi")]
        return innovation, moments

    def convert(self, x: FloatArray, free: bool) -> tuple[FloatArray, Innovation]:
        """Return the table of :func:`convert`, and the innovation."""
        innovation, moments = self.shape(x[self.split :].tolist(), free)
        options = self.split, self.recursion.power, free, np.array(moments), self.before or 0.0
        return convert(x, *options), innovation

    def natural(self, free: FloatArray) -> FloatArray:
        """Map free to natural parameters."""
        columns = [NATURAL + _ORDER.index(name) for name in self.recursion.names]
        return np.append(self.convert(free, True)[0][-1, columns], 1 / free[self.split :])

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
        return np.append(self.recursion.in_units(theta[: self.split], scale), theta[self.split :])


class Filtered:
    """A process run through residuals ``e``, at natural or free parameters ``x``.

    ``spill`` is added to each next state. ``sigma`` has one value more than ``e``: the forecast.
    """

    def __init__(
        self, process: Process, x: FloatArray, e: FloatArray, spill: FloatArray, free: bool = False
    ) -> None:
        self.process, self.n, self.spill = process, len(e), spill
        table, self.innovation = process.convert(x, free)
        self.coef, self._slopes = table[-1, :5], table[:-1, :NATURAL].copy()
        self.path = process.recursion.run(e, spill, self.coef, process.floor)
        self.sigma, self.z = self.path[variance.SIGMA], self.path[variance.Z, : self.n]
        self._density = self.innovation.log_density(self.z)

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
        if self.process.distribution.ranges:
            by_coef = np.concatenate([by_coef, dots(self._density[densities.NU :], weights)])
        return dots(self._slopes, by_coef), forcing

    def log_sigma_jacobian(self, extra: FloatArray | None = None) -> FloatArray:
        """Differentiate ``log(sigma)``, a row per parameter.

        ``extra`` appends parameters, given by their direct effect on each next state.
        """
        inputs = self._slopes[:, 1:4] @ self.path[:3, : self.n] + self._slopes[:, :1]
        first = self._slopes[:, 4].copy()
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
            shape = slice(self.process.split, len(self._slopes))
            scores[shape] += self._slopes[shape, 5:] @ self._density[densities.NU :]
        return scores
