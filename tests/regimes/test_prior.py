import numpy as np
import pytest
from numpy.testing import assert_allclose

from sk_covar._regimes.likelihood import SwitchingLikelihood
from sk_covar._regimes.prior import Prior
from sk_covar._regimes.spec import Spec

SPECS = [
    Spec(("garch",), ("normal",), True, False),
    Spec(("gjr", "egarch", "tgarch"), ("skew-t", "ged", "skew-normal"), True, False, 0.0, True),
    Spec(("arch", "gjr", "garch"), ("t",) * 3, False, True),
]


@pytest.mark.parametrize("spec", SPECS)
def test_normal_numbers_and_points_map_to_each_other(spec):
    size, prior = len(spec.names) + spec.chain.size, Prior(spec, 0.01)
    u = np.random.default_rng(0).uniform(-2, 2, (50, size))
    assert_allclose(prior.normals(prior.points(u)), u, atol=1e-7)


def test_it_has_mass_only_on_stationary_regimes_in_order():
    spec, random = Spec(("garch",) * 3, ("normal",) * 3, True, False), np.random.default_rng(0)
    prior, u = Prior(spec), random.standard_normal((6000, 15))
    allowed = np.isfinite(prior.log_likelihood(SwitchingLikelihood(spec, random.normal(size=9)), u))
    assert allowed.mean() == pytest.approx(1 / 6, abs=0.02)  # the regimes are exchangeable
    omega, alpha, beta = spec.reported(prior.points(u).T, 1.0)[:9].reshape(3, 3, -1).swapaxes(0, 1)
    assert (alpha + beta < 1).all()
    assert ((np.diff(omega / (1 - alpha - beta), axis=0) > 0).all(axis=0) == allowed).all()
