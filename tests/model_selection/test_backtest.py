import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from sk_covar import CAViaR, CoCAViaR
from sk_covar.datasets import load_indices
from sk_covar.exceptions import DataWarning, ThinTailWarning, WindowWarning
from sk_covar.metrics import covar_loss, tick_loss
from sk_covar.model_selection import WalkForward, backtest
from sk_covar.preprocessing import LogReturns

X = load_indices()[:3000]
CV = WalkForward(2000, 300)


class Fragile(CAViaR):
    """Fails on the windows that start at these rows."""

    failing = (300, 600)

    def fit(self, X_train, y=None):
        if X_train.index[0] in X.index[list(self.failing)]:
            raise RuntimeError("no luck")
        return super().fit(X_train)


@pytest.mark.filterwarnings("ignore:.*The test rests on")
def test_equals_a_plain_loop():
    result = backtest({"m": CoCAViaR()}, X, cv=CV, level=0.9, interval_method="asymptotic")
    parts = []
    for train, test in CV.split(X):
        model, rows = CoCAViaR().fit(X.iloc[train]), X.iloc[test]
        parts.append(
            model.predict(rows).join(model.predict_interval(rows, level=0.9, method="asymptotic"))
        )
    expected = pd.concat(parts)
    pd.testing.assert_frame_equal(result.forecasts["m"], expected)

    row, (x, y), (var, covar) = (
        result.summary().loc["m"],
        X[2000:].T.to_numpy(),
        expected.T.to_numpy()[:2],
    )
    assert row["tick_loss"] == pytest.approx(tick_loss(x, var))
    assert row["covar_loss"] == pytest.approx(covar_loss(x, y, var, covar))
    assert row["var_hit_rate"] == np.mean(-x > var)
    assert row["covar_hit_rate"] == np.mean((-y > covar)[-x > var])
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).summary(), result.summary())


def test_workers_and_arrays_change_no_number():
    models = {"a": CoCAViaR(), "b": CAViaR()}
    serial, parallel = backtest(models, X, cv=CV), backtest(models, X.to_numpy(), cv=CV, n_jobs=2)
    for name in models:
        assert_array_equal(serial.forecasts[name], parallel.forecasts[name])


def test_failed_windows_run_on_the_previous_estimates():
    with pytest.warns(WindowWarning, match="2 window"):
        result = backtest({"m": Fragile()}, X, cv=CV)
    assert [(f.model, f.date, f.cause, f.recovered) for f in result.failures] == [
        ("m", X.index[row], "RuntimeError: no luck", True) for row in (2300, 2600)
    ]
    assert_allclose(result.forecasts["m"][:900], CAViaR().fit(X[:2000]).predict(X[2000:2900]))
    assert result.summary().loc["m", "failed_windows"] == 2
    with pytest.raises(RuntimeError, match="no luck"):
        backtest({"m": Fragile()}, X, cv=CV, on_error="raise")


def test_a_failed_first_window_has_no_forecasts(monkeypatch):
    monkeypatch.setattr(Fragile, "failing", (0,))
    with pytest.warns(WindowWarning):
        result = backtest({"m": Fragile()}, X, cv=CV)
    assert not result.failures[0].recovered
    assert result.forecasts["m"].index.equals(X.index[2300:])
    with pytest.raises(RuntimeError, match="no luck"):
        backtest({"m": Fragile()}, X[:2100], cv=CV)


def test_each_firm_uses_its_own_span():
    panel = X.assign(late=X["NASDAQ"][400:], dead=X["NASDAQ"][:2500], brief=X["NASDAQ"][:50])
    with pytest.warns(WindowWarning, match="brief.*too few for one fold"):
        result = backtest({c: CAViaR(target=c) for c in panel}, panel, cv=CV)
    assert result.summary()["rows"].to_dict() == {
        "SP500": 1000,
        "NASDAQ": 1000,
        "late": 600,
        "dead": 500,
    }
    alone = backtest({"late": CAViaR(target="NASDAQ")}, X[400:], cv=CV)
    pd.testing.assert_frame_equal(result.forecasts["late"], alone.forecasts["late"])


def test_a_gap_is_run_through_and_a_search_can_be_a_model():
    search = GridSearchCV(CAViaR(), {"spec": ["sav"]}, cv=WalkForward(1500, 500))
    result = backtest({"m": search}, X, cv=TimeSeriesSplit(2, test_size=100, gap=50))
    assert_allclose(result.forecasts["m"][100:], CAViaR().fit(X[:2850]).predict(X[2850:])[50:])


def test_warnings_come_back_from_the_workers_once():
    with pytest.warns(ThinTailWarning, match="m: The VaR rests on") as caught:
        backtest({"m": CAViaR(alpha=0.002)}, X, cv=CV, n_jobs=2)
    assert len(caught) == 1


def test_mistakes_are_refused_before_any_fit():
    with pytest.raises(TypeError, match="WalkForward"):
        backtest(CAViaR(), X, cv=KFold())
    with pytest.raises(ValueError, match="not a column"):
        backtest([CAViaR(), CAViaR(target="DAX")], X, cv=CV)
    with pytest.raises(ValueError, match="too few for one fold"):
        backtest(CAViaR(), X[:100], cv=CV)


def test_the_progress_bar_shows_only_when_wanted(capsys):
    backtest(CAViaR(), X, cv=CV)
    assert capsys.readouterr().err == ""
    backtest(CAViaR(), X, cv=CV, progress=True)
    assert "window" in capsys.readouterr().err


@pytest.mark.slow
def test_runs_unchanged_on_dask():
    distributed = pytest.importorskip("dask.distributed")
    panel = X.assign(other=X["NASDAQ"].shift().fillna(0))
    models = {
        "by name": CoCAViaR(condition="NASDAQ", target="SP500"),
        "by position": CAViaR(target=2),
    }
    cluster = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.Client(**cluster) as client, joblib.parallel_config("dask"):
        result = backtest(models, panel, cv=CV, n_jobs=-1)
        assert any(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    for name, expected in backtest(models, panel, cv=CV).forecasts.items():
        assert_array_equal(result.forecasts[name], expected)


def test_slips_in_the_call_are_named():
    with pytest.raises(TypeError, match="models come first"):
        backtest(X, {"caviar": CAViaR()}, cv=CV)
    with pytest.raises(TypeError, match=r"pass an estimator: CAViaR\(\)"):
        backtest({"caviar": CAViaR}, X, cv=CV)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_missing_day_costs_only_itself_and_is_named(value):
    holed, rows = X.copy(), [1000, 2400]
    holed.iloc[rows, 0] = value
    models = {"a": CAViaR(), "b": CAViaR(spec="as"), "other": CAViaR(target="NASDAQ")}
    with pytest.warns(DataWarning, match=f"a, b: .* 2 obs.*{X.index[1000]:%Y-%m-%d}") as caught:
        result = backtest(models, holed, cv=CV, level=0.9, interval_method="asymptotic")
    assert (len(caught), result.failures, list(result.dropped)) == (1, [], ["a", "b"])
    assert result.dropped["a"].equals(X.index[rows])
    assert result.summary()["rows"].tolist() == [999, 999, 1000]
    kept = X.drop(X.index[rows])
    expected = CAViaR().fit(kept[300:2299]).predict(kept[2299:2598])
    pd.testing.assert_frame_equal(result.forecasts["a"][["VaR"]][300:599], expected)
    assert len(result.compare(models=["a", "b"])) == 2
    with pytest.raises(ValueError, match="'SP500' contains"):
        backtest(models, holed, cv=CV, on_error="raise")


def test_a_pipeline_fills_its_own_missing_days_or_has_them_dropped():
    prices = np.exp(X.cumsum() / 100).to_numpy().copy()
    prices[2400, 0] = np.nan
    filled = make_pipeline(LogReturns(), SimpleImputer(), CAViaR())
    assert len(backtest({"m": filled}, prices, cv=CV).forecasts["m"]) == 1000
    with pytest.warns(DataWarning, match=r"1 observation.*\(2400\)"):
        result = backtest({"m": make_pipeline(LogReturns(), CAViaR())}, prices, cv=CV)
    assert result._outcomes["m"].target[400] == pytest.approx(X["SP500"][2400:2402].sum())


def test_a_test_period_that_is_wholly_missing_is_no_failure():
    holed = X.to_numpy().copy()
    holed[2300:2600] = np.nan
    with pytest.warns(DataWarning, match="300 observation"):
        result = backtest({"m": CAViaR()}, holed, cv=CV)
    assert (len(result.forecasts["m"]), result.failures) == (700, [])


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:This process.*multi-threaded:DeprecationWarning")
def test_workers_of_every_back_end_get_scikit_learns_configuration(backend):
    # Without the configuration the step gives an array, in which the target has no name.
    model, cv = make_pipeline(SimpleImputer(), CAViaR(target="NASDAQ")), WalkForward(3000, 1015)
    with config_context(transform_output="pandas"), joblib.parallel_config(backend):
        found = backtest({"m": model}, load_indices(), cv=cv, n_jobs=2, on_error="raise")
    expected = backtest({"m": model[-1]}, load_indices(), cv=cv)
    pd.testing.assert_frame_equal(found.forecasts["m"], expected.forecasts["m"])
