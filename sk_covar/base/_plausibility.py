"""The net under every model: forecasts and fits that no analyst would believe."""

from collections.abc import Callable

import numpy as np
from scipy.special import bdtr, bdtrc, ndtri

from sk_covar._core.sample import Sample
from sk_covar._core.table import row_name
from sk_covar._core.task import Task
from sk_covar._utils.typing import BoolArray, FloatArray, IntArray, Table

#: The measures that are losses by their nature. An MES or a DeltaCoVaR may rightly be a gain.
POSITIVE = ("VaR", "ES", "CoVaR", "TargetVaR")
# Too high: so many times the largest return. Too low: this share of the recent mean size.
_MAX_MULTIPLE, _MIN_SHARE, _RECENT_ROWS = 3, 0.2, 50
# A quantile grows as this power of its rarity in a t(4) tail, which is typical of daily returns.
_TAIL_INDEX = 0.25
# Nearer the median than this, a quantile may rightly be close to zero.
_FAR_TAIL = 0.1
# A hit rate is far off if its normal quantile is so far from the level's, beyond this chance.
_QUANTILE_GAP, _CHANCE = 0.4, 1e-3
# An interval that reaches so many times its forecast says next to nothing.
_MAX_BOUND_RATIO = 10


def must_be_positive(task: Task, signed: bool) -> BoolArray:
    """Mark the columns of such measures; there are none if the forecasts are ``signed``."""
    return np.array([name.partition("[")[0] in POSITIVE and not signed for name in task.columns])


def _probabilities(task: Task, measure: str, count: int) -> FloatArray:
    """Return about how often each series passes its measure."""
    if measure == "VaR":
        return np.array(task.var_levels)
    event = 1.0 if measure in ("MedianCoVaR", "TargetVaR") else min(task.distress, default=1.0)
    return np.full(count, event * {"ES": task.alpha / 3, "MES": 1 / 3}.get(measure, task.alpha))


def _too_high(
    values: FloatArray, sizes: FloatArray, rows: IntArray, n_train: int, levels: FloatArray
) -> BoolArray:
    """Mark values beyond three times the largest return, unless a level that rare explains it.

    It can where the level is beyond the sample's reach, or where the largest returns are recent.
    """
    largest = np.maximum.accumulate(sizes)[np.maximum(rows, min(n_train, len(sizes))) - 1]
    high = values > _MAX_MULTIPLE * largest * np.maximum(1 / (n_train * levels), 1) ** _TAIL_INDEX
    for row in np.flatnonzero(high.any(axis=1)):
        recent = sizes[max(rows[row] - 2 * _RECENT_ROWS, 0) : rows[row]].max(axis=0, initial=0)
        high[row] &= values[row] > _MAX_MULTIPLE * recent * (0.05 / levels) ** _TAIL_INDEX
    return high


def _too_low(values: FloatArray, sizes: FloatArray, rows: IntArray) -> BoolArray:
    """Mark values below a fifth of the mean size of the recent returns."""
    totals = np.cumsum(sizes, axis=0)
    recent = totals[rows - 1] - totals[np.maximum(rows - 1 - _RECENT_ROWS, 0)]
    return values < _MIN_SHARE * recent / _RECENT_ROWS


def forecast_fault(
    task: Task,
    forecasts: FloatArray,
    sample: Sample,
    start: int,
    n_train: int,
    name_row: Callable[[int], str],
    horizon: int = 1,
    signed: bool = False,
) -> str:
    """Describe the first kind of implausible forecast; empty if there is none.

    ``forecasts`` are standardised, for the rows of the sample from ``start``.
    """
    rows = np.arange(start, start + len(forecasts))
    # On the first training rows a path is still leaving its start value, which is no forecast.
    started, unseen = (rows[:, None] >= first for first in (min(_RECENT_ROWS, n_train), n_train))
    for measure, role in zip(task.measures, task.roles, strict=True):
        places, sizes = task.places(measure), np.abs(sample.returns(role)).T
        values, levels = forecasts[:, places], _probabilities(task, measure, len(places))
        high = _too_high(np.abs(values) / horizon, sizes, rows, n_train, levels)
        faults = {"far above the largest return so far": high}
        if measure in POSITIVE and not signed:
            low = unseen & (levels <= _FAR_TAIL) & _too_low(values, sizes, rows)
            faults = {"not positive": values <= 0, **faults, "far below the recent returns": low}
        for fault, marks in faults.items():
            if (found := marks & started).any():
                row, column = np.argwhere(found)[0]
                size = values[row, column] * sample.scale(role)[column]
                count = found.any(axis=1).sum()
                when = f"in {count} periods, first at" if count > 1 else "at"
                return (
                    f"The {measure} of {task.series(role)[column]!r} is {fault} {when} "
                    f"{name_row(int(row))} ({size:z.3g})."
                )
    return ""


def hit_rate_fault(task: Task, hits: BoolArray, table: Table) -> str:
    """Describe a VaR whose hits on the table's last rows, a column per series, miss its level."""
    n_rows, names = len(hits), task.conditions or task.targets
    for name, level, count in zip(names, task.var_levels, hits.sum(axis=0), strict=True):
        chance = min(bdtr(count, n_rows, level), bdtrc(count - 1, n_rows, level))
        if chance < _CHANCE and abs(ndtri(count / n_rows) - ndtri(level)) > _QUANTILE_GAP:
            return (
                f"The {100 * level:g}% VaR of {name!r} is exceeded on {count / n_rows:.1%} of its "
                f"own training observations, counting from {row_name(table, len(table) - n_rows)}."
            )
    return ""


def width_fault(task: Task, positive: BoolArray, point: FloatArray, upper: FloatArray) -> str:
    """Describe intervals too wide to be of use."""
    wide = positive & (point > 0) & (upper > _MAX_BOUND_RATIO * point)
    if not wide.any():
        return ""
    return (
        f"The interval of the {task.columns[np.argwhere(wide)[0, 1]]} reaches "
        f"{(upper[wide] / point[wide]).max():.3g} times the forecast, so the forecast is very "
        "uncertain. Use a longer sample or a model with fewer parameters."
    )
