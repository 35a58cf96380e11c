"""CoCAViaR's time and loss beside the R package's, and its growth with the sample."""

import tracemalloc
from functools import partial

import pandas as pd

from benchmarks._common import WINDOW, peer_cases, seconds, show, yardstick, yardsticks
from sk_covar import CoCAViaR
from sk_covar.datasets import make_eccc_garch
from sk_covar.metrics import scorer

rows = {}
for case in peer_cases("systemicrisk"):
    model = CoCAViaR(condition=case["condition"], target="SP500", spec=case["spec"])
    rows[case["condition"], case["spec"]] = {
        "yardsticks": yardsticks(partial(model.fit, WINDOW)),
        "R yardsticks (recorded)": case["yardsticks"],
        "VaR loss": -scorer("tick")(model, WINDOW),
        "R VaR loss": case["var_loss"],
    }
table = pd.DataFrame(rows).T
show(f"3,000 rows; one yardstick is {1000 * yardstick():.0f} ms", table, 6)
print(f"median: {table['yardsticks'].median():.2f} yardsticks")


def peak_bytes(run):
    tracemalloc.start()  # numba allocates through Python, so its arrays are counted
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


growth = {}
for spec in ("sav-diag", "as-mixed"):
    small, large = (
        partial(CoCAViaR(spec=spec).fit, make_eccc_garch(n).returns) for n in (3000, 30_000)
    )
    time = yardsticks(large, unit=partial(seconds, small))
    growth[spec] = {"time": time, "memory": peak_bytes(large) / peak_bytes(small)}
show("30,000 rows over 3,000", growth, 1)
