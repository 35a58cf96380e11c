"""Store small models and a backtest, with what they give, for test_stored.py.

Run it as ``python store.py FILE`` under the release whose format is to be kept, with the oldest
dependencies allowed, since an older pandas cannot read a newer one's frames.
"""

import gzip
import pickle
import sys
import warnings

import numpy as np
import pandas as pd
from sklearn.linear_model import QuantileRegressor
from sklearn.pipeline import make_pipeline

import sk_covar as sk
from sk_covar.datasets import make_eccc_garch
from sk_covar.model_selection import WalkForward, backtest, evaluate
from sk_covar.preprocessing import LogReturns, Portfolio

LEVELS = {"alpha": 0.2, "distress": 0.2, "n_boot": 9}
MODELS = {
    "caviar": sk.CAViaR(spec="indirect-garch", n_boot=9),
    "cocaviar": sk.CoCAViaR(spec="sav-full", **LEVELS),
    "cocaviar-mes": sk.CoCAViaR(measure="MES", **LEVELS),
    "quantile": sk.QuantileCoVaR(exog=[0], **LEVELS),
    **{f"fz-{s}": sk.FZGAS(spec=s) for s in ("one-factor", "two-factor", "garch", "hybrid")},
    "garch": sk.GARCH(),
    "egarch": sk.GARCH(variance="egarch", distribution="skew-t", mean="constant", tail="evt"),
    "gjr": sk.GARCH(variance="gjr", distribution="ged", spillover=[1], tail="empirical"),
    "switching": sk.MarkovSwitchingGARCH(variance=("egarch", "garch"), distribution="t"),
    "historical": sk.HistoricalSimulation(),
    "garch-covar": sk.GARCHCoVaR(**LEVELS),
    "dcc": sk.DCCGARCH(root="symmetric", distribution="t", **LEVELS),
    "mes": sk.MESEVT(target=[1], n_boot=9),
    "average": sk.ForecastAverage(
        estimators=[("a", sk.CoCAViaR(**LEVELS)), ("b", sk.DCCGARCH(**LEVELS))], weights=[1, 3]
    ),
}
FORMAT_1 = list(MODELS)
MODELS |= {
    "anchored": sk.CoCAViaR(second_step="anchored", **LEVELS),
    "covar-evt": sk.CoVaREVT(**LEVELS),
    "covar-evt-mes": sk.CoVaREVT(measure="MES", **LEVELS),
    "arma": sk.GARCH(variance="tgarch", mean="arma"),
    "posterior": sk.MarkovSwitchingGARCH(variance="egarch", method="mcmc", n_draws=20),
    "regressor": sk.RegressorVaR(QuantileRegressor(alpha=0), n_boot=3),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    X = make_eccc_garch(520).returns.set_axis(pd.bdate_range("2020-01-01", periods=520))
    prices = np.exp(X.cumsum() / 100)
    models = {name: model.fit(X[:490]).update(X[490:500]) for name, model in MODELS.items()}
    pipeline = make_pipeline(LogReturns(), sk.GARCH()).fit(prices[:500])
    rivals = {name: MODELS[name] for name in ("cocaviar", "dcc")}
    result = backtest(rivals, X, cv=WalkForward(320, 100), level=0.9)
    book = make_pipeline(Portfolio([0.5, 0.5]), sk.GARCH()).fit(X[:500])
    desk = evaluate({"desk": models["garch"].predict(X).drop(X.index[99])}, X)
    stored = {
        "X": X,
        "models": models,
        "forecasts": {name: model.predict(X[500:]) for name, model in models.items()},
        "params": {name: model.params_ for name, model in models.items()},
        "unfitted": sk.ForecastAverage(),
        "pipeline": (pipeline, prices[500:], pipeline.predict(prices[500:])),
        "backtest": (result, result.summary(), result.compare()),
        "book": (book, book.predict(X[500:])),
        "params_by_window": result.params,
        "evaluated": (desk, desk.summary()),
        "functions": [sk.diagnostics.mcneil_frey, sk.diagnostics.es_regression, evaluate],
    }
    with gzip.open(sys.argv[1], "wb") as file:
        pickle.dump(stored, file)
