"""Coverage of QuantileVaR's 95% intervals. The argument is the number of runs.

Growth depends on its last value and on a persistent covariate, which in the second design also
moves its spread. The true coefficients are those of 200,000 periods.
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

from benchmarks._common import replicate, show
from sk_covar import QuantileVaR
from sk_covar.exceptions import InferenceWarning

BURN_IN = 100
# The method was chosen on other such designs. These give the tail, persistence and spread.
DESIGNS = {"t(10)": (10, 0.9, 0.0), "t(4), moving spread": (4, 0.7, 0.25)}


def simulate(seed, n_rows, df, persistence, spread):
    random, rows = np.random.default_rng(seed), np.zeros((BURN_IN + n_rows, 2))
    shocks, news = random.standard_t(df, len(rows)), random.standard_normal(len(rows))
    for t in range(1, len(rows)):
        growth, state = rows[t - 1]
        rows[t, 0] = 1.5 + 0.4 * growth - state + 2 * max(1 + spread * state, 0.2) * shocks[t]
        rows[t, 1] = persistence * state + (1 - persistence**2) ** 0.5 * news[t]
    return rows[BURN_IN:]


def run(seed, n_rows, design, options, truth):
    rows = simulate(seed, n_rows, *DESIGNS[design])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = QuantileVaR(exog=[1], **options).fit(rows)
        (lower, upper), found = model.conf_int().to_numpy().T, model.forecast(level=0.95)
    var = -truth @ [1, *rows[-1]]
    row = dict(zip(model.params_.index, (lower <= truth) & (truth <= upper), strict=True))
    row["VaR"] = found["VaR_lower"] <= var <= found["VaR_upper"]
    return row | {"warned": any(warning.category is InferenceWarning for warning in caught)}


if __name__ == "__main__":
    n_runs, table = int(sys.argv[1]), {}
    for design, lead, alpha in product(DESIGNS, (1, 4, 12), (0.05, 0.25)):
        options = {"lead": lead, "alpha": alpha}
        long = simulate(2**31, 200_000, *DESIGNS[design])
        truth = QuantileVaR(exog=[1], **options).fit(long).params_.to_numpy()
        for n_rows in (100, 200, 600):
            runs = replicate(run, n_runs, n_rows, design, options, truth)
            table[lead, alpha, n_rows, design] = 100 * pd.DataFrame(runs).mean()
    show(f"Coverage in %, {n_runs} runs", pd.DataFrame(table).T.sort_index(), 0)
