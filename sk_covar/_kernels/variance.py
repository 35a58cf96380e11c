"""Volatility recursions with their local derivatives.

Both have the form ``s[t + 1] = omega + spill[t] + a news_a[t] + b news_b[t] + beta s[t]`` and take
``coef = (omega, a, b, beta, s[0])``. The kernels fill ``out``, whose rows are named below, with
a column per period and one for the period after the last.
"""

import math
from typing import Any

from sk_covar._kernels.elementary import exp, log
from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import any_of, fma, like, maximum, minimum, where
from sk_covar._kernels.linear import decay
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


@part
def power_news(e: Any, squared: bool) -> tuple[Any, Any, Any]:
    """Return the gain and the loss to a power, and the size of that news' derivative in ``e``."""
    size = e * e if squared else abs(e)
    slope = 2.0 * abs(e) if squared else like(1.0, e)
    return where(e > 0.0, size, 0.0), where(e < 0.0, size, 0.0), slope


@part
def power_step(state: Any, e: Any, coef: Any, squared: bool) -> Any:
    """Take ``sigma`` or its square past ``e``."""
    news = fma(where(e > 0.0, coef[1], coef[2]), e * e if squared else abs(e), coef[0])
    return fma(coef[3], state, news)


@part
def slopes_step(d: Any, carry: Any, news_a: Any, news_b: Any, state: Any) -> tuple[Any, ...]:
    """Take the state's derivatives in the five coefficients one period on."""
    first = fma(carry, d[0], 1.0), fma(carry, d[1], news_a), fma(carry, d[2], news_b)
    return (*first, fma(carry, d[3], state), fma(carry, d[4], 1e-100))  # a denormal is slow


@part
def add_score(g: Any, score: Any, d: Any) -> tuple[Any, ...]:
    """Add to the gradient ``g`` in those coefficients a period's ``score`` in the state."""
    first = fma(score, d[0], g[0]), fma(score, d[1], g[1]), fma(score, d[2], g[2])
    return (*first, fma(score, d[3], g[3]), fma(score, d[4], g[4]))


@kernel
def power_recursion(
    e: FloatArray, spill: FloatArray, coef: FloatArray, squared: bool, out: FloatArray
) -> None:
    """The state is ``sigma`` or its square; the news are gains and losses to the same power."""
    n = e.size
    omega, a, b, beta = coef[0], coef[1], coef[2], coef[3]
    gains, losses, state, carry, reaction = out[0], out[1], out[STATE], out[CARRY], out[REACTION]
    to_log, sigma, log_sigma, z = out[TO_LOG], out[SIGMA], out[LOG_SIGMA], out[Z]
    for t in range(n):
        gains[t], losses[t], slope = power_news(e[t], squared)
        reaction[t] = where(e[t] > 0.0, a, -b) * slope
    for t in range(n):
        z[t], carry[t] = omega + spill[t] + a * gains[t] + b * losses[t], beta
    decay(z, beta, coef[4], state)
    for t in range(n + 1):
        sigma[t] = math.sqrt(state[t]) if squared else state[t]
        log_sigma[t] = log(sigma[t])
    for t in range(n):
        inverse = 1 / sigma[t]
        z[t] = e[t] * inverse
        to_log[t] = 0.5 * inverse * inverse if squared else inverse
    to_log[n] = (0.5 if squared else 1.0) / state[n]


@part
def held(state: Any, floor: float) -> tuple[Any, Any, Any]:
    """Return a log-variance within its limits, its ``1 / sigma``, and 1 unless a limit holds."""
    passed = where((state > floor) & (state < MAX_LOG_VARIANCE), 1.0, 0.0)
    state = minimum(maximum(state, floor), MAX_LOG_VARIANCE)
    return state, exp(-0.5 * state), passed


@part
def log_step(
    inverse: Any, e: Any, calm: Any, a: Any, b: Any, beta: Any, floor: float
) -> tuple[Any, ...]:
    """Take the log-variance past ``e``, from ``1 / sigma`` and where a residual of zero would lead.

    The volatility would be exponential in a large residual. It exceeds what it would be after a
    residual of zero by at most ``|e|``, and news that lowers it turns back at ``MAX_CALMING``.
    Returns the three of :func:`held`, the news, and the derivatives in the state and in ``e``.
    Those are of the next state before any limit, which the third scales.
    """
    slope, z = where(e > 0.0, b + a, b - a), e * inverse
    size, carry, reaction = abs(z), beta - 0.5 * slope * z, slope * inverse
    state = fma(slope * e, inverse, calm)
    turned = (size > MAX_CALMING) & (slope * z < 0.0)
    if any_of(turned):
        size = where(turned, 2 * MAX_CALMING - size, size)
        state = where(turned, calm - abs(slope) * size, state)
        carry, reaction = (
            where(turned, 2.0 * beta - carry, carry),
            where(turned, -reaction, reaction),
        )
    inverse, calm_sigma, passed = exp(-0.5 * state), exp(0.5 * calm), like(1.0, z)
    highest = calm_sigma + abs(e)
    capped = inverse * highest < 1 - 1e-12
    if any_of(capped):
        state = where(capped, 2.0 * log(highest), state)
        inverse = where(capped, 1.0 / highest, inverse)
        passed = where(capped, calm_sigma / highest, passed)
        size, carry = where(capped, 0.0, size), where(capped, beta, carry)
        reaction = where(capped, where(e > 0.0, 2.0, -2.0) / calm_sigma, reaction)
    outside = (state < floor) | (state > MAX_LOG_VARIANCE)
    if any_of(outside):
        state, limit, inside = held(state, floor)
        inverse, passed = where(outside, limit, inverse), where(outside, inside, passed)
    return state, inverse, passed, size, carry, reaction


@kernel
def log_recursion(
    e: FloatArray, spill: FloatArray, coef: FloatArray, floor: float, out: FloatArray
) -> None:
    """The state is ``log(sigma**2)``, kept above ``floor``; the news are ``|z|`` and ``z``."""
    n = e.size
    omega, a, b, beta = coef[0], coef[1], coef[2], coef[3]
    state, inverse, passed = held(coef[4], floor)
    for t in range(n + 1):
        out[STATE, t], out[SIGMA, t], out[LOG_SIGMA, t] = state, 1 / inverse, 0.5 * state
        out[TO_LOG, t] = 0.5 * passed
        if t == n:
            break
        out[Z, t], calm, before = e[t] * inverse, omega + spill[t] + beta * state, passed
        state, inverse, passed, size, carry, reaction = log_step(
            inverse, e[t], calm, a, b, beta, floor
        )
        out[NEWS_A, t], out[NEWS_B, t] = size, size if e[t] > 0 else -size
        out[CARRY, t], out[REACTION, t] = carry * before, reaction


@kernel
def backpropagate(
    path: FloatArray, weights: FloatArray, slope: FloatArray, forcing: FloatArray
) -> tuple[float, ...]:
    """Return the gradient in ``coef`` of ``sum(weights * (log f(z) - log(sigma)))``.

    ``slope`` is the derivative of ``log f``. One backward pass serves all coefficients;
    ``forcing[t]`` becomes the derivative in anything added to ``s[t + 1]``.
    """
    later = by_omega = by_a = by_b = by_beta = 0.0
    for t in range(forcing.size - 1, -1, -1):
        forcing[t] = later
        by_omega, by_beta = by_omega + later, fma(later, path[STATE, t], by_beta)
        by_a, by_b = fma(later, path[NEWS_A, t], by_a), fma(later, path[NEWS_B, t], by_b)
        own = -weights[t] * fma(path[Z, t], slope[t], 1.0) * path[TO_LOG, t]
        later = fma(path[CARRY, t], later, own)
    return by_omega, by_a, by_b, by_beta, later
