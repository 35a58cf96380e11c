from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning

from sk_covar import GARCHCoVaR, MarkovSwitchingGARCH
from sk_covar._regimes.prior import Prior
from sk_covar._volatility.process import typical_size
from sk_covar.datasets import load_indices, make_garch, make_markov_switching_garch

TRUTH = make_markov_switching_garch(2000)


@cache
def fitted(seed=0):
    model = MarkovSwitchingGARCH(method="mcmc", mean="constant", random_state=seed)
    return model.fit(TRUTH.returns + 0.1)


@pytest.mark.slow
def test_the_posterior_holds_the_truth_and_the_summary_says_how_well_it_is_known():
    model, truth = fitted(), TRUTH.params.to_dict() | {"mu": 0.1}
    table, draws = model.summary().table, model.draws_
    assert draws.shape == (4000, 9)
    assert draws.index.names == ["chain", "draw"]
    assert all(
        abs(model.params_[k] - value) < 3 * model.std_errors_[k] for k, value in truth.items()
    )
    assert_allclose(table[["estimate", "std_error"]], draws.agg(["mean", "std"]).T)
    assert_allclose(model.conf_int(level=0.8), draws.quantile([0.1, 0.9]).T, rtol=0.01)
    assert table["r_hat"].max() < 1.01
    assert table[["ess_bulk", "ess_tail"]].min(axis=None) > 1000
    # Where the prior says little and the posterior is nearly normal, the DIC is the AIC.
    assert model.dic_ == pytest.approx(model.aic_, abs=4)
    assert f"{model.dic_:.3f}" in model.summary().facts["DIC"]
    assert np.mean(model.viterbi_path_ == TRUTH.regimes) > 0.9
    assert np.mean((model.smoothed_probabilities_[1] > 0.5) == TRUTH.regimes) > 0.9


@pytest.mark.slow
def test_the_forecast_is_that_of_the_mixture_over_all_draws():
    model, y = fitted(), TRUTH.returns["target"].to_numpy() + 0.1
    draws = model.draws_
    omega, alpha, beta = (
        draws.filter(like=name).to_numpy().T for name in ("omega", "alpha", "beta")
    )
    mu, up, down = draws[["mu", "P[0,1]", "P[1,0]"]].to_numpy().T
    variance, high = omega / (1 - alpha - beta), up / (up + down)
    assert (variance[0] < variance[1]).all()
    for t, value in enumerate(y):
        joint = [1 - high, high] * np.exp(-((value - mu) ** 2) / variance / 2) / np.sqrt(variance)
        high = joint[1] / joint.sum(axis=0) if t else high
        high = high * (1 - down) + (1 - high) * up
        variance = omega + alpha * (value - mu) ** 2 + beta * variance
    weights, sigma = np.array([1 - high, high]) / len(mu), np.sqrt(variance)
    var = optimize.brentq(lambda v: (weights * stats.norm.cdf(-v, mu, sigma)).sum() - 0.05, 0, 20)
    z = (-var - mu) / sigma
    es = (weights * (sigma * stats.norm.pdf(z) - mu * stats.norm.cdf(z))).sum() / 0.05
    assert_allclose(model.forecast(), [var, es], rtol=0.002)
    assert_allclose(fitted(1).forecast(), [var, es], rtol=0.01)
    simulated = -model.simulate(n_paths=400_000)[:, 0]
    assert np.quantile(simulated, 0.95) == pytest.approx(var, rel=0.01)
    lower, upper = model.forecast(level=0.95)[["VaR_lower", "VaR_upper"]]
    plain = MarkovSwitchingGARCH(mean="constant").fit(y[:, None]).forecast(level=0.95)
    assert upper - lower == pytest.approx(plain["VaR_upper"] - plain["VaR_lower"], rel=0.25)


def test_one_regime_has_the_posterior_that_quadrature_gives():
    returns = make_garch(300, distribution="normal").returns
    model = MarkovSwitchingGARCH(n_regimes=1, variance="arch", method="mcmc").fit(returns)
    y, scale = model._likelihood.y, model._units[0]
    grid = np.stack(np.meshgrid(*[np.linspace(-4, 4, 300)] * 2), axis=-1).reshape(-1, 2)
    omega, alpha = Prior(model._spec, typical_size(y) ** 2 / 100).points(grid).T
    logs = -(grid**2).sum(axis=1) / 2
    for before, now in pairwise(y):
        variance = omega + alpha * before**2
        logs -= (np.log(variance) + now**2 / variance) / 2
    values, weights = np.array([omega * scale**2, alpha]), np.exp(logs - logs.max())
    spread = np.sqrt(np.cov(values, aweights=weights, ddof=0).diagonal())
    assert (abs(model.params_ - np.average(values, 1, weights)) < 0.06 * spread).all()
    assert_allclose(model.std_errors_, spread, rtol=0.05)


@pytest.mark.slow
def test_too_few_draws_are_reported():
    with pytest.warns(ConvergenceWarning, match="Raise n_draws"):
        model = MarkovSwitchingGARCH(method="mcmc", n_chains=2, n_draws=20).fit(TRUTH.returns[:300])
    assert not model.converged_


def test_each_method_has_only_its_own_results():
    model = MarkovSwitchingGARCH().fit(TRUTH.returns)
    assert not hasattr(model, "draws_")
    assert not hasattr(model, "dic_")
    with pytest.raises(ValueError, match="posterior"):
        fitted().forecast(level=0.9, method="asymptotic")
    with pytest.raises(ValueError, match="mcmc"):
        MarkovSwitchingGARCH(method="bayes").fit(TRUTH.returns)


@pytest.mark.filterwarnings("ignore::sk_covar.exceptions.InferenceWarning")
@pytest.mark.slow
def test_a_posterior_with_unlike_regimes_serves_as_a_filter():
    X, options = load_indices()[-600:], {"variance": ("egarch", "garch"), "distribution": "t"}
    levels = {"alpha": 0.2, "distress": 0.2, "n_boot": 49}
    sampled, plain = (
        GARCHCoVaR(volatility=MarkovSwitchingGARCH(method=method, **options), **levels).fit(X)
        for method in ("mcmc", "ml")
    )
    assert_allclose(sampled.forecast(level=0.9)[:2], plain.forecast()[:2], rtol=0.3)
    assert (sampled.forecast(horizon=5, n_paths=5000) > sampled.forecast())[:2].all()
