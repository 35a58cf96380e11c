"""The return of a position, inside a pipeline."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sk_covar._core.columns import Columns, check_same_columns
from sk_covar._core.dates import dated_index
from sk_covar._core.table import as_table, index_of, labels_of, on_rows, one_row, read_columns
from sk_covar._utils.typing import ColumnList, FloatArray, Table

_NAME = "portfolio"


class Portfolio(TransformerMixin, BaseEstimator):
    """A panel's returns as those of one position, ``sum(w[t, d] r[t, d])``.

    The result's first column is ``"portfolio"``, which is a univariate model's default target. The
    sum is exact for simple returns, and close for daily log-returns. The weights are used as they
    are: a negative one is a short position, and amounts of money give profits.

    Parameters
    ----------
    weights : dict, Series, array or DataFrame, optional
        Constant weights by column, or one for every column in order; by default equal ones. A
        DataFrame holds the weights at the close of each of its dates, which apply to the returns
        after it, until its next date. A blank is zero there, and earlier returns are dropped.
    keep : list of str or int, optional
        Columns to pass on after the portfolio's, for a model's ``condition`` or ``exog``.

    Examples
    --------
    >>> X = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, -1.0]})
    >>> Portfolio({"a": 1, "b": -0.5}).fit_transform(X)["portfolio"].tolist()
    [-0.5, 2.5]
    """

    def __init__(self, weights: Any = None, *, keep: ColumnList = None) -> None:
        self.weights = weights
        self.keep = keep

    def _columns(self, labels: Sequence[Any]) -> Columns:
        held: Any = range(len(labels))
        if isinstance(self.weights, Mapping | pd.Series | pd.DataFrame):
            names = list(self.weights.keys())
            held = [labels.index(name) if labels.count(name) == 1 else name for name in names]
        return Columns.find(labels, {}, {"weights": held, "keep": self.keep})

    def used_columns(self, labels: Sequence[Any]) -> list[int]:
        """Return the positions that every row needs; with dated weights, only those to ``keep``."""
        columns = self._columns(labels)
        return (
            list(columns.roles["keep"])
            if isinstance(self.weights, pd.DataFrame)
            else columns.positions
        )

    def _weights(self, table: Table, count: int) -> FloatArray:
        """Return a row of weights, or one for each of the table's last rows that have any."""
        given = self.weights
        if isinstance(given, pd.DataFrame):
            known, dates = dated_index(given), dated_index(table)
            if known is None or dates is None or (known.tz is None) != (dates.tz is None):
                raise ValueError(
                    "Weights in a DataFrame apply by date, so they and X both need dates, with or "
                    "without a time zone. For constant weights, pass a Series or a dict."
                )
            earlier = known.searchsorted(dates) - 1
            if earlier[-1] < 0:
                raise ValueError("No weights are dated before these returns; add earlier ones.")
            values = given.fillna(0).to_numpy(float)[earlier[earlier >= 0]]
        else:
            given = list(given.values()) if isinstance(given, Mapping) else given
            values = np.full(count, 1 / count) if given is None else np.asarray(given, float)
            values = values if values.ndim == 1 else np.empty(0)
        if values.shape[-1] != count or not np.isfinite(values).all():
            raise ValueError(f"weights needs a finite number for each of {count} column(s).")
        return np.atleast_2d(values)

    def fit(self, X: Table, y: Any = None) -> Self:
        """Find the columns.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            Returns.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted step.
        """
        table = as_table(X)
        found = self._columns(labels_of(table))
        self._weights(table, len(found.roles["weights"]))
        validate_data(self, table, skip_check_array=True)
        self._found = found
        return self

    def transform(self, X: Table) -> Table:
        """Return the position's returns, and the columns to keep.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            Returns. A missing one makes the portfolio's missing, unless its weight is zero.

        Returns
        -------
        array or DataFrame of shape (n_rows, 1 + n_kept)
            Without any rows before the first dated weights.
        """
        check_is_fitted(self)
        table = as_table(one_row(X, self._found.labels))
        check_same_columns(self, self._found.labels, table)
        held, kept = (read_columns(table, list(own)).T for own in self._found.roles.values())
        weights = self._weights(table, held.shape[1])
        rows = slice(-len(weights) if isinstance(self.weights, pd.DataFrame) else 0, None)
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
