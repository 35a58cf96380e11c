"""Random numbers from a ``random_state`` parameter."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sk_covar._utils.typing import IntArray

# A Poisson(1) count for each value of a random byte.
_POISSON = np.repeat(np.arange(6), [94, 95, 47, 15, 4, 1])


def generator(random_state: Any) -> np.random.Generator:
    """Return a generator for a seed, None, a ``Generator`` or a ``RandomState``."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)


def row_counts(n_rows: int, n_draws: int, random: np.random.Generator) -> Iterator[IntArray]:
    """Give, for each resample, how often each row is in it.

    The counts are independent, and run back from the last row. So with one seed, series that end on
    one date share their resamples, however long each is.
    """
    own = np.random.default_rng(random.integers(2**63))
    draws = np.frombuffer(own.bytes(n_rows * n_draws), np.uint8).reshape(n_rows, n_draws)
    for draw in draws[::-1].T.copy():
        counts = _POISSON.take(draw)
        yield counts if n_rows > 50 or counts.sum() > 1 else counts + 1
