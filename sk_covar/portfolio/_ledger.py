"""The positions through time, and the sample that holds them beside the returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd

from sk_covar._core.assets import named, read_assets, undated_columns
from sk_covar._core.columns import Columns
from sk_covar._core.dates import dated_index, in_date_order, is_intraday
from sk_covar._core.holdings import held_columns, in_force
from sk_covar._core.packing import pack_index, unpack_index
from sk_covar._core.sample import Sample
from sk_covar._core.table import labels_of, read_columns
from sk_covar._core.units import Units, look_like_percent
from sk_covar._utils.typing import FloatArray, IntArray, Table
from sk_covar._utils.words import counted

NAME = "portfolio"
# A column with losses on so many rows holds returns, and no prices or levels.
_LOSS_SHARE = 0.2
#: The sample's first rows: the profit, and which book was held over each row and after it.
PROFIT, OVER, AFTER, _SERIES = range(4)


def columns_of(given: Any, labels: Sequence[Any], what: str) -> list[int]:
    """Find the columns that positions, a trade or shocks are for; name all that X lacks."""
    keys = held_columns(given, labels)
    if lacking := [key for key in keys if isinstance(key, str) and key not in labels]:
        raise ValueError(
            f"The data have no returns of {named(lacking)}, named in the {what}. Add those "
            f"columns, or correct the names. The available columns are {named(labels)}."
        )
    if isinstance(given, pd.Series | pd.DataFrame) and (index := given.keys()).has_duplicates:
        twice = named(index[index.duplicated()].unique())
        raise ValueError(f"The {what} name {twice} more than once. Give one total for each.")
    if not keys:
        raise ValueError(f"The {what} are empty. Give at least one column name and a number.")
    return list(Columns.find(labels, {}, {what: keys}).roles[what])


def numbers_of(given: Any, count: int, what: str) -> FloatArray:
    """Return a row of numbers, or those of a frame in which a blank is zero."""
    dated, problem = isinstance(given, pd.DataFrame), f"The {what} need a finite number"
    keys = list(given.keys()) if hasattr(given, "keys") else None
    try:
        given = list(given.values()) if isinstance(given, Mapping) else given
        values = np.array(given.astype(float).fillna(0) if dated else given, float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{problem} for each column ({error}).") from None
    if values.ndim != 1 + dated or values.shape[-1] != count:
        raise ValueError(f"{problem} for each of {counted(count, 'column')}.")
    if (unknown := ~np.isfinite(np.atleast_2d(values)).all(axis=0)).any():
        raise ValueError(f"{problem} for {named(list(compress(keys or range(count), unknown)))}.")
    return np.atleast_2d(values)


def by_date(positions: Any) -> Any:
    """Return a frame of positions with its dates in the index, oldest first."""
    return in_date_order(positions) if hasattr(positions, "columns") else positions


@dataclass(frozen=True)
class Ledger:
    """The books, a row of amounts each, and where their assets are in ``X``."""

    labels: Sequence[Any]
    held: list[int]
    #: The other columns of numbers, which a scenario or a trade may name.
    others: list[int]
    books: FloatArray
    #: The books' dates, packed; None for constant positions.
    dates: Any
    within_a_day: bool
    units: Units

    @classmethod
    def of(cls, positions: Any, table: Table, percent: bool | None, log: bool) -> Self:
        """Check the positions against the training table."""
        labels, given, series = labels_of(table), by_date(positions), undated_columns(table)
        by_name = isinstance(given, Mapping | pd.Series | pd.DataFrame)
        held = columns_of(given, labels, "positions") if by_name else series
        given = np.full(len(held), 1 / len(held)) if given is None else given
        books, dates, within_a_day = numbers_of(given, len(held), "positions"), None, False
        if isinstance(given, pd.DataFrame):
            if (known := dated_index(given)) is None or (rows := dated_index(table)) is None:
                raise ValueError(
                    "Positions in a DataFrame apply by date, so the positions and the returns both "
                    "need dates. For constant positions, pass a Series or a dict of amounts by "
                    "asset."
                )
            dates, within_a_day = pack_index(known), is_intraday(known) and is_intraday(rows)
        if not books.any():
            raise ValueError("Every position is zero, so there is no risk. Check the positions.")
        types = table.dtypes if isinstance(table, pd.DataFrame) else [table.dtype] * len(labels)
        numeric = {j for j, dtype in enumerate(types) if dtype.kind in "fiu"} - set(held)
        others, returns = [j for j in series if j in numeric], read_columns(table, held).T
        if percent is not False and not look_like_percent(returns):
            # Short bonds are so calm that only the returns beside them can show the unit.
            beside = read_columns(table, others).T
            if look_like_percent(beside := beside[:, (beside < 0).mean(axis=0) > _LOSS_SHARE]):
                returns = beside
        units = Units.of(returns, percent, log)
        return cls(labels, held, others, books, dates, within_a_day, units)

    def series(self, table: Table) -> Table:
        """Return the table that the sample is read from, in which nothing is missing.

        After the first three columns come the returns, and then a flag for each that is missing.
        """
        held, dates = read_assets(table, self.held), dated_index(table)
        if self.dates is None:
            over = after = np.zeros(len(table), int)
        elif dates is None:
            raise ValueError("The positions apply by date, so these returns need dates too.")
        else:
            over, after = in_force(unpack_index(self.dates), dates, self.within_a_day)
        profit = (np.nan_to_num(self.units.simple(held)) * self.amounts(over)).sum(axis=1)
        returns = np.hstack([held, read_columns(table, self.others).T])
        missing = ~np.isfinite(returns)
        values = np.column_stack([profit, over, after, np.where(missing, 0, returns), missing])
        if dates is None:
            return values
        frame = pd.DataFrame(values, dates, copy=False)
        frame.attrs = table.attrs
        return frame

    def sample(self, table: Table) -> Sample:
        """Return the training sample, in which only the profit is standardised."""
        values = np.array(np.asarray(self.series(table)).T, order="C")
        scales, rest = np.ones(len(values)), tuple(range(1, len(values)))
        scales[PROFIT] = np.sqrt(np.square(values[PROFIT]).mean()) or 1
        columns = Columns([NAME, *rest], {"target": (PROFIT,), "exog": rest})
        return Sample(values / scales[:, None], scales, columns)

    def amounts(self, books: IntArray) -> FloatArray:
        """Return these books' amounts. Rows before the first book are taken to have held it."""
        return self.books[np.maximum(books, 0)]

    def books_from(self, sample: Sample, start: int) -> IntArray:
        """Return the book of each row from ``start``, and that of the next period."""
        return np.append(sample.values[OVER, start:], sample.values[AFTER, -1]).astype(int)

    def returns(self, sample: Sample, columns: Sequence[int]) -> FloatArray:
        """Return the simple returns of some columns of ``X`` as fractions, with their gaps."""
        places = {j: _SERIES + k for k, j in enumerate(self.held + self.others)}
        if unknown := [self.labels[j] for j in columns if j not in places]:
            raise ValueError(
                f"Column {named(unknown)} does not hold returns. Choose a column that does."
            )
        rows = np.array([places[j] for j in columns])
        values = np.where(sample.values[rows + len(places)], np.nan, sample.values[rows])
        return self.units.simple(np.ascontiguousarray(values.T))

    def names(self, columns: Sequence[int]) -> list[Any]:
        """Return the labels of some columns."""
        return [self.labels[j] for j in columns]
