"""The regression of a forecast's errors on their own past and on the forecast."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from sk_covar._numerics.inference import invert
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.words import counted
from sk_covar.diagnostics._common import TestResult, chi_squared, explained


def lag_regression(
    residual: FloatArray, forecast: FloatArray, lags: int, variance: float, name: str
) -> TestResult:
    """Test that a constant, the lags and the forecast ``name`` explain nothing of the residual."""
    n = len(residual)
    if n < 2 * lags + 3:
        raise ValueError(
            f"A regression on {counted(lags, 'lag')} needs at least {2 * lags + 3} observations, "
            f"got {n}."
        )
    past = [residual[lags - lag : n - lag] for lag in range(1, lags + 1)]
    regressors = np.column_stack([np.ones(n - lags), *past, forecast[lags:]])
    squares, rank = explained(regressors, residual[lags:])
    inverse, unidentified = invert(regressors.T @ regressors)
    errors = np.where(unidentified, np.inf, np.sqrt(variance * np.abs(np.diag(inverse))))
    table = pd.DataFrame(
        {"estimate": inverse @ regressors.T @ residual[lags:], "std_error": errors},
        ["constant", *(f"lag {lag}" for lag in range(1, lags + 1)), name],
    )
    return replace(chi_squared(squares / variance, rank), coefficients=table)


class Lagged(NamedTuple):
    """Draws at each lag from zero, and the sums of their products; no forecast enters these."""

    shifted: list[csr_array]
    products: FloatArray

    @classmethod
    def of(cls, draws: csr_array, lags: int) -> "Lagged":
        """Lag a row per draw."""
        shifted = [draws[:, lags - lag : draws.shape[1] - lag] for lag in range(lags + 1)]
        products = np.empty((draws.shape[0], lags + 1, lags + 1))
        for i, j in zip(*np.triu_indices(lags + 1), strict=True):
            products[:, i, j] = products[:, j, i] = shifted[i].multiply(shifted[j]).sum(axis=1)
        return cls(shifted, products)


def explained_by_draw(draws: Lagged, mean: float, forecast: FloatArray) -> FloatArray:
    """Return that regression's explained sum of squares for each row of ``draws - mean``."""
    n, lags = len(forecast), len(draws.shifted) - 1
    fixed = np.column_stack(
        [np.ones(n - lags), forecast[lags:] / np.abs(forecast).max(initial=1e-300)]
    )
    left, values, _ = np.linalg.svd(fixed, full_matrices=False)
    basis = left[:, values > 1e-9 * values[0]]

    # The constant and the forecast first; then the lags, of which only the hits have to be summed.
    along = np.stack([part @ basis for part in draws.shifted], axis=1)
    products = draws.products - along @ along.transpose(0, 2, 1)
    cross = products[:, 1:, :1]
    slopes = np.linalg.solve(products[:, 1:, 1:] + 1e-12 * np.eye(lags), cross)
    first = np.square(along[:, 0] - mean * basis.sum(axis=0)).sum(axis=1)
    return first + (slopes * cross).sum(axis=(1, 2))
