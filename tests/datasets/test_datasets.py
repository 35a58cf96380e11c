import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sk_covar import datasets
from sk_covar._numerics.bivariate import elliptical_mes
from sk_covar.datasets import load_indices, load_us_stocks, make_eccc_garch


def assert_mean(values, expected):
    """The mean of independent values is within four standard errors of what is expected."""
    assert abs(np.mean(values) - expected) < 4 * np.std(values) / np.sqrt(len(values))


def test_the_stocks_match_the_papers_samples():
    X = load_us_stocks()
    assert len(X.loc["2000-01-04":"2021-12-31"]) == 5535
    index = X.loc[:"2016", "SP500"]  # Patton, Ziegel and Chen, Table 5
    assert_allclose([index.std() * 252**0.5, index.quantile(0.05)], [17.879, -1.731], rtol=0.005)


def test_the_two_sources_agree_and_callers_get_a_copy():
    indices = load_indices()
    assert_allclose(indices["SP500"], load_us_stocks().loc[indices.index, "SP500"], atol=0.1)
    indices.iloc[:] = 0
    assert load_indices().any(axis=None)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfolio.datasets", None)
    with pytest.raises(ImportError, match="'data' extra"):
        datasets._loaders._us_stocks.__wrapped__()


@pytest.mark.parametrize("df", [8, np.inf])
def test_eccc_risk_is_calibrated(df):
    truth = make_eccc_garch(400_000, df=df, a=[[0.1, 0.03], [0.02, 0.1]], alpha=0.1)
    x, y = -truth.returns.to_numpy().T
    days = x > truth.risk["VaR"]
    assert_mean(days, 0.05)
    assert_mean((y > truth.risk["CoVaR"])[days], 0.1)
    assert_mean((y / truth.risk["MES"])[days], 1)
    terms = np.column_stack([np.ones(len(x)), abs(x), abs(y), truth.risk["CoVaR"]])
    assert_allclose(terms[:-1] @ truth.params.filter(like="CoVaR."), truth.risk["CoVaR"][1:])


@pytest.mark.parametrize("marginal", ["burr", "t", "skew-t"])
@pytest.mark.slow
def test_ccc_risk_is_calibrated(marginal):
    truth = datasets.make_ccc_garch(300_000, marginal=marginal, df=6, rho=0.7, distress=0.02)
    x, y = -truth.returns.to_numpy().T
    days = x > truth.risk["VaR"]
    assert_mean((y / truth.volatility["target"]) ** 2, 1)
    assert_mean(days, 0.02)
    assert_mean((y / truth.risk["MES"])[days], 1)
    if marginal == "t":
        assert truth.params["residual_MES"] == pytest.approx(elliptical_mes(0.7, 0.02, 6))


def test_spillover_risk_is_calibrated():
    truth = datasets.make_spillover_garch(300_000, df=5)
    x, y = -truth.returns.to_numpy().T
    z = x / truth.volatility["condition"]
    assert_mean((y > truth.risk["CoVaR"])[x > truth.risk["VaR"]], 0.05)
    assert_mean(
        (y > truth.risk["CoVaR"] - truth.risk["DeltaCoVaR"])[z.abs() < z.abs().median()], 0.05
    )
    h = truth.volatility["target"].to_numpy() ** 2
    assert_allclose(h[1:], (1 + 0.05 * y**2 + 0.01 * x**2 + 0.9 * h)[:-1])
