"""The Hamilton filter, its smoother and the Viterbi path.

Arrays have a row per regime. ``regimes`` is a tuple with an entry for each, so that their number is
known when a kernel is compiled and the loops over them unroll.
"""

import numpy as np

from sk_covar._kernels.elementary import exp, fma, log
from sk_covar._kernels.jit import kernel
from sk_covar._kernels.linear import dot
from sk_covar._utils.typing import FloatArray, IntArray


@kernel
def hamilton(
    log_density: FloatArray, transition: FloatArray, start: FloatArray, regimes: tuple[int, ...]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each row's log-likelihood, the predicted probabilities and the likelihood ratios.

    A ratio is a regime's density over the mixture's, so filtered = predicted * ratio. Densities
    are taken relative to the largest of their row, so that none can underflow them all.
    """
    k, n = len(regimes), log_density.shape[1]
    top, predicted, ratio = np.empty(n), np.empty((k, n + 1)), np.empty((k, n))
    for t in range(n):
        largest = log_density[0, t]
        for i in range(1, k):
            largest = log_density[i, t] if log_density[i, t] > largest else largest
        top[t] = largest
    for i in range(k):
        predicted[i, 0] = start[i]
        row, logs = ratio[i], log_density[i]
        for t in range(n):
            row[t] = exp(max(logs[t] - top[t], -200.0))
    # A row need not wait for a division: the probabilities are left to shrink, by no more than the
    # rarest transition a row, and are rescaled before they can underflow.
    for t in range(n):
        mass = 0.0
        for j in range(k):
            reached = predicted[0, t] * (ratio[0, t] * transition[0, j])
            for i in range(1, k):
                reached = fma(predicted[i, t], ratio[i, t] * transition[i, j], reached)
            predicted[j, t + 1] = reached
            mass += reached
        if mass < 1e-100:
            for j in range(k):
                predicted[j, t + 1] /= mass
    masses, total = np.zeros(n + 1), np.zeros(n)
    for i in range(k):
        row = predicted[i]
        for t in range(n + 1):
            masses[t] += row[t]
    for i in range(k):
        row, densities = predicted[i], ratio[i]
        for t in range(n + 1):
            row[t] /= masses[t]
        for t in range(n):
            total[t] += row[t] * densities[t]
    for i in range(k):
        row = ratio[i]
        for t in range(n):
            row[t] /= total[t]
    for t in range(n):
        top[t] += log(total[t])
    return top, predicted, ratio


@kernel
def smooth(
    predicted: FloatArray, ratio: FloatArray, transition: FloatArray, regimes: tuple[int, ...]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Differentiate the log-likelihood in the log-densities, the transitions and the start.

    The first of the three are the smoothed probabilities.
    """
    k, n = len(regimes), ratio.shape[1]
    smoothed, by_predicted = np.empty((k, n)), np.empty((k, n))
    by_transition, by_start = np.empty((k, k)), np.empty(k)
    for i in range(k):
        by_predicted[i, n - 1] = ratio[i, n - 1]
    for t in range(n - 2, -1, -1):
        for i in range(k):
            later = (ratio[i, t] * transition[i, 0]) * by_predicted[0, t + 1]
            for j in range(1, k):
                later = fma(ratio[i, t] * transition[i, j], by_predicted[j, t + 1], later)
            by_predicted[i, t] = later
    for i in range(k):
        by_start[i] = by_predicted[i, 0]
        filtered, before, ratios = smoothed[i], predicted[i], ratio[i]
        for t in range(n):
            filtered[t] = before[t] * ratios[t]
        for j in range(k):
            by_transition[i, j] = dot(by_predicted[j, 1:], filtered)
        later_rows = by_predicted[i]
        for t in range(n):
            filtered[t] = before[t] * later_rows[t]
    return smoothed, by_transition, by_start


@kernel
def viterbi(log_density: FloatArray, log_transition: FloatArray, log_start: FloatArray) -> IntArray:
    """Return the most probable sequence of regimes."""
    k, n = log_density.shape
    best, source = np.empty((n, k)), np.zeros((n, k), np.int64)
    for t in range(n):
        for j in range(k):
            best[t, j] = -np.inf if t else log_start[j]
            for i in range(k if t else 0):
                if best[t - 1, i] + log_transition[i, j] > best[t, j]:
                    best[t, j], source[t, j] = best[t - 1, i] + log_transition[i, j], i
            best[t, j] += log_density[j, t]
    path = np.empty(n, np.int64)
    path[n - 1] = best[n - 1].argmax()
    for t in range(n - 1, 0, -1):
        path[t - 1] = source[t, path[t]]
    return path
