"""``sk-covar panel``."""

import re
from argparse import Namespace
from typing import Any

import pandas as pd

from sk_covar._core.frequency import period_name
from sk_covar._utils.checks import check_count, check_level
from sk_covar._utils.warn import collecting, measure_of, relaying, warn_once_each
from sk_covar.base import RiskEstimator
from sk_covar.cli._accounts import accounts_of
from sk_covar.cli._assets import in_one_unit, own_returns
from sk_covar.cli._flags import is_given, warn_of_no_effect
from sk_covar.cli._halts import Endings
from sk_covar.cli._messages import Messages
from sk_covar.cli._models import build_models
from sk_covar.cli._output import check_writable, to_csv, wrapped, write_files
from sk_covar.cli._questions import expand, period_of, reading_options
from sk_covar.io import read_panel
from sk_covar.panel import OF_RANKS, risk_history, spillovers, tail_network
from sk_covar.report import NetworkView, PanelView, render_panel

#: With --resample, these count weeks, months or quarters, and so get other defaults.
_SAMPLE_SIZES = "min_rows", "network_window"
_RESAMPLED_SIZES = {"week": (250, 150), "month": (120, 120), "quarter": (60, 60)}
_OF_THE_RANKING = ["lag", "crisis", "capital_ratio", "window", "min_rows", "level", "volatility"]


def _warn_of_unused_flags(args: Namespace, options: dict[str, Any]) -> None:
    if args.debt is None:
        warn_of_no_effect(args, ["lag", "capital_ratio"], "without --debt")
    if args.long_run_model == "drop":
        warn_of_no_effect(args, ["crisis", "capital_ratio"], "with --long-run-model drop")
    if all((args.mes_model, args.covar_model, args.long_run_model)):
        warn_of_no_effect(args, ["volatility"], "when all three models are given")
    models = [value for value in options.values() if isinstance(value, RiskEstimator)]
    params = [item for model in models for item in model.get_params().items()]
    exog = str([value for name, value in params if name.endswith("exog") and value])
    if " range" not in exog:
        warn_of_no_effect(args, ["ranges"], "unless a model has exog=[{} range]")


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
    for text in filter(None, texts.values()):
        if fixed := re.search(r"[:,]\s*(target|condition)\s*=", text):
            raise ValueError(f"The panel sets each model's {fixed[1]}; leave it out of {text!r}.")
    if re.search(r"measure\s*=\W*CoVaR", args.mes_model or ""):
        raise ValueError("--mes-model must forecast the MES; leave out its measure.")
    models = {
        role: text if text == "drop" else build_models([text], True, condition="system")[text]
        for role, text in texts.items()
        if text
    }
    if args.volatility:
        models["volatility"] = build_models([args.volatility])[args.volatility]
    if hasattr(models.get("mes"), "measure"):
        models["mes"].set_params(measure="MES")
    return models


def _schedule(args: Namespace) -> int | str:
    return int(args.schedule) if args.schedule.isdecimal() else args.schedule


def _ranking(args: Namespace, X: pd.DataFrame, options: dict[str, Any]) -> PanelView:
    history = risk_history(X, schedule=_schedule(args), **options)
    with collecting() as caught:
        today = risk_history(X[: history["date"].max()], schedule=None, level=args.level, **options)
    warn_once_each(w for w in caught if measure_of(w) == OF_RANKS)  # the history gave the others
    return PanelView(history, today, args.level, options, X)


def _network(args: Namespace, X: pd.DataFrame) -> NetworkView:
    window = check_count(args.network_window, "--network-window", 60)
    with relaying():  # both networks leave out the same firms
        volatility = args.network_of == "volatility"
        options = {"volatility": volatility, "penalize": True, "schedule": _schedule(args)}
        shares = spillovers(X, window=window, n_jobs=args.jobs, **options)
        tail = tail_network(X, window=window, n_jobs=args.jobs)
        return NetworkView(shares, tail, volatility, period_name(X.index))


def _is_ranked(args: Namespace) -> bool:
    """Tell whether the firms are to be ranked; a network needs no system."""
    if not args.network:
        warn_of_no_effect(args, ["network_window", "network_of"], "without --network")
    if args.debt and args.market_values is None:
        raise ValueError("--debt needs --market-values too.")
    has_system = bool(args.system or args.market_values)
    if not has_system and not args.network:
        raise ValueError(
            "Name the system with --system, or give --market-values to weigh the firms by."
        )
    dropped = {args.mes_model, args.covar_model, args.long_run_model} == {"drop"}
    if has_system and not (dropped and args.network):
        return True
    unused = _OF_THE_RANKING + ["mes_model", "covar_model", "long_run_model"] * (not dropped)
    warn_of_no_effect(args, unused, "on a network alone" + ", without --system" * (not has_system))
    return False


def run(args: Namespace, messages: Messages) -> None:
    """Run the command."""
    check_writable(args.out)
    check_level(args.level, "--level")
    ranked, period = _is_ranked(args), period_of(args)
    options = _models(args) | {"crisis": _crisis(args.crisis), "n_jobs": args.jobs}
    panel, units = in_one_unit(read_panel(args.files, reading_options(args), False), args)
    if args.resample:
        if units.get("log") is False:
            raise ValueError(
                "--resample sums log-returns, so it needs those or prices, not --simple."
            )
        # A period in which a halt began would seem to be whole.
        panel = Endings(panel, args.end).without_halts(list(panel.values))
        panel = panel.resampled(args.resample, args.end)
        for name, default in zip(_SAMPLE_SIZES, _RESAMPLED_SIZES[args.resample], strict=True):
            setattr(args, name, getattr(args, name) if is_given(args, name) else default)
    X = own_returns(panel, period, notes := list(panel.notes))
    series = [name for name in panel.values if name in X and name not in panel.states]
    system, *others = expand([args.system], series) if args.system else [None]
    if others:
        raise ValueError("--system must name one series.")
    options |= {"system": system, "firms": [name for name in series if name != system]}
    options |= accounts_of(args, panel.values[options["firms"]], notes)
    options |= {
        name: getattr(args, name) for name in ("lag", "window", "min_rows", "capital_ratio")
    }
    options |= units
    if ranked:
        _warn_of_unused_flags(args, options)
    messages.note(notes)

    network = _network(args, X[options["firms"]]) if args.network else None
    view = _ranking(args, X, options) if ranked else None
    tables, parts = dict[str, pd.DataFrame](), list[str]()
    if view:
        tables |= {"history.csv": view.history, "ranking.csv": view.today}
        parts += [
            view.title,
            view.ranking().to_string(index=False),
            "\n".join(map(wrapped, view.key)),
            wrapped(" ".join(view.verdict)),
        ]
    if network:
        tables |= network.files()
        parts += [network.title, wrapped(" ".join(network.verdict))]
    texts = {name: to_csv(table) for name, table in tables.items()}
    texts["report.html"] = render_panel(view, network, messages.notes, messages.warnings)
    write_files(args.out, texts, messages)
    print(*parts, sep="\n\n")
    print(f"Wrote {', '.join(texts)} to {args.out}")
