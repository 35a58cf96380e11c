"""The one place where numba's options are set.

A *kernel* is called from Python. A *part* is a plain function that kernels can call too, and is
compiled only into them. numba would otherwise optimise it and emit its machine code once by itself,
and again in each caller up the chain.

There is no ``fastmath``. With it, a kernel's last bit depends on whether the kernels that it calls
were loaded from the cache, and two processes can disagree.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from numba import njit, types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from sk_covar._kernels.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _compile(function: F, **options: Any) -> F:
    compiled = njit(nogil=True, **_OPTIONS, **options)(function)
    # Where no folder can hold the cache (a read-only install), each process compiles.
    with suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return compiled


def kernel(function: F) -> F:
    """Compile on first use. The kernel releases the GIL."""
    return _compile(function)


def in_place(function: F) -> F:
    """Compile a kernel that makes no array, and so need not count references to any."""
    return _compile(function, _nrt=False)


def _plain(kind: Any) -> Any:
    """Forget which constants a type stands for, or each would be compiled for by itself."""
    if isinstance(kind, types.Tuple):
        return types.BaseTuple.from_types([_plain(item) for item in kind])
    return types.unliteral(kind)


def teach(function: Any, signature: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Let kernels call ``function`` where ``signature(*types)`` gives one, by the code emitted."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, keywords: Any) -> Any:
            return None if keywords else signature(*map(_plain, args))

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(emit)


class _Unfinished(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _link(function: F, body: Callable[..., Any]) -> F:
    @cache
    def compiled(*args: Any) -> Any:
        typing, target, flags = (
            cpu_target.typing_context,
            cpu_target.target_context,
            compiler.Flags(),
        )
        for name, value in {**_OPTIONS, "no_compile": True, "no_cpython_wrapper": True}.items():
            setattr(flags, name, value)
        flags.forceinline, flags.nrt = True, False
        library = _Unfinished(target.codegen(), body.__name__)
        return compiler.compile_extra(typing, target, body, args, None, flags, {}, library)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = compiled(*signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, args)

    teach(function, lambda *args: compiled(*args).signature, emit)
    return function


def part(function: F) -> F:
    """Inline a function that makes no array into the kernels that call it."""
    return _link(function, function)


def part_for(library_function: Callable[..., Any]) -> Callable[[F], F]:
    """Give a part for which Python callers get a library's version."""

    def decorate(body: F) -> F:
        return _link(lambda *args: library_function(*args), body)  # type: ignore[return-value]

    return decorate
