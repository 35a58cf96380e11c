"""Series from several files, and their returns on common dates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning
from sk_covar.io._faults import warn_of_holes, warn_of_jumps, warn_of_stale_values
from sk_covar.io._options import STATES, flag

_ALWAYS = slice(None)


def _guess_kind(series: pd.Series) -> str:
    """Return what one series looks like, or "auto" if it is unclear."""
    values = series.dropna().to_numpy()
    steps, spread = np.abs(np.diff(values)).mean(), np.abs(values - np.median(values)).mean()
    persistent = steps < 0.7 * spread
    if (values <= 0).mean() > 0.05 and values.min() < 0:
        return "auto" if persistent and len(values) > 50 else "returns"
    gross_returns = not persistent and abs(np.median(values) - 1) < 0.05
    return "prices" if steps < 0.2 * np.median(values) and not gross_returns else "auto"


def infer_kind(values: pd.DataFrame) -> str:
    """Return "prices" or "returns" for a file whose headers do not say."""
    if "Mkt-RF" in values:  # its risk-free rate would pass for a price
        return "returns"
    telling = values.loc[:, values.nunique() > 1]
    kinds = {
        name: _guess_kind(series)
        for name, series in telling.items()
        if series.count() > 10 or len(values) <= 10
    }
    found = set(kinds.values())
    if len(found) == 1 and "auto" not in found:
        return found.pop()
    unclear = [name for name, kind in kinds.items() if kind == "auto"] or list(values)
    if "auto" in found or not found:
        cause = f"{unclear[0]!r} looks like neither prices nor returns"
    else:
        examples = {kind: name for name, kind in kinds.items()}
        cause = f"{examples['prices']!r} looks like prices and {examples['returns']!r} like returns"
    raise ValueError(
        f"{cause}. Say what it holds with {flag('kind')}: prices or returns. Name a state "
        f"variable, such as a spread, with {STATES}."
    )


def alive(values: pd.DataFrame) -> pd.DataFrame:
    """Mark each series' rows from its first value to its last."""
    known = values.notna()
    return known.cummax() & known[::-1].cummax()[::-1]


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

    @property
    def names(self) -> list[str]:
        """The series, and then the ranges."""
        return [*self.values, *map(range_name, self.ranges)]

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
                notes.append(f"{name} has no range on {count} date(s); its return's size stands in")
            scale = 1 if name in self.prices else known.mean() / least.mean()
            ranges[range_name(name)] = known.fillna(scale * least).where(least.notna())
        return (returns.assign(**ranges)[list(columns)] if owners else returns), notes

    def _returns(self, columns: Sequence[str], period: slice) -> tuple[pd.DataFrame, list[str]]:
        values = self.values[list(columns)].dropna(how="all")
        prices = [name for name in columns if name in self.prices]
        if prices:
            self._check_prices(values[prices])
            gaps = (values.isna() & alive(values)).any(axis=1)
            returns = self._differences(values, prices, gaps).loc[period]
            notes, dates = _note_gaps(gaps), values.index[~gaps]
            if len(returns):
                first, last = dates.get_indexer(returns.index[[0, -1]])
                warn_of_holes(values, dates[first - 1 : last + 1])
        else:
            returns, notes = values.loc[period], []
        moves = returns.drop(columns=self.states, errors="ignore")
        warn_of_stale_values(moves)
        warn_of_jumps(moves[prices])
        return returns, notes

    def _check_prices(self, prices: pd.DataFrame) -> None:
        if (invalid := np.argwhere((prices <= 0).to_numpy())).size:
            date, name = prices.index[invalid[0, 0]], prices.columns[invalid[0, 1]]
            raise ValueError(
                f"{self.sources[name]}: the price of {name!r} is {prices.loc[date, name]:g} on "
                f"{date:%Y-%m-%d}. Blank it; or, for returns, set {flag('kind')}; or, for a state "
                f"variable, {STATES}."
            )

    def _differences(
        self, values: pd.DataFrame, prices: list[str], gaps: pd.Series
    ) -> pd.DataFrame:
        # Summed returns are a level too, so a return across a dropped date covers the whole gap.
        levels = values.cumsum()
        levels[prices] = 100 * np.log(values[prices])
        states = [name for name in values if name in self.states]
        returns = levels[~gaps].diff()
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
    note = f"{gaps.sum()} of {len(gaps)} dates dropped before differencing: a series lacks them"
    if gaps.mean() > 0.2:
        warn(f"{note}. Check that the series have one frequency and calendar.", DataWarning)
    return [note]
