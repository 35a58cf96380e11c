"""What a model forecasts, and its forecasts beside what happened."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sk_covar._typing import BoolArray, FloatArray
from sk_covar.metrics._inputs import exceeds
from sk_covar.metrics._losses import covar_rows, fz0_rows, mes_rows, quantile_rows

#: The measure that each loss needs.
LOSSES = {"tick": "VaR", "fz0": "ES", "covar": "CoVaR", "mes": "MES"}


@dataclass(frozen=True)
class Task:
    """The measures, series and levels of a model's forecasts.

    With conditions, ``VaR`` is each condition's at its ``distress`` level, and distress is at
    least ``min_distressed`` of them beyond it. The roles in ``listed`` were given as lists, so
    their measures carry the series' name. With ``at_var``, distress is instead the condition
    exactly at its VaR, which never happens and so leaves the second measure without a loss.
    """

    measures: tuple[str, ...]
    targets: tuple[str, ...]
    alpha: float
    conditions: tuple[str, ...] = ()
    distress: tuple[float, ...] = ()
    min_distressed: int = 1
    listed: tuple[str, ...] = ()
    at_var: bool = False

    @property
    def roles(self) -> list[str]:
        """Whose loss each measure is."""
        return ["condition" if m == "VaR" and self.conditions else "target" for m in self.measures]

    def series(self, role: str) -> tuple[str, ...]:
        """Return the names of the series in a role."""
        return self.targets if role == "target" else self.conditions

    @property
    def columns(self) -> list[str]:
        """The names of the forecasts."""
        return [
            f"{measure}[{name}]" if role in self.listed else measure
            for measure, role in zip(self.measures, self.roles, strict=True)
            for name in self.series(role)
        ]

    def places(self, measure: str) -> list[int]:
        """Return which columns hold a measure."""
        return [j for j, name in enumerate(self.columns) if name.partition("[")[0] == measure]

    @property
    def bounds(self) -> list[str]:
        """The names of their interval bounds."""
        return [f"{name}_{side}" for name in self.columns for side in ("lower", "upper")]

    @property
    def var_levels(self) -> tuple[float, ...]:
        """The tail probability of each VaR."""
        return self.distress or (self.alpha,)

    @property
    def losses(self) -> list[str]:
        """The losses that apply, the tick loss first."""
        scored = self.measures[:1] if self.at_var else self.measures
        return [name for name, measure in LOSSES.items() if measure in scored]

    @property
    def levels(self) -> str:
        """The levels in words."""
        parts = [f"alpha={self.alpha:g}"] if "CoVaR" in self.measures or not self.distress else []
        if self.distress:
            parts.append("distress=" + "/".join(f"{p:g}" for p in dict.fromkeys(self.distress)))
        if self.at_var:
            parts.append("at the VaR")
        if len(self.conditions) > 1:
            parts.append(f"at least {self.min_distressed} of {len(self.conditions)} in distress")
        return ", ".join(parts)

    def differs_from(self, other: "Task") -> str:
        """Say why two models' forecasts are not of the same thing; empty if they are."""
        if (self.targets, self.conditions) != (other.targets, other.conditions):
            return f"their columns differ ({self.question} and {other.question})"
        if self.at_var != other.at_var:
            return "distress is at the VaR in QuantileCoVaR, and beyond it in the other"
        quantiles = not self.conditions or all("CoVaR" in t.measures for t in (self, other))
        if (self.distress, self.min_distressed) != (other.distress, other.min_distressed) or (
            quantiles and self.alpha != other.alpha
        ):
            return f"their levels differ ({self.levels} and {other.levels})"
        return ""

    @property
    def question(self) -> str:
        """The series in words."""
        given = f" given {', '.join(self.conditions)}" if self.conditions else ""
        return ", ".join(self.targets) + given


@dataclass(frozen=True, eq=False)
class Outcome:
    """Forecasts and the returns they were for; every array has a row per period."""

    task: Task
    forecasts: FloatArray
    target: FloatArray
    condition: FloatArray
    index: pd.Index

    @classmethod
    def concat(cls, parts: Sequence["Outcome"]) -> "Outcome":
        """Join consecutive outcomes of one task."""
        return cls(
            parts[0].task,
            np.concatenate([part.forecasts for part in parts]),
            np.concatenate([part.target for part in parts]),
            np.concatenate([part.condition for part in parts]),
            parts[0].index.append([part.index for part in parts[1:]]),
        )

    def take(self, rows: slice | np.ndarray) -> "Outcome":
        """Return some of the rows."""
        fields = ("forecasts", "target", "condition", "index")
        return replace(self, **{name: getattr(self, name)[rows] for name in fields})

    def get(self, measure: str) -> FloatArray:
        """Return a measure's forecasts, a column per series."""
        return self.forecasts[:, self.task.places(measure)]

    @property
    def var_losses(self) -> FloatArray:
        """The realised losses of the series that ``VaR`` is for."""
        return -(self.condition if self.task.conditions else self.target)

    @property
    def var_hits(self) -> BoolArray:
        """Where each VaR was exceeded."""
        return exceeds(self.var_losses, self.get("VaR"))

    @property
    def distressed(self) -> BoolArray:
        """Where the conditioning event happened."""
        return self.var_hits.sum(axis=1) >= self.task.min_distressed

    def loss(self, name: str, homogeneity: int = 1) -> FloatArray:
        """Return each row's loss, averaged over the series where there are several."""
        task = self.task
        if name not in task.losses:
            event = " with distress at the VaR" * task.at_var
            raise ValueError(
                f"The {name!r} loss does not apply to {', '.join(task.measures)}{event}. "
                f"Use {' or '.join(map(repr, task.losses))}."
            )
        forecasts = self.get(LOSSES[name]).T
        if name == "tick":
            series = zip(self.var_losses.T, forecasts, task.var_levels, strict=True)
            return np.mean([quantile_rows(*one, homogeneity) for one in series], axis=0)
        if name == "fz0":
            return fz0_rows(-self.target[:, 0], self.get("VaR")[:, 0], forecasts[0], task.alpha)
        pairs, days = zip(-self.target.T, forecasts, strict=True), self.distressed
        if name == "covar":
            return np.mean([covar_rows(days, *p, task.alpha, homogeneity) for p in pairs], axis=0)
        return np.mean([mes_rows(days, *pair, homogeneity) for pair in pairs], axis=0)

    def score(self) -> float:
        """Return minus the mean loss: FZ0 with an ES, else the tick loss plus any second loss."""
        losses = self.task.losses
        if "fz0" in losses:
            return -float(self.loss("fz0").mean())
        total = self.loss("tick").mean()
        if "covar" in losses:
            total += self.loss("covar").mean()
        elif "mes" in losses:
            # Dividing by the spread gives the squared error the unit of the tick loss.
            errors = (self.distressed[:, None] * (self.target + self.get("MES")) ** 2).mean(axis=0)
            spread = self.target.std(axis=0)
            spread = np.where(spread > 0, spread, np.abs(self.get("MES")).mean(axis=0))
            total += np.mean(errors / spread)
        return -float(total)

    def statistics(self, homogeneity: int = 1) -> dict[str, float]:
        """Return the mean losses and the hit rates by name."""
        losses = self.task.losses
        result = {f"{name}_loss": float(self.loss(name, homogeneity).mean()) for name in losses}
        result["var_hit_rate"] = float(self.var_hits.mean())
        days = self.distressed
        if self.task.conditions:
            result["distress_days"] = int(days.sum())
        if "covar" in losses and days.any():
            result["covar_hit_rate"] = float(exceeds(-self.target, self.get("CoVaR"))[days].mean())
        return result
