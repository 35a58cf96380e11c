"""From the arguments to the data and models of each target and condition."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from sk_covar._core.frequency import PERIOD_NAMES, period_name
from sk_covar._core.growth import usually_grows
from sk_covar._utils.warn import collecting, warn
from sk_covar._utils.words import counted, first_few, listed
from sk_covar.base import View
from sk_covar.cli._defaults import Defaults, for_growth
from sk_covar.cli._flags import READING, warn_of_no_effect
from sk_covar.cli._halts import Endings
from sk_covar.cli._market import market_on
from sk_covar.cli._messages import Messages
from sk_covar.cli._models import build_models
from sk_covar.datasets import load_indices
from sk_covar.exceptions import DataWarning, WindowWarning
from sk_covar.io import Options, Panel, alive, check_names, read_panel

_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Question:
    """One target, given one condition or none. ``returns`` has only the columns in use."""

    name: str
    models: dict[str, Any]
    returns: pd.DataFrame


class _Plan(NamedTuple):
    """A question before its data are joined."""

    name: str
    models: dict[str, Any]
    columns: list[str]
    #: The series that serve only as a market. They are not among the columns.
    markets: list[str]
    #: The columns that serve only as covariates, and are not prices.
    covariates: set[str]
    #: The columns whose risk is forecast.
    subjects: set[str]


def reading_options(args: Namespace, **more: Any) -> Options:
    """Return what the flags say about the files."""
    return Options(
        **{f.name: getattr(args, f.name) for f in fields(Options) if f.name in args} | more
    )


def _load(args: Namespace) -> Panel:
    if args.files:
        return read_panel(args.files, reading_options(args))
    warn_of_no_effect(args, [*READING, "states", "ranges"], "without a file")
    note = "no file was given, so the example data are used: the S&P 500 and the NASDAQ, 1999-2018"
    return Panel(load_indices(), (note,), {})


def expand(given: list[str], names: list[str]) -> list[str]:
    """Return the series that flags name: in any case, between commas, or all."""
    chosen: list[str] = []
    for text in given:
        chosen += (
            [text] if text in names else names if text == "all" else map(str.strip, text.split(","))
        )
    folded = {name.casefold(): name for name in names}
    chosen = [name if name in names else folded.get(name.casefold(), name) for name in chosen]
    check_names(chosen, names)
    return list(dict.fromkeys(chosen))


def _pairs(args: Namespace, names: list[str]) -> list[tuple[str, str | None]]:
    targets, conditions = expand(args.target, names), expand(args.condition, names)
    if not args.files and not targets + conditions:
        return [("SP500", "NASDAQ")]
    given: Sequence[str | None] = conditions if conditions else [None]
    pairs = [(t, c) for t, c in product(targets or names, given) if t != c]
    if not pairs:
        raise ValueError("--target and --condition must name different series.")
    return pairs


def _market(args: Namespace, names: list[str]) -> str | None:
    market, *others = expand([args.market], names) if args.market else [None]
    if others:
        raise ValueError(f"--market takes one series, such as {market}.")
    return market


def period_of(args: Namespace) -> slice:
    """Return the dates that --start and --end choose."""
    for option in ("start", "end", "fit-end"):
        text = getattr(args, option.replace("-", "_"), None)
        if text is not None and (
            not text[:4].isdecimal() or pd.isna(pd.to_datetime(text, errors="coerce"))
        ):
            raise ValueError(f"--{option} must be a date such as 2000-01-04, not {text!r}.")
    return slice(args.start, args.end)


def _plan(name: str, models: dict[str, Any], panel: Panel) -> _Plan:
    """Check the models' parameters, and find the series that they read."""
    names, roles, subjects = panel.names, dict[str, set[str]](), set[str]()
    for model in models.values():
        try:
            columns, task = View(model).plan(names)
        except ValueError as error:
            if " range' is not a column" in str(error) and not panel.ranges:
                raise ValueError(f"{error} For ranges, add --ranges.") from None
            raise
        subjects |= {*task.targets, *task.conditions}
        for role in columns.roles:
            for column in columns.names(role):
                roles.setdefault(column, set()).add(role)
        for column in columns.names("exog"):
            if column in panel.prices:
                warn(
                    f"The covariate {column!r} enters as log-returns. For its level, add --state "
                    f"{column}.",
                    DataWarning,
                )
    markets = [column for column, own in roles.items() if own == {"market"}]
    covariates = {column for column, own in roles.items() if own == {"exog"}} - panel.prices
    joined = [column for column in roles if column not in markets]
    return _Plan(name, models, joined, markets, covariates, subjects)


def _check_frequencies(panel: Panel, columns: list[str]) -> None:
    """Refuse to keep one day of each month. Prices are differenced across the days that go."""
    if len(columns) < 2 or panel.prices & set(columns):
        return
    found = {period_name(own.dropna().index): n for n, own in panel.values.filter(columns).items()}
    if len(units := [unit for unit in PERIOD_NAMES if unit in found]) > 1:
        raise ValueError(
            f"{found[units[0]]} has a value each {units[0]}, but {found[units[-1]]} one each "
            f"{units[-1]}. Bring them to one frequency, as with --resample {units[-1]}."
        )


def returns_of(panel: Panel, columns: list[str], period: slice) -> tuple[pd.DataFrame, list[str]]:
    """Join only these series, so that no firm shortens another's record."""
    _check_frequencies(panel, columns)
    returns, notes = panel.returns(columns, period)
    if returns.empty and period != slice(None):
        dates = panel.values.filter(columns).dropna(how="all").index
        raise ValueError(
            f"No returns lie between --start and --end; the data run from {dates[0]:%Y-%m-%d} to "
            f"{dates[-1]:%Y-%m-%d}."
        )
    holes = (returns.isna() & alive(returns)).any(axis=1)
    notes += [f"{counted(holes.sum(), 'date')} with a missing return dropped"] * bool(holes.any())
    return returns[~holes], notes


def _quiet_returns(panel: Panel, name: str, period: slice) -> pd.Series:
    with collecting(), suppress(ValueError):  # they are read again, with their warnings and errors
        return panel.returns([name], period)[0][name].dropna()
    return pd.Series(dtype=float)


def _plans(args: Namespace, defaults: Defaults, panel: Panel, notes: list[str]) -> list[_Plan]:
    """Build the models of each target, condition and level."""
    period, plans = period_of(args), []
    pairs = _pairs(args, [name for name in panel.values if name not in panel.states])
    plain = sorted({name for pair in pairs for name in pair if name and name not in panel.ranges})
    if plain and panel.ranges and not args.model:
        notes.append(f"{plain[0]} has no range, so the default models use none")
    alone = [target for target, condition in pairs if not (condition or args.model)]
    growing = {t for t in alone if usually_grows(_quiet_returns(panel, t, period).to_numpy())}
    growing = growing if len(growing) == len(pairs) else set()
    notes += ["the series usually grows, so its VaR may be negative"] * bool(growing)
    market = _market(args, list(panel.values))
    levels = [list(dict.fromkeys(given or [None])) for given in (args.alpha, args.distress)]
    for (target, condition), alpha, distress in product(pairs, *levels):
        texts = args.model or defaults(args, condition is not None, not plain)
        if target in growing:
            texts = for_growth(args, sorted(panel.states))
        models = build_models(
            texts,
            not args.condition,
            market,
            target=target,
            condition=condition,
            alpha=alpha,
            distress=distress,
        )
        name = target if condition is None else f"{target} given {condition}"
        name += f", alpha={alpha:g}" if len(levels[0]) > 1 else ""
        name += f", distress={distress:g}" if len(levels[1]) > 1 else ""
        plans.append(_plan(name, models, panel))
    return plans


def _quietly_resampled(args: Namespace, daily: Panel) -> Panel:
    with collecting():  # only the series in use may warn, once they are known
        return daily.resampled(args.resample, args.end) if args.resample else daily


def _until_halts(args: Namespace, daily: Panel, panel: Panel, plans: list[_Plan]) -> Panel:
    """Return the panel with each series ended at any halt, and warn of those that stop early."""
    columns = list(dict.fromkeys(c for plan in plans for c in plan.columns if c in daily.values))
    covariates = {c for plan in plans for c in plan.covariates}
    markets = [m for plan in plans for m in plan.markets]
    endings = Endings(daily, args.end)
    traded = endings.without_halts({*markets, *columns} - covariates)
    current = panel if traded is daily else _quietly_resampled(args, traded)
    if args.resample:  # a stop matters only if it costs a whole period
        last = panel.values.drop(columns=list(panel.states)).dropna(how="all").index[-1]
        early = [c for c in columns if current.values[c].loc[last:].isna().all()]
    else:
        early = columns
    given = [text for text in args.target + args.condition if text != "all"]
    inputs = {c for plan in plans for c in plan.columns if c not in plan.subjects}
    named = {*expand(given, list(daily.values)), *inputs}
    endings.warn_if_early(traded, early, named, usual_gaps=bool(args.resample))
    endings.warn_if_frozen(c for c in columns if c in covariates)
    return current


def _warn_of_unused_flags(args: Namespace, panel: Panel, used: set[str]) -> None:
    if panel.ranges and used <= set(panel.values):
        warn_of_no_effect(
            args, ["ranges"], "because no model uses a range. Give a model exog=[{} range]"
        )
    if args.target and "all" not in args.target + args.condition and not panel.states <= used:
        unused = sorted(panel.states - used)
        cure = f"For a covariate, give a model exog=[{unused[0]}]"
        warn_of_no_effect(args, ["states"], f"on {listed(unused)}, which no model uses. {cure}")
    if args.target and not used & set(expand(args.target, list(panel.values))):
        warn_of_no_effect(args, ["target"], "as every model sets its own")


def prepare(
    args: Namespace, defaults: Defaults, messages: Messages, ahead: bool = False
) -> list[Question]:
    """Return the questions, and note what was inferred.

    For a forecast ``ahead`` of the data, each series must be current, and ends at any halt.
    """
    period, daily = period_of(args), _load(args)
    panel = _quietly_resampled(args, daily)
    notes, questions, errors = list(panel.notes), [], dict[str, list[str]]()
    plans = _plans(args, defaults, panel, notes)
    panel = _until_halts(args, daily, panel, plans) if ahead else panel
    for name, models, columns, markets, *_ in plans:
        try:
            returns, joined = returns_of(panel, columns, period)
            returns = returns.assign(**{m: market_on(returns, panel, m, period) for m in markets})
        except ValueError as error:
            errors.setdefault(str(error), []).append(name)
            continue
        questions.append(Question(name, models, returns))
        notes += [note if note.startswith(f"{name} ") else f"{name}: {note}" for note in joined]
    if not questions:
        raise ValueError(next(iter(errors)))
    used = {name for question in questions for name in question.returns}
    if args.resample:
        replace(daily, values=daily.values.filter(sorted(used))).resampled(args.resample, args.end)
    _warn_of_unused_flags(args, panel, used)
    messages.note(notes)
    for cause, names in errors.items():
        verb = "are" if len(names) > 1 else "is"
        warn(f"{first_few(names, _MOST_NAMED)} {verb} left out: {cause}", WindowWarning)
    return questions
