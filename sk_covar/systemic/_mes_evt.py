"""Marginal expected shortfall by extreme-value theory (Hoga 2023)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from sk_covar._core.columns import Columns, by_position, is_list
from sk_covar._core.sample import Sample
from sk_covar._core.table import index_of, on_rows
from sk_covar._core.task import Task
from sk_covar._numerics.extremes import Extrapolation, default_k, default_k_hill, paper_k, tail_tie
from sk_covar._numerics.inference import Covariance, delta_error, normal_interval
from sk_covar._utils.checks import check_choice, check_count
from sk_covar._utils.random import generator
from sk_covar._utils.typing import BoolArray, Bounds, Column, FloatArray, IntArray, Table
from sk_covar._utils.warn import warn, warn_if_thin
from sk_covar.base import Estimate
from sk_covar.diagnostics import TestResult
from sk_covar.exceptions import InferenceWarning
from sk_covar.systemic._equal_risk import can_invert, spread_equality, wald_equality
from sk_covar.systemic._task import systemic_task
from sk_covar.systemic._two_step import FilteredModel, Scaled

# A target lacks tail dependence if its tie is below the first of these, and two standard errors
# below the second, a t(8) copula's; unless it shares a third of the condition's worst days.
_LEAST_TIE, _USUAL_TIE, _SHARED_FRACTION = 0.01, 0.035, 0.35
# That matters once the level is so many times rarer than the tail in the sample.
_MAX_UNCHECKED_RATIO = 3
# Without tail dependence an MES grows more slowly than the target's own losses. The default
# interval allows that its exponent falls short of their tail index by this share.
_EXPONENT_SHORTFALL = 0.2
# Resampling cannot show the bias of Hill's index. In simulations an extrapolated VaR errs by so
# many times its bootstrap error; in an MES the mean's own error hides that.
_VAR_ERROR_FACTOR = 1.35
# The condition is the weighted sum of the targets if it departs from it by less than this share.
_MAX_SYSTEM_GAP = 0.1


class MESEVT(FilteredModel):
    """The MES at extreme levels, extrapolated from GARCH residuals (Hoga 2023).

    With ``sigma`` the target's volatility, ``n`` residual losses ``z`` and ``p = distress``::

        MES[t] = sigma[t] (k / (n p))**gamma mean(z_target on the condition's k worst days)

    where ``gamma`` is Hill's tail index of the target's ``k_hill`` largest losses. The condition's
    VaR is extrapolated in the same way (Weissman 1978). If ``p >= k / n`` nothing needs
    extrapolating, and the mean is over the worst ``n p`` days.

    Parameters
    ----------
    condition : str or int, default=0
        The system, whose distress is the event.
    target : str, int or list, default=1
        The firms. With a list the columns are named ``MES[JPM]``, ``MES[BAC]``.
    distress : float, default=0.001
        The tail probability of the event.
    volatility : estimator or dict, optional
        The filter, cloned for each series, or a dict that gives some series their own;
        by default ``GARCH()``.
    k : int or "paper", optional
        The rows in the condition's tail; by default ``sqrt(n)``. ``"paper"`` is
        ``floor(0.1 log(n)**4)``, which overstates the MES of real returns several times.
    k_hill : int, "paper" or dict, optional
        The rows behind each tail index; by default ``k`` if that is given, else ``sqrt(n) / 2``. A
        dict gives the series that it names their own.
    burn_in : int, default=10
        The first residuals, which are left out because they depend on the filter's start.
    tail : {"evt", "empirical"}, default="evt"
        ``"empirical"`` is the non-parametric estimator: the mean over the worst ``n p`` days.
    positive_part : bool, default=False
        Count the target's gains as zero, as the paper does. That overstates the MES of a firm
        that is only loosely tied to the system.
    n_boot : int, default=999
        The draws behind bootstrap intervals and standard errors, made on first use.
    random_state : int, Generator or None, default=0
        Seeds those draws.

    Attributes
    ----------
    volatility_ : dict
        The fitted filter of each series. ``params_`` holds the residuals' measures and tail
        indices, and ``covariance_`` is their bootstrap covariance.
    k_, k_hill_ : int
        The values in use; ``k_hill_`` is a dict by name if ``k_hill`` is one.
    tail_dependence_ : DataFrame
        For each target, the ``share`` of the condition's ``k`` worst days that are among its own;
        its ``tie`` to them beyond a Gaussian copula's; and the ``p_value`` of there being none.

    Notes
    -----
    Interval methods: ``"bootstrap"`` (the default) resamples the residual rows and includes the
    filter's error, and its lower bound allows for weak tail dependence; ``"asymptotic"`` is the
    paper's (10), which counts only the tail index's error.
    See :class:`~sk_covar.base.RiskEstimator` for the methods and other attributes.

    Examples
    --------
    >>> from sk_covar import MESEVT
    >>> from sk_covar.datasets import load_us_stocks
    >>> model = MESEVT(condition="SP500", target=["JPM", "KO"]).fit(load_us_stocks())
    >>> model.measures_
    ['VaR', 'MES[JPM]', 'MES[KO]']
    """

    _interval_methods = ("bootstrap", "asymptotic")

    def __init__(
        self,
        *,
        condition: Column = 0,
        target: Column | Sequence[Column] = 1,
        distress: float = 0.001,
        volatility: Any = None,
        k: int | str | None = None,
        k_hill: int | str | Mapping[Column, int] | None = None,
        burn_in: int = 10,
        tail: str = "evt",
        positive_part: bool = False,
        n_boot: int = 999,
        random_state: Any = 0,
    ) -> None:
        self.condition = condition
        self.target = target
        self.distress = distress
        self.volatility = volatility
        self.k = k
        self.k_hill = k_hill
        self.burn_in = burn_in
        self.tail = tail
        self.positive_part = positive_part
        self.n_boot = n_boot
        self.random_state = random_state

    def _series(self, labels: Sequence[Any]) -> Columns:
        return Columns.find(labels, {"condition": self.condition}, {"target": self.target})

    def _describe(self, columns: Columns) -> Task:
        check_choice(self.tail, "tail", ("evt", "empirical"))
        own = by_position(columns.labels, self.k_hill, "k_hill")
        for name, value in [("k", self.k), *(("k_hill", k) for k in own.values() or [self.k_hill])]:
            if isinstance(value, str):
                check_choice(value, f"{name} (if not a number)", ("paper",))
            elif value is not None:
                check_count(value, name)
        check_count(self.burn_in, "burn_in", 0)
        check_count(self.n_boot, "n_boot", 2)
        listed = ("target",) * is_list(self.target, columns.labels)
        # The MES has no level of its own; the placeholder is never read.
        return systemic_task(columns, ("VaR", "MES"), 0.5, self.distress, listed=listed)

    def _estimate_residuals(self, losses: FloatArray) -> Estimate:
        self._burn_in = min(self.burn_in, losses.shape[1] // 2)
        losses, (distress,) = losses[:, self._burn_in :], self._task.distress
        n = losses.shape[1]
        k_hills = self._choose_k(n)
        if max(self.k_, *k_hills) >= n:
            raise ValueError(f"k and k_hill must be below the {n} residuals; lower them.")
        extrapolates = self.tail == "evt" and self.k_ > n * distress
        tail = self.k_ if extrapolates else max(round(n * distress, 9), 1)
        ratio = self.k_ / (n * distress) if extrapolates else 1.0
        # An extrapolation compounds the error of both counts, so it is held to a higher bar.
        count = min(self.k_, *k_hills) if extrapolates else n * distress
        warn_if_thin(n, count / n, "The MES", strictness=1 + extrapolates)
        self._extrapolation = Extrapolation(tail, k_hills, ratio, self.positive_part)
        theta = self._extrapolation.estimate(losses)[0]

        series = np.array(self._task.conditions + self._task.targets)
        indices, problem = theta[len(series) :], ""
        if extrapolates and indices.max() >= 0.5:
            warn(
                f"The tail index of {', '.join(series[indices >= 0.5])} reaches 1/2 (up to "
                f"{indices.max():.2f}), where the theory ends and the MES is overstated. Lower "
                "k_hill; see plotting.plot_hill.",
                InferenceWarning,
            )
        if (
            ratio > _MAX_UNCHECKED_RATIO
            and (loose := series[1:][self._lack_tail_dependence(losses)]).size
        ):
            warn(
                f"No tail dependence shows between {series[0]} and {', '.join(loose)}. The "
                "extrapolation assumes it, and without it overstates the MES, typically by a "
                "third; see tail_dependence_. Raise distress, or use CoVaREVT(measure='MES').",
                InferenceWarning,
            )
        if extrapolates and (indices.min() <= 0 or theta[0] <= 0):
            problem = (
                "the tail reaches into the gains, so it has no tail index. Lower k and k_hill."
            )
        names = [f"residual_{name}" for name in self._task.columns]
        names += [f"tail_index[{name}]" for name in series]
        facts = {"tail": f"k={self.k_}, k_hill={self.k_hill_}" if extrapolates else "empirical"}
        return Estimate(theta, names, problem=problem, facts=facts)

    def _choose_k(self, n: int) -> tuple[int, ...]:
        """Set ``k_`` and ``k_hill_``, and return the latter for each series."""
        columns = self._timeline.sample.columns
        own = by_position(columns.labels, self.k_hill, "k_hill")
        shared = None if isinstance(self.k_hill, Mapping) else self.k_hill
        k, usual = (paper_k(n) if value == "paper" else value for value in (self.k, shared))
        self.k_, usual = int(k or default_k(n)), int(usual or k or default_k_hill(n))
        positions = columns.roles["condition"] + columns.roles["target"]
        each = {p: paper_k(n) if own.get(p) == "paper" else own.get(p, usual) for p in positions}
        self.k_hill_: Any = {columns.name(p): k for p, k in each.items()} if own else usual
        return tuple(each.values())

    def _shared_days(self, losses: FloatArray) -> FloatArray:
        """Return the share of the condition's worst days that are among each target's."""
        worst = np.argpartition(losses, -self.k_)[:, -self.k_ :]
        return np.isin(worst[1:], worst[0]).mean(axis=1)

    def _lack_tail_dependence(self, losses: FloatArray) -> BoolArray:
        least = min(_LEAST_TIE, _USUAL_TIE - 2 / losses.shape[1] ** 0.5)
        return (self._shared_days(losses) < _SHARED_FRACTION) & (tail_tie(losses) < least)

    @property
    def tail_dependence_(self) -> pd.DataFrame:
        """Each target's tie to the condition's worst days."""
        losses = self._fitted._tail_losses()
        share, tie = self._shared_days(losses), tail_tie(losses)
        table = {"share": share, "tie": tie, "p_value": ndtr(-tie * losses.shape[1] ** 0.5)}
        return pd.DataFrame(table, list(self._task.targets))

    def _tail_losses(self) -> FloatArray:
        return self._residual_losses()[:, self._burn_in :]

    @property
    def _values(self) -> FloatArray:
        """The condition's residual VaR and the targets' residual MES."""
        return self._fit.theta[: len(self._filters)]

    def _filter(self, sample: Sample, start: int) -> FloatArray:
        mean, sigma = self._location_scale(sample, start)
        return sigma.T * self._values - mean.T

    def _resamples(self) -> tuple[IntArray, FloatArray]:
        """Return how often each resample holds each row, and its ``theta``."""

        def draw() -> tuple[IntArray, FloatArray]:
            losses, random = self._tail_losses(), generator(self.random_state)
            n = losses.shape[1]
            rows = (random.integers(n, size=n) for _ in range(self.n_boot))
            counts = np.array([np.bincount(r, minlength=n).astype(np.int8) for r in rows])
            return counts, self._extrapolation.estimate(losses, counts)

        return self._cached("resamples", draw)

    def _estimate_covariance(self, sample: Sample) -> Covariance:
        self._warn_if_outside_theory("these standard errors")
        return Covariance.of(np.cov(self._resamples()[1].T))

    def _errors(
        self, sample: Sample, sigma: FloatArray, method: str
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield, per forecast, error rows and the gradient in their columns on the last periods.

        ``sigma`` holds those periods' volatilities. The rows' cross-products are covariances, also
        between forecasts.
        """
        self._warn_if_outside_theory(f"method={method!r}")
        if method == "asymptotic":
            errors = self._extrapolation.asymptotic_errors(self._tail_losses(), self._fit.theta)
            yield from zip(errors.T[:, :, None], sigma[:, :, None], strict=True)
            return
        (counts, draws), start = self._resamples(), len(sample) + 1 - sigma.shape[1]
        weights = counts - 1.0
        for k, (value, own) in enumerate(zip(self._values, draws.T, strict=False)):
            if own.min() > 0:  # an extrapolated estimate is nearly log-normal
                own = value * np.log(own)
            influence = self._filters[k].influence()[self._burn_in :]
            errors = np.column_stack([weights @ influence, own])
            errors = (errors - errors.mean(axis=0)) / np.sqrt(len(own) - 1)
            yield errors, self._by_filter(sample, start, Scaled(k, value), drifts=True)

    def _interval(self, sample: Sample, start: int, level: float, method: str) -> Bounds:
        mean, sigma = self._location_scale(sample, start)
        error = np.column_stack(
            [delta_error(g, e.T @ e) for e, g in self._errors(sample, sigma, method)]
        )
        lower, upper = self._around(sigma.T * self._values, error, level, method)
        return lower - mean.T, upper - mean.T

    def _around(self, size: FloatArray, error: FloatArray, level: float, method: str) -> Bounds:
        """Bound the VaR and the MES, a column each, from their standard errors."""
        if method == "bootstrap" and self._extrapolation.ratio > 1:
            error = error * np.append(_VAR_ERROR_FACTOR, np.ones(size.shape[1] - 1))
        lower, upper = normal_interval(size, error, level)
        # On the log scale, as in (10), for estimates that are positive beyond doubt.
        lowest = self._fit.theta if method == "asymptotic" else self._resamples()[1].min(axis=0)
        logged = lowest[: size.shape[1]] > 0
        for side in (lower, upper):
            side[:, logged] = size[:, logged] * np.exp(
                np.minimum(side[:, logged] / size[:, logged] - 1, 50)
            )
        if method == "bootstrap":
            slower = self._extrapolation.ratio ** (
                -_EXPONENT_SHORTFALL * self._fit.theta[size.shape[1] + 1 :]
            )
            lower[:, 1:] = np.minimum(lower[:, 1:], lower[:, 1:] * slower)
        return lower, upper

    def _param_interval(self, level: float, method: str) -> Bounds:
        (values, indices), errors = (
            np.split(self._fit.theta, 2),
            np.split(self.std_errors_.to_numpy(), 2),
        )
        if method == "asymptotic":
            rows = self._extrapolation.asymptotic_errors(self._tail_losses(), self._fit.theta)
            errors = [np.linalg.norm(rows, axis=0), indices / np.sqrt(self._extrapolation.k_hill)]
        measures = self._around(values[None], errors[0][None], level, method)
        tails = normal_interval(indices, errors[1], level)
        return np.append(measures[0], tails[0]), np.append(measures[1], tails[1])

    def _covariances(self, sample: Sample, start: int, method: str) -> Iterator[FloatArray]:
        """Give the covariance of the MES forecasts from row ``start``, in the user's units."""
        parts = list(self._errors(sample, self._location_scale(sample, start)[1], method))[1:]
        errors, gradients = (np.hstack(blocks) for blocks in zip(*parts, strict=True))
        edges = np.cumsum([0, *(block.shape[1] for block, _ in parts)])[:-1]
        products, units = errors.T @ errors, np.outer(self._units[1:], self._units[1:])
        for g in gradients:
            yield (
                np.add.reduceat(np.add.reduceat(products * np.outer(g, g), edges), edges, 1) * units
            )

    def _equality_test(self, method: str) -> Callable[[FloatArray, FloatArray], TestResult]:
        """Return the test that keeps its size with this many targets."""
        count, days = len(self._task.targets), self._extrapolation.k
        if method == "bootstrap":
            return wald_equality if can_invert(count, days) else spread_equality
        warn(
            "The paper's covariance leaves out most of the error, so this test rejects equal "
            "contributions far too often. Use method='bootstrap'.",
            InferenceWarning,
        )
        return wald_equality

    def _test_rows(
        self, sample: Sample, start: int, mes: FloatArray, weights: FloatArray, method: str | None
    ) -> list[TestResult]:
        shares, method = weights * mes, self._method(method)
        if mes.shape[1] < 2 or shares.shape != mes.shape or shares.min() <= 0:
            raise ValueError(
                "The test needs at least two targets, each with one positive weight and a "
                f"positive MES; the lowest weighted values are {np.round(shares.min(axis=0), 4)}."
            )
        test = self._equality_test(method)
        rows = zip(shares, mes, self._covariances(sample, start, method), strict=False)
        return [test(np.log(share), cov / np.outer(size, size)) for share, size, cov in rows]

    def forecast_covariance(self, *, method: str | None = None) -> pd.DataFrame:
        """Return the joint covariance of the errors in the next period's MES forecasts.

        With ``method="asymptotic"`` this is Theorem 2: relative errors have covariance
        ``gamma_i gamma_j R_ij log(k / (n p))**2 / k_hill``, where ``R_ij`` is the share of one
        target's ``k_hill`` worst days that are also the other's.

        Parameters
        ----------
        method : {"bootstrap", "asymptotic"}, optional
            As in :meth:`predict_interval`.

        Returns
        -------
        DataFrame of shape (n_targets, n_targets)
            In the squared unit of the data.
        """
        sample = self._fitted._timeline.sample
        (covariance,) = self._covariances(sample, len(sample), self._method(method))
        return pd.DataFrame(covariance, self.measures_[1:], self.measures_[1:])

    def wald_test(self, weights: Any = None, *, method: str | None = None) -> TestResult:
        """Test that all targets contribute equally to the next period's risk (Corollary 1).

        The null is ``w_1 MES_1 = ... = w_D MES_D``. The Wald statistic of the differences in
        ``log(w MES)`` is chi-squared with ``D - 1`` degrees of freedom. A covariance from ``k``
        tail days cannot be inverted for more than ``k / 6`` differences, or four. Beyond that the
        statistic is the sum of the squared t-ratios of the gaps from the mean, whose p-value allows
        for their correlation.

        Parameters
        ----------
        weights : array, dict or Series, optional
            A positive weight per target; by default equal.
        method : {"bootstrap", "asymptotic"}, optional
            The covariance, as in :meth:`forecast_covariance`.

        Returns
        -------
        TestResult
            The statistic and its p-value.
        """
        mes, sample = self.forecast().to_numpy()[None, 1:], self._timeline.sample
        return self._test_rows(sample, len(sample), mes, self._weights(weights, None), method)[0]

    def predict_wald_test(
        self, X: Table, weights: Any = None, *, method: str | None = None
    ) -> Table:
        """Run :meth:`wald_test` on the forecasts for every row of ``X`` (Hoga 2023, section 6).

        Parameters
        ----------
        X, weights
            As in :meth:`contributions`.
        method : {"bootstrap", "asymptotic"}, optional
            As in :meth:`wald_test`.

        Returns
        -------
        array or DataFrame of shape (n_rows, 2)
            The ``statistic`` and the ``p_value``; see :func:`~sk_covar.plotting.plot_wald_test`.
        """
        table, sample, start = self._place(X)
        mes = self._vetted(self._filter(sample, start)[:-1], sample, start, table)[:, 1:]
        tests = self._test_rows(sample, start, mes, self._weights(weights, table), method)
        values = np.array([(test.statistic, test.p_value) for test in tests])
        return on_rows(values, index_of(table), ["statistic", "p_value"])

    def contributions(self, X: Table, weights: Any = None) -> Table:
        """Split the system's ES into weighted MES: ``ES[t] = sum(w[t, d] MES[t, d])``.

        That holds if the condition is the weighted sum of the targets, as
        :func:`~sk_covar.preprocessing.system_return` forms it. Estimates do not add up by
        themselves, as each firm's is extrapolated by its own tail, so they are scaled in proportion
        to sum to the system's own ES. For any other condition there is no total to split, and the
        weighted MES are returned as they are.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            As in :meth:`predict`.
        weights : array, dict, Series or DataFrame, optional
            A weight per target, or a row of them per row of ``X`` that was known before that
            row, as from :func:`~sk_covar.preprocessing.market_weights`. By default equal.

        Returns
        -------
        array or DataFrame of shape (n_rows, n_targets)
            Each target's contribution.
        """
        table, sample, start = self._place(X)
        outcome, weights = self._outcome_of(table, sample, start), self._weights(weights, table)
        parts, system = outcome.get("MES") * weights, outcome.condition[:, 0]
        gaps, total = (
            (system - (outcome.target * weights).sum(axis=1)) / self._units[0],
            parts.sum(axis=1),
        )
        if np.square(gaps).mean() < _MAX_SYSTEM_GAP**2 and total.min() > 0:
            mean, sigma = (path[0, :-1] for path in self._location_scale(sample, start))
            index = self._fit.theta[len(self._filters)]
            es = sigma * self._extrapolation.shortfall(self._tail_losses()[0], index) - mean
            parts *= (es * self._units[0] / total)[:, None]
        return on_rows(parts, index_of(table), list(self._task.targets))

    def _weights(self, weights: Any, table: Table) -> FloatArray:
        targets = list(self._task.targets)
        if weights is None:
            return np.full(len(targets), 1 / len(targets))
        if isinstance(weights, pd.DataFrame):
            weights = weights.rename(columns=str).reindex(index=index_of(table), columns=targets)
        elif isinstance(weights, pd.Series | Mapping):
            weights = pd.Series(weights).rename(str).reindex(targets)
        values = np.asarray(weights, dtype=float)
        if (
            values.ndim not in (1, 2)
            or values.shape[-1] != len(targets)
            or not np.isfinite(values).all()
        ):
            raise ValueError(f"weights needs a number for each of {targets}, on every row of X.")
        if values.ndim == 2 and table is not None and len(values) != len(table):
            raise ValueError(f"weights has {len(values)} rows, but X has {len(table)}.")
        return values
