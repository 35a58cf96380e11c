"""From delimited text to a grid of cells, whose index is the line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._utils.words import counted
from sk_covar.io._dates import looks_like_date
from sk_covar.io._numbers import MISSING_SPELLINGS, looks_like_number
from sk_covar.io._options import Options
from sk_covar.io._source import MAX_CELLS, check_size

#: The lines that are examined for the separator, the header and the dates.
HEAD = 300
# Of lines longer than this many characters fewer are examined, but never under the second number.
_USUAL_LINE, _LEAST_HEAD = 500, 50
_SEPARATORS = (",", ";", "\t", "|", " ")
_SPACES_BETWEEN_NUMBERS = re.compile(rb"\d  +[\d+-]")


def _stripped(column: Any) -> pd.Categorical:
    codes, texts = pd.factorize(column)
    merged, distinct = pd.factorize(np.array([*(str(text).strip() for text in texts), ""], object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, object), validate=False)


def without_blank_rows(cells: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of text that hold anything."""
    return cells[(cells.to_numpy() != "").any(axis=1)]


@dataclass(frozen=True)
class Grid:
    """Stripped cells of text; of a long file only the first, with the rest read when asked for.

    ``point`` says that a lone point in a number is surely a decimal point. ``widths`` holds the
    number of fields on the first lines of a text file.
    """

    cells: pd.DataFrame
    point: bool
    separator: str = ""
    widths: Mapping[int, int] = field(default_factory=dict)
    unread: bytes = b""

    @property
    def head(self) -> pd.DataFrame:
        """The first rows."""
        return self.cells.iloc[:HEAD]

    def whole(self) -> "Grid":
        """Return the grid with all of its text read."""
        if not self.unread:
            return self
        return replace(self, cells=without_blank_rows(self._parse(1)), unread=b"")

    def rows_from(self, line: int, numeric: Sequence[int], mark: str) -> pd.DataFrame:
        """Return the rows from a line on; the ``numeric`` columns as floats, if that is quicker."""
        if self.unread and numeric:
            with suppress(ValueError):
                rows = self._parse(line, numeric, mark)
                texts = [j for j in rows if j not in set(numeric)]
                if (rows.loc[line, texts] == self.cells.loc[line, texts]).all():
                    return rows
        return self.whole().cells.loc[line:]

    def _parse(self, line: int, numeric: Sequence[int] = (), mark: str = ".") -> pd.DataFrame:
        # Categories are quick to read, but pandas would turn those that are all digits into
        # numbers.
        first = self.cells.loc[line] if numeric else {}
        worded = [j for j, cell in first.items() if cell and not looks_like_number(cell)]
        width = self.cells.shape[1]
        return _parse(self.unread, self.separator, width, line, numeric, worded, decimal=mark)


def _parse(
    data: bytes,
    separator: str,
    width: int,
    line: int,
    numeric: Sequence[int] = (),
    worded: Sequence[int] = (),
    **options: Any,
) -> pd.DataFrame:
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            header=None,
            names=range(width),
            skiprows=line - 1,
            dtype=dict.fromkeys(range(width), object)
            | dict.fromkeys(worded, "category")
            | dict.fromkeys(numeric, float),
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, MISSING_SPELLINGS),
            skip_blank_lines=False,
            skipinitialspace=True,
            **options,
        )
    except pd.errors.ParserError as error:
        cause = str(error).split("error: ")[-1].strip()
        raise ValueError(
            f"the file is not a table ({cause}). Look for a stray quote or separator."
        ) from None
    index = pd.RangeIndex(line, line + len(frame))
    numbers = frame[list(numeric)].to_numpy(float)
    if np.isinf(numbers).any():
        raise ValueError("the file holds an infinite number. Correct or delete that value.")
    if numeric:
        texts = {
            j: _stripped(frame[j].array if j in worded else frame[j].to_numpy())
            for j in set(range(width)) - set(numeric)
        }
        parts = [pd.DataFrame(numbers, index, numeric), pd.DataFrame(texts, index)]
        return pd.concat(parts, axis=1).sort_index(axis=1)
    cells = np.asarray(_stripped(frame.to_numpy().ravel()))
    return pd.DataFrame(cells.reshape(frame.shape), index, dtype=object)


def _split(lines: list[str], separator: str) -> list[list[str]]:
    try:
        return [
            next(csv.reader([s], delimiter=separator, skipinitialspace=True), []) for s in lines
        ]
    except csv.Error:
        return []


def _separator(lines: list[str], decimal: str | None, least_dates: int) -> str:
    """Return the one that sets most dates apart; in a file without dates, most numbers."""
    heads = {
        s: [[c.strip() for c in row] for row in _split([line[:2000] for line in lines[:60]], s)]
        for s in _SEPARATORS
    }

    def dated(separator: str) -> int:
        rows = (row for row in heads[separator] if len(row) > 1)
        return sum(any(map(looks_like_date, row[:20] + row[-1:])) for row in rows)

    def numbered(separator: str) -> int:
        rows = [[cell for cell in row[:20] if cell] for row in heads[separator]]
        counts = (sum(map(looks_like_number, row)) for row in rows)
        return sum(n >= len(row) / 2 and n for n, row in zip(counts, rows, strict=True))

    # Spaces also sit inside dates and numbers, so they separate only where nothing else does.
    best = max(_SEPARATORS[:-1], key=dated)
    if dated(best) >= least_dates:
        return best
    best = max((s for s in (";", "\t", "|", ",", " ") if s != decimal), key=numbered)
    return " " if dated(" ") >= 2 and best != "\t" and numbered(" ") >= numbered(best) / 2 else best


def _list_separator(lines: list[str]) -> str:
    """Return the one that splits most lines alike. Commas also sit inside numbers and names."""

    def alike(separator: str) -> int:
        widths = Counter(len(row) for row in _split(lines, separator) if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(("\t", ";", "|", ","), key=alike)
    return best if alike(best) else " "


def _retabbed(data: bytes, lines: list[str], notes: list[str]) -> bytes:
    """Mend the lines of a tabbed file that were typed with spaces."""
    usual = Counter(line.count("\t") for line in lines).most_common(1)[0][0]
    spaced = b"  " in data and _SPACES_BETWEEN_NUMBERS.search(data)
    if not spaced and data.count(b"\t") >= usual * data.count(b"\n"):
        return data
    rows, typed = data.split(b"\n"), []
    for k, line in enumerate(rows):
        odd = line.count(b"\t") < usual or (spaced and _SPACES_BETWEEN_NUMBERS.search(line))
        if odd and len(cells := line.split()) == usual + 1 and re.match(rb"[\d+-]", cells[-1]):
            rows[k] = b"\t".join(cells)
            typed.append(k + 1)
    if typed:
        notes.append(f"spaces read as tabs on {counted(len(typed), 'line')}, from line {typed[0]}")
    return b"\n".join(rows)


def text_grid(data: bytes, options: Options, notes: list[str]) -> Grid:
    """Find the separator of UTF-8 text, and read its first lines."""
    lines = [line.decode() for line in islice(io.BytesIO(data), HEAD)]
    lines = lines[: max(HEAD * _USUAL_LINE // max(map(len, lines)), _LEAST_HEAD)]
    if options.positions:
        separator = _list_separator(lines)
    elif (separator := _separator(lines, options.decimal, options.least_dates)) == "\t":
        data = _retabbed(data, lines, notes)
    widths = {k: len(row) for k, row in enumerate(_split(lines, separator), 1)}
    width, n_lines = max(widths.values(), default=1), data.count(b"\n")
    if n_lines >= len(lines):  # a note may stand beside the last lines too
        tail = data[-20_000:].decode(errors="ignore").split("\n")[1:]
        width = max([width, *map(len, _split(tail, separator))])
    check_size(width * n_lines, MAX_CELLS, "cells")
    cells = without_blank_rows(_parse(data, separator, width, 1, nrows=len(lines)))
    return Grid(
        cells,
        separator == ",",
        separator,
        widths,
        data if n_lines - data.endswith(b"\n") >= len(lines) else b"",
    )
