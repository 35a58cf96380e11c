"""The time to read 500 firms over 5,000 days, wide and long, over that of pandas.read_csv."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._common import seconds, show, yardsticks
from sk_covar.io import read_returns

if __name__ == "__main__":
    dates, firms = pd.bdate_range("2000", periods=5000, name="Date"), [f"F{k}" for k in range(500)]
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (5000, 500)), dates, firms)
    prices = (100 * np.exp(returns.cumsum())).round(2)
    crsp = returns.round(6).rename_axis(columns="TICKER").T.stack().rename("RET").reset_index()
    files = {
        "wide prices": (prices, {}),
        "wide returns": (returns.round(6), {}),
        "wide, decimal commas": (prices, {"sep": ";", "decimal": ","}),
        "long prices": (prices.rename_axis(columns="Ticker").stack().rename("Close"), {}),
        "long returns with codes": (
            crsp.set_axis(pd.Index(10_000 + crsp.index // 5000, name="PERMNO")),
            {},
        ),
    }
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (table, options) in files.items():
            table.to_csv(path := Path(folder, "panel.csv"), **options)
            plain = partial(seconds, partial(pd.read_csv, path, **options))
            rows[name] = {
                "ratio": yardsticks(partial(read_returns, path), 3, plain),
                "pandas, s": plain(),
            }
    show("read_returns over read_csv", pd.DataFrame(rows).T, 2)
