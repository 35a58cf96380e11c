"""Timing and printing for the benchmarks."""

import json
import time
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from joblib import Parallel, delayed

from sk_covar.datasets import load_us_stocks

STOCKS = load_us_stocks()
#: The sample of Dimitriadis and Hoga (2025), and its first estimation window.
SAMPLE = STOCKS.loc["2000-01-04":"2021-12-31"]
WINDOW = SAMPLE[:3000]


def seconds(run):
    """Return the time of one call."""
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def yardstick():
    """Return the time of arch's GARCH(1,1) fit on 3,000 returns of the S&P 500, now."""
    returns = WINDOW["SP500"].to_numpy()
    return min(seconds(lambda: arch_model(returns, mean="Zero").fit(disp="off")) for _ in range(2))


def yardsticks(run, repeats=9, unit=yardstick):
    """Return the median time of a warm call over the unit's, taking turns to cancel any drift."""
    run()
    return float(np.median([seconds(run) / unit() for _ in range(repeats)]))


def replicate(run, n_runs, *args):
    """Return ``run(seed, *args)`` for the seeds 0 to ``n_runs - 1``, on all cores."""
    return Parallel(-1)(delayed(run)(seed, *args) for seed in range(n_runs))


def peer_cases(name):
    """Return the recorded results of an R package."""
    path = Path(__file__).parents[1] / "tests" / "peers" / f"{name}.json"
    return json.loads(path.read_text())["cases"]


def show(title, table, digits=3):
    """Print a titled table."""
    text = pd.DataFrame(table).to_string(float_format=f"{{:.{digits}f}}".format, na_rep="")
    print(f"\n{title}\n{text}", flush=True)
