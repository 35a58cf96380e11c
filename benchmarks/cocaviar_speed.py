"""CoCAViaR's time and loss beside the R package's, and its growth with the sample."""

import tracemalloc
from functools import partial

import pandas as pd
from common import WINDOW, peer_cases, seconds, show, yardstick

from sk_covar import CoCAViaR
from sk_covar.datasets import make_eccc_garch
from sk_covar.metrics import scorer

unit, rows = yardstick(), {}
for case in peer_cases("systemicrisk"):
    model = CoCAViaR(condition=case["condition"], target="SP500", spec=case["spec"])
    rows[case["condition"], case["spec"]] = {
        "yardsticks": seconds(partial(model.fit, WINDOW)) / unit,
        "R yardsticks (recorded)": case["yardsticks"],
        "VaR loss": -scorer("tick")(model, WINDOW),
        "R VaR loss": case["var_loss"],
    }
table = pd.DataFrame(rows).T
show(f"3,000 rows; one yardstick is {1000 * unit:.1f} ms", table, 6)
print(f"median: {table['yardsticks'].median():.2f} yardsticks")

growth = {}
for spec in ("sav-diag", "as-mixed"):
    for n_rows in (3000, 30_000):
        fit = partial(CoCAViaR(spec=spec).fit, make_eccc_garch(n_rows).returns)
        time = seconds(fit)
        tracemalloc.start()  # numba allocates through Python, so its arrays are counted
        fit()
        growth[spec, n_rows] = {
            "ms": 1000 * time,
            "peak MB": tracemalloc.get_traced_memory()[1] / 1e6,
        }
        tracemalloc.stop()
    growth[spec, "ratio"] = pd.Series(growth[spec, 30_000]) / pd.Series(growth[spec, 3000])
show("Growth with the sample", pd.DataFrame(growth).T, 2)
