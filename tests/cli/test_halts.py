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
@pytest.mark.parametrize("carried", [True, False])
def test_a_firm_that_stops_is_forecast_from_its_last_trade(run, count, carried):
    last = stop("A", count, carried)
    _, printed, errors = run(f"{FORECAST} --target A,B,C")
    [warning] = warnings_in(errors)
    assert f"warning: The values of 'A' after {last} are missing or unchanged" in warning
    assert printed.splitlines()[-1].startswith(f",garch,alpha=0.05,A,,{last}")  # it has no rank
    _, expected, errors = run(f"{FORECAST} --target A --end {last}")
    assert expected.splitlines()[-1] in printed
    assert not warnings_in(errors)


@pytest.mark.parametrize("carried", [True, False])
def test_a_firm_that_is_long_gone_draws_a_warning_only_if_it_is_named(run, carried):
    stop("A", 30, carried)
    assert "of 'A' after" not in run(FORECAST)[2]
    assert "of 'A' after" in run(f"{FORECAST} --target A")[2]


def test_one_warning_gives_the_last_date_of_each_firm(run):
    first, second = stop("A", 4, True), stop("B", 6, False)
    [warning] = warnings_in(run(f"{FORECAST} --target A,B,C")[2])
    assert f"of 'A' after {first} and of 'B' after {second} are missing" in warning


@pytest.mark.parametrize(
    ("name", "count", "command"),
    [
        ("INDEX", 3, "forecast panel.csv --target A --market INDEX"),
        ("INDEX", 8, "forecast panel.csv --target A,B,INDEX --market INDEX"),
        ("INDEX", 8, "forecast panel.csv --target A --model garch:spillover=[INDEX]"),
        ("A", 6, "forecast panel.csv --target A,B --model garch --resample week"),
    ],
)
def test_a_forecast_treats_carried_prices_as_blanks(run, name, count, command):
    found = []
    for carried in (True, False):
        stop(name, count, carried)
        found.append(run(f"{command} --csv --verbose")[1:])
    assert found[0] == found[1]
    assert "missing or unchanged" in found[0][1]


def test_firms_that_are_left_out_for_one_cause_share_a_warning(run):
    stop("INDEX", 8, False)
    errors = run("forecast panel.csv --target A,B,INDEX --market INDEX --verbose")[2]
    assert "warning: A and B are left out: The market INDEX" in errors


def test_a_stop_that_costs_no_whole_period_draws_no_warning(run):
    stop("A", 2, False)  # the data end on a Wednesday
    assert "'A'" not in run(f"{FORECAST} --target A --resample week")[2]


def test_a_covariate_that_ends_early_draws_a_warning(run):
    last = stop("B", 1, False)
    errors = run("forecast panel.csv --target A --state B --model quantile-var:exog=[B]")[2]
    assert f"of 'B' after {last} are missing" in errors


@pytest.mark.parametrize("step", [1, 50])
def test_a_covariate_that_stands_still_is_kept_and_warns_if_that_is_unusual(run, step):
    prices = pd.read_csv("panel.csv", index_col=0)
    prices.assign(B=prices["B"][::step].reindex(prices.index).ffill()).to_csv("panel.csv")
    last = stop("B", 700 if step > 1 else 8, True)
    _, printed, errors = run("forecast panel.csv --target A --state B --model garch:exog=[B]")
    assert prices.index[-1] in printed
    assert ("has not changed since" in errors) == (f"since {last}" in errors) == (step == 1)


@pytest.mark.parametrize("count", [8, 30])
@pytest.mark.parametrize("name", ["A", "INDEX"])
def test_a_portfolio_treats_carried_prices_as_blanks(run, name, count):
    Path("book.csv").write_text("asset,value\nA,2000\nB,500\n")
    found = []
    for carried in (True, False):
        last = stop(name, count, carried)
        [warning] = warnings_in(run(f"{PORTFOLIO} --shock INDEX=-5")[2])
        assert f"of {name!r} after {last} are missing or unchanged" in warning
        found.append([Path(f"out/{file}.csv").read_text() for file in ("risk", "scenarios")])
    assert found[0] == found[1]


def test_a_portfolio_whose_assets_all_stop_draws_a_warning(run):
    Path("book.csv").write_text("asset,value\nA,2000\n")
    last = stop("A", 12, True)
    _, printed, errors = run(PORTFOLIO)
    assert f"at the close of {last}" in printed
    assert f"of 'A' after {last} are missing" in errors


@pytest.mark.parametrize("carried", [True, False])
def test_a_ranking_names_the_firms_that_it_leaves_out(run, carried):
    last, dead = stop("A", 30, carried), pd.read_csv("panel.csv", index_col=0)["DEAD"].dropna()
    printed = run("panel panel.csv --system INDEX --schedule 2000 --long-run-model drop")[1]
    for text in (" ".join(printed.split()), Path("out/report.html").read_text("utf-8")):
        assert f"stopped trading: A (on {last}) and DEAD (on {dead.index[-1]})." in text
        assert "1,000 returns that --min-rows asks for: LATE and BRIEF." in text


def test_a_week_in_which_a_halt_began_gives_no_rank(run):
    stop("A", 6, True)
    run("panel panel.csv --system INDEX --schedule 2000 --long-run-model drop --resample week")
    ranks = pd.read_csv("out/ranking.csv", index_col="firm")["MES_rank"]
    assert ranks[["A", "B"]].isna().tolist() == [True, False]


def test_a_usual_gap_draws_a_warning_if_it_costs_a_whole_period(run):
    prices = pd.read_csv("panel.csv", index_col=0, parse_dates=True)
    prices.assign(A=prices["A"][:-1].where(prices.index.day[:-1] != 15)).to_csv("panel.csv")
    assert "'A' after" not in run(f"{FORECAST} --target A,B")[2]
    assert "'A' after" in run(f"{FORECAST} --target A,B --resample month")[2]
