"""An alarm that may be checked every day (Wang, Wang and Ziegel 2025)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sk_covar._core.series import check_series, exceeds
from sk_covar._utils.checks import check_level, check_tail
from sk_covar._utils.typing import FloatArray
from sk_covar.diagnostics._excesses import check_tail_forecasts, gap_of

# The second bettor looks back over the rows in which so many hits are expected.
_RECENT_HITS = 12.5
_LARGEST_STAKE, _LARGEST_LOG = 0.5, 700


@dataclass(frozen=True, eq=False)
class MonitorResult:
    """The evidence against a forecast through time, from :func:`monitor`.

    Attributes
    ----------
    measure : {"VaR", "ES", "CoVaR"}
        What was watched.
    evidence : Series
        The e-value after each row. It starts near 1.
    threshold : float
        The level that sounds the alarm, ``1 / significance``.
    alarm : label or None
        The first date (or row) on which the evidence reached it.

    Examples
    --------
    >>> monitor(np.zeros(500), 1.0).alarm is None
    True
    """

    measure: str
    evidence: pd.Series
    threshold: float
    alarm: Any


def _log_wealth(gains: FloatArray, memory: int) -> FloatArray:
    """Bet on each row's gain the stake that would have been about best over the rows before it."""
    totals = np.cumsum(np.pad([gains, gains**2], ((0, 0), (1, 0))), axis=1)[:, :-1]
    first, second = totals - totals[:, np.maximum(np.arange(len(gains)) - memory, 0)]
    stakes = np.clip(first / np.maximum(second, 1e-300), 0, _LARGEST_STAKE)
    return np.cumsum(np.log1p(stakes * gains))


def monitor(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike | None = None,
    *,
    alpha: float = 0.05,
    covar: ArrayLike | None = None,
    condition: ArrayLike | None = None,
    significance: float = 0.05,
) -> MonitorResult:
    """Watch a VaR, ES or CoVaR for being too low, by betting against it every day.

    A test that is repeated daily rejects true forecasts sooner or later. This does not. With ``y``
    the loss, ``e = 1{y > VaR} / alpha``, or for an ES ``e = max(y - VaR, 0) / (alpha (ES - VaR))``,
    has mean one under true forecasts. A bettor's wealth is multiplied each day by
    ``1 + s (e - 1)``, with the stake ``s = mean(e - 1) / mean((e - 1)**2)`` over earlier days, held
    in [0, 1/2]. So it ever reaches ``1 / significance`` with at most that probability.

    The evidence is the mean wealth of two bettors. One remembers all days, and the other only the
    last ``12.5 / alpha``, which lets a late break be found after years of good forecasts.

    Parameters
    ----------
    returns, var : array or Series of shape (n_rows,)
        What happened, and the forecasts as positive losses. Dates are taken from a Series.
    es : array of shape (n_rows,), optional
        Watch this ES instead.
    alpha : float, default=0.05
        The tail probability.
    covar, condition : array of shape (n_rows,), optional
        Watch this CoVaR of ``returns`` instead, on the days when the returns of ``condition`` pass
        ``var``, which is then the condition's.
    significance : float, default=0.05
        The chance of a false alarm, ever.

    Returns
    -------
    MonitorResult
        The evidence and the first alarm; :func:`~sk_covar.plotting.plot_monitor` draws it.

    Examples
    --------
    >>> returns = np.random.default_rng(0).standard_normal(1000)
    >>> monitor(returns, 1.645).alarm is None, monitor(returns, 1.0).alarm is None
    (True, False)
    """
    alpha, threshold = check_tail(alpha, "alpha"), 1 / check_level(significance, "significance")
    if (covar is None) != (condition is None) or not (es is None or covar is None):
        raise ValueError("To watch a CoVaR, pass covar and condition together, and no es.")
    if covar is not None and condition is not None:
        y, limit, x, own = check_series(returns=returns, covar=covar, condition=condition, var=var)
        measure, days, e = "CoVaR", exceeds(-x, own), exceeds(-y, limit) / alpha
    elif es is not None:
        loss, limit, mean, _ = check_tail_forecasts(returns, var, es, None)
        e = np.maximum(loss - limit, 0) / (alpha * gap_of(limit, mean))
        measure, days = "ES", np.ones(len(e), bool)
    else:
        y, limit = check_series(returns=returns, var=var)
        measure, days, e = "VaR", np.ones(len(y), bool), exceeds(-y, limit) / alpha

    wealths = [_log_wealth(e[days] - 1, memory) for memory in (len(e), round(_RECENT_HITS / alpha))]
    logs = np.append(0, np.logaddexp(*wealths) - math.log(2))[np.cumsum(days)]
    index = next((s.index for s in (returns, var) if isinstance(s, pd.Series | pd.DataFrame)), None)
    evidence = pd.Series(np.exp(np.minimum(logs, _LARGEST_LOG)), index, name=measure)
    sounded = evidence.index[evidence >= threshold]
    return MonitorResult(measure, evidence, threshold, sounded[0] if len(sounded) else None)
