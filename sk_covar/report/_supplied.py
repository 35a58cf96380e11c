"""The section of a report that judges forecasts made elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sk_covar._core.amounts import amount, told_apart
from sk_covar._core.outcome import Outcome
from sk_covar._evidence.verdict import DOUBT, FAIL, PASS, TOO_SHORT, Line, Verdict
from sk_covar._utils.words import counted, listed
from sk_covar.diagnostics import BASEL_DAYS, MANY_HITS, binomial_test, zones_of
from sk_covar.report._sections import DEFEATS, WINS, Section
from sk_covar.report._tests import TESTS, cell, chance, day_name, what_is_wrong


def faults(outcome: Outcome, verdict: Verdict, grade: str) -> list[str]:
    """Say what the tests of this grade point to."""
    way = "often" if outcome.var_hits[:, 0].mean() > outcome.task.var_levels[0] else "rarely"
    tests = [f"{test}_p" for test, line in verdict.lines.items() if line.grade == grade]
    return what_is_wrong(tests, way)


def graded(name: str, grade: str, lines: Sequence[Line], reasons: Sequence[str]) -> list[str]:
    """Return a verdict in words, with the ``reasons`` for any doubt or failure."""
    tests, failures = counted(len(lines), "test"), sum(line.grade == FAIL for line in lines)
    failed = f"{failures} of its {tests}" if len(lines) > 1 else "its only test"
    return {
        PASS: [f"{name} passes its {tests}."],
        TOO_SHORT: [
            f"{name} has too few forecasts to judge. A verdict needs 240 forecasts at 99%, 96 at "
            "97.5% or 48 at 95%."
        ],
        DOUBT: [
            f"{name} is in doubt, though no test rejects it.",
            f"There are signs that {'; and that '.join(reasons)}.",
        ],
        FAIL: [f"{name} fails {failed}.", f"What is wrong: {'; '.join(reasons)}."],
    }[grade]


def exception_rows(outcome: Outcome) -> pd.DataFrame:
    """Return the losses above the VaR by date, as text."""
    outcome = outcome.take(outcome.var_hits[:, 0])
    loss, var = outcome.var_losses[:, 0], outcome.get("VaR")[:, 0]
    figures = np.column_stack([loss, var, outcome.get("ES")])
    names = ["loss", "VaR", "ES"][: figures.shape[1]]
    table = pd.DataFrame(list(map(told_apart, figures)), columns=names)
    ratios = [f"{a / b:.2f}" if b > 0 else "-" for a, b in zip(loss, var, strict=True)]
    return pd.DataFrame({"date": list(map(day_name, outcome.index)), **table, "loss / VaR": ratios})


@dataclass(frozen=True, eq=False)
class Supplied(Section):
    """A section whose baseline was made elsewhere; any other models are its challengers."""

    judged: Verdict

    @property
    def subject(self) -> str:
        """The supplied forecasts."""
        return self.names[0]

    @property
    def introduction(self) -> str:
        """What was done, to be printed above the table."""
        return f"Validation of {self.span}. {self.design}".strip()

    @property
    def can_be_judged(self) -> bool:
        """Whether the record is long enough to pass."""
        return self.judged.grade != TOO_SHORT

    def _null(self, test: str, line: Line) -> str:
        """Name the distribution that a test's statistic is compared with."""
        null, level = TESTS[f"{test}_p"].null, self.task.var_levels[0]
        rows = BASEL_DAYS if test == "last_year" else len(self.outcome.apart()[0].index)
        if null == "binomial":
            return f"binomial({rows}, {100 * level:g}%)"
        if null == "limit" or ("limit" in null and rows * level > MANY_HITS):
            return "normal" if line.result.df is None else f"chi-squared({line.result.df})"
        return null.partition(",")[0]

    def tests(self) -> pd.DataFrame:
        """Return a line for each test, as text."""
        rows = [
            (
                *TESTS[f"{test}_p"][:2],
                self._null(test, line),
                format(
                    line.result.statistic, ",.0f" if "binomial" in TESTS[f"{test}_p"] else ",.2f"
                ),
                cell("p_value", line.result.p_value),
                cell("p_value", line.adjusted),
                line.grade,
            )
            for test, line in self.judged.lines.items()
        ]
        names = [
            "test",
            "reference",
            "distribution",
            "statistic",
            "p-value",
            "adjusted p",
            "result",
        ]
        return pd.DataFrame(rows, columns=names)

    def exceptions(self) -> pd.DataFrame:
        """Return the losses above the VaR by date, as text."""
        return exception_rows(self.outcome)

    def _findings(self) -> list[str]:
        grade, lines = self.judged.grade, list(self.judged.lines.values())
        sentences = graded(self.subject, grade, lines, faults(self.outcome, self.judged, grade))
        sentences += [*self.record(), *self._covar_hits(self.summary.loc[self.subject])]
        if self.can_be_judged:
            sentences += [*self._shared_dates(), *self._alarms(), *self._challengers()]
        return self._with_caveats(sentences)

    def record(self) -> list[str]:
        """Return the exceptions with their exact chance, and the Basel zone."""
        hits, level, horizon = (
            self.outcome.var_hits[:, 0],
            self.task.var_levels[0],
            self.task.horizon,
        )
        count = (
            f"The VaR averaged {amount(self.outcome.get('VaR')[:, 0].mean())}. "
            f"It was exceeded {counted(hits.sum(), 'time')} in "
            f"{counted(len(hits), 'forecast')} ({hits.mean():.1%}), against "
            f"{len(hits) * level:,.1f} expected."
        )
        if self.outcome.overlapping:
            return [
                count,
                f"The {horizon}-{self.period} profits overlap, so exceptions come in runs. The "
                f"forecasts are therefore split into {horizon} samples of "
                f"{len(hits) // horizon:,} periods that do not overlap. Each test is run on every "
                f"sample, and its smallest p-value is multiplied by {horizon} (the Bonferroni "
                "correction).",
            ]
        exact = binomial_test(hits, level).p_value if hits.any() else (1 - level) ** len(hits)
        so_many = f"{hits.sum():,} or more" if hits.any() else "none"
        count += f" If the VaR is correct, the chance of {so_many} is {chance(exact)}."
        if not self.can_be_judged:
            return [count]
        recent = hits[-BASEL_DAYS:]
        zone, whole = (zones_of(own.sum(), len(own), level, "amber") for own in (recent, hits))
        rule = (
            ""
            if (level, horizon) == (0.01, 1)
            else " (Basel sets zones only for a one-day 99% VaR; this one uses the same "
            "binomial probabilities)"
        )
        if len(recent) == len(hits):
            return [f"{count} This count is in the Basel {zone} zone{rule}."]
        return [
            count,
            f"Over the last {len(recent)} forecasts the VaR has "
            f"{counted(recent.sum(), 'exception')}, which is in the Basel {zone} zone{rule}."
            + f" Over all {len(hits):,} forecasts, the zone is {whole}."
            * bool(whole != zone),
        ]

    def _challengers(self) -> list[str]:
        if len(self.names) == 1:
            return []
        table = self._compare(self.subject, self.loss)[1:]
        outcome = table["zone" if self.systemic else "verdict"]
        better, worse = (list(table.index[outcome.isin(marks)]) for marks in (WINS, DEFEATS))
        sentences = ["No challenger is significantly better."]
        if better:
            sentences = [f"{self.subject} is significantly worse than {listed(better)}."]
        return sentences + [f"{self.subject} is significantly better than {listed(worse)}."] * bool(
            worse
        )
