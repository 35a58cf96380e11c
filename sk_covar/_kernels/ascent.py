"""Quasi-Newton ascents under bounds, which ask their caller for each evaluation.

A compiled function cannot be cached if it takes another as an argument. So the ascents keep their
state in arrays, and each turn takes one batch of values and names the next.
"""

import math

from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import maximum, minimum
from sk_covar._utils.typing import FloatArray, IntArray

X, GRADIENT, STEP, TRIAL = range(4)  # the rows of a climb's vectors
#: Its scalars. While ``SCORING`` counts down, each step uses the information and not the last
#: steps.
STATUS, BUDGET, VALUE, GAIN, LENGTH, STEPS, MILESTONE, RESTARTED, SCORING, N_SCALARS = range(10)
#: A climb that is probing tests a kink.
STARTING, CLIMBING, PROBING, CONVERGED, STUCK = range(5)
#: Gains in log-likelihood: below the first the ascent is done, below the second a stall harmless.
FINAL_GAIN, STALL_GAIN = 1e-8, 1e-3
_CRAWL_STEPS = 25  # so many steps that gain a harmless amount in all are a crawl along a flat ridge
_STALLED = -1
#: Each climb's vectors, scalars and Hessian; the bounds, scratch space, and who is in each lane.
State = tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray, IntArray]
#: Scratch space is a square matrix and then so many rows.
SCRATCH_ROWS = 4
_LOW, _HIGH, _FIXED, _MOVE = range(-SCRATCH_ROWS, 0)


@part
def _solve(system: FloatArray, k: int) -> None:
    """Solve in place for the row ``_MOVE``, from a positive definite upper triangle."""
    for j in range(k):
        for i in range(j + 1, k):
            factor = system[j, i] / system[j, j]
            for column in range(i, k if factor else i):
                system[i, column] -= factor * system[j, column]
            system[_MOVE, i] -= factor * system[_MOVE, j]
    for j in range(k - 1, -1, -1):
        total = system[_MOVE, j]
        for i in range(j + 1, k):
            total -= system[j, i] * system[_MOVE, i]
        system[_MOVE, j] = total / system[j, j]


@part
def bounded_step(hessian: FloatArray, v: FloatArray, box: FloatArray, s: FloatArray) -> float:
    """Maximise ``gradient @ d - d @ hessian @ d / 2`` with ``x + d`` in the box; return the slope.

    An active-set method: move towards the maximum over the free variables, fix the first that
    meets a bound, and free one that pulls away from its bound. ``s`` is scratch space.
    """
    k, at_top, gain = v.shape[1], False, 0.0
    for i in range(k):
        low, high, v[STEP, i] = box[0, i] - v[X, i], box[1, i] - v[X, i], 0.0
        s[_LOW, i], s[_HIGH, i] = low, high
        s[_FIXED, i] = high <= 0 if v[GRADIENT, i] > 0 else low >= 0
    for _ in range(10 * k):
        release, strongest = -1, 0.0
        for i in range(k):
            slope = v[GRADIENT, i]
            for j in range(k):
                slope -= hessian[i, j] * v[STEP, j]
                s[i, j] = 1.0 * (i == j) if s[_FIXED, i] + s[_FIXED, j] else hessian[i, j]
            s[_MOVE, i] = 0.0 if s[_FIXED, i] else slope
            inward = s[_FIXED, i] * (slope if v[STEP, i] <= s[_LOW, i] else -slope)
            if (box[0, i] < box[1, i]) & (inward > strongest):
                release, strongest = i, inward
        if at_top:
            if release < 0:
                break
            s[_FIXED, release], at_top = 0.0, False
            continue
        _solve(s, k)
        length, blocker = 1.0, -1
        for i in range(k):
            room = s[_HIGH if s[_MOVE, i] > 0 else _LOW, i] - v[STEP, i]
            if abs(s[_MOVE, i]) * length > abs(room):
                length, blocker = room / s[_MOVE, i], i
        gain, at_top = 0.0, blocker < 0
        for i in range(k):
            v[STEP, i] += length * s[_MOVE, i]
            if i == blocker:
                v[STEP, i], s[_FIXED, i] = s[_HIGH if s[_MOVE, i] > 0 else _LOW, i], 1.0
            gain += v[STEP, i] * v[GRADIENT, i]
    return gain


@part
def _bfgs_update(hessian: FloatArray, v: FloatArray, gradient: FloatArray, s: FloatArray) -> None:
    """Learn from the move to the trial, damped as in Powell (1978) to stay positive definite."""
    k, expected, found = v.shape[1], 0.0, 0.0
    for i in range(k):
        image = 0.0
        for j in range(k):
            image += hessian[i, j] * (v[TRIAL, j] - v[X, j])
        step, s[0, i], s[1, i] = v[TRIAL, i] - v[X, i], image, v[GRADIENT, i] - gradient[i]
        expected, found = expected + image * step, found + s[1, i] * step
    share = 1.0 if found >= 0.2 * expected else 0.8 * expected / (expected - found)
    found = share * found + (1.0 - share) * expected
    for i in range(k):
        s[1, i] = (share * s[1, i] + (1.0 - share) * s[0, i]) / math.sqrt(found)
        s[0, i] /= math.sqrt(expected)
    for i in range(k if expected > 0 else 0):
        for j in range(k):
            hessian[i, j] += s[1, i] * s[1, j] - s[0, i] * s[0, j]


@part
def _after_stall(c: FloatArray) -> int:
    """At a kink, or with a stale Hessian, start afresh, unless that was just tried."""
    c[LENGTH] = 0.0
    if c[VALUE] >= c[RESTARTED] + STALL_GAIN:
        return STARTING
    c[LENGTH] = 1e-3
    return CONVERGED if abs(c[GAIN]) < STALL_GAIN else PROBING if c[GAIN] < math.inf else STUCK


@part
def _is_scoring(c: FloatArray) -> bool:
    return (c[STATUS] == STARTING) | (c[SCORING] > 0)


@part
def _receive(
    v: FloatArray,
    c: FloatArray,
    hessian: FloatArray,
    found: FloatArray,
    box: FloatArray,
    scratch: FloatArray,
) -> int:
    """Take what was found at the trial point; set the next length, and return the status."""
    k, length, size, along = v.shape[1], c[LENGTH], 0.0, 0.0
    gradient, value, scoring = found[k], found[k + 1, 0], _is_scoring(c)
    for i in range(k):
        size, along = size + abs(gradient[i]), along + gradient[i] * v[STEP, i]
    # A gradient too large to square means that a recursion has exploded.
    sound = (abs(value) < math.inf) & (size < 1e50)
    if c[STATUS] == PROBING:  # at a kink the slope changes sign; a wrong gradient's does not
        return CONVERGED if sound & (along <= 0) else STUCK
    if c[STATUS] == STARTING:
        if not sound:
            return STUCK
        c[RESTARTED], c[LENGTH] = value, 1.0
    else:
        rise, expected = value - c[VALUE] if sound else -math.inf, length * c[GAIN]
        # Where a parabola would peak. On a curved ridge the next step fares like this one.
        factor = 0.5 * expected / maximum(expected - rise, expected / 6.0)
        if rise < 1e-4 * expected:
            length = c[LENGTH] = length * maximum(factor, 0.1)
            hopeful = (length * c[GAIN] > FINAL_GAIN / 10) & (length > 1e-12)
            return CLIMBING if hopeful else _STALLED
        c[LENGTH], c[STEPS] = minimum(length * maximum(factor, 1.0), 1.0), c[STEPS] + 1.0
        if not scoring:
            _bfgs_update(hessian, v, gradient, scratch)
    for i in range(k):
        v[X, i], v[GRADIENT, i] = v[TRIAL, i], gradient[i]
        for j in range(k if scoring else 0):
            hessian[i, j] = found[i, j] + (i == j) * (1e-8 * found[i, j] + 1e-2)
    c[VALUE] = value
    if c[STEPS] >= _CRAWL_STEPS:
        if value < c[MILESTONE] + STALL_GAIN:
            return CONVERGED
        c[MILESTONE], c[STEPS] = value, 0.0
    c[GAIN] = bounded_step(hessian, v, box, scratch)
    if (c[GAIN] >= 0) & (c[GAIN] < math.inf):
        return CONVERGED if c[GAIN] < FINAL_GAIN else CLIMBING
    return _STALLED


@kernel
def take_turns(
    slack: float, state: State, trials: FloatArray, results: FloatArray
) -> tuple[int, bool]:
    """Give the climbs in the lanes, the ``riders``, their results, and put the next in turn there.

    A rider has a lane of ``trials``, and one of ``results``, whose rows are its information, its
    gradient, and its value. A rider of -1 is none. A climb whose next step promises less than
    ``slack`` rests. Returns how many there are, and whether one needs
    the information.
    """
    vectors, scalars, hessians, box, scratch, riders = state
    n, k, last = scalars.shape[0], trials.shape[0], -1
    for lane in range(riders.size):
        if riders[lane] < 0:
            break
        last, riders[lane] = riders[lane], -1
        c = scalars[last]
        status = _receive(vectors[last], c, hessians[last], results[:, :, lane], box, scratch)
        c[STATUS] = _after_stall(c) if status == _STALLED else status
        c[BUDGET], c[SCORING] = c[BUDGET] - 1.0, c[SCORING] - 1.0
    count, informed = 0, False
    for turn in range(n):
        rider = (last + 1 + turn) % n
        v, c = vectors[rider], scalars[rider]
        resting = (c[STATUS] == CLIMBING) & (c[GAIN] < slack)
        if (c[STATUS] < CONVERGED) & (c[BUDGET] > 0) & (count < riders.size) & ~resting:
            for i in range(k):
                trial = v[X, i] + c[LENGTH] * v[STEP, i] if c[LENGTH] else v[X, i]
                v[TRIAL, i] = trial = minimum(maximum(trial, box[0, i]), box[1, i])
                for lane in range(count, riders.size):  # idle lanes need harmless numbers too
                    trials[i, lane] = trial
            riders[count], count, informed = rider, count + 1, informed | _is_scoring(c)
    return count, informed
