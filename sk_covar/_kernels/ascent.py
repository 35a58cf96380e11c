"""A quasi-Newton ascent under bounds, which asks its caller for each evaluation.

A compiled function cannot be cached if it takes another as an argument. So the ascent keeps its
state in arrays, and a loop in Python or in another kernel feeds it values and gradients.
"""

import numpy as np

from sk_covar._kernels.jit import kernel
from sk_covar._utils.typing import FloatArray

X, GRADIENT, STEP, TRIAL, LOWER, UPPER = range(6)  # the rows of the vectors
VALUE, GAIN, LENGTH, STEPS_LEFT, STEPS, MILESTONE = range(6)  # the entries of the scalars
EVALUATE, PAUSED, DONE, STALLED = range(4)
#: Gains in log-likelihood: below the first the ascent is done, below the second a stall harmless.
NEGLIGIBLE, HARMLESS = 1e-8, 1e-3
_MILE = 25  # so many steps that gain a harmless amount in all are a crawl along a flat ridge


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
def _bfgs_update(hessian: FloatArray, step: FloatArray, change: FloatArray) -> None:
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


@kernel
def _set_trial(vectors: FloatArray, length: float) -> None:
    for i in range(vectors.shape[1]):
        trial = vectors[X, i] + length * vectors[STEP, i]
        vectors[TRIAL, i] = min(max(trial, vectors[LOWER, i]), vectors[UPPER, i])


@kernel
def propose(vectors: FloatArray, scalars: FloatArray, hessian: FloatArray) -> int:
    """Choose the next step, and return the status; ``hessian`` is that of minus the value."""
    k = vectors.shape[1]
    descent, low, high = np.empty(k), np.empty(k), np.empty(k)
    for i in range(k):
        descent[i] = -vectors[GRADIENT, i]
        low[i], high[i] = vectors[LOWER, i] - vectors[X, i], vectors[UPPER, i] - vectors[X, i]
    step, gain = bounded_step(hessian, descent, low, high), 0.0
    for i in range(k):
        vectors[STEP, i] = step[i]
        gain -= descent[i] * step[i]
    scalars[GAIN], scalars[LENGTH] = gain, 1.0
    _set_trial(vectors, 1.0)
    if not 0 <= gain < np.inf:
        return STALLED
    return DONE if gain < NEGLIGIBLE else EVALUATE if scalars[STEPS_LEFT] > 0 else PAUSED


@kernel
def receive(
    vectors: FloatArray,
    scalars: FloatArray,
    hessian: FloatArray,
    value: float,
    gradient: FloatArray,
) -> int:
    """Take the value and gradient at the trial point: move there or try a shorter step."""
    k, length = gradient.size, scalars[LENGTH]
    moved, change, size = np.empty(k), np.empty(k), 0.0
    for i in range(k):
        moved[i], change[i] = vectors[TRIAL, i] - vectors[X, i], vectors[GRADIENT, i] - gradient[i]
        size += abs(gradient[i])
    # A gradient too large to square means that a recursion has exploded.
    rise = value - scalars[VALUE] if abs(value) < np.inf and size < 1e50 else -np.inf
    expected = length * scalars[GAIN]
    if rise < 1e-4 * expected:
        length = scalars[LENGTH] = length * max(0.1, 0.5 * expected / (expected - rise))
        _set_trial(vectors, length)
        return EVALUATE if length * scalars[GAIN] > NEGLIGIBLE / 10 and length > 1e-12 else STALLED
    _bfgs_update(hessian, moved, change)
    for i in range(k):
        vectors[X, i], vectors[GRADIENT, i] = vectors[TRIAL, i], gradient[i]
    scalars[VALUE] = value
    scalars[STEPS_LEFT] -= 1
    scalars[STEPS] += 1
    if scalars[STEPS] % _MILE == 0:
        if value < scalars[MILESTONE] + HARMLESS:
            return DONE
        scalars[MILESTONE] = value
    return propose(vectors, scalars, hessian)
