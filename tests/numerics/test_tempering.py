import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from sk_covar._numerics.chains import bulk_ess, diagnose, disagreement, r_hat, tail_ess
from sk_covar._numerics.tempering import sample


def two_modes(width):
    """A likelihood whose posterior puts 30% on a normal of this width, far from the other."""
    modes = [stats.multivariate_normal([c] * 4, s**2) for c, s in ((1.5, width), (-1.0, 0.2))]

    def log_likelihood(u):
        first, second = (mode.logpdf(u) for mode in modes)
        return np.logaddexp(first + np.log(0.3), second + np.log(0.7)) + (u**2).sum(axis=1) / 2

    return log_likelihood


@pytest.mark.parametrize(("width", "peak"), [(0.1, -1.0), (0.02, 1.5)])
@pytest.mark.slow
def test_every_chain_gives_each_mode_its_mass(width, peak):
    draws = sample(two_modes(width), np.full((1, 4), peak), 4, 1000, np.random.default_rng(0))
    far = draws.points[:, :, 0] > 0.3
    assert_allclose(far.mean(axis=1), 0.3, atol=0.05)
    assert_allclose(draws.points[far].std(axis=0), width, rtol=0.1)
    assert_allclose(draws.points[~far].mean(axis=0), -1, atol=0.02)


def test_a_region_without_prior_mass_is_never_visited():
    def ordered(u):
        return np.where(u[:, 0] < u[:, 1], 0.0, -np.inf)

    points = sample(ordered, np.array([[1.0, 0.0]]), 4, 1000, np.random.default_rng(0)).points
    assert (points[..., 0] < points[..., 1]).all()
    assert_allclose(points.mean(axis=(0, 1)), np.array([-1, 1]) / np.sqrt(np.pi), atol=0.05)


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_the_effective_size_of_an_autoregression(memory):
    draws = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(4, 20_000, 2)), axis=1)
    assert_allclose(bulk_ess(draws), 80_000 * (1 - memory) / (1 + memory), rtol=0.08)
    assert_allclose(bulk_ess(np.exp(5 * draws)), bulk_ess(draws))
    assert_allclose(r_hat(draws), 1, atol=0.003)
    if not memory:
        assert_allclose(tail_ess(draws), 80_000, rtol=0.08)


def test_chains_disagree_in_location_in_scale_or_by_drifting():
    draws = np.random.default_rng(0).normal(size=(4, 1000, 4))
    draws[0, :, 1] += 1
    draws[0, :, 2] *= 4
    draws[:, :, 3] += np.linspace(0, 2, 1000)
    assert (r_hat(draws) > 1.05).tolist() == [False, True, True, True]
    table = pd.DataFrame(diagnose(draws), list("abcd"))
    assert not disagreement(table[:1])
    assert "disagree on b" in disagreement(table[:2])
    assert "worth only" in disagreement(table[:1].assign(ess_bulk=50))
