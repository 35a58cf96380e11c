"""Rolling out-of-sample evaluation of several models."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs

from sk_covar._core.dates import dated_index
from sk_covar._core.foreign import WHAT_A_MODEL_IS, foreign_columns, is_foreign
from sk_covar._core.provenance import files_behind
from sk_covar._core.table import as_table, date_name, labels_of, read_columns
from sk_covar._core.wrappers import is_pipeline, steps_of
from sk_covar._evidence.record import Failure
from sk_covar._numerics.horizon import check_horizon
from sk_covar._utils.checks import check_choice, check_count, check_level
from sk_covar._utils.parallel import progress_bar, spread
from sk_covar._utils.points import about, tallied
from sk_covar._utils.typing import IntArray, Table
from sk_covar._utils.warn import collecting, give, merging, warn
from sk_covar._utils.words import counted
from sk_covar.base import Backtested, RiskEstimator
from sk_covar.exceptions import DataWarning, LookAheadWarning, WindowWarning
from sk_covar.model_selection._result import BacktestResult
from sk_covar.model_selection._searches import check_searches
from sk_covar.model_selection._windows import Job, Options, Window, WindowResult, joined, run_jobs

# Windows per task: enough to repay sending it to a worker, few enough to move the progress bar.
_MAX_CHUNK = 64


def _specification(model: Any) -> str:
    """Return a model with its settings on one line; without any, it is not given its address."""
    plain = type(model).__repr__ is object.__repr__
    return type(model).__name__ if plain else " ".join(repr(model).split())


def _named(models: Any) -> dict[str, Any]:
    if isinstance(models, pd.DataFrame | np.ndarray):
        raise TypeError("The models come first and the data second: backtest(models, X, cv=...).")
    if isinstance(models, Mapping):
        named = dict(models)
    else:
        listed = models if isinstance(models, list | tuple) else [models]
        named = dict(m if isinstance(m, tuple) else (_specification(m), m) for m in listed)
        if len(named) < len(listed):
            raise ValueError("Two models have the same name; pass a dict of named models.")
    if not named:
        raise ValueError("models is empty; pass a dict such as {'caviar': CAViaR()}.")
    return named


def _used_columns(model: Any, labels: Sequence[Any], options: Options) -> list[int]:
    """Return the positions that a model reads; refuse bad parameters before any window is run."""
    if isinstance(model, RiskEstimator) and (members := Backtested(model).wrapped):
        plain = replace(options, method=None)
        return sorted({p for member in members for p in _used_columns(member, labels, plain)})
    if isinstance(model, RiskEstimator):
        return Backtested(model).plan(labels, options.method)[0].positions
    if is_foreign(model):
        if options.horizon > 1:
            raise TypeError(
                f"{type(model).__name__} forecasts one period, and cannot be simulated for "
                f"horizon={options.horizon}. Sum the returns first, as Resample does."
            )
        return foreign_columns(model, labels).positions
    if isinstance(model, type):
        raise TypeError(f"{model.__name__} is a class; pass an estimator: {model.__name__}().")
    for step in steps_of(model) if is_pipeline(model) else ():
        if hasattr(step, "used_columns"):  # the model then reads what this step makes of them
            with suppress(ValueError):
                return step.used_columns(labels)
    inner = model[-1] if is_pipeline(model) else getattr(model, "estimator", None)
    if inner is None:
        raise TypeError(f"{model!r} is not a risk model. {WHAT_A_MODEL_IS}")
    try:
        return _used_columns(inner, labels, options)
    except ValueError:  # a pipeline may make the columns, and a search may set the parameters
        return []


def _takes_gaps(model: Any) -> bool:
    """Tell whether a model, or one that a search tunes, accepts missing values."""
    if isinstance(model, RiskEstimator):
        return Backtested(model).takes_gaps
    return not (is_pipeline(model) or is_foreign(model)) and _takes_gaps(model.estimator)


def _narrowed(model: Any, panel: pd.DataFrame, positions: list[int]) -> pd.DataFrame | None:
    """Return a model's own columns if it finds them there too; a worker then needs no more."""
    if (
        isinstance(model, RiskEstimator)
        and len(positions) < panel.shape[1]
        and not Backtested(model).wrapped
    ):
        own = panel.take(positions, axis=1)
        with suppress(ValueError), collecting():
            found, wanted = (Backtested(model).plan(labels_of(table))[0] for table in (own, panel))
            if all(found.names(role) == wanted.names(role) for role in wanted.roles):
                return own
    return None


def _span(X: pd.DataFrame, positions: list[int]) -> slice:
    """Return the rows from the first to the last on which all these columns have a value."""
    present = np.flatnonzero(~np.isnan(read_columns(X, positions)).any(axis=0))
    return slice(present[0], present[-1] + 1) if present.size else slice(0, 0)


def _missing(X: pd.DataFrame, positions: list[int]) -> IntArray:
    """Return the rows without a value in these columns; if none are known, in any of numbers."""
    positions = positions or [j for j, dtype in enumerate(X.dtypes) if dtype.kind == "f"]
    return np.flatnonzero(~np.isfinite(read_columns(X, positions)).all(axis=0))


def _warn_of_dropped(dropped: dict[str, pd.Index]) -> None:
    """Give one warning for the models that lack the same rows."""
    groups: dict[tuple[Any, ...], list[str]] = {}
    for name, index in dropped.items():
        groups.setdefault(tuple(index), []).append(str(name))
    for labels, names in groups.items():
        shown = ", ".join(map(date_name, labels[:5])) + ", ..." * (len(labels) > 5)
        warn(
            f"{', '.join(names)}: training and testing left out "
            f"{counted(len(labels), 'observation')} with a missing value ({shown}). To keep an "
            "observation, fill in its values. In Python, the result has a list in `dropped`.",
            DataWarning,
        )


def _windows(cv: Any, X: pd.DataFrame, span: slice) -> list[Window]:
    windows: list[Window] = []
    for fold in cv.split(X.iloc[span]) if hasattr(cv, "split") else cv:
        offset = span.start if hasattr(cv, "split") else 0
        train, test = (slice(int(rows[0]) + offset, int(rows[-1]) + offset + 1) for rows in fold)
        if (
            any((np.diff(rows) != 1).any() for rows in fold)
            or test.start < train.stop
            or (windows and test.start < windows[-1].test.stop)
        ):
            raise TypeError(
                "cv must give consecutive training rows followed by test rows that no other fold "
                "tests. Use WalkForward or TimeSeriesSplit."
            )
        windows.append(Window(train, test))
    return windows


def _in_periods(windows: list[Window], horizon: int) -> list[Window]:
    """Give each window the periods that begin in its test rows; they count from the first row."""
    if horizon == 1 or not windows:
        return windows
    starts = np.arange(windows[0].test.start, windows[-1].test.stop - horizon + 1, horizon)
    if not starts.size:
        raise ValueError(f"The test period is shorter than horizon={horizon}. Use more data.")
    owned = ((w.train, starts[(starts >= w.test.start) & (starts < w.test.stop)]) for w in windows)
    return [
        Window(train, slice(int(own[0]), int(own[-1]) + horizon))
        for train, own in owned
        if own.size
    ]


def _run(
    models: dict[str, Any],
    panel: pd.DataFrame,
    frames: dict[str, tuple[pd.DataFrame | None, IntArray]],
    plans: dict[str, list[Window]],
    options: Options,
    n_jobs: int | None,
    progress: bool | None,
) -> dict[str, list[WindowResult]]:
    total = sum(map(len, plans.values()))
    size = min(total // (8 * effective_n_jobs(n_jobs)) + 1, _MAX_CHUNK)
    order = [(name, window) for name, plan in plans.items() for window in plan]
    tasks = [
        [(name, [w for _, w in own]) for name, own in groupby(order[k : k + size], itemgetter(0))]
        for k in range(0, total, size)
    ]

    def call(task: list[tuple[str, list[Window]]]) -> tuple[Any, ...]:
        jobs = [Job(models[name], *frames[name], windows) for name, windows in task]
        return panel if any(job.X is None for job in jobs) else None, jobs, options

    chunks = spread(run_jobs, map(call, tasks), n_jobs)
    results: dict[str, list[WindowResult]] = {name: [] for name in plans}
    with progress_bar(progress, total, "window") as bar:
        for task, chunk in zip(tasks, chunks, strict=True):
            for (name, _), found in zip(task, chunk, strict=True):
                results[name] += found
                bar.update(len(found))
    return results


def _repeat_warnings(name: str, results: list[WindowResult]) -> None:
    """Make each point once, and say in how many windows it came up unless that is all."""
    for warning, count in tallied([result.warnings for result in results]):
        windows = f" ({count} of {len(results)} windows)" * (count < len(results))
        give(about(f"{name}{windows}", warning))


def _failure(name: str, date: Any, error: Exception, recovered: bool) -> Failure:
    return Failure(name, date, f"{type(error).__name__}: {error}", recovered)


@merging()
def backtest(
    models: Any,
    X: Table,
    *,
    cv: Any,
    n_jobs: int | None = None,
    on_error: str = "continue",
    level: float | None = None,
    interval_method: str | None = None,
    progress: bool | None = None,
    horizon: int = 1,
    n_paths: int = 20_000,
) -> BacktestResult:
    """Refit each model on every window of ``cv`` and collect its out-of-sample forecasts.

    Each model runs over the period in which its own columns have values. A firm that lists late or
    is delisted early therefore does not shorten the backtest of any other firm. The results do not
    depend on ``n_jobs``.

    A model of your own needs only ``fit``, ``predict`` and the parameters ``target`` and ``alpha``;
    see :func:`check_model`. Such a model, and any pipeline, is tested for look-ahead in its first
    window. The test changes the later returns, and gives a ``LookAheadWarning`` if an earlier
    forecast changes too.

    Parameters
    ----------
    models : dict of estimators
        The models by name. Each is an estimator, or a ``Pipeline`` or search that ends in one. A
        single estimator or a list is accepted too.
    X : array or DataFrame of shape (n_rows, n_columns)
        The returns and any covariates, oldest first.
    cv : splitter
        :class:`WalkForward`, ``TimeSeriesSplit`` or any other that moves forward in time.
    n_jobs : int, optional
        The number of parallel workers; -1 uses every core.
    on_error : {"continue", "raise"}, default="continue"
        With ``"continue"``, a window whose fit fails is forecast from the last successful fit, and
        is listed in the result's ``failures``. Observations with a missing or infinite value are
        left out, and are listed in ``dropped``. An error is raised only if no model has any
        forecast. With ``"raise"``, the first failed fit or missing value is an error.
    level : float, optional
        Also keep the forecast intervals at this confidence level, such as 0.95.
    interval_method : str, optional
        How those intervals are computed; see ``method`` in ``predict_interval``.
    progress : bool, optional
        Show a progress bar; by default only on a terminal.
    horizon : int, default=1
        Above 1, forecast the total return over this many periods, by simulation. The totals do not
        overlap, so the tests stay valid. Each is dated on its first day, and has no interval.
    n_paths : int, default=20000
        The number of simulated paths for each such forecast.

    Returns
    -------
    BacktestResult
        The forecasts, with ``summary()``, ``compare()`` and ``plot()``.

    Examples
    --------
    >>> from sk_covar import CAViaR, HistoricalSimulation
    >>> from sk_covar.datasets import load_indices
    >>> from sk_covar.model_selection import WalkForward
    >>> models = {"caviar": CAViaR(), "historical": HistoricalSimulation()}
    >>> result = backtest(models, load_indices(), cv=WalkForward(3000, 500))
    >>> result.summary()["tick_loss"].round(2).to_dict()
    {'caviar': 0.1, 'historical': 0.12}
    """
    check_choice(on_error, "on_error", ("continue", "raise"))
    if not hasattr(cv, "split"):
        if not hasattr(cv, "__iter__"):
            raise TypeError(f"cv must be a splitter such as WalkForward(3000, 100), not {cv!r}.")
        cv = list(cv)
    if check_horizon(horizon) > 1 and level is not None:
        raise ValueError("Intervals exist only for horizon=1; leave out level or horizon.")
    level, n_paths = (
        level if level is None else check_level(level),
        check_count(n_paths, "n_paths", 100),
    )
    options = Options(level, interval_method, on_error == "raise", horizon, n_paths)
    models, table = _named(models), as_table(X)
    dated_index(table)
    # The copy is one block of memory, which joblib then shares with its workers only once.
    panel = pd.DataFrame(table).copy()
    if not panel.index.is_unique:
        panel = panel.reset_index(drop=True)

    errors: list[Exception] = []
    plans, frames, failures = {}, {}, []
    labels = labels_of(table)
    for name, model in models.items():
        positions = _used_columns(model, labels, options)
        check_searches(model, labels)
        if _takes_gaps(model):  # it keeps every row
            positions, frames[name] = [], (None, np.empty(0, int))
        else:
            frames[name] = _narrowed(model, panel, positions), _missing(panel, positions)
        try:
            windows = _in_periods(_windows(cv, panel, span := _span(panel, positions)), horizon)
            ends = np.append(frames[name][1], len(panel))
            plans[name] = [
                w._replace(end=int(ends[ends >= w.test.stop][0]), probed=w is windows[0])
                for w in windows
            ]
        except ValueError as error:
            if options.raise_errors:
                raise
            errors.append(error)
            failures.append(_failure(name, panel.index[span.start], error, False))

    outcomes, bounds, dropped, params, leaks = {}, {}, {}, {}, {}
    for name, results in _run(models, panel, frames, plans, options, n_jobs, progress).items():
        kept, last_good = [], None
        for window, result in zip(plans[name], results, strict=True):
            if (cause := result.error) is None:
                last_good = last_good if result.outcome is None else window.train
            else:
                if last_good is not None:
                    earlier = result.warnings
                    job = Job(models[name], *frames[name], [window._replace(train=last_good)])
                    ((result,),) = run_jobs(panel, [job], options)
                    result = replace(result, warnings=[*earlier, *result.warnings])
                errors.append(cause)
                date = panel.index[window.test.start]
                failures.append(_failure(name, date, cause, result.error is None))
            kept.append(result)
        if kept and kept[0].leak:
            leaks[name] = kept[0].leak
            give(about(str(name), LookAheadWarning(leaks[name])))
        _repeat_warnings(name, kept)
        if rows := sorted({row for result in kept for row in result.dropped}):
            dropped[name] = panel.index[rows]
        try:
            whole = joined(kept)
        except ValueError as error:
            if options.raise_errors:
                raise
            errors.append(error)
            failures.append(_failure(name, panel.index[plans[name][0].test.start], error, False))
            continue
        if whole.outcome is not None:
            outcomes[name] = whole.outcome
            done = [(r.outcome.index[0], r.params) for r in kept if r.outcome is not None]
            params[name] = pd.DataFrame([row for _, row in done], [date for date, _ in done])
        if whole.bounds is not None:
            bounds[name] = whole.bounds
    if not outcomes:
        raise errors[0] if errors else ValueError("cv gave no folds.")
    _warn_of_dropped(dropped)
    if failures:
        first = failures[0]
        warn(
            f"{counted(len(failures), 'window')} failed. The first was {first.model} at "
            f"{date_name(first.date)}: {first.cause} In Python, the result lists all in "
            "`failures`.",
            WindowWarning,
        )
    return BacktestResult(
        outcomes,
        bounds,
        failures,
        dropped,
        params,
        specifications={name: _specification(models[name]) for name in outcomes},
        files=files_behind(X),
        leaks=leaks,
    )
