"""The work of a history that runs on a worker: every firm's measures on one date."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._core.halts import halted_rows
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import collecting, measure_of
from sk_covar.base import Ranked, View, sharing_fits
from sk_covar.exceptions import InferenceWarning
from sk_covar.panel._long_run import SharedCrises, long_run_draws
from sk_covar.panel._ranks import errors_of
from sk_covar.systemic import Stressed

#: The measures that each model serves for, in the order of the columns.
MEASURES = {"mes": ("MES",), "covar": ("CoVaR", "DeltaCoVaR"), "long_run": ("LRMES",)}
#: A firm has left when it has no return for the first of these, or only zeros for the second.
ABSENT_ROWS, _ZERO_ROWS = 5, 20
_NO_LONG_RUN_ERRORS = (
    "The ranks by LRMES and SRISK have no interval, because the long-run model could not be "
    "fitted to simulated histories. That needs a filter without a market or covariates."
)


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
    _positions: dict[tuple[str, str], list[int]] = field(default_factory=dict)

    def positions(self, role: str, firm: str, labels: Sequence[str]) -> list[int]:
        """Return the columns that a model reads, which are the same on every date."""
        if (role, firm) not in self._positions:
            columns = View(self.model(role, firm)).plan(labels)[0]
            self._positions[role, firm] = sorted(columns.positions)
        return self._positions[role, firm]

    def model(self, role: str, firm: str) -> Any:
        """Return a model of the firm given the system; for the CoVaR, the other way round."""
        model = deepcopy(self.models[role])  # it is unfitted, and a clone takes as long as a fit
        pair = (firm, self.system) if role == "covar" else (self.system, firm)
        model.condition, model.target = pair
        return model


@dataclass
class Found:
    """One firm's measures on one date, the draws of their errors, and what went wrong."""

    values: dict[str, float] = field(default_factory=dict)
    errors: dict[str, FloatArray] = field(default_factory=dict)
    warnings: list[Warning] = field(default_factory=list)
    #: Those that concern only the intervals of its ranks.
    rank_warnings: list[Warning] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    #: The date of the last return behind the measures.
    as_of: pd.Timestamp = pd.NaT
    #: The model of the LRMES, until its errors are drawn.
    stressed: Stressed | None = None


def _is_present(returns: FloatArray, min_rows: int) -> bool:
    """Tell whether a firm has enough rows and still trades, as far as can be seen on the last."""
    known = np.isfinite(returns)
    return bool(
        known.sum() >= min_rows
        and known[-ABSENT_ROWS:].any()
        and returns[known][-_ZERO_ROWS:].any()
    )


def _own_rows(X: pd.DataFrame, positions: Sequence[int], n_rows: int) -> pd.DataFrame:
    """Return these columns, on those of the first rows that have them all."""
    values = X.to_numpy()[:n_rows, positions]
    complete = np.isfinite(values).all(axis=1)
    rows = slice(None) if complete.all() else complete
    return pd.DataFrame(values[rows], X.index[:n_rows][rows], X.columns.take(positions))


def _next_day(model: Any, role: str, level: float | None, found: Found) -> None:
    values = Ranked(model).next_values()
    names = [name for name in MEASURES[role] if name in values]
    found.values |= {name: values[name] for name in names}
    if level is not None:
        with collecting() as caught:
            errors = errors_of(model, model.forecast(level=level), level, None)
        found.rank_warnings += [w for w in caught if isinstance(w, InferenceWarning)]
        found.errors |= {name: errors[name].to_numpy() for name in names}


def _measure(X: pd.DataFrame, firm: str, plan: Plan, crises: SharedCrises, n_traded: int) -> Found:
    """Fit a firm's models to the first ``n_traded`` rows; a failure ends only its own measure."""
    found, labels = Found(as_of=X.index[-1]), X.columns.tolist()
    own_rows = cache(lambda *positions: _own_rows(X, list(positions), n_traded))
    for role in plan.models:
        with collecting() as caught:
            try:
                model = plan.model(role, firm)
                model.fit(own_rows(*plan.positions(role, firm, labels)))
                found.as_of = min(found.as_of, model.as_of_)
                if role == "long_run":
                    view = Stressed(model, plan.unit)
                    found.values["LRMES"] = crises.long_run_mes(view)
                    found.stressed = None if plan.level is None else view
                else:
                    _next_day(model, role, plan.level, found)
            except Exception as error:
                found.failures[role] = f"{type(error).__name__}: {error}"
        # A model may also make a measure that is not used here, as a DCC does its CoVaR.
        found.warnings += [w for w in caught if measure_of(w) in (None, *MEASURES[role])]
    return found


def _add_long_run_errors(results: Mapping[str, Found], plan: Plan) -> None:
    views = {firm: found.stressed for firm, found in results.items() if found.stressed}
    for firm, draws in long_run_draws(views, plan.crisis).items():
        errors, known = draws - results[firm].values["LRMES"], np.isfinite(draws)
        # A refit that failed is left out: its error is zero, and the others count for more.
        results[firm].errors["LRMES"] = np.where(known, errors, 0) / np.sqrt(known.mean())
    for found in results.values():
        if found.stressed and "LRMES" not in found.errors:
            found.rank_warnings.append(InferenceWarning(_NO_LONG_RUN_ERRORS))
        found.stressed = None


def run_day(X: pd.DataFrame, plan: Plan, firms: Sequence[str]) -> dict[str, Found]:
    """Measure each of these firms that is present on the last row. Each filter is fitted once."""
    X = pd.DataFrame(X.to_numpy(float), X.index, X.columns.astype(object))  # quick to read
    returns, crises = dict(zip(X, X.to_numpy().T, strict=True)), SharedCrises(plan.crisis)
    known, halted = np.isfinite(returns[plan.system]), halted_rows(returns[plan.system])
    with sharing_fits():
        results = {
            firm: _measure(X, firm, plan, crises, len(X) - max(halted, halted_rows(returns[firm])))
            for firm in firms
            if _is_present(np.where(known, returns[firm], np.nan), plan.min_rows)
        }
        if plan.level is not None:
            _add_long_run_errors(results, plan)
    return results
