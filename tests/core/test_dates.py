import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar import CAViaR
from sk_covar._core.timeline import starts_like
from sk_covar.datasets import load_indices
from sk_covar.exceptions import DataWarning

X = load_indices()[:2400]


@pytest.mark.parametrize(
    "index",
    [
        X.index.to_period("D"),
        X.index.tz_localize("America/New_York"),
        X.index.strftime("%Y-%m-%d"),
        pd.Index(X.index.date),
    ],
)
def test_every_kind_of_date_places_rows(index):
    data = X.set_axis(index)
    model = CAViaR().fit(data[:2000])
    assert_allclose(model.predict(data[1500:]), CAViaR().fit(X[:2000]).predict(X)[1500:])
    with pytest.raises(ValueError, match="WalkForward"):
        model.predict(data[::2])


def test_a_common_first_value_is_not_taken_for_a_repeat():
    seen = np.array([[0.0, 0.0, 1.5, 0.0, 0.0, -2.0]])
    assert not starts_like(seen, np.array([[0.0]]))
    assert not starts_like(seen, np.array([[0.0, 0.0, 0.7]]))
    assert starts_like(seen, np.array([[0.0, 0.0, 1.5]]))


def test_a_column_of_dates_that_run_backwards_is_warned_of():
    with pytest.warns(DataWarning, match="newest first"):
        CAViaR(target="SP500").fit(X[::-1].reset_index())
    assert CAViaR(target="SP500").fit(X.reset_index()).converged_
