"""scikit-learn's tools that cannot be right for a time series."""

import pytest
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import (
    HalvingGridSearchCV,
    HalvingRandomSearchCV,
    cross_val_predict,
    learning_curve,
    validation_curve,
)
from sklearn.pipeline import make_pipeline

from sk_covar import GARCH
from sk_covar.datasets import load_indices
from sk_covar.exceptions import DataWarning
from sk_covar.model_selection import WalkForward

X, CV = load_indices().to_numpy(), WalkForward(3000, 1015)


@pytest.mark.parametrize("cv", [CV, 3])
@pytest.mark.parametrize("model", [GARCH(), make_pipeline(GARCH())])
def test_cross_val_predict_points_to_the_backtest(model, cv):
    with pytest.raises(ValueError, match=r"train on the future.*backtest"):
        cross_val_predict(model, X, cv=cv)


def test_a_learning_curve_is_warned_of():
    with pytest.warns(DataWarning, match="oldest rows.*WalkForward of each train_size"):
        learning_curve(GARCH(), X, None, cv=CV, train_sizes=[0.5, 1.0])


@pytest.mark.parametrize("search", [HalvingGridSearchCV, HalvingRandomSearchCV])
def test_halving_by_rows_is_refused(search):
    with pytest.raises(ValueError, match=r"rows at random.*GridSearchCV"):
        search(GARCH(), {"variance": ["garch", "gjr"]}, cv=CV).fit(X)


def test_a_validation_curve_works():
    options = {"param_name": "variance", "param_range": ["arch", "gjr"], "cv": CV}
    arch, gjr = validation_curve(GARCH(), X, None, **options)[1]
    assert (gjr > arch).all()
