"""Where next to look for the lowest point of a function of one variable, which has kinks.

Each point that has been seen has a row of numbers, and a row of ``bases``, which is the same set
for neighbours with no kink between them. The interval whose end tangents promise the lowest value
is split first, which converges quadratically at a kink.
"""

import math

from sk_covar._kernels.jit import part
from sk_covar._kernels.lanes import maximum, minimum
from sk_covar._utils.typing import FloatArray, IntArray

#: A point; then, of the interval to its right, the other end's row, the promise and the place.
PLACE, VALUE, SLOPE, NEXT, PROMISE, SPLIT, N_COLUMNS = range(7)


@part
def same_set(first: IntArray, second: IntArray) -> bool:
    """Tell whether each entry of one basis is in the other."""
    missing = 0
    for j in range(first.size):
        found = False
        for k in range(second.size):
            found |= first[j] == second[k]
        missing += not found
    return missing == 0


@part
def link(points: FloatArray, bases: IntArray, first: int, second: int) -> None:
    """Make two points neighbours; find how low the function may fall between them, and where."""
    left, right = points[first], points[second]
    width, left[NEXT], left[PROMISE] = right[PLACE] - left[PLACE], second, math.inf
    secant, share = (right[VALUE] - left[VALUE]) / width, 0.5
    if not (width > 1e-13) & (abs(secant) < math.inf):
        return
    if (left[SLOPE] < 0) & (right[SLOPE] > 0):
        spread = right[SLOPE] - left[SLOPE]
        share = (right[SLOPE] - secant) / spread  # where the tangents meet
        # Where the function is not convex, that can creep up to one end and stall there.
        margin = minimum(0.1, 2 * width / (1 - abs(left[PLACE])))
        if (abs(share - 0.5) < 0.1) & same_set(bases[first], bases[second]):
            # Like a parabola, so take the secant rule on the slope. At a kink that creeps too.
            share, margin = -left[SLOPE] / spread, 0.05
        share = minimum(maximum(share, margin), 1 - margin) if abs(share - 0.5) <= 0.5 else 0.5
        from_left = left[VALUE] + left[SLOPE] * share * width
        left[PROMISE] = minimum(from_left, right[VALUE] - right[SLOPE] * (1 - share) * width)
    elif (left[SLOPE] <= 0) | (right[SLOPE] >= 0):
        # Both slopes have one sign. A valley is likely where the ends are steeper than the secant.
        both = left[SLOPE] + right[SLOPE]
        dip = abs(both) - 3 * (secant if both > 0 else -secant)
        if dip > 0:
            left[PROMISE] = minimum(left[VALUE], right[VALUE]) - dip * width / 2
    left[SPLIT] = left[PLACE] + share * width


@part
def lowest(points: FloatArray, count: int, column: int) -> int:
    """Return the first of so many points that has the lowest entry in a column."""
    best = 0
    for i in range(1, count):
        best = i if points[i, column] < points[best, column] else best
    return best
