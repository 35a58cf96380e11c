"""The volatility recursion behind the simulators."""

import numpy as np

from sk_covar._kernels.jit import kernel
from sk_covar._utils.typing import FloatArray


@kernel
def vector_garch(
    shocks: FloatArray, omega: FloatArray, a: FloatArray, b: FloatArray, power: float
) -> FloatArray:
    """Return ``sigma``: ``s = sigma**power``, ``s' = omega + a @ (s |shock|**power) + b @ s``."""
    n, width = shocks.shape
    sigma, state, size = np.empty((n, width)), omega.copy(), np.empty(width)
    for t in range(n):
        previous = state.copy()
        for i in range(width):
            sigma[t, i] = state[i] ** (1 / power)
            size[i] = state[i] * abs(shocks[t, i]) ** power
        for i in range(width):
            state[i] = omega[i]
            for j in range(width):
                state[i] += a[i, j] * size[j] + b[i, j] * previous[j]
    return sigma
