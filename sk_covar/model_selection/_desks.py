"""Testing each desk's forecasts against its profits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np
import pandas as pd

from sk_covar._core.dates import holes
from sk_covar._core.desk_plan import Forecast, Plan, bank_among
from sk_covar._core.table import date_name
from sk_covar._core.task import confidence
from sk_covar._evidence.calibration import has_a_year
from sk_covar._evidence.desks import Check, Desk, basel_history, plain_history, worst_first
from sk_covar._evidence.verdict import judge
from sk_covar._utils.points import about, merged
from sk_covar._utils.warn import collecting, warn, warn_once_each
from sk_covar._utils.words import counted
from sk_covar.diagnostics import BASEL_DAYS
from sk_covar.exceptions import DataWarning, ThinTailWarning
from sk_covar.model_selection._external import result_of
from sk_covar.model_selection._slips import SIGN_TURNED, has_opposite_sign


@dataclass(frozen=True)
class Settings:
    """The arguments of ``evaluate``; the dates to test; and what adds challengers to a check."""

    sign: str = "auto"
    horizon: int | None = None
    overlap: int | None = None
    shift: int = 0
    bank: str | None = None
    period: tuple[str | None, str | None] = (None, None)
    challenge: Callable[[Check, pd.DataFrame], Check] | None = None


def _as_losses(rows: pd.DataFrame, plan: Plan, settings: Settings) -> pd.DataFrame:
    """Return the forecasts as losses, on the days that they are for."""
    ready = rows.copy()
    for forecast in plan.forecasts:
        known, turned = rows[rows[forecast.var].notna()], settings.sign == "return"
        pair = known[forecast.var].to_numpy(), known[plan.targets[0]].to_numpy()
        if settings.sign == "auto" and len(known) and (turned := has_opposite_sign(*pair)):
            warn(f"{forecast.var}: {SIGN_TURNED}", DataWarning)
        # A PIT belongs to the profit, not to the forecast's date.
        own = [name for role, name in forecast.columns.items() if role != "PIT"]
        ready[own] = (-1 if turned else 1) * rows[own].shift(settings.shift)
    return ready


def _record(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Keep the days from the first with a profit and a VaR to the last that has either.

    A desk that is not yet open, or has closed, may have zeros in place of blanks.
    """
    profits, limits = rows[plan.targets], rows[[forecast.var for forecast in plan.forecasts]]
    held = pd.concat([profits, limits], axis=1).fillna(0).any(axis=1)
    profit, var = ((own.notna().any(axis=1) & held).to_numpy() for own in (profits, limits))
    if not (profit & var).any():
        raise ValueError("no day has both a profit and a VaR. Check that they have the same dates.")
    last = np.flatnonzero(profit | var)[-1]
    return rows.iloc[np.argmax(profit & var) : last + profit[last]]  # not tomorrow's forecast


def _check_levels(days: pd.DataFrame, plan: Plan) -> None:
    """Catch swapped levels. Outside the Basel rules, the VaRs may be two models'."""
    for high, low in permutations(plan.forecasts, 2):
        below, above = (days[a.var] < days[b.var] for a, b in [(high, low), (low, high)])
        if high.alpha < low.alpha and below.sum() > above.sum():
            message = (
                f"{high.var} should be at {confidence(high.alpha)} and {low.var} at "
                f"{confidence(low.alpha)}, but the first is usually the smaller. Check that the "
                "columns and the levels are in the same order."
            )
            if plan.frtb:
                raise ValueError(message)
            warn(message, DataWarning)


def _warn_of_gaps(days: pd.DataFrame, plan: Plan) -> None:
    if plan.frtb and isinstance(days.index, pd.DatetimeIndex):
        dates = days.index.tz_localize(None).values[-BASEL_DAYS:]
        for row in holes(dates, dates)[:1]:
            before, after = (date_name(pd.Timestamp(date)) for date in dates[row : row + 2])
            warn(
                f"The dates jump from {before} to {after}. The days between are treated as "
                "holidays. If they were trading days, add blank rows, which count as exceptions.",
                DataWarning,
            )
    needed = days[list(dict.fromkeys([*plan.targets, *(f.var for f in plan.forecasts)]))]
    gaps = needed.dropna(how="all", axis=1).isna().any(axis=1)
    if gaps.any():
        warn(
            f"A profit or a VaR is missing on {counted(gaps.sum(), 'day')}, first "
            f"{date_name(gaps.idxmax())}. The statistical tests leave such days out."
            + " The Basel rules count each as an exception, so remove the row of any holiday."
            * plan.frtb,
            DataWarning,
        )


def _check(days: pd.DataFrame, target: str, forecast: Forecast, settings: Settings) -> Check:
    frame = pd.DataFrame({role: days[name] for role, name in forecast.columns.items()})
    known = frame["VaR"].notna() & days[target].notna()
    options = {"horizon": settings.horizon, "overlap": settings.overlap, "sign": "loss"}
    result = result_of(
        {forecast.var: frame[known]}, days[[target]], options | {"alpha": forecast.alpha}, {}
    )
    return Check(target, forecast, result)


def _warn_of_tests(check: Check) -> None:
    """Give the tests' warnings. That a record is short is left to the verdict."""
    with collecting() as caught:
        check.result.summary()
    if has_a_year(check.outcome.apart()[0]):
        warn_once_each(warning for warning in caught if not isinstance(warning, ThinTailWarning))


def _checks(
    days: pd.DataFrame, rows: pd.DataFrame, plan: Plan, settings: Settings, is_bank: bool
) -> list[Check]:
    """Test every forecast against every profit; what one desk lacks does not stop the others."""
    checks = []
    for target, forecast in product(plan.targets, plan.forecasts):
        blank = [name for name in (target, *forecast.columns.values()) if days[name].isna().all()]
        if blank and not (is_bank and forecast.var in blank and forecast.alpha != 0.01):
            basel = " The Basel rules count its days as exceptions." * (
                plan.frtb and target in blank
            )
            warn(f"{blank[0]} has no values, so it has no statistical tests.{basel}", DataWarning)
        if target not in blank and forecast.var not in blank:
            present = {role: n for role, n in forecast.columns.items() if n not in blank}
            check = _check(days, target, replace(forecast, columns=present), settings)
            check = settings.challenge(check, rows[[target]]) if settings.challenge else check
            _warn_of_tests(check)
            checks.append(check)
    return checks


def _desk(name: str, rows: pd.DataFrame, plan: Plan, settings: Settings, is_bank: bool) -> Desk:
    rows, period = _as_losses(rows, plan, settings), slice(*settings.period)
    days, rows = _record(rows, plan).loc[period], rows.loc[period]
    if days.empty:
        raise ValueError("No forecast lies between --start and --end.")
    _check_levels(days, plan)
    _warn_of_gaps(days, plan)
    checks = _checks(days, rows, plan, settings, is_bank)
    if plan.frtb and any(check.outcome.overlapping for check in checks):
        raise ValueError(
            "The profits look like overlapping sums, and the Basel rules are for one-day profits. "
            "Leave out frtb (--frtb). If they are one-day profits, add overlap=1 (--overlap 1)."
        )
    if not checks:
        raise ValueError("no VaR has a profit to be tested against.")
    if plan.frtb:
        history = basel_history(days, plan, is_bank, not (is_bank and name))
    else:
        history = plain_history(checks)
    return Desk(name, is_bank, checks, judge([check.outcome for check in checks]), history, [])


def _calendar_remarks(
    book: Mapping[str, pd.DataFrame], desks: list[Desk], frtb: bool
) -> dict[str, list[str]]:
    """Name the desks that stop early, and those without a row on days when most have one."""
    ends = {desk.name: desk.history.index[-1] for desk in desks if len(desk.history)}
    shares = pd.concat([pd.Series(1, rows.index) for rows in book.values()]).groupby(level=0).sum()
    usual, remarks = shares.index[2 * shares >= len(book)], dict[str, list[str]]()
    for name, end in ends.items():
        own, found = book[name].index, remarks.setdefault(name, [])
        if end < max(ends.values()):
            found.append(f"its last day is {date_name(end)}, but other desks have later days.")
        recent = usual[(usual > own[own <= end][-BASEL_DAYS:][0]) & (usual < end)]
        if frtb and len(absent := recent.difference(own)):
            found.append(
                f"it has no row on {counted(len(absent), 'day')} of its last year that other "
                f"desks have, first {date_name(absent[0])}. Such days are treated as holidays. For "
                "a trading day, add a blank row, which counts as an exception."
            )
    return remarks


def validate(book: Mapping[str, pd.DataFrame], plan: Plan, settings: Settings) -> list[Desk]:
    """Test each desk's rows, and return the desks with the worst first."""
    if plan.frtb and max(settings.horizon or 1, settings.overlap or 1) > 1:
        raise ValueError("The Basel rules are for one-day profits. Leave out horizon and overlap.")
    bank, desks, caught, errors = bank_among(list(book), settings.bank), [], {}, []
    for name, rows in book.items():
        with collecting() as caught[name]:
            try:
                desks.append(_desk(name, rows, plan, settings, name == bank))
            except ValueError as error:
                errors.append(f"{name}: " * bool(name) + str(error))
                warn(f"it is not tested: {error}", DataWarning)
                desks.append(Desk(name, name == bank, [], [], pd.DataFrame(), []))
    if errors and not any(desk.checks for desk in desks if not desk.is_bank):
        raise ValueError(errors[0])
    for name, remarks in _calendar_remarks(book, desks, plan.frtb).items():
        caught[name] += map(DataWarning, remarks)
    for desk in desks:
        desk.remarks.extend(dict.fromkeys(map(str, caught[desk.name])))
    warn_once_each(merged(about(name, w) for name, own in caught.items() for w in own))
    return worst_first(desks, plan.frtb)
