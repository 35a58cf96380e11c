"""Regimes run through the returns, and the predictive mixture that they give."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sk_covar._kernels.regimes import hamilton, smooth, viterbi
from sk_covar._kernels.variance import STATE
from sk_covar._utils.typing import FloatArray, IntArray
from sk_covar._volatility.process import Filtered

_MAX_NEWTON_STEPS = 200


class Mixture:
    """Each regime's recursion runs on the observed returns, and a Markov chain picks one.

    The first row only starts the recursions: it does not move the probabilities and is not part
    of the likelihood. Nor do the ``stale`` rows, the zero returns where those have a mass.
    """

    def __init__(
        self, regimes: Sequence[Filtered], transition: FloatArray, start: FloatArray
    ) -> None:
        self.regimes, self.transition, self.start = regimes, transition, start
        self.log_density = np.array([regime.log_density for regime in regimes])
        self._zeros = regimes[0].process.zeros
        self.stale = (regimes[0].z == 0) & (self._zeros > 0)
        self.log_density[:, self.stale] = 0
        self._first = self.log_density[:, 0].copy()
        self.log_density[:, 0] = 0
        self._labels = tuple(range(len(regimes)))
        self.rows, self.predicted, self._ratio = hamilton(
            self.log_density, transition, start, self._labels
        )

    @property
    def filtered(self) -> FloatArray:
        """The regime probabilities given the rows up to and including each."""
        return self.predicted[:, :-1] * self._ratio

    def smooth(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the smoothed probabilities, and the gradients in the transitions and the start."""
        return smooth(self.predicted, self._ratio, self.transition, self._labels)

    def viterbi(self) -> IntArray:
        """Return the most probable sequence of regimes."""
        return viterbi(self.log_density, np.log(self.transition), np.log(self.start))

    def log_scores(self) -> FloatArray:
        """Return each row's predictive log-density, the first included."""
        return np.append(np.logaddexp.reduce(self._first + np.log(self.start)), self.rows[1:])

    def volatility(self) -> FloatArray:
        """Return the predictive standard deviation."""
        sigma = np.array([regime.sigma for regime in self.regimes])
        return np.sqrt((self.predicted * sigma**2).sum(axis=0))

    def _parts(self, rows: Any) -> Any:
        """Yield each regime's probability, volatility and innovation on these rows."""
        for weight, regime in zip(self.predicted, self.regimes, strict=True):
            yield weight[rows], regime.sigma[rows], regime.innovation

    def cdf(self, y: FloatArray, rows: Any) -> FloatArray:
        """Return the predictive probability of a return below ``y``."""
        return np.sum([w * z.cdf(y / sigma) for w, sigma, z in self._parts(rows)], axis=0)

    def density(self, y: FloatArray, rows: Any) -> FloatArray:
        """Return the predictive density at ``y``."""
        parts = [
            w * np.exp(z.log_density(y / sigma)[0]) / sigma for w, sigma, z in self._parts(rows)
        ]
        return np.sum(parts, axis=0)

    def shortfall(self, var: FloatArray, alpha: float, rows: Any) -> FloatArray:
        """Return ``var + E[max(loss - var, 0)] / alpha``: at the VaR, the ES."""
        parts = [w * sigma * z.partial_mean(-var / sigma) for w, sigma, z in self._parts(rows)]
        return var - (np.sum(parts, axis=0) + var * self.cdf(-var, rows)) / alpha

    def var_es(self, alpha: float, start: int) -> FloatArray:
        """Return VaR and ES for the rows from ``start`` and the next period."""
        rows = np.arange(start, self.predicted.shape[1])
        own = np.array([sigma * z.quantile(alpha) for _, sigma, z in self._parts(rows)])
        # Newton's method, inside a bracket that begins at the regimes' own quantiles.
        low, high, y = own.min(axis=0), own.max(axis=0), (own * self.predicted[:, rows]).sum(axis=0)
        todo = np.arange(len(rows))
        for _ in range(_MAX_NEWTON_STEPS):
            now = y[todo]
            excess = self.cdf(now, rows[todo]) - alpha
            low[todo], high[todo] = np.where(excess > 0, [low[todo], now], [now, high[todo]])
            step = now - excess / np.maximum(self.density(now, rows[todo]), 1e-200)
            inside = (low[todo] <= step) & (step <= high[todo])
            y[todo] = np.where(inside, step, (low[todo] + high[todo]) / 2)
            todo = todo[np.abs(y[todo] - now) > 1e-11 * (1 + np.abs(now))]
            if not todo.size:
                break
        return np.column_stack([-y, self.shortfall(-y, alpha, rows)])

    def _future(self, n_periods: int, returns: Any) -> FloatArray:
        """Step every regime through the returns that ``returns(t, sigmas)`` gives."""
        states, out = [regime.path[STATE, -1:] for regime in self.regimes], []
        for t in range(n_periods):
            pairs = list(zip(self.regimes, states, strict=True))
            y = returns(t, np.array([r.process.recursion.sigma(state) for r, state in pairs]))
            states = [
                r.process.recursion.advance(state, y, r.coef, r.process.floor) for r, state in pairs
            ]
            out.append(y)
        return np.array(out)

    def simulate(
        self, shape: tuple[int, int], random: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        """Return random future returns and their regimes, a row per period."""
        cumulative, path = np.cumsum(self.predicted[:-1, -1])[:, None], np.empty(shape, int)
        thresholds = np.cumsum(self.transition[:, :-1], axis=1).T
        for t, uniform in enumerate(random.random(shape)):
            path[t] = (uniform > cumulative).sum(axis=0)
            cumulative = thresholds[:, path[t]]
        z = np.empty(shape)
        for k, regime in enumerate(self.regimes):
            z[path == k] = regime.innovation.draw(random, np.count_nonzero(path == k))
        return self._future(len(z), lambda t, sigmas: np.choose(path[t], sigmas) * z[t]), path

    def respond(self, shocks: FloatArray) -> FloatArray:
        """Return future returns that are ``shocks`` times the predictive standard deviation."""
        predicted = self.predicted[:, -1:]

        def returns(t: int, sigmas: FloatArray) -> FloatArray:
            nonlocal predicted
            y = np.sqrt((predicted * sigmas**2).sum(axis=0)) * shocks[t]
            pairs = zip(self.regimes, sigmas, strict=True)
            logs = np.array([r.innovation.log_density(y / s)[0] - np.log(s) for r, s in pairs])
            logs *= (y != 0) | (not self._zeros)
            joint = predicted * np.exp(logs - logs.max(axis=0))
            predicted = self.transition.T @ (joint / joint.sum(axis=0))
            return y

        return self._future(len(shocks), returns)
