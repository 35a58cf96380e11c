"""The Gaussian GARCH likelihood with no mean, the default filter of every model, in one pass."""

import math

from sk_covar._kernels.elementary import log
from sk_covar._kernels.jit import kernel
from sk_covar._kernels.lanes import fma, lanes_of, like
from sk_covar._kernels.parameters import NORMAL_MOMENTS, coefficients
from sk_covar._kernels.variance import power_news
from sk_covar._utils.typing import FloatArray

_BLOCK = 8  # so many states can be multiplied before a logarithm is taken
_INFORMATIVE_ROWS = 400  # the expected information moves slowly, so a sample of the rows serves


@kernel
def gaussian_likelihood(
    y: FloatArray,
    power: int,
    before: float,
    scratch: FloatArray,
    trials: FloatArray,
    informed: bool,
    results: FloatArray,
) -> None:
    """Fill ``results`` as the ascent takes them; ``scratch`` has room for 4 by 6 lanes."""
    x, out, table = lanes_of(trials), lanes_of(results), lanes_of(scratch)
    n, k, squared, zero = y.size, x.size, power == 2, like(0.0, x[0])
    gamma, beta = x[2] if k == 4 else zero, x[k - 1] if k > 2 else zero
    values = x[0], x[1], gamma, beta, zero + NORMAL_MOMENTS[0], zero + NORMAL_MOMENTS[1]
    for j in range(k):
        at = 3 if (j == 2) & (k == 3) else j
        move = zero + (at == 0), zero + (at == 1), zero + (at == 2), zero + (at == 3), zero, zero
        coef, slopes = coefficients(values, move, power, k == 4, k > 0, before)
        for c in range(5):
            table[j, c] = slopes[c]
        for i in range(k):
            out[j, i] = zero
    omega, a, b, beta, state = coef
    # The state's derivatives in the coefficients, and the likelihood's.
    d0, d1, d2, d3, d4 = zero, zero, zero, zero, zero + 1.0
    g0 = g1 = g2 = g3 = g4 = squares = logs = zero
    block = _BLOCK if n > _INFORMATIVE_ROWS else 1
    for first in range(0, n, block):
        for j in range(k if informed else 0):
            along = table[j, 0] * d0 + table[j, 1] * d1 + table[j, 2] * d2 + table[j, 3] * d3
            table[j, 5] = (along + table[j, 4] * d4) / (power * state)
            for i in range(j + 1):
                out[i, j] = out[j, i] = fma(2.0 * block * table[i, 5], table[j, 5], out[j, i])
        product = zero + 1.0
        for t in range(first, first + block if first + block < n else n):
            gain, loss, _ = power_news(y[t], squared)
            inverse = 1.0 / state
            square = y[t] * y[t] * (inverse if squared else inverse * inverse)
            score, squares, product = (
                fma(square, inverse, -inverse),
                squares + square,
                product * state,
            )
            g0, g1, g2 = fma(score, d0, g0), fma(score, d1, g1), fma(score, d2, g2)
            g3, g4 = fma(score, d3, g3), fma(score, d4, g4)
            d0, d1, d2 = fma(beta, d0, 1.0), fma(beta, d1, gain), fma(beta, d2, loss)
            d3, d4 = fma(beta, d3, state), fma(beta, d4, 1e-100)  # a denormal number is slow
            state = fma(beta, state, fma(a, gain, fma(b, loss, omega)))
        logs += log(product)
    for j in range(k):
        along = table[j, 0] * g0 + table[j, 1] * g1 + table[j, 2] * g2 + table[j, 3] * g3
        out[k, j] = (along + table[j, 4] * g4) / power
    out[k + 1, 0] = -0.5 * (squares + n * math.log(2 * math.pi)) - logs / power
