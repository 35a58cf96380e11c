"""The passes of a Markov-switching GARCH model through the returns, and the Viterbi path.

``work`` holds, for each regime, the rows named below, with a column per period and one more. A row
that is not ``counted`` drives the recursions, and says nothing of the regime. A regime's ``kind``
is its power, family and skewness, and whether the returns have a mean.
"""

from typing import Any

import numpy as np

from sk_covar._kernels.chain import MOVES, START
from sk_covar._kernels.densities import GED, NORMAL, STUDENT, Shape, density
from sk_covar._kernels.elementary import exp, inverse_root, log
from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import fma, like, maximum, where
from sk_covar._kernels.variance import (
    add_score,
    held,
    log_step,
    power_news,
    power_step,
    slopes_step,
)
from sk_covar._utils.typing import BoolArray, FloatArray, IntArray

#: The probabilities and the densities are each up to a factor that the regimes share.
STATE, PREDICTED, DENSITY = range(3)
#: ``1 / sigma``, until the smoother puts its probabilities there.
INVERSE = SMOOTHED = 3
#: The log-density's derivatives, and the next state's as in :mod:`sk_covar._kernels.variance`.
BY_STATE, BY_NU, BY_XI, BY_MEAN, NEWS, CARRY, REACTION, N_ROWS = range(4, 12)
_RESCALE_EVERY = 8  # a row shrinks the probabilities by no more than 1e-30


@part
def run_recursion(
    y: FloatArray, kind: tuple[int, ...], mean: Any, coef: tuple[Any, ...], floor: float, rows: Any
) -> None:
    """Run a regime's recursion; for now ``BY_STATE`` gets the derivative of ``log(sigma)``."""
    power, centred = kind[0], kind[3]
    omega, a, b, beta, state = coef
    if power:
        for t in range(y.size):
            e, rows[STATE, t] = y[t] - mean, state
            rows[INVERSE, t] = inverse_root(state) if power == 2 else 1.0 / state
            state = power_step(state, e, coef, power == 2)
            if centred:
                rows[REACTION, t] = power_news(e, power == 2)[2] * where(e > 0.0, a, -b)
    else:
        state, inverse, passed = held(state, floor)
        for t in range(y.size):
            rows[STATE, t], rows[INVERSE, t], rows[BY_STATE, t] = state, inverse, 0.5 * passed
            step = log_step(inverse, y[t] - mean, fma(beta, state, omega), a, b, beta, floor)
            rows[NEWS, t], rows[CARRY, t] = step[3], step[4] * passed
            state, inverse, passed = step[0], step[1], step[2]
            if centred:
                rows[REACTION, t] = step[5]
    rows[STATE, y.size] = state


@part
def _run_density(
    y: FloatArray, kind: tuple[int, ...], mean: Any, shape: Shape, scored: bool, rows: Any
) -> None:
    power, family, skewed, centred = kind
    for t in range(y.size):
        inverse = rows[INVERSE, t]
        z = (y[t] - mean) * inverse
        rows[DENSITY, t], slope, by_nu, by_xi = density(family, skewed > 0, z, shape)
        if scored:
            to_log = (
                0.5 * inverse * inverse if power == 2 else inverse if power else rows[BY_STATE, t]
            )
            rows[BY_STATE, t] = -fma(z, slope, 1.0) * to_log
            if family != NORMAL:
                rows[BY_NU, t] = by_nu
            if skewed:
                rows[BY_XI, t] = by_xi
            if centred:
                rows[BY_MEAN, t] = -slope * inverse


@part
def run_density(
    y: FloatArray, kind: tuple[int, ...], mean: Any, shape: Shape, scored: bool, rows: Any
) -> None:
    """Give ``DENSITY`` the innovation's logarithm, and if ``scored`` find its derivatives."""
    power, family, skewed, centred = kind
    if family == NORMAL:  # a loop for one family keeps its numbers in registers
        _run_density(y, (power, NORMAL, skewed, centred), mean, shape, scored, rows)
    elif family == STUDENT:
        _run_density(y, (power, STUDENT, skewed, centred), mean, shape, scored, rows)
    else:
        _run_density(y, (power, GED, skewed, centred), mean, shape, scored, rows)


@part
def hamilton(k: int, counted: BoolArray, chain: Any, work: Any) -> Any:
    """Run Hamilton's filter, and return the log-likelihood.

    Densities are taken relative to the largest of their row, so that none can underflow them all.
    The probabilities are left to shrink, so that a row need not wait for a division.
    """
    n, value = counted.size, like(0.0, chain[START, 0, 0])
    for i in range(k):
        work[i, PREDICTED, 0] = chain[START, 0, i]
    for t in range(n):
        top, work[0, DENSITY, t] = work[0, DENSITY, t], work[0, INVERSE, t]
        for i in range(1, k):
            gap = work[i, DENSITY, t] - top
            top, ratio = maximum(work[i, DENSITY, t], top), exp(maximum(-abs(gap), -200.0))
            work[i, DENSITY, t] = where(gap > 0.0, 1.0, ratio) * work[i, INVERSE, t]
            for j in range(i):
                work[j, DENSITY, t] *= where(gap > 0.0, ratio, 1.0)
        if counted[t]:
            value += top
        else:
            for i in range(k):
                work[i, DENSITY, t] = like(1.0, top)
        if (t % _RESCALE_EVERY == 0) | (t == n - 1):
            mass = like(0.0, value)
            for i in range(k):
                mass = fma(work[i, PREDICTED, t], work[i, DENSITY, t], mass)
            value, scale = value + log(mass), 1.0 / mass
            for i in range(k):
                work[i, DENSITY, t] *= scale
        for j in range(k):
            reached = like(0.0, value)
            for i in range(k):
                step = work[i, DENSITY, t] * chain[MOVES, i, j]
                reached = fma(work[i, PREDICTED, t], step, reached)
            work[j, PREDICTED, t + 1] = reached
    return value


@part
def smooth(k: int, chain: Any, work: Any, by_chain: Any) -> None:
    """Find the smoothed probabilities, and the gradient in the moves and the start."""
    n, later = work.shape[2] - 1, by_chain[START]
    for i in range(k):
        later[n % 2, i] = like(1.0, later[0, 0])
        for j in range(k):
            by_chain[MOVES, i, j] = like(0.0, later[0, 0])
    for t in range(n - 1, -1, -1):
        now = t & 1
        for i in range(k):
            filtered = work[i, PREDICTED, t] * work[i, DENSITY, t]
            ahead = like(0.0, filtered)
            for j in range(k):
                ahead = fma(chain[MOVES, i, j], later[1 - now, j], ahead)
                by_chain[MOVES, i, j] = fma(filtered, later[1 - now, j], by_chain[MOVES, i, j])
            work[i, SMOOTHED, t], later[now, i] = filtered * ahead, work[i, DENSITY, t] * ahead


@part
def sum_scores(
    y: FloatArray,
    counted: BoolArray,
    span: tuple[int, int],
    kind: tuple[int, ...],
    own: Any,
    rows: Any,
) -> tuple[Any, ...]:
    """Return a span of rows' gradient in a regime's five coefficients, its mean, ``nu`` and ``xi``.

    ``own`` carries the state's derivatives in the first six from span to span. Its next two entries
    are ``beta`` and the mean.
    """
    power, family, skewed, centred = kind
    d, d5, carry, mean = (own[0], own[1], own[2], own[3], own[4]), own[5], own[6], own[7]
    g5 = by_nu = by_xi = like(0.0, mean)
    g = g5, g5, g5, g5, g5
    for t in range(span[0], span[1]):
        if counted[t]:
            weight = rows[SMOOTHED, t]
            score = weight * rows[BY_STATE, t]
            g = add_score(g, score, d)
            if family != NORMAL:
                by_nu = fma(weight, rows[BY_NU, t], by_nu)
            if skewed:
                by_xi = fma(weight, rows[BY_XI, t], by_xi)
            if centred:
                g5 = fma(score, d5, fma(weight, rows[BY_MEAN, t], g5))
        if power:
            first, second, _ = power_news(y[t] - mean, power == 2)
        else:
            first, carry = rows[NEWS, t], rows[CARRY, t]
            second = where(mean < y[t], first, -first)
        d = slopes_step(d, carry, first, second, rows[STATE, t])
        if centred:
            d5 = fma(carry, d5, -rows[REACTION, t])
    own[0], own[1], own[2], own[3], own[4], own[5] = (*d, d5)
    return (*g, g5, by_nu, by_xi)


@kernel
def viterbi(log_density: FloatArray, log_transition: FloatArray, log_start: FloatArray) -> IntArray:
    """Return the most probable sequence of regimes."""
    k, n = log_density.shape
    best, source = np.empty((n, k)), np.zeros((n, k), np.int64)
    for t in range(n):
        for j in range(k):
            best[t, j] = -np.inf if t else log_start[j]
            for i in range(k if t else 0):
                if best[t - 1, i] + log_transition[i, j] > best[t, j]:
                    best[t, j], source[t, j] = best[t - 1, i] + log_transition[i, j], i
            best[t, j] += log_density[j, t]
    path = np.empty(n, np.int64)
    path[n - 1] = best[n - 1].argmax()
    for t in range(n - 1, 0, -1):
        path[t - 1] = source[t, path[t]]
    return path
