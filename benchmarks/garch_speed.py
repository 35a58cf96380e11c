"""GARCH's time beside scivol's (``pip install scivol``), and its likelihood beside arch's."""

import warnings
from functools import partial

import pandas as pd
import scivol
from arch import arch_model
from common import WINDOW, seconds, show, yardstick

from sk_covar import GARCH

VARIANCES = {
    "arch": {"vol": "ARCH"},
    "garch": {},
    "gjr": {"o": 1},
    "egarch": {"vol": "EGARCH", "o": 1},
    "tgarch": {"o": 1, "power": 1.0},
}
DISTRIBUTIONS = {"normal": "normal", "t": "t", "ged": "ged", "skew-t": "skewt"}

unit, rows = yardstick(), {}
for series in WINDOW:
    y = WINDOW[[series]].to_numpy()
    ours = seconds(lambda y=y: GARCH().fit(y), 51)
    theirs = seconds(lambda y=y: (scivol.GARCH(1, 1) + scivol.Normal()).fit(y[:, 0]), 51)
    rows[series] = {
        "yardsticks": ours / unit,
        "scivol yardsticks": theirs / unit,
        "ratio": ours / theirs,
    }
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
        time = seconds(partial(model.fit, WINDOW[["SP500"]]))
        rows[variance, distribution] = {
            "yardsticks": time / unit,
            "lowest": min(gains),
            "highest": max(gains),
        }
show("Time on the S&P 500; log-likelihood minus arch's over 21 series", pd.DataFrame(rows).T, 5)
