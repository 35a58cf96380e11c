"""The monitor's false alarms, its delay, and its verdict on historical simulation in 2007-2008."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from benchmarks._common import replicate, show
from benchmarks.inference._sizes import DF, simulate
from sk_covar import HistoricalSimulation
from sk_covar.datasets import load_indices
from sk_covar.diagnostics import monitor

DAYS, RUNS = 2500, 1000


def run(seed, level, tails):
    x, y, _, (var, es, covar, _) = simulate(np.random.default_rng(seed), DAYS, tails, level)
    others = {"VaR": {}, "ES": {"es": es}}
    alarms = {name: monitor(x, var, alpha=level, **more).alarm for name, more in others.items()}
    alarms["CoVaR"] = monitor(y, var, alpha=level, covar=covar, condition=x).alarm
    row = {f"false alarms %, {name}": 100 * (day is not None) for name, day in alarms.items()}
    for times, start in [(2, 0), (3, 0), (2, 1000)]:
        low = np.where(
            np.arange(DAYS) < start,
            1,
            stdtrit(DF[tails], times * level) / stdtrit(DF[tails], level),
        )
        day = monitor(x, low * var, alpha=level).alarm
        row[f"median delay, rate x {times} from day {start}"] = (
            DAYS if day is None else day
        ) - start
    return row


if __name__ == "__main__":
    table = {}
    for level in (0.05, 0.025, 0.01):
        for tails in DF:
            runs = pd.DataFrame(replicate(run, RUNS, level, tails))
            table[level, tails] = pd.concat(
                [runs.filter(like="false").mean(), runs.filter(like="delay").median()]
            )
    show(f"{DAYS} days, {RUNS} runs", table, 1)

    warnings.simplefilter("ignore")
    X, dates = load_indices()[:"2009"], {}
    for level in (0.05, 0.025, 0.01):
        forecasts = HistoricalSimulation(alpha=level).fit(X[:"2006"]).predict(X["2007":])
        for count in (1, 2):
            result = monitor(X["SP500"]["2007":], *forecasts.T.to_numpy()[:count], alpha=level)
            dates.setdefault(result.measure, {})[level] = str(result.alarm)[:10]
    show("First alarm for 250-day historical simulation of the S&P 500, watched from 2007", dates)
