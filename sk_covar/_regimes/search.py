"""The search for the highest likelihood.

The surface has many local maxima. The usual models that this one nests are fitted first, by the
same search, and their estimates are among the starts; so it does not end below them. The other
starts are those of :mod:`sk_covar._regimes.starts`. All race for a few steps, and the leaders climb
to the top.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sk_covar._kernels.lanes import LANES
from sk_covar._numerics.maximise import Race, Summit, maximise
from sk_covar._regimes.likelihood import SwitchingLikelihood, work_space
from sk_covar._regimes.spec import Spec
from sk_covar._regimes.starts import MARKOV_STARTS, MIXTURE_STARTS, UNUSED, Parts, grown
from sk_covar._utils.blocks import blocks
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.likelihood import STARTS
from sk_covar._volatility.process import Process, typical_size

#: Evaluations; then how many starts go on (or if negative, drop out), if they trail the leader by
#: no more than so much a row.
HEATS = {
    True: ((14, -LANES, 1.0), (14, LANES, 0.002), (10, 4, 0.0005), (10, 1, 0.0)),
    False: ((15, LANES, 0.001), (8, 1, 0.0)),
}
#: A fit that serves only as a start may stop when its next step promises less than this.
_SLACK = 1e-3
_USUAL_CALM = 0.55  # the square of a stock's typical return, over its mean square
_SIMPLER_VARIANCE = {"gjr": "garch"}
_SIMPLER_TAILS = {"t": "normal", "ged": "normal", "skew-ged": "skew-normal"}


def _nested(spec: Spec) -> list[Spec]:
    """Return the models that are one restriction smaller; if there is none, the mixture."""
    smaller = [
        replace(spec, variances=tuple(_SIMPLER_VARIANCE.get(v, v) for v in spec.variances)),
        replace(spec, distributions=tuple(d.removeprefix("skew-") for d in spec.distributions)),
        replace(spec, distributions=tuple(_SIMPLER_TAILS.get(d, d) for d in spec.distributions)),
        replace(spec, centred=False),
    ]
    smaller = [other for other in smaller if other != spec]
    return smaller or [replace(spec, markov=False)] * spec.markov


def _field_size(spec: Spec) -> int:
    """Return how many starts race; a recursion that is not in the variance has more maxima."""
    linear = all(process.recursion.power == 2 for process in spec.processes)
    return LANES * (1 if not spec.markov else 2 if linear else 3)


def _embed(values: FloatArray, source: Process, process: Process) -> FloatArray:
    """Return the free parameters at which a process equals one that it nests."""
    known = {"nu": 1 / process.distribution.family.normal_nu, "xi": 1.0, "gamma": 0.5}
    known |= zip(source.names, values, strict=True)
    if process.split > source.split and process.distribution.skewed:
        shape = [1 / known[name] for name in process.distribution.ranges]
        known["gamma"] = process.distribution.at(shape).loss_moments()[1]
    return np.array([known[name] for name in process.names])


def _revived(spec: Spec, x: FloatArray) -> FloatArray | None:
    """Return ``x`` with new dynamics for the regimes that ignore news, if there are any.

    Without news the memory has no effect, so a climb cannot find its way out.
    """
    revived = x.copy()
    for process, slot in zip(spec.processes, spec.slots, strict=True):
        recursion, own = process.recursion, x[slot]
        if (own[1] if recursion.power else own[1] + own[2]) < 1e-3:
            level = math.exp(recursion.log_level(np.array([own[0], 0.0])))
            revived[slot[: process.split]] = recursion.guess(level, 0.85, min(level / 2, 0.5))
    return None if (revived == x).all() else revived


def _best_sound(likelihood: SwitchingLikelihood, race: Race) -> Summit | None:
    """Return the highest climb in which no regime has collapsed."""
    order = np.argsort(-race.values, kind="stable")[: np.isfinite(race.values).sum()]
    for block in blocks(len(order), LANES):
        batch = order[block]
        for which in batch[~likelihood.faults(race.points[batch])[0].any(axis=1)]:
            return race.summit(which)
    return None


def _race(
    likelihood: SwitchingLikelihood, starts: Sequence[FloatArray], slack: float
) -> tuple[Race, Summit | None]:
    """Return the race, and its best climb in which no regime collapses."""
    race, field = Race(likelihood, starts), np.arange(len(starts))
    for evaluations, places, lag in HEATS[likelihood.spec.markov]:
        values = race.climb(evaluations, field, _SLACK).values
        places = places if places > 0 else max(len(field) + places, LANES)
        field = field[np.argsort(-values[field], kind="stable")[:places]]
        field = field[values[field] >= values[field[0]] - lag * max(len(likelihood.y), 3000)]
    best = _best_sound(likelihood, race.climb(which=field, slack=slack))
    if best is None or best.value < race.values.max():  # spikes have crowded the others out
        best = _best_sound(likelihood, race.climb(slack=slack))
    if best and (x := _revived(likelihood.spec, best.x)) is not None:
        rival = _best_sound(likelihood, Race(likelihood, [x]).climb(slack=slack))
        best = rival if rival and rival.value > best.value else best
    return race, best


class Search:
    """Fits models of up to so many regimes to one series, and remembers the fits."""

    def __init__(self, y: FloatArray, n_regimes: int) -> None:
        self.y, self._work = y, work_space(n_regimes, len(y))
        self._calm = typical_size(y) ** 2 / _USUAL_CALM
        self._fits: dict[Spec, Parts] = {}
        #: Where each climb of the last model that was searched has ended, the highest first.
        self.ends: FloatArray = np.empty((0, 0))

    def fit(self, spec: Spec) -> Summit:
        """Return the best climb."""
        return self._search(spec, 0.0)

    def _parts(self, spec: Spec) -> Parts:
        if len(spec.variances) == 1:
            spec = replace(spec, markov=False, shared_shape=False)
        if spec not in self._fits:
            x = self._search(spec, _SLACK).x
            self._fits[spec] = [x[s] for s in spec.slots], spec.probabilities(x), spec.mean(x)
        return self._fits[spec]

    def _search(self, spec: Spec, slack: float) -> Summit:
        likelihood = SwitchingLikelihood(spec, self.y, work=self._work)
        equivalents, fresh = self._starts(spec)
        # The first equivalent has an unused regime, which no climb would wake.
        starts = (equivalents[1:] + fresh)[: _field_size(spec)]
        race, best = _race(likelihood, starts, slack)
        self.ends = race.points[np.argsort(-race.values, kind="stable")]
        collapses = best is None or best.value < race.values.max()
        # Where most climbs collapse, the few that do not have only got stuck on the way.
        if best is None or (
            collapses
            and (best.value < np.median(race.values) or likelihood.faults(best.x[None])[1].any())
        ):
            best = maximise(SwitchingLikelihood(spec, self.y, guarded=True, work=self._work), fresh)
        if equivalents:
            standing = Race(likelihood, equivalents).climb(1).summit()
            if best.value < standing.value - 1e-9:  # a nested fit that nothing beats
                return standing._replace(converged=True)
        return best

    def _starts(self, spec: Spec) -> tuple[list[FloatArray], list[FloatArray]]:
        """Return the points at which this model equals the fits that it nests, and fresh ones."""
        if len(spec.variances) == 1:
            guesses = (spec.processes[0].guess(1.0, *start) for start in STARTS)
            return [], [spec.pack([guess], np.ones((1, 1)), self.y.mean()) for guess in guesses]
        shorter = {"variances": spec.variances[:-1], "distributions": spec.distributions[:-1]}
        fewer = self._parts(replace(spec, **shorter))  # type: ignore[arg-type]
        equivalents = list(grown(spec, fewer, [UNUSED], self._calm))
        for smaller in _nested(spec):
            regimes, chain, mean = self._parts(smaller)
            triples = zip(regimes, smaller.processes, spec.processes, strict=True)
            equivalents.append(spec.pack([_embed(*triple) for triple in triples], chain[0], mean))
        starts = (MARKOV_STARTS if spec.markov else MIXTURE_STARTS)[: _field_size(spec)]
        return equivalents, list(grown(spec, fewer, starts, self._calm))
