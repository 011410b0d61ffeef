"""Scalar J, Y and K of any integer order: recurrence from orders 0 and 1, or Debye's series where that converges."""

import math

from fastray._jit import inline, jit
from fastray.special._scalar._debye import CONVERGENT_EXPONENT, evanescent, exponent, modified_quotient, oscillating
from fastray.special._scalar._elementary import MAX_ANGLE, exp_parts, sincos
from fastray.special._scalar._order01 import (
    JY_NEAR_LIMIT,
    K_NEAR_LIMIT,
    j0_j1_near,
    jy_far_from,
    jy_near,
    k1_quotient,
    k_far,
    k_near,
)

MAX_ORDER = 1_000_000
# Past this order, a sum of Debye's terms costs less than the recurrence.
MAX_RECURRENCE_ORDER = 100
_RESCALE_BITS = 400
_RESCALE = 2.0**_RESCALE_BITS


@jit
def _jy01(x: float) -> tuple[float, float, float, float]:
    if x < JY_NEAR_LIMIT:
        return jy_near(x, math.log(x))
    sine, cosine = sincos(x) if x < MAX_ANGLE else (math.sin(x), math.cos(x))
    return jy_far_from(x, sine, cosine)


@inline
def _raise_order(n: int, x: float, lower: float, upper: float) -> tuple[float, float]:
    """From orders (0, 1) to (n − 1, n), for n ≥ 1. An overflow stays a signed infinity."""
    step = 2.0 / x
    for k in range(1, n):
        if math.isinf(upper):
            return upper, upper
        lower, upper = upper, k * step * upper - lower
    return lower, upper


@inline
def _debye_converges(n: int, x: float) -> bool:
    return n > MAX_RECURRENCE_ORDER and exponent(n - 1.0 if x < n else float(n), x) > CONVERGENT_EXPONENT


@jit
def _j_below_turning_point(n: int, x: float, j0: float, j1: float) -> tuple[float, float]:
    """Miller's method: J grows on the way down, so any start high enough gives it, up to a factor."""
    if x * x < 1e-17:
        lower = 1.0
        for k in range(1, n):
            lower *= x / (2 * k)
        return lower, lower * x / (2 * n)
    step = 2.0 / x
    above, current, wanted_lower, wanted = 0.0, 1.0, 0.0, 0.0
    for k in range(n + 8 + int(8.0 * x ** (1.0 / 3.0)), 0, -1):
        above, current = current, k * step * current - above
        if k == n:
            wanted_lower, wanted = current, above
        if abs(current) > _RESCALE:
            above, current = above / _RESCALE, current / _RESCALE
            wanted_lower, wanted = wanted_lower / _RESCALE, wanted / _RESCALE
    factor = j0 / current if abs(j0) > abs(j1) else j1 / above
    return factor * wanted_lower, factor * wanted


@jit
def jn_pair(n: int, x: float) -> tuple[float, float]:
    """(J_(n−1), J_n) for n ≥ 0 and finite x ≥ 0."""
    if x > 0.0 and _debye_converges(n, x):
        if x < n:
            return evanescent(n - 1.0, x, 0)[0], evanescent(float(n), x, 0)[0]
        hankel, slope = oscillating(float(n), x, 0)
        return slope.real + n / x * hankel.real, hankel.real
    j0, j1 = j0_j1_near(x) if x < JY_NEAR_LIMIT else _jy01(x)[:2]
    if n < 2:
        return (j0, j1) if n else (-j1, j0)
    return _raise_order(n, x, j0, j1) if x >= n else _j_below_turning_point(n, x, j0, j1)


@jit
def yn_pair(n: int, x: float) -> tuple[float, float]:
    """(Y_(n−1), Y_n) for n ≥ 0 and finite x > 0."""
    if _debye_converges(n, x):
        if x < n:
            return evanescent(n - 1.0, x, 0)[1], evanescent(float(n), x, 0)[1]
        hankel, slope = oscillating(float(n), x, 0)
        return slope.imag + n / x * hankel.imag, hankel.imag
    _, _, y0, y1 = _jy01(x)
    return _raise_order(n, x, y0, y1) if n else (-y1, y0)


@jit
def kn_parts(n: int, x: float) -> tuple[float, int]:
    """(m, e) with exp(x) K_n(x) = m 2^e, for n ≥ 0 and finite x > 0."""
    # The recurrence is run on unit^k K_k, where the unit is a power of two that keeps a small x from overflowing it.
    if x < K_NEAR_LIMIT:
        fraction, unit_bits = math.frexp(x)
        lower, upper = k_near(x, math.log(x))
        lower, upper = lower * math.exp(x), upper * math.exp(x) / fraction
    else:
        fraction, unit_bits = x, 0
        lower, upper = k_far(x)
        lower, upper = lower / math.sqrt(x), upper / math.sqrt(x)
    step, unit_squared, bits = 2.0 / fraction, math.ldexp(1.0, 2 * unit_bits), -n * unit_bits
    for k in range(1, n):
        lower, upper = upper, k * step * upper + unit_squared * lower
        if upper > _RESCALE:
            lower, upper, bits = lower / _RESCALE, upper / _RESCALE, bits + _RESCALE_BITS
    return upper if n else lower, bits


@jit
def kn_quotient(n: int, x: float, log_x: float) -> float:
    """K_(n−1) / (x K_n) for n ≥ 0. With ln x given, x may have underflowed if n ≥ 1."""
    if n > MAX_RECURRENCE_ORDER // 4:
        return modified_quotient(float(n), x)
    quotient = k1_quotient(x, log_x)
    if n == 0:
        return 1.0 / (x * x * quotient)
    for k in range(1, n):
        quotient = 1.0 / (2 * k + x * (x * quotient))
    return quotient


@jit
def scaled_by(mantissa: float, bits: int, decay: float) -> float:
    """mantissa × 2^bits × exp(−decay), with no overflow on the way."""
    factor, more_bits = exp_parts(-min(decay, 1e14))
    return math.ldexp(mantissa * factor, max(-5000, min(5000, bits + more_bits)))


@inline
def _parity(n: int, flipped: bool) -> float:
    return -1.0 if flipped and n & 1 else 1.0


@jit
def jv(n: int, x: float) -> float:
    if not (math.isfinite(x) and abs(n) <= 2 * MAX_ORDER):
        return 0.0 if math.isinf(x) else math.nan
    return _parity(n, (n < 0) != (x < 0.0)) * jn_pair(abs(n), abs(x))[1]


@jit
def yv(n: int, x: float) -> float:
    if not (x >= 0.0 and abs(n) <= MAX_ORDER):
        return math.nan
    if x == math.inf:
        return 0.0
    return _parity(n, n < 0) * (yn_pair(abs(n), x)[1] if x > 0.0 else -math.inf)


@jit
def kv(n: int, x: float, scaled: bool) -> float:
    if not (x >= 0.0 and abs(n) <= MAX_ORDER):
        return math.nan
    if x == 0.0 or x == math.inf:
        return 1.0 / abs(x)
    mantissa, bits = kn_parts(abs(n), x)
    return scaled_by(mantissa, bits, 0.0 if scaled else x)


@jit
def jvp(n: int, x: float, derivative: int) -> float:
    """DLMF 10.6.7."""
    total, weight = 0.0 if derivative >= 0 else math.nan, 0.5**derivative
    for k in range(derivative + 1):
        total += weight * jv(n - derivative + 2 * k, x)
        weight *= -(derivative - k) / (k + 1)
    return total


@inline
def at_phase(n: int, phase: float) -> float:
    """About where Debye's phase has this value. It is convex in x, so Newton's method comes down from above."""
    x = phase + n * math.pi / 2
    for _ in range(40):
        step = (exponent(float(n), x) - phase) / math.sqrt(1.0 - (n / x) ** 2)
        x -= step
        if step < 0.02:
            break
    return x


@jit
def jn_zero(n: int, rank: int) -> float:
    """The rank-th positive zero of J_n, for n ≥ 0; 0 for rank 0."""
    if rank < 1:
        return 0.0
    phase = (rank - 0.25) * math.pi
    x = at_phase(n, phase + (5.0 / 72.0 if n else 0.125) / phase)
    for _ in range(10):
        lower, value = jn_pair(n, x)
        newton = value / (lower - n / x * value)
        # Halley's correction, with J″ = −J′/x at a zero.
        x -= newton / (1.0 + newton / (2.0 * x))
        if abs(newton) < 5e-6:
            break
    return x
