"""The walk-forward splitter."""

import re
from collections.abc import Iterator
from datetime import timedelta
from itertools import count
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from sk_covar._core.dates import dated_index
from sk_covar._utils.checks import check_count
from sk_covar._utils.typing import IntArray, Table
from sk_covar.base import check_caller

_UNITS = {
    "D": ("days", 1),
    "W": ("days", 7),
    "M": ("months", 1),
    "Q": ("months", 3),
    "Y": ("years", 1),
}


def _parse_size(size: Any, name: str) -> Any:
    """Return a number of rows, or a function from a multiple to a calendar offset."""
    if isinstance(size, Number):
        return check_count(size, name)
    if isinstance(size, str) and (match := re.fullmatch(r"([1-9]\d*) ?([DWMQY])", size.upper())):
        unit, length = _UNITS[match[2]]
        return lambda times: pd.DateOffset(**{unit: times * length * int(match[1])})
    offset: Any
    try:
        offset = size if isinstance(size, timedelta) else pd.tseries.frequencies.to_offset(size)
        forward = pd.Timestamp("2000-01-01") + offset > pd.Timestamp("2000-01-01")
    except (TypeError, ValueError):
        forward = False
    if not forward:
        raise ValueError(
            f"{name} must be a number of rows or a positive calendar offset such as '5Y', '3M' or "
            f"pandas.DateOffset(months=3); got {size!r}."
        )
    if type(offset) is pd.DateOffset:  # its multiples would drift off the end of the month
        return lambda times: pd.DateOffset(
            **{unit: times * offset.n * n for unit, n in (offset.kwds or {"days": 1}).items()}
        )
    return lambda times: times * offset


class WalkForward(BaseCrossValidator):
    """Folds that train on the past and test on the rows that follow.

    With sizes in rows, fold ``k`` tests on the rows from ``train_size + k * test_size`` and trains
    on the ``train_size`` rows before them. The test folds cover every later row once; the last
    one is kept even if it is short.

    Parameters
    ----------
    train_size, test_size : int, str or offset
        A number of rows; or, for dated rows, a calendar offset: ``"10D"``, ``"2W"``, ``"6M"``,
        ``"1Q"``, ``"5Y"`` or any pandas offset.
    expanding : bool, default=False
        Train on all earlier rows, so that ``train_size`` is only the first window.

    Examples
    --------
    >>> for train, test in WalkForward(3, 2).split(np.zeros((8, 1))):
    ...     print(train, test)
    [0 1 2] [3 4]
    [2 3 4] [5 6]
    [4 5 6] [7]
    """

    def __init__(self, train_size: Any, test_size: Any, *, expanding: bool = False) -> None:
        _parse_size(train_size, "train_size")
        _parse_size(test_size, "test_size")
        self.train_size = train_size
        self.test_size = test_size
        self.expanding = expanding

    def split(
        self, X: Table, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Return the folds, oldest first.

        Parameters
        ----------
        X : array or DataFrame
            The rows, oldest first.
        y, groups : None
            Ignored.

        Returns
        -------
        iterator of (array, array)
            The positions of the training rows and of the test rows.
        """
        check_caller(cloning=False)
        return ((np.arange(a, b), np.arange(b, c)) for a, b, c in self._edges(X))

    def get_n_splits(self, X: Table = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds.

        Parameters
        ----------
        X : array or DataFrame
            The rows, oldest first.
        y, groups : None
            Ignored.

        Returns
        -------
        int
            The number of folds.
        """
        return len(self._edges(X))

    def _edges(self, X: Table) -> list[tuple[int, int, int]]:
        """Return where each fold's training starts, its test starts and its test ends."""
        if X is None:
            raise ValueError("The number of folds depends on the data; pass X.")
        train = _parse_size(self.train_size, "train_size")
        test = _parse_size(self.test_size, "test_size")
        n_rows = len(X)
        dates: Any = dated_index(X) if n_rows else None
        if dates is None and (callable(train) or callable(test)):
            raise ValueError("Calendar sizes need dated rows. Give X a DatetimeIndex, or use rows.")
        first = int(dates.searchsorted(dates[0] + train(1))) if callable(train) else train
        if first >= n_rows:
            raise ValueError(
                f"X has {n_rows} rows, too few for one fold: train_size={self.train_size!r} leaves "
                "no row to test on. Lower train_size or pass more rows."
            )

        edges, start = [], first
        for k in count(1):
            if callable(test):
                origin = dates[0] + train(1) if callable(train) else dates[first]
                stop = int(dates.searchsorted(origin + test(k)))
            else:
                stop = min(start + test, n_rows)
            if stop > start:
                if self.expanding or start == first:
                    begin = 0
                elif callable(train):
                    begin = int(dates.searchsorted(dates[start] - train(1)))
                else:
                    begin = start - train
                edges.append((min(begin, start - 1), start, stop))
                start = stop
            if start == n_rows:
                break
        return edges
