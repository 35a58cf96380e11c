from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

from sk_covar._numerics.inference import jacobian
from sk_covar._regimes.history import likeliest_path, regime_probabilities
from sk_covar._regimes.likelihood import SwitchingLikelihood
from sk_covar._regimes.mixture import Mixture
from sk_covar._regimes.spec import Spec
from tests.data import paper_window, peer_cases

X = paper_window()
every_case = pytest.mark.parametrize(
    "case",
    peer_cases("msgarch"),
    ids="{0[series]}-{0[n_regimes]}-{0[variance]}-{0[distribution]}".format,
)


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
    return spec, spec.pack(regimes, np.column_stack([moves, 1 - moves.sum(axis=1)]))[None]


@every_case
def test_agrees_with_the_r_package_at_its_estimates(case):
    (spec, point), returns = at_the_r_estimates(case), X[case["series"]].to_numpy().copy()
    value = SwitchingLikelihood(spec, returns, free=False).values(point)[0]
    assert value == pytest.approx(case["log_likelihood"], abs=1e-6)
    mixture = Mixture(spec, point, returns, 3000, free=False)
    assert_allclose(mixture.predicted.ravel(), case["next_regime_prob"], atol=1e-8)
    var, es = np.array([mixture.var_es(alpha)[0] for alpha in (0.01, 0.05)]).T

    def density(y):
        return np.exp(mixture.log_density(np.array([y]), [0]))[0]

    # Its grid spans little more than the returns, so it misses the probability further out.
    missed = mixture.cdf(returns.min(), [0])[0] / [density(-value) for value in var]
    assert (abs(var - case["next_VaR"]) < 2 * np.ptp(returns) / 20_000 + missed).all()
    assert_allclose(es, case["next_ES"], rtol=0.01)
    assert quad(density, -np.inf, -var[0])[0] == pytest.approx(0.01)
    assert quad(lambda y: -y * density(y), -np.inf, -var[0])[0] / 0.01 == pytest.approx(es[0])


@pytest.mark.parametrize("count", [2, 3])
def test_the_filter_is_the_sum_over_all_regime_paths(count):
    spec, point = at_the_r_estimates(
        next(c for c in peer_cases("msgarch") if c["n_regimes"] == count)
    )
    y = np.array([0.5, -6.0, 1.0, 0.0, 14.0, -3.0, 0.2, 1.0, -2.0, 0.4])
    transition, start = spec.probabilities(point[0])
    omega, alpha, beta = point[0, : 3 * count].reshape(count, 3).T
    variances = [omega / (1 - alpha - beta)]
    for value in y[:-1]:
        variances.append(omega + alpha * value**2 + beta * variances[-1])
    density = stats.norm.pdf(y, scale=np.sqrt(variances).T)
    paths = np.array(list(product(range(count), repeat=10)))
    moves = transition[paths[:, :-1], paths[:, 1:]]
    joint = start[paths[:, 0]] * (moves * density[paths[:, 1:], np.arange(1, 10)]).prod(axis=1)
    likelihood = SwitchingLikelihood(spec, y, free=False)
    smoothed, filtered = (regime_probabilities(likelihood, point, kind) for kind in (True, False))
    assert_allclose(start @ transition, start)
    assert likelihood.values(point)[0] == pytest.approx(np.log(joint.sum()), abs=1e-11)
    assert_allclose(smoothed.T, [joint @ (paths == k) / joint.sum() for k in range(count)])
    assert_allclose(filtered[-1], smoothed[-1])
    assert (likeliest_path(likelihood, point[0]) == paths[joint.argmax()]).all()


@pytest.mark.parametrize(
    "spec",
    [
        Spec(("garch", "garch"), ("normal", "normal"), True, False),
        Spec(("gjr", "egarch", "tgarch"), ("skew-t", "ged", "skew-normal"), True, False),
        Spec(("arch", "gjr", "garch", "egarch"), ("skew-ged",) * 4, False, True),
        Spec(("tgarch", "egarch"), ("skew-t", "normal"), True, False, 0.3),
        Spec(("gjr", "egarch", "tgarch"), ("t", "skew-t", "normal"), True, False, 0.2, True),
    ],
)
def test_the_gradient_matches_finite_differences(spec):
    random, count = np.random.default_rng(0), len(spec.variances)
    regimes = [np.array(p.guess(0.9 + k, 0.85, 0.8)) * 1.02 for k, p in enumerate(spec.processes)]
    x = spec.pack(regimes, random.dirichlet(np.ones(count), count), 0.07)
    y = X["SP500"].to_numpy()[:500] / 1.4 * (random.random(500) >= spec.zeros)
    likelihood = SwitchingLikelihood(spec, y)
    rows = Mixture(spec, x[None], y).log_density(y, slice(500))
    assert likelihood.values(x[None])[0] == pytest.approx(rows[likelihood.counted].sum())
    numeric = jacobian(lambda v: likelihood.values(v[None])[0], x)
    assert_allclose(likelihood.gradient(x), numeric, rtol=1e-5, atol=1e-4)


def test_a_point_has_the_same_likelihood_in_any_lane_and_company():
    spec, random = Spec(("egarch", "gjr"), ("t", "normal"), True, False), np.random.default_rng(0)
    x = spec.pack([p.guess(1.0, 0.85, 0.8) for p in spec.processes], np.full((2, 2), 0.5))
    y = X["SP500"].to_numpy()[:300].copy()
    y[100] = 40  # the limits of the EGARCH then hold in some lanes only
    points, likelihood = x * random.uniform(0.3, 1.01, (19, len(x))), SwitchingLikelihood(spec, y)
    assert likelihood.values(points).tolist() == [likelihood.values(p[None])[0] for p in points]
