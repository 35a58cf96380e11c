"""The maps between the three sets of parameters of a variance recursion, with derivatives.

The *free* ones lie in a box and are what the optimiser moves. The *natural* ones,
``(omega, alpha, gamma, beta)``, are reported. The *coefficients* are what the kernels of
:mod:`sk_covar._kernels.variance` take. ``power`` is that of the state, 0 for the log-variance.
"""

import math

import numpy as np

from sk_covar._kernels.jit import kernel
from sk_covar._utils.typing import FloatArray

# f(x + ih) = f(x) + ih f'(x) gives a derivative with no cancellation (Squire and Trapp 1998).
_STEP = 1e-30
#: The columns of the result: five coefficients, ``nu``, ``xi``, and from here the natural ones.
NATURAL = 7
#: An EGARCH has ``|gamma| <= LEVERAGE alpha``; see :class:`LogRecursion`.
LEVERAGE = 2.0


@kernel
def convert(
    values: FloatArray, size: int, power: int, free: bool, moments: FloatArray, before: float
) -> FloatArray:
    """Return a row of derivatives for each value, and a last row of the converted parameters.

    The first ``size`` values are (omega, alpha), then gamma if 4, then beta if 3 or 4. The rest
    are of the shape. ``moments`` holds ``E[max(-z, 0)]`` and ``E[z**2; z < 0]``; then, for each
    shape value, the derivatives of those two, of ``nu`` and of ``xi``. ``before`` is the variance
    before the first row, or 0 to start at the long-run state.
    """
    count = values.size
    out, x = np.empty((count + 1, NATURAL + 4)), np.empty(size + 2, np.complex128)
    for moved in range(count + 1):
        of_shape, at = size <= moved < count, 2 + 4 * (moved - size)
        for j in range(size):
            x[j] = complex(values[j], _STEP if j == moved else 0.0)
        for j in range(2):
            x[size + j] = complex(moments[j], _STEP * moments[at + j] if of_shape else 0.0)
        omega, alpha, beta = x[0], x[1], x[size - 1] if size > 2 else 0j
        gamma = x[2] if size == 4 else 0j
        if power == 0:
            if free:
                omega, alpha, gamma = omega * (1 - beta), alpha + gamma, LEVERAGE * (alpha - gamma)
            first = omega + beta * math.log(before) if before else omega / (1 - beta)
            constant, a, b = omega - 2 * alpha * x[size], alpha, gamma
        else:
            losses = x[size + power - 1]  # the mean news from losses, and from gains
            gains = 1 - losses if power == 2 else losses
            if free:
                news, tilt = alpha * (1 - beta), gamma if size == 4 else losses
                omega, alpha = omega * (1 - beta), news * (1 - tilt) / gains
                gamma = news * tilt / losses - alpha
            constant, a, b = omega, alpha, alpha + gamma
            if before:
                first = omega + (alpha + gamma / 2 + beta) * before ** (power / 2)
            else:
                first = omega / (1e-300 + (1 - beta - a * gains - b * losses))
        row = (constant, a, b, beta, first, 0j, 0j, omega, alpha, gamma, beta)
        for column, value in enumerate(row):
            out[moved, column] = value.imag / _STEP if moved < count else value.real
        if of_shape:
            out[moved, 5], out[moved, 6] = moments[at + 2], moments[at + 3]
    return out
