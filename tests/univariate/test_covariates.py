"""Ranges and other sizes in the volatility equation."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar import FZGAS, GARCH, CoVaREVT
from sk_covar._numerics.inference import jacobian

SPECS = ("one-factor", "hybrid", "garch", "two-factor")


@cache
def market(seed=0):
    """Stochastic volatility, of which each day's range is a far better measure than its return."""
    random, log_sigma = np.random.default_rng(seed), [0.0]
    for step in random.normal(0, 0.15, 3999):
        log_sigma.append(0.95 * log_sigma[-1] + step)
    sigma = np.exp(log_sigma)
    noise = random.standard_normal(4000), random.lognormal(0.3, 0.2, 4000)
    return pd.DataFrame({"A": sigma * noise[0], "A range": sigma * noise[1]})


MODELS = {v: GARCH(variance=v) for v in ("garch", "tgarch", "egarch")}
MODELS |= {f"fz {spec}": FZGAS(spec=spec) for spec in SPECS}


@cache
def fitted(name, unit=1):
    params = MODELS[name].get_params() | {"exog": ["{} range"]}
    return type(MODELS[name])(**params).fit((market() * [3, unit])[:2500])


@pytest.mark.parametrize("name", MODELS)
def test_a_range_improves_the_forecast_in_any_unit(name):
    X = market() * [3, 1]
    assert fitted(name).score(X[2500:]) > MODELS[name].fit(X[:2500]).score(X[2500:]) + 0.02
    other = fitted(name, 0.01).predict((X * [1, 0.01])[2500:])
    assert_allclose(other, fitted(name).predict(X[2500:]), rtol=1e-6)


@pytest.mark.parametrize(("variance", "power"), [("garch", 2), ("tgarch", 1)])
def test_garchs_weight_is_that_of_the_lagged_size(variance, power):
    model, X = fitted(variance, 0.01), (market() * [3, 0.01])[:2500]
    p, (y, x), s = model.params_, X.to_numpy().T, model.predict_volatility(X).to_numpy() ** power
    news = (p["alpha"] + p.get("gamma", 0) * (y < 0)) * abs(y) ** power
    assert_allclose(s[1:], (p["omega"] + news + p["beta"] * s + p["exog[A range]"] * x**power)[:-1])


@pytest.mark.parametrize("spec", SPECS)
def test_fzgas_follows_its_equations_with_an_exact_gradient(spec):
    model, X = fitted(f"fz {spec}", 0.01), (market() * [3, 0.01])[:2500]
    p, (y, x), (v, e) = model.params_, X.to_numpy().T * [[-1], [1]], model.predict(X).to_numpy().T
    hit, g = y > v, p["exog[A range]"]
    if spec == "two-factor":
        news = p["VaR.a_v"] * v * (hit - 0.05) + p["VaR.a_e"] * (hit * y / 0.05 - e)
        expected = p["VaR.w"] + p["VaR.b"] * v + news + g * x
    elif spec == "garch":
        expected = p["a"] * np.sqrt(
            1 + p["beta"] * (v / p["a"]) ** 2 + p["gamma"] * y**2 + g * x**2
        )
    else:
        news = p["gamma"] * (hit * y / (0.05 * e) - 1) + p.get("delta", 0) * np.log(abs(y))
        expected = p["a"] * (v / p["a"]) ** p["beta"] * np.exp(news) * x**g
    # Sizes near zero are floored, and a day within rounding of its VaR may be a hit or not.
    clear = ((abs(y) > 0.05) & (x > 0.003) & (abs(y - v) > 1e-6))[:-1]
    assert clear.mean() > 0.95
    assert_allclose(expected[:-1][clear], v[1:][clear], rtol=1e-5)

    (recursion, loss), theta = model._on(model._timeline.sample.head(400)), model._fit.theta * 0.999
    numeric = jacobian(lambda at: recursion.path(at, loss), theta)
    assert_allclose(recursion.gradient(theta, loss), numeric, rtol=1e-4, atol=1e-4)
    assert model.news_impact([-20.0, 0.0])["VaR"].is_monotonic_decreasing


@pytest.mark.parametrize("exog", [["{} range"], {"A": ["A range"], "B": "B range"}])
def test_each_filter_takes_its_own_series_covariate(exog):
    X = market().join((market(1) + market() / 2).rename(columns=lambda c: c.replace("A", "B")))
    model = CoVaREVT(condition="A", target="B", volatility=GARCH(exog=exog)).fit(X[:3000])
    for name, member in model.update(X[3000:]).volatility_.items():
        alone = GARCH(target=name, exog=[f"{name} range"]).fit(X[:3000]).update(X[3000:])
        assert member.forecast().equals(alone.forecast())
    only_a = model.set_params(volatility__exog={"A": ["A range"]}).fit(X).volatility_
    assert [len(member.params_) for member in only_a.values()] == [4, 3]


@pytest.mark.parametrize("estimator", [GARCH, FZGAS])
def test_a_covariate_that_is_no_size_or_no_column_is_refused(estimator):
    with pytest.raises(ValueError, match="'A range' has negative values"):
        estimator(exog=[1]).fit(market() - 1)
    with pytest.raises(ValueError, match="'A vol' is not a column"):
        estimator(exog=["{} vol"]).fit(market())
    with pytest.raises(ValueError, match="key of exog='Z' is not a column"):
        estimator(exog={"Z": [1]}).fit(market())


def test_a_covariate_has_no_future_to_simulate():
    with pytest.raises(ValueError, match="Leave exog out"):
        fitted("garch").forecast(horizon=2)
