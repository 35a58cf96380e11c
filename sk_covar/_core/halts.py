"""Series that stop: their last prices are missing, or a vendor carries them forward."""

import numpy as np

from sk_covar._utils.typing import FloatArray

# Zeros at the end are a halt if chance gives so many less often than this. Even a liquid stock
# ends a day unchanged about as often as the second number says.
_MAX_CHANCE, _LEAST_ZERO_SHARE = 1e-4, 0.02
# A gap belongs to a series' calendar, as its weekends and holidays do, if it came so many times.
_USUAL_AFTER = 3


def halted_rows(returns: FloatArray) -> int:
    """Return how many last rows are zeros that the series' own history cannot explain."""
    moves = np.flatnonzero(np.nan_to_num(returns))
    if not moves.size:
        return 0
    before, after = returns[: moves[-1] + 1], returns[moves[-1] + 1 :]
    share = max((before == 0).sum() / np.isfinite(before).sum(), _LEAST_ZERO_SHARE)
    return len(after) if share ** (after == 0).sum() < _MAX_CHANCE else 0


def blank_rows(values: FloatArray) -> int:
    """Return how many last rows are missing, unless the series often has so long a gap."""
    known = np.flatnonzero(np.isfinite(values))
    if not known.size:
        return 0
    count = len(values) - 1 - int(known[-1])
    return 0 if (np.diff(known) > count).sum() >= _USUAL_AFTER else count
