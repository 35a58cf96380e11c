"""How often the interval of a firm's rank holds its true rank, and how wide it is.

Twelve GARCH firms load on one market, with loadings that are spread out or nearly tied. The shocks
have a t copula, or each firm has t(4) noise of its own. Three firms list late.
"""

import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from benchmarks._common import replicate, show
from benchmarks.inference._panels import student
from sk_covar._kernels.simulate import vector_garch
from sk_covar.panel import risk_history

BURN_IN, N_FIRMS = 300, 12
LOADINGS = {"spread": np.linspace(0.3, 0.85, N_FIRMS), "tied": np.linspace(0.58, 0.62, N_FIRMS)}


def shocks(random, n_rows, design, loadings):
    rho = LOADINGS[loadings]
    if design == "factor":
        market, own = student(random, 8, (n_rows, 1)), student(random, 4, (n_rows, N_FIRMS))
    else:
        z = random.standard_normal((n_rows, N_FIRMS + 1))
        market, own = np.hsplit(z * np.sqrt(3 / random.chisquare(5, (n_rows, 1))), [1])
    return np.hstack([market, rho * market + np.sqrt(1 - rho**2) * own])


@cache
def true_measures(design, loadings):
    market, *firms = shocks(np.random.default_rng(2**31), 2_000_000, design, loadings).T.copy()
    distress, deltas = market > np.quantile(market, 0.95), []
    for firm in firms:
        var, low, high = np.quantile(firm, [0.95, 0.25, 0.75])
        states = firm > var, (firm > low) & (firm < high)
        deltas.append(np.subtract(*(np.quantile(market[days], 0.95) for days in states)))
    return np.array([firm[distress].mean() for firm in firms]), np.array(deltas)


def run(seed, n_rows, design, loadings, truth):
    warnings.simplefilter("ignore")
    z = shocks(np.random.default_rng(seed), BURN_IN + n_rows + 1, design, loadings)
    unit = np.eye(N_FIRMS + 1)
    sigma = vector_garch(z, np.full(N_FIRMS + 1, 0.03), 0.08 * unit, 0.89 * unit, 2.0)
    X = pd.DataFrame((sigma * z)[BURN_IN:-1], pd.bdate_range("2000", periods=n_rows))
    X.iloc[: n_rows // 4, 2::4] = np.nan
    day = risk_history(X, system=0, schedule=None, level=0.95, min_rows=500, long_run="drop")
    row = {}
    for name, values in {"MES": truth[0] * sigma[-1, 1:], "DeltaCoVaR": truth[1]}.items():
        ranks, (lower, upper) = rankdata(-values), day.filter(like=f"{name}_rank_").T.to_numpy(int)
        row |= {(name, k): c for k, c in enumerate((lower <= ranks) & (ranks <= upper))}
        row[name, "width"] = np.mean(upper - lower + 1)
    return row


if __name__ == "__main__":
    n_runs, table = int(sys.argv[1]), {}
    for n_rows, design, loadings in [
        (1000, "t copula", "tied"),
        (1000, "factor", "spread"),
        (3000, "t copula", "spread"),
        (3000, "factor", "tied"),
    ]:
        runs = replicate(run, n_runs, n_rows, design, loadings, true_measures(design, loadings))
        means = pd.DataFrame(runs).mean()
        for name in ("MES", "DeltaCoVaR"):
            covered = 100 * means[[(name, k) for k in range(N_FIRMS)]]
            found = {"coverage": covered.mean(), "worst firm": covered.min()}
            table[n_rows, design, loadings, name] = found | {"ranks": means[name, "width"]}
    show(f"95% intervals of {N_FIRMS} firms' ranks, {n_runs} runs", pd.DataFrame(table).T, 1)
