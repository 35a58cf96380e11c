import pytest
from numpy.testing import assert_array_equal

from sk_covar import CAViaR
from sk_covar.datasets import load_indices

X = load_indices()[:2400]


def test_columns_by_name_position_or_integer_label():
    expected = CAViaR(target="NASDAQ").fit(X).params_
    numbered = X.set_axis([10107, 14593], axis=1)
    for target, data in [(1, X), (-1, X), (0, X["NASDAQ"]), (14593, numbered)]:
        assert_array_equal(CAViaR(target=target).fit(data).params_, expected)


def test_reordered_columns_are_refused():
    with pytest.raises(ValueError, match="feature names"):
        CAViaR().fit(X).predict(X[["NASDAQ", "SP500"]])
