"""GARCH's time beside scivol's (``pip install scivol``), and its likelihood beside arch's."""

import warnings
from functools import partial

import pandas as pd
import scivol
from arch import arch_model

from benchmarks._common import WINDOW, seconds, show, yardsticks
from sk_covar import GARCH

VARIANCES = {
    "arch": {"vol": "ARCH"},
    "garch": {},
    "gjr": {"o": 1},
    "egarch": {"vol": "EGARCH", "o": 1},
    "tgarch": {"o": 1, "power": 1.0},
}
DISTRIBUTIONS = {"normal": "normal", "t": "t", "ged": "ged", "skew-t": "skewt"}

rows = {}
for series in WINDOW:
    y = WINDOW[[series]].to_numpy()
    ours = partial(lambda y: GARCH().fit(y), y)
    theirs = partial(lambda y: (scivol.GARCH(1, 1) + scivol.Normal()).fit(y), y[:, 0])
    ratio = yardsticks(ours, 31, partial(seconds, theirs))
    rows[series] = {"yardsticks": yardsticks(ours), "time over scivol's": ratio}
table = pd.DataFrame(rows).T
show("GARCH() on an array of 3,000 rows", pd.concat([table, table.agg(["median", "max"])]))

warnings.simplefilter("ignore")
rows = {}
for variance, options in VARIANCES.items():
    for distribution, dist in DISTRIBUTIONS.items():
        model = GARCH(variance=variance, distribution=distribution)
        gains = [
            model.fit(WINDOW[[series]]).log_likelihood_
            - arch_model(WINDOW[series], mean="Zero", dist=dist, **options)
            .fit(disp="off")
            .loglikelihood
            for series in WINDOW
        ]
        time = yardsticks(partial(model.fit, WINDOW[["SP500"]]))
        rows[variance, distribution] = {
            "yardsticks": time,
            "lowest": min(gains),
            "highest": max(gains),
        }
show("Time on the S&P 500; log-likelihood minus arch's over 21 series", pd.DataFrame(rows).T, 5)
