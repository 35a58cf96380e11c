"""Tables 1 and 2 of Patton, Ziegel and Chen (2017) at T = 2500 and 5%, and forecast coverage."""

import warnings

import numpy as np
import pandas as pd

from benchmarks._common import replicate, show
from sk_covar import FZGAS, GARCH, CAViaR
from sk_covar._numerics.inference import delta_error, jacobian
from sk_covar.datasets import make_garch
from tests.data import simulate_gas

OMEGA = 0.05
# True value, median, standard deviation and coverage of beta, gamma, b and c = a / b.
PAPER = {
    "normal": [
        [0.9, 0.05, 2.063, 0.797],
        [0.901, 0.048, 2.051, 0.8],
        [0.062, 0.046, 0.707, 0.015],
        [0.913, 0.874, 0.916, 0.947],
    ],
    "skew-t": [
        [0.9, 0.05, 2.767, 0.651],
        [0.896, 0.048, 2.76, 0.656],
        [0.081, 0.049, 1.085, 0.025],
        [0.906, 0.883, 0.921, 0.937],
    ],
}
FORECASTERS = {
    "FZGAS garch": FZGAS(spec="garch"),
    "GARCH skew-t": GARCH(distribution="skew-t"),
    "GARCH empirical": GARCH(tail="empirical"),
    "GARCH evt": GARCH(tail="evt"),
    "CAViaR indirect-garch": CAViaR(spec="indirect-garch"),
}


def as_in_the_paper(params):
    """The paper's simulation fixes omega at its true value, not at one."""
    beta, gamma, a, b = params
    return np.array([beta, gamma * OMEGA, b / np.sqrt(OMEGA), a / b])


def estimate(seed, distribution):
    warnings.simplefilter("ignore")
    model = FZGAS(spec="garch").fit(
        make_garch(distribution=distribution, random_state=seed).returns
    )
    params = model.params_.to_numpy()
    covariance = np.nan_to_num(model.covariance_.to_numpy(), posinf=1e12)
    return as_in_the_paper(params), delta_error(jacobian(as_in_the_paper, params), covariance)


def covers(model, returns, truth):
    model, row = model.fit(returns[:-1]), {}
    for method in {"asymptotic", "simulation"} & set(model._interval_methods):
        forecast = model.forecast(level=0.95, method=method)
        for m in model.measures_:
            row[f"{method} {m}"] = forecast[f"{m}_lower"] <= truth[m] <= forecast[f"{m}_upper"]
    return row


def forecast_coverage(seed):
    warnings.simplefilter("ignore")
    truth = make_garch(2501, random_state=seed)
    rows = {name: covers(m, truth.returns, truth.risk.iloc[-1]) for name, m in FORECASTERS.items()}
    for spec, delta in [("one-factor", 0), ("two-factor", 0), ("hybrid", 0.02)]:
        rows[f"FZGAS {spec} (own process)"] = covers(FZGAS(spec=spec), *simulate_gas(seed, delta))
    return pd.DataFrame(rows).T.astype(float)


if __name__ == "__main__":
    for distribution, (truth, *paper) in PAPER.items():
        estimates, errors = np.transpose(replicate(estimate, 1000, distribution), (1, 0, 2))
        ours = (
            np.median(estimates, 0),
            estimates.std(0),
            np.mean(abs(estimates - truth) < 1.96 * errors, 0),
        )
        rows = {"true": truth}
        for name, mine, theirs in zip(("median", "st dev", "coverage"), ours, paper, strict=True):
            rows |= {name: mine, f"paper {name}": theirs}
        rows["quartile range / 1.349"] = (
            np.diff(np.percentile(estimates, [25, 75], 0), axis=0)[0] / 1.349
        )
        show(f"{distribution}, 1,000 runs", pd.DataFrame(rows, ["beta", "gamma", "b", "c"]).T)
    runs = replicate(forecast_coverage, 300)
    show(
        "Coverage in % of the next day's 95% interval, 300 runs",
        100 * sum(runs) / len(runs),
        1,
    )
