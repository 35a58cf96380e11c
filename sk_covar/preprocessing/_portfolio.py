"""The return of a position, inside a pipeline."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sk_covar._core.columns import Columns, check_same_columns
from sk_covar._core.dates import dated_index, in_date_order, is_intraday
from sk_covar._core.holdings import held_columns, in_force
from sk_covar._core.table import as_table, index_of, labels_of, on_rows, one_row, read_columns
from sk_covar._core.units import Units, look_like_percent, median_move
from sk_covar._utils.typing import ColumnList, FloatArray, Table
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning

_NAME = "portfolio"
# No share of a portfolio is so large, even with leverage, so a larger weight is money.
_MAX_SHARE = 10
# So many new returns are in another unit if their size differs by this factor.
_UNIT_ROWS, _UNIT_RATIO = 10, 30
# The next period's positions are compared with those of so many rows, on the last returns of
# training. They are alike if their risks are within this factor.
_HELD_ROWS, _RECENT_ROWS, _RISK_FACTOR = 60, 250, 1.25


class Portfolio(TransformerMixin, BaseEstimator):
    r"""Combine the returns of several assets into the return of a portfolio.

    With the weight :math:`w_{t,d}` and the return :math:`r_{t,d}` of asset :math:`d` in period
    :math:`t`, the portfolio's return is

    .. math::

        r_t = \sum_d w_{t,d} r_{t,d}.

    By default the weights are shares of the portfolio, and the result is in the unit of the
    returns. A negative weight is a short position. The sum is exact for simple returns, and a close
    approximation for daily log-returns.

    With ``money=True`` the weights are amounts of money, and the result is the exact profit. For
    log-returns in percent, the profit is

    .. math::

        \sum_d w_{t,d} (\exp(r_{t,d} / 100) - 1).

    The first column of the result is named ``"portfolio"``, and a univariate model takes it as its
    target by default. If the weights change over time, such a model forecasts the risk of the
    positions held in the past. For the risk of today's positions, use
    :class:`~sk_covar.PortfolioRisk`.

    Parameters
    ----------
    weights : dict, Series, array or DataFrame, optional
        A dict or Series gives constant weights by column name, and an array gives one for every
        column in order. The default is equal weights. A DataFrame gives the weights at the close of
        each of its dates. They apply to the returns after that date, up to and including its next
        date. A missing weight in a DataFrame counts as zero, and returns up to its first date are
        dropped.
    keep : list of str or int, optional
        Columns to keep after the portfolio's column, for a model's ``condition`` or ``exog``.
    money : bool, default=False
        If True, the weights are amounts of money and the result is the profit.
    percent : bool, optional
        With ``money=True``, whether the returns are in percent (True) or fractions (False). The
        default is percent, but returns that look like fractions are treated as fractions, with a
        warning.
    log : bool, default=True
        With ``money=True``, whether the returns are log-returns (True) or simple returns (False).

    Examples
    --------
    >>> X = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, -1.0]})
    >>> Portfolio({"a": 1, "b": -0.5}).fit_transform(X)["portfolio"].tolist()
    [-0.5, 2.5]
    >>> Portfolio({"a": 1000}, money=True).fit_transform(X)["portfolio"].round(2).tolist()
    [10.05, 20.2]
    """

    # For a step that was stored without them.
    money, log = False, True
    percent: bool | None = None
    _within_a_day = False
    _recent: FloatArray | None = None

    def __init__(
        self,
        weights: Any = None,
        *,
        keep: ColumnList = None,
        money: bool = False,
        percent: bool | None = None,
        log: bool = True,
    ) -> None:
        self.weights = weights
        self.keep = keep
        self.money = money
        self.percent = percent
        self.log = log

    @property
    def _dated(self) -> pd.DataFrame | None:
        """The weights by date, if they are such."""
        return in_date_order(self.weights) if hasattr(self.weights, "columns") else None

    def _columns(self, labels: Sequence[Any]) -> Columns:
        held = held_columns(self.weights if (dated := self._dated) is None else dated, labels)
        return Columns.find(labels, {}, {"weights": held, "keep": self.keep})

    def used_columns(self, labels: Sequence[Any]) -> list[int]:
        """Return the positions of the columns that must have a value in every period.

        These are the assets and the columns in ``keep``. If the weights are a DataFrame, they are
        only the columns in ``keep``, because an asset needs no return while it is not held.
        """
        columns = self._columns(labels)
        return (
            list(columns.roles["keep"]) if hasattr(self.weights, "columns") else columns.positions
        )

    def _weights(self, table: Table, count: int) -> FloatArray:
        """Return a row of weights; or one for each last row that has any, and for the next."""
        given = self.weights if (dated := self._dated) is None else dated
        if dated is not None:
            known, dates = dated_index(given), dated_index(table)
            if known is None or dates is None:
                raise ValueError(
                    "Weights in a DataFrame apply by date, so the weights and X both need dates. "
                    "For constant weights, pass a Series or a dict."
                )
            over, after = in_force(known, dates, self._within_a_day)
            earlier = np.append(over, after[-1])
            if earlier[-2] < 0:
                raise ValueError("No weights are dated before these returns; add earlier ones.")
            values = given.fillna(0).to_numpy(float)[earlier[earlier >= 0]]
        else:
            given = list(given.values()) if isinstance(given, Mapping) else given
            values = np.full(count, 1 / count) if given is None else np.asarray(given, float)
            values = values if values.ndim == 1 else np.empty(0)
        if values.shape[-1] != count or not np.isfinite(values).all():
            raise ValueError(
                f"weights needs a finite number for each of {counted(count, 'column')}."
            )
        return np.atleast_2d(values)

    def _warn_of_another_unit(self, held: FloatArray) -> None:
        ratio = median_move(held) / self._usual
        if len(held) >= _UNIT_ROWS and (ratio > _UNIT_RATIO or ratio < 1 / _UNIT_RATIO):
            warn(
                f"These returns are typically {ratio:.2g} times the size of the training returns, "
                "but are assumed to be in the same unit. Pass both in percent, or both as "
                "fractions.",
                DataWarning,
            )

    def _warn_if_positions_changed(self, past: FloatArray, now: FloatArray) -> None:
        if self._recent is None:
            return
        then, today = (
            np.sqrt(np.square(self._recent @ w.T).mean()) for w in (past[-_HELD_ROWS:], now)
        )
        if today > _RISK_FACTOR * then or then > _RISK_FACTOR * today:
            warn(
                f"The latest weights carry {today / max(then, 1e-300):.2g} times the risk of the "
                "recent ones. A model fitted to this portfolio's returns forecasts the risk of "
                "its past positions. For the risk of today's positions, use PortfolioRisk, or "
                "Portfolio(weights.iloc[-1]).",
                DataWarning,
            )

    def fit(self, X: Table, y: Any = None) -> Self:
        """Find the assets' columns and check the weights.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            The assets' returns.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted step.
        """
        table = as_table(X)
        found = self._columns(labels_of(table))
        held = read_columns(table, list(found.roles["weights"])).T
        if (dated := self._dated) is not None:
            self._within_a_day = all(is_intraday(dated_index(t)) for t in (dated, table))
            self._recent = np.nan_to_num(held[-_RECENT_ROWS:], posinf=0, neginf=0)
        largest = np.abs(self._weights(table, held.shape[1])).max()
        if self.money:
            self._units, self._usual = Units.of(held, self.percent, self.log), median_move(held)
        elif self.percent is not None or not self.log:
            raise ValueError(
                "percent and log apply only when the weights are amounts of money. Add "
                "money=True, or leave them out."
            )
        elif largest > _MAX_SHARE and look_like_percent(held):
            warn(
                f"A weight of {largest:,.0f} looks like money, and the returns look like percent, "
                "so their product would be 100 times the profit. Pass money=True, or use weights "
                "that sum to 1.",
                DataWarning,
            )
        validate_data(self, table, skip_check_array=True)
        self._found = found
        return self

    def transform(self, X: Table) -> Table:
        """Compute the portfolio's returns, and append the columns in ``keep``.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            The assets' returns. If an asset's return is missing, so is the portfolio's, unless the
            asset has a weight of zero.

        Returns
        -------
        array or DataFrame of shape (n_rows, 1 + n_kept)
            The portfolio's returns and the kept columns. If the weights are a DataFrame, periods up
            to its first date are left out.
        """
        check_is_fitted(self)
        table = as_table(one_row(X, self._found.labels))
        check_same_columns(self, self._found.labels, table)
        held, kept = (read_columns(table, list(own)).T for own in self._found.roles.values())
        weights = self._weights(table, held.shape[1])
        rows = slice(None)
        if hasattr(self.weights, "columns"):
            weights, now, rows = weights[:-1], weights[-1], slice(1 - len(weights), None)
            self._warn_if_positions_changed(weights, now)
        if self.money:
            self._warn_of_another_unit(held)
            held = self._units.simple(held)
        returns = (np.where(weights == 0, 0, held[rows]) * weights).sum(axis=1)
        index = index_of(table)
        if (
            index is not None
            and (dates := dated_index(table)) is not None
            and index.dtype.kind in "iu"
        ):
            index = dates  # they were in a column, which is not passed on
        values = np.column_stack([returns, kept[rows]])
        return on_rows(values, None if index is None else index[rows], self.get_feature_names_out())

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return ``"portfolio"``, and then the names of the columns that are kept."""
        check_is_fitted(self)
        return np.array([_NAME, *self._found.names("keep")], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
