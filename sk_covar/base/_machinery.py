"""From the user's table to a model's hooks, and from their results back to the user."""

import pickle
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import validate_data

from sk_covar._core.columns import Columns, check_same_columns
from sk_covar._core.dates import training_dates
from sk_covar._core.outcome import Outcome
from sk_covar._core.sample import Sample
from sk_covar._core.table import as_frame, as_table, index_of, one_row, row_name
from sk_covar._core.task import Task
from sk_covar._core.timeline import Timeline
from sk_covar._numerics.inference import kept_positive
from sk_covar._utils.checks import check_choice, check_level
from sk_covar._utils.typing import Bounds, FloatArray, Table
from sk_covar._utils.warn import relaying, warn, warn_if_few_hits
from sk_covar.base._hooks import Hooks
from sk_covar.base._plausibility import forecast_fault, must_be_positive, width_fault
from sk_covar.base._sharing import fitted_state
from sk_covar.exceptions import DataWarning, ForecastWarning, InferenceWarning


class Machinery(Hooks):
    """The steps behind the public methods."""

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    @property
    def _fitted(self) -> Self:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit(X).")
        return self

    def _record_features(self, table: Table, labels: Sequence[Any]) -> None:
        # validate_data can cost more than a forecast, so the plain cases go round it.
        named = set(map(type, labels)) == {str} and len(set(labels)) == len(labels)
        if named or isinstance(table, np.ndarray):
            self.n_features_in_ = len(labels)
            self.__dict__.pop("feature_names_in_", None)
            if named:
                self.feature_names_in_ = np.array(labels, dtype=object)
        else:
            validate_data(self, table, skip_check_array=True)

    def _prepare(self, table: Table, labels: Sequence[Any]) -> tuple[Timeline, Task]:
        columns = self._find_columns(labels)
        task, sample = self._describe(columns), Sample.for_training(table, columns)
        dates, clock = training_dates(table)
        return Timeline(sample, dates, len(sample), index_of(table), clock), task

    def _append(self, X: Table) -> None:
        table = self._fitted._new_rows(X)
        self._advance(self._timeline.extend(self._as_series(table)))

    def _fit_timeline(self, timeline: Timeline, task: Task) -> None:
        self._cache = {}
        self._timeline, self._task = timeline, task
        self._units = np.concatenate([timeline.sample.scale(role) for role in task.roles])
        self._fit = self._estimate(timeline.sample)

    def _fit_member(self, member: "Machinery", columns: Columns) -> None:
        """Fit an unfitted member on some of this model's columns, as if to the same ``X``."""
        sample, task = self._timeline.sample.select(columns), member._describe(columns)
        timeline = replace(self._timeline, sample=sample)

        def identify() -> Hashable:
            names = [(role, columns.names(role)) for role in columns.roles]
            data = sample.values.tobytes(), sample.scales.tobytes()
            return type(member), pickle.dumps((vars(member), names)), data

        def fit() -> dict[str, Any]:
            member._fit_timeline(timeline, task)
            return dict(vars(member))

        member.__dict__ = fitted_state(identify, fit) | {"_timeline": timeline}
        for name in ("n_features_in_", "feature_names_in_"):
            if name in vars(self):
                setattr(member, name, getattr(self, name))

    def _own(self, sample: Sample) -> Sample:
        """Return this member's columns of its owner's sample."""
        return sample.select(self._timeline.sample.columns)

    def _advance(self, timeline: Timeline) -> None:
        self._timeline = timeline
        for member in self._members():
            member._advance(replace(timeline, sample=member._own(timeline.sample)))

    @property
    def _labels(self) -> Sequence[Any]:
        """The columns of the ``X`` of the fit."""
        return self._timeline.sample.columns.labels

    def _new_rows(self, X: Table) -> Table:
        """Return ``X`` as a table that has the columns of training."""
        table = as_table(one_row(X, self._labels))
        check_same_columns(self, self._labels, table)
        return table

    def _as_series(self, table: Table) -> Table:
        """Return the table that the sample is read from, if the model makes series of its own."""
        return table

    def _place(self, X: Table) -> tuple[Table, Sample, int]:
        """Return ``X`` as a table, the history up to its last row, and where it starts."""
        table = self._fitted._new_rows(X)
        timeline, start = self._timeline.join(self._as_series(table))
        return table, timeline.sample, start

    def _warn_if_not_target(self, y: Any, sample: Sample, start: int) -> None:
        """Warn of a ``y`` that has neither the name of the target nor its values from ``start``."""
        if y is None:
            return
        given, names = as_frame(y), self._task.targets
        given = pd.DataFrame(np.atleast_1d(np.asarray(y)) if given is None else given)
        target = sample.returns("target")[:, start:].T * sample.scale("target")
        values = given.to_numpy()[-len(target) :]
        named = isinstance(given.columns[0], str | tuple) and tuple(map(str, given)) == names
        with suppress(TypeError, ValueError):
            if named or (
                values.shape == target.shape and np.allclose(values.astype(float), target)
            ):
                return
        warn(
            f"y is not used: {type(self).__name__} models {', '.join(names)}, a column of X. To "
            "model the series in y, put it in X and name it with target=.",
            DataWarning,
        )

    def _method(self, method: str | None) -> str:
        if method is None:
            return self._interval_methods[0]
        check_choice(method, "method", self._interval_methods)
        return method

    def _in_units(self, forecasts: FloatArray) -> FloatArray:
        if not np.isfinite(forecasts).all():
            raise FloatingPointError(
                f"{type(self).__name__} gave a forecast that is not finite. Check that the new "
                "returns are in the same unit as the training data, and that the fit converged "
                "(converged_)."
            )
        return forecasts * self._units

    def _warn_of(self, fault: str) -> None:
        if fault:
            warn(f"{type(self).__name__}: {fault} {self._cure}", ForecastWarning)

    def _vetted(
        self, forecasts: FloatArray, sample: Sample, start: int, table: Table, horizon: int = 1
    ) -> FloatArray:
        """Return forecasts in the user's units, with a warning if they are not plausible.

        They are for the rows of ``table``, or for the next period if that is None.
        """
        values, timeline = self._in_units(forecasts), self._timeline
        name = (lambda _: timeline.next_period) if table is None else partial(row_name, table)
        self._warn_of(
            forecast_fault(
                self._task, forecasts, sample, start, timeline.n_train, name, horizon, self._signed
            )
        )
        return values

    def _checked_interval(
        self, sample: Sample, start: int, level: float, method: str | None
    ) -> Bounds:
        level, method, task = check_level(level), self._method(method), self._task
        if self._rests_on_hits:
            warn_if_few_hits(self._timeline.n_train, min((task.alpha, *task.distress)))
        return self._interval(sample, start, level, method)

    def _bounds(
        self, point: FloatArray, sample: Sample, start: int, level: float, method: str | None
    ) -> FloatArray:
        """Bound forecasts from row ``start``, which like the result are in the user's units."""
        with relaying():  # each measure's draws may give the same warning
            bounds = self._checked_interval(sample, start, level, method)
        lower, upper = (self._in_units(side[: len(point)]) for side in bounds)
        positive = must_be_positive(self._task, self._signed)
        lower = np.where(positive, kept_positive(lower, point), lower)
        if fault := width_fault(self._task, positive, point, upper):
            warn(f"{type(self).__name__}: {fault}", InferenceWarning)
        return np.stack([lower, upper], axis=-1).reshape(len(point), -1)

    def _beside(self, forecasts: FloatArray, sample: Sample, start: int) -> Outcome:
        target, condition = (
            sample.returns(role)[:, start:].T * sample.scale(role)
            for role in ("target", "condition")
        )
        return Outcome(self._task, forecasts, target, condition, pd.RangeIndex(len(target)))

    def _outcome_of(self, table: Table, sample: Sample, start: int) -> Outcome:
        """Return the forecasts for a table, which is the sample from ``start``, and its returns."""
        forecasts = self._vetted(self._filter(sample, start)[:-1], sample, start, table)
        outcome, index = self._beside(forecasts, sample, start), index_of(table)
        return outcome if index is None else replace(outcome, index=index)

    def _scored(self, outcome: Outcome) -> Outcome:
        return outcome.take(self._judged(outcome.forecasts)).ahead()

    def _outcome(self, X: Table) -> Outcome:
        """Return ``predict(X)`` beside what happened."""
        return self._scored(self._outcome_of(*self._place(X)))
