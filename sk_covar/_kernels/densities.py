"""Log-densities of the innovations, with their derivatives.

A symmetric kernel ``g`` is skewed and standardised as in Fernandez and Steel (1998):
``log f(z) = constant + g(u)``, with ``w = spread z + shift`` and ``u = w / xi**sign(w)``.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sk_covar._kernels.elementary import exp, log, log_gamma
from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import like, maximum, minimum, sqrt, where
from sk_covar._utils.typing import FloatArray

LOG_DENSITY, SLOPE, NU, XI = 0, 1, 2, 3  # the value, and its derivatives in z, nu and xi
NORMAL, STUDENT, GED = 0, 1, 2
_NORMAL_PEAK, _NORMAL_SIZE = -math.log(2 * math.pi) / 2, math.sqrt(2 / math.pi)
# Gauss-Legendre's rule on [0, 1], in the cube of its variable, which smooths a GED's cusp at zero.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_NODES, _WEIGHTS = ((1 + _ROOTS) / 2) ** 3, 1.5 * _WEIGHTS * ((1 + _ROOTS) / 2) ** 2


class Shape(NamedTuple):
    """What a density needs of ``nu`` and ``xi``; a suffix marks a derivative."""

    nu: Any
    xi: Any
    inverse_xi: Any
    #: The symmetric family's log-density at zero, and its ``E|u|``.
    log_peak: Any
    size: Any
    size_nu: Any
    #: For the t ``1 / (nu - 2)``, and for the GED the logarithm of its width.
    width: Any
    width_nu: Any
    shift: Any
    shift_nu: Any
    shift_xi: Any
    spread: Any
    spread_nu: Any
    spread_xi: Any
    constant: Any
    constant_nu: Any
    constant_xi: Any


@part
def _constants(family: int, nu: Any) -> tuple[Any, ...]:
    """Return the log-peak, the size and the width, each followed by its derivative."""
    if family == NORMAL:
        zero = 0.0 * nu
        return zero + _NORMAL_PEAK, zero, zero + _NORMAL_SIZE, zero, zero, zero
    student = family == STUDENT
    first, first_slope = log_gamma(0.5 * nu if student else 1.0 / nu)
    second, second_slope = log_gamma(0.5 * nu + 0.5 if student else 2.0 / nu)
    if student:
        width = 1.0 / (nu - 2.0)
        peak = second - first + 0.5 * log(width / math.pi)
        peak_nu = 0.5 * (second_slope - first_slope - width)
        size = 2.0 * exp(peak) * (nu - 2.0) / (nu - 1.0)
        size_nu = size * (peak_nu + width - 1.0 / (nu - 1.0))
        return peak, peak_nu, size, size_nu, width, -width * width
    third, third_slope = log_gamma(3.0 / nu)
    inner = -1.0 / (nu * nu)
    width, width_nu = 0.5 * (first - third), 0.5 * inner * (first_slope - 3.0 * third_slope)
    peak, peak_nu = log(0.5 * nu) - width - first, 1.0 / nu - width_nu - inner * first_slope
    size = exp(width + second - first)
    size_nu = size * (width_nu + inner * (2.0 * second_slope - first_slope))
    return peak, peak_nu, size, size_nu, width, width_nu


@part
def shape_of(family: int, nu: Any, xi: Any, moving: float) -> Shape:
    """Describe the values that are not zero, which have probability ``moving``."""
    peak, peak_nu, size, size_nu, width, width_nu = _constants(family, nu)
    inverse, shrink = 1.0 / xi, math.sqrt(moving)
    gap, gap_xi = xi - inverse, 1.0 + inverse * inverse
    shift, shift_nu, shift_xi = size * gap, size_nu * gap, size * gap_xi
    spread = sqrt(1.0 + gap * gap - shift * shift)
    spread_nu, spread_xi = -shift * shift_nu / spread, (gap * gap_xi - shift * shift_xi) / spread
    return Shape(
        nu,
        xi,
        inverse,
        peak,
        size,
        size_nu,
        width,
        width_nu,
        shift,
        shift_nu,
        shift_xi,
        shrink * spread,
        shrink * spread_nu,
        shrink * spread_xi,
        peak + log(2.0 * moving * shrink * spread / (xi + inverse)),
        peak_nu + spread_nu / spread,
        spread_xi / spread - gap / (xi * xi + 1.0),
    )


@part
def _symmetric(family: int, u: Any, s: Shape) -> tuple[Any, Any, Any]:
    """Return ``g(u)``, and its derivatives in ``u`` and ``nu``."""
    if family == NORMAL:
        return -0.5 * u * u, -u, s.width_nu
    if family == STUDENT:
        half, q = 0.5 * s.nu + 0.5, u * u * s.width
        log_term, weight = log(1.0 + q), half * s.width / (1.0 + q)
        return -half * log_term, -2.0 * weight * u, weight * q - 0.5 * log_term
    size = abs(u) + 1e-30
    log_ratio = log(size) - s.width
    power = exp(s.nu * log_ratio)
    return -power, -s.nu * power * u / (size * size), power * (s.nu * s.width_nu - log_ratio)


@part
def density(family: int, skewed: bool, z: Any, s: Shape) -> tuple[Any, Any, Any, Any]:
    """Return ``log f(z)``, and its derivatives in ``z``, ``nu`` and, if ``skewed``, ``xi``."""
    u, stretch = s.spread * z, s.xi
    if skewed:
        stretch = where(u + s.shift < 0.0, s.xi, s.inverse_xi)
        u = (u + s.shift) * stretch
    value, slope, by_nu = _symmetric(family, u, s)
    by_xi = s.constant_xi
    if skewed:
        by_xi, slope = by_xi - slope * abs(u) * s.inverse_xi, slope * stretch
        by_nu = by_nu + slope * (s.spread_nu * z + s.shift_nu)
        by_xi = by_xi + slope * (s.spread_xi * z + s.shift_xi)
    return s.constant + value, slope * s.spread, s.constant_nu + by_nu, by_xi


@part
def loss_moments(family: int, s: Shape) -> tuple[Any, Any]:
    """Return ``E[max(-z, 0)]``, which is half of ``E|z|``, and ``E[z**2; z < 0]``.

    The side of zero that lies wholly on one side of the mode is a half of the symmetric family,
    less a short stretch from the mode. The shape must have no zeros.
    """
    xi, shift = minimum(s.xi, s.inverse_xi), abs(s.shift)
    reach, m0, m1, m2 = maximum(shift * xi, 1e-30), like(0.5, xi), 0.5 * s.size, like(0.5, xi)
    for j in range(_NODES.size):
        u = reach * _NODES[j]
        mass = reach * _WEIGHTS[j] * exp(s.log_peak + _symmetric(family, u, s)[0])
        m0, m1, m2 = m0 - mass, m1 - mass * u, m2 - mass * u * u
    side, m1, m2 = 2.0 / ((1.0 + xi * xi) * s.spread), m1 / xi, m2 / (xi * xi)
    square = side * (m2 - 2.0 * shift * m1 + shift * shift * m0) / s.spread
    return side * (m1 - shift * m0), where(s.xi < 1.0, square, 1.0 - square)


@part
def _fill(family: int, z: FloatArray, shape: Shape, out: FloatArray) -> None:
    for t in range(z.size):
        out[0, t], out[1, t], out[2, t], out[3, t] = density(family, True, z[t], shape)


@kernel
def log_density(family: int, z: FloatArray, shape: Shape, out: FloatArray) -> None:
    """Fill ``out`` with the four rows of :func:`density`."""
    if family == NORMAL:  # a loop is vectorised only if its family is a constant
        _fill(NORMAL, z, shape, out)
    elif family == STUDENT:
        _fill(STUDENT, z, shape, out)
    else:
        _fill(GED, z, shape, out)
