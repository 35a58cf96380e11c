"""Warnings that point at the caller's line, and that a rolling run can collect."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from sk_covar._utils.points import Point, about, merged
from sk_covar.exceptions import InferenceWarning, ThinTailWarning

#: Fewer tail observations than this draw a warning. At 5% levels it asks 2,000 rows of a CoVaR
#: model, the size that Dimitriadis and Hoga (2025, section 4) find necessary.
MIN_TAIL = 5
_INTERVAL_HITS, _INTERVAL_ROWS = 15, 500
_OWN_FRAMES = ("sk_covar.", "contextlib")

# warnings.catch_warnings is shared by all threads; a context variable is not.
_collected: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)


def warn(
    message: str, category: type[Warning], measure: str | None = None, topic: str | None = None
) -> None:
    """Give a warning.

    If it concerns only one ``measure`` of a model's several, :func:`measure_of` tells which.
    Warnings with the same ``topic`` are merged in a run, however they are worded.
    """
    give(Point.made(message, topic, measure).warning(category))


def give(warning: Warning) -> None:
    """Collect a warning, or else attribute it to the first frame outside this package."""
    if (collected := _collected.get()) is not None:
        collected.append(warning)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OWN_FRAMES):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def measure_of(warning: Warning) -> str | None:
    """Return the one measure that a warning concerns, if it was given one."""
    return Point.of(warning).measure


@contextmanager
def collecting() -> Iterator[list[Warning]]:
    """Gather this thread's warnings in a list instead of showing them."""
    collected: list[Warning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def warn_once_each(caught: Iterable[Warning], subject: str = "") -> None:
    """Give collected warnings without repeats, each with the subject in front."""
    for warning in {(str(w), type(w), measure_of(w)): w for w in caught}.values():
        give(about(subject, warning))


@contextmanager
def relaying(subject: str = "") -> Iterator[None]:
    """Give this thread's warnings with a subject when the block ends, also if it fails."""
    try:
        with collecting() as caught:
            yield
    finally:
        warn_once_each(caught, subject)


@contextmanager
def merging() -> Iterator[None]:
    """Make each point of this thread's warnings once when the block ends, the serious first."""
    try:
        with collecting() as caught:
            yield
    finally:
        warn_once_each(merged(caught))


def warn_if_thin(
    n_rows: int,
    probability: float,
    what: str,
    strictness: int = 1,
    measure: str | None = None,
    advice: str = "Use a longer sample or a less extreme level.",
) -> None:
    """Warn when an estimate has too few observations beyond its level."""
    if (count := _too_few(n_rows, probability, strictness)) is not None:
        text = f"{what} rests on about {count}, too few to be reliable."
        warn(f"{text} {advice}", ThinTailWarning, measure, topic=advice)


def warn_if_test_is_thin(n_rows: int, probability: float, what: str = "The test") -> None:
    """Do the same for a test of forecasts."""
    if (count := _too_few(n_rows, probability)) is not None:
        warn_of_weak_test(f"{what} rests on about {count}")


def warn_of_weak_test(cause: str) -> None:
    """Warn that a test of forecasts has little power."""
    advice = "Test over a longer period or at a less extreme level."
    warn(f"{cause}, so it can show little. {advice}", ThinTailWarning, topic=advice)


def warn_if_few_paths(
    n_paths: int, probability: float, what: str = "The simulation", strictness: int = 1
) -> None:
    """Do the same for simulated paths."""
    advice = "Use a less extreme level. In Python, you can raise n_paths instead."
    warn_if_thin(n_paths, probability, what, strictness, advice=advice)


def _too_few(n_rows: int, probability: float, strictness: int = 1) -> str | None:
    if (expected := n_rows * probability) >= strictness * MIN_TAIL - 1e-9:
        return None
    return f"{expected:.2g} tail observations ({100 * probability:.3g}% of {n_rows:,})"


def warn_if_few_hits(n_rows: int, probability: float) -> None:
    """Warn when a tail is too thinly seen for the intervals that rest on it to cover."""
    if (expected := n_rows * probability) < _INTERVAL_HITS:
        warn(
            f"These intervals rest on about {expected:.0f} exceedances. With fewer than "
            f"{_INTERVAL_HITS} they tend to be too narrow. Use a longer sample or a less extreme "
            "level.",
            InferenceWarning,
        )


def warn_if_few_rows(n_rows: int) -> None:
    """Do the same for intervals that rest on all the rows."""
    if n_rows < _INTERVAL_ROWS:
        warn(
            f"These intervals rest on {n_rows} observations. With fewer than {_INTERVAL_ROWS} they "
            "tend to be too narrow if the tails are fat. Use a longer sample.",
            InferenceWarning,
        )
