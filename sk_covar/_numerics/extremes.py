"""Hill's, Weissman's and the MES estimators, on a sample or on many resamples of its rows."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sk_covar._numerics.tails import var_es_influence
from sk_covar._utils.typing import FloatArray, IntArray


def default_k(n_rows: int) -> int:
    """Return the rows taken as tail for the MES; docs/benchmarks/papers.md gives the evidence."""
    return max(round(math.sqrt(n_rows)), 1)


def default_k_hill(n_rows: int) -> int:
    """Return the rows taken as tail for the tail index."""
    return max(round(math.sqrt(n_rows) / 2), 1)


def paper_k(n_rows: int) -> int:
    """Return Hoga's (2023) ``floor(0.1 log(n)**4)``."""
    return max(int(0.1 * math.log(n_rows) ** 4), 1)


def hill_path(losses: FloatArray, max_k: int) -> FloatArray:
    """Return Hill's estimates for ``k = 1, ..., max_k``, or as far as the losses are positive."""
    logs = np.log(-np.sort(-losses[losses > 0])[: max_k + 1])
    return np.cumsum(logs[:-1]) / np.arange(1, len(logs)) - logs[1:]


def tail_tie(losses: FloatArray) -> FloatArray:
    """Return how much more each target is tied to the condition's losses than by a Gaussian copula.

    In normal scores, a tie in the tail makes the target's own part larger, or more variable, on the
    condition's worst days. This is the sum of those two correlations over ``sqrt(2)``. It is zero
    for that copula, give or take ``1 / sqrt(n)``; about 0.035 for a t(8)'s and 0.06 for a t(5)'s.
    """
    n = losses.shape[1]
    scores = np.empty(losses.shape)
    np.put_along_axis(scores, np.argsort(losses), ndtri(np.arange(1, n + 1) / (n + 1)), axis=1)
    x, y = scores[0], scores[1:]
    own = y - np.outer((y * x).sum(axis=1) / (x * x).sum(), x)

    def unit(values: FloatArray) -> FloatArray:
        centred = values - values.mean(axis=-1, keepdims=True)
        return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-300)

    stress = unit(np.maximum(x, 0) ** 2)
    curved = unit(stress - x * (stress * x).sum() / (x * x).sum())
    return (unit(own) * curved + unit(own**2) * stress).sum(axis=1) / math.sqrt(2)


class Top:
    """The ``k`` largest losses of each resample.

    ``counts`` has a row per resample with how often it holds each row; None is the sample itself.
    """

    def __init__(self, losses: FloatArray, k: float, counts: IntArray | None) -> None:
        # A resample holds k + 1 of so many rows in all but astronomically rare cases.
        size = min(
            math.ceil(k) + 1 if counts is None else int(k + 8 * math.sqrt(k) + 30), len(losses)
        )
        rows = np.flatnonzero(losses >= np.partition(losses, -size)[-size])
        self.rows = rows[np.argsort(-losses[rows], kind="stable")[:size]]
        held = np.ones((1, size)) if counts is None else counts[:, self.rows]
        reached = np.cumsum(held, axis=1)
        #: The share of each of ``rows`` in the tail; a resample's shares sum to one.
        self.weights = (np.minimum(reached, k) - np.minimum(reached - held, k)) / k
        self.losses = losses[self.rows]
        #: The largest loss outside the tail.
        self.threshold = self.losses[np.minimum((reached <= k).sum(axis=1), size - 1)]

    def mean(self, values: FloatArray) -> FloatArray:
        """Return the mean of another series over the tail's rows."""
        return (self.weights * values[self.rows]).sum(axis=1)

    def hill(self) -> FloatArray:
        """Return the mean log-excess over the threshold; zero where that is not a loss."""
        logs = (self.weights * np.log(np.maximum(self.losses, 1e-300))).sum(axis=1)
        return np.where(self.threshold > 0, logs - np.log(np.maximum(self.threshold, 1e-300)), 0)


@dataclass(frozen=True)
class Extrapolation:
    """From the level ``k / n`` of the sample's tail to ``distress``, ``ratio`` times rarer."""

    k: float
    #: For all series, or for each.
    k_hill: int | tuple[int, ...]
    ratio: float
    positive_part: bool

    def estimate(self, losses: FloatArray, counts: IntArray | None = None) -> FloatArray:
        """Return the condition's VaR, the targets' MES and every tail index, a row per resample.

        ``losses`` has the condition first.
        """
        pairs = zip(losses, np.broadcast_to(self.k_hill, len(losses)), strict=True)
        indices = np.column_stack([Top(series, k, counts).hill() for series, k in pairs])
        tail = Top(losses[0], self.k, counts)
        targets = np.maximum(losses[1:], 0) if self.positive_part else losses[1:]
        within = np.column_stack([tail.threshold, *(tail.mean(series) for series in targets)])
        return np.hstack([within * self.ratio**indices, indices])

    def shortfall(self, losses: FloatArray, index: float) -> float:
        """Return the condition's own ES, which is its MES given itself."""
        return float(Top(losses, self.k, None).mean(losses)[0] * self.ratio**index)

    def asymptotic_errors(self, losses: FloatArray, theta: FloatArray) -> FloatArray:
        """Return rows whose cross-products are the covariance of the VaR and the MES.

        With extrapolation, Theorem 2 of Hoga (2023): only the tail indices count. Without, the
        error of a mean over the tail, whose threshold is estimated.
        """
        n, (values, indices) = losses.shape[1], np.split(theta, 2)
        rows = np.zeros((n, len(losses)))
        if self.ratio > 1:
            for column, k in enumerate(np.broadcast_to(self.k_hill, len(losses))):
                rows[np.argpartition(losses[column], -k)[-k:], column] = 1 / k
            return rows * values * indices * math.log(self.ratio)
        count = math.ceil(self.k)
        order = np.argsort(-losses[0], kind="stable")
        at_threshold = losses[1:, order[count // 2 : count + count // 2 + 1]].mean(axis=1)
        rows[order[:count], 1:] = (losses[1:, order[:count]].T - at_threshold) / count
        rows[:, 0] = var_es_influence(losses[0], self.k / n)[:, 0]
        return rows - rows.mean(axis=0)
