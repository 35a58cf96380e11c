"""``exp`` and ``log`` without branches or library calls, accurate to two units in the last place.

A loop that calls the C library's versions handles one number at a time, and a likelihood is
mostly such loops. These compile to vector instructions and run five to ten times faster.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sk_covar._kernels.jit import inlined

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ONE, _ROOT_HALF, _MANTISSA = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x000FFFFFFFFFFFFF
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_LOG_SERIES = tuple(2 / k for k in range(21, 0, -2))


@intrinsic
def _reinterpret(typing_context: Any, value: Any) -> Any:
    """The bits of a float as an integer, or the reverse."""
    result = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(result))

    return result(value), generate


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, in one instruction where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        double = args[0].type
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), args)

    return types.float64(types.float64, types.float64, types.float64), generate


@inlined
def exp(x: float) -> float:
    """Return ``e**x``, with ``x`` held within [-700, 700]."""
    x = -700.0 if x < -700.0 else 700.0 if x > 700.0 else x
    shifted = fma(x, 1.4426950408889634, _ROUNDER)
    k = shifted - _ROUNDER
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    c, s = _EXP_SERIES, r * r
    even = fma(fma(fma(fma(fma(c[1], s, c[3]), s, c[5]), s, c[7]), s, c[9]), s, c[11])
    odd = fma(fma(fma(fma(fma(c[0], s, c[2]), s, c[4]), s, c[6]), s, c[8]), s, c[10])
    series = fma(r, fma(s, odd, fma(r, even, c[12])), c[13])
    return series * _reinterpret((_reinterpret(shifted) + 1023) << 52)


@inlined
def log(x: float) -> float:
    """Return the logarithm of a positive, normal, finite ``x``."""
    bits = _reinterpret(x) + (_ONE - _ROOT_HALF)
    k = _reinterpret(_reinterpret(_ROUNDER) + (bits >> 52) - 1023) - _ROUNDER
    m = _reinterpret((bits & _MANTISSA) + _ROOT_HALF)
    f = (m - 1) / (m + 1)
    c, s = _LOG_SERIES, f * f
    high = fma(fma(fma(fma(fma(c[0], s, c[1]), s, c[2]), s, c[3]), s, c[4]), s, c[5])
    series = fma(fma(fma(fma(fma(high, s, c[6]), s, c[7]), s, c[8]), s, c[9]), s, c[10])
    return fma(k, _LN2_HIGH, fma(f, series, k * _LN2_LOW))
