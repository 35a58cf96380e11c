"""The format in which models are stored."""

import inspect
from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from typing import Any

#: The layout of a pickled model or result. Raise it, and add a migration, when it changes.
FORMAT_VERSION = 3


def check_format(version: int) -> None:
    """Refuse what a later release has stored."""
    if version > FORMAT_VERSION:
        raise ValueError(
            "This object was saved by a newer sk-covar. Upgrade the package to load it."
        )


@cache
def parameters_of(kind: Any) -> Mapping[str, inspect.Parameter]:
    """Return the parameters of a class; reading a signature is slow."""
    return inspect.signature(kind).parameters


class Stored:
    """Pickles with a format version, and loads the earlier ones."""

    def _migrate_from_format_1(self) -> None:
        """Bring a fit up to date. Format 2 differs from this one only in the paths of modules."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}, "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(version := state.pop("_format_version"))
        # The copy frees the arrays from a read-only memory map, for which numba would recompile.
        self.__dict__.update(deepcopy(state))
        kind: type = type(self)
        for name, parameter in parameters_of(kind).items():
            if parameter.default is not parameter.empty:  # it may be newer than the pickle
                self.__dict__.setdefault(name, parameter.default)
        if version == 1 and "_fit" in state:
            self._migrate_from_format_1()
