"""Telling one instrument's fields apart by their values, whatever their headers say."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from sk_covar._utils.typing import FloatArray

_LEAST_ROWS, _NEARLY_ALL = 15, 0.97


class Bar(NamedTuple):
    """The columns of the close, the high and the low."""

    close: int
    high: int
    low: int


def _logs(values: pd.DataFrame) -> dict[int, FloatArray]:
    """Return the logarithms of the columns that could be prices, on the rows that all have."""
    prices = values.loc[:, (values > 0).mean() > 0.8]
    logs = np.log(prices.where(prices > 0)).dropna()
    return {
        j: logs[j].to_numpy() for j in logs if len(logs) >= _LEAST_ROWS and logs[j].nunique() > 2
    }


def _close_among(inner: list[int], logs: dict[int, FloatArray]) -> int:
    """Return the one that another opens from on the next day; failing that, the last."""

    def gap(close: int, opening: int) -> float:
        return float(np.abs(logs[opening][1:] - logs[close][:-1]).mean())

    pairs = [pair for pair in permutations(inner, 2) if gap(*pair) < 0.7 * gap(*pair[::-1])]
    return min(pairs, key=lambda pair: gap(*pair))[0] if pairs else inner[-1]


def find_bar(values: pd.DataFrame) -> Bar | None:
    """Find a high and a low that enclose other prices, which move about between them."""
    logs, found = _logs(values), []
    for high, low in permutations(logs, 2):
        width = logs[high] - logs[low]
        if (width >= 0).mean() < _NEARLY_ALL or np.median(width) <= 0:
            continue
        places = {
            j: (logs[j] - logs[low])[width > 0] / width[width > 0]
            for j in logs
            if j not in (high, low)
        }
        inner = [
            j
            for j, p in places.items()
            if (np.abs(p - 0.5) < 0.5001).mean() >= _NEARLY_ALL and p.std() > 0.15
        ]
        touch = any((np.abs(places[j] - 0.5) > 0.4999).mean() > 0.05 for j in inner)
        if inner and (touch or np.median(width) < 6 * np.abs(np.diff(logs[high])).mean()):
            found.append((len(inner), -np.median(width), high, low, inner))
    if not found:
        return None
    *_, high, low, inner = max(found)
    close = _close_among(inner, logs)
    for j in (j for j in logs if j not in (close, high, low)):
        # An adjusted close moves as the close does on most days, and is near it in level.
        ratio = logs[j] - logs[close]
        if (
            np.median(np.abs(np.diff(ratio))) < 0.1 * np.median(np.abs(np.diff(logs[close])))
            and np.ptp(ratio) > 0.002
            and abs(ratio[-1]) < 2
        ):
            return Bar(j, high, low)
    return Bar(close, high, low)


def side_fields(values: pd.DataFrame) -> list[int]:
    """Return the columns that are another's change, or a volume beside a price."""
    steps = {j: np.median(np.abs(np.diff(logs))) for j, logs in _logs(values).items()}
    prices, found = [j for j, step in steps.items() if step < 0.1], []
    for j in (j for j in values if prices and j not in prices):
        column = values[j]
        changes = [
            change for k in prices for change in (values[k].diff(), values[k] / values[k].shift())
        ]
        with np.errstate(all="ignore"):
            derived = column.min() < 0 and any(
                column.corr(change, min_periods=_LEAST_ROWS) > 0.98 for change in changes
            )
        if derived or (j in steps and (column.dropna() % 1 == 0).all() and column.median() > 100):
            found.append(j)
    return found
