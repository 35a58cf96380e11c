"""The likelihood of a Markov-switching GARCH model, in free parameters."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sk_covar._kernels.switching import switching_likelihood
from sk_covar._numerics.maximise import Likelihood
from sk_covar._regimes.chain import ANGLES, Chain
from sk_covar._regimes.mixture import Mixture
from sk_covar._utils.checks import check_choice
from sk_covar._utils.typing import FloatArray, IntArray
from sk_covar._volatility.distributions import DISTRIBUTIONS
from sk_covar._volatility.process import Filtered, Process, typical_size
from sk_covar._volatility.recursions import RECURSIONS

#: No regime's variance falls below this share of the mean square. Without a floor the likelihood
#: is unbounded wherever some returns are exactly zero.
FLOOR = 1e-4


def by_regime(choice: Any, name: str, choices: Collection[str], count: int) -> tuple[str, ...]:
    """Return a checked choice for each regime, given one for all or one for each."""
    chosen = tuple(choice) if isinstance(choice, tuple | list) else (choice,) * count
    if len(chosen) != count:
        raise ValueError(f"{name} has {len(chosen)} entries for {count} regimes; give one each.")
    for one in chosen:
        check_choice(one, name, choices)
    return chosen


@dataclass(frozen=True)
class Spec:
    """The recursion and distribution of each regime, and how the regimes are tied."""

    variances: tuple[str, ...]
    distributions: tuple[str, ...]
    markov: bool
    shared_shape: bool
    #: The probability of a return of exactly zero, the same in every regime.
    zeros: float = 0.0

    @cached_property
    def processes(self) -> list[Process]:
        """Each regime's process, which starts at its long-run state."""
        pairs = zip(self.variances, self.distributions, strict=True)
        return [Process(RECURSIONS[v], DISTRIBUTIONS[d], None, FLOOR, self.zeros) for v, d in pairs]

    @cached_property
    def chain(self) -> Chain:
        """The chain, whose angles come last among the parameters."""
        return Chain(len(self.variances), self.markov)

    @cached_property
    def _layout(self) -> tuple[list[str], list[IntArray]]:
        places: dict[str, int] = {}
        slots = []
        for k, process in enumerate(self.processes):
            own = process.split if self.shared_shape else len(process.names)
            names = [f"regime{k}.{n}" if j < own else n for j, n in enumerate(process.names)]
            slots.append(np.array([places.setdefault(name, len(places)) for name in names]))
        return list(places), slots

    @property
    def names(self) -> list[str]:
        """The names of the regimes' parameters."""
        return self._layout[0]

    @property
    def slots(self) -> list[IntArray]:
        """Where each regime finds its parameters."""
        return self._layout[1]

    def pack(self, regimes: list[FloatArray], transition: FloatArray) -> FloatArray:
        """Join each regime's parameters and the transition matrix in one vector."""
        x = np.append(np.empty(len(self.names)), self.chain.angles(transition))
        for slot, values in zip(self.slots[::-1], regimes[::-1], strict=True):
            x[slot] = values
        return x

    def probabilities(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the transition matrix and its long-run probabilities."""
        return self.chain.probabilities(x[len(self.names) :])

    def run(self, x: FloatArray, y: FloatArray, free: bool = True) -> Mixture:
        """Run the model through returns; the regimes' parameters are free or natural."""
        no_spill, pairs = np.zeros(len(y)), zip(self.processes, self.slots, strict=True)
        return Mixture(
            [Filtered(p, x[slot], y, no_spill, free) for p, slot in pairs], *self.probabilities(x)
        )


def _describe(process: Process, shape: list[float], row: FloatArray) -> None:
    """Write what the kernel needs to know of a regime's innovation into its row."""
    innovation, moments = process.shape(shape, True)
    numbers = [*innovation.numbers, *moments]
    row[: len(numbers)] = numbers


class SwitchingLikelihood(Likelihood):
    """The exact gradient takes one backward pass through the chain and one through each regime.

    A ``guarded`` likelihood has bounds within which no regime can become a spike: a volatility of
    at least a third of the typical return's, and a shape of moderate peakedness.
    """

    def __init__(self, spec: Spec, y: FloatArray, guarded: bool = False) -> None:
        self.spec, self.y = spec, y
        box = np.empty((len(spec.names) + spec.chain.size, 2))
        box[:] = ANGLES
        for process, slot in zip(spec.processes, spec.slots, strict=True):
            box[slot] = (replace(process, floor=self._typical**2 / 9) if guarded else process).box()
            if guarded and (nu := process.distribution.family.nu_range):
                box[slot[process.split], 1] = 2 / nu[1]
        self.lower, self.upper = box.T
        count = len(spec.processes)
        layout, self._shapes = np.zeros((count, 9), np.int64), np.zeros((count, 19))
        self._shaped = []  # the regimes whose innovation moves with the parameters
        for k, (process, slot) in enumerate(zip(spec.processes, spec.slots, strict=True)):
            layout[k, : 3 + len(slot)] = process.recursion.power, process.split, len(slot), *slot
            if process.distribution.ranges:
                self._shaped.append((k, process, slot[process.split :].tolist()))
            else:
                _describe(process, [], self._shapes[k])
        self._fixed = (
            y,
            np.zeros(len(y)),
            math.log(FLOOR),
            1.0 - spec.zeros,
            layout,
            tuple(range(count)),
        )

    @cached_property
    def _typical(self) -> float:
        return typical_size(self.y)

    def evaluate(self, x: FloatArray) -> tuple[float, FloatArray]:
        """Return the log-likelihood and its gradient."""
        values, shapes = x.tolist(), self._shapes.copy()
        for k, process, places in self._shaped:
            _describe(process, [values[at] for at in places], shapes[k])
        angles = self.spec.chain.rows(x[len(self.spec.names) :])
        return switching_likelihood(*self._fixed, x, angles, shapes)

    def information(self, x: FloatArray) -> FloatArray:
        """Return the outer product of the regimes' scores, weighted by their probabilities."""
        spec, mixture = self.spec, self.spec.run(x, self.y)
        smoothed, scores = mixture.smooth()[0], np.zeros((len(x), len(self.y)))
        for regime, weights, slot in zip(mixture.regimes, smoothed, spec.slots, strict=True):
            scores[slot] += regime.scores() * weights * ~mixture.stale
        information = scores[:, 1:] @ scores[:, 1:].T
        angles = np.arange(len(spec.names), len(x))
        # The regimes are hidden, so the chain is known far less well than if they were seen.
        information[angles, angles] = 0.1 * spec.chain.information(x[angles], smoothed.sum(axis=1))
        return information

    def collapsed(self, x: FloatArray) -> list[int]:
        """Return the regimes that have become a spike, on the zero returns or at the floor."""
        mixture, zeros, found = self.spec.run(x, self.y), self.y == 0, []
        weights = mixture.smooth()[0] * ~mixture.stale
        spike = math.log(20 * 0.4 / self._typical)  # twenty times as high as that normal's peak
        for k, regime in enumerate(mixture.regimes):
            idle = weights[k, zeros | (regime.sigma[:-1] ** 2 < 4 * FLOOR)].sum()
            spiked = weights[k, zeros & (mixture.log_density[k] > spike)].sum()
            if (
                idle > (1 + zeros.mean() - self.spec.zeros) / 2 * weights[k].sum()
                or spiked > 3 + zeros.sum() / 20
            ):
                found.append(k)
        return found

    def empty(self, x: FloatArray) -> list[int]:
        """Return the regimes that are expected on fewer rows than they have parameters."""
        mixture = self.spec.run(x, self.y)
        visits = mixture.smooth()[0][:, ~mixture.stale].sum(axis=1)
        return [k for k, slot in enumerate(self.spec.slots) if visits[k] < len(slot)]
