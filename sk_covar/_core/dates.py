"""A table's dates: their order, and the holes in them."""

import numpy as np
import pandas as pd

from sk_covar._core.find_dates import find_dates
from sk_covar._core.table import as_frame, date_name
from sk_covar._utils.typing import IntArray, Table
from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning

CURE = "Split the rows in time order, with sk_covar.model_selection.WalkForward."
_NIGHT, _LONG_WEEKEND = np.timedelta64(6, "h"), np.timedelta64(5, "D")
#: Longer than any exchange's holidays.
_CLOSURE = np.timedelta64(14, "D")


def _instants(index: pd.DatetimeIndex) -> np.ndarray:
    return (index.tz_convert(None) if index.tz else index).to_numpy()


def dated_index(table: Table) -> pd.DatetimeIndex | None:
    """Return the table's dates, or None if it has none; refuse dates that are out of order."""
    frame = as_frame(table)
    if frame is None or (found := find_dates(frame)) is None:
        return None
    index = found.dates
    if index.hasnans:
        row = int(index.isna().argmax())
        raise ValueError(f"Row {row} of X has no date. Drop the row or give it one.")
    steps = np.diff(_instants(index)).view(np.int64)
    if not steps.size or steps.min() > 0:
        return index
    name = None if found.column is None else frame.columns[found.column]
    if name is not None and steps.max() < 0:
        warn(
            f"The dates in column {name!r} run newest first, but rows are read oldest first. "
            "Reverse them: X[::-1].",
            DataWarning,
        )
        return None
    if index.has_duplicates:
        raise ValueError(
            f"The date {date_name(index[index.duplicated()][0])} is repeated. Give X one row per "
            "date; if it stacks several firms, give each its own column with unstack() or "
            f"pivot(). {CURE}"
        )
    raise ValueError(
        f"The date {date_name(index[int(np.argmax(steps <= 0)) + 1])} is not sorted oldest first. "
        f"Sort X by date; in pandas, X.sort_index() or X.sort_values(). {CURE}"
    )


def dates_of(table: Table) -> np.ndarray | None:
    """Return the checked dates as an array."""
    index = dated_index(table)
    return None if index is None else _instants(index)


def longest_pause(dates: np.ndarray) -> np.timedelta64:
    """Return the longest step that is no hole in a calendar like that of these dates.

    That is twice the longest step that the calendar takes regularly, so that one long closure in
    the past does not hide later holes. It lies between three usual steps and two weeks, and allows
    a long weekend wherever the market closes overnight.
    """
    steps = np.sort(np.diff(dates[~np.isnat(dates)]))
    if not steps.size:
        return _CLOSURE
    usual, regular = steps[len(steps) // 2], steps[int(0.998 * (len(steps) - 1))]
    closes = steps[-1] >= max(_NIGHT, 2 * usual)
    return max(min(2 * regular, _CLOSURE), 3 * usual, _LONG_WEEKEND * closes)


def holes(dates: np.ndarray, calendar: np.ndarray) -> IntArray:
    """Return the rows of ``dates`` after which comes a step too long for the ``calendar``."""
    return np.flatnonzero(np.diff(dates) > longest_pause(calendar))


def warn_of_hole(dates: np.ndarray, training: np.ndarray, consequence: str) -> None:
    """Warn of the first hole in ``dates``, which start with the last one seen before."""
    if len(dates) > 1 and (found := holes(dates, training)).size:
        before, after = (date_name(pd.Timestamp(date)) for date in dates[found[0] : found[0] + 2])
        warn(
            f"The dates jump from {before} to {after}, a hole far longer than is usual in "
            f"training. {consequence}",
            DataWarning,
        )
