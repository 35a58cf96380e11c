"""The first-order linear recursion that CAViaR, GARCH and their gradients are made of."""

import numpy as np

from sk_covar._kernels.jit import kernel
from sk_covar._utils.typing import FloatArray

# Arithmetic on denormal numbers is a hundred times slower, so a decaying state stops here.
_TINY = 1e-150


@kernel
def decay(x: FloatArray, persistence: float, first: float, out: FloatArray) -> None:
    """Fill ``out[0] = first`` and ``out[t + 1] = x[t] + persistence * out[t]``.

    Four rows are taken at a time, so that only one product in four waits for the one before.
    The last rows use the same arithmetic: a row's value does not depend on the length.
    """
    b1 = persistence
    b2 = b1 * b1
    b3 = b2 * b1
    b4 = b3 * b1
    state = out[0] = first
    later = out[1:]
    blocks = later.size // 4
    for block in range(blocks):
        t = 4 * block
        s1 = x[t]
        s2 = x[t + 1] + b1 * s1
        s3 = x[t + 2] + b1 * s2
        s4 = x[t + 3] + b1 * s3
        later[t] = s1 + b1 * state
        later[t + 1] = s2 + b2 * state
        later[t + 2] = s3 + b3 * state
        state = later[t + 3] = s4 + b4 * state
        if block % 8 == 0 and abs(state) < _TINY:
            state = 0.0
    partial, power = 0.0, 1.0
    for t in range(4 * blocks, later.size):
        partial = x[t] + b1 * partial
        power *= b1
        later[t] = partial + power * state


@kernel
def decay_rows(x: FloatArray, persistence: float, first: FloatArray) -> FloatArray:
    """Run :func:`decay` along each row of ``x``; the result has one column more."""
    out = np.empty((x.shape[0], x.shape[1] + 1))
    for j in range(x.shape[0]):
        decay(x[j], persistence, first[j], out[j])
    return out


@kernel
def combine(rows: FloatArray, weights: FloatArray, out: FloatArray) -> None:
    """Fill ``out`` with ``weights @ rows``, in an order that no thread count changes."""
    # Two rows a pass halve the traffic to `out`; an odd count begins with one.
    odd = weights.size % 2
    row, weight = rows[0], weights[0] * odd
    for t in range(out.size):
        out[t] = weight * row[t]
    for j in range(odd, weights.size, 2):
        row, weight, other, other_weight = rows[j], weights[j], rows[j + 1], weights[j + 1]
        for t in range(out.size):
            out[t] += weight * row[t] + other_weight * other[t]


@kernel
def dot(a: FloatArray, b: FloatArray) -> float:
    """Return the inner product over the length of ``a``."""
    # Four running sums, so that no addition waits for the one before.
    s0 = s1 = s2 = s3 = 0.0
    blocks = a.size // 4
    for block in range(blocks):
        t = 4 * block
        s0 += a[t] * b[t]
        s1 += a[t + 1] * b[t + 1]
        s2 += a[t + 2] * b[t + 2]
        s3 += a[t + 3] * b[t + 3]
    for t in range(4 * blocks, a.size):
        s0 += a[t] * b[t]
    return (s0 + s1) + (s2 + s3)


@kernel
def dots(rows: FloatArray, weights: FloatArray) -> FloatArray:
    """Return ``rows @ weights``, in an order that no thread count changes."""
    out = np.empty(rows.shape[0])
    for j in range(out.size):
        out[j] = dot(weights, rows[j])
    return out


@kernel
def carry_rows(x: FloatArray, carry: FloatArray, first: FloatArray) -> FloatArray:
    """Return ``out[:, t + 1] = x[:, t] + carry[t] * out[:, t]``, from ``out[:, 0] = first``."""
    out = np.empty((x.shape[0], carry.size + 1))
    for j in range(x.shape[0]):
        state = out[j, 0] = first[j]
        for t in range(carry.size):
            state = out[j, t + 1] = x[j, t] + carry[t] * state
            if t % 32 == 0 and abs(state) < _TINY:
                state = 0.0
    return out
