"""The one place where numba's options are set.

There is no ``fastmath``. With it, a kernel's last bit depends on whether the kernels that it calls
were loaded from the cache, and two processes can disagree.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        # No folder can hold the cache (a read-only install without a home): compile per process.
        return njit(**options)(function)


def kernel(function: F) -> F:
    """Compile on first use."""
    return _compile(function)


def inlined(function: F) -> F:
    """Compile a scalar function into its callers, so that their loops can still be vectorised."""
    return _compile(function, forceinline=True)
