"""Warnings that point at the caller's line, and that a rolling run can collect."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from sk_covar.exceptions import InferenceWarning, ThinTailWarning

#: Fewer tail observations than this draw a warning. At 5% levels it asks 2,000 rows of a CoVaR
#: model, the size that Dimitriadis and Hoga (2025, section 4) find necessary.
MIN_TAIL = 5
_INTERVAL_HITS, _INTERVAL_ROWS = 15, 500

# warnings.catch_warnings is shared by all threads; a context variable is not.
_collected: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning], measure: str | None = None) -> None:
    """Give a warning, attributed to the first frame outside this package.

    If it concerns only one ``measure`` of a model's several, :func:`measure_of` tells which.
    """
    warning, collected = category(message), _collected.get()
    vars(warning)["_measure"] = measure
    if collected is not None:
        collected.append(warning)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sk_covar."):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def measure_of(warning: Warning) -> str | None:
    """Return the one measure that a warning concerns, if it was given one."""
    return vars(warning).get("_measure")


@contextmanager
def collecting() -> Iterator[list[Warning]]:
    """Gather this thread's warnings in a list instead of showing them."""
    collected: list[Warning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def warn_once_each(caught: Iterable[Warning], prefix: str = "") -> None:
    """Give collected warnings, without repeats."""
    for message, kind, measure in dict.fromkeys((str(w), type(w), measure_of(w)) for w in caught):
        warn(prefix + message, kind, measure)


@contextmanager
def relaying(prefix: str) -> Iterator[None]:
    """Give this thread's warnings with a prefix when the block ends, also if it fails."""
    try:
        with collecting() as caught:
            yield
    finally:
        warn_once_each(caught, prefix)


def warn_if_thin(
    n_rows: int, probability: float, what: str, strictness: int = 1, measure: str | None = None
) -> None:
    """Warn when ``n_rows`` rows hold too few observations beyond a level."""
    expected = n_rows * probability
    if expected < strictness * MIN_TAIL - 1e-9:
        warn(
            f"{what} rests on about {expected:.2g} tail observations ({n_rows} rows at "
            f"probability {probability:.3g}). Use more rows or a less extreme level.",
            ThinTailWarning,
            measure,
        )


def warn_if_few_hits(n_rows: int, probability: float) -> None:
    """Warn when a tail is too thinly seen for the intervals that rest on it to cover."""
    if (expected := n_rows * probability) < _INTERVAL_HITS:
        warn(
            f"These intervals rest on about {expected:.0f} hits, and with fewer than "
            f"{_INTERVAL_HITS} they cover too rarely. Use more rows or a less extreme level.",
            InferenceWarning,
        )


def warn_if_few_rows(n_rows: int) -> None:
    """Do the same for intervals that rest on all the rows."""
    if n_rows < _INTERVAL_ROWS:
        warn(
            f"These intervals rest on {n_rows} rows, and with fewer than {_INTERVAL_ROWS} they "
            "cover too rarely under fat tails. Use more rows.",
            InferenceWarning,
        )
