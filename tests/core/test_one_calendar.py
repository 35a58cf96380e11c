"""However dates are spelt, the figures are the same; and none depends on later data."""

import warnings

import numpy as np
import pandas as pd
import polars
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from sk_covar import GARCH, MESEVT, HistoricalSimulation, forecast, update
from sk_covar._core.dates import dated_index
from sk_covar.diagnostics import kupiec, monitor
from sk_covar.io import read_returns
from sk_covar.metrics import tick_loss
from sk_covar.model_selection import WalkForward, backtest, evaluate
from sk_covar.panel import risk_history
from sk_covar.preprocessing import LogReturns, Portfolio, market_weights, system_return
from tests.data import small_panel

X = small_panel()[:400]
MONTHS = pd.date_range("2014-12-31", periods=20, freq="ME")
VALUES = pd.DataFrame(np.random.default_rng(0).uniform(95, 105, (20, 2)), MONTHS, ["A", "B"])
DEBT = 15 * VALUES[::3]
CLOSE = pd.Timedelta(hours=16)
DAYS = {
    "dates": lambda i: i,
    "periods": lambda i: i.to_period("D"),
    "text": lambda i: i.strftime("%Y-%m-%d"),
    "day first": lambda i: i.strftime("%d.%m.%Y"),
    "east": lambda i: i.tz_localize("Asia/Tokyo"),
    "text with offsets": lambda i: i.tz_localize("Europe/Berlin").astype(str),
    "closing time": lambda i: i + CLOSE,
    "late in the west": lambda i: (i + 1.4 * CLOSE).tz_localize("America/Los_Angeles"),
}
MONTH_ENDS = DAYS | {
    "months": lambda i: i.to_period("M"),
    "2008-09": lambda i: i.strftime("%Y-%m"),
    "Sep-08": lambda i: i.strftime("%b-%y"),
}
QUARTER_ENDS = MONTH_ENDS | {
    "quarters": lambda i: i.to_period("Q"),
    "2008q3": lambda i: i.to_period("Q").astype(str).str.lower(),
}
pytestmark = pytest.mark.filterwarnings("ignore::sk_covar.exceptions.ThinTailWarning")


def figures(X, later, values, debt):
    """Every function that takes dates. ``later`` is ``X`` again, and may be spelt otherwise."""
    model, cv = GARCH(target="A").fit(X[:300]), WalkForward("6M", "2M")
    prices, more = (np.exp(own.cumsum() / 100) for own in (X, later))
    pipeline = make_pipeline(LogReturns(), GARCH()).fit(prices[:300])
    var, weights = model.predict(X)["VaR"], market_weights(values, index=later.index)
    judged = evaluate({"desk": var[100:]}, later, target="A")
    ours = backtest({"ours": HistoricalSimulation(target="A", window=100)}, X, cv=cv)
    mes = MESEVT(target=["A", "B"], distress=0.05).fit(X)
    options = {"system": "INDEX", "firms": ["A", "B"], "min_rows": 250, "covar": "drop"}
    history = risk_history(
        X, market_values=values, debt=debt, schedule=["2016Q1"], long_run="drop", **options
    )
    return {
        "predict": model.predict(later[250:]),
        "daily loop": forecast(update(pipeline, more[290:])),
        "folds": [test[0] for _, test in cv.split(X)],
        "weights": weights,
        "system": system_return(X, values),
        "portfolio": Portfolio(values / 200).fit_transform(X),
        "evaluate": judged.to_frame()[["target_return", "VaR"]],
        "compare": judged.join(ours).compare()[["tick_loss", "statistic"]],
        "tests": [
            kupiec(later["A"], var).statistic,
            tick_loss(later["A"], var),
            *monitor(later["A"], var).evidence[-1:],
        ],
        "contributions": mes.contributions(X, weights),
        "history": history[["MES", "market_value", "debt"]],
        "dates": history["date"].dt.day_of_year,
    }


def spelt(table, form):
    return table.set_axis(form(table.index))


@pytest.fixture(scope="module")
def plain():
    return figures(X, X, VALUES, DEBT)


@given(
    forms=st.tuples(
        *(st.sampled_from(list(f.values())) for f in (DAYS, DAYS, MONTH_ENDS, QUARTER_ENDS))
    )
)
def test_any_spelling_of_the_dates_gives_the_same_figures(plain, forms):
    found = figures(*map(spelt, (X, X, VALUES, DEBT), forms))
    for name, expected in plain.items():
        assert_allclose(found[name], expected, rtol=1e-9, err_msg=name)


@settings(max_examples=8)
@given(
    cut=st.integers(260, 390),
    factor=st.sampled_from([-30, 0, 0.01, np.nan]),
    form=st.sampled_from(list(QUARTER_ENDS.values())),
)
def test_later_data_change_no_earlier_figure(cut, factor, form):
    day = X.index[cut]

    def up_to_the_day(X, values, debt):
        values, debt = spelt(values[::3], form), spelt(debt, form)
        options = {"firms": ["A", "B"], "min_rows": 250, "covar": "drop", "lag": 0}
        history = risk_history(X, market_values=values, debt=debt, schedule=[day], **options)
        X = X.fillna(1.0)
        result = backtest(GARCH(target="A"), X, cv=WalkForward(250, 50))
        return [
            history.set_index("date").loc[:day, ["MES", "SRISK", "SRISK_rank"]].astype(float),
            system_return(X, values.fillna(1))[:day],
            Portfolio(values / 200).fit_transform(X)[:day],
            *(frame[: X.index[cut + 1]] for frame in result.forecasts.values()),
        ]

    def changed(table, factor):
        return table.mul(np.where(table.index > day, factor, 1), axis=0)

    with warnings.catch_warnings(action="ignore"):  # the later data are absurd
        other = up_to_the_day(changed(X, factor), changed(VALUES, 7), changed(DEBT, 3))
    for found, expected in zip(other, up_to_the_day(X, VALUES, DEBT), strict=True):
        assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("2021Q1", "2021-03-31"),
        ("1984q4", "1984-12-31"),
        ("Q2 2020", "2020-06-30"),
        ("3Q21", "2021-09-30"),
        ("Mar-21", "2021-03-31"),
        ("February 2020", "2020-02-29"),
        ("2008-09", "2008-09-30"),
        ("2008m9", "2008-09-30"),
        ("09/2008", "2008-09-30"),
        ("2000-01-03 00:00:00+01:00", "2000-01-03"),
    ],
)
def test_frames_and_files_date_a_label_alike(text, end, tmp_path):
    assert dated_index(pd.DataFrame({"a": [1.0]}, [text])).tolist() == [pd.Timestamp(end)]
    (path := tmp_path / "a.csv").write_text(f"date,a\n{text},1\n2025-06-30,-1\n")
    assert read_returns(path, kind="returns").index[0] == pd.Timestamp(end)


def test_weights_of_a_day_do_not_apply_to_its_own_closing_return():
    returns = X[["A"]].set_axis(X.index + CLOSE)
    profits = Portfolio(np.sign(X[["A"]])).fit_transform(returns)["portfolio"]
    assert_array_equal(profits, (np.sign(X["A"]).shift() * X["A"])[1:])


def test_rows_within_a_day_are_still_instants():
    hours = X[["A"]].set_axis(pd.date_range("2021-10-20", periods=400, freq="h", tz="CET"))
    for data in (hours, hours.set_axis(hours.index.astype(str))):  # summer time ends in between
        model = GARCH().fit(data[:350]).update(data[350:351])
        assert_allclose(model.forecast(), model.predict(data[351:]).iloc[0])
    step = Portfolio(np.sign(hours)).fit(hours)
    assert step.transform(hours[-1:]).iloc[0, 0] == np.sign(hours.iloc[-2, 0]) * hours.iloc[-1, 0]


@pytest.mark.parametrize("form", ["months", "2008-09", "east", "text with offsets"])
def test_a_model_stored_before_format_3_keeps_its_own_clock(form):
    monthly = X[["A"]].set_axis(pd.date_range("1990", periods=400, freq="ME"))
    data = spelt(monthly, MONTH_ENDS[form])
    model = GARCH().fit(data[:300])
    expected, index = model.predict(data), data.index[:300]
    then = (
        index.to_timestamp()
        if form == "months"
        else pd.to_datetime(index, utc=True).tz_localize(None)
    )
    vars(model._timeline).update(dates=then.to_numpy(), clock="")
    pd.testing.assert_frame_equal(model.predict(data), expected)


def test_undated_forecasts_are_not_paired_with_the_first_rows_of_a_longer_frame():
    undated = X.reset_index(drop=True)
    with pytest.raises(ValueError, match="100 forecasts for 400 returns"):
        evaluate(pd.DataFrame({"VaR": np.full(100, 2.0)}), undated)
    placed = evaluate(pd.DataFrame({"VaR": 2.0}, range(300, 400)), undated).to_frame()
    assert_array_equal(placed["target_return"], X["INDEX"][300:])


def test_weights_may_have_a_date_column_or_run_newest_first():
    columns = VALUES.rename_axis("date").reset_index()
    for values in (
        columns,
        polars.DataFrame({n: c.to_numpy() for n, c in columns.items()}),
        VALUES[::-1],
    ):
        assert_allclose(system_return(X, values), system_return(X, VALUES))
        found, expected = (Portfolio(w, money=True).fit_transform(X) for w in (values, VALUES))
        assert_allclose(found, expected)
