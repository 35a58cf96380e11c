"""The risk model inside a pipeline or a search."""

from typing import Any

from sklearn.pipeline import Pipeline

from sk_covar._utils.typing import Table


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
