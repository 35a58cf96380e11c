import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from sk_covar import GARCH, CoVaREVT, forecast, update
from sk_covar.datasets import load_us_stocks
from sk_covar.exceptions import DataWarning
from sk_covar.model_selection import WalkForward, backtest
from sk_covar.preprocessing import LogReturns, Portfolio

X = load_us_stocks().loc["2010":"2018", ["SP500", "JPM", "KO"]]
LONG_SHORT = {"KO": -0.5, "JPM": 1.5}
POSITION = (1.5 * X["JPM"] - 0.5 * X["KO"]).rename("portfolio")


@parametrize_with_checks([Portfolio()], legacy=False)
def test_scikit_learn_api_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("weights", [LONG_SHORT, pd.Series(LONG_SHORT), [0, 1.5, -0.5]])
def test_constant_weights(weights):
    pd.testing.assert_frame_equal(Portfolio(weights).fit_transform(X), POSITION.to_frame())


def test_dated_weights_apply_after_their_date():
    weights = pd.DataFrame(
        {"JPM": [1, -2], "KO": [1, np.nan]}, pd.to_datetime(["2011-06-30", "2012-12-31"])
    )
    found = Portfolio(weights).fit_transform(X.assign(KO=X["KO"][:"2012"]))["portfolio"]
    assert_allclose(found[:"2012"], (X["JPM"] + X["KO"])["2011-07":"2012"])
    assert_allclose(found["2013":], -2 * X["JPM"]["2013":])


def test_a_pipeline_from_prices_is_the_model_of_the_positions_returns():
    prices, cv = np.exp(X.cumsum() / 100), WalkForward(1500, 400, expanding=True)
    pipeline = make_pipeline(LogReturns(), Portfolio(LONG_SHORT), GARCH())
    found = backtest({"m": pipeline}, prices, cv=cv).forecasts["m"]
    assert_allclose(found[:400], GARCH().fit(POSITION[1:1500]).predict(POSITION[1500:1900]))
    model = CoVaREVT(target="portfolio", condition="SP500")
    pipeline = make_pipeline(Portfolio(LONG_SHORT, keep=["SP500"]), model).fit(X[:-1])
    assert forecast(update(pipeline, X.iloc[-1])).attrs["as_of"] == X.index[-1]


def test_a_backtest_goes_by_the_columns_that_are_held():
    holed = X.assign(SP500=np.nan, KO=X["KO"].drop("2017-03-01"))
    with pytest.warns(DataWarning, match="2017-03-01"):
        result = backtest(
            {"m": make_pipeline(Portfolio(LONG_SHORT), GARCH())}, holed, cv=WalkForward(1500, 400)
        )
    assert len(result.forecasts["m"]) == len(X) - 1501


@pytest.mark.parametrize(
    ("weights", "message"),
    [({"GE": 1}, "not a column"), ([1, 2], "each of 3"), (pd.DataFrame({"KO": [1]}), "need dates")],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=message):
        Portfolio(weights).fit(X)
