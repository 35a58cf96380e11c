"""Tail measures of a sample of losses."""

import math

import numpy as np

from sk_covar._inference import hall_sheather
from sk_covar._typing import FloatArray


def tail_count(n_rows: int, alpha: float) -> int:
    """Return ``ceil(n alpha)``, the rank of the VaR among the losses, safe from rounding."""
    return max(math.ceil(n_rows * alpha - 1e-9), 1)


def empirical_var(losses: FloatArray, alpha: float) -> FloatArray:
    """Return the ``ceil(n alpha)``-th largest loss along the last axis."""
    rank = losses.shape[-1] - tail_count(losses.shape[-1], alpha)
    return np.partition(losses, rank, axis=-1)[..., rank]


def empirical_var_es(losses: FloatArray, alpha: float) -> FloatArray:
    """Return VaR and ES of the empirical distribution, which replace the last axis."""
    var = empirical_var(losses, alpha)
    excess = np.maximum(losses - var[..., None], 0).mean(axis=-1)
    return np.stack([var, var + excess / alpha], axis=-1)


def sparsity(losses: FloatArray, alpha: float) -> float:
    """Return the reciprocal of the density at the VaR.

    It is a difference quotient of quantiles in the log of the level, in which tails are nearly
    straight; in the level itself they are convex, and the quotient too large.
    """
    width = hall_sheather(len(losses), alpha)
    low, high = np.quantile(losses, [1 - alpha - width, 1 - alpha + width])
    return float(high - low) / (alpha * math.log((alpha + width) / (alpha - width)))


def var_es_influence(losses: FloatArray, alpha: float) -> FloatArray:
    """Return each row's share in the error of :func:`empirical_var_es`, shape (n_rows, 2)."""
    var = empirical_var(losses, alpha)
    terms = np.column_stack(
        [(losses >= var) * sparsity(losses, alpha), np.maximum(losses - var, 0) / alpha]
    )
    return (terms - terms.mean(axis=0)) / len(losses)
