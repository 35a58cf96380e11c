"""A global search for losses that jump, where a local search stalls.

Differential evolution (Storn and Price 1997) finds the good regions of the unit cube; shrinking
clouds around its best points then polish them. The objective takes a whole population, a column
per candidate, and SciPy's version would spend longer on bookkeeping than the kernels on losses.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sk_covar._utils.typing import FloatArray

Objective = Callable[[FloatArray], FloatArray]


class Budget(NamedTuple):
    """The population's size, its generations, and the rounds of polish."""

    size: int
    generations: int
    rounds: int


def _fold(points: FloatArray) -> FloatArray:
    """Reflect points into the unit cube."""
    return np.clip(1 - np.abs(1 - np.abs(points)), 0, 1)


def evolve(
    objective: Objective, population: FloatArray, budget: Budget, random: np.random.Generator
) -> FloatArray:
    """Return the best point found from an initial population, shape (n_dimensions, size)."""
    population = _fold(population)
    losses, size = objective(population), budget.size
    for generation in range(budget.generations):
        # Parents come from ever fewer of the best, so that the search narrows on schedule.
        elite = np.argsort(losses)[
            : max(round(size * (1 - generation / budget.generations) ** 0.5), 8)
        ]
        draws = random.random((4, size))
        base, a, b = (draws[:3] * [[len(elite)], [size], [size]]).astype(np.intp)
        weight = 0.2 + 0.6 * draws[3]
        trials = _fold(population[:, elite[base]] + weight * (population[:, a] - population[:, b]))
        trial_losses = objective(trials)
        better = trial_losses < losses
        population, losses = np.where(better, trials, population), np.minimum(trial_losses, losses)
    return _polish(objective, population, losses, budget.rounds, random)


def _polish(
    objective: Objective,
    population: FloatArray,
    losses: FloatArray,
    rounds: int,
    random: np.random.Generator,
) -> FloatArray:
    """Search around the best few points, along the population's own differences."""
    size = len(losses)
    best = np.argsort(losses)[:8]
    centres: FloatArray = population[:, best]
    lowest = losses[best]
    for step in range(rounds):
        count = 8 >> (4 * step // rounds)  # the worse half drops out at each quarter
        order = np.argsort(lowest)[:count]
        centres, lowest = centres[:, order], lowest[order]
        a, b = random.integers(size, size=(2, size))
        weight = 10 ** random.uniform(-2 - 2 * step / rounds, -step / rounds, size)
        steps = weight * (population[:, a] - population[:, b])
        trials = _fold(np.repeat(centres, size // count, axis=1) + steps)
        trial_losses = objective(trials)
        winners = trial_losses.reshape(count, -1).argmin(axis=1) + np.arange(0, size, size // count)
        better = trial_losses[winners] < lowest
        centres, lowest = (
            np.where(better, trials[:, winners], centres),
            np.minimum(trial_losses[winners], lowest),
        )
    return centres[:, lowest.argmin()]
