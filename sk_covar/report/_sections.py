"""A backtest as groups of comparable models, each with a table and a verdict in plain words."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from sk_covar._core.task import LOSSES, Task
from sk_covar._utils.warn import MIN_TAIL, collecting
from sk_covar.model_selection import BacktestResult, on_shared_rows, outcomes_of

#: The size of the comparisons, as in Dimitriadis and Hoga (2025), and of the calibration tests.
COMPARISON, CALIBRATION = 0.1, 0.05
_LABELS = {
    "tick_loss": "VaR loss",
    "fz0_loss": "VaR and ES loss",
    "covar_loss": "CoVaR loss",
    "mes_loss": "MES loss",
    "var_hit_rate": "VaR hits",
    "covar_hit_rate": "CoVaR hits",
    "p_value": "p-value",
    "verdict": "against the baseline",
}
#: Each test's name, and what its failure means.
_TESTS = {
    "kupiec_p": ("Kupiec", "the VaR is exceeded too often or too rarely"),
    "christoffersen_p": ("Christoffersen", "the VaR's hits cluster or come at the wrong rate"),
    "dynamic_quantile_p": ("dynamic quantile", "the VaR's hits can be predicted"),
    "dq_p": ("DQ", ""),
    "des_p": ("DES", "the errors of the ES can be predicted"),
    "mcneil_frey_p": ("McNeil-Frey", "losses beyond the VaR are larger than the ES"),
    "calibration_p": ("Nolde-Ziegel", ""),
    "covar_calibration_p": (
        "VaR and CoVaR",
        "the VaR and CoVaR together are exceeded at the wrong rate",
    ),
    "mes_calibration_p": ("VaR and MES", "the VaR and MES together are off on average"),
}


def _cell(name: str, value: Any) -> str:
    if pd.isna(value):
        return "-"
    if name.endswith("rate"):
        return f"{value:.1%}"
    if name.endswith("_p") or name == "p_value":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    return f"{value:#.4g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True, eq=False)
class Section:
    """Models of one question, the baseline first; ``loss`` is the one that decides."""

    result: BacktestResult
    names: list[str]
    loss: str
    summary: pd.DataFrame
    design: str

    @property
    def task(self) -> Task:
        """The baseline's task."""
        return outcomes_of(self.result)[self.names[0]].task

    @property
    def systemic(self) -> bool:
        """Whether the models are compared by a pair of losses."""
        return self.loss in ("covar", "mes")

    @property
    def title(self) -> str:
        """The measures, series and levels."""
        measures = (
            "VaR and ES"
            if self.loss == "fz0"
            else "CoVaR"
            if self.task.at_var
            else LOSSES[self.loss]
        )
        return f"{measures} of {self.task.question} ({self.task.levels})"

    def _compare(self, baseline: str, loss: str, names: list[str] | None = None) -> pd.DataFrame:
        with collecting():  # the verdict says itself when the rows are too few
            return self.result.compare(
                baseline, models=names or self.names, loss=loss, significance=COMPARISON
            )

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of summary.csv."""
        task, table = self.task, self.summary.loc[self.names].dropna(how="all", axis=1)
        if len(self.names) > 1:
            comparison = self._compare(self.names[0], self.loss)
            table = table.assign(baseline=self.names[0]).join(
                comparison.drop(columns=table.columns, errors="ignore")
            )
        labels = {"target": ", ".join(task.targets), "condition": ", ".join(task.conditions)}
        return pd.DataFrame(labels | {"levels": task.levels}, table.index).join(table).reset_index()

    @cached_property
    def best(self) -> str:
        """The model of lowest loss; for a pair, among those whose VaR is as good as any."""
        if len(self.names) == 1:
            return self.names[0]
        losses = self._compare(self.names[0], self.loss)
        if self.systemic:
            var = self._compare(losses["tick_loss"].idxmin(), "tick")
            losses = losses[var["verdict"] != "worse"]
        return losses[f"{self.loss}_loss"].idxmin()

    def _shown(self, labels: dict[str, str]) -> pd.DataFrame:
        names = ["model", *(name for name in labels if name in self.table)]
        return pd.DataFrame(
            {labels.get(n, n): [_cell(n, value) for value in self.table[n]] for n in names}
        )

    def comparison(self) -> pd.DataFrame:
        """Return the losses, hit rates and tests against the baseline, as text."""
        unused = {f"{name}_loss" for name in LOSSES} - {"tick_loss", f"{self.loss}_loss"}
        table = self._shown({name: label for name, label in _LABELS.items() if name not in unused})
        if "p-value" in table:
            table.loc[0, "p-value"] = "-"
        return table

    def calibration(self) -> pd.DataFrame:
        """Return the calibration tests, as text."""
        return self._shown({"traffic_light": "Basel zone"} | {k: v[0] for k, v in _TESTS.items()})

    @cached_property
    def verdict(self) -> list[str]:
        """The findings, a sentence each."""
        row = self.summary.loc[self.best]
        hits = row["rows"] * min(self.task.var_levels)
        if hits < MIN_TAIL:
            return [
                f"There are too few forecasts to judge: {hits:.2g} hits of the VaR are expected, "
                f"and the tests need {MIN_TAIL}. Use a longer period or a less extreme level.",
                *self._hits(row),
            ]
        sentences = [*self._ranking(), *self._swapped(), *self._hits(row), *self._faults(row)]
        if self.loss == "covar" and hits * self.task.alpha < MIN_TAIL:
            sentences.append("So few hits of the CoVaR are expected that all this is tentative.")
        return sentences

    def _swapped(self) -> list[str]:
        """Explain the large p-value of a model that is significantly worse."""
        table, baseline = self.table, self.names[0]
        return [
            f"The p-value of {name} asks if it beats {baseline}; that of the reverse is "
            f"{_cell('p_value', self._compare(name, self.loss).loc[baseline, 'p_value'])}."
            for name in (table["model"][table["zone"] == "orange"] if "zone" in table else ())
        ]

    def _ranking(self) -> list[str]:
        if self.task.at_var:
            return [
                f"{', '.join(self.names)} takes distress to be the condition at its VaR, not "
                "beyond it. That CoVaR cannot be scored, so only the VaR is judged here."
            ]
        if len(self.names) == 1:
            return [f"{self.best} has no other model of the same question to be compared with."]
        what = _LABELS[f"{self.loss}_loss"]
        among = " among the models whose VaR is as good as any" * self.systemic
        sentences = [
            f"Of these {len(self.names)} models, {self.best} did best: it has the lowest "
            f"{what}{among}."
        ]
        close = []
        for name in self.names:
            if name != self.best:
                test = self._compare(name, self.loss, [self.best]).loc[self.best]
                close += [name] * (
                    test.get("zone", test["verdict"]) not in ("green", "grey", "better")
                )
        beaten = [name for name in self.names if name not in (self.best, *close)]
        if beaten:
            sentences.append(f"It is significantly better than {_listed(beaten)}.")
        if close:
            sentences.append(f"Its lead over {_listed(close)} could be chance.")
        return sentences

    def _hits(self, row: pd.Series) -> list[str]:
        task = self.task
        expected = sum(task.var_levels) / len(task.var_levels)
        sentences = [
            f"In {row['rows']:,} forecasts the VaR of {self.best} was exceeded on "
            f"{row['var_hit_rate']:.1%} of days, against {expected:.1%} expected."
        ]
        if self.loss == "covar" and pd.notna(row.get("covar_hit_rate")):
            days = int(row["distress_days"])
            sentences.append(
                f"Its CoVaR was exceeded on {round(days * row['covar_hit_rate'])} of the {days} "
                f"days of distress, against {days * task.alpha:.1f} expected."
            )
        return sentences

    def _faults(self, row: pd.Series) -> list[str]:
        failed = [name for name in _TESTS if row.get(name, 1) < CALIBRATION]
        faults = [_TESTS[name][1] for name in failed if _TESTS[name][1]] or ["see the table"]
        sentences = [f"It passes every calibration test at the {CALIBRATION:.0%} level."]
        if failed:
            sentences = [
                f"It fails {len(failed)} of its calibration tests, so use it with care: "
                f"{'; '.join(faults)}."
            ]
        if count := self.table["failed_windows"].sum():
            sentences.append(f"{count} estimation window(s) failed; see the warnings.")
        return sentences


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _deciding_loss(tasks: list[Task]) -> str | None:
    """Return the loss on which these tasks can be compared, if there is one."""
    shared = [
        name for name in ("fz0", "covar", "mes", "tick") if all(name in t.losses for t in tasks)
    ]
    pair_needed = tasks[0].conditions and not tasks[0].at_var
    return None if pair_needed and shared[0] == "tick" else shared[0]


def sections(result: BacktestResult, design: str, baseline: str | None) -> list[Section]:
    """Split a backtest's models into groups that can be compared."""
    outcomes, summary, groups = outcomes_of(result), result.summary(), list[list[str]]()

    def fits(names: list[str]) -> bool:
        try:
            on_shared_rows({name: outcomes[name] for name in names}, names[-1])
        except ValueError:
            return False
        return _deciding_loss([outcomes[name].task for name in names]) is not None

    for name in sorted(outcomes, key=lambda name: name != baseline):
        group = next((group for group in groups if fits([*group, name])), None)
        if group is None:
            groups.append([name])
        else:
            group.append(name)
    losses = (_deciding_loss([outcomes[name].task for name in group]) or "tick" for group in groups)
    return [
        Section(result, g, loss, summary, design) for g, loss in zip(groups, losses, strict=True)
    ]
