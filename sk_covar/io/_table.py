"""Finding the header, the dates and the data rows in a grid of cells."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sk_covar.io._dates import from_serial, looks_like_date, parse_dates
from sk_covar.io._grid import HEAD
from sk_covar.io._numbers import is_missing, looks_like_number
from sk_covar.io._options import Options, flag

_DATE_NAMES = {
    "date",
    "datetime",
    "observationdate",
    "timestamp",
    "day",
    "datum",
    "data",
    "fecha",
    "caldt",
    "dlycaldt",
    "datadate",
    "tradedate",
}


def key(name: str) -> str:
    """Return a header without its case, accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9%]", "", unicodedata.normalize("NFKD", name).lower())


def clean(name: str) -> str:
    """Return a name as one line of printable text."""
    return " ".join(
        "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", name)).split()
    )


@dataclass(frozen=True)
class Table:
    """The data rows without their date column, indexed by line number.

    ``tickers`` is the second header row of a yfinance download, and empty otherwise.
    """

    cells: pd.DataFrame
    dates: pd.DatetimeIndex
    tickers: list[str]


def _date_column(head: pd.DataFrame, options: Options) -> tuple[int, bool]:
    """Return the position of the dates, and whether a header says that they are dates."""
    wanted = _DATE_NAMES if options.date_column is None else {key(options.date_column)}
    ranks = []
    for position, column in enumerate(head.to_numpy().T):
        named = any(key(cell) in wanted for cell in column[:30])
        count = sum(looks_like_date(from_serial(cell) if named else cell) for cell in column)
        numbers = sum(map(looks_like_number, column)) if count else 0
        # Six or eight digits can also be a volume, but then not on nearly every row.
        if count >= 2 and (named or (count >= 0.8 * numbers and options.date_column is None)):
            ranks.append((not named, position))
    if not ranks:
        raise ValueError(
            "it has no column of dates beside its values. It needs a row per date, spelt like "
            f"2022-12-27; or name the column with {flag('date_column')}."
        )
    unnamed, position = min(ranks)
    return position, not unnamed


def _header(above: pd.DataFrame, width: int, at: int) -> tuple[list[str], list[str]]:
    """Return the names and any tickers, from the rows above the data."""
    rows = [[clean(cell) for cell in row] for row in above.to_numpy()]
    labelled = {key(row[at]): row for row in rows[-3:]}
    for fields, tickers in (("price", "ticker"), ("attributes", "symbols")):
        if fields in labelled and tickers in labelled:
            return labelled[fields], labelled[tickers]
    rows = [row for row in rows if any(row[:at] + row[at + 1 :])]  # a title fills one cell
    if not rows:
        return [""] * width, []
    names = rows[-1]
    if sum(c.isdigit() for c in names[at]) > 3 and all(
        looks_like_number(c) for c in names[at + 1 :] if c
    ):
        raise ValueError(f"line {above.index[-1]}: {names[at]!r} is not a date. Correct it.")
    # Under the names there may be a row of units; the names' row is the one that says "date".
    return next((row for row in rows[::-1] if key(row[at]) in _DATE_NAMES), names), []


def find_table(grid: pd.DataFrame, options: Options, notes: list[str]) -> Table:
    """Cut titles, footers and repeated headers away from the data."""
    at, named = _date_column(grid[:HEAD], options)
    codes, texts = pd.factorize(grid.iloc[:, at])
    texts = np.array([from_serial(text) if named else text for text in texts], object)
    stamps = pd.Series(texts[codes], grid.index)
    dated = np.array([looks_like_date(text) for text in texts])[codes]
    others = np.delete(grid.to_numpy(), at, axis=1)

    def has_values(row: int | np.integer) -> bool:
        return any(looks_like_number(cell) for cell in others[row])

    # A date in a title has no values beside it, and no date below it.
    candidates = np.flatnonzero(dated)
    first = next((r for r in candidates if has_values(r) or dated[r : r + 2].all()), candidates[0])
    names, tickers = _header(grid[:first], grid.shape[1], at)
    dated[:first] = False
    skipped = first + np.flatnonzero(~dated[first:])
    for row in skipped:
        repeated_header = [clean(cell) for cell in grid.iloc[row]] == names
        # Below the last date come footers and totals; but digits there are a date gone wrong.
        misspelt = len(re.findall(r"\d", stamps.iloc[row])) > 4 and len(stamps.iloc[row]) < 30
        if has_values(row) and not repeated_header and (row < candidates[-1] or misspelt):
            raise ValueError(
                f"line {grid.index[row]}: {stamps.iloc[row][:40]!r} is not a date. Correct it, and "
                "keep one table in the file."
            )
    if skipped.size:
        notes.append(
            f"{skipped.size} line(s) without a date skipped, from line {grid.index[skipped[0]]}"
        )

    cells = pd.DataFrame(
        others[dated], grid.index[dated], np.delete(names, at).tolist(), dtype=object
    )
    if any(names):
        last_named = max(j for j, name in enumerate(names) if name or j == at)
        beyond = grid.iloc[dated, last_named + 1 :]
        stray = beyond.map(looks_like_number).any(axis=1) if beyond.size else pd.Series([False])
        if stray.any():
            raise ValueError(
                f"line {stray.idxmax()} has more cells than the header. Numbers with a comma in "
                "them need quotes, and every column a name."
            )
    tickers = np.delete(tickers, at).tolist() if tickers else []
    return Table(cells, parse_dates(stamps[dated], options.dayfirst, notes), tickers)


def is_numeric(column: pd.Series) -> bool:
    """Tell a column of numbers, even a flawed or an empty one, from a column of text."""
    texts = [text for text in column.unique()[:200] if not is_missing(text)]
    return 2 * sum(map(looks_like_number, texts)) >= len(texts)
