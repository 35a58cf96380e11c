"""numba's cache of compiled kernels, made safe against damaged files and stale callers."""

import hashlib
import pickle
import re
from contextlib import suppress
from functools import cache
from importlib import resources
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_IMPORT = re.compile(r"^from sk_covar\._kernels\.(\w+) import", re.MULTILINE)


@cache
def _digest(module: str) -> str:
    """Identify the source of a module of kernels, and of those that it imports."""
    source = resources.files("sk_covar._kernels").joinpath(f"{module}.py").read_text("utf-8")
    imported = "".join(map(_digest, _IMPORT.findall(source)))
    return hashlib.sha256((source + imported).encode()).hexdigest()


class _CheckedFiles(IndexDataCacheFile):
    """Entries carry a checksum, because damaged machine code would crash the process."""

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:  # unpickling damaged bytes can raise anything
            return {}

    def save(self, key: Any, data: Any) -> None:
        payload = self._dump((key, data))
        with suppress(OSError):  # a full disk costs only the next process's time
            super().save(key, (hashlib.sha256(payload).digest(), payload))

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            checksum, payload = super().load(key)
            if hashlib.sha256(payload).digest() == checksum:
                # Two processes that save at once can give two signatures one file name.
                stored_key, data = pickle.loads(payload)
                return data if stored_key == key else None
        return None


class KernelCache(FunctionCache):
    """A cache in which a damaged entry is a miss, so that it is compiled and written again.

    numba looks for changes only in a kernel's own file, though the kernels that it calls are
    compiled into it. This one looks in theirs too.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        with suppress(OSError):  # a frozen application has no source
            stamp = _digest(function.__module__.rpartition(".")[2])
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)
