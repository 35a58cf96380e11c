import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar import CoVaREVT, PooledHAR
from sk_covar.panel import risk_history, spillovers, tail_network
from tests.data import small_panel

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
NAMES = {"A": "<b>A$", "B": "=B"}


@pytest.fixture
def files(run):
    prices = 100 * np.exp(small_panel().rename(columns=NAMES).rename_axis("date").cumsum() / 100)
    values = 8 * prices.drop(columns="INDEX")
    debt = 30 * values.resample("QE").last()
    prices.to_csv("prices.csv")
    values.to_csv("values.csv")
    debt.rename_axis(columns="ticker").stack().rename("debt").to_csv("debt.csv")
    return 100 * np.log(prices).diff()[1:], {"market_values": values, "debt": debt}


def test_the_files_hold_the_librarys_history_and_names_stay_text(run, files):
    status, out, errors = run(
        "panel prices.csv --system index --market-values values.csv --debt debt.csv --schedule YE"
    )
    assert (status, "warning" in errors) == (0, False)
    assert "3 firms on 2020-09-30, by SRISK" in out
    found = pd.read_csv("out/history.csv")
    assert found.pop("as_of").equals(found["date"])
    expected = risk_history(files[0], system="INDEX", schedule="YE", **files[1])
    expected = expected.drop(columns="as_of")
    assert list(found) == list(expected)
    assert_allclose(found.iloc[:, 2:], expected.iloc[:, 2:].astype(float), rtol=1e-5)
    assert found["firm"][1] == "'=B"
    assert pd.read_csv("out/ranking.csv")["SRISK_rank_upper"].between(1, 3).all()
    page = Path("out/report.html").read_text()
    assert (page.count("<img"), "<b>" in page) == (3, False)


def test_without_books_firms_are_ranked_by_mes(run):
    status, out, _ = run(
        "panel panel.csv --system INDEX --schedule 2000 --long-run-model drop --mes-model dcc"
    )
    assert status == 0
    assert "The highest MES is that of B, then C, then A." in out


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        ("", "--system"),
        ("--system A --debt panel.csv", "--market-values"),
        ("--system A --crisis 3,x", "22,0.1"),
    ],
)
def test_refusals_name_the_flag(run, flags, cure):
    status, _, errors = run(f"panel panel.csv {flags}")
    assert status == 1
    assert cure in errors


def test_forecast_says_how_sure_its_ranking_is(run):
    clear = "forecast panel.csv --target A,B,C --condition INDEX"
    table = pd.read_csv(io.StringIO(run(clear + " --csv")[1]))
    assert table.iloc[-1, -2:].to_dict() == {"rank_lower": 3, "rank_upper": 3}
    assert "mostly chance" not in run(clear)[1]
    assert "mostly chance" in run("forecast panel.csv --target INDEX --condition A,B,C")[1]


def test_the_network_is_the_librarys_and_names_stay_text(run, files):
    flags = "--system index --schedule YE --long-run-model drop --network --network-window 500"
    status, out, errors = run(f"panel prices.csv {flags}")
    assert (status, "warning" in errors) == (0, False)
    assert "a tie and not a cause" in " ".join(out.split())
    X = files[0].drop(columns="INDEX")
    shares, tail = spillovers(X, window=500, penalize=True), tail_network(X, window=500)
    links = pd.read_csv("out/links.csv").set_index(["source", "target"])
    expected = [network.table.loc["C", "=B"] for network in (shares, tail)]
    assert_allclose(links.loc["'=B", "C"][["spillover", "DeltaCoVaR"]], expected, rtol=1e-5)
    assert pd.read_csv("out/spillovers.csv")["total"].iloc[-1] == pytest.approx(shares.total)
    assert pd.read_csv("out/network.csv")["gives"].mean() == pytest.approx(shares.total)
    page = Path("out/report.html").read_text()
    assert (page.count("<img"), "<b>" in page) == (7, False)


def test_a_network_needs_no_system(run):
    status, out, errors = run("panel panel.csv --network --network-of volatility --crisis 22,0.2")
    assert (status, "average firm's volatility" in out) == (0, True)
    assert "--crisis has no effect on a network alone" in errors
    assert not Path("out/history.csv").exists()


def test_firms_enter_after_a_year_with_the_pooled_filter(run):
    flags = "--system INDEX --schedule YE --long-run-model drop --covar-model drop --min-rows 250"
    status, _, errors = run(f"panel panel.csv {flags} --volatility pooled-har")
    assert (status, "warning" in errors) == (0, False)
    first = pd.read_csv("out/history.csv").iloc[0]
    year = small_panel()[1:][:"2015"]  # the file holds prices, so the first return is not in it
    model = CoVaREVT(measure="MES", volatility=PooledHAR()).fit(year)
    assert (first["date"], first["MES"]) == ("2015-12-31", pytest.approx(model.forecast()["MES"]))


def test_what_limits_the_intervals_of_ranks_is_said(run):
    flags = "--long-run-model drop --volatility pooled-har --window 300 --min-rows 250"
    errors = run(f"panel panel.csv --system INDEX --schedule 2000 {flags}")[2]
    assert errors.count("These intervals rest on 300 observations") == 1


def test_days_can_be_turned_into_weeks(run):
    status, out, _ = run("panel panel.csv --system INDEX --schedule YE --resample week --network")
    assert status == 0
    assert "falls by 10% in 4 weeks" in out
    assert "for the next week" in out
    assert "within the same week" in out
    weeks = small_panel().resample("W-FRI").sum()[1:-1]
    found = pd.read_csv("out/ranking.csv", index_col="firm").loc["A", "MES"]
    assert found == pytest.approx(CoVaREVT(measure="MES").fit(weeks).forecast()["MES"])


def test_a_system_that_ends_early_is_not_blamed_on_each_firm(run, files):
    prices = pd.read_csv("prices.csv", index_col=0)
    prices.loc[prices.index[-1], "INDEX"] = np.nan
    prices.to_csv("prices.csv")
    _, out, errors = run("panel prices.csv --system index --schedule YE")
    assert "'INDEX' after 2020-09-29 are missing" in errors
    assert "No firm is ranked: the system" in out
    assert "has no rank" not in out
