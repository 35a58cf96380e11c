"""The FZ0 loss of the models of Patton, Ziegel and Chen (2017), for many candidates at once.

A recursion is serial in time but not across candidates, so they go in the inner loop, ``LANES``
at a time. ``theta`` has a row per parameter and a multiple of ``LANES`` columns. Each kernel also
writes the last block's first path into ``path``, which has a column per row and one more.
Everything is in losses: ``v`` is the VaR, ``e`` the ES, and a hit is ``loss > v``. The last
rows of ``theta`` weigh the covariates ``exog``, a row each, which add to the first intercept.
"""

import math

import numpy as np

from sk_covar._kernels.elementary import exp, log
from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import fma
from sk_covar._utils.typing import FloatArray

LANES = 64
#: Forecasts are held between these multiples of the root mean square.
LOWEST, HIGHEST = 1e-3, 1e3
#: The ES is held at least this many times the VaR.
MIN_RATIO = 1.001
#: A hit may always multiply a one-factor VaR by this much.
MAX_JUMP = 2.0
# The rows of a block's work space. One flat array with constant offsets shows the compiler that
# they do not overlap.
_R0, _R1, _R2, _R3, _R4, _R5, _R6, _R7, _STATE, _ES, _SUM, _EXCESS, _PRODUCT, _BASE = range(
    0, 14 * LANES, LANES
)
_SIZE = 14 * LANES
_LOG_EVERY = 32  # so many factors between LOWEST**2 and HIGHEST**2 cannot overflow


@kernel
def _load(theta: FloatArray, count: int, first: int, v: float, e: float) -> FloatArray:
    work = np.empty(_SIZE)
    for i in range(LANES):
        for row in range(count):
            work[row * LANES + i] = theta[row, first + i]
        work[_STATE + i], work[_ES + i], work[_BASE + i] = v, e, theta[0, first + i]
        work[_SUM + i], work[_EXCESS + i], work[_PRODUCT + i] = 0.0, 0.0, 1.0
    return work


@part
def _shift_intercept(
    w: FloatArray, theta: FloatArray, first: int, exog: FloatArray, t: int
) -> None:
    for j in range(exog.shape[0]):
        weights, value = theta[theta.shape[0] - exog.shape[0] + j, first:], exog[j, t]
        source = _R0 if j else _BASE
        for i in range(LANES):
            w[_R0 + i] = fma(weights[i], value, w[source + i])


@kernel
def log_factor(
    theta: FloatArray,
    exog: FloatArray,
    log_loss: FloatArray,
    log_size: FloatArray,
    start: float,
    path: FloatArray,
) -> FloatArray:
    """``k' = omega + beta k + jump hit loss / v + delta log_size``, with ``k = log(v)``.

    That is exponential in a large loss, so a hit raises the VaR at most to the loss, or
    ``MAX_JUMP`` times if that is more. Returns the means of ``log(v)`` and of
    ``hit (loss / v - 1)``, a row each.
    """
    n, low, high = log_loss.size, math.log(LOWEST), math.log(HIGHEST)
    most = math.log(MAX_JUMP)
    out = np.empty((2, theta.shape[1]))
    for first in range(0, theta.shape[1], LANES):
        w = _load(theta, 4, first, start, 0.0)
        hits = 1
        for t in range(n):
            path[0, t] = w[_STATE]
            _shift_intercept(w, theta, first, exog, t)
            observed, size, following = log_loss[t], log_size[t], log_loss[min(t + 1, n - 1)]
            if hits:  # only then is an exponential needed
                for i in range(LANES):
                    hit = observed > w[_STATE + i]
                    ratio = exp(observed - w[_STATE + i])
                    w[_EXCESS + i] += ratio - 1 if hit else 0.0
                    calm = fma(w[_R1 + i], w[_STATE + i], fma(w[_R3 + i], size, w[_R0 + i]))
                    room, rise = observed - calm, w[_R2 + i] * ratio
                    room = room if room > most else most
                    w[_ES + i] = (rise if rise < room else room) if hit else 0.0
            hits = 0
            for i in range(LANES):
                k = w[_STATE + i]
                w[_SUM + i] += k
                k = fma(w[_R1 + i], k, fma(w[_R3 + i], size, w[_R0 + i] + w[_ES + i]))
                k = k if k > low else low
                w[_STATE + i] = k = k if k < high else high
                w[_ES + i] = 0.0
                hits |= following > k
        path[0, n] = w[_STATE]
        for i in range(LANES):
            out[0, first + i], out[1, first + i] = w[_SUM + i] / n, w[_EXCESS + i] / n
    return out


@kernel
def square_factor(
    theta: FloatArray, exog: FloatArray, loss: FloatArray, start: float, path: FloatArray
) -> FloatArray:
    """``h' = omega + beta h + gamma loss**2``, with ``h = v**2``; returns as :func:`log_factor`."""
    n = loss.size
    out = np.empty((2, theta.shape[1]))
    for first in range(0, theta.shape[1], LANES):
        w = _load(theta, 3, first, start, 0.0)
        hits = 1
        for t in range(n):
            path[0, t] = w[_STATE]
            _shift_intercept(w, theta, first, exog, t)
            observed, square = loss[t], loss[t] * loss[t]
            following = loss[min(t + 1, n - 1)] * abs(loss[min(t + 1, n - 1)])
            if hits:
                for i in range(LANES):
                    excess = observed / math.sqrt(w[_STATE + i]) - 1
                    w[_EXCESS + i] += excess if excess > 0 else 0.0
            hits = 0
            for i in range(LANES):
                h = w[_STATE + i]
                w[_PRODUCT + i] *= h
                h = w[_R0 + i] + w[_R2 + i] * square + w[_R1 + i] * h
                h = h if h > LOWEST**2 else LOWEST**2
                w[_STATE + i] = h = h if h < HIGHEST**2 else HIGHEST**2
                hits |= following > h
            if t % _LOG_EVERY == 0 or t == n - 1:
                for i in range(LANES):
                    w[_SUM + i] += log(w[_PRODUCT + i])
                    w[_PRODUCT + i] = 1.0
        path[0, n] = w[_STATE]
        for i in range(LANES):
            out[0, first + i], out[1, first + i] = w[_SUM + i] / (2 * n), w[_EXCESS + i] / n
    return out


@kernel
def two_factor(
    theta: FloatArray,
    exog: FloatArray,
    loss: FloatArray,
    alpha: float,
    start: FloatArray,
    path: FloatArray,
) -> FloatArray:
    """``v' = w + b v + a_v v (hit - alpha) + a_e (hit loss / alpha - e)``, and ``e'`` alike.

    The covariates add to ``e`` too, in the ratio of the start. A step out of ``e > v > 0`` is
    pulled back to the edge. Returns the mean loss and the summed distance pulled, a row each.
    """
    n, ratio = loss.size, start[1] / start[0]
    out = np.empty((2, theta.shape[1]))
    for first in range(0, theta.shape[1], LANES):
        w = _load(theta, 8, first, start[0], start[1])
        for t in range(n):
            path[0, t], path[1, t] = w[_STATE], w[_ES]
            if exog.shape[0]:
                _shift_intercept(w, theta, first, exog, t)
                for i in range(LANES):
                    w[_R4 + i] = fma(ratio, w[_R0 + i] - w[_BASE + i], theta[4, first + i])
            observed, scaled = loss[t], loss[t] / alpha
            for i in range(LANES):
                v, e = w[_STATE + i], w[_ES + i]
                hit = observed > v
                w[_SUM + i] += (scaled + v * (1 - 1 / alpha) if hit else v) / e
                w[_PRODUCT + i] *= e
                news_v, news_e = v * (1 - alpha if hit else -alpha), (scaled if hit else 0.0) - e
                raw_v = fma(w[_R2 + i], news_v, fma(w[_R1 + i], v, w[_R0 + i]))
                raw_e = fma(w[_R6 + i], news_v, fma(w[_R5 + i], e, w[_R4 + i]))
                raw_v, raw_e = fma(w[_R3 + i], news_e, raw_v), fma(w[_R7 + i], news_e, raw_e)
                v = raw_v if raw_v > LOWEST else LOWEST
                w[_STATE + i] = v = v if v < HIGHEST else HIGHEST
                e = raw_e if raw_e > MIN_RATIO * v else MIN_RATIO * v
                w[_ES + i] = e = e if e < 2 * HIGHEST else 2 * HIGHEST
                w[_EXCESS + i] += abs(v - raw_v) + abs(e - raw_e)
            if t % _LOG_EVERY == 0 or t == n - 1:
                for i in range(LANES):
                    w[_SUM + i] += log(w[_PRODUCT + i])
                    w[_PRODUCT + i] = 1.0
        path[0, n], path[1, n] = w[_STATE], w[_ES]
        for i in range(LANES):
            out[0, first + i], out[1, first + i] = w[_SUM + i] / n - 1, w[_EXCESS + i]
    return out


@kernel
def two_factor_gradient(
    theta: FloatArray, exog: FloatArray, loss: FloatArray, alpha: float, path: FloatArray
) -> FloatArray:
    """Differentiate the path of :func:`two_factor` at fixed hits; ``theta`` is the last axis."""
    out = np.zeros((loss.size + 1, 2, theta.size))
    for t in range(loss.size):
        v, e = path[0, t], path[1, t]
        hit = 1.0 if loss[t] > v else 0.0
        for side in range(2):
            first = 4 * side
            for j in range(theta.size):
                out[t + 1, side, j] = (
                    theta[first + 1] * out[t, side, j]
                    + theta[first + 2] * (hit - alpha) * out[t, 0, j]
                    - theta[first + 3] * out[t, 1, j]
                )
            out[t + 1, side, first] += 1
            out[t + 1, side, first + 1] += path[side, t]
            out[t + 1, side, first + 2] += v * (hit - alpha)
            out[t + 1, side, first + 3] += hit * loss[t] / alpha - e
            for j in range(exog.shape[0]):
                out[t + 1, side, 8 + j] += exog[j, t] * path[side, 0] / path[0, 0]
        for j in range(theta.size):
            if not LOWEST < path[0, t + 1] < HIGHEST:
                out[t + 1, 0, j] = 0.0
            if path[1, t + 1] <= MIN_RATIO * path[0, t + 1]:
                out[t + 1, 1, j] = MIN_RATIO * out[t + 1, 0, j]
            elif path[1, t + 1] >= 2 * HIGHEST:
                out[t + 1, 1, j] = 0.0
    return out
