"""Which regime each row of a sample was in."""

import numpy as np

from sk_covar._kernels.regimes import DENSITY, PREDICTED, SMOOTHED, viterbi
from sk_covar._kernels.switching import GRADIENT, VALUE
from sk_covar._regimes.likelihood import SwitchingLikelihood
from sk_covar._utils.typing import FloatArray, IntArray


def regime_probabilities(
    likelihood: SwitchingLikelihood, points: FloatArray, smoothed: bool
) -> FloatArray:
    """Return them given the rows up to each, or all rows; a column a regime, the points' mean."""
    total = np.zeros((len(likelihood.spec.slots), len(likelihood.y)))
    for _, work in likelihood.batches(points, GRADIENT if smoothed else VALUE):
        rows = work[:, :, :-1]
        joint = rows[:, SMOOTHED] if smoothed else rows[:, PREDICTED] * rows[:, DENSITY]
        total += (joint / joint.sum(axis=0)).sum(axis=-1)
    return total.T / len(points)


def likeliest_path(likelihood: SwitchingLikelihood, x: FloatArray) -> IntArray:
    """Return the most probable sequence of regimes at one point."""
    ((_, work),) = likelihood.batches(x[None], VALUE)
    transition, start = likelihood.spec.probabilities(x)
    return viterbi(np.log(work[:, DENSITY, :-1, 0]), np.log(transition), np.log(start))
