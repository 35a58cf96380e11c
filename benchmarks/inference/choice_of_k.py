"""The bias and error of the extreme-value MES by rule for k, on true innovations."""

import numpy as np
import pandas as pd

from benchmarks._common import replicate, show
from sk_covar._numerics.extremes import Extrapolation, default_k, default_k_hill, hill_path, paper_k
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


def by_distance(losses):
    """Danielsson and others (2016): the Pareto tail that strays least from the sample's."""
    top = np.sort(losses)[::-1][: len(losses) // 10 + 1]
    k, ranks = np.arange(5, len(top)), np.arange(1, len(top))
    fitted = top[k, None] * (k[:, None] / ranks) ** hill_path(losses, k[-1])[k - 1, None]
    return int(k[np.abs(fitted - top[:-1]).max(axis=1).argmin()])


def by_stability(losses):
    """Reiss and Thomas (2007): where Hill's estimates so far lie closest to their median."""
    path = hill_path(losses, len(losses) // 10)
    weights = np.arange(1, len(path) + 1) ** 0.3
    spreads = [
        (weights[:k] * np.abs(path[:k] - np.median(path[:k]))).mean() for k in range(10, len(path))
    ]
    return 10 + int(np.argmin(spreads))


#: Rules that choose the target's k_hill from its losses.
CHOSEN = {"k_hill by distance": by_distance, "k_hill by stability": by_stability}


def ratios(seed, n, p, process):
    truth = make_ccc_garch(n, distress=p, random_state=seed, **process)
    losses = -(truth.returns / truth.volatility).to_numpy().T
    pairs = [rule(n) for rule in RULES.values()]
    pairs += [(default_k(n), choose(losses[1])) for choose in CHOSEN.values()]
    rules = (Extrapolation(k, k_hill, k / (n * p), False) for k, k_hill in pairs)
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
            f"Estimate over truth, n = {n}, p = {p}, 500 runs",
            pd.DataFrame(table, [*RULES, *CHOSEN]),
            2,
        )
