"""Turning prices into returns inside a pipeline."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sk_covar._core.dates import dates_of, warn_of_hole
from sk_covar._core.table import as_table, labels_of, read_columns, row_name
from sk_covar._core.timeline import place_dates, starts_like
from sk_covar._utils.typing import FloatArray, Table

_SPANS = "One return spans all that time. Pass every price since the last one seen."


class LogReturns(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Prices to log-returns, ``100 log(P[t] / P[t - 1])``.

    The first training row has no price before it and is dropped. Rows that continue the training
    rows start from the last training price, so no test day is lost; ``transform`` remembers
    nothing, so give it every price since the fit. A missing price gives a missing return on its
    row and the next.

    Parameters
    ----------
    percent : bool, default=True
        Multiply by 100.

    Examples
    --------
    >>> step = LogReturns().fit([[100.0], [110.0]])
    >>> step.transform([[121.0]]).round(2)
    array([[9.53]])
    """

    def __init__(self, *, percent: bool = True) -> None:
        self.percent = percent

    def fit(self, X: Table, y: Any = None) -> Self:
        """Remember the training prices.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            Positive prices, oldest first.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted step.
        """
        table = as_table(X)
        if len(table) < 2:
            raise ValueError("X has 1 sample; a return needs two prices.")
        self._log_prices, self._dates = _log_prices(table), dates_of(table)
        validate_data(self, table, skip_check_array=True)
        return self

    def transform(self, X: Table) -> Table:
        """Return the log-returns of prices that continue or repeat the training rows.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            Positive prices, oldest first.

        Returns
        -------
        array or DataFrame
            A row per row of ``X``, less the first if that is the first training row.
        """
        check_is_fitted(self)
        table = as_table(X)
        validate_data(self, table, reset=False, skip_check_array=True)
        logs, dates, seen = _log_prices(table), dates_of(table), self._log_prices
        if dates is not None and self._dates is not None:
            start = place_dates(seen, self._dates, logs, dates, table)
            if start == len(self._dates):
                warn_of_hole(np.append(self._dates[-1], dates[0]), self._dates, _SPANS)
        else:
            # Prices persist, so one equal row is no sign of a repeat; a second is.
            repeats = np.array_equal(seen[:, :2], logs[:, :2], equal_nan=True)
            start = 0 if repeats and starts_like(seen, logs) else seen.shape[1]
        returns = np.diff(np.hstack([seen[:, max(start - 1, 0) : start], logs])).T
        returns *= 100 if self.percent else 1
        if isinstance(table, pd.DataFrame):
            return pd.DataFrame(returns, table.index[len(table) - len(returns) :], table.columns)
        return returns

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.positive_only = True
        return tags


def _log_prices(table: Table) -> FloatArray:
    prices = read_columns(table, list(range(table.shape[1])))
    bad = (prices <= 0) | np.isinf(prices)
    if bad.any():
        row, column = np.argwhere(bad.T)[0]
        raise ValueError(
            f"Column {labels_of(table)[column]!r} is {prices[column, row]:g} at "
            f"{row_name(table, row)}. Negative values in data, zeros and infinity are not prices; "
            "if these are returns already, leave LogReturns out."
        )
    return np.log(prices)
