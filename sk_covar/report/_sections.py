"""A backtest as groups of comparable models, each with a table and a verdict in plain words."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from sk_covar._core.outcome import Outcome
from sk_covar._core.table import date_name
from sk_covar._core.task import LOSSES, Task
from sk_covar._evidence.calibration import further_last
from sk_covar._evidence.comparison import on_shared_rows
from sk_covar._evidence.record import Record, leaks_of, outcomes_of
from sk_covar._utils.warn import MIN_TAIL, collecting
from sk_covar._utils.words import counted, listed
from sk_covar.diagnostics import ZONES, MonitorResult, binomial_test
from sk_covar.report._tests import TESTS, cell, chance, day_name, failed, findings

#: The size of the comparisons, as in Dimitriadis and Hoga (2025).
COMPARISON_SIZE = 0.1
# With too few forecasts for the tests, a VaR fails if its exceptions are less likely than this.
_CLEAR_FAILURE = 0.01
WINS, DEFEATS = ("green", "grey", "better"), ("orange", "red", "worse")
_LABELS = {
    "tick_loss": "VaR loss",
    "fz0_loss": "VaR and ES loss",
    "covar_loss": "CoVaR loss",
    "mes_loss": "MES loss",
    "var_hit_rate": "VaR exceeded",
    "covar_hit_rate": "CoVaR exceeded",
    "p_value": "p-value",
    "verdict": "verdict",
}


@dataclass(frozen=True, eq=False)
class Section:
    """Models of one question, the baseline first; ``loss`` is the one that decides."""

    result: Record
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
        return self.task.title(measures, self.period)

    @cached_property
    def period(self) -> str:
        """What a row is called."""
        return outcomes_of(self.result)[self.names[0]].period

    def _compare(self, baseline: str, loss: str, names: list[str] | None = None) -> pd.DataFrame:
        with collecting():  # the verdict says itself when the rows are too few
            return self.result.compare(
                baseline, models=names or self.names, loss=loss, significance=COMPARISON_SIZE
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
        table = pd.DataFrame(labels | {"levels": task.levels}, table.index).join(table)
        return further_last(table).reset_index()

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

    @property
    def subject(self) -> str:
        """The model whose record is told."""
        return self.best

    @property
    def outcome(self) -> Outcome:
        """Its forecasts beside what happened."""
        return outcomes_of(self.result)[self.subject]

    @property
    def can_be_judged(self) -> bool:
        """Whether any test has enough hits to go by."""
        return self.expected_hits >= MIN_TAIL

    @property
    def expected_hits(self) -> float:
        """How many hits true forecasts would have."""
        return self.summary.loc[self.subject, "rows"] * min(self.task.var_levels)

    @cached_property
    def monitors(self) -> list[MonitorResult]:
        """The daily evidence against the subject's measures."""
        return (
            list(self.result.monitor(self.subject).values())
            if len(self.task.conditions) < 2
            else []
        )

    def _shown(self, table: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
        names = ["model", *(name for name in labels if name in table)]
        return pd.DataFrame(
            {labels.get(n, n): [cell(n, value) for value in table[n]] for n in names}
        )

    @cached_property
    def _shared(self) -> dict[str, Outcome]:
        outcomes = {name: outcomes_of(self.result)[name] for name in self.names}
        return on_shared_rows(outcomes, self.names[0]) if len(outcomes) > 1 else outcomes

    @cached_property
    def _mixed(self) -> list[str]:
        """The models whose zone and whose second loss point opposite ways."""
        if not self.systemic or len(self.names) == 1:
            return []
        found = self._compare(self.names[0], self.loss)
        lower = (losses := found[f"{self.loss}_loss"]) < losses[self.names[0]]
        return list(found.index[found["zone"] == lower.map({True: "orange", False: "green"})])

    def comparison(self) -> pd.DataFrame:
        """Return the losses, hit rates and tests against the baseline, as text."""
        unused = {f"{name}_loss" for name in LOSSES} - {"tick_loss", f"{self.loss}_loss"}
        table = self.table
        if len(self.names) > 1:  # on the dates that all have, or the figures could not be compared
            with collecting():
                shared = [outcome.statistics() for outcome in self._shared.values()]
            table = table.assign(**pd.DataFrame(shared))
        if "verdict" in table:
            measure = LOSSES[self.loss]
            words = {ZONES["green"]: f"better {measure}", ZONES["orange"]: f"worse {measure}"}
            words["undecided"] = ZONES["yellow"]
            verdicts = table["verdict"].replace(words)
            table = table.assign(verdict=verdicts.mask(table["model"].isin(self._mixed), "mixed"))
        table = self._shown(table, {k: label for k, label in _LABELS.items() if k not in unused})
        if "p-value" in table:
            table.loc[0, "p-value"] = "-"
        return table

    @property
    def span(self) -> str:
        """The number of forecasts, and their first and last dates."""
        index = self.outcome.index
        return (
            f"{counted(len(index), 'forecast')}, from {day_name(index[0])} to {day_name(index[-1])}"
        )

    @property
    def introduction(self) -> str:
        """What was done, to be printed above the table."""
        return f"Out-of-sample backtest of {self.span}. {self.design}".strip()

    @property
    def key(self) -> list[str]:
        """What the columns of ``comparison`` mean, a line each."""
        task, outcomes = self.task, outcomes_of(self.result)
        losses = ", ".join(dict.fromkeys(_LABELS[f"{name}_loss"] for name in ("tick", self.loss)))
        series = task.conditions or task.targets
        who = series[0] if len(series) == 1 else "each conditioning series"
        rate = sum(task.var_levels) / len(task.var_levels)
        lines = [
            f"{losses}: the average penalty for forecast errors. Lower is better.",
            f"VaR exceeded: how often {who} lost more than its VaR"
            + " (distress)" * (len(task.conditions) == 1)
            + f". It should be near {100 * rate:.3g}%.",
        ]
        if "covar_hit_rate" in self.table:
            own = next(t for n in self.names if "CoVaR" in (t := outcomes[n].task).measures)
            lines.append(
                f"CoVaR exceeded: how often {own.targets[0]} lost more than its CoVaR during "
                f"distress. It should be near {100 * own.alpha:.3g}%."
            )
        if len(self.names) > 1:
            test = "Fissler-Hoga" if self.systemic else "Diebold-Mariano"
            compared = (
                f"the VaR loss first, then the {LOSSES[self.loss]} loss"
                if self.systemic
                else f"the {_LABELS[f'{self.loss}_loss']}"
            )
            lines.append(
                f"p-value: the {test} test against the baseline, {self.names[0]}. It compares "
                f"{compared}. A value below {COMPARISON_SIZE:g} counts as significant."
            )
        if self._mixed:
            lines.append(
                f"mixed: the {LOSSES[self.loss]} loss points one way, but the test, which allows "
                "for the difference in the VaR loss, points the other."
            )
        return lines

    def calibration(self) -> pd.DataFrame:
        """Return the calibration tests, as text."""
        return self._shown(
            self.table,
            {"traffic_light": "Basel zone, all dates"}
            | {k: test.name for k, test in TESTS.items()},
        )

    def failures(self) -> set[tuple[str, str]]:
        """Return each model and test whose cell in that table is a failure."""
        rows = self.summary.loc[self.names].iterrows()
        return {(str(name), TESTS[test].name) for name, row in rows for test in failed(row)}

    @cached_property
    def verdict(self) -> list[str]:
        """The findings, a sentence each; any look-ahead comes first."""
        leaks = leaks_of(self.result).items()
        return [
            f"Do not trust {n}: {how}" for n, how in leaks if n in self.names
        ] + self._findings()

    def _findings(self) -> list[str]:
        row, hits = self.summary.loc[self.subject], self.expected_hits
        if not self.can_be_judged and (failure := self._clear_failure()):
            return [failure]
        if not self.can_be_judged:
            return [
                "There are too few forecasts to judge. The expected number of VaR exceedances is "
                f"{hits:.2g}, and the tests need at least {MIN_TAIL}. Use a longer period or a "
                "less extreme level.",
                *self._hits(row),
            ]
        record = [*self._hits(row), *self._shared_dates(), *self._alarms()]
        sentences = [*self._ranking(), *self._swapped(), *record]
        sentences += findings("The model", row, self.task.var_levels[0])
        return self._with_caveats(sentences)

    def _with_caveats(self, sentences: list[str]) -> list[str]:
        if self.loss == "covar" and (few := self.expected_hits * self.task.alpha) < MIN_TAIL:
            caveat = (
                f"These results are tentative: the CoVaR should be exceeded only {few:.2g} times "
                "in this period, which is too few to judge it well."
            )
            sentences = [caveat, *sentences]
        if count := self.table["failed_windows"].sum():
            sentences.append(
                f"Estimation failed in {counted(int(count), 'window')}; see the warnings."
            )
        return sentences

    def _clear_failure(self) -> str:
        """Few forecasts cannot show that a VaR is right, but can show that it is far too low."""
        hits, level = self.outcome.var_hits[:, 0], self.task.var_levels[0]
        if (p_value := binomial_test(hits, level).p_value) > _CLEAR_FAILURE:
            return ""
        return (
            f"{self.subject} fails: the VaR is exceeded too often. It was exceeded {hits.sum()} "
            f"times in {len(hits):,} forecasts, against {len(hits) * level:.2g} expected. If the "
            "forecasts were correct, the chance of at least that many exceedances would be "
            f"{chance(p_value)}."
        )

    def _shared_dates(self) -> list[str]:
        """Say how the table's rates differ from the verdict's, if they do."""
        shared, own = self._shared[self.subject], self.outcome
        if len(shared.index) == len(own.index):
            return []
        return [
            f"The table of losses covers only the {len(shared.index):,} dates that all models "
            f"have, starting on {date_name(shared.index[0])}. The VaR of {self.subject} was "
            f"exceeded on {shared.var_hits.mean():.1%} of those dates."
        ]

    def _alarms(self) -> list[str]:
        alarms = [
            f"for the {m.measure} on {day_name(m.alarm)}"
            for m in self.monitors
            if m.alarm is not None
        ]
        watched = "Continuous monitoring for forecasts that are too low would have raised"
        if alarms:
            return [f"{watched} an alarm {listed(alarms)}."]
        return [f"{watched} no alarm."] * bool(self.monitors)

    def _swapped(self) -> list[str]:
        """Explain the large p-value of a model that is significantly worse."""
        table, baseline = self.table, self.names[0]
        return [
            f"The p-value of {name} in the table tests whether it beats {baseline}. The p-value "
            "of the reverse test is "
            f"{cell('p_value', self._compare(name, self.loss).loc[baseline, 'p_value'])}."
            for name in (table["model"][table["zone"] == "orange"] if "zone" in table else ())
            if name not in self._mixed
        ]

    def _ranking(self) -> list[str]:
        if self.task.at_var:
            return [
                f"{', '.join(self.names)} defines distress as a loss of the conditioning series "
                "that equals its VaR, rather than exceeds it. Such a CoVaR cannot be backtested, "
                "so only the VaR is judged here."
            ]
        if len(self.names) == 1:
            return [
                f"{self.best} is not ranked, because no other model forecasts the same measure "
                "for the same series and levels."
            ]
        what = _LABELS[f"{self.loss}_loss"]
        among = (
            " among the models whose VaR is not significantly worse than the best" * self.systemic
        )
        sentences = [
            f"Of these {len(self.names)} models, {self.best} did best: it has the lowest "
            f"{what}{among}."
        ]
        # On the table's dates, which are fewer than a pair's own if some model lacks any.
        alike = len({len(outcomes_of(self.result)[name].index) for name in self.names}) == 1
        close, rivals = [], [self.best] if alike else self.names
        for name in self.names:
            if name != self.best:
                test = self._compare(name, self.loss, rivals).loc[self.best]
                close += [name] * (test.get("zone", test["verdict"]) not in WINS)
        beaten = [name for name in self.names if name not in (self.best, *close)]
        if beaten:
            sentences.append(f"It is significantly better than {listed(beaten)}.")
        if close:
            sentences.append(f"It is not significantly better than {listed(close)}.")
        return sentences

    def _hits(self, row: pd.Series) -> list[str]:
        task = self.task
        expected = sum(task.var_levels) / len(task.var_levels)
        days = f"{self.period}s" if task.horizon == 1 else "periods"
        sentences = [
            f"In {row['rows']:,} forecasts the VaR of {self.subject} was exceeded on "
            f"{row['var_hit_rate']:.1%} of {days}, against {expected:.1%} expected."
        ]
        return sentences + self._covar_hits(row)

    def _covar_hits(self, row: pd.Series) -> list[str]:
        if self.loss != "covar" or pd.isna(row.get("covar_hit_rate")):
            return []
        days = int(row["distress_days"])
        return [
            f"Its CoVaR was exceeded on {round(days * row['covar_hit_rate'])} of the {days} "
            f"{self.period}s of distress, against {days * self.task.alpha:.1f} expected."
        ]
