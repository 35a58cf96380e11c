"""The time of the two-step systemic models, on one core."""

import resource
import warnings
from functools import partial

import pandas as pd

from benchmarks._common import STOCKS, WINDOW, seconds, show, yardstick, yardsticks
from sk_covar import MESEVT, GARCHCoVaR
from sk_covar.datasets import make_ccc_garch
from sk_covar.model_selection import WalkForward, backtest

FIRMS = ["JPM", "BAC", "GE", "XOM", "CVX", "MSFT", "WMT", "KO"]

warnings.simplefilter("ignore")
rows = {}
for model in (MESEVT(), GARCHCoVaR()):
    times = [
        yardsticks(partial(model.fit, WINDOW[[stock, "SP500"]])) for stock in WINDOW.columns[:-1]
    ]
    rows[type(model).__name__] = pd.Series(times).agg(["median", "max"])
show("A bivariate fit on 3,000 rows, in yardsticks, over 20 stocks", rows, 2)

panel = STOCKS.loc["2001":"2021", FIRMS].assign(system=lambda frame: frame.mean(axis=1))
options = {"cv": WalkForward(1010, 1), "level": 0.95, "interval_method": "asymptotic"}
model, total = MESEVT(condition="system", target=FIRMS), 0
for first in range(0, len(panel) - 1010, 50):  # in pieces, each timed beside the yardstick
    total += seconds(partial(backtest, model, panel[first : first + 1060], **options)) / yardstick()
print(f"\nHoga's design, {len(panel) - 1010} daily refits of nine filters: {total:.0f} yardsticks")

rows = {}
for count in (50, 500):
    X = make_ccc_garch(3000, n_targets=count, marginal="t", df=5, rho=0.6).returns
    model = MESEVT(target=list(range(1, count + 1)))
    rows[count] = {
        "fit, yardsticks": yardsticks(partial(model.fit, X), 3),
        "with bootstrap intervals": yardsticks(
            lambda m=model, X=X: m.fit(X).predict_interval(X), 2
        ),
        "the process's peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
show("MESEVT on 3,000 rows, by number of targets", rows, 2)
