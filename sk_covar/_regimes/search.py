"""The search for the highest likelihood.

The surface has many local maxima. Every model that this one nests is fitted first, by the same
search, and its estimate is one of the starts; so a larger model never ends below a smaller. The
other starts add a regime of some character to the fit with one regime fewer. All starts race for
a few steps, and the leaders climb to the top.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from sk_covar._maximise import Ascent
from sk_covar._regimes.likelihood import Spec, SwitchingLikelihood
from sk_covar._typing import FloatArray
from sk_covar._volatility.likelihood import STARTS
from sk_covar._volatility.process import Process


class Newcomer(NamedTuple):
    """A regime to add: its recursion's guess, its share of the rows, its chance of leaving."""

    level: float
    beta: float
    share: float
    weight: float
    leave: float


# Chosen from a pool of 48 for the maxima that they reach on daily stock returns.
MARKOV_NEWCOMERS = (
    Newcomer(3.0, 0.85, 0.95, 0.08, 0.1),  # brief storms
    Newcomer(0.7, 0.99, 0.68, 0.4, 0.01),  # long calms
    Newcomer(1.2, 0.88, 0.98, 0.5, 0.002),  # an era of quicker reactions
    Newcomer(0.5, 0.96, 0.45, 0.48, 0.99),  # every other day
)
MIXTURE_NEWCOMERS = (
    Newcomer(1.2, 0.88, 0.98, 0.45, 0.55),  # a second speed of reaction
    Newcomer(5.0, 0.5, 0.7, 0.1, 0.9),  # jumps
)
#: Steps; then how many starts go on, if they trail the leader by no more than so much.
HEATS = ((6, 4, 20.0), (8, 2, 2.0))
_SIMPLER_VARIANCE = {"gjr": "garch"}
_SIMPLER_TAILS = {"t": "normal", "ged": "normal", "skew-ged": "skew-normal"}


def _nested(spec: Spec) -> Iterator[Spec]:
    """Yield the models with as many regimes that are one restriction smaller."""
    smaller = [
        replace(spec, variances=tuple(_SIMPLER_VARIANCE.get(v, v) for v in spec.variances)),
        replace(spec, distributions=tuple(d.removeprefix("skew-") for d in spec.distributions)),
        replace(spec, distributions=tuple(_SIMPLER_TAILS.get(d, d) for d in spec.distributions)),
        replace(spec, markov=False),
    ]
    return (other for other in smaller if other != spec)


def _embed(values: FloatArray, source: Process, process: Process) -> FloatArray:
    """Return the free parameters at which a process equals one that it nests."""
    given = dict(zip(source.names, values, strict=True))
    known = {"nu": 1 / process.distribution.family.normal_nu, "xi": 1.0} | given
    shape = [1 / known[name] for name in process.distribution.ranges]
    known.setdefault("gamma", process.distribution.at(shape).loss_moments()[1])
    return np.array([known[name] for name in process.names])


def _grown(chain: tuple[FloatArray, FloatArray], weight: float, leave: float) -> FloatArray:
    """Return a chain with one regime more, which has this long-run probability."""
    enter, (transition, old) = leave * weight / (1 - weight), chain
    rows = np.column_stack([(1 - enter) * transition, np.full(len(old), enter)])
    return np.vstack([rows, np.append(leave * old, 1 - leave)])


class Search:
    """Fits models to one series, and remembers the fits."""

    def __init__(self, y: FloatArray) -> None:
        self.y = y
        self._fits: dict[Spec, Ascent] = {}

    def fit(self, spec: Spec) -> Ascent:
        """Return the best climb; one that ends in a collapsed regime only if all do."""
        if len(spec.variances) == 1:
            spec = replace(spec, markov=False, shared_shape=False)
        if spec not in self._fits:
            self._fits[spec] = self._race(spec)
        return self._fits[spec]

    def _race(self, spec: Spec) -> Ascent:
        likelihood = SwitchingLikelihood(spec, self.y)
        equivalents = [Ascent(likelihood, x) for x in self._equivalents(spec)]
        # A nested fit that nothing beats is the answer as it stands.
        reserve = max(equivalents, key=lambda ascent: ascent.value, default=None)
        reserve = reserve and Ascent(likelihood, reserve.x)
        field = equivalents[1:] + [Ascent(likelihood, x) for x in self._fresh_starts(spec)]
        for steps, places, lag in HEATS:
            field.sort(key=lambda ascent: -ascent.climb(steps).value)
            field = list(islice(self._sound(field, likelihood), places)) or field[:1]
            field = [ascent for ascent in field if ascent.value >= field[0].value - lag]
        field.sort(key=lambda ascent: -ascent.climb().value)
        best = next(self._sound(field, likelihood), None)
        if reserve is not None and (best is None or best.value < reserve.value - 1e-9):
            reserve.converged = True
            return reserve
        return best or field[0]

    @staticmethod
    def _sound(field: list[Ascent], likelihood: SwitchingLikelihood) -> Iterator[Ascent]:
        return (a for a in field if a.value > -np.inf and not likelihood.collapsed(a.x))

    def _parts(self, spec: Spec) -> tuple[list[FloatArray], tuple[FloatArray, FloatArray]]:
        x = self.fit(spec).x
        return [x[slot] for slot in spec.slots], spec.probabilities(x)

    def _fewer(self, spec: Spec) -> tuple[list[FloatArray], tuple[FloatArray, FloatArray]]:
        variances, distributions = spec.variances[:-1], spec.distributions[:-1]
        return self._parts(replace(spec, variances=variances, distributions=distributions))

    def _equivalents(self, spec: Spec) -> Iterator[FloatArray]:
        """Yield the points at which this model equals the fits that it nests."""
        if len(spec.variances) == 1:
            return
        regimes, chain = self._fewer(spec)
        unused = np.array(spec.processes[-1].guess(*MARKOV_NEWCOMERS[0][:3]))
        yield spec.pack([*regimes, unused], _grown(chain, 1e-9, 1 - 1e-9))
        for smaller in _nested(spec):
            regimes, chain = self._parts(smaller)
            triples = zip(regimes, smaller.processes, spec.processes, strict=True)
            yield spec.pack([_embed(*triple) for triple in triples], chain[0])

    def _fresh_starts(self, spec: Spec) -> Iterator[FloatArray]:
        process = spec.processes[-1]
        if len(spec.variances) == 1:
            yield from (np.array(process.guess(1.0, *start)) for start in STARTS)
            return
        regimes, chain = self._fewer(spec)
        for level, beta, share, weight, leave in (
            MARKOV_NEWCOMERS if spec.markov else MIXTURE_NEWCOMERS
        ):
            added = np.array(process.guess(level, beta, share))
            yield spec.pack([*regimes, added], _grown(chain, weight, leave))
