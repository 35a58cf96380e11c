"""State variables, and files that read well but hold suspect values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar.exceptions import DataWarning
from sk_covar.io import read_returns

DATES = pd.bdate_range("2022-01-03", periods=250, name="Date")
RETURNS = pd.DataFrame(np.random.default_rng(0).normal(size=(250, 2)), DATES, ["A", "B"])
PRICES = 100 * np.exp(RETURNS.cumsum() / 100)
B = PRICES["B"]
JUNE = DATES.month == 6


@pytest.fixture
def read(tmp_path):
    def read(*tables, **options):
        paths = [tmp_path / f"file{k}.csv" for k in range(len(tables))]
        for table, path in zip(tables, paths, strict=True):
            table.to_csv(path)
        return read_returns(paths, **options)

    return read


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (B.mask(JUNE), "'B' has a hole from 2022-05-31 to 2022-07-01"),
        (B.mask(JUNE).ffill(), "'B' does not move for 20 or more dates from 2022-06-01"),
        (B.mask(DATES.month > 6, B / 4), "'B' is multiplied by 0.2.* on 2022-07-01"),
    ],
)
def test_a_fault_is_named_with_its_date_and_only_if_the_series_is_used(read, prices, message):
    for columns in (["A", "B"], ["B"]):
        with pytest.warns(DataWarning, match=message):
            read(PRICES.assign(B=prices), columns=columns)
    assert_allclose(read(PRICES.assign(B=prices), columns=["A"])["A"], RETURNS["A"][1:])


@pytest.mark.parametrize("step", [5, 21])
def test_weekly_and_monthly_prices_have_no_holes(read, step):
    assert len(read(PRICES[::step])) == len(PRICES[::step]) - 1


def test_decimal_returns_beside_prices_are_warned_of(read):
    with pytest.warns(DataWarning, match=r"file0.csv are \d+ times the size of those of .*file1"):
        read(PRICES["A"], RETURNS["B"] / 100, columns=["B"])
    assert_allclose(read(PRICES["A"], RETURNS["B"]), RETURNS[1:], atol=1e-9)


@pytest.mark.parametrize("own_file", [False, True])
@pytest.mark.parametrize("values", [PRICES, RETURNS])
def test_a_state_variable_is_kept_as_it_is(read, values, own_file):
    spread = pd.Series(np.sin(np.arange(250) / 30), DATES, name="spread")
    tables = [values, spread] if own_file else [values.join(spread)]
    with pytest.raises(ValueError, match="--state"):
        read(*tables)
    assert_allclose(read(*tables, states="spread")[-249:], RETURNS.join(spread)[1:], atol=1e-9)


def read_with_a_jump(path, factors, volatility):
    """Read prices that are multiplied by these factors, amid ten days of this volatility."""
    returns = np.random.default_rng(0).normal(0, 0.01, 300)
    returns[195:207] = volatility * np.resize([1, -1], 12)
    returns[200 : 200 + len(factors)] = np.log(factors)
    dates = pd.bdate_range("2022-01-03", periods=300)
    pd.Series(50 * np.exp(returns.cumsum()), dates, name="B").to_csv(path / "b.csv")
    return read_returns(path / "b.csv")


@pytest.mark.parametrize("factor", [0.1, 0.5, 1.9])
def test_a_crash_among_turbulent_days_is_only_noted(tmp_path, factor):
    notes = read_with_a_jump(tmp_path, [factor], 0.08).attrs["notes"]
    assert f"B {factor - 1:+.0%} on 2022-10-10: taken as real" in notes


@pytest.mark.parametrize(
    ("factors", "volatility"),
    [([0.5], 0.01), ([10], 0.08), ([0.01], 0.08), ([0.1, 10], 0.08), ([0.4, 2.5], 0.08)],
    ids=["split", "reverse split", "pence to pounds", "typing error", "small typing error"],
)
def test_any_other_jump_is_warned_of(tmp_path, factors, volatility):
    with pytest.warns(DataWarning, match=f"multiplied by {factors[0]} on 2022-10-10"):
        read_with_a_jump(tmp_path, factors, volatility)


def test_prices_that_are_carried_over_weekends_are_warned_of(read):
    every_day = PRICES.asfreq("D")
    with pytest.warns(DataWarning, match="'A' never moves on Saturdays and Sundays"):
        read(every_day.ffill())
    assert len(read(every_day)) == len(PRICES) - 1
