"""The time of the two-step systemic models, on one core."""

import resource
import time
import warnings
from functools import partial

import pandas as pd
from common import STOCKS, WINDOW, seconds, show, yardstick

from sk_covar import MESEVT, GARCHCoVaR
from sk_covar.datasets import make_ccc_garch
from sk_covar.model_selection import WalkForward, backtest

FIRMS = ["JPM", "BAC", "GE", "XOM", "CVX", "MSFT", "WMT", "KO"]

warnings.simplefilter("ignore")
unit, rows = yardstick(), {}
for model in (MESEVT(), GARCHCoVaR()):
    times = [seconds(partial(model.fit, WINDOW[[stock, "SP500"]])) for stock in WINDOW.columns[:-1]]
    rows[type(model).__name__] = (pd.Series(times) / unit).agg(["median", "max"])
    rows[type(model).__name__]["JPM"] = times[WINDOW.columns.get_loc("JPM")] / unit
show("A bivariate fit on 3,000 rows, in yardsticks, over 20 stocks", rows, 2)

panel = STOCKS.loc["2001":"2021", FIRMS].assign(system=lambda frame: frame.mean(axis=1))
model, start = MESEVT(condition="system", target=FIRMS), time.perf_counter()
result = backtest(
    {"mes": model}, panel, cv=WalkForward(1010, 1), level=0.95, interval_method="asymptotic"
)
elapsed = time.perf_counter() - start
print(f"\nHoga's design, {len(result.forecasts['mes'])} daily refits of nine filters: ", end="")
print(f"{elapsed:.0f} s, {elapsed / unit:.0f} yardsticks, {len(result.failures)} failures")

rows = {}
for count in (50, 500):
    X = make_ccc_garch(3000, n_targets=count, marginal="t", df=5, rho=0.6).returns
    model = MESEVT(target=list(range(1, count + 1)))
    rows[count] = {
        "fit, s": seconds(partial(model.fit, X), 3),
        "fit and bootstrap intervals, s": seconds(
            lambda m=model, X=X: m.fit(X).predict_interval(X), 1
        ),
        "the process's peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
show("MESEVT on 3,000 rows, by number of targets", rows, 2)
