"""The papers' data-generating processes, with the true risk of every row."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sk_covar._bivariate import band_covar, elliptical_mes, marginal_var
from sk_covar._kernels.simulate import vector_garch
from sk_covar._random import generator
from sk_covar._typing import FloatArray
from sk_covar._validation import check_choice, check_count, check_tail
from sk_covar._volatility.distributions import DISTRIBUTIONS

_PAIR = ["condition", "target"]
_BURN_IN = 500


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated returns with the truth behind them.

    Attributes
    ----------
    returns : DataFrame
        The sample, with the columns in the estimators' default order.
    risk : DataFrame
        The true measures of each row given the rows before, named as in ``predict``.
    volatility : DataFrame
        The true conditional standard deviation of each return.
    params : Series
        The true parameters, named as in the matching estimator's ``params_``.

    Examples
    --------
    >>> make_eccc_garch(100).risk.shape
    (100, 3)
    """

    returns: pd.DataFrame
    risk: pd.DataFrame
    volatility: pd.DataFrame
    params: pd.Series


def _elliptical(n_rows: int, width: int, rho: float, df: float, random: Any) -> FloatArray:
    """Draw equicorrelated t (normal if ``df`` is infinite) with unit variances."""
    if not -1 / max(width - 1, 1) < rho < 1 or not df > 2:
        raise ValueError(f"Need a valid correlation and df > 2, got rho={rho} and df={df}.")
    root = np.linalg.cholesky(rho + (1 - rho) * np.eye(width))
    draws = random.standard_normal((check_count(n_rows, "n_rows"), width)) @ root.T
    if math.isinf(df):
        return draws
    return draws * np.sqrt((df - 2) / random.chisquare(df, (n_rows, 1)))


def _volatility(
    shocks: FloatArray, omega: ArrayLike, a: ArrayLike, b: ArrayLike, power: int, burn_in: int
) -> FloatArray:
    """Run ``s' = omega + a @ |return|**power + b @ s`` for ``s = sigma**power`` from ``omega``."""
    omega, a, b = (np.array(value, dtype=float, order="C") for value in (omega, a, b))
    a, b = (np.diag(matrix) if matrix.ndim == 1 else matrix for matrix in (a, b))
    width = shocks.shape[1]
    if omega.shape != (width,) or a.shape != (width, width) or b.shape != (width, width):
        raise ValueError(f"omega needs {width} values, and a and b {width} values or rows.")
    if (omega <= 0).any() or (a < 0).any() or (b < 0).any():
        raise ValueError("omega must be positive, and a and b not negative.")
    sigma = vector_garch(np.ascontiguousarray(shocks), omega, a, b, float(power))
    if not np.isfinite(sigma).all():
        raise ValueError("The volatility explodes; lower a or b.")
    return sigma[burn_in:]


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
    shocks = _elliptical(n_rows, 2, rho, df, generator(random_state))
    sigma = _volatility(shocks, omega, a, b, power=1, burn_in=0)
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
    shocks = innovation.draw(generator(random_state), (_BURN_IN + n_rows, 1))
    sigma = _volatility(shocks, [omega], [a], [b], power=2, burn_in=_BURN_IN)
    return Simulation(
        pd.DataFrame(sigma * shocks[_BURN_IN:], columns=["target"]),
        pd.DataFrame(sigma * innovation.var_es(check_tail(alpha, "alpha")), columns=["VaR", "ES"]),
        pd.DataFrame(sigma, columns=["target"]),
        pd.Series({"omega": omega, "alpha": a, "beta": b, **shape}),
    )
