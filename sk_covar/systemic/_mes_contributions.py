"""Each firm's share in the system's risk, and the test that the shares are equal."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sk_covar._core.dates import row_keys
from sk_covar._core.sample import Sample
from sk_covar._core.table import index_of, on_rows
from sk_covar._utils.typing import FloatArray, Table
from sk_covar._utils.warn import warn
from sk_covar.diagnostics import TestResult
from sk_covar.exceptions import InferenceWarning
from sk_covar.systemic._equal_risk import can_invert, spread_equality, wald_equality
from sk_covar.systemic._mes_errors import MESErrors

# The condition is the weighted sum of the targets if it departs from it by less than this share.
_MAX_SYSTEM_GAP = 0.1


class MESContributions(MESErrors):
    """What a model of several firms' MES can say of them together."""

    def _equality_test(self, method: str) -> Callable[[FloatArray, FloatArray], TestResult]:
        """Return the test that keeps its size with this many targets."""
        count, days = len(self._task.targets), self._extrapolation.k
        if method == "bootstrap":
            return wald_equality if can_invert(count, days) else spread_equality
        warn(
            "The paper's covariance leaves out most of the error, so this test rejects equal "
            "contributions far too often. Use method='bootstrap'.",
            InferenceWarning,
        )
        return wald_equality

    def _test_rows(
        self, sample: Sample, start: int, mes: FloatArray, weights: FloatArray, method: str | None
    ) -> list[TestResult]:
        shares, method = weights * mes, self._method(method)
        if mes.shape[1] < 2 or shares.shape != mes.shape or shares.min() <= 0:
            raise ValueError(
                "The test needs at least two targets, each with one positive weight and a "
                f"positive MES; the lowest weighted values are {np.round(shares.min(axis=0), 4)}."
            )
        test = self._equality_test(method)
        rows = zip(shares, mes, self._covariances(sample, start, method), strict=False)
        return [test(np.log(share), cov / np.outer(size, size)) for share, size, cov in rows]

    def wald_test(self, weights: Any = None, *, method: str | None = None) -> TestResult:
        """Test that all targets contribute equally to the next period's risk (Corollary 1).

        The null is ``w_1 MES_1 = ... = w_D MES_D``. The Wald statistic of the differences in
        ``log(w MES)`` is chi-squared with ``D - 1`` degrees of freedom. A covariance from ``k``
        tail days cannot be inverted for more than ``k / 6`` differences, or four. Beyond that the
        statistic is the sum of the squared t-ratios of the gaps from the mean, whose p-value allows
        for their correlation.

        Parameters
        ----------
        weights : array, dict or Series, optional
            A positive weight per target; by default equal.
        method : {"bootstrap", "asymptotic"}, optional
            The covariance, as in :meth:`forecast_covariance`.

        Returns
        -------
        TestResult
            The statistic and its p-value.
        """
        mes, sample = self.forecast().to_numpy()[None, 1:], self._timeline.sample
        return self._test_rows(sample, len(sample), mes, self._weights(weights, None), method)[0]

    def predict_wald_test(
        self, X: Table, weights: Any = None, *, method: str | None = None
    ) -> Table:
        """Run :meth:`wald_test` on the forecasts for every row of ``X`` (Hoga 2023, section 6).

        Parameters
        ----------
        X, weights
            As in :meth:`contributions`.
        method : {"bootstrap", "asymptotic"}, optional
            As in :meth:`wald_test`.

        Returns
        -------
        array or DataFrame of shape (n_rows, 2)
            The ``statistic`` and the ``p_value``; see :func:`~sk_covar.plotting.plot_wald_test`.
        """
        table, sample, start = self._place(X)
        mes = self._vetted(self._filter(sample, start)[:-1], sample, start, table)[:, 1:]
        tests = self._test_rows(sample, start, mes, self._weights(weights, table), method)
        values = np.array([(test.statistic, test.p_value) for test in tests])
        return on_rows(values, index_of(table), ["statistic", "p_value"])

    def contributions(self, X: Table, weights: Any = None) -> Table:
        """Split the system's ES into weighted MES: ``ES[t] = sum(w[t, d] MES[t, d])``.

        That holds if the condition is the weighted sum of the targets, as
        :func:`~sk_covar.preprocessing.system_return` forms it. Estimates do not add up by
        themselves, as each firm's is extrapolated by its own tail, so they are scaled in proportion
        to sum to the system's own ES. For any other condition there is no total to split, and the
        weighted MES are returned as they are.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_columns)
            As in :meth:`predict`.
        weights : array, dict, Series or DataFrame, optional
            A weight per target, or a row of them per row of ``X`` that was known before that
            row, as from :func:`~sk_covar.preprocessing.market_weights`. By default equal.

        Returns
        -------
        array or DataFrame of shape (n_rows, n_targets)
            Each target's contribution.
        """
        table, sample, start = self._place(X)
        outcome, weights = self._outcome_of(table, sample, start), self._weights(weights, table)
        parts, system = outcome.get("MES") * weights, outcome.condition[:, 0]
        gaps, total = (
            (system - (outcome.target * weights).sum(axis=1)) / self._units[0],
            parts.sum(axis=1),
        )
        if np.square(gaps).mean() < _MAX_SYSTEM_GAP**2 and total.min() > 0:
            mean, sigma = (path[0, :-1] for path in self._location_scale(sample, start))
            index = self._fit.theta[len(self._filters)]
            es = sigma * self._extrapolation.shortfall(self._tail_losses()[0], index) - mean
            parts *= (es * self._units[0] / total)[:, None]
        return on_rows(parts, index_of(table), list(self._task.targets))

    def _weights(self, weights: Any, table: Table) -> FloatArray:
        targets = list(self._task.targets)
        if weights is None:
            return np.full(len(targets), 1 / len(targets))
        if isinstance(weights, pd.DataFrame):
            if (index := index_of(table)) is not None:
                own, wanted = row_keys(weights.index, index)
                weights = weights.set_axis(own).reindex(wanted)
            weights = weights.rename(columns=str).reindex(columns=targets)
        elif isinstance(weights, pd.Series | Mapping):
            weights = pd.Series(weights).rename(str).reindex(targets)
        values = np.asarray(weights, dtype=float)
        if (
            values.ndim not in (1, 2)
            or values.shape[-1] != len(targets)
            or not np.isfinite(values).all()
        ):
            raise ValueError(f"weights needs a number for each of {targets}, on every row of X.")
        if values.ndim == 2 and table is not None and len(values) != len(table):
            raise ValueError(f"weights has {len(values)} rows, but X has {len(table)}.")
        return values
