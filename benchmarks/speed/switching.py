"""Markov-switching GARCH's time and likelihood, in turns with the R package MSGARCH.

The series are the held-out half of the markets. Neither side works out standard errors. Names of
recursions after the folder leave out the others.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

from benchmarks._common import seconds, show, yardstick
from benchmarks._markets import single_series
from benchmarks._msgarch import fit_ml
from sk_covar import MarkovSwitchingGARCH

SPECS = [("garch", "normal"), ("gjr", "t"), ("tgarch", "ged"), ("egarch", "normal")]

warnings.simplefilter("ignore")
rows = {}
for variance, distribution in [spec for spec in SPECS if spec[0] in (sys.argv[2:] or spec)]:
    model = MarkovSwitchingGARCH(variance=variance, distribution=distribution)
    for name, y in single_series(sys.argv[1], "held out").items():
        fit = partial(model.fit, y.to_frame())
        before = min(seconds(fit), seconds(fit))
        theirs, value = fit_ml(y, variance, distribution)
        ours = (before + min(seconds(fit), seconds(fit))) / 2
        rows[f"{variance}, {distribution}", name] = {
            "yardsticks": ours / yardstick(),
            "R seconds": theirs,
            "times faster": theirs / ours,
            "gain": model.log_likelihood_ - value,
            "mass at zero": model._zeros,
        }
table = pd.DataFrame(rows).T
show("Two regimes, 3,000 rows; the gain is in log-likelihood", table, 2)
by = table.groupby(level=0, sort=False)
summary = {
    "yardsticks": by["yardsticks"].median(),
    "times faster": by["times faster"].agg(lambda ratios: np.exp(np.log(ratios).mean())),
    "least": by["times faster"].min(),
    "lowest gain": by["gain"].min(),
    "0.05 below": by["gain"].agg(lambda gains: (gains < -0.05).sum()),
    "2 above": by["gain"].agg(lambda gains: (gains > 2).sum()),
    "R failed": by["gain"].agg(lambda gains: gains.isna().sum()),
}
show("By model; the speed-up is a geometric mean", summary, 2)
