"""FZGAS's search: its time, its spread over seeds, and its loss beside a long run of SciPy's.

SciPy's differential evolution gets the same kernels, 256 candidates and 2,000 generations, in
plain coordinates of its own.
"""

from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import differential_evolution

from benchmarks._common import STOCKS, WINDOW, show, yardsticks
from sk_covar import FZGAS

SPECS = ("one-factor", "garch", "hybrid", "two-factor")
SERIES = ("AAPL", "BAC", "CVX", "GE", "JNJ", "JPM", "KO", "MSFT", "PFE", "WMT")
BOUNDS = {
    "one-factor": [(-0.1, 0.2), (0.6, 0.9995), (0, 0.8)],
    "hybrid": [(-0.1, 0.3), (0.6, 0.9995), (0, 0.8), (0, 0.2)],
    "garch": [(1e-6, 1), (0.3, 0.9995), (0, 1.5)],
    "two-factor": [(0, 0.3), (0.8, 0.9995), (-0.6, 0.6), (-0.02, 0.04)] * 2,
}


def long_run(model):
    spec, loss = model._spec, model._timeline.sample.rounded().loss("target")
    two, path = model.spec == "two-factor", np.empty((2, len(loss) + 1))
    data = loss if two else spec._prepare(loss)

    def objective(theta):
        padded = np.vstack([theta, np.zeros((max(4 - len(theta), 0), theta.shape[1]))])
        first, second = spec._run(np.ascontiguousarray(padded), data, path)
        if two:
            return first + np.log1p(second) + 10 * spec._faults(padded).sum(axis=0)
        return first + np.log1p(second / 0.05)

    low, high = np.transpose(BOUNDS[model.spec])
    start = np.random.default_rng(0).uniform(low, high, (256, len(low)))
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-7, "seed": 0}
    best = differential_evolution(
        objective,
        BOUNDS[model.spec],
        strategy="rand1bin",
        maxiter=2000,
        init=start,
        recombination=0.9,
        mutation=(0.2, 0.8),
        **options,
    )
    return best.fun + np.log(model._units[0])


def gap(series, spec):
    model = FZGAS(target=series, spec=spec).fit(WINDOW)
    return -model.score(WINDOW) - long_run(model)


if __name__ == "__main__":
    early, rows = STOCKS.loc[:"1999", ["SP500"]], {}
    for spec in SPECS:
        losses = [
            -FZGAS(spec=spec, random_state=seed).fit(early).score(early) for seed in range(20)
        ]
        time = yardsticks(partial(FZGAS(target="SP500", spec=spec).fit, WINDOW), 5)
        rows[spec] = {
            "yardsticks": time,
            "default": losses[0],
            "lowest": min(losses),
            "highest": max(losses),
        }
    show(
        "Time on 3,000 rows; loss on the S&P 500 of 1990-1999 over 20 seeds",
        pd.DataFrame(rows).T,
        4,
    )
    gaps = Parallel(-1)(delayed(gap)(series, spec) for series in SERIES for spec in SPECS)
    show("Our loss minus the long run's", pd.DataFrame(np.reshape(gaps, (-1, 4)), SERIES, SPECS), 4)
