"""The bias and error of the extreme-value MES by rule for k, on true innovations."""

import numpy as np
import pandas as pd

from benchmarks._common import replicate, show
from sk_covar._numerics.extremes import Extrapolation, default_k, default_k_hill, paper_k
from sk_covar.datasets import make_ccc_garch

PROCESSES = {
    "t(5)": {"marginal": "t", "df": 5, "rho": 0.6},
    "t(8)": {"marginal": "t", "df": 8, "rho": 0.8},
    "skew-t(5)": {"marginal": "skew-t", "df": 5, "rho": 0.6},
    "Burr": {},
}
RULES = {
    "paper": lambda n: (paper_k(n),) * 2,
    "2 sqrt(n), both": lambda n: (2 * default_k(n),) * 2,
    "sqrt(n), both": lambda n: (default_k(n),) * 2,
    "default": lambda n: (default_k(n), default_k_hill(n)),
    "sqrt(n) / 2, both": lambda n: (default_k_hill(n),) * 2,
    "sqrt(n), sqrt(n) / 4": lambda n: (default_k(n), default_k(n) // 4),
}


def ratios(seed, n, p, process):
    truth = make_ccc_garch(n, distress=p, random_state=seed, **process)
    losses = -(truth.returns / truth.volatility).to_numpy().T
    rules = (Extrapolation(*rule(n), rule(n)[0] / (n * p), False) for rule in RULES.values())
    return [rule.estimate(losses)[0, 1] / truth.params["residual_MES"] for rule in rules]


if __name__ == "__main__":
    for n, p in [(1000, 0.001), (2000, 0.005), (5000, 0.001)]:
        table = {}
        for name, process in PROCESSES.items():
            runs = np.array(replicate(ratios, 500, n, p, process))
            table[name, "mean"], table[name, "RMSE"] = (
                runs.mean(0),
                np.sqrt(((runs - 1) ** 2).mean(0)),
            )
        show(
            f"Estimate over truth, n = {n}, p = {p}, 500 runs", pd.DataFrame(table, list(RULES)), 2
        )
