"""Tables 4 and 7 of Dimitriadis and Hoga (2025) for JPM and BAC, beside the paper's values."""

import io
from functools import partial

import pandas as pd

from benchmarks._common import SAMPLE, seconds, show, yardstick
from sk_covar import DCCGARCH, GARCH, CoCAViaR
from sk_covar.model_selection import WalkForward, backtest

# VaR loss, its hits, CoVaR loss, its hits, zone and p-value of Table 4, then the losses, zone and
# p-value of Table 7. A dash is a cell that is illegible in the copy at hand, or the baseline's.
PAPER = """
JPM sav-diag       1.733 4.3 6.898  8.2 yellow 0.18 0.564 3.485 green  -
JPM sav-full-a     1.715 4.1 5.697 12.5 green  0.01 0.558 3.086 green  0.01
JPM sav-full       1.715 4.1 5.926 10.6 green  0.02 0.558 3.140 green  0.01
JPM as-pos         1.703 -   6.724  8.3 grey   -    -     3.370 -      -
JPM as-signs       1.692 4.1 6.004  6.7 grey   0.00 0.549 3.040 grey   0.00
JPM as-mixed       1.690 4.0 5.701  6.9 grey   0.00 0.547 2.918 grey   0.00
JPM dcc-n-chol     1.734 4.0 7.826 18.8 grey   0.01 0.566 3.968 green  0.00
JPM dcc-n-sym      1.743 3.7 7.196 17.2 green  0.03 0.569 3.619 green  0.00
JPM dcc-t-chol     1.741 4.1 8.290 21.4 -      -    0.567 4.242 -      -
JPM dcc-t-sym      1.752 3.8 7.695 20.8 red    0.00 0.571 3.893 red    0.00
JPM dcc-gjr-t-chol 1.706 3.9 8.762 19.2 grey   0.03 0.553 4.418 grey   0.00
JPM dcc-gjr-t-sym  1.711 3.8 8.136 17.7 grey   0.06 0.555 4.032 grey   0.01
BAC sav-diag       2.089 4.5 7.071  8.7 yellow 0.14 0.660 3.499 green  0.02
BAC sav-full-a     2.074 4.3 5.405  7.3 green  0.01 0.658 2.953 green  0.00
BAC sav-full       2.074 4.3 7.412  -   -      -    0.658 -     -      -
BAC as-pos         2.060 4.7 6.899  7.5 green  0.05 0.653 3.448 green  0.01
BAC as-signs       2.042 4.6 6.253  5.2 grey   0.00 0.647 3.219 grey   0.00
BAC as-mixed       2.044 4.2 6.176  7.5 grey   0.00 0.647 3.123 grey   0.00
BAC dcc-n-chol     -     4.5 8.655  -   yellow -    -     4.480 yellow -
BAC dcc-n-sym      2.081 4.5 9.213 19.5 yellow 0.33 0.660 4.835 yellow 0.43
BAC dcc-t-chol     2.087 4.8 8.815 17.2 -      -    0.662 4.631 -      -
BAC dcc-t-sym      2.087 4.9 9.595 17.7 yellow 0.83 0.662 5.092 yellow 0.95
BAC dcc-gjr-t-chol -     4.7 9.165 15.8 grey   0.00 0.649 4.623 grey   -
BAC dcc-gjr-t-sym  2.040 4.8 9.447 16.5 grey   0.00 0.649 4.858 grey   0.00
"""
COLUMNS = [
    "VaR",
    "VaR hits",
    "CoVaR",
    "CoVaR hits",
    "zone",
    "p",
    "VaR 0",
    "CoVaR 0",
    "zone 0",
    "p 0",
]
SPECS = ("sav-diag", "sav-full-a", "sav-full", "as-pos", "as-signs", "as-mixed")
DCC = {"n": ("garch", "normal"), "t": ("garch", "t"), "gjr-t": ("gjr", "t")}


def twelve_models(condition):
    pair = {"condition": condition, "target": "SP500"}
    models = {spec: CoCAViaR(spec=spec, **pair) for spec in SPECS}
    for name, (variance, distribution) in DCC.items():
        volatility = GARCH(variance=variance, distribution=distribution)
        for short, root in [("chol", "cholesky"), ("sym", "symmetric")]:
            models[f"dcc-{name}-{short}"] = DCCGARCH(
                volatility=volatility, distribution=distribution, root=root, **pair
            )
    return models


def tables(bank, found):
    result = backtest(twelve_models(bank), SAMPLE, cv=WalkForward(3000, 100))
    hits = 100 * result.summary()[["var_hit_rate", "covar_hit_rate"]]
    for number, homogeneity in [(4, 1), (7, 0)]:
        test = result.compare("dcc-t-chol", homogeneity=homogeneity)
        found[number, bank] = pd.DataFrame(
            {
                "VaR": 10 * test["tick_loss"],
                "VaR rank": test["tick_loss"].round(12).rank(method="min").astype(int),
                "VaR hits": hits["var_hit_rate"],
                "CoVaR": 1000 * test["covar_loss"],
                "CoVaR rank": test["covar_loss"].rank().astype(int),
                "CoVaR hits": hits["covar_hit_rate"],
                "zone": test["zone"],
                "p": test["p_value"],
            }
        )


if __name__ == "__main__":
    paper = pd.read_csv(io.StringIO(PAPER), sep=r"\s+", names=COLUMNS, na_values="-")
    found = {}
    backtest(twelve_models("JPM"), SAMPLE[:3001], cv=WalkForward(3000, 1))  # loads the kernels
    time = sum(seconds(partial(tables, bank, found)) / yardstick() for bank in ("JPM", "BAC"))
    for (number, bank), ours in sorted(found.items()):
        theirs = paper.loc[bank, COLUMNS[:6] if number == 4 else COLUMNS[6:]]
        theirs.columns = [name.removesuffix(" 0") for name in theirs]
        theirs["CoVaR rank"] = theirs["CoVaR"].rank()
        table = ours.join(theirs.add_prefix("paper "))
        order = [c for name in ours for c in (name, f"paper {name}") if c in table]
        show(f"Table {number}, {bank}: VaR loss x 10, CoVaR loss x 1000, hits in %", table[order])
    print(f"\nAll of it took {time:.0f} yardsticks on one core.")
