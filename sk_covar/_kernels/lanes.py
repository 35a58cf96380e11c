"""Numbers that hold several candidates side by side, in the processor's vector registers.

A recursion is serial in time but not across candidates. A kernel views an array whose last axis is
the candidates with :func:`lanes_of`, and then reads like the code for one. Masks take the place of
branches. The functions here also take plain numbers, and in Python numpy arrays, so a formula that
is written with them serves all three.

This is the only file that uses numba's low-level extension API. Its manual does not describe
``models.PrimitiveModel``, without which a type cannot be a vector, so setup.cfg caps its version.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from sk_covar._kernels.jit import part
from sk_covar._utils.typing import FloatArray

#: The candidates of a likelihood: one 512-bit register, or two of 256 bits.
LANES = 8
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, width: int, mask: bool = False) -> None:
        self.width, self.mask = width, mask
        super().__init__(f"{'mask' if mask else 'lanes'}{width}")


def _packed(vector: Any) -> Any:
    """Return a type that holds a vector at any address; a bare one would have to be aligned."""
    return ir.LiteralStructType([vector], packed=True)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element = ir.IntType(1) if kind.mask else ir.DoubleType()
        super().__init__(manager, kind, _packed(ir.VectorType(element, kind.width)))


def lanes_array(*shape: int) -> FloatArray:
    """Return an empty array of which no lanes straddle a cache line."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    return room[-room.ctypes.data // 8 % 8 :][:size].reshape(shape)


def viewer(width: int) -> Callable[[FloatArray], Any]:
    """Return what views a C-ordered array, whose last axis has this width, as lanes."""

    @intrinsic
    def pointer(typing_context: Any, array: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            lanes = _packed(ir.VectorType(ir.DoubleType(), width))
            return builder.inttoptr(args[1], lanes.as_pointer())

        return (
            (types.CPointer(_Lanes(width))(array, address), emit) if array.layout == "C" else None
        )

    return part(lambda array: carray(pointer(array, array.ctypes.data), array.shape[:-1]))


lanes_of = viewer(LANES)


def _define(function: Any, operands: list[Any], signature: Any, emit: Callable[..., Any]) -> None:
    """Let kernels call a function where ``signature(*types)`` gives one, by the code emitted.

    ``operands`` lists the kinds of argument that ``emit`` serves. It is given vectors if any
    argument is one, with plain numbers repeated in every lane.
    """

    def lower(context: Any, builder: Any, found: Any, args: Any) -> Any:
        widths = [kind.width for kind in found.args if isinstance(kind, _Lanes)]

        def vector(kind: Any, value: Any) -> Any:
            if isinstance(kind, _Lanes):
                return builder.extract_value(value, 0)
            empty = ir.Constant(ir.VectorType(value.type, widths[0]), ir.Undefined)
            order = ir.Constant(ir.VectorType(_INDEX, widths[0]), None)
            return builder.shuffle_vector(
                builder.insert_element(empty, value, _INDEX(0)), empty, order
            )

        result = emit(builder, *(map(vector, found.args, args) if widths else args))
        if isinstance(found.return_type, _Lanes):
            return builder.insert_value(ir.Constant(_packed(result.type), ir.Undefined), result, 0)
        return result

    typers = [
        lambda a: signature(a),
        lambda a, b: signature(a, b),
        lambda a, b, c: signature(a, b, c),
    ]
    type_callable(function)(lambda context: typers[len(operands[0]) - 1])
    for kinds in operands:
        lower_builtin(function, *kinds)(lower)


def _signature(*args: Any, mask: bool = False, plain: bool = True) -> Any:
    """Return lanes if any argument has them, and else a number if ``plain`` ones are taken too."""
    widths = [arg.width for arg in args if isinstance(arg, _Lanes)]
    taken = [arg if isinstance(arg, _Lanes) else types.f8 for arg in args]
    return _Lanes(widths[0], mask)(*taken) if widths else types.f8(*taken) if plain else None


def _operator(function: Any, emit: Callable[..., Any], count: int = 2, mask: bool = False) -> None:
    """Extend a Python operator to lanes; for plain numbers it keeps numba's own meaning."""
    pairs = [(_Lanes, _Lanes), (_Lanes, types.f8), (types.f8, _Lanes)]
    _define(
        function,
        pairs if count == 2 else [(_Lanes,)],
        partial(_signature, mask=mask, plain=False),
        emit,
    )


def elementwise(
    python: Callable[..., Any],
    emit: Callable[..., Any],
    count: int = 1,
    signature: Any = _signature,
) -> Callable[..., Any]:
    """Return a function of numbers or lanes, given Python's version and the instructions."""

    def function(*args: Any) -> Any:  # our own, so that numba's meaning of numpy's stays
        return python(*args)

    _define(function, [[types.Any] * count], signature, emit)
    return function


def llvm(name: str) -> Callable[..., Any]:
    """Return what emits a call of one of LLVM's functions of numbers or vectors."""

    def emit(builder: Any, *args: Any) -> Any:
        kind, suffix = args[0].type, "f64"
        if isinstance(kind, ir.VectorType):
            suffix = f"v{kind.count}{'f32' if kind.element == ir.FloatType() else suffix}"
        try:
            callee = builder.module.get_global(full := f"llvm.{name}.{suffix}")
        except KeyError:
            callee = ir.Function(builder.module, ir.FunctionType(kind, [kind] * len(args)), full)
        return builder.call(callee, args)

    return emit


def _compare(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(sign, a, b)


def _choose(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_compare(sign, builder, a, b), a, b)


def _choice(condition: Any, a: Any, b: Any) -> Any:
    found = _signature(condition, a, b)
    return found.return_type(condition, *found.args[1:])


def _any(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(getattr(mask.type, "count", 1))
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


for _name, _emit in [("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")]:
    for _prefix in ("", "i"):
        _operator(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _emit))
_operator(operator.neg, ir.IRBuilder.fneg, 1)
_operator(abs, llvm("fabs"), 1)
_operator(operator.lt, partial(_compare, "<"), mask=True)
_operator(operator.gt, partial(_compare, ">"), mask=True)
_operator(operator.and_, ir.IRBuilder.and_, mask=True)
_operator(operator.or_, ir.IRBuilder.or_, mask=True)

where = elementwise(np.where, ir.IRBuilder.select, 3, _choice)
maximum = elementwise(np.maximum, partial(_choose, ">"), 2)
minimum = elementwise(np.minimum, partial(_choose, "<"), 2)
sqrt = elementwise(np.sqrt, llvm("sqrt"))
cos = elementwise(np.cos, llvm("cos"))
sin = elementwise(np.sin, llvm("sin"))
#: ``a * b + c``, in one instruction where the processor has it.
fma = elementwise(lambda a, b, c: a * b + c, llvm("fmuladd"), 3)
#: The first argument, with as many lanes as the second.
like = elementwise(
    lambda value, model: value + np.zeros_like(model), lambda _, value, model: value, 2
)
#: Whether a condition holds in some lane, so that work which is rare can be skipped.
any_of = elementwise(np.any, _any, 1, types.boolean)
#: The first candidate's number.
first_of = elementwise(lambda x: x[0], lambda b, x: b.extract_element(x, _INDEX(0)), 1, types.f8)
