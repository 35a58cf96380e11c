"""The scale of a loss on a day of distress, which is not quite the series' own volatility.

The constants were chosen on half of the firms of the league in docs/benchmarks/league.md.
"""

import numpy as np

from sk_covar._kernels.linear import decay_rows
from sk_covar._utils.typing import FloatArray

#: The weights of the last days' sizes and of the condition's scale, and the power of the whole.
RECENT_WEIGHT, CONDITION_WEIGHT, POWER = 0.4, 0.4, 0.93
#: The daily decay of the quick average and of the slow one.
QUICK_DECAY, SLOW_DECAY = 0.8, 0.995
#: This share of the volatility is added to each size, so that stale prices leave a scale.
FLOOR_SHARE = 0.2


def _average(sizes: FloatArray, decay: float, first: FloatArray) -> FloatArray:
    return decay_rows((1 - decay) * sizes, decay, first)


def blend_factors(sizes: FloatArray, sigma: FloatArray, typical: FloatArray) -> FloatArray:
    """Return the scales of the VaR and of the second measure, over each series' volatility.

    Every argument has a row for the condition and one for the target. ``sizes`` are the absolute
    returns less any mean, ``typical`` their means in training, and ``sigma`` has a column more.
    """
    own = ((_average(sizes, QUICK_DECAY, typical) + FLOOR_SHARE * sigma) / sigma) ** RECENT_WEIGHT
    slow = _average(sizes + FLOOR_SHARE * sigma[:, :-1], SLOW_DECAY, (1 + FLOOR_SHARE) * typical)
    condition, target = own * sigma
    borrowed = condition * slow[1] / slow[0]  # the condition's scale, in the target's terms
    return np.array(
        [own[0], (target * (borrowed / target) ** CONDITION_WEIGHT) ** POWER / sigma[1]]
    )
