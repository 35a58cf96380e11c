"""Tables 7, 8 and 9 of Patton, Ziegel and Chen (2017) for the S&P 500, beside the paper's."""

import numpy as np
import pandas as pd

from benchmarks._common import STOCKS, show
from sk_covar import FZGAS, GARCH, HistoricalSimulation, MarkovSwitchingGARCH
from sk_covar.diagnostics import diebold_mariano
from sk_covar.metrics import fz0_loss
from sk_covar.model_selection import WalkForward, backtest

X = STOCKS.loc[:"2016", ["SP500"]]

# In this library's signs: a, b, w, a_v and the GAS gamma are minus the paper's.
TABLE_7 = {
    "two-factor": ([0.046, 0.977, -0.001, 0.007, 0.069, 0.973, -0.001, 0.011], 0.747),
    "one-factor": ([0.990, 0.010, 1.490, 2.089], 0.750),
    "garch": ([0.908, 0.030, 2.659, 3.761], 0.762),
    "hybrid": ([0.968, 0.011, 0.018, 2.443, 3.389], 0.745),
}
# Each model with the paper's loss and its DQ and DES p-values.
TABLE_8 = {
    "RW-125": (HistoricalSimulation(window=125), 0.914, 0.021, 0.029),
    "RW-250": (HistoricalSimulation(window=250), 0.959, 0.001, 0.043),
    "RW-500": (HistoricalSimulation(window=500), 1.023, 0.001, 0.012),
    "G-N": (GARCH(mean="arma"), 0.876, 0.031, 0.001),
    "G-Skt": (GARCH(mean="arma", distribution="skew-t"), 0.866, 0.003, 0.003),
    "G-EDF": (GARCH(mean="arma", tail="empirical"), 0.862, 0.003, 0.014),
    "FZ-2F": (FZGAS(spec="two-factor"), 0.856, 0.000, 0.061),
    "FZ-1F": (FZGAS(), 0.853, 0.242, 0.313),
    "G-FZ": (FZGAS(spec="garch"), 0.862, 0.005, 0.018),
    "Hybrid": (FZGAS(spec="hybrid"), 0.869, 0.001, 0.010),
}
# The upper triangle, row by row.
TABLE_9 = """
-2.580 -4.260 2.109 2.693 2.900 2.978 3.978 3.020 2.967 -4.015 3.098 3.549 3.730 3.799 4.701
3.921 4.110 4.401 4.783 4.937 5.168 5.893 5.125 5.450 3.670 3.068 1.553 2.248 2.818 0.685 2.103
0.889 1.475 1.232 -0.403 0.599 1.157 0.024 -0.769 0.582 -0.555 -0.580 -1.266 -1.978 -0.914
"""

for spec, (params, loss) in TABLE_7.items():
    model = FZGAS(spec=spec).fit(X)
    table = pd.DataFrame({"ours": model.params_, "std error": model.std_errors_, "paper": params})
    table.loc["loss"] = [-model.score(X), np.nan, loss]
    show(f"Table 7, {spec}, 1990-2016", table.T)

models = {name: row[0] for name, row in TABLE_8.items()}
models["MS-N"], models["MS-GJR-Skt"] = (
    MarkovSwitchingGARCH(),
    MarkovSwitchingGARCH(variance="gjr", distribution="skew-t"),
)
models["GJR-Skt"] = GARCH(variance="gjr", distribution="skew-t")
result = backtest(models, X, cv=WalkForward(len(X[:"1999"]), len(X)))
paper = pd.DataFrame(
    {k: v[1:] for k, v in TABLE_8.items()}, ["paper loss", "paper DQ", "paper DES"]
)
table = result.summary()[["fz0_loss", "dq_p", "des_p"]].join(paper.T)
show(
    "Table 8, estimated on 1990-1999, tested on 2000-2016",
    table.assign(gap=table["fz0_loss"] - table["paper loss"]),
)

names, returns = list(TABLE_8), X.loc["2000":, "SP500"]
losses = [fz0_loss(returns, *result.forecasts[name].T.to_numpy(), average=False) for name in names]
ours = np.array([[diebold_mariano(row, column).statistic for column in losses] for row in losses])
theirs, upper = np.zeros((10, 10)), np.triu_indices(10, 1)
theirs[upper] = np.array(TABLE_9.split(), float)
show("Table 9, row minus column: ours", pd.DataFrame(ours, names, names), 2)
show(
    "Table 9: the paper's upper triangle, mirrored",
    pd.DataFrame(theirs - theirs.T, names, names),
    2,
)
print(f"same sign in {np.sum(ours[upper] * theirs[upper] > 0)} of 45 pairs")
