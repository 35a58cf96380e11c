"""The search over the persistence of a linear recursion.

For a fixed persistence ``B`` the path ``v[t + 1] = coef @ x[:, t] + B v[t]`` is linear in ``coef``:
``v = coef @ Z + start * B**t``, where each row of ``Z`` is a regressor run through the recursion.

The regressors lie side by side in blocks of lanes. After them comes one for the start, whose
coefficient is one. The regression has the ``kept`` rows of the sample, and one more: the sum of the
rest under the weights ``pooled``.
"""

import math
from typing import Any

from sk_covar._kernels.jit import kernel, part
from sk_covar._kernels.lanes import LANES, fma, lanes_of, like, maximum
from sk_covar._kernels.simplex import DUAL, RESPONSE, least_squares, simplex
from sk_covar._kernels.valleys import (
    NEXT,
    PLACE,
    PROMISE,
    SLOPE,
    SPLIT,
    VALUE,
    link,
    lowest,
    same_set,
)
from sk_covar._utils.typing import BoolArray, FloatArray, IntArray

#: What is fitted: a quantile, the mean, or a quantile by the square root of the path.
QUANTILE, MEAN, ROOT = range(3)
#: Of each row of the regression: the response, its weight in the loss, and that in the regression.
#: For a root the regression is of signed squares, and the response itself comes last.
TARGET, GIVEN, WEIGHT, ROOTS, N_DATA = range(5)
#: Keeps a square root's slope finite where a standardised path comes near zero.
SMALLEST_ROOT = 0.05
_MAX_REWEIGHTS = 20


@part
def _run(inputs: Any, kept: BoolArray, pooled: FloatArray, persistence: float, paths: Any) -> None:
    """Fill ``paths`` with ``Z`` and its derivative; a block's first input is its start."""
    for block in range(inputs.shape[0]):
        x, values, slopes = inputs[block], paths[0, block], paths[1, block]
        z, row = x[0], 0
        slope = total = total_slope = like(0.0, z)
        for t in range(kept.size):
            values[row], slopes[row] = z, slope
            row += kept[t]
            total, total_slope = fma(pooled[t], z, total), fma(pooled[t], slope, total_slope)
            z, slope = fma(persistence, z, x[t + 1]), fma(persistence, slope, z)
        values[row], slopes[row] = total, total_slope


@part
def _design(paths: FloatArray, data: FloatArray, Z: FloatArray, y: FloatArray) -> None:
    """Fill the weighted regression."""
    p, n = Z.shape
    for j in range(p + 1):
        path, out = paths[0, j // LANES], Z[j] if j < p else y
        for i in range(n):
            out[i] = data[WEIGHT, i] * path[i, j % LANES]
    for i in range(n):
        y[i] = data[WEIGHT, i] * data[TARGET, i] - y[i]


@part
def _reweigh(paths: FloatArray, coef: FloatArray, tau: float, data: FloatArray) -> float:
    """Return the tick loss of the path's root, and weigh each row by ``1 / (2 root)``.

    The regression then has the first-order conditions and the slope of that loss itself.
    """
    loss = 0.0
    for i in range(data.shape[1]):
        path = 0.0
        for j in range(coef.size):
            path += coef[j] * paths[0, j // LANES, i, j % LANES]
        root = math.sqrt(abs(path))
        miss = data[ROOTS, i] - (root if path > 0 else -root)
        loss += data[GIVEN, i] * maximum(tau * miss, (tau - 1) * miss)
        data[WEIGHT, i] = data[GIVEN, i] / (2 * maximum(root, SMALLEST_ROOT))
    return loss


@part
def _slope(
    slopes: Any, coef: Any, weights: FloatArray, dual: FloatArray, sums: FloatArray
) -> float:
    """Return the profile's derivative in the persistence, by the envelope theorem."""
    for block in range(slopes.shape[0]):
        total = like(0.0, slopes[0, 0])
        for i in range(dual.size):
            total = fma(dual[i] * weights[i], slopes[block, i], total)
        lanes_of(sums)[block] = total
    slope = 0.0
    for j in range(coef.size):
        slope -= coef[j] * sums[j // LANES, j % LANES]
    return slope


@kernel
def search_persistence(
    kind: int,
    tau: float,
    tolerance: float,
    n_grid: int,
    inputs: FloatArray,
    kept: BoolArray,
    pooled: FloatArray,
    data: FloatArray,
    points: FloatArray,
    bases: IntArray,
    coefs: FloatArray,
    paths: FloatArray,
    Z: FloatArray,
    rows: FloatArray,
    squares: FloatArray,
    sums: FloatArray,
    heap: IntArray,
) -> tuple[int, bool]:
    """Solve at the places of the first ``n_grid`` points, and then split intervals between them.

    The search ends when none promises to lower the loss by the share ``tolerance``. Returns the
    best point's row, and whether every regression on the grid was solved and the search ended. The
    last row of ``bases`` and ``coefs`` is scratch, as are the arrays after them, but that ``paths``
    is left at the best point.
    """
    p, solved = Z.shape[0], True
    basis, coef = bases[-1], coefs[-1]
    for count in range(points.shape[0] + 1):
        best, left = lowest(points, count, VALUE), lowest(points, count, PROMISE)
        least = points[best, VALUE] - tolerance * (1 + points[best, VALUE])
        done = (count >= n_grid) & (not points[left, PROMISE] < least)
        if done | (count == points.shape[0]):
            break
        point, source = points[count], count - 1
        right = int(points[left, NEXT])
        if count >= n_grid:
            point[PLACE] = points[left, SPLIT]
            source = (
                left if 2 * point[PLACE] < points[left, PLACE] + points[right, PLACE] else right
            )
        _run(lanes_of(inputs), kept, pooled, point[PLACE], lanes_of(paths))
        for j in range(p):
            basis[j] = bases[count, j] = bases[source, j]
        # A root is weighted anew until its basis stands still, or its loss rises.
        for round_ in range(_MAX_REWEIGHTS if kind == ROOT else 1):
            _design(paths, data, Z, rows[RESPONSE])
            if kind == MEAN:
                loss = least_squares(Z, coef[:p], rows, squares)
            else:
                loss = simplex(Z, tau, basis, coef[:p], rows, squares, heap)
            slope = _slope(lanes_of(paths)[1], coef, data[WEIGHT], rows[DUAL], sums)
            if (kind == ROOT) & (loss < math.inf):
                loss = _reweigh(paths, coef, tau, data)
            if (round_ > 0) & (loss > point[VALUE] * (1 + 1e-12)):
                break
            settled = (round_ > 0) & same_set(basis, bases[count])
            point[VALUE], point[SLOPE], point[PROMISE] = loss, slope, math.inf
            for j in range(p):
                bases[count, j], coefs[count, j] = basis[j], coef[j]
            if settled:
                break
        solved &= (count >= n_grid) | (point[VALUE] < math.inf)
        for side in range(2 if count >= n_grid else 1 if count else 0):
            first = count if side else left if count >= n_grid else count - 1
            link(points, bases, first, right if side else count)
    _run(lanes_of(inputs), kept, pooled, points[best, PLACE], lanes_of(paths))
    return best, solved & done
