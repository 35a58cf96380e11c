"""One run of each test, on true forecasts for its size and on wrong ones for its power."""

from functools import cache

import numpy as np
from scipy.signal import lfilter
from scipy.special import stdtr

from benchmarks.inference._cells import heard
from sk_covar import diagnostics as d
from sk_covar._kernels.simulate import vector_garch
from sk_covar._numerics.bivariate import band_covar, elliptical_mes, marginal_var
from sk_covar.datasets._simulation import elliptical_draws
from sk_covar.metrics import covar_loss, fz0_loss, mes_loss, tick_loss

#: The degrees of freedom of each kind of tail.
DF = {"normal": np.inf, "t(4)": 4.0}
RHO, BURN_IN = 0.6, 300
#: Wrong forecasts are this share of the truth. Rivals err by so much in logs; a worse one by more.
LOW, NOISE, WORSE = 0.75, 0.15, 0.35
GARCH = np.array([0.03, 0.04]), np.diag([0.09, 0.07]), np.diag([0.88, 0.89])


@cache
def true_measures(tails, level):
    """Return the VaR, ES, CoVaR and MES of the shocks."""
    df = DF[tails]
    es, mes = (elliptical_mes(rho, level, df) for rho in (1, RHO))
    return np.array([marginal_var(level, df), es, band_covar(RHO, level, (0, level), df), mes])


def simulate(random, n_rows, tails, level):
    """Return a pair of GARCH series, the first one's volatility, and the true measures."""
    z = elliptical_draws(BURN_IN + n_rows, 2, RHO, DF[tails], random)
    sigma = vector_garch(z, *GARCH, 2.0)[BURN_IN:]
    risk = sigma[:, [0, 0, 1, 1]] * true_measures(tails, level)
    return *(sigma * z[BURN_IN:]).T, sigma[:, 0], risk.T


def rates(tests, right, wrong):
    """Give a row for each test, which maps forecasts to a p-value."""
    for name, test in tests.items():
        (size, warned), (power, _) = heard(test, *right), heard(test, *wrong)
        rejects = [p is not None and p <= 0.05 for p in (size, power)]
        yield {"method": name, "size": rejects[0], "power": rejects[1], "warned": warned}


def calibration(seed, level, n_rows, tails):
    x, y, sigma, risk = simulate(np.random.default_rng(seed), n_rows, tails, level)
    var, at, both = risk[0], {"alpha": level}, {"alpha": level, "distress": level}
    paper = {"method": "asymptotic", **at}
    of_var = {
        "kupiec": lambda v, e: d.kupiec(x, v, **at),
        "christoffersen": lambda v, e: d.christoffersen(x, v, **at),
        "dynamic_quantile": lambda v, e: d.dynamic_quantile(x, v, **at),
        "dynamic_quantile, asymptotic": lambda v, e: d.dynamic_quantile(x, v, **paper),
        "dq_regression": lambda v, e: d.dq_regression(x, v, **at),
        "des_regression": lambda v, e: d.des_regression(x, v, e, **at),
        "conditional_calibration": lambda v, e: d.conditional_calibration(x, v, e, **at),
        "conditional_calibration, asymptotic": lambda v, e: d.conditional_calibration(
            x, v, e, **paper
        ),
    }
    # These see only whether the second measure suits the VaR, so that alone is made wrong.
    of_second = {
        "conditional_calibration, general": lambda e, c, m: d.conditional_calibration(
            x, var, e, volatility=sigma, **at
        ),
        "mcneil_frey": lambda e, c, m: d.mcneil_frey(x, var, e, n_boot=199),
        "covar_calibration": lambda e, c, m: d.covar_calibration(x, y, var, c, **both),
        "mes_calibration": lambda e, c, m: d.mes_calibration(x, y, var, m, distress=level),
    }
    low = LOW * risk
    low_second = (var + risk[1]) / 2, *low[2:]
    for tests, right, wrong in [(of_var, risk[:2], low[:2]), (of_second, risk[1:], low_second)]:
        yield from rates({k: lambda *f, t=t: t(*f).p_value for k, t in tests.items()}, right, wrong)


def validation(seed, level, n_rows, tails):
    x, _, sigma, risk = simulate(np.random.default_rng(seed), n_rows, tails, level)
    at, df = {"alpha": level}, DF[tails]

    def pit(scale):
        return stdtr(df, x / (scale * sigma * (1 - 2 / df) ** 0.5))

    of_level = {
        "acerbi_szekely": lambda c: d.acerbi_szekely(x, *(c * risk[:2]), **at),
        "es_regression": lambda c: d.es_regression(x, *(c * risk[:2]), **at),
        "es_regression, intercept": lambda c: d.es_regression(
            x, *(c * risk[:2]), version="intercept", **at
        ),
        "du_escanciano": lambda c: d.du_escanciano(pit(c), **at),
        "berkowitz": lambda c: d.berkowitz(pit(c)),
        "berkowitz, tail": lambda c: d.berkowitz(pit(c), **at),
    }
    # These look for hits that bunch, so the wrong forecast is one that ignores volatility.
    of_timing = {
        "duration_test": lambda c: d.duration_test(x, c * risk[0]),
        "duration_test, asymptotic": lambda c: d.duration_test(x, c * risk[0], method="asymptotic"),
        "du_escanciano, 5 lags": lambda c: d.du_escanciano(pit(c), lags=5, **at),
    }
    of_es = {"acerbi_szekely, test=1": lambda es: d.acerbi_szekely(x, risk[0], es, test=1, **at)}
    for tests, right, wrong in [
        (of_level, 1, LOW),
        (of_timing, 1, sigma.mean() / sigma),
        (of_es, risk[1], risk[:2].mean(axis=0)),
    ]:
        yield from rates(
            {k: lambda f, t=t: t(f).p_value for k, t in tests.items()}, [right], [wrong]
        )


def comparison(seed, level, n_rows, tails, errors):
    random = np.random.default_rng(seed)
    x, y, _, risk = simulate(random, n_rows, tails, level)
    memory = {"independent": 0, "persistent": 0.98}[errors]
    noise = lfilter(
        [(1 - memory**2) ** 0.5], [1, -memory], random.standard_normal((4, 2, BURN_IN + n_rows))
    )

    def losses(own, size):
        var, es, covar, mes = risk * np.exp(size * own[[0, 0, 1, 1], BURN_IN:])
        rows = {"average": False}
        return np.column_stack(
            [
                tick_loss(x, var, alpha=level, **rows),
                fz0_loss(x, var, es, alpha=level, **rows),
                covar_loss(x, y, var, covar, alpha=level, **rows),
                mes_loss(x, y, var, mes, **rows),
            ]
        )

    a, b, c, worse = map(losses, noise, [NOISE, NOISE, NOISE, WORSE])
    lags = int(4 * (n_rows / 100) ** (2 / 9))
    tests = {
        "diebold_mariano, tick": lambda r: d.diebold_mariano(r[:, 0], a[:, 0]).p_value,
        "diebold_mariano, FZ0": lambda r: d.diebold_mariano(r[:, 1], a[:, 1]).p_value,
        "diebold_mariano, FZ0, usual lags": lambda r: (
            d.diebold_mariano(r[:, 1], a[:, 1], lags=lags).p_value
        ),
        "model_confidence_set": lambda r: d.model_confidence_set(
            np.column_stack([r[:, 1], a[:, 1], c[:, 1]]), n_boot=499
        )["p_value"].min(),
        "fissler_hoga, CoVaR": lambda r: d.fissler_hoga(r[:, ::2], a[:, ::2]).p_value,
        "fissler_hoga, MES": lambda r: d.fissler_hoga(r[:, ::3], a[:, ::3]).p_value,
        "fissler_hoga, MES, two-sided": lambda r: (
            d.fissler_hoga(r[:, ::3], a[:, ::3], alternative="two-sided").p_value
        ),
    }
    yield from rates(tests, [b], [worse])
