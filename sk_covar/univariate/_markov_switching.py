"""Markov-switching GARCH (Haas, Mittnik and Paolella 2004)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sk_covar._core.columns import Columns
from sk_covar._core.sample import Sample
from sk_covar._core.table import index_of, on_rows
from sk_covar._core.task import Task
from sk_covar._numerics.inference import Covariance, jacobian
from sk_covar._numerics.maximise import UNFINISHED
from sk_covar._regimes.likelihood import Spec, SwitchingLikelihood, by_regime
from sk_covar._regimes.mixture import Mixture
from sk_covar._regimes.search import Search
from sk_covar._utils.checks import check_choice, check_count, check_tail
from sk_covar._utils.typing import BoolArray, Bounds, Column, FloatArray, Table
from sk_covar._utils.warn import warn, warn_if_thin
from sk_covar._volatility.distributions import DISTRIBUTIONS
from sk_covar._volatility.recursions import RECURSIONS, LogRecursion
from sk_covar.base import Estimate
from sk_covar.exceptions import InferenceWarning
from sk_covar.univariate._volatility_model import VolatilityModel

# A regime that is not there seldom gains more log-likelihood than this for each of its parameters.
_SPURIOUS = 1.5


class MarkovSwitchingGARCH(VolatilityModel):
    """GARCH with regimes (Haas, Mittnik and Paolella 2004), the model of R's MSGARCH.

    Each regime ``k`` runs its own recursion ``sigma_k`` on the observed returns, from its long-run
    state. A hidden Markov chain ``s`` picks the regime: ``y[t] = sigma_s[t] z[t]``. With ``p_k``
    the regime's probability given earlier rows, the VaR solves::

        sum(p_k F_k(-VaR / sigma_k)) = alpha

    Regimes are numbered from 0 in the order of their long-run variance.

    Parameters
    ----------
    target : str or int, default=0
        The series, whose mean is taken to be zero.
    alpha : float, default=0.05
        The tail probability.
    n_regimes : int, default=2
        From 1 to 4.
    variance, distribution : str or tuple of str, default="garch" and "normal"
        As in :class:`~sk_covar.GARCH`: one for all regimes, or one for each. The fitted regimes
        are sorted by variance, so ``summary()`` tells which ended where.
    switching : {"markov", "mixture"}, default="markov"
        With ``"mixture"`` each period's regime is drawn independently.
    shared_shape : bool, default=False
        Give all regimes the same ``nu`` and ``xi``.
    random_state : int, Generator or None, default=0
        Seeds the simulation of horizons above 1. The fit uses no random numbers.

    Attributes
    ----------
    log_likelihood_, aic_, bic_ : float
        Over all rows but the first.
    transition_matrix_ : array of shape (n_regimes, n_regimes)
        Entry (i, j) is the probability of moving from regime i to regime j.
    stationary_probabilities_, expected_durations_ : array of shape (n_regimes,)
        The long-run share of each regime, and the mean length of a stay in it.
    filtered_probabilities_, smoothed_probabilities_ : array or DataFrame
        For each training row, given the rows up to it, and given all of them.
    viterbi_path_ : array or Series
        The most probable sequence of regimes over the training rows.

    Notes
    -----
    Standard errors are robust, and hold fixed any parameter that lies on a bound. Intervals are
    ``"asymptotic"``. See :class:`~sk_covar.base.RiskEstimator` for the methods.

    Examples
    --------
    >>> from sk_covar import MarkovSwitchingGARCH
    >>> from sk_covar.datasets import load_indices
    >>> X = load_indices()
    >>> MarkovSwitchingGARCH(target="SP500").fit(X[:4000]).predict_proba(X[4000:]).shape
    (1030, 2)
    """

    _has_iid_innovations = False

    def __init__(
        self,
        *,
        target: Column = 0,
        alpha: float = 0.05,
        n_regimes: int = 2,
        variance: str | Sequence[str] = "garch",
        distribution: str | Sequence[str] = "normal",
        switching: str = "markov",
        shared_shape: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.target = target
        self.alpha = alpha
        self.n_regimes = n_regimes
        self.variance = variance
        self.distribution = distribution
        self.switching = switching
        self.shared_shape = shared_shape
        self.random_state = random_state

    def _find_columns(self, labels: Sequence[Any]) -> Columns:
        return Columns.find(labels, {"target": self.target}, {})

    def _checked_spec(self) -> Spec:
        count = check_count(self.n_regimes, "n_regimes", 1, 4)
        check_choice(self.switching, "switching", ("markov", "mixture"))
        variances = by_regime(self.variance, "variance", RECURSIONS, count)
        distributions = by_regime(self.distribution, "distribution", DISTRIBUTIONS, count)
        if self.shared_shape and len(set(distributions)) > 1:
            raise ValueError("shared_shape needs one distribution for all regimes.")
        return Spec(variances, distributions, self.switching == "markov", bool(self.shared_shape))

    def _describe(self, columns: Columns) -> Task:
        self._checked_spec()
        return Task(("VaR", "ES"), columns.names("target"), check_tail(self.alpha, "alpha"))

    def _estimate(self, sample: Sample) -> Estimate:
        y, spec = sample.returns("target")[0], self._checked_spec()
        warn_if_thin(len(y), self._task.alpha, "The VaR")
        rounded = sample.rounded().returns("target")[0]
        # Among normal regimes one can stand for the zeros, and no tail is bent to fit them.
        shaped = [
            d for d in map(DISTRIBUTIONS.__getitem__, spec.distributions) if d.family.nu_range
        ]
        self._zeros = max((distribution.mass_at_zero(y) for distribution in shaped), default=0.0)
        spec = replace(spec, zeros=self._zeros)
        ascent = Search(rounded).fit(spec)

        order = np.argsort(
            [regime.sigma[0] for regime in spec.run(ascent.x, y).regimes], kind="stable"
        )
        regimes = [ascent.x[spec.slots[k]] for k in order]
        transition = spec.probabilities(ascent.x)[0][np.ix_(order, order)]
        variances, distributions = (
            tuple(parts[k] for k in order) for parts in (spec.variances, spec.distributions)
        )
        spec = self._spec = replace(spec, variances=variances, distributions=distributions)
        theta = spec.pack(regimes, transition)

        mixture = spec.run(theta, y)
        self._likelihood_terms = float(mixture.rows.sum()), len(y) - 1, len(theta)
        self._training_residuals = y / mixture.volatility()[:-1]
        self._warn_of_degenerate_regimes(rounded, theta)
        facts = {
            f"regime {k}": f"{v}, {d}"
            for k, (v, d) in enumerate(zip(variances, distributions, strict=True))
        }
        problem = "" if ascent.converged else UNFINISHED
        return Estimate(theta, spec.names + list(self._switches), problem=problem, facts=facts)

    def _migrate(self, version: int) -> None:
        # Version 1 held an EGARCH regime's alpha and gamma as they are.
        theta = self._fit.theta.copy()
        for process, slot in zip(self._spec.processes, self._spec.slots, strict=True):
            if isinstance(process.recursion, LogRecursion):
                theta[slot[1:3]] = process.recursion.along_edges(*theta[slot[1:3]])
        self._fit = replace(self._fit, theta=theta)

    def _warn_of_degenerate_regimes(self, y: FloatArray, theta: FloatArray) -> None:
        likelihood, guard = (
            SwitchingLikelihood(self._spec, y, guarded) for guarded in (False, True)
        )
        held = [
            k for k, slot in enumerate(self._spec.slots) if theta[slot[0]] == guard.lower[slot[0]]
        ]
        faults = dict.fromkeys(likelihood.collapsed(theta), "has collapsed onto the zero returns")
        faults |= dict.fromkeys(
            held, "is held at a variance floor, or it would collapse onto the zero returns"
        )
        faults |= dict.fromkeys(likelihood.empty(theta), "is all but empty")
        for k, fault in faults.items():
            warn(
                f"Regime {k} {fault}, so its parameters mean little. Consider fewer regimes.",
                InferenceWarning,
            )

    @property
    def _switches(self) -> dict[str, tuple[int, int]]:
        """The transition probabilities that are reported, with their places in the matrix."""
        regimes = range(len(self._spec.variances))
        if not self._spec.markov:
            return {f"weight[{j}]": (0, j) for j in regimes[1:]}
        return {f"P[{i},{j}]": (i, j) for i in regimes for j in regimes if i != j}

    def _to_user(self, theta: FloatArray) -> FloatArray:
        spec, transition = self._spec, self._spec.probabilities(theta)[0]
        params = np.append(
            theta[: len(spec.names)], [transition[at] for at in self._switches.values()]
        )
        for process, slot in zip(spec.processes, spec.slots, strict=True):
            params[slot] = process.in_units(process.natural(theta[slot]), self._units[0])
        return params

    def _mixture(self, sample: Sample, theta: FloatArray | None = None) -> Mixture:
        return self._spec.run(
            self._fit.theta if theta is None else theta, sample.returns("target")[0]
        )

    def _filter(self, sample: Sample, start: int) -> FloatArray:
        return self._mixture(sample).var_es(self._task.alpha, start)

    def _training_hits(self, sample: Sample) -> BoolArray:
        return self._probabilities(sample)[:, None] < self._task.alpha

    def _location_scale(self, sample: Sample) -> tuple[FloatArray, FloatArray]:
        return np.zeros(len(sample) + 1), self._mixture(sample).volatility()

    def _log_scores(self, sample: Sample) -> FloatArray:
        return self._mixture(sample).log_scores()

    def _probabilities(self, sample: Sample) -> FloatArray:
        return self._mixture(sample).cdf(sample.returns("target")[0], slice(len(sample)))

    def _respond(self, sample: Sample, shocks: FloatArray) -> FloatArray:
        return self._mixture(sample).respond(shocks)

    def _simulate(self, sample: Sample, shape: tuple[int, int], random: Any) -> FloatArray:
        return self._mixture(sample).simulate(shape, random)[0]

    @property
    def _training_likelihood(self) -> SwitchingLikelihood:
        return SwitchingLikelihood(self._spec, self._timeline.training.returns("target")[0])

    @property
    def _interior(self) -> np.ndarray:
        """Which parameters are clear of their bounds."""
        likelihood, theta = self._training_likelihood, self._fit.theta
        guard = SwitchingLikelihood(self._spec, likelihood.y, guarded=True)
        bounds = np.array([likelihood.lower, likelihood.upper, guard.lower, guard.upper])
        return np.abs(theta - bounds).min(axis=0) > 2e-6

    def _differentiate(self, function: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Differentiate numerically in the parameters, holding those on a bound fixed."""
        theta, interior = self._fit.theta, self._interior
        return jacobian(lambda x: function(np.where(interior, x, theta)), theta)

    def _scores(self) -> FloatArray:
        training = self._timeline.training
        return self._differentiate(lambda x: self._mixture(training, x).rows).T

    def _hessian(self) -> FloatArray:
        likelihood = self._training_likelihood
        return self._differentiate(lambda x: likelihood.evaluate(x)[1])

    def _directions(self) -> FloatArray:
        return super()._directions()[:, self._interior]

    def _sensitivity(self, sample: Sample) -> tuple[FloatArray, FloatArray]:
        slopes = self._differentiate(lambda x: np.log(self._mixture(sample, x).volatility()))
        return np.zeros_like(slopes), slopes

    def _estimate_covariance(self, sample: Sample) -> Covariance:
        rows, unidentified = self._influence()
        return Covariance(rows.T @ rows, unidentified)

    def _interval(self, sample: Sample, start: int, level: float, method: str) -> Bounds:
        if self._cached("one regime", self._one_regime_serves):
            warn(
                "One regime fits the sample about as well, so the regimes are not identified and "
                "the intervals cover too rarely. Use GARCH, or more rows.",
                InferenceWarning,
            )
        return super()._interval(sample, start, level, method)

    def _one_regime_serves(self) -> bool:
        """Tell whether the further regimes gain no more likelihood than spurious ones do."""
        spec, (value, _, count) = self._spec, self._likelihood_terms
        if len(spec.variances) == 1:
            return False
        search = Search(self._timeline.training.rounded().returns("target")[0])
        kinds = dict.fromkeys(zip(spec.variances, spec.distributions, strict=True))
        fits = [search.fit(replace(spec, variances=(v,), distributions=(d,))) for v, d in kinds]
        return any(value - fit.value < _SPURIOUS * (count - len(fit.x)) for fit in fits)

    def _gradient(self, sample: Sample, start: int) -> FloatArray:
        rows, alpha, var = slice(start, None), self._task.alpha, self._filter(sample, start)[:, 0]
        density = self._mixture(sample).density(-var, rows)

        def moved(x: FloatArray) -> FloatArray:
            # At a fixed VaR: the implicit function theorem for it, the envelope theorem for the ES.
            mixture = self._mixture(sample, x)
            return np.column_stack(
                [mixture.cdf(-var, rows) / density, mixture.shortfall(var, alpha, rows)]
            )

        return self._differentiate(moved)

    def predict_proba(self, X: Table) -> Table:
        """Return each row's regime probabilities given the rows before it.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            As in :meth:`predict`.

        Returns
        -------
        array or DataFrame of shape (n_rows, n_regimes)
            A column per regime.
        """
        table, sample, start = self._place(X)
        return on_rows(self._mixture(sample).predicted[:, start:-1].T, index_of(table))

    @property
    def _training_mixture(self) -> Mixture:
        return self._mixture(self._fitted._timeline.training)

    @property
    def transition_matrix_(self) -> FloatArray:
        """Entry (i, j) is the probability of moving from regime i to regime j."""
        return self._fitted._spec.probabilities(self._fit.theta)[0]

    @property
    def stationary_probabilities_(self) -> FloatArray:
        """The long-run share of each regime."""
        return self._training_mixture.start

    @property
    def expected_durations_(self) -> FloatArray:
        """The mean length of a stay in each regime, ``1 / (1 - P[k, k])``."""
        with np.errstate(divide="ignore"):  # a single regime lasts for ever
            return 1 / (1 - self.transition_matrix_.diagonal())

    @property
    def filtered_probabilities_(self) -> Table:
        """Each training row's regime probabilities given the rows up to and including it."""
        return on_rows(self._training_mixture.filtered.T, self._timeline.index)

    @property
    def smoothed_probabilities_(self) -> Table:
        """Each training row's regime probabilities given all training rows, later ones too."""
        return on_rows(self._training_mixture.smooth()[0].T, self._timeline.index)

    @property
    def viterbi_path_(self) -> Table:
        """The most probable sequence of regimes over the training rows."""
        return on_rows(self._training_mixture.viterbi(), self._timeline.index, "regime")
