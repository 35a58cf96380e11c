"""Maximum likelihood under bounds.

BFGS that starts from the outer product of the scores needs about ten evaluations for a GARCH
model. SciPy's optimisers cannot be given that start, and need three to five times as many.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from sk_covar._kernels import ascent as kernel
from sk_covar._utils.typing import BoolArray, FloatArray

MAX_ITERATIONS = 500
UNFINISHED = "the likelihood was still rising. Try a smaller model or more rows."


class Likelihood(ABC):
    """A log-likelihood over a box."""

    lower: FloatArray
    upper: FloatArray

    @abstractmethod
    def evaluate(self, x: FloatArray) -> tuple[float, FloatArray]:
        """Return the value and the gradient."""

    @abstractmethod
    def information(self, x: FloatArray) -> FloatArray:
        """Return a positive semi-definite guess at minus the Hessian."""

    def serve(self, vectors: FloatArray, scalars: FloatArray, hessian: FloatArray) -> int:
        """Evaluate for the ascent for as long as it asks, and return its status."""
        status = kernel.EVALUATE
        with np.errstate(over="ignore", invalid="ignore"):  # a trial may make a recursion explode
            while status == kernel.EVALUATE:
                value, gradient = self.evaluate(vectors[kernel.TRIAL])
                status = kernel.receive(vectors, scalars, hessian, float(value), gradient)
        return status


class Ascent:
    """One climb, which can be paused, so that several starts can race."""

    def __init__(self, likelihood: Likelihood, x: FloatArray) -> None:
        self.likelihood = likelihood
        x = np.minimum(np.maximum(x, likelihood.lower), likelihood.upper)
        value, gradient = likelihood.evaluate(x)
        self._vectors = np.array([x, gradient, x, x, likelihood.lower, likelihood.upper])
        self.converged = False
        self.finished = not (math.isfinite(value) and np.isfinite(gradient).all())
        self._scalars = np.array([-math.inf if self.finished else value, 0, 0, 0, 0, -math.inf])
        self._hessian: FloatArray | None = None
        self._value_at_reset = -math.inf

    @property
    def x(self) -> FloatArray:
        """The best point so far."""
        return self._vectors[kernel.X].copy()

    @property
    def value(self) -> float:
        """The log-likelihood there."""
        return float(self._scalars[kernel.VALUE])

    @property
    def interior(self) -> BoolArray:
        """Which parameters are clear of their bounds."""
        x, lower, upper = self._vectors[[kernel.X, kernel.LOWER, kernel.UPPER]]
        return np.minimum(x - lower, upper - x) > 1e-7

    def climb(self, steps: int | None = None) -> "Ascent":
        """Go on until the top, or for so many steps."""
        self._scalars[kernel.STEPS_LEFT] = MAX_ITERATIONS if steps is None else steps
        while not self.finished:
            if self._hessian is None:
                self._hessian = self.likelihood.information(self.x)
                self._hessian += np.diag(1e-8 * self._hessian.diagonal() + 1e-2)
                self._value_at_reset = self.value
            state = self._vectors, self._scalars, self._hessian
            status = kernel.propose(*state)
            status = self.likelihood.serve(*state) if status == kernel.EVALUATE else status
            if status == kernel.PAUSED:
                break
            if status == kernel.DONE:
                self.finished = self.converged = True
            else:  # at a kink, or with a stale Hessian: start afresh, unless that was just tried
                self.finished = self.value < self._value_at_reset + kernel.HARMLESS
                self.converged, self._hessian = self.finished and self._is_peak(), None
        return self

    def _is_peak(self) -> bool:
        """Tell a kink, where the slope changes sign along the step, from a wrong gradient."""
        step, gain = self._vectors[kernel.STEP], abs(self._scalars[kernel.GAIN])
        if not kernel.HARMLESS <= gain < math.inf:
            return bool(gain < kernel.HARMLESS)
        with np.errstate(over="ignore", invalid="ignore"):
            value, gradient = self.likelihood.evaluate(self.x + 1e-3 * step)
            return math.isfinite(value) and bool(gradient @ step <= 0)
