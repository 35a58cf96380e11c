"""Bias, coverage and size for MESEVT and GARCHCoVaR; the filters are estimated in every run."""

import warnings

import numpy as np
import pandas as pd

from benchmarks._common import replicate, show
from sk_covar import GARCH, MESEVT, GARCHCoVaR
from sk_covar.datasets import make_ccc_garch, make_spillover_garch
from sk_covar.diagnostics import covar_calibration, mes_calibration

T5 = {"marginal": "t", "df": 5, "rho": 0.6}
SPILLOVER = GARCH(spillover=[0, 1])


def covers(model, truth, method):
    """Whether the next day's 95% interval holds each true measure."""
    forecast, risk = model.forecast(level=0.95, method=method), truth.risk.iloc[-1]
    return {
        (m, method): forecast[f"{m}_lower"] <= risk[m] <= forecast[f"{m}_upper"]
        for m in model.measures_
    }


def mes(seed, p):
    warnings.simplefilter("ignore")
    truth = make_ccc_garch(2001, distress=p, random_state=seed, **T5)
    model = MESEVT(distress=p).fit(truth.returns[:-1])
    row = covers(model, truth, "bootstrap") | covers(model, truth, "asymptotic")
    row["MES", "estimate / truth"] = model.forecast()["MES"] / truth.risk["MES"].iloc[-1]
    # The null holds when the weights undo the differences in the true MES.
    truth = make_ccc_garch(2001, n_targets=4, distress=p, random_state=seed, **T5)
    model.set_params(target=[1, 2, 3, 4]).fit(truth.returns[:-1])
    weights = 1 / truth.risk.iloc[-1, 1:].to_numpy()
    for method in ("bootstrap", "asymptotic"):
        row["Wald size", method] = model.wald_test(weights, method=method).p_value < 0.05
    return row


def covar(seed, df, innovations, level):
    warnings.simplefilter("ignore")
    levels = {"alpha": level, "distress": level}
    truth = make_spillover_garch(2001, df=df, random_state=seed, **levels)
    model = GARCHCoVaR(volatility=SPILLOVER, innovations=innovations, **levels).fit(
        truth.returns[:-1]
    )
    methods = ["bootstrap", "asymptotic", "gaussian" if innovations == "gaussian" else "resample"]
    return {key: value for method in methods for key, value in covers(model, truth, method).items()}


def calibration(seed, n):
    truth = make_spillover_garch(n, df=5, random_state=seed)
    tests = {
        "covar_calibration": covar_calibration(
            *truth.returns.T.to_numpy(), truth.risk["VaR"], truth.risk["CoVaR"]
        )
    }
    truth = make_ccc_garch(n, distress=0.05, random_state=seed, **T5)
    tests["mes_calibration"] = mes_calibration(
        *truth.returns.T.to_numpy(), *truth.risk.T.to_numpy()
    )
    return {name: test.p_value < 0.05 for name, test in tests.items()}


def percent(runs):
    return 100 * pd.DataFrame(runs).astype(float).mean().sort_index()


if __name__ == "__main__":
    table = {f"p = {p}": percent(replicate(mes, 500, p)) for p in (0.05, 0.005, 0.001)}
    show("MESEVT's defaults in %: t(5), n = 2000, 500 runs", table, 1)

    designs = {
        "t(5), 10%": (5, "empirical", 0.1),
        "t(5), 5%": (5, "empirical", 0.05),
        "normal, gaussian, 10%": (np.inf, "gaussian", 0.1),
        "t(5), gaussian, 10%": (5, "gaussian", 0.1),
    }
    table = {name: percent(replicate(covar, 500, *design)) for name, design in designs.items()}
    show("GARCHCoVaR's coverage in %: n = 2000, 500 runs", table, 1)

    table = {f"n = {n}": percent(replicate(calibration, 2000, n)) for n in (2500, 5000)}
    show("Size in % of the systemic calibration tests at 5% levels, 2,000 runs", table, 1)
