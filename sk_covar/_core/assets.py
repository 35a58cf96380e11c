"""The returns of many assets, in which a gap is allowed."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from sk_covar._core.find_dates import find_dates
from sk_covar._core.table import labels_of, read_columns, row_name
from sk_covar._utils.typing import FloatArray, Table
from sk_covar._utils.warn import warn
from sk_covar._volatility.har_terms import START_ROWS
from sk_covar.exceptions import DataWarning, ThinTailWarning

# So many returns in a row without a loss, or without a move, are no accident.
_RUN = 20
# So many holidays of two days, and none of one, are no calendar's.
_HOLIDAYS = 5


def undated_columns(table: Table) -> list[int]:
    """Return the positions of all columns but one of dates."""
    found = find_dates(table) if isinstance(table, pd.DataFrame) else None
    kinds = [dtype.kind for dtype in table.dtypes] if found else "f" * table.shape[1]
    return [j for j, kind in enumerate(kinds) if kind != "M" and not (found and j == found.column)]


def named(names: Sequence[object]) -> str:
    """List some assets in a message."""
    more = f" and {len(names) - 10} more" * (len(names) > 10)
    return ", ".join(repr(str(name)) for name in names[:10]) + more


def read_assets(table: Table, positions: list[int]) -> FloatArray:
    """Return these columns; refuse infinity, and warn of prices."""
    values, labels = read_columns(table, positions).T, labels_of(table)
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            f"Column {str(labels[positions[column]])!r} contains infinity, first at "
            f"{row_name(table, row)}. Set it to NaN if the return is unknown."
        )
    gains = np.flatnonzero(((values > 0).sum(axis=0) >= _RUN) & ~(values <= 0).any(axis=0))
    if gains.size:
        warn(
            f"Column {str(labels[positions[gains[0]]])!r} is always positive, so it looks like "
            "prices, not returns. In Python, convert it with "
            "sk_covar.preprocessing.LogReturns. On the command line, add --kind prices.",
            DataWarning,
        )
    return values


def _warn_of_gaps(returns: FloatArray, names: Sequence[object]) -> None:
    steps = [np.diff(np.flatnonzero(~np.isnan(column))) for column in returns.T]
    if sparse := [n for n, s in zip(names, steps, strict=True) if s.size and np.median(s) > 2]:
        warn(
            f"The returns of {named(sparse)} are missing on most dates, as happens when weekly "
            "data are mixed with daily data. Their risk will be misjudged. Give all assets the "
            "same frequency.",
            DataWarning,
        )
    elif lost := [
        name
        for name, own in zip(names, steps, strict=True)
        if (own == 3).sum() >= _HOLIDAYS and not (own == 2).any()
    ]:
        warn(
            f"Each gap in the returns of {named(lost)} lasts at least two days, which suggests "
            "that the price move across each holiday was lost. Compute each asset's returns after "
            "dropping its missing prices, or fill the prices forward first.",
            DataWarning,
        )


def check_histories(returns: FloatArray, names: Sequence[object]) -> None:
    """Refuse assets whose risk cannot be known, and warn of those of which little is."""
    rows, moves = (~np.isnan(returns)).sum(axis=0), (np.abs(returns) > 0).sum(axis=0)
    if lacking := list(compress(names, rows == 0)):
        raise ValueError(
            f"There is no return of {named(lacking)}, so the risk cannot be estimated. Add the "
            "missing price history, or use that of a similar asset."
        )
    if still := list(compress(names, (moves == 0) & (rows >= min(_RUN, len(returns))))):
        raise ValueError(
            f"Column {named(still)} is constant, so it has no risk to estimate. Check it for stale "
            "prices; if it is cash, leave it out (--ignore)."
        )
    _warn_of_gaps(returns, names)
    if short := list(compress(names, rows < START_ROWS)):
        warn(
            f"There are fewer than {START_ROWS} returns of {named(short)} (as few as "
            f"{rows.min()}), so the risk estimate is only a rough guess. Add earlier returns, or "
            "use those of a similar asset.",
            ThinTailWarning,
        )
