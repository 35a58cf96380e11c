"""The R package MSGARCH as a black box; ``Rscript`` must be able to load it."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

_VARIANCES = {"garch": "sGARCH", "gjr": "gjrGARCH", "egarch": "eGARCH", "tgarch": "tGARCH"}
_DISTRIBUTIONS = {"normal": "norm", "t": "std", "ged": "ged", "skew-t": "sstd"}
_SETUP = """
suppressMessages(library(MSGARCH)); y <- scan("y.txt", quiet = TRUE); set.seed({seed})
spec <- CreateSpec(list(model = rep("{variance}", 2)), list(distribution = rep("{shape}", 2)))
"""
_ML = """
time <- system.time(fit <- FitML(spec, y, ctr = list(do.se = FALSE)))[3]
cat(time, format(fit$loglik, digits = 12))
"""
_MCMC = """
time <- system.time(fit <- FitMCMC(spec, y, ctr = list(nburn = 5000, nmcmc = 10000, nthin = 10)))[3]
cat(time, min(coda::effectiveSize(fit$par)))
"""


def _run(script, y, variance, distribution, seed):
    names = {"variance": _VARIANCES[variance], "shape": _DISTRIBUTIONS[distribution]}
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "y.txt", y)
        (Path(folder) / "fit.R").write_text(_SETUP.format(seed=seed, **names) + script)
        done = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True)
    if "no package called" in done.stderr:
        raise SystemExit("This benchmark needs the R package MSGARCH.")
    return (np.nan, np.nan) if done.returncode else tuple(map(float, done.stdout.split()[-2:]))


def fit_ml(y, variance, distribution):
    """Return the seconds and the log-likelihood of two regimes; NaN if the fit fails."""
    return _run(_ML, y, variance, distribution, 0)


def fit_mcmc(y, variance, distribution, seed):
    """Return the seconds, and the effective draws of the worst parameter."""
    return _run(_MCMC, y, variance, distribution, seed)
