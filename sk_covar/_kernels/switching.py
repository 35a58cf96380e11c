"""One evaluation of a Markov-switching likelihood, of which a fit takes thousands.

It is made of the same kernels as a filter's run; calling them from Python would take about as long
again as they run.
"""

import numpy as np

from sk_covar._kernels.densities import LOG_DENSITY, NU, SLOPE, XI, log_density
from sk_covar._kernels.jit import kernel
from sk_covar._kernels.linear import dot
from sk_covar._kernels.regimes import hamilton, smooth
from sk_covar._kernels.variance import LOG_SIGMA, Z, backpropagate, log_recursion, power_recursion
from sk_covar._typing import FloatArray, IntArray


@kernel
def switching_likelihood(
    y: FloatArray,
    zeros: FloatArray,
    powers: IntArray,
    log_floor: float,
    coefs: FloatArray,
    shapes: FloatArray,
    transition: FloatArray,
    start: tuple[float, ...],
) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    """Return the log-likelihood and its gradients in the regimes, the transitions and the start.

    ``powers``, ``coefs`` and ``shapes`` have a row per regime, and so has the first gradient: in
    the five coefficients, ``nu`` and ``xi``.
    """
    k, n = len(start), y.size
    paths, densities, logs = [], [], np.empty((k, n))
    for i in range(k):
        if powers[i]:
            path = power_recursion(y, zeros, coefs[i], powers[i] == 2)
        else:
            path = log_recursion(y, zeros, coefs[i], log_floor)
        density = log_density(path[Z, :n], shapes[i])
        row, of_z, log_sigma = logs[i], density[LOG_DENSITY], path[LOG_SIGMA]
        for t in range(n):
            row[t] = of_z[t] - log_sigma[t]
        row[0] = 0.0
        paths.append(path)
        densities.append(density)
    rows, predicted, ratio = hamilton(logs, transition, start)
    smoothed, by_transition, by_start = smooth(predicted, ratio, transition, start)
    by_regime, value = np.empty((k, 7)), 0.0
    for t in range(n):
        value += rows[t]
    for i in range(k):
        weights, density = smoothed[i], densities[i]
        weights[0] = 0.0
        by_coef = backpropagate(paths[i], weights, density[SLOPE], rows)
        for j in range(5):
            by_regime[i, j] = by_coef[j]
        by_regime[i, 5], by_regime[i, 6] = dot(weights, density[NU]), dot(weights, density[XI])
    return value, by_regime, by_transition, by_start
