"""Returns after the sample, on paths that take turns among a mixture's points."""

from collections.abc import Callable

import numpy as np

from sk_covar._regimes.mixture import Mixture
from sk_covar._utils.typing import FloatArray, IntArray


class Futures:
    """So many paths from the mixture's last column; arrays have a path on their last axis."""

    def __init__(self, mixture: Mixture, n_paths: int) -> None:
        spec, count = mixture.spec, len(mixture.points)
        own = np.arange(n_paths if count > 1 else 1) % count
        x = mixture.points.T[:, own]
        self.regimes, self.mean, self.zeros = (
            spec.regimes(x, mixture.free),
            spec.mean(x),
            spec.zeros,
        )
        self.transition = spec.probabilities(x)[0]
        self.states, self.predicted = mixture.states[:, own, -1], mixture.predicted[:, own, -1]

    def _run(
        self, shocks: FloatArray, scale: Callable[[int, FloatArray], FloatArray]
    ) -> FloatArray:
        """Step every regime through the returns, which are the shocks times ``scale``."""
        states, returns = list(self.states), np.empty_like(shocks)
        for t, z in enumerate(shocks):
            pairs = list(zip(self.regimes, states, strict=True))
            sigmas = np.array([r.process.recursion.sigma(state) for r, state in pairs])
            returns[t] = (self.mean + scale(t, sigmas) * z) * ((z != 0) | (not self.zeros))
            e = returns[t] - self.mean
            states = [r.process.recursion.advance(s, e, r.coef, r.process.floor) for r, s in pairs]
        return returns

    def simulate(
        self, shape: tuple[int, int], random: np.random.Generator
    ) -> tuple[FloatArray, IntArray]:
        """Return random returns and their regimes, a row per period."""
        cumulative, path = np.cumsum(self.predicted[:-1], axis=0), np.empty(shape, int)
        thresholds = np.cumsum(self.transition[:, :-1], axis=1)
        for t, uniform in enumerate(random.random(shape)):
            path[t] = (uniform > cumulative).sum(axis=0)
            cumulative = np.choose(path[t], thresholds)
        z = np.choose(path, [regime.innovation.draw(random, shape) for regime in self.regimes])
        return self._run(z, lambda t, sigmas: np.choose(path[t], sigmas)), path

    def respond(self, shocks: FloatArray) -> FloatArray:
        """Return the returns that are ``shocks`` predictive standard deviations from the mean."""
        predicted = self.predicted

        def scale(t: int, sigmas: FloatArray) -> FloatArray:
            nonlocal predicted
            deviation = np.sqrt((predicted * sigmas**2).sum(axis=0))
            pairs, e = zip(self.regimes, sigmas, strict=True), deviation * shocks[t]
            logs = np.array([r.innovation.log_pdf(e / s)[0] - np.log(s) for r, s in pairs])
            logs *= (e != 0) | (not self.zeros)
            joint = predicted * np.exp(logs - logs.max(axis=0))
            predicted = (self.transition * (joint / joint.sum(axis=0))[:, None]).sum(axis=0)
            return deviation

        return self._run(shocks, scale)
