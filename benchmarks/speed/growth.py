"""Each estimator's time to fit and predict 30,000 simulated rows, over its time on 3,000."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from benchmarks._common import seconds, show
from benchmarks.stress import SYSTEMIC, UNIVARIATE
from sk_covar.datasets import make_eccc_garch


def best_time(model, X):
    """Return the times to fit, and to predict as many rows."""
    fit = min(seconds(partial(model.fit, X)) for _ in range(2))
    return fit, min(seconds(partial(model.predict, X)) for _ in range(2))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = {}
    for name, model in (UNIVARIATE | SYSTEMIC).items():
        # The steps of a search vary from sample to sample, so the times are summed over three.
        small, large = (
            np.sum(
                [best_time(model, make_eccc_garch(n, random_state=s).returns) for s in range(3)], 0
            )
            for n in (3000, 30_000)
        )
        rows[name] = [*(large / small), large.sum() / small.sum()]
    table = pd.DataFrame(rows, ["fit", "predict", "both"]).T
    show("30,000 rows over 3,000", pd.concat([table, table.agg(["median", "max"])]), 1)
