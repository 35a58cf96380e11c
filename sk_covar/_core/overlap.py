"""Returns summed over periods that overlap, as ``X.rolling(10).sum()`` gives."""

import numpy as np
from scipy.stats import rankdata

from sk_covar._utils.typing import FloatArray

_MIN_ROWS = 100
# Sums of h >= 2 independent returns have an autocorrelation of 1 - 1 / h at lag 1, and their
# differences, r[t] - r[t - h], one of -0.5 at lag h.
_MIN_LAG_1_CORRELATION, _MAX_LAG_H_CORRELATION = 0.35, -0.3


def _autocorrelations(x: FloatArray) -> FloatArray:
    spectrum = np.abs(np.fft.rfft(x - x.mean(), 2 * len(x))) ** 2
    products = np.fft.irfft(spectrum)[: len(x) // 4]
    return products / products[0] if products[0] else products


def overlap(series: FloatArray) -> int:
    """Return over how many periods each value seems to be summed; 1 if they do not overlap."""
    centred = series - series.mean()
    if len(series) < _MIN_ROWS or centred[1:] @ centred[:-1] <= _MIN_LAG_1_CORRELATION * (
        centred @ centred
    ):
        return 1
    # In ranks, so that two crashes in a row do not pass for an overlap.
    if _autocorrelations(rankdata(series))[1] <= _MIN_LAG_1_CORRELATION:
        return 1
    echoes = _autocorrelations(rankdata(np.diff(series)))[2:]
    return int(echoes.argmin()) + 2 if echoes.min() < _MAX_LAG_H_CORRELATION else 1
