import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose

from sk_covar import CAViaR, CoCAViaR
from sk_covar.datasets import load_indices
from sk_covar.model_selection import WalkForward, backtest
from sk_covar.plotting import plot_forecasts

X = load_indices()[:2500]


def drawn(ax, label):
    return next(line.get_ydata() for line in ax.lines if line.get_label() == label)


def test_both_panels_mark_the_conditions_distress():
    result = backtest({"m": CoCAViaR()}, X, cv=WalkForward(2000, 250))
    top, bottom = result.plot()
    forecasts, losses = result.forecasts["m"], -X[2000:]
    days = losses["SP500"] > forecasts["VaR"]
    assert_allclose(drawn(top, "distress day"), losses["SP500"][days])
    assert_allclose(drawn(bottom, "distress day"), losses["NASDAQ"][days])
    assert_allclose(drawn(bottom, "CoVaR"), forecasts["CoVaR"])


def test_draws_on_the_given_axes_and_names_stay_text():
    data, (figure, ax) = X.set_axis([r"$\broken{$", "b"], axis=1), plt.subplots()
    assert plot_forecasts(CAViaR().fit(data), data, level=0.9, method="asymptotic", ax=ax) is ax
    figure.canvas.draw()
    assert len(ax.collections) == 1
    with pytest.raises(ValueError, match="2 panel"):
        plot_forecasts(CoCAViaR().fit(data), data, ax=ax)
