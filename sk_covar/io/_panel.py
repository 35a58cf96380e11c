"""Series from several files, and their returns on common dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sk_covar._warn import warn
from sk_covar.exceptions import DataWarning
from sk_covar.io._options import flag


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
    raise ValueError(f"{cause}. Say what it holds with {flag('kind')}: prices or returns.")


def alive(values: pd.DataFrame) -> pd.DataFrame:
    """Mark each series' rows from its first value to its last."""
    known = values.notna()
    return known.cummax() & known[::-1].cummax()[::-1]


@dataclass(frozen=True)
class Panel:
    """Values by date as the files have them, which of them are prices, and what was inferred."""

    values: pd.DataFrame
    prices: frozenset[str]
    notes: tuple[str, ...]

    def returns(self, columns: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
        """Return these series' returns, and a note of any dates lost in joining them."""
        if unknown := [name for name in columns if name not in self.values]:
            shown = ", ".join(self.values.columns[:25]) + ", ..." * (self.values.shape[1] > 25)
            raise ValueError(f"There is no series {unknown[0]!r}. The series are: {shown}.")
        values = self.values[list(columns)].dropna(how="all")
        prices = [name for name in columns if name in self.prices]
        if not prices:
            return values, []
        # Summed returns are a level too, so a return across a dropped date covers the whole gap.
        levels = values.cumsum()
        levels[prices] = 100 * np.log(values[prices])
        gaps = (values.isna() & alive(values)).any(axis=1)
        returns = levels[~gaps].diff().dropna(how="all")
        if returns.empty:
            raise ValueError(
                f"{', '.join(columns[:5])} have no two dates in common. Check the files."
            )
        if not gaps.any():
            return returns, []
        note = f"{gaps.sum()} of {len(gaps)} dates dropped before differencing: a series lacks them"
        if gaps.mean() > 0.2:
            warn(f"{note}. Check that the series have one frequency and calendar.", DataWarning)
        return returns, [note]
