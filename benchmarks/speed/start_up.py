"""A command's time with an empty numba cache and a full one; beside any other checkout."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks._common import seconds, show

COMMANDS = ["forecast", "forecast --model msgarch", "forecast --model cocaviar", "backtest"]


def times(command, checkout):
    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            subprocess.run,
            [sys.executable, "-m", "sk_covar", *command.split()],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": os.path.abspath(checkout)},
            capture_output=True,
            check=True,
        )
        cold, warm = seconds(run), seconds(run)
    return {"cold": cold, "warm": warm}


checkouts = dict(zip(("this", "other"), [Path(__file__).parents[2], *sys.argv[1:]], strict=False))
runs = [
    {"command": command, "checkout": name, **times(command, checkout)}
    for _ in range(3)
    for command in COMMANDS
    for name, checkout in checkouts.items()  # in turns, which cancels any drift of the machine
]
table = pd.DataFrame(runs).groupby(["command", "checkout"], sort=False).median().unstack()
show("Seconds from the shell; the median of three runs", table, 1)
