"""Intervals from refitting a model under random row weights."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from sk_covar._core.sample import Sample
from sk_covar._numerics.inference import percentile_interval
from sk_covar._utils.blocks import blocks
from sk_covar._utils.random import generator
from sk_covar._utils.typing import Bounds, FloatArray
from sk_covar.base._estimator import RiskEstimator

# Bounds the memory of the bootstrap paths, which are kept for this many rows at a time.
_ROWS_AT_ONCE = 20_000


class WeightBootstrapEstimator(RiskEstimator):
    """A model whose loss is a sum over rows, with a ``"bootstrap"`` interval as its default.

    Each draw gives the rows of the loss independent random weights of mean and variance one and
    minimises it again. The rows keep their order and still drive the recursion, so the dynamics
    survive; the scores are martingale differences, so no blocks are needed.
    """

    _interval_methods = ("bootstrap", "asymptotic")
    n_boot: int
    random_state: Any

    @abstractmethod
    def _refit(self, sample: Sample, weights: FloatArray) -> FloatArray:
        """Return ``theta`` estimated under row weights."""

    @abstractmethod
    def _paths(self, sample: Sample, theta: FloatArray) -> FloatArray:
        """Return the forecasts at ``theta`` for all rows and the next period."""

    def _filter(self, sample: Sample, start: int) -> FloatArray:
        return self._paths(sample, self._fit.theta)[start:]

    def _draws(self) -> FloatArray:
        sample = self._timeline.training
        return self._cached("draws", lambda: self._draw(sample, generator(self.random_state)))

    def _draw(self, sample: Sample, random: np.random.Generator) -> FloatArray:
        """Return the bootstrap draws of ``theta``, a row each."""
        weights = (random.standard_exponential(len(sample)) for _ in range(self.n_boot))
        return np.array([self._refit(sample, w) for w in weights])

    def _forecast_draws(self, sample: Sample, start: int, method: str) -> Iterator[FloatArray]:
        for rows in blocks(len(sample) + 1, _ROWS_AT_ONCE, start) if method == "bootstrap" else ():
            yield np.array([self._paths(sample, theta)[rows].copy() for theta in self._draws()])

    def _param_interval(self, level: float, method: str) -> Bounds:
        if method == "asymptotic":
            return super()._param_interval(level, method)
        draws = np.array([self._to_user(theta) for theta in self._draws()])
        return percentile_interval(self._to_user(self._fit.theta), draws, level)
