import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit, cross_validate

from sk_covar import CAViaR, CoCAViaR
from sk_covar.datasets import load_indices
from sk_covar.exceptions import InferenceWarning
from sk_covar.metrics import scorer
from sk_covar.model_selection import WalkForward, lexicographic_refit

X = load_indices()


@given(st.integers(1, 30), st.integers(1, 30), st.integers(1, 90), st.booleans())
def test_folds_test_every_later_row_once(train_size, test_size, extra, expanding):
    cv, rows = WalkForward(train_size, test_size, expanding=expanding), np.zeros(train_size + extra)
    folds = list(cv.split(rows))
    assert len(folds) == cv.get_n_splits(rows) == -(-extra // test_size)
    assert_array_equal(
        np.concatenate([test for _, test in folds]), np.arange(train_size, len(rows))
    )
    for train, test in folds:
        assert_array_equal(train, np.arange(0 if expanding else test[0] - train_size, test[0]))


@pytest.mark.parametrize("sizes", [("2Y", "6M"), (pd.DateOffset(years=2), pd.DateOffset(months=6))])
def test_calendar_sizes(sizes):
    data = pd.DataFrame({"x": 0}, pd.date_range("2001-01-01", "2004-02-10"))
    edges = [
        data.index[[a[0], b[0], b[-1]]].strftime("%y%m%d").tolist()
        for a, b in WalkForward(*sizes).split(data)
    ]
    assert edges == [
        ["010101", "030101", "030630"],
        ["010701", "030701", "031231"],
        ["020101", "040101", "040210"],
    ]


def test_rows_and_offsets_mix_and_empty_periods_are_skipped():
    folds = list(WalkForward(250, "1D").split(X[:270]))
    assert [(len(train), len(test)) for train, test in folds] == [(250, 1)] * 20
    starts = [X.index[test[0]] for _, test in WalkForward(250, "MS").split(X[:400])]
    assert all(date.day <= 4 for date in starts[1:])


def test_bad_sizes():
    for method in ("split", "get_n_splits"):
        with pytest.raises(ValueError, match="100 rows, too few for one fold"):
            getattr(WalkForward(100, 5), method)(X[:100])
    with pytest.raises(ValueError, match="dated rows"):
        WalkForward("1Y", 5).split(X.to_numpy())
    for size in (0, 0.5, "soon", "-1D", None):
        with pytest.raises((ValueError, TypeError), match="test_size"):
            WalkForward(10, size)


@pytest.mark.parametrize("cv", [WalkForward(3000, 1000), TimeSeriesSplit(2, test_size=500)])
@pytest.mark.parametrize("data", [X, X.to_numpy()], ids=["frame", "array"])
def test_cross_validate_gives_true_train_and_test_scores(cv, data):
    scores = cross_validate(CoCAViaR(), data, cv=cv, return_train_score=True, error_score="raise")
    for k, (train, test) in enumerate(cv.split(X)):
        model = CoCAViaR().fit(X.iloc[train])
        expected = model.score(X.iloc[train]), model.score(X.iloc[test])
        assert_allclose((scores["train_score"][k], scores["test_score"][k]), expected)


def test_shuffled_folds_are_refused():
    with pytest.raises(ValueError, match="WalkForward"):
        cross_validate(CAViaR(), X, cv=KFold(3, shuffle=True, random_state=0), error_score="raise")


def test_a_scorer_sees_through_a_search():
    search = GridSearchCV(CAViaR(), {"spec": ["sav", "as"]}, cv=WalkForward(3000, 500)).fit(
        X[:4000]
    )
    assert scorer("tick")(search, X[4000:]) == search.best_estimator_.score(X[4000:])


def results(tick, second):
    folds = {f"split{k}_test_tick": row for k, row in enumerate(np.transpose(tick))}
    return {"mean_test_covar": second, "mean_test_tick": np.mean(tick, axis=1), **folds}


def test_lexicographic_refit_is_not_gamed_by_a_huge_var():
    best, close, huge = [-1, -2, -1.5, -1], [-1.1, -1.8, -1.7, -1], [-5, -6, -5.4, -5.2]
    refit = lexicographic_refit()
    assert refit(results([best, close, huge], [-0.3, -0.2, 0])) == 1
    assert refit(results([best, [np.nan] * 4, huge], [-0.3, -0.2, 0])) == 0
    with pytest.warns(InferenceWarning, match="One fold"):
        assert refit(results([[-2], [-1], [-1]], [0, -0.3, -0.2])) == 2
    with pytest.raises(ValueError, match="needs two metrics"):
        refit({"mean_test_score": [1]})
