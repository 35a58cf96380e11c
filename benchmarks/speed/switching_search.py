"""How often Markov-switching GARCH's search finds the highest maximum, and interval coverage."""

import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks._common import replicate, show
from benchmarks._markets import single_series
from sk_covar import MarkovSwitchingGARCH
from sk_covar._numerics.maximise import Race
from sk_covar.datasets import make_markov_switching_garch

SPECS = [("garch", "normal"), ("garch", "t"), ("gjr", "t"), ("egarch", "normal"), ("tgarch", "ged")]


def random_start(spec, random, lasting):
    guesses = (
        np.exp(random.normal(0, 0.6, 2)),
        1 - 10 ** random.uniform(-2, -0.4, 2),
        random.uniform(0.4, 0.98, 2),
    )
    regimes = [spec.processes[0].guess(*guess) for guess in zip(*guesses, strict=True)]
    a, b = 10 ** random.uniform(-2.7, -0.5, 2) if lasting else random.uniform(0.02, 0.98, 2)
    return spec.pack(regimes, np.array([[1 - a, a], [b, 1 - b]]))


def shortfall(y, variance, distribution):
    """The best of 40 random starts that do not collapse, minus the fit's log-likelihood."""
    warnings.simplefilter("ignore")
    model = MarkovSwitchingGARCH(variance=variance, distribution=distribution).fit(y.to_frame())
    likelihood, random = model._likelihood, np.random.default_rng(0)
    race = Race(likelihood, [random_start(model._spec, random, k % 2) for k in range(40)]).climb()
    collapsed = [likelihood.faults(x[None])[0].any() for x in race.points]
    return np.where(collapsed, -np.inf, race.values).max() - model._likelihood_terms[0]


def coverage(seed):
    warnings.simplefilter("ignore")
    truth = make_markov_switching_garch(5001, random_state=seed)
    model = MarkovSwitchingGARCH().fit(truth.returns[:-1])
    bounds, (lower, upper) = (
        model.conf_int(),
        model.forecast(level=0.95).to_numpy()[2:].reshape(2, 2).T,
    )
    return pd.concat(
        [
            truth.params.between(bounds["lower"], bounds["upper"]),
            truth.risk.iloc[-1].between(lower, upper),
        ]
    )


if __name__ == "__main__":
    for n_rows in (3000, 1000):
        series = single_series(sys.argv[1], "held out", n_rows).values()
        gaps = pd.DataFrame(
            {spec: Parallel(-1)(delayed(shortfall)(y, *spec) for y in series) for spec in SPECS}
        )
        table = {"within 0.05": (gaps < 0.05).sum(), "within 2": (gaps < 2).sum()}
        title = (
            f"Shortfall against 40 random starts, of {len(gaps)} held-out series of {n_rows} rows"
        )
        show(title, table | {"largest": gaps.max()}, 1)
    runs = pd.DataFrame(replicate(coverage, 500))
    show(
        "Coverage in %: two normal regimes, n = 5000, 500 runs",
        {"asymptotic": 100 * runs.mean()},
        1,
    )
