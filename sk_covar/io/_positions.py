"""A list of positions, as a broker or a spreadsheet exports it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sk_covar._core.assets import named
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning
from sk_covar.io import _position_words as words
from sk_covar.io._dates import looks_like_date, parse_dates
from sk_covar.io._formats import read_grid
from sk_covar.io._numbers import is_missing, looks_like_number, parse_numbers
from sk_covar.io._options import Options, flag, flags_of, warn_of_unused
from sk_covar.io._position_list import Names, amount_column, as_list, asset_column, column_of
from sk_covar.io._source import about
from sk_covar.io._words import clean, key

_TICKER = re.compile(r"[A-Z\d][A-Z\d./-]{0,6}")
#: Numbers that only one decimal mark can explain.
_SHOWS = {".": re.compile(r"\d\.(\d\d?|\d{4,})(?![\d.,])|,\d{3}\.|,\d{3},")}
_SHOWS[","] = re.compile(r"\d,(\d\d?|\d{4,})(?![\d.,])|\.\d{3},|\.\d{3}\.")


class Positions(NamedTuple):
    """The amounts by series, whether they are numbers of shares, and what was inferred."""

    amounts: pd.Series
    in_shares: bool
    date: pd.Timestamp | None
    note: str


@dataclass(frozen=True)
class Wishes:
    """What the user has said of the file. ``kind`` is money or shares."""

    kind: str | None = None
    asset_column: str | None = None
    ignore: Sequence[str] = ()


def _latest(
    headers: list[str], body: pd.DataFrame, options: Options, notes: list[str]
) -> tuple[pd.DataFrame, pd.Timestamp | None]:
    """Keep the rows of the last date, if the positions have dates."""
    column = column_of(headers, words.DATES)
    if column is None or not (stamps := body.iloc[:, column]).map(looks_like_date).all():
        return body, None
    dates = pd.DatetimeIndex(parse_dates(stamps, options.dayfirst, notes)).tz_localize(None)
    if dates.nunique() > 1:
        warn(
            f"The positions have {dates.nunique()} dates, and only those of {dates.max():%Y-%m-%d} "
            f"are used. If they are dates of purchase, rename the column {headers[column]!r}.",
            DataWarning,
        )
    return body[dates == dates.max()], dates.max()


def _held_rows(
    body: pd.DataFrame,
    asset: int,
    amount: int,
    names: Names,
    ignore: Sequence[str],
    notes: list[str],
) -> pd.DataFrame:
    """Keep the rows that are positions. Add their ``label``, and if they lie ``below_shorts``."""
    own, cells = body.iloc[:, asset], body.iloc[:, amount]
    numbers, priced = body.map(looks_like_number), own.map(names.find).notna()
    texts = body.mask(numbers | body.map(is_missing), "")
    labels = own.where(own != "", texts.apply(lambda row: next(filter(None, row), ""), axis=1))
    labelled_total = texts.map(words.is_total).any(axis=1) & own.map(is_missing)
    totals = ~priced & (labels.map(words.is_total) | labelled_total | (labels == ""))
    ignored = labels.map(key).isin(list(map(key, ignore)))
    for name in ignore:
        if key(name) not in set(labels.map(key)):
            warn(f"--ignore {name} has no effect: it is not among the positions.", UserWarning)
    sides = labels.map(key).where(~priced & ~numbers.any(axis=1))
    sides = sides.where(sides.isin(words.LONG + words.SHORT))
    # What is left, without a series, a number or a ticker, is a heading or a remark.
    kept = priced | numbers.any(axis=1) | (cells != "") | own.map(_TICKER.fullmatch).notna()
    kept &= ~totals & ~ignored & sides.isna()
    for detail in (body[j].map(key) for j in body):
        if detail.eq("summary").any():  # it is the sum of the lots
            kept &= detail != "lot"
    notes += [f"{counted(totals.sum(), 'total')} left out"] * bool(totals.any())
    notes += [f"{named(list(labels[ignored]))} left out by --ignore"] * bool(ignored.any())
    last_side = np.maximum.accumulate(np.where(sides.notna(), np.arange(len(body)), 0))
    shorts = sides.isin(words.SHORT).to_numpy()[last_side]
    return body.assign(label=labels, below_shorts=shorts)[kept]


def _are_short(headers: list[str], body: pd.DataFrame) -> pd.Series:
    """Mark the rows that a heading, a side or a number of shares shows to be short."""
    short = body["below_shorts"].copy()
    for j, header in enumerate(headers):
        cells, sides = body.iloc[:, j], body.iloc[:, j].map(key)
        if words.is_side(header):
            if unknown := list(cells[~sides.isin((*words.LONG, *words.SHORT, ""))]):
                raise ValueError(
                    f"{unknown[0]!r} in column {header!r} is not Long or Short. Correct it."
                )
            short |= sides.isin(words.SHORT)
        short |= sides == "short"
        if words.meaning(header) in words.SHARES + words.EITHER:
            short |= cells.str.match(r"[-(\u2212][\d.]").astype(bool)
    return short


def _check_kinds(headers: list[str], body: pd.DataFrame, amount: int, shares: bool) -> None:
    """Refuse options, and amounts in several currencies."""
    words_only = body.iloc[:, : len(headers)].mask(body.eq(body["label"], axis=0), "")
    if (options := words_only.map(key).isin(words.OPTIONS).any(axis=1)).any():
        raise ValueError(
            f"line {body.index[options][0]} is an option, whose value is not proportional to the "
            "price of its underlying. Replace it with the delta-equivalent position in the "
            "underlying."
        )
    column = column_of(headers, words.CURRENCIES)
    signs = body.iloc[:, amount].str.extract(r"([$\u20ac\u00a3\u00a5]|[A-Z]{3})")[0].dropna()
    found = set(signs) if column is None else set(body.iloc[:, column]) - {""}
    if len(found) > 1 and (column is None or shares or not words.names_a_currency(headers[amount])):
        raise ValueError(
            f"the positions are in several currencies ({', '.join(sorted(found))}), which cannot "
            "be added. Give the amounts and the prices in one currency, and name that currency in "
            "the header, as in 'Value USD'."
        )


def _decimal_mark(body: pd.DataFrame, point: bool) -> str | None:
    """Return the mark that the table's numbers show. Commas between cells suggest a point."""
    cells = [c for c in body.to_numpy().ravel() if isinstance(c, str) and looks_like_number(c)]
    numbers = [cell for cell in cells if not looks_like_date(cell)]
    marks = [mark for mark, shows in _SHOWS.items() if any(map(shows.search, numbers))]
    return marks[0] if len(marks) == 1 else "." if point and not marks else None


def _numbers(headers: list[str], body: pd.DataFrame, j: int, decimal: str | None) -> pd.Series:
    cells = body.iloc[:, j]
    if cells.str.contains("%").any():
        raise ValueError(
            f"column {headers[j]!r} holds percentages. Give amounts of money or numbers of shares."
        )
    values = parse_numbers(cells.to_frame(headers[j]), decimal, False, []).iloc[:, 0]
    if values.isna().any():
        raise ValueError(
            f"line {values.index[values.isna()][0]}: {named(list(body['label'][values.isna()]))} "
            f"has no amount in column {headers[j]!r}. Fill it in, or leave it out with --ignore."
        )
    return values


def _check_zeros(headers: list[str], zeros: pd.DataFrame, amount: int) -> None:
    """Refuse a holding without a value, as a futures contract is on a statement."""
    column = column_of(headers, words.SHARES)
    if column is not None and (held := zeros.iloc[:, column].str.contains("[1-9]")).any():
        raise ValueError(
            f"{named(list(zeros['label'][held]))} is held, but has 0 in {headers[amount]!r}. If "
            "it is a futures contract, enter its exposure in that column. Otherwise leave it out "
            "with --ignore."
        )


def _read(path: Path, series: Sequence[str], options: Options, wishes: Wishes) -> Positions:
    notes, names = list[str](), Names(series)
    grid = read_grid(path, options, notes)[0].whole()
    headers, body = as_list(grid.cells.map(clean), names, notes)
    if body.empty:
        raise ValueError(
            "the file lists no position. Add one row for each position, with a name and an amount."
        )
    asset = asset_column(headers, body, names, wishes.asset_column)
    amount, in_shares, guessed = amount_column(
        headers, body, asset, options.value_column, wishes.kind
    )
    body = _held_rows(body, asset, amount, names, wishes.ignore, notes)
    if body.empty:
        raise ValueError(
            "every row is a total or is left out, so there is no risk to measure. Check the file "
            "and --ignore."
        )
    body, date = _latest(headers, body, options, notes)
    decimal = options.decimal or _decimal_mark(body, grid.point)
    values = _numbers(headers, body, amount, decimal)
    if in_shares and (column := column_of(headers, words.MULTIPLIERS)) is not None:
        values *= _numbers(headers, body.replace("", "1"), column, decimal)
        notes.append(f"multiplied by {headers[column]!r}")
    _check_zeros(headers, body[values == 0], amount)
    body, values = body[values != 0], values[values != 0]
    if lacking := [label for label in dict.fromkeys(body["label"]) if not names.find(label)]:
        raise ValueError(
            f"there are no prices for {named(lacking)}. Add their prices, or correct the names. "
            f"To leave out cash or another position, add --ignore {lacking[0]!r}. The series are "
            f"{named(series)}."
        )
    if body.empty:
        raise ValueError(
            "every position is zero, so there is no risk to measure. Check the amounts."
        )
    _check_kinds(headers, body, amount, in_shares)
    if (turned := _are_short(headers, body) & (values > 0)).any():
        notes.append(f"{counted(turned.sum(), 'amount')} marked as short and so made negative")
    values = values.mask(turned, -values)
    amounts = values.groupby(body["label"].map(names.find).to_numpy(), sort=False).sum()
    notes += [f"{len(values)} rows added up by asset"] * (len(amounts) < len(values))
    kind = "numbers of shares" if in_shares else "money"
    kind += f" (for numbers of shares, add {flag('kind')} shares)" * guessed
    where = repr(headers[amount]) if headers[amount] else f"column {amount + 1}"
    told = "; ".join([f"{counted(len(amounts), 'position')} from {where}, read as {kind}", *notes])
    return Positions(amounts, in_shares, date, f"{path}: {told}")


def read_positions(
    path: Path, series: Sequence[str], options: Options, wishes: Wishes
) -> Positions:
    """Return the positions in these series; one in any other is an error."""
    with flags_of("positions"), about(path):
        positions = _read(path, series, options, wishes)
        warn_of_unused(options)
        return positions
