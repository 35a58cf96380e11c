"""Exact CoVaR and MES of the bivariate normal and t distributions with unit variances."""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.optimize import brentq
from scipy.special import gammaln, ndtr, ndtri, stdtr, stdtrit

from sk_covar._utils.typing import FloatArray

_nodes = cache(leggauss)


def t_scale(df: float) -> float:
    """Return what gives Student's t unit variance; ``df`` may be infinite."""
    return math.sqrt(1 - 2 / df)


def _quantile(p: FloatArray | float, df: float) -> FloatArray:
    return ndtri(p) if math.isinf(df) else stdtrit(df, p)


def marginal_var(alpha: float, df: float = math.inf) -> float:
    """Return the VaR of either series."""
    return float(-_quantile(alpha, df) * t_scale(df))


def band_covar(
    rho: float, alpha: float, band: tuple[float, float], df: float = math.inf, n_nodes: int = 200
) -> float:
    """Return one series' VaR given that the other's return is between two of its quantiles."""
    # Integrate over the condition's probability, with the nodes crowded at the far end.
    nodes, weights = _nodes(n_nodes)
    s = (nodes + 1) / 2
    x, weights = _quantile(band[0] + (band[1] - band[0]) * s**4, df), weights * 2 * s**3
    spread = math.sqrt(1 - rho**2)

    def excess(u: float) -> float:
        if math.isinf(df):
            return float(weights @ ndtr((u - rho * x) / spread)) - alpha
        width = spread * np.sqrt((df + x * x) / (df + 1))
        return float(weights @ stdtr(df + 1, (u - rho * x) / width)) - alpha

    reach = 1 - float(_quantile(alpha * (band[1] - band[0]), df))  # the comonotone limit
    return -brentq(excess, -reach, reach, xtol=1e-13) * t_scale(df)


def elliptical_mes(rho: float, distress: float, df: float = math.inf) -> float:
    """Return the MES, which is ``rho`` times the condition's ES."""
    q = float(_quantile(distress, df))
    if math.isinf(df):
        return rho * math.exp(-q * q / 2) / math.sqrt(2 * math.pi) / distress
    log_density = gammaln((df + 1) / 2) - gammaln(df / 2) - (df + 1) / 2 * math.log1p(q * q / df)
    density = math.exp(log_density) / math.sqrt(df * math.pi)
    return rho * density * (df + q * q) / (df - 1) / distress * t_scale(df)
