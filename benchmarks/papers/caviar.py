"""Table 1 of Engle and Manganelli (2004): the summed tick loss on their first 2,892 rows."""

import sys

import pandas as pd

from benchmarks._common import show
from benchmarks._markets import read
from sk_covar import CAViaR

SPECS = ("sav", "as", "indirect-garch")
PAPER = {
    (0.01, "GM"): (172.04, 169.22, 170.99),
    (0.01, "IBM"): (182.32, 179.40, 183.43),
    (0.01, "SP500"): (109.68, 105.82, 108.34),
    (0.05, "GM"): (550.83, 548.31, 552.12),
    (0.05, "IBM"): (522.43, 515.58, 524.79),
    (0.05, "SP500"): (306.68, 300.82, 305.93),
}

if __name__ == "__main__":
    X, rows = read(sys.argv[1], "engle_manganelli_returns")[:2892], {}
    for (alpha, series), losses in PAPER.items():
        for spec, paper in zip(SPECS, losses, strict=True):
            row = rows[alpha, series, spec] = {"paper": paper}
            for init in ("omega", "quantile"):
                model = CAViaR(target=series, spec=spec, alpha=alpha, init=init).fit(X)
                row[init] = -model.score(X) * len(X)
                row[f"{init}, % above"] = 100 * (row[init] / paper - 1)
    show("Summed tick loss, by init", pd.DataFrame(rows).T, 2)
