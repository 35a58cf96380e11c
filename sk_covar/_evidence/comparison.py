"""The tests of several models' forecasts against one another."""

from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sk_covar import diagnostics
from sk_covar._core.dates import row_keys
from sk_covar._core.outcome import Outcome
from sk_covar._core.own_loss import Loss, loss_name
from sk_covar._core.table import date_name
from sk_covar._core.task import LOSSES
from sk_covar._utils.checks import check_choice
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import collecting
from sk_covar._utils.words import counted
from sk_covar.diagnostics import ZONES

#: The losses that rank systemic models, after the tick loss of their VaR.
SECOND_LOSSES = ("covar", "mes")


def by_model(rows: Mapping[Any, Mapping[str, Any]]) -> pd.DataFrame:
    """Return a table with a row for each model, whatever its name is."""
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="model", tupleize_cols=False)
    )


def on_shared_rows(outcomes: Mapping[str, Outcome], baseline: str) -> dict[str, Outcome]:
    """Return the outcomes on the rows that all have; refuse those of different questions."""
    if len(outcomes) < 2:
        raise ValueError("A comparison needs at least two models.")
    base = outcomes[baseline].task
    for name, outcome in outcomes.items():
        if cause := base.differs_from(outcome.task):
            raise ValueError(
                f"{name!r} and {baseline!r} are not comparable: {cause}. Use "
                "compare(models=[...]) to choose models with the same series and levels."
            )
    keys = dict(zip(outcomes, row_keys(*(o.index for o in outcomes.values())), strict=True))
    index = reduce(pd.Index.intersection, keys.values())
    if len(index) < 3:
        raise ValueError(
            f"The models are not comparable: they share {len(index)} forecast dates, and a "
            "comparison needs at least 3. Backtest them on the same period."
        )
    shared = {name: outcome.take(keys[name].isin(index)) for name, outcome in outcomes.items()}
    realised = {name: np.hstack([o.target, o.condition]) for name, o in shared.items()}
    for name, returns in realised.items():
        same = np.isclose(returns, realised[baseline], 1e-6, 1e-9 * np.abs(returns).max())
        if not same.all():
            raise ValueError(
                f"{name!r} and {baseline!r} are not comparable: their realised returns differ, "
                f"first at {date_name(shared[name].index[same.all(axis=1).argmin()])}. If a "
                "pipeline scales or clips the returns, remove that step, or apply it to X so that "
                "every model gets the same data."
            )
    return shared


def _check_finite_losses(outcomes: Mapping[str, Outcome], loss: str, homogeneity: int) -> None:
    """Refuse to compare by a loss that takes the logarithm of a forecast that is not positive."""
    kinds = dict.fromkeys([loss] if loss == "fz0" else ["tick", loss])
    for (name, outcome), kind in product(outcomes.items(), kinds):
        with collecting():
            infinite = np.isinf(outcome.loss(kind, homogeneity))
        if infinite.any():
            cure = "loss='tick'" if kind == "fz0" else "homogeneity=1"
            raise ValueError(
                f"The {LOSSES[kind]} of {name!r} is not positive in "
                f"{counted(infinite.sum(), 'period')}, first at "
                f"{date_name(outcome.index[infinite.argmax()])}. The loss function takes the "
                f"logarithm of this forecast, so the loss is infinite. Use {cure}, or leave the "
                "model out with compare(models=[...])."
            )


def contest(
    every: Mapping[str, Outcome],
    baseline: str | None,
    models: Sequence[str] | None,
    loss: Loss | None,
    homogeneity: int,
) -> tuple[dict[str, Outcome], str, Any]:
    """Return the outcomes to compare on their shared rows, the baseline and the loss."""
    names = list(every if models is None else models)
    baseline = names[0] if baseline is None else baseline
    for name in (baseline, *names):
        check_choice(name, "A model's name", every)
    names = names if baseline in names else [baseline, *names]
    outcomes = on_shared_rows({name: every[name] for name in names}, baseline)
    if loss is None:
        shared = set.intersection(*(set(outcome.losses) for outcome in outcomes.values()))
        loss = next(name for name in ("fz0", "covar", "mes", "tick") if name in shared)
        if loss == "tick" and outcomes[baseline].task.conditions:
            raise ValueError(
                "The models are not comparable: neither the CoVaR loss nor the MES loss applies "
                "to all of them. Pass loss='tick' to compare their VaR alone."
            )
    if not callable(loss):
        _check_finite_losses(outcomes, loss, homogeneity)
    return outcomes, baseline, loss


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


def _losses(outcomes: Mapping[str, Outcome], loss: Loss, homogeneity: int) -> dict[str, FloatArray]:
    """Return each model's loss on each row."""
    losses = {name: outcome.loss(loss, homogeneity) for name, outcome in outcomes.items()}
    if any(len(rows) == 1 for rows in losses.values()):
        raise ValueError(
            "A test needs the loss of each observation. Make the loss function return one value "
            "per observation, not their mean."
        )
    return losses


def compare_scalar(
    outcomes: Mapping[str, Outcome],
    baseline: str,
    loss: Loss,
    homogeneity: int,
    significance: float,
    lags: int | None,
) -> pd.DataFrame:
    """Compare by Diebold-Mariano tests and the model confidence set."""
    losses, rows = _losses(outcomes, loss, homogeneity), {}
    for name in losses:
        test = diagnostics.diebold_mariano(losses[baseline], losses[name], lags=lags)
        decided = "better" if test.statistic > 0 else "worse"
        verdict = decided if test.p_value < significance else "undecided"
        rows[name] = {
            f"{loss_name(loss)}_loss": losses[name].mean(),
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
    outcomes: Mapping[str, Outcome], loss: Loss, homogeneity: int, lags: int | None
) -> pd.DataFrame:
    """Return the Diebold-Mariano statistic of each row's model minus each column's."""
    losses = _losses(outcomes, loss, homogeneity).values()
    table = [
        [diagnostics.diebold_mariano(a, b, lags=lags).statistic for b in losses] for a in losses
    ]
    names = pd.Index(list(outcomes), name="model", tupleize_cols=False)
    return pd.DataFrame(table, names, names)
