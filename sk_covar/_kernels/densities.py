"""Log-densities of the innovations, with their derivatives.

A symmetric kernel ``g`` is skewed and standardised as in Fernandez and Steel (1998):
``log f(z) = constant + g(u)``, with ``w = spread z + shift`` and ``u = w / xi**sign(w)``.
"""

import math

from sk_covar._kernels.elementary import exp, log
from sk_covar._kernels.jit import kernel
from sk_covar._utils.typing import FloatArray

LOG_DENSITY, SLOPE, NU, XI = 0, 1, 2, 3  # the value, and its derivatives in z, nu and xi
NORMAL, STUDENT, GED = 0, 1, 2


@kernel
def log_density(z: FloatArray, shape: FloatArray, out: FloatArray) -> FloatArray:
    """Fill ``out`` with the four rows above, and return it.

    ``shape`` holds the family, ``nu`` and ``xi``; then the symmetric family's log-density at zero,
    ``E|u|`` and the GED's log-width, each followed by its derivative in ``nu``.
    """
    n, family, nu, xi = z.size, shape[0], shape[1], shape[2]
    log_peak, peak_nu, mean_size, size_nu = shape[3], shape[4], shape[5], shape[6]
    log_width, width_nu = shape[7], shape[8]
    value, slope, by_nu, by_xi = out[LOG_DENSITY], out[SLOPE], out[NU], out[XI]
    gap, gap_xi = xi - 1 / xi, 1 + 1 / (xi * xi)
    shift, shift_nu, shift_xi = mean_size * gap, size_nu * gap, mean_size * gap_xi
    spread = math.sqrt(1 + gap * gap - shift * shift)
    spread_nu, spread_xi = -shift * shift_nu / spread, (gap * gap_xi - shift * shift_xi) / spread
    constant = log_peak + math.log(2 * spread / (xi + 1 / xi))
    constant_nu = peak_nu + spread_nu / spread
    constant_xi = spread_xi / spread - gap / (xi * xi + 1)
    inverse_xi, u = 1 / xi, by_xi
    for t in range(n):
        w = spread * z[t] + shift
        u[t] = w * (xi if w < 0 else inverse_xi)

    if family == NORMAL:
        for t in range(n):
            value[t], slope[t], by_nu[t] = constant - 0.5 * u[t] * u[t], -u[t], 0.0
    elif family == STUDENT:
        half, inverse = (nu + 1) / 2, 1 / (nu - 2)
        for t in range(n):
            q = u[t] * u[t] * inverse
            log_term, weight = log(1 + q), half * inverse / (1 + q)
            value[t], slope[t] = constant - half * log_term, -2 * weight * u[t]
            by_nu[t] = weight * q - 0.5 * log_term
    else:
        for t in range(n):
            size = abs(u[t]) + 1e-30
            log_ratio = log(size) - log_width
            power = exp(nu * log_ratio)
            value[t], slope[t] = constant - power, -nu * power * u[t] / (size * size)
            by_nu[t] = power * (nu * width_nu - log_ratio)

    for t in range(n):
        by_w = slope[t] * (xi if u[t] < 0 else inverse_xi)
        by_nu[t] += constant_nu + by_w * (spread_nu * z[t] + shift_nu)
        by_xi[t] = (
            constant_xi + by_w * (spread_xi * z[t] + shift_xi) - slope[t] * abs(u[t]) * inverse_xi
        )
        slope[t] = by_w * spread
    return out
