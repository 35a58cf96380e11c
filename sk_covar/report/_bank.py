"""The report of a bank's desks: one table across them, and then each desk's detail."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sk_covar._core.amounts import told_apart
from sk_covar._core.desk_plan import Plan
from sk_covar._core.table import date_name
from sk_covar._core.task import confidence
from sk_covar._evidence.desks import ZONE_GRADES, Desk, count_name, desk_table
from sk_covar._evidence.verdict import (
    CALIBRATION_SIZE,
    DOUBT,
    DOUBT_SIZE,
    FAIL,
    PASS,
    TOO_SHORT,
    holm,
)
from sk_covar._utils.warn import collecting
from sk_covar._utils.words import counted, listed
from sk_covar.diagnostics import BASEL_DAYS, MULTIPLIERS
from sk_covar.plotting import draw_desk, n_panels
from sk_covar.report._grouping import sections
from sk_covar.report._html import MAX_ILLUSTRATED, legend, view_of
from sk_covar.report._page import embedded, page
from sk_covar.report._provenance import provenance
from sk_covar.report._sections import Section
from sk_covar.report._standing import bank_standing, desk_standing
from sk_covar.report._supplied import faults, graded
from sk_covar.report._tests import cell, day_name

_MOST_NAMED = 10


def _named(desks: Sequence[Desk]) -> str:
    names = [desk.name for desk in desks]
    return listed(
        names[:_MOST_NAMED] + [f"{len(names) - _MOST_NAMED} more"] * bool(names[_MOST_NAMED:])
    )


@dataclass(frozen=True, eq=False)
class BankView:
    """The desks with the worst first, and what they were tested by."""

    desks: Sequence[Desk]
    plan: Plan

    @property
    def is_single(self) -> bool:
        """Whether there is one series, without a desk's name."""
        return not self.desks[0].name

    @property
    def unit(self) -> str:
        """What the rows of a record are."""
        horizons = (check.outcome.task.horizon for desk in self.desks for check in desk.checks)
        return "days" if max(horizons) == 1 else "forecasts"

    @property
    def bank(self) -> Desk | None:
        """The desk that stands for the whole bank."""
        return next((desk for desk in self.desks if desk.is_bank), None)

    @cached_property
    def sections(self) -> dict[Desk, list[Section]]:
        """Each desk's sections: one for each VaR and profit, with any challengers."""
        with collecting():  # these warnings were given when the desks were tested
            return {
                desk: [
                    sections(check.result, check.design, check.forecast.var, verdict)[0]
                    for check, verdict in zip(desk.checks, desk.verdicts, strict=True)
                ]
                for desk in self.desks
            }

    def overview(self) -> pd.DataFrame:
        """Return the table across the desks, as text."""
        rows = desk_table(self.desks)
        names = {
            count_name(alpha): f"exceptions at {confidence(alpha)}" for alpha in self.plan.levels
        }
        names |= {"zone": "zone at 99%"}
        names |= {"missing": "days missing"} if rows["missing"].any() else {}
        names |= {"spearman": "Spearman", "ks": "KS distance", "pla_zone": "attribution"}
        names |= {"eligible": "eligible", "verdict": "statistical tests", "p_value": "p-value"}
        names |= {"days": self.unit} if (rows["days"] != BASEL_DAYS).any() else {}
        names |= {"end": "up to"} if rows["end"].nunique() > 1 else {}
        formats: dict[str, Any] = {"spearman": "{:.3f}".format, "ks": "{:.3f}".format}
        formats |= {"eligible": {True: "yes", False: "no"}.get, "p_value": lambda p: cell("_p", p)}
        table = {
            label: ["-" if pd.isna(v) else formats.get(name, date_name)(v) for v in rows[name]]
            for name, label in names.items()
            if name in rows and rows[name].notna().any()
        }
        return pd.DataFrame({"desk": [desk.name or "all" for desk in self.desks], **table})

    def _eligibility(self) -> list[str]:
        desks = [desk for desk in self.desks if not desk.is_bank]
        out, unknown = ([d for d in desks if d.basel_grade == g] for g in (FAIL, TOO_SHORT))
        amber = [desk for desk in desks if desk.basel_grade == DOUBT]
        sentences = [
            f"Under the Basel rules, {len(desks) - len(out) - len(unknown)} of "
            f"{counted(len(desks), 'desk')} may use an internal model"
            + ", subject to the P&L attribution test" * (self.plan.rtpl is None)
            + "."
        ]
        sentences += [f"Not eligible: {_named(out)}."] * bool(out)
        sentences += [f"Amber in the attribution test: {_named(amber)}."] * bool(amber)
        sentences += [f"Undecided, because there is not enough data: {_named(unknown)}."] * bool(
            unknown
        )
        ends = {desk: desk.today.name for desk in desks if len(desk.history)}
        closed = [desk for desk, end in ends.items() if end < max(ends.values())]
        sentences += [
            f"Judged at an earlier date, because their data end sooner: {_named(closed)}."
        ] * bool(closed)
        return [" ".join(sentences)] * bool(desks)

    def _statistics(self) -> list[str]:
        by_grade = {
            g: [d for d in self.desks if d.grade == g] for g in (FAIL, DOUBT, PASS, TOO_SHORT)
        }
        tested = [desk for desk in self.desks if desk.checks]
        sentences = [
            f"{len(by_grade[PASS])} of {counted(len(self.desks), 'desk')} "
            f"{'passes' if len(by_grade[PASS]) == 1 else 'pass'} the statistical tests."
        ]
        words = {FAIL: "Failed", DOUBT: "In doubt", TOO_SHORT: "Too short to judge"}
        sentences += [f"{words[g]}: {_named(by_grade[g])}." for g in words if by_grade[g]]
        sentences += [
            f"These tests use all of a desk's days, not only the last {BASEL_DAYS}, and do not "
            "affect its eligibility."
        ] * self.plan.frtb
        sentences.append(
            f"A correct model fails with a probability of at most {CALIBRATION_SIZE:.0%}. So "
            f"among {counted(len(tested), 'correct model')}, the expected number of failures is "
            f"at most {CALIBRATION_SIZE * len(tested):.3g}."
        )
        sentences += [
            f"A desk is in doubt if its p-value is at most {DOUBT_SIZE:.0%}, or if its last year "
            "at 99% is outside the green zone. That happens to up to a fifth of correct models."
        ] * bool(by_grade[DOUBT])
        if by_grade[FAIL] and len(tested) > 1:
            adjusted = holm([desk.p_value for desk in tested])
            sure = [d for d, p in zip(tested, adjusted, strict=True) if p <= CALIBRATION_SIZE]
            sentences.append(
                "Failures that remain significant after adjusting for the number of desks: "
                f"{_named(sure)}."
                if sure
                else "No failure remains significant after adjusting for the number of desks."
            )
        return [" ".join(sentences)]

    @property
    def verdict(self) -> list[str]:
        """The findings across the desks, a paragraph each."""
        if not self.plan.frtb:
            return self._statistics()
        bank = bank_standing(self.bank)
        return [*self._eligibility(), " ".join(bank[:2]), *self._statistics()]

    def findings(self, desk: Desk) -> list[tuple[str, list[str]]]:
        """Return a desk's verdicts, each with its grade: the Basel ones, then the statistical."""
        if not desk.checks:
            return [(TOO_SHORT, [f"{desk.name} could not be tested."])]
        found = []
        if self.plan.frtb and not (desk.is_bank and desk.name):
            found.append((desk.basel_grade, desk_standing(desk, self.plan)))
        if self.plan.frtb and desk.is_bank:
            grade = ZONE_GRADES.get(desk.today.get("zone", ""), TOO_SHORT)
            found.append((grade, bank_standing(desk)))
        if self.is_single and len(desk.checks) == 1:
            return found  # its one section gives the statistical verdict
        places: dict[str, list[str]] = {}
        for check, verdict in zip(desk.checks, desk.verdicts, strict=True):
            for fault in faults(check.outcome, verdict, desk.grade):
                places.setdefault(fault, []).append(f"{check.forecast.var} on {check.target}")
        reasons = [
            fault + f" ({', '.join(own)})" * (len(own) < len(desk.checks))
            for fault, own in places.items()
        ]
        lines = [line for verdict in desk.verdicts for line in verdict.lines.values()]
        return [*found, (desk.grade, graded(desk.name or "The desk", desk.grade, lines, reasons))]

    def last_exceptions(self, desk: Desk) -> pd.DataFrame:
        """Return the days of the last year on which a loss exceeded any VaR, as text."""
        losses, limits, over = {}, {}, dict[Any, set[float]]()
        for check in desk.checks:
            year = check.outcome.take(slice(-BASEL_DAYS, None))
            losses[f"loss, {check.target}"] = pd.Series(year.var_losses[:, 0], year.index)
            limits[check.forecast.var] = pd.Series(year.get("VaR")[:, 0], year.index)
            for date in year.index[year.var_hits[:, 0]]:
                over.setdefault(date, set()).add(check.forecast.alpha)
        rows = pd.DataFrame(losses | limits).loc[dates := sorted(over)]
        table = pd.DataFrame(list(map(told_apart, rows.to_numpy())), columns=rows.columns)
        levels = [", ".join(map(confidence, sorted(over[date]))) for date in dates]
        return pd.DataFrame({"date": list(map(day_name, dates)), **table, "exceeds": levels})

    def settings(self) -> dict[str, list[str]]:
        """Return what was tested, for the provenance."""
        plan = self.plan
        lines = [
            ", ".join(f"{role} {name!r}" for role, name in forecast.columns.items())
            + f" at {confidence(forecast.alpha)}, against {listed(plan.targets)}"
            for forecast in plan.forecasts
        ]
        lines += [
            f"P&L attribution test of {plan.rtpl} (risk-theoretical) against {plan.hpl} "
            "(hypothetical)"
        ] * bool(plan.rtpl)
        return {"Forecasts tested": lines}


def _picture(desk: Desk, plan: Plan) -> dict[str, str]:
    """Draw with fixed margins: to fit them would take longer than all of a desk's tests."""
    count = n_panels(desk)
    height = 1.4 + 1.2 * count
    margins = {"left": 0.135, "right": 0.91, "top": 1 - 0.3 / height, "bottom": 0.45 / height}
    grid = margins | {"hspace": 0.3, "height_ratios": [2, 1.2, 1, 1][:count]}
    figure = Figure((9, height), dpi=110)
    draw_desk(
        desk,
        plan.levels,
        figure.subplots(count, squeeze=False, gridspec_kw=grid)[:, 0],
    )
    caption = "The losses and the VaR."
    caption += (
        f" In the lower panels, each point covers the {BASEL_DAYS} forecasts up to that date."
        * (count > 1)
    )
    return {"source": embedded(figure, small=True), "caption": caption}


def render_bank(
    view: BankView,
    notes: Sequence[str],
    warnings: Sequence[str] | None,
    files: Mapping[str, str] | None = None,
) -> str:
    """Return the page; without ``warnings``, it gives those that the desks drew."""
    every = [section for own in view.sections.values() for section in own]
    if warnings is None:
        warnings = [f"{d.name}: " * bool(d.name) + text for d in view.desks for text in d.remarks]
    desks = [
        {
            "desk": desk,
            "picture": _picture(desk, view.plan)
            if desk.checks and (view.plan.frtb or not view.is_single)
            else None,
            "views": [
                view_of(section, view.is_single and k < MAX_ILLUSTRATED)
                for k, section in enumerate(view.sections[desk])
            ],
        }
        for desk in view.desks
    ]
    return page(
        "bank",
        provenance((section.result for section in every), view.settings(), files),
        view=view,
        desks=desks,
        multipliers=MULTIPLIERS,
        notes=notes,
        warnings=warnings,
        **legend(every),
    )
