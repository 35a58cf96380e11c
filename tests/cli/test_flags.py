"""No flag that is given is ignored."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sk_covar.cli._parser import build_parser

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
(COMMANDS,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))


@pytest.mark.parametrize("command", COMMANDS.choices)
def test_every_repeated_flag_is_kept_or_refused(command, capsys):
    flags = [a for a in COMMANDS.choices[command]._actions if a.option_strings and a.nargs != 0]
    assert len(flags) > 8
    for action in flags:
        flag, (first, second, *_) = action.option_strings[0], action.choices or "12"
        needed = ["--positions", first] * (command == "portfolio")
        try:
            args = build_parser().parse_args([command, "a.csv", *needed, flag, first, flag, second])
        except SystemExit:
            assert f"{flag} takes one value" in capsys.readouterr().err
        else:
            assert len(getattr(args, action.dest)) == 2, flag


def test_flags_that_contradict_each_other_are_refused(capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args(["preview", "a.csv", "--dayfirst", "--monthfirst"])
    assert "--dayfirst and --monthfirst contradict" in capsys.readouterr().err


FORECAST = "forecast panel.csv --target A --model garch"
PANEL = "panel panel.csv --system INDEX --schedule 9999 --covar-model drop --long-run-model drop"


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        (f"{FORECAST} --horizon 2", "--level 0.95"),
        (f"{FORECAST} --horizon 2", "--method asymptotic"),
        (f"{FORECAST}:alpha=0.1", "--alpha 0.01"),
        (f"{FORECAST}:target=B", "--target A"),
        (FORECAST, "--sheet Prices"),
        (FORECAST, "--state B"),
        (PANEL, "--simple"),
        ("forecast --target SP500 --model garch", "--decimal ,"),
        (PANEL, "--lag 0"),
        (PANEL, "--crisis six-months"),
        (PANEL, "--debt-sheet Debt"),
        ("validate panel.csv --target A --kind prices --var B --alpha 0.05", "--test-size 50"),
        ("validate panel.csv --target A --kind prices --var B --alpha 0.05", "--value-column A"),
    ],
)
def test_a_flag_that_cannot_act_is_warned_of(run, command, flag):
    status, _, errors = run(f"{command} {flag}")
    assert status == 0
    assert any(flag.split()[0] in line and "no effect" in line for line in errors.splitlines())


def test_a_printed_csv_is_utf_8_whatever_the_terminal_is(run):
    names = ["トヨタ", "ソニー", "任天堂"]
    text = Path("panel.csv").read_text().replace(",A,B,C,", f",{','.join(names)},", 1)
    Path("panel.csv").write_text(text, "utf-8")
    command = [
        sys.executable,
        "-m",
        "sk_covar",
        "forecast",
        "panel.csv",
        "--csv",
        "--model",
        "garch",
    ]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert all(f",{name}," in printed.decode("utf-8") for name in names)


@pytest.mark.parametrize("days", [1, 15])
def test_resampled_prices_are_checked_for_splits_day_by_day(run, days):
    prices = pd.read_csv("panel.csv", index_col=0)
    first = prices.index.get_loc("2018-03-02")
    prices["A"] *= 0.2 ** ((np.arange(len(prices)) + 1 - first) / days).clip(0, 1)
    prices.to_csv("panel.csv")
    errors = run("forecast panel.csv --target A --model historical --resample month --verbose")[2]
    assert ("split" in errors) == ("on 2018-03-02" in errors) == (days == 1)


def test_an_unused_state_is_named(run):
    errors = run("forecast panel.csv --target A --state B --state C --model garch:exog=[B]")[2]
    assert "--state has no effect on C, which no model uses" in errors
