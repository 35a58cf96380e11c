import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sk_covar import GARCH
from sk_covar.cli._log import add_to_log
from sk_covar.io import read_returns
from tests.data import small_panel

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
JOB = "forecast panel.csv --target A --model garch --log log.csv"


def row(k):
    return pd.DataFrame([{"date": "2020-01-01", "horizon": 1, "model": f"m{k}", "VaR": k / 3}])


def test_running_twice_adds_nothing_and_new_columns_change_no_row(run):
    assert run(JOB)[0] == 0
    first = Path("log.csv").read_text()
    assert "0 forecasts added" in run(JOB)[2]
    assert Path("log.csv").read_text() == first
    run(JOB + " --horizon 5")
    run("forecast panel.csv --target A --condition INDEX --log log.csv")
    assert Path("log.csv").read_text().splitlines()[1].startswith(first.splitlines()[1])
    assert pd.read_csv("log.csv")[["date", "horizon", "model"]].to_numpy().tolist() == [
        ["2020-09-30", 1, "garch"],
        ["2020-09-30", 5, "garch"],
        ["2020-09-30", 1, "covar-evt"],
    ]


def test_a_logged_forecast_is_never_revised(run):
    run(JOB)
    first = Path("log.csv").read_text()
    assert "log already has other values for 1 forecast of" in run(JOB + " --start 2018")[2]
    assert Path("log.csv").read_text() == first


def test_jobs_at_once_lose_no_row(tmp_path):
    with ThreadPoolExecutor(6) as pool:
        added = pool.map(lambda k: add_to_log(tmp_path / "log.csv", row(k % 12)), range(18))
    assert sum(int(said.split()[0]) for said in added) == 12
    assert sorted(pd.read_csv(tmp_path / "log.csv")["model"]) == sorted(f"m{k}" for k in range(12))


def test_an_interrupt_while_writing_loses_no_row(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    add_to_log(log := tmp_path / "log.csv", row(1))
    first = log.read_text()
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", interrupt)
        with pytest.raises(KeyboardInterrupt):
            add_to_log(log, row(2))
    assert log.read_text() == first
    assert add_to_log(log, row(2)) == f"1 forecast added to {log}"


def test_another_file_is_not_taken_for_a_log(run):
    before = Path("panel.csv").read_text()
    status, _, errors = run(JOB.replace("log.csv", "panel.csv"))
    assert (status, Path("panel.csv").read_text()) == (1, before)
    assert "is not a log" in errors


def test_fit_end_keeps_the_parameters_while_the_state_moves_on(run):
    found = pd.read_csv(io.StringIO(run(JOB + " --fit-end 2018 --csv")[1]))
    X = read_returns("panel.csv", columns=["A"])
    expected = GARCH().fit(X[:"2018"]).update(X["2019":]).forecast()
    assert_allclose(found.loc[0, ["VaR", "ES"]].astype(float), expected)
    assert pd.read_csv("log.csv").loc[0, ["date", "fit_end"]].tolist() == [
        "2020-09-30",
        "2018-12-31",
    ]
    assert "choose a later date" in run(JOB + " --fit-end 2001")[2]


def test_validate_sets_each_logged_forecast_beside_the_returns_after_it(run):
    X = small_panel()
    for day in X.index[-6:]:
        run(f"{JOB} --end {day:%Y-%m-%d}")
        run(f"forecast panel.csv --target B --condition INDEX --log log.csv --end {day:%Y-%m-%d}")
    run(f"{JOB} --horizon 3 --end {X.index[-5]:%Y-%m-%d}")
    assert "add --prices" in run("validate log.csv")[2]
    status, _, errors = run("validate log.csv --prices panel.csv")
    assert (status, "warning" in errors) == (0, False)
    page = Path("out/report.html").read_text("utf-8")
    assert "do not yet reach" in page
    assert "A verdict needs 240 forecasts at 99%" in page
    assert "count is in the Basel" not in page
    found, log = pd.read_csv("out/forecasts.csv"), pd.read_csv("log.csv")
    assert_allclose(found["target_return"], [*X["A"][-5:], *X["B"][-5:], X["A"][-4:-1].sum()])
    assert_allclose(found["VaR"][:5], log["VaR"][:10:2])
    assert_allclose(found["CoVaR"][5:10], log["CoVaR"][1:10:2])


def test_a_note_that_two_questions_share_is_in_the_report_once(run):
    for day in small_panel().index[-2:]:
        for alpha in (0.05, 0.025):
            run(f"{JOB} --alpha {alpha} --end {day:%Y-%m-%d}")
    run("validate log.csv --prices panel.csv")
    assert Path("out/report.html").read_text("utf-8").count("do not yet reach") == 1


@pytest.mark.parametrize("carried", [True, False])
def test_prices_that_end_before_the_log_draw_a_warning(run, carried):
    days = small_panel().index[-12::4].strftime("%Y-%m-%d")
    for day in days:
        run(f"{JOB} --end {day}")
    prices = pd.read_csv("panel.csv", index_col=0)
    old = prices.loc[: days[1], ["A"]]
    (old.reindex(prices.index).ffill() if carried else old).to_csv("old.csv")
    expected = f"runs to {days[2]} but the prices are missing or unchanged after {days[1]}"
    assert expected in run("validate log.csv --prices old.csv")[2]
    assert "warning" not in run(f"validate log.csv --prices old.csv --end {days[1]}")[2]


def test_a_portfolios_log_is_tested_against_its_profits(run):
    Path("book.csv").write_text("asset,value\nA,2000\n")
    profits = 2000 * pd.read_csv("panel.csv", index_col=0)["A"].pct_change().rename("book")
    profits.to_csv("profits.csv")
    period = f"--start 2020 --end {profits.index[-2]}"
    run(f"portfolio panel.csv --positions book.csv {period} --log log.csv")
    status, _, errors = run("validate log.csv --prices panel.csv")
    assert status != 0
    assert errors.count("in a column named book") == 1
    assert run("validate log.csv --prices profits.csv")[0] == 0
    assert f"{profits.iloc[-1]:.6f}"[:-2] in Path("out/forecasts.csv").read_text()
