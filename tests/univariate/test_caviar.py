from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter

from sk_covar import CAViaR, HistoricalSimulation
from sk_covar._numerics.inference import jacobian
from sk_covar.datasets import load_us_stocks
from sk_covar.metrics import scorer, tick_loss
from tests.data import paper_window

STARTS = {"sav": [0.05, 0.1, 0.9], "as": [0.05, 0.1, 0.1, 0.9], "indirect-garch": [0.05, 0.2, 0.9]}


def slow_var(params, returns, spec):
    terms = {
        "sav": [abs(returns)],
        "as": [np.maximum(-returns, 0), np.maximum(returns, 0)],
        "indirect-garch": [returns**2],
    }[spec]
    news = params[0] + np.append(0, np.dot(params[1:-1], terms)[:-1])
    path = lfilter([1], [1, -min(params[-1], 1)], news)
    return np.sqrt(abs(path)) if spec == "indirect-garch" else path


@pytest.mark.parametrize("spec", STARTS)
@pytest.mark.parametrize("series", ["SP500", "JPM", "KO"])
def test_no_worse_than_nelder_mead_on_a_plain_implementation(spec, series):
    X = paper_window()[[series]]
    returns, model = X[series].to_numpy(), CAViaR(spec=spec).fit(X)
    ours = model.params_.to_numpy()
    assert_allclose(model.predict(X)["VaR"], slow_var(ours, returns, spec), atol=1e-9)

    def loss(params):
        return tick_loss(returns, abs(slow_var(params, returns, spec)))

    for start in (STARTS[spec], ours):
        assert -model.score(X) <= minimize(loss, start, method="Nelder-Mead").fun * (1 + 1e-5)


@pytest.mark.parametrize("spec", STARTS)
def test_gradient_matches_finite_differences(spec):
    model = CAViaR(target="SP500", spec=spec, init="quantile", exog=["KO"]).fit(paper_window())
    sample = model._timeline.sample
    numeric = jacobian(lambda theta: model._paths(sample, theta), model._fit.theta)
    assert_allclose(model._gradient(sample, 0), numeric, rtol=1e-5, atol=1e-5)


def test_the_quantile_start_is_the_sample_var():
    X = paper_window()
    first = CAViaR(init="quantile").fit(X).predict(X).iloc[0, 0]
    assert first == pytest.approx(-np.quantile(X.iloc[:, 0], 0.05, method="inverted_cdf"))


@pytest.mark.parametrize("series", ["MSFT", "LLY", "SP500"])
def test_no_part_of_the_range_holds_a_lower_indirect_garch_loss(series):
    X, model = paper_window()[[series]], CAViaR(spec="indirect-garch", alpha=0.01)
    loss = -model.fit(X).score(X)
    for part in pairwise([0, 0.5, 0.8, 0.9, 0.95, 0.98, 1]):
        assert loss <= -model.set_params(persistence_range=part).fit(X).score(X) * (1 + 1e-5)


@pytest.mark.filterwarnings("ignore::sk_covar.exceptions.RiskWarning")
@pytest.mark.parametrize("spec", STARTS)
def test_a_year_of_data_gives_no_drifting_or_upside_down_var(spec):
    X, ratios = load_us_stocks()[["KO"]], []
    for start in range(250, 8000, 250):
        train, test = X[start - 250 : start], X[start : start + 500]
        models = CAViaR(spec=spec, alpha=0.01), HistoricalSimulation(alpha=0.01)
        ours, plain = (scorer("tick")(model.fit(train), test) for model in models)
        ratios.append(ours / plain)
    assert np.mean(ratios) < 1.3
    assert max(ratios) < 3
