"""Warnings of values that read well but are probably not what the market did."""

from collections.abc import Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from sk_covar._core.dates import holes
from sk_covar._core.table import row_name
from sk_covar._core.units import median_move
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import warn
from sk_covar._utils.words import listed
from sk_covar.exceptions import DataWarning

#: A month of trading days.
_STALE_ROWS = 20
#: In percent log-returns: nearly that of a two-for-one split.
_JUMP_PERCENT = 60
#: A jump is also so many times the median of the series' other moves.
_JUMP_MULTIPLE = 20
#: It is real if the median of the moves within so many days is also so many times the usual one,
_AROUND, _TURBULENT_MULTIPLE = 5, 4
#: unless the price is multiplied by more or less than these, as by a change from pence to pounds.
_REAL_FACTORS = (1 / 50, 3)
#: Percent and decimals differ by 100; the volatilities of two assets seldom differ by this.
_UNIT_RATIO = 30
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def _warn_of_first(faults: list[str], cure: str) -> None:
    if faults:
        others = f" (and {len(faults) - 1} more like it)" * (len(faults) > 1)
        warn(f"{faults[0]}{others}. {cure}", DataWarning, topic=cure)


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
        effect = "One return spans the gap." if spanned else "It has no returns there."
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
    _warn_of_first(
        faults, "Its risk may be understated. If old prices were carried forward, delete them."
    )


def warn_of_closed_days(returns: pd.DataFrame) -> None:
    """Warn of series that have a value on a day of the week on which they never move."""
    if not isinstance(returns.index, pd.DatetimeIndex):
        return
    values, weekdays = returns.to_numpy(), np.eye(7)[returns.index.day_of_week].T
    known, moves = weekdays @ np.isfinite(values), weekdays @ (np.abs(values) > 0)
    closed = (known >= _STALE_ROWS) & (moves == 0) & (moves > known / 2).any(axis=0)
    faults = [
        f"{name!r} never moves on {listed([f'{day}s' for day in compress(_WEEKDAYS, own)])}"
        for name, own in zip(returns, closed.T, strict=True)
        if own.any()
    ]
    _warn_of_first(faults, "Those days make its risk seem too low, so delete its values on them.")


def _is_a_crash(moves: FloatArray, t: int, usual: float) -> bool:
    """Tell a real crash or rebound from a split, which leaves the days around it ordinary."""
    around = np.abs(np.r_[moves[max(t - _AROUND, 0) : t], moves[t + 1 : t + 1 + _AROUND]])
    undone = any(
        abs(moves[t] + other) < abs(moves[t]) / 4 for other in moves[max(t - 1, 0) : t + 2]
    )
    return (
        _REAL_FACTORS[0] < np.exp(moves[t] / 100) < _REAL_FACTORS[1]
        and not undone
        and len(around) >= _AROUND
        and bool(np.median(around) > _TURBULENT_MULTIPLE * usual > 0)
    )


def warn_of_jumps(returns: pd.DataFrame) -> list[str]:
    """Warn of percent log-returns that look like splits, and return notes of those that do not."""
    faults, crashes = [], []
    for name in returns.columns[(np.abs(returns.to_numpy()) > _JUMP_PERCENT).any(axis=0)]:
        own = returns[name][returns[name].abs() > 0]
        moves, sizes = own.to_numpy(), own.abs().to_numpy()
        usual = float(np.median(small)) if len(small := sizes[sizes <= _JUMP_PERCENT]) else 0.0
        for t in np.flatnonzero(sizes > max(_JUMP_PERCENT, _JUMP_MULTIPLE * usual)).tolist():
            factor, date = np.exp(moves[t] / 100), row_name(own.to_frame(), t)
            if _is_a_crash(moves, t, usual):
                crashes.append(f"{name} {factor - 1:+.0%} on {date}")
            else:
                faults.append(f"The price of {name!r} is multiplied by {factor:.3g} on {date}")
    _warn_of_first(faults, "If that is a split or a typing error, use adjusted prices.")
    text = "taken as real and not as a split, because the days around it are turbulent too"
    return [f"{', '.join(crashes)}: {text}"] * bool(crashes)


def own_moves(prices: pd.DataFrame) -> pd.DataFrame:
    """Return each series' percent log-returns on its own dates, passing over any bad price."""
    logs = np.log(prices.where(prices > 0))
    return 100 * (logs - logs.ffill().shift())


def warn_of_units(values: pd.DataFrame, prices: set[str], sources: Mapping[str, str]) -> None:
    """Warn when the returns of one file are far smaller than those of another."""
    returns = values.assign(**own_moves(values.loc[:, values.columns.isin(prices)]))
    spread = returns.apply(median_move).groupby(dict(sources)).max()
    if spread.max() > _UNIT_RATIO * spread.min() > 0:
        warn(
            f"The returns of {spread.idxmax()} are {spread.max() / spread.min():.0f} times the "
            f"size of those of {spread.idxmin()}. If the latter are decimals, multiply them by "
            "100: each result is in its own series' unit, and prices give percent.",
            DataWarning,
        )
