"""How often each test rejects true forecasts at nominal 5%."""

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks._common import replicate, show
from sk_covar import diagnostics
from sk_covar.datasets import make_garch
from sk_covar.metrics import fz0_loss


def robust_p_value(residual, forecast):
    """The DQ or DES regression with Newey-West errors, which give p-values like the paper's."""
    design = sm.add_constant(np.column_stack([residual[:-1], forecast[1:]]))
    fit = sm.OLS(np.asarray(residual)[1:], design).fit(cov_type="HAC", cov_kwds={"maxlags": 20})
    return fit.wald_test(np.eye(3), scalar=True).pvalue


def univariate(seed, n_rows, distribution):
    truth = make_garch(n_rows, distribution=distribution, random_state=seed)
    y, var, es, sigma = (
        truth.returns["target"],
        truth.risk["VaR"],
        truth.risk["ES"],
        truth.volatility["target"],
    )
    # Forecasters that are equally good: the truth with independent noise.
    noises = np.exp(0.1 * np.random.default_rng([seed, 1]).standard_normal((3, n_rows)))
    losses = [fz0_loss(y, var * noise, es * noise, average=False) for noise in noises]
    tests = {
        "kupiec": diagnostics.kupiec(y, var),
        "christoffersen": diagnostics.christoffersen(y, var),
        "dynamic_quantile": diagnostics.dynamic_quantile(y, var),
        "dq_regression": diagnostics.dq_regression(y, var),
        "des_regression": diagnostics.des_regression(y, var, es),
        "mcneil_frey": diagnostics.mcneil_frey(y, var, es, n_boot=499),
        "conditional_calibration": diagnostics.conditional_calibration(y, var, es),
        "conditional_calibration, general": diagnostics.conditional_calibration(
            y, var, es, volatility=sigma
        ),
        "diebold_mariano": diagnostics.diebold_mariano(*losses[:2]),
    }
    rejects = {name: test.p_value < 0.05 for name, test in tests.items()}
    hits = -y > var
    rejects["DQ with robust errors (not offered)"] = robust_p_value(hits - 0.05, var) < 0.05
    rejects["DES with robust errors (not offered)"] = (
        robust_p_value(hits * -y / es / 0.05 - 1, es) < 0.05
    )
    rejects["traffic_light (not green)"] = diagnostics.traffic_light(y, var).zone != "green"
    kept = diagnostics.model_confidence_set(np.transpose(losses), significance=0.05, n_boot=200)
    return rejects | {"model_confidence_set": not kept["included"].all()}


if __name__ == "__main__":
    sizes = {
        (distribution, n_rows): pd.DataFrame(
            replicate(univariate, 2000, n_rows, distribution)
        ).mean()
        for distribution in ("normal", "skew-t")
        for n_rows in (1000, 2500)
    }
    show("Size in %, 5% VaR and ES of a GARCH process, 2,000 runs", 100 * pd.DataFrame(sizes), 1)
