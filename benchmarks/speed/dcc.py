"""A bivariate DCC fit with standard errors beside multiarch's (``pip install multiarch``)."""

from functools import partial

import multiarch
import numpy as np
import pandas as pd

from benchmarks._common import WINDOW, seconds, show, yardsticks
from sk_covar import DCCGARCH, GARCH

for distribution in ("normal", "t"):
    rows = {}
    for stock in ("JPM", "BAC", "KO", "XOM"):
        X = WINDOW[[stock, "SP500"]]
        model = DCCGARCH(distribution=distribution, volatility=GARCH(distribution=distribution))

        def ours(model=model, X=X):
            return model.fit(X).std_errors_, [m.std_errors_ for m in model.volatility_.values()]

        theirs = partial(lambda X, d: multiarch.DCC(X, mean="zero", dist=d).fit(), X, distribution)
        peer, errors = theirs(), ours()[0]
        row = {"times faster": 1 / yardsticks(ours, 5, partial(seconds, theirs))}
        for name in ("a", "b"):
            key = "corr", name
            row |= {name: model.params_[name], f"its {name}": peer.params[key]}
            row |= {f"se {name}": errors[name], f"its se {name}": peer.std_err[key]}
        gap = model.predict_correlation(X) - peer.correlation(stock, "SP500")
        row["largest correlation gap"] = np.abs(gap).max()
        rows[stock] = row | {"log-likelihood gain": model.log_likelihood_ - peer.loglik}
    show(distribution, pd.DataFrame(rows), 4)
