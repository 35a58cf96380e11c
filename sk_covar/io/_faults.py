"""Warnings of values that read well but are probably not what the market did."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sk_covar._core.dates import holes
from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning

#: A month of trading days.
_STALE = 20
#: In percent log-returns: nearly that of a two-for-one split.
_JUMP = 60
#: Percent and decimals differ by 100; the volatilities of two assets seldom differ by this.
_UNITS = 30


def _warn_of_first(faults: list[str], cure: str) -> None:
    if faults:
        others = f" (and {len(faults) - 1} more like it)" * (len(faults) > 1)
        warn(f"{faults[0]}{others}. {cure}", DataWarning)


def warn_of_holes(prices: pd.DataFrame, dates: pd.DatetimeIndex) -> None:
    """Warn where the ``dates`` on which prices are differenced lie far apart."""
    faults = []
    for at in holes(dates.to_numpy(), dates.to_numpy()):
        before, after = dates[at : at + 2]
        lacking = prices.loc[before:after].count().idxmin()
        faults.append(f"{lacking!r} has a hole from {before:%Y-%m-%d} to {after:%Y-%m-%d}")
    _warn_of_first(faults, "One return spans it. Fill it, or use a period without it.")


def warn_of_stale_values(returns: pd.DataFrame) -> None:
    """Warn of long runs of zero returns, which make a series look safe."""
    still = (returns == 0).rolling(_STALE).sum() == _STALE
    faults = [
        f"{name!r} does not move for {_STALE} or more dates from "
        f"{returns.index[still[name].argmax() + 1 - _STALE]:%Y-%m-%d}"
        for name in still.columns[still.any()]
    ]
    _warn_of_first(faults, "Its risk will be understated. Blank prices that were carried forward.")


def warn_of_jumps(returns: pd.DataFrame) -> None:
    """Warn of percent log-returns that are as large as a split's, and far out of the ordinary."""
    sizes = returns.abs()
    faults = [
        f"The price of {returns.columns[j]!r} is multiplied by "
        f"{np.exp(returns.iloc[t, j] / 100):.3g} on {returns.index[t]:%Y-%m-%d}"
        for t, j in np.argwhere(((sizes > _JUMP) & (sizes > 15 * sizes.mean())).to_numpy())
    ]
    _warn_of_first(faults, "If that is a split or a typing error, use adjusted prices.")


def warn_of_units(values: pd.DataFrame, prices: set[str], sources: Mapping[str, str]) -> None:
    """Warn when the returns of one file are far smaller than those of another."""
    returns = values.apply(lambda v: 100 * np.log(v[v > 0]).diff() if v.name in prices else v)
    spread = returns.std().groupby(dict(sources)).max()
    if spread.max() > _UNITS * spread.min() > 0:
        warn(
            f"The returns of {spread.idxmax()} are {spread.max() / spread.min():.0f} times the "
            f"size of those of {spread.idxmin()}. If the latter are decimals, multiply them by "
            "100: each result is in its own series' unit, and prices give percent.",
            DataWarning,
        )
