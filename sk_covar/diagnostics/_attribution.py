"""The profit and loss attribution test, by chapter MAR32 of the Basel Framework."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.diagnostics._basel_days import BASEL_DAYS, with_gaps
from sk_covar.exceptions import DataWarning

#: Where the green zone ends and the red one begins (MAR32.42). Both limits are amber.
SPEARMAN_LIMITS, KS_LIMITS = (0.8, 0.7), (0.09, 0.12)
_WINDOWS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class Attribution:
    """The result of the P&L attribution test, from :func:`pnl_attribution`.

    Attributes
    ----------
    spearman, ks : float
        The Spearman correlation and the Kolmogorov-Smirnov distance over the last 250 days.
    zone : {"green", "amber", "red"}
        The zone on the last day.
    days : int
        The number of days used: 250, or all of them if the sample is shorter.
    history : DataFrame
        ``spearman``, ``ks`` and ``zone`` over a rolling window, for each day from the 250th on.

    Examples
    --------
    >>> pnl_attribution(np.arange(250), np.arange(250) + 25).ks
    0.1
    """

    spearman: float
    ks: float
    zone: str
    days: int
    history: pd.DataFrame = field(repr=False)


def _statistics(pair: FloatArray, days: int) -> tuple[FloatArray, FloatArray]:
    """Return the correlation and the distance in each window, from counts of whole numbers."""
    levels, codes = np.unique(pair, return_inverse=True)
    ranks, below = [], []
    for own in codes.reshape(pair.shape):
        # How many of each window's days are at each level, and how many are at most there.
        changes = np.zeros((len(own) - days + 1, len(levels)), np.int32)
        changes[0], later = np.bincount(own[:days], minlength=len(levels)), range(1, len(changes))
        changes[later, own[days:]] += 1
        changes[later, own[:-days]] -= 1
        at = changes.cumsum(axis=0, dtype=np.int32)
        below.append(at.cumsum(axis=1, dtype=np.int32))
        # Twice the mean rank of a level's days, less twice the mean of all ranks.
        centred = 2 * below[-1] - at - days
        ranks.append(np.take_along_axis(centred, sliding_window_view(own, days), axis=1))
    a, b = ranks
    spread = np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1).astype(float))
    spearman = (a * b).sum(axis=1) / np.where(spread > 0, spread, np.nan)
    return spearman, np.abs(below[0] - below[1]).max(axis=1) / days


def pnl_attribution(hypothetical: ArrayLike, risk_theoretical: ArrayLike) -> Attribution:
    r"""Run the P&L attribution test of a trading desk (Basel Framework, MAR32.34 to 32.42).

    The test asks whether the desk's risk model explains its profit and loss (P&L). It compares the
    hypothetical and the risk-theoretical P&L over the last 250 days by two statistics. ``spearman``
    is their rank correlation. ``ks`` is the Kolmogorov-Smirnov distance
    :math:`\max_x |F(x) - G(x)|` between their empirical distribution functions :math:`F` and
    :math:`G`.

    The zone is green if the correlation is above 0.80 and the distance is below 0.09. It is red if
    the correlation is below 0.70 or the distance is above 0.12. Otherwise it is amber.

    The Basel text leaves three cases open, which this function settles as follows. Tied values get
    their average rank. A day on which either P&L is missing is skipped. A constant P&L has no
    correlation, and its zone is red.

    Parameters
    ----------
    hypothetical : array of shape (n_days,)
        The front office's P&L on the previous day's positions, oldest first.
    risk_theoretical : array of shape (n_days,)
        The P&L that the risk model gives for the same positions and days.

    Returns
    -------
    Attribution
        Both statistics and the zone, on the last day and over time.

    Examples
    --------
    >>> profits, noise = np.random.default_rng(0).standard_normal((2, 250))
    >>> [pnl_attribution(profits, profits + size * noise).zone for size in (0.2, 2)]
    ['green', 'red']
    """
    index, both = with_gaps(hypothetical=hypothetical, risk_theoretical=risk_theoretical)
    known = ~np.isnan(both[0] + both[1])
    index, pair, days = index[known], np.array(both)[:, known], min(int(known.sum()), BASEL_DAYS)
    if days < 3:
        raise ValueError(
            "The attribution test needs the hypothetical and the risk-theoretical P&L on at least "
            f"3 days, but has both on {days}. Use a longer sample."
        )
    if passed := int((~known)[np.flatnonzero(known)[-days] :].sum()):
        warn(
            f"The attribution test skips {counted(passed, 'day')} on which the hypothetical or the "
            "risk-theoretical P&L is missing.",
            DataWarning,
        )
    starts = range(0, len(index) - days + 1, _WINDOWS_AT_ONCE)
    spearman, ks = np.hstack(
        [_statistics(pair[:, k : k + _WINDOWS_AT_ONCE + days - 1], days) for k in starts]
    )
    if np.isnan(spearman[-1]):
        warn(
            "The hypothetical or the risk-theoretical P&L is constant, so the rank correlation is "
            "undefined and the zone is red. Check both series for stale values.",
            DataWarning,
        )
    rounded = spearman.round(12)  # so that the last bit does not decide at a limit
    green = (rounded > SPEARMAN_LIMITS[0]) & (ks < KS_LIMITS[0])
    tolerated = (rounded >= SPEARMAN_LIMITS[1]) & (ks <= KS_LIMITS[1])
    zones = np.select([green, tolerated], ["green", "amber"], "red")
    history = pd.DataFrame({"spearman": spearman, "ks": ks, "zone": zones}, index[days - 1 :])
    return Attribution(float(spearman[-1]), float(ks[-1]), str(zones[-1]), days, history)
