from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
FORECAST = "forecast panel.csv --model garch --csv --verbose"
PORTFOLIO = "portfolio panel.csv --positions book.csv --verbose"


def stop(name, count, carried):
    prices = pd.read_csv("panel.csv", index_col=0)
    prices.loc[prices.index[-count:], name] = prices[name].iloc[-count - 1] if carried else np.nan
    prices.to_csv("panel.csv")
    return prices.index[-count - 1]


def warnings_in(errors):
    return [line for line in errors.splitlines() if "warning" in line]


@pytest.mark.parametrize("count", [4, 30])
@pytest.mark.parametrize(("carried", "fault"), [(True, "does not move"), (False, "has no value")])
def test_a_firm_that_stops_is_forecast_from_its_last_trade(run, count, carried, fault):
    last = stop("A", count, carried)
    _, printed, errors = run(f"{FORECAST} --target A,B,C")
    [warning] = warnings_in(errors)
    assert f"warning: 'A' {fault} on the last {count} dates" in warning
    assert f"nothing after {last}" in warning
    assert printed.splitlines()[-1].startswith(f",garch,alpha=0.05,A,,{last}")  # it has no rank
    _, expected, errors = run(f"{FORECAST} --target A --end {last}")
    assert expected.splitlines()[-1] in printed
    assert not warnings_in(errors)


def test_a_firm_that_is_long_gone_draws_a_warning_only_if_it_is_named(run):
    assert "'DEAD' has no value" not in run(FORECAST)[2]
    assert "'DEAD' has no value" in run(f"{FORECAST} --target DEAD")[2]


def test_a_covariate_that_ends_early_draws_a_warning(run):
    stop("B", 1, False)
    errors = run("forecast panel.csv --target A --state B --model quantile-var:exog=[B]")[2]
    assert "'B' has no value on the last date of the data" in errors


@pytest.mark.parametrize("count", [8, 30])
def test_carried_prices_do_not_lower_a_portfolios_risk(run, count):
    Path("book.csv").write_text("asset,value\nA,2000\nB,500\n")
    found = []
    for carried in (True, False):
        stop("A", count, carried)
        [warning] = warnings_in(run(PORTFOLIO)[2])
        assert f"'A' are missing or have not moved in the last {count} periods" in warning
        found.append(Path("out/risk.csv").read_text())
    assert found[0] == found[1]


def test_a_portfolio_whose_assets_all_stop_draws_a_warning(run):
    Path("book.csv").write_text("asset,value\nA,2000\n")
    last = stop("A", 12, True)
    _, printed, errors = run(PORTFOLIO)
    assert f"at the close of {last}" in printed
    assert "'A' does not move on the last 12 dates" in errors


@pytest.mark.parametrize("carried", [True, False])
def test_a_ranking_names_the_firms_that_it_leaves_out(run, carried):
    last, dead = stop("A", 30, carried), pd.read_csv("panel.csv", index_col=0)["DEAD"].dropna()
    printed = run("panel panel.csv --system INDEX --schedule 2000 --long-run-model drop")[1]
    for text in (" ".join(printed.split()), Path("out/report.html").read_text("utf-8")):
        assert f"out A (none after {last}) and DEAD (none after {dead.index[-1]}), for" in text
        assert "out LATE and BRIEF, for lack of the 1,000 returns" in text
