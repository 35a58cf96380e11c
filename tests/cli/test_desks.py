"""Desks' files as validators bring them."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.data import FILES

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
COLUMNS = "--target PnL --var VaR --alpha"


@pytest.fixture
def validate(run):
    shutil.copytree(FILES, ".", dirs_exist_ok=True)

    def validate(flags):
        status, printed, errors = run(f"validate {flags}")
        assert status == 0, errors
        summary = pd.read_csv("out/summary.csv")
        summary["exceptions"] = (summary["rows"] * summary["var_hit_rate"]).round()
        return summary, " ".join(printed.split()), errors

    return validate


def test_few_days_can_prevent_a_pass_but_not_a_clear_failure(validate):
    printed = validate(f"desk_249_days.csv {COLUMNS} 0.01")[1]
    assert "VaR fails" in printed
    assert "39 times in 249 forecasts" in printed
    assert "red zone" in printed
    assert "too few forecasts" in validate(f"desk_flat_day.csv {COLUMNS} 0.1 --end 2024-01-01")[1]


def test_a_day_on_which_all_is_zero_is_left_out_and_named(validate):
    summary, _, errors = validate(f"desk_flat_day.csv --es ES {COLUMNS} 0.025")
    assert summary["rows"].item() == 29
    assert np.isfinite(summary["fz0_loss"].item())
    assert re.search("leave out 1 day .* all zero.*2024-01-12", errors)


def test_profits_and_forecasts_in_two_files_are_joined_by_date(validate):
    pnl, var = (pd.read_csv(f"desk_{name}.csv", index_col=0) for name in ("pnl", "var"))
    var[:2:-1].to_csv("desk_var.csv")
    validate(f"desk_var.csv desk_pnl.csv {COLUMNS} 0.01")
    found = pd.read_csv("out/forecasts.csv")[["target_return", "VaR"]]
    assert found.to_numpy().tolist() == pnl.join(var[3:]).dropna().to_numpy().tolist()


@pytest.mark.parametrize(("flag", "count"), [("", 4), ("--sign loss", 4), ("--sign return", 1)])
def test_a_book_that_earns_more_than_it_risks_has_a_negative_var(validate, flag, count):
    summary, _, errors = validate(f"desk_negative_var.csv {COLUMNS} 0.05 {flag}")
    assert summary["exceptions"].item() == count
    assert "mostly negative" not in errors


def test_every_profit_var_and_level_is_run(validate):
    desk = pd.read_csv("desk_249_days.csv").eval("Wide = 2 * VaR").eval("Other = -PnL")
    desk.to_csv("desk.csv", index=False)
    summary = validate(f"desk.csv {COLUMNS} 0.025 --var Wide --alpha 0.01 --target Other")[0]
    assert summary[["target", "model", "levels", "exceptions"]].to_numpy().tolist() == [
        [profit, var, f"alpha={alpha}", (-desk[profit] > desk[var]).sum()]
        for profit in ("PnL", "Other")
        for var, alpha in [("VaR", 0.025), ("Wide", 0.01)]
    ]


def test_two_zones_and_two_rates_say_their_periods(validate):
    profits = np.random.default_rng(0).standard_normal(1200)
    var = np.where(np.arange(1200) < 900, 1.3, 3.5)  # too low at first, and then too high
    pd.DataFrame({"PnL": profits, "VaR": var}, pd.bdate_range("2018", periods=1200)).to_csv("d.csv")
    printed = validate(f"d.csv {COLUMNS} 0.01 --model historical:window=500")[1]
    assert re.search(
        "last 250 forecasts.*green zone. Over all 1,200 forecasts, the zone is red", printed
    )
    rates = [np.mean(-profits[first:] > var[first:]) for first in (0, 720)]
    assert f"in 1,200 forecasts ({rates[0]:.1%})" in printed
    assert re.search(f"480 dates that all models have.*exceeded on {rates[1]:.1%}", printed)
    assert "Basel zone, all dates" in Path("out/report.html").read_text()


def test_three_calm_days_are_no_sign_of_another_unit(validate):
    Path("d.csv").write_text(
        "date,PnL,VaR\n2024-01-02,0.1,2\n2024-01-03,-0.1,2\n2024-01-04,0.05,2\n"
    )
    assert "units" not in validate(f"d.csv {COLUMNS} 0.01")[2]


def test_a_long_table_names_the_flag_that_it_needs(validate, run):
    assert re.search(
        "each value in column 'desk'.*--desk", run(f"validate desks_long.csv {COLUMNS} 0.01")[2]
    )
    summary = validate(f"desks_long.csv {COLUMNS} 0.01 --desk desk")[0]
    assert summary.groupby("desk")["rows"].sum().index.size == 2


@pytest.mark.parametrize("flags", ["", "--horizon 10", "--overlap 10"])
def test_a_true_var_of_overlapping_profits_passes(validate, flags):
    summary, printed, errors = validate(f"desk_overlapping.csv {COLUMNS} 0.01 {flags}")
    assert "10-day 99% VaR of PnL" in printed
    assert "VaR passes" in printed
    assert summary["rows"].item() == 1000
    assert errors.count("warning") == errors.count("overlapping sums of 10") == ("lap" not in flags)


@pytest.mark.parametrize(
    ("count", "verdict", "chance"),
    [
        (0, "VaR passes", "none is 8.1%"),
        (1, "VaR passes", "1 or more is 91.9%"),
        (4, "VaR passes", "4 or more is 24.2%"),
        (5, "VaR is in doubt", "5 or more is 10.8%"),
        (10, "VaR fails", "10 or more is 0.03%"),
    ],
)
def test_a_year_at_99_gets_a_plain_verdict_and_its_exact_chance(validate, count, verdict, chance):
    profits = 2e6 * np.random.default_rng(0).uniform(-1, 1, 250)
    profits[(np.arange(count) ** 2 * 2 + 11 * np.arange(count)) % 250] = -7.04e6
    pd.DataFrame({"PnL": profits, "VaR": 6e6}, pd.bdate_range("2024", periods=250)).to_csv("d.csv")
    _, printed, errors = validate(f"d.csv {COLUMNS} 0.01")
    page = Path("out/report.html").read_text("utf-8")
    assert verdict in printed
    assert chance in printed
    assert "warning" not in errors
    assert not re.search("more rows|longer period|tentative|too few|alpha=", printed + page)
    assert page.count("<td>7.0m</td><td>6.0m</td>") == count
