import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from numpy.testing import assert_allclose
from scipy.special import digamma, gammaln

from sk_covar._kernels.elementary import exp, inverse_root, log, log_gamma
from sk_covar._kernels.lanes import LANES, any_of, lanes_of, maximum, where


@njit
def compiled(x, y):
    return exp(x), log(y)


@njit
def in_lanes(values, results):
    x, out = lanes_of(values)[0], lanes_of(results)
    out[0], out[1] = log_gamma(x)
    out[2], out[3] = inverse_root(x), log(exp(-x))
    out[4] = where((x > 1.0) & (x < 9.0), maximum(x, 3.0), -abs(x)) + any_of(x > 10.0)


@settings(max_examples=500)
@given(st.floats(-700, 700))
def test_exp_and_log_are_within_two_units_in_the_last_place(x):
    y = math.exp(x)
    assert abs(compiled(x, y)[0] - y) <= 2 * math.ulp(y)
    assert abs(compiled(x, y)[1] - math.log(y)) <= 2 * math.ulp(math.log(y))


@given(st.lists(st.floats(1e-3, 600), min_size=LANES, max_size=LANES))
def test_lanes_give_what_numpy_and_scipy_do(values):
    x, out = np.array(values), np.empty((5, LANES))
    in_lanes(x[None], out)
    assert_allclose(out[:4], [gammaln(x), digamma(x), x**-0.5, -x], rtol=1e-14, atol=2e-14)
    assert_allclose(out[4], np.where((x > 1) & (x < 9), np.maximum(x, 3), -x) + (x > 10).any())
