import numpy as np
import pytest

from sk_covar._core.halts import blank_rows

DAYS = np.arange(700)


@pytest.mark.parametrize(
    ("missing", "expected"),
    [
        (DAYS < 0, 0),
        (DAYS >= 0, 0),
        (DAYS >= 699, 1),
        ((DAYS < 300) | (DAYS >= 697), 3),  # a late start is no gap
        ((abs(DAYS - 300) < 50) | (DAYS >= 697), 3),  # nor does one hole make a calendar
        (DAYS % 7 > 4, 0),  # a stock beside a coin, on a Sunday
        ((DAYS % 7 > 4) | (DAYS >= 697), 3),
        (DAYS % 30 > 0, 0),  # a monthly series beside a daily one
        ((DAYS % 30 > 0) | (DAYS > 660), 39),
    ],
)
def test_the_last_gap_counts_unless_it_is_usual(missing, expected):
    assert blank_rows(np.where(missing, np.nan, 1.0)) == expected
