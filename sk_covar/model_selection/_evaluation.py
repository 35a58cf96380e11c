"""Which tests a backtest runs on which forecasts."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sk_covar import diagnostics
from sk_covar._core.outcome import Outcome
from sk_covar._core.series import exceeds
from sk_covar._core.table import date_name
from sk_covar._core.task import LOSSES
from sk_covar._utils.warn import collecting, warn, warn_if_thin, warn_once_each
from sk_covar.diagnostics import ZONES, hit_rate_test
from sk_covar.exceptions import InferenceWarning

#: These columns come last in a summary, so that the others keep their places.
FURTHER = ("duration_p", "acerbi_szekely_p", "es_regression_p", "du_escanciano_p", "berkowitz_p")


def further_last(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with those columns at its end."""
    return table[sorted(table, key=FURTHER.__contains__)]


def by_model(rows: Mapping[Any, Mapping[str, Any]]) -> pd.DataFrame:
    """Return a table with a row for each model, whatever its name is."""
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="model", tupleize_cols=False)
    )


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
    if "fz0" in task.losses:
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
    if "fz0" in task.losses:
        for test in (diagnostics.acerbi_szekely, diagnostics.es_regression):
            tests[test.__name__] = partial(test, *pair, outcome.get("ES")[:, 0], **at)
    if outcome.pit is not None:
        for density in (diagnostics.du_escanciano, diagnostics.berkowitz):
            tests[density.__name__] = partial(density, outcome.pit, **at)
    return tests


def watch(outcome: Outcome, significance: float) -> dict[str, diagnostics.MonitorResult]:
    """Monitor the VaR, and the ES or the CoVaR if there is one."""
    task = outcome.task
    if len(task.conditions) > 1:
        raise ValueError("The monitor takes one condition; use diagnostics.monitor on each VaR.")
    own, var = pd.Series(-outcome.var_losses[:, 0], outcome.index), outcome.get("VaR")
    run = partial(diagnostics.monitor, alpha=task.var_levels[0], significance=significance)
    results = [run(own, var)]
    if "fz0" in task.losses:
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
    warn_if_thin(len(hits), task.alpha, "The test")
    return hit_rate_test(hits, task.alpha)


def _mes_calibration(outcome: Outcome) -> diagnostics.TestResult:
    """Test each target; of several, report the worst with Bonferroni's correction."""
    x, var, (distress,) = outcome.condition, outcome.get("VaR"), outcome.task.distress
    pairs = zip(outcome.target.T, outcome.get("MES").T, strict=True)
    tests = [diagnostics.mes_calibration(x, y, var, mes, distress=distress) for y, mes in pairs]
    worst = min(tests, key=lambda test: test.p_value)
    return replace(worst, p_value=min(worst.p_value * len(tests), 1))


def calibration(name: str, outcome: Outcome) -> dict[str, Any]:
    """Return the p-values of the tests that apply; one that refuses is left out with a warning."""
    results: dict[str, Any] = {}
    with collecting() as caught:
        if len(outcome.task.conditions) <= 1:
            pair = -outcome.var_losses[:, 0], outcome.get("VaR")[:, 0]
            results["traffic_light"] = diagnostics.traffic_light(
                *pair, alpha=outcome.task.var_levels[0]
            ).zone
        for test, run in (_tests(outcome) | _further_tests(outcome)).items():
            try:
                results[f"{test}_p"] = run().p_value
            except ValueError as error:
                warn(f"{test}_p is left empty. {error}", InferenceWarning)
    warn_once_each(caught, f"{name}: ")
    return results


def on_shared_rows(outcomes: Mapping[str, Outcome], baseline: str) -> dict[str, Outcome]:
    """Return the outcomes on the rows that all have; refuse those of different questions."""
    if len(outcomes) < 2:
        raise ValueError("A comparison needs at least two models.")
    base = outcomes[baseline].task
    for name, outcome in outcomes.items():
        if cause := base.differs_from(outcome.task):
            raise ValueError(
                f"{name!r} and {baseline!r} are not comparable: {cause}. Choose models that answer "
                "one question, with compare(models=[...])."
            )
    index = reduce(pd.Index.intersection, (outcome.index for outcome in outcomes.values()))
    if len(index) < 3:
        raise ValueError(f"The models are not comparable: they share {len(index)} forecast rows.")
    shared = {name: outcome.take(outcome.index.isin(index)) for name, outcome in outcomes.items()}
    realised = {name: np.hstack([o.target, o.condition]) for name, o in shared.items()}
    for name, returns in realised.items():
        same = np.isclose(returns, realised[baseline], 1e-6, 1e-9 * np.abs(returns).max())
        if not same.all():
            raise ValueError(
                f"{name!r} and {baseline!r} are not comparable: their realised returns differ, "
                f"first at {date_name(shared[name].index[same.all(axis=1).argmin()])}. If a "
                "pipeline scales or clips them, leave that step out or apply it to X for all."
            )
    return shared


def check_finite_losses(outcomes: Mapping[str, Outcome], loss: str, homogeneity: int) -> None:
    """Refuse to compare by a loss that takes the logarithm of a forecast that is not positive."""
    kinds = dict.fromkeys([loss] if loss == "fz0" else ["tick", loss])
    for (name, outcome), kind in product(outcomes.items(), kinds):
        with collecting():
            infinite = np.isinf(outcome.loss(kind, homogeneity))
        if infinite.any():
            cure = "loss='tick'" if kind == "fz0" else "homogeneity=1"
            raise ValueError(
                f"The {LOSSES[kind]} of {name!r} is not positive on {infinite.sum()} row(s), "
                f"first at {date_name(outcome.index[infinite.argmax()])}, so a loss that takes its "
                f"logarithm is infinite. Use {cure}, or leave it out with compare(models=[...])."
            )


def pair_test(
    outcomes: Mapping[str, Outcome],
    baseline: str,
    name: str,
    loss: str,
    homogeneity: int,
    **options: Any,
) -> diagnostics.FisslerHogaResult:
    """Run the Fissler-Hoga test of one model against the baseline."""
    pairs = (
        [outcomes[n].loss(kind, homogeneity) for kind in ("tick", loss)] for n in (baseline, name)
    )
    return diagnostics.fissler_hoga(*map(np.column_stack, pairs), **options)


def compare_pairs(
    outcomes: Mapping[str, Outcome], baseline: str, loss: str, homogeneity: int, **options: Any
) -> pd.DataFrame:
    """Compare systemic models by Fissler-Hoga tests."""
    rows = {}
    for name, outcome in outcomes.items():
        test = pair_test(outcomes, baseline, name, loss, homogeneity, **options)
        rows[name] = {
            f"{kind}_loss": outcome.loss(kind, homogeneity).mean() for kind in ("tick", loss)
        }
        rows[name] |= {"statistic": test.statistic, "p_value": test.p_value}
        rows[name] |= {"zone": test.zone, "verdict": ZONES[test.zone]}
    rows[baseline] |= {"zone": "baseline", "verdict": "baseline"}
    return by_model(rows)


def compare_scalar(
    outcomes: Mapping[str, Outcome],
    baseline: str,
    loss: str,
    homogeneity: int,
    significance: float,
    lags: int | None,
) -> pd.DataFrame:
    """Compare by Diebold-Mariano tests and the model confidence set."""
    losses = {name: outcome.loss(loss, homogeneity) for name, outcome in outcomes.items()}
    rows = {}
    for name in losses:
        test = diagnostics.diebold_mariano(losses[baseline], losses[name], lags=lags)
        decided = "better" if test.statistic > 0 else "worse"
        verdict = decided if test.p_value < significance else "undecided"
        rows[name] = {
            f"{loss}_loss": losses[name].mean(),
            "statistic": test.statistic,
            "p_value": test.p_value,
            "verdict": "baseline" if name == baseline else verdict,
        }
    kept = diagnostics.model_confidence_set(
        np.column_stack(list(losses.values())),
        significance=significance,
        block_size=None if lags is None else lags + 1,
    )
    return by_model(rows).assign(
        mcs_p=kept["p_value"].to_numpy(), in_mcs=kept["included"].to_numpy()
    )


def pairwise_statistics(
    outcomes: Mapping[str, Outcome], loss: str, homogeneity: int, lags: int | None
) -> pd.DataFrame:
    """Return the Diebold-Mariano statistic of each row's model minus each column's."""
    losses = [outcome.loss(loss, homogeneity) for outcome in outcomes.values()]
    table = [
        [diagnostics.diebold_mariano(a, b, lags=lags).statistic for b in losses] for a in losses
    ]
    names = pd.Index(list(outcomes), name="model", tupleize_cols=False)
    return pd.DataFrame(table, names, names)
