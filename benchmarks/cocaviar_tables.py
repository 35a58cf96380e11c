"""Table 4 of Dimitriadis and Hoga (2025) for JPM and BAC, beside the paper's values."""

import pandas as pd
from common import SAMPLE, show

from sk_covar import CoCAViaR
from sk_covar.model_selection import WalkForward, backtest

# VaR loss x 10 and CoVaR loss x 1000.
PAPER = {
    "JPM": {
        "sav-diag": (1.733, 6.898),
        "sav-full-a": (1.715, 5.697),
        "sav-full": (1.715, 5.926),
        "as-pos": (1.703, 6.724),
        "as-signs": (1.692, 6.004),
        "as-mixed": (1.690, 5.701),
    },
    "BAC": {
        "sav-diag": (2.089, 7.071),
        "sav-full-a": (2.074, 5.405),
        "sav-full": (2.074, 7.412),
        "as-pos": (2.060, 6.899),
        "as-signs": (2.042, 6.253),
        "as-mixed": (2.044, 6.176),
    },
}
for bank, paper in PAPER.items():
    models = {spec: CoCAViaR(condition=bank, target="SP500", spec=spec) for spec in paper}
    ours = backtest(models, SAMPLE, cv=WalkForward(3000, 100)).summary()
    table = pd.DataFrame(paper, ["paper VaR", "paper CoVaR"]).T
    show(bank, table.assign(VaR=10 * ours["tick_loss"], CoVaR=1000 * ours["covar_loss"]))
