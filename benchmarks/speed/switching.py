"""Markov-switching GARCH's time and likelihood beside the R package MSGARCH's."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks._common import WINDOW, peer_cases, show, yardsticks
from sk_covar import MarkovSwitchingGARCH

rows = {}
for case in peer_cases("msgarch"):
    options = {name: case[name] for name in ("n_regimes", "variance", "distribution")}
    model = MarkovSwitchingGARCH(target=case["series"], **options)
    time = yardsticks(partial(model.fit, WINDOW), 5)
    rows[case["series"], *options.values()] = {
        "yardsticks": time,
        "times faster than R (recorded)": case["yardsticks"] / time,
        "log-likelihood gain": model.log_likelihood_ - case["log_likelihood"],
    }
table = pd.DataFrame(rows).T
show("3,000 rows, all starts included", table, 2)
print(f"geometric mean: {np.exp(np.log(table.iloc[:, 1]).mean()):.0f} times faster")
