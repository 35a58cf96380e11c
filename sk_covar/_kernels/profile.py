"""One point of the profile loss of a linear recursion.

For a fixed persistence ``B`` the path ``v[t + 1] = coef @ x[:, t] + B v[t]`` is linear in ``coef``:
``v = coef @ Z + start * B**t``, where each row of ``Z`` is a regressor run through the recursion.
"""

import numpy as np

from sk_covar._kernels.jit import kernel
from sk_covar._kernels.linear import combine, decay, dot
from sk_covar._utils.typing import FloatArray, IntArray


@kernel
def design(
    x: FloatArray,
    first: FloatArray,
    start: float,
    persistence: float,
    rows: IntArray,
    weights: FloatArray,
    response: FloatArray,
    Z: FloatArray,
    y: FloatArray,
) -> None:
    """Fill the weighted regression ``(Z, y)`` of ``response``, which is given on ``rows``.

    Empty ``rows`` means every row, unweighted.
    """
    n = x.shape[1]
    path = np.empty(n)
    for j in range(x.shape[0]):
        column = Z[j]
        decay(x[j], persistence, first[j], path if rows.size else column)
        for i in range(rows.size):
            column[i] = weights[i] * path[rows[i]]
    for i in range(y.size):
        y[i] = weights[i] * response[i]
    for i in range(y.size if start else 0):
        remnant = start * persistence ** float(rows[i] if rows.size else i)
        if abs(remnant) < 1e-18:
            break
        y[i] -= weights[i] * remnant


@kernel
def slope(
    x: FloatArray,
    first: FloatArray,
    start: float,
    persistence: float,
    rows: IntArray,
    weights: FloatArray,
    coef: FloatArray,
    dual: FloatArray,
) -> float:
    """Return the profile's derivative in the persistence, by the envelope theorem."""
    n = x.shape[1]
    news, path = np.empty(n), np.empty(n)
    combine(x, coef, news)
    decay(news, persistence, start + dot(coef, first), path)
    derivative = news
    decay(path, persistence, 0.0, derivative)
    if rows.size == 0:
        return -dot(dual, derivative)
    total = 0.0
    for i in range(rows.size):
        total -= dual[i] * weights[i] * derivative[rows[i]]
    return total
