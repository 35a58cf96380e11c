"""The daily loop: new rows one at a time, and tomorrow's forecast."""

import pytest
from numpy.testing import assert_allclose

from sk_covar import GARCH
from sk_covar.datasets import load_indices

X = load_indices()[:"2018-02-15"]
END = len(X) - 15


def test_an_undated_update_keeps_the_dates():
    model = GARCH().fit(X[:END])
    expected = model.predict(X[END:])
    model.update(X[END : END + 2].reset_index(drop=True))
    with pytest.raises(ValueError, match="would use the future"):
        model.predict(X[::2])
    for first in (END - 5, END, END + 1, END + 2):  # the undated rows are not counted twice
        assert_allclose(model.predict(X[first:])[-5:], expected[-5:])
    assert_allclose(model.update(X[END + 2 : -1]).forecast(), expected.iloc[-1])
    assert "1999-01-05" in str(model.summary())
