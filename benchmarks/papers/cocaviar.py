"""Tables 4 and 7 of Dimitriadis and Hoga (2025), from a folder of markets, beside the paper's."""

import io
import sys
import warnings
from functools import partial

import pandas as pd

from benchmarks._common import seconds, show, yardstick
from benchmarks._markets import read
from sk_covar import DCCGARCH, GARCH, CoCAViaR
from sk_covar.model_selection import WalkForward, backtest

# VaR loss, its hits, CoVaR loss, its hits, zone and p-value of Table 4, then the losses, zone and
# p-value of Table 7. A dash is a cell that is illegible in the copy at hand, or the baseline's;
# so is a missing row. Table 7 was taken down for JPM and BAC only.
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
C   sav-full-a     2.143 4.8 6.286  4.1 yellow 0.22
C   sav-full       2.143 4.8 6.230  5.0 yellow 0.13
C   as-pos         2.143 5.8 7.366  4.8 yellow 0.64
C   as-signs       2.098
C   as-mixed       2.109 4.9 -      5.0 green  0.05
C   dcc-n-chol     2.138 5.0 7.793 11.0 green  0.05
C   dcc-n-sym      2.140 4.9 7.632  9.6 yellow 0.29
C   dcc-t-chol     2.143 5.1 7.981 11.6
C   dcc-t-sym      2.146 5.1 7.963 10.9 yellow 0.45
C   dcc-gjr-t-chol 2.105 5.0 8.194 11.0 grey   0.04
C   dcc-gjr-t-sym  2.107 5.0 8.422  8.6 grey   0.03
GS  sav-diag       1.870 4.9 7.382  6.5 grey   0.01
GS  sav-full-a     1.852 4.7 5.857  9.2 green  0.04
GS  sav-full       1.852 4.7 6.355 10.1
GS  as-signs       1.832 5.0 6.453  4.0
GS  as-mixed       1.832 4.7 5.971  4.2 grey   0.02
GS  dcc-n-chol     1.895 4.3 7.696 13.0 green  0.00
GS  dcc-n-sym      1.891 4.3 7.607 10.0 yellow 0.16
GS  dcc-t-chol     1.896 4.6 8.245 12.0
GS  dcc-t-sym      1.892 4.6 8.144  9.4 yellow 0.14
GS  dcc-gjr-t-chol 1.862 4.2 8.721 13.1 grey   0.01
GS  dcc-gjr-t-sym  -     4.1 8.803 11.7 grey   0.02
SPF sav-diag       1.407 4.1 5.910 10.5 green  0.03
SPF sav-full-a     1.409 4.2 4.910  9.3 green  0.01
SPF sav-full       1.409 4.2 8.832 10.3 yellow 0.68
SPF as-mixed       1.379 4.5 5.025  5.3 grey   0.00
SPF dcc-n-chol     1.399 4.4 7.884 20.5 grey   0.00
SPF dcc-n-sym      1.400 4.5 7.306 16.7 grey   0.00
SPF dcc-t-chol     1.405 4.5 8.175 21.1
SPF dcc-t-sym      1.406 4.5 7.829 18.3 yellow 0.25
SPF dcc-gjr-t-chol 1.365 4.8 8.388 17.4 grey   0.00
SPF dcc-gjr-t-sym  1.369 4.3 7.621 14.5 grey   0.00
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


def tables(X, bank, found):
    result = backtest(twelve_models(bank), X, cv=WalkForward(3000, 100))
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
    warnings.simplefilter("ignore")
    X, found = read(sys.argv[1], "us_banks_returns")["2000-01-04":"2021-12-31"], {}
    banks = paper.index.unique(0)
    backtest(twelve_models("JPM"), X[:3001], cv=WalkForward(3000, 1))  # loads the kernels
    time = sum(seconds(partial(tables, X, bank, found)) / yardstick() for bank in banks)
    for (number, bank), ours in sorted(found.items()):
        theirs = paper.loc[bank, COLUMNS[:6] if number == 4 else COLUMNS[6:]]
        theirs.columns = [name.removesuffix(" 0") for name in theirs]
        table = ours.join(theirs.add_prefix("paper "))
        order = [c for name in ours for c in (name, f"paper {name}") if c in table]
        show(f"Table {number}, {bank}: VaR loss x 10, CoVaR loss x 1000, hits in %", table[order])
    print(f"\nAll of it took {time:.0f} yardsticks on one core.")
