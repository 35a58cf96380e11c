from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar import PortfolioRisk
from tests.data import small_panel

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
RETURNS, BOOK = small_panel()[1:], {"A": 2e6, "B": -5e5}
COMMAND = "portfolio panel.csv --positions book.csv"


@pytest.fixture(autouse=True)
def book(run):
    pd.Series(BOOK, name="value").to_csv("book.csv", index_label="asset")


def test_it_writes_the_librarys_numbers(run):
    flags = "--alpha 0.025 --alpha 0.01 --horizon 1 --horizon 10 --shock index=-5 --log log.csv"
    status, out, err = run(f"{COMMAND} {flags}")
    assert (status, "warning" in err) == (0, False)
    risk = pd.read_csv("out/risk.csv", index_col=["alpha", "horizon"])[["VaR", "ES"]]
    for (alpha, horizon), row in risk.iterrows():
        model = PortfolioRisk(BOOK, alpha=alpha).fit(RETURNS)
        assert_allclose(row, model.forecast(horizon=horizon), rtol=1e-6)
    parts = pd.read_csv("out/contributions.csv").groupby(["alpha", "horizon"], sort=False)
    assert_allclose(parts[["VaR", "ES"]].sum(), risk)
    assert_allclose(pd.read_csv("log.csv")[["VaR", "ES"]], risk)
    fall = model.scenario({"INDEX": 100 * np.log(0.95)})
    assert_allclose(pd.read_csv("out/scenarios.csv")["profit"], fall, rtol=1e-6)
    page = Path("out/report.html").read_text("utf-8")
    for text in (
        f"{risk['ES'].iloc[0]:,.0f}",
        f"{-fall.sum():,.0f}",
        "2,000,000 long",
        "historical",
    ):
        assert text in out
        assert text in page
    assert "0 forecasts added" in run(f"{COMMAND} --alpha 0.01 --log log.csv")[2]


def test_shares_are_valued_at_the_last_price_before_the_end(run):
    Path("book.csv").write_text("ticker,shares\nA,1000\nLATE,-200\n")
    end = f"{RETURNS.index[-100]:%Y-%m-%d}"
    assert run(f"{COMMAND} --end {end}")[0] == 0
    prices = pd.read_csv("panel.csv", index_col=0, parse_dates=True).loc[end, ["A", "LATE"]]
    assert_allclose(pd.read_csv("out/contributions.csv")["position"], prices * [1000, -200])
    assert "listed late" in Path("out/report.html").read_text("utf-8")


def test_a_file_of_simple_returns_gives_the_same_money(run):
    run(f"{COMMAND} --shock A=-20")
    expected = [
        pd.read_csv(f"out/{name}.csv").select_dtypes("number") for name in ("risk", "scenarios")
    ]
    np.expm1(RETURNS / 100).to_csv("panel.csv")
    assert run(f"{COMMAND} --shock A=-20 --unit fraction --simple")[0] == 0
    assert_allclose(pd.read_csv("out/risk.csv").select_dtypes("number"), expected[0], rtol=1e-6)
    assert pd.read_csv("out/scenarios.csv")["profit"][0] == pytest.approx(-4e5)
    Path("book.csv").write_text("ticker,shares\nA,1000\n")
    assert "no price of 'A'" in run(COMMAND)[2]


def test_a_short_history_has_no_backtest(run):
    assert run(f"{COMMAND} --start {RETURNS.index[-100]:%Y-%m-%d}")[0] == 0
    assert "No backtest was run" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("row", "flags", "status", "message"),
    [
        ("TSLA,5", "", 1, "no prices for 'TSLA'"),
        ("DEAD,5000", "", 0, "'DEAD' after 2018-06-13 are missing"),
        ("BRIEF,5000", "", 0, "fewer than 60 returns of 'BRIEF'"),
        ("", "--shock INDEX", 1, "as SP500=-5"),
        ("", "--shock OIL=5", 1, "no series 'OIL'"),
        ("", "--shock A=-100", 1, "less than 100"),
        ("", "--shock A=-0.05", 0, "write -5"),
        ("", "--alpha 0.99", 1, "did you mean 0.01"),
    ],
)
def test_trouble_is_named(run, row, flags, status, message):
    Path("book.csv").write_text(Path("book.csv").read_text() + row)
    found, _, err = run(f"{COMMAND} {flags}")
    assert (found, message in err) == (status, True), err


def test_prices_that_are_not_daily_are_refused(run):
    pd.read_csv("panel.csv")[::5].to_csv("panel.csv", index=False)
    assert "'A', 'B' are not daily" in run(COMMAND)[2]
