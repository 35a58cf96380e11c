"""The four recursions of ``FZGAS``: how each is searched, run, differentiated and reported."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import ndtri

from sk_covar._kernels import fz
from sk_covar._kernels.fz_stability import two_factor_faults
from sk_covar._kernels.linear import carry_rows
from sk_covar._numerics.evolve import Budget, evolve
from sk_covar._utils.typing import BoolArray, FloatArray
from sk_covar._volatility.recursions import SMALLEST_COVARIATE

# A single stock's return is often exactly zero, and the hybrid model takes its logarithm.
_SMALLEST_SIZE = 0.01
_NO_COVARIATES = np.empty((0, 0))
# Where no hit comes, the forecasts come to rest no higher than so many times the sample's own.
_HIGHEST_REST = 1.5
_LEAST_FORGETTING = 0.0005
_GENERATIONS_WITH_COVARIATES = 110


def _lanes(theta: FloatArray) -> FloatArray:
    return np.repeat(theta[:, None], fz.WIDTH, axis=1)


def _in_blocks(kernel: Callable[..., None], theta: FloatArray, *args: Any) -> FloatArray:
    """Run a kernel on the columns of ``theta``, and return its two rows of results."""
    results = np.empty((2, theta.shape[1] // fz.WIDTH, fz.WIDTH))
    kernel(theta.reshape(len(theta), -1, fz.WIDTH), *args, results)
    return results.reshape(2, -1)


def _forgetting(u: FloatArray) -> FloatArray:
    """Map the unit interval to ``1 - beta``, with most of it where daily returns have theirs."""
    cube = u * u * u  # a power would take as long as the rest of a generation's bookkeeping
    return _LEAST_FORGETTING + (1 - _LEAST_FORGETTING) * (
        0.02 * u + 0.08 * cube + 0.9 * np.square(cube * cube)
    )


def _shares(unit: FloatArray) -> FloatArray:
    """Map rows of the unit cube to shares that sum to at most one."""
    return -np.diff(np.cumprod(1 - unit, axis=0), axis=0, prepend=1)


@dataclass(frozen=True)
class Spec(ABC):
    """A recursion at level ``alpha`` that starts from standardised ``var`` and ``es``.

    ``sizes`` holds any covariates, a row each, on the rows of the losses that it is given.
    """

    alpha: float
    var: float
    es: float
    sizes: FloatArray | None = None
    names: ClassVar[tuple[str, ...]]

    def on(self, sizes: FloatArray) -> Self:
        """Return the recursion with these covariates."""
        return replace(self, sizes=sizes) if len(sizes) else self

    @cached_property
    def _exog(self) -> FloatArray:
        """The covariates as they enter the recursion."""
        return _NO_COVARIATES if self.sizes is None else self._transform(self.sizes)

    @cached_property
    def _usual(self) -> FloatArray:
        """Their means, as a column."""
        return self._exog.sum(axis=1, keepdims=True) / max(self._exog.shape[1], 1)

    def _transform(self, sizes: FloatArray) -> FloatArray:
        return sizes

    def _memory(self, unit: FloatArray) -> FloatArray:
        """Return ``1 - beta``; a covariate says so much that the best memory is shorter."""
        return _forgetting(unit if self.sizes is None else np.sqrt(unit))

    @abstractmethod
    def search(self, loss: FloatArray, random: np.random.Generator) -> FloatArray:
        """Return the ``theta`` of lowest FZ0 loss."""

    @abstractmethod
    def path(self, theta: FloatArray, loss: FloatArray) -> FloatArray:
        """Return VaR and ES, shape (n_rows + 1, 2)."""

    @abstractmethod
    def gradient(self, theta: FloatArray, loss: FloatArray) -> FloatArray:
        """Differentiate the path at fixed hits, as the paper does; ``theta`` is the last axis."""

    @abstractmethod
    def is_stable(self, theta: FloatArray) -> BoolArray:
        """Mark the columns of ``theta`` at which the recursion forgets, and losses raise it."""

    def on_bound(self, theta: FloatArray) -> BoolArray:
        """Mark the parameters that the search left at an end of their range."""
        return np.zeros(len(theta), bool)

    @abstractmethod
    def report(self, theta: FloatArray, scale: float, scales: FloatArray) -> FloatArray:
        """Return the paper's parameters and the covariates' weights, in the user's units.

        Returns are ``scale`` times as large there, and the covariates ``scales`` times.
        """


class _OneFactor(Spec):
    """``ES = ratio VaR``, with the ratio last in ``theta``.

    The ratio does not enter the VaR's recursion, so it has a closed form, ``1 + excess / alpha``
    with ``excess = mean(hit (loss / v - 1))``. The loss is then ``mean(log v) + log(ratio)``.
    """

    budget: ClassVar[Budget]
    n_searched: ClassVar[int]
    #: The kernel's rows of parameters that this model holds at zero.
    unused: ClassVar[tuple[int, ...]] = ()

    @abstractmethod
    def _prepare(self, loss: FloatArray) -> tuple[FloatArray, ...]:
        """Return what the kernel needs of the losses."""

    @abstractmethod
    def _run(self, theta: FloatArray, data: tuple[FloatArray, ...], path: FloatArray) -> FloatArray:
        """Run the kernel."""

    @abstractmethod
    def _decode(self, unit: FloatArray, typical: float) -> FloatArray:
        """Map the unit cube to parameters; ``typical`` is the mean of the last data series."""

    @abstractmethod
    def _var(self, state: FloatArray) -> FloatArray:
        """Return the VaR of a state."""

    @abstractmethod
    def _log_var_gradient(self, theta: FloatArray, loss: FloatArray, var: FloatArray) -> FloatArray:
        """Differentiate ``log(VaR)``, a row per searched parameter."""

    def search(self, loss: FloatArray, random: np.random.Generator) -> FloatArray:
        data, path = self._prepare(loss), np.empty((1, len(loss) + 1))
        typical = float(data[-1].mean())

        def objective(unit: FloatArray) -> FloatArray:
            log_var, excess = self._run(self._decode(unit, typical), data, path)
            return log_var + np.log1p(excess / self.alpha)

        least = 0 if self.sizes is None else _GENERATIONS_WITH_COVARIATES
        budget = self.budget._replace(generations=max(self.budget.generations, least))
        start = random.random((self.n_searched + len(self._exog), budget.size))
        theta = self._decode(_lanes(evolve(objective, start, budget, random)), typical)
        ratio = 1 + self._run(theta, data, path)[1, 0] / self.alpha
        return np.append(np.delete(theta[:, 0], self.unused), max(ratio, fz.MIN_RATIO))

    def is_stable(self, theta: FloatArray) -> BoolArray:
        return (theta[1:] >= 0).all(axis=0) & (theta[1] < 1) & (theta[-1] > 1)

    def on_bound(self, theta: FloatArray) -> BoolArray:
        forgetting = 1 - theta[1]
        ends = not 1.01 * _LEAST_FORGETTING < forgetting < 0.999
        return np.array([False, ends, *(theta[2:-1] < 1e-3 * forgetting), False])

    def path(self, theta: FloatArray, loss: FloatArray) -> FloatArray:
        state = np.empty((1, len(loss) + 1))
        self._run(_lanes(np.insert(theta[:-1], list(self.unused), 0.0)), self._prepare(loss), state)
        return np.outer(self._var(state[0]), [1, theta[-1]])

    def gradient(self, theta: FloatArray, loss: FloatArray) -> FloatArray:
        path = self.path(theta, loss)
        gradient = np.zeros((len(path), 2, len(theta)))
        by_log = self._log_var_gradient(theta, loss, path[:, 0]).T
        gradient[:, :, :-1] = path[:, :, None] * by_log[:, None]
        gradient[:, 1, -1] = path[:, 0]
        return gradient


class OneFactorGAS(_OneFactor):
    """Equation (20), as ``k' = omega + beta k + jump hit loss / v`` for ``k = log(v)``."""

    names: ClassVar[tuple[str, ...]] = ("beta", "gamma", "a", "b")
    budget = Budget(256, 48, 20)
    n_searched = 3
    unused: ClassVar[tuple[int, ...]] = (3,)

    def _transform(self, sizes: FloatArray) -> FloatArray:
        return np.log(np.maximum(sizes, SMALLEST_COVARIATE))

    def _prepare(self, loss: FloatArray) -> tuple[FloatArray, ...]:
        return np.log(np.maximum(loss, 1e-300)), np.log(np.maximum(np.abs(loss), _SMALLEST_SIZE))

    def _run(self, theta: FloatArray, data: tuple[FloatArray, ...], path: FloatArray) -> FloatArray:
        return _in_blocks(
            fz.log_factor, theta, self._exog, data[0], data[1], math.log(self.var), path
        )

    def _decode(self, unit: FloatArray, typical: float) -> FloatArray:
        forgetting, jump = self._memory(unit[1]), 0.3 * unit[2] + 0.7 * unit[2] ** 6
        # With larger weights the VaR would grow faster than in proportion to the returns.
        delta = forgetting * unit[3] if self.n_searched > 3 else np.zeros_like(jump)
        # The first coordinate shifts log(v) by about itself, whatever the others are.
        drift = 2 * (unit[0] - 0.5) * (forgetting + 3 * self.alpha * jump)
        rest = np.minimum(drift - 1.4 * self.alpha * jump, forgetting * math.log(_HIGHEST_REST))
        omega = forgetting * math.log(self.var) + rest - delta * typical
        rows = np.array([omega, 1 - forgetting, jump, delta])
        if self.sizes is None:
            return rows
        weights = (forgetting - delta) * _shares(unit[self.n_searched :])
        rows[0] -= (weights * self._usual).sum(axis=0)
        return np.vstack([rows, weights])

    def _var(self, state: FloatArray) -> FloatArray:
        return np.exp(state)

    def _log_var_gradient(self, theta: FloatArray, loss: FloatArray, var: FloatArray) -> FloatArray:
        news = np.where(loss > var[:-1], loss / var[:-1], 0)
        log_loss, log_size = self._prepare(loss)
        terms = [np.ones(len(loss)), np.log(var[:-1]), news, log_size, *self._exog]
        inputs = np.delete(terms, self.unused, axis=0)
        calm = theta[:-1] @ inputs - theta[2] * news
        room = np.maximum(log_loss - calm, math.log(fz.MAX_JUMP))
        limited = theta[2] * news > room
        inputs[2] *= ~limited
        free = (var[1:] > fz.LOWEST * 1.000001) & (var[1:] < fz.HIGHEST / 1.000001)
        free &= ~(limited & (room > math.log(fz.MAX_JUMP)))  # the VaR is then the loss itself
        carry = (theta[1] - theta[2] * inputs[2]) * free
        return carry_rows(inputs * free, carry, np.zeros(len(inputs)))

    def report(self, theta: FloatArray, scale: float, scales: FloatArray) -> FloatArray:
        (omega, beta, jump, *delta), weights, (ratio,) = np.split(theta, [self.n_searched, -1])
        omega -= weights @ np.log(scales)
        gamma = jump * self.alpha * ratio
        log_a = (omega + gamma - sum(delta) * math.log(scale)) / (1 - beta) + math.log(scale)
        a = math.exp(min(log_a, 300))
        return np.array([beta, gamma, *delta, a, a * ratio, *weights])


class Hybrid(OneFactorGAS):
    """Equation (27): the one-factor model plus ``delta log|loss|``."""

    names = ("beta", "gamma", "delta", "a", "b")
    budget = Budget(256, 130, 24)
    n_searched = 4
    unused = ()


class GarchFZ(_OneFactor):
    """Equations (25) and (26), as ``h' = omega + beta h + gamma loss**2`` for ``h = v**2``."""

    names = ("beta", "gamma", "a", "b")
    budget = Budget(128, 80, 16)
    n_searched = 3

    def _prepare(self, loss: FloatArray) -> tuple[FloatArray, ...]:
        return (loss,)

    def _transform(self, sizes: FloatArray) -> FloatArray:
        return sizes**2

    def _run(self, theta: FloatArray, data: tuple[FloatArray, ...], path: FloatArray) -> FloatArray:
        return _in_blocks(fz.square_factor, theta, self._exog, data[0], self.var**2, path)

    def _decode(self, unit: FloatArray, typical: float) -> FloatArray:
        forgetting = np.minimum(_forgetting(unit[1] ** 0.5), 1)
        omega = np.maximum(3 * unit[0] ** 3 * forgetting * self.var**2, fz.LOWEST**2)
        # Under lasting returns of one size, the VaR settles at this multiple of them.
        multiple = np.minimum(2 * unit[2] * self.var, max(-1.5 * ndtri(self.alpha), self.var))
        news, shares = forgetting * multiple**2, _shares(unit[3:])
        return np.array([omega, 1 - forgetting, news * (1 - shares.sum(axis=0)), *news * shares])

    def is_stable(self, theta: FloatArray) -> BoolArray:
        return super().is_stable(theta) & (theta[0] > 0)

    def on_bound(self, theta: FloatArray) -> BoolArray:
        return np.append(theta[0] < 2 * fz.LOWEST**2, super().on_bound(theta)[1:])

    def _var(self, state: FloatArray) -> FloatArray:
        return np.sqrt(state)

    def _log_var_gradient(self, theta: FloatArray, loss: FloatArray, var: FloatArray) -> FloatArray:
        inputs = np.array([np.ones(len(loss)), var[:-1] ** 2, loss**2, *self._exog])
        return carry_rows(inputs, np.full(len(loss), theta[1]), np.zeros(len(inputs))) / (
            2 * var**2
        )

    def report(self, theta: FloatArray, scale: float, scales: FloatArray) -> FloatArray:
        (omega, beta, gamma), weights, (ratio,) = np.split(theta, [3, -1])
        a = scale * math.sqrt(omega)
        return np.array([beta, gamma / a**2, a, a * ratio, *weights / (omega * scales**2)])


class TwoFactorGAS(Spec):
    """Equations (9) and (16), with ``B`` diagonal as in the paper's Table 7."""

    names = tuple(f"{side}.{name}" for side in ("VaR", "ES") for name in ("w", "b", "a_v", "a_e"))
    budget = Budget(256, 520, 40)

    def _run(self, theta: FloatArray, loss: FloatArray, path: FloatArray) -> FloatArray:
        return _in_blocks(
            fz.two_factor, theta, self._exog, loss, self.alpha, (self.var, self.es), path
        )

    def _decode(self, unit: FloatArray) -> FloatArray:
        """Search the VaR's equation, and how the ES's differs from a multiple of it."""
        ratio, centred = self.es / self.var, 2 * unit - 1
        forgetting = self._memory(unit[1])
        slope = self.alpha * (0.6 * centred[3] + 0.2) * np.abs(0.6 * centred[3] + 0.2)
        jump = 0.4 * unit[2] + 0.6 * unit[2] ** 6  # the relative rise of the VaR on a typical hit
        pull = forgetting + 3 * self.alpha * jump
        es_forgetting = np.minimum(forgetting * 4 ** centred[5], 1)
        es_jump = jump + centred[6] * (0.05 + 0.5 * jump)
        es_slope = slope + 0.3 * self.alpha * centred[7]
        drift = 0.8 * centred[0] * pull
        rows = np.array(
            [
                self.var * (forgetting + drift),
                1 - forgetting,
                jump - slope * ratio / self.alpha,
                slope,
                self.es * (es_forgetting + drift + 0.3 * centred[4] * pull),
                1 - es_forgetting,
                ratio * (es_jump - es_slope * ratio / self.alpha),
                ratio * es_slope,
            ]
        )
        if self.sizes is None:
            return rows
        # The covariates take over shares of the intercepts.
        theta = np.vstack([rows, np.maximum(rows[0], 0) * _shares(unit[8:]) / self._usual])
        theta[[0, 4]] -= self._pushes(theta)
        return theta

    def _pushes(self, theta: FloatArray) -> FloatArray:
        """Return what usual covariates add to the two intercepts."""
        return np.outer([1, self.es / self.var], (theta[8:] * self._usual).sum(axis=0))

    def is_stable(self, theta: FloatArray) -> BoolArray:
        return (self._faults(theta)[0] == 0) & (theta[8:] >= 0).all(axis=0)

    def _faults(self, theta: FloatArray) -> FloatArray:
        limits, plain = (_HIGHEST_REST, _LEAST_FORGETTING), theta[:8].copy()
        if self.sizes is not None:
            plain[[0, 4]] += self._pushes(theta)
        return two_factor_faults(plain, self.alpha, self.var, self.es, *limits)

    def search(self, loss: FloatArray, random: np.random.Generator) -> FloatArray:
        path = np.empty((2, len(loss) + 1))
        best: FloatArray = np.zeros(8 + len(self._exog))
        best[[0, 4]], lowest = (self.var, self.es), np.inf

        def objective(unit: FloatArray) -> FloatArray:
            # Sound candidates are rare at first, so the others race on with a handicap.
            nonlocal best, lowest
            theta = self._decode(unit)
            losses, pulled = self._run(theta, loss, path)
            fault = self._faults(theta).sum(axis=0) + np.log1p(pulled)
            sound = np.where(fault > 0, np.inf, losses)
            if sound.min() < lowest:
                best, lowest = theta[:, sound.argmin()], sound.min()
            return losses + fault + 0.002 * (fault > 0)

        start = random.random((len(best), self.budget.size))
        start[4:8] = 0.5 + (start[4:8] - 0.5) * random.random(self.budget.size)  # near one factor
        evolve(objective, start, self.budget, random)
        return best.copy()

    def path(self, theta: FloatArray, loss: FloatArray) -> FloatArray:
        path = np.empty((2, len(loss) + 1))
        self._run(_lanes(theta), loss, path)
        return path.T

    def gradient(self, theta: FloatArray, loss: FloatArray) -> FloatArray:
        path = self.path(theta, loss).T
        return fz.two_factor_gradient(theta.copy(), self._exog, loss, self.alpha, path)

    def report(self, theta: FloatArray, scale: float, scales: FloatArray) -> FloatArray:
        return theta * np.append(np.tile([scale, 1, 1, 1], 2), scale / scales)


SPECS: dict[str, type[Spec]] = {
    "one-factor": OneFactorGAS,
    "two-factor": TwoFactorGAS,
    "garch": GarchFZ,
    "hybrid": Hybrid,
}
