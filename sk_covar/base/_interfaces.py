"""What a model offers the rest of the package, beyond its public methods.

Only these views, and ``Filter`` in :mod:`sk_covar.univariate`, read another object's private state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sk_covar._core.columns import Columns
from sk_covar._core.outcome import Outcome
from sk_covar._core.sample import Sample
from sk_covar._core.task import Task
from sk_covar._core.timeline import Timeline
from sk_covar._utils.typing import Bounds, FloatArray, Table
from sk_covar.base._machinery import Machinery


@dataclass(frozen=True)
class View:
    """What every user of a model may ask."""

    model: Machinery

    def plan(self, labels: Sequence[Any], method: str | None = None) -> tuple[Columns, Task]:
        """Check the parameters without a fit, and say what would be read and forecast."""
        columns = self.model._find_columns(labels)
        task = self.model._describe(columns)
        self.model._method(method)
        return columns, task

    @property
    def wrapped(self) -> Sequence[Any]:
        """The unfitted members, if a pipeline or a search among them leaves no way to plan."""
        return self.model._wrapped()

    @property
    def task(self) -> Task:
        """What the fitted model forecasts."""
        return self.model._fitted._task

    @property
    def timeline(self) -> Timeline:
        """The rows that it has seen."""
        return self.model._fitted._timeline

    @property
    def problem(self) -> str:
        """Why it did not converge; empty if it did."""
        return self.model._fitted._fit.problem


class Backtested(View):
    """A model as backtests, scorers and plots see it: forecasts in the user's units."""

    def outcome(self, X: Table) -> Outcome:
        """Return ``predict(X)`` beside what happened."""
        return self.model._outcome(X)

    def last_rows(
        self, X: Table, tested: pd.DataFrame, level: float | None, method: str | None
    ) -> tuple[Outcome, FloatArray | None]:
        """Run through ``X``; return the outcome and any bounds on its last rows, the ``tested``."""
        table, sample, _ = self.model._place(X)
        if len(table) < len(tested):
            raise ValueError(
                f"The pipeline turned {len(tested)} test rows into {len(table)}; keep them all."
            )
        start = len(sample) - len(tested)
        outcome = self.model._outcome_of(tested, sample, start)
        if level is None:
            return outcome, None
        return outcome, self.model._bounds(outcome.forecasts, sample, start, level, method)


class Member(View):
    """A model as an ensemble sees it: standardised forecasts, on the member's own sample."""

    @property
    def units(self) -> FloatArray:
        """What takes each forecast to the user's units."""
        return self.model._units

    def place(self, X: Table) -> tuple[Table, Sample, int]:
        """Return ``X`` as a table, the history up to its last row, and where it starts."""
        return self.model._place(X)

    def append(self, X: Table) -> None:
        """Move past new rows."""
        self.model._append(X)

    def filter(self, sample: Sample, start: int) -> FloatArray:
        """Forecast the rows from ``start``, and the next period."""
        return self.model._filter(sample, start)

    def interval(self, sample: Sample, start: int, level: float, method: str | None) -> Bounds:
        """Bound those forecasts."""
        return self.model._interval(sample, start, level, self.model._method(method))

    def simulate_risk(self, sample: Sample, horizon: int, n_paths: int) -> FloatArray:
        """Forecast the sum of the next periods."""
        return self.model._simulate_risk(sample, horizon, n_paths)
