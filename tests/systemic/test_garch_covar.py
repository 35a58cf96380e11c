import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from sk_covar import DCCGARCH, GARCH, MESEVT, CAViaR, CoVaREVT, GARCHCoVaR
from sk_covar._numerics.bivariate import band_covar, elliptical_mes
from sk_covar.datasets import make_ccc_garch, make_spillover_garch
from sk_covar.exceptions import ThinTailWarning
from sk_covar.model_selection import WalkForward, backtest
from sk_covar.plotting import plot_forecasts
from tests.data import paper_window

X = paper_window()
SPILLOVER = GARCH(spillover=[0, 1])
LEVELS = {"alpha": 0.1, "distress": 0.1}


@pytest.mark.parametrize("rho", [-0.5, 0, 0.5, 0.95])
@pytest.mark.parametrize("band", [(0, 0.05), (0.25, 0.75)])
def test_gaussian_measures_match_quadrature(rho, band):
    covar, (low, high) = band_covar(rho, 0.05, band), stats.norm.ppf(band)
    given = stats.norm(scale=np.sqrt(1 - rho**2))
    joint = quad(lambda x: stats.norm.pdf(x) * given.cdf(-covar - rho * x), low, high)[0]
    assert joint / np.diff(band)[0] == pytest.approx(0.05, rel=1e-6)
    mean = quad(lambda x: rho * x * stats.norm.pdf(x), -np.inf, stats.norm.ppf(0.05))[0]
    assert elliptical_mes(rho, 0.05) == pytest.approx(-mean / 0.05)


@pytest.mark.parametrize("innovations", ["empirical", "gaussian"])
@pytest.mark.parametrize("rho", [0, 0.5])
def test_recovers_gaussian_risk(innovations, rho):
    truth = make_spillover_garch(300_000, rho=rho)
    model = GARCHCoVaR(volatility=SPILLOVER, innovations=innovations).fit(truth.returns)
    error = (model.predict(truth.returns) - truth.risk).div(truth.volatility["target"], axis=0)
    assert (error.abs().mean() < 0.05).all()
    assert_allclose(model.volatility_["target"].params_, [1, 0.05, 0.9, 0.01], rtol=0.1)
    if rho == 0:
        assert_allclose(truth.params, [1.6449, 1.6449, 0], atol=1e-4)


def test_equals_the_papers_estimator_on_the_filters_residuals():
    model = GARCHCoVaR(condition="JPM", target="SP500").fit(X)
    sigma = {name: GARCH(target=name).fit(X).predict_volatility(X) for name in ("JPM", "SP500")}
    x, y = (X[name] / sigma[name] for name in sigma)

    def quantile(values, p):
        return np.quantile(values, p, method="inverted_cdf")

    covar = -quantile(y[x <= quantile(x, 0.05)], 0.05)
    median = -quantile(y[(x > quantile(x, 0.25)) & (x <= quantile(x, 0.75))], 0.05)
    expected = [
        -quantile(x, 0.05) * sigma["JPM"],
        covar * sigma["SP500"],
        (covar - median) * sigma["SP500"],
    ]
    assert_allclose(model.predict(X).T, expected)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_several_conditions(count):
    model = GARCHCoVaR(
        condition=["JPM", "BAC", "GE"],
        target="SP500",
        min_distressed=count,
        alpha=0.2,
        distress=[0.1, 0.1, 0.2],
    )
    forecasts = model.fit(X).predict(X)
    assert list(forecasts) == ["VaR[JPM]", "VaR[BAC]", "VaR[GE]", "CoVaR", "DeltaCoVaR"]
    hits = -X[["JPM", "BAC", "GE"]].to_numpy() >= forecasts.iloc[:, :3].to_numpy() - 1e-9
    assert_allclose(hits.mean(axis=0), [0.1, 0.1, 0.2])
    days = hits.sum(axis=1) >= count
    assert (-X["SP500"] >= forecasts["CoVaR"] - 1e-9)[days].sum() == -(-days.sum() // 5)
    assert (
        backtest(model, X, cv=WalkForward(2000, 500)).summary()["covar_calibration_p"].notna().all()
    )


def test_a_rare_event_is_warned_of_or_refused_with_its_count():
    with pytest.warns(ThinTailWarning, match=r"\(5% of \d\d\)"):
        GARCHCoVaR(condition=["JPM", "KO"], target="SP500").fit(X)
    with pytest.raises(ValueError, match="none of the 3000 observations"):
        GARCHCoVaR(condition=["JPM", "short"], target="SP500").fit(X.assign(short=-X["JPM"]))


@pytest.mark.slow
def test_the_methods_agree_in_a_long_sample():
    returns = make_spillover_garch(40_000).returns
    for innovations, last in [("empirical", "resample"), ("gaussian", "gaussian")]:
        model = GARCHCoVaR(
            volatility=SPILLOVER, innovations=innovations, n_boot=500, alpha=0.2, distress=0.2
        ).fit(returns)
        widths = [
            np.diff(model.forecast(level=0.9, method=m)[3:])[::2]
            for m in ("asymptotic", "bootstrap", last)
        ]
        assert_allclose(widths[1:], [widths[0]] * 2, rtol=0.2)
    with pytest.raises(ValueError, match="needs innovations='gaussian'"):
        GARCHCoVaR().fit(X).forecast(level=0.9, method="gaussian")


@pytest.mark.parametrize("conditions", [[0], [0, 2]])
@pytest.mark.slow
def test_standard_errors_match_the_spread_of_estimates(conditions):
    options = {"n_targets": 2, "marginal": "t", "df": 12, "rho": 0.6}
    model = GARCHCoVaR(condition=conditions, **LEVELS)
    samples = (make_ccc_garch(8000, random_state=seed, **options).returns for seed in range(150))
    params, errors = np.transpose(
        [(model.fit(s).params_, model.std_errors_) for s in samples], (1, 0, 2)
    )
    assert_allclose(errors.mean(axis=0), params.std(axis=0), rtol=0.18)  # three standard errors


@pytest.mark.parametrize("innovations", ["empirical", "gaussian"])
def test_a_horizon_scales_independent_gaussian_returns_by_its_root(innovations):
    returns = make_spillover_garch(50_000, a=(0, 0), b=(0, 0)).returns
    model = GARCHCoVaR(innovations=innovations, **LEVELS).fit(returns)
    assert_allclose(model.forecast(horizon=4), 2 * model.forecast(), rtol=0.06)


def test_the_filter_is_tunable_and_must_be_a_volatility_model():
    grid = {"volatility__variance": ["arch", "gjr"]}
    model = GARCHCoVaR(condition="JPM", target="SP500", volatility=GARCH())
    assert GridSearchCV(model, grid, cv=WalkForward(2000, 500)).fit(X).best_params_ == {
        "volatility__variance": "gjr"
    }
    with pytest.raises(TypeError, match="volatility must be"):
        GARCHCoVaR(volatility=CAViaR()).fit(X)


@pytest.mark.parametrize("innovations", ["empirical", "gaussian"])
def test_baselines_come_after_the_usual_columns(innovations):
    X, volatility = paper_window(), GARCH(mean="constant")
    model = GARCHCoVaR(condition="JPM", target="SP500", alpha=0.1, volatility=volatility)
    plain = model.set_params(innovations=innovations).fit(X).forecast(level=0.9)
    found = model.set_params(baselines=True).fit(X).forecast(level=0.9)
    assert model.measures_[3:] == ["MedianCoVaR", "TargetVaR"]
    assert_allclose(found[plain.index], plain)
    assert found["CoVaR"] - found["MedianCoVaR"] == pytest.approx(found["DeltaCoVaR"])
    tail = "empirical" if innovations == "empirical" else "parametric"
    own = GARCH(target="SP500", mean="constant", alpha=0.1, tail=tail).fit(X).forecast(level=0.9)
    assert found["TargetVaR"] == pytest.approx(own["VaR"])
    assert_allclose(found[-2:], own[["VaR_lower", "VaR_upper"]], rtol=0.04)
    labels = [line.get_label() for line in plot_forecasts(model, X)[1].lines]
    assert labels[-3:] == ["CoVaR", "MedianCoVaR", "TargetVaR"]


@pytest.mark.parametrize("kind", [GARCHCoVaR, DCCGARCH, MESEVT, CoVaREVT])
def test_each_series_may_have_its_own_filter(kind):
    X, own = paper_window(), GARCH(variance="egarch", distribution="t")
    model = clone(kind(condition="JPM", target="SP500", volatility={"SP500": own})).fit(X)
    assert_allclose(
        model.volatility_["SP500"].params_, own.set_params(target="SP500").fit(X).params_
    )
    assert model.volatility_["JPM"].variance != "egarch"
    assert model.forecast(level=0.9).notna().all()


def test_conf_int_follows_the_method():
    covers = []
    for seed in range(100):
        truth = make_spillover_garch(2000, a=(0.05, 0.1), df=5, random_state=seed)
        model = GARCHCoVaR(n_boot=99).fit(truth.returns)
        tables = [model.conf_int(method=m) for m in (None, "asymptotic")]
        covers.append([(t["lower"] <= truth.params) & (truth.params <= t["upper"]) for t in tables])
    default, asymptotic = np.mean(covers, axis=0)
    assert default.min() > 0.88  # three standard errors below 95%
    assert asymptotic[1] < default[1]
    with pytest.raises(ValueError, match="needs innovations='gaussian'"):
        model.conf_int(method="gaussian")
    model = GARCHCoVaR(innovations="gaussian").fit(make_spillover_garch(5000).returns)
    assert_allclose(*(model.conf_int(method=m) for m in ("gaussian", "asymptotic")), atol=0.005)


def test_a_volatility_model_may_have_a_required_parameter():
    class Named(GARCH):
        def __init__(self, variance, *, target=0):
            super().__init__(variance=variance, target=target)

    own, plain = (GARCHCoVaR(volatility=v).fit(X) for v in (Named("gjr"), GARCH(variance="gjr")))
    assert_allclose(own.forecast(), plain.forecast())
