"""From the arguments to the data and models of each target and condition."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import pandas as pd

from sk_covar._core.frequency import PERIOD_NAMES, period_name
from sk_covar._core.growth import usually_grows
from sk_covar._utils.warn import collecting, warn
from sk_covar._utils.words import counted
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


@dataclass(frozen=True, eq=False)
class Question:
    """One target, given one condition or none. ``returns`` has only the columns in use."""

    name: str
    models: dict[str, Any]
    returns: pd.DataFrame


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


def _columns(models: dict[str, Any], panel: Panel) -> tuple[list[str], list[str], set[str]]:
    """Check the models' parameters.

    Return the series that they read, any mere markets, and the series whose risk they forecast.
    """
    names, used, markets, subjects = panel.names, dict[str, None](), dict[str, None](), set[str]()
    for model in models.values():
        try:
            columns, task = View(model).plan(names)
        except ValueError as error:
            if " range' is not a column" in str(error) and not panel.ranges:
                raise ValueError(f"{error} For ranges, add --ranges.") from None
            raise
        subjects |= {*task.targets, *task.conditions}
        for role in columns.roles:
            (markets if role == "market" else used).update(dict.fromkeys(columns.names(role)))
        for name in columns.names("exog"):
            if name in panel.prices:
                warn(
                    f"The covariate {name!r} enters as log-returns. For its level, add --state "
                    f"{name}.",
                    DataWarning,
                )
    return list(used), [name for name in markets if name not in used], subjects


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


def prepare(
    args: Namespace, defaults: Defaults, messages: Messages, ahead: bool = False
) -> list[Question]:
    """Return the questions, and note what was inferred.

    For a forecast ``ahead`` of the data, each series must be current, and ends at any halt.
    """
    period, daily = period_of(args), _load(args)
    with collecting():  # only the series in use may warn, below
        panel = daily.resampled(args.resample, args.end) if args.resample else daily
    notes, questions, errors = list(panel.notes), [], {}
    pairs = _pairs(args, [name for name in panel.values if name not in panel.states])
    plain = sorted({name for pair in pairs for name in pair if name and name not in panel.ranges})
    if plain and panel.ranges and not args.model:
        notes.append(f"{plain[0]} has no range, so the default models use none")
    alone = [target for target, condition in pairs if not (condition or args.model)]
    growing = {t for t in alone if usually_grows(_quiet_returns(panel, t, period).to_numpy())}
    growing = growing if len(growing) == len(pairs) else set()
    notes += ["the series usually grows, so its VaR may be negative"] * bool(growing)
    market, endings = _market(args, list(panel.values)), Endings(panel, args.end)
    named = set(expand([t for t in args.target + args.condition if t != "all"], list(panel.values)))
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
        columns, markets, subjects = _columns(models, panel)
        traded = endings.without_halts(subjects) if ahead else panel
        try:
            returns, joined = returns_of(traded, columns, period)
            returns = returns.assign(**{m: market_on(returns, panel, m, period) for m in markets})
        except ValueError as error:
            errors[name] = error
            continue
        if ahead:
            endings.warn_if_early(traded, columns, named | set(columns) - subjects)
        questions.append(Question(name, models, returns))
        notes += [f"{name}: {note}" for note in joined]
    if not questions:
        raise next(iter(errors.values()))
    used = {name for question in questions for name in question.returns}
    if args.resample:
        replace(daily, values=daily.values.filter(sorted(used))).resampled(args.resample, args.end)
    if panel.ranges and used <= set(panel.values):
        warn_of_no_effect(
            args, ["ranges"], "because no model uses a range. Give a model exog=[{} range]"
        )
    if args.target and "all" not in args.target + args.condition and not panel.states <= used:
        warn_of_no_effect(
            args, ["states"], "because no model uses the series. Give a model exog=[NAME]"
        )
    if args.target and not used & set(expand(args.target, list(panel.values))):
        warn_of_no_effect(args, ["target"], "as every model sets its own")
    messages.note(notes)
    for name, cause in errors.items():
        warn(f"{name} is left out: {cause}", WindowWarning)
    return questions
