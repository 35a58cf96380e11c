from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

from sk_covar._numerics.inference import jacobian
from sk_covar._regimes.likelihood import Spec, SwitchingLikelihood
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
