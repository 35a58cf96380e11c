from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from sk_covar import FZGAS
from sk_covar._inference import jacobian
from sk_covar.datasets import load_us_stocks, make_garch
from sk_covar.exceptions import DataWarning, ForecastWarning
from sk_covar.univariate._fz_specs import SPECS

X = load_us_stocks().loc[:"2016", ["SP500"]]
EARLY, LATE = X[:"1999"], X["2000":]
every_spec = pytest.mark.parametrize("spec", SPECS)


@cache
def fitted(spec):
    return FZGAS(spec=spec).fit(EARLY)


def slow_step(spec, p, v, e, y):
    """One step of the paper's equations, in its own signs: returns, and v, e < 0."""
    hit = y <= v
    news_v, news_e = -v * (hit - 0.05), hit * y / 0.05 - e
    if spec == "two-factor":
        return [
            -p[f"{m}.w"] + p[f"{m}.b"] * x - p[f"{m}.a_v"] * news_v + p[f"{m}.a_e"] * news_e
            for m, x in (("VaR", v), ("ES", e))
        ]
    scale = v / -p["a"]
    if spec == "garch":
        scale = np.sqrt(1 + p["beta"] * scale**2 + p["gamma"] * y**2)
    else:
        size = max(abs(y), 0.01 * np.sqrt(np.mean(EARLY.to_numpy() ** 2)))
        scale = np.exp(
            p["beta"] * np.log(scale) - p["gamma"] * -news_e / e + p.get("delta", 0) * np.log(size)
        )
    return [-p["a"] * scale, -p["b"] * scale]


@every_spec
def test_each_forecast_follows_from_the_last_by_the_papers_equations(spec):
    model = fitted(spec)
    params, path = dict(model.params_), -model.predict(X).to_numpy()
    steps = [slow_step(spec, params, *state, y) for state, y in zip(path, X["SP500"], strict=True)]
    # An optimum can put a day within rounding of its VaR, where the hit is a matter of chance.
    clear = np.abs(X["SP500"].to_numpy() - path[:, 0])[:-1] > 1e-7
    assert_allclose(np.array(steps)[:-1][clear], path[1:][clear], rtol=1e-6)
    assert clear.mean() > 0.999
    assert path[0, 0] == pytest.approx(np.quantile(EARLY, 0.05, method="inverted_cdf"))

    mean = model.predict(EARLY).mean().to_numpy()
    curve = [slow_step(spec, params, *(-1.1 * mean), y) for y in (-4, -0.5, 2)]
    assert_allclose(model.news_impact([-4, -0.5, 2], state=1.1), -np.array(curve))


@pytest.mark.parametrize(
    ("spec", "in_sample", "table_8"),
    [
        ("one-factor", 0.6035, 0.853),
        ("garch", 0.6095, 0.862),
        ("hybrid", 0.5925, 0.869),
        ("two-factor", 0.603, 0.856),
    ],
)
def test_losses_on_the_sp500(spec, in_sample, table_8):
    assert -fitted(spec).score(EARLY) <= in_sample
    assert -fitted(spec).score(LATE) <= table_8 + 0.02


def test_table_7():
    model = FZGAS().fit(X)
    assert -model.score(X) <= 0.7505
    assert (abs(model.params_ - [0.990, 0.010, 1.490, 2.089]) < [0.004, 0.002, 0.346, 0.487]).all()


@every_spec
def test_the_gradient_matches_finite_differences_at_fixed_hits(spec):
    model = fitted(spec)
    loss, theta = model._timeline.sample.loss("target")[:500], model._fit.theta * 0.999
    numeric = jacobian(lambda x: model._spec.path(x, loss), theta)
    assert_allclose(model._spec.gradient(theta, loss), numeric, rtol=1e-4, atol=1e-4)


@every_spec
@pytest.mark.filterwarnings("ignore::sk_covar.exceptions.ForecastWarning")
def test_forecasts_stay_ordered_whatever_comes(spec):
    future = np.concatenate([np.zeros(3000), [-500] * 50, [1e4, -1e6], np.zeros(3000)])
    with pytest.warns(DataWarning, match="same unit"):
        var, es = FZGAS(spec=spec).fit(EARLY.to_numpy()).predict(future[:, None]).T
    assert np.isfinite(es).all()
    assert ((es > var) & (var > 0)).all()


def test_recovers_a_garch_process():
    truth = make_garch(40_000, a=0.08, b=0.88)
    model = FZGAS(spec="garch").fit(truth.returns)
    a, b = truth.risk.iloc[0] / truth.volatility.iloc[0, 0] * 0.05**0.5
    assert (abs(model.params_ - [0.88, 0.08 / 0.05, a, b]) < 3 * model.std_errors_).all()


def test_a_var_that_is_no_loss_is_reported():
    with pytest.warns(ConvergenceWarning, match="not a loss"), pytest.warns(ForecastWarning):
        assert not FZGAS(alpha=0.4).fit(EARLY + 1).converged_
