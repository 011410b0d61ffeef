"""Branch-free elementary functions. The C library's are calls, which stop a loop from vectorising."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastray._jit import inline, select
from fastray.special._scalar._coefficients import ATAN, ATANH, COS, EXP, HALF_PI, LOG_2, SIN

# Adding this rounds a double to a whole number, and leaves that number in its low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338_0000_0000_0000
_ROOT_HALF_BITS = 0x3FE6_A09E_667F_3BCD
# Up to here `sincos` keeps full absolute accuracy.
MAX_ANGLE = 1e13


def _call(builder: Any, name: str, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, arguments: _call(builder, "llvm.fma.f64", list(arguments))


@intrinsic
def polynomial(typing_context: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule, unrolled, for a tuple that starts at the constant term."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *lower, total = cgutils.unpack_tuple(builder, arguments[1])
        for coefficient in reversed(lower):
            total = _call(builder, "llvm.fmuladd.f64", [total, arguments[0], coefficient])
        return total

    return types.float64(types.float64, coefficients), generate


@intrinsic
def _bits(typing_context: Any, x: Any) -> Any:
    return types.int64(types.float64), lambda context, builder, _, values: builder.bitcast(values[0], ir.IntType(64))


@intrinsic
def _from_bits(typing_context: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda context, builder, _, values: builder.bitcast(values[0], ir.DoubleType())


@inline
def _minus_quarter_turns(x: float, turns: float) -> Any:
    return fma(-turns, HALF_PI[1], fma(-turns, HALF_PI[0], x))


@inline
def reduce_angle(x: float) -> Any:
    """x less the nearest multiple of 2π, without the rounding error of that multiple."""
    return _minus_quarter_turns(x, 4.0 * (fma(x, 0.5 / math.pi, _ROUNDER) - _ROUNDER))


@inline
def sincos(x: float) -> tuple[float, float]:
    """(sin x, cos x) for |x| < MAX_ANGLE."""
    shifted = fma(x, 2.0 / math.pi, _ROUNDER)
    quadrant = _bits(shifted)
    r = _minus_quarter_turns(x, shifted - _ROUNDER)
    square = r * r
    sine = r + r * square * polynomial(square, SIN)
    cosine = 1.0 + square * polynomial(square, COS)
    odd = (quadrant & 1) != 0
    return (
        _from_bits(_bits(select(odd, cosine, sine)) ^ ((quadrant & 2) << 62)),
        _from_bits(_bits(select(odd, sine, cosine)) ^ (((quadrant + 1) & 2) << 62)),
    )


@inline
def exp_parts(x: float) -> tuple[float, int]:
    """(m, e) with exp x = m 2^e, for |x| < 1e15."""
    shifted = fma(x, 1.0 / LOG_2[0], _ROUNDER)
    doublings = shifted - _ROUNDER
    r = fma(-doublings, LOG_2[1], fma(-doublings, LOG_2[0], x))
    return 1.0 + r * polynomial(r, EXP), _bits(shifted) - _ROUNDER_BITS


@inline
def exp(x: float) -> Any:
    """exp x for x < 709, and 0 below −708."""
    mantissa, exponent = exp_parts(x)
    return select(x < -708.0, 0.0, mantissa * _from_bits((exponent + 1023) << 52))


@inline
def expm1(x: float) -> Any:
    """exp x − 1 for x < 709, without its cancellation."""
    return select(abs(x) < LOG_2[0] / 2, x * polynomial(x, EXP), exp(x) - 1.0)


@inline
def log(x: float) -> Any:
    """ln x for finite x ≥ 2.3e-308."""
    exponent = (_bits(x) - _ROOT_HALF_BITS) >> 52
    mantissa = _from_bits(_bits(x) - (exponent << 52))
    r = (mantissa - 1.0) / (mantissa + 1.0)
    doublings = _from_bits(_ROUNDER_BITS + exponent) - _ROUNDER
    return doublings * LOG_2[0] + (2.0 * r + (r * r * r * polynomial(r * r, ATANH) + doublings * LOG_2[1]))


@inline
def first_quadrant_angle(y: float, x: float) -> Any:
    """atan2(y, x) for x, y ≥ 0, not both zero."""
    steep = y > x
    small, large = select(steep, x, y), select(steep, y, x)
    folded = small > 0.41421356237309503 * large
    r = select(folded, small - large, small) / select(folded, small + large, large)
    angle = select(folded, math.pi / 4, 0.0) + (r + r * r * r * polynomial(r * r, ATAN))
    return select(steep, math.pi / 2 - angle, angle)
