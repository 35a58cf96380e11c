from contextlib import nullcontext
from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from sklearn.model_selection import GridSearchCV

from sk_covar import DCCGARCH, GARCH, MESEVT, GARCHCoVaR, MarkovSwitchingGARCH
from sk_covar._numerics.inference import jacobian
from sk_covar._regimes.likelihood import Spec, SwitchingLikelihood
from sk_covar.datasets import load_us_stocks, make_markov_switching_garch
from sk_covar.exceptions import InferenceWarning
from sk_covar.metrics import scorer
from sk_covar.model_selection import WalkForward
from tests.data import paper_window, peer_cases

X = paper_window()
every_case = pytest.mark.parametrize(
    "case",
    peer_cases("msgarch"),
    ids="{0[series]}-{0[n_regimes]}-{0[variance]}-{0[distribution]}".format,
)


@cache
def fitted(series, n_regimes=2, variance="garch", distribution="normal", **options):
    model = MarkovSwitchingGARCH(
        target=series, n_regimes=n_regimes, variance=variance, distribution=distribution, **options
    )
    return model.fit(X)


def at_the_r_estimates(case):
    count, theirs = case["n_regimes"], case["params"]
    spec = Spec((case["variance"],) * count, (case["distribution"],) * count, True, False)
    regimes = [
        np.array([v for name, v in theirs.items() if name[0] != "P" and name.endswith(f"_{k + 1}")])
        for k in range(count)
    ]
    if case["variance"] == "tgarch":  # it has a slope for gains and one for losses
        for regime in regimes:
            regime[2] -= regime[1]
    moves = np.reshape([v for name, v in theirs.items() if name[0] == "P"], (count, count - 1))
    theta = spec.pack(regimes, np.column_stack([moves, 1 - moves.sum(axis=1)]))
    return spec.run(theta, X[case["series"]].to_numpy().copy(), free=False)


@every_case
def test_agrees_with_the_r_package_at_its_estimates(case):
    mixture = at_the_r_estimates(case)
    assert mixture.rows.sum() == pytest.approx(case["log_likelihood"], abs=1e-6)
    assert_allclose(mixture.predicted[:, -1], case["next_regime_prob"], atol=1e-8)
    var, es = np.array([mixture.var_es(alpha, 3000)[0] for alpha in (0.01, 0.05)]).T
    # Its grid spans little more than the returns, so it misses the probability further out.
    returns, last = X[case["series"]], [3000]
    missed = mixture.cdf(np.array([returns.min()]), last) / mixture.density(-var, last * 2)
    assert (abs(var - case["next_VaR"]) < 2 * np.ptp(returns) / 20_000 + missed).all()
    assert_allclose(es, case["next_ES"], rtol=0.01)

    def density(y):
        return mixture.density(np.array([y]), last)[0]

    assert quad(density, -np.inf, -var[0])[0] == pytest.approx(0.01)
    assert quad(lambda y: -y * density(y), -np.inf, -var[0])[0] / 0.01 == pytest.approx(es[0])


@every_case
def test_the_likelihood_is_no_lower_than_the_r_packages(case):
    model = fitted(case["series"], case["n_regimes"], case["variance"], case["distribution"])
    assert model.log_likelihood_ >= case["log_likelihood"] - 0.05


@pytest.mark.parametrize("series", ["SP500", "JPM"])
def test_no_model_ends_below_one_that_it_nests(series):
    for chain in (
        [fitted(series, 1), fitted(series, switching="mixture"), fitted(series), fitted(series, 3)],
        [
            fitted(series),
            fitted(series, 2, "garch", "t", shared_shape=True),
            fitted(series, 2, "garch", "t"),
            fitted(series, 2, "gjr", "t"),
            fitted(series, 2, "gjr", "skew-t"),
        ],
    ):
        assert (np.diff([model.log_likelihood_ for model in chain]) > -1e-4).all()


def test_the_filter_is_the_sum_over_all_regime_paths():
    case = next(case for case in peer_cases("msgarch") if case["n_regimes"] == 3)
    long = at_the_r_estimates(case)
    y = np.array([0.5, -6.0, 1.0, 0.0, 14.0, -3.0])
    regimes = [type(r)(r.process, r.coef[[0, 1, 3]], y, np.zeros(6)) for r in long.regimes]
    mixture = type(long)(regimes, long.transition, long.start)
    density = np.array([stats.norm.pdf(y, scale=r.sigma[:-1]) for r in regimes])
    paths = np.array(list(product(range(3), repeat=6)))
    moves = long.transition[paths[:, :-1], paths[:, 1:]]
    joint = long.start[paths[:, 0]] * (moves * density[paths[:, 1:], np.arange(1, 6)]).prod(axis=1)
    assert_allclose(long.start @ long.transition, long.start)
    assert mixture.rows.sum() == pytest.approx(np.log(joint.sum()), abs=1e-12)
    assert_allclose(mixture.smooth()[0], [joint @ (paths == k) / joint.sum() for k in range(3)])
    assert_allclose(mixture.filtered[:, -1], mixture.smooth()[0][:, -1])
    assert (mixture.viterbi() == paths[joint.argmax()]).all()


@pytest.mark.parametrize(
    "spec",
    [
        Spec(("garch", "garch"), ("normal", "normal"), True, False),
        Spec(("gjr", "egarch", "tgarch"), ("skew-t", "ged", "skew-normal"), True, False),
        Spec(("arch", "gjr", "garch", "egarch"), ("skew-ged",) * 4, False, True),
        Spec(("tgarch", "egarch"), ("skew-t", "normal"), True, False, 0.3),
    ],
)
def test_the_gradient_matches_finite_differences(spec):
    random, count = np.random.default_rng(0), len(spec.variances)
    regimes = [np.array(p.guess(0.9 + k, 0.85, 0.8)) * 1.02 for k, p in enumerate(spec.processes)]
    x = spec.pack(regimes, random.dirichlet(np.ones(count), count))
    y = X["SP500"].to_numpy()[:500] / 1.4 * (random.random(500) >= spec.zeros)
    likelihood = SwitchingLikelihood(spec, y)
    assert likelihood.evaluate(x)[0] == pytest.approx(spec.run(x, y).rows.sum())
    numeric = jacobian(lambda v: np.array(likelihood.evaluate(v)[0]), x)
    assert_allclose(likelihood.evaluate(x)[1], numeric, rtol=1e-5, atol=1e-4)


def test_the_forecast_gradient_matches_finite_differences():
    model = fitted("JPM", 2, "garch", "t")
    sample = model._timeline.sample
    numeric = model._differentiate(lambda x: model._mixture(sample, x).var_es(0.05, 2990))
    assert_allclose(model._gradient(sample, 2990), numeric, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("variance", "distribution"), [("garch", "normal"), ("egarch", "skew-t"), ("tgarch", "ged")]
)
def test_one_regime_is_garch_from_the_same_start(variance, distribution):
    model = fitted("SP500", 1, variance, distribution)
    plain = GARCH(
        target="SP500", variance=variance, distribution=distribution, init="unconditional"
    ).fit(X)
    assert model.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-5)
    for method in ("predict", "predict_volatility", "pit", "score_samples"):
        assert_allclose(getattr(model, method)(X), getattr(plain, method)(X), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("series", X.columns)
def test_every_stock_gives_a_sound_fit(series):
    data = load_us_stocks()[[series]]
    # With 13% of zero returns RRC has no maximum at which no regime collapses.
    with (
        pytest.warns(InferenceWarning, match="variance floor") if series == "RRC" else nullcontext()
    ):
        model = MarkovSwitchingGARCH().fit(data)
    assert model.converged_
    assert model.log_likelihood_ > MarkovSwitchingGARCH(n_regimes=1).fit(data).log_likelihood_
    forecasts = model.predict(data[-500:])
    assert ((forecasts["ES"] > forecasts["VaR"]) & (forecasts["VaR"] > 0)).all()


def test_a_degenerate_regime_is_prevented_or_reported():
    y = np.random.default_rng(0).standard_normal((1500, 1))
    y[::2] = 0
    with pytest.warns(InferenceWarning, match="Regime .* (collapse|empty)"):
        model = MarkovSwitchingGARCH(n_regimes=3).fit(y)
    assert np.isfinite(model.log_likelihood_)


@pytest.mark.filterwarnings("ignore:New values of")
def test_no_return_underflows_the_filter():
    model, future = fitted("SP500"), X[-3:].shift(7, "D").assign(SP500=[-1e4, 0, 1])
    assert np.isfinite(model.predict(future)).all(axis=None)
    assert_allclose(model.predict_proba(future).sum(axis=1), 1)


def test_recovers_parameters_regimes_and_risk():
    truth = make_markov_switching_garch(30_000)
    model = MarkovSwitchingGARCH().fit(truth.returns)
    assert (abs(model.params_ - truth.params) < 3.5 * model.std_errors_).all()
    assert_allclose(model.stationary_probabilities_, [2 / 3, 1 / 3], atol=0.05)
    assert_allclose(model.expected_durations_, [100, 50], rtol=0.2)
    guesses = (
        model.predict_proba(truth.returns),
        model.filtered_probabilities_,
        model.smoothed_probabilities_,
    )
    errors = [np.mean((p[1] - truth.regimes) ** 2) for p in guesses]
    assert errors[0] > errors[1] > errors[2]
    assert np.mean(model.viterbi_path_ == truth.regimes) > 0.95
    assert_allclose(guesses[0][1:], guesses[1][:-1] @ model.transition_matrix_)
    assert ((model.predict(truth.returns) / truth.risk - 1).abs().mean() < 0.02).all()
    assert stats.kstest(model.pit(truth.returns), "uniform").pvalue > 0.01
    assert model.score_samples(truth.returns)[1:].sum() == pytest.approx(model.log_likelihood_)


def test_simulated_futures_follow_the_filter():
    model = MarkovSwitchingGARCH(distribution="t").fit(X[["JPM"]][:2900])
    seen, whole = model._timeline.sample, model._place(X[["JPM"]][2900:])[1]
    assert_allclose(
        model._respond(seen, model._residuals(whole)[2900:, None])[:, 0],
        whole.values[0, 2900:],
        atol=1e-9,
    )
    assert_allclose(
        model._simulate_risk(seen, 1, 1_000_000) * model._units, model.forecast(), rtol=0.01
    )
    assert_allclose(model.forecast(horizon=9), 3 * model.forecast(), rtol=0.15)


def test_a_search_by_log_score_finds_the_regimes():
    search = GridSearchCV(
        MarkovSwitchingGARCH(),
        {"n_regimes": [1, 2]},
        scoring=scorer("log"),
        cv=WalkForward(3000, 1000),
    )
    assert search.fit(make_markov_switching_garch(5000).returns).best_params_ == {"n_regimes": 2}


@pytest.mark.parametrize("estimator", [MESEVT, GARCHCoVaR, DCCGARCH])
def test_it_serves_as_a_filter_and_intervals_say_that_theory_lacks(estimator):
    model = estimator(
        condition="SP500", target="JPM", volatility=MarkovSwitchingGARCH(), n_boot=49
    ).fit(X)
    assert_allclose(
        model.volatility_["JPM"].predict_volatility(X), fitted("JPM").predict_volatility(X)
    )
    with pytest.warns(InferenceWarning, match="does not cover a MarkovSwitchingGARCH filter"):
        forecast = model.forecast(level=0.9)
    assert forecast["VaR_lower"] < forecast["VaR"] < forecast["VaR_upper"]


@pytest.mark.parametrize("distribution", ["ged", "t"])
def test_zero_returns_say_nothing_of_the_regime(distribution):
    y = make_markov_switching_garch(10_000).returns.to_numpy().copy()
    y[np.random.default_rng(1).random(len(y)) < 0.6] = 0
    model = MarkovSwitchingGARCH(distribution=distribution).fit(y)
    assert np.mean(-y[:, 0] > model.predict(y)[:, 0]) == pytest.approx(0.05, abs=0.007)
    assert model.score_samples(y)[1:].sum() == pytest.approx(model.log_likelihood_)
    stale = y[:, 0] == 0
    assert_allclose(model.filtered_probabilities_[stale], model.predict_proba(y)[stale])
