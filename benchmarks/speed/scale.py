"""500 simulated firms over 5,000 days: CoCAViaR refitted every 250 days, by three back ends."""

import threading
import time

import joblib
import pandas as pd
import psutil
from dask.distributed import Client

from benchmarks._common import show
from sk_covar import CoCAViaR
from sk_covar.datasets import make_ccc_garch
from sk_covar.model_selection import WalkForward, backtest


def measured(run):
    """Return a run's digest, its time, and the peak memory of this process and its workers."""
    peak, done, process = [0], threading.Event(), psutil.Process()

    def watch():
        while not done.wait(0.5):
            peak.append(sum(p.memory_info().rss for p in [process, *process.children(True)]))

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    result = run()
    elapsed = time.perf_counter() - start
    done.set()
    digest = joblib.hash(pd.concat(result.forecasts).to_numpy())
    return {"seconds": elapsed, "peak MB": max(peak) / 1e6, "digest": digest}


if __name__ == "__main__":
    X = make_ccc_garch(5000, n_targets=500, marginal="t", df=6, rho=0.5).returns
    models = {firm: CoCAViaR(condition=firm, target="condition") for firm in X.columns[1:]}

    def run(n_jobs, count=500):
        return backtest(
            dict(list(models.items())[:count]), X, cv=WalkForward(3000, 250), n_jobs=n_jobs
        )

    run(1, 1)
    rows = {"serial": measured(lambda: run(1)), "joblib, 2 new workers": measured(lambda: run(2))}
    rows["joblib, 2 running workers"] = measured(lambda: run(2))
    rows["serial again"] = measured(lambda: run(1))
    joblib.externals.loky.get_reusable_executor().shutdown()
    cluster = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(**cluster), joblib.parallel_config("dask"):
        run(-1, 8)
        rows["Dask, 2 running workers"] = measured(lambda: run(-1))
    table = pd.DataFrame.from_dict(rows, orient="index")
    serial = table.loc[["serial", "serial again"], "seconds"].mean()
    show("4,000 fits", table.assign(speedup=serial / table["seconds"]), 2)
