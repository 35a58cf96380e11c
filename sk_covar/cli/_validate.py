"""``sk-covar validate``."""

from argparse import Namespace
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.checks import check_tail
from sk_covar._utils.warn import relaying, warn
from sk_covar.cli import _validate_log
from sk_covar.cli._backtest import publish, run_question
from sk_covar.cli._defaults import challengers
from sk_covar.cli._flags import WINDOWS, warn_of_no_effect
from sk_covar.cli._log import is_log
from sk_covar.cli._main import say
from sk_covar.cli._models import build_models
from sk_covar.cli._output import check_writable
from sk_covar.cli._questions import Question, period_of, reading_options
from sk_covar.exceptions import WindowWarning
from sk_covar.io import read_fields
from sk_covar.model_selection import BacktestResult, evaluate
from sk_covar.report import Section, sections

# A desk's record is short, so its challengers learn from fewer rows than a backtest's models.
_TRAINING_ROWS = 1000


def _returns(values: pd.Series, kind: str, notes: list[str]) -> pd.Series:
    known = values.dropna()
    if kind == "prices":
        if known.min() <= 0:
            raise ValueError(f"{values.name!r} is not all positive, so not prices; drop --kind.")
        notes.append(f"{values.name} turned into percent log-returns")
        return 100 * np.log(known).diff().reindex(values.index).loc[known.index[0] :].iloc[1:]
    if kind == "auto" and len(known) >= 20 and known.min() > 0:
        raise ValueError(
            f"{values.name!r} is positive on every row, but --target takes profits or returns. If "
            "it holds prices and the VaR is in percent, add --kind prices; else --kind returns."
        )
    return values


class _Forecast(NamedTuple):
    """One VaR with its level, and the names of its columns by measure."""

    alpha: float
    columns: dict[str, str]


def _forecasts(args: Namespace) -> list[_Forecast]:
    """Pair the repeated flags in order; a single --var or --alpha serves all of the other."""
    count = max(len(args.var), len(args.alpha))
    if {len(args.var), len(args.alpha)} - {1, count}:
        raise ValueError(
            f"There are {len(args.var)} --var and {len(args.alpha)} --alpha. They pair up "
            "in order, "
            "so give one level for each VaR, or one for all."
        )
    given = {"VaR": args.var, "ES": args.es, "PIT": args.pit}
    for role in ("ES", "PIT"):
        if given[role] and len(given[role]) != len(args.var):
            raise ValueError(
                f"There are {len(args.var)} --var and {len(given[role])} --{role.lower()}. "
                "Give one "
                "for each VaR, in the same order, with - for a VaR that has none."
            )
    if args.pit and len(set(args.target)) > 1:
        raise ValueError("A --pit belongs to one series of profits; run each --target by itself.")
    return [
        _Forecast(
            check_tail(args.alpha[k % len(args.alpha)], "--alpha"),
            {
                role: name
                for role, own in given.items()
                if own and (name := own[k % len(own)]) != "-"
            },
        )
        for k in range(count)
    ]


def _judged(
    args: Namespace, X: pd.DataFrame, columns: Mapping[str, pd.Series], forecast: _Forecast
) -> tuple[BacktestResult, list[Section]]:
    """Test one VaR against one series of profits, beside any challengers."""
    alpha, period, (target,) = forecast.alpha, period_of(args), X.columns
    name = str(columns[forecast.columns["VaR"]].name)
    table = pd.DataFrame({role: columns[own] for role, own in forecast.columns.items()})
    moved = table.columns != "PIT"  # that belongs to the profit, not to the forecast's date
    table.loc[:, moved] = table.loc[:, moved].shift(args.shift)
    if table.loc[period].empty:
        raise ValueError("No forecast lies between --start and --end.")
    options = {"alpha": alpha, "horizon": args.horizon, "sign": args.sign}
    result, design = evaluate({name: table.loc[period]}, X, **options), ""
    if texts := [*challengers(args.horizon) * args.challengers, *args.model]:
        models = build_models(texts, target=target, alpha=alpha)
        models = {f"{text} (ours)" if text == name else text: m for text, m in models.items()}
        try:
            ours, design = run_question(
                Question(target, models, X.loc[period]), args, _TRAINING_ROWS
            )
            result, design = result.join(ours), design.replace("model", "challenger")
        except (ValueError, ArithmeticError) as error:
            warn(f"The challengers are left out: {error}", WindowWarning)
    return result, sections(result, design, name)


def run(args: Namespace, warnings: list[str]) -> None:
    """Run the command; ``warnings`` fills with what the user has been warned of."""
    check_writable(args.out)
    if args.prices:
        return _validate_log.run(args, warnings)
    if not (args.target and args.var and args.alpha):
        raise ValueError(
            "A log is tested against what happened: add --prices FILE."
            if is_log(args.file[0])
            else "validate needs --target, --var and --alpha; or, for a log of forecasts, --prices."
        )
    check_horizon(args.horizon, "--horizon")
    warn_of_no_effect(args, ["value_column"], "here; --target and --var name the columns")
    if not (args.challengers or args.model):
        warn_of_no_effect(args, WINDOWS, "without --challengers or --model")
    targets, forecasts = list(dict.fromkeys(args.target)), _forecasts(args)
    for forecast in forecasts:
        if len({*targets, *forecast.columns.values()}) < len(targets) + len(forecast.columns):
            raise ValueError("--target, --var, --es and --pit must each name a different column.")
    names = [*targets, *(name for forecast in forecasts for name in forecast.columns.values())]
    columns, notes = read_fields(args.file, names, reading_options(args))
    notes += [f"forecasts moved {args.shift} row(s) later"] * bool(args.shift)
    profits = [_returns(columns[target], args.kind, notes).to_frame() for target in targets]
    for note in notes:
        say("note", note)

    results, found = [], []
    for X, forecast in product(profits, forecasts):
        several = f"{X.columns[0]} at {forecast.alpha:g}: " * (len(profits) * len(forecasts) > 1)
        with relaying(several):
            result, own = _judged(args, X, columns, forecast)
        results.append(result)
        found += own
    return publish(results, found, notes, warnings, args.out)
