"""The symmetric families of unit variance: normal, Student's t and generalised error."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy.special import digamma, gammaincc, gammainccinv, ndtr, ndtri, stdtr, stdtrit

from sk_covar._kernels import densities
from sk_covar._utils.typing import FloatArray

#: A number and its derivative in ``nu``.
Dual = tuple[float, float]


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
    def constants(self, nu: float) -> tuple[Dual, Dual, Dual]:
        """Return the log of the density at zero, ``E|u|`` and the GED's log-width."""

    @abstractmethod
    def tail_moment(self, a: Any, order: int, nu: float) -> Any:
        """Return ``E[u**order; u > a]`` for ``a >= 0`` and order 0, 1 or 2."""

    @abstractmethod
    def upper_quantile(self, p: Any, nu: float) -> Any:
        """Return ``a`` with ``P(u > a) = p``, for ``p <= 0.5``."""

    @abstractmethod
    def draw(self, random: np.random.Generator, size: Any, nu: float) -> FloatArray:
        """Return random magnitudes ``|u|``."""


class Normal(Family):
    """The standard normal."""

    code = densities.NORMAL

    def constants(self, nu: float) -> tuple[Dual, Dual, Dual]:
        return (-0.5 * math.log(2 * math.pi), 0.0), (math.sqrt(2 / math.pi), 0.0), (0.0, 0.0)

    def tail_moment(self, a: Any, order: int, nu: float) -> Any:
        if order == 0:
            return ndtr(-a)
        density = np.exp(-0.5 * a * a) / math.sqrt(2 * math.pi)
        return density if order == 1 else a * density + ndtr(-a)

    def upper_quantile(self, p: Any, nu: float) -> Any:
        return -ndtri(p)

    def draw(self, random: np.random.Generator, size: Any, nu: float) -> FloatArray:
        return np.abs(random.standard_normal(size))


class Student(Family):
    """Student's t with ``nu`` degrees of freedom."""

    code = densities.STUDENT
    nu_range = (2.05, 8.0, 10_000.0)
    normal_nu = nu_range[-1]
    most_zeros = 0.1

    @staticmethod
    def _log_peak(nu: float) -> float:
        return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * (nu - 2)) / 2

    def constants(self, nu: float) -> tuple[Dual, Dual, Dual]:
        log_peak = self._log_peak(nu)
        slope = (float(digamma((nu + 1) / 2) - digamma(nu / 2)) - 1 / (nu - 2)) / 2
        size = 2 * math.exp(log_peak) * (nu - 2) / (nu - 1)
        return (log_peak, slope), (size, size * (slope + 1 / (nu - 2) - 1 / (nu - 1))), (0.0, 0.0)

    def tail_moment(self, a: Any, order: int, nu: float) -> Any:
        if order == 0:
            return stdtr(nu, -a * math.sqrt(nu / (nu - 2)))
        peak = math.exp(self._log_peak(nu)) * (nu - 2) / (nu - 1)
        first = peak * (1 + a * a / (nu - 2)) ** ((1 - nu) / 2)
        return first if order == 1 else a * first + stdtr(nu - 2, -a)

    def upper_quantile(self, p: Any, nu: float) -> Any:
        return -stdtrit(nu, p) * math.sqrt((nu - 2) / nu)

    def draw(self, random: np.random.Generator, size: Any, nu: float) -> FloatArray:
        return np.abs(random.standard_t(nu, size)) * math.sqrt((nu - 2) / nu)


class GeneralisedError(Family):
    """The density proportional to ``exp(-|u / width|**nu)``; ``nu = 2`` is the normal."""

    code = densities.GED
    nu_range = (0.7, 1.5, 500.0)
    most_zeros = 0.05

    @staticmethod
    def _log_width(nu: float) -> float:
        return (math.lgamma(1 / nu) - math.lgamma(3 / nu)) / 2

    def constants(self, nu: float) -> tuple[Dual, Dual, Dual]:
        # The derivatives in nu of lgamma(k / nu).
        d1, d2, d3 = (-k * float(digamma(k / nu)) / nu**2 for k in (1, 2, 3))
        log_width, width_slope = self._log_width(nu), (d1 - d3) / 2
        log_peak = math.log(nu / 2) - log_width - math.lgamma(1 / nu)
        size = math.exp(log_width + math.lgamma(2 / nu) - math.lgamma(1 / nu))
        return (
            (log_peak, 1 / nu - width_slope - d1),
            (size, size * (width_slope + d2 - d1)),
            (log_width, width_slope),
        )

    def tail_moment(self, a: Any, order: int, nu: float) -> Any:
        log_width, shape = self._log_width(nu), (order + 1) / nu
        whole = math.exp(order * log_width + math.lgamma(shape) - math.lgamma(1 / nu)) / 2
        ratio = np.minimum(a * math.exp(-log_width), 1000 ** (1 / nu))  # no tail is left beyond
        return whole * gammaincc(shape, ratio**nu)

    def upper_quantile(self, p: Any, nu: float) -> Any:
        return math.exp(self._log_width(nu)) * gammainccinv(1 / nu, 2 * p) ** (1 / nu)

    def draw(self, random: np.random.Generator, size: Any, nu: float) -> FloatArray:
        return math.exp(self._log_width(nu)) * random.standard_gamma(1 / nu, size) ** (1 / nu)
