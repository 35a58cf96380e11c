"""The likelihood of a Markov-switching GARCH model."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from sk_covar._kernels import regimes as rows
from sk_covar._kernels.ascent import State
from sk_covar._kernels.lanes import LANES, lanes_array
from sk_covar._kernels.switching import (
    CLIMB,
    GRADIENT,
    PARAMETERS,
    TABLE,
    VALUE,
    Model,
    switching_likelihood,
)
from sk_covar._numerics.maximise import Surface, race_state
from sk_covar._regimes.chain import ANGLES
from sk_covar._regimes.spec import FLOOR, Spec  # stored models name Spec under this module
from sk_covar._utils.typing import BoolArray, FloatArray
from sk_covar._volatility.process import typical_size

_NO_RACE = race_state(np.empty((2, 1)), 0)


def work_space(n_regimes: int, n_rows: int) -> FloatArray:
    """Return room for the rows of :mod:`sk_covar._kernels.regimes`."""
    return lanes_array(n_regimes, rows.N_ROWS, n_rows + 1, LANES)


class SwitchingLikelihood(Surface):
    """The likelihood of all rows but the first, and but the zero returns if those have a mass.

    A ``guarded`` likelihood has bounds within which no regime can become a spike: a volatility of
    at least a third of the typical return's, and a shape of moderate peakedness. Likelihoods that
    take turns can share their ``work``.
    """

    scoring = 10

    def __init__(
        self,
        spec: Spec,
        y: FloatArray,
        guarded: bool = False,
        free: bool = True,
        work: FloatArray | None = None,
    ) -> None:
        self.spec, self.y, count = spec, y, len(spec.processes)
        self.counted = (y != 0) | (not spec.zeros)
        self.counted[:1] = False
        box = np.empty((len(spec.names) + spec.chain.size, 2))
        box[: len(spec.names)], box[len(spec.names) :] = (-1e3, 1e3), ANGLES
        kinds, slots = np.empty((count, 4), np.int64), np.empty((count, len(PARAMETERS)), np.int64)
        for k, (process, slot) in enumerate(zip(spec.processes, spec.slots, strict=True)):
            family, skewed = process.distribution.family, process.distribution.skewed
            box[slot] = (replace(process, floor=self._typical**2 / 9) if guarded else process).box()
            if guarded and family.nu_range:
                box[slot[process.split], 1] = 2 / family.nu_range[1]
            places = dict(zip(process.names, slot, strict=True))
            places["mu"] = len(spec.names) - 1 if spec.centred else -1
            slots[k] = [places.get(name, -1) for name in PARAMETERS]
            kinds[k] = process.recursion.power, family.code, skewed, spec.centred
        self.lower, self.upper = box.T
        self.work = work_space(count, len(y)) if work is None else work[:count]
        model = kinds, slots, spec.chain.size, free, 1.0 - spec.zeros, math.log(FLOOR)
        spaces = lanes_array(count, *TABLE, LANES), lanes_array(2, 3, max(count, 2), count, LANES)
        self._model = Model(y, self.counted, *model, self.work, *spaces)

    @cached_property
    def _typical(self) -> float:
        return typical_size(self.y)

    def climb(self, slack: float, state: State, trials: FloatArray, results: FloatArray) -> None:
        """Serve a race in compiled code; the information is the outer product of the scores."""
        switching_likelihood(self._model, slack, state, trials, CLIMB, results)

    def batches(self, points: FloatArray, depth: int) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Evaluate some rows of ``points`` at a time; give their results and work, a lane each."""
        size = points.shape[1]
        padded = np.resize(points, (-(-len(points) // LANES), LANES, size))
        results = lanes_array(size + 2, size, LANES)
        for batch, trials in enumerate(padded.transpose(0, 2, 1).copy()):
            switching_likelihood(self._model, 0.0, _NO_RACE, trials, depth, results)
            count = len(points) - batch * LANES
            yield results[..., :count], self.work[..., :count]

    def values(self, points: FloatArray) -> FloatArray:
        """Return the log-likelihood of each row of ``points``."""
        return np.concatenate([found[-1, 0].copy() for found, _ in self.batches(points, VALUE)])

    def gradient(self, x: FloatArray) -> FloatArray:
        """Return the gradient at one point."""
        return next(self.batches(x[None], GRADIENT))[0][-2, :, 0]

    def faults(self, points: FloatArray) -> tuple[BoolArray, BoolArray]:
        """Mark the collapsed regimes, and the empty ones, of at most ``LANES`` points.

        One has collapsed if it has become a spike, on the zero returns or at the floor. One is
        empty if it is expected on fewer rows than it has parameters.
        """
        spec, ((_, work),) = self.spec, self.batches(points, GRADIENT)
        zeros = np.flatnonzero((self.y == 0) & self.counted)
        spike = math.log(20 * 0.4 / self._typical)  # twenty times as high as that normal's peak
        most, counted = (1 + np.mean(self.y == 0) - spec.zeros) / 2, self.counted.astype(float)
        collapsed, empty = np.zeros((2, len(points), len(spec.slots)), bool)
        for k, (process, slot) in enumerate(zip(spec.processes, spec.slots, strict=True)):
            weights, states = work[k, rows.SMOOTHED, :-1], work[k, rows.STATE, :-1]
            visits, idle = counted @ weights, states < process.recursion.state(4 * FLOOR)
            idle[zeros] = True
            collapsed[:, k], empty[:, k] = (
                counted @ (weights * idle) > most * visits,
                visits < len(slot),
            )
            if zeros.size:
                sigma = process.recursion.sigma(states[zeros])
                innovation = process.distribution.at(1 / points.T[slot[process.split :]])
                height = innovation.log_pdf(-spec.mean(points.T) / sigma)[0] - np.log(sigma)
                collapsed[:, k] |= (weights[zeros] * (height > spike)).sum(0) > 3 + zeros.size / 20
        return collapsed, empty
