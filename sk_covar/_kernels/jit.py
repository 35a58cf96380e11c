"""The one place where numba's options are set."""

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
    """Compile on first use, with strict floating-point arithmetic."""
    return _compile(function)


def vector_kernel(function: F) -> F:
    """Compile on first use; sums may be reordered, which lets loops use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def fused_kernel(function: F) -> F:
    """Compile on first use; a product and a sum may fuse, but the order of operations is kept."""
    return _compile(function, fastmath={"contract"})


def inlined(function: F) -> F:
    """Compile a scalar function into its callers, so that their loops can still be vectorised."""
    return _compile(function, fastmath={"contract"}, forceinline=True)
