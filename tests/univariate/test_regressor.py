import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import QuantileRegressor, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sk_covar import RegressorVaR
from sk_covar.datasets import make_garch
from sk_covar.exceptions import ForecastWarning
from sk_covar.model_selection import WalkForward

TRUTH = make_garch(5000, a=0.1, b=0.85, distribution="t", nu=8, alpha=0.1)
X = TRUTH.returns


@pytest.mark.parametrize(
    "regressor",
    [
        None,
        GradientBoostingRegressor(n_estimators=20, max_depth=2, min_samples_leaf=100),
        make_pipeline(StandardScaler(), QuantileRegressor(alpha=0)),
    ],
    ids=["default", "boosting", "pipeline"],
)
def test_the_level_is_set_and_the_true_risk_is_approached(regressor):
    ratios = RegressorVaR(regressor, alpha=0.1).fit(X[:2500]).predict(X[2500:]) / TRUTH.risk[2500:]
    assert_allclose(ratios.median(), 1, atol=0.08)
    assert (np.log(ratios).std() < 0.6 * np.log(TRUTH.risk["VaR"]).std()).all()


def test_a_constant_regressor_is_filtered_historical_simulation():
    sizes = np.append(X["target"][:72].abs().mean(), X["target"].abs())
    scale = type(X["target"])(sizes).ewm(halflife=12, adjust=False).mean().to_numpy()[:-1]
    expected = scale * np.quantile(-X["target"] / scale, 0.95)
    assert_allclose(RegressorVaR(DummyRegressor()).fit(X).predict(X)["VaR"], expected, rtol=1e-6)


def test_a_covariate_is_used_one_row_later():
    signal = np.random.default_rng(0).choice([1.0, 3.0], 4001)
    data = np.column_stack(
        [X["target"][:4000] / TRUTH.volatility["target"][:4000] * signal[:-1], signal[1:]]
    )
    model = RegressorVaR(exog=[1]).fit(data[:3000])
    var, wild = model.predict(data[3000:])[:, 0], signal[3000:-1] == 3
    assert var[wild].mean() / var[~wild].mean() > 2
    assert len(model.features_) == model.regressor_.n_features_in_


def test_the_default_regressor_is_tuned_by_name():
    search = GridSearchCV(
        RegressorVaR(), {"regressor__max_iter": [1, 5]}, cv=WalkForward(3000, 2000)
    )
    assert (
        search.fit(X).best_estimator_.regressor_.n_iter_
        == search.best_params_["regressor__max_iter"]
    )
    assert np.ptp(search.cv_results_["mean_test_score"]) > 0


def test_a_regressor_of_the_mean_is_warned_of():
    with pytest.warns(ForecastWarning, match="fits the quantile 1 - alpha"):
        RegressorVaR(Ridge()).fit(X)


def test_a_var_that_is_held_above_zero_is_warned_of_and_the_cure_works():
    growth = 3 + 2 * np.random.default_rng(0).standard_normal((1000, 1))  # its 10% VaR is -0.44
    model = RegressorVaR(QuantileRegressor(alpha=0), alpha=0.1)
    with pytest.warns((ForecastWarning, ConvergenceWarning)) as caught:
        model.fit(growth)
    assert any("held above zero" in str(warning.message) for warning in caught)
    var = model.fit(growth - 3).predict(growth - 3)[:, 0] - 3
    assert np.median(var) == pytest.approx(-0.44, abs=0.2)
