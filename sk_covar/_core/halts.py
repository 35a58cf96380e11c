"""Prices that a vendor carries forward while a firm does not trade."""

import numpy as np

from sk_covar._utils.typing import FloatArray

# Zeros at the end are a halt if chance gives so many less often than this. Even a liquid stock
# ends a day unchanged about as often as the second number says.
_MAX_CHANCE, _LEAST_ZERO_SHARE = 1e-4, 0.02


def halted_rows(returns: FloatArray) -> int:
    """Return how many last rows are zeros that the series' own history cannot explain."""
    moves = np.flatnonzero(np.nan_to_num(returns))
    if not moves.size:
        return 0
    before, after = returns[: moves[-1] + 1], returns[moves[-1] + 1 :]
    share = max((before == 0).sum() / np.isfinite(before).sum(), _LEAST_ZERO_SHARE)
    return len(after) if share ** (after == 0).sum() < _MAX_CHANCE else 0
