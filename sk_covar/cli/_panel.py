"""``sk-covar panel``."""

import textwrap
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sk_covar._utils.checks import check_level
from sk_covar._utils.warn import collecting
from sk_covar.cli._main import say
from sk_covar.cli._models import build_models
from sk_covar.cli._output import check_writable, to_csv, write_files
from sk_covar.cli._questions import expand, period_of, reading_options
from sk_covar.io import Options, Panel, read_panel
from sk_covar.panel import risk_history
from sk_covar.report import PanelView, render_panel


def _returns(panel: Panel, period: slice) -> pd.DataFrame:
    """Take each series on its own dates, so that no firm's gap, then or later, moves another's."""
    columns = {name: panel.values[name] for name in panel.states}
    for name in (name for name in panel.values if name not in panel.states):
        if panel.values[name].count() > 1:
            own = [name, *(other for other in panel.names if other == f"{name} range")]
            columns |= dict(panel.returns(own)[0].items())
    returns = pd.concat(columns, axis=1, sort=True)
    if not isinstance(returns.index, pd.DatetimeIndex):
        raise ValueError("The prices have no dates, which a history needs. Add them.")
    return returns.loc[period]


def _amounts(path: Path | None, args: Namespace, notes: list[str]) -> pd.DataFrame | None:
    if path is None:
        return None
    options = Options(
        kind="returns", dayfirst=args.dayfirst, decimal=args.decimal, encoding=args.encoding
    )
    try:
        amounts = read_panel(path, replace(options, value_column="*")).values
    except ValueError:  # a long table has a column of firms, and one of amounts
        amounts = read_panel(path, options).values
    notes.append(f"{path.name}: {amounts.shape[1]} firms on {len(amounts)} dates")
    return amounts


def _crisis(text: str) -> Any:
    periods, comma, fall = text.partition(",")
    try:
        return (int(periods), float(fall)) if comma else text
    except ValueError:
        raise ValueError(
            f"--crisis is month, six-months, or days and a fall such as 22,0.1; not {text!r}."
        ) from None


def _models(args: Namespace) -> dict[str, Any]:
    texts = {"mes": args.mes_model, "covar": args.covar_model, "long_run": args.long_run_model}
    models = {
        role: text if text == "drop" else build_models([text], True, condition="system")[text]
        for role, text in texts.items()
        if text
    }
    if hasattr(models.get("mes"), "measure"):
        models["mes"].set_params(measure="MES")
    return models


def run(args: Namespace, warnings: list[str]) -> None:
    """Run the command; ``warnings`` fills with what the user has been warned of."""
    check_writable(args.out)
    level, period = check_level(args.level, "--level"), period_of(args)
    if args.market_values is None and (args.debt or not args.system):
        raise ValueError(
            "--debt needs --market-values too."
            if args.debt
            else "Name the system with --system, or give --market-values to weigh the firms by."
        )
    options = _models(args) | {"crisis": _crisis(args.crisis), "n_jobs": args.jobs}
    panel = read_panel(args.files, reading_options(args))
    X, notes = _returns(panel, period), list(panel.notes)
    series = [name for name in panel.values if name in X and name not in panel.states]
    system, *others = expand([args.system], series) if args.system else [None]
    if others:
        raise ValueError("--system must name one series.")
    options |= {"system": system, "firms": [name for name in series if name != system]}
    options |= {
        name: _amounts(getattr(args, name), args, notes) for name in ("market_values", "debt")
    }
    options |= {
        name: getattr(args, name) for name in ("lag", "window", "min_rows", "capital_ratio")
    }
    options["percent"] = True if panel.prices else None
    for note in notes:
        say("note", note)

    schedule = int(args.schedule) if args.schedule.isdecimal() else args.schedule
    history = risk_history(X, schedule=schedule, **options)
    last = history["date"].max()
    with collecting():  # the history gave these warnings
        today = risk_history(X[:last], schedule=None, level=level, **options)
    view = PanelView(history, today, level, options, X.index[-1])
    texts = {"history.csv": to_csv(history), "ranking.csv": to_csv(today)}
    write_files(args.out, texts | {"report.html": render_panel(view, notes, warnings)})
    verdict = textwrap.fill(" ".join(view.verdict), 100, break_on_hyphens=False)
    print(view.title, view.ranking().to_string(index=False), verdict, sep="\n\n")
    print(f"Wrote history.csv, ranking.csv, report.html to {args.out}")
