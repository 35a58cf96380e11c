"""Markov chain Monte Carlo for a posterior with several modes, under a standard normal prior.

A population is led from the prior to the posterior by raising the likelihood to ever higher powers
(Del Moral, Doucet and Jasra 2006), which shares it out among the modes. A mixture of t
distributions is fitted to it and then held fixed. Each chain proposes independent draws from that
mixture, so it can cross between modes in one move, and takes local steps between those. Every move
is Metropolis-Hastings, so a poor mixture costs speed and not correctness.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from sk_covar._numerics.chains import r_hat
from sk_covar._numerics.t_mixture import TMixture
from sk_covar._utils.typing import FloatArray

#: From points, a row each, to their log-likelihoods; minus infinity where the prior has no mass.
LogLikelihood = Callable[[FloatArray], FloatArray]

_PARTICLES, _COMPONENTS, _BIRTHS = 1536, 8, 2
_SCOUTS, _SCOUT_STEPS = 64, 30
_SETTLING_ROUNDS = 6
_JUMPS = 6  # for each draw that is kept
# Chains that disagree by more than this have found something that the mixture lacks. The warm-up
# then goes on with a population so many times as large, and the chains start again.
_MAX_R_HAT, _GROWTH = 1.025, (1, 3, 1)


class Draws(NamedTuple):
    """Points, which have their coordinates last, and their log-likelihoods."""

    points: FloatArray
    values: FloatArray

    @classmethod
    def joined(cls, parts: Sequence["Draws"]) -> "Draws":
        """Put sets of draws in one list."""
        points = np.vstack([part.points.reshape(-1, part.points.shape[-1]) for part in parts])
        return cls(points, np.concatenate([part.values.ravel() for part in parts]))

    def take(self, which: np.ndarray) -> "Draws":
        """Return some of a list."""
        return Draws(self.points[which], self.values[which])


@dataclass
class _Moves:
    """Moves that keep the prior times the likelihood to a ``power``."""

    log_likelihood: LogLikelihood
    random: np.random.Generator
    proposal: TMixture
    power: float = 0.0

    def _at(self, points: FloatArray) -> Draws:
        return Draws(points, self.log_likelihood(points))

    def _target(self, draws: Draws) -> FloatArray:
        return self.power * draws.values - np.square(draws.points).sum(axis=1) / 2

    def _surprise(self, draws: Draws) -> FloatArray:
        """Return the log of the target over the proposal."""
        return self._target(draws) - self.proposal.log_pdf(draws.points)

    def jump(self, walkers: Draws, count: int = 1) -> Draws:
        """Offer each walker so many independent draws, one after another."""
        n = len(walkers.values)
        seen = Draws.joined([walkers, self._at(self.proposal.draw(self.random, count * n))])
        surprise, at = self._surprise(seen), np.arange(n)
        for offers in np.arange(n, len(surprise)).reshape(count, n):
            moved = surprise[offers] + self.random.standard_exponential(n) > surprise[at]
            at = np.where(moved, offers, at)
        return seen.take(at)

    def step(self, walkers: Draws) -> Draws:
        """Offer each walker a short step."""
        n, (points, log_odds) = len(walkers.values), self.proposal.near(self.random, walkers.points)
        trials = self._at(points)
        gain = self._target(trials) - self._target(walkers) + log_odds
        moved = gain + self.random.standard_exponential(n) > 0
        return Draws.joined([walkers, trials]).take(np.arange(n) + n * moved)

    def heat(self, walkers: Draws) -> Draws:
        """Raise the power as far as leaves half the walkers effective, and resample them."""
        gaps, rest = walkers.values - walkers.values.max(), 1 - self.power

        def spare(log_rise: float) -> float:
            weights = np.exp(math.exp(log_rise) * gaps)
            return float(weights.sum() ** 2 / np.square(weights).sum() - len(gaps) / 2)

        last = spare(math.log(rest)) >= 0
        rise = rest if last else math.exp(brentq(spare, -700, math.log(rest)))
        self.power, shares = 1.0 if last else self.power + rise, np.cumsum(np.exp(rise * gaps))
        marks = (np.arange(len(gaps)) + self.random.random()) / len(gaps) * shares[-1]
        return walkers.take(np.searchsorted(shares, marks))

    def learn(self, seen: Sequence[Draws]) -> None:
        """Refit the proposal, leaning to where it is too thin, since a chain would stick there."""
        draws = Draws.joined(seen)
        surprise = self._surprise(draws)
        weights = np.exp(np.clip(surprise - np.median(surprise), -2, 4) / 2)
        thinnest = np.argsort(-surprise - self.random.gumbel(size=len(surprise)))[:_BIRTHS]
        grown = self.proposal.grown(draws.points[thinnest])
        self.proposal = grown.refitted(draws.points, weights, self.random)

    def settle(self, walkers: Draws) -> Draws:
        """Move the walkers and learn from them in turn."""
        seen = [walkers]
        for _ in range(_SETTLING_ROUNDS):
            self.learn(seen[-3:])
            seen.append(walkers := self.step(self.jump(self.step(self.jump(walkers)))))
        self.learn(seen[2:])
        return walkers

    def run(self, chains: Draws, n_draws: int) -> Draws:
        """Return the draws of chains from these starts, with a chain and a draw as the axes."""
        kept = [chains := self.step(self.jump(chains, _JUMPS)) for _ in range(n_draws)]
        return Draws(*(np.stack(parts, axis=1) for parts in zip(*kept, strict=True)))


def _possible(log_likelihood: LogLikelihood, points: FloatArray) -> Draws:
    values = log_likelihood(points)
    return Draws(points, values).take(np.isfinite(values))


def sample(
    log_likelihood: LogLikelihood,
    peaks: FloatArray,
    n_chains: int,
    n_draws: int,
    random: np.random.Generator,
) -> Draws:
    """Draw from the posterior, with a chain and a draw as the first axes.

    ``peaks`` are points near modes, a row each. Scouts start there, since tempering can pass by a
    narrow mode.
    """
    size, found = peaks.shape[1], list[Draws]()
    while sum(len(part.values) for part in found) < _PARTICLES:
        found.append(_possible(log_likelihood, random.standard_normal((_PARTICLES, size))))
    walkers = Draws.joined(found).take(np.arange(_PARTICLES))
    moves = _Moves(log_likelihood, random, TMixture.at(walkers.points[:_COMPONENTS]))
    while moves.power < 1:
        walkers = moves.heat(walkers)
        moves.proposal = moves.proposal.refitted(walkers.points, np.ones(_PARTICLES), random)
        walkers = moves.step(moves.jump(walkers))

    scouts = _possible(log_likelihood, np.resize(peaks, (_SCOUTS, size)))
    for _ in range(_SCOUT_STEPS if len(scouts.values) else 0):
        scouts = moves.step(scouts)
    walkers = Draws.joined([walkers, scouts])
    for growth in _GROWTH:
        walkers = moves.settle(Draws.joined([walkers] * growth))
        draws = moves.run(walkers.take(random.choice(len(walkers.values), n_chains)), n_draws)
        if r_hat(draws.points).max() < _MAX_R_HAT:
            break
        walkers = Draws.joined([walkers, Draws(draws.points[:, ::50], draws.values[:, ::50])])
    return draws
