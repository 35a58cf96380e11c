"""The net under every model, on a model that forecasts what it is told to."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sk_covar import GARCH, CoCAViaR, GARCHCoVaR, HistoricalSimulation
from sk_covar._numerics.inference import Covariance
from sk_covar.datasets import load_indices, load_us_stocks
from sk_covar.exceptions import ForecastWarning, InferenceWarning
from sk_covar.model_selection import WalkForward, backtest

X = load_indices()[["SP500"]][:1200]
TRAIN, TEST = X[:1000], X[1000:]
LARGEST = X.abs().max().iloc[0]


class Told(HistoricalSimulation):
    """Forecasts the sample's VaR, except ``value`` from row 1,100 on."""

    value, margin = None, 0.1

    def _filter(self, sample, start):
        var = np.full(len(sample) + 1, np.quantile(sample.loss("target")[:1000], 0.95))
        if self.value is not None:
            var[1100:] = self.value / self._units[0]
        return np.column_stack([var, np.maximum(var, 3)])[start:]

    def _estimate_covariance(self, sample):
        return Covariance.of(np.eye(2))

    def _interval(self, sample, start, level, method):
        point = self._filter(sample, start)
        return point * (1 - self.margin), point * (1 + self.margin)


@pytest.mark.parametrize(
    ("value", "fault"),
    [
        (0.0, "not positive"),
        (-2.0, "not positive"),
        (3.1 * LARGEST, "far above the largest return so far"),
        (0.05, "far below the recent returns"),
    ],
)
def test_every_way_out_names_the_model_the_date_and_the_cure(value, fault, monkeypatch):
    monkeypatch.setattr(Told, "value", value)
    model, date = Told().fit(TRAIN), f"{X.index[1100]:%Y-%m-%d}"
    message = rf"Told: The VaR of 'SP500' is {fault} in 100 periods, first at {date} .* Check"
    for method in (model.predict, model.predict_interval, model.score):
        with pytest.warns(ForecastWarning, match=message):
            method(TEST)
    with pytest.warns(ForecastWarning, match=f"^mine: {message}"):
        result = backtest({"mine": Told()}, X, cv=WalkForward(1000, 200))
    assert_allclose(result.forecasts["mine"]["VaR"][100:], value, atol=1e-12)
    with pytest.warns(ForecastWarning, match=f"at the day after {X.index[-1]:%Y-%m-%d}"):
        model.update(TEST).forecast()


@pytest.mark.parametrize("value", [0.3, 2.9 * LARGEST])
def test_a_forecast_within_reason_draws_nothing(value, monkeypatch):
    monkeypatch.setattr(Told, "value", value)
    assert Told().fit(TRAIN).predict(TEST)["VaR"].iloc[-1] == pytest.approx(value)


def test_a_forecast_of_zero_is_shown_without_a_sign(monkeypatch):
    monkeypatch.setattr(Told, "value", -0.0)
    with pytest.warns(ForecastWarning, match=r"not positive .* \(0\)"):
        Told().fit(TRAIN).predict(TEST)


def test_a_fit_that_misses_its_own_level_is_warned_of():
    # A normal cannot describe rare large losses among small gains.
    y = np.where(np.random.default_rng(0).random((1000, 1)) < 0.08, -10.0, 0.9)
    with pytest.warns(
        ForecastWarning, match=r"GARCH: The 1% VaR .* exceeded on \d\.\d% of its own"
    ):
        GARCH(alpha=0.01).fit(y)


@pytest.mark.parametrize("series", ["SP500", "JPM", "MRK", "AAPL"])
@pytest.mark.parametrize("alpha", [0.05, 0.01])
def test_a_normal_tail_on_real_returns_is_not_far_enough_off_to_warn(series, alpha):
    returns = load_us_stocks()[[series]]
    assert (GARCH(alpha=alpha).fit(returns).predict(returns) > 0).all(axis=None)


def test_the_free_second_step_keeps_its_negative_values_and_warns():
    data = load_us_stocks()[["SP500", "BAC"]]
    models = {"free": CoCAViaR(spec="as-mixed"), "filtered": GARCHCoVaR()}
    with pytest.warns(ForecastWarning, match="CoCAViaR: The CoVaR of 'BAC' is not positive.*spec"):
        result = backtest(models, data, cv=WalkForward(2000, 500))
    assert result.forecasts["free"]["CoVaR"].min() < 0
    assert result.forecasts["filtered"]["CoVaR"].min() > 0


def test_a_comparison_in_logarithms_names_the_forecast_that_has_none(monkeypatch):
    monkeypatch.setattr(Told, "value", -1.0)
    with pytest.warns(ForecastWarning):
        result = backtest({"garch": GARCH(), "mine": Told()}, X, cv=WalkForward(1000, 200))
    message = (
        f"VaR of 'mine' is not positive in 100 period.*{X.index[1100]:%Y-%m-%d}.*homogeneity=1"
    )
    with pytest.raises(ValueError, match=message):
        result.compare(loss="tick", homogeneity=0)
    assert result.compare(loss="tick").loc["mine", "verdict"] == "worse"


@pytest.mark.parametrize(("margin", "lower"), [(0.5, 0.5), (0.75, 0.25), (1, 1 / 8), (2, 1 / 24)])
def test_a_lower_bound_bends_away_from_zero(margin, lower, monkeypatch):
    monkeypatch.setattr(Told, "margin", margin)
    forecast = Told().fit(TRAIN).forecast(level=0.95)
    assert_allclose(forecast[["VaR_lower", "VaR_upper"]] / forecast["VaR"], [lower, 1 + margin])


def test_an_interval_that_says_nothing_is_warned_of(monkeypatch):
    monkeypatch.setattr(Told, "margin", 20)
    with pytest.warns(InferenceWarning, match="21 times the forecast"):
        Told().fit(TRAIN).forecast(level=0.95)


def test_historical_simulation_is_judged_only_on_full_windows():
    for start in range(0, 4750, 250):
        assert HistoricalSimulation().fit(load_indices()[start : start + 250]).converged_
