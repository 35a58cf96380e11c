"""A mixture of multivariate t distributions, as the proposal of a sampler.

scikit-learn's mixtures have normal tails, in which an independence sampler sticks, and they take no
weights.
"""

from typing import Self

import numpy as np

from sk_covar._utils.typing import FloatArray, IntArray

_DEGREES = 4.0
_ITERATIONS = 3
_STRIDE = 2.0  # a local step's length in a component's own measure; about a third are accepted


class TMixture:
    """Components with these weights, centres and scatter matrices; points are a row each."""

    def __init__(self, weights: FloatArray, centres: FloatArray, scatters: FloatArray) -> None:
        self._weights, self._centres, self._scatters = weights, centres, scatters
        self._edges = np.cumsum(weights[:-1])
        self._roots, self._size = np.linalg.cholesky(scatters), centres.shape[1]
        inverses = np.linalg.inv(self._roots)
        self._whiten = inverses.reshape(-1, self._size).T.copy()
        self._offsets = (inverses @ centres[:, :, None]).ravel()
        self._log_peaks = np.log(weights) - np.log(self._roots.diagonal(0, 1, 2)).sum(axis=1)

    @classmethod
    def at(cls, centres: FloatArray) -> Self:
        """Return equal components of unit scatter."""
        count, size = centres.shape
        return cls(np.full(count, 1 / count), centres, np.tile(np.eye(size), (count, 1, 1)))

    def parts(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the squared distances to the components, their shares, and the log-density."""
        white = (points @ self._whiten - self._offsets).reshape(len(points), -1, self._size)
        distances = np.einsum("nkd,nkd->nk", white, white)
        logs = self._log_peaks - (_DEGREES + self._size) / 2 * np.log(1 + distances / _DEGREES)
        top = logs.max(axis=1, keepdims=True)
        total = (joint := np.exp(logs - top)).sum(axis=1, keepdims=True)
        return distances, joint / total, (top + np.log(total))[:, 0]

    def log_pdf(self, points: FloatArray) -> FloatArray:
        """Return the log-density, up to a constant."""
        return self.parts(points)[2]

    def _noise(self, random: np.random.Generator, which: IntArray) -> FloatArray:
        normals = random.standard_normal((len(which), self._size))
        return np.einsum("nij,nj->ni", self._roots[which], normals)

    def draw(self, random: np.random.Generator, count: int) -> FloatArray:
        """Return independent draws."""
        which = np.searchsorted(self._edges, random.random(count))
        stretch = np.sqrt(_DEGREES / random.chisquare(_DEGREES, (count, 1)))
        return self._centres[which] + stretch * self._noise(random, which)

    def near(
        self, random: np.random.Generator, points: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Step from each point in the shape of a component that it may belong to.

        Also returns the log-odds of choosing that component on the way back against on the way out.
        """
        rows, shares = np.arange(len(points)), self.parts(points)[1]
        which = (shares[:, :-1].cumsum(axis=1) < random.random((len(points), 1))).sum(axis=1)
        trials = points + _STRIDE / self._size**0.5 * self._noise(random, which)
        return trials, np.log(self.parts(trials)[1][rows, which] / shares[rows, which] + 1e-300)

    def grown(self, centres: FloatArray) -> Self:
        """Return the mixture with more components, each narrower than the one that it lies in."""
        scatters = self._scatters[self.parts(centres)[1].argmax(axis=1)] / 2
        weights = np.append(self._weights, np.full(len(centres), 0.5 / len(self._weights)))
        parts = np.vstack([self._centres, centres]), np.vstack([self._scatters, scatters])
        return type(self)(weights / weights.sum(), *parts)

    def refitted(
        self, points: FloatArray, weights: FloatArray, random: np.random.Generator
    ) -> Self:
        """Return the mixture after a few steps of the EM algorithm on weighted points."""
        mixture, (n, size), weights = self, points.shape, weights / weights.mean()
        for _ in range(_ITERATIONS):
            distances, shares, _ = mixture.parts(points)
            shares = shares.T * weights
            counts, pulls = (
                shares.sum(axis=1),
                shares * (_DEGREES + size) / (_DEGREES + distances.T),
            )
            centres = pulls @ points / (pulls.sum(axis=1, keepdims=True) + 1e-300)
            gaps = (points - centre for centre in centres)
            sums = np.array([(gap.T * pull) @ gap for gap, pull in zip(gaps, pulls, strict=True)])
            # Each scatter leans on the mean one, as if on a few more points.
            usual = sums.sum(axis=0) / n + 1e-8 * np.eye(size)
            scatters = (sums + size * usual) / (counts + size)[:, None, None]
            idle = counts < 2
            centres[idle] = random.choice(points, idle.sum())
            counts += n / len(counts) * np.where(idle, 0.5, 0.1)
            mixture = type(self)(counts / counts.sum(), centres, scatters)
        return mixture
