"""The transition matrix and its free parameters."""

import math
from dataclasses import dataclass

import numpy as np

from sk_covar._kernels.chain import MOVES, START, fill_chain
from sk_covar._utils.typing import FloatArray

#: An angle's bounds keep every transition probability positive, and so the chain ergodic.
ANGLES = (1e-4, math.pi / 2 - 1e-4)


@dataclass(frozen=True)
class Chain:
    """The angles of :mod:`sk_covar._kernels.chain`; a mixture has one row of them.

    In angles the information per row is nearly constant, however rare a switch.
    """

    n_regimes: int
    markov: bool

    @property
    def size(self) -> int:
        """The number of angles."""
        return (self.n_regimes if self.markov else 1) * (self.n_regimes - 1)

    def probabilities(self, angles: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the matrix of moves from row to column, and the long-run probabilities.

        ``angles`` may have further axes, which then come last.
        """
        chain = np.zeros((3, self.n_regimes, self.n_regimes, *angles.shape[1:]))
        fill_chain(angles, chain)
        return chain[MOVES], chain[START, 0]

    def angles(self, transition: FloatArray) -> FloatArray:
        """Return the angles of a transition matrix."""
        rows = transition if self.markov else transition[:1]
        rest = np.cumsum(rows[:, :0:-1], axis=1)[:, ::-1]
        return np.arctan2(np.sqrt(rest), np.sqrt(rows[:, :-1])).reshape(self.size, *rows.shape[2:])
