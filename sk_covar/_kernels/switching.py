"""One evaluation of a Markov-switching likelihood, of which a fit takes thousands.

It is made of the same kernels as a filter's run; calling them from Python would take longer than
they run.
"""

import math

import numpy as np

from sk_covar._kernels.chain import chain, chain_gradient
from sk_covar._kernels.densities import LOG_DENSITY, NU, SLOPE, XI, log_density
from sk_covar._kernels.jit import kernel
from sk_covar._kernels.linear import dot
from sk_covar._kernels.parameters import convert
from sk_covar._kernels.regimes import hamilton, smooth
from sk_covar._kernels.variance import (
    LOG_SIGMA,
    N_ROWS,
    Z,
    backpropagate,
    log_recursion,
    power_recursion,
)
from sk_covar._utils.typing import FloatArray, IntArray


@kernel
def switching_likelihood(
    y: FloatArray,
    zeros: FloatArray,
    log_floor: float,
    moving: float,
    layout: IntArray,
    regimes: tuple[int, ...],
    x: FloatArray,
    angles: FloatArray,
    shapes: FloatArray,
) -> tuple[float, FloatArray]:
    """Return the log-likelihood and its gradient at the free parameters ``x``.

    A regime's row of ``layout`` holds its power, the number of its recursion's parameters and of
    all its parameters, and their places in ``x``. Its row of ``shapes`` holds the nine numbers of
    the density and then the moments of ``convert``. If ``moving``, the probability of a return
    that is not zero, is below one, the zero returns say nothing of the regime and are not counted.
    """
    k, n, shrink = len(regimes), y.size, math.sqrt(moving)
    # One array for all regimes: the allocator hands many smaller ones back to the system
    # after each call, and on a long sample fetching them again takes longer than the work.
    split = k * N_ROWS * (n + 1)
    work, tables, logs = np.empty(split + k * 4 * n), [], np.empty((k, n))
    paths, densities = work[:split].reshape(k, N_ROWS, n + 1), work[split:].reshape(k, 4, n)
    for i in range(k):
        power, values = layout[i, 0], np.empty(layout[i, 2])
        for j in range(values.size):
            values[j] = x[layout[i, 3 + j]]
        table = convert(values, layout[i, 1], power, n > 0, shapes[i][9:], 0.0)
        if power:
            path = power_recursion(y, zeros, table[values.size], power == 2, paths[i])
        else:
            path = log_recursion(y, zeros, table[values.size], log_floor, paths[i])
        row, z, log_sigma = logs[i], path[Z], path[LOG_SIGMA]
        for t in range(n if moving < 1 else 0):
            row[t] = z[t] * shrink
        density = log_density(row if moving < 1 else z[:n], shapes[i], densities[i])
        of_z, slope = density[LOG_DENSITY], density[SLOPE]
        for t in range(n):
            row[t] = of_z[t] - log_sigma[t]
        for t in range(n if moving < 1 else 0):
            row[t], slope[t] = row[t] + 3 * math.log(shrink) if y[t] else 0.0, slope[t] * shrink
        row[0] = 0.0
        tables.append(table)
    transition, start, _ = chain(angles)
    rows, predicted, ratio = hamilton(logs, transition, start, regimes)
    smoothed, by_transition, by_start = smooth(predicted, ratio, transition, regimes)
    gradient, value = np.zeros(x.size), 0.0
    for t in range(n):
        value += rows[t]
    for i in range(k):
        weights, density, table = smoothed[i], densities[i], tables[i]
        weights[0] = 0.0
        for t in range(n if moving < 1 else 0):
            weights[t] *= y[t] != 0
        by_coef = backpropagate(paths[i], weights, density[SLOPE], rows)
        by_nu, by_xi = dot(weights, density[NU]), dot(weights, density[XI])
        for j in range(layout[i, 2]):
            by_shape = by_nu * table[j, 5] + by_xi * table[j, 6]
            gradient[layout[i, 3 + j]] += dot(by_coef, table[j]) + by_shape
    by_angles = chain_gradient(angles, by_transition, by_start)
    for j in range(angles.size):
        gradient[x.size - angles.size + j] = by_angles[j]
    return value, gradient
