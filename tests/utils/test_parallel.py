"""Work on joblib's workers."""

import os
import signal
import subprocess
import sys
import time

import joblib
import psutil
import pytest
import sklearn

from sk_covar._utils.parallel import spread


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_results_come_in_order_under_scikit_learns_configuration(backend):
    def work(k):
        return k, sklearn.get_config()["working_memory"]

    with joblib.parallel_config(backend), sklearn.config_context(working_memory=7):
        assert list(spread(work, [(k,) for k in range(9)], 2)) == [(k, 7) for k in range(9)]


def test_a_back_end_that_cannot_stream_serves_too():
    with joblib.parallel_config("multiprocessing"):
        assert list(spread(abs, [(-2,), (3,)], 1)) == [2, 3]


@pytest.fixture
def busy(tmp_path):
    """A long backtest on the command line, and its two workers once they have begun."""
    flags = "backtest --target SP500 --model fzgas:spec=two-factor --test-size 1 --jobs 2"
    command = [sys.executable, "-m", "sk_covar", *flags.split()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        workers = []
        while len(workers) < 2 and process.poll() is None:
            time.sleep(0.1)
            children = psutil.Process(process.pid).children()
            workers = [child for child in children if child.cpu_times().user > 1]
        yield process, workers
        process.kill()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")
class TestSignals:
    def test_a_terminated_command_takes_its_workers_with_it(self, busy):
        process, workers = busy
        process.send_signal(signal.SIGTERM)
        assert process.communicate(timeout=60)[1].splitlines()[1:] == [
            "sk-covar: error: interrupted"
        ]
        assert psutil.wait_procs(workers, timeout=10)[1] == []

    def test_a_killed_worker_is_one_line_of_error(self, busy):
        process, workers = busy
        workers[0].kill()
        _note, line = process.communicate(timeout=60)[1].splitlines()
        assert (process.returncode, "a worker was killed" in line) == (1, True)
        assert psutil.wait_procs(workers, timeout=10)[1] == []
