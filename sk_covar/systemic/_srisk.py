"""SRISK (Brownlees and Engle 2017)."""

from typing import Any

import numpy as np

from sk_covar._utils.checks import check_level


def srisk(lrmes: Any, debt: Any, market_value: Any, *, capital_ratio: float = 0.08) -> Any:
    """Return the capital that a firm would lack in a crisis (Brownlees and Engle 2017).

    ``SRISK = k debt - (1 - k) market_value (1 - lrmes)``. A negative value is a surplus; a
    system's SRISK sums only the positive ones.

    Parameters
    ----------
    lrmes : float, array or Series
        The fraction of its market value that the firm loses in the crisis:
        ``DCCGARCH.long_run_mes()``, or about ``1 - exp(-MES / 100)`` for the MES of
        ``forecast(horizon=...)`` on percent log-returns.
    debt, market_value : float, array or Series
        The book value of debt and the market value of equity, in one currency.
    capital_ratio : float, default=0.08
        The prudential ratio ``k``.

    Returns
    -------
    float, array or Series
        The shortfall, in that currency.

    Examples
    --------
    >>> round(srisk(0.5, debt=900, market_value=100), 1)
    26.0
    """
    k = check_level(capital_ratio, "capital_ratio")
    lrmes, debt, market_value = (
        np.asarray(value) if isinstance(value, list | tuple) else value
        for value in (lrmes, debt, market_value)
    )
    if np.any(lrmes > 1):
        raise ValueError(
            "lrmes is a fraction of the market value, so at most 1. Convert an MES in percent "
            "log-returns with 1 - exp(-MES / 100)."
        )
    if np.any(debt < 0) or np.any(market_value < 0):
        raise ValueError("debt and market_value must not be negative.")
    shortfall = k * debt - (1 - k) * market_value * (1 - lrmes)
    if not np.isfinite(np.asarray(shortfall, dtype=float)).all():
        raise ValueError("A value is missing, or the three inputs are not for the same firms.")
    return shortfall
