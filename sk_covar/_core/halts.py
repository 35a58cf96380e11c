"""Series that stop: their last prices are missing, or a vendor carries them forward."""

from collections.abc import Mapping

import numpy as np

from sk_covar._utils.typing import FloatArray
from sk_covar._utils.warn import warn
from sk_covar._utils.words import listed
from sk_covar.exceptions import DataWarning

# Zeros at the end are a halt if chance gives so many less often than this. Even a liquid stock
# ends a day unchanged about as often as the second number says.
_MAX_CHANCE, _LEAST_ZERO_SHARE = 1e-4, 0.02
# A gap belongs to a series' calendar, as its weekends and holidays do, if it came so many times.
_USUAL_AFTER = 3
_MOST_NAMED = 5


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


def warn_of_stops(lasts: Mapping[str, str], effect: str) -> None:
    """Warn of the series that stop, given the name of each one's last row, and say what follows."""
    by_row: dict[str, list[str]] = {}
    for name, last in list(lasts.items())[:_MOST_NAMED]:
        by_row.setdefault(last, []).append(repr(str(name)))
    parts = [f"of {listed(names)} after {last}" for last, names in by_row.items()]
    if len(lasts) > _MOST_NAMED:
        parts.append(f"the last ones of {len(lasts) - _MOST_NAMED} more series")
    if parts:
        warn(
            f"The values {listed(parts)} are missing or unchanged, so {effect}. Check for a halt "
            "or a local holiday, and that the data are up to date.",
            DataWarning,
            topic=effect,
        )
