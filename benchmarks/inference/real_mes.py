"""How far MESEVT overstates the MES on real returns; the argument is the markets' folder.

Each firm is forecast given its market, from the previous 2,000 days. The days of distress are those
on which the market's loss is the largest multiple of its VaR, and there are as many as the level
says. On those days, the sum of the forecasts is divided by the sum of the firms' losses.
"""

import sys
import warnings

import pandas as pd
from joblib import Parallel, delayed

from benchmarks._common import show
from benchmarks._markets import NEW_SYSTEMS, SYSTEMS, markets, new_markets
from sk_covar import MESEVT
from sk_covar.model_selection import WalkForward, backtest

LEVELS, WINDOW, REFIT = (0.05, 0.01, 0.001), 2000, 250


def days_of_distress(market, X, level):
    warnings.simplefilter("ignore")
    model, cv = MESEVT(distress=level), WalkForward(WINDOW, REFIT)
    found = backtest({"model": model}, X, cv=cv, on_error="raise").forecasts["model"]
    system, firm = (-X[name][WINDOW:] for name in X)
    days = (system / found["VaR"]).nlargest(round(level * len(found))).index
    table = pd.DataFrame({"forecast": found["MES"][days], "loss": firm[days], "date": days})
    return table.assign(market=market, level=level)


if __name__ == "__main__":
    panels = markets(sys.argv[1]) | new_markets(sys.argv[1])
    jobs = [
        delayed(days_of_distress)(market, X, level)
        for market, system in (SYSTEMS | NEW_SYSTEMS).items()
        for firm in panels[market].columns.drop([system, "SPF"], errors="ignore")
        if len(X := panels[market][[system, firm]].dropna()) >= WINDOW + 1 / min(LEVELS)
        for level in LEVELS
    ]
    by = pd.concat(Parallel(-1)(jobs)).groupby(["market", "level"])
    ratios = (by["forecast"].sum() / by["loss"].sum()).unstack()
    show(f"Forecast over realised loss, {len(jobs) // len(LEVELS)} firms", ratios, 2)
    show("Days of distress", by["date"].nunique().unstack(), 0)
