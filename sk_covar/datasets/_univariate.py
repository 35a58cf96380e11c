"""Simulators of one series, with the true risk of every row."""

from typing import Any

import pandas as pd

from sk_covar._random import generator
from sk_covar._validation import check_choice, check_count, check_tail
from sk_covar._volatility.distributions import DISTRIBUTIONS
from sk_covar.datasets._simulation import BURN_IN, Simulation, volatility_path


def make_garch(
    n_rows: int = 2500,
    *,
    omega: float = 0.05,
    a: float = 0.05,
    b: float = 0.9,
    distribution: str = "skew-t",
    nu: float = 5.0,
    xi: float = 3**-0.5,
    alpha: float = 0.05,
    random_state: Any = 0,
) -> Simulation:
    """Simulate the GARCH(1,1) of Patton, Ziegel and Chen (2017, section 4).

    ``r[t] = sigma[t] * z[t]`` and ``sigma[t]**2 = omega + a r[t - 1]**2 + b sigma[t - 1]**2``. The
    defaults are the paper's; its skewed t has Hansen's ``lambda = -0.5``.

    Parameters
    ----------
    n_rows : int, default=2500
        The length, after a burn-in.
    omega, a, b : float, default=0.05, 0.05 and 0.9
        The recursion.
    distribution : str, default="skew-t"
        That of ``z``, as in :class:`~sk_covar.GARCH`.
    nu, xi : float, default=5 and 0.577
        Its shape and skewness, where it has them; ``lambda = (xi**2 - 1) / (xi**2 + 1)``.
    alpha : float, default=0.05
        The level of the true risk.
    random_state : int, Generator or None, default=0
        The seed.

    Returns
    -------
    Simulation
        ``risk`` has VaR and ES; ``params`` are those of ``GARCH``.

    Examples
    --------
    >>> truth = make_garch()
    >>> round(float(truth.risk["ES"][0] / truth.volatility["target"][0]), 2)
    2.77
    """
    check_choice(distribution, "distribution", DISTRIBUTIONS)
    family = DISTRIBUTIONS[distribution]
    shape = family.checked({"nu": nu, "xi": xi})
    innovation, n_rows = family.at(list(shape.values())), check_count(n_rows, "n_rows")
    shocks = innovation.draw(generator(random_state), (BURN_IN + n_rows, 1))
    sigma = volatility_path(shocks, [omega], [a], [b], power=2, burn_in=BURN_IN)
    return Simulation(
        pd.DataFrame(sigma * shocks[BURN_IN:], columns=["target"]),
        pd.DataFrame(sigma * innovation.var_es(check_tail(alpha, "alpha")), columns=["VaR", "ES"]),
        pd.DataFrame(sigma, columns=["target"]),
        pd.Series({"omega": omega, "alpha": a, "beta": b, **shape}),
    )
