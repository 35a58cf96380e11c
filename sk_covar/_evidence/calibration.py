"""The tests of one model's forecasts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import pandas as pd

from sk_covar import diagnostics
from sk_covar._core.outcome import Outcome
from sk_covar._core.series import exceeds, known_sign
from sk_covar._utils.warn import MIN_TAIL, collecting, warn_if_test_is_thin, warn_once_each
from sk_covar.diagnostics import hit_rate_test
from sk_covar.exceptions import InferenceWarning, ThinTailWarning

#: These columns come last in a summary, so that the others keep their places.
FURTHER = ("duration_p", "acerbi_szekely_p", "es_regression_p", "du_escanciano_p", "berkowitz_p")
# Some markets trade on only 240 days a year.
_YEAR_OF_EXCEPTIONS = 2.4


def further_last(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with those columns at its end."""
    return table[sorted(table, key=FURTHER.__contains__)]


def _tests(outcome: Outcome) -> dict[str, Callable[[], diagnostics.TestResult]]:
    task = outcome.task
    tests: dict[str, Callable[[], diagnostics.TestResult]] = {}
    if len(task.conditions) <= 1:
        pair = -outcome.var_losses[:, 0], outcome.get("VaR")[:, 0]
        for name, test in [
            ("kupiec", diagnostics.kupiec),
            ("christoffersen", diagnostics.christoffersen),
            ("dynamic_quantile", diagnostics.dynamic_quantile),
        ]:
            tests[name] = partial(test, *pair, alpha=task.var_levels[0])
    if "fz0" in outcome.losses:
        triple = (*pair, outcome.get("ES")[:, 0])
        tests["dq"] = partial(diagnostics.dq_regression, *pair, alpha=task.alpha)
        tests["des"] = partial(diagnostics.des_regression, *triple, alpha=task.alpha)
        tests["mcneil_frey"] = partial(diagnostics.mcneil_frey, *triple)
        tests["calibration"] = partial(
            diagnostics.conditional_calibration, *triple, alpha=task.alpha
        )
    if "covar" in task.losses:
        tests["covar_calibration"] = partial(_covar_calibration, outcome)
    if "mes" in task.losses:
        tests["mes_calibration"] = partial(_mes_calibration, outcome)
    return tests


def _further_tests(outcome: Outcome) -> dict[str, Callable[[], diagnostics.TestResult]]:
    task = outcome.task
    if len(task.conditions) > 1:
        return {}
    pair = -outcome.var_losses[:, 0], outcome.get("VaR")[:, 0]
    at: dict[str, Any] = {"alpha": task.var_levels[0]}
    tests: dict[str, Any] = {"duration": partial(diagnostics.duration_test, *pair)}
    if "fz0" in outcome.losses:
        for test in (diagnostics.acerbi_szekely, diagnostics.es_regression):
            tests[test.__name__] = partial(test, *pair, outcome.get("ES")[:, 0], **at)
    if outcome.pit is not None:
        for density in (diagnostics.du_escanciano, diagnostics.berkowitz):
            tests[density.__name__] = partial(density, outcome.pit, **at)
    return tests


@known_sign()
def watch(outcome: Outcome, significance: float) -> dict[str, diagnostics.MonitorResult]:
    """Monitor the VaR, and the ES or the CoVaR if there is one."""
    task, outcome = outcome.task, outcome.apart()[0]
    if len(task.conditions) > 1:
        raise ValueError(
            "The monitor needs a model with at most one conditioning series. Call "
            "diagnostics.monitor on each VaR separately."
        )
    own, var = pd.Series(-outcome.var_losses[:, 0], outcome.index), outcome.get("VaR")
    run = partial(diagnostics.monitor, alpha=task.var_levels[0], significance=significance)
    results = [run(own, var)]
    if "fz0" in outcome.losses:
        results.append(run(own, var, outcome.get("ES")))
    if "covar" in task.losses:
        target = pd.Series(outcome.target[:, 0], outcome.index)
        results.append(
            run(target, var, alpha=task.alpha, covar=outcome.get("CoVaR"), condition=own)
        )
    return {result.measure: result for result in results}


def _covar_calibration(outcome: Outcome) -> diagnostics.TestResult:
    task, y, covar = outcome.task, outcome.target[:, 0], outcome.get("CoVaR")[:, 0]
    if len(task.conditions) == 1:
        x, var = outcome.condition, outcome.get("VaR")
        return diagnostics.covar_calibration(
            x, y, var, covar, alpha=task.alpha, distress=task.distress[0]
        )
    # The chance of a joint event is not forecast, so only the CoVaR's own hits are tested.
    hits = exceeds(-y, covar)[outcome.distressed]
    warn_if_test_is_thin(len(hits), task.alpha)
    return hit_rate_test(hits, task.alpha)


def _mes_calibration(outcome: Outcome) -> diagnostics.TestResult:
    """Test each target; of several, report the worst with Bonferroni's correction."""
    x, var, (distress,) = outcome.condition, outcome.get("VaR"), outcome.task.distress
    pairs = zip(outcome.target.T, outcome.get("MES").T, strict=True)
    tests = [diagnostics.mes_calibration(x, y, var, mes, distress=distress) for y, mes in pairs]
    return combined(tests, len(tests))


def combined(results: Sequence[diagnostics.TestResult], n_parts: int) -> diagnostics.TestResult:
    """Return the worst of a test's results on several records, with Bonferroni's correction.

    On those of ``Outcome.apart``, this is the method of Diebold, Gunther and Tay (1998).
    """
    worst = min(results, key=lambda test: test.p_value)
    return replace(worst, p_value=min(worst.p_value * n_parts, 1.0))


def has_a_year(outcome: Outcome) -> bool:
    """Tell whether as many exceptions are expected as in a year at 99%, which regulators judge."""
    return len(outcome.index) * min(outcome.task.var_levels) >= _YEAR_OF_EXCEPTIONS - 1e-9


class Tested(NamedTuple):
    """By test, the results and the reasons of those that refused; and the tests' warnings."""

    results: dict[str, diagnostics.TestResult]
    refusals: dict[str, str]
    warnings: list[Warning]


# A summary and a report both ask for the tests, which take most of their time.
_tested: WeakKeyDictionary[Outcome, Tested] = WeakKeyDictionary()


@known_sign()
def tested(outcome: Outcome) -> Tested:
    """Run the tests that apply."""
    if outcome not in _tested:
        parts, found, refusals = outcome.apart(), defaultdict[str, list[Any]](list), {}
        with collecting() as caught:
            for part in parts:
                for test, run in (_tests(part) | _further_tests(part)).items():
                    try:
                        found[test] += [run()]
                    except ValueError as error:
                        refusals[test] = str(error)
        results = {test: combined(own, len(parts)) for test, own in found.items() if own}
        refusals = {test: cause for test, cause in refusals.items() if test not in results}
        _tested[outcome] = Tested(results, refusals, caught)
    return _tested[outcome]


def calibration(name: str, outcome: Outcome, external: bool) -> dict[str, Any]:
    """Return the p-values of the tests that apply; one that refuses is left out with a warning.

    A year is the normal record of an ``external`` VaR, so its few exceptions draw no warning.
    """
    found, row, hits = tested(outcome), dict[str, Any](), outcome.apart()[0].var_hits[:, 0]
    if len(outcome.task.conditions) <= 1:
        level = outcome.task.var_levels[0]
        row["traffic_light"] = str(diagnostics.zones_of(hits.sum(), len(hits), level))
    normal = external and has_a_year(outcome) and not outcome.task.conditions
    caught = [w for w in found.warnings if not (normal and isinstance(w, ThinTailWarning))]
    if not (normal and hits.sum() < MIN_TAIL):
        caught += [InferenceWarning(f"{t}_p is left empty. {c}") for t, c in found.refusals.items()]
    warn_once_each(caught, name)
    return row | {f"{test}_p": result.p_value for test, result in found.results.items()}
