"""One run of the extreme-value MES: its interval with and without tail dependence, and its test."""

from functools import cache

import numpy as np
from scipy.special import ndtr, stdtrit

from benchmarks.inference._cells import heard
from sk_covar import MESEVT
from sk_covar._kernels.simulate import vector_garch

BURN_IN, RHO = 300, 0.6


def student(random, df, size):
    return random.standard_t(df, size) * np.sqrt(1 - 2 / df)


def shocks(design, random, n_rows, n_firms):
    """Return the market's and then the firms', which are alike and tied only through it."""
    if design == "factor":
        market, own = student(random, 8, (n_rows, 1)), student(random, 4, (n_rows, n_firms))
    else:
        market, own = random.standard_normal((n_rows, 1)), random.standard_normal((n_rows, n_firms))
    z = np.hstack([market, RHO * market + (1 - RHO**2) ** 0.5 * own])
    if design == "t(4)":
        return z * np.sqrt(2 / random.chisquare(4, (n_rows, 1)))
    return stdtrit(5, ndtr(z)) * np.sqrt(0.6) if design == "Gaussian copula" else z


@cache
def true_measures(design, level):
    x, y = shocks(design, np.random.default_rng(2**31), 4_000_000, 1).T
    var = np.quantile(x, 1 - level)
    return np.array([var, y[x > var].mean()])


def simulate(random, design, n_rows, n_firms):
    """Return the returns, and the next period's volatilities."""
    z, weights = shocks(design, random, BURN_IN + n_rows + 1, n_firms), ([0.03], [[0.08]], [[0.89]])
    sigma = np.hstack([vector_garch(c[:, None].copy(), *map(np.array, weights), 2.0) for c in z.T])
    return (sigma * z)[BURN_IN:-1], sigma[-1]


def mes_interval(seed, level, n_rows, design):
    X, sigma = simulate(np.random.default_rng(seed), design, n_rows, 1)
    truth = sigma * true_measures(design, level)
    found, warned = heard(lambda: MESEVT(distress=level, n_boot=199).fit(X).forecast(level=0.95))
    for name, true in zip(("VaR", "MES"), truth, strict=True):
        covers = found[f"{name}_lower"] <= true <= found[f"{name}_upper"]
        yield {
            "method": f"MESEVT {name}",
            "coverage": covers,
            "warned": warned,
            "ratio": found[name] / true,
        }


def equal_risk(seed, level, n_rows, n_firms, design):
    X, sigma = simulate(np.random.default_rng(seed), design, n_rows, n_firms)
    model = MESEVT(target=range(1, n_firms + 1), distress=level, n_boot=299)
    thin = heard(model.fit, X)[1]
    # The null holds when the weights undo the volatilities; else half the firms weigh double.
    (size, warned), (power, _) = (
        heard(model.wald_test, (1 + np.arange(n_firms) % 2 * more) / sigma[1:]) for more in (0, 1)
    )
    rejects = [test is not None and test.p_value <= 0.05 for test in (size, power)]
    yield {
        "method": "MESEVT.wald_test",
        "size": rejects[0],
        "power": rejects[1],
        "warned": warned,
        "fit warned": thin,
    }
