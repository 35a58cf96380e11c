"""What a backtest returns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._core.outcome import Outcome
from sk_covar._core.task import Task
from sk_covar._utils.checks import check_choice, check_level
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import warn_if_thin
from sk_covar.diagnostics import MonitorResult
from sk_covar.model_selection._evaluation import (
    by_model,
    calibration,
    check_finite_losses,
    compare_pairs,
    compare_scalar,
    further_last,
    on_shared_rows,
    pair_test,
    pairwise_statistics,
    watch,
)

_SECOND_LOSSES = ("covar", "mes")
#: The key in a frame's ``attrs`` of what its forecasts are of.
TASK = "sk_covar_task"


def _note(task: Task) -> dict[str, Any]:
    """Return a task in plain values, as :func:`evaluate` reads it."""
    lists = {"target": task.targets, "condition": task.conditions, "distress": task.distress}
    rest = {name: getattr(task, name) for name in ("alpha", "min_distressed", "at_var", "horizon")}
    return {name: list(values) for name, values in lists.items()} | rest


@dataclass(frozen=True)
class Failure:
    """A window of a backtest that could not be fitted or forecast.

    Attributes
    ----------
    model : str
        The model's name.
    date : Timestamp or int
        The first test row of the window.
    cause : str
        The error.
    recovered : bool
        Whether its rows were forecast from an earlier window's estimates. If not, they are
        absent from the forecasts.

    Examples
    --------
    >>> Failure("caviar", 3000, "ValueError: ...", True).recovered
    True
    """

    model: str
    date: Any
    cause: str
    recovered: bool


class BacktestResult:
    """The out-of-sample forecasts of several models, from :func:`backtest` or :func:`evaluate`.

    Attributes
    ----------
    forecasts : dict of DataFrame
        By model: the columns of ``predict``, then any of ``predict_interval``.
    failures : list of Failure
        The windows that failed.
    dropped : dict of Index
        For each model that had any, the rows left out because a value was missing.
    params : dict of DataFrame
        For each model that was fitted here, a row per window, dated on its first forecast: what
        any search chose, and then the estimates.

    Examples
    --------
    >>> from sk_covar import CAViaR
    >>> from sk_covar.datasets import load_indices
    >>> from sk_covar.model_selection import WalkForward, backtest
    >>> result = backtest({"caviar": CAViaR()}, load_indices(), cv=WalkForward(3000, 500))
    >>> result.forecasts["caviar"].shape, result.failures
    ((2030, 1), [])
    """

    def __init__(
        self,
        outcomes: Mapping[str, Outcome],
        bounds: Mapping[str, FloatArray],
        failures: list[Failure],
        dropped: Mapping[str, pd.Index] | None = None,
        params: Mapping[str, pd.DataFrame] | None = None,
        *,
        external: Sequence[str] = (),
    ) -> None:
        self._outcomes = dict(outcomes)
        self.failures, self.dropped = failures, dict(dropped or {})
        self.params, self._external, self.forecasts = dict(params or {}), list(external), {}
        for name, outcome in outcomes.items():
            values, columns = outcome.forecasts, outcome.task.columns
            if name in bounds:
                values, columns = np.hstack([values, bounds[name]]), columns + outcome.task.bounds
            self.forecasts[name] = pd.DataFrame(values, outcome.index, columns, copy=True)
            self.forecasts[name].attrs[TASK] = _note(outcome.task)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"dropped": {}, "params": {}, "_external": []} | state)  # format 1

    def __repr__(self) -> str:
        return f"<BacktestResult: {len(self.forecasts)} models, {len(self.failures)} failures>"

    def summary(self, *, homogeneity: int = 1) -> pd.DataFrame:
        """Return each model's losses, hit rates and calibration tests over its own forecasts.

        Parameters
        ----------
        homogeneity : {1, 0}, default=1
            The form of the losses, as in :func:`~sk_covar.metrics.tick_loss`.

        Returns
        -------
        DataFrame
            A row per model. The columns that end in ``_p`` are p-values of the tests in
            :mod:`sk_covar.diagnostics`. A column that does not apply to a model is NaN there.
        """
        rows = {}
        for name, outcome in self._outcomes.items():
            rows[name] = {"rows": len(outcome.index), **outcome.statistics(homogeneity)}
            rows[name] |= calibration(name, outcome)
        failed = Counter(failure.model for failure in self.failures)
        return further_last(by_model(rows).assign(failed_windows=[failed[name] for name in rows]))

    def join(self, *others: "BacktestResult") -> "BacktestResult":
        """Return one result with the models of all these, so that they can be compared.

        Parameters
        ----------
        *others : BacktestResult
            Their models need names of their own.

        Returns
        -------
        BacktestResult
            A new result, with this one's models first.
        """
        joined = BacktestResult({}, {}, [])
        for part in (self, *others):
            if taken := [name for name in part.forecasts if name in joined.forecasts]:
                raise ValueError(f"Two results have a model named {taken[0]!r}; rename one.")
            for name in ("_outcomes", "forecasts", "dropped", "params"):
                getattr(joined, name).update(getattr(part, name))
            joined.failures += part.failures
            joined._external += part._external
        return joined

    def to_frame(self) -> pd.DataFrame:
        """Return every forecast beside the returns that it was for, as in ``forecasts.csv``.

        Returns
        -------
        DataFrame
            A row per model and date: ``date``, ``model``, ``target``, ``condition``, the
            ``target_return`` and ``condition_return`` (where each is one series), and the measures.
        """
        parts = []
        for name, outcome in self._outcomes.items():
            task, labels = (
                outcome.task,
                {"date": outcome.index, "model": [name] * len(outcome.index)},
            )
            labels |= {role: ", ".join(task.series(role)) for role in ("target", "condition")}
            for role in ("target", "condition"):
                if len(task.series(role)) == 1:
                    labels[f"{role}_return"] = getattr(outcome, role)[:, 0]
            parts.append(pd.DataFrame(labels, outcome.index).join(self.forecasts[name]))
        return pd.concat(parts, ignore_index=True)

    def monitor(
        self, model: str | None = None, *, significance: float = 0.05
    ) -> dict[str, MonitorResult]:
        """Run :func:`~sk_covar.diagnostics.monitor` on a model's VaR, and its ES or CoVaR.

        Parameters
        ----------
        model : str, optional
            Which model; by default the first.
        significance : float, default=0.05
            The chance of a false alarm for each measure.

        Returns
        -------
        dict of MonitorResult
            By measure.
        """
        return watch(self._outcomes[self._name(model)], significance)

    def to_html(
        self, path: str | PathLike[str] | None = None, *, baseline: str | None = None
    ) -> str:
        """Return the report that the command line writes, as one page with its pictures.

        Parameters
        ----------
        path : path, optional
            Also write it to this file.
        baseline : str, optional
            The model to beat; by default the first. If it came from :func:`evaluate`, the report is
            its validation, with the other models as challengers.

        Returns
        -------
        str
            The HTML.
        """
        from sk_covar.report import report_of

        text = report_of(self, self._name(baseline))
        if path is not None:
            Path(path).write_text(text, encoding="utf-8")
        return text

    def _name(self, model: str | None) -> str:
        name = next(iter(self._outcomes)) if model is None else model
        check_choice(name, "model", self._outcomes)
        return name

    def compare(
        self,
        baseline: str | None = None,
        *,
        models: Sequence[str] | None = None,
        loss: str | None = None,
        homogeneity: int = 1,
        significance: float = 0.1,
        alternative: str = "one-and-a-half-sided",
        lags: int | None = None,
    ) -> pd.DataFrame:
        """Test each model against a baseline, on the rows for which all have a forecast.

        Systemic models get the Fissler-Hoga test and its zone. VaR and ES models get a
        Diebold-Mariano test, whose statistic is positive for a model that beats the baseline, and
        their place in the model confidence set. Models that differ in columns, levels or distress
        event are refused as not comparable.

        Parameters
        ----------
        baseline : str, optional
            The model to beat; by default the first.
        models : list of str, optional
            The models to compare; by default all.
        loss : {"tick", "fz0", "covar", "mes"}, optional
            By default the first of FZ0, CoVaR, MES and tick loss that applies to all. For systemic
            models ``"tick"`` compares the VaR alone.
        homogeneity : {1, 0}, default=1
            The form of the losses, as in :func:`~sk_covar.metrics.tick_loss`.
        significance : float, default=0.1
            The size of the tests.
        alternative : {"one-and-a-half-sided", "two-sided"}, default="one-and-a-half-sided"
            The Fissler-Hoga test's.
        lags : int, optional
            Use the Newey-West variance, as in :func:`~sk_covar.diagnostics.diebold_mariano`, and
            blocks of ``lags + 1`` rows for the model confidence set.

        Returns
        -------
        DataFrame
            A row per model, the baseline's included.
        """
        outcomes, baseline, loss = self._contest(baseline, models, loss, homogeneity)
        n_rows, levels = len(outcomes[baseline].index), outcomes[baseline].task.var_levels
        warn_if_thin(n_rows, min(levels), "The comparison")
        if loss in _SECOND_LOSSES:
            options = {"alternative": alternative, "significance": significance, "lags": lags}
            return compare_pairs(outcomes, baseline, loss, homogeneity, **options)
        size = check_level(significance, "significance")
        return compare_scalar(outcomes, baseline, loss, homogeneity, size, lags)

    def pairwise(
        self,
        *,
        models: Sequence[str] | None = None,
        loss: str | None = None,
        homogeneity: int = 1,
        lags: int | None = None,
    ) -> pd.DataFrame:
        """Return the Diebold-Mariano statistic of every pair (Patton and others 2017, Table 9).

        Parameters
        ----------
        models, loss, homogeneity, lags
            As in :meth:`compare`. A CoVaR or MES loss alone ranks only models that share their
            VaR, so systemic models need ``loss="tick"`` unless they do.

        Returns
        -------
        DataFrame of shape (n_models, n_models)
            Of the row's loss minus the column's: positive where the column's model is the better.
        """
        outcomes, baseline, loss = self._contest(None, models, loss, homogeneity)
        days = outcomes[baseline].distressed
        if loss in _SECOND_LOSSES and any((o.distressed != days).any() for o in outcomes.values()):
            raise ValueError(
                f"The models have different days of distress, so the {loss!r} loss alone would "
                "reward a VaR that is too high. Use compare(), or pass loss='tick'."
            )
        return pairwise_statistics(outcomes, loss, homogeneity, lags)

    def plot_zones(
        self,
        model: str,
        *,
        baseline: str | None = None,
        loss: str | None = None,
        homogeneity: int = 1,
        significance: float = 0.1,
        ax: Any = None,
    ) -> Any:
        """Plot one systemic model's Fissler-Hoga test against the baseline.

        Parameters
        ----------
        model : str
            The candidate.
        baseline, loss, homogeneity, significance
            As in :meth:`compare`.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
            As :func:`~sk_covar.plotting.plot_zones` returns.
        """
        from sk_covar.plotting import plot_zones, set_title

        outcomes, baseline, loss = self._contest(self._name(baseline), [model], loss, homogeneity)
        check_choice(loss, "The loss of a plot of zones", _SECOND_LOSSES)
        ax = plot_zones(
            pair_test(outcomes, baseline, model, loss, homogeneity, significance=significance),
            ax=ax,
        )
        set_title(ax, f"{model} against {baseline}")
        return ax

    def _contest(
        self, baseline: str | None, models: Sequence[str] | None, loss: str | None, homogeneity: int
    ) -> tuple[dict[str, Outcome], str, str]:
        """Return the outcomes to compare on their shared rows, the baseline and the loss."""
        names = list(self._outcomes if models is None else models)
        baseline = names[0] if baseline is None else baseline
        for name in (baseline, *names):
            check_choice(name, "A model's name", self._outcomes)
        names = names if baseline in names else [baseline, *names]
        outcomes = on_shared_rows({name: self._outcomes[name] for name in names}, baseline)
        if loss is None:
            shared = set.intersection(*(set(outcome.task.losses) for outcome in outcomes.values()))
            loss = next(name for name in ("fz0", "covar", "mes", "tick") if name in shared)
            if loss == "tick" and outcomes[baseline].task.conditions:
                raise ValueError(
                    "The models are not comparable: no CoVaR or MES loss applies to all. Pass "
                    "loss='tick' to compare their VaR alone."
                )
        check_finite_losses(outcomes, loss, homogeneity)
        return outcomes, baseline, loss

    def plot(self, model: str | None = None, *, ax: Any = None) -> Any:
        """Plot the forecasts over the losses, with the days of distress marked.

        Parameters
        ----------
        model : str, optional
            Which model; by default the first.
        ax : Axes or pair of Axes, optional
            Where to draw; a systemic model needs two.

        Returns
        -------
        Axes or array of Axes
            As :func:`~sk_covar.plotting.plot_forecasts` returns.
        """
        from sk_covar.plotting import draw_forecasts

        name = self._name(model)
        return draw_forecasts(self._outcomes[name], self.forecasts[name], str(name), ax)

    def plot_models(
        self, models: Sequence[str] | None = None, *, measure: str | None = None, ax: Any = None
    ) -> Any:
        """Overlay several models' forecasts on the losses (Patton and others 2017, Figure 4).

        Parameters
        ----------
        models : list of str, optional
            Models of one question; by default all.
        measure : str, optional
            By default the ES, CoVaR or MES if all have it, else the VaR.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
            The plot.
        """
        from sk_covar.plotting import draw_overlay

        return draw_overlay(self._contest(None, models, "tick", 1)[0], measure, ax)


def outcomes_of(result: BacktestResult) -> Mapping[str, Outcome]:
    """Return each model's forecasts beside what happened."""
    return result._outcomes


def is_external(result: BacktestResult, name: str) -> bool:
    """Tell whether a model's forecasts were made elsewhere."""
    return name in result._external
