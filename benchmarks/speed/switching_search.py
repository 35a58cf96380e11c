"""How often Markov-switching GARCH's search finds the highest maximum, and interval coverage."""

import warnings

import numpy as np
import pandas as pd

from benchmarks._common import WINDOW, replicate, show
from sk_covar import MarkovSwitchingGARCH
from sk_covar._numerics.maximise import Ascent
from sk_covar.datasets import make_markov_switching_garch

SPECS = [("garch", "normal"), ("garch", "t"), ("gjr", "t"), ("egarch", "normal"), ("tgarch", "ged")]


def shortfall(column, variance, distribution):
    """The best of 40 random starts that do not collapse, minus the fit's log-likelihood."""
    warnings.simplefilter("ignore")
    model = MarkovSwitchingGARCH(target=column, variance=variance, distribution=distribution).fit(
        WINDOW
    )
    spec, likelihood, random, values = (
        model._spec,
        model._training_likelihood,
        np.random.default_rng(0),
        [],
    )
    for start in range(40):
        guesses = (
            np.exp(random.normal(0, 0.6, 2)),
            1 - 10 ** random.uniform(-2, -0.4, 2),
            random.uniform(0.4, 0.98, 2),
        )
        regimes = [
            np.array(spec.processes[0].guess(*guess)) for guess in zip(*guesses, strict=True)
        ]
        a, b = 10 ** random.uniform(-2.7, -0.5, 2) if start % 2 else random.uniform(0.02, 0.98, 2)
        ascent = Ascent(likelihood, spec.pack(regimes, np.array([[1 - a, a], [b, 1 - b]]))).climb(
            200
        )
        if np.isfinite(ascent.value) and not likelihood.collapsed(ascent.x):
            values.append(ascent.value)
    return max(values, default=-np.inf) - model._likelihood_terms[0]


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
    gaps = pd.DataFrame({spec: replicate(shortfall, WINDOW.shape[1], *spec) for spec in SPECS})
    table = {
        "within 0.05": (gaps < 0.05).sum(),
        "within 2": (gaps < 2).sum(),
        "largest": gaps.max(),
    }
    show("Shortfall against 40 random starts, of 21 series", table, 1)
    runs = pd.DataFrame(replicate(coverage, 500))
    show(
        "Coverage in %: two normal regimes, n = 5000, 500 runs",
        {"asymptotic": 100 * runs.mean()},
        1,
    )
