"""The check that a user's own model keeps the contract."""

from collections.abc import Iterator
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, ndtri
from sklearn.base import clone

from sk_covar._core.foreign import WHAT_A_MODEL_IS, foreign_outcome, is_foreign
from sk_covar._core.outcome import Outcome
from sk_covar._core.table import as_table
from sk_covar._core.wrappers import final_model, unwrap
from sk_covar._utils.typing import Table
from sk_covar._utils.warn import collecting
from sk_covar._utils.words import counted
from sk_covar.base import outcome_of
from sk_covar.model_selection._look_ahead import look_ahead

_FEWEST_ROWS, _CUTS = 30, 5
# A rate of exceedances is far off if its normal quantile is so far from the level's, beyond this
# chance. A model may be poor without being wrong.
_QUANTILE_GAP, _CHANCE = 1.0, 1e-4


def _outcome(fitted: Any, X: pd.DataFrame) -> Outcome:
    model, rows = unwrap(fitted, X)
    return foreign_outcome(model, rows) if is_foreign(model) else outcome_of(model, rows)


def _of_the_numbers(outcome: Outcome) -> Iterator[str]:
    hits, level = outcome.var_hits[:, 0], outcome.task.var_levels[0]
    chance = min(bdtr(hits.sum(), len(hits), level), bdtrc(hits.sum() - 1, len(hits), level))
    if chance < _CHANCE and abs(ndtri(hits.mean()) - ndtri(level)) > _QUANTILE_GAP:
        yield (
            f"the VaR is exceeded on {hits.mean():.1%} of the test days, but {level:.1%} is "
            "expected. It must be a loss, in the unit of X, at that tail probability."
        )
    if "ES" in outcome.task.measures and (low := outcome.get("ES") < outcome.get("VaR")).any():
        yield f"the ES is below the VaR on {low.sum()} days. It is the mean loss beyond the VaR."


def _of_the_level(
    model: Any, train: pd.DataFrame, test: pd.DataFrame, usual: Outcome
) -> Iterator[str]:
    """Fit again at another level, as a search or an average would set it."""
    name, other = "distress" if usual.task.conditions else "alpha", clone(model, safe=False)
    setattr(final_model(other), name, np.divide(getattr(final_model(other), name), 2).tolist())
    other.fit(train)
    if _outcome(other, test).get("VaR").mean() <= usual.get("VaR").mean():
        yield f"the VaR does not rise when {name} is halved. Read self.{name} in fit or predict."


def _faults(model: Any, train: pd.DataFrame, test: pd.DataFrame) -> Iterator[str]:
    try:
        fitted = clone(model)
    except (TypeError, RuntimeError):
        yield (
            "it cannot be cloned for a search. Inherit from BaseEstimator, and let __init__ store "
            "each parameter as it is."
        )
        fitted = deepcopy(model)
    given = train.copy(), test.copy()
    if fitted.fit(given[0]) is not fitted:
        yield "fit must return self."
    usual = _outcome(fitted, given[1])
    if not (given[0].equals(train) and given[1].equals(test)):
        yield "fit or predict changes X. Work on a copy."
    if is_foreign(final_model(model)) and len(usual.index) < len(test):
        yield (
            f"there is no forecast for the first {len(test) - len(usual.index)} days after "
            "training. Keep the training returns in fit, and start from them in predict."
        )
    if not np.allclose(_outcome(fitted, test.copy()).forecasts, usual.forecasts, 1e-6, 0):
        yield "a second predict gives different forecasts. Fix its seed, and store nothing."
        return
    cuts = np.linspace(0, len(test) - 1, _CUTS).astype(int).tolist()
    if leak := look_ahead(partial(_outcome, fitted), test.copy(), train, cuts):
        yield leak
    yield from _of_the_numbers(usual if usual.overlapping else usual.ahead())
    yield from _of_the_level(model, train.copy(), test.copy(), usual)


def check_model(model: Any, X: Table = None) -> None:
    """Check that a model of your own can be trusted in backtests, searches and averages.

    A model needs the parameters ``target`` and ``alpha``; a systemic one also has ``condition`` and
    ``distress``. ``fit(X)`` estimates it. ``predict(X)`` is given the days that follow the training
    sample, and returns a frame with one row for each day. That frame has the column ``VaR``, and
    optionally ``ES``, ``CoVaR`` or ``MES``, all as positive losses. The forecast for a day may use
    only earlier days.

    The model is fitted to the first two thirds of ``X`` and run on the rest. The checks are that:

    - it can be cloned, and does not change ``X``;
    - it forecasts every day, and gives the same forecasts when asked again;
    - it does not look ahead;
    - its VaR is exceeded at roughly the stated rate, and rises when ``alpha`` is lowered;
    - its ES is not below its VaR.

    Parameters
    ----------
    model : estimator
        An unfitted estimator, or a pipeline that ends in one.
    X : DataFrame, optional
        The data to check it on; by default :func:`~sk_covar.datasets.load_indices`.

    Raises
    ------
    AssertionError
        The message lists every problem that was found, and how to fix it.

    Examples
    --------
    >>> from sklearn.base import BaseEstimator
    >>> class Peeking(BaseEstimator):
    ...     def __init__(self, target="SP500", alpha=0.05):
    ...         self.target, self.alpha = target, alpha
    ...     def fit(self, X, y=None):
    ...         return self
    ...     def predict(self, X):
    ...         return pd.DataFrame({"VaR": -X[self.target].quantile(self.alpha)}, X.index)
    >>> check_model(Peeking())
    Traceback (most recent call last):
    AssertionError: Peeking has 1 fault:
    - the model has look-ahead: ...
    """
    from sk_covar.datasets import load_indices

    if final_model(model) is None:
        raise AssertionError(f"{model!r} is not a risk model. {WHAT_A_MODEL_IS}")
    table = pd.DataFrame(as_table(load_indices() if X is None else X))
    if len(table) < _FEWEST_ROWS:
        raise ValueError(f"X has {len(table)} rows, and the check needs {_FEWEST_ROWS}.")
    cut = 2 * len(table) // 3
    with collecting():
        faults = list(_faults(model, table.iloc[:cut], table.iloc[cut:]))
    if faults:
        lines = "".join(f"\n- {fault}" for fault in faults)
        raise AssertionError(
            f"{type(final_model(model)).__name__} has {counted(len(faults), 'fault')}:{lines}"
        )
