"""The daily loop: new rows one at a time, and tomorrow's forecast."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sk_covar import GARCH, ForecastAverage, forecast, update
from sk_covar.datasets import load_indices
from sk_covar.model_selection import WalkForward
from sk_covar.preprocessing import LogReturns

X = load_indices()[:"2018-02-15"]
END = len(X) - 15
PRICES = 50 * np.exp(X.cumsum() / 100)
PIPELINE = make_pipeline(LogReturns(), GARCH(target=-2))


def test_an_undated_update_keeps_the_dates():
    model = GARCH().fit(X[:END])
    expected = model.predict(X[END:])
    model.update(X[END : END + 2].reset_index(drop=True))
    with pytest.raises(ValueError, match="would use the future"):
        model.predict(X[::2])
    for first in (END - 5, END, END + 1, END + 2):  # the undated rows are not counted twice
        assert_allclose(model.predict(X[first:])[-5:], expected[-5:])
    assert_allclose(model.update(X[END + 2 : -1]).forecast(), expected.iloc[-1])
    assert "1999-01-05" in str(model.summary())


@pytest.mark.parametrize(
    "model",
    [
        PIPELINE,
        make_pipeline(make_pipeline("passthrough", LogReturns()), GARCH(target=-2)),
        GridSearchCV(PIPELINE, {"garch__mean": ["zero"]}, cv=WalkForward(4000, 500)),
        ForecastAverage(estimators=[("a", PIPELINE), ("b", PIPELINE)]),
    ],
    ids=["pipeline", "nested", "search", "average"],
)
@pytest.mark.parametrize(
    "prices",
    [PRICES, PRICES.to_numpy(), PRICES.reset_index(), pl.from_pandas(PRICES.reset_index())],
    ids=["index", "array", "column", "polars"],
)
def test_one_price_a_day_gives_the_forecasts_of_the_returns(model, prices):
    expected = GARCH().fit(X[1:END]).predict(X[END:])
    model = clone(model).fit(prices[:END])
    for day in range(END, len(X) - 1):
        update(model, prices[day:day])  # a holiday
        found = forecast(update(model, prices[day : day + 1]))
        assert_allclose(found, expected.loc[X.index[day + 1]], rtol=1e-6)
        assert found.attrs["as_of"] == (None if isinstance(prices, np.ndarray) else X.index[day])


def test_returns_taken_from_a_price_too_old_are_refused():
    pipeline = clone(PIPELINE).fit(PRICES[:END])
    pipeline[-1].update(pipeline[:-1].transform(PRICES[END : END + 1]))
    with pytest.raises(ValueError, match=r"seen later days.*sk_covar.update"):
        pipeline[-1].update(pipeline[:-1].transform(PRICES[END + 1 : END + 2]))


def test_prices_seen_before_are_skipped_and_refused_ones_move_nothing():
    pipeline = clone(PIPELINE).fit(PRICES[:END])
    expected = pipeline.predict(PRICES[END:]).iloc[-1]
    update(update(pipeline, PRICES.iloc[END]), PRICES.iloc[END])
    with pytest.raises(ValueError, match="NaN"):
        update(pipeline, PRICES[END + 1 : END + 3] * np.nan)
    assert pipeline[-1].as_of_ == X.index[END]
    assert_allclose(forecast(update(pipeline, PRICES[END - 3 : -1])), expected)


def test_a_forecast_is_dated_in_the_zone_of_the_data():
    data = X.tz_localize("Asia/Tokyo")
    assert GARCH().fit(data).as_of_.isoformat() == "2018-02-15T00:00:00+09:00"


def test_an_empty_update_needs_a_fit():
    with pytest.raises(NotFittedError):
        GARCH().update(X[:0])
