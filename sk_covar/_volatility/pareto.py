"""VaR and ES from a generalised Pareto tail (McNeil and Frey 2000)."""

import math

import numpy as np

from sk_covar._numerics.inference import invert_along, jacobian
from sk_covar._numerics.maximise import Likelihood, maximise
from sk_covar._numerics.tails import empirical_var, var_es_influence
from sk_covar._utils.typing import FloatArray

_TAIL_SHARE = 0.1


class _Excesses(Likelihood):
    """The likelihood of excesses over a threshold, in (shape, log of the scale)."""

    # Below -0.5 maximum likelihood is irregular; from 1 the ES is infinite.
    lower, upper = np.array([-0.45, -30.0]), np.array([0.8, 30.0])

    def __init__(self, excesses: FloatArray) -> None:
        self.excesses = excesses

    def rows(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        shape, w = _off_zero(x[0]), self.excesses * math.exp(-x[1])
        log_term, ratio = np.log1p(shape * w), w / (1 + shape * w)
        by_shape = log_term / shape**2 - (1 + 1 / shape) * ratio
        return -x[1] - (1 + 1 / shape) * log_term, np.array([by_shape, (1 + shape) * ratio - 1])

    def evaluate(self, x: FloatArray) -> tuple[float, FloatArray]:
        if _off_zero(x[0]) * self.excesses.max(initial=0) * math.exp(-x[1]) <= -1:
            return -math.inf, x
        values, scores = self.rows(x)
        return values.sum(), scores.sum(axis=1)

    def information(self, x: FloatArray) -> FloatArray:
        scores = self.rows(x)[1]
        return scores @ scores.T


def _off_zero(shape: float) -> float:
    return shape if abs(shape) > 1e-7 else 1e-7


class ParetoTail:
    """The largest tenth of the losses (or twice ``alpha``, if more), fitted by likelihood."""

    def __init__(self, losses: FloatArray, alpha: float) -> None:
        self.losses, self.alpha = losses, alpha
        self.share = min(max(_TAIL_SHARE, 2 * alpha), (1 + alpha) / 2)
        threshold = float(empirical_var(losses, self.share))
        self.beyond = losses > threshold
        self.likelihood = _Excesses(losses[self.beyond] - threshold)
        typical = self.likelihood.excesses.mean() if self.beyond.any() else 1e-8
        ascent = maximise(self.likelihood, [[0.1, math.log(typical)]])
        self.theta, self.converged = np.append(ascent.x, threshold), ascent.converged
        self._interior = ascent.interior

    def _var_es(self, theta: FloatArray) -> FloatArray:
        shape, scale, threshold = _off_zero(theta[0]), math.exp(theta[1]), theta[2]
        share = max(self.beyond.mean(), self.alpha)
        excess = scale * math.expm1(shape * math.log(share / self.alpha)) / shape
        return threshold + np.array([excess, (excess + scale) / (1 - shape)])

    def var_es(self) -> FloatArray:
        """Return VaR and ES."""
        return self._var_es(self.theta)

    def influence(self) -> FloatArray:
        """Return each row's share in the error of :meth:`var_es`, shape (n_rows, 2)."""
        fit, rows = self.theta[:2], np.zeros((len(self.losses), 3))
        inverse = invert_along(self.likelihood.information(fit), np.eye(2)[:, self._interior])[0]
        rows[self.beyond, :2] = self.likelihood.rows(fit)[1].T @ inverse
        rows[:, 2] = var_es_influence(self.losses, self.share)[:, 0]
        rows[:, 1] += fit[0] * rows[:, 2] * math.exp(-fit[1])  # the scale grows with the threshold
        return rows @ jacobian(self._var_es, self.theta).T

    def redraw(self, losses: FloatArray, random: np.random.Generator) -> FloatArray:
        """Replace the losses beyond the threshold by draws from the fitted tail."""
        shape, scale, threshold = _off_zero(self.theta[0]), math.exp(self.theta[1]), self.theta[2]
        excess = scale * np.expm1(shape * random.standard_exponential(losses.shape)) / shape
        return np.where(losses > threshold, threshold + excess, losses)
