"""Which model forecasts best, over a folder of markets.

``covar`` and ``mes``: each firm given its market, and its market given the firm. A second loss also
moves with the model's own VaR, so all are judged on one referee's days of distress. ``var``: VaR
and ES of single series. ``covariates``: what a range or a realized volatility adds to those.

Every other firm or series, in alphabetical order, served to choose constants and winners. The
tables are of the rest, except for the column ``tuning``.
"""

import argparse
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone

from benchmarks._common import show
from benchmarks._markets import PRICE_FILES, SYSTEMS, halves, log_returns, markets, read
from sk_covar import (
    DCCGARCH,
    FZGAS,
    GARCH,
    MESEVT,
    CoCAViaR,
    CoVaREVT,
    GARCHCoVaR,
    HistoricalSimulation,
    MarkovSwitchingGARCH,
    RegressorVaR,
)
from sk_covar.diagnostics import diebold_mariano
from sk_covar.ensemble import DEFAULT_SPECS
from sk_covar.metrics import covar_loss, fz0_loss, mes_loss, tick_loss
from sk_covar.model_selection import WalkForward, backtest

REFIT, CRISES, SIGNIFICANCE = 500, (2007, 2008, 2009, 2011, 2020), 0.1
GJR, BASELINE, VAR_BASELINE = GARCH(variance="gjr"), "DCC, GJR, t", "GJR, skew-t"
#: The window lengths and levels of the systemic leagues.
DESIGNS = [(1000, 0.05), (2000, 0.05), (3000, 0.05), (2000, 0.01)]


def systemic_models(measure, level):
    """Return the models, and the averages by their members' names."""
    robust = GARCH(variance="gjr", distribution="t")
    models = {
        "CoVaREVT": CoVaREVT(measure=measure),
        BASELINE: DCCGARCH(volatility=robust, distribution="t", root="symmetric"),
        "DCC": DCCGARCH(),
    }
    plain = GARCHCoVaR if measure == "CoVaR" else MESEVT
    models |= {plain.__name__: plain(), f"{plain.__name__}, GJR": plain(volatility=GJR)}
    specs = DEFAULT_SPECS if (measure, level) == ("CoVaR", 0.05) else ("sav-diag", "as-mixed")
    steps = {step: [f"{step} {spec}" for spec in specs] for step in ("free", "anchored")}
    for step, names in steps.items():
        for name, spec in zip(names, specs, strict=True):
            models[name] = CoCAViaR(spec=spec, measure=measure, second_step=step)
    averages = {f"{step} average": names for step, names in steps.items() if len(names) > 2}
    return models, averages


def single_models():
    def skewed(**options):
        return GARCH(distribution="skew-t", **options)

    models = {
        VAR_BASELINE: skewed(variance="gjr"),
        "TGARCH, skew-t": skewed(variance="tgarch"),
        "EGARCH, skew-t": skewed(variance="egarch"),
        "GJR, empirical": GARCH(variance="gjr", tail="empirical"),
        "GARCH": GARCH(),
        "EWMA": GARCH(variance="ewma"),
        "EWMA, empirical": GARCH(variance="ewma", tail="empirical"),
        "switching": MarkovSwitchingGARCH(),
        "switching GJR, skew-t": MarkovSwitchingGARCH(variance="gjr", distribution="skew-t"),
        "switching, MCMC": MarkovSwitchingGARCH(method="mcmc"),
        "switching GJR, skew-t, MCMC": MarkovSwitchingGARCH(
            variance="gjr", distribution="skew-t", method="mcmc"
        ),
        "historical": HistoricalSimulation(),
        "gradient boosting": RegressorVaR(),
        **{f"FZGAS {spec}": FZGAS(spec=spec) for spec in ("one-factor", "garch", "hybrid")},
    }
    two = [VAR_BASELINE, "TGARCH, skew-t"]
    averages = {"GJR + TGARCH": two, "GJR + TGARCH + EWMA": [*two, "EWMA, empirical"]}
    return models, averages | {"GJR + TGARCH + hybrid": [*two, "FZGAS hybrid"]}


def covariate_models():
    models = {VAR_BASELINE: GARCH(variance="gjr", distribution="skew-t")}
    for name in ("gjr", "tgarch", "egarch"):
        models[f"{name.upper()}, skew-t, exog"] = GARCH(
            variance=name, distribution="skew-t", exog=[1]
        )
    models |= {"FZGAS one-factor": FZGAS(), "FZGAS one-factor, exog": FZGAS(exog=[1])}
    return models, {}


def forecasts_of(models, averages, X, n_rows, level):
    """Return each model's forecasts; an average's are the mean of its members'."""
    warnings.simplefilter("ignore")
    levelled = {}
    for name, model in models.items():
        levels = {key: level for key in ("alpha", "distress") if hasattr(model, key)}
        levelled[name] = clone(model).set_params(**levels)
    found = backtest(levelled, X, cv=WalkForward(n_rows, REFIT), on_error="raise").forecasts
    return found | {name: sum(found[m] for m in of) / len(of) for name, of in averages.items()}


def verdict(baseline, rows):
    """Return 1 for a significant win over the baseline, -1 for a defeat, and else 0."""
    test = diebold_mariano(baseline, rows)
    return int(np.sign(test.statistic) * (test.p_value < SIGNIFICANCE))


def pair_rows(labels, X, measure, n_rows, level):
    models, averages = systemic_models(measure, level)
    models["referee"] = GARCH(variance="gjr", tail="empirical")
    found = forecasts_of(models, averages, X, n_rows, level)
    referee, (x, y) = found.pop("referee")["VaR"], X[n_rows:].T.to_numpy()
    days, crisis = -x > referee.to_numpy(), X.index[n_rows:].year.isin(CRISES)
    ticks = {n: tick_loss(x, f["VaR"], alpha=level, average=False) for n, f in found.items()}
    loss, options = (covar_loss, {"alpha": level}) if measure == "CoVaR" else (mes_loss, {})
    losses = {
        n: loss(x, y, referee, f[measure], average=False, **options) for n, f in found.items()
    }
    return [
        labels
        | {"rows": n_rows, "level": level, "model": name, "days": days.sum()}
        | {"loss": rows.sum() / losses[BASELINE].sum()}
        | {"over sav-diag": rows.sum() / losses["free sav-diag"].sum()}
        | {"VaR loss": ticks[name].sum() / ticks[BASELINE].sum()}
        | {"hits": (-y > found[name][measure])[days].sum()}
        | {"negative": (found[name][["VaR", measure]] <= 0).any(axis=None)}
        | {"second": verdict(losses[BASELINE], rows), "VaR": verdict(ticks[BASELINE], ticks[name])}
        | (
            {"crises": rows[crisis].sum() / losses[BASELINE][crisis].sum()}
            if (days & crisis).sum() >= 5
            else {}
        )
        for name, rows in losses.items()
        if days.any()
    ]


def series_rows(labels, X, contest, level, only=""):
    models, averages = contest()
    if only:
        models = {n: m for n, m in models.items() if n == VAR_BASELINE or re.search(only, n)}
    found, y = forecasts_of(models, {} if only else averages, X, 2000, level), X.iloc[2000:, 0]
    losses = {
        n: fz0_loss(y, f["VaR"], f["ES"], alpha=level, average=False) for n, f in found.items()
    }
    base, crisis = losses[VAR_BASELINE], y.index.year.isin(CRISES)
    return [
        labels
        | {"rows": 2000, "level": level, "model": name, "days": len(y)}
        | {"loss": (rows - base).mean(), "crises": (rows - base)[crisis].mean()}
        | {"hits": (-y > found[name]["VaR"]).sum(), "second": verdict(base, rows)}
        for name, rows in losses.items()
    ]


def pair_jobs(folder, measure):
    panels = markets(folder)
    firms = [(m, f) for m in SYSTEMS for f in panels[m] if f not in (SYSTEMS[m], "SPF")]
    half = halves(firm for _, firm in firms)
    for market, firm in firms:
        for pair in ([SYSTEMS[market], firm], [firm, SYSTEMS[market]]):
            X = panels[market][pair].dropna()
            labels = {"market": market, "series": f"{pair[1]} | {pair[0]}", "half": half[firm]}
            for n_rows, level in DESIGNS:
                if len(X) > n_rows + 100:
                    yield delayed(pair_rows)(labels, X, measure, n_rows, level)


def series_jobs(folder):
    panels = markets(folder)
    groups = {name: panels[name] for name in ("indices", "currencies", "oil")}
    groups["US banks"] = panels["US banks"].drop(columns=["SP500", "SPF"])
    groups["European banks"] = panels["Europe"].iloc[:, 1::6]
    for market, panel in groups.items():
        for name, half in halves(panel).items():
            labels = {"market": market, "series": name, "half": half}
            for level in (0.05, 0.025, 0.01):
                yield delayed(series_rows)(labels, panel[[name]].dropna(), single_models, level)


def covariate_jobs(folder):
    """Nothing was tuned on these, so all are held out."""
    frames, variances = {}, read(folder, "indices_realized_variance")
    for name in PRICE_FILES:
        bars = read(folder, f"ohlc_{name}")
        frames["range", name] = log_returns(bars[["close"]]), np.log(bars["high"] / bars["low"])
    for name in variances:
        frames["realized", name] = markets(folder)["indices"][name], variances[name] ** 0.5
    for (market, name), parts in frames.items():
        X = pd.concat(parts, axis=1, sort=True).set_axis(["return", "size"], axis=1).dropna()
        labels = {"market": market, "series": name, "half": "held out"}
        yield delayed(series_rows)(labels, X, covariate_models, 0.025)


def report(found, league):
    paired = league in ("covar", "mes")

    def mean(values):
        return np.exp(np.log(values).mean()) if paired else values.mean()

    def tally(verdicts):
        return f"{(verdicts > 0).sum()}-{(verdicts < 0).sum()}"

    for (level, n_rows), cell in found.groupby(["level", "rows"]):
        held = cell[cell["half"] == "held out"]
        by = held.groupby("model")
        table = {
            "loss": by["loss"].agg(mean),
            "tuning": cell[cell["half"] == "tuning"].groupby("model")["loss"].agg(mean),
            **held.pivot_table("loss", "model", "market", mean),
            "crises": by["crises"].agg(mean),
            "worst": by["loss"].max(),
            "wins-defeats": by["second"].agg(tally),
        }
        if league != "mes":
            table["hits %"] = 100 * by["hits"].sum() / by["days"].sum()
        if paired:
            table |= {name: by[name].agg(mean) for name in ("over sav-diag", "VaR loss")}
            table["VaR wins-defeats"] = by["VaR"].agg(tally)
            table["negative, all"] = cell.groupby("model")["negative"].sum()
        count = len(held) // by.ngroups
        against = f"over {BASELINE}'s" if paired else f"minus {VAR_BASELINE}'s"
        title = f"{league} at {level:g}, {n_rows} rows, {count} held out: loss {against}"
        show(title, pd.DataFrame(table).sort_values("loss"))


LEAGUES = {
    "covar": lambda folder: pair_jobs(folder, "CoVaR"),
    "mes": lambda folder: pair_jobs(folder, "MES"),
    "var": series_jobs,
    "covariates": covariate_jobs,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the markets")
    parser.add_argument("--league", choices=LEAGUES, action="append", help="by default all")
    parser.add_argument("--keep", type=Path, help="a folder for each league's rows, as CSV")
    parser.add_argument("--only", default="", help="a pattern for the names of var's models")
    parser.add_argument("--level", type=float, help="by default all")
    parser.add_argument("--held-out", action="store_true", help="leave out the tuning half")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for league in args.league or LEAGUES:
        only = {"only": args.only} if league == "var" else {}
        parts = Parallel(args.jobs)(
            (work, inputs, only)
            for work, inputs, _ in LEAGUES[league](args.folder)
            if (inputs[0]["half"] == "held out" or not args.held_out)
            and args.level in (None, inputs[-1])
        )
        found = pd.DataFrame([row for part in parts for row in part])
        if args.keep:
            found.to_csv(args.keep / f"{league}.csv", index=False)
        report(found, league)
