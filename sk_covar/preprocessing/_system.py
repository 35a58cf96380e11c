"""The return of a system of firms."""

import numpy as np
import pandas as pd

from sk_covar._core.dates import dated_index, in_date_order, index_dates, is_intraday, latest_before
from sk_covar._core.table import row_name
from sk_covar._core.units import Units
from sk_covar._utils.typing import Table


def market_weights(market_values: Table, *, index: pd.Index | None = None) -> pd.DataFrame:
    """Return each firm's share of the system's value, as it was known before each row.

    ``w[t, d] = M[t - 1, d] / sum(M[t - 1])``. A firm with no value has weight zero.

    Parameters
    ----------
    market_values : DataFrame or array of shape (n_rows, n_firms)
        Market capitalisations at the end of each row, oldest first.
    index : Index, optional
        The dates to give weights for, from the latest values strictly before each; so monthly
        values can weight daily returns. By default the values' own rows.

    Returns
    -------
    DataFrame
        The weights. Rows with no earlier value, such as the first, are left out.

    Examples
    --------
    >>> market_weights(pd.DataFrame({"a": [1, 2, 9], "b": [3, 2, 9]})).to_dict("list")
    {'a': [0.25, 0.5], 'b': [0.75, 0.5]}
    """
    values = pd.DataFrame(in_date_order(market_values)).astype(float)
    known = dated_index(values)
    bad = ((values < 0) | np.isinf(values)).any(axis=1) | ~(values.sum(axis=1) > 0)
    if bad.any():
        raise ValueError(
            f"The market values at {row_name(values, int(bad.argmax()))} are negative, infinite or "
            "all missing. Correct or drop that row."
        )
    index = values.index if index is None else index
    dates = index_dates(index := pd.Index(index))
    if known is not None and dates is not None:
        earlier = latest_before(known, dates, is_intraday(known) and is_intraday(dates))
    elif known is None and dates is None:
        earlier = values.index.searchsorted(index) - 1
    else:
        raise ValueError(
            "The market values and the rows to weigh must both have dates, or neither."
        )
    shares = values.fillna(0).div(values.sum(axis=1), axis=0)
    return shares.iloc[earlier[earlier >= 0]].set_axis(index[earlier >= 0])


def system_return(
    returns: Table, market_values: Table, *, log: bool = False, percent: bool | None = None
) -> pd.Series:
    """Return the value-weighted return of a system, ``sum(w[t, d] r[t, d])`` (Hoga 2023).

    That sum is exact for simple returns. For log-returns it is close on most days, but overstates
    the system's loss when one firm collapses; ``log=True`` is exact for them.

    Parameters
    ----------
    returns : DataFrame or array of shape (n_rows, n_columns)
        Returns, among them a column for each firm of ``market_values``.
    market_values : DataFrame or array of shape (n_dates, n_firms)
        As in :func:`market_weights`, which lags them.
    log : bool, default=False
        Take ``returns`` as log-returns: average the simple returns, and give their logarithm.
    percent : bool, optional
        With ``log``, whether the returns are in percent, as in :class:`Portfolio`.

    Returns
    -------
    Series
        Named ``system``, on the rows that have an earlier market value.

    Examples
    --------
    >>> returns = pd.DataFrame({"a": [0.0, 4.0], "b": [0.0, -4.0]})
    >>> system_return(returns, pd.DataFrame({"a": [1, 9], "b": [3, 9]})).tolist()
    [-2.0]
    """
    returns = pd.DataFrame(in_date_order(returns))
    weights = market_weights(market_values, index=returns.index)
    if missing := [firm for firm in weights if firm not in returns]:
        raise ValueError(f"returns has no column for {missing}; add it or drop its market value.")
    held = returns.loc[weights.index, weights.columns].where(weights > 0, 0)
    if held.isna().any(axis=None):
        row, column = np.argwhere(held.isna().to_numpy())[0]
        raise ValueError(
            f"{held.columns[column]!r} has a weight but no return at {row_name(held, row)}. Fill "
            "the return, or blank the market value of the row before."
        )
    if log:
        units = Units.of(held.to_numpy(), percent, True)
        simple = (units.simple(held.to_numpy()) * weights.to_numpy()).sum(axis=1)
        return pd.Series(units.as_logs(simple), held.index, name="system")
    return (held * weights).sum(axis=1).rename("system")
