"""What the models that can filter a series have in common."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._random import generator
from sk_covar._tails import empirical_var_es
from sk_covar._typing import FloatArray, Table
from sk_covar._warn import warn_if_thin
from sk_covar.base._columns import Columns
from sk_covar.base._estimator import RiskEstimator
from sk_covar.base._sample import Sample


class VolatilityModel(RiskEstimator):
    """A likelihood model ``y[t] = mean[t] + sigma[t] z[t]``, which can serve as a filter."""

    random_state: Any
    #: Set by ``_estimate``: the standardised log-likelihood, its rows and its parameters.
    _likelihood_terms: tuple[float, int, int]

    @abstractmethod
    def _location_scale(self, sample: Sample) -> tuple[FloatArray, FloatArray]:
        """Return the mean and the volatility of each row and the next period."""

    @abstractmethod
    def _respond(self, sample: Sample, shocks: FloatArray) -> FloatArray:
        """Return the returns that follow the sample under ``z = shocks``, a row per period."""

    @abstractmethod
    def _simulate(self, sample: Sample, shape: tuple[int, int], random: Any) -> FloatArray:
        """Return random returns that follow the sample, shape (horizon, n_paths)."""

    def _filter_columns(self, labels: Sequence[Any], position: int) -> Columns:
        """Find the columns with which this model would filter the one at ``position``."""
        return Columns(labels, {"target": (position,)})

    def _residuals(self, sample: Sample) -> FloatArray:
        mean, sigma = self._location_scale(sample)
        return (sample.returns("target")[0] - mean[:-1]) / sigma[:-1]

    def _simulate_risk(self, sample: Sample, horizon: int, n_paths: int) -> FloatArray:
        warn_if_thin(n_paths, self._task.alpha, "The simulation")
        returns = self._simulate(sample, (horizon, n_paths), generator(self.random_state))
        return empirical_var_es(-returns.sum(axis=0), self._task.alpha)

    def _likelihood_facts(self) -> dict[str, str]:
        value, aic, bic = self._criteria()
        return {"log-likelihood": f"{value:.3f}", "AIC, BIC": f"{aic:.3f}, {bic:.3f}"}

    def _criteria(self) -> tuple[float, float, float]:
        value, n_rows, n_params = self._likelihood_terms
        value -= n_rows * math.log(self._units[0])
        return value, 2 * n_params - 2 * value, n_params * math.log(n_rows) - 2 * value

    @property
    def log_likelihood_(self) -> float:
        """The maximised log-likelihood, in the unit of the data."""
        return self._fitted._criteria()[0]

    @property
    def aic_(self) -> float:
        """Akaike's criterion, ``2 k - 2 log_likelihood_``."""
        return self._fitted._criteria()[1]

    @property
    def bic_(self) -> float:
        """Schwarz's criterion, ``k log(n) - 2 log_likelihood_``."""
        return self._fitted._criteria()[2]

    def predict_volatility(self, X: Table) -> Table:
        """Forecast the standard deviation of each row of ``X`` from the rows before it.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            As in :meth:`predict`.

        Returns
        -------
        array or Series of shape (n_rows,)
            In the unit of ``X``.
        """
        table, sample, start = self._place(X)
        return as_series(
            self._location_scale(sample)[1][start:-1] * self._units[0], table, "volatility"
        )


def as_series(values: np.ndarray, table: Table, name: str) -> Table:
    """Return a Series on the rows of a DataFrame, and an array otherwise."""
    return pd.Series(values, table.index, name=name) if isinstance(table, pd.DataFrame) else values
