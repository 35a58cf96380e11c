"""``sk-covar backtest``."""

import re
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sk_covar._core.frequency import period_name
from sk_covar._core.growth import usually_grows
from sk_covar._evidence.calibration import further_last
from sk_covar._evidence.record import outcomes_of
from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.points import not_about
from sk_covar._utils.warn import collecting, relaying, warn, warn_once_each
from sk_covar.cli._defaults import for_backtest, label
from sk_covar.cli._flags import is_given
from sk_covar.cli._messages import Messages
from sk_covar.cli._output import check_writable, to_csv, wrapped, write_files
from sk_covar.cli._questions import Question, prepare
from sk_covar.exceptions import WindowWarning
from sk_covar.model_selection import BacktestResult, WalkForward, backtest
from sk_covar.report import Section, Supplied, render, sections

_A_YEAR = {"week": 52, "month": 12, "quarter": 4, "year": 1}


def run_question(
    question: Question, args: Namespace, quiet: str | None, longest: int = 3000
) -> tuple[BacktestResult, str]:
    """Return the result, and its design in words.

    The ``quiet`` model gives no warnings. It is historical simulation where that is a default: it
    stands for common practice, and the user did not choose its short window.
    """
    n_rows = len(question.returns.dropna())
    if n_rows < 20:
        raise ValueError(f"{question.name} has {n_rows} returns, too few. Check --start and --end.")
    train = min(longest, n_rows * 3 // 5) if args.train_size is None else args.train_size
    unit, test = period_name(question.returns.dropna().index), args.test_size
    grows = any(
        usually_grows(own.dropna().to_numpy()) and (own < 0).any()
        for _, own in question.returns.items()
    )
    if not is_given(args, "test_size") and (grows or getattr(args, "resample", None)):
        test = _A_YEAR.get(unit, test)
    cv = WalkForward(train, test, expanding=args.expanding)
    window, period = (
        f"{size:,} {unit}s" if isinstance(size, int) else size for size in (train, test)
    )
    past = (
        f"all earlier {unit}s (at first {window})" if args.expanding else f"the previous {window}"
    )
    design = f"Each model was refitted every {period}, on {past}."
    options = {"n_jobs": args.jobs, "horizon": args.horizon}
    try:
        with collecting() as caught:
            return backtest(question.models, question.returns, cv=cv, **options), design
    finally:
        warn_once_each(not_about(quiet, caught) if quiet else caught)


def _baseline(given: str | None, labels: dict[str, str]) -> str | None:
    """Return the label of the model that is given as in --model, or by that label."""
    short = {re.sub(r"[:,]\w*market=[^=]*$", "", text): own for text, own in labels.items()}
    known = {own: own for own in labels.values()} | short | labels  # short is before --market
    if given and given not in known:
        raise ValueError(f"--baseline must be one of the models as written: {', '.join(labels)}.")
    return known[given] if given else None


def run(args: Namespace, messages: Messages) -> None:
    """Run the command."""
    check_writable(args.out)
    check_horizon(args.horizon, "--horizon")
    questions = prepare(args, for_backtest, messages)
    labels = {text: text if args.model else label(text) for text in questions[0].models}
    baseline = _baseline(args.baseline, labels)
    quiet = None if args.model else labels.get("historical")
    found: list[Section] = []
    results = []
    for question in questions:
        try:
            with relaying(question.name):
                models = {labels[text]: model for text, model in question.models.items()}
                result, design = run_question(replace(question, models=models), args, quiet)
                found += sections(result, design, baseline)
        except (ValueError, ArithmeticError) as error:
            if question is questions[-1] and not found:
                raise
            warn(f"{question.name} is left out: {error}", WindowWarning)
            continue
        results.append(result)
    texts = {own: text for text, own in labels.items() if own != text}
    if texts:
        key = "; ".join(f"{own} is {text}" for own, text in texts.items())
        messages.remarks.append(f"In --model and in the CSV files, {key}.")
    publish(results, found, messages, args.out, texts)


def forecast_rows(results: list[BacktestResult]) -> pd.DataFrame:
    """Return the rows of forecasts.csv, with their levels last if nothing else tells them apart."""
    frames, levels = [result.to_frame() for result in results], []
    for result, frame in zip(results, frames, strict=True):
        levels += (
            frame["model"].map({n: o.task.levels for n, o in outcomes_of(result).items()}).tolist()
        )
    table = pd.concat(frames)
    repeats = table.duplicated(["date", "model", "target", "condition"]).any()
    return table.assign(levels=levels) if repeats else table


def print_section(section: Section) -> None:
    """Print a section's table and verdict."""
    alone = isinstance(section, Supplied) and len(section.names) == 1  # a score says nothing then
    key = "\n".join(map(wrapped, section.key))
    tables = [] if alone else [section.comparison().to_string(index=False), key]
    parts = [wrapped(section.introduction), *tables, "\n".join(map(wrapped, section.verdict))]
    print(section.title, *parts, sep="\n\n", end="\n\n")


def publish(
    results: list[BacktestResult],
    found: list[Section],
    messages: Messages,
    out: Path,
    in_csv: dict[str, str] | None = None,
) -> None:
    """Write the three files, and print each verdict. ``in_csv`` renames the models there."""
    tables = {
        "forecasts.csv": forecast_rows(results),
        "summary.csv": further_last(pd.concat([section.table for section in found])),
    }
    texts = {
        name: to_csv(table.replace({"model": in_csv, "baseline": in_csv}) if in_csv else table)
        for name, table in tables.items()
    }
    notes = list(dict.fromkeys(messages.notes + messages.remarks))
    texts["report.html"] = render(found, notes, messages.warnings)
    write_files(out, texts, messages)
    for section in found:
        print_section(section)
    print(f"Wrote {', '.join(texts)} to {out}")
