"""Volatility recursions with their local derivatives.

Both have the form ``s[t + 1] = omega + spill[t] + a news_a[t] + b news_b[t] + beta s[t]`` and take
``coef = (omega, a, b, beta, s[0])``. They fill and return ``out``, whose rows are named below, with
a column per period and one for the period after the last.
"""

import math

import numpy as np

from sk_covar._kernels.elementary import exp, fma, log
from sk_covar._kernels.jit import kernel
from sk_covar._kernels.linear import decay, dot
from sk_covar._utils.typing import FloatArray

NEWS_A, NEWS_B, STATE = 0, 1, 2  # the next state's derivatives in a, b and beta
CARRY, REACTION = 3, 4  # its derivatives in this state and in this residual
TO_LOG = 5  # the derivative of log(sigma) in the state
SIGMA, LOG_SIGMA, Z = 6, 7, 8
N_ROWS = 9
#: The log-variance stays below this, so that no filter overflows out of sample.
MAX_LOG_VARIANCE = 25.0
#: Gains often lower the volatility of an index, but one beyond so many sigmas is no sign of calm.
MAX_CALMING = 12.0


@kernel
def power_recursion(
    e: FloatArray, spill: FloatArray, coef: FloatArray, squared: bool, out: FloatArray
) -> FloatArray:
    """The state is ``sigma`` or its square; the news are gains and losses to the same power."""
    n = e.size
    omega, a, b, beta = coef[0], coef[1], coef[2], coef[3]
    gains, losses, state, carry, reaction = out[0], out[1], out[STATE], out[CARRY], out[REACTION]
    to_log, sigma, log_sigma, z = out[TO_LOG], out[SIGMA], out[LOG_SIGMA], out[Z]
    for t in range(n):
        size = e[t] * e[t] if squared else abs(e[t])
        gains[t] = size if e[t] > 0 else 0.0
        losses[t] = size if e[t] < 0 else 0.0
    for t in range(n):
        z[t] = omega + spill[t] + a * gains[t] + b * losses[t]
    for t in range(n):
        reaction[t] = (a if e[t] > 0 else -b) * (2 * abs(e[t]) if squared else 1.0)
        carry[t] = beta
    decay(z, beta, coef[4], state)
    for t in range(n + 1):
        sigma[t] = math.sqrt(state[t]) if squared else state[t]
        log_sigma[t] = log(sigma[t])
    for t in range(n):
        inverse = 1 / sigma[t]
        z[t] = e[t] * inverse
        to_log[t] = 0.5 * inverse * inverse if squared else inverse
    to_log[n] = (0.5 if squared else 1.0) / state[n]
    return out


@kernel
def log_recursion(
    e: FloatArray, spill: FloatArray, coef: FloatArray, floor: float, out: FloatArray
) -> FloatArray:
    """The state is ``log(sigma**2)``, kept above ``floor``; the news are ``|z|`` and ``z``.

    The volatility would be exponential in a large residual. It exceeds what it would be after a
    residual of zero by at most ``|e|``, and news that lowers it turns back at ``MAX_CALMING``.
    Where a limit holds, the derivatives are in the state before it, which ``passed`` scales.
    """
    n = e.size
    omega, a, b, beta = coef[0], coef[1], coef[2], coef[3]
    state, passed = coef[4], 1.0
    inverse = exp(-0.5 * state)
    for t in range(n + 1):
        if not floor < state < MAX_LOG_VARIANCE:
            state, passed = MAX_LOG_VARIANCE if state > floor else floor, 0.0
            inverse = exp(-0.5 * state)
        out[STATE, t], out[SIGMA, t], out[LOG_SIGMA, t] = state, 1 / inverse, 0.5 * state
        out[TO_LOG, t] = 0.5 * passed
        if t == n:
            break
        slope, calm = b + a if e[t] > 0 else b - a, omega + spill[t] + beta * state
        z = out[Z, t] = e[t] * inverse
        size, carry, reaction = abs(z), beta - 0.5 * slope * z, slope * inverse
        state = calm + slope * e[t] * inverse
        if size > MAX_CALMING and slope * z < 0:
            size, carry, reaction = 2 * MAX_CALMING - size, 2 * beta - carry, -reaction
            state = calm - abs(slope) * size
        inverse, calm_sigma, next_passed = exp(-0.5 * state), exp(0.5 * calm), 1.0
        highest = calm_sigma + abs(e[t])
        if inverse * highest < 1 - 1e-12:
            state, inverse, next_passed = 2 * log(highest), 1 / highest, calm_sigma / highest
            size, carry, reaction = 0.0, beta, math.copysign(2 / calm_sigma, e[t])
        out[NEWS_A, t], out[NEWS_B, t] = size, size if e[t] > 0 else -size
        out[CARRY, t], out[REACTION, t], passed = carry * passed, reaction, next_passed
    return out


@kernel
def backpropagate(
    path: FloatArray, weights: FloatArray, slope: FloatArray, forcing: FloatArray
) -> FloatArray:
    """Return the gradient in ``coef`` of ``sum(weights * (log f(z) - log(sigma)))``.

    ``slope`` is the derivative of ``log f``. One backward pass serves all coefficients;
    ``forcing[t]`` becomes the derivative in anything added to ``s[t + 1]``.
    """
    n = forcing.size
    carry, to_log, z = path[CARRY], path[TO_LOG], path[Z]
    for t in range(n):
        forcing[t] = -weights[t] * (1 + z[t] * slope[t]) * to_log[t]
    later, total = 0.0, 0.0
    for t in range(n - 1, -1, -1):
        own = forcing[t]
        forcing[t] = later
        total += later
        later = fma(carry[t], later, own)
    gradient = np.empty(5)
    gradient[0], gradient[4] = total, later
    for row in range(3):
        gradient[1 + row] = dot(forcing, path[row])
    return gradient
