from itertools import pairwise

import numpy as np
import pytest
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

from sk_covar._numerics.inference import jacobian
from sk_covar._volatility.distributions import DISTRIBUTIONS
from sk_covar._volatility.pareto import ParetoTail, _Excesses

CASES = [
    ("normal", []),
    ("t", [4.5]),
    ("ged", [1.3]),
    ("ged", [0.8]),
    ("skew-normal", [1.4]),
    ("skew-t", [5.0, 0.6]),
    ("skew-t", [9.0, 5.0]),
    ("skew-ged", [1.5, 0.8]),
]
every_case = pytest.mark.parametrize(("name", "shape"), CASES)
Z = np.linspace(-4.01, 4, 41)


@every_case
def test_closed_forms_match_quadrature(name, shape):
    z = DISTRIBUTIONS[name].at(shape)
    mode = -z.shift / z.spread

    def moment(order, upper):
        edges = [-np.inf, min(mode, upper), upper]
        integrand = lambda x: x**order * np.exp(z.log_density(np.array([x]))[0, 0])  # noqa: E731
        return sum(quad(integrand, a, b)[0] for a, b in pairwise(edges))

    assert_allclose([moment(k, np.inf) for k in range(3)], [1, 0, 1], atol=1e-7)
    assert_allclose(z.loss_moments()[:2], [-moment(1, 0), moment(2, 0)], atol=1e-7)
    for alpha in (0.001, 0.05, 0.5):
        var, es = z.var_es(alpha)
        assert_allclose([moment(0, -var), z.cdf(-var), -moment(1, -var) / es], alpha, rtol=1e-5)


@every_case
def test_derivatives_match_finite_differences(name, shape):
    family = DISTRIBUTIONS[name]
    rows, step = family.at(shape).log_density(Z), 1e-6
    values = [family.at(shape).log_density(Z + s)[0] for s in (step, -step)]
    assert_allclose(rows[1], (values[0] - values[1]) / (2 * step), rtol=1e-5, atol=1e-6)
    if shape:
        numeric = jacobian(lambda s: family.at(s).log_density(Z)[0], np.array(shape))
        assert_allclose(rows[family.rows].T, numeric, rtol=1e-5, atol=1e-6)


@every_case
def test_draws_follow_the_distribution(name, shape):
    z = DISTRIBUTIONS[name].at(shape)
    assert stats.kstest(z.draw(np.random.default_rng(0), 50_000), z.cdf).pvalue > 0.001


def test_the_skewed_t_is_hansens():
    hansen = SkewStudent().loglikelihood([5, -0.5], Z, np.ones_like(Z), individual=True)
    assert_allclose(DISTRIBUTIONS["skew-t"].at([5, 3**-0.5]).log_density(Z)[0], hansen)


def test_the_pareto_tail_agrees_with_scipy_and_the_truth():
    losses = np.random.default_rng(0).standard_t(4, 200_000)
    tail = ParetoTail(losses, 0.01)
    shape, _, scale = stats.genpareto.fit(tail.likelihood.excesses, floc=0)
    assert_allclose([tail.theta[0], np.exp(tail.theta[1])], [shape, scale], rtol=2e-3)
    assert_allclose(tail.var_es(), DISTRIBUTIONS["t"].at([4]).var_es(0.01) * 2**0.5, rtol=0.02)
    likelihood, x = _Excesses(tail.likelihood.excesses[:200]), np.array([0.2, -0.1])
    assert_allclose(
        likelihood.evaluate(x)[1], jacobian(lambda v: likelihood.evaluate(v)[0], x), 1e-6
    )
