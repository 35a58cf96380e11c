"""Where new rows sit in time, relative to the rows that a model has seen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._core.dates import CURE, DAYS, dates_of, on_clock, warn_of_hole
from sk_covar._core.frequency import period_name
from sk_covar._core.packing import pack_index, unpack_index
from sk_covar._core.sample import Sample, checked_values
from sk_covar._core.table import date_name, row_name
from sk_covar._utils.typing import FloatArray, Table
from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning

# Standardised values this close are the same datum, stored as text or in single precision.
_TOLERANCE = 1e-5
_FIRST_RETURN = "sk_covar_first_return"
_RUNS_ON = "The model continues as if no time had passed. Include the missing observations."
# In root mean squares of training. Returns hardly reach 100, or average under 1/30 for ten rows.
_MAX_SIZE, _MIN_MEAN_SIZE, _MEAN_ROWS = 100, 1 / 30, 10


def starts_like(seen: FloatArray, new: FloatArray) -> bool:
    """Tell whether undated rows begin with the rows seen; both have a column per period.

    One equal value proves little where zeros or ties are common, so the match must go on until
    it fits nowhere else in ``seen``.
    """
    places = np.arange(seen.shape[1])
    for t in range(min(seen.shape[1], new.shape[1])):
        if not np.array_equal(seen[:, t], new[:, t], equal_nan=True):
            return False
        places = places[places + t < seen.shape[1]]
        found, wanted = seen[:, places + t], new[:, t, None]
        places = places[((found == wanted) | np.isnan(wanted)).all(axis=0)]
        if len(places) == 1:
            return True
    return False


def place_dates(
    seen: FloatArray, seen_dates: np.ndarray, new: FloatArray, dates: np.ndarray, table: Table
) -> int:
    """Return how many rows seen come before the new ones; overlapping dates must agree.

    Rows that were seen without a date are recognised by their values.
    """
    known = np.flatnonzero(~np.isnat(seen_dates))
    before = int(np.searchsorted(seen_dates[known], dates[0]))
    start = int(known[before - 1]) + 1 if before else 0
    while start < len(seen_dates) and np.isnat(seen_dates[start]):
        if np.allclose(seen[:, start], new[:, 0], 0, _TOLERANCE, equal_nan=True):
            break
        start += 1
    shared = seen_dates[start : start + len(dates)]
    differs = (shared != dates[: len(shared)]) & ~np.isnat(shared)
    if differs.any():
        raise ValueError(
            f"X has the date {row_name(table, int(differs.argmax()))}, which is before the end of "
            f"training ({date_name(pd.Timestamp(seen_dates[known[-1]]))}), but X does not repeat "
            f"the training dates exactly. A forecast for that date would use the future. {CURE}"
        )
    return start


def joined_dates(
    seen: np.ndarray | None, start: int, new: np.ndarray | None, n_new: int
) -> np.ndarray | None:
    """Return the dates up to the last new row; those that are not known are NaT."""
    if seen is None:
        return None
    if new is None:
        new = np.append(seen[start:], np.full(n_new, "NaT", seen.dtype))[:n_new]
    return np.concatenate([seen[:start], new])


def note_first_return(returns: pd.DataFrame, since: np.datetime64, clock: str) -> None:
    """Record on returns the date of the price from which the first was taken."""
    if not np.isnat(since) and (dates := dates_of(returns[:1], clock)) is not None:
        returns.attrs[_FIRST_RETURN] = [str(since), str(on_clock(dates, clock)[0])]


def _check_first_return(table: Table, first: np.datetime64, seen: np.datetime64) -> None:
    """Refuse a return that reaches back past the row before it, whose move it would count again."""
    noted = table.attrs.get(_FIRST_RETURN)
    if noted and np.datetime64(noted[1]) == first and np.datetime64(noted[0]) < seen:
        raise ValueError(
            f"The return for {row_name(table, 0)} was computed from the price of "
            f"{date_name(pd.Timestamp(noted[0]))}, but the model has already seen later days, so "
            "their price moves would count twice. Update the whole pipeline with "
            "sk_covar.update(pipeline, prices), or transform every price since the fit."
        )


@dataclass(frozen=True)
class Timeline:
    """The rows seen so far: the ``n_train`` training rows, then any that ``update`` added."""

    sample: Sample
    #: None if training had none; NaT for a later row that came without one.
    dates: np.ndarray | None
    n_train: int
    #: The labels of the training rows, if they came as a DataFrame.
    index: pd.Index | None
    #: How the dates are held and compared; see :mod:`sk_covar._core.dates`.
    clock: str = ""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"index": None if self.index is None else pack_index(self.index)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        index = state["index"]  # earlier formats may hold pandas' own
        vars(self).update(state, index=unpack_index(index) if isinstance(index, list) else index)

    @property
    def training(self) -> Sample:
        """The training rows."""
        return self.sample.head(self.n_train)

    @property
    def next_period(self) -> str:
        """The period after the last row, for a message."""
        unit = (
            "period" if self.dates is None else period_name(pd.DatetimeIndex(self.dates).dropna())
        )
        return f"the {unit} after {self.row_name(len(self.sample) - 1)}"

    def row_name(self, row: int) -> str:
        """Return a row's date, or its number, for a message."""
        date = self.date(row)
        return date_name(date) if date else f"row {row}"

    def date(self, row: int) -> pd.Timestamp | None:
        """Return a row's date, in the time zone of training; None if it has none."""
        if self.dates is None or np.isnat(self.dates[row]):
            return None
        date, zone = pd.Timestamp(self.dates[row]), getattr(self.index, "tz", None)
        if zone and self.clock == DAYS:
            return date.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        return date.tz_localize("UTC").tz_convert(zone) if zone else date

    def join(self, table: Table) -> tuple["Timeline", int]:
        """Return the timeline up to the table's last row, and where the table starts in it."""
        seen = self.sample.values
        new = checked_values(table, self.sample.columns) / self.sample.scales[:, None]
        dates = dates_of(table, self.clock)
        if dates is None or self.dates is None:
            start = 0 if starts_like(seen, new) else len(self.sample)
        else:
            known, given = (on_clock(own, self.clock) for own in (self.dates, dates))
            if start := place_dates(seen, known, new, given, table):
                _check_first_return(table, given[0], known[start - 1])
            overlap = seen[:, start : start + len(dates)]
            differs = (np.abs(overlap - new[:, : overlap.shape[1]]) > _TOLERANCE).any(axis=0)
            if differs.any():
                raise ValueError(
                    f"X repeats the training date {row_name(table, int(differs.argmax()))} with "
                    f"other values. If the data were corrected, fit the model again. {CURE}"
                )
        dates = joined_dates(self.dates, start, dates, len(table))
        if dates is not None:
            every = on_clock(dates, self.clock)
            warn_of_hole(every[len(self.sample) - 1 :], every[: self.n_train], _RUNS_ON)
        self._warn_of_units(new[:, len(self.sample) - start :])
        sample = replace(self.sample, values=np.concatenate([seen[:, :start], new], axis=1))
        return replace(self, sample=sample, dates=dates), start

    def extend(self, table: Table) -> "Timeline":
        """Return the timeline with the table's unseen rows added."""
        joined, start = self.join(table)
        seen = len(self.sample)
        shared = slice(start, min(seen, len(joined.sample)))
        if not np.allclose(
            joined.sample.values[:, shared], self.sample.values[:, shared], 0, _TOLERANCE
        ):
            raise ValueError(
                "X starts with the same values as the training data, but then departs from them. "
                "Pass only new observations to update, or fit the model again."
            )
        return joined if len(joined.sample) > seen else self

    def _warn_of_units(self, new: FloatArray) -> None:
        if not new.size:
            return
        magnitudes = np.abs(new)
        means, largest = magnitudes.mean(axis=1), magnitudes.max(axis=1)
        calm = (means > 0) & (means < _MIN_MEAN_SIZE) & (new.shape[1] >= _MEAN_ROWS)
        for row in np.flatnonzero(calm | (largest > _MAX_SIZE)):
            size = means[row] if calm[row] else largest[row]
            columns = self.sample.columns
            if columns.holds_returns(position := columns.positions[row]):
                warn(
                    f"New values of {columns.name(position)!r} are {size:.3g} times their usual "
                    "size in the training data. Check that they are returns, and in the same unit.",
                    DataWarning,
                )
