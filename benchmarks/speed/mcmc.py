"""MCMC's effective draws a second, in turns with the R package MSGARCH.

The series are some of the held-out half of the markets, or else a CSV file's last column. Both
sides are judged by their worst parameter, and timed with their warm-up.
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks._common import seconds, show
from benchmarks._markets import single_series
from benchmarks._msgarch import fit_mcmc
from sk_covar import MarkovSwitchingGARCH

warnings.simplefilter("ignore")
series = {}
for path in map(Path, sys.argv[1:]):
    if path.is_dir():
        series |= dict(list(single_series(path, "held out").items())[2::5])
    else:
        series[path.stem] = pd.read_csv(path).iloc[:, -1]
MarkovSwitchingGARCH().fit(next(iter(series.values())).to_frame())
rows = {}
for name, y in series.items():
    for variance, distribution in [("garch", "normal"), ("gjr", "t")]:
        model = MarkovSwitchingGARCH(variance=variance, distribution=distribution, method="mcmc")
        ours = seconds(partial(model.fit, y.to_frame()))
        table = model._diagnostics(model._fit.names)
        theirs, their_draws = fit_mcmc(y, variance, distribution, 1)
        rows[name, variance, distribution] = {
            "seconds": ours,
            "draws": table["ess_bulk"].min(),
            "R-hat": table["r_hat"].max(),
            "R seconds": theirs,
            "R draws": their_draws,
            "ratio": table["ess_bulk"].min() / ours / (their_draws / theirs),
        }
show("Effective draws of the worst parameter; the ratio is a second", pd.DataFrame(rows).T, 2)
