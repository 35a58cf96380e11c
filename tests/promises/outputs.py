"""Run every command on simulated firms, and read the columns of what it writes.

Run it as ``python outputs.py COLUMNS LOG`` under a release, to record it for test_outputs.py.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from sk_covar.cli import main
from sk_covar.datasets import make_ccc_garch

PAIR = "prices.csv --target A --condition INDEX"
COMMANDS = [
    "preview prices.csv",
    "backtest prices.csv --target A --model garch --model historical --test-size 300",
    f"backtest {PAIR} --model covar-evt --model dcc --test-size 300",
    "forecast prices.csv --target A --csv --end 2019-06-28 --log log.csv",
    f"forecast {PAIR} --csv --end 2019-06-28 --log log.csv",
    "forecast prices.csv --target INDEX --condition all --csv",
    "validate desk.csv --target PnL --var VaR --es ES --alpha 0.025",
    "panel prices.csv --system INDEX --market-values values.csv --debt debt.csv --schedule YE",
]


def write_inputs():
    returns = 10 * make_ccc_garch(1300, n_targets=2, marginal="t", df=6, rho=0.6).returns
    returns.index, returns.columns = pd.bdate_range("2015", periods=1300), ["INDEX", "A", "B"]
    prices = 100 * np.exp(returns.cumsum() / 100)
    prices.to_csv("prices.csv")
    prices[["A", "B"]].to_csv("values.csv")
    pd.DataFrame(2000.0, prices.index[::60], ["A", "B"]).to_csv("debt.csv")
    size = returns["A"].ewm(alpha=0.06).std().shift()
    pd.DataFrame({"PnL": returns["A"], "VaR": 2 * size, "ES": 2.6 * size})[50:].to_csv("desk.csv")


def columns_of(command):
    """Run a command in the current folder; give the header of each table that it writes."""
    shutil.rmtree("out", ignore_errors=True)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(command.split()) == 0
    texts = {path.name: path.read_text("utf-8") for path in sorted(Path("out").glob("*.csv"))}
    texts |= {"printed": printed.getvalue()} if "--csv" in command else {}
    return {name: text.partition("\n")[0] for name, text in texts.items()}


if __name__ == "__main__":
    columns, log = (Path(name).absolute() for name in sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        columns.write_text(json.dumps({c: columns_of(c) for c in COMMANDS}, indent=1) + "\n")
        shutil.copy("log.csv", log)
