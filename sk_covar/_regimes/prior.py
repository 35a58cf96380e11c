"""The prior of a Markov-switching GARCH model, for returns with a mean square of one.

Each parameter is a function of its own standard normal number, and the regimes are in the order of
their long-run variance. docs/models/markov-switching.md gives the ranges that this implies.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, softmax

from sk_covar._kernels.densities import STUDENT
from sk_covar._regimes.chain import ANGLES
from sk_covar._regimes.likelihood import SwitchingLikelihood
from sk_covar._regimes.spec import FLOOR, Spec
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.process import Process

_MAX_DEVIATIONS = 5.0  # in standard deviations, for an estimate that lies on a bound


class Marginal(NamedTuple):
    """A normal number, taken between two ends by the logistic, or above one by ``exp``."""

    centre: float
    spread: float
    low: float = -math.inf
    high: float = math.inf

    def value(self, u: FloatArray) -> FloatArray:
        """Return the parameter at a standard normal ``u``."""
        t = self.centre + self.spread * u
        if self.high < math.inf:
            return self.low + (self.high - self.low) * expit(t)
        return self.low + np.exp(t) if self.low > -math.inf else t

    def normal(self, value: FloatArray) -> FloatArray:
        """Invert :meth:`value`."""
        if self.high < math.inf:
            value = logit(np.clip((value - self.low) / (self.high - self.low), 1e-12, 1 - 1e-12))
        elif self.low > -math.inf:
            value = np.log(np.maximum(value - self.low, 1e-12))
        return (value - self.centre) / self.spread


MEAN = Marginal(0.0, 0.25)
#: The log-odds of moving to another regime against staying; and of a mixture's against its first.
LEAVING, WEIGHT = Marginal(-3.0, 2.5), Marginal(0.0, 2.0)


def marginals(process: Process, floor: float) -> dict[str, Marginal]:
    """Return the priors of a regime's free parameters, and of its natural ``nu`` and ``xi``."""
    box, half = dict(zip(process.names, process.box(), strict=True)), process.recursion.power / 2
    if half:
        centres = {"alpha": (1.0, 1.5), "gamma": (0.0, 2.0), "beta": (2.0, 1.5)}
        found = {"omega": Marginal(-1.5 * half, 2.0 * half, floor**half)}
    else:
        centres = {"alpha": (-3.0, 1.5), "gamma": (-3.0, 1.5), "beta": (3.0, 1.5)}
        found = {"omega": Marginal(0.0, 1.5)}
    found |= {name: Marginal(*centres[name], *box[name]) for name in centres if name in box}
    student = process.distribution.family.code == STUDENT
    found["nu"] = Marginal(math.log(8), 1.0, 2.05) if student else Marginal(0.0, 0.6, 0.7)
    return found | {"xi": Marginal(0.0, 0.25, 0.0)}


@dataclass(frozen=True)
class Prior:
    """The map from standard normal numbers to points of a model, a row each.

    No variance that is linear in the news falls below ``floor``.
    """

    spec: Spec
    floor: float = FLOOR

    @cached_property
    def _own(self) -> list[tuple[Marginal, bool]]:
        """Return the prior of each parameter before the angles, and whether it is a shape."""
        found = [(MEAN, False)] * len(self.spec.names)
        for process, slot in zip(self.spec.processes, self.spec.slots, strict=True):
            priors = marginals(process, self.floor)
            for j, (name, place) in enumerate(zip(process.names, slot, strict=True)):
                found[place] = priors[name], j >= process.split
        return found

    @cached_property
    def _odds(self) -> tuple[Marginal, Any, Any]:
        """The prior of the switches' log-odds, their places, and the entry that each is against."""
        rows, columns = np.array(list(self.spec.switches.values()), int).reshape(-1, 2).T
        return (LEAVING if self.spec.markov else WEIGHT), (rows, columns), (rows, rows)

    def points(self, u: FloatArray) -> FloatArray:
        """Return the points that these normal numbers stand for."""
        x, first, count = np.empty_like(u), len(self.spec.names), len(self.spec.slots)
        for j, (prior, is_shape) in enumerate(self._own):
            x[:, j] = 1 / prior.value(u[:, j]) if is_shape else prior.value(u[:, j])
        (prior, places, _), odds = self._odds, np.zeros((count, count, len(u)))
        odds[places] = prior.value(u[:, first:].T)
        x[:, first:] = np.clip(self.spec.chain.angles(softmax(odds, axis=1)).T, *ANGLES)
        return x

    def normals(self, x: FloatArray) -> FloatArray:
        """Invert :meth:`points`, but stay within reach of the prior."""
        u, first = np.empty_like(x), len(self.spec.names)
        for j, (prior, is_shape) in enumerate(self._own):
            u[:, j] = prior.normal(1 / x[:, j] if is_shape else x[:, j])
        (prior, places, against), moves = self._odds, self.spec.probabilities(x.T)[0]
        u[:, first:] = prior.normal(np.log(moves[places] / moves[against])).T
        return np.clip(u, -_MAX_DEVIATIONS, _MAX_DEVIATIONS)

    def log_likelihood(self, likelihood: SwitchingLikelihood, u: FloatArray) -> FloatArray:
        """Return it for each row of ``u``; minus infinity outside the bounds, or out of order."""
        x, values = self.points(np.clip(u, -50, 50)), np.full(len(u), -np.inf)
        allowed = ((likelihood.lower <= x) & (x <= likelihood.upper)).all(axis=1)
        allowed &= (np.diff(self.spec.levels(x.T), axis=0) > 0).all(axis=0)
        if allowed.any():
            values[allowed] = likelihood.values(x[allowed])
        return values
