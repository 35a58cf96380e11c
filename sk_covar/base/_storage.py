"""The format in which models are stored."""

import inspect
from copy import deepcopy
from typing import Any

#: The layout of a pickled estimator. Raise it, and migrate in ``_migrate``, when it changes.
FORMAT_VERSION = 2


class Stored:
    """Pickles with a format version, and loads the earlier ones."""

    def _migrate(self, version: int) -> None:
        """Bring a fit that was stored in an earlier format up to date."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}, "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.pop("_format_version")
        if version > FORMAT_VERSION:
            raise ValueError("This model was saved by a newer sk-covar; upgrade to load it.")
        # The copy frees the arrays from a read-only memory map, for which numba would recompile.
        self.__dict__.update(deepcopy(state))
        for name, parameter in inspect.signature(type(self)).parameters.items():
            if parameter.default is not parameter.empty:
                self.__dict__.setdefault(name, parameter.default)  # it may be newer than the pickle
        if version < FORMAT_VERSION and "_fit" in state:
            self._migrate(version)
