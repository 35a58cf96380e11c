"""Files with a fault in them: a wrong value, an odd line, remarks below the table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar.exceptions import DataWarning
from sk_covar.io import read_returns
from tests.data import FILES


def returns_of(prices):
    return 100 * np.log(prices.to_numpy(float)[1:] / prices.to_numpy(float)[:-1])


@pytest.mark.parametrize("header", ["Close", "ACME"])
def test_a_price_100_times_too_high_does_not_hide_itself(header, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        (FILES / "prices_100_times.csv").read_text().replace("Close", header)
    )
    with pytest.warns(DataWarning, match="multiplied by 99.1 on 2024-01-17"):
        read_returns(path)


def test_zeros_on_days_without_trades_are_missing_prices():
    found = read_returns(path := FILES / "prices_zero_without_trades.csv")
    assert_allclose(found.iloc[:, 0], returns_of(pd.read_csv(path).query("Close > 0")["Close"]))
    assert "3 prices of zero treated as missing" in found.attrs["notes"]


def test_a_line_with_spaces_for_a_tab():
    found = read_returns(FILES / "spaces_for_a_tab.txt")
    assert (len(found), found.loc["2024-01-19"].tolist()) == (30, [0, 0.0031])
    assert "spaces read as tabs on 1 line, from line 16" in found.attrs["notes"]


def test_remarks_below_the_table_are_left_out():
    found = read_returns(path := FILES / "forecasts_below.csv", value_column="Close")
    assert_allclose(found.iloc[:, 0], returns_of(pd.read_csv(path)["Close"][:30]))
    assert "2 rows of remarks below the table left out, from line 33" in found.attrs["notes"]


def test_a_return_beside_an_unchanged_price_draws_no_warning_of_numpys():
    found = read_returns(path := FILES / "numpy_warning.csv")
    assert_allclose(found.iloc[:, 0], returns_of(pd.read_csv(path)["Close"]))


@pytest.mark.parametrize(("name", "value"), [("sheet", "A"), ("date_origin", "1960-01-01")])
def test_an_option_for_another_kind_of_file_is_warned_of(name, value):
    with pytest.warns(DataWarning, match=f"{name}= in Python. has no effect"):
        read_returns(FILES / "panel_prices.csv", **{name: value})


def test_days_without_a_year_are_not_taken_for_months(tmp_path):
    prices = pd.read_csv(FILES / "panel_prices.csv", index_col=0, parse_dates=True)
    prices.to_csv(path := tmp_path / "a.csv", date_format="%b-%d")
    with pytest.raises(ValueError, match="'Jan-02' have no year"):
        read_returns(path)
