"""One CAViaR equation: its regressors by name, their units, and its recursion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from sk_covar._profile import MAX_PERSISTENCE, LinearRecursion
from sk_covar._typing import FloatArray
from sk_covar.base._sample import Sample

INITS = ("omega", "quantile")
UNSOLVED = "the search over the persistence did not finish. Check the data for extreme values."

#: Functions of yesterday's loss. A term is named ``<function>_<role>``.
_FUNCTIONS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "abs": np.abs,
    "loss": lambda loss: np.maximum(loss, 0),
    "gain": lambda loss: np.maximum(-loss, 0),
    "lag": lambda loss: loss,
    "square": np.square,
}


def check_persistence_range(bounds: Any) -> tuple[float, float]:
    """Return the closed range to search, which stops short of a unit root."""
    if not (
        isinstance(bounds, tuple | list)
        and len(bounds) == 2
        and all(isinstance(bound, Real) for bound in bounds)
        and -1 <= bounds[0] <= bounds[1] <= 1
    ):
        raise ValueError(
            f"persistence_range must be (low, high) with -1 <= low <= high <= 1, got {bounds!r}."
        )
    low, high = (min(max(float(b), -MAX_PERSISTENCE), MAX_PERSISTENCE) for b in bounds)
    return low, high


@dataclass(frozen=True)
class Equation:
    """``v[t] = omega + terms[t - 1] @ a + exog[t - 1] @ g + persistence v[t - 1]``.

    The path is a loss of the series in ``role``, raised to ``power``. It begins at ``start``, or
    at ``omega`` if that is None.
    """

    role: str
    terms: Sequence[str]
    start: float | None
    bounds: tuple[float, float]
    power: int = 1

    def is_free(self, persistence: float) -> bool:
        """Tell an estimated persistence from one that an end of its range holds fixed."""
        return bool(self.bounds[0] < persistence < self.bounds[1])

    def recursion(self, sample: Sample, var: FloatArray | None = None) -> LinearRecursion:
        """Build the regressors; ``var`` is the path behind the term ``lag_VaR``."""
        exog = sample.returns("exog")
        x = np.ones((1 + len(self.terms) + len(exog), len(sample)))
        for row, term in zip(x[1:], self.terms, strict=False):
            function, role = term.split("_")
            if role == "VaR":
                assert var is not None
                row[:] = var[:-1]
            else:
                row[:] = _FUNCTIONS[function](sample.loss(role))
        x[1 + len(self.terms) :] = exog
        return LinearRecursion(x, self.start)

    def names(self, sample: Sample) -> list[str]:
        """Return the names of the parameters."""
        exog = [f"exog[{name}]" for name in sample.columns.names("exog")]
        return ["omega", *self.terms, *exog, "persistence"]

    def units(self, sample: Sample) -> FloatArray:
        """Return what takes each parameter to the user's units."""
        roles = [term.split("_")[1].replace("VaR", "condition") for term in self.terms]
        terms = [sample.scale(role)[0] ** self.power for role in roles]
        own = sample.scale(self.role)[0] ** self.power
        return own / np.array([1.0, *terms, *sample.scale("exog"), own])
