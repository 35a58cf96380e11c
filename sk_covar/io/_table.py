"""Finding the tables in a grid of cells: their dates, their headers and their rows."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from sk_covar._utils.words import counted
from sk_covar.io._date_columns import DateColumn, date_columns
from sk_covar.io._dates import check_years, looks_like_date, parse_dates
from sk_covar.io._day_numbers import on_local_days, spelt
from sk_covar.io._grid import Grid
from sk_covar.io._header import Header, Row, read_header
from sk_covar.io._numbers import is_missing, looks_like_number, parse_numbers, plain_columns
from sk_covar.io._options import Options, flag
from sk_covar.io._rows import check_undated, extent, is_value, remarks_from, texts_of
from sk_covar.io._words import DATES, clean, key

_LEAST_UNDATED = 5


@dataclass(frozen=True)
class Table:
    """The data rows without their dates, indexed by line number; a column is text or floats.

    ``tickers`` says whose each column is, if the columns are fields of several instruments.
    ``dates`` numbers the rows of a table that has none. ``places`` are the columns' positions in
    the file, from 1.
    """

    cells: pd.DataFrame
    dates: pd.Index
    tickers: list[str]
    places: list[int]
    decimal: str | None
    point: bool

    def numbers(
        self, columns: list[int], notes: list[str], rows: slice | np.ndarray = slice(None)
    ) -> pd.DataFrame:
        """Parse some of the columns."""
        return parse_numbers(self.cells.iloc[rows, columns], self.decimal, self.point, notes)


def is_numeric(column: pd.Series) -> bool:
    """Tell a column of numbers, even a flawed or an empty one, from a column of text."""
    if column.dtype.kind == "f":
        return True
    texts = [text for text in column.unique()[:200] if not is_missing(text)]
    return 2 * sum(map(looks_like_number, texts)) >= len(texts)


def _first_line(head: pd.DataFrame, dates: DateColumn | None, columns: list[int]) -> int:
    """Return the data's first line; a date in a title has no values, and no date below it."""
    cells = head[columns].to_numpy()
    if dates is None:
        dated = np.array([all(looks_like_number(c) or is_missing(c) for c in row) for row in cells])
    else:
        dated = dates.marks(dates.stamps(head).to_numpy())
    rows = np.flatnonzero(dated)
    runs = (r for r in rows if dated[r : r + 2].all() or any(map(looks_like_number, cells[r])))
    first = next(runs, rows[0])
    if dates is None and first == 0 and len(columns) > 1 and all(c.isdigit() for c in cells[0]):
        first = int(not all(c.isdigit() for c in cells[1]))  # a header of firms' codes
    return int(head.index[first])


def _above(grid: Grid, line: int, at: int | None, columns: list[int]) -> list[Row]:
    """Return the rows above the data, with a header that lacks its first cell moved into place."""
    above, body = grid.head.loc[: line - 1][-12:], grid.head.loc[line:]
    rows = above.to_numpy().copy()
    if (
        len(rows)
        and at is not None
        and grid.widths.get(int(above.index[-1]), 0) == rows.shape[1] - 1
    ):
        last = body.iloc[:, -1]
        # Where commas separate, two bare integers may instead be one number with a decimal comma.
        whole = grid.separator != "," or not last.str.fullmatch(r"\d*").all()
        if key(rows[-1, at]) not in DATES and last.map(looks_like_number).mean() > 0.5 and whole:
            rows[-1] = np.roll(rows[-1], 1)
    found = [
        Row("" if at is None else clean(row[at]), list(map(clean, row[columns]))) for row in rows
    ]
    label, cells = found[-1] if found else Row("", [])
    if (
        sum(map(str.isdigit, label)) > 3
        and any(cells)
        and all(looks_like_number(c) for c in cells if c)
    ):
        raise ValueError(f"line {above.index[-1]}: {label!r} is not a date. Correct it.")
    return found


def _beside(
    grid: Grid, line: int, body: pd.DataFrame, header: Header, columns: list[int]
) -> list[int]:
    """Return the columns of notes beside the table; refuse cells that have spilt out of it."""
    if not any(header.names):
        return [j for j in columns if body[j].dtype.kind != "f" and not (body[j] != "").any()]
    names = dict(zip(columns, header.names, strict=True))
    last, widest = (
        max(j for j in columns if names[j]),
        max((w for k, w in grid.widths.items() if k < line), default=np.inf),
    )
    if last + 1 in names and widest <= last + 1:
        spilt = body[last + 1].map(is_value).astype(bool)
        if spilt.any():
            raise ValueError(
                f"line {spilt.idxmax()} has more cells than the header. Put quotes around numbers "
                "that contain a comma, and give every column a name."
            )
    empty = [
        j
        for j in columns
        if not names[j]
        and j > min(k for k in columns if names[k])
        and not (grid.head[j] != "").any()
    ]
    sparse = [
        j
        for j in columns
        if empty
        and j > empty[0]
        and len(body) > 20
        and body[j].map(is_value).astype(bool).mean() < 0.25
        and not is_value(body[j].iloc[-1])
    ]
    return [j for j in columns if j > last or j in sparse]


def _block(
    grid: Grid,
    dates: DateColumn | None,
    columns: list[int],
    several: bool,
    options: Options,
    notes: list[str],
) -> tuple[Table, int | None]:
    """Return the table of one set of dates, and its last line if another table follows it."""
    line, at = _first_line(grid.head, dates, columns), dates.columns[0] if dates else None
    above = _above(grid, line, at, columns)
    header = read_header(above, len(columns), several)
    numeric, mark = plain_columns(grid.head.loc[line:, columns], options.decimal, grid.point)
    body = grid.rows_from(line, numeric, mark)
    aside = _beside(grid, line, body, header, columns)
    if named := [j for j in aside if (grid.head[j] != "").any()]:
        notes.append(f"ignored notes beside the table, from column {named[0] + 1}")
    kept = [k for k, j in enumerate(columns) if j not in aside]
    columns, own = [columns[k] for k in kept], list(dates.columns) if dates else []
    body = body[sorted(own + columns)] if aside or several else body

    if dates is None:
        dated = (
            ~body.map(
                lambda cell: (
                    isinstance(cell, str) and not (looks_like_number(cell) or is_missing(cell))
                )
            )
            .all(axis=1)
            .to_numpy()
        )
        index, end = pd.RangeIndex(dated.sum()), len(body)
        notes.append("no dates, so the first row is assumed to be the oldest")
    else:
        stamps = dates.stamps(body)
        codes, texts = pd.factorize(stamps)
        texts = np.asarray(texts, object)
        dated = dates.marks(texts)[codes]
        titles = [texts_of(row) for _, row in grid.head.loc[: line - 1, body.columns].iterrows()]
        end = extent(body, stamps, dated, titles)
        dated[end:] = False
        if (below := remarks_from(body[:end], dated[:end])) < end:
            notes.append(
                f"{counted(dated[below:].sum(), 'row')} of remarks below the table left out, from "
                f"line {body.index[below]}"
            )
            body, stamps, codes, dated, end = (
                body[:below],
                stamps[:below],
                codes[:below],
                dated[:below],
                below,
            )
        check_undated(body[:end], stamps[:end], dated[:end], titles, notes)
        codes, used = pd.factorize(codes[dated])
        texts = texts[used]
        if dates.counts and not all(map(looks_like_date, texts)):
            texts = spelt(texts, options.date_origin, notes)
            options.used.add("date_origin")
        new = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0  # codes count up as they appear
        first_lines = body.index[np.flatnonzero(dated)[new]]
        days = parse_dates(pd.Series(texts, first_lines, object), options.dayfirst, notes)
        if not options.accounts:
            check_years(texts, days)
        index = on_local_days(days, texts, notes)[codes]
        label = next((row.label for row in above[::-1] if key(row.label) in DATES), "")
        places = "column" + "s" * (len(own) > 1) + " " + ", ".join(str(j + 1) for j in own)
        notes.append(f"dates from {label!r}" if label and len(own) == 1 else f"dates from {places}")
    cells = body.loc[slice(None) if dated.all() else dated, columns].set_axis(
        [header.names[k] for k in kept], axis=1
    )
    tickers = [header.tickers[k] for k in kept] if header.tickers else []
    decimal = mark if (body.dtypes == np.float64).any() else options.decimal
    table = Table(cells, index, tickers, [j + 1 for j in columns], decimal, grid.point)
    return table, int(body.index[end - 1]) if end < len(body) else None


def _without_dates(grid: Grid, options: Options) -> None:
    """Refuse a table in which no dates were found, unless it is plainly one of numbers alone."""
    head = grid.head.loc[:, (grid.head != "").any()]
    body = head[-max(len(head) // 2, _LEAST_UNDATED) :]
    worded = [j for j in head if not is_numeric(body[j])]
    named = [j for j in head if key(head[j].iloc[0]) in DATES[:6]]
    if options.accounts and options.date_column is None:
        raise ValueError(
            "the file has no dates. They are needed to tell when each amount became known. Add a "
            "column of dates such as 2022-12-31."
        )
    if options.date_column is not None:
        raise ValueError(
            f"the file has no column of dates named {options.date_column!r}. Check "
            f"{flag('date_column')}."
        )
    if len(head) <= _LEAST_UNDATED or len(worded) == head.shape[1]:
        raise ValueError(
            "the file has no column of dates and no table of numbers. Check the download."
        )
    if worded or named:
        raise ValueError(
            f"the file has no column of dates that can be read; column {(named + worded)[0] + 1} "
            f"holds {body[(named + worded)[0]].iloc[0][:40]!r}. Write dates like 2022-12-27, or "
            "remove that column to use the rows without dates."
        )


def _blocks(grid: Grid, options: Options, notes: list[str]) -> list[tuple[Table, int | None]]:
    """Return the first table, or each series of it if they have their own dates."""
    found, everything = date_columns(grid.head, options), list(grid.cells)
    if not found and any(
        sum(map(looks_like_date, row)) > (0 if options.accounts else max(2, len(row) / 2))
        for row in grid.head[:12].to_numpy()
    ):
        cells = grid.whole().cells.T
        notes.append("dates run across the top, so line numbers in messages refer to columns")
        grid = Grid(
            cells.set_axis(cells.index + 1).set_axis(range(cells.shape[1]), axis=1), grid.point
        )
        found, everything = date_columns(grid.head, options), list(grid.cells)
    if not found:
        _without_dates(grid, options)
        return [_block(grid, None, everything, False, options, notes)]

    def valued(columns: range) -> bool:
        return any(grid.head[j].map(looks_like_number).sum() >= 2 for j in columns)

    starts = [dates.columns[0] for dates in found]
    after = [range(a + 1, b) for a, b in pairwise([*starts, len(everything)])]
    before = [range(a + 1, b) for a, b in pairwise([-1, *starts])]
    spans = before if all(map(valued, before)) and not valued(after[-1]) else after
    series = [(dates, span) for dates, span in zip(found, spans, strict=True) if valued(span)]
    if len(found) > 1 and any(dates is not found[0] for dates, _ in series):
        notes.append(f"each of {len(series)} series has its own dates")
        grid, own = grid.whole(), list[str]()
        blocks = [_block(grid, dates, list(span), True, options, own) for dates, span in series]
        notes += [note for note in dict.fromkeys(own) if not note.startswith("dates from")]
        return blocks
    columns = [j for j in everything if j not in found[0].columns]
    if not columns:
        raise ValueError(
            "the file has dates but no column of numbers. Check that it holds prices or returns."
        )
    return [_block(grid, found[0], columns, False, options, notes)]


def find_tables(grid: Grid, options: Options, notes: list[str]) -> list[Table]:
    """Cut titles, footers, notes and other tables away from the data."""
    for number in range(1, options.table + 1):
        own: list[str] = []
        blocks = _blocks(grid, options, own)
        end = blocks[0][1]
        if number < options.table:
            if end is None:
                raise ValueError(
                    f"the file has only {counted(number, 'table')} of dates. Give a lower number "
                    f"to {flag('table')}."
                )
            grid = replace(grid.whole(), cells=grid.whole().cells.loc[end + 1 :])
    if end is not None:
        own.append(
            f"read table {options.table}, which ends at line {end} (choose another with "
            f"{flag('table')})"
        )
    notes += own
    return [table for table, _ in blocks]
