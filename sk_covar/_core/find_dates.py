"""The one rule for where a frame keeps its dates: its index, a level of that, or a column."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from sk_covar._core.periods import period_end

_NAME = re.compile(r"dates?|time|timestamp|date_?time|day|datum|caldt|ds", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d{2}-\d{2}")
_OFFSET = re.compile(r"(?<=:\d\d)(\.\d+)? ?(?:Z|UTC|GMT|[+-]\d\d:?(?:\d\d)?)$")


class Found(NamedTuple):
    """A frame's dates, their labels, and the position of their column if not in the index.

    A period is dated on its last day, and text with an offset from UTC by its local clock.
    """

    dates: pd.DatetimeIndex
    labels: Any
    column: int | None = None


def _from_text(values: pd.Index, first: str) -> pd.DatetimeIndex | None:
    """Read text in one format; of day first and month first, the one that puts it in order."""
    if period_end(first.strip()):
        ends = [period_end(str(text).strip()) for text in values]
        return pd.DatetimeIndex(ends, name=values.name) if all(ends) else None
    if _OFFSET.search(first):
        local = values.str.replace(_OFFSET, r"\1", regex=True)
        dates = _from_text(local, str(local[0]))
        # Among rows within a day, the local clock repeats an hour when summer time ends.
        if dates is None or not dates.has_duplicates:
            return dates
    if _ISO.match(first):
        formats = {"ISO8601"}
    else:
        with warnings.catch_warnings(action="ignore"):
            guesses = (guess_datetime_format(first, dayfirst=flag) for flag in (False, True))
            formats = {f for f in guesses if f and re.match("(?=.*%[yY])(?=.*%[mbB])", f)}
    readings = []
    for form in formats:
        with suppress(ValueError, TypeError):
            readings.append(pd.to_datetime(values, format=form, utc=True).tz_localize(None))
    if len(readings) > 1 and not readings[0].equals(readings[1]):
        readings = [r for r in readings if r.is_monotonic_increasing or r.is_monotonic_decreasing]
        return readings[0] if len(readings) == 1 else None
    return readings[0] if readings else None


def _as_dates(values: Any, numbers: bool) -> pd.DatetimeIndex | None:
    """Return the values as dates if they are; with ``numbers``, 20180205 and 201802 are too."""
    if isinstance(values, pd.DatetimeIndex):
        return values
    if values.dtype.kind in "fbc" or isinstance(values, pd.RangeIndex) or not len(values):
        return None
    values = pd.Index(values)
    if isinstance(values, pd.PeriodIndex):
        starts, ends = values.to_timestamp(), values.to_timestamp(how="end").normalize()
        return ends.where(ends > starts, starts)
    if values.dtype.kind == "M":
        return pd.DatetimeIndex(values)
    first = str(values[0])
    if values.dtype.kind in "iu" and not (numbers and (len(first) == 8 or period_end(first))):
        return None
    return _from_text(values.astype(str), first)


def as_days(labels: Any) -> pd.DatetimeIndex:
    """Return the local calendar days of dates or periods in any spelling, such as a user lists."""
    stamps = []
    for label in labels:
        found = _as_dates(pd.Index([label]), True)
        if found is None and isinstance(label, str):  # such as a year
            label = pd.Period(label).end_time
        stamps.append(pd.Timestamp(label) if found is None else found[0])
    return pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps]).normalize()


def _candidates(frame: pd.DataFrame) -> Iterator[tuple[int, bool]]:
    """Give the position of each column that may hold dates, and whether its name says so."""
    others = [j for j, dtype in enumerate(frame.dtypes.tolist()) if dtype.kind != "f"]
    named = {j: bool(_NAME.fullmatch(str(frame.columns[j]).strip())) for j in others}
    yield from sorted(named.items(), key=lambda item: not item[1])


def _is_stacked(frame: pd.DataFrame, dates: pd.DatetimeIndex) -> bool:
    """Tell whether repeated dates and a column of firms together give each row a key."""
    columns = (frame.iloc[:, j] for j, _ in _candidates(frame))
    return any(
        column.nunique() <= dates.nunique() and pd.MultiIndex.from_arrays([dates, column]).is_unique
        for column in (c.astype(str) for c in columns)
    )


def _has_clock(frame: pd.DataFrame, beside: int) -> bool:
    """Tell whether another column has the time of day, so that a date may well repeat."""
    return any(str(name).lower() in ("time", "hour") for name in frame.columns.delete(beside))


def find_dates(frame: pd.DataFrame | pd.Series) -> Found | None:
    """Return the dates of a frame's rows, unchecked, or None if it has none.

    A column counts if it is named as dates are, or if its dates tell the rows apart. So a column
    of other dates, such as each row's latest dividend, is left alone.
    """
    index = frame.index
    for level in range(index.nlevels):
        if (dates := _as_dates(index.get_level_values(level), True)) is not None:
            return Found(dates, index.get_level_values(level))
    if isinstance(frame, pd.DataFrame):
        for j, named in _candidates(frame):
            dates = _as_dates(frame.iloc[:, j], named)
            if dates is None or (not dates.is_unique and _has_clock(frame, j)):
                continue
            if named or (not dates.hasnans and (dates.is_unique or _is_stacked(frame, dates))):
                return Found(dates, frame.iloc[:, j], j)
    return None
