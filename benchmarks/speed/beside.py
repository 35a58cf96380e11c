"""Warm fits beside those of another checkout, whose folder is the argument."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._common import show

PAIR = "condition='JPM', target='SP500'"
MODELS = [
    f"CoCAViaR({PAIR})",
    f"CoCAViaR({PAIR}, spec='as-mixed')",
    f"CoVaREVT({PAIR})",
    f"DCCGARCH({PAIR})",
    "GARCH(target='SP500')",
    "GARCH(target='SP500', variance='gjr', distribution='skew-t')",
    "GARCH(target='SP500', variance='egarch', distribution='t')",
    "FZGAS(target='SP500')",
    "FZGAS(target='SP500', spec='garch')",
    "FZGAS(target='SP500', spec='two-factor')",
    "MarkovSwitchingGARCH(target='SP500')",
    "MarkovSwitchingGARCH(target='SP500', variance='gjr', distribution='t')",
    "MarkovSwitchingGARCH(target='SP500', variance='egarch', n_regimes=3)",
]
# It imports the package of the folder that it runs in, and times each fit that it is asked for.
SERVER = """
import sys, time, warnings, sk_covar
warnings.simplefilter("ignore")
X = sk_covar.datasets.load_us_stocks().loc["2000-01-04":][:3000]
for line in sys.stdin:
    model, start = eval("sk_covar." + line), time.perf_counter()
    model.fit(X)
    print(time.perf_counter() - start, -model.score(X), flush=True)
"""


def ask(server, model):
    print(model, file=server.stdin, flush=True)
    return [float(word) for word in server.stdout.readline().split()]


def turns(servers, model, seconds=1):
    """The two take turns, which cancels any drift of the machine."""
    warm = [[ask(server, model) for server in servers] for _ in range(2)][1]
    repeats = max(round(seconds / warm[0][0] / 2), 3)
    return [[ask(server, model) for server in servers] for _ in range(repeats)]


def one_round():
    """A process may be a tenth slower than the next by chance, so each round has new ones."""
    command = [sys.executable, "-c", SERVER]
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(command, cwd=Path(__file__).parents[2], **options) as ours,
        subprocess.Popen(command, cwd=sys.argv[1], **options) as other,
    ):
        return {model: turns([ours, other], model) for model in MODELS}


rounds, rows = [one_round() for _ in range(7)], {}
for model in MODELS:
    runs = np.concatenate([found[model] for found in rounds])
    times, losses = runs[..., 0], runs[0, :, 1]
    rows[model] = {
        "ms": 1000 * np.median(times[:, 0]),
        "other's ms": 1000 * np.median(times[:, 1]),
        "ratio": np.median(times[:, 0] / times[:, 1]),
        "loss": losses[0],
        "other's loss": losses[1],
    }
show("Fits on 3,000 days; medians over seven pairs of processes", pd.DataFrame(rows).T, 4)
