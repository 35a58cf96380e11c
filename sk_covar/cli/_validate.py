"""``sk-covar validate``."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from sk_covar._core.desk_plan import Plan, plan_of
from sk_covar._evidence.calibration import further_last
from sk_covar._evidence.comparison import on_shared_rows
from sk_covar._evidence.desks import Check
from sk_covar._evidence.record import outcomes_of
from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.cli import _validate_log
from sk_covar.cli._backtest import forecast_rows, print_section, run_question
from sk_covar.cli._defaults import challengers
from sk_covar.cli._flags import WINDOWS, warn_of_no_effect
from sk_covar.cli._log import is_log
from sk_covar.cli._messages import Messages
from sk_covar.cli._models import build_models
from sk_covar.cli._output import check_writable, to_csv, wrapped, write_files
from sk_covar.cli._questions import Question, period_of, reading_options
from sk_covar.exceptions import WindowWarning
from sk_covar.io import read_desks
from sk_covar.model_selection import BacktestResult, Settings, Validation, validate
from sk_covar.report import BankView, render_bank

# A desk's record is short, so its challengers learn from fewer rows than a backtest's models.
_TRAINING_ROWS = 1000


def _as_returns(book: dict[str, pd.DataFrame], target: str, kind: str, notes: list[str]) -> None:
    """Turn a column of prices into returns if it is said to be one, and else refuse it."""
    known = pd.concat([rows[target].dropna() for rows in book.values()])
    if kind == "prices":
        if known.min() <= 0:
            raise ValueError(
                f"{target!r} is not always positive, so not a price. Leave out --kind."
            )
        notes.append(f"{target} turned into percent log-returns")
        for rows in book.values():
            rows[target] = 100 * np.log(rows[target].dropna()).diff()
    elif kind == "auto" and len(known) >= 20 and known.min() > 0:
        raise ValueError(
            f"{target!r} is positive on every day, but --target takes profits or returns. If "
            "it holds prices and the VaR is in percent, add --kind prices. Else add --kind returns."
        )


def _challenged(args: Namespace, check: Check, X: pd.DataFrame) -> Check:
    """Add the models that are estimated on the same profits."""
    name, texts = check.forecast.var, [*challengers(args.horizon) * args.challengers, *args.model]
    models = build_models(texts, target=check.target, alpha=check.forecast.alpha)
    models = {f"{text} (ours)" if text == name else text: m for text, m in models.items()}
    try:
        if check.outcome.overlapping:
            raise ValueError("they are estimated on single days, and these profits overlap.")
        question, quiet = Question(check.target, models, X), None if args.model else "historical"
        ours, design = run_question(question, args, quiet, _TRAINING_ROWS)
        result = cast(BacktestResult, check.result).join(ours)
        on_shared_rows(outcomes_of(result), name)
    except (ValueError, ArithmeticError) as error:
        warn(f"The challengers are left out: {error}", WindowWarning)
        return check
    return replace(check, result=result, design=design.replace("model", "challenger"))


def _plan(args: Namespace) -> Plan:
    if not ((args.target or args.hpl) and args.var and args.alpha):
        raise ValueError(
            "A log is tested against what happened: add --prices FILE."
            if is_log(args.file[0])
            else "validate needs --target, --var and --alpha; or, for a log of forecasts, --prices."
        )
    check_horizon(args.horizon, "--horizon")
    if args.overlap is not None:
        check_horizon(args.overlap, "--overlap")
    warn_of_no_effect(args, ["value_column"], "here; --target and --var name the columns")
    if not (args.challengers or args.model):
        warn_of_no_effect(args, WINDOWS, "without --challengers or --model")
    if not (args.frtb or args.rtpl):
        warn_of_no_effect(args, ["bank"], "without --frtb")
    columns = {"VaR": args.var, "ES": args.es, "PIT": args.pit}
    rules = args.frtb, args.rtpl, args.hpl
    return plan_of(args.target or [], columns, args.alpha, *rules, "--{}".format)


def _tables(view: BankView) -> dict[str, pd.DataFrame]:
    """Return each CSV file's rows. Those that a backtest writes too name only named desks."""
    found, summaries, forecasts = Validation(view.desks, view.plan), [], []
    for desk, sections in view.sections.items():
        if sections:
            summaries.append(further_last(pd.concat([section.table for section in sections])))
            forecasts.append(forecast_rows([cast(BacktestResult, s.result) for s in sections]))
            for table in (summaries[-1], forecasts[-1]) * bool(desk.name):
                table.insert(0, "desk", desk.name)
    return {
        "desks.csv": found.desks().reset_index(),
        "history.csv": found.history(),
        "tests.csv": found.tests(),
        "exceptions.csv": found.exceptions(),
        "summary.csv": further_last(pd.concat(summaries)),
        "forecasts.csv": pd.concat(forecasts),
    }


def _print(view: BankView) -> None:
    if view.is_single:
        for section in view.sections[view.desks[0]]:
            print_section(section)
        paragraphs = [" ".join(sentences) for _, sentences in view.findings(view.desks[0])]
    else:
        print(view.overview().to_string(index=False), end="\n\n")
        paragraphs = view.verdict
    for paragraph in paragraphs:
        print(wrapped(paragraph), end="\n\n")


def run(args: Namespace, messages: Messages) -> None:
    """Run the command."""
    check_writable(args.out)
    if args.prices:
        return _validate_log.run(args, messages)
    plan, period = _plan(args), period_of(args)
    book, plan, notes = read_desks(args.file, plan, args.desk, reading_options(args))
    notes += [f"forecasts moved {counted(args.shift, 'day')} later"] * bool(args.shift)
    for target in plan.targets:
        _as_returns(book, target, args.kind, notes)
    messages.note(notes)

    settings = Settings(args.sign, args.horizon, args.overlap, args.shift, args.bank)
    challenge = partial(_challenged, args) if args.challengers or args.model else None
    settings = replace(settings, period=(period.start, period.stop), challenge=challenge)
    view = BankView(validate(book, plan, settings), plan)
    texts = {name: to_csv(table) for name, table in _tables(view).items()}
    texts["report.html"] = render_bank(view, messages.notes, messages.warnings)
    write_files(args.out, texts, messages)
    _print(view)
    return print(f"Wrote {', '.join(texts)} to {args.out}")
