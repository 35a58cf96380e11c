"""A market's returns on the dates of the series that it helps to forecast."""

import pandas as pd

from sk_covar._core.table import date_name
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning
from sk_covar.io import Panel

# A market may lag by a holiday week. Any longer, and its file is out of date.
_MOST_LAG = 5


def market_on(returns: pd.DataFrame, panel: Panel, name: str, period: slice) -> pd.Series:
    """Return what the market did between those dates, so that its holidays cost them none."""
    own, dates = panel.returns([name], slice(None, period.stop))[0][name].dropna(), returns.index
    lag = len(dates) if own.empty else int((dates > own.index[-1]).sum())
    if lag > _MOST_LAG or lag == len(dates):
        raise ValueError(
            f"The market {name} is missing or unchanged on the last {lag} dates of the series "
            "that it should help to forecast. Bring it up to date, or do without it."
        )
    if lag:
        warn(
            f"The market {name} is missing or unchanged after {date_name(own.index[-1])}, so it is "
            f"assumed not to have moved on {counted(lag, 'later date')}.",
            DataWarning,
        )
    if (early := dates < own.index[0]).sum() > _MOST_LAG:
        warn(
            f"The market {name} starts on {date_name(own.index[0])}, so the models that use it "
            f"leave out the first {early.sum():,} of {len(dates):,} returns.",
            DataWarning,
        )
    own = own[own.index >= dates[0]]
    summed = own.groupby(dates.searchsorted(own.index)).sum().reindex(range(len(dates)))
    return summed.fillna(0).set_axis(dates).mask(early)
