"""Simulated firms over 5,000 days, refitted every 250 days, on each back end."""

import subprocess
import sys
import time
import warnings

import joblib
import pandas as pd
from dask.distributed import Client

from benchmarks._common import show
from sk_covar import CoCAViaR, MarkovSwitchingGARCH
from sk_covar.datasets import make_ccc_garch
from sk_covar.model_selection import WalkForward, backtest

WATCH = """
import psutil, time
parent = psutil.Process().parent()
while True:
    family = [parent, *parent.children(True)]
    print(sum(p.memory_info().rss for p in family if p.is_running()), flush=True)
    time.sleep(0.5)
"""


def measured(run):
    """Return a run's digest, its time, and the peak memory of this process and its workers."""
    watcher = subprocess.Popen([sys.executable, "-c", WATCH], stdout=subprocess.PIPE, text=True)
    watcher.stdout.readline()
    start = time.perf_counter()
    result = run()
    elapsed = time.perf_counter() - start
    watcher.kill()
    peak = map(int, watcher.communicate()[0].split())
    digest = joblib.hash(pd.concat(result.forecasts).to_numpy())
    return {"seconds": elapsed, "peak MB": max(peak) / 1e6, "digest": digest}


def compared(title, models, X, client):
    def run(n_jobs, count=None):
        some = dict(list(models.items())[:count])
        return backtest(some, X, cv=WalkForward(3000, 250), n_jobs=n_jobs)

    run(1, 1)
    rows = {"serial": measured(lambda: run(1))}
    if client:
        with joblib.parallel_config("dask"):
            run(-1, 8)
            rows["Dask, 2 running workers"] = measured(lambda: run(-1))
    else:
        with joblib.parallel_config("threading"):
            rows["2 threads"] = measured(lambda: run(2))
        with joblib.parallel_config("loky"):
            rows["loky, 2 new workers"] = measured(lambda: run(2))
            rows["loky, 2 running workers"] = measured(lambda: run(2))
        joblib.externals.loky.get_reusable_executor().shutdown()
    rows["serial again"] = measured(lambda: run(1))
    table = pd.DataFrame.from_dict(rows, orient="index")
    serial = table.loc[["serial", "serial again"], "seconds"].mean()
    show(title, table.assign(speedup=serial / table["seconds"]), 2)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    X = make_ccc_garch(5000, n_targets=500, marginal="t", df=6, rho=0.5).returns
    firms = X.columns[1:]
    jobs = {
        "CoCAViaR, 4,000 fits": {f: CoCAViaR(condition=f, target="condition") for f in firms},
        "Markov-switching, 400 fits": {f: MarkovSwitchingGARCH(target=f) for f in firms[:50]},
    }
    for title, models in jobs.items():
        compared(title, models, X, None)
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        for title, models in jobs.items():
            compared(title, models, X, client)
