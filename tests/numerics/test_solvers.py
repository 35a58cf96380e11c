import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear, rosen, rosen_der

from sk_covar._kernels.ascent import SCRATCH_ROWS, STEP, bounded_step
from sk_covar._numerics.evolve import Budget, evolve
from sk_covar._numerics.maximise import Likelihood, Race, maximise


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.integers(1, 9))
def test_the_bounded_step_is_the_bounded_least_squares_solution(seed, k):
    random = np.random.default_rng(seed)
    A, b = random.normal(size=(k + 2, k)), 3 * random.normal(size=k + 2)
    low, high = -random.random(k) * (random.random(k) < 0.7), random.random(k)
    expected = lsq_linear(A, b, (low, high), method="bvls").x
    vectors = np.array([np.zeros(k), A.T @ b, np.zeros(k)])
    bounded_step(A.T @ A, vectors, np.array([low, high]), np.empty((k + SCRATCH_ROWS, k)))
    assert_allclose(vectors[STEP], expected, atol=1e-8)


class Valley(Likelihood):
    lower, upper = np.full(4, -2.0), np.full(4, 2.0)

    def __init__(self, sign=1):
        self.sign = sign

    def evaluate(self, x):
        return -rosen(x), -self.sign * rosen_der(x)

    def information(self, x):
        return np.eye(4)


def test_an_ascent_reaches_the_top_and_admits_when_it_cannot_move():
    ascent = maximise(Valley(), [np.zeros(4)])
    assert ascent.converged
    assert_allclose(ascent.x, 1, atol=1e-3)
    assert not maximise(Valley(), [np.zeros(4)], 3).converged
    assert not maximise(Valley(-1), [np.zeros(4)]).converged


def test_climbs_in_a_race_are_those_made_alone_however_they_are_paused():
    starts = np.random.default_rng(0).uniform(-2, 2, (11, 4))
    race = Race(Valley(), starts).climb(3).climb(5, [1, 7]).climb(slack=0.1).climb()
    assert race.points.tolist() == [maximise(Valley(), [x]).x.tolist() for x in starts]


def test_evolution_finds_the_lowest_of_many_valleys():
    def rastrigin(unit):
        x = 10 * (unit - 0.37)
        return (x**2 + 10 * (1 - np.cos(2 * np.pi * x))).sum(axis=0)

    random = np.random.default_rng(0)
    best = evolve(rastrigin, random.random((2, 256)), Budget(256, 100, 24), random)
    assert best == pytest.approx(0.37, abs=1e-4)
