"""Forked workers, in a fresh process, since the test runner has threads of its own."""

import subprocess
import sys

import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sk_covar import GARCH, CoVaREVT, ForecastAverage, RegressorVaR
from sk_covar._core.wrappers import is_own

SCRIPT = """
import multiprocessing, os, threading, time, joblib, pytest
from sk_covar import GARCH, HistoricalSimulation
from sk_covar._utils.parallel import _can_fork, spread
from sk_covar.datasets import load_indices
from sk_covar.model_selection import WalkForward, backtest

X, models = load_indices(), {"a": GARCH(target="SP500"), "b": HistoricalSimulation(target=1)}
one, two = (backtest(models, X, cv=WalkForward(3000, 100), n_jobs=n) for n in (1, 2))
assert all(one.forecasts[name].equals(two.forecasts[name]) for name in models)

lock = threading.Lock()  # only a fork can hand over what cannot be pickled
found = list(spread(lambda k, _: (k, os.getpid()), [(k, lock) for k in range(9)], 2, own=True))
assert [k for k, _ in found] == list(range(9)) and os.getpid() not in dict(found).values()

with pytest.raises(ZeroDivisionError):  # an error does not wait for the other tasks
    list(spread(lambda k: time.sleep(600 / k), [(0,), (1,), (1,)], 2, own=True))
assert not multiprocessing.active_children() and _can_fork()

with joblib.parallel_config("loky"):
    assert not _can_fork()
threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
assert not _can_fork()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_forked_workers_give_the_same_numbers_and_are_used_only_where_safe():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, timeout=200)
    assert (done.returncode, done.stderr.decode()) == (0, "")


def test_only_models_that_run_no_foreign_code_are_our_own():
    assert is_own(CoVaREVT(volatility=GARCH()))
    assert is_own(ForecastAverage(estimators=[("a", GARCH())]))
    assert not is_own(RegressorVaR())
    assert not is_own(ForecastAverage(estimators=[("a", GARCH()), ("b", RegressorVaR())]))
    assert not is_own(make_pipeline(FunctionTransformer(), GARCH()))
