"""Reading files of prices or returns."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sk_covar._core.provenance import FILES, recording
from sk_covar._core.table import row_name
from sk_covar._utils.warn import collecting, warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning
from sk_covar.io._faults import warn_of_units
from sk_covar.io._formats import read_grid
from sk_covar.io._kinds import infer_kind, without_zeros
from sk_covar.io._layout import Series, extract
from sk_covar.io._options import Options, flag, warn_of_unused
from sk_covar.io._panel import Panel, check_names, range_name
from sk_covar.io._preview import describe
from sk_covar.io._source import about
from sk_covar.io._table import find_tables

PathLike = str | os.PathLike[str]
_KINDS = {
    "prices": "prices, turned into percent log-returns",
    "returns": "returns, kept in their own unit",
    "states": "state variables",
}


def _span(values: pd.DataFrame) -> str:
    return f"from {row_name(values, 0)} to {row_name(values, -1)}"


def _series_of(path: Path, options: Options, notes: list[str]) -> Series:
    """Return a file's series side by side, each on its own dates."""
    grid, stem = read_grid(path, options, notes)
    tables = find_tables(grid, options, notes)
    stems = [stem] if len(tables) == 1 else [f"{stem} {k + 1}" for k in range(len(tables))]
    own: list[str] = []
    parts = [extract(table, name, options, own) for table, name in zip(tables, stems, strict=True)]
    notes += dict.fromkeys(own)
    if len(parts) == 1:
        return parts[0]
    values, kinds, ranges = zip(*parts, strict=True)
    kind = kinds[0] if len(set(kinds)) == 1 else "auto"
    return Series(pd.concat(values, axis=1, sort=True), kind, pd.concat(ranges, axis=1, sort=True))


def _read_file(path: Path, options: Options) -> tuple[pd.DataFrame, str, pd.DataFrame, str]:
    """Return one file's series, their kind, their ranges, and what was inferred."""
    notes: list[str] = []
    values, kind, ranges = _series_of(path, options, notes)
    if empty := list(values.columns[values.count() == 0]):
        notes.append(f"no values in {', '.join(empty)}")
    if blank := int(values.isna().all(axis=1).sum()):
        notes.append(f"{counted(blank, 'date')} without a value dropped")
    values = values.dropna(how="all").dropna(how="all", axis=1)
    if len(values) < 2:
        raise ValueError(
            f"the file has values on {counted(len(values), 'date')}, and at least 2 are needed. "
            "Check the download."
        )
    if values.columns.has_duplicates:
        raise ValueError(
            f"two columns are named {values.columns[values.columns.duplicated()][0]!r}. Rename one."
        )
    states = [name for name in values if name in options.states]
    if states:
        notes.append(f"{', '.join(states)} kept as in the file")
    kind = kind if options.kind == "auto" else options.kind
    ended, lost = without_zeros(values, states)
    if len(states) == values.shape[1]:
        kind = "states"
    elif kind == "auto":
        kind = infer_kind(ended.drop(columns=states))
    if kind == "prices" and lost:
        values = ended.dropna(how="all")
        notes.append(lost)
    span = f"{values.shape[1]} series {_span(values)}"
    ranges = ranges.loc[:, ranges.columns.isin(values.columns)].dropna(how="all", axis=1)
    if options.ranges and kind != "states":
        notes.append("no high and low" if ranges.empty else "ranges are 100 log(high / low)")
    return values, kind, ranges, "; ".join([span, _KINDS[kind], *notes])


def read_panel(
    paths: PathLike | Iterable[PathLike], options: Options, compare_units: bool = True
) -> Panel:
    """Read files side by side, without yet joining their dates."""
    files = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not files:
        raise ValueError("There is no file to read; pass at least one path.")
    frames, notes, sources, prices = [], [], dict[str, str](), set[str]()
    ranges: dict[str, pd.Series] = {}
    for path in files:
        with about(path):
            values, kind, own, note = _read_file(path, options)
            if len(files) > 1 and not isinstance(values.index, pd.DatetimeIndex):
                raise ValueError(
                    "the file has no dates, so it cannot be joined to the others. Add a column of "
                    "dates, or read this file alone."
                )
            if taken := [name for name in values if name in sources]:
                raise ValueError(
                    f"the series {taken[0]!r} is also in {sources[taken[0]]}. Rename one."
                )
        sources |= dict.fromkeys(values, str(path))
        prices |= set(values) if kind == "prices" else set()
        frames.append(values)
        ranges |= {name: own[name] for name in own if name not in options.states}
        notes.append(f"{path.name}: {note}")
    joined = pd.concat(frames, axis=1, sort=True).rename_axis("date")
    check_names(options.states, list(joined))
    warn_of_unused(options)
    states = frozenset(options.states)
    if compare_units and len(files) > 1 and len(states) < joined.shape[1]:
        warn_of_units(joined.drop(columns=list(states)), prices, sources)
    if options.ranges and not ranges:
        warn(f"{flag('ranges')} has no effect: no file has a high and a low.", DataWarning)
    if taken := [range_name(name) for name in ranges if range_name(name) in joined]:
        raise ValueError(
            f"A series is named {taken[0]!r}, which is also the name that {flag('ranges')} gives "
            "to a daily range. Rename the series."
        )
    return Panel(joined, tuple(notes), sources, frozenset(prices - states), states, ranges)


def _with_ranges(panel: Panel, columns: Sequence[str] | None) -> list[str]:
    names = list(
        panel.values if columns is None else [columns] if isinstance(columns, str) else columns
    )
    return list(dict.fromkeys(names + [range_name(name) for name in names if name in panel.ranges]))


def read_returns(
    paths: PathLike | Iterable[PathLike],
    *,
    kind: str = "auto",
    columns: Sequence[str] | None = None,
    states: Sequence[str] = (),
    ranges: bool = False,
    value_column: str | None = None,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    table: int = 1,
    date_origin: str | None = None,
) -> pd.DataFrame:
    r"""Read prices or returns from text, workbook or Parquet files, and join them by date.

    The reader locates the table in each file, then its headers, its dates and the columns that
    hold the values. This works for the layouts of most data vendors, and for compressed files.
    Use :func:`preview` to check how a file was understood.

    Prices are first joined on their common dates, and then converted to percent log-returns:

    .. math:: r_t = 100 \log(P_t / P_{t-1}),

    where :math:`P_t` is the price on date :math:`t`.

    If a file is ambiguous, a ``ValueError`` names the argument that resolves the ambiguity. Long
    gaps in the dates, stale prices, jumps that look like unadjusted splits, and files in different
    units give a ``DataWarning``. A file may hold up to 500 MB and 100 million cells. These limits
    also apply after decompression.

    Parameters
    ----------
    paths : path or list of paths
        The files to read. If a file holds a single instrument and does not name it, the series is
        named after the file.
    kind : {"auto", "prices", "returns"}, default="auto"
        What the files hold. ``"auto"`` decides from the headers and the values. Returns are kept
        as they are, in their own unit.
    columns : list of str, optional
        The series to keep. No date is dropped because of a missing value in any other series.
    states : list of str, default=()
        The names of state variables, such as the VIX or a spread, for use as a model's ``exog``.
        Their values are kept as they are in the file, and not converted to returns.
    ranges : bool, default=False
        Whether to add the daily range of each series whose file has high and low prices, for use
        as a model's ``exog``. The range is :math:`100 \log(H_t / L_t)`, where :math:`H_t` is the
        day's high and :math:`L_t` is its low. These columns follow the returns, and are named
        ``"<name> range"``. On a day without a high and a low, the absolute return is used instead.
        If the file holds returns, that absolute return is rescaled to the average range so far.
    value_column : str, optional
        The column that holds the values, by its header or its position (counted from 1). The
        default is the adjusted close, the close or the return. ``"*"`` reads every column of
        numbers as a series.
    date_column : str, optional
        The column that holds the dates, by its header or its position (counted from 1).
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February. It is needed only if every date in the file
        could be read either way.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if every number in the file could be read either way.
    encoding : str, optional
        The encoding of a text file. By default UTF-8, UTF-16 and UTF-32 are detected, and any other
        file is read in the most likely code page.
    sheet : str, optional
        The sheet to read from a workbook, or the file to read from an archive. It is needed only
        if several of them hold data.
    table : int, default=1
        The table to read (counted from 1), if a file has several, one below another.
    date_origin : str, optional
        For dates stored as day numbers, the date of day zero, such as ``"1960-01-01"``. The
        default is the origin of Excel, Stata or R, whichever puts the dates on weekdays in the
        past.

    Returns
    -------
    DataFrame
        The returns, oldest first, with one column per series. The index is the date, or the row
        number if the file has no dates. A value is NaN before its series begins, after the series
        ends, and where a file of returns has a missing value. ``attrs["notes"]`` says what was
        inferred and what was dropped. ``attrs["files"]`` holds each file's SHA-256 checksum, which
        reports show.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ACME.csv")
    ...     _ = path.write_text("Date;Close\n28.12.2022;110,0\n27.12.2022;100,0\n")
    ...     read_returns(path)["ACME"].round(2).tolist()
    [9.53]
    """
    options = Options(
        kind,
        value_column,
        date_column,
        dayfirst,
        decimal,
        encoding,
        sheet,
        states,
        ranges,
        table,
        date_origin,
    )
    with recording() as origin:
        panel = read_panel(paths, options)
    returns, notes = panel.returns(_with_ranges(panel, columns))
    returns.attrs["notes"] = "\n".join([*panel.notes, *notes])
    returns.attrs[FILES] = origin.files
    return returns


def preview(
    paths: PathLike | Iterable[PathLike], *, columns: Sequence[str] | None = None, **options: Any
) -> str:
    r"""Describe how :func:`read_returns` reads some files, so that you can check it before fitting.

    Parameters
    ----------
    paths, columns, **options
        As in :func:`read_returns`.

    Returns
    -------
    str
        A description to print. For each file, it names the columns that were used and says what
        was dropped. For each series, it gives the first and last dates, and the standard deviation,
        minimum and maximum of the returns. It ends with the first few returns and any warnings.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ACME.csv")
    ...     _ = path.write_text("Date,Open,Close\n2022-12-27,99,100\n2022-12-28,101,110\n")
    ...     print(preview(path))
    ACME.csv: 1 series from 2022-12-27 to 2022-12-28
      prices, turned into percent log-returns
      dates from 'Date'
      values from 'Close'
    ...
    2022-12-28 9.531
    """
    with collecting() as caught:
        panel = read_panel(paths, Options(**options))
    return describe(panel, _with_ranges(panel, columns), caught)
