import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import QuantileRegressor

from sk_covar import QuantileCoVaR
from sk_covar.datasets import make_spillover_garch
from sk_covar.metrics import scorer, tick_loss
from tests.data import paper_window

X = paper_window()[:1200].assign(size=lambda frame: 10 * frame["SP500"].abs())


def test_equals_three_quantile_regressions():
    model = QuantileCoVaR(condition="JPM", target="SP500", exog=["size", "XOM"], alpha=0.1).fit(X)
    states, x, y = X[["size", "XOM"]].to_numpy()[:-1], -X["JPM"][1:], -X["SP500"][1:]
    var, median = (
        QuantileRegressor(quantile=q, alpha=0).fit(states, x).predict(states) for q in (0.95, 0.5)
    )
    third = QuantileRegressor(quantile=0.9, alpha=0).fit(np.column_stack([states, x]), y)
    covar, calm = (third.predict(np.column_stack([states, level])) for level in (var, median))
    assert_allclose(model.predict(X)[1:].T, [var, covar, covar - calm], atol=1e-7)
    assert_allclose(model.params_.filter(like="CoVaR"), [third.intercept_, *third.coef_], atol=1e-7)
    second = tick_loss(-y, third.predict(np.column_stack([states, x])), alpha=0.1)
    assert -model.score(X[1:]) == pytest.approx(tick_loss(-x, var) + second)
    with pytest.raises(ValueError, match="at the VaR"):
        scorer("covar")(model, X)


@pytest.mark.parametrize("method", ["asymptotic", "bootstrap"])
@pytest.mark.slow
def test_intervals_cover_the_gaussian_closed_form(method):
    z, covered = 1.2816, []
    truth = np.array([z, 0.6 * z + 0.8 * z, 0.6 * z])
    for seed in range(200):
        data = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 1000)
        model = QuantileCoVaR(alpha=0.1, distress=0.1, n_boot=39).fit(data)
        lower, upper = model.forecast(level=0.9, method=method).to_numpy()[3:].reshape(3, 2).T
        covered.append((lower <= truth) & (truth <= upper))
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.065)  # three standard errors


@pytest.mark.slow
def test_intervals_cover_under_clustered_volatility():
    options, covers = {"omega": (0.03, 0.04), "a": (0.09, 0.07), "b": (0.88, 0.89)}, []
    truth = QuantileCoVaR().fit(make_spillover_garch(300_000, **options).returns).forecast()
    for seed in range(1, 101):
        model = QuantileCoVaR(n_boot=79).fit(
            make_spillover_garch(1500, random_state=seed, **options).returns
        )
        for method in ("bootstrap", "asymptotic"):
            lower, upper = model.forecast(level=0.95, method=method)[3:].to_numpy().reshape(3, 2).T
            covers.append((lower <= truth) & (truth <= upper))
    assert np.mean(covers, axis=0).min() > 0.88  # with independent rows assumed, about 0.7
