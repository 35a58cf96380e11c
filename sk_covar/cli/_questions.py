"""From the arguments to the data and models of each target and condition."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import pandas as pd

from sk_covar.cli._main import say
from sk_covar.cli._models import build_models
from sk_covar.datasets import load_indices
from sk_covar.io._options import Options
from sk_covar.io._panel import Panel, alive
from sk_covar.io._read import read_panel


@dataclass(frozen=True, eq=False)
class Question:
    """One target, given one condition or none. ``returns`` has only the columns in use."""

    target: str
    condition: str | None
    models: dict[str, Any]
    returns: pd.DataFrame

    @property
    def name(self) -> str:
        """The series in words."""
        return self.target if self.condition is None else f"{self.target} given {self.condition}"


def _load(args: Namespace) -> Panel:
    if args.files:
        return read_panel(args.files, Options(*(getattr(args, f.name) for f in fields(Options))))
    note = "no file given, so the data are the S&P 500 and NASDAQ in percent log-returns"
    return Panel(load_indices(), frozenset(), (note,))


def _expand(given: list[str], names: list[str]) -> list[str]:
    chosen: list[str] = []
    for text in given:
        chosen += (
            [text] if text in names else names if text == "all" else map(str.strip, text.split(","))
        )
    folded = {name.casefold(): name for name in names}
    chosen = [name if name in names else folded.get(name.casefold(), name) for name in chosen]
    if unknown := [name for name in chosen if name not in names]:
        shown = ", ".join(names[:25]) + ", ..." * (len(names) > 25)
        raise ValueError(f"There is no series {unknown[0]!r}. The series are: {shown}.")
    return list(dict.fromkeys(chosen))


def _pairs(args: Namespace, names: list[str]) -> list[tuple[str, str | None]]:
    targets, conditions = _expand(args.target, names), _expand(args.condition, names)
    if not args.files and not targets + conditions:
        return [("SP500", "NASDAQ")]
    given: Sequence[str | None] = conditions if conditions else [None]
    pairs = [(t, c) for t, c in product(targets or names, given) if t != c]
    if not pairs:
        raise ValueError("--target and --condition must name different series.")
    return pairs


def _period(args: Namespace) -> slice:
    for option in ("start", "end"):
        text = getattr(args, option)
        if text is not None and (
            not text[:4].isdecimal() or pd.isna(pd.to_datetime(text, errors="coerce"))
        ):
            raise ValueError(f"--{option} must be a date such as 2000-01-04, not {text!r}.")
    return slice(args.start, args.end)


def prepare(
    args: Namespace, univariate: Sequence[str], systemic: Sequence[str]
) -> tuple[list[Question], list[str]]:
    """Return the questions and what was inferred; the lists of models are the defaults."""
    period, panel = _period(args), _load(args)
    names, notes, questions = list(panel.values), list(panel.notes), []
    for target, condition in _pairs(args, names):
        texts = args.model or (univariate if condition is None else systemic)
        models, used = build_models(texts, target, condition, args), dict[str, None]()
        for model in models.values():
            columns = model._find_columns(names)
            model._describe(columns)
            used |= dict.fromkeys(names[position] for position in columns.positions)
        # Each question joins only its own series, so that no firm shortens another's record.
        returns, joined = panel.returns(list(used))
        holes = (returns.isna() & alive(returns)).any(axis=1)
        joined += [f"{holes.sum()} date(s) with a missing return dropped"] * bool(holes.any())
        questions.append(Question(target, condition, models, returns[~holes].loc[period]))
        notes += [f"{questions[-1].name}: {note}" for note in joined]
    for note in notes:
        say("note", note)
    return questions, notes
