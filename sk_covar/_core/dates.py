"""A table's dates."""

import re

import numpy as np
import pandas as pd

from sk_covar._core.table import row_name
from sk_covar._utils.typing import Table
from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning

CURE = "Split the rows in time order, with sk_covar.model_selection.WalkForward."


_ISO_DATE = re.compile(r"\d{4}-\d{2}-\d{2}")


def _warn_if_newest_first(table: Table) -> None:
    if isinstance(table, pd.DataFrame) and len(table) > 2:
        for name, dtype in table.dtypes.items():
            if dtype.kind == "M" and (table[name].diff()[1:] < pd.Timedelta(0)).all(axis=None):
                warn(
                    f"The dates in column {name!r} run newest first, but rows are read oldest "
                    f"first. Pass X.set_index({name!r}).sort_index().",
                    DataWarning,
                )


def dated_index(table: Table) -> pd.DatetimeIndex | None:
    """Return the table's dates, or None if it has none; refuse dates that are out of order."""
    index = table.index if isinstance(table, pd.DataFrame | pd.Series) else None
    if index is None:
        return None
    if index.dtype.kind in "iuf":
        _warn_if_newest_first(table)
        return None
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif not isinstance(index, pd.DatetimeIndex):
        if not _ISO_DATE.match(str(index[0])):
            return None
        index = pd.to_datetime(index, format="ISO8601", utc=True).tz_localize(None)
    if index.hasnans:
        row = int(index.isna().argmax())
        raise ValueError(f"Row {row} of X has no date. Drop the row or give it one.")
    steps = np.diff(index.asi8)
    if steps.size and steps.min() <= 0:
        row = int(np.argmax(steps <= 0)) + 1
        fault = "is repeated" if steps[row - 1] == 0 else "is not sorted oldest first"
        raise ValueError(
            f"The date {row_name(table, row)} {fault}. Give X one row per date and call "
            f"X.sort_index(). {CURE}"
        )
    return index


def dates_of(table: Table) -> np.ndarray | None:
    """Return the checked dates as an array."""
    index = dated_index(table)
    return None if index is None else (index.tz_convert(None) if index.tz else index).to_numpy()
