import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from sk_covar.datasets import make_eccc_garch
from sk_covar.diagnostics import monitor
from sk_covar.plotting import plot_monitor

VAR, ES = norm.isf(0.05), norm.pdf(norm.isf(0.05)) / 0.05


@pytest.mark.parametrize("es", [None, ES])
def test_the_evidence_is_the_wealth_of_two_plain_bettors(es):
    y = 1.2 * np.random.default_rng(0).standard_normal(600)
    gains = ((-y > VAR) if es is None else np.maximum(-y - VAR, 0) / (ES - VAR)) / 0.05 - 1
    wealth = np.ones((2, 601))
    for t, gain in enumerate(gains):
        for k, past in enumerate([gains[:t], gains[max(t - 250, 0) : t]]):
            stake = np.clip(past.sum() / (past**2).sum(), 0, 0.5) if t else 0
            wealth[k, t + 1] = wealth[k, t] * (1 + stake * gain)
    assert_allclose(monitor(y, VAR, es).evidence, wealth.mean(axis=0)[1:])


def test_false_alarms_are_rare_and_a_late_break_is_found():
    dates, alarms = pd.bdate_range("2010", periods=2500), []
    for seed in range(200):
        y = pd.Series(np.random.default_rng(seed).standard_normal(2500), dates)
        broken = y * np.where(np.arange(2500) < 1500, 1, 1.6)
        alarms.append(
            [monitor(y, VAR).alarm, monitor(y, VAR, ES).alarm, monitor(broken, VAR).alarm]
        )
    alarms = pd.DataFrame(alarms)
    assert (alarms[[0, 1]].notna().mean() <= 0.05).all()
    assert dates[1500] < alarms[2].median() < dates[1750]


def test_a_covar_is_watched_on_days_of_distress_only():
    truth = make_eccc_garch(4000)
    (x, y), (var, covar, _) = truth.returns.T.to_numpy(), truth.risk.T.to_numpy()
    low = monitor(y, var, covar=0.5 * covar, condition=x)
    assert not np.diff(low.evidence)[(-x <= var)[1:]].any()
    assert low.alarm is not None
    assert monitor(y, var, covar=covar, condition=x).alarm is None
    assert plot_monitor(low).lines[1].get_xdata() == low.alarm
    with pytest.raises(ValueError, match="covar and condition together"):
        monitor(y, var, covar=covar)
