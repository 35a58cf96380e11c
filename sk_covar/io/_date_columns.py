"""Which columns of a grid hold its dates."""

from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from sk_covar.io._dates import looks_like_date, readings
from sk_covar.io._day_numbers import is_count
from sk_covar.io._numbers import looks_like_number
from sk_covar.io._options import Options
from sk_covar.io._words import DATES, DAYS, MONTHS, YEARS, key

_HEADER_ROWS = 30


class DateColumn(NamedTuple):
    """One column, or a year's, a month's and a day's; ``counts`` if it may hold day numbers."""

    columns: tuple[int, ...]
    counts: bool = False

    def stamps(self, cells: pd.DataFrame) -> pd.Series:
        """Return each row's date as one text."""
        first, *others = (
            cells[j].astype(object) if self.columns[1:] else cells[j] for j in self.columns
        )
        joined = first.str.cat([part.str.zfill(2) for part in others], "-") if others else first
        return joined.where(first != "", "").astype(object) if others else first

    def marks(self, texts: np.ndarray) -> np.ndarray:
        """Mark the texts that are dates."""
        spelt = np.array([looks_like_date(text) for text in texts], bool)
        if not self.counts:
            return spelt
        # Among spelt dates, four digits are a year that heads some totals.
        return spelt | [is_count(t) and (len(t) > 4 or not spelt.any()) for t in texts]


def _runs_one_way(values: Sequence[float], least_step: float, largest_step: float) -> bool:
    steps = np.diff(values) * np.sign(values[-1] - values[0]) if len(values) > 4 else np.zeros(1)
    return bool(np.mean((steps >= least_step) & (steps <= largest_step)) > 0.9)


def _counts_time(column: np.ndarray) -> bool:
    """Tell whether a column without a telling header counts days, or seconds since 1970."""
    counts = [float(cell) for cell in column if cell.isdigit() and is_count(cell)]
    if len(counts) < 0.8 * sum(map(looks_like_number, column)) or len(counts) < 10:
        return False
    days = counts[0] > 9999 and _runs_one_way(counts, 1, 35)
    return _runs_one_way(counts, 60, np.inf) if counts[0] > 1e8 else days


def _split_date(head: pd.DataFrame) -> DateColumn | None:
    """Find a year, a month and a day in columns of their own, by their headers or their values."""
    early = list(head)[:8]
    for _, row in head.iloc[:_HEADER_ROWS][early].iterrows():
        named = [[j for j in early if key(row[j]) in words] for words in (YEARS, MONTHS, DAYS)]
        if named[0] and named[1]:
            found = DateColumn(tuple(own[0] for own in named if own))
            if found.marks(found.stamps(head).to_numpy()).sum() >= 2:
                return found
    for first in early[:-2]:
        for order in permutations(range(first, first + 3)):
            found, rows = DateColumn(order), head.iloc[_HEADER_ROWS if len(head) > 60 else 0 :]
            if (rows[order[0]].str.len() == 4).mean() > 0.8:
                texts = [text for text in found.stamps(rows) if looks_like_date(text)]
                days = [next(iter(readings(text).values())).toordinal() for text in texts]
                if (
                    len(days) > 0.8 * len(rows)
                    and _runs_one_way(days, 0, 35)
                    and len(set(days)) > 4
                ):
                    return found
    return None


def _same_header(column: np.ndarray, first: np.ndarray) -> bool:
    pairs = zip(column[:5], first[:5], strict=True)
    return any(a and key(a) == key(b) for a, b in pairs if not (is_count(a) or looks_like_date(a)))


def _starts_a_table(column: np.ndarray, first: np.ndarray) -> bool:
    """Tell whether further dates are a series' own: all different, and in order."""
    if not sum(map(looks_like_date, column)):  # counts: only under the same header as the first
        return _same_header(column, first)
    found = [readings(cell) for cell in column if looks_like_date(cell)]
    if len(found) < 2:
        return False
    orders = set.intersection(*map(set, found))
    return any(
        abs(np.mean([np.sign((b[order] - a[order]).days) for a, b in pairwise(found)])) > 0.9
        for order in orders
    )


def _ends_in_dates(column: np.ndarray) -> bool:
    """Tell a column of dates from a few amounts that have a date above them."""
    cells = [cell for cell in column if looks_like_date(cell) or looks_like_number(cell)]
    return bool(cells) and (looks_like_date(cells[-1]) or is_count(cells[-1]))


def date_columns(head: pd.DataFrame, options: Options) -> list[DateColumn]:
    """Return the table's dates, or each series' own; an empty list if there are none."""
    chosen = options.date_column
    wanted = (key(chosen),) if chosen is not None else DATES + YEARS[:1] * options.accounts
    ranks, cells, step = [], head.to_numpy().T, 4 if len(head) > 20 else 1
    for j, column in enumerate(cells):
        header = [cell for cell in column[:_HEADER_ROWS] if chosen or not cell[-1:].isdigit()]
        named = any(key(cell) in wanted for cell in header) or chosen == str(j + 1)
        # In a wide panel, most columns can be passed over at a glance.
        if not named and (
            chosen or not any(looks_like_date(c) or is_count(c) for c in column[:45:step])
        ):
            continue
        count = sum(map(looks_like_date, column))
        if options.accounts and not named and not _ends_in_dates(column):
            continue
        # Six or eight digits can also be a volume, but then not on nearly every row.
        if count >= options.least_dates and (
            named or count >= 0.8 * sum(map(looks_like_number, column))
        ):
            ranks.append((not named, False, j))
        elif sum(map(is_count, column)) >= options.least_dates and (
            (named and _is_dates(header, column, chosen)) or _counts_time(column)
        ):
            ranks.append((not named, True, j))
    ranks.sort(key=lambda rank: (rank[1], *rank))
    if (not ranks or ranks[0][1]) and chosen is None and (split := _split_date(head)):
        return [split]
    if not ranks:
        return []
    _, counts, at = ranks[0]
    more = [
        j
        for _, kind, j in ranks
        if kind == counts and j != at and _starts_a_table(cells[j], cells[at])
        if not options.accounts or _same_header(cells[j], cells[at])
    ]
    own_dates = more and _starts_a_table(cells[at], cells[at])
    return [DateColumn((j,), counts or j == at) for j in sorted([at, *more] if own_dates else [at])]


def _is_dates(header: list[str], column: np.ndarray, chosen: str | None) -> bool:
    """Tell whether numbers under such a header are dates; an "index" or a "day" may be none."""
    vague = chosen is None and any(key(cell) in ("index", "day", "time", "data") for cell in header)
    return not vague and sum(map(is_count, column)) >= 0.8 * sum(map(looks_like_number, column))
