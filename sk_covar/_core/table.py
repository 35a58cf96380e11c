"""The user's table: its kind, labels and values."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from sk_covar._utils.typing import FloatArray, Table


def as_table(X: Table) -> Table:
    """Return a DataFrame or a 2-D array, leaving the values of unused columns unexamined."""
    if isinstance(X, pd.Series):
        X = X.to_frame()
    if isinstance(X, pd.DataFrame):
        if X.empty:
            raise ValueError(f"X is empty: its shape is {X.shape}. Check how it was sliced.")
        return X
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype.kind in "fiu":
        return X
    if hasattr(X, "columns"):  # another library's data frame: keep its names
        return pd.DataFrame({name: np.asarray(X[name]) for name in X.columns})
    return check_array(X, dtype=None, ensure_all_finite=False)


def labels_of(table: Table) -> Any:
    """Return the column names, or the positions where there are none."""
    return table.columns.tolist() if isinstance(table, pd.DataFrame) else range(table.shape[1])


def index_of(table: Table) -> pd.Index | None:
    """Return a DataFrame's index, and None for an array."""
    return table.index if isinstance(table, pd.DataFrame) else None


def on_rows(values: np.ndarray, index: pd.Index | None, names: Any = None) -> Table:
    """Return a Series or DataFrame on an index, or the array itself if there is none."""
    if index is None:
        return values
    return (
        pd.DataFrame(values, index, names)
        if values.ndim == 2
        else pd.Series(values, index, name=names)
    )


def row_name(table: Table, row: int) -> str:
    """Return a row's date, or its number, for a message."""
    label = table.index[row] if isinstance(table, pd.DataFrame) else row
    return f"row {label}" if isinstance(label, int | np.integer) else date_name(label)


def date_name(label: Any) -> str:
    """Return a date as text, without the time at midnight."""
    return str(label).replace(" 00:00:00", "")


def read_columns(table: Table, positions: list[int]) -> FloatArray:
    """Return the chosen columns as the rows of a fresh float64 array."""
    frame = isinstance(table, pd.DataFrame)
    if frame and len(positions) < table.shape[1]:
        block = table.take(positions, axis=1).to_numpy()
    else:  # with no column to leave out, numpy chooses many times faster than pandas
        block = (table.to_numpy() if frame else table)[:, positions]
    if block.dtype.kind in "fiu":
        return np.array(block.T, np.float64, order="C")
    values = np.empty((len(positions), len(table)))
    for row, position in zip(values, positions, strict=True):
        column = table.iloc[:, position] if frame else table[:, position]
        try:
            if column.dtype.kind in "mMc":
                raise ValueError(f"it holds {column.dtype} values")
            row[:] = column.to_numpy(np.float64, na_value=np.nan) if frame else column
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"Column {labels_of(table)[position]!r} is not numeric ({error}). Choose the "
                "columns that hold returns, and put dates in the index."
            ) from None
    return values
