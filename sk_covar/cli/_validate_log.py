"""``sk-covar validate`` on the log of ``sk-covar forecast``."""

from argparse import Namespace

import numpy as np
import pandas as pd

from sk_covar._core.table import date_name
from sk_covar._core.task import Task
from sk_covar._utils.points import is_caveat
from sk_covar._utils.warn import collecting, relaying, warn, warn_once_each
from sk_covar._utils.words import counted
from sk_covar.cli._backtest import publish
from sk_covar.cli._flags import WINDOWS, is_given, warn_of_no_effect
from sk_covar.cli._halts import Endings
from sk_covar.cli._log import AT, KEY, read_log
from sk_covar.cli._messages import Messages
from sk_covar.cli._output import from_text
from sk_covar.cli._questions import period_of, reading_options, returns_of
from sk_covar.exceptions import WindowWarning
from sk_covar.io import Panel, read_panel
from sk_covar.model_selection import BacktestResult, evaluate
from sk_covar.report import Section, sections

_QUESTION = ["target", "condition", "horizon", "alpha", "distress"]
_TOO_EARLY = "No forecast in the log has its return in the prices yet. Check --prices."
_DESIGN = "Each forecast is compared with the return that followed its date in the log."


def _chosen(args: Namespace) -> pd.DataFrame:
    """Return the log's rows that the flags choose, the first of any that were made twice."""
    unused = {"--var": args.var, "--es": args.es, "--pit": args.pit, "--shift": args.shift}
    unused |= {"--model": args.model, "--challengers": args.challengers}
    unused |= {
        f"--{n}": getattr(args, n) for n in ("desk", "frtb", "rtpl", "hpl", "bank", "overlap")
    }
    if flag := next((flag for flag, value in unused.items() if value), None):
        raise ValueError(f"{flag} does not apply to a log, which says what it holds. Leave it out.")
    warn_of_no_effect(args, [*WINDOWS, "sign"], "on a log")
    log, files = (
        pd.concat(map(read_log, args.file), ignore_index=True).fillna(""),
        ", ".join(map(str, args.file)),
    )
    log[KEY] = log[KEY].map(from_text)
    try:
        log = log.assign(date=pd.to_datetime(log["date"], format="ISO8601"))
        log = log.astype({"horizon": int, "alpha": float})
    except ValueError as error:
        raise ValueError(f"{files} is damaged: {error}. Correct or delete that row.") from None
    for name in (name for name in ("target", "alpha", "horizon") if is_given(args, name)):
        wanted = np.atleast_1d(getattr(args, name)).tolist()
        if (chosen := log[name].isin(wanted)).any() and (lacking := set(wanted) - set(log[name])):
            warn(f"--{name} {min(lacking)} has no effect: it is not in the log.", UserWarning)
        log = log[chosen]
    if log.empty:
        raise ValueError(
            f"{files} has no forecast to test. Check any --target, --alpha and --horizon."
        )
    return log.drop_duplicates([name for name in KEY if name != "fit_end"])


def _result(
    rows: pd.DataFrame, panel: Panel, period: slice, notes: list[str]
) -> BacktestResult | None:
    """Set one question's forecasts beside the returns that followed them, if any have."""
    target, condition, horizon, alpha, distress = rows[_QUESTION].iloc[0]
    if (rows["model"] == "portfolio").any() and target not in panel.values:
        raise ValueError(
            "a portfolio's forecasts are tested against its daily profits. Give --prices a file "
            f"that has them in a column named {target}."
        )
    X = returns_of(panel, [name for name in (condition, target) if name], slice(None))[0].dropna()
    if not isinstance(X.index, pd.DatetimeIndex):
        raise ValueError("the prices have no dates.")
    places = X.index.get_indexer(rows["date"])
    unknown_dates = rows["date"][(places < 0) & (rows["date"] < X.index[-1])]
    if unknown := len(unknown_dates):
        warn(
            f"The tests leave out {counted(unknown, 'forecast')}, because the prices lack the "
            f"date. The first is {date_name(unknown_dates.min())}.",
            WindowWarning,
        )
    due = (places >= 0) & (places + horizon < len(X))
    if (last := rows.set_index("date").sort_index().loc[period].index.max()) > X.index[-1]:
        warn(
            f"The tests leave out the log's last dates, because it runs to {date_name(last)} "
            f"but the prices are missing or unchanged after {date_name(X.index[-1])}. Bring "
            "--prices up to date.",
            WindowWarning,
        )
    if waiting := (~due).sum() - unknown:
        notes.append(
            f"{target}: the prices do not yet reach the period of {counted(waiting, 'forecast')}"
        )
    rows = rows[due].set_index(X.index[places[due] + 1]).sort_index().loc[period]
    results = []
    for model, own in rows.groupby("model", sort=False):
        values = own.reindex(columns=["VaR", "ES", "CoVaR", "MES"]).apply(
            pd.to_numeric, errors="coerce"
        )
        frame, roles = values.dropna(how="all", axis=1), {"target": target, "alpha": alpha}
        if own["event"].iloc[0] == AT:  # that CoVaR is for an event that never happens
            frame, roles = frame[["VaR"]], {"target": condition, "alpha": float(distress)}
        elif condition:
            roles |= {"condition": condition, "distress": float(distress)}
        results.append(evaluate({model: frame}, X, horizon=horizon, sign="loss", **roles))
    return results[0].join(*results[1:]) if results else None


def _judged(result: BacktestResult) -> list[Section]:
    """A young log is normal, and its verdict says that it is too short, so it needs no caveats."""
    with collecting() as caught:
        found = sections(result, _DESIGN, None)
    young = not any(section.can_be_judged for section in found)
    warn_once_each(warning for warning in caught if not (young and is_caveat(warning)))
    return found


def run(args: Namespace, messages: Messages) -> None:
    """Test each model of each question in the log."""
    log, period = _chosen(args), period_of(args)
    panel = read_panel(args.prices, reading_options(args))
    # A price that was carried forward would count as a day without an exceedance.
    panel = Endings(panel, None).without_halts({*log["target"], *log["condition"]})
    results, found, errors = [], list[Section](), []
    for (target, condition, *_), rows in log.groupby(_QUESTION, sort=False):
        name = Task((), (str(target),), 0, (str(condition),) * bool(condition)).question
        try:
            with relaying(name):
                if result := _result(rows, panel, period, messages.remarks):
                    found += _judged(result)
                    results.append(result)
        except ValueError as error:
            errors.append(f"{name} is left out: {error}")
    messages.note(panel.notes)
    for text in errors if results else errors[:-1]:  # without a result, the last is the error
        warn(text, WindowWarning)
    if not results:
        raise ValueError(errors[-1] if errors else _TOO_EARLY)
    publish(results, found, messages, args.out)
