import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from sk_covar import DCCGARCH, GARCH, MESEVT, CAViaR, CoCAViaR, ForecastAverage, QuantileCoVaR
from sk_covar.model_selection import WalkForward
from tests.data import paper_window

X = paper_window()[["JPM", "SP500", "KO"]]


def test_is_the_weighted_mean_of_the_shared_measures():
    members = [("dcc", DCCGARCH()), ("mes", CoCAViaR(measure="MES", exog=["KO"], n_boot=9))]
    model = ForecastAverage(estimators=members, weights=[1, 3]).fit(X[:2500])
    assert model.measures_ == ["VaR", "MES"]
    for method in ("predict", "predict_interval"):
        ours = getattr(model, method)(X[2500:])
        a, b = (getattr(clone(m).fit(X[:2500]), method)(X[2500:])[ours.columns] for _, m in members)
        assert_allclose(ours, (a + 3 * b) / 4)
    assert_allclose(
        model.update(X[2500:]).estimators_["dcc"].forecast(),
        DCCGARCH().fit(X[:2500]).update(X[2500:]).forecast(),
    )


def test_members_are_tunable():
    model = ForecastAverage(estimators=[("a", GARCH()), ("b", GARCH(distribution="t"))])
    grid = {"a__variance": ["arch", "gjr"], "b": [GARCH(variance="tgarch")]}
    search = GridSearchCV(model, grid, cv=WalkForward(2000, 500)).fit(X)
    assert [m.variance for m in search.best_estimator_.estimators_.values()] == ["gjr", "tgarch"]
    assert [m.variance for _, m in model.estimators] == ["garch", "garch"]
    assert (
        search.best_estimator_.forecast(horizon=5)["ES"] > search.best_estimator_.forecast()["ES"]
    )


@pytest.mark.parametrize(
    ("other", "weights", "message"),
    [
        (CoCAViaR(target="KO"), None, "columns differ"),
        (CAViaR(), None, "columns differ"),
        (CoCAViaR(alpha=0.1), None, "levels differ"),
        (QuantileCoVaR(), None, "at the VaR"),
        (MESEVT(distress=0.05), None, "no measure but the VaR"),
        (CoCAViaR(), [1, -1], "weights must be 2 numbers"),
    ],
)
def test_unlike_members_are_refused(other, weights, message):
    with pytest.raises(ValueError, match=message):
        ForecastAverage(estimators=[("a", CoCAViaR()), ("b", other)], weights=weights).fit(X)
