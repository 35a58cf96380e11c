"""The maps between the three sets of parameters of a variance recursion, with derivatives.

The *free* ones lie in a box and are what the optimiser moves. The *natural* ones,
``(omega, alpha, gamma, beta)``, are reported. The *coefficients* are what the recursions of
:mod:`sk_covar._kernels.variance` take. ``power`` is that of the state, 0 for the log-variance.
"""

import math
from typing import Any

from sk_covar._kernels.densities import Shape, loss_moments, shape_of
from sk_covar._kernels.jit import part

#: An EGARCH has ``|gamma| <= LEVERAGE alpha``; see :class:`LogRecursion`.
LEVERAGE = 2.0
#: A normal's ``E[max(-z, 0)]`` and ``E[z**2; z < 0]``.
NORMAL_MOMENTS = (1 / math.sqrt(2 * math.pi), 0.5)
_STEP = 2e-5


@part
def coefficients(
    x: tuple[Any, ...], move: tuple[Any, ...], power: int, tilted: bool, free: bool, before: float
) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Return the five coefficients, and their derivatives as ``x`` moves along ``move``.

    ``x`` holds the four parameters, and then the innovation's two loss moments. Unless ``tilted``,
    gains and losses weigh the same. ``before`` is the variance before the first row, or 0 to start
    at the long-run state. The prefix ``d_`` marks a derivative.
    """
    omega, a, b, beta, size, square = x
    d_omega, d_a, d_b, d_beta, d_size, d_square = move
    rest = 1.0 - beta
    if free:
        omega, d_omega = omega * rest, d_omega * rest - omega * d_beta
    if power == 0:
        if free:
            a, b, d_a, d_b = a + b, LEVERAGE * (a - b), d_a + d_b, LEVERAGE * (d_a - d_b)
        first, d_first = omega / rest, (d_omega + omega / rest * d_beta) / rest
        if before:
            first, d_first = omega + beta * math.log(before), d_omega + d_beta * math.log(before)
        omega, d_omega = omega - 2.0 * a * size, d_omega - 2.0 * (d_a * size + a * d_size)
        return (omega, a, b, beta, first), (d_omega, d_a, d_b, d_beta, d_first)

    losses, d_losses, gains, d_gains = size, d_size, size, d_size  # the mean news from each
    if power == 2:
        losses, d_losses, gains, d_gains = square, d_square, 1.0 - square, -d_square
    if free:
        news, d_news = a * rest, d_a * rest - a * d_beta
        tilt, d_tilt = (b, d_b) if tilted else (losses, d_losses)
        a, b = news * (1.0 - tilt) / gains, news * tilt / losses
        d_a = (d_news * (1.0 - tilt) - news * d_tilt - a * d_gains) / gains
        d_b = (d_news * tilt + news * d_tilt - b * d_losses) / losses
    else:
        b, d_b = a + b, d_a + d_b
    if before:
        state = math.sqrt(before) if power == 1 else before
        first = omega + (0.5 * (a + b) + beta) * state
        d_first = d_omega + (0.5 * (d_a + d_b) + d_beta) * state
    else:
        room = 1e-300 + (rest - a * gains - b * losses)
        first, filled = omega / room, d_a * gains + a * d_gains + d_b * losses + b * d_losses
        d_first = (d_omega + first * (d_beta + filled)) / room
    return (omega, a, b, beta, first), (d_omega, d_a, d_b, d_beta, d_first)


@part
def own_moments(family: int, skewed: bool, shape: Shape, moving: float) -> tuple[Any, ...]:
    """Return the two loss moments of an innovation, their derivatives in ``nu``, and in ``xi``."""
    shrink, zero = math.sqrt(moving), 0.0 * shape.nu
    size, square = 0.5 * shape.size, zero + 0.5
    by_nu, by_xi = (0.5 * shape.size_nu, zero), (zero, zero)
    # Incomplete beta and gamma functions have no closed derivative in their order. So the moments
    # are found at the shape itself, and a step to each side of it in 1 / nu and in xi.
    for moved in range(5 if skewed else 0):
        step = (moved > 0) * (_STEP if moved % 2 else -_STEP)
        nu, xi = 1.0 / (1.0 / shape.nu - step * (moved < 3)), shape.xi + step * (moved > 2)
        found = loss_moments(family, shape_of(family, nu, xi, 1.0))
        if moved == 0:
            (size, square), by_nu = found, by_xi
        elif moved < 3:
            weight = 0.5 / (step * shape.nu * shape.nu)
            by_nu = by_nu[0] + weight * found[0], by_nu[1] + weight * found[1]
        else:
            by_xi = by_xi[0] + 0.5 / step * found[0], by_xi[1] + 0.5 / step * found[1]
    return shrink * size, square, shrink * by_nu[0], by_nu[1], shrink * by_xi[0], by_xi[1]
