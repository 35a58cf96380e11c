"""Rates over a grid of cells, with the worst cell in which a method gives no warning."""

import warnings
from itertools import product

import pandas as pd
from joblib import Parallel, delayed

from benchmarks._common import show
from sk_covar.exceptions import RiskWarning

#: A cell counts as warned of if at least this share of its runs draw a warning or a refusal.
WARNED = 0.8


def heard(call, *args, **kwargs):
    """Return the result, None if it is refused, and whether there was a warning or a refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call(*args, **kwargs)
        except ValueError:
            return None, True
    return result, any(issubclass(warning.category, RiskWarning) for warning in caught)


def _cell(run, cell, n_runs):
    rows = pd.DataFrame([row for seed in range(n_runs) for row in run(seed, **cell)])
    return (100 * rows.set_index("method").astype(float).groupby("method").mean()).assign(**cell)


def over_grid(run, grid, n_runs, jobs):
    """Return the mean in % of what ``run(seed, **cell)`` yields, by method and cell."""
    cells = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    parts = Parallel(jobs)(delayed(_cell)(run, cell, n_runs) for cell in cells)
    return pd.concat(parts).reset_index()


def show_worst(title, found, grid, column, highest):
    """Print each method's worst and typical cell, among those without a warning and among all."""
    rows = {}
    for method, cells in found.groupby("method", sort=False):
        ordered = cells.dropna(subset=column).sort_values(column, ascending=not highest)
        silent = ordered[ordered["warned"] < 100 * WARNED]
        rows[method] = {"silent cells": f"{len(silent)} of {len(cells)}"}
        if len(silent):
            worst = silent.iloc[0]
            rows[method] |= {"worst": worst[column], "at": " ".join(str(worst[k]) for k in grid)}
            rows[method] |= {"median": silent[column].median(), "best": silent[column].iloc[-1]}
            if "power" in cells:
                rows[method] |= {
                    "power there": worst["power"],
                    "median power": silent["power"].median(),
                }
        rows[method]["worst of all"] = ordered[column].iloc[0]
    show(f"{title}; cells are {', '.join(grid)}", pd.DataFrame.from_dict(rows, orient="index"), 1)
