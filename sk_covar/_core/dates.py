"""A table's dates: their order, and the holes in them."""

import numpy as np
import pandas as pd

from sk_covar._core.find_dates import find_dates
from sk_covar._core.table import as_frame, date_name
from sk_covar._utils.typing import Table
from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning

CURE = "Split the rows in time order, with sk_covar.model_selection.WalkForward."


def dated_index(table: Table) -> pd.DatetimeIndex | None:
    """Return the table's dates, or None if it has none; refuse dates that are out of order."""
    frame = as_frame(table)
    if frame is None or (found := find_dates(frame)) is None:
        return None
    index = found.dates
    if index.hasnans:
        row = int(index.isna().argmax())
        raise ValueError(f"Row {row} of X has no date. Drop the row or give it one.")
    steps = np.diff(index.asi8)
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
    return None if index is None else (index.tz_convert(None) if index.tz else index).to_numpy()
