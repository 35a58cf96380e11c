"""The whole climb of a Gaussian GARCH likelihood with no mean, the default filter of every model.

It is made of the same kernels as the general likelihood; calling them from Python would take
three times as long as they run.
"""

import math

import numpy as np

from sk_covar._kernels.ascent import EVALUATE, TRIAL, receive
from sk_covar._kernels.jit import kernel
from sk_covar._kernels.linear import dot
from sk_covar._kernels.parameters import convert
from sk_covar._kernels.variance import LOG_SIGMA, N_ROWS, Z, backpropagate, power_recursion
from sk_covar._utils.typing import FloatArray


@kernel
def climb_gaussian(
    y: FloatArray,
    ones: FloatArray,
    zeros: FloatArray,
    power: int,
    moments: FloatArray,
    before: float,
    vectors: FloatArray,
    scalars: FloatArray,
    hessian: FloatArray,
) -> int:
    """Evaluate for the ascent for as long as it asks, and return its status."""
    n, size, status = y.size, vectors.shape[1], EVALUATE
    slope, forcing, gradient = np.empty(n), np.empty(n), np.empty(size)
    path = np.empty((N_ROWS, n + 1))
    while status == EVALUATE:
        table = convert(vectors[TRIAL], size, power, size > 0, moments, before)
        power_recursion(y, zeros, table[size], power == 2, path)
        z = path[Z]
        for t in range(n):
            slope[t] = -z[t]
        value = (dot(slope, z) - n * math.log(2 * math.pi)) / 2 - dot(ones, path[LOG_SIGMA])
        by_coef = backpropagate(path, ones, slope, forcing)
        for j in range(size):
            gradient[j] = dot(by_coef, table[j])
        status = receive(vectors, scalars, hessian, value, gradient)
    return status
