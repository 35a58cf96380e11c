import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from scipy.signal import lfilter

from sk_covar._kernels.linear import decay_rows
from sk_covar._numerics.inference import jacobian
from sk_covar._numerics.profile import LinearRecursion, fit_profile, search


def linprog_loss(Z, y, tau, weights):
    p, n = Z.shape
    cost = np.concatenate([np.zeros(p), tau * weights, (1 - tau) * weights])
    bounds = [(None, None)] * p + [(0, None)] * (2 * n)
    return linprog(cost, A_eq=np.hstack([Z.T, np.eye(n), -np.eye(n)]), b_eq=y, bounds=bounds).fun


@settings(max_examples=300)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(2, 120),
    p=st.integers(1, 10),
    tau=st.sampled_from([0.5, 0.75, 0.9, 0.95, 0.99]),
    ties=st.booleans(),
    collinear=st.sampled_from(["no", "copy", "sum", "zero"]),
    persistence=st.sampled_from([0.0, 0.5, 0.97]),
    weighted=st.booleans(),
)
def test_agrees_with_linprog(seed, n, p, tau, ties, collinear, persistence, weighted):
    random = np.random.default_rng(seed)
    x, y = random.standard_normal((p, n)), random.standard_t(4, n)
    if ties:
        x, y = np.round(x), np.round(y)
    x[0] = 1
    extra = {"no": [], "copy": [x[-1]], "sum": [x.sum(axis=0)], "zero": [0 * x[0]]}[collinear]
    recursion = LinearRecursion(np.vstack([x, *extra]), None)
    weights = np.append(1, random.integers(0, 3, n - 1)) * 1.0 if weighted else np.ones(n)

    fit = fit_profile(recursion, y, tau, (persistence,) * 2, weights if weighted else None)
    residual = y - recursion.path(fit.theta)[:-1]
    Z = decay_rows(recursion.x, persistence, recursion.first)[:, :-1]
    assert fit.converged
    loss = weights @ (residual * (tau - (residual < 0)))
    assert loss == pytest.approx(linprog_loss(Z, y, tau, weights), rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("n", [1, 3, 4, 5, 50, 1003])
def test_decay_is_the_linear_filter_whatever_the_length(n):
    x = np.random.default_rng(0).standard_normal((1, 1003))
    path = decay_rows(x[:, :n].copy(), 0.9, np.array([2.0]))[0]
    assert_allclose(path, lfilter([1], [1, -0.9], np.append(2, x[0, :n])), atol=1e-13)
    assert_array_equal(path, decay_rows(x, 0.9, np.array([2.0]))[0, : n + 1])


def problem(seed, start=None):
    random = np.random.default_rng(seed)
    y = random.standard_normal(600) * np.exp(np.sin(np.arange(600) / 30))
    return LinearRecursion(np.vstack([np.ones(600), np.abs(y)]), start), y


@pytest.mark.parametrize("start", [None, 1.3])
@pytest.mark.parametrize("tau", [0.9, None])
@pytest.mark.parametrize("weights", [None, np.arange(600) % 3 * 1.0])
def test_profile_slope_and_path_gradient_match_finite_differences(start, tau, weights):
    recursion, y = problem(0, start)
    weights = np.ones(600) if weights is None else weights
    at = lambda b: search(recursion, y, tau, (b,), weights, weights > 0)  # noqa: E731
    assert at(0.7).slope == pytest.approx((at(0.7 + 1e-7).loss - at(0.7 - 1e-7).loss) / 2e-7, 1e-5)
    theta = np.array([0.1, 0.2, 0.8])
    assert_allclose(recursion.gradient(theta).T, jacobian(recursion.path, theta), atol=1e-6)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("tau", [0.9, None])
def test_search_is_no_worse_than_a_dense_grid(seed, tau):
    recursion, y = problem(seed)
    weights = (np.random.default_rng(seed).random(600) < 0.2) * 1.0
    at = lambda b: search(recursion, y, tau, (b,), weights, weights > 0)  # noqa: E731
    found = fit_profile(recursion, y, tau, (0.0, 0.9999), weights, step=0.1).theta[-1]
    dense = min(at(b).loss for b in np.tanh(np.linspace(0, 4.95, 1500)))
    assert at(found).loss <= dense * (1 + 1e-9)


@pytest.mark.parametrize("tau", [0.9, 0.99])
@pytest.mark.parametrize("start", [None, 1.3])
@pytest.mark.parametrize("blind", [False, True])  # a path that ignores the news fails the check
def test_pooling_the_low_rows_changes_nothing(tau, start, blind, monkeypatch):
    recursion, y = problem(1, start)
    recursion = LinearRecursion(np.vstack([np.ones(600), -np.cos(y) if blind else abs(y)]), start)
    y = y + blind * 5 * (np.arange(600) // 100 == 2)
    weights = np.random.default_rng(0).standard_exponential(600)
    pooled = fit_profile(recursion, y, tau, (0.0, 0.9999), weights)
    monkeypatch.setattr("sk_covar._numerics.profile._FEWEST_POOLED", 600)
    assert_allclose(
        pooled.theta, fit_profile(recursion, y, tau, (0.0, 0.9999), weights).theta, 1e-6
    )


def test_the_mean_is_numpys_least_squares_also_with_a_collinear_regressor():
    recursion, y = problem(2, 1.3)
    recursion = LinearRecursion(np.vstack([recursion.x, recursion.x.sum(axis=0), y]), 1.3)
    Z = decay_rows(recursion.x, 0.8, recursion.first)[:, :-1].T
    rest = y - 1.3 * 0.8 ** np.arange(600)
    path = recursion.path(fit_profile(recursion, y, None, (0.8, 0.8)).theta)[:-1]
    assert_allclose(y - path, rest - Z @ np.linalg.lstsq(Z, rest, rcond=1e-10)[0], atol=1e-7)
