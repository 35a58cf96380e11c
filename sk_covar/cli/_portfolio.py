"""``sk-covar portfolio``."""

import math
from argparse import Namespace
from dataclasses import replace
from typing import Any

import pandas as pd

from sk_covar._core.assets import named
from sk_covar._core.dates import is_intraday
from sk_covar._core.units import Units
from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.checks import check_tail
from sk_covar._utils.warn import collecting, relaying, warn
from sk_covar.cli._assets import in_one_unit, own_returns
from sk_covar.cli._halts import Endings
from sk_covar.cli._log import add_to_log, check_log
from sk_covar.cli._messages import Messages
from sk_covar.cli._output import check_writable, to_csv, wrapped, write_files
from sk_covar.cli._positions import positions_of, shocks_of
from sk_covar.cli._questions import period_of, reading_options
from sk_covar.exceptions import WindowWarning
from sk_covar.io import Panel, read_panel
from sk_covar.model_selection import WalkForward, backtest
from sk_covar.portfolio import PortfolioRisk
from sk_covar.preprocessing import Portfolio
from sk_covar.report import PortfolioView, Section, render_portfolio, sections
from sk_covar.univariate import HistoricalSimulation

_YEAR = 250
# Returns as fractions are never mistaken for another unit, however calm an asset is.
_UNIT: dict[str, Any] = {"percent": False, "log": True}
# The backtest covers up to ten years, on windows of up to four.
_MOST_TESTED, _MOST_TRAINED, _LEAST_TESTED = 10 * _YEAR, 4 * _YEAR, 100


def _backtest(amounts: pd.Series, X: pd.DataFrame, alphas: list[float], jobs: int) -> list[Section]:
    """Test today's positions on past days, beside historical simulation."""
    X = X[amounts.index].dropna(how="all")[-_MOST_TESTED - _MOST_TRAINED :]
    if len(X) < _YEAR + _LEAST_TESTED:
        return []
    train = min(max(len(X) // 3, _YEAR), _MOST_TRAINED)
    listed = X.notna().cumsum() >= 60
    books = (listed * amounts).astype(float)
    if (late := ~listed.iloc[train - 1]).all():
        return []
    books = books[books.any(axis=1)] if late.any() else amounts
    design = (
        f"Today's positions were held on every day. The model was refitted every {_YEAR} days, on "
        f"the previous {train:,}. Historical simulation uses the last {_YEAR} days."
    )
    design += " An asset that listed late is held from its 61st return." * bool(late.any())
    with collecting():  # the models below forecast the risk of these very positions
        profit = Portfolio(books, money=True, **_UNIT).fit_transform(X.fillna(0))
    X, found = X.assign(portfolio=profit["portfolio"].reindex(X.index, fill_value=0)), []
    for alpha in alphas:
        models = {
            "historical simulation": HistoricalSimulation(
                target="portfolio", alpha=alpha, window=_YEAR
            ),
            "PortfolioRisk": PortfolioRisk(books, alpha=alpha, **_UNIT),
        }
        with collecting() as caught:
            result = backtest(models, X, cv=WalkForward(train, _YEAR), n_jobs=jobs)
            found += sections(result, design, "historical simulation")
        for warning in caught:  # the rest concern past windows, or the rival
            if isinstance(warning, WindowWarning):
                warn(f"In the backtest, {warning}", WindowWarning)
    return found


def _log_returns(args: Namespace, panel: Panel, names: list[str], notes: list[str]) -> pd.DataFrame:
    """Return these series' daily log-returns as fractions. All series tell the file's unit."""
    period, (panel, stated) = period_of(args), in_one_unit(panel, args)
    units = (
        Units() if panel.prices else Units.of(panel.values.loc[: period.stop].to_numpy(), **stated)
    )
    own = replace(panel, values=panel.values[names], prices=panel.prices & set(names))
    X = own_returns(own, period, notes).reindex(columns=names)
    steps = {name: X[name].dropna().index.to_series().diff().median() for name in names}
    rare = [name for name, step in steps.items() if step > pd.Timedelta(days=4)]
    if rare or is_intraday(X.index):
        raise ValueError(
            f"The prices of {named(rare or names)} are not daily, but this command counts in days. "
            "Give daily prices. In Python, PortfolioRisk takes any one frequency."
        )
    return pd.DataFrame(Units(**_UNIT).as_logs(units.simple(X.to_numpy())), X.index, names)


def _write_log(args: Namespace, risk: pd.DataFrame) -> str:
    rows = risk.rename(columns={"as_of": "date"}).filter(["date", "horizon", "alpha", "VaR", "ES"])
    return add_to_log(args.log, rows.assign(model="portfolio", target=args.positions.stem))


def run(args: Namespace, messages: Messages) -> None:
    """Run the command."""
    check_writable(args.out)
    if args.log:
        check_log(args.log)
    alphas = [check_tail(alpha, "--alpha") for alpha in dict.fromkeys(args.alpha or [0.05])]
    horizons = [check_horizon(days, "--horizon") for days in dict.fromkeys(args.horizon or [1])]
    panel = read_panel(args.files, reading_options(args), False)
    if not isinstance(panel.values.index, pd.DatetimeIndex):
        raise ValueError("The prices have no dates, which this command needs. Add them.")
    notes, series = list(panel.notes), list(panel.values)
    amounts = positions_of(args, panel, notes)
    shocks = [shocks_of(text, series) for text in dict.fromkeys(args.shock)]
    used = list(dict.fromkeys([*amounts.index, *(name for one in shocks for name in one)]))
    endings = Endings(panel, period_of(args).stop)
    traded = endings.without_halts(used)
    X = _log_returns(args, traded, used, notes).dropna(how="all", subset=amounts.index)
    # PortfolioRisk warns of the assets that stop before the others.
    current = X[-1:][amounts.index].dropna(axis=1).columns
    endings.warn_if_early(traded, current, current)
    messages.note(notes)

    risks, parts = [], []
    with relaying():  # each level would repeat the warnings
        for alpha in alphas:
            model = PortfolioRisk(amounts, alpha=alpha, **_UNIT).fit(X)
            for days in horizons:
                question = {"alpha": alpha, "horizon": days}
                forecast = model.forecast(horizon=days, level=0.95 if days == 1 else None)
                risks.append(question | forecast.to_dict() | {"as_of": X.index[-1]})
                parts.append(model.contributions(horizon=days).reset_index().assign(**question))
        scenarios = {
            ", ".join(f"{name} {change:+g}%" for name, change in one.items()): model.scenario(
                {name: math.log1p(change / 100) for name, change in one.items()}
            )
            for one in shocks
        }
    risk = pd.DataFrame(risks)
    risk = risk[sorted(risk, key=lambda name: (name == "as_of") + 2 * name.endswith("er"))]
    view = PortfolioView(
        risk,
        pd.concat(parts),
        scenarios,
        model.worst_periods(),
        year
        if len(X) >= _YEAR and len(year := model.worst_periods(length=_YEAR, count=1))
        else None,
        X.index[0],
        _backtest(amounts, X, alphas, args.jobs),
    )
    texts = {"risk.csv": to_csv(risk), "contributions.csv": to_csv(view.contributions)}
    texts["scenarios.csv"] = to_csv(view.scenario_rows())
    texts["report.html"] = render_portfolio(view, messages.notes, messages.warnings)
    write_files(args.out, texts, messages)
    if args.log:
        messages.actions.append(_write_log(args, risk))
    verdict = "\n".join(map(wrapped, view.verdict))
    tables = (table.to_string(index=False) for table in (view.risk_table(), view.drivers(10)))
    print(view.title, *tables, verdict, sep="\n\n")
    print(f"Wrote {', '.join(texts)} to {args.out}")
