"""Random numbers from a ``random_state`` parameter."""

from typing import Any

import numpy as np


def generator(random_state: Any) -> np.random.Generator:
    """Return a generator for a seed, None, a ``Generator`` or a ``RandomState``."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)
