import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar.exceptions import DataWarning
from sk_covar.io import read_returns
from tests.io.test_read import DATES, PRICES, RETURNS

WIDTHS = pd.DataFrame(np.random.default_rng(1).uniform(1, 4, PRICES.shape), DATES, PRICES.columns)
FIELDS = {"Open": PRICES, "High": PRICES * np.exp(WIDTHS / 100), "Low": PRICES, "Close": PRICES}
BARS = pd.concat(FIELDS, axis=1, names=["Price", "Ticker"]).rename_axis("Date")
EXPECTED = RETURNS.join(WIDTHS.add_suffix(" range"))


def one_firm(name):
    return BARS.xs(name, axis=1, level=1)


@pytest.mark.parametrize("layout", ["a file each", "two header rows", "long"])
def test_ranges_follow_the_returns(layout, tmp_path):
    if layout == "a file each":
        for name in PRICES:
            one_firm(name)[::-1].to_csv(tmp_path / f"{name}.csv")
    elif layout == "long":
        pd.concat([one_firm(name).assign(Ticker=name) for name in PRICES]).to_csv(
            tmp_path / "a.csv"
        )
    else:
        BARS.to_csv(tmp_path / "a.csv")
    paths = sorted(tmp_path.iterdir())
    found = read_returns(paths, ranges=True)
    assert list(found) == ["AAA", "BBB", "AAA range", "BBB range"]
    assert_allclose(found, EXPECTED)
    assert list(read_returns(paths, ranges=True, columns=["BBB"])) == ["BBB", "BBB range"]
    assert list(read_returns(paths)) == ["AAA", "BBB"]


def test_a_day_without_a_true_range_keeps_its_return_and_is_noted(tmp_path):
    bars = one_firm("AAA").copy()
    bars.loc[DATES[[5, 6, 7]], "Low"] = np.nan, 0, 1e6
    bars.to_csv(tmp_path / "AAA.csv")
    PRICES["BBB"].to_csv(tmp_path / "BBB.csv")
    found = read_returns(sorted(tmp_path.iterdir()), ranges=True)
    expected = EXPECTED[["AAA", "BBB", "AAA range"]].copy()
    expected.iloc[4:7, 2] = expected["AAA"][4:7].abs()
    assert_allclose(found, expected)
    assert "no range on 3 dates" in found.attrs["notes"]
    with pytest.warns(DataWarning, match="no file has a high and a low"):
        assert list(read_returns(tmp_path / "BBB.csv", ranges=True)) == ["BBB"]
