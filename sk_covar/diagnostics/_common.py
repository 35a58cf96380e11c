"""What the tests share."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from sk_covar._utils.typing import FloatArray


@dataclass(frozen=True)
class TestResult:
    """The outcome of a test.

    Attributes
    ----------
    statistic : float
        The test statistic.
    p_value : float
        Small values speak against the null hypothesis.
    df : int or None
        The degrees of freedom of a chi-squared statistic.

    Examples
    --------
    >>> TestResult(5.025, 0.025, 1).p_value < 0.05
    True
    """

    statistic: float
    p_value: float
    df: int | None = None

    __test__ = False  # not a test class, whatever pytest makes of the name


def chi_squared(statistic: float, df: int) -> TestResult:
    """Return the result of a statistic that is chi-squared under the null."""
    statistic = max(float(statistic), 0.0)
    return TestResult(statistic, float(chdtrc(df, statistic)) if df else 1.0, int(df))


def explained(regressors: FloatArray, response: FloatArray) -> tuple[float, int]:
    """Return the uncentred explained sum of squares of a regression, and its rank."""
    sizes = np.linalg.norm(regressors, axis=0)
    regressors = regressors / np.where(sizes > 0, sizes, 1)
    coef, _, rank, _ = np.linalg.lstsq(regressors, response, rcond=1e-9)
    return float(np.square(regressors @ coef).sum()), int(rank)


def moment_test(moments: FloatArray) -> TestResult:
    """Test that uncorrelated rows have mean zero: ``n mean' inv(mean of outer products) mean``."""
    return chi_squared(*explained(moments, np.ones(len(moments))))


def lag_regressors(residual: FloatArray, forecast: FloatArray, lags: int) -> FloatArray:
    """Return a constant, the residual's lags and the forecast, for the rows from ``lags``."""
    n = len(residual)
    if n < 2 * lags + 3:
        raise ValueError(f"A regression on {lags} lag(s) needs {2 * lags + 3} rows, got {n}.")
    past = [residual[lags - lag : n - lag] for lag in range(1, lags + 1)]
    return np.column_stack([np.ones(n - lags), *past, forecast[lags:]])


def long_run_covariance(rows: FloatArray, lags: int | None) -> FloatArray:
    """Return Newey and West's estimate, by default with ``4 (n / 100)**(2 / 9)`` lags."""
    from arch.covariance.kernel import Bartlett

    if len(rows) < 3:
        raise ValueError(f"A comparison needs at least 3 rows, got {len(rows)}.")
    lags = int(4 * (len(rows) / 100) ** (2 / 9)) if lags is None else lags
    return np.atleast_2d(Bartlett(rows, bandwidth=min(lags, len(rows) - 1)).cov.long_run)
