"""Telling prices from returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sk_covar._utils.typing import FloatArray
from sk_covar.io._options import STATES, flag


def _guess_kind(values: FloatArray) -> str:
    """Return what one series looks like, or "auto" if it is unclear."""
    middle = np.median(values)
    steps, spread = np.abs(np.diff(values)).mean(), np.abs(values - middle).mean()
    persistent = steps < 0.7 * spread
    if (values <= 0).mean() > 0.05 and values.min() < 0:
        return "auto" if persistent and len(values) > 50 else "returns"
    gross_returns = not persistent and abs(middle - 1) < 0.05
    return "prices" if steps < 0.2 * middle and not gross_returns else "auto"


def infer_kind(values: pd.DataFrame) -> str:
    """Return "prices" or "returns" for a file whose headers do not say."""
    if "Mkt-RF" in values:  # its risk-free rate would pass for a price
        return "returns"
    known = (column[~np.isnan(column)] for column in np.asfortranarray(values.to_numpy()).T)
    kinds = {
        name: _guess_kind(column)
        for name, column in zip(values, known, strict=True)
        if column.size and np.ptp(column) and (len(column) > 10 or len(values) <= 10)
    }
    if moving := [name for name, kind in kinds.items() if kind == "returns"]:
        # A bill's return is always positive, but no larger than the others.
        largest = np.nanmax(np.abs(values[moving].to_numpy()))
        small = [
            n for n, kind in kinds.items() if kind == "prices" and values[n].max() < largest < 1
        ]
        kinds |= dict.fromkeys(small, "returns")
    found = set(kinds.values())
    if len(found) == 1 and "auto" not in found:
        return found.pop()
    unclear = [name for name, kind in kinds.items() if kind == "auto"] or list(values)
    if "auto" in found or not found:
        cause = f"{unclear[0]!r} looks like neither prices nor returns"
    else:
        examples = {kind: name for name, kind in kinds.items()}
        cause = f"{examples['prices']!r} looks like prices and {examples['returns']!r} like returns"
    raise ValueError(
        f"{cause}. Say what it holds with {flag('kind')}: prices or returns. Name a state "
        f"variable, such as a spread, with {STATES}."
    )


def without_end_zeros(
    values: pd.DataFrame, states: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Blank the runs of zeros with which prices begin or end, and return whose they were."""
    raw = values.to_numpy()
    zeros = raw == 0
    blank = np.zeros_like(zeros)
    for j in np.flatnonzero(
        zeros.any(axis=0) & ~(raw < 0).any(axis=0) & ~values.columns.isin(states)
    ):
        priced = np.flatnonzero(raw[:, j] > 0)
        for end in (slice(priced[0]), slice(priced[-1], None)) if priced.size else ():
            blank[end, j] = zeros[end, j] & (zeros[end, j].sum() > 1)  # one zero is a slip
    return values.mask(blank) if blank.any() else values, list(values.columns[blank.any(axis=0)])
