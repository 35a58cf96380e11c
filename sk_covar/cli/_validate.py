"""``sk-covar validate``."""

from argparse import Namespace

import numpy as np
import pandas as pd

from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.checks import check_tail
from sk_covar._utils.warn import warn
from sk_covar.cli import _validate_log
from sk_covar.cli._backtest import publish, run_question
from sk_covar.cli._defaults import challengers
from sk_covar.cli._log import is_log
from sk_covar.cli._main import say
from sk_covar.cli._models import build_models
from sk_covar.cli._output import check_writable
from sk_covar.cli._questions import Question, period_of, reading_options
from sk_covar.exceptions import WindowWarning
from sk_covar.io import read_fields
from sk_covar.model_selection import evaluate
from sk_covar.report import sections

# A desk's record is short, so its challengers learn from fewer rows than a backtest's models.
_TRAINING_ROWS = 1000


def _returns(values: pd.Series, kind: str, notes: list[str]) -> pd.Series:
    known = values.dropna()
    if kind == "prices":
        if known.min() <= 0:
            raise ValueError(f"{values.name!r} is not all positive, so not prices; drop --kind.")
        notes.append(f"{values.name} turned into percent log-returns")
        return 100 * np.log(known).diff().reindex(values.index)
    if kind == "auto" and len(known) >= 20 and known.min() > 0:
        raise ValueError(
            f"{values.name!r} is positive on every row, but --target takes profits or returns. If "
            "it holds prices and the VaR is in percent, add --kind prices; else --kind returns."
        )
    return values


def run(args: Namespace, warnings: list[str]) -> None:
    """Run the command; ``warnings`` fills with what the user has been warned of."""
    check_writable(args.out)
    if args.prices:
        return _validate_log.run(args, warnings)
    if not (args.target and args.var and args.alpha is not None):
        raise ValueError(
            "A log is tested against what happened: add --prices FILE."
            if is_log(args.file)
            else "validate needs --target, --var and --alpha; or, for a log of forecasts, --prices."
        )
    alpha, horizon = check_tail(args.alpha, "--alpha"), check_horizon(args.horizon, "--horizon")
    given = {"target": args.target, "VaR": args.var, "ES": args.es, "PIT": args.pit}
    columns = {role: name for role, name in given.items() if name is not None}
    table, note = read_fields(args.file, list(columns.values()), reading_options(args))
    target, name = table.columns[:2]
    notes = [note, *[f"forecasts moved {args.shift} row(s) later"] * bool(args.shift)]
    X = _returns(table[target], args.kind, notes).to_frame()
    forecasts = table.set_axis(list(columns), axis=1).drop(columns="target")
    moved = forecasts.columns != "PIT"  # that belongs to the profit, not to the forecast's date
    forecasts.loc[:, moved] = forecasts.loc[:, moved].shift(args.shift)
    for note in notes:
        say("note", note)

    period = period_of(args)
    if forecasts.loc[period].empty:
        raise ValueError("No forecast lies between --start and --end.")
    result = evaluate({name: forecasts.loc[period]}, X, alpha=alpha, horizon=horizon)
    design = ""
    if texts := [*challengers(horizon) * args.challengers, *args.model]:
        models = build_models(texts, target=target, alpha=alpha)
        models = {f"{text} (ours)" if text == name else text: m for text, m in models.items()}
        try:
            ours, design = run_question(
                Question(target, models, X.loc[period]), args, _TRAINING_ROWS
            )
            result, design = result.join(ours), design.replace("model", "challenger")
        except (ValueError, ArithmeticError) as error:
            warn(f"The challengers are left out: {error}", WindowWarning)
    return publish([result], sections(result, design, name), notes, warnings, args.out)
