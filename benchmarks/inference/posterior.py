"""Whether the Markov-switching posterior is right, and how much two seeds differ.

Simulation-based calibration (Talts and others 2018): parameters are drawn from the prior, and
returns from them. The rank of each true value among the posterior draws is then uniform. A fit
scales its prior to the sample, which this argument does not allow, so the sampler is called with a
fixed one. A folder of markets adds the comparison of seeds.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import kstest

from benchmarks._common import replicate, show
from benchmarks._markets import single_series
from sk_covar import MarkovSwitchingGARCH
from sk_covar._numerics.tempering import sample
from sk_covar._regimes.futures import Futures
from sk_covar._regimes.likelihood import SwitchingLikelihood
from sk_covar._regimes.mixture import Mixture
from sk_covar._regimes.prior import Prior
from sk_covar._regimes.spec import Spec

DESIGNS = {
    "garch, normal": (Spec(("garch",) * 2, ("normal",) * 2, True, False), 300),
    "gjr, t, a mean": (Spec(("gjr",) * 2, ("t",) * 2, True, False, centred=True), 150),
}


def ranks(seed, spec, n_rows=500):
    random, prior = np.random.default_rng(seed), Prior(spec)
    u = random.standard_normal((200, len(spec.names) + spec.chain.size))
    allowed = np.isfinite(prior.log_likelihood(SwitchingLikelihood(spec, np.ones(2)), u))
    truth = prior.points(u[allowed][:1])
    future = Futures(Mixture(spec, truth, np.zeros(1)), 1).simulate((n_rows, 1), random)[0]
    likelihood = SwitchingLikelihood(spec, np.append(0, future))
    # The scouts start at the prior's centre, not at the truth.
    draws = sample(partial(prior.log_likelihood, likelihood), 0.1 * u[:4], 8, 200, random)
    x = np.vstack([truth, prior.points(np.concatenate(draws.points))])
    values = pd.DataFrame(spec.reported(x.T, 1.0).T, columns=[*spec.names, *spec.switches])
    values["log-likelihood"] = likelihood.values(x)
    values["next VaR"] = Mixture(spec, x, likelihood.y, n_rows + 1).var_es(0.05, False)[:, 0, 0]
    return (values[1:] < values.iloc[0]).mean()


def two_seeds(y, variance, distribution):
    warnings.simplefilter("ignore")
    options = {"variance": variance, "distribution": distribution, "method": "mcmc", "alpha": 0.01}
    fits = [MarkovSwitchingGARCH(random_state=seed, **options).fit(y.to_frame()) for seed in (0, 1)]
    first, second = (fit.forecast() for fit in fits)
    tables = pd.concat(fit._diagnostics(fit._fit.names) for fit in fits)
    return (100 * abs(first / second - 1)).to_dict() | {
        "R-hat": tables["r_hat"].max(),
        "draws": tables["ess_bulk"].min(),
        "warned": sum(not fit.converged_ for fit in fits),
    }


if __name__ == "__main__":
    for name, (spec, n_runs) in DESIGNS.items():
        found = pd.DataFrame(replicate(ranks, n_runs, spec))
        table = {
            f"{level:.0%} covers": 100 * ((found - 0.5).abs() < level / 2).mean()
            for level in (0.5, 0.95)
        }
        table["p, uniform"] = found.apply(lambda column: kstest(column, "uniform").pvalue)
        show(f"Calibration: {name}, 500 rows, {n_runs} runs", table)
    for spec in [("garch", "normal"), ("gjr", "t")] if sys.argv[1:] else []:
        series = single_series(sys.argv[1], "held out")
        rows = Parallel(-1)(delayed(two_seeds)(y, *spec) for y in series.values())
        table = pd.DataFrame(rows, list(series))
        table = pd.concat([table, table.agg(["median", "min", "max"])])
        show(f"Two seeds' difference in % at 1%: {', '.join(spec)}, 3,000 rows", table)
