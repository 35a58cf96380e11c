"""The search for the highest likelihood.

The surface has many local maxima. Every model that this one nests is fitted first, by the same
search, and its estimate is one of the starts; so a larger model never ends below a smaller. The
other starts add a regime of some character to the fit with one regime fewer. All starts race for
a few steps, and the leaders climb to the top.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sk_covar._numerics.maximise import Ascent
from sk_covar._regimes.likelihood import Spec, SwitchingLikelihood
from sk_covar._utils.typing import FloatArray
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
#: Steps; then how many starts go on, if they trail the leader by no more than so much a row.
HEATS = ((6, 4, 0.007), (8, 2, 0.0007))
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


def _value(ascent: Ascent) -> float:
    return ascent.value


def _revived(likelihood: SwitchingLikelihood, x: FloatArray) -> FloatArray | None:
    """Return ``x`` with new dynamics for the regimes that ignore news, if there are any.

    Without news the memory has no effect, so a climb cannot find its way out.
    """
    spec, revived = likelihood.spec, x.copy()
    for k, (process, slot) in enumerate(zip(spec.processes, spec.slots, strict=True)):
        if np.abs(process.convert(x[slot], True)[0][-1, 1:3]).max() < 1e-3:
            level = float(np.median(spec.run(x, likelihood.y).regimes[k].sigma)) ** 2
            revived[slot[: process.split]] = process.recursion.guess(
                level, 0.85, min(level / 2, 0.5)
            )
    return None if (revived == x).all() else revived


def _race(likelihood: SwitchingLikelihood, starts: list[FloatArray]) -> tuple[Ascent | None, bool]:
    """Return the best climb in which no regime collapses, and whether any did collapse."""
    verdicts: dict[bytes, bool] = {}

    def leaders(field: list[Ascent], places: int) -> list[Ascent]:
        sound: list[Ascent] = []
        for ascent in sorted(field, key=_value, reverse=True):
            if len(sound) < places and ascent.value > -np.inf:
                if (key := ascent.x.tobytes()) not in verdicts:
                    verdicts[key] = bool(likelihood.collapsed(ascent.x))
                if not verdicts[key]:
                    sound.append(ascent)
        return sound

    field = [Ascent(likelihood, x) for x in starts]
    for steps, places, lag in HEATS:
        field = leaders([ascent.climb(steps) for ascent in field], places)
        field = [a for a in field if a.value >= field[0].value - lag * max(len(likelihood.y), 3000)]
    field = leaders([ascent.climb() for ascent in field], 1)
    if field and (x := _revived(likelihood, field[0].x)) is not None:
        field = leaders([*field, Ascent(likelihood, x).climb()], 1)
    return field[0] if field else None, any(verdicts.values())


class Search:
    """Fits models to one series, and remembers the fits."""

    def __init__(self, y: FloatArray) -> None:
        self.y = y
        self._fits: dict[Spec, Ascent] = {}

    def fit(self, spec: Spec) -> Ascent:
        """Return the best climb."""
        if len(spec.variances) == 1:
            spec = replace(spec, markov=False, shared_shape=False)
        if spec not in self._fits:
            self._fits[spec] = self._search(spec)
        return self._fits[spec]

    def _search(self, spec: Spec) -> Ascent:
        likelihood = SwitchingLikelihood(spec, self.y)
        equivalents, fresh = list(self._equivalents(spec)), list(self._fresh_starts(spec))
        # The first equivalent has an unused regime, which no climb would wake.
        best, collapses = _race(likelihood, equivalents[1:] + fresh)
        if collapses and (best is None or likelihood.empty(best.x)):
            guarded = SwitchingLikelihood(spec, self.y, guarded=True)
            best = max((Ascent(guarded, x).climb() for x in fresh), key=_value)
        for x in equivalents:
            standing = Ascent(likelihood, x)
            if best is None or best.value < standing.value - 1e-9:
                best, standing.converged = standing, True  # a nested fit that nothing beats
        return best or Ascent(likelihood, fresh[0])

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
        if spec.markov:  # lasting regimes at far-apart levels, owing nothing to a smaller fit
            count = len(spec.processes)
            pairs = zip(spec.processes, np.geomspace(0.35, 2.5, count), strict=True)
            regimes = [np.array(p.guess(level, 0.85, min(level / 2, 0.6))) for p, level in pairs]
            yield spec.pack(regimes, 0.97 * np.eye(count) + 0.03 / count)
