"""Type aliases shared by the package."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]

#: A 2-D array or a DataFrame: a row per period, a column per series.
Table: TypeAlias = Any
#: A column's name or position.
Column: TypeAlias = str | int | tuple[Any, ...]
ColumnList: TypeAlias = Sequence[Column] | None
#: Covariates for all series, or for each.
Covariates: TypeAlias = ColumnList | Mapping[Column, ColumnList]
#: Lower and upper bounds of the same shape.
Bounds: TypeAlias = tuple[FloatArray, FloatArray]
