"""A Markov chain whose rows are sticks broken at angles: ``cos**2 a, sin**2 a cos**2 b, ...``.

``angles`` has a row per regime, or one row that all regimes share.
"""

import math

import numpy as np

from sk_covar._kernels.jit import kernel
from sk_covar._utils.typing import FloatArray


@kernel
def chain(angles: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the transition matrix ``P``, its long-run probabilities, and ``inv(I - P + 1 1')``."""
    k = angles.shape[1] + 1
    transition, inverse, start = np.empty((k, k)), np.empty((k, k)), np.empty(k)
    for i in range(k):
        rest = 1.0
        for j in range(k - 1):
            angle = angles[i % angles.shape[0], j]
            transition[i, j] = rest * math.cos(angle) ** 2
            rest *= math.sin(angle) ** 2
        transition[i, k - 1] = rest
        for j in range(k):
            inverse[i, j] = (2.0 if i == j else 1.0) - transition[i, j]
    for p in range(k):  # Gauss-Jordan in place; the leading minors are positive
        pivot, inverse[p, p] = inverse[p, p], 1.0
        for j in range(k):
            inverse[p, j] /= pivot
        for i in range(k):
            if i != p:
                factor, inverse[i, p] = inverse[i, p], 0.0
                for j in range(k):
                    inverse[i, j] -= factor * inverse[p, j]
    for j in range(k):
        start[j] = 0.0
        for i in range(k):
            start[j] += inverse[i, j]
        start[j] = max(start[j], 1e-300)
    return transition, start, inverse


@kernel
def chain_gradient(
    angles: FloatArray, by_transition: FloatArray, by_start: FloatArray
) -> FloatArray:
    """Carry gradients in the transition matrix and its long-run probabilities over to the angles.

    Those probabilities move by ``start dP inv(I - P + 1 1')``.
    """
    transition, start, inverse = chain(angles)
    k, gradient = start.size, np.zeros(angles.size)
    for i in range(k):
        row = i % angles.shape[0]
        for j in range(k):
            by_log = by_transition[i, j]
            for m in range(k):
                by_log += start[i] * inverse[j, m] * by_start[m]
            by_log *= transition[i, j]
            for m in range(min(j + 1, k - 1)):
                tangent = math.tan(angles[row, m])
                gradient[row * (k - 1) + m] += 2 * by_log * (-tangent if m == j else 1 / tangent)
    return gradient
