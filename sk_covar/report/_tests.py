"""The tests of calibration in plain words, with a verdict that allows for their number."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

#: The chance that true forecasts fail any of their tests.
CALIBRATION_SIZE = 0.05


class Test(NamedTuple):
    """A test's name, the question that it asks, and what its failure means."""

    name: str
    question: str
    fault: str


_RATE = "the VaR is exceeded too {}"
_PATTERN = "the VaR's hits come at the wrong rate or can be predicted"
_ES = "the ES does not match the losses beyond the VaR"
_LOW_ES = "the ES is too low"
_TAIL = "the forecast distribution is wrong in its tail"
#: By column of the summary.
TESTS = {
    "kupiec_p": Test("Kupiec", "Is the number of hits right?", _RATE),
    "christoffersen_p": Test(
        "Christoffersen", "Is that number right, with no runs of hits?", _PATTERN
    ),
    "dynamic_quantile_p": Test(
        "dynamic quantile", "Are hits unrelated to the VaR and the last four days?", _PATTERN
    ),
    "dq_p": Test("DQ", "Are hits unrelated to the VaR and the last day?", _PATTERN),
    "duration_p": Test(
        "duration",
        "Are the times between hits random?",
        "the VaR's hits come in bunches or in a rhythm",
    ),
    "des_p": Test("DES", "Are the ES's errors unrelated to it and the last day?", _ES),
    "mcneil_frey_p": Test("McNeil-Frey", "Are the hits no larger than the ES on average?", _LOW_ES),
    "acerbi_szekely_p": Test(
        "Acerbi-Szekely", "Does the ES cover the hits' number and size?", _LOW_ES
    ),
    "es_regression_p": Test("ES regression", "Is the ES right when it is high and when low?", _ES),
    "calibration_p": Test("Nolde-Ziegel", "Are the VaR and ES together right on average?", _ES),
    "du_escanciano_p": Test(
        "Du-Escanciano", "Do losses reach as far into the tail as forecast?", _TAIL
    ),
    "berkowitz_p": Test("Berkowitz", "Has the tail the forecast place and width?", _TAIL),
    "covar_calibration_p": Test(
        "VaR and CoVaR",
        "Are both exceeded at their rates?",
        "the VaR and CoVaR together are exceeded at the wrong rate",
    ),
    "mes_calibration_p": Test(
        "VaR and MES", "Are both right on average?", "the VaR and MES together are off on average"
    ),
}


def cell(name: str, value: Any) -> str:
    """Return a value of the summary as text."""
    if pd.isna(value):
        return "-"
    if name.endswith("rate"):
        return f"{value:.1%}"
    if name.endswith("_p") or name == "p_value":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if isinstance(value, float) and abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:#.4g}" if isinstance(value, float) else str(value)


def listed(names: list[str]) -> str:
    """Join names as a sentence does."""
    names = list(map(str, names))
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def p_values(row: pd.Series) -> pd.Series:
    """Return those of the tests that were run on a model."""
    return row.reindex(list(TESTS)).dropna().astype(float)


def failed(row: pd.Series) -> list[str]:
    """Return the tests that fail by the rule of Holm (1979), which allows for their number."""
    ordered = p_values(row).sort_values(kind="stable")
    below = (ordered * np.arange(len(ordered), 0, -1) <= CALIBRATION_SIZE).cummin()
    return [name for name in TESTS if below.get(name, False)]


def findings(name: str, row: pd.Series, level: float) -> list[str]:
    """Say whether a model passes, and if not, what is wrong; ``level`` is its VaR's."""
    run, failures = p_values(row), failed(row)
    if failures:
        way = "often" if row["var_hit_rate"] > level else "rarely"
        faults = dict.fromkeys(TESTS[test].fault.format(way) for test in failures)
        return [
            f"{name} fails {len(failures)} of its {len(run)} tests, even allowing for their "
            "number.",
            f"What is wrong: {'; '.join(faults)}.",
        ]
    if doubts := [TESTS[test].name for test in run.index[run < CALIBRATION_SIZE]]:
        return [
            f"{name} passes its {len(run)} tests, taken together at the "
            f"{CALIBRATION_SIZE:.0%} level.",
            f"Alone, {listed(doubts)} would reject it, as chance can make one of so many do.",
        ]
    return [f"{name} passes every one of its {len(run)} tests at the {CALIBRATION_SIZE:.0%} level."]


def table_of(row: pd.Series) -> pd.DataFrame:
    """Return a line for each of a model's tests, as text."""
    failures = failed(row)
    lines = [
        (
            *TESTS[name][:2],
            cell(name, p),
            "fails" if name in failures else "doubtful" if p < CALIBRATION_SIZE else "passes",
        )
        for name, p in p_values(row).items()
    ]
    return pd.DataFrame(lines, columns=["test", "asks", "p-value", "result"])
