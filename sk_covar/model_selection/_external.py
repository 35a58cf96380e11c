"""Forecasts made anywhere, set beside the returns that they were for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._core.columns import Columns
from sk_covar._core.dates import comparable, dated_index, index_dates
from sk_covar._core.forecast_frames import as_forecasts, describe
from sk_covar._core.outcome import Outcome
from sk_covar._core.overlap import overlap
from sk_covar._core.table import as_frame, as_table, date_name, labels_of, read_columns
from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.typing import FloatArray, IntArray, Table
from sk_covar._utils.warn import relaying, warn
from sk_covar._utils.words import counted
from sk_covar.exceptions import DataWarning
from sk_covar.model_selection._result import BacktestResult
from sk_covar.model_selection._slips import (
    SIGN_TURNED,
    date_slip,
    has_opposite_sign,
    sum_date_slip,
    unit_slip,
    value_slip,
)


def _places(frame: pd.DataFrame, table: pd.DataFrame, labelled: bool) -> IntArray:
    """Return the row of the returns that each forecast is for, or -1 if they have no such row."""
    own, theirs = dated_index(frame), dated_index(table)
    if own is not None and theirs is not None:
        own, theirs = comparable(own, theirs)
        return theirs.get_indexer(own)
    # Rows that are merely numbered from zero say nothing of where they belong.
    labelled = labelled and not frame.index.equals(pd.RangeIndex(len(frame)))
    if labelled and own is None and theirs is None and table.index.is_unique:
        return table.index.get_indexer(frame.index)
    if len(frame) != len(table):
        raise ValueError(
            f"there are {len(frame)} forecasts for {len(table)} returns, and no dates to align "
            "them by. Give both a DatetimeIndex, or the same rows."
        )
    return np.arange(len(table))


def _realised(table: pd.DataFrame, positions: Sequence[int], horizon: int) -> FloatArray:
    """Return the sum of the ``horizon`` returns from each row, NaN where they are not all there."""
    values = np.pad(
        read_columns(table, list(positions)), ((0, 0), (0, horizon - 1)), constant_values=np.nan
    )
    return reduce(np.add, (values[:, k : k + len(table)] for k in range(horizon))).T


def _span(table: pd.DataFrame, columns: Columns, horizon: int, stated: int | None) -> int:
    """Return how many days each row's return already sums: as stated, or as the returns show."""
    if stated is not None:
        if check_horizon(stated, "overlap") > 1 and horizon not in (1, stated):
            raise ValueError(
                f"each return sums {stated} days, but the horizon is {horizon}. Leave out the "
                "horizon."
            )
        return stated
    returns = read_columns(table, list(columns.roles["target"][:1]))[0]
    if (found := overlap(returns[np.isfinite(returns)])) == 1:
        return 1
    if horizon > 1:
        found = horizon  # to sum them again would be wrong whatever their length
    warn(
        f"the returns look like overlapping sums of {found} days, and the tests allow for that. "
        "Each VaR must be on the row of the sum that it forecast. Confirm the length with "
        f"overlap={found} (--overlap {found}), or give 1 if the returns do not overlap.",
        DataWarning,
    )
    return found


def _apart(rows: IntArray, horizon: int) -> list[int]:
    """Return which of these sorted rows begin periods that do not overlap."""
    kept: list[int] = []
    for k, row in enumerate(rows):
        if not kept or row >= rows[kept[-1]] + horizon:
            kept.append(k)
    return kept


def _one(
    given: Any, table: pd.DataFrame, options: Mapping[str, Any]
) -> tuple[Outcome, FloatArray | None, pd.Index]:
    """Return a model's outcome, any bounds, and the rows of forecasts that could not be judged."""
    frame = as_forecasts(given)
    if (unsorted := index_dates(frame.index)) is not None:
        frame = frame.iloc[unsorted.argsort()]
    dates, sign = dated_index(frame), options.get("sign", "auto")
    task, columns = describe(frame, labels_of(table), options)
    span = 1 if task.averaged else _span(table, columns, task.horizon, options.get("overlap"))
    task = replace(task, horizon=max(task.horizon, span))
    extras = task.bounds * (set(task.bounds) <= set(frame)) + ["PIT"] * ("PIT" in frame)
    values = read_columns(frame, [list(frame).index(name) for name in task.columns + extras]).T
    if shift := options.get("shift", 0):  # a PIT belongs to the profit, not to the forecast's date
        moved = slice(values.shape[1] - ("PIT" in frame))
        values[:, moved] = pd.DataFrame(values[:, moved]).shift(shift)
    rows = _places(frame, table, as_frame(given) is not None)
    target, condition = (
        _realised(table, columns.roles.get(role, ()), task.horizon // span)
        / (task.horizon if task.averaged else 1)
        for role in ("target", "condition")
    )

    if (blank := np.isnan(values).all(axis=0)).any():
        raise ValueError(
            f"the {(task.columns + extras)[blank.argmax()]} has no values. Fill it or drop it."
        )
    made = np.isfinite(values.sum(axis=1))
    usable = made & (rows >= 0) & np.isfinite(np.hstack([target, condition]).sum(axis=1))[rows]
    if not usable.any():
        raise ValueError(
            "no forecast has a return on its date. Check that both have the same dates."
        )
    kept = np.flatnonzero(usable)
    labels = frame.index if dates is None else dates
    first = np.argmax(made & (rows >= 0))  # they may begin late, and end on tomorrow's
    dropped = labels[first : kept[-1]][~usable[first : kept[-1]]]
    if len(dropped):
        warn(
            f"A forecast or a return is missing on {counted(len(dropped), 'day')}, first "
            f"{date_name(dropped[0])}. Such days are left out. In Python, the result lists them "
            "in `dropped`.",
            DataWarning,
        )
    flat = ~np.hstack([values[kept, : len(task.columns)], target[rows[kept]]]).any(axis=1)
    if flat.all():
        raise ValueError("every forecast and every return is zero. Check the columns.")
    if flat.any():
        warn(
            f"The statistical tests leave out {counted(flat.sum(), 'day')} on which the "
            "forecasts and the return are all zero, because nothing was held: "
            f"{', '.join(map(date_name, labels[kept[flat]][:5]))}"
            f"{', ...' * int(flat.sum() > 5)}.",
            DataWarning,
        )
        dropped, kept = dropped.union(labels[kept[flat]]), kept[~flat]
    kept = kept[np.argsort(rows[kept])]
    kept = kept[_apart(rows[kept], 1 if task.averaged else task.horizon // span)]
    values, rows, width = values[kept], rows[kept], len(task.columns)
    pit = values[:, -1] if "PIT" in frame else None
    forecasts, bounds = values[:, :width], values[:, width : 3 * width] if len(extras) > 1 else None
    if sign == "auto" and has_opposite_sign(
        forecasts[:, 0], (condition if task.conditions else target)[rows, 0]
    ):
        warn(SIGN_TURNED, DataWarning)
        sign = "return"
    if sign == "return":
        forecasts = -forecasts
        bounds = None if bounds is None else -bounds[:, np.arange(2 * width) ^ 1]
    outcome = Outcome(
        task,
        forecasts,
        target[rows],
        condition[rows],
        table.index[rows],
        pit,
        span > 1 or task.averaged,
    )
    if "ES" in task.measures and (below := outcome.get("ES") < outcome.get("VaR")).mean() > 0.5:
        raise ValueError(
            f"the ES is below the VaR on {below.sum()} days. Check that the columns are not "
            "swapped, and that both have the same sign and level."
        )
    slips = (
        [unit_slip, value_slip] + [date_slip] * (task.horizon == 1) + [sum_date_slip] * (span > 1)
    )
    for slip in filter(None, (find(outcome) for find in slips)):
        warn(slip, DataWarning)
    return outcome, bounds, dropped


def result_of(
    named: Mapping[str, Any], X: Table, options: Mapping[str, Any], files: Mapping[str, str]
) -> BacktestResult:
    """Return the result of these forecasts; ``options`` are the arguments of ``evaluate``."""
    single = as_frame(X) is None and np.ndim(X) == 1
    table = pd.DataFrame(as_table(np.reshape(X, (-1, 1)) if single else X))
    outcomes, bounds, dropped = {}, dict[str, FloatArray](), dict[str, pd.Index]()
    for name, given in named.items():
        try:
            with relaying(name):
                outcomes[name], own, lost = _one(given, table, options)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        bounds |= {} if own is None else {name: own}
        dropped |= {name: lost} if len(lost) else {}
    return BacktestResult(outcomes, bounds, [], dropped, external=list(named), files=files)
