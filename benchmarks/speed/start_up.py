"""A command's time with an empty numba cache, and with a full one."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import pandas as pd

from benchmarks._common import seconds, show

COMMANDS = ["forecast", "forecast --model msgarch", "forecast --model cocaviar", "backtest"]


def times(command):
    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            subprocess.run,
            [sys.executable, "-m", "sk_covar", *command.split()],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": folder},
            capture_output=True,
            check=True,
        )
        cold, warm = seconds(run), (seconds(run) + seconds(run)) / 2
    return {"cold": cold, "warm": warm, "ratio": cold / warm}


rows = {command: pd.DataFrame([times(command) for _ in range(3)]).median() for command in COMMANDS}
show("Seconds from the shell; the median of three runs", pd.DataFrame(rows).T, 1)
