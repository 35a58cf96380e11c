"""The DQ and DES regressions with Newey-West standard errors, which the package does not offer.

The first table gives how often they reject correct forecasts. The second gives their p-values for
the one-factor model in Table 8 of Patton, Ziegel and Chen (2017).
"""

import numpy as np
import statsmodels.api as sm

from benchmarks._common import STOCKS, show
from benchmarks.inference._cells import over_grid
from benchmarks.inference._sizes import simulate
from benchmarks.inference.whole import RANGE
from sk_covar import FZGAS
from sk_covar.diagnostics import des_regression, dq_regression
from sk_covar.metrics import fz0_loss

N_RUNS = 500


def p_value(error, forecast):
    """Test that a constant, the last error and the forecast explain nothing of the error."""
    regressors = np.column_stack([np.ones(len(error) - 1), error[:-1], forecast[1:]])
    lags = int(4 * (len(error) / 100) ** (2 / 9))
    fit = sm.OLS(error[1:], regressors).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    return float(fit.wald_test(np.eye(3), scalar=True).pvalue)


def p_values(returns, var, es, level):
    hits = -returns > var
    return {"DQ": p_value(hits - level, var), "DES": p_value(hits * -returns / level / es - 1, es)}


def size(seed, level, n_rows, tails):
    x, _, _, risk = simulate(np.random.default_rng(seed), n_rows, tails, level)
    for name, p in p_values(x, *risk[:2], level).items():
        yield {"method": name, "size": p <= 0.05}


def one_factor(end):
    """Test the forecasts for 2000-2016 of a model that is estimated up to this year."""
    X = STOCKS.loc[:"2016", ["SP500"]]
    returns, forecasts = X.loc["2000":, "SP500"].to_numpy(), FZGAS().fit(X[:end]).predict(X)
    var, es = np.asarray(forecasts)[-len(returns) :].T
    return {
        "exceedance rate": np.mean(-returns > var),
        "FZ0 loss": fz0_loss(returns, var, es),
        "DQ": dq_regression(returns, var).p_value,
        "DES": des_regression(returns, var, es).p_value,
        **{f"{name}, Newey-West": p for name, p in p_values(returns, var, es, 0.05).items()},
    }


if __name__ == "__main__":
    found = over_grid(size, RANGE | {"n_rows": [1000, 5000]}, N_RUNS, -1)
    table = found.pivot_table("size", ["n_rows", "level"], ["method", "tails"])
    show(f"Correct forecasts rejected, % of {N_RUNS} runs", table, 1)
    show(
        "The one-factor model on the S&P 500, 2000-2016; the paper has 0.242 and 0.313",
        {f"estimated up to {end}": one_factor(end) for end in ("1999", "2016")},
        4,
    )
