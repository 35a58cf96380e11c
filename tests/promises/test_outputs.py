"""Every command runs, its tables keep their columns, and a release's log is still read."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from sk_covar.cli import main
from tests.promises.outputs import COMMANDS, columns_of, write_inputs

HERE = Path(__file__).parent
pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("default::UserWarning")]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inputs()


@pytest.mark.parametrize("command", COMMANDS)
def test_the_released_columns_come_in_their_order(command):
    now = columns_of(command)
    for name, header in json.loads((HERE / "columns-99d6280.json").read_text())[command].items():
        then = header.split(",")
        assert [column for column in now[name].split(",") if column in then] == then


def test_a_released_log_is_added_to_and_validated():
    then = Path(shutil.copy(HERE / "log-99d6280.csv", "log.csv")).read_text()
    job = "forecast prices.csv --target A --model garch-average --log log.csv --end"
    for day in ("2019-06-28", "2019-07-01"):  # the first is there already
        assert main([*job.split(), day]) == 0
    now = Path("log.csv").read_text()
    assert (now[: len(then)], now.count("\n")) == (then, then.count("\n") + 1)
    assert main(["validate", "log.csv", "--prices", "prices.csv"]) == 0
    judged = pd.read_csv("out/forecasts.csv")
    assert sorted(judged["date"]) == ["2019-07-01", "2019-07-01", "2019-07-02"]
    assert sorted(judged["VaR"]) == pytest.approx(sorted(pd.read_csv("log.csv")["VaR"]))
