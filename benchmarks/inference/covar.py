"""Bias and coverage of the next day's forecasts of CoVaREVT and the anchored CoCAViaR.

Each series is a GARCH process. The shocks have a t copula, or the firm's is the market's t(8) plus
t(4) noise of its own; the true measures are those of ten million such shocks.
"""

import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd

from benchmarks._common import replicate, show
from sk_covar import CoCAViaR, CoVaREVT
from sk_covar._kernels.simulate import vector_garch

BURN_IN = 500
# The recursion is in squares for CoVaREVT, and in absolute values for CoCAViaR, as each assumes.
OMEGA, NEWS, MEMORY = np.array([0.03, 0.04]), np.diag([0.09, 0.07]), np.diag([0.89, 0.9])


def student(random, df, size):
    return random.standard_t(df, size) * np.sqrt(1 - 2 / df)


def shocks(design, random, n):
    """Return the condition's and the target's, of variance one and correlation 0.6."""
    if design == "t copula":
        first, noise = random.standard_normal((2, n)) * np.sqrt(3 / random.chisquare(5, n))
    elif design == "normal":
        first, noise = random.standard_normal((2, n))
    else:
        first, noise = student(random, 8, n), student(random, 4, n)
    pair = np.column_stack([first, 0.6 * first + 0.8 * noise])
    return pair[:, ::-1].copy() if design == "factor, market given firm" else pair


@cache
def true_measures(design, level):
    x, y = shocks(design, np.random.default_rng(2**31), 10_000_000).T
    var, low, high = np.quantile(x, [1 - level, 0.25, 0.75])
    covar, calm = (np.quantile(y[days], 1 - level) for days in (x > var, (x > low) & (x < high)))
    return {"VaR": var, "CoVaR": covar, "DeltaCoVaR": covar - calm, "MES": y[x > var].mean()}


def run(seed, models, design, n, level, truth):
    warnings.simplefilter("ignore")
    z = shocks(design, np.random.default_rng(seed), BURN_IN + n + 1)
    sigma = vector_garch(z, OMEGA, NEWS, MEMORY, 2.0 if isinstance(models[0], CoVaREVT) else 1.0)
    row = {}
    for model in models:
        model.set_params(alpha=level, distress=level).fit((sigma * z)[BURN_IN:-1])
        forecast = model.forecast(level=0.95)
        for name in model.measures_:
            true = truth[name] * sigma[-1, int(name != "VaR")]
            lower, upper = forecast[f"{name}_lower"], forecast[f"{name}_upper"]
            row["coverage", name] = 100.0 * (lower <= true <= upper)
            if name in ("CoVaR", "MES"):
                row["forecast / truth", name] = 100 * forecast[name] / true
                row["width / truth", name] = 100 * (upper - lower) / true
    return row


DESIGNS = ("t copula", "factor, firm given market", "factor, market given firm", "normal")
STUDIES = {
    "CoVaREVT": (
        [CoVaREVT(), CoVaREVT(measure="MES")],
        [(d, n, p) for d in DESIGNS for n, p in [(1000, 0.05), (3000, 0.05), (2000, 0.01)]],
    ),
    "anchored": (
        [CoCAViaR(second_step="anchored", measure=m, n_boot=79) for m in ("CoVaR", "MES")],
        [(d, n, 0.05) for d in DESIGNS[:2] for n in (1000, 3000)],
    ),
}

if __name__ == "__main__":
    name, n_runs = sys.argv[1], int(sys.argv[2])
    models, cells = STUDIES[name]
    rows = {
        cell: pd.DataFrame(replicate(run, n_runs, models, *cell, true_measures(*cell[::2]))).mean()
        for cell in cells
    }
    show(f"{name}, in %, {n_runs} runs", pd.DataFrame(rows).T.sort_index(axis=1), 1)
