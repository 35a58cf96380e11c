"""scikit-learn's tools that cannot be right for a time series."""

import pytest
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    HalvingRandomSearchCV,
    cross_val_predict,
    learning_curve,
    validation_curve,
)
from sklearn.pipeline import make_pipeline

from sk_covar import GARCH
from sk_covar.datasets import load_indices
from sk_covar.exceptions import DataWarning, InferenceWarning
from sk_covar.model_selection import WalkForward, backtest

X, CV = load_indices(), WalkForward(3000, 1015)
GRID = {"variance": ["garch", "gjr"]}


@pytest.mark.parametrize(("cv", "cause"), [(CV, "partitions"), (3, "WalkForward")])
@pytest.mark.parametrize("model", [GARCH(), make_pipeline(GARCH())])
def test_cross_val_predict_cannot_train_on_the_future(model, cv, cause):
    with pytest.raises(ValueError, match=cause):
        cross_val_predict(model, X, cv=cv)


def test_the_dates_show_the_hole_that_a_learning_curve_leaves():
    with pytest.warns(DataWarning, match="The dates jump"):
        learning_curve(GARCH(), X, None, cv=CV, train_sizes=[0.5, 1.0])


@pytest.mark.filterwarnings("ignore:The total space")
@pytest.mark.parametrize("search", [HalvingGridSearchCV, HalvingRandomSearchCV])
def test_halving_by_rows_is_refused_by_the_dates_and_by_a_backtest(search):
    with pytest.raises(ValueError, match="not sorted oldest first"):
        search(GARCH(), GRID, cv=CV, min_resources=2000, error_score="raise").fit(X)
    with pytest.raises(ValueError, match=r"rows at random.*GridSearchCV"):
        backtest(make_pipeline(search(GARCH(), GRID, cv=CV)), X.to_numpy(), cv=CV)


def test_a_validation_curve_works():
    options = {"param_name": "variance", "param_range": ["arch", "gjr"], "cv": CV}
    arch, gjr = validation_curve(GARCH(), X, None, **options)[1]
    assert (gjr > arch).all()


def test_a_backtest_warns_of_a_search_on_the_default_folds():
    with pytest.warns(InferenceWarning, match="first candidate wins.*WalkForward"):
        backtest(GridSearchCV(GARCH(), GRID, cv=2), X.to_numpy(), cv=CV)
