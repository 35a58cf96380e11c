"""The regression of a forecast's errors on their own past and on the forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from sk_covar._numerics.inference import invert
from sk_covar._utils.typing import FloatArray
from sk_covar.diagnostics._common import TestResult, chi_squared, explained


def lag_regression(
    residual: FloatArray, forecast: FloatArray, lags: int, variance: float, name: str
) -> TestResult:
    """Test that a constant, the lags and the forecast ``name`` explain nothing of the residual."""
    n = len(residual)
    if n < 2 * lags + 3:
        raise ValueError(f"A regression on {lags} lag(s) needs {2 * lags + 3} rows, got {n}.")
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


def explained_by_draw(draws: csr_array, mean: float, forecast: FloatArray, lags: int) -> FloatArray:
    """Return that regression's explained sum of squares for each row of ``draws - mean``."""
    n = draws.shape[1]
    shifted = [draws[:, lags - lag : n - lag] for lag in range(lags + 1)]
    fixed = np.column_stack(
        [np.ones(n - lags), forecast[lags:] / np.abs(forecast).max(initial=1e-300)]
    )
    left, values, _ = np.linalg.svd(fixed, full_matrices=False)
    basis = left[:, values > 1e-9 * values[0]]

    # The constant and the forecast first; then the lags, of which only the hits have to be summed.
    along = np.stack([part @ basis for part in shifted], axis=1)
    products = -along @ along.transpose(0, 2, 1)
    for i, j in zip(*np.triu_indices(lags + 1), strict=True):
        products[:, i, j] += shifted[i].multiply(shifted[j]).sum(axis=1)
        products[:, j, i] = products[:, i, j]
    cross = products[:, 1:, :1]
    slopes = np.linalg.solve(products[:, 1:, 1:] + 1e-12 * np.eye(lags), cross)
    first = np.square(along[:, 0] - mean * basis.sum(axis=0)).sum(axis=1)
    return first + (slopes * cross).sum(axis=(1, 2))
