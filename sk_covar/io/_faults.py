"""Warnings of values that read well but are probably not what the market did."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sk_covar._core.dates import holes
from sk_covar._core.table import row_name
from sk_covar._core.units import median_move
from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning

#: A month of trading days.
_STALE_ROWS = 20
#: In percent log-returns: nearly that of a two-for-one split.
_JUMP_PERCENT = 60
#: A jump is also so many times the median of the series' other moves.
_JUMP_MULTIPLE = 20
#: Percent and decimals differ by 100; the volatilities of two assets seldom differ by this.
_UNIT_RATIO = 30


def _warn_of_first(faults: list[str], cure: str) -> None:
    if faults:
        others = f" (and {len(faults) - 1} more like it)" * (len(faults) > 1)
        warn(f"{faults[0]}{others}. {cure}", DataWarning)


class Hole(NamedTuple):
    """A series, and its last date before a hole and its first after it."""

    series: str
    before: pd.Timestamp
    after: pd.Timestamp


def find_holes(values: pd.DataFrame, lacking: pd.DataFrame) -> list[Hole]:
    """Return the holes in each series' own calendar; ``lacking`` marks its blanks in mid-life."""
    if not isinstance(values.index, pd.DatetimeIndex):
        return []
    dates, known = values.index.to_numpy(), values.notna().to_numpy()
    suspects = lacking.to_numpy().any(axis=0) | bool(holes(dates, dates).size)
    found = []
    for j in np.flatnonzero(suspects):
        own = dates[known[:, j]]
        found += [
            Hole(values.columns[j], *map(pd.Timestamp, own[t : t + 2])) for t in holes(own, own)
        ]
    return found


def warn_of_holes(found: list[Hole], returns: pd.DataFrame) -> None:
    """Warn of the holes that touch these returns."""
    found = [
        h
        for h in found
        if len(returns) and returns.index[0] <= h.after and h.before < returns.index[-1]
    ]
    if found:
        name, _, after = found[0]
        spanned = after in returns.index and pd.notna(returns.loc[after, name])
        faults = [
            f"{h.series!r} has a hole from {h.before:%Y-%m-%d} to {h.after:%Y-%m-%d}" for h in found
        ]
        effect = "One return spans it." if spanned else "It has no returns there."
        _warn_of_first(faults, f"{effect} Fill it, or use a period without it.")


def warn_of_stale_values(returns: pd.DataFrame) -> None:
    """Warn of long runs of zero returns, which make a series look safe."""
    zeros = returns.to_numpy() == 0
    suspects = zeros.sum(axis=0) >= _STALE_ROWS
    counts = np.cumsum(np.pad(zeros[:, suspects], ((1, 0), (0, 0))), axis=0)
    still = counts[_STALE_ROWS:] - counts[:-_STALE_ROWS] == _STALE_ROWS
    faults = [
        f"{name!r} does not move for {_STALE_ROWS} or more dates from "
        f"{row_name(returns, run.argmax())}"
        for name, run in zip(returns.columns[suspects], still.T, strict=True)
        if run.any()
    ]
    _warn_of_first(faults, "Its risk will be understated. Blank prices that were carried forward.")


def warn_of_jumps(returns: pd.DataFrame) -> None:
    """Warn of percent log-returns that are as large as a split's, and far out of the ordinary."""
    sizes = returns.loc[:, (np.abs(returns.to_numpy()) > _JUMP_PERCENT).any(axis=0)].abs()
    usual = sizes.where((sizes > 0) & (sizes <= _JUMP_PERCENT)).median().fillna(0)
    faults = [
        f"The price of {sizes.columns[j]!r} is multiplied by "
        f"{np.exp(returns[sizes.columns[j]].iloc[t] / 100):.3g} on {row_name(returns, t)}"
        for t, j in np.argwhere(
            ((sizes > _JUMP_PERCENT) & (sizes > _JUMP_MULTIPLE * usual)).to_numpy(bool)
        )
    ]
    _warn_of_first(faults, "If that is a split or a typing error, use adjusted prices.")


def warn_of_units(values: pd.DataFrame, prices: set[str], sources: Mapping[str, str]) -> None:
    """Warn when the returns of one file are far smaller than those of another."""
    returns = values.apply(lambda v: 100 * np.log(v[v > 0]).diff() if v.name in prices else v)
    spread = returns.apply(median_move).groupby(dict(sources)).max()
    if spread.max() > _UNIT_RATIO * spread.min() > 0:
        warn(
            f"The returns of {spread.idxmax()} are {spread.max() / spread.min():.0f} times the "
            f"size of those of {spread.idxmin()}. If the latter are decimals, multiply them by "
            "100: each result is in its own series' unit, and prices give percent.",
            DataWarning,
        )
