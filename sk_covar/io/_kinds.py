"""Telling prices from returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sk_covar._core.table import row_name
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.words import counted
from sk_covar.io._options import STATES, flag


def _guess_kind(values: FloatArray) -> str:
    """Return what one series looks like, or "auto" if it is unclear."""
    lowest, middle = values.min(), np.median(values)
    if len(values) > 20:  # so that a mistyped value does not decide
        values = np.clip(values, *np.quantile(values, [0.05, 0.95]))
    steps, spread = np.abs(np.diff(values)).mean(), np.abs(values - middle).mean()
    persistent = steps < 0.7 * spread
    if (values <= 0).mean() > 0.05 and lowest < 0:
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
        f"{cause}. Say whether the file holds prices or returns with {flag('kind')}. If a column "
        f"is a state variable, such as a spread, name it with {STATES}."
    )


def without_zeros(values: pd.DataFrame, states: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """Blank the zeros that stand for a day without a price, and say where they were."""
    raw = values.to_numpy()
    priced = (raw > 0).any(axis=0) & ~(raw < 0).any(axis=0) & ~values.columns.isin(states)
    if not (blank := (raw == 0) & priced).any():
        return values, ""
    return values.mask(blank), (
        f"{counted(blank.sum(), 'price')} of zero treated as missing, in "
        f"{', '.join(values.columns[blank.any(axis=0)])}, first on "
        f"{row_name(values, int(blank.any(axis=1).argmax()))}"
    )
