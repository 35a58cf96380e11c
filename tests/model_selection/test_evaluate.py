from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.model_selection import GridSearchCV

import sk_covar as sk
from sk_covar.datasets import load_us_stocks
from sk_covar.diagnostics import berkowitz
from sk_covar.exceptions import DataWarning
from sk_covar.model_selection import WalkForward, backtest, evaluate

X = load_us_stocks().loc["2000":"2019", ["SP500", "JPM", "BAC"]]
CV, AT = WalkForward(3000, 1016), {"target": "JPM", "alpha": 0.025}
MODELS = {
    "garch": sk.GARCH(**AT),
    "historical": sk.HistoricalSimulation(**AT),
    "caviar": sk.CAViaR(n_boot=9),
    "dcc": sk.DCCGARCH(alpha=0.1, distress=0.1, n_boot=9),
    "quantile": sk.QuantileCoVaR(n_boot=9),
    "mes": sk.MESEVT(target=[1, 2], distress=0.05, n_boot=9),
    "many": sk.GARCHCoVaR(target=0, condition=[1, 2], min_distressed=1, alpha=0.1, n_boot=9),
}


@cache
def ours():
    return backtest(MODELS, X, cv=CV, level=0.8)


def desk(name="garch"):
    frame = ours().forecasts[name][["VaR", "ES"]]
    return pd.DataFrame(frame.to_numpy(), frame.index, ["VaR", "ES"])


def test_a_backtests_own_forecasts_give_its_summary_exactly():
    again = evaluate(ours().forecasts, X)
    assert_frame_equal(again.summary(), ours().summary(), check_exact=True)
    assert_frame_equal(again.to_frame(), ours().to_frame())


@pytest.mark.parametrize(
    "form",
    [
        lambda f: f.rename(columns=str.lower)[::-1],
        lambda f: f.reindex(X.index),
        lambda f: f.reindex(X.index).to_numpy(),
        lambda f: f.set_axis((f.index + pd.Timedelta(hours=17)).tz_localize("Asia/Tokyo")),
        lambda f: pl.from_pandas(f.rename_axis("date").reset_index()),
        lambda f: pd.concat([f, f[-1:].shift(1, "D")]),
    ],
    ids=["reversed", "blank at first", "array", "stamped", "polars", "with tomorrow"],
)
def test_forecasts_are_aligned_by_date(form):
    found = evaluate({"garch": form(desk())}, X, **AT).summary()
    assert_frame_equal(found, ours().summary().loc[["garch"], found.columns], check_dtype=False)


def test_the_opposite_sign_is_turned_round():
    with pytest.warns(DataWarning, match="desk: the VaR is mostly negative"):
        assert_allclose(evaluate({"desk": -desk()}, X, **AT).forecasts["desk"], desk())


@pytest.mark.parametrize(("factor", "cure"), [(100, "0.01"), (0.01, "100"), (1000, "0.001")])
def test_another_unit_is_noticed(factor, cure):
    with pytest.warns(DataWarning, match=f"different units.*by about {cure};"):
        evaluate(factor * desk(), X, **AT)


@pytest.mark.parametrize("name", ["garch", "historical"])
@pytest.mark.parametrize(("shift", "slip"), [(-1, "a day early"), (1, "a day late")])
def test_forecasts_dated_a_day_off_are_noticed(name, shift, slip):
    with pytest.warns(DataWarning, match=rf"{slip}.*shift={-shift}"):
        evaluate(desk(name).shift(shift), X, **AT)
    cured = evaluate(desk(name).shift(shift), X, shift=-shift, **AT).forecasts["forecast"]
    assert cured["VaR"].equals(desk(name)["VaR"][cured.index])


def test_missing_days_are_listed_and_bad_frames_refused():
    with pytest.warns(DataWarning, match="1 day.*first 2015-03-02"):
        result = evaluate(desk(), X.drop("2015-03-02"), **AT)
    assert result.dropped["forecast"].tolist() == [pd.Timestamp("2015-03-02")]
    for frame, message in [
        (desk().rename(columns={"VaR": "q"}), "one column named VaR"),
        (desk().set_axis(["ES", "VaR"], axis=1), "ES is below the VaR"),
        (desk().to_numpy(), "no dates to align"),
        (desk().shift(9000, "D"), "no forecast has a return on its date"),
    ]:
        with pytest.raises(ValueError, match=message):
            evaluate(frame, X, **AT)


def test_a_column_of_probabilities_adds_the_tests_of_a_distribution():
    model = sk.GARCH(**AT).fit(X[:3000])
    frame = model.predict(X[3000:]).assign(pit=model.pit(X[3000:]))
    row = evaluate(frame, X, **AT).summary().iloc[0]
    assert row["berkowitz_p"] == berkowitz(frame["pit"], alpha=0.025).p_value


def test_a_desk_is_compared_with_our_models_and_reported(tmp_path):
    both = evaluate({"<desk>": 0.6 * desk()}, X, **AT).join(ours())
    assert both.compare(models=["<desk>", "garch"]).loc["garch", "verdict"] == "better"
    assert both.monitor()["VaR"].alarm < both.forecasts["garch"].index[500]
    page = both.to_html(tmp_path / "report.html")
    assert page == (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;desk&gt; fails" in page
    assert "Validation of risk forecasts" in page
    with pytest.raises(ValueError, match="Two results have a model named 'garch'"):
        both.join(ours())


def test_each_window_keeps_its_estimates_and_a_searchs_choice():
    search = GridSearchCV(sk.GARCH(), {"variance": ["arch", "gjr"]}, cv=WalkForward(2000, 1000))
    params = backtest({"m": search}, X, cv=CV).params["m"]
    assert params.index.tolist() == X.index[[3000, 4016]].tolist()
    expected = sk.GARCH(variance="gjr").fit(X[1016:4016]).params_
    assert params.iloc[1].to_dict() == {"variance": "gjr", **expected}


def test_a_first_forecast_without_a_return_is_named_and_so_is_a_blank_column():
    returns = pd.Series([np.nan, 1, -1, 2], pd.bdate_range("2024", periods=4))
    var = pd.DataFrame({"VaR": 2.0}, returns.index)
    with pytest.warns(DataWarning, match="forecast or a return is missing.*2024-01-01"):
        evaluate(var, returns)
    with pytest.raises(ValueError, match="the ES has no values"):
        evaluate(var.assign(ES=np.nan), returns)


def test_a_mistyped_var_and_a_frozen_one_are_named():
    random = np.random.default_rng(0)
    returns = pd.Series(random.standard_normal(200), pd.bdate_range("2024", periods=200))
    var = pd.Series(random.uniform(1.5, 1.8, 200), returns.index)
    with pytest.warns(DataWarning, match="VaR of 2024-03-01 differs over 8-fold"):
        evaluate(var.mask(var.index == "2024-03-01", 16.5), returns)
    with pytest.warns(DataWarning, match="stands still for 50 days from 2024-07-29"):
        evaluate(var.mask(var.index >= "2024-07-29", 1.7), returns)
