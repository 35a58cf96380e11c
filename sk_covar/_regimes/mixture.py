"""The predictive distribution of the returns: a mixture over regimes, and over posterior draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import logsumexp

from sk_covar._kernels.regimes import PREDICTED, STATE
from sk_covar._kernels.switching import VALUE
from sk_covar._regimes.likelihood import SwitchingLikelihood
from sk_covar._regimes.spec import Spec
from sk_covar._utils.blocks import blocks
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.distributions import Innovation

_MAX_STEPS = 200
_CELLS_AT_ONCE = 100_000  # draws times rows; so many stay in the processor's cache


class Mixture:
    """Each of the ``points`` is run through the returns, and all weigh the same.

    Its columns are the rows from ``start``, and the period after the last. ``predicted``,
    ``states`` and ``sigma`` have a regime, a point and a column as their axes.
    """

    def __init__(
        self, spec: Spec, points: FloatArray, y: FloatArray, start: int = 0, free: bool = True
    ) -> None:
        self.spec, self.points, self.free = spec, points, free
        kept = [
            work[:, STATE : PREDICTED + 1, start:].transpose(1, 0, 3, 2).copy()
            for _, work in SwitchingLikelihood(spec, y, free=free).batches(points, VALUE)
        ]
        self.states, self.predicted = np.concatenate(kept, axis=2)
        self.predicted /= self.predicted.sum(axis=0)
        x = points.T[:, :, None]
        self.mean, self.regimes = spec.mean(x), spec.regimes(x, free)
        pairs = zip(spec.processes, self.states, strict=True)
        self.sigma = np.array([process.recursion.sigma(states) for process, states in pairs])

    def _parts(self, columns: Any) -> Iterator[tuple[FloatArray, FloatArray, Innovation]]:
        """Yield each regime's probabilities, volatilities and innovation in these columns."""
        for weights, sigma, regime in zip(self.predicted, self.sigma, self.regimes, strict=True):
            yield weights[:, columns], sigma[:, columns], regime.innovation

    def volatility(self) -> FloatArray:
        """Return the standard deviation."""
        return np.sqrt((self.predicted * self.sigma**2).sum(axis=0).mean(axis=0) + self.mean.var())

    def cdf(self, y: FloatArray, columns: Any) -> FloatArray:
        """Return the probability of a return below ``y``, for each point."""
        parts = self._parts(columns)
        return np.sum([w * z.cdf((y - self.mean) / sigma) for w, sigma, z in parts], axis=0)

    def log_density(self, y: FloatArray, columns: Any) -> FloatArray:
        """Return the log-density at ``y``."""
        weights, logs = [], []
        for w, sigma, z in self._parts(columns):
            weights.append(w / sigma / len(self.points))
            logs.append(z.log_pdf((y - self.mean) / sigma)[0])
        return logsumexp(logs, (0, 1), np.array(weights))

    def shortfall(self, var: FloatArray, alpha: float, columns: Any) -> FloatArray:
        """Return ``var + E[max(loss - var, 0)] / alpha`` for each point: at the VaR, the ES."""
        parts = self._parts(columns)
        return var + sum(w * s * z.excess((-var - self.mean) / s) for w, s, z in parts) / alpha

    def var_es(self, alpha: float, pooled: bool = True) -> FloatArray:
        """Return VaR and ES on a last axis; unless ``pooled``, each point's own on a first."""
        count, width = self.sigma.shape[1:]
        quantiles = np.array([r.innovation.quantile(alpha + 0 * self.mean) for r in self.regimes])
        found = []
        for block in blocks(width, _CELLS_AT_ONCE // count + 1):
            columns = np.arange(width)[block]
            var = -self._quantile(alpha, quantiles, columns, pooled)
            es = self.shortfall(var, alpha, columns)
            found.append(np.stack([var, es.mean(axis=0, keepdims=True) if pooled else es], axis=-1))
        risk = np.concatenate(found, axis=1)
        return risk[0] if pooled else risk

    def _quantile(
        self, alpha: float, quantiles: FloatArray, columns: Any, pooled: bool
    ) -> FloatArray:
        """Use Halley's method on the log-probability, between the parts' own quantiles."""

        def pool(values: Any, how: Any = np.mean) -> FloatArray:
            return how(values, axis=0, keepdims=True) if pooled else values

        own = self.mean + self.sigma[:, :, columns] * quantiles
        low, high = pool(own.min(axis=0), np.min), pool(own.max(axis=0), np.max)
        y, todo = pool((own * self.predicted[:, :, columns]).sum(axis=0)), np.arange(len(columns))
        for _ in range(_MAX_STEPS):
            now = y[:, todo]
            density = bend = np.zeros(1)
            for weights, sigma, z in self._parts(columns[todo]):
                logs, slope = z.log_pdf((now - self.mean) / sigma)
                part = weights * np.exp(logs) / sigma
                density, bend = density + part, bend + part * slope / sigma
            below = np.maximum(pool(self.cdf(now, columns[todo])), 1e-200)
            density, miss = np.maximum(pool(density), 1e-100), np.log(below / alpha)
            bracket = [low[:, todo], now], [now, high[:, todo]]
            low[:, todo], high[:, todo] = lower, upper = np.where(miss > 0, *bracket)
            newton, curvature = miss * below / density, pool(bend) / density - density / below
            step = now - newton / np.clip(1 - newton * curvature / 2, 0.5, 2)
            inside = (lower <= step) & (step <= upper)
            y[:, todo] = np.where(inside, step, (lower + upper) / 2)
            # The error after a step is about its cube.
            rough = np.abs(y[:, todo] - now) > np.where(inside, 1e-5, 1e-12) * (1e-3 + np.abs(now))
            if not (todo := todo[rough.any(axis=0)]).size:
                break
        return y
