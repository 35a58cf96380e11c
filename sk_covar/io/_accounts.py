"""Market values and debt by date and firm, from long or wide exports."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sk_covar._core.table import row_name
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning
from sk_covar.io import _words as words
from sk_covar.io._account_fields import KNOWN, Choice, choose
from sk_covar.io._fields import named_column
from sk_covar.io._formats import read_grid
from sk_covar.io._grid import Grid
from sk_covar.io._layout import by_date, firm_names
from sk_covar.io._options import Options, flag, flags_of, warn_of_unused
from sk_covar.io._source import about
from sk_covar.io._table import Table, find_tables, is_numeric
from sk_covar.io._words import find, key

# As in "ACME - MARKET VALUE", "U:ACME(MV)" and "ACME_MV".
_FIELD_AFTER_FIRM = re.compile(r"(.+) - (.+)|(.+?) ?\((\w+)\)(?:~\S+)?")
_JOINT = re.compile(r"[_. ]")
_CODES = (*words.CODES, "permco", "lpermno", "lpermco")
_CURRENCIES = ("curcdq", "curcd", "currency", "crncy", "curr", "wahrung")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")


class Accounts(NamedTuple):
    """Amounts by date and firm, what was inferred, and the vendor's unit if that is known."""

    amounts: pd.DataFrame
    note: str
    unit: float | None


def _parts(name: str) -> tuple[str, str]:
    """Return the firm and any field that a header names."""
    if match := _FIELD_AFTER_FIRM.fullmatch(name):
        return (match[1], match[2]) if match[1] else (match[3], match[4])
    cuts = ((name[: m.start()], name[m.end() :]) for m in _JOINT.finditer(name))
    return next((cut for cut in cuts if len(cut[1]) > 1 and key(cut[1]) in KNOWN), (name, ""))


def _matcher(firms: Sequence[str]) -> Callable[[str], str | None]:
    """Return what finds a name among the firms, whatever its case and its leading zeros."""

    def plain(name: str) -> str:
        return name.casefold().lstrip("0") if name.isdigit() else " ".join(name.casefold().split())

    alike: dict[str, set[str]] = {}
    for firm in firms:
        for spelling in (firm, _parts(firm)[0]):
            alike.setdefault(plain(spelling), set()).add(firm)
    known, only = set(firms), {name: own.pop() for name, own in alike.items() if len(own) == 1}
    return lambda name: name if name in known else only.get(plain(name))


def _firms_of_rows(
    table: Table, match: Callable[[str], str | None], given: str | None
) -> pd.Series | None:
    """Return each row's firm, from the column that names most of those in the prices."""
    names = list(table.cells)
    if given is not None:
        return firm_names(table, [], named_column(table, given)[:1])
    found = []
    pairs = [(find(names, _CODES)[:1], find(names, words.TICKERS)[:1])]
    pairs += [([], [j]) for j in _labels(table)]
    for codes, tickers in (pair for pair in pairs if any(pair)):
        if (table.cells.iloc[:, (codes + tickers)[0]] != "").any():
            found.append(firm_names(table, codes, tickers, blanks=True))
    best = max(found, key=lambda own: sum(bool(match(n)) for n in own.cat.categories), default=None)
    if best is not None and (table.dates.has_duplicates or any(map(match, best.cat.categories))):
        return best
    return None


def _labels(table: Table) -> list[int]:
    """Return the columns of names and codes."""
    return [
        j
        for j, (name, column) in enumerate(table.cells.items())
        if key(name) in (*_CODES, *words.TICKERS) or not (is_numeric(column) or key(name) in KNOWN)
    ]


def _long(
    table: Table,
    firms: pd.Series,
    match: Callable[[str], str | None],
    purpose: str,
    options: Options,
    notes: list[str],
) -> tuple[pd.DataFrame, Choice]:
    names, labels = list(table.cells), _labels(table)
    # A column of firms may be one of numbers, under any header.
    labels += [
        j
        for j in range(len(names))
        if table.cells.iloc[:, j].astype(str).tolist() == firms.tolist()
    ]
    fields = {
        name or f"column {table.places[j]}": j for j, name in enumerate(names) if j not in labels
    }
    choice = choose(list(fields), purpose, options.value_column)
    values = choice.amounts(lambda name: table.numbers([fields[name]], notes).iloc[:, 0])
    firms = _matched(firms, match)
    if not (kept := values.notna().to_numpy() & firms.notna().to_numpy()).any():
        raise ValueError(f"{choice} is blank for every firm in the prices. Check the export.")
    for j in find(names, _CURRENCIES):
        if len(found := sorted(set(table.cells.iloc[kept, j]) - {""})) > 1:
            warn(
                f"Column {names[j]!r} says that the amounts are in {' and '.join(found)}, but "
                "they are treated as if they were in one currency. Convert them to one currency.",
                DataWarning,
            )
    own = replace(table, dates=table.dates[kept])
    rows = pd.DataFrame({"date": own.dates, "firm": firms[kept].array, "value": values[kept].array})
    if (clash := rows.drop_duplicates().duplicated(["date", "firm"])).any():
        date, firm, _ = rows.loc[clash.idxmax()]
        raise ValueError(
            f"{firm} has two amounts on {date:%Y-%m-%d}. Keep one row for each firm and date. If "
            "the file is from Compustat, export only one industry format (indfmt)."
        )
    return by_date(
        values[kept].to_frame(), own.dates, firms[kept].astype("category"), notes
    ), choice


def _matched(names: pd.Series, match: Callable[[str], str | None]) -> pd.Series:
    """Return these names as the prices spell them, and None for other firms."""
    found = names.astype(object).map({name: match(name) for name in names.unique()})
    if found.isna().all():
        raise ValueError(
            f"none of the firms ({', '.join(list(names.unique())[:5])}) is in the prices. Use the "
            "same names in both files. In a long table, choose the column of firm names with "
            f"{flag('firm_column')}."
        )
    return found


def _wide(
    tables: list[Table],
    match: Callable[[str], str | None],
    purpose: str,
    options: Options,
    notes: list[str],
) -> tuple[pd.DataFrame, Choice]:
    places = [(table, j) for table in tables for j in range(table.cells.shape[1])]
    headers = []
    for table, j in places:
        name = table.cells.columns[j]
        own = (table.tickers[j], name) if table.tickers else _parts(name)
        headers.append((name, "") if match(name) == name and key(own[1]) not in KNOWN else own)
    firms = _matched(pd.Series([firm for firm, _ in headers]), match)
    fields: dict[str, dict[str, tuple[Table, int]]] = {}
    for firm, (_, field), place in zip(firms, headers, places, strict=True):
        if (
            isinstance(firm, str)
            and fields.setdefault(field, {}).setdefault(firm, place) is not place
        ):
            raise ValueError(f"two columns are for {firm}. Keep one.")
    choice = choose(list(fields), purpose, options.value_column)

    def read(field: str) -> pd.DataFrame:
        parts = []
        for table in tables:
            if own := {firm: j for firm, (home, j) in fields[field].items() if home is table}:
                values = table.numbers(list(own.values()), notes).set_axis(list(own), axis=1)
                parts.append(by_date(values, table.dates, None, notes))
        return pd.concat(parts, axis=1, sort=True)

    return choice.amounts(read), choice


def _with_german_marks(grid: Grid, options: Options) -> Options:
    """Take 900.000 for a whole number beside semicolons and dates such as 31.12.2022."""
    if options.decimal or grid.separator != ";":
        return options
    cells = grid.whole().cells.to_numpy().ravel()
    numbers = [cell for cell in cells if re.fullmatch(r"[\d.,]*[.,]\d+", cell)]
    dotted = [cell for cell in numbers if not _DOTTED_DATE.fullmatch(cell)]
    if not dotted or len(dotted) == len(numbers) or not all(map(_THOUSANDS.fullmatch, dotted)):
        return options
    if all(cell.count(".") == 1 for cell in dotted):
        warn(
            f"The point in amounts such as {dotted[0]} is read as a thousands separator, as is "
            "usual in files with semicolons and dates like 31.12.2022. If that is wrong, set the "
            f"decimal mark with {flag('decimal')}.",
            DataWarning,
        )
    return replace(options, decimal=",")


def read_accounts(
    path: Path, purpose: str, firms: Sequence[str], options: Options, firm_column: str | None = None
) -> Accounts:
    """Read the ``"market-values"`` or the ``"debt"`` of these firms."""
    notes, match, options = list[str](), _matcher(firms), replace(options, accounts=True)
    with flags_of(purpose), about(path):
        grid = read_grid(path, options, notes)[0]
        tables = find_tables(grid, options := _with_german_marks(grid, options), notes)
        if (rows := _firms_of_rows(tables[0], match, firm_column)) is None:
            amounts, choice = _wide(tables, match, purpose, options, notes)
        else:
            amounts, choice = _long(tables[0], rows, match, purpose, options, notes)
        warn_of_unused(options)
        if (amounts := amounts.dropna(how="all").dropna(how="all", axis=1)).empty:
            raise ValueError("the file has no amount for any firm in the prices. Check the export.")
    span = f"from {row_name(amounts, 0)} to {row_name(amounts, -1)}"
    taken = f"amounts from {str(choice)!r}" if str(choice) else "a column for each firm"
    size = f"{counted(amounts.shape[1], 'firm')} on {counted(len(amounts), 'date')}"
    head = f"{path.name}: {size} {span}"
    return Accounts(amounts, "; ".join([head, taken, *dict.fromkeys(notes)]), choice.unit)
