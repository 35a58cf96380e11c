"""What the models that work on volatility-filtered residuals share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from sk_covar._core.columns import Columns, by_position
from sk_covar._core.sample import Sample
from sk_covar._core.units import Units
from sk_covar._numerics.horizon import in_blocks, paths_of
from sk_covar._utils.random import generator
from sk_covar._utils.typing import FloatArray, IntArray
from sk_covar._utils.warn import collecting, warn
from sk_covar.base import Estimate, RiskEstimator, parameters_of
from sk_covar.exceptions import InferenceWarning, ThinTailWarning
from sk_covar.univariate import GARCH, Filter, VolatilityModel


class Scaled(NamedTuple):
    """A forecast ``sigma[t] value - mean[t]`` of the series with this filter.

    A difference of two such forecasts is not ``located``: the mean cancels.
    """

    filter: int
    value: float
    located: bool = True


class FilteredModel(RiskEstimator):
    """A two-step model: a clone of ``volatility`` for each series, then a model of the residuals.

    The filters are those of the conditions and then those of the targets.
    """

    volatility: Any
    random_state: Any
    _filters: list[Filter]

    @abstractmethod
    def _series(self, labels: Sequence[Any]) -> Columns:
        """Find the conditions and the targets."""

    @abstractmethod
    def _estimate_residuals(self, losses: FloatArray) -> Estimate:
        """Estimate the second step from the residual losses, a row per filter."""

    def _default_filter(self) -> GARCH:
        return GARCH()

    def set_params(self, **params: Any) -> Self:
        """Set the parameters of the model, and return the model.

        Set a parameter of the volatility model as ``volatility__<name>``. If ``volatility`` is
        None, this changes that parameter in the default volatility model.
        """
        nested = any(name.startswith("volatility__") for name in params)
        if nested and params.get("volatility", self.volatility) is None:
            params["volatility"] = self._default_filter()
        return super().set_params(**params)

    def _prototypes(self, labels: Sequence[Any], positions: Sequence[int]) -> list[VolatilityModel]:
        """Return the unfitted filter of each of these series."""
        own = by_position(labels, self.volatility, "volatility")
        shared = None if isinstance(self.volatility, Mapping) else self.volatility
        chosen = [own.get(position, shared) for position in positions]
        for model in chosen:
            if model is not None and not isinstance(model, VolatilityModel):
                raise TypeError(
                    "volatility must be a PooledHAR, a GARCH, a MarkovSwitchingGARCH, a dict of "
                    f"such models by series, or None. Got {model!r}."
                )
        return [self._default_filter() if model is None else model for model in chosen]

    def _find_columns(self, labels: Sequence[Any]) -> Columns:
        series = self._series(labels)
        pairs = zip(self._prototypes(labels, series.positions), series.positions, strict=True)
        filters = [Filter(prototype).columns(labels, position) for prototype, position in pairs]
        others = {
            role: tuple(dict.fromkeys(p for own in filters for p in own.roles.get(role, ())))
            for role in ("spillover", "market", "exog")
        }
        return Columns(labels, {**series.roles, **others})

    def _estimate(self, sample: Sample) -> Estimate:
        columns, self._filters = sample.columns, []
        series = columns.roles["condition"] + columns.roles["target"]
        for position, prototype in zip(
            series, self._prototypes(columns.labels, series), strict=True
        ):
            label, kind = columns.labels[position], type(prototype)
            params = {name: getattr(prototype, name) for name in parameters_of(kind)}
            member = kind(**params | {"target": label if isinstance(label, str) else position})
            with collecting() as caught:
                self._fit_member(member, Filter(member).columns(columns.labels, position))
            for warning in caught:
                if not isinstance(warning, ThinTailWarning):  # the filter's own VaR is not used
                    warn(
                        f"The volatility model of {columns.name(position)!r}: {warning}",
                        type(warning),
                    )
            self._filters.append(Filter(member))
        estimate = self._estimate_residuals(self._residual_losses())
        failed = [member for member in self._filters if member.problem]
        problem = estimate.problem
        if failed:
            names = ", ".join(member.name for member in failed)
            problem = f"in the volatility model of {names}, {failed[0].problem}"
        return replace(estimate, problem=problem)

    def _facts(self) -> dict[str, str]:
        shown = self._default_filter() if self.volatility is None else self.volatility
        return {"volatility": " ".join(repr(shown).split()), **super()._facts()}

    def _members(self) -> Sequence[RiskEstimator]:
        return [member.model for member in self._filters]

    def _migrate_from_format_1(self) -> None:
        self._filters = list(map(Filter, vars(self)["_filters"]))  # they were the models themselves

    @property
    def volatility_(self) -> dict[str, Any]:
        """The fitted volatility model of each series, by name."""
        return {member.name: member.model for member in self._fitted._filters}

    def _residual_losses(self) -> FloatArray:
        """Return minus the standardised training residuals, a row per filter."""
        return -np.array([member.residuals for member in self._filters])

    def _location_scale(self, sample: Sample, start: int) -> tuple[FloatArray, FloatArray]:
        """Return the means and the volatilities from row ``start``, a row per filter."""
        mean, sigma = np.empty((2, len(self._filters), len(sample) + 1 - start))
        for k, member in enumerate(self._filters):
            mean[k], sigma[k] = (path[start:] for path in member.location_scale(sample))
        return mean, sigma

    def _by_filter(self, sample: Sample, start: int, forecast: Scaled, drifts: bool) -> FloatArray:
        """Differentiate a forecast in its filter's parameters and then in its value.

        If it ``drifts``, the value is a statistic of the residuals, which move with those
        parameters; the last column is then for the error it would have on true innovations.
        """
        member = self._filters[forecast.filter]
        sigma = member.location_scale(sample)[1][start:, None]
        by_mean, by_log_sigma = (slopes[start:] for slopes in member.sensitivity(sample))
        gradient = sigma * forecast.value * by_log_sigma - forecast.located * by_mean
        if drifts:
            gradient += sigma * member.drift(forecast.value, forecast.located)
        return np.hstack([gradient, sigma])

    def _warn_if_outside_theory(self, what: str) -> None:
        if member := next((m for m in self._filters if not m.has_iid_innovations), None):
            warn(
                f"The theory behind {what} assumes independent, identically distributed residuals. "
                f"It does not cover a {type(member.model).__name__} volatility model. Treat the "
                "results as approximate, or use GARCH as the volatility model.",
                InferenceWarning,
            )

    def _residuals_at(self, sample: Sample, rows: IntArray) -> FloatArray:
        """Return each filter's future residuals, if each period and path repeats a training row."""
        return -self._residual_losses()[:, rows]

    def _draw_residuals(self, sample: Sample, shape: tuple[int, int], random: Any) -> FloatArray:
        """Return future residuals of this shape for each filter; by default resampled rows."""
        return self._residuals_at(sample, random.integers(self._timeline.n_train, size=shape))

    def _simulate_losses(
        self, sample: Sample, horizon: int, n_paths: int, simple: Units | None = None
    ) -> FloatArray:
        """Return each series' loss summed over the next periods, a column per path.

        Returns that are ``simple``, in those units, are summed as log-returns.
        """
        random = generator(self.random_state)
        scales = np.append(sample.scale("condition"), sample.scale("target"))[:, None, None]

        def summed(shape: tuple[int, int]) -> FloatArray:
            returns = self._futures(sample, shape, random)
            if simple:
                returns = simple.as_logs(returns * scales * simple.scale) / scales
            return -returns.sum(axis=1)

        return in_blocks(summed, horizon, n_paths)

    def _futures(self, sample: Sample, shape: tuple[int, int], random: Any) -> FloatArray:
        """Return random returns that follow the sample, shape (n_series, horizon, n_paths)."""
        pairs = zip(self._filters, self._draw_residuals(sample, shape, random), strict=True)
        return np.array([member.respond(sample, z) for member, z in pairs])

    def simulate(
        self, *, horizon: int = 1, n_paths: int = 1000, random_state: Any = None
    ) -> FloatArray:
        """Simulate future returns, starting after the last observation that the model has seen.

        The parameters stay fixed at their estimates.

        Parameters
        ----------
        horizon : int, default=1
            The number of periods in each path.
        n_paths : int, default=1000
            The number of paths.
        random_state : int or Generator, optional
            The seed. The default is the model's own ``random_state``, which
            ``forecast(horizon=...)`` also uses for its paths.

        Returns
        -------
        array of shape (n_paths, horizon, n_series)
            Returns (not losses) in the unit of the data. The series are in the same order as in
            ``volatility_``.
        """
        sample = self._fitted._timeline.sample
        random = generator(self.random_state if random_state is None else random_state)
        paths = paths_of(lambda shape: self._futures(sample, shape, random), horizon, n_paths)
        return paths * np.append(sample.scale("condition"), sample.scale("target"))
