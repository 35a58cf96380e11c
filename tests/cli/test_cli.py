import io
import os
import re
import signal
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sk_covar
from sk_covar import DCCGARCH, GARCH, CoCAViaR, CoVaREVT, GARCHCoVaR, PooledHAR, QuantileCoVaR
from sk_covar.cli._parser import MODELS
from sk_covar.datasets import load_indices
from sk_covar.io import read_returns
from sk_covar.model_selection import WalkForward, backtest
from sk_covar.report import sections
from tests.data import small_panel

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
RETURNS = small_panel()


def test_the_default_backtest_writes_the_librarys_numbers(run):
    status, out, _ = run("backtest --out results/new")
    assert status == 0
    assert "did best" in out
    assert sorted(os.listdir("results/new")) == ["forecasts.csv", "report.html", "summary.csv"]
    pair = {"condition": "NASDAQ", "target": "SP500"}
    expected = backtest(
        {"dcc": DCCGARCH(**pair), "cocaviar": CoCAViaR(**pair)},
        load_indices(),
        cv=WalkForward(3000, 100),
    )
    forecasts = pd.read_csv(
        "results/new/forecasts.csv", parse_dates=["date"], index_col=["model", "date"]
    ).loc["cocaviar"]
    assert_allclose(forecasts[["VaR", "CoVaR"]], expected.forecasts["cocaviar"])
    assert_allclose(forecasts["target_return"], load_indices().loc[forecasts.index, "SP500"])
    summary = pd.read_csv("results/new/summary.csv", index_col="model")
    assert summary.loc["cocaviar", "p_value"] == pytest.approx(
        expected.compare().loc["cocaviar", "p_value"]
    )


def test_every_model_is_reachable_and_only_like_is_compared_with_like(run):
    assert {*MODELS.values(), "PortfolioRisk"} == {
        name for name in sk_covar.__all__ if name[0].isupper()
    }
    models = [f"--model={name}" for name in MODELS if name != "average"]
    status, _, err = run(
        "backtest panel.csv --target INDEX --condition A --test-size 300 --baseline dcc", *models
    )
    assert status == 0, err
    baselines = (
        pd.read_csv("out/summary.csv", index_col="model")["baseline"].fillna("alone").to_dict()
    )
    assert baselines == (
        dict.fromkeys(["dcc", "cocaviar", "garch-covar", "covar-evt"], "dcc")
        | dict.fromkeys(["garch", "fzgas", "msgarch", "caviar", "historical"], "pooled-har")
        | dict.fromkeys(["pooled-har", "regressor", "quantile-var"], "pooled-har")
        | dict.fromkeys(["mes-evt", "quantile-covar"], "alone")
    )


def test_parameters_reach_the_model(run):
    model = "GARCHCoVaR:volatility__variance=gjr,volatility__spillover=[B,C],n_boot=50"
    _, out, _ = run(
        "forecast panel.csv --target INDEX --condition A --alpha 0.2 --level 0.8 --csv --model",
        model,
    )
    volatility = GARCH(variance="gjr", spillover=["B", "C"])
    expected = (
        GARCHCoVaR(target="INDEX", condition="A", alpha=0.2, volatility=volatility, n_boot=50)
        .fit(RETURNS[1:])
        .forecast(level=0.8)
    )
    assert_allclose(pd.read_csv(io.StringIO(out))[expected.index].iloc[0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    ["--horizon 5 --model dcc:volatility=msgarch", "--model average:n_boot=9,distress=0.1"],
)
def test_a_forecast_prints_a_table(run, options):
    status, out, err = run(f"forecast panel.csv --target INDEX --condition A {options}")
    assert status == 0, err
    assert "CoVaR" in out
    assert ("[" in out) == ("horizon" not in options)


def test_a_panel_is_ranked_with_each_firm_on_its_own_span(run):
    status, out, err = run("forecast panel.csv --condition INDEX --csv")
    table = pd.read_csv(io.StringIO(out), index_col="target")
    assert status == 0
    assert "BRIEF given INDEX is left out" in err
    assert table["rank"].tolist()[:4] == [1, 2, 3, 4]
    assert table["DeltaCoVaR"][:4].is_monotonic_decreasing
    assert (table.index[-1], table["as_of"].iloc[-1]) == ("DEAD", f"{RETURNS.index[899]:%Y-%m-%d}")
    assert "Ranked by DeltaCoVaR" in run("forecast panel.csv --target INDEX --condition all")[1]

    assert run("backtest panel.csv --model caviar --train-size 500")[0] == 0
    rows = pd.read_csv("out/summary.csv", index_col="target")["rows"].to_dict()
    assert rows == {"INDEX": 999, "A": 999, "B": 999, "C": 999, "LATE": 399, "DEAD": 399}


def test_names_stay_text(run):
    names = ["=cmd|' /C calc'!A0", r'<script>alert("x")</script>$\bad{$']
    RETURNS[["INDEX", "A"]].set_axis(names, axis=1).to_csv("odd.csv")
    status, _, err = run(
        "backtest odd.csv --model dcc --model cocaviar",
        "--target",
        names[0],
        "--condition",
        names[1],
    )
    assert status == 0, err
    for name in ("forecasts", "summary"):
        assert set(pd.read_csv(f"out/{name}.csv")["target"]) == {"'" + names[0]}

    class Page(HTMLParser):
        def handle_starttag(self, tag, attrs):
            tags.append(tag)
            links.extend(value for key, value in attrs if key in ("src", "href"))

        def handle_data(self, data):
            texts.append(data)

    tags, links, texts = [], [], []
    with open("out/report.html", encoding="utf-8") as file:
        Page().feed(file.read())
    assert "script" not in tags
    assert tags.count("img") == 3
    assert all(link.startswith(("data:image/png", "#")) for link in links)
    assert names[1] in "".join(texts)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("backtest missing.csv", "missing.csv: No such file"),
        ("backtest .", "Is a directory"),
        ("backtest panel.csv --target Z", "no series 'Z'. The series are: INDEX, A"),
        ("backtest panel.csv --target A --condition A", "different series"),
        ("backtest panel.csv --target A --model cocaviar", "--condition"),
        ("backtest --model lstm", "no model 'lstm'"),
        ("backtest --model garch:lags=2", "no parameter 'lags'"),
        ("backtest --model garch:gjr", "parameter=value"),
        ("backtest --alpha 0.95", "did you mean 0.05?"),
        ("backtest --train-size 9000", "too few for one fold"),
        ("backtest --test-size soon", "test_size must be"),
        ("backtest --start 2018-12-20", "too few"),
        ("forecast --start 2030", "the data run from 1999-01-05 to 2018-12-31"),
        ("forecast panel.csv --state VIX", "no series 'VIX'"),
        ("backtest --start 01/02/2003", "--start must be a date"),
        ("backtest --baseline garch", "--baseline must be"),
        ("backtest --out panel.csv/inside", "not a folder"),
        ("forecast --model caviar --horizon 5", "no distribution to simulate"),
        ("forecast --level 95", "--level must be"),
    ],
)
def test_an_error_is_one_line(run, command, message):
    status, out, err = run(command)
    lines = [line for line in err.splitlines() if not line.startswith("sk-covar: note")]
    assert (status, out, len(lines)) == (1, "", 1)
    assert message in lines[0]
    assert not os.path.exists("out")


def test_an_interrupt_while_writing_keeps_the_old_files(run, monkeypatch):
    run("backtest --model historical")
    before = {name: os.stat(f"out/{name}").st_mtime_ns for name in os.listdir("out")}
    write = Path.write_text

    def interrupted(path, text, **options):
        write(path, text[:10], **options)
        if path.name == "report.html":
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("pathlib.Path.write_text", interrupted)
    status, _, err = run("backtest --model garch")
    assert (status, err.splitlines()[-1]) == (130, "sk-covar: error: interrupted")
    assert {name: os.stat(f"out/{name}").st_mtime_ns for name in os.listdir("out")} == before


def test_help_imports_nothing_heavy():
    code = "import sys, atexit; atexit.register(lambda: print('numpy' in sys.modules)); "
    code += "from sk_covar.cli import main; main(['backtest', '--help'])"
    out = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "--condition" in out
    assert out.endswith("False\n")


def test_a_state_variable_keeps_its_level(run):
    state = RETURNS["INDEX"].abs().rolling(20, min_periods=1).mean().rename("VOL") + 1
    state.to_csv("state.csv")
    command = "forecast panel.csv state.csv --target INDEX --condition A --csv --model "
    command += "quantile-covar:exog=[VOL]"
    assert "add --state VOL" in run(command)[2]
    _, out, err = run(command, "--state", "VOL")
    model = QuantileCoVaR(target="INDEX", condition="A", exog=["VOL"]).fit(RETURNS.join(state)[1:])
    assert_allclose(pd.read_csv(io.StringIO(out))[model.measures_].iloc[0], model.forecast())
    assert "--state" not in err


def test_a_bad_price_costs_only_its_own_series(run):
    prices = pd.read_csv("panel.csv", index_col=0)[["A", "B"]]
    prices.iloc[5, 1] = -1
    prices.to_csv("zero.csv")
    status, out, err = run("forecast zero.csv --csv")
    assert (status, pd.read_csv(io.StringIO(out))["target"].tolist()) == (0, ["A"])
    assert "B is left out: zero.csv: the price of 'B' is -1 on 2015-01-08" in err


def test_a_flag_that_no_model_takes_is_warned_of(run):
    assert "--distress has no effect" in run("forecast --target SP500 --distress 0.1")[2]
    assert "--condition has no effect" in run("forecast --condition SP500 --model garch")[2]
    assert "no effect" not in run("forecast --distress 0.1 --model average")[2]


def test_a_question_that_fails_keeps_its_warnings(run, monkeypatch):
    def fail(result, *_):
        if "A" in next(iter(result._outcomes.values())).task.targets:
            raise FloatingPointError("no luck")
        return sections(result, *_)

    monkeypatch.setattr("sk_covar.cli._backtest.sections", fail)
    command = "backtest panel.csv --model caviar --alpha 0.01 --train-size 300 --target"
    for targets, expected in [("A", 1), ("A,B", 0)]:
        status, _, err = run(command, targets)
        assert status == expected
        assert "no luck" in err
        assert re.search(r"warning: A: caviar: The VaR rests on", err)


def test_both_commands_and_the_report_show_an_implausible_forecast(run):
    drifting = RETURNS[["A"]] + 0.2 * RETURNS["A"].std()  # so that the median is a gain
    drifting.to_csv("drift.csv")
    for command in ("forecast", "backtest"):
        status, _, err = run(f"{command} drift.csv --kind returns --model caviar --alpha 0.5")
        assert status == 0
        assert "CAViaR: The VaR of 'A' is not positive" in err
    assert "is not positive" in Path("out/report.html").read_text()


def forecast_of(run, command):
    status, out, err = run(f"forecast {command} --csv")
    assert status == 0, err
    return pd.read_csv(io.StringIO(out)).iloc[0]


def test_the_default_forecast_is_the_winners_with_the_same_columns_and_flags(run):
    pair = "panel.csv --target INDEX --condition A"
    row, expected = forecast_of(run, pair), CoVaREVT(target="INDEX", condition="A").fit(RETURNS[1:])
    assert_allclose(row[expected.measures_].astype(float), expected.forecast(), rtol=1e-6)
    assert list(row.index) == list(forecast_of(run, f"{pair} --model garch-covar").index)
    for method in ("resample", "asymptotic", "bootstrap"):
        row = forecast_of(run, f"{pair} --method {method}")
        assert row["CoVaR_lower"] < row["CoVaR"] < row["CoVaR_upper"]


def test_the_garch_average_is_the_mean_of_three_garch_models(run):
    options = [{"variance": name, "distribution": "skew-t"} for name in ("gjr", "tgarch")]
    options.append({"variance": "ewma", "tail": "empirical"})
    members = [GARCH(target="B", alpha=0.025, **own).fit(RETURNS[1:]) for own in options]
    expected = sum(member.forecast(level=0.95) for member in members) / 3
    for flags in ("--model garch-average", "--model garch-average:ewma.decay=0.94"):
        row = forecast_of(run, f"panel.csv --target B --alpha 0.025 {flags}")
        assert list(row.index) == [
            "model",
            "levels",
            "target",
            "condition",
            "as_of",
            *expected.index,
        ]
        assert_allclose(row[expected.index].astype(float), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("flags", "name", "market"),
    [
        ("", "pooled-har", None),
        ("--method asymptotic --market a", "pooled-har:market=A", "A"),
        ("--model PooledHAR:random_state=1 --market A", "PooledHAR:random_state=1,market=A", "A"),
    ],
)
def test_the_default_for_one_series_is_pooled_har_with_any_market(run, flags, name, market):
    expected = PooledHAR(target="B", market=market).fit(RETURNS[1:]).forecast(level=0.95)
    row = forecast_of(run, f"panel.csv --target B {flags}")
    assert row["model"] == name
    assert_allclose(row[expected.index].astype(float), expected, rtol=1e-5)


def test_a_markets_holidays_cost_the_target_no_day(run):
    returns = RETURNS[["A", "B"]].copy()
    returns.iloc[-2], returns.iloc[-9, 1] = (np.nan, -9), np.nan
    returns.to_csv("returns.csv")
    joined = returns.fillna(0)
    joined.iloc[-8, 0] += joined.iloc[-9, 0]
    expected = PooledHAR(target="B", market="A").fit(joined.drop(joined.index[-9])).forecast()
    assert forecast_of(run, "returns.csv --target B --market A")["ES"] == pytest.approx(
        expected["ES"]
    )


def test_a_market_that_covers_less_than_the_target_is_named(run):
    assert (
        "market DEAD is missing or unchanged on the last"
        in run("forecast panel.csv --target A --market DEAD")[2]
    )
    assert "leave out the first 600" in run("forecast panel.csv --target B --market LATE")[2]
    RETURNS.assign(A=RETURNS["A"][:-1]).to_csv("returns.csv")
    _, out, err = run("forecast returns.csv --target B --market A")
    assert "assumed not to have moved on 1 later date." in err
    assert f"{RETURNS.index[-1]:%Y-%m-%d}" in out


def test_a_market_must_be_one_series_that_some_model_takes(run):
    assert "--market takes one series" in run("forecast panel.csv --market all")[2]
    assert "--market has no effect" in run("forecast panel.csv --market A --model garch")[2]
    models = "--model garch --model pooled-har --baseline pooled-har --test-size 300"
    status, out, _ = run(f"backtest panel.csv --target B --market A {models}")
    assert (status, "pooled-har:market=A" in out) == (0, True)


def test_ranges_reach_the_default_models_and_named_ones(run):
    for name in "AB":
        close, width = 100 * np.exp(RETURNS[name].cumsum() / 100), RETURNS[name].abs() + 0.2
        bars = {"High": close * np.exp(width / 100), "Low": close, "Close": close}
        pd.DataFrame(bars).to_csv(f"{name}.csv")
    data = read_returns(["A.csv", "B.csv"], ranges=True)
    expected = PooledHAR(exog=["A range"]).fit(data)
    assert forecast_of(run, "A.csv --ranges")["ES"] == pytest.approx(expected.forecast()["ES"])
    assert forecast_of(run, "A.csv --ranges --horizon 5")["model"] == "garch-average"
    assert "by covar-evt (" in run("forecast A.csv B.csv --ranges --target A --condition B")[1]
    assert run("backtest A.csv --ranges --test-size 300")[0] == 0
    assert pd.read_csv("out/summary.csv")["model"].str.contains("range").sum() == 2
    status, _, err = run("forecast A.csv --model", "fzgas:exog=[{} range]")
    assert (status, "add --ranges" in err) == (1, True)


def test_each_level_is_run(run):
    out = run("forecast panel.csv --target A --model garch --alpha 0.05 --alpha 0.01 --csv")[1]
    table = pd.read_csv(io.StringIO(out))
    assert table["levels"].tolist() == ["alpha=0.05", "alpha=0.01"]
    assert table["VaR"][1] / table["VaR"][0] == pytest.approx(2.326348 / 1.644854)
    assert run("backtest panel.csv --target A --model garch --alpha 0.05 --alpha 0.025")[0] == 0
    for name in ("summary", "forecasts"):
        assert set(pd.read_csv(f"out/{name}.csv")["levels"]) == {"alpha=0.05", "alpha=0.025"}


def test_a_backtest_over_ten_days_uses_the_models_that_can(run):
    assert (
        run("backtest panel.csv --target A --horizon 10 --train-size 1300 --test-size 200")[0] == 0
    )
    summary = pd.read_csv("out/summary.csv")
    assert summary["rows"].tolist() == [19] * 4
    assert summary["levels"][0] == "alpha=0.05, 10 periods summed"
