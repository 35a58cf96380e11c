"""Finding a model's columns in the user's table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd


def is_list(choice: Any) -> bool:
    """Tell several choices from one."""
    return isinstance(choice, list | tuple | range | np.ndarray | pd.Index)


def _position(labels: Sequence[Any], column: Any, role: str) -> int:
    if isinstance(column, bool) or column is None:
        raise TypeError(f"{role} must be a column name or position, not {column!r}.")
    width = len(labels)
    if isinstance(column, Integral) and -width <= int(column) < width:
        return int(column) % width
    count = labels.count(column)
    if count == 1:
        return labels.index(column)
    if count > 1:
        raise ValueError(f"X has {count} columns named {column!r}; give each its own name.")
    if isinstance(column, Integral):
        raise ValueError(
            f"{role}={column} is out of range: X has {width} feature(s). Positions start at 0."
        )
    if isinstance(labels, range):
        raise ValueError(
            f"{role}={column!r} is a name, but X has no column names. Pass a DataFrame, or choose "
            "the column by position."
        )
    shown = ", ".join(map(str, labels[:25])) + (", ..." if width > 25 else "")
    raise ValueError(f"{role}={column!r} is not a column of X. Its columns are: {shown}.")


@dataclass(frozen=True)
class Columns:
    """The positions in ``X`` that fill each role (``target``, ``condition``, ``exog``, ...)."""

    labels: Sequence[Any]
    roles: Mapping[str, tuple[int, ...]]

    @classmethod
    def find(
        cls, labels: Sequence[Any], single: Mapping[str, Any], lists: Mapping[str, Any]
    ) -> "Columns":
        """Look up roles that take one column, and roles that take any number."""
        for role, choice in single.items():
            if is_list(choice):
                raise TypeError(f"{role} takes one column in this model, not {choice!r}.")
        roles = {}
        for role, choice in {**single, **lists}.items():
            if choice is None and role in lists:
                choice = []
            chosen = choice if is_list(choice) else [choice]
            roles[role] = tuple(_position(labels, column, role) for column in chosen)
            if len(set(roles[role])) < len(chosen):
                raise ValueError(f"{role}={choice!r} names a column twice; list each once.")
        return cls(labels, roles)

    @cached_property
    def positions(self) -> list[int]:
        """Every column in use, once."""
        return list(dict.fromkeys(p for positions in self.roles.values() for p in positions))

    def holds_returns(self, position: int) -> bool:
        """Tell a column of returns from one that is only a covariate."""
        return any(position in found for role, found in self.roles.items() if role != "exog")

    def name(self, position: int) -> str:
        """Return a column's name as text."""
        return str(self.labels[position])

    def names(self, role: str) -> tuple[str, ...]:
        """Return the names of the columns in a role."""
        return tuple(map(self.name, self.roles.get(role, ())))


def own_covariates(labels: Sequence[Any], exog: Any, position: int) -> tuple[int, ...]:
    """Find the covariates of the series at ``position``.

    ``exog`` lists columns, in whose names ``{}`` stands for the series' name; or it maps series to
    such lists.
    """
    if isinstance(exog, Mapping):
        exog = {_position(labels, key, "A key of exog"): own for key, own in exog.items()}
        exog = exog.get(position)
    chosen = [] if exog is None else exog if is_list(exog) else [exog]
    names = [c.replace("{}", str(labels[position])) if isinstance(c, str) else c for c in chosen]
    return Columns.find(labels, {}, {"exog": names}).roles["exog"]
