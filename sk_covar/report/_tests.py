"""The tests of calibration in plain words, with a verdict that allows for their number."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sk_covar._core.amounts import amount
from sk_covar._core.table import date_name
from sk_covar._evidence.verdict import CALIBRATION_SIZE, holm
from sk_covar._utils.words import counted, listed


class Test(NamedTuple):
    """A test's name and source, what it asks, what its failure means, and its distribution."""

    name: str
    source: str
    question: str
    fault: str
    null: str = "simulated, or its limit"


_RATE = "the VaR is exceeded too {}"
_PATTERN = "the VaR is exceeded at predictable times, or at the wrong rate"
_ES = "the ES does not match the losses beyond the VaR"
_LOW_ES = "the ES is too low"
_TAIL = "the forecast distribution is wrong in its tail"
_PATTON, _HOGA = "Patton, Ziegel and Chen (2017)", "Fissler and Hoga (2024)"
_BASEL = "Basel Committee (1996)"
#: By column of the summary. The last two are in validations only.
TESTS = {
    "kupiec_p": Test(
        "Kupiec", "Kupiec (1995)", "Is the number of exceptions right?", _RATE, "exact"
    ),
    "christoffersen_p": Test(
        "Christoffersen",
        "Christoffersen (1998)",
        "Is the number of exceptions right, and is each day independent of the day before?",
        _PATTERN,
    ),
    "dynamic_quantile_p": Test(
        "dynamic quantile, 4 lags",
        "Engle and Manganelli (2004)",
        "Are exceptions unrelated to the size of the VaR and to exceptions in the previous four "
        "days?",
        _PATTERN,
    ),
    "dq_p": Test(
        "dynamic quantile, 1 lag",
        _PATTON,
        "Are exceptions unrelated to the size of the VaR and to an exception on the previous day?",
        _PATTERN,
    ),
    "duration_p": Test(
        "duration",
        "Christoffersen and Pelletier (2004)",
        "Are the times between exceptions random?",
        "the exceptions do not come at random, as when they cluster",
        "simulated",
    ),
    "des_p": Test(
        "dynamic ES",
        _PATTON,
        "Are the errors of the ES unrelated to the size of the ES and to the previous day's error?",
        _ES,
    ),
    "mcneil_frey_p": Test(
        "McNeil-Frey",
        "McNeil and Frey (2000)",
        "Are the losses beyond the VaR no larger than the ES on average?",
        _LOW_ES,
        "bootstrap",
    ),
    "acerbi_szekely_p": Test(
        "Acerbi-Szekely",
        "Acerbi and Szekely (2014)",
        "Is the ES high enough, given both the number and the size of the exceptions?",
        _LOW_ES,
    ),
    "es_regression_p": Test(
        "ES regression",
        "Bayer and Dimitriadis (2022)",
        "Is the ES unbiased both when it is high and when it is low?",
        _ES,
        "limit",
    ),
    "calibration_p": Test(
        "Nolde-Ziegel",
        "Nolde and Ziegel (2017)",
        "Are the VaR and ES together right on average?",
        _ES,
    ),
    "du_escanciano_p": Test(
        "Du-Escanciano",
        "Du and Escanciano (2017)",
        "Do losses reach as far into the tail as the forecast distribution implies?",
        _TAIL,
    ),
    "berkowitz_p": Test(
        "Berkowitz",
        "Berkowitz (2001)",
        "Does the tail of the losses have the location and scale that were forecast?",
        _TAIL,
        "limit",
    ),
    "covar_calibration_p": Test(
        "VaR and CoVaR",
        _HOGA,
        "Are the VaR and the CoVaR both exceeded at their target rates?",
        "the VaR or the CoVaR is exceeded at the wrong rate",
        "limit",
    ),
    "mes_calibration_p": Test(
        "VaR and MES",
        _HOGA,
        "Are the VaR and the MES both right on average?",
        "the VaR or the MES is wrong on average",
        "limit",
    ),
    "binomial_p": Test("binomial", _BASEL, "Are there too many exceptions?", _RATE, "binomial"),
    "last_year_p": Test(
        "binomial, last 250",
        _BASEL,
        "Are there too many exceptions in the last 250 days?",
        "the VaR was exceeded too often in the last 250 days",
        "binomial",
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
        return amount(value) if np.isfinite(value) else str(value)
    return f"{value:#.4g}" if isinstance(value, float) else str(value)


def chance(probability: float) -> str:
    """Return a probability in percent."""
    if probability < 0.0001:
        return "below 0.01%"
    return f"{probability:.{1 if probability >= 0.01 else 2}%}"


def day_name(label: Any) -> str:
    """Return a date, or the number of an undated row."""
    return "row " * isinstance(label, Integral) + date_name(label)


def p_values(row: pd.Series) -> pd.Series:
    """Return those of the tests that were run on a model."""
    return row.reindex(list(TESTS)).dropna().astype(float)


def failed(row: pd.Series) -> list[str]:
    """Return the tests that fail by the rule of Holm (1979), which allows for their number."""
    run = p_values(row)
    return list(run.index[holm(run.to_numpy()) <= CALIBRATION_SIZE])


def what_is_wrong(tests: list[str], way: str) -> list[str]:
    """Say what these failed tests point to, without a vague fault beside the specific one."""
    faults = [TESTS[test].fault for test in tests]
    vague = [_PATTERN] * (_RATE in faults) + [_ES] * (_LOW_ES in faults)
    vague += [TESTS["last_year_p"].fault] * (_RATE in faults and way == "often")
    return [fault.format(way) for fault in dict.fromkeys(faults) if fault not in vague]


def findings(name: str, row: pd.Series, level: float) -> list[str]:
    """Say whether a model passes, and if not, what is wrong; ``level`` is its VaR's."""
    run, failures = p_values(row), failed(row)
    if failures:
        way = "often" if row["var_hit_rate"] > level else "rarely"
        faults = what_is_wrong(failures, way)
        return [
            f"{name} fails {len(failures)} of its {len(run)} calibration tests, even after "
            "adjusting for multiple testing.",
            f"What is wrong: {'; '.join(faults)}.",
        ]
    if doubts := [TESTS[test].name.partition(",")[0] for test in run.index[run < CALIBRATION_SIZE]]:
        return [
            f"{name} passes its {len(run)} calibration tests at the {CALIBRATION_SIZE:.0%} level, "
            "after adjusting for multiple testing.",
            f"Without that adjustment it would fail {counted(len(doubts), 'test')} "
            f"({listed(list(dict.fromkeys(doubts)))}), which can happen by chance when many tests "
            "are run.",
        ]
    return [
        f"{name} passes every one of its {len(run)} calibration tests at the "
        f"{CALIBRATION_SIZE:.0%} level."
    ]
