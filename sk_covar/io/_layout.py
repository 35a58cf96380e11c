"""Which cells of a table are the series: one instrument, a wide panel or a long one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sk_covar.io._grid import MAX_CELLS, check_size
from sk_covar.io._numbers import parse_numbers
from sk_covar.io._options import Options, flag
from sk_covar.io._table import Table, clean, is_numeric, key

# Headers without case or punctuation, the most preferred first.
_RETURNS = ("ret", "dlyret", "return", "returns", "logreturn", "retx")
_PRICES = (
    *("adjclose", "adjustedclose", "closeadj", "adjusted", "close", "closelast", "closeprice"),
    *("closingprice", "price", "last", "pxlast", "prc", "dlyprc"),
    *("zamkniecie", "schluss", "schlusskurs", "zuletzt", "dernier", "cloture", "cierre", "ultimo"),
)
_BARS = {
    "open",
    "high",
    "low",
    "volume",
    "vol",
    "otwarcie",
    "wolumen",
    "eroffnung",
    "hoch",
    "tief",
    "volumen",
    "ouv",
    "apertura",
}
_HIGHS = ("high", "highprice", "pxhigh", "dlyhigh", "askhi", "hoch", "najwyzszy", "haut", "maximo")
_LOWS = ("low", "lowprice", "pxlow", "dlylow", "bidlo", "tief", "najnizszy", "bas", "minimo")
_CODES = ("permno", "gvkey", "isin", "cusip", "id")
_TICKERS = ("ticker", "symbol", "tic", "ric", "name", "firm", "company", "stock", "asset")
# CRSP's codes for a missing return, and Kenneth French's.
_CRSP_MISSING, _FRENCH_MISSING = (-44, -55, -66, -77, -88, -99), (-99.99, -999)


def _find(names: list[str], wanted: tuple[str, ...]) -> list[int]:
    """Return where the most preferred of the wanted headers stands."""
    keys = [key(name) for name in names]
    best = next((name for name in wanted if name in keys), None)
    return [j for j, name in enumerate(keys) if name == best]


def _value_columns(table: Table, long: bool, options: Options) -> list[int]:
    """Return the field that holds the values; empty for a panel whose columns are the series."""
    names = list(table.cells)
    if options.value_column is not None:
        exact = [j for j, name in enumerate(names) if name == options.value_column]
        if found := exact or _find(names, (key(options.value_column) or "?",)):
            return found
        raise ValueError(
            f"it has no column {options.value_column!r}; it has {', '.join(dict.fromkeys(names))}."
        )
    bars = len(_BARS & set(map(key, names)))  # LOW and OPEN are also tickers
    wanted = {
        "prices": _PRICES,
        "returns": _RETURNS,
        "auto": _RETURNS + _PRICES if long else _PRICES + _RETURNS,
    }
    found = _find(names, wanted[options.kind]) or _find(names, wanted["auto"])
    fields = all(key(name) in (*_PRICES, *_RETURNS, "") for name in names)
    if found and (long or bars or fields or table.tickers):
        return found
    if bars > 2 or table.tickers:
        raise ValueError(
            f"none of its columns ({', '.join(names)}) is a closing price. Name it "
            f"with {flag('value_column')}."
        )
    return []


def _counts_rows(column: pd.Series) -> bool:
    return column.iloc[0] in ("0", "1") and column.tolist() in (
        [str(k) for k in range(first, first + len(column))] for first in (0, 1)
    )


def _firms(table: Table) -> tuple[list[int], pd.Series | None]:
    """Return the columns that name the firm of each row, if any, and those names."""
    names, cells = list(table.cells), table.cells
    codes, tickers = _find(names, _CODES)[:1], _find(names, _TICKERS)[:1]
    if not table.dates.has_duplicates:
        codes = []  # a row number, or one firm's code
        tickers = [j for j in tickers if cells.iloc[:, j].nunique() == 1]
    elif not codes + tickers:
        tickers = [j for j in range(len(names)) if not is_numeric(cells.iloc[:, j])][:1]
        tickers = [j for j in tickers if not cells.iloc[:, j].str.contains(r"^\d\d?:\d\d").any()]
    if table.tickers or not codes + tickers:
        return [], None
    firms = cells.iloc[:, (codes + tickers)[0]]
    if (firms == "").any():
        raise ValueError(
            f"line {(firms == '').idxmax()} names no firm. Fill column {firms.name!r}."
        )
    labels = pd.Series(firms.unique(), firms.unique())
    if codes and tickers:  # tickers change and are reused, so the code says who is who
        known = pd.DataFrame(
            {"firm": firms, "ticker": cells.iloc[:, tickers[0]], "date": table.dates}
        )
        latest = known[known["ticker"] != ""].sort_values("date").groupby("firm")["ticker"].last()
        labels.update(latest.where(~latest.duplicated(keep=False), latest + "_" + latest.index))
    return codes + tickers, firms.map(labels.map(clean))


def _one_per_date(values: pd.DataFrame, keys: pd.Index, notes: list[str]) -> np.ndarray:
    """Return the rows to keep: a repeat is dropped if it agrees, and refused if not."""
    repeated = keys.duplicated()
    if repeated.any():
        rows = pd.DataFrame(values.to_numpy()).assign(key=pd.factorize(keys)[0])
        if (conflict := repeated & ~rows.duplicated().to_numpy()).any():
            raise ValueError(
                f"line {values.index[conflict.argmax()]} repeats an earlier line's date with other "
                "values. Keep one row per date and series; intraday data must be made daily first."
            )
        notes.append(f"{repeated.sum()} repeated row(s) dropped")
    return ~repeated


def named_fields(
    table: Table, wanted: Sequence[str], point: bool, options: Options, notes: list[str]
) -> pd.DataFrame:
    """Return the columns of these names by date."""
    chosen = [_value_columns(table, False, replace(options, value_column=name)) for name in wanted]
    if len({j for found in chosen for j in found}) != len(wanted) or max(map(len, chosen)) > 1:
        raise ValueError(f"{', '.join(wanted)} must each name one column, and all different ones.")
    values = parse_numbers(
        table.cells.iloc[:, [j for (j,) in chosen]], options.decimal, point, notes
    )
    return values.set_axis(table.dates)[_one_per_date(values, table.dates, notes)].sort_index()


def extract(
    table: Table, stem: str, point: bool, options: Options, notes: list[str]
) -> tuple[pd.DataFrame, str, pd.DataFrame]:
    """Return the series by date, their kind if the headers tell it (else ``"auto"``), and ranges.

    The last has a column for each series whose range is wanted and in the file.
    """
    identifiers, firms = _firms(table)
    names, cells = list(table.cells), table.cells
    chosen = fields = _value_columns(table, firms is not None, options)
    if not fields:
        usable = [
            j for j, name in enumerate(names) if j not in identifiers and (name or not any(names))
        ]
        chosen = [
            j for j in usable if is_numeric(cells.iloc[:, j]) and not _counts_rows(cells.iloc[:, j])
        ]
        if ignored := [
            names[j] or "unnamed" for j in range(len(names)) if j not in chosen + identifiers
        ]:
            notes.append(f"ignored {', '.join(ignored)}")
    if not chosen:
        raise ValueError("it has no column of numbers. Check that it holds prices or returns.")
    if len(chosen) > 1 and (firms is not None or (fields and not table.tickers) or not any(names)):
        shown = ", ".join(names[j] or "unnamed" for j in chosen)
        raise ValueError(
            f"several columns ({shown}) could be its values. Give each its own header, "
            f"and pick one with {flag('value_column')}."
        )

    values = parse_numbers(cells.iloc[:, chosen], options.decimal, point, notes)
    field = key(names[chosen[0]]) if fields else ""
    kind = "prices" if field in _PRICES else "returns" if field in _RETURNS else "auto"
    if fields:
        notes.append(f"values from {names[chosen[0]]!r}")
    fractions = field in _RETURNS and values.abs().median().max() < 0.1  # -66 is then no return
    codes = values.isin(_FRENCH_MISSING + (_CRSP_MISSING if fractions else ()))
    if codes.any(axis=None):
        notes.append(f"{codes.sum().sum()} missing-value code(s) blanked")
    values = values.mask(codes)
    if field in ("prc", "dlyprc"):
        values = values.abs()  # CRSP marks a bid-ask midpoint by a minus sign

    keys = table.dates
    if firms is not None:
        check_size(firms.nunique() * table.dates.nunique(), MAX_CELLS, "firm-days")
        keys = pd.MultiIndex.from_arrays([table.dates, firms.to_numpy()])
    elif table.tickers:
        values.columns = [table.tickers[j] for j in chosen]
    elif kind != "auto" or (
        len(chosen) == 1 and key(names[chosen[0]]) in ("value", "") and not names[chosen[0]][5:]
    ):
        values.columns = [stem]
    kept = _one_per_date(values, keys, notes)

    def by_date(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.set_axis(keys)[kept]
        if firms is None or rows.empty:
            return rows.sort_index()
        return rows.iloc[:, 0].unstack()[list(firms.unique())].rename_axis(columns=None)

    ranges = pd.DataFrame()
    if options.ranges and fields and len(_find(names, _HIGHS)) == len(_find(names, _LOWS)) > 0:
        ranges = by_date(_ranges(table, list(values), point, options))
    return by_date(values), kind, ranges


def _ranges(table: Table, series: list[str], point: bool, options: Options) -> pd.DataFrame:
    """Return ``100 log(high / low)`` on the table's lines; NaN where those are not such a pair."""
    sides = []
    for wanted in (_HIGHS, _LOWS):
        found = _find(list(table.cells), wanted)[: None if table.tickers else 1]
        prices = parse_numbers(table.cells.iloc[:, found], options.decimal, point, [])
        owners = [table.tickers[j] for j in found] if table.tickers else series
        sides.append(prices.set_axis(owners, axis=1).reindex(columns=series).abs())
    high, low = sides
    return 100 * np.log((high / low).where((high >= low) & (low > 0)))
