"""The report of a portfolio: its risk, what drives it, the scenarios and its backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._core.table import date_name
from sk_covar._core.task import confidence
from sk_covar._evidence.record import outcomes_of
from sk_covar._utils.words import counted, listed
from sk_covar.plotting import draw_forecasts, draw_shares
from sk_covar.report._html import picture
from sk_covar.report._page import page
from sk_covar.report._provenance import provenance
from sk_covar.report._sections import Section
from sk_covar.report._tests import findings

_MODEL, _RIVAL = "PortfolioRisk", "historical simulation"
_MOST_BARS, _MOST_ROWS = 15, 50


def _days(horizon: int) -> str:
    return counted(horizon, "day")


@dataclass(frozen=True, eq=False)
class PortfolioView:
    """The rows of risk.csv and contributions.csv, and the rest of what the report tells."""

    risk: pd.DataFrame
    contributions: pd.DataFrame
    scenarios: Mapping[str, pd.Series]
    worst_days: pd.DataFrame
    worst_year: pd.DataFrame | None
    since: pd.Timestamp
    backtests: Sequence[Section]

    @cached_property
    def _first(self) -> Any:
        return next(self.risk.itertuples())

    def money(self, value: float, signed: bool = False) -> str:
        """Return an amount as people write it, with decimals only if the risk is small."""
        digits = max(3 - int(np.log10(max(self._first.VaR, 1e-9)) // 1), 0)
        text = format(round(value, digits) + 0.0, f"{'+' * signed},.{digits}f")
        return "-" if pd.isna(value) else text

    @property
    def question(self) -> str:
        """The first level and horizon, which the drivers are shown for."""
        return f"{confidence(self._first.alpha)}, {_days(self._first.horizon)}"

    @cached_property
    def parts(self) -> pd.DataFrame:
        """Their contributions by asset, the largest first, with each one's share of the ES."""
        own = self.contributions[: len(self.contributions) // len(self.risk)].set_index("asset")
        return own.assign(share=own["ES"] / own["ES"].sum()).sort_values("ES", ascending=False)

    @property
    def title(self) -> str:
        """The book and the date."""
        amounts = self.parts["position"]
        return (
            f"{counted(len(amounts), 'position')} at the close of "
            f"{date_name(self._first.as_of)}: {self.money(amounts.clip(lower=0).sum())} long and "
            f"{self.money(-amounts.clip(upper=0).sum())} short"
        )

    def risk_table(self) -> pd.DataFrame:
        """Return each level's and horizon's risk, as text."""
        rows = self.risk
        table = {
            "confidence": rows["alpha"].map(confidence),
            "horizon": rows["horizon"].map(_days),
        }
        table |= {name: rows[name].map(self.money) for name in ("VaR", "ES")}
        gross = self.parts["position"].abs().sum()
        table["ES / gross position"] = (rows["ES"] / gross).map("{:.1%}".format)
        if "ES_lower" in rows:
            bounds = rows[["ES_lower", "ES_upper"]].to_numpy()
            table["95% interval for ES"] = [
                "-" if pd.isna(pair[0]) else " to ".join(map(self.money, pair)) for pair in bounds
            ]
        return pd.DataFrame(table)

    def _largest(self, table: pd.DataFrame, by: str, most: int) -> pd.DataFrame:
        """Keep the rows that matter most either way; add up the others, and then all."""
        kept = table[by].abs().rank(ascending=False, method="first") <= most
        sums = {f"{(~kept).sum()} others": table[~kept].sum()} if not kept.all() else {}
        return pd.concat([table[kept], pd.DataFrame(sums | {"Total": table.sum()}).T])

    def drivers(self, most: int = _MOST_ROWS) -> pd.DataFrame:
        """Return the contributions, as text."""
        rows = self._largest(self.parts[["position", "VaR", "ES", "share"]], "ES", most)
        table = {name: rows[name].map(self.money) for name in ("position", "VaR", "ES")}
        shares = rows["share"].map(lambda share: f"{round(share, 3) + 0:.1%}")
        return pd.DataFrame({"asset": rows.index, **table, "share of the ES": shares})

    def scenario_table(self) -> pd.DataFrame:
        """Return each position's profit in each scenario, as text."""
        profits = pd.DataFrame(self.scenarios)
        profits = profits.sort_values(profits.columns[0])
        rows = self._largest(profits, profits.columns[0], _MOST_ROWS)
        return rows.map(partial(self.money, signed=True)).reset_index(names="asset")

    def scenario_rows(self) -> pd.DataFrame:
        """Return the rows of scenarios.csv."""
        rows = [(name, *item) for name, own in self.scenarios.items() for item in own.items()]
        return pd.DataFrame(rows, columns=["scenario", "asset", "profit"])

    def past_table(self) -> pd.DataFrame:
        """Return the worst days and the worst year, as text."""
        rows = pd.concat([self.worst_days, self.worst_year])
        periods = [
            date_name(a) if a == b else f"The worst year: {date_name(a)} to {date_name(b)}"
            for a, b in zip(rows["start"], rows["end"], strict=True)
        ]
        table = pd.DataFrame({"period": periods, "loss": list(map(self.money, rows["loss"]))})
        if rows["estimated"].any():
            table["not yet listed"] = list(map("{:.0%}".format, rows["estimated"]))
        return table

    def backtest_table(self, section: Section) -> pd.DataFrame:
        """Return both models' records, as text."""
        rows, outcomes = {}, outcomes_of(section.result)
        for name in (_MODEL, _RIVAL):
            outcome, row = outcomes[name], section.summary.loc[name]
            rows[name] = {
                "exceedances": f"{outcome.var_hits.sum():,}",
                "expected": f"{len(outcome.index) * outcome.task.alpha:,.1f}",
                "rate": f"{row['var_hit_rate']:.1%}",
                "mean VaR": self.money(outcome.get("VaR").mean()),
                "mean ES": self.money(outcome.get("ES").mean()),
                "FZ0 loss": f"{row['fz0_loss']:.3f}",
            }
        return pd.DataFrame(rows).T.reset_index(names="model")

    def backtest_verdict(self, section: Section) -> list[str]:
        """Return what a backtest found, a sentence each."""
        row, alpha = section.summary.loc[_MODEL], section.task.alpha
        outcome = section.table.set_index("model").loc[_MODEL, "verdict"]
        against = {"better": "significantly better than", "worse": "significantly worse than"}
        lines = [
            f"In a backtest on {row['rows']:,} past days, the {confidence(alpha)} VaR was "
            f"exceeded on {row['var_hit_rate']:.1%} of days, against {100 * alpha:g}% expected. "
            f"The forecasts were {against.get(outcome, 'not significantly different from')} those "
            f"of {_RIVAL}."
        ]
        if not section.can_be_judged:
            return [
                *lines,
                "Too few exceedances are expected for the calibration tests to be informative.",
            ]
        return [*lines, *findings("The model", row, alpha)]

    @property
    def verdict(self) -> list[str]:
        """The findings, a sentence or two each."""
        first, shares = self._first, self.parts["share"]
        period = "the next day" if first.horizon == 1 else f"the next {first.horizon} days"
        lines = [
            f"There is a {100 * first.alpha:g}% chance of losing more than "
            f"{self.money(first.VaR)} over {period}. That is the VaR. If it is exceeded, the "
            f"expected loss (the ES) is {self.money(first.ES)}."
        ]
        if len(shares) > 1:
            top = [f"{name} ({share:.0%})" for name, share in shares[shares > 0][:3].items()]
            hedge = f" The largest hedge is {shares.index[-1]} ({shares.iloc[-1]:.0%})."
            lines.append(
                f"The ES comes mainly from {listed(top)}." + hedge * bool(shares.iloc[-1] < -0.005)
            )
        for name, profits in self.scenarios.items():
            kind = "loss" if profits.sum() < 0 else "gain"
            lines.append(
                f"In the scenario {name}, the expected {kind} is {self.money(abs(profits.sum()))}."
            )
        lines += [
            f"Since {date_name(self.since)}, the worst day for these positions would have been "
            f"{date_name(day.start)}, with a loss of {self.money(day.loss)}."
            for day in self.worst_days[:1].itertuples()
        ]
        return lines + [self.backtest_verdict(section)[0] for section in self.backtests[:1]]


def _backtest_picture(section: Section) -> dict[str, str]:
    outcome, forecasts = outcomes_of(section.result)[_MODEL], section.result.forecasts
    rival = forecasts[_RIVAL]["VaR"]

    def draw(ax: Any) -> None:
        ax.plot(rival, color="#009E73", linewidth=0.9, label=f"VaR by {_RIVAL}")
        draw_forecasts(outcome, forecasts[_MODEL], "Forecasts", ax)

    caption = "Each dot is one day's loss. Black dots are losses that exceeded the model's VaR."
    return picture(draw, caption, 3.6)


def render_portfolio(view: PortfolioView, notes: Sequence[str], warnings: Sequence[str]) -> str:
    """Return the page."""
    levels = listed(list(map(confidence, view.risk["alpha"].unique())))
    models = f"{_MODEL} with its default settings, at {levels}"
    parts = view.parts
    shown = parts[parts["share"].abs().rank(ascending=False, method="first") <= _MOST_BARS]
    bars = partial(draw_shares, shown["position"] / parts["position"].abs().sum(), shown["share"])
    caption = (
        "Each position's share of the ES, beside its share of the gross position. A small position "
        "can carry a large share of the risk."
    )
    return page(
        "portfolio",
        provenance((section.result for section in view.backtests), {"Models": [models]}),
        view=view,
        bars=picture(bars, caption, 0.9 + 0.27 * len(shown)) if len(parts) > 1 else None,
        backtests=[(s, confidence(s.task.alpha), _backtest_picture(s)) for s in view.backtests],
        notes=notes,
        warnings=warnings,
    )
