"""The work of a backtest that runs on a worker: fit a window, forecast its test rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd
from sklearn.base import clone

from sk_covar._typing import FloatArray
from sk_covar._warn import collecting
from sk_covar.metrics._outcome import Outcome
from sk_covar.metrics._scorer import unwrap


class Window(NamedTuple):
    """Ranges of rows. Any rows between the two are run through but not scored."""

    train: slice
    test: slice


@dataclass(frozen=True)
class Options:
    """What every window is run with."""

    level: float | None
    method: str | None
    raise_errors: bool


@dataclass(frozen=True, eq=False)
class WindowResult:
    """The forecasts of one window, or why there are none."""

    outcome: Outcome | None = None
    bounds: FloatArray | None = None
    error: Exception | None = None
    warnings: Sequence[Warning] = ()


def _forecast(model: Any, X: pd.DataFrame, window: Window, options: Options) -> WindowResult:
    fitted = clone(model).fit(X.iloc[window.train])
    estimator, rows = unwrap(fitted, X.iloc[window.train.stop : window.test.stop])
    table, sample, start = estimator._place(rows)
    n_test = window.test.stop - window.test.start
    if len(table) < n_test:
        raise ValueError(
            f"The pipeline turned {n_test} test rows into {len(table)}; keep them all."
        )
    start = len(sample) - n_test
    outcome = estimator._outcome_of(X.iloc[window.test], sample, start)
    if options.level is None:
        return WindowResult(outcome)
    bounds = estimator._bounds(outcome.forecasts, sample, start, options.level, options.method)
    return WindowResult(outcome, bounds)


def run_windows(
    model: Any, X: pd.DataFrame, windows: Sequence[Window], options: Options
) -> list[WindowResult]:
    """Run a model's windows one by one; a failure ends only its own."""
    results = []
    for window in windows:
        with collecting() as warnings:
            try:
                result = _forecast(model, X, window, options)
            except Exception as error:
                if options.raise_errors:
                    error.add_note(f"In the window tested from {X.index[window.test.start]}.")
                    raise
                result = WindowResult(error=error.with_traceback(None))
        results.append(replace(result, warnings=warnings))
    return results
