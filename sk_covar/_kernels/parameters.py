"""The maps between the three sets of parameters of a variance recursion, with derivatives.

The *free* ones lie in a box and are what the optimiser moves. The *natural* ones,
``(omega, alpha, gamma, beta)``, are reported. The *coefficients* are what the kernels of
:mod:`sk_covar._kernels.variance` take. ``power`` is that of the state, 0 for the log-variance.
"""

import math

import numpy as np

from sk_covar._kernels.jit import kernel
from sk_covar._typing import FloatArray

# f(x + ih) = f(x) + ih f'(x) gives a derivative with no cancellation (Squire and Trapp 1998).
_STEP = 1e-30
#: ``loss`` and ``square`` of the standard normal.
NORMAL_MOMENTS = (1 / math.sqrt(2 * math.pi), 0.5)


@kernel
def convert(
    values: FloatArray,
    size: int,
    power: int,
    free: bool,
    loss: float,
    square: float,
    before: float,
) -> FloatArray:
    """Convert the first ``size`` values: (omega, alpha), then gamma if 4, then beta if 3 or 4.

    ``loss`` is ``E[max(-z, 0)]`` and ``square`` is ``E[z**2; z < 0]``. ``before`` is the variance
    before the first row, or 0 to start at the long-run state.

    The columns are the five coefficients and the four natural parameters. The rows are their
    derivatives in each value, in ``loss`` and in ``square``, and then they themselves.
    """
    out, x = np.empty((size + 3, 9)), np.empty(size + 2, np.complex128)
    for moved in range(size + 3):
        for j in range(size + 2):
            real = values[j] if j < size else loss if j == size else square
            x[j] = complex(real, _STEP if j == moved else 0.0)
        omega, alpha, beta = x[0], x[1], x[size - 1] if size > 2 else 0j
        gamma = x[2] if size == 4 else 0j
        if power == 0:
            omega = omega * (1 - beta) if free else omega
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
        for column, value in enumerate((constant, a, b, beta, first, omega, alpha, gamma, beta)):
            out[moved, column] = value.imag / _STEP if moved < size + 2 else value.real
    return out
