"""Tomorrow's covariance, as a scikit-learn covariance estimator."""

from typing import Any, Self

import numpy as np
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from sk_covar._core.assets import check_histories, read_assets, undated_columns
from sk_covar._core.columns import check_same_columns
from sk_covar._core.dates import dates_of, on_clock, training_dates, warn_of_hole
from sk_covar._core.table import as_table, has_no_rows, labels_of, one_row
from sk_covar._joint.model import Joint
from sk_covar._utils.checks import check_share
from sk_covar._utils.threads import one_thread
from sk_covar._utils.typing import FloatArray, Table
from sk_covar._utils.words import counted
from sk_covar.base import Stored


def fit_assets(table: Table, recent_weight: Any) -> tuple[Joint, FloatArray]:
    """Check a table; return its model, which stands before the first row, and its returns."""
    weight = None if recent_weight is None else check_share(recent_weight, "recent_weight", 0.99)
    if len(table) < 3:
        raise ValueError(f"X has {counted(len(table), 'sample')}; a fit needs at least 3 rows.")
    labels, columns = labels_of(table), undated_columns(table)
    returns = read_assets(table, columns)
    check_histories(returns, [labels[j] for j in columns])
    return Joint.fit(returns, weight), returns


class DynamicCovariance(Stored, EmpiricalCovariance):
    r"""The covariance matrix of the next period's returns, for 2 to 1,000 assets.

    Each asset's volatility :math:`\sigma_i` comes from a :class:`~sk_covar.PooledHAR`, which uses
    the average of all the assets as its market. The covariance of assets :math:`i` and :math:`j`
    is

    .. math::

        \Sigma_{ij} &= (0.7 \sigma_i \sigma_j + 0.3 s_i s_j) R_{ij} \\
        R &= (1 - w) \bar R + w (0.625 R_{0.992} + 0.375 R_{0.96})

    Here :math:`s_i` is a steadier volatility: the asset's average absolute return, scaled up or
    down with the volatility of all the assets. :math:`\bar R` is the correlation of the
    standardised residuals in the training sample, with its eigenvalues shrunk by cross-validation.
    :math:`R_d` is their exponentially weighted correlation with the daily decay :math:`d`, and
    :math:`w` is ``recent_weight``.

    The result is positive definite, even with more assets than observations.

    Parameters
    ----------
    recent_weight : float, optional
        The weight of the recent correlations, from 0 to 0.99. With 0, :math:`R` is constant. The
        default is ``0.4 / (1 + n_assets / 500)``.

    Attributes
    ----------
    covariance_ : array of shape (n_assets, n_assets)
        The forecast for the period after the last observation seen, in the squared unit of the
        returns.
    precision_ : array of shape (n_assets, n_assets)
        The inverse of ``covariance_``, computed when you ask for it.
    location_ : array of shape (n_assets,)
        Zeros, because the mean of a daily return is too small to estimate.

    Notes
    -----
    NaN marks a missing return, for example before a listing or on a holiday. The methods
    ``score``, ``mahalanobis`` and ``error_norm`` come from scikit-learn, and treat ``covariance_``
    as fixed.

    Examples
    --------
    >>> from sk_covar.covariance import DynamicCovariance
    >>> from sk_covar.datasets import load_indices
    >>> X = load_indices()
    >>> DynamicCovariance().fit(X[:-1]).update(X[-1:]).covariance_.round(1).tolist()
    [[2.9, 3.2], [3.2, 4.2]]
    """

    store_precision = assume_centered = True

    def __init__(self, *, recent_weight: float | None = None) -> None:
        self.recent_weight = recent_weight

    def fit(self, X: Table, y: Any = None) -> Self:
        """Estimate the model, and forecast the covariance of the period after ``X``.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_assets)
            Returns in any unit, oldest first.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator. If the fit raises an error, any earlier fit is kept.
        """
        table = as_table(X)
        dates, clock = training_dates(table)
        with one_thread():
            start, returns = fit_assets(table, self.recent_weight)
            joint = start.after(returns)
        validate_data(self, table, skip_check_array=True)
        self._labels, self._columns = labels_of(table), undated_columns(table)
        self._clock, self._dates = clock, None if dates is None else on_clock(dates, clock)
        self.location_ = np.zeros(returns.shape[1])
        return self._move_to(joint)

    def update(self, X: Table) -> Self:
        """Update the forecast with new returns, without estimating the model again.

        Each new observation costs one step of the recursions.

        Parameters
        ----------
        X : array or DataFrame of shape (n_rows, n_assets)
            The returns that follow those already seen. If ``X`` has dates, the rows up to and
            including the last date seen are skipped.

        Returns
        -------
        self
            The estimator. Its ``covariance_`` is the forecast for the period after ``X``.
        """
        check_is_fitted(self)
        if has_no_rows(X):
            return self
        table = as_table(one_row(X, self._labels))
        check_same_columns(self, self._labels, table)
        returns, seen = read_assets(table, self._columns), self._dates
        if seen is not None and (dates := dates_of(table, self._clock)) is not None:
            new = (dates := on_clock(dates, self._clock)) > seen[-1]
            returns, self._dates = returns[new], np.append(seen, dates[new])
            warn_of_hole(
                self._dates[len(seen) - 1 :], seen, "Add the returns of the missing dates."
            )
        with one_thread():
            return self._move_to(self._joint.after(returns))

    def _move_to(self, joint: Joint) -> Self:
        self._joint, self.covariance_ = joint, joint.covariance()
        return self

    @property
    def precision_(self) -> FloatArray:
        """The inverse of ``covariance_``."""
        return np.linalg.inv(self.covariance_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
