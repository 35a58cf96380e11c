"""Guards against the uses of scikit-learn's tools that cannot be right for a time series.

These tools tell an estimator nothing, so each is recognised by its frame on the stack. They all
clone the estimator, and ask for the folds, in the user's process before any work is sent out.
"""

import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from types import FrameType
from typing import Any

from sklearn.base import clone
from sklearn.model_selection import ParameterGrid, ParameterSampler

from sk_covar._core.table import as_table, labels_of
from sk_covar._core.task import Task
from sk_covar._core.wrappers import final_model
from sk_covar._utils.warn import collecting, warn
from sk_covar.base._interfaces import View
from sk_covar.exceptions import DataWarning, InferenceWarning

_MAX_CANDIDATES = 100


def _caller() -> tuple[str, Mapping[str, Any]]:
    """Return the name and the variables of scikit-learn's tool; the name is empty if none calls."""
    frame: FrameType | None = sys._getframe(3)
    while frame is not None and frame.f_globals.get("__name__") == "sklearn.base":  # clone
        frame = frame.f_back
    if frame is None or not frame.f_globals.get("__name__", "").startswith("sklearn."):
        return "", {}
    return frame.f_code.co_qualname.partition(".<")[0], frame.f_locals


def enclosing_pipeline() -> tuple[Any, Any] | None:
    """Return the outermost pipeline whose ``score`` called a model's, and its ``X``."""
    frame, found = sys._getframe(2), None
    while frame.f_code.co_qualname == "Pipeline.score" and frame.f_back:
        found, frame = (frame.f_locals["self"], frame.f_locals["X"]), frame.f_back
    return found


def check_caller(cloning: bool) -> None:
    """Refuse or warn of the tool that is cloning a model, or else asking for folds."""
    name, variables = _caller()
    if name == "cross_val_predict":
        raise ValueError(
            "cross_val_predict needs a forecast for every row, so some of its folds must train on "
            "the future. Use sk_covar.model_selection.backtest(model, X, cv=...).forecasts."
        )
    if name == "learning_curve" and cloning:
        warn(
            "learning_curve keeps the oldest rows of each training window, so its test rows do "
            "not follow them and small sizes look worse than they are. Backtest with a "
            "WalkForward of each train_size instead.",
            DataWarning,
        )
    if name == "BaseSearchCV.fit" and cloning:
        _check_search(variables["self"], variables["X"])


def _check_search(search: Any, X: Any) -> None:
    if getattr(search, "resource", None) == "n_samples":
        raise ValueError(
            f"{type(search).__name__} draws its rows at random, which destroys a time series. Use "
            "GridSearchCV or RandomizedSearchCV; a fit takes milliseconds."
        )
    with collecting():
        tasks = list(dict.fromkeys(_tasks(search, X)))
    for task in tasks[1:]:
        if cause := tasks[0].differs_from(task):
            cure = "Keep the columns and levels fixed, and run a search for each."
        elif search.scoring is None and task.scored != tasks[0].scored:
            cause = "score() is the {} loss of one and the {} loss of another".format(
                *(" + ".join(t.scored) for t in (tasks[0], task))
            )
            cure = "Pass a loss that all have: scoring=sk_covar.metrics.scorer('tick')."
        else:
            continue
        warn(f"The search's candidates are not comparable: {cause}. {cure}", InferenceWarning)
        return


def _tasks(search: Any, X: Any) -> Iterator[Task]:
    """Give what each candidate would forecast, where that can be told without a fit."""
    with suppress(TypeError, ValueError):  # the search says itself what is wrong with its input
        labels = labels_of(as_table(X))
        if hasattr(search, "param_grid"):
            candidates = ParameterGrid(search.param_grid)
        else:
            candidates = ParameterSampler(search.param_distributions, 20, random_state=0)
        for params in islice(candidates, _MAX_CANDIDATES):
            with suppress(AttributeError, TypeError, ValueError):
                model = clone(search.estimator).set_params(**clone(params, safe=False))
                yield View(final_model(model)).plan(labels)[1]
