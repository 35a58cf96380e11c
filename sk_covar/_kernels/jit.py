"""The one place where numba's options are set.

There is no ``fastmath``. With it, a kernel's last bit depends on whether the kernels that it calls
were loaded from the cache, and two processes can disagree.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import config, njit

from sk_covar._kernels.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    compiled = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not config.DISABLE_JIT:
        # Where no folder can hold the cache (a read-only install), each process compiles.
        with suppress(RuntimeError):
            compiled._cache = KernelCache(function)
    return compiled


def kernel(function: F) -> F:
    """Compile on first use."""
    return _compile(function)


def inlined(function: F) -> F:
    """Compile a scalar function into its callers, so that their loops can still be vectorised."""
    return _compile(function, forceinline=True)
