"""Maximum likelihood under bounds.

BFGS that starts from the outer product of the scores needs about ten evaluations for a GARCH
model. SciPy's optimisers cannot be given that start, and need three to five times as many.
"""

import math
from typing import Protocol

import numpy as np

from sk_covar._kernels.box_qp import bfgs_update, bounded_step
from sk_covar._typing import FloatArray

MAX_ITERATIONS = 500
UNFINISHED = "the likelihood was still rising. Try a smaller model or more rows."
# Gains in log-likelihood: below the first the climb is done; below the second a stall is harmless.
_DONE, _HARMLESS = 1e-8, 1e-3


class Likelihood(Protocol):
    """A log-likelihood over a box."""

    lower: FloatArray
    upper: FloatArray

    def evaluate(self, x: FloatArray) -> tuple[float, FloatArray]:
        """Return the value and the gradient."""

    def information(self, x: FloatArray) -> FloatArray:
        """Return a positive semi-definite guess at minus the Hessian."""


class Ascent:
    """One climb, which can be paused, so that several starts can race."""

    def __init__(self, likelihood: Likelihood, x: FloatArray) -> None:
        self.likelihood = likelihood
        self.x = np.minimum(np.maximum(x, likelihood.lower), likelihood.upper)
        self.value, self.gradient = self._evaluate(self.x)
        self.converged = False
        self.finished = self.value == -math.inf
        self._hessian: FloatArray | None = None
        self._value_at_reset = -math.inf

    def _evaluate(self, x: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = self.likelihood.evaluate(x)
        # A gradient too large to square means that a recursion has exploded.
        return value if math.isfinite(value) and abs(gradient).max() < 1e50 else -math.inf, gradient

    def climb(self, iterations: int | None = None) -> "Ascent":
        """Take steps until the top, or until the iterations are used up."""
        lower, upper = self.likelihood.lower, self.likelihood.upper
        for _ in range(MAX_ITERATIONS if iterations is None else iterations):
            if self.finished:
                break
            if self._hessian is None:
                self._hessian = self.likelihood.information(self.x)
                self._hessian += np.diag(1e-8 * self._hessian.diagonal() + 1e-2)
                self._value_at_reset = self.value
            step = bounded_step(self._hessian, -self.gradient, lower - self.x, upper - self.x)
            gain = float(self.gradient @ step)
            if 0 <= gain < _DONE:
                self.finished = self.converged = True
            elif not (0 < gain < math.inf and self._search(step, gain)):
                # At a kink, or with a stale Hessian: start afresh, unless that was just tried.
                self.finished = self.value < self._value_at_reset + _HARMLESS
                self.converged = self.finished and (abs(gain) < _HARMLESS or self._is_peak(step))
                self._hessian = None
        return self

    def _search(self, step: FloatArray, gain: float) -> bool:
        """Move along the step as far as it pays; return False if no length does."""
        lower, upper, length = self.likelihood.lower, self.likelihood.upper, 1.0
        while length * gain > _DONE / 10 and length > 1e-12:
            x = np.minimum(np.maximum(self.x + length * step, lower), upper)
            value, gradient = self._evaluate(x)
            rise = value - self.value
            if rise >= 1e-4 * length * gain:
                assert self._hessian is not None
                bfgs_update(self._hessian, x - self.x, self.gradient - gradient)
                self.x, self.value, self.gradient = x, value, gradient
                return True
            length *= max(0.1, 0.5 * length * gain / (length * gain - rise))
        return False

    def _is_peak(self, step: FloatArray) -> bool:
        """Tell a kink, where the slope changes sign along the step, from a wrong gradient."""
        if not np.isfinite(step).all():
            return False
        value, gradient = self._evaluate(self.x + 1e-3 * step)
        return value > -math.inf and bool(gradient @ step <= 0)
