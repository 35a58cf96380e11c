"""The symmetric families of unit variance: normal, Student's t and generalised error."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaincc, gammainccinv, ndtr, ndtri, stdtr, stdtrit

from sk_covar._kernels import densities
from sk_covar._kernels.densities import Shape
from sk_covar._utils.typing import FloatArray


class Family(ABC):
    """A symmetric density of unit variance, with at most one shape parameter ``nu``."""

    code: ClassVar[int]
    #: The lowest value of ``nu``, where a search starts it, and its highest value.
    nu_range: ClassVar[tuple[float, ...]] = ()
    #: The ``nu`` at which the family is the normal, or closest to it.
    normal_nu: ClassVar[float] = 2.0
    #: The largest share of exact zeros that the density can take without bending to them.
    most_zeros: ClassVar[float] = 0.2

    @abstractmethod
    def tail_moment(self, a: Any, order: int, s: Shape) -> Any:
        """Return ``E[u**order; u > a]`` for ``a >= 0`` and order 0 or 1."""

    @abstractmethod
    def upper_quantile(self, p: Any, s: Shape) -> Any:
        """Return ``a`` with ``P(u > a) = p``, for ``p <= 0.5``."""

    @abstractmethod
    def draw(self, random: np.random.Generator, size: Any, s: Shape) -> FloatArray:
        """Return random magnitudes ``|u|``."""


class Normal(Family):
    """The standard normal."""

    code = densities.NORMAL

    def tail_moment(self, a: Any, order: int, s: Shape) -> Any:
        if order == 0:
            return ndtr(-a)
        return np.exp(s.log_peak - 0.5 * a * a)

    def upper_quantile(self, p: Any, s: Shape) -> Any:
        return -ndtri(p)

    def draw(self, random: np.random.Generator, size: Any, s: Shape) -> FloatArray:
        return np.abs(random.standard_normal(size))


class Student(Family):
    """Student's t with ``nu`` degrees of freedom."""

    code = densities.STUDENT
    nu_range = (2.05, 8.0, 10_000.0)
    normal_nu = nu_range[-1]
    most_zeros = 0.1

    def tail_moment(self, a: Any, order: int, s: Shape) -> Any:
        if order == 0:
            return stdtr(s.nu, -a * np.sqrt(s.nu * s.width))
        return s.size / 2 * (1 + a * a * s.width) ** ((1 - s.nu) / 2)

    def upper_quantile(self, p: Any, s: Shape) -> Any:
        return -stdtrit(s.nu, p) / np.sqrt(s.nu * s.width)

    def draw(self, random: np.random.Generator, size: Any, s: Shape) -> FloatArray:
        return np.abs(random.standard_t(s.nu, size)) / np.sqrt(s.nu * s.width)


class GeneralisedError(Family):
    """The density proportional to ``exp(-|u / width|**nu)``; ``nu = 2`` is the normal."""

    code = densities.GED
    nu_range = (0.7, 1.5, 500.0)
    most_zeros = 0.05

    def tail_moment(self, a: Any, order: int, s: Shape) -> Any:
        ratio = np.minimum(a * np.exp(-s.width), 1000 ** (1 / s.nu))  # no tail is left beyond
        return s.size**order / 2 * gammaincc((order + 1) / s.nu, ratio**s.nu)

    def upper_quantile(self, p: Any, s: Shape) -> Any:
        return np.exp(s.width) * gammainccinv(1 / s.nu, 2 * p) ** (1 / s.nu)

    def draw(self, random: np.random.Generator, size: Any, s: Shape) -> FloatArray:
        return np.exp(s.width) * random.standard_gamma(1 / s.nu, size) ** (1 / s.nu)
