"""The one place where numba's options are set.

A *kernel* is called from Python, and a *part* is a plain function that kernels can call too. A
kernel can also serve as a part of another. So each kernel's machine code is complete in itself.

There is no ``fastmath``, which would let the last bit depend on how a loop happens to be compiled.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from importlib import resources
from pickle import UnpicklingError
from typing import Any, TypeVar

from numba import njit
from numba.extending import is_jitted, overload

F = TypeVar("F", bound=Callable[..., Any])
_IMPORT = re.compile(r"^from sk_covar\._kernels\.(\w+) import", re.MULTILINE)
_OPTIONS = {"error_model": "numpy"}


@cache
def _digest(module: str) -> str:
    """Identify the source of a module of kernels, and of those that it imports."""
    source = resources.files("sk_covar._kernels").joinpath(f"{module}.py").read_text("utf-8")
    imported = "".join(map(_digest, _IMPORT.findall(source)))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:12]


def _inline(function: Any, body: F) -> F:
    options = {**_OPTIONS, "forceinline": True}
    overload(function, jit_options=options, strict=False)(lambda *args: body)
    return function


def part(function: F) -> F:
    """Inline a function into the kernels that call it."""
    return _inline(function, function)


def part_for(library_function: Callable[..., Any]) -> Callable[[F], F]:
    """Give a part for which Python callers get a library's version."""
    return lambda body: _inline(lambda *args: library_function(*args), body)


def kernel(function: F) -> F:
    """Compile on first use, and cache on disk where that works. The kernel releases the GIL."""
    # numba notices changes only in a kernel's own file. With this name, a kernel whose parts have
    # changed is another function, and has another entry in the cache.
    with suppress(OSError):  # a frozen application has no source
        function.__qualname__ += "_" + _digest(function.__module__.rpartition(".")[2])
    try:
        compiled = njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can hold the cache, as on a read-only install
        compiled = njit(nogil=True, **_OPTIONS)(function)
    disabled = not is_jitted(compiled)

    @wraps(function)
    def call(*args: Any) -> Any:
        nonlocal compiled
        if disabled:
            raise RuntimeError(
                "sk-covar's models use the processor's vector instructions, so they cannot run "
                "with numba's compiler switched off. Unset NUMBA_DISABLE_JIT."
            )
        try:
            return compiled(*args)
        except (OSError, EOFError, UnpicklingError):  # a full disk, or a damaged entry
            with suppress(OSError):
                compiled.recompile()  # drops the entry, so that the next process writes it anew
            compiled = njit(nogil=True, **_OPTIONS)(function)
            return compiled(*args)

    return _inline(call, function)
