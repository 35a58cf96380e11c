"""Every firm's systemic risk on every date of a schedule."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from sk_covar._core.columns import Columns
from sk_covar._core.frequency import period_name
from sk_covar._core.halts import halted_rows, warn_of_stops
from sk_covar._core.table import date_name
from sk_covar._core.units import Units
from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.blocks import blocks
from sk_covar._utils.checks import check_choice, check_count, check_level
from sk_covar._utils.parallel import progress_bar, spread
from sk_covar._utils.points import Point, tallied
from sk_covar._utils.typing import Column, Table
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.base import RiskEstimator, View
from sk_covar.exceptions import DataWarning, WindowWarning
from sk_covar.panel._books import (
    book,
    by_day,
    daily_values,
    known_on,
    warn_of_jumps,
    warn_of_units,
    weighted_system,
)
from sk_covar.panel._day import MEASURES, Found, Plan, run_day
from sk_covar.panel._schedule import last_rows
from sk_covar.panel._table import rows_of
from sk_covar.systemic import DCCGARCH, CoVaREVT, FilteredModel
from sk_covar.univariate import GARCH

#: The system's fall: Brownlees and Engle's (2017), and that of NYU's V-Lab.
_CRISES = {"month": 0.1, "six-months": 0.4}
_CRISIS_PERIODS = {
    "month": {"day": 22, "week": 4, "month": 1},
    "six-months": {"day": 126, "week": 26, "month": 6, "quarter": 2},
}
#: The refits behind intervals take time and memory, so the firms are then spread over tasks too.
_FIRMS_A_TASK = 12
#: What ``measure_of`` gives for a warning about the intervals of ranks.
OF_RANKS = "rank"


def crisis_of(crisis: Any, unit: str) -> tuple[int, float]:
    """Return the fall's length, in periods of the data's ``unit``, and its size."""
    if isinstance(crisis, str) or np.shape(crisis) != (2,):
        check_choice(crisis, "crisis, unless it is (periods, fall),", _CRISES)
        if unit not in _CRISIS_PERIODS[crisis]:
            cause = "have no regular frequency" if unit == "period" else f"are for whole {unit}s"
            raise ValueError(
                f"The returns {cause}, so the crisis {crisis!r} has no length in their periods. "
                "Give the periods and the fall, as in crisis=(2,0.3) (--crisis 2,0.3)."
            )
        return _CRISIS_PERIODS[crisis][unit], _CRISES[crisis]
    return check_horizon(crisis[0], "The crisis's length"), check_level(
        crisis[1], "The crisis's fall"
    )


def _models(given: Mapping[str, Any], volatility: Any = None) -> dict[str, Any]:
    defaults = {
        "mes": CoVaREVT(measure="MES", volatility=volatility),
        "covar": CoVaREVT(volatility=volatility),
        "long_run": DCCGARCH(volatility=volatility or GARCH(variance="gjr")),
    }
    models = {role: defaults[role] if m is None else m for role, m in given.items() if m != "drop"}
    for role, model in models.items():
        if not isinstance(
            model, FilteredModel if role == "long_run" else RiskEstimator
        ) or not hasattr(model, "condition"):
            kinds = (
                "DCCGARCH, CoVaREVT, GARCHCoVaR or MESEVT"
                if role == "long_run"
                else "a systemic model"
            )
            raise TypeError(f"{role} must be {kinds}, None or 'drop'; not {model!r}.")
    if not models:
        raise ValueError("mes, covar and long_run are all dropped; keep one.")
    return {role: clone(model) for role, model in models.items()}


def _measures(plan: Plan, labels: Sequence[str]) -> list[str]:
    """Refuse bad parameters before any date is run, and return the measures that will come."""
    measures = []
    for role, model in plan.models.items():
        offered = (*View(plan.model(role, plan.firms[0])).plan(labels)[1].measures, "LRMES")
        if MEASURES[role][0] not in offered:
            raise ValueError(
                f"{role}={model!r} gives no {MEASURES[role][0]}. Set its measure, or choose "
                "another."
            )
        measures += [name for name in MEASURES[role] if name in offered]
    return measures


def _run(
    returns: pd.DataFrame,
    plan: Plan,
    ends: Sequence[int],
    window: int,
    n_jobs: int | None,
    progress: bool | None,
) -> dict[pd.Timestamp, dict[str, Found]]:
    """Measure the firms on each date that has any."""
    size = len(plan.firms) if plan.level is None else _FIRMS_A_TASK
    pieces = [(end, plan.firms[rows]) for end in ends for rows in blocks(len(plan.firms), size)]
    tasks = ((returns[max(end + 1 - window, 0) : end + 1], plan, firms) for end, firms in pieces)
    unit, days = "date" if plan.level is None else "group", dict[pd.Timestamp, dict[str, Found]]()
    results = progress_bar(progress, len(pieces), unit, spread(run_day, tasks, n_jobs))
    for (end, _), found in zip(pieces, results, strict=True):
        if found:
            days.setdefault(returns.index[end], {}).update(found)
    return days


def _warn_by_kind(caught: Mapping[str, Sequence[Warning]], measure: str | None) -> None:
    """Make each point once, with its first place and its count."""
    for first, count in tallied(caught.values()):
        topic = Point.of(first).topic
        place = next(p for p, own in caught.items() if topic in {Point.of(w).topic for w in own})
        others = f" (and {count - 1} more of the {len(caught)} firm-dates)" * (count > 1)
        warn(f"{place}{others}: {first}", type(first), measure, topic)


def _report(days: Mapping[pd.Timestamp, Mapping[str, Found]]) -> list[str]:
    """Give the warnings of all the rows, and return the failures."""
    cells = [
        (f"{firm} on {date:%Y-%m-%d}", found)
        for date, day in days.items()
        for firm, found in day.items()
    ]
    _warn_by_kind({place: found.warnings for place, found in cells}, None)
    _warn_by_kind({place: found.rank_warnings for place, found in cells}, OF_RANKS)
    failures = [
        f"{place}, {role}: {cause}" for place, f in cells for role, cause in f.failures.items()
    ]
    if not any(found.values for _, found in cells):
        raise ValueError(f"No firm could be measured. The first was {failures[0]}")
    if failures:
        warn(
            f"{counted(len(failures), 'fit')} failed. The missing measures are blank, and are "
            f"left out of ranks and totals. The first failure was {failures[0]} In Python, "
            "attrs['failures'] lists all.",
            WindowWarning,
        )
    return failures


def _warn_of_gaps(history: pd.DataFrame, books: Mapping[str, pd.DataFrame]) -> None:
    """Warn of the rows that are not measured in money for want of a figure."""
    for name, amounts in books.items():
        lacking = history[history[name].isna() & history["firm"].isin(amounts.columns)]
        if len(lacking):
            date, firm = lacking.iloc[0][["date", "firm"]]
            warn(
                f"No {name} of the last 400 days is known for {counted(len(lacking), 'row')}, "
                f"first {firm} on {date:%Y-%m-%d}. The figures in money are blank there, and are "
                "left out of the totals."
                + " A debt figure is used only after a delay, which lag (--lag) sets."
                * (name == "debt"),
                DataWarning,
            )


def _warn_of_stale_rows(history: pd.DataFrame, system: pd.Series) -> None:
    """Warn if the system stops early, and of any earlier rows that have no rank."""
    last = min(system.dropna().index[-1], system.index[-1 - halted_rows(system.to_numpy())])
    if last < system.index[-1]:
        warn_of_stops({str(system.name): date_name(last)}, "no firm has a later rank")
    if len(stale := history[(history["as_of"] < history["date"]) & (history["date"] <= last)]):
        date, firm, as_of = stale.iloc[-1][["date", "firm", "as_of"]]
        others = f" The column as_of shows {counted(len(stale) - 1, 'more such case')}."
        warn(
            f"{firm} has no rank on {date:%Y-%m-%d}, because its returns or the system's stop on "
            f"{as_of:%Y-%m-%d}.{others * (len(stale) > 1)} Check for a halt or a local holiday, "
            "and that the system's returns are up to date.",
            DataWarning,
        )


def risk_history(
    X: Table,
    *,
    system: Column | None = None,
    firms: Sequence[Column] | None = None,
    market_values: Table | None = None,
    debt: Table | None = None,
    lag: int = 60,
    schedule: Any = "ME",
    window: int | None = 3000,
    min_rows: int = 1000,
    crisis: str | tuple[int, float] = "month",
    capital_ratio: float = 0.08,
    mes: Any = None,
    covar: Any = None,
    long_run: Any = None,
    volatility: Any = None,
    level: float | None = None,
    percent: bool | None = None,
    log: bool = True,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    r"""Measure and rank every firm's systemic risk on each date, from what was known on that date.

    The models are fitted again for each firm and date. They give these measures:

    - ``MES`` is the firm's expected loss on the next day, if the system is in distress.
    - ``CoVaR`` is the system's VaR on the next day, if the firm is in distress. ``DeltaCoVaR`` is
      the part of it that the firm's distress adds.
    - ``DeltaCoVaR_money`` is the DeltaCoVaR, as a fraction, times the firm's market value.
    - ``LRMES`` is the share of its market value that the firm is expected to lose in a crisis.
    - ``SRISK`` is the capital that the firm would then lack (Brownlees and Engle 2017). With debt
      :math:`D`, market value :math:`W` and capital ratio :math:`k`,

    .. math:: \mathrm{SRISK} = k D - (1 - k) \, W \, (1 - \mathrm{LRMES})

    Parameters
    ----------
    X : DataFrame of shape (n_rows, n_columns)
        Daily returns by date, with NaN where a firm has none. A day on which nothing moves is
        treated as a holiday, and is left out.
    system : str or int, optional
        The system's column; by default the firms' mean, weighted by their market values.
    firms : list, optional
        The firms' columns; by default all the others. Any other columns can be covariates.
    market_values, debt : DataFrame, optional
        A row per date and a column per firm, both in the same unit, at any frequency. Between its
        dates, a market value is updated with the firm's returns. A figure expires after 400 days.
    lag : int, default=60
        The publication lag: a debt figure is used from this many calendar days after its date.
    schedule : str, int, list of dates or None, default="ME"
        When to measure: a pandas frequency, a step in days, or dates.
        The last date is always added.
    window : int or None, default=3000
        The number of days that each fit uses, at most; None uses all.
    min_rows : int, default=1000
        A firm is measured once it has this many returns in the window. It is dropped after 5 days
        without a return, or 20 returns of zero.
    crisis : {"month", "six-months"} or (int, float), default="month"
        The system falls by 10% in 22 days (Brownlees and Engle 2017), or by 40% in 126 days (NYU's
        V-Lab). For another crisis, give the periods and the fall, as in ``(22, 0.1)``. With
        weekly or monthly returns, the named crises last as many weeks or months as they should.
    capital_ratio : float, default=0.08
        The prudential capital ratio :math:`k`.
    mes, covar, long_run : estimator or "drop", optional
        The models, whose ``condition`` and ``target`` are set here. By default they are
        ``CoVaREVT(measure="MES")``, ``CoVaREVT()`` and a ``DCCGARCH`` with GJR volatilities.
        ``long_run`` may be any systemic model that has a ``volatility`` parameter.
    volatility : estimator, optional
        The volatility model of those defaults, in place of GJR, such as ``PooledHAR()``.
    level : float, optional
        Add an interval for each rank at this confidence level. For the LRMES and SRISK that takes
        99 more fits of each firm, so it is best used with ``schedule=None``.
    percent : bool, optional
        Whether the returns are in percent or fractions. By default they are read as percent. If
        they are clearly too small for that, they are read as fractions, with a warning.
    log : bool, default=True
        Whether they are log-returns. Simple ones, such as CRSP's, are turned into log-returns.
    n_jobs : int, optional
        The number of parallel workers; -1 uses every core. The results do not depend on it.
    progress : bool, optional
        Show a progress bar; by default only on a terminal.

    Returns
    -------
    DataFrame
        A row per ``date`` (the last trading day used) and ``firm``: the measures, the
        ``market_value`` and ``debt`` used, and each ``<measure>_rank``, from 1 for the riskiest. A
        measure in money also has ``<measure>_total``, the sum of its positive values, and
        ``<measure>_share``. With ``level``, each rank has a ``_lower`` and an ``_upper`` bound.
        A fit that fails leaves its measures blank,
        with a warning, and is listed in ``attrs["failures"]``.
        ``as_of`` is the date of the last return behind a row. If that is before ``date``, as for a
        halted firm or system, the row has no rank, and there is a warning.

    Examples
    --------
    >>> from sk_covar.datasets import load_us_stocks
    >>> X = load_us_stocks().loc[:"2008", ["SP500", "BAC", "JPM", "KO"]]
    >>> history = risk_history(X, system="SP500", schedule=["2006-12-31"])
    >>> history.pivot(index="date", columns="firm", values="MES_rank")["KO"].tolist()
    [3, 3]
    """
    returns = by_day(X, "X")
    models = _models({"mes": mes, "covar": covar, "long_run": long_run}, volatility)
    labels, k = list(returns), check_level(capital_ratio, "capital_ratio")
    given = {
        "system": [] if system is None else [system],
        "firms": [] if firms is None else list(firms),
    }
    columns = Columns.find(labels, {}, {role: own for role, own in given.items() if own})
    names = list(columns.names("firms") or [n for n in labels if n not in columns.names("system")])
    if not names:
        raise ValueError("X has no firm's returns besides the system's.")
    if market_values is None and (system is None or debt is not None):
        raise ValueError(
            "Name the system's column, or give market values to weigh the firms by."
            if debt is None
            else "SRISK needs market values beside the debt; give both."
        )
    check_count(min_rows, "min_rows", 50)
    window = len(returns) + min_rows if window is None else check_count(window, "window", min_rows)
    returns = returns.where(np.isfinite(returns))
    dates = returns[[*columns.names("system"), *names]].dropna(how="all").index
    returns = returns[returns[[*columns.names("system"), *names]].fillna(0).any(axis=1)]
    if returns.empty:
        raise ValueError("X has no day on which any firm moves. Check that it holds returns.")
    series = [*columns.names("system"), *names]
    units = Units.of(returns[names].dropna(how="all")[:min_rows].to_numpy(), percent, log)
    if not log:
        returns[series] = units.as_logs(units.simple(returns[series].to_numpy()))
    unit, books = units.scale, {}

    if market_values is not None:
        values = book(market_values, "market_values", names, returns.index[-1])
        recent = values.where(values > 0).loc[returns.index[0] :]
        warn_of_jumps(recent, "market value", unit * returns[names])
        books["market_value"] = daily_values(values, unit * returns[names])
    if debt is not None:
        owed = book(debt, "debt", names, returns.index[-1])
        warn_of_jumps(owed, "debt")
        warn_of_units(books["market_value"], known_on(owed, returns.index, pd.Timedelta(0)))
        books["debt"] = known_on(owed, returns.index, pd.Timedelta(days=check_count(lag, "lag", 0)))
    own = (
        columns.names("system")[0]
        if system is not None
        else "system" + "_" * max(map(len, labels)) * ("system" in labels)
    )
    if system is None:
        returns = returns.assign(
            **{own: weighted_system(returns[names], books["market_value"], Units(units.percent))}
        )

    plan = Plan(
        own,
        names,
        models,
        min_rows,
        crisis_of(crisis, period_name(returns.index) if "long_run" in models else "day"),
        unit,
        level if level is None else check_level(level),
    )
    measures = _measures(plan, list(returns))
    ends = [end for end in last_rows(returns.index, schedule) if end + 1 >= min_rows]
    days = _run(returns, plan, ends, window, n_jobs, progress)
    if not days:
        raise ValueError(
            f"No firm has the {min_rows:,} returns that it needs beside the system's. The data "
            f"cover {len(returns):,} {period_name(returns.index)}s. Use more data, or lower "
            "min_rows (--min-rows)."
        )
    failures = _report(days)
    tables = {
        date: rows_of(
            day, measures, {n: b.loc[date] for n, b in books.items()}, k, unit, plan.level, date
        )
        for date, day in days.items()
    }
    history = pd.concat(tables, names=["date"]).reset_index("date").reset_index(drop=True)
    history = history.astype(dict.fromkeys(history.filter(like="_rank"), "Int64"))
    _warn_of_gaps(history, books)
    # The days on which nothing moved are no holidays if they end the data, and are many.
    dates = returns.index.append(dates[dates > returns.index[-1]])
    _warn_of_stale_rows(history, returns[own].reindex(dates, fill_value=0))
    history.attrs["failures"] = failures
    return history
