"""Where the search for the highest likelihood starts.

The starts were picked one by one from a quasi-random pool of 184, each time the one that most
raised the maxima reached. That was on the tuning half of the indices, currencies, oil prices and
European firms of the benchmarks, and on US stocks, with six models and 1,000 to 3,000 rows.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sk_covar._regimes.spec import Spec
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.process import Process

#: The parts of a fit: each regime's free parameters, the chain and its long-run shares, the mean.
Parts = tuple[Sequence[FloatArray], tuple[FloatArray, FloatArray], float]


class Regime(NamedTuple):
    """The variance that no calm removes, the memory, and the share of the variance that is news."""

    least: float
    beta: float
    share: float

    def of(self, process: Process, calm: float) -> list[float]:
        """Return free parameters; ``calm`` scales the least variance to the series' usual days."""
        return process.guess(calm * self.least + self.share, self.beta, self.share)


class Start(NamedTuple):
    """A regime to add, with its share of the rows and its chance of leaving.

    It joins the fit with one regime fewer, or, if that has one regime, a ``partner`` in its place.
    """

    added: Regime
    weight: float
    leave: float
    partner: Regime | None = None


MARKOV_STARTS = (
    Start(Regime(1.0, 0.77, 0.37), 0.13, 0.0063, Regime(0.07, 0.978, 0.58)),
    Start(Regime(0.022, 0.71, 0.92), 0.11, 0.077, Regime(0.11, 0.85, 0.63)),
    Start(Regime(0.05, 0.86, 0.85), 0.19, 0.0017, Regime(0.32, 0.82, 0.78)),
    Start(Regime(0.036, 0.82, 0.78), 0.65, 0.53),
    Start(Regime(3.1, 0.982, 0.3), 0.5, 0.014, Regime(0.035, 0.98, 0.78)),
    Start(Regime(1.7, 0.9937, 0.82), 0.42, 0.013, Regime(0.025, 0.96, 0.37)),
    Start(Regime(3.3, 0.965, 0.37), 0.046, 0.033),
    Start(Regime(0.19, 0.28, 0.56), 0.32, 0.047),
    Start(Regime(0.5, 0.68, 0.47), 0.056, 0.8, Regime(0.036, 0.81, 0.49)),
    Start(Regime(0.69, 0.9915, 0.88), 0.28, 0.001, Regime(0.025, 0.9926, 0.39)),
    Start(Regime(0.31, 0.988, 0.95), 0.29, 0.16, Regime(0.33, 0.978, 0.48)),
    Start(Regime(0.032, 0.929, 0.97), 0.34, 0.0064),
    Start(Regime(0.028, 0.971, 0.76), 0.077, 0.042, Regime(0.1, 0.78, 0.78)),
    Start(Regime(0.084, 0.989, 0.79), 0.39, 0.0015),
    Start(Regime(0.24, 0.9931, 0.66), 0.44, 0.98, Regime(0.31, 0.988, 0.34)),
    # The rest were picked for EGARCH and threshold GARCH.
    Start(Regime(0.076, 0.974, 0.38), 0.1, 0.98, Regime(0.21, 0.9922, 0.87)),
    Start(Regime(5.1, 0.984, 0.82), 0.12, 0.0032),
    Start(Regime(0.038, 0.963, 0.89), 0.4, 0.0084, Regime(0.045, 0.9, 0.95)),
    Start(Regime(0.043, 0.982, 0.93), 0.24, 0.022),
    Start(Regime(4.7, 0.99, 0.42), 0.37, 0.66, Regime(0.052, 0.974, 0.63)),
    Start(Regime(0.12, 0.986, 0.51), 0.26, 0.6),
    Start(Regime(2.4, 0.53, 0.54), 0.53, 0.23, Regime(0.037, 0.971, 0.63)),
    Start(Regime(2.3, 0.78, 0.8), 0.24, 0.72),
)
MIXTURE_STARTS = (
    Start(Regime(0.73, 0.919, 0.39), 0.44, 0.56, Regime(0.08, 0.9918, 0.44)),
    Start(Regime(1.2, 0.9907, 0.62), 0.29, 0.71, Regime(0.037, 0.961, 0.85)),
    Start(Regime(0.46, 0.8, 0.82), 0.29, 0.71),
    Start(Regime(0.039, 0.61, 0.4), 0.23, 0.77),
    Start(Regime(2.9, 0.25, 0.95), 0.038, 0.962, Regime(0.049, 0.977, 0.73)),
    Start(Regime(0.023, 0.95, 0.32), 0.61, 0.39, Regime(0.35, 0.83, 0.58)),
    Start(Regime(0.02, 0.87, 0.6), 0.37, 0.63, Regime(0.22, 0.97, 0.47)),
    Start(Regime(0.094, 0.9935, 0.91), 0.13, 0.87, Regime(0.21, 0.937, 0.97)),
)
#: A regime that is never visited, with which a model equals the one without it.
UNUSED = Start(Regime(2.0, 0.85, 0.95), 1e-9, 1 - 1e-9)


def grown(spec: Spec, fewer: Parts, starts: Sequence[Start], calm: float) -> Iterator[FloatArray]:
    """Yield the points at which each start joins the fit with one regime fewer."""
    regimes, (transition, shares), mean = fewer
    moves = np.empty((len(shares) + 1, len(shares) + 1))
    for added, weight, leave, partner in starts:
        enter = leave * weight / (1 - weight)
        moves[:-1, :-1], moves[:-1, -1] = (1 - enter) * transition, enter
        moves[-1, :-1], moves[-1, -1] = leave * shares, 1 - leave
        kept = [partner.of(spec.processes[0], calm)] if partner and len(regimes) == 1 else regimes
        yield spec.pack([*kept, added.of(spec.processes[-1], calm)], moves, mean)
