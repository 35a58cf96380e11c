"""The estimator contract: columns, sign, scale, time and output framing, once."""

import inspect
from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.validation import validate_data

from sk_covar._core.columns import Columns
from sk_covar._core.dates import dates_of
from sk_covar._core.outcome import Outcome
from sk_covar._core.sample import Sample
from sk_covar._core.series import exceeds
from sk_covar._core.table import as_table, date_name, index_of, labels_of, on_rows, row_name
from sk_covar._core.task import Task
from sk_covar._core.timeline import Timeline
from sk_covar._numerics.horizon import check_horizon
from sk_covar._numerics.inference import (
    Covariance,
    delta_interval,
    jacobian,
    kept_positive,
    normal_interval,
)
from sk_covar._utils.checks import check_choice, check_count, check_level
from sk_covar._utils.typing import BoolArray, Bounds, FloatArray, Table
from sk_covar._utils.warn import warn
from sk_covar.base._plausibility import (
    forecast_fault,
    hit_rate_fault,
    must_be_positive,
    width_fault,
)
from sk_covar.base._summary import Summary
from sk_covar.exceptions import ForecastWarning, InferenceWarning

T = TypeVar("T")

#: The layout of a pickled estimator. Raise it, and migrate in ``_migrate``, when it changes.
FORMAT_VERSION = 2


@dataclass(frozen=True)
class Estimate:
    """What a model's estimation returns.

    ``theta`` is in standardised units, and ``theta * units`` in the user's. ``problem`` says why
    the fit did not converge, and is empty if it did.
    """

    theta: FloatArray
    names: Sequence[str]
    units: FloatArray | float = 1.0
    problem: str = ""
    facts: dict[str, str] = field(default_factory=dict)


class RiskEstimator(BaseEstimator, metaclass=ABCMeta):
    """The base class of every sk-covar model.

    Returns go in, a row per period and oldest first, in any unit. Positive losses come out, in
    the same unit. The forecast for row ``t`` is a function of rows before ``t``.

    Attributes
    ----------
    params_ : Series
        The estimates by name, in the unit of the data.
    std_errors_ : Series
        Their asymptotic standard errors, worked out on first use.
    covariance_ : DataFrame
        Their asymptotic covariance, worked out on first use.
    converged_ : bool
        Whether the estimation succeeded.
    measures_ : list of str
        The columns of ``predict``.

    Examples
    --------
    >>> from sk_covar import CAViaR
    >>> from sk_covar.base import RiskEstimator
    >>> isinstance(CAViaR(), RiskEstimator)
    True
    """

    #: The methods of ``predict_interval``, the default first.
    _interval_methods: ClassVar[tuple[str, ...]] = ("asymptotic",)
    #: What to do about a forecast that is not plausible.
    _cure: ClassVar[str] = (
        "Check the data there for stale prices or a break, and fit on more or later rows. "
        "GARCH(variance='gjr', tail='empirical') is the sturdiest model and filter."
    )

    # What a model supplies. `sample` holds standardised series, and forecasts are losses in
    # those units, for the rows from `start` and then for the period after the last row.

    @abstractmethod
    def _find_columns(self, labels: Sequence[Any]) -> Columns:
        """Find the model's columns among the labels of ``X``."""

    @abstractmethod
    def _describe(self, columns: Columns) -> Task:
        """Check the parameters and say what is forecast."""

    @abstractmethod
    def _estimate(self, sample: Sample) -> Estimate:
        """Estimate the parameters."""

    @abstractmethod
    def _filter(self, sample: Sample, start: int) -> FloatArray:
        """Forecast; the shape is (len(sample) + 1 - start, n_measures)."""

    @abstractmethod
    def _estimate_covariance(self, sample: Sample) -> Covariance:
        """Estimate the covariance of ``theta`` from the training sample."""

    def _gradient(self, sample: Sample, start: int) -> FloatArray:
        """Differentiate ``_filter`` in ``theta``, which is the last axis."""
        raise NotImplementedError

    def _interval(self, sample: Sample, start: int, level: float, method: str) -> Bounds:
        """Bound ``_filter``; by the delta method unless overridden."""
        point, gradient = self._filter(sample, start), self._gradient(sample, start)
        return delta_interval(point, gradient, self._covariance.matrix, level)

    def _param_interval(self, level: float, method: str) -> Bounds:
        """Bound the parameters, in the user's units."""
        return normal_interval(self.params_.to_numpy(), self.std_errors_.to_numpy(), level)

    def _simulate_risk(self, sample: Sample, horizon: int, n_paths: int) -> FloatArray:
        """Return each measure for the return summed over the next ``horizon`` periods."""
        raise ValueError(
            f"{type(self).__name__} has no distribution to simulate, so it forecasts only "
            f"horizon=1, not {horizon}. Fit it to returns over that horizon, or use a GARCH model."
        )

    def _training_hits(self, sample: Sample) -> BoolArray:
        """Mark the training rows on which each VaR is exceeded, a column per series."""
        var = self._filter(sample, 0)[:-1, self._task.places("VaR")]
        return exceeds(-sample.returns(self._task.roles[0]).T, var)

    def _to_user(self, theta: FloatArray) -> FloatArray:
        """Express ``theta`` in the user's units."""
        return theta * self._fit.units

    def _facts(self) -> dict[str, str]:
        """Return the model's own lines of ``summary()``."""
        return self._fit.facts

    def _members(self) -> Sequence["RiskEstimator"]:
        """Return the fitted models that this one is built from."""
        return ()

    def _wrapped(self) -> Sequence[Any]:
        """Return the unfitted members, if a pipeline or a search among them hides its columns."""
        return ()

    def _migrate(self, version: int) -> None:
        """Bring a fit that was stored in an earlier format up to date."""

    # The public contract.

    def fit(self, X: Table, y: Any = None) -> Self:
        """Estimate the model.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            Returns, oldest first. Columns that the model does not use are left alone.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted model. If an error is raised, any earlier fit is kept.
        """
        before = dict(vars(self))
        try:
            table = as_table(X)
            self._check_features(table, reset=True)
            self._fit_timeline(*self._prepare(table))
        except BaseException:
            self.__dict__ = before
            raise
        if self._fit.problem:
            warn(f"{type(self).__name__} did not converge: {self._fit.problem}", ConvergenceWarning)
        hits = self._training_hits(self._timeline.sample)
        self._warn_of(hit_rate_fault(self._task, hits, table))
        return self

    def predict(self, X: Table) -> Table:
        """Forecast each row of ``X`` from the rows before it, with the parameters fixed.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            Returns that continue the rows seen. If ``X`` starts with the training rows (with
            dates: with any training date), those rows get their in-sample values.

        Returns
        -------
        array or DataFrame of shape (n_rows, n_measures)
            Positive losses in the unit of ``X``; the columns are ``measures_``.
        """
        table, sample, start = self._place(X)
        point = self._vetted(self._filter(sample, start)[:-1], sample, start, table)
        return on_rows(point, index_of(table), self.measures_)

    def predict_interval(
        self, X: Table, *, level: float = 0.95, method: str | None = None
    ) -> Table:
        """Bound the estimation risk in each forecast of ``predict(X)``.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            As in :meth:`predict`.
        level : float, default=0.95
            The coverage.
        method : str, optional
            One of the model's methods; by default the one that covers best.

        Returns
        -------
        array or DataFrame of shape (n_rows, 2 * n_measures)
            ``<measure>_lower`` and ``<measure>_upper`` for each measure in turn.
        """
        table, sample, start = self._place(X)
        point = self._vetted(self._filter(sample, start)[:-1], sample, start, table)
        bounds = self._bounds(point, sample, start, level, method)
        return on_rows(bounds, index_of(table), self._task.bounds)

    def score(self, X: Table, y: Any = None) -> float:
        """Return minus the mean consistent loss of ``predict(X)``; higher is better.

        The loss is the tick loss for a VaR and the FZ0 loss for VaR and ES. A systemic model is
        scored by the sum of its VaR loss and its second loss. That is an approximation, because
        such pairs can only be ranked lexicographically: see
        :func:`~sk_covar.model_selection.lexicographic_refit`.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            As in :meth:`predict`.
        y : None
            Ignored.

        Returns
        -------
        float
            The score.
        """
        return self._outcome(X).score()

    def forecast(
        self,
        *,
        horizon: int = 1,
        level: float | None = None,
        method: str | None = None,
        n_paths: int = 100_000,
    ) -> pd.Series:
        """Forecast the period after the last row seen.

        Parameters
        ----------
        horizon : int, default=1
            Above 1, the risk of the return summed over that many periods, by simulation. At
            most 2520.
        level : float, optional
            Add ``<measure>_lower`` and ``<measure>_upper`` at this coverage (horizon 1 only).
        method : str, optional
            As in :meth:`predict_interval`.
        n_paths : int, default=100000
            The number of simulated paths for a horizon above 1.

        Returns
        -------
        Series
            Positive losses by measure.
        """
        sample = self._fitted._timeline.sample
        names = self.measures_
        if check_horizon(horizon) == 1:
            risk = self._filter(sample, len(sample))
        elif level is None:
            n_paths = check_count(n_paths, "n_paths", 100)
            risk = self._simulate_risk(sample, horizon, n_paths)[None]
        else:
            raise ValueError("Intervals exist only for horizon=1; leave out level or horizon.")
        values = self._vetted(risk, sample, len(sample), None, horizon)
        if level is not None:
            values = np.hstack([values, self._bounds(values, sample, len(sample), level, method)])
            names = names + self._task.bounds
        return pd.Series(values[0], names, name="forecast")

    def update(self, X: Table) -> Self:
        """Move the state past new rows without estimating again.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            As in :meth:`predict`; rows already seen are skipped.

        Returns
        -------
        self
            The model, whose :meth:`forecast` is now for the period after ``X``.
        """
        self._append(X)
        return self

    def conf_int(self, *, level: float = 0.95, method: str | None = None) -> pd.DataFrame:
        """Return confidence intervals for the parameters.

        Parameters
        ----------
        level : float, default=0.95
            The coverage.
        method : str, optional
            As in :meth:`predict_interval`.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, a row per parameter.
        """
        lower, upper = self._fitted._param_interval(check_level(level), self._method(method))
        return pd.DataFrame({"lower": lower, "upper": upper}, list(self._fit.names))

    def summary(self) -> Summary:
        """Describe the columns, the fit and the estimates with their uncertainty.

        Returns
        -------
        Summary
            Prints as text, and shows as HTML in a notebook.
        """
        timeline = self._fitted._timeline
        columns = timeline.sample.columns
        facts = {role: ", ".join(columns.names(role)) for role in columns.roles}
        facts["levels"] = self._task.levels
        facts["training rows"] = str(timeline.n_train)
        if timeline.dates is not None:
            first, last = (pd.Timestamp(timeline.dates[t]) for t in (0, timeline.n_train - 1))
            facts["training rows"] += f" ({date_name(first)} to {date_name(last)})"
        training = timeline.training
        outcome = self._beside(self._in_units(self._filter(training, 0)[:-1]), training, 0)
        facts |= {name: f"{value:.5g}" for name, value in outcome.statistics().items()}
        facts |= self._facts()
        facts["converged"] = f"no: {self._fit.problem}" if self._fit.problem else "yes"
        table = pd.DataFrame({"estimate": self.params_, "std_error": self.std_errors_})
        table[["lower_95", "upper_95"]] = self.conf_int().to_numpy()
        return Summary(type(self).__name__, {k: v for k, v in facts.items() if v}, table)

    @property
    def params_(self) -> pd.Series:
        """The estimates by name, in the unit of the data."""
        fit = self._fitted._fit
        return pd.Series(self._to_user(fit.theta), list(fit.names), name="estimate")

    @property
    def covariance_(self) -> pd.DataFrame:
        """The asymptotic covariance of ``params_``; infinite where one is not identified."""
        fit, covariance = self._fitted._fit, self._covariance
        slopes = jacobian(self._to_user, fit.theta)
        matrix = slopes @ covariance.matrix @ slopes.T
        unknown = np.flatnonzero(covariance.unidentified)
        matrix[unknown, unknown] = np.inf
        return pd.DataFrame(matrix, list(fit.names), list(fit.names))

    @property
    def std_errors_(self) -> pd.Series:
        """The asymptotic standard errors of ``params_``."""
        variances = np.maximum(np.diag(self.covariance_), 0)
        return pd.Series(np.sqrt(variances), list(self._fit.names), name="std_error")

    @property
    def converged_(self) -> bool:
        """Whether the estimation succeeded."""
        return not self._fitted._fit.problem

    @property
    def measures_(self) -> list[str]:
        """The columns of ``predict``."""
        return self._fitted._task.columns

    # The machinery.

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}, "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.pop("_format_version")
        if version > FORMAT_VERSION:
            raise ValueError("This model was saved by a newer sk-covar; upgrade to load it.")
        # The copy frees the arrays from a read-only memory map, for which numba would recompile.
        self.__dict__.update(deepcopy(state))
        for name, parameter in inspect.signature(type(self)).parameters.items():
            if version < FORMAT_VERSION and parameter.default is not parameter.empty:
                self.__dict__.setdefault(name, parameter.default)  # it may be newer than the pickle
        if version < FORMAT_VERSION and self.__sklearn_is_fitted__():
            self._migrate(version)

    @property
    def _fitted(self) -> Self:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit(X).")
        return self

    @property
    def _covariance(self) -> Covariance:
        def estimate() -> Covariance:
            covariance = self._estimate_covariance(self._timeline.training)
            if covariance.unidentified.any():
                names = np.array(self._fit.names)[covariance.unidentified]
                warn(
                    f"The sample does not identify {', '.join(names)}: their standard errors are "
                    "infinite, and forecast intervals leave their error out. Use more rows or a "
                    "smaller model.",
                    InferenceWarning,
                )
            return covariance

        return self._cached("covariance", estimate)

    def _cached(self, key: str, compute: Callable[[], T]) -> T:
        """Work something out from the fit on first use."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def _check_features(self, table: Table, reset: bool) -> None:
        # validate_data can cost more than a forecast, so the plain cases go round it.
        labels = labels_of(table)
        named = set(map(type, labels)) == {str} and len(set(labels)) == len(labels)
        if reset and (named or isinstance(table, np.ndarray)):
            self.n_features_in_ = len(labels)
            self.__dict__.pop("feature_names_in_", None)
            if named:
                self.feature_names_in_ = np.array(labels, dtype=object)
        elif reset or labels != self._timeline.sample.columns.labels:
            validate_data(self, table, reset=reset, skip_check_array=True)

    def _prepare(self, table: Table) -> tuple[Timeline, Task]:
        columns = self._find_columns(labels_of(table))
        task, sample = self._describe(columns), Sample.for_training(table, columns)
        return Timeline(sample, dates_of(table), len(sample), index_of(table)), task

    def _append(self, X: Table) -> None:
        table = self._fitted._new_rows(X)
        self._advance(self._timeline.extend(table))

    def _fit_timeline(self, timeline: Timeline, task: Task) -> None:
        self._cache: dict[str, Any] = {}
        self._timeline, self._task = timeline, task
        self._units = np.concatenate([timeline.sample.scale(role) for role in task.roles])
        self._fit = self._estimate(timeline.sample)

    def _fit_member(self, member: "RiskEstimator", columns: Columns) -> None:
        """Fit an unfitted member on some of this model's columns, as if to the same ``X``."""
        for name in ("n_features_in_", "feature_names_in_"):
            if name in vars(self):
                setattr(member, name, getattr(self, name))
        timeline = replace(self._timeline, sample=self._timeline.sample.select(columns))
        member._fit_timeline(timeline, member._describe(columns))

    def _own(self, sample: Sample) -> Sample:
        """Return this member's columns of its owner's sample."""
        return sample.select(self._timeline.sample.columns)

    def _advance(self, timeline: Timeline) -> None:
        self._timeline = timeline
        for member in self._members():
            member._advance(replace(timeline, sample=member._own(timeline.sample)))

    def _new_rows(self, X: Table) -> Table:
        """Return ``X`` as a table; a Series labelled by the columns, ``X.iloc[t]``, is one row."""
        if isinstance(X, pd.Series) and X.index.tolist() == self._timeline.sample.columns.labels:
            X = X.to_frame().T
        table = as_table(X)
        self._check_features(table, reset=False)
        return table

    def _place(self, X: Table) -> tuple[Table, Sample, int]:
        """Return ``X`` as a table, the history up to its last row, and where it starts."""
        table = self._fitted._new_rows(X)
        timeline, start = self._timeline.join(table)
        return table, timeline.sample, start

    def _method(self, method: str | None) -> str:
        if method is None:
            return self._interval_methods[0]
        check_choice(method, "method", self._interval_methods)
        return method

    def _in_units(self, forecasts: FloatArray) -> FloatArray:
        if not np.isfinite(forecasts).all():
            raise FloatingPointError(
                f"{type(self).__name__} gave a forecast that is not finite. Check that X is in "
                "the unit of the training rows, and check converged_."
            )
        return forecasts * self._units

    def _warn_of(self, fault: str) -> None:
        if fault:
            warn(f"{type(self).__name__}: {fault} {self._cure}", ForecastWarning)

    def _vetted(
        self, forecasts: FloatArray, sample: Sample, start: int, table: Table, horizon: int = 1
    ) -> FloatArray:
        """Return forecasts in the user's units, with a warning if they are not plausible.

        They are for the rows of ``table``, or for the next period if that is None.
        """
        values, timeline = self._in_units(forecasts), self._timeline
        name = (lambda _: timeline.next_period) if table is None else partial(row_name, table)
        self._warn_of(
            forecast_fault(self._task, forecasts, sample, start, timeline.n_train, name, horizon)
        )
        return values

    def _bounds(
        self, point: FloatArray, sample: Sample, start: int, level: float, method: str | None
    ) -> FloatArray:
        """Bound forecasts from row ``start``, which like the result are in the user's units."""
        bounds = self._interval(sample, start, check_level(level), self._method(method))
        lower, upper = (self._in_units(side[: len(point)]) for side in bounds)
        lower = np.where(must_be_positive(self._task), kept_positive(lower, point), lower)
        if fault := width_fault(self._task, point, upper):
            warn(f"{type(self).__name__}: {fault}", InferenceWarning)
        return np.stack([lower, upper], axis=-1).reshape(len(point), -1)

    def _beside(self, forecasts: FloatArray, sample: Sample, start: int) -> Outcome:
        target, condition = (
            sample.returns(role)[:, start:].T * sample.scale(role)
            for role in ("target", "condition")
        )
        return Outcome(self._task, forecasts, target, condition, pd.RangeIndex(len(target)))

    def _outcome_of(self, table: Table, sample: Sample, start: int) -> Outcome:
        """Return the forecasts for a table, which is the sample from ``start``, and its returns."""
        forecasts = self._vetted(self._filter(sample, start)[:-1], sample, start, table)
        outcome, index = self._beside(forecasts, sample, start), index_of(table)
        return outcome if index is None else replace(outcome, index=index)

    def _outcome(self, X: Table) -> Outcome:
        """Return ``predict(X)`` beside what happened."""
        return self._outcome_of(*self._place(X))
