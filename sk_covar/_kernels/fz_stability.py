"""Whether a two-factor GAS recursion is stable, and keeps ``ES > VaR > 0`` after a crisis.

Over a day without a hit the state ``(v, e)`` moves to ``w + carry @ (v, e)``. A hit adds one fixed
vector times ``v``, and another times the loss beyond ``v``.
"""

import math

import numpy as np

from sk_covar._kernels.fz import MIN_RATIO
from sk_covar._kernels.jit import kernel
from sk_covar._utils.typing import FloatArray

#: The trials: a crash of so many VaRs, and a crisis that has raised both measures so many times.
CRASH, CRISIS = 20.0, 10.0
_DOUBLINGS = 13  # the calm after each is followed for 1, 2, 4, ... 4,096 days


@kernel
def two_factor_faults(
    theta: FloatArray, alpha: float, var: float, es: float, highest: float, forgetting: float
) -> FloatArray:
    """Return how far each column of ``theta`` is from stable, and from ordered, a row each.

    A stable recursion forgets at least ``forgetting`` of its state a day, and no hit lowers it. An
    ordered one stays so after both trials, and comes to rest below ``highest`` times ``(var, es)``.
    """
    out = np.empty((2, theta.shape[1]))
    for i in range(theta.shape[1]):
        vv, ve = theta[1, i] - alpha * theta[2, i], -theta[3, i]
        ev, ee = -alpha * theta[6, i], theta[5, i] - theta[7, i]
        beyond_v, beyond_e = theta[3, i] / alpha, theta[7, i] / alpha
        hit_v, hit_e = theta[2, i] + beyond_v, theta[6, i] + beyond_e
        middle, square = (vv + ee) / 2, ((vv - ee) / 2) ** 2 + ve * ev
        radius = abs(middle) + math.sqrt(square) if square >= 0 else math.sqrt(middle**2 - square)
        growth = max(radius - 1 + forgetting, 0.0)
        falls = min(hit_v, 0.0) + min(hit_e, 0.0) + min(beyond_v, 0.0) + min(beyond_e, 0.0)
        out[0, i], out[1, i] = 100 * growth - falls, 1.0
        if growth > 0:
            continue

        determinant = (1 - vv) * (1 - ee) - ve * ev
        rest_v = ((1 - ee) * theta[0, i] + ve * theta[4, i]) / determinant
        rest_e = (ev * theta[0, i] + (1 - vv) * theta[4, i]) / determinant
        excess = (CRASH - 1) * var
        crash = var * (1 + hit_v) + excess * beyond_v, es + var * hit_e + excess * beyond_e
        worst = max(rest_v - highest * var, rest_e - highest * es, 0.0)
        for _ in range(_DOUBLINGS):
            for first_v, first_e in (crash, (CRISIS * var, CRISIS * es)):
                v = rest_v + vv * (first_v - rest_v) + ve * (first_e - rest_e)
                e = rest_e + ev * (first_v - rest_v) + ee * (first_e - rest_e)
                worst = max(worst, -v, MIN_RATIO * v - e)
            trace, cross = vv + ee, ve * ev
            vv, ve, ev, ee = vv * vv + cross, ve * trace, ev * trace, ee * ee + cross
        out[1, i] = worst / (var + worst)
    return out
