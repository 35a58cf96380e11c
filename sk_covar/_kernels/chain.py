"""A Markov chain whose rows are sticks broken at angles: ``cos**2 a, sin**2 a cos**2 b, ...``.

``angles`` has ``k - 1`` entries for each of the ``k`` regimes, or one such row that all share.
``chain`` holds the transition matrix ``P``, ``inv(I - P + 1 1')``, and the long-run probabilities.
"""

from typing import Any

from sk_covar._kernels.jit import part
from sk_covar._kernels.lanes import cos, like, maximum, sin

#: The layers of ``chain``, and of the gradient in it. The last is a vector, in its first row.
MOVES, INVERSE, START = range(3)


@part
def fill_chain(angles: Any, chain: Any) -> None:
    """Work out the three layers."""
    k = chain.shape[2]
    moves, inverse = chain[MOVES], chain[INVERSE]
    zero, one = like(0.0, moves[0, 0]), like(1.0, moves[0, 0])
    for i in range(k):
        rest = one
        for j in range(k):
            moves[i, j] = rest
            if j < k - 1:
                angle = angles[(i * (k - 1) + j) % len(angles)]
                moves[i, j], rest = rest * cos(angle) * cos(angle), rest * sin(angle) * sin(angle)
            inverse[i, j] = 1.0 + (i == j) - moves[i, j]
    for p in range(k):  # Gauss-Jordan in place; the leading minors are positive
        scale, inverse[p, p] = 1.0 / inverse[p, p], one
        for j in range(k):
            inverse[p, j] *= scale
        for i in range(k):
            if i != p:
                factor, inverse[i, p] = -inverse[i, p], zero
                for j in range(k):
                    inverse[i, j] += factor * inverse[p, j]
    for j in range(k):
        total = inverse[0, j]
        for i in range(1, k):
            total = total + inverse[i, j]
        chain[START, 0, j] = maximum(total, 1e-300)


@part
def chain_gradient(angles: Any, chain: Any, by_chain: Any, first: int, out: Any) -> None:
    """Add the gradient in the angles, and a guess at their information, to the ascent's results.

    They are the parameters from ``first``. The long-run probabilities move by
    ``start dP inv(I - P + 1 1')``.
    """
    k, size = chain.shape[2], out.shape[1]
    for i in range(k):
        for j in range(k):
            by_move = by_chain[MOVES, i, j]
            count = by_move * chain[MOVES, i, j]
            for m in range(k):
                by_move += chain[START, 0, i] * chain[INVERSE, j, m] * by_chain[START, 0, m]
            for m in range(j + (j < k - 1)):
                at = (i * (k - 1) + m) % len(angles)
                tangent = sin(angles[at]) / cos(angles[at])
                by_log = -tangent if m == j else 1.0 / tangent
                out[size, first + at] += 2.0 * by_move * chain[MOVES, i, j] * by_log
                # A fifth of what the moves would tell if the regimes were seen.
                out[first + at, first + at] += 0.8 * count
