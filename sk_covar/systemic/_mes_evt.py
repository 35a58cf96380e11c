"""Marginal expected shortfall by extreme-value theory (Hoga 2023)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from sk_covar._core.columns import Columns, by_position, is_list
from sk_covar._core.sample import Sample
from sk_covar._core.task import Task
from sk_covar._numerics.extremes import Extrapolation, default_k, default_k_hill, paper_k, tail_tie
from sk_covar._utils.checks import check_choice, check_count
from sk_covar._utils.typing import BoolArray, Column, FloatArray
from sk_covar._utils.warn import warn, warn_if_thin
from sk_covar.base import Estimate
from sk_covar.exceptions import InferenceWarning
from sk_covar.systemic._mes_contributions import MESContributions
from sk_covar.systemic._task import systemic_task

# A target lacks tail dependence if its tie is below the first of these, and two standard errors
# below the second, a t(8) copula's; unless it shares a third of the condition's worst days.
_LEAST_TIE, _USUAL_TIE, _SHARED_FRACTION = 0.01, 0.035, 0.35
# That matters once the level is so many times rarer than the tail in the sample.
_MAX_UNCHECKED_RATIO = 3


class MESEVT(MESContributions):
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

    def _filter(self, sample: Sample, start: int) -> FloatArray:
        mean, sigma = self._location_scale(sample, start)
        return sigma.T * self._values - mean.T
