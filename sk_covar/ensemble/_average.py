"""The weighted mean of several models' forecasts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from sk_covar._inference import Covariance
from sk_covar._typing import Bounds, FloatArray
from sk_covar.base._columns import Columns
from sk_covar.base._estimator import Estimate, RiskEstimator
from sk_covar.base._sample import Sample
from sk_covar.metrics._outcome import Task
from sk_covar.systemic import CoCAViaR

#: The CoCAViaR specifications that the paper's theory covers.
DEFAULT_SPECS = ("sav-diag", "sav-full-a", "as-pos", "as-signs", "as-mixed")


class ForecastAverage(RiskEstimator):
    """The weighted mean of several models' forecasts, ``sum(w[i] forecast[i]) / sum(w)``.

    The members must have the same columns and levels. The measures are those that all have.

    Parameters
    ----------
    estimators : list of (str, estimator), optional
        The members; a parameter of one is set as ``<name>__<parameter>``. By default five
        CoCAViaR specifications (all but ``sav-full``) with their default columns and levels.
    weights : array of shape (n_members,), optional
        Not negative; by default equal.

    Attributes
    ----------
    estimators_ : dict
        The fitted members. ``params_`` holds the weights, which are not estimated.

    Notes
    -----
    An interval is the mean of the members' bounds: those of their own default method
    (``"members"``), or of the method named. That is exact if their errors move together, and too
    wide otherwise. See :class:`~sk_covar.base.RiskEstimator` for the methods.

    Examples
    --------
    >>> from sk_covar import FZGAS, GARCH, ForecastAverage
    >>> from sk_covar.datasets import load_indices
    >>> model = ForecastAverage(estimators=[("garch", GARCH()), ("gas", FZGAS())])
    >>> model.fit(load_indices()).measures_
    ['VaR', 'ES']
    """

    _interval_methods = ("members", "bootstrap", "asymptotic")

    def __init__(
        self,
        *,
        estimators: Sequence[tuple[str, Any]] | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        self.estimators = estimators
        self.weights = weights

    def _named(self) -> dict[str, RiskEstimator]:
        if self.estimators is None:
            return {spec: CoCAViaR(spec=spec) for spec in DEFAULT_SPECS}
        try:
            named = dict(self.estimators)
        except (TypeError, ValueError):
            named = {}
        if not named or not all(isinstance(model, RiskEstimator) for model in named.values()):
            raise TypeError("estimators must be a list of (name, sk-covar estimator) pairs.")
        if len(named) < len(self.estimators) or any(
            not isinstance(name, str) or "__" in name or name in ("estimators", "weights")
            for name in named
        ):
            raise ValueError("Each member needs a name of its own that has no '__' in it.")
        return named

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters, with ``deep`` the members and theirs too."""
        params = super().get_params(deep=False)
        try:
            named = self._named() if deep and self.estimators is not None else {}
        except (TypeError, ValueError):  # fit says what is wrong
            named = {}
        for name, model in named.items():
            params |= {name: model} | {f"{name}__{k}": v for k, v in model.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, a member by its name, or a member's as ``<name>__<parameter>``."""
        self.estimators = params.pop("estimators", self.estimators)
        if names := params.keys() & self.get_params().keys() - {"weights"}:
            members = self._named() | {name: params.pop(name) for name in names if "__" not in name}
            self.estimators = list(members.items())
        return super().set_params(**params)

    def _find_columns(self, labels: Sequence[Any]) -> Columns:
        roles: dict[str, tuple[int, ...]] = {}
        for model in self._named().values():
            for role, positions in model._find_columns(labels).roles.items():
                roles[role] = tuple(dict.fromkeys(roles.get(role, ()) + positions))
        return Columns(labels, roles)

    def _describe(self, columns: Columns) -> Task:
        tasks = {n: m._describe(m._find_columns(columns.labels)) for n, m in self._named().items()}
        first = next(iter(tasks.values()))
        for a, b in combinations(tasks, 2):
            if cause := tasks[a].differs_from(tasks[b]):
                raise ValueError(f"{a!r} and {b!r} cannot be averaged: {cause}.")
        measures = tuple(m for m in first.measures if all(m in t.measures for t in tasks.values()))
        if first.conditions and len(measures) < 2:
            raise ValueError(
                "The members share no measure but the VaR, so they cannot be averaged."
            )
        self._shares(len(tasks))
        return replace(first, measures=measures)

    def _shares(self, count: int) -> FloatArray:
        weights = np.ones(count) if self.weights is None else np.asarray(self.weights, dtype=float)
        if weights.shape != (count,) or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
            raise ValueError(f"weights must be {count} numbers, none negative and not all zero.")
        return weights / weights.sum()

    def _estimate(self, sample: Sample) -> Estimate:
        self.estimators_ = {name: clone(model) for name, model in self._named().items()}
        for member in self._members():
            self._fit_member(member, member._find_columns(sample.columns.labels))
        problems = [
            f"in {n!r}, {m._fit.problem}" for n, m in self.estimators_.items() if m._fit.problem
        ]
        names = [f"weight[{name}]" for name in self.estimators_]
        return Estimate(self._shares(len(names)), names, problem=" Also ".join(problems))

    def _members(self) -> Sequence[RiskEstimator]:
        return list(self.estimators_.values())

    def _mean(self, sample: Sample, forecast: Callable[[RiskEstimator, Sample], Any]) -> FloatArray:
        """Average something that has a member's measures on its last axis."""
        parts = []
        for weight, member in zip(self._fit.theta, self._members(), strict=True):
            shared = [j for m in self._task.measures for j in member._task.places(m)]
            parts.append(weight * np.asarray(forecast(member, member._own(sample)))[..., shared])
        return np.sum(parts, axis=0)

    def _filter(self, sample: Sample, start: int) -> FloatArray:
        return self._mean(sample, lambda member, own: member._filter(own, start))

    def _estimate_covariance(self, sample: Sample) -> Covariance:
        return Covariance.of(np.zeros((len(self._fit.theta),) * 2))

    def _interval(self, sample: Sample, start: int, level: float, method: str) -> Bounds:
        named = None if method == "members" else method
        lower, upper = self._mean(
            sample, lambda m, own: m._interval(own, start, level, m._method(named))
        )
        return lower, upper

    def _simulate_risk(self, sample: Sample, horizon: int, n_paths: int) -> FloatArray:
        return self._mean(sample, lambda member, own: member._simulate_risk(own, horizon, n_paths))
