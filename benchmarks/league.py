"""Every systemic model over 20 stocks, each as the condition, with the S&P 500 as the target.

The design is that of Dimitriadis and Hoga (2025): a window of 3,000 days, refitted every 100,
tested from December 2011 to 2021, at 5% levels. QuantileCoVaR has another event and no such loss.
"""

import warnings

import pandas as pd
from cocaviar_tables import SPECS, twelve_models
from common import SAMPLE, show

from sk_covar import (
    DCCGARCH,
    GARCH,
    MESEVT,
    CoCAViaR,
    ForecastAverage,
    GARCHCoVaR,
    MarkovSwitchingGARCH,
)
from sk_covar.model_selection import WalkForward, backtest

BASELINE = "dcc-t-chol"


def models_for(stock):
    pair, models = {"condition": stock, "target": "SP500"}, twelve_models(stock)
    five, gjr = [spec for spec in SPECS if spec != "sav-full"], GARCH(variance="gjr")
    for spec in five:
        models[f"{spec} (MES)"] = CoCAViaR(spec=spec, measure="MES", **pair)
    return models | {
        "linear": CoCAViaR(spec="linear", **pair),
        "ccc": DCCGARCH(correlation="constant", **pair),
        "garch-covar": GARCHCoVaR(**pair),
        "garch-covar gjr": GARCHCoVaR(volatility=gjr, **pair),
        "garch-covar gaussian": GARCHCoVaR(innovations="gaussian", **pair),
        "garch-covar switching": GARCHCoVaR(volatility=MarkovSwitchingGARCH(), **pair),
        "mes-evt": MESEVT(distress=0.05, **pair),
        "mes-evt gjr": MESEVT(distress=0.05, volatility=gjr, **pair),
        "average": ForecastAverage(estimators=[(s, models[s]) for s in five]),
        "average (MES)": ForecastAverage(estimators=[(s, models[f"{s} (MES)"]) for s in five]),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tables = {"covar": [], "mes": []}
    for stock in SAMPLE.columns[:-1]:
        result = backtest(
            models_for(stock), SAMPLE, cv=WalkForward(3000, 100), n_jobs=-1, on_error="raise"
        )
        summary = result.summary()
        for loss, found in tables.items():
            names = summary.index[summary[f"{loss}_loss"].notna()]
            test = result.compare(BASELINE, models=list(names), loss=loss)
            row = {
                "VaR loss x 10": 10 * test["tick_loss"],
                "loss x 1000": 1000 * test[f"{loss}_loss"],
                "rank": test[f"{loss}_loss"].rank(),
                "CoVaR hits %": 100 * summary["covar_hit_rate"],
                "wins": 20 * test["zone"].isin(["green", "grey"]),
                "defeats": 20 * test["zone"].isin(["red", "orange"]),
                "calibrated": 20 * (summary[f"{loss}_calibration_p"] > 0.05),
            }
            found.append(pd.DataFrame(row).loc[names])
    for loss, found in tables.items():
        table = (sum(found) / len(found)).sort_values("loss x 1000")
        show(
            f"{loss}: means over 20 stocks; wins and defeats against {BASELINE} are counts",
            table,
            2,
        )
