"""What the plots have in common."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter

from sk_covar._core.amounts import tick
from sk_covar._core.dates import index_dates
from sk_covar._utils.words import counted
from sk_covar.plotting._fonts import lend_fonts

#: Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
GREY = "#BBBBBB"
AMOUNTS = FuncFormatter(lambda value, _: tick(value))
FILLS = {
    "red": "#E8877F",
    "grey": "#C9C9C9",
    "orange": "#F4B566",
    "green": "#8FCB9B",
    "yellow": "#F7EE9B",
}


def get_axes(ax: Any, n_panels: int = 1, size: tuple[float, float] | None = None) -> Any:
    """Return the user's axes or new ones, as a flat array."""
    if ax is None:
        import matplotlib.pyplot as plt

        size = size or (9, 1 + 2.4 * n_panels)
        ax = plt.subplots(n_panels, sharex=True, figsize=size, layout="constrained")[1]
    axes = np.ravel(ax)
    if len(axes) != n_panels:
        raise ValueError(f"This plot has {counted(n_panels, 'panel')}, but ax holds {len(axes)}.")
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def literal(name: Any) -> str:
    """Return a user's name so that matplotlib shows it as it is."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text  # a legend hides a leading underscore


def time_axis(index: pd.Index) -> Any:
    """Return what to plot rows against."""
    if (dates := index_dates(index)) is not None:
        return dates
    return index if index.dtype.kind in "iuf" else np.arange(len(index))


def shorten_dates(ax: Any) -> None:
    """Keep any date labels short."""
    if isinstance(locator := ax.xaxis.get_major_locator(), AutoDateLocator):
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def finish(ax: Any, columns: int = 4) -> None:
    """Put the legend above a panel, clear of the data, and keep date labels short."""
    shorten_dates(ax)
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        columnspacing=1,
        handletextpad=0.4,
    )
    lend_fonts(ax)


def set_title(ax: Any, title: str) -> None:
    """Head a panel with text that may hold a user's names."""
    ax.set_title(literal(title), loc="left", fontsize="medium")
    lend_fonts(ax)
