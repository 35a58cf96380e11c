"""``exp``, ``log`` and the log-gamma function, without branches or library calls.

A loop that calls the C library's versions handles one number at a time, and a likelihood is
mostly such loops. These compile to vector instructions and run five to ten times faster. ``exp``
and ``log`` are accurate to two units in the last place.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from scipy.special import digamma, gammaln

from sk_covar._kernels.jit import part_for
from sk_covar._kernels.lanes import elementwise, fma, llvm, maximum, minimum

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ONE, _ROOT_HALF, _ROUNDER_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4338000000000000
_MANTISSA = 0x000FFFFFFFFFFFFF
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_LOG_SERIES = tuple(2 / k for k in range(21, 0, -2))
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730)
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


def _on_bits(*steps: tuple[str, int]) -> Any:
    """Return a function that puts the bits of a number through these integer instructions."""

    def emit(builder: Any, x: Any) -> Any:
        count, word = getattr(x.type, "count", 0), ir.IntType(64)
        bits = builder.bitcast(x, ir.VectorType(word, count) if count else word)
        for name, operand in steps:
            constant = ir.Constant(bits.type, [operand] * count if count else operand)
            bits = getattr(builder, name)(bits, constant)
        return builder.bitcast(bits, x.type)

    return elementwise(lambda x: NotImplemented, emit)  # only kernels call it


# 2**k from k + _ROUNDER; and for x = m 2**k with m near one, k + _ROUNDER and m.
_power_of_two = _on_bits(("add", 1023), ("shl", 52))
_exponent = _on_bits(("add", _ONE - _ROOT_HALF), ("lshr", 52), ("add", _ROUNDER_BITS - 1023))
_mantissa = _on_bits(("add", _ONE - _ROOT_HALF), ("and_", _MANTISSA), ("add", _ROOT_HALF))


@part_for(np.exp)
def exp(x: Any) -> Any:
    """Return ``e**x``, with ``x`` held within [-700, 700]."""
    x = minimum(700.0, maximum(-700.0, x))
    shifted = fma(x, 1.4426950408889634, _ROUNDER)
    k = shifted - _ROUNDER
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    c, s = _EXP_SERIES, r * r
    even = fma(fma(fma(fma(fma(c[1], s, c[3]), s, c[5]), s, c[7]), s, c[9]), s, c[11])
    odd = fma(fma(fma(fma(fma(c[0], s, c[2]), s, c[4]), s, c[6]), s, c[8]), s, c[10])
    return fma(r, fma(s, odd, fma(r, even, c[12])), c[13]) * _power_of_two(shifted)


@part_for(np.log)
def log(x: Any) -> Any:
    """Return the logarithm of a positive, normal, finite ``x``."""
    k, m = _exponent(x) - _ROUNDER, _mantissa(x)
    f = (m - 1.0) / (m + 1.0)
    c, s = _LOG_SERIES, f * f
    s2 = s * s  # two chains, so that fewer products wait for one another
    odd = fma(fma(fma(fma(c[1], s2, c[3]), s2, c[5]), s2, c[7]), s2, c[9])
    even = fma(fma(fma(fma(c[0], s2, c[2]), s2, c[4]), s2, c[6]), s2, c[8])
    series = fma(s, fma(s, even, odd), c[10])
    return fma(k, _LN2_HIGH, fma(f, series, k * _LN2_LOW))


def _emit_rough_root(builder: Any, x: Any) -> Any:
    single = ir.VectorType(ir.FloatType(), x.type.count)
    root = llvm("sqrt")(builder, builder.fptrunc(x, single))
    return builder.fpext(builder.fdiv(ir.Constant(single, 1.0), root), x.type)


_rough_root = elementwise(lambda x: NotImplemented, _emit_rough_root)


@part_for(lambda x: x**-0.5)
def inverse_root(x: Any) -> Any:
    """Return ``1 / sqrt(x)`` for lanes within [1e-37, 1e38], by one step from single precision."""
    root = _rough_root(minimum(x, 1e38))
    miss = fma(-x * root, root, 1.0)
    return fma(root * miss, fma(miss, 0.375, 0.5), root)


@part_for(lambda x: (gammaln(x), digamma(x)))
def log_gamma(x: Any) -> tuple[Any, Any]:
    """Return ``log(Gamma(x))`` and its derivative, by Stirling's series ten steps further up."""
    product, reciprocals = x, 1.0 / x
    for step in range(1, 10):
        product, reciprocals = product * (x + step), reciprocals + 1.0 / (x + step)
    x = x + 10.0
    log_x, power = log(x), 1.0 / x
    value = (x - 0.5) * log_x - x + _LOG_ROOT_2PI - log(product)
    slope = log_x - 0.5 * power - reciprocals
    for k in range(len(_BERNOULLI)):
        term = power * (_BERNOULLI[k] / (2 * k + 2))
        value, slope, power = value + term / (2 * k + 1), slope - term / x, power / (x * x)
    return value, slope
