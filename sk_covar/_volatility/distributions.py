"""The six innovation distributions, all of mean zero and variance one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sk_covar._kernels import densities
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
        nu = float(shape[0]) if self.family.nu_range else 2.0
        innovation = Innovation(self.family, nu, float(shape[-1]) if self.skewed else 1.0)
        return ZeroInflated(innovation, zeros) if zeros else innovation


DISTRIBUTIONS = {
    prefix + name: Distribution(family, bool(prefix))
    for prefix in ("", "skew-")
    for name, family in [("normal", Normal()), ("t", Student()), ("ged", GeneralisedError())]
}


class Innovation:
    """``z = (w - shift) / spread``, where ``w`` is ``xi |u|`` or ``-|u| / xi``."""

    def __init__(self, family: Family, nu: float, xi: float) -> None:
        self.family, self.nu, self.xi = family, nu, xi
        peak, size, width = family.constants(nu)
        #: What the compiled density takes.
        self.numbers = (family.code, nu, xi, *peak, *size, *width)
        (self._size, self.size_slope), gap = size, xi - 1 / xi
        self.shift, self.spread = self._size * gap, math.sqrt(1 + (1 - self._size**2) * gap**2)

    def log_density(self, z: FloatArray) -> FloatArray:
        """Return the log-density and its derivatives in ``z``, ``nu`` and ``xi``, a row each."""
        return densities.log_density(z, np.array(self.numbers), np.empty((4, len(z))))

    def _lower_moment(self, z: Any, order: int) -> Any:
        """Return ``E[w**order]`` over the innovations below ``z``, for order 0 or 1."""
        w, xi = self.spread * np.asarray(z) + self.shift, self.xi
        tail = self.family.tail_moment(np.where(w < 0, -w * xi, w / xi), order, self.nu)
        tail = 2 * tail / (1 + xi**2)
        whole = self.shift if order else 1.0
        return np.where(w < 0, tail * (-1 / xi) ** order, whole - tail * xi ** (2 + order))

    def cdf(self, z: Any) -> Any:
        """Return the probability below ``z``."""
        return self._lower_moment(z, 0)

    def partial_mean(self, z: Any) -> Any:
        """Return the mean of the innovation times the indicator that it is below ``z``."""
        return (self._lower_moment(z, 1) - self.shift * self._lower_moment(z, 0)) / self.spread

    def quantile(self, p: Any) -> Any:
        """Return the ``p``-quantile."""
        xi = self.xi
        left = p < 1 / (1 + xi**2)
        tail = np.where(left, p * (1 + xi**2), (1 - p) * (1 + xi**-2)) / 2
        w = self.family.upper_quantile(tail, self.nu) * np.where(left, -1 / xi, xi)
        return (w - self.shift) / self.spread

    def var_es(self, alpha: float) -> FloatArray:
        """Return VaR and ES as positive losses."""
        quantile = self.quantile(alpha)
        return -np.array([quantile, self.partial_mean(quantile) / alpha])

    def loss_moments(self) -> tuple[float, float]:
        """Return ``E[max(-z, 0)]``, which is half of ``E|z|``, and ``E[z**2; z < 0]``."""
        if self.xi == 1:
            return self._size / 2, 0.5
        # Take the side of zero that lies wholly on one side of the mode.
        xi, shift = min(self.xi, 1 / self.xi), abs(self.shift)
        m0, m1, m2 = (
            float(self.family.tail_moment(shift * xi, k, self.nu)) * 2 / (1 + xi**2) / xi**k
            for k in range(3)
        )
        square = (m2 - 2 * shift * m1 + shift**2 * m0) / self.spread**2
        return (m1 - shift * m0) / self.spread, square if self.xi < 1 else 1 - square

    def draw(self, random: np.random.Generator, size: Any) -> FloatArray:
        """Return random innovations."""
        sides = np.where(random.random(size) < 1 / (1 + self.xi**2), -1 / self.xi, self.xi)
        return (sides * self.family.draw(random, size, self.nu) - self.shift) / self.spread


class ZeroInflated(Innovation):
    """Zero with probability ``zeros``, and else an innovation stretched to keep variance one.

    A density alone could fit many exact zeros only by becoming a spike, at the cost of its tails.
    ``log_density`` is that of the values that are not zero.
    """

    def __init__(self, moving: Innovation, zeros: float) -> None:
        super().__init__(moving.family, moving.nu, moving.xi)
        self.moving, self.zeros, self._shrink = moving, zeros, math.sqrt(1 - zeros)
        self.size_slope *= self._shrink

    def log_density(self, z: FloatArray) -> FloatArray:
        rows = self.moving.log_density(z * self._shrink)
        rows[densities.LOG_DENSITY] += 3 * math.log(self._shrink)
        rows[densities.SLOPE] *= self._shrink
        return rows

    def cdf(self, z: Any) -> Any:
        return (1 - self.zeros) * self.moving.cdf(z * self._shrink) + self.zeros * (z >= 0)

    def partial_mean(self, z: Any) -> Any:
        return self._shrink * self.moving.partial_mean(z * self._shrink)

    def quantile(self, p: Any) -> Any:
        below, above = (
            self.moving.quantile(np.clip(rest / (1 - self.zeros), 1e-15, 1 - 1e-15))
            for rest in (p, p - self.zeros)
        )
        return (np.minimum(below, 0) + np.maximum(above, 0)) / self._shrink

    def loss_moments(self) -> tuple[float, float]:
        size, square = self.moving.loss_moments()
        return size * self._shrink, square

    def draw(self, random: np.random.Generator, size: Any) -> FloatArray:
        return self.moving.draw(random, size) * (random.random(size) >= self.zeros) / self._shrink


_STANDARD_NORMAL = Innovation(Normal(), 2.0, 1.0)
NORMAL_MOMENTS = _STANDARD_NORMAL.loss_moments()
