"""``sk-covar backtest``."""

import textwrap
from argparse import Namespace

import pandas as pd

from sk_covar._utils.warn import relaying, warn
from sk_covar.cli._defaults import for_backtest
from sk_covar.cli._output import check_writable, to_csv, write_files
from sk_covar.cli._questions import Question, prepare
from sk_covar.exceptions import WindowWarning
from sk_covar.model_selection import BacktestResult, WalkForward, backtest, outcomes_of
from sk_covar.report import Section, render, sections


def _run(question: Question, args: Namespace) -> tuple[BacktestResult, str]:
    """Return the result, and its design in words."""
    n_rows = len(question.returns.dropna())
    if n_rows < 20:
        raise ValueError(f"{question.name} has {n_rows} returns, too few. Check --start and --end.")
    train = min(3000, n_rows * 3 // 5) if args.train_size is None else args.train_size
    cv = WalkForward(train, args.test_size, expanding=args.expanding)
    window, period = (
        f"{size} rows" if isinstance(size, int) else size for size in (train, args.test_size)
    )
    past = f"all earlier rows (at first {window})" if args.expanding else f"the previous {window}"
    design = f"Each model was estimated on {past}, and again every {period}."
    return backtest(question.models, question.returns, cv=cv, n_jobs=args.jobs), design


def _forecasts(result: BacktestResult) -> pd.DataFrame:
    parts = []
    for name, outcome in outcomes_of(result).items():
        task = outcome.task
        labels = {
            "date": outcome.index,
            "model": name,
            "target": ", ".join(task.targets),
            "condition": ", ".join(task.conditions),
        }
        for role in ("target", "condition"):
            if len(task.series(role)) == 1:
                labels[f"{role}_return"] = getattr(outcome, role)[:, 0]
        parts.append(pd.DataFrame(labels, outcome.index).join(result.forecasts[name]))
    return pd.concat(parts)


def run(args: Namespace, warnings: list[str]) -> None:
    """Run the command; ``warnings`` fills with what the user has been warned of."""
    check_writable(args.out)
    questions, notes = prepare(args, for_backtest)
    if args.baseline not in (None, *questions[0].models):
        raise ValueError(
            f"--baseline must be one of the models as written: {', '.join(questions[0].models)}."
        )
    found: list[Section] = []
    forecasts = []
    for question in questions:
        try:
            with relaying(f"{question.name}: "):
                result, design = _run(question, args)
                found += sections(result, design, args.baseline)
        except (ValueError, ArithmeticError) as error:
            if question is questions[-1] and not found:
                raise
            warn(f"{question.name} is left out: {error}", WindowWarning)
            continue
        forecasts.append(_forecasts(result))

    texts = {
        "forecasts.csv": to_csv(pd.concat(forecasts)),
        "summary.csv": to_csv(pd.concat([section.table for section in found])),
        "report.html": render(found, notes, warnings),
    }
    write_files(args.out, texts)
    for section in found:
        verdict = textwrap.fill(" ".join(section.verdict), 100, break_on_hyphens=False)
        print(
            section.title,
            section.comparison().to_string(index=False),
            verdict,
            "",
            sep="\n\n",
            end="",
        )
    print(f"Wrote {', '.join(texts)} to {args.out}")
