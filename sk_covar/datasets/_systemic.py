"""Simulators of the systemic papers' processes, with the true risk of every row."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sk_covar._numerics.bivariate import band_covar, elliptical_mes, marginal_var
from sk_covar._utils.checks import check_count, check_tail
from sk_covar._utils.random import generator
from sk_covar._utils.typing import FloatArray
from sk_covar.datasets._copula import CopulaInnovations
from sk_covar.datasets._simulation import BURN_IN, Simulation, elliptical_draws, volatility_path

_PAIR = ["condition", "target"]


def make_eccc_garch(
    n_rows: int = 4000,
    *,
    omega: ArrayLike = (0.04, 0.02),
    a: ArrayLike = (0.1, 0.15),
    b: ArrayLike = (0.8, 0.75),
    rho: float = 0.5,
    df: float = 8.0,
    alpha: float = 0.05,
    distress: float = 0.05,
    random_state: Any = 0,
) -> Simulation:
    """Simulate the absolute-value ECCC-GARCH of Dimitriadis and Hoga (2025, section 4).

    ``r[t] = sigma[t] * e[t]`` and ``sigma[t] = omega + a @ |r[t - 1]| + b @ sigma[t - 1]``
    from ``sigma[0] = omega``, with ``e`` bivariate t. The defaults are the paper's, and make
    ``CoCAViaR(spec="sav-diag")`` the true model.

    Parameters
    ----------
    n_rows : int, default=4000
        The length.
    omega : array of shape (2,)
        The intercepts of the condition and the target.
    a, b : array of shape (2,) or (2, 2)
        The matrices, or their diagonals.
    rho, df : float, default=0.5 and 8
        The innovations' correlation and degrees of freedom; ``inf`` makes them normal.
    alpha, distress : float, default=0.05
        The levels of the true risk.
    random_state : int, Generator or None, default=0
        The seed.

    Returns
    -------
    Simulation
        ``risk`` has VaR, CoVaR and MES. ``params`` are those of CoCAViaR, off-diagonal terms
        included where they are not zero.

    Examples
    --------
    >>> make_eccc_garch().params.round(3).tolist()
    [0.064, 0.161, 0.8, 0.059, 0.443, 0.75]
    """
    alpha, distress = check_tail(alpha, "alpha"), check_tail(distress, "distress")
    shocks = elliptical_draws(n_rows, 2, rho, df, generator(random_state))
    sigma = volatility_path(shocks, omega, a, b, power=1, burn_in=0)
    var, covar = marginal_var(distress, df), band_covar(rho, alpha, (0, distress), df)
    mes = elliptical_mes(rho, distress, df)

    omega, a, b = (np.asarray(value, dtype=float) for value in (omega, a, b))
    a, b = (np.diag(matrix) if matrix.ndim == 1 else matrix for matrix in (a, b))
    params, size = {}, {"VaR": var, "CoVaR": covar}
    for i, (measure, other) in enumerate([("VaR", "CoVaR"), ("CoVaR", "VaR")]):
        terms = {f"abs_{role}": a[i, j] for j, role in enumerate(_PAIR) if i == j or a[i, j]}
        if b[i, 1 - i]:
            terms[f"lag_{other}"] = b[i, 1 - i] / size[other]
        for name, value in {"omega": omega[i], **terms}.items():
            params[f"{measure}.{name}"] = size[measure] * value
        params[f"{measure}.persistence"] = b[i, i]
    return Simulation(
        pd.DataFrame(sigma * shocks, columns=_PAIR),
        pd.DataFrame(sigma[:, [0, 1, 1]] * [var, covar, mes], columns=["VaR", "CoVaR", "MES"]),
        pd.DataFrame(sigma, columns=_PAIR),
        pd.Series(params),
    )


def make_spillover_garch(
    n_rows: int = 2000,
    *,
    omega: ArrayLike = (1.0, 1.0),
    a: ArrayLike = ((0.05, 0.01), (0.01, 0.1)),
    b: ArrayLike = (0.9, 0.85),
    rho: float = 0.5,
    df: float = math.inf,
    alpha: float = 0.05,
    distress: float = 0.05,
    median_band: float = 0.25,
    random_state: Any = 0,
) -> Simulation:
    """Simulate the GARCH with spillover of Cantin, Francq and Zakoian (2022, equation 7.1).

    ``r[t] = sigma[t] * e[t]`` and ``sigma[t]**2 = omega + a @ r[t - 1]**2 + b * sigma[t - 1]**2``.
    The defaults are the paper's.

    Parameters
    ----------
    n_rows : int, default=2000
        The length, after a burn-in.
    omega, a, b : array of shape (2,); ``a`` also (2, 2)
        The recursions in the paper's order: first the target's, then the condition's.
    rho, df : float, default=0.5 and inf
        The correlation and degrees of freedom of the bivariate t innovations.
    alpha, distress, median_band : float, default=0.05, 0.05 and 0.25
        The levels of the true risk, as in :class:`~sk_covar.GARCHCoVaR`.
    random_state : int, Generator or None, default=0
        The seed.

    Returns
    -------
    Simulation
        ``risk`` has VaR, CoVaR and DeltaCoVaR; ``params`` are those of ``GARCHCoVaR``.

    Examples
    --------
    >>> make_spillover_garch(rho=0).params.round(3).abs().tolist()
    [1.645, 1.645, 0.0]
    """
    alpha, distress = check_tail(alpha, "alpha"), check_tail(distress, "distress")
    n_rows, band = check_count(n_rows, "n_rows"), check_tail(median_band, "median_band")
    shocks = elliptical_draws(BURN_IN + n_rows, 2, rho, df, generator(random_state))
    sigma = volatility_path(shocks, omega, a, b, power=2, burn_in=BURN_IN)[:, ::-1]
    covar = band_covar(rho, alpha, (0, distress), df)
    delta = covar - band_covar(rho, alpha, (0.5 - band, 0.5 + band), df)
    values = {"VaR": marginal_var(distress, df), "CoVaR": covar, "DeltaCoVaR": delta}
    return _scaled(sigma, shocks[BURN_IN:, ::-1], _PAIR, values, [0, 1, 1])


def make_ccc_garch(
    n_rows: int = 1010,
    *,
    n_targets: int = 1,
    marginal: str = "burr",
    shape: tuple[float, ...] | None = None,
    rho: float = 0.95,
    df: float = 3.0,
    distress: float = 0.001,
    random_state: Any = 0,
) -> Simulation:
    """Simulate the CCC-GARCH of Hoga (2023, equation 13).

    ``sigma[t]**2 = 0.001 + a r[t - 1]**2 + b sigma[t - 1]**2``, with ``(a, b) = (0.2, 0.75)`` for
    the condition and ``(0.1, 0.85)`` for each target. The innovations have a t copula and unit
    variances. The defaults are the first block of the paper's Table 2.

    Parameters
    ----------
    n_rows : int, default=1010
        The length, after a burn-in.
    n_targets : int, default=1
        The number of targets, all alike.
    marginal : {"burr", "t", "skew-t"}, default="burr"
        The innovations' distribution; ``"burr"`` is symmetrised.
    shape : tuple of float, optional
        Its parameters: Burr's ``(a, b)``, by default (0.25, 20); ``(nu,)``, by default ``df``,
        which makes the innovations multivariate t; or ``(nu, xi)``, by default ``(df, 0.8)``.
    rho, df : float, default=0.95 and 3
        The copula's correlation, the same for every pair, and its degrees of freedom.
    distress : float, default=0.001
        The level of the true risk.
    random_state : int, Generator or None, default=0
        The seed.

    Returns
    -------
    Simulation
        ``risk`` has VaR and MES, by quadrature; ``params`` are the residual measures of ``MESEVT``.

    Examples
    --------
    >>> list(make_ccc_garch(n_targets=2).risk)
    ['VaR', 'MES[target1]', 'MES[target2]']
    """
    n_rows, count = check_count(n_rows, "n_rows"), check_count(n_targets, "n_targets")
    innovations = CopulaInnovations(marginal, shape if shape is None else tuple(shape), rho, df)
    draws = elliptical_draws(BURN_IN + n_rows, 1 + count, rho, df, generator(random_state))
    shocks = innovations.transform(draws)
    recursions = [(0.2, 0.75)] + [(0.1, 0.85)] * count
    sigma = np.hstack(
        [
            volatility_path(shocks[:, [j]], [0.001], [a], [b], power=2, burn_in=BURN_IN)
            for j, (a, b) in enumerate(recursions)
        ]
    )
    var, mes = innovations.var_mes(check_tail(distress, "distress"))
    targets = [f"target{j + 1}" for j in range(count)] if count > 1 else ["target"]
    values = {"VaR": var} | {f"MES[{name}]" if count > 1 else "MES": mes for name in targets}
    return _scaled(sigma, shocks[BURN_IN:], ["condition", *targets], values, list(range(1 + count)))


def _scaled(
    sigma: FloatArray,
    shocks: FloatArray,
    names: list[str],
    values: dict[str, float],
    owners: list[int],
) -> Simulation:
    """Return a simulation whose measures are each a value times one series' volatility."""
    return Simulation(
        pd.DataFrame(sigma * shocks, columns=names),
        pd.DataFrame(sigma[:, owners] * list(values.values()), columns=list(values)),
        pd.DataFrame(sigma, columns=names),
        pd.Series(values).add_prefix("residual_"),
    )
