"""The names of a table's columns, from the rows above its data."""

import re
from itertools import accumulate
from typing import NamedTuple

from sk_covar.io._dates import looks_like_date
from sk_covar.io._numbers import looks_like_number
from sk_covar.io._words import DATES, FIELDS, key

_CURRENCY = re.compile(r"(?:in )?(?:USD|EUR|GBP|JPY|CHF|CNY|CAD|AUD|U\$|%|percent|[$€£¥E])?", re.I)
_JOINT = re.compile(r"\s*[-._:|/ ]\s*")
_PAIR = re.compile(r"\('(.*)', '(.*)'\)")


class Row(NamedTuple):
    """A row above the data: its cell over the dates, and those over the other columns."""

    label: str
    cells: list[str]


class Header(NamedTuple):
    """Each column's name; and, if those are fields of several instruments, whose each is."""

    names: list[str]
    tickers: list[str]


def _are_fields(cells: list[str]) -> bool:
    return 2 * sum(key(cell) in FIELDS for cell in cells) > sum(map(bool, cells))


def _repeats(cells: list[str]) -> bool:
    named = [cell for cell in cells if cell and not cell.startswith("#")]
    return len(set(named)) < len(named)


def _filled(cells: list[str]) -> list[str]:
    """Carry each name over the blanks after it, as merged cells mean."""
    return list(accumulate(cells, lambda last, cell: cell or last, initial=""))[1:]


def _names_row(rows: list[Row]) -> Row:
    """Return the row that names the columns; under it there may be one of units or codes."""
    worded = [r for r in rows if not all(_CURRENCY.fullmatch(cell) for cell in r.cells)] or rows
    full = max(sum(map(bool, r.cells)) for r in worded)
    for choice in (
        [r for r in rows if _are_fields(r.cells) and _repeats(r.cells)],
        [r for r in rows if key(r.label) in DATES],
        [r for r in rows if key(r.label) == "name" and not _repeats(r.cells) and all(r.cells)],
        [r for r in worded if not _repeats(r.cells) and sum(map(bool, r.cells)) == full],
    ):
        if choice:
            return choice[-1]
    return rows[-1]


def _two_rows(own: Row, others: list[Row]) -> Header | None:
    """Find the row that tells apart the columns whose names repeat."""
    for other in sorted(others, key=lambda r: key(r.label) in ("ticker", "name"))[::-1]:
        first, second = own.cells, _filled(other.cells)
        pairs = [pair for pair in zip(first, second, strict=True) if pair[0]]
        if len(set(pairs)) == len(pairs) and len(set(second)) > 1 and all(b for _, b in pairs):
            if not _repeats(second) and not _are_fields(first):  # one column for each instrument
                return Header(other.cells, [])
            fields_first = _are_fields(first) or not (
                _are_fields(second) or key(own.label) == "ticker"
            )
            return Header(first, second) if fields_first else Header(second, first)
    return None


def _splits(name: str) -> list[tuple[str, str]]:
    """Return the ways to read a name as an instrument's and a field's, the longest field first."""
    if match := _PAIR.fullmatch(name):
        return [(match[2], match[1]), (match[1], match[2])]
    parts = [(name[: m.start()], name[m.end() :]) for m in _JOINT.finditer(name)]
    return sorted([*parts, *(part[::-1] for part in parts)], key=lambda part: -len(part[1]))


def _compound(names: list[str]) -> Header | None:
    """Take apart names such as ``AAA.Open`` and ``Close_AAA``, if an instrument has several."""
    if any(key(name) in FIELDS for name in names):
        return None
    known = [next((s for s in _splits(n) if key(s[1]) in FIELDS and s[0]), None) for n in names]
    tickers = [split[0] for split in known if split]
    if _repeats(tickers) and 2 * len(tickers) > sum(map(bool, names)):
        # A column that is no instrument's field, such as a benchmark, is its own instrument's.
        rest = [next((s for s in _splits(n) if s[0] in tickers), (n, "")) for n in names]
        pairs = [split or other for split, other in zip(known, rest, strict=True)]
        return Header([field for _, field in pairs], [ticker for ticker, _ in pairs])
    return None


def read_header(rows: list[Row], width: int, one_of_several: bool) -> Header:
    """Return the header; ``one_of_several`` if series with other dates stand beside it."""
    filled = [row for row in rows if any(row.cells)]
    own = _names_row(filled) if filled else Row("", [""] * width)
    others = [row for row in filled[-6:] if row is not own]
    labelled = {key(row.label): row.cells for row in rows[-3:]}
    for fields, tickers in (("price", "ticker"), ("attributes", "symbols")):
        if fields in labelled and tickers in labelled:
            return Header(_filled(labelled[fields]), _filled(labelled[tickers]))
    if _repeats(own.cells) and (header := _two_rows(own, others)):
        return header
    if one_of_several and all(key(name) in (*FIELDS, "", "value") for name in own.cells):
        texts = (text for row in rows[::-1] for text in (*row.cells, row.label) if text)
        plain = (t for t in texts if not (looks_like_date(t) or looks_like_number(t)))
        if ticker := next((t for t in plain if key(t) not in (*FIELDS, *DATES, "value")), None):
            return Header(own.cells, [ticker] * width)
    return _compound(own.cells) or Header(own.cells, [])
