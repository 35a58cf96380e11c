"""What was understood of some files, before any model runs."""

import re
import textwrap

import pandas as pd

from sk_covar._core.table import date_name
from sk_covar._utils.warn import collecting
from sk_covar.io._panel import Panel

_MOST_SERIES, _FIRST_ROWS, _FIRST_COLUMNS = 60, 5, 8


def _line(panel: Panel, name: str, returns: pd.Series) -> dict[str, object]:
    known = returns.dropna()
    kind = "state" if name in panel.states else "prices" if name in panel.prices else "returns"
    span = {"from": date_name(known.index.min()), "to": date_name(known.index.max())}
    sizes = {"st. dev.": known.std(), "lowest": known.min(), "highest": known.max()}
    return {
        "read as": kind if name in panel.values else "range",
        "rows": len(known),
        **span,
        **sizes,
    }


def describe(panel: Panel, columns: list[str], caught: list[Warning]) -> str:
    """Return the notes, a line for each series, the first returns and the warnings."""
    with collecting() as more:
        returns, notes = panel.returns(columns)
    shown, number = columns[:_MOST_SERIES], "{:.4g}".format
    table = pd.DataFrame([_line(panel, name, returns[name]) for name in shown], shown)
    first = returns.iloc[:_FIRST_ROWS, :_FIRST_COLUMNS].rename_axis(None)
    parts = [
        "\n".join(note.replace("; ", "\n  ") for note in [*panel.notes, *notes]),
        table.to_string(float_format=number)
        + f"\nand {len(columns) - len(shown)} more" * (columns != shown),
        f"The first returns:\n{first.to_string(float_format=number, na_rep='')}",
        *(textwrap.fill(f"Warning: {warning}", 100) for warning in [*caught, *more]),
    ]
    return re.sub(r" +$", "", "\n\n".join(parts), flags=re.MULTILINE)
