"""The six innovation distributions, all of mean zero and variance one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sk_covar._kernels import densities
from sk_covar._kernels.parameters import own_moments
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.families import Family, GeneralisedError, Normal, Student

_XI_RANGE = (0.1, 1.0, 10.0)


@dataclass(frozen=True)
class Distribution:
    """A family, skewed by Fernandez and Steel's ``xi`` or not; ``xi < 1`` leans to losses.

    Hansen's skewed t is ``skew-t`` with ``lambda = (xi**2 - 1) / (xi**2 + 1)``.
    """

    family: Family
    skewed: bool

    @cached_property
    def ranges(self) -> dict[str, tuple[float, ...]]:
        """The lowest, starting and highest value of each shape parameter."""
        ranges = {"nu": self.family.nu_range, "xi": _XI_RANGE if self.skewed else ()}
        return {name: values for name, values in ranges.items() if values}

    @property
    def rows(self) -> slice:
        """The rows of :meth:`Innovation.log_density` that belong to the shape parameters."""
        return slice(densities.NU + (not self.family.nu_range), densities.XI + self.skewed)

    def checked(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return those of a user's values that are shape parameters here, if they are in range."""
        for name, (low, _, high) in self.ranges.items():
            if not low <= values[name] <= high:
                raise ValueError(f"{name} must be between {low} and {high}, got {values[name]}.")
        return {name: values[name] for name in self.ranges}

    def mass_at_zero(self, y: FloatArray) -> float:
        """Return the share of exact zeros if there are too many for the density, and else 0."""
        share = float(np.count_nonzero(y == 0) / len(y))
        return share if share > self.family.most_zeros else 0.0

    def at(self, shape: Any, zeros: float = 0.0) -> "Innovation":
        """Return the distribution with these shape parameters, and this probability of zero."""
        if not (self.ranges or zeros):
            return _STANDARD_NORMAL
        nu = shape[0] if self.family.nu_range else 2.0
        innovation = Innovation(self.family, nu, shape[-1] if self.skewed else 1.0)
        return ZeroInflated(innovation, zeros) if zeros else innovation


DISTRIBUTIONS = {
    prefix + name: Distribution(family, bool(prefix))
    for prefix in ("", "skew-")
    for name, family in [("normal", Normal()), ("t", Student()), ("ged", GeneralisedError())]
}


class Innovation:
    """``z = (w - shift) / spread``, where ``w`` is ``xi |u|`` or ``-|u| / xi``.

    ``nu`` and ``xi`` may be arrays, which broadcast against the arguments of the methods.
    """

    zeros = 0.0

    def __init__(self, family: Family, nu: Any, xi: Any) -> None:
        self.family, self.xi, self.shape = family, xi, densities.shape_of(family.code, nu, xi, 1.0)
        self.shift, self.spread = self.shape.shift, self.shape.spread

    @cached_property
    def _moving(self) -> densities.Shape:
        """The shape of the values that are not zero."""
        if not self.zeros:
            return self.shape
        return densities.shape_of(self.family.code, self.shape.nu, self.xi, 1 - self.zeros)

    def log_density(self, z: FloatArray) -> FloatArray:
        """Return the log-density and its derivatives in ``z``, ``nu`` and ``xi``, a row each.

        This is the fast way for one shape and a series; :meth:`log_pdf` takes any arrays.
        """
        out = np.empty((4, len(z)))
        densities.log_density(self.family.code, z, self._moving, out)
        return out

    def log_pdf(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the log-density and its derivative in ``z``."""
        return densities.density(self.family.code, bool(np.any(self.xi != 1)), z, self._moving)[:2]

    def _lower_moment(self, z: Any, order: int) -> Any:
        """Return ``E[w**order]`` over the innovations below ``z``, for order 0 or 1."""
        w, xi = self.spread * np.asarray(z) + self.shift, self.xi
        tail = self.family.tail_moment(np.where(w < 0, -w * xi, w / xi), order, self.shape)
        tail = 2 * tail / (1 + xi**2)
        whole = self.shift if order else 1.0
        return np.where(w < 0, tail * (-1 / xi) ** order, whole - tail * xi ** (2 + order))

    def cdf(self, z: Any) -> Any:
        """Return the probability below ``z``."""
        return self._lower_moment(z, 0)

    def excess(self, z: Any) -> Any:
        """Return the mean of ``max(z - innovation, 0)``."""
        w = self.spread * z + self.shift
        return (w * self._lower_moment(z, 0) - self._lower_moment(z, 1)) / self.spread

    def quantile(self, p: Any) -> Any:
        """Return the ``p``-quantile."""
        xi = self.xi
        left = p < 1 / (1 + xi**2)
        tail = np.where(left, p * (1 + xi**2), (1 - p) * (1 + xi**-2)) / 2
        w = self.family.upper_quantile(tail, self.shape) * np.where(left, -1 / xi, xi)
        return (w - self.shift) / self.spread

    def var_es(self, alpha: float) -> FloatArray:
        """Return VaR and ES as positive losses."""
        quantile = self.quantile(alpha)
        return np.array([-quantile, self.excess(quantile) / alpha - quantile])

    def loss_moments(self, skewed: bool = True) -> tuple[Any, ...]:
        """Return ``E[max(-z, 0)]`` and ``E[z**2; z < 0]``, then their slopes in ``nu``, ``xi``."""
        return own_moments(self.family.code, skewed, self.shape, 1 - self.zeros)

    def draw(self, random: np.random.Generator, size: Any) -> FloatArray:
        """Return random innovations."""
        sides = np.where(random.random(size) < 1 / (1 + self.xi**2), -1 / self.xi, self.xi)
        return (sides * self.family.draw(random, size, self.shape) - self.shift) / self.spread


class ZeroInflated(Innovation):
    """Zero with probability ``zeros``, and else an innovation stretched to keep variance one.

    A density alone could fit many exact zeros only by becoming a spike, at the cost of its tails.
    ``log_density`` is that of the values that are not zero.
    """

    def __init__(self, moving: Innovation, zeros: float) -> None:
        super().__init__(moving.family, moving.shape.nu, moving.xi)
        self.moving, self.zeros, self._shrink = moving, zeros, math.sqrt(1 - zeros)

    def cdf(self, z: Any) -> Any:
        return (1 - self.zeros) * self.moving.cdf(z * self._shrink) + self.zeros * (z >= 0)

    def excess(self, z: Any) -> Any:
        return self._shrink * self.moving.excess(z * self._shrink) + self.zeros * np.maximum(z, 0)

    def quantile(self, p: Any) -> Any:
        below, above = (
            self.moving.quantile(np.clip(rest / (1 - self.zeros), 1e-15, 1 - 1e-15))
            for rest in (p, p - self.zeros)
        )
        return (np.minimum(below, 0) + np.maximum(above, 0)) / self._shrink

    def draw(self, random: np.random.Generator, size: Any) -> FloatArray:
        return self.moving.draw(random, size) * (random.random(size) >= self.zeros) / self._shrink


_STANDARD_NORMAL = Innovation(Normal(), 2.0, 1.0)
