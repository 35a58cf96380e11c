import numpy as np
import pandas as pd
import pytest

from sk_covar._core.outcome import Outcome
from sk_covar._core.task import Task
from sk_covar._numerics.bivariate import band_covar, elliptical_mes, marginal_var
from sk_covar.datasets._simulation import elliptical_draws


@pytest.mark.parametrize("measure", ["CoVaR", "MES"])
@pytest.mark.parametrize(
    ("df", "level", "rho"), [(np.inf, 0.1, 0.3), (4, 0.05, 0.6), (4, 0.01, 0.3)]
)
@pytest.mark.slow
def test_the_score_peaks_at_the_truth(measure, df, level, rho):
    x, y = elliptical_draws(int(40_000 / level), 2, rho, df, np.random.default_rng(0)).T
    task, units = Task(("VaR", measure), ("y",), level, ("x",), (level,)), np.array([1.0, 3.0])
    second = (
        band_covar(rho, level, (0, level), df)
        if measure == "CoVaR"
        else elliptical_mes(rho, level, df)
    )
    truth, rows = units * [marginal_var(level, df), second], pd.RangeIndex(len(x))

    def score(factors):
        forecasts = np.broadcast_to(truth * factors, (len(x), 2))
        return Outcome(task, forecasts, 3 * y[:, None], x[:, None], rows).score(units)

    # A peak within 5% lies on the near side of the midpoint between 1 and 1.1 or 0.9.
    assert score([1, 1]) > max(map(score, [[0.9, 1], [1.1, 1], [1, 0.9], [1, 1.1]]))
