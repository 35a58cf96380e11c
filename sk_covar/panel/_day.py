"""The work of a history that runs on a worker: every firm's measures on one date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from sk_covar._core.halts import halted_rows
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import collecting, measure_of
from sk_covar.base import View
from sk_covar.panel._ranks import errors_of
from sk_covar.systemic import Crises, Stressed

#: The measures that each model serves for, in the order of the columns.
MEASURES = {"mes": ("MES",), "covar": ("CoVaR", "DeltaCoVaR"), "long_run": ("LRMES",)}
#: A firm has left when it has no return for the first of these, or only zeros for the second.
_ABSENT_ROWS, _ZERO_ROWS = 5, 20
#: The key of the error in the logarithm of a firm's MES over the system's VaR.
BETA = "beta"


@dataclass(frozen=True)
class Plan:
    """What every date is run with. ``unit`` takes returns to plain logarithms."""

    system: str
    firms: Sequence[str]
    models: Mapping[str, Any]
    min_rows: int
    crisis: tuple[int, float]
    unit: float
    level: float | None

    def model(self, role: str, firm: str) -> Any:
        """Return a model of the firm given the system; for the CoVaR, the other way round."""
        condition, target = (firm, self.system) if role == "covar" else (self.system, firm)
        return clone(self.models[role]).set_params(condition=condition, target=target)


@dataclass
class Found:
    """One firm's measures on one date, the draws of their errors, and what went wrong."""

    values: dict[str, float] = field(default_factory=dict)
    errors: dict[str, FloatArray] = field(default_factory=dict)
    warnings: list[Warning] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    #: The date of the last return behind the measures.
    as_of: pd.Timestamp = pd.NaT


def _is_present(returns: FloatArray, min_rows: int) -> bool:
    """Tell whether a firm has enough rows and still trades, as far as can be seen on the last."""
    known = np.isfinite(returns)
    return bool(
        known.sum() >= min_rows
        and known[-_ABSENT_ROWS:].any()
        and returns[known][-_ZERO_ROWS:].any()
    )


def _fitted(model: Any, X: pd.DataFrame) -> Any:
    """Fit on the rows that have all the model's columns."""
    own = X.take(View(model).plan(list(X))[0].positions, axis=1)
    complete = np.isfinite(own.to_numpy()).all(axis=1)
    return model.fit(own if complete.all() else own[complete])


def _next_day(model: Any, role: str, level: float | None, found: Found) -> None:
    forecast = model.forecast(level=level)
    names = [name for name in MEASURES[role] if name in forecast]
    found.values |= {name: forecast[name] for name in names}
    if level is not None:
        errors = errors_of(model, forecast, level, None)
        found.errors |= {name: errors[name].to_numpy() for name in names}
        if role == "mes":
            found.errors[BETA] = (
                errors["MES"] / forecast["MES"] - errors["VaR"] / forecast["VaR"]
            ).to_numpy()


def _long_run(model: Any, plan: Plan, shared: dict[bytes, Crises]) -> float:
    """Follow the system's crises, which firms with the same rows share."""
    view = Stressed(model, plan.unit)
    key = view.timeline.sample.returns("condition").tobytes()
    if key not in shared:
        if len(shared) > 1:  # a firm with rows of its own must not fill the memory
            shared.popitem()
        shared[key] = view.crises(*plan.crisis)
    return view.long_run_mes(shared[key])


def run_day(X: pd.DataFrame, plan: Plan) -> dict[str, Found]:
    """Measure each firm that is present on the last row; a failure ends only its own measure."""
    results, shared = {}, dict[bytes, Crises]()
    for firm in plan.firms:
        if not _is_present(np.where(np.isfinite(X[plan.system]), X[firm], np.nan), plan.min_rows):
            continue
        found = results[firm] = Found(as_of=X.index[-1])
        traded = X[: len(X) - halted_rows(X[firm].to_numpy())]
        for role in plan.models:
            with collecting() as caught:
                try:
                    model = _fitted(plan.model(role, firm), traded)
                    found.as_of = min(found.as_of, model.as_of_)
                    if role == "long_run":
                        found.values["LRMES"] = _long_run(model, plan, shared)
                    else:
                        _next_day(model, role, plan.level, found)
                except Exception as error:
                    found.failures[role] = f"{type(error).__name__}: {error}"
            # A model may also make a measure that is not used here, as a DCC does its CoVaR.
            found.warnings += [w for w in caught if measure_of(w) in (None, *MEASURES[role])]
    return results
