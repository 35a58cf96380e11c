"""The report of a panel: who is systemic today, and how that has changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sk_covar._core.frequency import period_name
from sk_covar._core.table import date_name
from sk_covar._utils.words import counted, first_few, listed
from sk_covar.panel import ABSENT_ROWS, crisis_of, is_mostly_chance
from sk_covar.plotting import draw_firm, draw_heat_map, draw_total
from sk_covar.report._network import NetworkView
from sk_covar.report._page import embedded, page
from sk_covar.report._provenance import provenance

#: Firms are ranked by the first of these that the history has.
_RANKED_BY = ("SRISK", "MES", "DeltaCoVaR", "CoVaR", "LRMES")
_SHOWN = {"SRISK": "SRISK", "SRISK_share": "share", "LRMES": "LRMES", "MES": "MES"}
_SHOWN |= {"DeltaCoVaR": "DeltaCoVaR", "DeltaCoVaR_money": "DeltaCoVaR in money"}
_MOVERS, _MOST_NAMED, _CHARTS_A_FIGURE, _COLUMNS = 5, 5, 24, 4


def amount(value: float, signed: bool = False) -> str:
    """Return a figure with three digits, or whole if it has more."""
    if pd.isna(value):
        return "-"
    small = 0 < abs(value) < 0.1  # as returns in fractions are
    form = ",.0f" if abs(value) >= 100 else ".1f" if abs(value) >= 10 else ".2f"
    return format(value, "+" * signed + ("#.3g" if small else form))


def _whole(value: Any) -> str:
    return "-" if pd.isna(value) else f"{value:.0f}"


@dataclass(frozen=True, eq=False)
class PanelView:
    """A history, its last date with the ranks' intervals, and the arguments that made both."""

    history: pd.DataFrame
    today: pd.DataFrame
    level: float
    options: Mapping[str, Any]
    returns: pd.DataFrame

    @cached_property
    def unit(self) -> str:
        """The period of each return, such as a day."""
        return period_name(self.returns.index)

    @cached_property
    def measure(self) -> str:
        """What the firms are ranked by."""
        return next(m for m in _RANKED_BY if m in self.today and self.today[m].notna().any())

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """Today's rows by firm, the riskiest first."""
        by = [f"{self.measure}_rank", self.measure]
        return self.today.set_index("firm").sort_values(by, ascending=[True, False])

    @property
    def stale(self) -> pd.Series:
        """The date of each firm whose returns stop before today."""
        return self.ranked["as_of"][self.ranked["as_of"] < self.ranked["date"]]

    @cached_property
    def paths(self) -> pd.DataFrame:
        """That measure by date and firm: today's firms in order, and then those that left."""
        wide = self.history.pivot(index="date", columns="firm", values=self.measure)
        return wide[list(dict.fromkeys([*self.ranked.index, *wide]))]

    @cached_property
    def total(self) -> pd.Series:
        """The system's SRISK by date, or the mean firm's measure."""
        if self.measure == "SRISK":
            return self.history.groupby("date")["SRISK_total"].first().rename("Total SRISK")
        return self.paths.mean(axis=1).rename(f"Mean {self.measure}")

    @property
    def title(self) -> str:
        """The date and the measure."""
        date = date_name(self.paths.index[-1])
        return f"{counted(len(self.ranked), 'firm')} on {date}, by {self.measure}"

    def _bounds(self, measure: str) -> tuple[pd.Series, pd.Series]:
        return self.ranked[f"{measure}_rank_lower"], self.ranked[f"{measure}_rank_upper"]

    @property
    def verdict(self) -> list[str]:
        """The findings, a sentence each."""
        measure, total, top = (
            self.measure,
            self.total.dropna(),
            self.ranked[self.measure][self.ranked[f"{self.measure}_rank"].notna()][:3],
        )
        if top.empty:
            lines = ["No firm is ranked: the system, or every firm, lacks a return on this date."]
        elif measure != "SRISK":
            lines = [f"The highest {measure} is that of {', then '.join(top.index)}."]
        elif (short := top[top > 0]).empty:
            lines = [
                f"No {'ranked ' * (not self.stale.empty)}firm would lack capital in the crisis."
            ]
        else:
            lines = [
                f"{listed(list(short.index))} would lack the most capital in the crisis: "
                f"{short.sum() / total.iloc[-1]:.0%} of the total of {amount(total.iloc[-1])}."
            ]
        lines += [
            f"{firm} has no rank, because its figures are from {date_name(date)}."
            for firm, date in self.stale.items()
            if not top.empty
        ]
        if len(total) > 1:
            peak = f"Its peak was {amount(total.max())} on {date_name(total.idxmax())}."
            lines.append(
                f"{total.name} is {amount(total.iloc[-1])}, against {amount(total.iloc[-2])} on "
                f"{date_name(total.index[-2])}. "
                + ("That is its highest so far." if total.idxmax() == total.index[-1] else peak)
            )
        ranked = [m for m in _RANKED_BY[:3] if m in self.ranked and self._bounds(m)[0].count() > 1]
        unsure = [m for m in ranked if is_mostly_chance(*self._bounds(m))]
        if measure in ranked and measure not in unsure:
            lower, upper = self._bounds(measure)
            lines.append(
                f"The order by {measure} is more than chance: the typical firm's interval spans "
                f"{(upper - lower + 1).median():.0f} of the {lower.count()} ranks."
            )
        if unsure:
            lines.append(
                f"The order by {' or by '.join(unsure)} is mostly chance: the typical firm does "
                "not differ significantly from most of the others."
            )
        if (end := self.returns.index[-1]) > self.paths.index[-1] + pd.Timedelta(days=7):
            lines.append(f"The data run to {date_name(end)}, but no firm could be measured then.")
        return lines + self._absences()

    def _absences(self) -> list[str]:
        """Say which firms today's ranking lacks, and why."""
        absent = [firm for firm in self.options["firms"] if firm not in self.ranked.index]
        moved = self.returns.loc[: self.paths.index[-1], absent].abs() > 0
        gone = moved.loc[:, moved.any() & ~moved[-ABSENT_ROWS:].any()]
        lasts = sorted(((own[own].index[-1], firm) for firm, own in gone.items()), reverse=True)
        reasons = {
            "have stopped trading": [f"{firm} (on {date_name(last)})" for last, firm in lasts],
            f"lack the {self.options['min_rows']:,} returns that --min-rows asks for": [
                firm for firm in absent if firm not in gone
            ],
        }
        return [
            f"The ranking leaves out firms that {reason}: {first_few(firms, _MOST_NAMED)}."
            for reason, firms in reasons.items()
            if firms
        ]

    @property
    def key(self) -> list[str]:
        """What the columns of the ranking mean, a line each."""
        lines = [f"rank could be: a {100 * self.level:g}% interval for the firm's true rank."]
        if "LRMES" in self.today:
            periods, fall = crisis_of(self.options["crisis"], self.unit)
            lines.append(
                f"LRMES: the firm's expected loss of value if the system falls by {100 * fall:g}% "
                f"in {counted(periods, self.unit)}."
            )
        lines += ["SRISK: the capital that it would then lack, in the unit of the accounts."] * (
            "SRISK" in self.today
        )
        if daily := [name for name in ("MES", "DeltaCoVaR") if name in self.today]:
            lines.append(f"{', '.join(daily)}: for the next {self.unit}, in the returns' unit.")
        return lines

    def ranking(self) -> pd.DataFrame:
        """Return today's ranking as text."""
        rows, (lower, upper) = self.ranked, self._bounds(self.measure)
        ranges = [
            _whole(a) + f" to {_whole(b)}" * (_whole(a) != _whole(b))
            for a, b in zip(lower, upper, strict=True)
        ]
        table = {
            "firm": rows.index,
            "rank": [_whole(rank) for rank in rows[f"{self.measure}_rank"]],
        }
        table["rank could be"] = ranges
        for name in (name for name in dict.fromkeys([self.measure, *_SHOWN]) if name in rows):
            percent = name in ("SRISK_share", "LRMES")
            table[_SHOWN.get(name, name)] = [
                f"{value:.0%}" if percent and pd.notna(value) else amount(value)
                for value in rows[name]
            ]
        if not self.stale.empty:
            table["as of"] = list(map(date_name, rows["as_of"]))
        return pd.DataFrame(table)

    def movers(self) -> pd.DataFrame:
        """Return the firms whose measure changed most since the date before, as text."""
        before, now = self.paths.iloc[-2], self.paths.iloc[-1]
        change = (now - before).dropna().sort_values(ascending=False)
        firms = change[change > 0].index[:_MOVERS].append(change[change < 0].index[-_MOVERS:])
        by_date = self.history.pivot(index="date", columns="firm", values=f"{self.measure}_rank")
        ranks = [by_date.iloc[row][firms] for row in (-2, -1)]
        table = {"firm": firms, "before": before[firms].map(amount), "now": now[firms].map(amount)}
        table["change"] = change[firms].map(lambda value: amount(value, signed=True))
        return pd.DataFrame(
            table | {"rank before": ranks[0].map(_whole), "rank now": ranks[1].map(_whole)}
        )

    def comings_and_goings(self) -> str:
        """Say who entered and who left since the date before."""
        before, now = self.paths.iloc[-2].notna(), self.paths.iloc[-1].notna()
        groups = {"Entered": now & ~before, "Left": before & ~now}
        return " ".join(
            f"{word}: {listed(list(g.index[g]))}." for word, g in groups.items() if g.any()
        )


def _figure(height: float) -> Figure:
    return Figure((9, height), layout="constrained")


def _pictures(view: PanelView) -> dict[str, Any]:
    paths, total, heat = view.paths, _figure(2.8), _figure(1 + 0.17 * view.paths.shape[1])
    draw_total(view.total, total.subplots())
    if view.measure == "SRISK":
        shares = 100 * paths.clip(lower=0).div(view.total.where(view.total > 0, 1), axis=0)
        draw_heat_map(shares, "Share of the total SRISK, %", heat.subplots())
    else:
        draw_heat_map(paths, view.measure, heat.subplots())
    charts = []
    for first in range(0, paths.shape[1], _CHARTS_A_FIGURE):
        own = paths.iloc[:, first : first + _CHARTS_A_FIGURE]
        n_rows = -(-own.shape[1] // _COLUMNS)
        figure = _figure(1.35 * n_rows)
        for k, (_, path) in enumerate(own.items(), 1):
            draw_firm(path, figure.add_subplot(n_rows, _COLUMNS, k))
        charts.append(embedded(figure))
    return {"total": embedded(total), "heat": embedded(heat), "charts": charts}


def render_panel(
    view: PanelView | None,
    network: NetworkView | None,
    notes: Sequence[str],
    warnings: Sequence[str],
) -> str:
    """Return the page of a ranking, of a network, or of both."""
    return page(
        "panel",
        provenance(),
        view=view,
        network=network,
        pictures=_pictures(view) if view and len(view.paths) > 1 else None,
        crisis=view and "LRMES" in view.today and crisis_of(view.options["crisis"], view.unit),
        notes=notes,
        warnings=warnings,
    )
