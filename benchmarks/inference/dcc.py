"""The coverage of DCCGARCH's intervals, and the size of the Fissler-Hoga test."""

import warnings

import numpy as np
import pandas as pd

from benchmarks._common import replicate, show
from sk_covar import DCCGARCH
from sk_covar._numerics.bivariate import band_covar, elliptical_mes, marginal_var
from sk_covar.datasets import make_eccc_garch
from sk_covar.diagnostics import fissler_hoga
from sk_covar.metrics import covar_loss, mes_loss, tick_loss
from tests.data import simulate_dcc


def coverage(seed):
    warnings.simplefilter("ignore")
    returns, (first, second, rho) = simulate_dcc(3001, seed)
    truth = [
        first * marginal_var(0.05, 8),
        second * band_covar(rho, 0.05, (0, 0.05), 8),
        second * elliptical_mes(rho, 0.05, 8),
    ]
    model = DCCGARCH().fit(returns[:-1])
    lower, upper = np.vstack(
        [model.forecast(level=0.95).to_numpy()[3:].reshape(3, 2), model.conf_int()]
    ).T
    truth = np.array([*truth, 0.05, 0.9, 0.5])
    return pd.Series((lower <= truth) & (truth <= upper), [*model.measures_, *model.params_.index])


def size(seed, n_rows):
    """Two forecasters that are the truth times independent noise."""
    truth = make_eccc_garch(n_rows, random_state=seed)
    (x, y), risk = truth.returns.T.to_numpy(), truth.risk.T.to_numpy()
    noisy = risk * np.exp(0.1 * np.random.default_rng([seed, 1]).standard_normal((2, 3, n_rows)))
    shared = np.concatenate([np.tile(risk[:1], (2, 1, 1)), noisy[:, 1:]], axis=1)
    rejects = {}
    for name, forecasts in [("", noisy), (", shared VaR", shared)]:
        for homogeneity in (1, 0):
            options = {"homogeneity": homogeneity, "average": False}
            for measure, loss, row in [("CoVaR", covar_loss, 1), ("MES", mes_loss, 2)]:
                pairs = [
                    [tick_loss(x, f[0], **options), loss(x, y, f[0], f[row], **options)]
                    for f in forecasts
                ]
                for side in ("one-and-a-half-sided", "two-sided"):
                    key = f"{measure}, {homogeneity}-homogeneous, {side}{name}"
                    rejects[key] = fissler_hoga(*pairs, alternative=side).p_value < 0.05
    return rejects


if __name__ == "__main__":
    runs = pd.DataFrame(replicate(coverage, 500))
    show(
        "Coverage in %: DCC with t(8) shocks, n = 3000, 500 runs", {"default": 100 * runs.mean()}, 1
    )
    sizes = {n: 100 * pd.DataFrame(replicate(size, 2000, n)).mean() for n in (1000, 2500)}
    show("Size in % of the Fissler-Hoga test at nominal 5%, 2,000 runs", sizes, 1)
