"""Exact linear regressions: for a quantile by a warm-started simplex, and for the mean.

The minimum of ``sum(r * (tau - (r < 0)))``, with ``r = y - coef @ Z``, passes through as many
observations as there are coefficients: the *basis*. A pivot lets one of them go and slides along
the resulting line, past every observation whose crossing still lowers the loss (Barrodale and
Roberts 1973). A basis entry of -1 holds its coefficient at zero instead. All entries start so,
and that of a collinear regressor stays so.
"""

import math

from sk_covar._kernels.jit import part
from sk_covar._kernels.lanes import maximum
from sk_covar._kernels.linear import combine, dot
from sk_covar._utils.typing import FloatArray, IntArray

#: The rows of a regression's work: ``y``, the loss's derivative in each ``y``, and scratch.
RESPONSE, DUAL, N_ROWS, N_SQUARES = 0, 1, 5, 4


@part
def _solve_basis(
    Z: FloatArray,
    y: FloatArray,
    basis: IntArray,
    coef: FloatArray,
    edges: FloatArray,
    matrix: FloatArray,
) -> bool:
    """Fit ``coef`` through the basis; return False if the basis is singular.

    Row ``j`` of ``edges`` becomes the change in ``coef`` that raises the fit at basis entry ``j``
    by one and leaves it unchanged at the others.
    """
    p, largest = basis.size, 0.0
    for k in range(p):
        for j in range(p):
            edges[k, j] = 1.0 if j == k else 0.0
            matrix[k, j] = Z[k, basis[j]] if basis[j] >= 0 else edges[k, j]
            largest = maximum(largest, abs(matrix[k, j]))
    for j in range(p):
        best = j
        for k in range(j + 1, p):
            if abs(matrix[k, j]) > abs(matrix[best, j]):
                best = k
        pivot = matrix[best, j]
        if not abs(pivot) > 1e-13 * largest:
            return False
        for i in range(p):
            top, top_edge = matrix[best, i] / pivot, edges[best, i] / pivot
            matrix[best, i], edges[best, i] = matrix[j, i], edges[j, i]
            matrix[j, i], edges[j, i] = top, top_edge
        for k in range(p):
            factor = matrix[k, j] if k != j else 0.0
            for i in range(p):
                matrix[k, i] -= factor * matrix[j, i]
                edges[k, i] -= factor * edges[j, i]
    for k in range(p):
        coef[k] = 0.0
        for j in range(p):
            if basis[j] >= 0:
                coef[k] += edges[j, k] * y[basis[j]]
    return True


@part
def _crossings(nearness: FloatArray, rise: FloatArray, needed: float, heap: IntArray) -> int:
    """Collect the nearest observations whose ``abs(rise)`` just sum to ``needed``.

    They are left in a heap with the farthest on top; its size is returned.
    """
    size, total, cutoff = 0, 0.0, 0.0
    for t in range(nearness.size):
        if nearness[t] > cutoff:
            slot = size
            size += 1
            while slot > 0 and nearness[heap[(slot - 1) >> 1]] > nearness[t]:
                heap[slot] = heap[(slot - 1) >> 1]
                slot = (slot - 1) >> 1
            heap[slot] = t
            total += abs(rise[t])
            while size > 1 and total - abs(rise[heap[0]]) >= needed:
                total -= abs(rise[heap[0]])
                size -= 1
                last, slot, child = heap[size], 0, 1
                while child < size:
                    if child + 1 < size and nearness[heap[child + 1]] < nearness[heap[child]]:
                        child += 1
                    if nearness[heap[child]] >= nearness[last]:
                        break
                    heap[slot], slot, child = heap[child], child, 2 * child + 1
                heap[slot] = last
            if total >= needed:
                cutoff = nearness[heap[0]]
    return size


@part
def simplex(
    Z: FloatArray,
    tau: float,
    basis: IntArray,
    coef: FloatArray,
    rows: FloatArray,
    squares: FloatArray,
    heap: IntArray,
) -> float:
    """Minimise the quantile loss from ``basis``; return it, or infinity if the pivots ran out.

    ``Z`` has a row per regressor, and ``rows`` those named above. Ties in the response must have
    been broken by the caller. ``basis`` and ``coef`` are overwritten; ``squares`` and ``heap`` are
    scratch.
    """
    p, n = Z.shape
    y, dual, residual, rise, nearness = rows[RESPONSE], rows[DUAL], rows[2], rows[3], rows[4]
    edges, matrix, pull, norm = squares[0], squares[1], squares[2, 0], squares[3, 0]
    while not _solve_basis(Z, y, basis, coef, edges, matrix):
        for j in range(p):
            basis[j] = -1
    combine(Z, coef, residual)
    for t in range(n):
        residual[t] = y[t] - residual[t]
        dual[t] = tau if residual[t] > 0 else tau - 1
    for j in range(p):
        if basis[j] >= 0:
            residual[basis[j]] = dual[basis[j]] = 0.0
    for k in range(p):
        pull[k] = dot(Z[k], dual)
        norm[k] = math.sqrt(n * dot(Z[k], Z[k]))

    for _ in range(1000 + 200 * p):
        leaving, sign, steepest = -1, 0.0, 0.0
        for j in range(p):
            gain, rounding = 0.0, 0.0
            for k in range(p):
                gain += edges[j, k] * pull[k]
                rounding += 1e-12 * abs(edges[j, k]) * norm[k]
            cost = 0.0 if basis[j] < 0 else 1 - tau if gain > 0 else tau
            if abs(gain) - cost > maximum(steepest, rounding):
                leaving, sign, steepest = j, 1.0 if gain > 0 else -1.0, abs(gain) - cost
        if leaving < 0:
            for j in range(p):
                if basis[j] >= 0:
                    dual[basis[j]] = -dot(edges[j], pull)
            return dot(dual, residual)

        combine(Z, edges[leaving], rise)
        for t in range(n):
            ahead = sign * dual[t] * rise[t] > 0
            nearness[t] = abs(rise[t] / residual[t]) if ahead else 0.0
        crossed = _crossings(nearness, rise, steepest, heap)
        if crossed == 0:
            break
        entering = heap[0]
        step = residual[entering] / rise[entering]
        for t in range(n):
            residual[t] -= step * rise[t]

        # The entering row goes to zero, the crossed ones change side, the leaving one takes a side.
        for i in range(crossed + 1):
            if i < crossed:
                t = heap[i]
                side = 0.0 if i == 0 else tau - 1 if dual[t] > 0 else tau
            else:
                t = basis[leaving]
                side = tau - 1 if sign > 0 else tau
            if t >= 0:
                for k in range(p):
                    pull[k] += (side - dual[t]) * Z[k, t]
                dual[t] = side
        basis[leaving] = entering
        if not _solve_basis(Z, y, basis, coef, edges, matrix):
            break
    return math.inf


@part
def least_squares(Z: FloatArray, coef: FloatArray, rows: FloatArray, squares: FloatArray) -> float:
    """Do the same for the squared error, by Gram-Schmidt, which overwrites ``Z``."""
    p, n = Z.shape
    y, shares = rows[RESPONSE], squares[0]
    for j in range(p):
        shares[j, j] = dot(Z[j], Z[j])
    for j in range(p):
        size = dot(Z[j], Z[j])
        inverse = 1 / size if size > 1e-20 * shares[j, j] else 0.0  # or else it is collinear
        for k in range(j + 1, p + 1):
            later = Z[k] if k < p else y
            share = inverse * dot(Z[j], later)
            for t in range(n):
                later[t] -= share * Z[j, t]
            if k < p:
                shares[j, k] = share
        coef[j] = share
    for j in range(p - 1, -1, -1):
        for k in range(j + 1, p):
            coef[j] -= shares[j, k] * coef[k]
    for t in range(n):
        rows[DUAL, t] = 2 * y[t]
    return dot(y, y)
