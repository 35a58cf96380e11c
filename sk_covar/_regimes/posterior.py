"""The posterior of a Markov-switching GARCH model, as draws."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sk_covar._numerics.tempering import sample
from sk_covar._regimes.likelihood import SwitchingLikelihood
from sk_covar._regimes.mixture import Mixture
from sk_covar._regimes.prior import Prior
from sk_covar._regimes.spec import FLOOR, Spec
from sk_covar._utils.typing import FloatArray
from sk_covar._volatility.process import typical_size

#: So many of the draws make the forecasts.
N_FORECASTERS = 400


@dataclass(frozen=True, eq=False)
class Posterior:
    """Points and their log-likelihoods, by chain and draw, and those that make the forecasts."""

    points: FloatArray
    values: FloatArray
    forecasters: FloatArray

    @property
    def likeliest(self) -> FloatArray:
        """The draw of highest likelihood."""
        return self.points[np.unravel_index(self.values.argmax(), self.values.shape)]

    @property
    def penalty(self) -> float:
        """The effective number of parameters: half the variance of the deviance.

        That is the form of Gelman and others (2004). The other needs a mean of the parameters,
        which between two modes stands for neither.
        """
        return 2 * float(self.values.var())


def draw_posterior(
    spec: Spec,
    y: FloatArray,
    peaks: FloatArray,
    alpha: float,
    shape: tuple[int, int],
    random: np.random.Generator,
) -> Posterior:
    """Run so many chains of so many draws, given some local maxima of the likelihood."""
    # A tenth of the typical return is too wide for a regime to live on exact zeros.
    prior = Prior(spec, max(typical_size(y) ** 2 / 100, FLOOR))
    log_likelihood = partial(prior.log_likelihood, SwitchingLikelihood(spec, y))
    draws = sample(log_likelihood, prior.normals(peaks), *shape, random)
    points = prior.points(draws.points.reshape(-1, peaks.shape[1]))
    # Evenly spaced in tomorrow's VaR, a few draws forecast it almost as all would.
    order = np.argsort(Mixture(spec, points, y, len(y)).var_es(alpha, pooled=False)[:, 0, 0])
    count = min(N_FORECASTERS, len(order))
    chosen = np.sort(order[(2 * np.arange(count) + 1) * len(order) // (2 * count)])
    return Posterior(points.reshape(draws.points.shape), draws.values, points[chosen])
