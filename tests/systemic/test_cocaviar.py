import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats.mstats import hdquantiles
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV

from sk_covar import CAViaR, CoCAViaR
from sk_covar._numerics.inference import jacobian
from sk_covar.datasets import load_us_stocks, make_ccc_garch, make_eccc_garch
from sk_covar.exceptions import InferenceWarning, ThinTailWarning
from sk_covar.metrics import covar_loss, mes_loss, tick_loss
from sk_covar.model_selection import WalkForward, backtest
from sk_covar.systemic._cocaviar_specs import SPECS
from tests.data import paper_window, peer_cases


def slow_paths(params, X, condition):
    """Both equations as the paper writes them, with the terms read from the parameters' names."""
    losses = {"condition": -X[condition].to_numpy(), "target": -X["SP500"].to_numpy()}
    terms = {"omega": np.ones(len(X))} | {f"exog[{c}]": X[c].to_numpy() for c in X}
    for role, x in losses.items():
        terms |= {f"abs_{role}": abs(x), f"loss_{role}": x * (x > 0), f"gain_{role}": -x * (x < 0)}
    paths = []
    for measure in dict.fromkeys(name.split(".")[0] for name in params):
        own = {k.split(".")[1]: v for k, v in params.items() if k.startswith(f"{measure}.")}
        persistence, path = own.pop("persistence"), [own["omega"]]
        for news in sum(value * terms[name] for name, value in own.items())[:-1]:
            path.append(news + persistence * path[-1])
        terms["lag_VaR"] = np.array(path)
        paths.append(np.array(path))
    return paths


@pytest.mark.parametrize("case", peer_cases("systemicrisk"), ids="{0[condition]}-{0[spec]}".format)
def test_losses_are_no_higher_than_the_r_package(case):
    X, condition = paper_window(), case["condition"]
    model = CoCAViaR(condition=condition, target="SP500", spec=case["spec"]).fit(X)
    var, covar = slow_paths(dict(model.params_), X, condition)
    assert_allclose(model.predict(X), np.column_stack([var, covar]), atol=1e-9)

    theirs = dict(zip(model.params_.index, case["params"], strict=True))
    assert tick_loss(X[condition], slow_paths(theirs, X, condition)[0]) == pytest.approx(
        case["var_loss"]
    )
    assert tick_loss(X[condition], var) <= case["var_loss"]
    if case["params"][-1] < 0:
        model.set_params(persistence_range=(-1, 1)).fit(X)
        covar = model.predict(X)["CoVaR"]
    mixed = theirs | dict(model.params_.filter(regex=r"^VaR"))
    pair = X[condition], X["SP500"], var
    assert covar_loss(*pair, covar) <= covar_loss(*pair, slow_paths(mixed, X, condition)[1])


def test_table_3():
    model = CoCAViaR(condition="JPM", target="SP500").fit(paper_window())
    assert_allclose(model.params_[:3], [0.034, 0.121, 0.932], atol=0.006)
    # The second step rests on about seven days beyond the CoVaR.
    assert_allclose(model.params_[3:], [0.060, 0.750, 0.834], rtol=0.1)


def test_covariates_enter_lagged_and_in_the_users_units():
    X = paper_window().assign(XOM=lambda frame: 50 * frame["XOM"].abs())
    model = CoCAViaR(condition="JPM", target="SP500", exog=["XOM"], measure="MES").fit(X)
    assert_allclose(model.predict(X).T, slow_paths(dict(model.params_), X, "JPM"), atol=1e-9)


def test_linear_recovers_a_predictive_regression():
    random = np.random.default_rng(0)
    z, errors = random.normal(size=20_000), random.normal(size=(20_000, 2))
    X = np.column_stack([errors - np.outer(np.roll(z, 1), [2, 0.5]), z])
    model = CoCAViaR(spec="linear", exog=[2], alpha=0.1, distress=0.1).fit(X)
    truth = [1.2816, 2, 0, 1.2816, 0.5, 0]
    assert (abs(model.params_ - truth) <= 3 * model.std_errors_).all()
    assert model.std_errors_.max() < 0.05


@pytest.mark.parametrize("measure", ["CoVaR", "MES"])
def test_recovers_the_true_paths(measure):
    truth = make_eccc_garch(200_000, alpha=0.1, distress=0.1)
    model = CoCAViaR(alpha=0.1, distress=0.1, measure=measure).fit(truth.returns)
    error = model.predict(truth.returns) / truth.risk[["VaR", measure]] - 1
    assert (error.abs().mean() < 0.03).all()


def test_mes_is_least_squares_on_the_days_of_distress():
    X = paper_window()
    model = CoCAViaR(condition="JPM", target="SP500", measure="MES").fit(X)

    def loss(params):
        return mes_loss(X["JPM"], X["SP500"], *slow_paths(params, X, "JPM"))

    for name in model.params_.filter(like="MES").index:
        for step in (-1e-4, 1e-4):
            assert loss(dict(model.params_) | {name: model.params_[name] + step}) > loss(
                dict(model.params_)
            )


@pytest.mark.parametrize("spec", [spec for spec in SPECS if spec != "linear"])
@pytest.mark.parametrize("init", ["omega", "quantile"])
def test_gradient_matches_finite_differences(spec, init):
    model = CoCAViaR(condition="JPM", target="SP500", spec=spec, init=init).fit(paper_window())
    sample = model._timeline.sample
    numeric = jacobian(lambda theta: model._paths(sample, theta), model._fit.theta)
    assert_allclose(model._gradient(sample, 0), numeric, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("measure", ["CoVaR", "MES"])
@pytest.mark.slow
def test_standard_errors_match_the_spread_of_estimates(measure):
    options = {"alpha": 0.2, "distress": 0.2}
    fits = [
        CoCAViaR(measure=measure, **options).fit(
            make_eccc_garch(
                20_000, a=(0.2, 0.2), b=(0.7, 0.7), random_state=seed, **options
            ).returns
        )
        for seed in range(80)
    ]
    spread = np.std([fit.params_ for fit in fits], axis=0)
    # Eighty runs measure a spread to 8%; the bound is three times that.
    assert_allclose(np.median([fit.std_errors_ for fit in fits], axis=0), spread, rtol=0.25)


def test_too_few_days_of_distress_are_reported():
    model = CoCAViaR(spec="as-signs")
    with pytest.warns(ThinTailWarning), pytest.warns(ConvergenceWarning, match="too few"):
        model.fit(paper_window()[:60])
    assert not model.converged_
    assert model.predict(paper_window()[60:90])["CoVaR"].nunique() == 1


def test_a_collinear_covariate_changes_no_forecast_and_is_named():
    X = paper_window()[["JPM", "SP500"]].assign(twin=lambda frame: frame["JPM"].abs())
    model = CoCAViaR(spec="sav-full-a", exog=["twin"]).fit(X)
    assert_allclose(model.predict(X), CoCAViaR(spec="sav-full-a").fit(X).predict(X), rtol=1e-6)
    with pytest.warns(InferenceWarning, match=r"exog\[twin\]"):
        assert np.isinf(model.std_errors_["VaR.exog[twin]"])
    assert np.isfinite(model.std_errors_["VaR.persistence"])


def test_an_unfinished_search_is_reported(monkeypatch):
    monkeypatch.setattr("sk_covar._numerics.profile._MAX_SPLITS", 1)
    with pytest.warns(ConvergenceWarning, match="did not finish"):
        assert not CoCAViaR().fit(paper_window()).converged_


def test_the_search_does_not_creep_towards_a_kink(monkeypatch):
    # A few of these fits have a kink between two points with the same basis.
    monkeypatch.setattr("sk_covar._numerics.profile._MAX_SPLITS", 100)
    X = make_ccc_garch(3000, n_targets=300, marginal="t", df=6, rho=0.5).returns
    assert all(CoCAViaR(condition=firm, target=0).fit(X).converged_ for firm in X.columns[1:])


@pytest.mark.parametrize("spec", ["sav-diag", "as-mixed"])
def test_the_unit_does_not_steer_the_search(spec):
    for stock in paper_window().columns[:-1]:
        X = paper_window()[[stock, "SP500"]]
        percent, basis_points = (CoCAViaR(spec=spec).fit(c * X).forecast() for c in (1, 100))
        assert_allclose(basis_points, 100 * percent, rtol=1e-7)


@pytest.mark.parametrize("measure", ["CoVaR", "MES"])
def test_the_anchored_step_is_a_multiple_of_the_targets_own_var(measure):
    data = paper_window()[["JPM", "SP500"]]
    model = CoCAViaR(second_step="anchored", measure=measure).fit(data)
    var = CoCAViaR().fit(data).predict(data)["VaR"]
    own = CAViaR(target="SP500").fit(data).predict(data)["VaR"]
    floors = var.quantile(0.15), own.quantile(0.15)
    anchor = own.clip(floors[1]) ** 0.75 * (var.clip(floors[0]) * floors[1] / floors[0]) ** 0.25
    ratios = (-data["SP500"] / anchor)[-data["JPM"] > var * (1 + 1e-9)]
    multiplier = hdquantiles(ratios, 0.95)[0] if measure == "CoVaR" else ratios.mean()
    expected = np.column_stack([var.clip(floors[0] / 2), multiplier * anchor])
    assert_allclose(model.predict(data), expected)
    assert model.params_[f"{measure}.multiplier"] == pytest.approx(multiplier)


@pytest.mark.filterwarnings("ignore::sk_covar.exceptions.ForecastWarning")
def test_a_search_prefers_the_anchored_step_which_stays_positive():
    data, cv = load_us_stocks()[["SP500", "BAC"]], WalkForward(2000, 500)
    grid = {"second_step": ["free", "anchored"]}
    best = GridSearchCV(CoCAViaR(spec="as-mixed"), grid, cv=cv).fit(data).best_estimator_
    assert best.second_step == "anchored"
    assert (backtest({"m": best}, data, cv=cv).forecasts["m"] > 0).all(axis=None)


def test_terms_and_covariates_can_be_chosen_for_each_equation():
    X, pair = (
        paper_window().assign(size=lambda X: X["GE"].abs()),
        {"condition": "JPM", "target": "SP500"},
    )
    terms = {
        "VaR": ["loss_condition", "gain_condition", "abs_target"],
        "CoVaR": ["abs_condition", "loss_target", "gain_target"],
    }
    named = CoCAViaR(spec="as-mixed", **pair).fit(X)
    assert CoCAViaR(spec=terms, **pair).fit(X).params_.equals(named.params_)

    terms = {"VaR": ["abs_condition"], "MES": ["loss_target"]}
    model = CoCAViaR(spec=terms, exog={"VaR": ["KO"], "MES": ["size"]}, measure="MES", **pair).fit(
        X
    )
    assert_allclose(model.params_[:4], CAViaR(target="JPM", exog=["KO"]).fit(X).params_)
    assert list(model.params_.index[4:]) == [
        "MES.omega",
        "MES.loss_target",
        "MES.exog[size]",
        "MES.persistence",
    ]
    (omega, a, g, b), mes = model.params_[4:], model.predict(X)["MES"]
    assert_allclose(
        mes[1:], (omega + a * np.maximum(-X["SP500"], 0) + g * X["size"] + b * mes)[:-1]
    )


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"VaR": ["abs_condition"]}, "both equations"),
        ({"VaR": [], "MES": []}, "one of 'VaR', 'CoVaR'"),
        ({"VaR": ["lag_VaR"], "CoVaR": []}, "A term of spec"),
        ({"VaR": [], "CoVaR": ["abs_target", "loss_target", "gain_target"]}, "collinear"),
    ],
)
def test_bad_terms_are_refused(spec, message):
    with pytest.raises(ValueError, match=message):
        CoCAViaR(spec=spec).fit(paper_window())


def test_wald_tests_are_those_of_their_definition():
    model = CoCAViaR(spec="sav-full-a", alpha=0.1, distress=0.1).fit(make_eccc_garch(6000).returns)
    b, V, names = model.params_, model.covariance_, ["VaR.abs_target", "CoVaR.abs_condition"]
    with pytest.warns(InferenceWarning, match="rejects true restrictions too often"):
        test = model.wald_test(names, method="asymptotic")
    assert test.df == 2
    assert test.statistic == pytest.approx(
        b[names] @ np.linalg.solve(V.loc[names, names], b[names])
    )
    assert model.wald_test(names).p_value > 0.05 > 50 * model.wald_test("VaR.abs_condition").p_value
    assert model.wald_test(f"VaR.omega = {b['VaR.omega']}").statistic == 0
    equal = model.wald_test("VaR.persistence = CoVaR.persistence")
    assert equal == model.wald_test({"VaR.persistence": 1, "CoVaR.persistence": -1})
    for restrictions, message in [(names * 2, "follows from"), ("VaR.beta", "must be one of")]:
        with pytest.raises(ValueError, match=message):
            model.wald_test(restrictions)
