import numpy as np
import pytest

from sk_covar import CoVaREVT
from sk_covar.panel import errors_of, rank_intervals
from tests.data import small_panel


@pytest.mark.parametrize("spacing", [0.001, 0.5, 3])
def test_each_rank_is_covered_even_among_near_ties(spacing):
    random, truth = np.random.default_rng(0), -spacing * np.arange(10)
    errors = random.standard_normal((10, 999))
    bounds = np.array(
        [rank_intervals(truth + random.standard_normal(10), errors, 0.95) for _ in range(300)]
    )
    ranks = np.arange(1, 11)
    assert ((bounds[..., 0] <= ranks) & (ranks <= bounds[..., 1])).mean(axis=0).min() > 0.93


def test_an_error_that_all_share_does_not_blur_the_order():
    own, shared = np.random.default_rng(0).standard_normal((3, 199)), np.linspace(-50, 50, 199)
    values = np.array([20.0, 0, 10])
    assert rank_intervals(values, own + shared, 0.95).tolist() == [[1, 1], [3, 3], [2, 2]]
    assert rank_intervals(values, 30 * own, 0.95).tolist() == [[1, 3]] * 3


def test_records_of_unequal_length_share_their_draws():
    def errors(rows, seed):
        model = CoVaREVT(blend=0, random_state=seed).fit(small_panel()[rows:])
        return errors_of(model, model.forecast(level=0.95), 0.95, None)["VaR"]

    assert errors(0, 0).corr(errors(200, 0)) > 0.7 > 0.3 > errors(0, 0).corr(errors(200, 1))
