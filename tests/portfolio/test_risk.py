import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sk_covar import HistoricalSimulation, PooledHAR, PortfolioRisk
from sk_covar.covariance import DynamicCovariance
from sk_covar.datasets import load_us_stocks
from sk_covar.exceptions import DataWarning, ForecastWarning, ThinTailWarning
from sk_covar.model_selection import WalkForward, backtest
from sk_covar.plotting import plot_forecasts
from sk_covar.preprocessing import Portfolio

X = load_us_stocks().loc["2017":, ["JPM", "KO", "XOM", "AMD", "SP500"]]
BOOK = pd.Series({"JPM": 1e6, "KO": 5e5, "XOM": -4e5})
SIMPLE = np.expm1(X[BOOK.index] / 100)
DATED = pd.DataFrame(
    [BOOK, 10 * BOOK, pd.Series({"KO": -2e5, "AMD": 3e5})],
    pd.to_datetime(["2017-06-30", "2022-03-05", "2022-06-01"]),  # the second is a Saturday
)


def fitted(positions=BOOK, rows=X, **options):
    return PortfolioRisk(positions, **options).fit(rows)


def test_the_volatility_is_the_geometric_mean_of_two_public_models():
    market = (SIMPLE / SIMPLE[SIMPLE != 0].abs().mean()).mean(axis=1)
    history = np.column_stack([SIMPLE @ BOOK, market])
    own = PooledHAR(market=1).fit(history)
    sigma = own.predict_volatility(np.ones((1, 2)))[0]
    joint = np.sqrt(BOOK @ DynamicCovariance().fit(SIMPLE).covariance_ @ BOOK)
    for blend in (0, 0.5, 1):
        expected = own.forecast(level=0.9) * (joint / sigma) ** (1 - blend)
        assert_allclose(fitted(blend=blend).forecast(level=0.9), expected, rtol=1e-6)


def test_every_unit_and_kind_of_return_gives_the_same_money():
    expected = fitted().forecast()
    assert_allclose(fitted(rows=SIMPLE, percent=False, log=False).forecast(), expected, rtol=1e-6)
    assert_allclose(fitted(1000 * BOOK).forecast(), 1000 * expected, rtol=1e-6)
    with pytest.warns(DataWarning, match="look like fractions"):
        assert_allclose(fitted(rows=X / 100).forecast(), expected, rtol=1e-6)


@pytest.mark.parametrize("horizon", [1, 10])
def test_contributions_add_up_and_a_hedge_is_negative(horizon):
    model, options = fitted(), {"horizon": horizon, "n_paths": 20_000}
    parts = model.contributions(**options)
    assert_array_equal(parts["position"], BOOK)
    assert_allclose(parts[["VaR", "ES"]].sum(), model.forecast(**options))
    assert_array_equal(np.sign(parts["ES"]), [1, 1, -1])
    one_day = model.contributions()["ES"]
    assert_allclose(parts["ES"] / parts["ES"].sum(), one_day / one_day.sum(), atol=0.1)


@pytest.mark.parametrize("trade", [{"XOM": 4e5}, {"SP500": -1e6, "KO": 1e5}])
def test_a_trade_gives_the_risk_of_the_new_book(trade):
    after = pd.concat([BOOK, pd.Series(trade)]).groupby(level=0, sort=False).sum()
    for options in ({}, {"horizon": 5, "n_paths": 2000}):
        before, new = (fitted(book).forecast(**options) for book in (BOOK, after))
        found = fitted().what_if(trade, **options)
        old = fitted(BOOK.reindex(after.index, fill_value=0)).forecast(**options)
        assert_allclose(found[:2], [before, before * new / old], rtol=1e-9)
        assert_allclose(found.loc["change"], found.loc["after"] - before)
    assert_array_equal(fitted().what_if({"SP500": 0}).loc["change"], 0)
    assert_array_equal(fitted().what_if(-BOOK).loc["after"], 0)


def test_a_shock_to_a_held_series_is_revalued_exactly():
    profits = fitted().scenario({"JPM": -50, "XOM": 10})
    assert_allclose(profits[["JPM", "XOM"]], [1e6 * np.expm1(-0.5), -4e5 * np.expm1(0.1)])
    assert -5e5 < profits["KO"] < 0
    twin = fitted(rows=X.assign(SPY=X["SP500"] + X["AMD"] / 100))
    with pytest.warns(ForecastWarning, match="always moved together"):
        twin.scenario({"SP500": -5, "SPY": 5})


def test_the_worst_periods_are_those_of_buying_and_holding():
    days, model = (SIMPLE @ BOOK).nsmallest(5), fitted()
    assert_allclose(model.worst_periods()["loss"], -days)
    assert list(model.worst_periods()["start"]) == list(days.index)
    years = np.expm1(X[BOOK.index].rolling(250).sum() / 100) @ BOOK
    found = model.worst_periods(length=250, count=99).sort_values("start")
    assert (found.loc[0, "end"], found.loc[0, "loss"]) == (
        years.idxmin(),
        pytest.approx(-years.min()),
    )
    assert (found["start"].to_numpy()[1:] > found["end"].to_numpy()[:-1]).all()


def test_each_forecast_is_for_what_was_held_the_night_before():
    found = fitted(DATED, X[:"2021"]).predict(X["2022":])
    spans = [("2022-01-03", "2022-03-04"), ("2022-03-07", "2022-06-01"), ("2022-06-02", None)]
    for (_, book), span in zip(DATED.fillna(0).iterrows(), spans, strict=True):
        constant = fitted(book, X[:"2021"]).predict(X["2022":])
        assert_allclose(found[slice(*span)], constant[slice(*span)], rtol=1e-9)
    tonight = fitted(DATED, X[:"2021"]).update(X[:"2022-06-01"])
    assert_allclose(tonight.forecast(), found.loc["2022-06-02"], rtol=1e-9)
    assert tonight.contributions()["position"].tolist() == [0, -2e5, 0, 3e5]


def test_a_backtest_is_judged_on_the_profits_of_the_books():
    result = backtest({"book": PortfolioRisk(DATED)}, X, cv=WalkForward(1000, 250))
    with pytest.warns(DataWarning, match="PortfolioRisk"):
        Portfolio(DATED, money=True).fit_transform(X[:"2022-03-08"])
    rows, held = result.to_frame().set_index("date"), DATED.fillna(0).iloc[2]
    assert rows.loc["2022-06-02", "target_return"] == pytest.approx(
        np.expm1(X.loc["2022-06-02", held.index] / 100) @ held
    )
    weeks = backtest(
        PortfolioRisk(DATED), X[:"2022-03-09"], cv=WalkForward(len(X[:"2022-03-02"]), 9), horizon=5
    )
    week = SIMPLE["2022-03-03":"2022-03-09"]
    assert weeks.to_frame()["target_return"].tolist() == [pytest.approx((week @ BOOK).sum())]


@pytest.mark.parametrize("options", [{"level": 0.9}, {"horizon": 5, "n_paths": 200}])
def test_days_without_positions_have_no_risk_and_are_not_judged(options):
    flat = DATED.mul([1, 0, 1], axis=0)
    model = fitted(flat, X[:"2021"])
    assert_array_equal(model.predict(X["2022":]).loc["2022-03-07":"2022-06-01"], 0)
    assert np.isfinite(model.score(X["2022":]))
    rows = backtest(model, X, cv=WalkForward(1280, 25), **options).to_frame()
    assert not rows["date"].between("2022-03-07", "2022-06-01").any()
    assert (rows["ES"] > 0).all()


def test_a_band_is_drawn_on_the_days_with_positions():
    model, later = fitted(DATED.mul([1, 0, 1], axis=0), X[:"2021"]), X["2022":]
    ax = plot_forecasts(model, later, level=0.9, ax=Figure().subplots())
    band = model.predict_interval(later, level=0.9)[["VaR_lower", "VaR_upper"]].to_numpy()
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == set(band[band > 0])


def test_it_is_compared_and_tuned_like_any_model():
    rival = make_pipeline(Portfolio(BOOK, money=True), HistoricalSimulation(window=250))
    result = backtest({"past": rival, "book": PortfolioRisk(BOOK)}, X, cv=WalkForward(500, 250))
    assert result.compare()["fz0_loss"].idxmin() == "book"
    search = GridSearchCV(PortfolioRisk(BOOK), {"blend": [0, 1]}, cv=WalkForward(1000, 250)).fit(X)
    assert len(set(search.cv_results_["mean_test_score"])) == 2


def test_holidays_and_a_late_listing_cost_no_rows():
    holed = X.mask(np.random.default_rng(0).random(X.shape) < 0.03).assign(XOM=X["XOM"]["2019":])
    assert_allclose(fitted(rows=holed).forecast(), fitted().forecast(), rtol=0.15)
    result = backtest({"book": PortfolioRisk(BOOK)}, holed, cv=WalkForward(750, 250))
    profits = np.expm1(holed[BOOK.index].fillna(0) / 100) @ BOOK
    assert_allclose(result.to_frame()["target_return"], profits[750:])
    early = fitted(rows=holed).worst_periods(count=99).query("start < '2019'")
    assert_allclose(early["estimated"].max(), 4 / 19)


def test_calm_funds_take_the_unit_of_the_returns_beside_them():
    calm = X.assign(SHY=X["KO"] / 20)
    found = fitted({"SHY": 1e6}, calm).forecast()
    assert_allclose(found, fitted({"KO": 5e4}).forecast(), rtol=0.02)


def test_returns_that_lose_the_move_over_a_holiday_draw_a_warning():
    levels = X.cumsum()
    levels.iloc[50::100, 0] = np.nan
    with pytest.warns(DataWarning, match="'JPM'.*at least two days.*dropping its missing"):
        fitted(rows=levels.diff())


def test_weekly_returns_beside_daily_ones_draw_a_warning():
    with pytest.warns(DataWarning, match="'KO'.*most dates"):
        fitted(rows=X.assign(KO=X["KO"].rolling(5).sum()[::-5]))


def test_a_book_of_a_new_listing_has_that_listings_risk():
    late, book = X.assign(AMD=X["AMD"][-80:]), {"AMD": 1e6, "KO": 1e3}
    assert_allclose(fitted(book, late).forecast(), fitted(book).forecast(), rtol=0.2)
    with pytest.warns(ThinTailWarning, match="fewer than 60 returns of 'AMD'"):
        found = fitted(book, X.assign(AMD=X["AMD"][-12:])).forecast()
    assert_allclose(found, fitted(book).forecast(), rtol=0.4)


def test_an_asset_may_list_and_be_bought_after_the_fit():
    late = X.assign(AMD=X["AMD"]["2022-02":])
    found, whole = (fitted(DATED, rows[:"2021"]).update(rows).forecast() for rows in (late, X))
    assert_allclose(found, whole, rtol=0.25)
    with pytest.raises(ValueError, match="no return of 'AMD' before 2022-06-02"):
        fitted(DATED, late[:"2021"]).predict(X["2022":].assign(AMD=X["AMD"]["2022-07":]))


@pytest.mark.parametrize(
    ("positions", "rows", "message"),
    [
        ({"JPM": 1, "TSLA": 1, "BRK": 1}, X, "no returns of 'TSLA', 'BRK'"),
        (BOOK, X.assign(KO=np.nan), "no return of 'KO'"),
        (BOOK, X.assign(KO=0.0), "'KO' is constant"),
        ({"KO": 1, "JPM": np.nan}, X, "finite number for 'JPM'"),
        (pd.Series([1, 2], ["KO", "KO"]), X, "name 'KO' more than once"),
        ({"JPM": "a lot"}, X, "finite number"),
        ({}, X, "empty"),
        ({"JPM": 0}, X, "Every position is zero"),
        ([1, 2], X, "each of 5 column"),
        (DATED, X.reset_index(drop=True), "both need dates"),
        (DATED[1:], X[:"2021"], "No positions are dated before the day after 2021-12-31"),
    ],
)
def test_bad_positions_are_named(positions, rows, message):
    with pytest.raises(ValueError, match=message):
        fitted(positions, rows).forecast()


@pytest.mark.parametrize(("value", "count"), [(0, 15), (np.nan, 15), (0, 4), (np.nan, 1)])
def test_a_price_that_has_stopped_draws_a_warning(value, count):
    rows = X.copy()
    rows.iloc[-count:, 1] = value
    with pytest.warns(DataWarning, match=f"'KO' after {X.index[-count - 1]:%Y-%m-%d} are missing"):
        fitted(rows=rows).forecast()


def test_an_assets_usual_holidays_draw_no_warning():
    rows = X.copy()
    rows.iloc[np.arange(len(X))[::-1] % 100 == 0, 1] = np.nan
    assert fitted(rows=rows).forecast()["VaR"] > 0
