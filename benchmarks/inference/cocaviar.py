"""Coverage of CoCAViaR's 95% intervals in the simulation of Dimitriadis and Hoga (2025)."""

import pandas as pd

from benchmarks._common import replicate, show
from sk_covar import CoCAViaR
from sk_covar.datasets import make_eccc_garch

LEVELS = {"alpha": 0.1, "distress": 0.1}


def covered(seed):
    truth = make_eccc_garch(4001, random_state=seed, **LEVELS)
    model, columns = CoCAViaR(**LEVELS).fit(truth.returns[:-1]), {}
    for method in ("bootstrap", "asymptotic"):
        bounds, forecast = model.conf_int(method=method), model.forecast(level=0.95, method=method)
        column = truth.params.between(bounds["lower"], bounds["upper"])
        for measure in model.measures_:
            low, high = forecast[[f"{measure}_lower", f"{measure}_upper"]]
            column[f"next {measure}"] = low <= truth.risk[measure].iloc[-1] <= high
        columns[method] = column
    return pd.DataFrame(columns).astype(float)


if __name__ == "__main__":
    runs = replicate(covered, 500)
    show("Coverage in %, n = 4000, 10% levels, 500 runs", 100 * sum(runs) / len(runs), 1)
