"""From a table's chosen columns to series by date: one instrument, a wide panel or a long one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sk_covar._utils.words import counted
from sk_covar.io import _words as words
from sk_covar.io._fields import Fields, check_one_each, choose_fields
from sk_covar.io._options import Options
from sk_covar.io._source import MAX_CELLS, check_size
from sk_covar.io._table import Table, is_numeric
from sk_covar.io._words import clean, find, key

# CRSP's codes for a missing return, and Kenneth French's.
_CRSP_MISSING, _FRENCH_MISSING = (-44, -55, -66, -77, -88, -99), (-99.99, -999)


class Series(NamedTuple):
    """Values by date, their kind if the table tells it, and any ranges that are wanted."""

    values: pd.DataFrame
    kind: str
    ranges: pd.DataFrame


def key_column(table: Table) -> list[int]:
    """Return the first column of text or of whole numbers that tells a date's rows apart."""
    dates = pd.factorize(table.dates)[0]
    for j, (_, column) in enumerate(table.cells.items()):
        if column.dtype.kind != "f" and ":" not in column.iloc[0]:
            codes, labels = pd.factorize(column)
            coded = all(label.isdigit() for label in labels) and 1 < len(labels) <= len(codes) / 2
            apart = coded and pd.Index(dates * len(labels) + codes).duplicated().mean() < 0.01
            if apart or not is_numeric(column):
                return [j]
    return []


def _firms(table: Table) -> tuple[list[int], pd.Series | None]:
    """Return the columns that name the firm of each row, if any, and those names as categories."""
    names, cells = list(table.cells), table.cells
    codes, tickers = find(names, words.CODES)[:1], find(names, words.TICKERS)[:1]
    if not table.dates.has_duplicates:
        codes = []  # a row number, or one firm's code
        tickers = [j for j in tickers if cells.iloc[:, j].nunique() == 1]
    elif not codes + tickers:
        tickers = key_column(table)
    if table.tickers or not codes + tickers:
        return [], None
    return codes + tickers, firm_names(table, codes, tickers)


def firm_names(
    table: Table, codes: list[int], tickers: list[int], blanks: bool = False
) -> pd.Series:
    """Return each row's firm as a category: its latest ticker, or else its code."""
    cells = table.cells
    column = cells.iloc[:, (codes + tickers)[0]]
    firms, labels = pd.factorize(column, use_na_sentinel=False)
    labels = pd.Series([clean(str(label)) for label in labels], dtype=object)
    if not blanks and (blank := labels.isin(["", "nan"])).any():
        line = cells.index[np.argmax(firms == blank.argmax())]
        raise ValueError(f"line {line} names no firm. Fill in column {column.name!r}.")
    if codes and tickers:  # tickers change and are reused, so the code says who is who
        known = cells.iloc[:, tickers[0]]
        rows = np.flatnonzero(known != "")
        last = pd.Series(table.dates[rows], rows).groupby(firms[rows]).idxmax()
        latest = pd.Series([clean(str(name)) for name in known.iloc[last]], last.index, object)
        labels.update(
            latest.where(~latest.duplicated(keep=False), latest + "_" + labels[last.index])
        )
    merged, distinct = pd.factorize(labels)
    return pd.Series(pd.Categorical.from_codes(merged[firms], distinct))


def _one_per_key(values: pd.DataFrame, keys: np.ndarray, notes: list[str]) -> np.ndarray | slice:
    """Return the rows to keep: a repeat is dropped if it agrees, and refused if not."""
    if np.bincount(keys).max() == 1:
        return slice(None)
    repeated = pd.Index(keys).duplicated()
    rows = pd.DataFrame(values.to_numpy()).assign(key=keys)
    if (conflict := repeated & ~rows.duplicated().to_numpy()).any():
        raise ValueError(
            f"line {values.index[conflict.argmax()]} repeats an earlier line's date with "
            "different values. Keep one row per date and series. Convert intraday data to daily "
            "data first."
        )
    notes.append(f"{counted(repeated.sum(), 'repeated row')} dropped")
    return ~repeated


def by_date(
    values: pd.DataFrame, stamps: pd.Index, firms: pd.Series | None, notes: list[str]
) -> pd.DataFrame:
    """Return a row per date, oldest first; of a long table, with a column per firm."""
    rows, dates = pd.factorize(stamps, sort=True)
    if firms is None:
        kept = _one_per_key(values, rows, notes)
        return values.set_axis(stamps)[kept].sort_index()
    labels = firms.cat.categories
    check_size(len(labels) * len(dates), MAX_CELLS, "firm-days")
    places, wide = (
        rows * len(labels) + firms.cat.codes.to_numpy(),
        np.full((len(dates), len(labels)), np.nan),
    )
    _one_per_key(values, places, notes)
    wide.ravel()[places] = values.iloc[:, 0].to_numpy()
    return pd.DataFrame(wide, dates, list(labels))


def _without_codes(values: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Blank the numbers that stand for a missing return."""
    raw = values.to_numpy()
    if not (raw <= max(_CRSP_MISSING)).any():
        return values
    codes = np.isin(raw, _FRENCH_MISSING)
    for j in np.flatnonzero((suspect := np.isin(raw, _CRSP_MISSING)).any(axis=0)):
        others = np.abs(raw[~suspect[:, j] & ~np.isnan(raw[:, j]), j])
        # Among fractions, -66 is no return; among percent it may be one, unless it keeps coming.
        if not others.size or np.quantile(others, 0.9) < 0.2 or suspect[:, j].sum() > 2:
            codes[:, j] |= suspect[:, j]
    if codes.any():
        notes.append(f"{counted(codes.sum(), 'missing-value code')} treated as missing")
    return values.mask(codes)


def _names(table: Table, fields: Fields, stem: str) -> list[str]:
    """Name the series: by instrument, by header, or after the file if the header says nothing."""
    names = [table.cells.columns[j] for j in fields.columns]
    if table.tickers and (fields.one_field or len(set(names)) == 1):
        return [table.tickers[j] for j in fields.columns]
    if table.tickers:
        return [f"{table.tickers[j]} {table.cells.columns[j]}".strip() for j in fields.columns]
    if fields.kind != "auto" or (len(names) == 1 and key(names[0]) in ("value", "")):
        return [stem]
    return [
        name or f"{stem} {table.places[j]}" for name, j in zip(names, fields.columns, strict=True)
    ]


def _ranges(table: Table, fields: Fields, series: list[str]) -> pd.DataFrame:
    """Return ``100 log(high / low)`` on the table's lines; NaN where those are not such a pair."""
    sides = []
    for found in (fields.highs or [], fields.lows or []):
        owners = [table.tickers[j] for j in found] if table.tickers else series
        prices = table.numbers(found[: len(owners)], []).set_axis(owners, axis=1)
        sides.append(prices.reindex(columns=series).abs())
    high, low = sides
    return 100 * np.log((high / low).where((high >= low) & (low > 0)))


def extract(table: Table, stem: str, options: Options, notes: list[str]) -> Series:
    """Return the series of a table."""
    identifiers, firms = _firms(table)
    table, fields = choose_fields(table, identifiers, firms, options, notes)
    check_one_each(table, fields, firms is not None, options)
    values = (
        _without_codes(table.numbers(fields.columns, notes), notes)
        if fields.kind != "prices"
        else table.numbers(fields.columns, notes).replace(_FRENCH_MISSING, np.nan)
    )
    if key(values.columns[0]) in ("prc", "dlyprc"):
        values = values.abs()  # CRSP marks a bid-ask midpoint by a minus sign
    values.columns = _names(table, fields, stem)
    ranges = pd.DataFrame()
    if options.ranges and fields.highs and fields.lows:
        ranges = by_date(_ranges(table, fields, list(values)), table.dates, firms, [])
    return Series(by_date(values, table.dates, firms, notes), fields.kind, ranges)
