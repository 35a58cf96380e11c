"""Rounding that hides the unit of the data from a search."""

import numpy as np

from sk_covar._utils.typing import FloatArray


def rounded(values: FloatArray, bits: int) -> FloatArray:
    """Return standardised values on a grid of ``2**-bits``.

    The same returns in another unit differ in the last bit once standardised, and a search over a
    rough surface can turn that into another optimum.
    """
    return np.rint(values * 2.0**bits) * 2.0**-bits
