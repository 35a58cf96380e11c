"""The dynamic conditional correlation of a pair: through a sample, and along simulated paths.

A ``Q`` is given as its two squares and its cross-product.
"""

import math

import numpy as np

from sk_covar._kernels.elementary import log
from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.linear import decay
from sk_covar._utils.typing import FloatArray, IntArray

MAX_RHO = 0.9999


@part
def _held(rho: float) -> float:
    return min(max(rho, -MAX_RHO), MAX_RHO)


@kernel
def correlation_path(products: FloatArray, level: FloatArray, a: float, b: float) -> FloatArray:
    """Run ``Q' = level + a (products - level) + b (Q - level)`` through the rows and one period on.

    The result's rows are ``Q``, the correlation, and the correlation's slopes in ``a`` and ``b``.
    """
    n = products.shape[1]
    out, surprise = np.empty((6, n + 1)), np.empty(n)
    news, by_b = np.empty((3, n + 1)), np.empty((3, n + 1))
    for i in range(3):
        for t in range(n):
            surprise[t] = products[i, t] - level[i]
        decay(surprise, b, 0.0, news[i])
        decay(news[i, :n], b, 0.0, by_b[i])
        for t in range(n + 1):
            out[i, t] = level[i] + a * news[i, t]
    for t in range(n + 1):
        inverse = 1 / math.sqrt(out[0, t] * out[1, t])
        rho = out[3, t] = _held(out[2, t] * inverse)
        first, second = -rho / (2 * out[0, t]), -rho / (2 * out[1, t])
        out[4, t] = first * news[0, t] + second * news[1, t] + inverse * news[2, t]
        out[5, t] = a * (first * by_b[0, t] + second * by_b[1, t] + inverse * by_b[2, t])
    return out


@kernel
def pair_densities(products: FloatArray, path: FloatArray, nu: float) -> FloatArray:
    """Return each row's log-density and its slopes in ``a``, ``b`` and ``nu`` (0 if normal)."""
    n = products.shape[1]
    out, constant = np.empty((4, n)), math.log(nu / (nu - 2)) if nu else 0.0
    for t in range(n):
        rho, cross = path[3, t], products[2, t]
        room = 1 - rho * rho
        distance = (products[0, t] + products[1, t] - 2 * rho * cross) / room
        value, weight, by_nu = -distance / 2, 1.0, 0.0
        if nu:
            log_term, weight = math.log1p(distance / (nu - 2)), (nu + 2) / (nu - 2 + distance)
            value = constant - (nu + 2) / 2 * log_term
            by_nu = 1 / nu - 1 / (nu - 2) - log_term / 2 + weight * distance / (2 * (nu - 2))
        by_rho = (rho + weight * (cross - rho * distance)) / room
        out[0, t] = value - math.log(2 * math.pi) - log(room) / 2
        out[1, t], out[2, t], out[3, t] = path[4, t] * by_rho, path[5, t] * by_rho, by_nu
    return out


@kernel
def correlated_paths(
    shocks: FloatArray, rows: IntArray, start: FloatArray, level: FloatArray, a: float, b: float
) -> FloatArray:
    """Put these ``rows`` of two uncorrelated shocks on each path's own correlation.

    ``rows`` has a row per period and a column per path. The first series keeps its shocks.
    """
    horizon, n_paths = rows.shape
    z, q = np.empty((2, horizon, n_paths)), np.empty((3, n_paths))
    for i in range(3):
        for p in range(n_paths):
            q[i, p] = start[i]
    for t in range(horizon):
        for p in range(n_paths):
            rho = _held(q[2, p] / math.sqrt(q[0, p] * q[1, p]))
            x = z[0, t, p] = shocks[0, rows[t, p]]
            y = z[1, t, p] = rho * x + math.sqrt(1 - rho * rho) * shocks[1, rows[t, p]]
            for i, product in enumerate((x * x, y * y, x * y)):
                q[i, p] = level[i] + a * (product - level[i]) + b * (q[i, p] - level[i])
    return z
