import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar import DCCGARCH, GARCH, CAViaR, ForecastAverage, MarkovSwitchingGARCH
from sk_covar.datasets import load_indices, make_garch
from sk_covar.model_selection import WalkForward, backtest, evaluate

X = load_indices()[:1300]
AVERAGE = ForecastAverage(estimators=[("a", GARCH()), ("b", GARCH(variance="ewma"))])


@pytest.mark.parametrize("model", [GARCH(), DCCGARCH(alpha=0.1), AVERAGE])
def test_each_period_is_forecast_as_on_the_evening_before_it(model):
    result = backtest({"m": model}, X, cv=WalkForward(1205, 33), horizon=10, n_paths=2000)
    rows = result.to_frame()
    assert rows["date"].tolist() == X.index[1205:1290:10].tolist()
    assert rows["target_return"][4] == pytest.approx(X[rows["target"][0]][1245:1255].sum())
    expected = model.fit(X[33:1238]).update(X[1238:1245]).forecast(horizon=10, n_paths=2000)
    assert_allclose(result.forecasts["m"].iloc[4], expected)
    pd.testing.assert_frame_equal(evaluate(result.forecasts, X).to_frame(), rows)


def test_ten_day_forecasts_of_a_true_model_are_calibrated():
    returns = make_garch(13_000, distribution="normal").returns
    result = backtest(GARCH(), returns, cv=WalkForward(3000, 5000), horizon=10, n_paths=1000)
    assert result.summary()["var_hit_rate"].item() == pytest.approx(0.05, abs=0.021)


def test_overlapping_forecasts_are_thinned_and_horizons_not_mixed():
    daily = pd.Series(8.0, X.index)
    both = evaluate({"ten": daily}, X, horizon=10).join(evaluate({"one": daily / 3}, X))
    assert both.forecasts["ten"].index.equals(X.index[::10])
    with pytest.raises(ValueError, match="10 periods summed"):
        both.compare()
    with pytest.raises(ValueError, match="no distribution to simulate"):
        backtest(CAViaR(), X, cv=WalkForward(1200, 100), horizon=10)


@pytest.mark.parametrize(
    "model", [GARCH(distribution="t"), MarkovSwitchingGARCH(), DCCGARCH(alpha=0.1)]
)
def test_simulated_paths_are_those_behind_the_forecast(model):
    paths = model.fit(X).simulate(horizon=5, n_paths=4000)
    assert paths.shape[:2] == (4000, 5)
    losses = -paths.reshape(4000, 5, -1)[..., 0].sum(axis=1)
    assert np.sort(losses)[-200] == pytest.approx(model.forecast(horizon=5, n_paths=4000)["VaR"])
    assert not np.allclose(paths, model.simulate(horizon=5, n_paths=4000, random_state=1))
    with pytest.raises(ValueError, match="fit in memory"):
        model.simulate(horizon=2000, n_paths=10**6)
