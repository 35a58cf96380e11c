"""Numbers that hold several candidates side by side, in the processor's vector registers.

A recursion is serial in time but not across candidates. A kernel views an array whose last axis is
the candidates with :func:`lanes_of`, and then reads like the code for one. Masks take the place of
branches. The functions here also take plain numbers, and in Python numpy arrays, so a formula that
is written with them serves all three.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)
from numba.np.arrayobj import populate_array

from sk_covar._kernels.jit import teach
from sk_covar._utils.typing import FloatArray

#: The candidates of a likelihood: one 512-bit register, or two of 256 bits.
LANES = 8
_SCALARS = (types.Float, types.Integer, types.Boolean)


class _Lanes(types.Type):
    def __init__(self, width: int, mask: bool = False) -> None:
        self.width, self.mask = width, mask
        super().__init__(f"{'mask' if mask else 'lanes'}{width}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _SCALARS) and not self.mask else None


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element = ir.IntType(1) if kind.mask else ir.DoubleType()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def _repeat(context: Any, builder: Any, source: Any, kind: _Lanes, value: Any) -> Any:
    empty, index = ir.Constant(context.get_value_type(kind), ir.Undefined), ir.IntType(32)
    first = builder.insert_element(empty, context.cast(builder, value, source, types.f8), index(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(index, kind.width), None))


for _scalar in _SCALARS:
    lower_cast(_scalar, _Lanes)(_repeat)


def lanes_array(*shape: int) -> FloatArray:
    """Return an empty array of which no lanes straddle a cache line."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    return room[-room.ctypes.data // 8 % 8 :][:size].reshape(shape)


def viewer(width: int) -> Callable[[FloatArray], Any]:
    """Return what views a C-ordered array, whose last axis has this width, as lanes."""

    @intrinsic
    def view(typing_context: Any, array: Any) -> Any:
        kind = types.Array(_Lanes(width), array.ndim - 1, "C", aligned=False)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            source = context.make_array(array)(context, builder, args[0])
            result = context.make_array(kind)(context, builder)
            populate_array(
                result,
                builder.bitcast(source.data, result.data.type),
                cgutils.unpack_tuple(builder, source.shape)[:-1],
                cgutils.unpack_tuple(builder, source.strides)[:-1],
                8 * width,
                None,
            )
            return result._getvalue()

        return (kind(array), emit) if array.layout == "C" else None

    return view


lanes_of = viewer(LANES)


def _emitter(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: emit(builder, *args)


def _overload(function: Any, emit: Callable[..., Any], count: int = 2, mask: bool = False) -> None:
    """Extend a Python operator to lanes."""

    def result(*args: Any) -> Any:
        for arg in args:
            if isinstance(arg, _Lanes):
                return _Lanes(arg.width, mask)(*[arg] * count)
        return None

    typers = {1: lambda a: result(a), 2: lambda a, b: result(a, b)}
    type_callable(function)(lambda context: typers[count])
    lower_builtin(function, *[_Lanes] * count)(_emitter(emit))


def llvm(name: str) -> Callable[..., Any]:
    """Return what emits a call of one of LLVM's functions of numbers or vectors."""

    def emit(builder: Any, *args: Any) -> Any:
        kind = args[0].type
        suffix = f"v{kind.count}{kind.element.intrinsic_name}" if hasattr(kind, "count") else "f64"
        signature = ir.FunctionType(kind, [kind] * len(args))
        callee = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
        return builder.call(callee, args)

    return emit


def _compare(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(sign, a, b)


for _name, _emit in [("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")]:
    for _prefix in ("", "i"):
        _overload(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _emit))
_overload(operator.neg, ir.IRBuilder.fneg, 1)
_overload(abs, llvm("fabs"), 1)
_overload(operator.lt, partial(_compare, "<"), mask=True)
_overload(operator.gt, partial(_compare, ">"), mask=True)
_overload(operator.and_, ir.IRBuilder.and_, mask=True)
_overload(operator.or_, ir.IRBuilder.or_, mask=True)


def elementwise(python: Callable[..., Any], emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function of numbers or lanes, given Python's version and the instructions."""
    function = partial(python)  # an object of our own, so that numba's meaning of theirs stays

    def signature(*args: Any) -> Any:
        widths = [arg.width for arg in args if isinstance(arg, _Lanes)]
        kind = _Lanes(widths[0]) if widths else types.f8
        conditions = args[: python is np.where]
        return kind(*conditions, *[kind] * (len(args) - len(conditions)))

    teach(function, signature, _emitter(emit))
    return function


def _choose(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_compare(sign, builder, a, b), a, b)


where = elementwise(np.where, ir.IRBuilder.select)
maximum = elementwise(np.maximum, partial(_choose, ">"))
minimum = elementwise(np.minimum, partial(_choose, "<"))
sqrt = elementwise(np.sqrt, llvm("sqrt"))
cos = elementwise(np.cos, llvm("cos"))
sin = elementwise(np.sin, llvm("sin"))
#: ``a * b + c``, in one instruction where the processor has it.
fma = elementwise(lambda a, b, c: a * b + c, llvm("fmuladd"))
#: The first argument, with as many lanes as the second.
like = elementwise(lambda value, model: value + np.zeros_like(model), lambda _, value, model: value)


def any_of(mask: Any) -> Any:
    """Tell whether a condition holds in some lane, so that work which is rare can be skipped."""
    return np.any(mask)


def _any(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(getattr(mask.type, "count", 1))
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


teach(any_of, lambda mask: types.boolean(mask), _emitter(_any))


def first_of(lanes: Any) -> Any:
    """Return the first candidate's number."""
    return lanes[0]


teach(
    first_of, types.f8, _emitter(lambda builder, x: builder.extract_element(x, ir.IntType(32)(0)))
)
