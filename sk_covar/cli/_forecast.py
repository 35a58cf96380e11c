"""``sk-covar forecast``."""

from argparse import Namespace
from typing import Any, NamedTuple

import pandas as pd

from sk_covar._core.frequency import period_name
from sk_covar._core.task import Task, confidence
from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.checks import check_level
from sk_covar._utils.parallel import progress_bar, spread
from sk_covar._utils.points import about
from sk_covar._utils.warn import collecting, warn, warn_once_each
from sk_covar.base import View
from sk_covar.cli._defaults import for_forecast
from sk_covar.cli._flags import warn_of_no_effect
from sk_covar.cli._log import add_to_log, check_log, describe
from sk_covar.cli._messages import Messages
from sk_covar.cli._output import to_csv
from sk_covar.cli._questions import Question, prepare
from sk_covar.exceptions import WindowWarning
from sk_covar.panel import errors_of, is_mostly_chance, rank_intervals

#: Firms are ranked by the first of these that the model forecasts.
_RANKED_BY = ("DeltaCoVaR", "CoVaR", "MES", "ES", "VaR")
_RANK_BOUNDS = ["rank_lower", "rank_upper"]


class _Made(NamedTuple):
    """A forecast as its row of the table, what it is of, and draws of its errors."""

    row: dict[str, Any]
    task: Task
    errors: pd.DataFrame | None


def _fitted(model: Any, returns: pd.DataFrame, fit_end: str | None) -> Any:
    if fit_end is None:
        return model.fit(returns)
    if not (n_rows := len(returns.loc[:fit_end])):
        raise ValueError(f"No returns lie before --fit-end {fit_end}; choose a later date.")
    return model.fit(returns[:n_rows]).update(returns[n_rows:])


def _forecast(
    question: Question, name: str, options: dict[str, Any], fit_end: str | None, ranks: bool
) -> tuple[_Made | Exception, list[Warning]]:
    returns, model = question.returns.dropna(), question.models[name]
    with collecting() as caught:
        try:
            forecast = _fitted(model, returns, fit_end).forecast(**options)
            errors = (
                errors_of(model, forecast, options["level"], options["method"]) if ranks else None
            )
        except (ValueError, ArithmeticError) as error:
            return error, caught
    task = View(model).task
    row = {"model": name, "levels": task.levels, "target": ", ".join(task.targets)}
    row |= {"condition": ", ".join(task.conditions), "as_of": returns.index[-1], **forecast}
    return _Made(row, task, errors), caught


def _ranked(table: pd.DataFrame, made: list[_Made], level: float) -> pd.DataFrame:
    """Rank the firms whose data reach the last date; the others follow without a rank."""
    table = table.dropna(how="all", axis=1)
    measure = next((name for name in _RANKED_BY if name in table), None)
    if len(table) == 1 or measure is None:
        return table
    current = table[measure].where(table["as_of"] == table["as_of"].max()).dropna()
    table.insert(0, "rank", current.rank(ascending=False, method="min").astype("Int64"))
    table = table.assign(ranked_by=measure)
    if errors := [
        e[measure].to_numpy() for k in current.index if (e := made[k].errors) is not None
    ]:
        bounds = rank_intervals(current.to_numpy(), errors, level)
        table = table.join(pd.DataFrame(bounds, current.index, _RANK_BOUNDS).astype("Int64"))
    return table.sort_values(["rank", measure], ascending=[True, False])


def _write_log(args: Namespace, made: list[_Made]) -> str:
    if args.resample or any(one.task.averaged for one in made):
        raise ValueError("--log cannot be used with --resample, or with a model that has a lead.")
    rows = pd.DataFrame([describe(one.task) | one.row for one in made]).drop(columns="levels")
    rows = rows.rename(columns={"as_of": "date"}).assign(horizon=args.horizon)
    fit_end = args.fit_end and pd.Period(args.fit_end).end_time.strftime("%Y-%m-%d")
    return add_to_log(args.log, rows.assign(fit_end=fit_end).drop_duplicates())


def _levels(task: Task, unit: str) -> str:
    if task.at_var or len(task.conditions) > 1:
        return task.levels
    measure = "CoVaR" if task.distress else " and ".join(task.measures)
    level = [f"{confidence(task.alpha)} {measure}"] * (
        "CoVaR" in task.measures or not task.distress
    )
    return ", ".join(level + [f"distress on {100 * p:g}% of {unit}s" for p in task.distress])


def _show(table: pd.DataFrame, args: Namespace, task: Task, unit: str) -> str:
    first = table.iloc[0]
    period = (
        f"the next {unit}" if args.horizon == 1 else f"the sum of the next {args.horizon} {unit}s"
    )
    if task.averaged:
        period = f"the mean of the next {task.horizon} {unit}s"
    lines = [f"Forecast for {period} by {first['model']} ({_levels(task, unit)})"]
    lines.append("Losses are positive, in the unit of the returns.")
    if args.horizon == 1:
        lines[-1] += f" Brackets hold {100 * args.level:g}% intervals."
    if first["condition"]:
        lines[-1] += (
            "\nThe VaR is that of the conditioning series. The other measures are the target's."
        )
    if "rank" in table:
        lines[-1] += f" Ranked by {first['ranked_by']}."
        table = table.assign(rank=table["rank"].astype(object).where(table["rank"].notna(), "-"))
    if _RANK_BOUNDS[0] in table:
        lower, upper = (table.pop(name) for name in _RANK_BOUNDS)
        table.insert(
            table.columns.get_loc("as_of"),
            "rank could be",
            [
                "-" if pd.isna(a) else f"{a} to {b}" if a < b else str(a)
                for a, b in zip(lower, upper, strict=True)
            ],
        )
        if is_mostly_chance(lower, upper):
            lines.append(
                "The order is mostly chance: the typical firm does not differ significantly from "
                "most of the others."
            )
    if min(table["target"].nunique(), table["condition"].nunique()) > 2:
        lines.append(
            "Volatile targets lead this table. For the links in units of each target's own risk, "
            "run sk-covar panel --network."
        )
    shown = table.drop(
        columns=["model", "levels", "ranked_by"] + ["condition"] * (not first["condition"]),
        errors="ignore",
    )
    for name in table.select_dtypes("float"):
        if f"{name}_lower" in table:
            triples = table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
            shown[name] = ["{:#.3g} [{:#.3g}, {:#.3g}]".format(*triple) for triple in triples]
            shown = shown.drop(columns=[f"{name}_lower", f"{name}_upper"])
    return "\n".join([*lines, "", shown.to_string(index=False, float_format="{:#.3g}".format)])


def run(args: Namespace, messages: Messages) -> None:
    """Run the command."""
    options: dict[str, Any] = {"horizon": check_horizon(args.horizon, "--horizon")}
    if args.horizon == 1:
        options |= {"level": check_level(args.level, "--level"), "method": args.method}
    else:
        warn_of_no_effect(
            args, ["level", "method"], "with a horizon above 1, which has no interval"
        )
    if args.log:
        check_log(args.log)
    questions = prepare(args, for_forecast, messages, ahead=True)
    if (args.log or args.fit_end) and not isinstance(questions[0].returns.index, pd.DatetimeIndex):
        raise ValueError("The file has no dates, so --log and --fit-end cannot be used.")
    ranks = args.horizon == 1 and len(questions) > 1
    tasks = [(question, name) for name in questions[0].models for question in questions]
    done = spread(_forecast, ((*task, options, args.fit_end, ranks) for task in tasks), args.jobs)
    results = list(progress_bar(None, len(tasks), "fit", done))
    if all(isinstance(row, Exception) for row, _ in results):
        raise results[0][0]
    made = []
    for (question, name), (one, caught) in zip(tasks, results, strict=True):
        warn_once_each((about(question.name, warning) for warning in caught), name)
        if isinstance(one, Exception):
            warn(f"{name} for {question.name} is left out: {one}", WindowWarning)
        else:
            made.append(one)
    if args.log:
        messages.actions.append(_write_log(args, made))
    rows = pd.DataFrame([one.row for one in made]).drop_duplicates()
    tables = [
        _ranked(own, made, args.level) for _, own in rows.groupby(["model", "levels"], sort=False)
    ]
    whole, unit = pd.concat(tables), period_name(questions[0].returns.dropna().index)
    print(
        to_csv(whole[sorted(whole, key=_RANK_BOUNDS.__contains__)]).rstrip()
        if args.csv
        else "\n\n".join(_show(t, args, made[t.index[0]].task, unit) for t in tables)
    )
