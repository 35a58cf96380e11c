"""The step of a quasi-Newton method under bounds."""

import numpy as np

from sk_covar._kernels.jit import kernel
from sk_covar._typing import FloatArray


@kernel
def bounded_step(
    hessian: FloatArray, gradient: FloatArray, low: FloatArray, high: FloatArray
) -> FloatArray:
    """Minimise ``gradient @ d + d @ hessian @ d / 2`` over ``low <= d <= high``, which holds 0.

    An active-set method: move towards the minimum over the free variables, fix the first that
    meets a bound, and free one that pulls away from its bound.
    """
    k = gradient.size
    d, fixed, system = np.empty(k), np.empty(k), np.empty((k, k + 1))
    for i in range(k):
        d[i] = 0.0
        fixed[i] = (low[i] >= 0 and gradient[i] > 0) or (high[i] <= 0 and gradient[i] < 0)
    at_minimum = False
    for _ in range(10 * k):
        release, strongest = -1, 0.0
        for i in range(k):
            slope = gradient[i]
            for j in range(k):
                slope += hessian[i, j] * d[j]
                system[i, j] = hessian[i, j] if not (fixed[i] or fixed[j]) else 1.0 * (i == j)
            system[i, k] = 0.0 if fixed[i] else -slope
            inward = -slope if d[i] <= low[i] else slope
            if fixed[i] and low[i] < high[i] and inward > strongest:
                release, strongest = i, inward
        if at_minimum:
            if release < 0:
                break
            fixed[release], at_minimum = False, False
            continue
        for j in range(k):  # positive definite, so no pivoting
            for i in range(k):
                factor = system[i, j] / system[j, j] if i != j else 0.0
                for column in range(j, k + 1):
                    system[i, column] -= factor * system[j, column]
        length, blocker = 1.0, -1
        for i in range(k):
            move = system[i, k] = system[i, k] / system[i, i]
            room = (high[i] if move > 0 else low[i]) - d[i]
            if abs(move) * length > abs(room):
                length, blocker = room / move, i
        for i in range(k):
            d[i] += length * system[i, k]
        at_minimum = blocker < 0
        if blocker >= 0:
            d[blocker] = high[blocker] if system[blocker, k] > 0 else low[blocker]
            fixed[blocker] = True
    return d


@kernel
def bfgs_update(hessian: FloatArray, step: FloatArray, change: FloatArray) -> None:
    """Update in place, damped as in Powell (1978) so that it stays positive definite."""
    k = step.size
    image, expected, found = np.empty(k), 0.0, 0.0
    for i in range(k):
        image[i] = 0.0
        for j in range(k):
            image[i] += hessian[i, j] * step[j]
        expected += image[i] * step[i]
        found += change[i] * step[i]
    share = 1.0 if found >= 0.2 * expected else 0.8 * expected / (expected - found)
    found = share * found + (1 - share) * expected
    for i in range(k if expected > 0 else 0):
        for j in range(k):
            row = share * change[i] + (1 - share) * image[i]
            column = share * change[j] + (1 - share) * image[j]
            hessian[i, j] += row * column / found - image[i] * image[j] / expected
