import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sk_covar import (
    DCCGARCH,
    GARCH,
    MESEVT,
    CoCAViaR,
    CoVaREVT,
    ForecastAverage,
    PooledHAR,
    QuantileCoVaR,
)
from sk_covar.exceptions import DataWarning, InferenceWarning, WindowWarning
from sk_covar.panel import risk_history
from sk_covar.preprocessing import system_return
from tests.data import small_panel

X = small_panel()
FIRMS = ["A", "B", "C"]
VALUES = np.exp(X[FIRMS].cumsum() / 100) * [100, 50, 10]
QUARTERS = pd.date_range("2014-09-30", "2020-12-31", freq="QE")
DEBT = pd.DataFrame(np.outer(np.arange(len(QUARTERS)) + 100.0, [30, 20, 1]), QUARTERS, FIRMS)
BOOKS = {"market_values": VALUES, "debt": DEBT}
QUICK = {"system": "INDEX", "covar": "drop", "long_run": "drop"}


@pytest.fixture(scope="module")
def history():
    return risk_history(X, system="INDEX", schedule="QE", window=1200, **BOOKS)


def test_a_row_holds_the_models_own_forecasts_and_their_sums_in_money(history):
    past = X[:"2020-03-31"][-1200:]
    day = history[history["date"] == "2020-03-31"].set_index("firm")
    mes = CoVaREVT(condition="INDEX", target="B", measure="MES").fit(past).forecast()["MES"]
    delta = CoVaREVT(condition="B", target="INDEX").fit(past).forecast()["DeltaCoVaR"]
    value, debt, row = VALUES.loc["2020-03-31", "B"], DEBT.loc["2019-12-31", "B"], day.loc["B"]
    srisk = 0.08 * debt - 0.92 * value * (1 - row["LRMES"])
    found = row[["MES", "DeltaCoVaR", "SRISK", "DeltaCoVaR_money"]].astype(float)
    assert_allclose(found, [mes, delta, srisk, value * delta / 100])
    assert day["MES_rank"].to_dict() == {"A": 3, "B": 1, "C": 2}
    positive = day["SRISK"].clip(lower=0)
    assert_allclose(
        day[["SRISK_share", "SRISK_total"]], np.c_[positive / positive.sum(), [positive.sum()] * 3]
    )


def test_the_dates_are_the_last_trading_days_and_the_last_of_all():
    still = X.copy()
    still.loc["2019-12-31"] = 0  # a holiday that repeats the last price
    for schedule, dates in [
        ("YE", ["2018-12-31", "2019-12-30"]),
        (["2019-06-30", "2001-01-01"], ["2019-06-28"]),
        (None, []),
    ]:
        found = risk_history(still, schedule=schedule, **QUICK)["date"].unique()
        assert list(found) == [*map(pd.Timestamp, dates), X.index[-1]]


@pytest.mark.parametrize("system", ["INDEX", None])
def test_cutting_the_data_changes_no_earlier_figure(system):
    broken = X.assign(A=X["A"][150:], B=X["B"][:1300], C=X["C"].drop(X.index[1250:1260]))
    options = {"system": system, "firms": FIRMS, "schedule": "QE"}
    with pytest.warns(DataWarning, match="B has no rank on 2019-12-31"):
        whole = risk_history(broken, **BOOKS, **options)
    books = {name: table[:"2019-09-30"] for name, table in BOOKS.items()}
    cut = risk_history(broken[:"2019-09-30"], **books, **options)
    assert_frame_equal(cut, whole[: len(cut)], check_exact=True)


@pytest.mark.parametrize("after", [np.nan, 0.0])
def test_firms_enter_with_enough_rows_and_leave_when_they_die(after):
    panel = X.assign(A=X["A"][300:], B=X["B"].where(X.index < "2019-08-20", after))
    spans = risk_history(panel, schedule="QE", **QUICK).groupby("firm")["date"].agg(["min", "max"])
    assert spans.loc["A", "min"] == pd.Timestamp("2019-12-31")
    assert spans.loc["B", "max"] == pd.Timestamp("2019-06-28")


@pytest.mark.parametrize(
    ("lag", "quarter"), [(0, "2020-09-30"), (92, "2020-06-30"), (93, "2020-03-31")]
)
def test_debt_counts_only_after_its_lag(lag, quarter):
    day = risk_history(X, schedule=None, lag=lag, **BOOKS, **QUICK)
    assert_allclose(day["debt"], DEBT.loc[quarter])


def test_a_rare_market_value_moves_with_the_returns():
    day = risk_history(X, schedule=None, market_values=VALUES[::250], **QUICK)
    assert_allclose(day["market_value"], VALUES.iloc[-1])


def test_the_weighted_system_is_system_return():
    own = X[FIRMS].join(system_return(X, VALUES, log=True))
    options = QUICK | {"schedule": None, "market_values": VALUES}
    found = [
        risk_history(t, **options | {"system": s}) for t, s in [(X[FIRMS], None), (own, "system")]
    ]
    assert_frame_equal(*found)


def test_plain_log_returns_give_the_same_money(history):
    plain = risk_history(
        X / 100, system="INDEX", schedule=None, window=1200, percent=False, **BOOKS
    )
    money = ["LRMES", "SRISK", "DeltaCoVaR_money"]
    assert_allclose(plain[money], history[money][-3:], rtol=1e-4)


@pytest.mark.parametrize(("crisis", "horizon", "fall"), [("month", 22, 0.1), ((60, 0.2), 60, 0.2)])
@pytest.mark.slow
def test_the_shared_crises_give_the_plain_simulations_lrmes(crisis, horizon, fall):
    model = DCCGARCH(condition="INDEX", target="B", alpha=0.1, volatility=GARCH(variance="gjr"))
    plain = model.fit(X).long_run_mes(horizon=horizon, decline=fall, n_paths=200_000)
    options = QUICK | {"firms": ["B"], "schedule": None, "crisis": crisis, "mes": "drop"}
    shared = [  # one run errs by up to 4%
        risk_history(X, **options | {"long_run": model.set_params(random_state=seed)})["LRMES"][0]
        for seed in range(8)
    ]
    assert np.mean(shared) == pytest.approx(plain, rel=0.06)


def test_the_six_month_crisis_is_v_labs():
    options = QUICK | {"schedule": None, "long_run": None}
    assert_frame_equal(*(risk_history(X, crisis=c, **options) for c in ["six-months", (126, 0.4)]))


@pytest.mark.filterwarnings("ignore::sk_covar.exceptions.RiskWarning")
@pytest.mark.parametrize(
    ("role", "model", "measure"),
    [
        ("mes", MESEVT(distress=0.01, n_boot=39), "MES"),
        ("mes", DCCGARCH(n_boot=19), "MES"),
        ("covar", CoCAViaR(alpha=0.1, distress=0.1, n_boot=19), "CoVaR"),
        ("covar", QuantileCoVaR(n_boot=19), "DeltaCoVaR"),
        (
            "covar",
            ForecastAverage(estimators=[("a", CoVaREVT()), ("b", CoVaREVT(blend=0))]),
            "CoVaR",
        ),
    ],
)
def test_any_model_serves(role, model, measure):
    day = risk_history(X, **QUICK | {"mes": "drop", role: model}, schedule=None, level=0.9)
    pair = ("INDEX", "C") if role == "mes" else ("C", "INDEX")
    alone = model.set_params(condition=pair[0], target=pair[1]).fit(X).forecast()[measure]
    assert day[measure][2] == pytest.approx(alone)
    assert (
        day[f"{measure}_rank"]
        .between(day[f"{measure}_rank_lower"], day[f"{measure}_rank_upper"])
        .all()
    )


@pytest.mark.filterwarnings("ignore:.*looks like prices")
def test_one_firms_failure_costs_no_other():
    with pytest.warns(WindowWarning, match="1 fit.*BAD on 2020-09-30, mes: .*constant"):
        found = risk_history(X.assign(BAD=1.0), schedule=None, **QUICK)
    assert len(found.attrs["failures"]) == 1
    assert_frame_equal(found[:3], risk_history(X, schedule=None, **QUICK))


def test_workers_change_no_number(history):
    with parallel_config("loky"):
        spread = risk_history(X, system="INDEX", schedule="QE", window=1200, n_jobs=2, **BOOKS)
    assert_frame_equal(spread, history, check_exact=True)


@pytest.mark.parametrize(
    ("debt", "message"),
    [
        (DEBT[["A", "B"]], "no column for C"),
        (1000 * DEBT, "one unit"),
        (DEBT[:5], "No debt of the last"),
    ],
)
def test_suspect_books_draw_a_warning(debt, message):
    with pytest.warns(DataWarning, match=message):
        risk_history(X, schedule=None, market_values=VALUES, debt=debt, **QUICK)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"system": None}, "Name the system's column"),
        ({"debt": DEBT}, "needs market values"),
        ({"market_values": VALUES.add_suffix(".N")}, "Use the same names"),
        ({"market_values": -VALUES}, "A is negative"),
        ({"market_values": VALUES.reset_index(drop=True)}, "one row per date"),
        ({"min_rows": 2000}, "lower min_rows"),
        ({"crisis": "year"}, "'month', 'six-months'"),
        ({"crisis": (22, 10)}, "not percent"),
        ({"schedule": "monthly"}, "such as 'ME'"),
        ({"mes": CoVaREVT()}, "gives no MES"),
        ({"long_run": CoCAViaR()}, "long_run must be DCCGARCH"),
        ({"lag": -1, **BOOKS}, "lag"),
    ],
)
def test_refusals_name_the_cure(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        risk_history(X, **QUICK | options)


@pytest.mark.parametrize("filler", [np.nan, 0.0], ids=["blank", "carried forward"])
def test_a_firm_that_is_halted_in_a_crash_says_its_date_and_has_no_rank(filler):
    crash = X.copy()
    crash.iloc[-4:] = -8.0
    crash["HALTED"] = crash["A"].mask(X.index >= X.index[-4], filler)
    with pytest.warns(DataWarning, match="HALTED has no rank on 2020-09-30.*stop on 2020-09-24"):
        day = risk_history(crash, schedule=None, level=0.9, **QUICK).set_index("firm")
    assert day["as_of"].tolist() == [X.index[-1]] * 3 + [X.index[-5]]
    assert day.filter(like="_rank").isna().all(axis=1).tolist() == [False] * 3 + [True]
    assert sorted(day["MES_rank"].dropna()) == [1, 2, 3]
    assert day.loc["HALTED", "MES"] == pytest.approx(
        CoVaREVT(measure="MES").fit(X[:-4]).forecast()["MES"]
    )


def test_a_debt_that_is_not_yet_published_on_any_date_is_warned_of():
    with pytest.warns(DataWarning, match="No debt of the last 400 days is known for 3 row"):
        day = risk_history(X, schedule=["2020"], market_values=VALUES, debt=DEBT[-2:], **QUICK)
    assert day["debt"].isna().all()


@pytest.mark.parametrize(("book", "factor"), [("debt", 10), ("debt", 0), ("market_values", 0.001)])
def test_a_typing_error_in_the_accounts_is_named(book, factor):
    books = {name: table.copy() for name, table in BOOKS.items()}
    books[book].loc["2020-06-30", "B"] *= factor
    with pytest.warns(DataWarning, match=f"of B on 2020-06-30 is {factor}[ .]"):
        risk_history(X, schedule=None, **books, **QUICK)


def test_each_series_filter_is_fitted_once_a_date(monkeypatch):
    fitted, estimate = [], GARCH._estimate
    monkeypatch.setattr(GARCH, "_estimate", lambda m, s: fitted.append(m.target) or estimate(m, s))
    risk_history(X, system="INDEX", schedule=None)
    assert fitted == ["INDEX", "A", "B", "C"]


def test_filters_that_differ_or_have_other_rows_are_not_shared():
    late, plain = X.assign(B=X["B"][200:]), CoVaREVT(volatility=GARCH())
    day = risk_history(late, system="INDEX", schedule=None, covar=plain).set_index("firm")
    mes = CoVaREVT(target="B", measure="MES").fit(X[200:]).forecast()["MES"]
    covar = plain.set_params(condition="B", target="INDEX").fit(X[200:]).forecast()["CoVaR"]
    assert day.loc["B", ["MES", "CoVaR"]].tolist() == [mes, covar]


@pytest.mark.slow
def test_the_ranks_by_srisk_have_errors_of_their_own():
    options = {"system": "INDEX", "schedule": None, "level": 0.95, "mes": "drop", "covar": "drop"}
    lrmes = risk_history(X, **options | {"level": None})["LRMES"].to_numpy()
    values = 0 * VALUES + 100

    def bounds(gaps):  # the debt at which the firms' LRMES would have to err by these gaps
        debt = 0 * DEBT + 92 * (1 - lrmes + gaps) / 0.08
        day = risk_history(X, market_values=values, debt=debt, **options)
        return day[["SRISK_rank_lower", "SRISK_rank_upper"]].to_numpy().tolist()

    assert bounds(np.array([0.01, 0.005, 0])) == [[1, 3]] * 3
    assert bounds(np.array([0.6, 0.3, 0])) == [[1, 1], [2, 2], [3, 3]]


def test_a_long_run_model_that_cannot_be_resampled_offers_no_interval():
    model = DCCGARCH(volatility=PooledHAR(market="INDEX"))
    with pytest.warns(InferenceWarning, match="LRMES and SRISK have no interval"):
        day = risk_history(X, schedule=None, level=0.9, **QUICK | {"long_run": model})
    assert day["LRMES_rank_lower"].isna().all()
    assert day[["LRMES_rank", "MES_rank_lower"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("frequency", "name", "crisis"),
    [("W", "month", (4, 0.1)), ("W", "six-months", (26, 0.4)), ("ME", "month", (1, 0.1))],
)
@pytest.mark.filterwarnings("ignore::sk_covar.exceptions.InferenceWarning")
def test_a_crisis_lasts_as_long_at_any_frequency(frequency, name, crisis):
    periods = 2 * small_panel()[:600].set_axis(pd.date_range("1970", periods=600, freq=frequency))
    options = {"system": "INDEX", "schedule": None, "min_rows": 500, "mes": "drop", "covar": "drop"}
    named, stated = (risk_history(periods, crisis=own, **options) for own in (name, crisis))
    assert_allclose(named["LRMES"], stated["LRMES"])


def test_quarters_are_too_long_for_a_crisis_of_a_month():
    quarters = small_panel()[:200].set_axis(pd.date_range("1970", periods=200, freq="QE"))
    with pytest.raises(ValueError, match=r"whole quarters.*crisis="):
        risk_history(quarters, system="INDEX", min_rows=100)


@pytest.mark.parametrize(
    ("stopped", "filler", "count"),
    [(["INDEX"], 0.0, 8), (["INDEX"], np.nan, 3), (["INDEX"], np.nan, 8), (list(X), 0.0, 8)],
)
def test_a_system_that_stops_is_named_and_its_last_rows_change_no_figure(stopped, filler, count):
    broken, last = X.copy(), X.index[-count - 1]
    broken.loc[X.index[-count:], stopped] = filler
    options = QUICK | {"firms": FIRMS, "schedule": [last]}
    with pytest.warns(DataWarning, match=f"'INDEX' after {last:%Y-%m-%d} are missing") as caught:
        found = risk_history(broken, **options)
    assert len(caught) == 1
    assert found.loc[found["date"] > last, "MES_rank"].isna().all()
    assert_allclose(found["MES"][-3:], risk_history(X[:last], **options)["MES"])
