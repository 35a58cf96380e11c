"""Paths on which the system falls far, simulated once and followed by every firm.

A fall of 40% in six months may come once in 100,000 paths. So days on which the system lost are
resampled more often than their due, and each path is weighted back by its likelihood ratio. The
odds are learnt from trial crises, by the cross-entropy method of Rubinstein (1997).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sk_covar._core.sample import Sample
from sk_covar._core.timeline import Timeline
from sk_covar._utils.random import generator, resampled_rows
from sk_covar._utils.typing import FloatArray, IntArray
from sk_covar._utils.warn import warn
from sk_covar._utils.words import counted
from sk_covar.base import View
from sk_covar.exceptions import ThinTailWarning
from sk_covar.systemic._two_step import FilteredModel

#: The first odds are tilted just so far that this share of trial paths are crises.
_CRISIS_SHARE, _TRIAL_PATHS, _TRIALS = 0.2, 300, 6
#: Blocks of paths are drawn until their crises are worth so many of equal weight.
_BLOCK, _MOST_BLOCKS, _TARGET_CRISES = 4_000, 15, 2_000
#: Fewer than this draw a warning.
_MIN_CRISES = 50
#: A firm's gain on one path counts up to this share of its value, as the mean of an exponential of
#: GARCH returns is infinite.
_MOST_GAIN = 1.0


class Crises(NamedTuple):
    """The training rows that each crisis resamples, a column each, and the crises' weights."""

    rows: IntArray
    weights: FloatArray


def _effective(weights: FloatArray) -> float:
    return float(weights.sum() ** 2 / np.square(weights).sum()) if weights.size else 0.0


def _learnt(crises: Crises, losses: FloatArray) -> FloatArray:
    """Return odds by how often crises use each row, pooled over rows of like loss."""
    uses = np.bincount(crises.rows.ravel(), np.tile(crises.weights, len(crises.rows)), len(losses))
    ranks = 1 + np.argsort(np.argsort(-losses))
    groups = np.unique(
        np.minimum(2 * np.log2(ranks), 30).astype(int) + 31 * (8 * ranks // (len(ranks) + 1)),
        return_inverse=True,
    )[1]
    odds = (np.bincount(groups, uses) / np.bincount(groups))[groups]
    return odds + 0.05 * odds.mean()


def _thinned(crises: Crises) -> Crises:
    """Keep a systematic sample, so that a firm follows no more paths than it needs."""
    marks = (np.arange(_TARGET_CRISES) + 0.5) / _TARGET_CRISES * crises.weights.sum()
    kept, counts = np.unique(np.cumsum(crises.weights).searchsorted(marks), return_counts=True)
    return Crises(crises.rows.take(kept, axis=1), counts / _TARGET_CRISES)


@dataclass(frozen=True)
class Stressed(View):
    """A model of a system and a firm as a panel sees it. ``unit`` takes returns to plain logs."""

    model: FilteredModel
    unit: float

    def _falls(self, series: int, shocks: FloatArray) -> FloatArray:
        """Return each path's loss in logarithms."""
        sample, model = self.timeline.sample, self.model
        scale = sample.scale(("condition", "target")[series])[0] * self.unit
        return -scale * model._filters[series].respond(sample, shocks).sum(axis=0)

    def crises(self, horizon: int, decline: float) -> Crises:
        """Simulate the system until it has lost more than ``decline`` on enough paths."""
        losses, random = self.model._residual_losses()[0], generator(self.model.random_state)
        limit = -math.log1p(-decline)

        def draw(odds: FloatArray, n_paths: int) -> Crises:
            counts = np.ceil(20 * odds / odds.mean()).astype(np.int64)
            table = np.repeat(np.arange(len(counts)), counts)
            rows = table.take(random.integers(len(table), size=(horizon, n_paths), dtype=np.uint32))
            rows = rows.compress(self._falls(0, -losses.take(rows)) > limit, axis=1)
            return Crises(rows, np.exp(np.log(counts.mean() / counts).take(rows).sum(axis=0)))

        low, high, sizes = 0.0, 6 / math.sqrt(horizon), np.clip(losses, -5, 5)
        for _ in range(_TRIALS):
            tilt = (low + high) / 2
            enough = (
                len(draw(np.exp(tilt * sizes), _TRIAL_PATHS).weights)
                >= _CRISIS_SHARE * _TRIAL_PATHS
            )
            low, high = (low, tilt) if enough else (tilt, high)
        odds, blocks, effective = np.exp(high * sizes), list[Crises](), 0.0
        for _ in range(2):
            trial = draw(odds, _BLOCK // 2)
            odds = _learnt(trial, losses) if _effective(trial.weights) > 5 else odds
        while effective < _TARGET_CRISES and len(blocks) < _MOST_BLOCKS:
            blocks.append(draw(odds, _BLOCK))
            effective = _effective(np.concatenate([block.weights for block in blocks]))
        if not effective > 0:
            raise ValueError(
                f"The system does not fall by {decline:.0%} in {counted(horizon, 'period')} on any "
                "path. Choose a milder or a longer crisis, and check the unit of the returns."
            )
        if effective < _MIN_CRISES:
            warn(
                f"The LRMES rests on about {effective:.0f} paths, because the model makes such a "
                "crisis very rare. Choose a milder crisis, or a longer window.",
                ThinTailWarning,
            )
        return _thinned(Crises(*map(np.hstack, zip(*blocks, strict=True))))

    def long_run_mes(self, crises: Crises) -> float:
        """Return the share of its value that the firm loses on average in these crises."""
        shocks = self.model._residuals_at(self.timeline.sample, crises.rows)[1]
        falls = np.maximum(self._falls(1, shocks), -math.log1p(_MOST_GAIN))
        return float(-(crises.weights * np.expm1(-falls)).sum())

    def _resampled_returns(self, n_draws: int) -> FloatArray:
        """Return histories as long as the training sample, shape (n_draws, 2, n_rows)."""
        model, sample = self.model, self.timeline.sample
        rows = resampled_rows(self.timeline.n_train, n_draws, generator(model.random_state))
        # The system keeps its own residuals to the last bit, so that all firms share its fit.
        shocks = -model._residual_losses()[0].take(rows), model._residuals_at(sample, rows)[1]
        pairs = zip(model._filters, shocks, strict=True)
        return np.array([member.respond(sample, z) for member, z in pairs]).transpose(2, 0, 1)

    def _refit(self, values: FloatArray) -> "Stressed":
        """Return the model as fitted to these returns, and then moved through the real ones."""
        real, sizes = self.timeline.sample, np.sqrt(np.square(values).mean(axis=1))
        if not (np.isfinite(sizes) & (sizes > 0)).all():
            raise ValueError("The simulated returns explode, or never move.")
        both = np.hstack([values, real.values]) / sizes[:, None]
        sample = Sample(both, real.scales * sizes, real.columns)
        whole, twin = (
            Timeline(sample, None, values.shape[1], None),
            object.__new__(type(self.model)),
        )
        twin.__dict__ = dict(vars(self.model))  # a fit replaces the state, and changes none
        twin._fit_timeline(replace(whole, sample=whole.training), self.task)
        twin._timeline = whole
        return Stressed(twin, self.unit)

    def refits(self, n_draws: int) -> Iterator[Callable[[], "Stressed"]]:
        """Give calls that each fit the model again, to a history that it simulates.

        Each has the error of an estimate, but today's state (Pascual, Romo and Ruiz 2006).
        """
        return (partial(self._refit, values) for values in self._resampled_returns(n_draws))
