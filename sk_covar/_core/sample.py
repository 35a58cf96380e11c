"""From the user's table to checked, standardised series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sk_covar._core.columns import Columns
from sk_covar._core.growth import moves_like_a_price
from sk_covar._core.overlap import overlap
from sk_covar._core.table import (
    read_columns,
    row_name,
)
from sk_covar._utils.rounding import rounded
from sk_covar._utils.typing import FloatArray, Table
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning

# Twenty returns in a row without a loss happen once in a million.
_RUN_OF_GAINS = 20


def checked_values(table: Table, columns: Columns) -> FloatArray:
    """Return the columns in use, refusing missing values and warning of prices."""
    positions = columns.positions
    values = read_columns(table, positions)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values.T))[0]
        raise ValueError(
            f"Column {columns.name(positions[column])!r} contains "
            f"{'NaN' if np.isnan(values[column, row]) else 'infinity'}, first at "
            f"{row_name(table, row)}. Drop or fill those rows."
        )
    if len(table) >= _RUN_OF_GAINS:
        for column in np.flatnonzero(values.min(axis=1) > 0):
            if columns.holds_returns(position := positions[column]) and moves_like_a_price(
                values[column]
            ):
                warn(
                    f"Column {columns.name(position)!r} is always positive, so it looks like "
                    "prices, not returns. In Python, convert it with "
                    "sk_covar.preprocessing.LogReturns. On the command line, add --kind prices.",
                    DataWarning,
                )
    return values


def _warn_of_overlap(values: FloatArray, columns: Columns) -> None:
    for position, series in zip(columns.positions, values, strict=True):
        if columns.holds_returns(position) and (h := overlap(series)) > 1:
            warn(
                f"Column {columns.name(position)!r} looks like overlapping sums of {h} periods. "
                f"Each forecast would already know {h - 1} of the {h} returns in its sum, and so "
                "be far too low. Fit the model to one-period returns, and forecast with "
                f"horizon={h} (--horizon {h}). In Python, you can instead keep one "
                f"observation in every {h}: X[::{h}].",
                DataWarning,
            )
            return


@dataclass(frozen=True)
class Sample:
    """The columns in use, a row each, divided by their root mean square in training.

    This is all that a model sees of the data.
    """

    values: FloatArray
    scales: FloatArray
    columns: Columns

    @classmethod
    def for_training(cls, table: Table, columns: Columns) -> "Sample":
        """Read and standardise a training table."""
        if len(table) < 3:
            raise ValueError(
                f"X has {counted(len(table), 'sample')}, but a fit needs at least 3 observations."
            )
        values = checked_values(table, columns)
        for position, constant in zip(columns.positions, np.ptp(values, axis=1) == 0, strict=True):
            if constant:
                raise ValueError(
                    f"Column {columns.name(position)!r} is constant from {row_name(table, 0)} to "
                    f"{row_name(table, len(table) - 1)}, so it has no risk to estimate. Choose "
                    "another column or period."
                )
        _warn_of_overlap(values, columns)
        scales = np.sqrt(np.square(values).sum(axis=1) / len(table))
        return cls(values / scales[:, None], scales, columns)

    def __len__(self) -> int:
        return self.values.shape[1]

    @cached_property
    def _row_of(self) -> dict[int, int]:
        return {position: row for row, position in enumerate(self.columns.positions)}

    def rows(self, role: str) -> list[int]:
        """Return which rows of ``values`` fill a role."""
        return [self._row_of[position] for position in self.columns.roles.get(role, ())]

    def returns(self, role: str) -> FloatArray:
        """Return a role's series, shape (n_columns, n_rows)."""
        return self.values[self.rows(role)]

    def loss(self, role: str) -> FloatArray:
        """Return the losses of a role's one series."""
        return -self.values[self.rows(role)[0]]

    def sizes(self) -> FloatArray:
        """Return the covariates of a volatility equation, a row each; refuse negative ones."""
        exog = self.returns("exog")
        if exog.size and exog.min() < 0:
            name = self.columns.names("exog")[exog.min(axis=1).argmin()]
            raise ValueError(
                f"The covariate {name!r} has negative values, but exog must be a non-negative "
                "measure of size, such as a range or a volatility. Pass its level or its absolute "
                "value. If it holds the returns of another series, use the spillover parameter of "
                "GARCH instead."
            )
        return exog

    def scale(self, role: str) -> FloatArray:
        """Return what each series of a role was divided by."""
        return self.scales[self.rows(role)]

    def head(self, n_rows: int) -> "Sample":
        """Return the first rows."""
        return self if n_rows == len(self) else replace(self, values=self.values[:, :n_rows].copy())

    def rounded(self) -> "Sample":
        """Return the sample rounded so far that its unit leaves no trace."""
        return replace(self, values=rounded(self.values, 26))

    def select(self, columns: Columns) -> "Sample":
        """Return the view of a member model, whose columns are among these."""
        rows = [self._row_of[position] for position in columns.positions]
        return Sample(self.values[rows], self.scales[rows], columns)
