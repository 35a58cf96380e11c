"""Which rows below a header are data, and where the next table begins."""

import re

import numpy as np
import pandas as pd

from sk_covar._utils.typing import BoolArray
from sk_covar._utils.words import counted
from sk_covar.io._numbers import is_missing, looks_like_number
from sk_covar.io._words import clean

_MOST_REMARKS = 30


def is_value(cell: str | float) -> bool:
    """Tell whether a cell, as text or already parsed, holds a number."""
    return looks_like_number(cell) if isinstance(cell, str) else not np.isnan(cell)


def texts_of(row: pd.Series) -> list[str]:
    """Return a row as text, in which a parsed number is "0"."""
    return [clean(cell) if isinstance(cell, str) else "" if np.isnan(cell) else "0" for cell in row]


def extent(body: pd.DataFrame, stamps: pd.Series, dated: BoolArray, titles: list[list[str]]) -> int:
    """Return the number of rows before another table begins.

    One does after a line of text, if it has other names or goes over the same dates again.
    """
    rows = np.flatnonzero(dated)
    for k in np.flatnonzero(np.diff(rows) > 1):
        between = [texts_of(row) for _, row in body.iloc[rows[k] + 1 : rows[k + 1]].iterrows()]
        between = [row for row in between if any(row)]
        worded = [row for row in between if not any(map(looks_like_number, row)) or row in titles]
        if not worded or worded == titles[-1:]:
            continue
        renamed = (
            sum(map(bool, worded[-1])) > 1
            and worded[-1] not in titles
            and not is_missing(worded[-1][-1])
        )
        if renamed or stamps.iloc[rows[k + 1]] in set(stamps.iloc[: rows[k] + 1]):
            return int(rows[k]) + 1
    return len(body)


def check_undated(
    body: pd.DataFrame,
    stamps: pd.Series,
    dated: BoolArray,
    titles: list[list[str]],
    notes: list[str],
) -> None:
    """Refuse values whose date has gone wrong, and note the other lines without one."""
    skipped, last = [], np.flatnonzero(dated)[-1]
    for row, (line, cells) in zip(np.flatnonzero(~dated), body[~dated].iterrows(), strict=True):
        texts, stamp = texts_of(cells), stamps.iloc[row]
        # Below the last date come footers and totals; but digits there are a date gone wrong.
        misspelt = len(re.findall(r"\d", stamp)) > 4 and len(stamp) < 30
        valued = sum(map(looks_like_number, texts)) > looks_like_number(stamp)
        if valued and texts not in titles and (row < last or misspelt):
            raise ValueError(
                f"line {line}: {stamp[:40]!r} is not a date. Correct it, or remove the line."
            )
        skipped += [line] * any(not is_missing(text) for text in texts)
    if skipped:
        notes.append(
            f"{counted(len(skipped), 'line')} without a date skipped, from line {skipped[0]}"
        )


def remarks_from(body: pd.DataFrame, dated: BoolArray) -> int:
    """Return where last rows begin that a blank line sets off, and that have words for numbers."""
    rows = np.flatnonzero(dated)
    last = rows[-_MOST_REMARKS - 1 :]
    breaks = np.flatnonzero(np.diff(body.index[last]) > 1)
    if not breaks.size or len(rows) < 2 * len(last[breaks[-1] + 1 :]) + 2:
        return len(body)
    above, below = last[breaks[-1]], last[breaks[-1] + 1 :]
    numbers = body.iloc[below].loc[:, [is_value(cell) for cell in body.iloc[above]]]
    worded = [
        any(
            isinstance(c, str)
            and re.search(r"[^\W\d]{3}", c)
            and not (is_missing(c) or is_value(c))
            for c in row
        )
        for row in numbers.to_numpy(object)
    ]
    return int(below[0]) if all(worded) else len(body)
