"""Series from several files, and their returns on common dates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from sk_covar._core.resampling import resampled
from sk_covar._core.table import row_name
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning
from sk_covar.io._faults import (
    find_holes,
    own_moves,
    warn_of_closed_days,
    warn_of_holes,
    warn_of_jumps,
    warn_of_stale_values,
)
from sk_covar.io._options import STATES, flag

_ALWAYS = slice(None)


def alive(values: pd.DataFrame) -> pd.DataFrame:
    """Mark each series' rows from its first value to its last."""
    known, ever = values.notna().to_numpy(), np.logical_or.accumulate
    return pd.DataFrame(ever(known) & ever(known[::-1])[::-1], values.index, values.columns)


def range_name(series: str) -> str:
    """Return the name of a series' range."""
    return f"{series} range"


def check_names(names: Iterable[str], known: Sequence[str]) -> None:
    """Refuse a name that is not among the series."""
    if unknown := [name for name in names if name not in known]:
        shown = ", ".join(known[:25]) + ", ..." * (len(known) > 25)
        raise ValueError(f"There is no series {unknown[0]!r}. The series are: {shown}.")


@dataclass(frozen=True)
class Panel:
    """Values by date as the files have them, what they are, and what was inferred.

    A series holds returns unless it is among the ``prices`` or the ``states``.
    """

    values: pd.DataFrame
    notes: tuple[str, ...]
    sources: Mapping[str, str]
    prices: frozenset[str] = frozenset()
    states: frozenset[str] = frozenset()
    #: The daily range of each series that has one.
    ranges: Mapping[str, pd.Series] = field(default_factory=dict)
    #: The values before any resampling.
    original: pd.DataFrame | None = None

    @property
    def names(self) -> list[str]:
        """The series, and then the ranges."""
        return [*self.values, *map(range_name, self.ranges)]

    def resampled(self, period: str, end: str | None) -> "Panel":
        """Return the panel by the week, month or quarter, as it was known at the ``end``."""
        if not isinstance(self.values.index, pd.DatetimeIndex):
            raise ValueError("The file has no dates, so --resample cannot be used.")
        if self.ranges:
            raise ValueError(
                "--ranges cannot be used with --resample, because each range covers a single day. "
                "Leave out one of the two."
            )
        summed = [name not in self.prices | self.states for name in self.values]
        how = ["returns are summed as log-returns"] * any(summed)
        how += ["prices and state variables are end-of-period values"] * (not all(summed))
        note = f"one observation for each complete {period}; {', and '.join(how)}"
        values = resampled(self.values.loc[:end], period, summed)
        return replace(self, values=values, original=self.values, notes=(*self.notes, note))

    def returns(
        self, columns: Sequence[str], period: slice = _ALWAYS
    ) -> tuple[pd.DataFrame, list[str]]:
        """Return these series' returns or ranges, and notes of what was dropped or filled."""
        check_names(columns, self.names)
        owners = [name for name in self.ranges if range_name(name) in columns]
        series = [name for name in columns if name in self.values]
        returns, notes = self._returns(list(dict.fromkeys(series + owners)), period)
        ranges = {}
        for name in owners:
            # The day's move is the least that its true range can have been.
            known, least = self.ranges[name].reindex(returns.index), returns[name].abs()
            if count := (known.isna() & least.notna()).sum():
                notes.append(
                    f"{name} has no range on {counted(count, 'date')}, so the size of its return "
                    "is used instead"
                )
            scale = (known.expanding().mean() / least.expanding().mean()).replace(np.inf, np.nan)
            scale = 1 if name in self.prices else scale.fillna(1)
            ranges[range_name(name)] = known.fillna(scale * least).where(least.notna())
        return (returns.assign(**ranges)[list(columns)] if owners else returns), notes

    def _returns(self, columns: Sequence[str], period: slice) -> tuple[pd.DataFrame, list[str]]:
        values = self.values[list(columns)].dropna(how="all")
        prices = [name for name in columns if name in self.prices]
        if period != _ALWAYS and not isinstance(values.index, pd.DatetimeIndex):
            raise ValueError("The file has no dates, so --start and --end cannot be used.")
        values = values.loc[: period.stop]  # nothing later may change a figure or draw a warning
        if prices and len(values) > 1:
            self._check_prices(values[prices])
            lacking = values.isna() & alive(values)
            holes = find_holes(values, lacking)
            for name, before, after in holes:  # they cost no other series a date
                lacking.loc[before:after, name] = False
            gaps = lacking.any(axis=1)
            returns, notes = (
                self._differences(values, prices, gaps).loc[period],
                _note_gaps(gaps.loc[period]),
            )
            warn_of_holes(holes, returns)
        else:
            returns, notes = values.loc[period][: 0 if prices else None], []
        moves = returns.drop(columns=self.states, errors="ignore")
        warn_of_stale_values(moves)
        warn_of_closed_days(moves)
        return returns, notes + warn_of_jumps(self._unsummed(moves[prices], period))

    def _unsummed(self, moves: pd.DataFrame, period: slice) -> pd.DataFrame:
        """Return these prices' moves before any resampling: a month's fall is no split."""
        if self.original is None or moves.empty:
            return moves
        return own_moves(self.original.loc[: moves.index[-1], moves.columns]).loc[period]

    def _check_prices(self, prices: pd.DataFrame) -> None:
        if (prices.to_numpy() <= 0).any():
            invalid = np.argwhere(prices.to_numpy() <= 0)
            date, name = prices.index[invalid[0, 0]], prices.columns[invalid[0, 1]]
            raise ValueError(
                f"{self.sources[name]}: the price of {name!r} is {prices.loc[date, name]:g} on "
                f"{row_name(prices, invalid[0, 0])}. A price must be positive, so correct or "
                f"delete that value. If the file holds returns, set {flag('kind')}. If the column "
                f"is a state variable, name it with {STATES}."
            )

    def _differences(
        self, values: pd.DataFrame, prices: list[str], gaps: pd.Series
    ) -> pd.DataFrame:
        # Summed returns are a level too, so a return across a dropped date covers the whole gap.
        levels, priced = values.to_numpy(copy=True), values.columns.isin(prices)
        levels[:, ~priced] = values.loc[:, ~priced].cumsum()
        levels[:, priced] = 100 * np.log(levels[:, priced])
        states = [name for name in values if name in self.states]
        returns = pd.DataFrame(levels, values.index, values.columns)[~gaps].diff()
        returns[states] = values.loc[~gaps, states]
        returns = returns[returns.drop(columns=states).notna().any(axis=1)]
        if returns.empty:
            raise ValueError(
                f"{', '.join(values.columns[:5])} have no two dates in common. Check the files."
            )
        return returns


def _note_gaps(gaps: pd.Series) -> list[str]:
    """Return a note of the dates dropped, if any; warn if they are many."""
    if not gaps.any():
        return []
    note = (
        f"{gaps.sum()} of {len(gaps)} dates dropped before computing returns, because a series has "
        "no value on them"
    )
    if gaps.mean() > 0.2:
        warn(f"{note}. Check that the series have the same frequency and calendar.", DataWarning)
    return [note]
