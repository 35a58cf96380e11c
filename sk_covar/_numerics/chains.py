"""Whether Markov chains agree, and what their draws are worth (Vehtari and others 2021).

``draws`` has a chain, a draw and a parameter as its axes.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

from sk_covar._utils.typing import FloatArray

_HIGHEST_R_HAT, _FEWEST_DRAWS = 1.05, 100


def _halves(draws: FloatArray) -> FloatArray:
    """Split each chain in two, so that a drift shows as a disagreement."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: FloatArray) -> FloatArray:
    """Replace values by the normal quantiles of their ranks, so that no heavy tail matters."""
    ranks = rankdata(draws.reshape(-1, draws.shape[2]), axis=0)
    return ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(draws.shape)


def _variances(draws: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the variance within the chains, and that of all together."""
    n, within = draws.shape[1], draws.var(axis=1, ddof=1).mean(axis=0) + 1e-300
    return within, within * (n - 1) / n + draws.mean(axis=1).var(axis=0, ddof=1)


def r_hat(draws: FloatArray) -> FloatArray:
    """Return the spread of all chains over that of one: the worse for location and for scale."""
    draws = _halves(draws)
    distances = np.abs(draws - np.median(draws, axis=(0, 1)))
    pairs = [_variances(_normal_scores(values)) for values in (draws, distances)]
    return np.sqrt(np.max([total / within for within, total in pairs], axis=0))


def _effective(draws: FloatArray) -> FloatArray:
    count, n = draws.shape[:2]
    within, total = _variances(draws)
    spectrum = np.abs(np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * n, axis=1)) ** 2
    correlation = 1 - (within - np.fft.irfft(spectrum.mean(axis=0), axis=0)[:n] / n) / total
    correlation[0] = 1
    # Geyer's rule: sums of neighbouring lags are positive and falling.
    pairs = np.minimum.accumulate(correlation[0 : n - 1 : 2] + correlation[1:n:2], axis=0)
    time = 2 * np.maximum(pairs, 0).sum(axis=0) - 1
    return count * n / np.maximum(time, 1 / np.log10(count * n))


def bulk_ess(draws: FloatArray) -> FloatArray:
    """Return the number of independent draws that would place the centre as well."""
    return _effective(_normal_scores(_halves(draws)))


def tail_ess(draws: FloatArray) -> FloatArray:
    """Return the same for the 5% and the 95% quantile, whichever is less."""
    quantiles = np.quantile(draws, [0.05, 0.95], axis=(0, 1))
    return np.min([_effective(_halves(1.0 * (draws <= q))) for q in quantiles], axis=0)


def diagnose(draws: FloatArray) -> dict[str, FloatArray]:
    """Return the three measures of each parameter, by name."""
    return {"r_hat": r_hat(draws), "ess_bulk": bulk_ess(draws), "ess_tail": tail_ess(draws)}


def disagreement(table: pd.DataFrame) -> str:
    """Say why draws with this table of :func:`diagnose` cannot be trusted; empty if they can."""
    r_hats, sizes, cure = (
        table["r_hat"],
        table["ess_bulk"],
        "Raise n_draws, or use a smaller model.",
    )
    if r_hats.max() > _HIGHEST_R_HAT:
        return f"the chains disagree on {r_hats.idxmax()} (R-hat {r_hats.max():.2f}). {cure}"
    if sizes.min() < _FEWEST_DRAWS:
        return f"the draws of {sizes.idxmin()} are worth only {sizes.min():.0f}. {cure}"
    return ""
