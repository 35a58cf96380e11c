"""Market values and debt as they were known on each date, and the system that they weigh."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._core.dates import dated_index
from sk_covar._core.table import as_table, labels_of, read_columns
from sk_covar._utils.warn import warn
from sk_covar.exceptions import DataWarning

#: A figure serves for a year, and for the weeks by which the next may be late.
_MAX_AGE = pd.Timedelta(days=400)
# The debt of a typical firm is within this factor of its market value, if both are in one unit.
_MAX_LEVERAGE = 200


def by_day(X: Any, name: str) -> pd.DataFrame:
    """Return a table's columns of numbers by their local dates, named as text."""
    table = as_table(X)
    dates = dated_index(table)
    if dates is None or not (days := dates.tz_localize(None).normalize()).is_unique:
        raise ValueError(f"{name} needs one row a date. Give it a DatetimeIndex of days or months.")
    numeric = [j for j, dtype in enumerate(table.dtypes) if dtype.kind in "fiu"]
    names = [str(labels_of(table)[j]) for j in numeric]
    if len(set(names)) < len(names):
        raise ValueError(f"{name} has two columns of one name. Rename one.")
    return pd.DataFrame(read_columns(table, numeric).T, days.as_unit("ns"), names)


def book(table: Any, name: str, firms: Sequence[str]) -> pd.DataFrame:
    """Check a table of amounts, and return it with a column for each firm."""
    amounts = by_day(table, name)
    lacking = [firm for firm in firms if firm not in amounts]
    if len(lacking) == len(firms):
        raise ValueError(
            f"{name} has no column for any of the firms: it has {', '.join(amounts.columns[:5])}, "
            f"and they are {', '.join(firms[:5])}. Name the columns alike."
        )
    if lacking:
        warn(
            f"{name} has no column for {', '.join(lacking)}, whose figures in money are blank.",
            DataWarning,
        )
    amounts = amounts.reindex(columns=firms)
    if (bad := np.argwhere(((amounts < 0) | np.isinf(amounts)).to_numpy())).size:
        raise ValueError(
            f"{name} of {firms[bad[0, 1]]} is negative or infinite on "
            f"{amounts.index[bad[0, 0]]:%Y-%m-%d}. Correct it, or blank it."
        )
    return amounts


def warn_of_units(values: pd.DataFrame, debt: pd.DataFrame) -> None:
    """Warn if the two seem to be in different units, such as thousands and millions."""
    leverage = (debt.median() / values.median()).median()
    if leverage > _MAX_LEVERAGE or leverage < 1 / _MAX_LEVERAGE:
        warn(
            f"The typical firm's debt is {leverage:.3g} times its market value. SRISK needs both "
            "in one unit and one currency; rescale one if they are not.",
            DataWarning,
        )


def known_on(amounts: pd.DataFrame, dates: pd.Index, lag: pd.Timedelta) -> pd.DataFrame:
    """Return each firm's latest amount that is at least ``lag`` old on each date."""
    late = amounts.set_axis(amounts.index + lag)
    return pd.DataFrame(
        {
            firm: own.dropna().reindex(dates, method="ffill", tolerance=_MAX_AGE)
            for firm, own in late.items()
        }
    )


def daily_values(values: pd.DataFrame, logs: pd.DataFrame) -> pd.DataFrame:
    """Return each firm's value on each day: its latest, moved by its log-returns since."""
    growth = logs.fillna(0).cumsum()
    then = growth.reindex(values.index, method="ffill").fillna(0)
    return known_on(values.where(values > 0) * np.exp(-then), logs.index, pd.Timedelta(0)) * np.exp(
        growth
    )


def weighted_system(returns: pd.DataFrame, values: pd.DataFrame) -> pd.Series:
    """Return the mean return of the firms that trade, weighted by their values the day before."""
    weights = values.shift().where(returns.notna())
    return (weights * returns).sum(axis=1, min_count=1) / weights.sum(axis=1)
