"""The Gaussian GARCH likelihood with no mean, the default filter of every model, in one pass."""

import math
from typing import Any

from sk_covar._kernels.elementary import log
from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import fma, lanes_of, like
from sk_covar._kernels.parameters import NORMAL_MOMENTS, coefficients
from sk_covar._kernels.variance import add_score, power_news, power_step, slopes_step
from sk_covar._utils.typing import FloatArray

_BLOCK = 8  # so many states can be multiplied before a logarithm is taken
_INFORMATIVE_ROWS = 400  # the expected information moves slowly, so a sample of the rows serves


@part
def _along(slopes: Any, by: Any) -> Any:
    """Chain derivatives in the coefficients with their ``slopes`` in a parameter."""
    total = slopes[0] * by[0] + slopes[1] * by[1] + slopes[2] * by[2] + slopes[3] * by[3]
    return total + slopes[4] * by[4]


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
    # The state's derivatives in the coefficients, and the likelihood's.
    d, g = (zero, zero, zero, zero, zero + 1.0), (zero, zero, zero, zero, zero)
    state, squares, logs, block = coef[4], zero, zero, _BLOCK if n > _INFORMATIVE_ROWS else 1
    for first in range(0, n, block):
        for j in range(k if informed else 0):
            table[j, 5] = _along(table[j], d) / (power * state)
            for i in range(j + 1):
                out[i, j] = out[j, i] = fma(2.0 * block * table[i, 5], table[j, 5], out[j, i])
        product = zero + 1.0
        for t in range(first, first + block if first + block < n else n):
            gain, loss, _ = power_news(y[t], squared)
            inverse = 1.0 / state
            square = y[t] * y[t] * (inverse if squared else inverse * inverse)
            g = add_score(g, fma(square, inverse, -inverse), d)
            squares, product = squares + square, product * state
            d = slopes_step(d, coef[3], gain, loss, state)
            state = power_step(state, y[t], coef, squared)
        logs += log(product)
    for j in range(k):
        out[k, j] = _along(table[j], g) / power
    out[k + 1, 0] = -0.5 * (squares + n * math.log(2 * math.pi)) - logs / power
