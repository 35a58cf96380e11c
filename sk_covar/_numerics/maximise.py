"""Maximum likelihood under bounds.

BFGS that starts from the outer product of the scores needs about ten evaluations for a GARCH
model. SciPy's optimisers cannot be given that start, and need three to five times as many.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from sk_covar._kernels import ascent
from sk_covar._kernels.lanes import LANES, lanes_array
from sk_covar._utils.typing import BoolArray, FloatArray

MAX_EVALUATIONS = 1000
UNFINISHED = "the likelihood was still rising. Try a smaller model or more rows."


class Surface(ABC):
    """A log-likelihood over a box, which is evaluated at several points at once."""

    lower: FloatArray
    upper: FloatArray
    #: For so many evaluations, far from the top, a climb asks for the information at each step.
    scoring = 0

    @abstractmethod
    def serve(self, trials: FloatArray, count: int, informed: bool, results: FloatArray) -> None:
        """Evaluate the first ``count`` columns of ``trials``, each into its lane of ``results``.

        The last row of that takes the value, and the one before it the gradient. If ``informed``,
        the others take a positive semi-definite guess at minus the Hessian.
        """


class Likelihood(Surface):
    """A surface that is evaluated one point at a time."""

    @abstractmethod
    def evaluate(self, x: FloatArray) -> tuple[float, FloatArray]:
        """Return the value and the gradient."""

    @abstractmethod
    def information(self, x: FloatArray) -> FloatArray:
        """Return a positive semi-definite guess at minus the Hessian."""

    def serve(self, trials: FloatArray, count: int, informed: bool, results: FloatArray) -> None:
        """Evaluate each point in turn."""
        for lane, x in enumerate(trials.T[:count].copy()):
            value, results[-2, :, lane] = self.evaluate(x)
            results[-1, 0, lane] = value
            if informed and np.isfinite(value):
                results[:-2, :, lane] = self.information(x)


class Summit(NamedTuple):
    """Where a climb has got to, and which parameters are clear of their bounds there."""

    x: FloatArray
    value: float
    converged: bool
    interior: BoolArray


class Race:
    """Climbs from several starts, which can be paused so that only the leaders go on."""

    def __init__(self, surface: Surface, starts: Any) -> None:
        self.surface, self._box = surface, np.array([surface.lower, surface.upper])
        count, size = len(starts), len(surface.lower)
        self._vectors, self._scalars = (
            np.zeros((count, 4, size)),
            np.zeros((count, ascent.N_SCALARS)),
        )
        self._vectors[:, ascent.X] = np.minimum(np.maximum(starts, surface.lower), surface.upper)
        self._scalars[:, ascent.VALUE] = self._scalars[:, ascent.MILESTONE] = -np.inf
        self._scalars[:, ascent.SCORING] = surface.scoring
        self._trials, self._results = lanes_array(size, LANES), lanes_array(size + 2, size, LANES)
        self._state = (
            self._vectors,
            self._scalars,
            np.empty((count, size, size)),
            self._box,
            np.empty((size + ascent.SCRATCH_ROWS, size)),
            np.full(LANES, -1),
            self._trials,
            self._results,
        )

    @property
    def values(self) -> FloatArray:
        """Each climb's log-likelihood so far."""
        return self._scalars[:, ascent.VALUE].copy()

    @property
    def points(self) -> FloatArray:
        """Each climb's best point so far, a row each."""
        return self._vectors[:, ascent.X].copy()

    def climb(self, evaluations: int = 0, which: Any = slice(None), slack: float = 0.0) -> Self:
        """Climb to the top, for so many evaluations, or until a step promises under ``slack``."""
        self._scalars[:, ascent.BUDGET] = 0
        self._scalars[which, ascent.BUDGET] = evaluations or MAX_EVALUATIONS
        with np.errstate(over="ignore", invalid="ignore"):  # a trial may make a recursion explode
            while (asked := ascent.advance(slack, *self._state))[0]:
                self.surface.serve(self._trials, *asked, self._results)
        return self

    def summit(self, which: int | None = None) -> Summit:
        """Return one climb, by default the highest."""
        which = int(self.values.argmax()) if which is None else which
        x, scalars = self._vectors[which, ascent.X].copy(), self._scalars[which]
        interior = np.minimum(x - self._box[0], self._box[1] - x) > 1e-7
        converged = bool(scalars[ascent.STATUS] == ascent.CONVERGED)
        return Summit(x, float(scalars[ascent.VALUE]), converged, interior)


def maximise(surface: Surface, starts: Any, evaluations: int = 0) -> Summit:
    """Return the highest of the climbs from these starts, a row each."""
    return Race(surface, starts).climb(evaluations).summit()
