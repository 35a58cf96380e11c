"""The panel on market values and debt in each layout, unit and workbook."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.data import FILES

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
PANEL = "panel panel_prices.csv --system MKT --min-rows 100 --schedule YE --mes-model drop"
VALUES, DEBT = "--market-values panel_values.csv", "--debt panel_debt.csv"
BOOK = "panel_workbook.xlsx"


@pytest.fixture
def panel(run):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)

    def panel(flags, command=PANEL):
        status, _, errors = run(f"{command} {flags} --verbose")
        assert status == 0, errors
        return pd.read_csv("out/ranking.csv", index_col="firm"), errors

    return panel


def check_money(ranking):
    assert ranking.loc["BBB", "SRISK"] == pytest.approx(2394, abs=1)
    assert_allclose(ranking["DeltaCoVaR_money"], [2240, 214], atol=1)


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        (f"{VALUES} {DEBT}", "a column for each firm"),
        (f"--market-values values_beside_a_price.csv {DEBT}", "amounts from 'Market Cap'"),
        (f"--market-values values_in_thousands.csv --market-values-scale 0.001 {DEBT}", "by 0.001"),
        (f"{VALUES} --debt debt_compustat.csv", "amounts from 'ltq'"),
        (f"{VALUES} --debt debt_compustat.csv --debt-column atq-ceqq", "from 'atq-ceqq'"),
        (f"{VALUES} --debt debt_one_date.csv", "on 1 date "),
        (f"{VALUES} --debt debt_german.csv", "thousands separator"),
        (f"{VALUES} --debt debt_german.csv --debt-decimal ,", "decimal commas"),
    ],
)
def test_each_layout_gives_the_same_money(panel, flags, note):
    ranking, errors = panel(flags)
    check_money(ranking)
    assert note in errors
    assert "different units" not in errors


def test_each_file_has_its_own_sheet(panel, run):
    command = f"panel {BOOK} --sheet Prices --system MKT --min-rows 100"
    files = f"--market-values {BOOK} --debt {BOOK}"
    assert "Choose one with --market-values-sheet." in run(f"{command} {files}")[2]
    check_money(panel(f"{files} --market-values-sheet Caps --debt-sheet Debt", command)[0])


def test_a_quarter_counts_from_its_end_and_the_lag(panel):
    quarters = pd.read_csv("debt_by_quarter.csv", index_col=0)
    for lag, known in [(60, "2023Q1"), (90, "2022Q4")]:  # the prices end on 2023-06-16
        ranking = panel(f"{VALUES} --debt debt_by_quarter.csv --lag {lag}")[0]
        assert ranking["debt"].tolist() == quarters.loc[known].tolist()


def test_thousands_beside_millions_are_warned_of_or_known_from_the_vendor(panel):
    errors = panel(f"--market-values values_in_thousands.csv {DEBT}")[1]
    assert "different units" in errors
    assert "--market-values-scale 0.001" in errors
    crsp = pd.read_csv("values_in_thousands.csv").melt(
        "date", var_name="TICKER", value_name="SHROUT"
    )
    crsp.assign(SHROUT=crsp["SHROUT"] / 20, PRC=20, RET=0.01).to_csv("crsp.csv", index=False)
    ranking, errors = panel("--market-values crsp.csv --debt debt_compustat.csv")
    check_money(ranking)
    assert "amounts from 'PRC*SHROUT'" in errors


def test_share_prices_are_not_taken_for_market_values_in_silence(panel):
    assert "equal the share prices" in panel("--market-values panel_prices.csv")[1]


def test_nothing_after_the_end_draws_a_warning(panel):
    expected, quiet = panel(f"{VALUES} {DEBT} --end 2023-06-01")
    prices = pd.read_csv("panel_prices.csv", index_col=0)
    prices.loc["2023-06-05":, "AAA"] /= 10
    prices.loc["2023-06-12", "BBB"] = -1
    prices.to_csv("panel_prices.csv")
    with Path("panel_debt.csv").open("a") as debt:
        debt.write("2023-06-30,-1,1e12\n")
    ranking, errors = panel(f"{VALUES} {DEBT} --end 2023-06-01 --kind prices")
    pd.testing.assert_frame_equal(ranking, expected)
    assert errors.count("warning") == quiet.count("warning")


def test_a_file_of_simple_returns_gives_the_money_of_its_prices(panel):
    pd.read_csv("panel_prices.csv", index_col=0).pct_change()[1:].to_csv("returns.csv")
    command = PANEL.replace("panel_prices", "returns")
    check_money(panel(f"{VALUES} {DEBT} --unit fraction --simple", command)[0])


def test_the_firms_may_be_fractions_beside_the_systems_prices(panel):
    prices = pd.read_csv("panel_prices.csv", index_col=0)
    prices[["MKT"]].to_csv("system.csv")
    prices[["AAA", "BBB"]].pct_change()[1:].to_csv("firms.csv")
    command = PANEL.replace("panel_prices.csv", "system.csv firms.csv")
    assert "look like fractions" in panel(f"{VALUES} {DEBT}", command)[1]
    ranking, errors = panel(f"{VALUES} {DEBT} --unit fraction --simple", command)
    check_money(ranking)
    assert "times the size" not in errors
