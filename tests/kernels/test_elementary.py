import math

from hypothesis import given, settings
from hypothesis import strategies as st

from sk_covar._kernels.elementary import exp, log


@settings(max_examples=500)
@given(st.floats(-700, 700))
def test_exp_and_log_are_within_two_units_in_the_last_place(x):
    y = math.exp(x)
    assert abs(exp(x) - y) <= 2 * math.ulp(y)
    assert abs(log(y) - math.log(y)) <= 2 * math.ulp(math.log(y))
