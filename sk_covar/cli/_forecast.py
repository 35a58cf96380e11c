"""``sk-covar forecast``."""

from argparse import Namespace
from typing import Any

import pandas as pd
from tqdm import tqdm

from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.checks import check_level
from sk_covar._utils.parallel import spread
from sk_covar._utils.warn import collecting, warn
from sk_covar.base import View
from sk_covar.cli._defaults import for_forecast
from sk_covar.cli._output import to_csv
from sk_covar.cli._questions import Question, prepare
from sk_covar.exceptions import WindowWarning

#: Firms are ranked by the first of these that the model forecasts.
_RANKED_BY = ("DeltaCoVaR", "CoVaR", "MES", "ES", "VaR")


def _forecast(
    question: Question, name: str, options: dict[str, Any]
) -> tuple[dict[str, Any] | Exception, list[Warning]]:
    returns, model = question.returns.dropna(), question.models[name]
    with collecting() as caught:
        try:
            forecast = model.fit(returns).forecast(**options)
        except (ValueError, ArithmeticError) as error:
            return error, caught
    task = View(model).task
    row = {"model": name, "levels": task.levels, "target": ", ".join(task.targets)}
    return row | {
        "condition": ", ".join(task.conditions),
        "as_of": returns.index[-1],
        **forecast,
    }, caught


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Rank the firms whose data reach the last date; the others follow without a rank."""
    table = table.dropna(how="all", axis=1)
    measure = next((name for name in _RANKED_BY if name in table), None)
    if len(table) == 1 or measure is None:
        return table
    current = table[measure].where(table["as_of"] == table["as_of"].max())
    table.insert(0, "rank", current.rank(ascending=False, method="min").astype("Int64"))
    return table.assign(ranked_by=measure).sort_values(["rank", measure], ascending=[True, False])


def _show(table: pd.DataFrame, args: Namespace) -> str:
    first = table.iloc[0]
    period = (
        "the next period" if args.horizon == 1 else f"the sum of the next {args.horizon} periods"
    )
    lines = [f"Forecast for {period} by {first['model']} ({first['levels']})"]
    lines.append("Losses are positive, in the unit of the returns.")
    if args.horizon == 1:
        lines[-1] += f" Brackets hold {100 * args.level:g}% intervals."
    if first["condition"]:
        lines[-1] += " The VaR is the condition's."
    if "rank" in table:
        lines[-1] += f" Ranked by {first['ranked_by']}."
        table = table.assign(rank=table["rank"].astype(object).where(table["rank"].notna(), "-"))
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


def run(args: Namespace, warnings: list[str]) -> None:
    """Run the command."""
    options: dict[str, Any] = {"horizon": check_horizon(args.horizon, "--horizon")}
    if args.horizon == 1:
        options |= {"level": check_level(args.level, "--level"), "method": args.method}
    questions = prepare(args, for_forecast)[0]
    tasks = [(question, name) for name in questions[0].models for question in questions]
    done = spread(_forecast, ((*task, options) for task in tasks), args.jobs)
    results = list(tqdm(done, total=len(tasks), unit="fit", disable=None, leave=False))
    if all(isinstance(row, Exception) for row, _ in results):
        raise results[0][0]
    rows = []
    for (question, name), (row, caught) in zip(tasks, results, strict=True):
        for warning in caught:
            warn(f"{name} for {question.name}: {warning}", type(warning))
        if isinstance(row, Exception):
            warn(f"{name} for {question.name} is left out: {row}", WindowWarning)
        else:
            rows.append(row)
    groups = pd.DataFrame(rows).drop_duplicates().groupby(["model", "levels"], sort=False)
    tables = [_ranked(table) for _, table in groups]
    print(
        to_csv(pd.concat(tables)).rstrip()
        if args.csv
        else "\n\n".join(_show(t, args) for t in tables)
    )
