"""The likelihood of a GARCH model: a mean, spillover and one process."""

import math
from functools import cached_property

import numpy as np

from sk_covar._kernels.gaussian import gaussian_likelihood
from sk_covar._kernels.lanes import LANES, lanes_array
from sk_covar._kernels.linear import combine, dot, dots
from sk_covar._numerics.maximise import Likelihood, Race, Summit
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.mean import Mean
from sk_covar._volatility.process import Filtered, Process, settling_span

#: Starting values, as (beta, the share of the variance that is news).
STARTS = ((0.9, 0.85), (0.97, 0.9), (0.5, 0.4))


class GarchLikelihood(Likelihood):
    """The parameters are the process's, a weight per other series and covariate, then the mean's.

    A process that starts at its long-run state is conditioned on the first row, which drives the
    recursion but is not counted. So do the zero returns of a process that has a mass at zero.
    """

    def __init__(
        self,
        process: Process,
        mean: Mean,
        y: FloatArray,
        others: FloatArray,
        sizes: FloatArray | None = None,
    ) -> None:
        self.process, self.mean, self.y = process, mean, y
        self.spillover = process.recursion.spillover(others)
        if sizes is not None and len(sizes):
            self.spillover = np.vstack([self.spillover, process.recursion.covariates(sizes)])
        self.weights = (y != 0).astype(float) if process.zeros else np.ones(len(y))
        self.weights[0] *= process.before is not None
        self.own = slice(len(process.names))
        self.spills = slice(self.own.stop, self.own.stop + len(self.spillover))
        self.means = slice(self.spills.stop, None)
        # In logs, a weight above one would make the volatility outgrow the other series' shock.
        weight = (0.0, 1e3 if process.recursion.power else 1.0)
        box = process.box() + [weight] * len(self.spillover) + [(-1e3, 1e3)] * len(mean.names)
        self.lower, self.upper = np.array(box).T.copy()
        self.scoring = 4 if self._plain else 0
        self._no_spill, self._no_mean = (
            np.zeros(len(y)),
            (np.zeros(len(y) + 1), np.zeros((0, len(y) + 1))),
        )

    def run(self, x: FloatArray, free: bool = False) -> tuple[Filtered, FloatArray, FloatArray]:
        """Return the filtered process, the mean and the mean's derivatives."""
        spill = self._no_spill
        if len(self.spillover):
            spill = np.empty(len(self.y))
            combine(self.spillover, x[self.spills].copy(), spill)
        if not self.mean.constant:
            return Filtered(self.process, x[self.own], self.y, spill, free), *self._no_mean
        mean, slopes = self.mean.run(x[self.means], self.y)
        return Filtered(self.process, x[self.own], self.y - mean[:-1], spill, free), mean, slopes

    def evaluate(self, x: FloatArray, free: bool = True) -> tuple[float, FloatArray]:
        """Return the log-likelihood and its gradient."""
        if free and (self.mean.p or self.mean.q) and not self.mean.is_stable(x[self.means]):
            return -math.inf, x
        filtered, _, slopes = self.run(x, free)
        gradient, forcing = filtered.gradient(self.weights)
        if len(gradient) < len(x):
            by_residual = self.weights * filtered.slope + forcing * filtered.reaction
            by_others = dots(self.spillover, forcing), -dots(slopes, by_residual)
            gradient = np.concatenate([gradient, *by_others])
        return dot(self.weights, filtered.log_density), gradient

    def _extra(self, filtered: Filtered, slopes: FloatArray) -> FloatArray | None:
        if not len(self.spillover) + len(slopes):
            return None
        return np.vstack([self.spillover, -slopes[:, :-1] * filtered.reaction])

    def scores(self, x: FloatArray, free: bool = False) -> FloatArray:
        """Return each row's gradient, a row per parameter."""
        filtered, _, slopes = self.run(x, free)
        scores = filtered.scores(self._extra(filtered, slopes))
        if len(slopes):
            scores[self.means] -= slopes[:, :-1] * filtered.slope
        scores *= self.weights
        return scores

    def information(self, x: FloatArray, free: bool = True) -> FloatArray:
        """Return the expected information for the normal, and else the scores' outer product.

        Under fat tails the normal's outer product is several times its Hessian.
        """
        if self.process.distribution.ranges or self.process.zeros:
            scores = self.scores(x, free)
            return scores @ scores.T
        filtered, _, slopes = self.run(x, free)
        by_log_sigma = filtered.log_sigma_jacobian(self._extra(filtered, slopes))[:, :-1]
        information, by_mean = (
            2 * (by_log_sigma @ by_log_sigma.T),
            slopes[:, :-1] / filtered.sigma[:-1],
        )
        information[self.means, self.means] += by_mean @ by_mean.T
        return information

    def sensitivity(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Differentiate the mean and ``log(sigma)``; each is (n_rows + 1, n_parameters)."""
        filtered, _, slopes = self.run(theta)
        by_log_sigma = filtered.log_sigma_jacobian(self._extra(filtered, slopes))
        by_mean = np.zeros_like(by_log_sigma)
        by_mean[self.means] = slopes
        return by_mean.T, by_log_sigma.T

    def natural(self, free: FloatArray) -> FloatArray:
        """Map free to natural parameters."""
        return np.append(self.process.at(free[self.own], True).natural, free[self.own.stop :])

    @cached_property
    def _plain(self) -> tuple[FloatArray, int, float, FloatArray] | None:
        """The first arguments of the kernel of the plain Gaussian model, if this is that model."""
        process, power = self.process, self.process.recursion.power
        if len(self.lower) > process.split or process.zeros or not (power and process.before):
            return None
        return self.y, power, process.before, lanes_array(4, 6, LANES)

    def serve(self, trials: FloatArray, count: int, informed: bool, results: FloatArray) -> None:
        """Evaluate all points in one pass if the model is the plain Gaussian one."""
        if self._plain:
            gaussian_likelihood(*self._plain, trials, informed, results)
        else:
            super().serve(trials, count, informed, results)

    def maximise(self, mean_theta: FloatArray) -> tuple[Summit, Filtered]:
        """Return the best climb whose volatility settles near the size of the returns.

        Where there is little clustering, the highest likelihood can belong to a recursion that
        ignores the news and draws a trend through the sample, which then goes on for ever.
        """
        best, filtered = self._climb(mean_theta)
        e = filtered.z * filtered.sigma[:-1]
        span = settling_span(e)
        if self.process.settles(filtered.coef, e, span, filtered.spill):
            return best, filtered
        self.lower[0], self.upper[0] = map(self.process.recursion.state, span)
        return self._climb(mean_theta)

    def _climb(self, mean_theta: FloatArray) -> tuple[Summit, Filtered]:
        """Climb from the usual start, and from the others if the summit may have rivals."""
        level = float(self.y.var()) if self.mean.constant else 1.0
        rest = [0.0] * len(self.spillover) + mean_theta.tolist()
        race = Race(self, [self.process.guess(level, *start) + rest for start in STARTS])
        if self._plain:  # the rivals cost nothing while they ride in spare lanes
            race.climb(6)
        best = race.climb(which=0).summit(0)
        filtered = self.run(best.x, free=True)[0]
        # Rivals come with weak dynamics, or an outlier that outweighs them. The spread of the
        # log-volatility is about the gain in log-likelihood over a constant variance.
        spread, outlier = np.log(filtered.sigma).var() * len(self.y), np.square(filtered.z).max()
        if best.converged and spread > 20 + outlier / 2 and max(filtered.coef[1:3]) > 0.01:
            return best, filtered
        for rival in map(race.climb(which=slice(1, None)).summit, range(1, len(STARTS))):
            if (rival.converged, rival.value) > (best.converged, best.value + 1e-6):
                best, filtered = rival, self.run(rival.x, free=True)[0]
        return best, filtered
