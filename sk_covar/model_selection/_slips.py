"""The usual slips in forecasts made elsewhere: their sign, unit, dates and values."""

import math

import numpy as np

from sk_covar._core.growth import usually_grows
from sk_covar._core.outcome import Outcome
from sk_covar._core.series import has_wrong_sign
from sk_covar._core.table import date_name
from sk_covar._utils.typing import FloatArray
from sk_covar._utils.words import counted

# A VaR this many times the sample's own quantile, or this part of it, is in another unit.
_UNIT_RATIO = 7
# Forecasts respond to a day's return if their changes correlate with it by so many standard errors.
_MIN_T_RATIO = 5
_MIN_ROWS = 30
# Fewer days than this may all be calm by chance.
_MIN_UNIT_ROWS = 10
# A VaR is suspect if it is so many times both its neighbours, or unchanged for so many rows.
_SPIKE_RATIO, _STALE_ROWS = 8, 20
# A VaR that is not positive on fewer days than this share is no book's that earns a carry.
_FEW = 0.05
SIGN_TURNED = (
    "the VaR is mostly negative, so its sign was reversed: -2.5 is read as a loss of 2.5. Confirm "
    "that with sign='return' (--sign return). To keep the sign, use sign='loss' (--sign loss)."
)


def has_opposite_sign(var: FloatArray, returns: FloatArray) -> bool:
    """Tell whether a VaR is given as a negative return, and is not that of a series that grows."""
    if usually_grows(returns) and not has_wrong_sign(returns, var):
        return False
    return bool(np.mean(var < 0) > 0.5)


def unit_slip(outcome: Outcome) -> str:
    """Say if the VaR is nowhere near the size of the losses; else return an empty string."""
    losses, level = outcome.var_losses[:, 0], max(outcome.task.var_levels[0], 0.05)
    size, var = np.quantile(np.abs(losses), 1 - 2 * level), np.median(outcome.get("VaR")[:, 0])
    if (
        len(losses) < _MIN_UNIT_ROWS
        or (var < size and usually_grows(-losses))
        or min(size, var) <= 0
        or 1 / _UNIT_RATIO < var / size < _UNIT_RATIO
    ):
        return ""
    return (
        f"the VaR is typically {var:.3g}, but the large returns are about {size:.3g}, so they seem "
        f"to be in different units. If so, multiply the forecasts by about "
        f"{10.0 ** round(math.log10(size / var)):g}; they are tested unchanged."
    )


def value_slip(outcome: Outcome) -> str:
    """Say if the VaR has a value that looks mistyped, or stands still after moving every day."""
    if usually_grows(-outcome.var_losses[:, 0]):  # its VaR may pass through zero
        return ""
    if 0 < (low := outcome.get("VaR")[:, 0] <= 0).mean() < _FEW:
        return (
            f"the VaR is zero or has the other sign on {counted(low.sum(), 'day')}, first "
            f"{date_name(outcome.index[low.argmax()])}. It is tested unchanged, so any loss "
            "exceeds it. If it is an error, correct it."
        )
    var = np.abs(outcome.get("VaR")[:, 0])
    sides = np.array([var[:-2], var[2:]])
    odd = (var[1:-1] > _SPIKE_RATIO * sides.max(axis=0, initial=0)) | (
        _SPIKE_RATIO * var[1:-1] < sides.min(axis=0, initial=np.inf)
    )
    if odd.any() and outcome.get("VaR").min() > 0:
        return (
            f"the VaR of {date_name(outcome.index[odd.argmax() + 1])} differs over "
            f"{_SPIKE_RATIO}-fold from those before and after it. It is tested unchanged. If it is "
            "a typing error, correct it."
        )
    moves = np.flatnonzero(np.diff(var, prepend=np.nan) != 0)
    runs = np.diff(moves, append=len(var))
    if runs.max() >= _STALE_ROWS and len(runs) >= _STALE_ROWS and np.mean(runs == 1) > 0.9:
        return (
            f"the VaR moves on most days, but stands still for {runs.max()} days from "
            f"{date_name(outcome.index[moves[runs.argmax()]])}. Check that it was still computed."
        )
    return ""


def _response(changes: FloatArray, news: FloatArray) -> float:
    """Return their correlation in standard errors; no one day can make it large."""
    limits = (np.quantile(v, [0.005, 0.995]) for v in (changes, news))
    a, b = (np.clip(v, *limit) for v, limit in zip((changes, news), limits, strict=True))
    return float(np.corrcoef(a, b)[0, 1] * len(a) ** 0.5) if np.ptp(a) and np.ptp(b) else 0.0


def date_slip(outcome: Outcome) -> str:
    """Say if the VaR rises with another day's return than the one before its own."""
    var, losses = outcome.get("VaR")[:, 0], outcome.var_losses[:, 0]
    if len(var) < _MIN_ROWS or var.min() <= 0:
        return ""
    changes, sizes = np.diff(np.log(var))[2:], losses[1:] / var[:-1]
    same, usual, late = (
        max(
            _response(changes, news[2 - lag : len(news) - lag])
            for news in (abs(sizes), sizes.clip(0))
        )
        for lag in range(3)
    )
    if same > max(_MIN_T_RATIO, usual):
        return (
            "the VaR rises with the return of its own date, so it seems to be dated a day early, "
            "on the evening when it was made. It then knows the loss that it is tested on. Move "
            "each forecast to the next date: shift=1 (--shift 1)."
        )
    if late > max(_MIN_T_RATIO, 2 * usual):
        return (
            "the VaR responds to a return only two days later, so it seems to be dated a day late. "
            "If so, move each forecast to the date before: shift=-1 (--shift -1)."
        )
    return ""


def sum_date_slip(outcome: Outcome) -> str:
    """Say if the VaR of an overlapping sum has seen some of its days.

    The change from one sum to the next holds the day that it drops. A VaR that rises with such a
    change some rows later knows a day that is still to come. Since large moves cluster, a slow VaR
    does so a little at every distance, and one distance must stand out.
    """
    var, horizon = outcome.get("VaR")[:, 0], outcome.task.horizon
    if len(var) < _MIN_ROWS + 2 * horizon or var.min() <= 0:
        return ""
    changes, news = np.diff(np.log(var)), np.abs(np.diff(outcome.var_losses[:, 0]))
    responses = [_response(changes[:-k], news[k:] / var[1:-k]) for k in range(1, 2 * horizon + 1)]
    shift = int(np.argmax(responses[:horizon])) + 1
    if responses[shift - 1] - np.median(responses) <= _MIN_T_RATIO:
        return ""
    return (
        f"the VaR seems to know {shift} of the {horizon} days of the sum on its row, as when sums "
        f"are dated on their last day. It then looks better than it is. Move each forecast to the "
        f"sum that it was for: shift={shift} (--shift {shift})."
    )
