"""The FZ0 loss of the models of Patton, Ziegel and Chen (2017), for many candidates at once.

A recursion is serial in time but not across candidates, so they run ``WIDTH`` at a time. ``theta``
has a row per parameter, and its columns are split into blocks of that width. Each kernel also
writes the last block's first path into ``path``, which has a column per row and one more.
Everything is in losses: ``v`` is the VaR, ``e`` the ES, and a hit is ``loss > v``. The last rows of
``theta`` weigh the covariates ``exog``, a row each, which add to the first intercept.
"""

import math
from typing import Any

import numpy as np

from sk_covar._kernels.elementary import exp, inverse_root, log
from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import any_of, first_of, fma, like, maximum, minimum, viewer, where
from sk_covar._utils.typing import FloatArray

#: Several registers' worth, so that while one waits for a result the others work.
WIDTH = 32
_blocks_of = viewer(WIDTH)
#: Forecasts are held between these multiples of the root mean square.
LOWEST, HIGHEST = 1e-3, 1e3
#: The ES is held at least this many times the VaR.
MIN_RATIO = 1.001
#: A hit may always multiply a one-factor VaR by this much.
MAX_JUMP = 2.0
_LOG_EVERY = 32  # so many factors between LOWEST**2 and HIGHEST**2 cannot overflow


@part
def _intercept(theta: Any, block: int, exog: FloatArray, t: int) -> Any:
    intercept, count = theta[0, block], exog.shape[0]
    for j in range(count):
        intercept = fma(theta[theta.shape[0] - count + j, block], exog[j, t], intercept)
    return intercept


@kernel
def log_factor(
    thetas: FloatArray,
    exog: FloatArray,
    log_loss: FloatArray,
    log_size: FloatArray,
    start: float,
    path: FloatArray,
    results: FloatArray,
) -> None:
    """``k' = omega + beta k + jump hit loss / v + delta log_size``, with ``k = log(v)``.

    That is exponential in a large loss, so a hit raises the VaR at most to the loss, or
    ``MAX_JUMP`` times if that is more. The results are the means of ``log(v)`` and of
    ``hit (loss / v - 1)``, a row each.
    """
    theta, out, n = _blocks_of(thetas), _blocks_of(results), log_loss.size
    for block in range(theta.shape[1]):
        beta = theta[1, block]
        k, total, excess = like(start, beta), like(0.0, beta), like(0.0, beta)
        for t in range(n):
            path[0, t], total = first_of(k), total + k
            hit, drift = k < log_loss[t], _intercept(theta, block, exog, t)
            following = fma(beta, k, fma(theta[3, block], log_size[t], drift))
            if any_of(hit):  # only then is an exponential needed
                ratio = exp(log_loss[t] - k)
                room = maximum(log_loss[t] - following, math.log(MAX_JUMP))
                excess += where(hit, ratio - 1.0, 0.0)
                following += where(hit, minimum(theta[2, block] * ratio, room), 0.0)
            k = minimum(maximum(following, math.log(LOWEST)), math.log(HIGHEST))
        path[0, n], out[0, block], out[1, block] = first_of(k), total / n, excess / n


@kernel
def square_factor(
    thetas: FloatArray,
    exog: FloatArray,
    loss: FloatArray,
    start: float,
    path: FloatArray,
    results: FloatArray,
) -> None:
    """``h' = omega + beta h + gamma loss**2``, with ``h = v**2``; results as :func:`log_factor`."""
    theta, out, n = _blocks_of(thetas), _blocks_of(results), loss.size
    for block in range(theta.shape[1]):
        beta = theta[1, block]
        h, total, excess, product = (
            like(start, beta),
            like(0.0, beta),
            like(0.0, beta),
            like(1.0, beta),
        )
        for t in range(n):
            path[0, t], product = first_of(h), product * h
            if any_of(h < loss[t] * abs(loss[t])):
                excess += maximum(fma(loss[t], inverse_root(h), -1.0), 0.0)
            news = fma(theta[2, block], loss[t] * loss[t], _intercept(theta, block, exog, t))
            h = minimum(maximum(fma(beta, h, news), LOWEST**2), HIGHEST**2)
            if (t % _LOG_EVERY == 0) | (t == n - 1):
                total, product = total + log(product), like(1.0, beta)
        path[0, n], out[0, block], out[1, block] = first_of(h), total / (2 * n), excess / n


@kernel
def two_factor(
    thetas: FloatArray,
    exog: FloatArray,
    loss: FloatArray,
    alpha: float,
    start: tuple[float, float],
    path: FloatArray,
    results: FloatArray,
) -> None:
    """``v' = w + b v + a_v v (hit - alpha) + a_e (hit loss / alpha - e)``, and ``e'`` alike.

    The covariates add to ``e`` too, in the ratio of the start. A step out of ``e > v > 0`` is
    pulled back to the edge. The results are the mean loss and the summed distance pulled.
    """
    theta, out, n = _blocks_of(thetas), _blocks_of(results), loss.size
    for block in range(theta.shape[1]):
        w, zero = theta[:, block], like(0.0, theta[0, 0])
        v, e, total, pulled, product = zero + start[0], zero + start[1], zero, zero, zero + 1.0
        for t in range(n):
            path[0, t], path[1, t], w_v, w_e = first_of(v), first_of(e), w[0], w[4]
            if exog.shape[0]:
                w_v = _intercept(theta, block, exog, t)
                w_e = fma(start[1] / start[0], w_v - w[0], w_e)
            hit, scaled = v < loss[t], loss[t] / alpha
            total, product = total + where(hit, scaled + v * (1 - 1 / alpha), v) / e, product * e
            news_v, news_e = v * where(hit, 1 - alpha, -alpha), where(hit, scaled, 0.0) - e
            raw_v = fma(w[3], news_e, fma(w[2], news_v, fma(w[1], v, w_v)))
            raw_e = fma(w[7], news_e, fma(w[6], news_v, fma(w[5], e, w_e)))
            v = minimum(maximum(raw_v, LOWEST), HIGHEST)
            e = minimum(maximum(raw_e, MIN_RATIO * v), 2 * HIGHEST)
            pulled += abs(v - raw_v) + abs(e - raw_e)
            if (t % _LOG_EVERY == 0) | (t == n - 1):
                total, product = total + log(product), zero + 1.0
        path[0, n], path[1, n] = first_of(v), first_of(e)
        out[0, block], out[1, block] = total / n - 1.0, pulled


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
