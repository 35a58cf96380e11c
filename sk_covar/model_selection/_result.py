"""What a backtest returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._typing import FloatArray
from sk_covar._validation import check_choice
from sk_covar.metrics._outcome import Outcome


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
    """The out-of-sample forecasts of several models, as made by :func:`backtest`.

    Attributes
    ----------
    forecasts : dict of DataFrame
        By model: the columns of ``predict``, then any of ``predict_interval``.
    failures : list of Failure
        The windows that failed.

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
    ) -> None:
        self._outcomes = dict(outcomes)
        self.failures = failures
        self.forecasts = {}
        for name, outcome in outcomes.items():
            values, columns = outcome.forecasts, outcome.task.columns
            if name in bounds:
                values, columns = np.hstack([values, bounds[name]]), columns + outcome.task.bounds
            self.forecasts[name] = pd.DataFrame(values, outcome.index, columns, copy=True)

    def __repr__(self) -> str:
        return f"<BacktestResult: {len(self.forecasts)} models, {len(self.failures)} failures>"

    def summary(self, *, homogeneity: int = 1) -> pd.DataFrame:
        """Return each model's losses and hit rates over its own forecasts.

        Parameters
        ----------
        homogeneity : {1, 0}, default=1
            The form of the losses, as in :func:`~sk_covar.metrics.tick_loss`.

        Returns
        -------
        DataFrame
            A row per model. A column that does not apply to a model is NaN there.
        """
        rows = {}
        for name, outcome in self._outcomes.items():
            rows[name] = {"rows": len(outcome.index), **outcome.statistics(homogeneity)}
            rows[name]["failed_windows"] = sum(f.model == name for f in self.failures)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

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
        from sk_covar.plotting._forecasts import draw_forecasts

        name = next(iter(self._outcomes)) if model is None else model
        check_choice(name, "model", self._outcomes)
        return draw_forecasts(self._outcomes[name], self.forecasts[name], str(name), ax)
