"""Scorers for scikit-learn's model selection."""

from dataclasses import dataclass
from typing import Any

from sklearn.pipeline import Pipeline

from sk_covar._typing import Table
from sk_covar._validation import check_choice
from sk_covar.metrics._outcome import LOSSES


def final_model(model: Any, fitted: bool = False) -> Any:
    """Return the risk model that ends pipelines and searches, or None if they end in another."""
    if isinstance(model, Pipeline):
        return final_model(model[-1], fitted)
    if hasattr(model, "_outcome"):
        return None if isinstance(model, type) else model
    inner = getattr(model, "best_estimator_" if fitted else "estimator", None)
    return None if inner is None else final_model(inner, fitted)


def unwrap(model: Any, X: Table) -> tuple[Any, Table]:
    """Return the fitted risk model inside pipelines and searches, and the rows it is given."""
    if isinstance(model, Pipeline):
        return unwrap(model[-1], model[:-1].transform(X) if len(model) > 1 else X)
    if hasattr(model, "best_estimator_"):
        return unwrap(model.best_estimator_, X)
    if not hasattr(model, "_outcome"):
        raise TypeError(
            f"Expected an sk-covar estimator, or a fitted pipeline or search that ends in one; got "
            f"{type(model).__name__}."
        )
    return model, X


@dataclass(frozen=True)
class _Scorer:
    loss: str
    homogeneity: int

    def __call__(self, estimator: Any, X: Table, y: Any = None) -> float:
        model, X = unwrap(estimator, X)
        if self.loss == "log":
            if not hasattr(model, "score_samples"):
                raise ValueError(f"{type(model).__name__} has no density, so it has no log score.")
            return float(model.score_samples(X).mean())
        return -float(model._outcome(X).loss(self.loss, self.homogeneity).mean())


def scorer(loss: str, *, homogeneity: int = 1) -> _Scorer:
    """Return a scorer that gives minus the mean loss of a model's forecasts.

    It needs no ``y``, takes the columns and levels from the model, and sees through a
    ``Pipeline`` or a fitted search.

    Parameters
    ----------
    loss : {"tick", "fz0", "covar", "mes", "log"}
        The loss. For a systemic model ``"tick"`` scores the condition's VaR. ``"log"`` is the
        mean log-density of a GARCH or Markov-switching model.
    homogeneity : {1, 0}, default=1
        As in :func:`tick_loss`. The FZ0 loss has only one form.

    Returns
    -------
    callable
        ``(estimator, X) -> float``, for the ``scoring`` argument of scikit-learn.

    Examples
    --------
    >>> from sk_covar import CAViaR
    >>> from sk_covar.datasets import load_indices
    >>> X = load_indices()
    >>> round(scorer("tick")(CAViaR().fit(X[:4000]), X[4000:]), 2)
    -0.1
    """
    check_choice(loss, "loss", [*LOSSES, "log"])
    check_choice(homogeneity, "homogeneity", (1, 0))
    return _Scorer(loss, homogeneity)
