"""The root of any one mode, each found in a bracket of its own between zeros of J.

An argument `series` is None or True. With None, the order must be low, and Debye's series are not even compiled.
"""

import math
from typing import TypeAlias

import numpy as np

from fastray._core import Floats, Ints
from fastray._jit import LANES, block_count, inline, interleaved, interleaved_count, jit, kernel, pick, prange
from fastray.rod.modes._names import HE, LP
from fastray.rod.modes.roots._equation import (
    CLOSED_FORM_LOG_W,
    advance,
    misfit,
    permittivity_ratio,
    q_bracket,
    q_of,
    takes_larger_root,
    thick_u,
    thin_log_w,
)
from fastray.special._scalar import j0_j1, jn_pair, jn_zero, k1_quotient, kn_quotient

# The supported range of V, with room for the rounding of a radius that was worked out from either end.
MIN_V, MAX_V = 0.01 * (1 - 1e-9), 1e30
HIGHEST_LOW_ORDER = 16
# Bisection alone would need 60.
_MAX_STEPS = 100
# The first zeros of J_0 to J_6, by order and rank. They spare the usual modes the compiling of a search.
_FIRST_ZEROS = np.array(
    [
        (0.0, 2.404825557695773, 5.520078110286311, 8.653727912911013),
        (0.0, 3.8317059702075125, 7.015586669815619, 10.173468135062722),
        (0.0, 5.135622301840683, 8.417244140399864, 11.619841172149059),
        (0.0, 6.380161895923983, 9.76102312998167, 13.015200721698434),
        (0.0, 7.588342434503804, 11.064709488501185, 14.37253667161759),
        (0.0, 8.771483815959954, 12.338604197466944, 15.70017407971167),
        (0.0, 9.936109524217684, 13.589290170541217, 17.003819667816014),
    ]
)
# Family, the equation's order, and rank.
Labels: TypeAlias = tuple[Ints, Ints, Ints]
# V, index and outer index.
Guides: TypeAlias = tuple[Floats, Floats, Floats]


@jit
def u_bracket(family: int, n: int, rank: int) -> tuple[float, float]:
    below = 1 if (family == HE) | (family == LP) else 0
    if n + 1 < _FIRST_ZEROS.shape[0] and rank < _FIRST_ZEROS.shape[1]:
        return _FIRST_ZEROS[n, rank - below], _FIRST_ZEROS[n + 1 - 2 * below, rank]
    return jn_zero(n, rank - below), jn_zero(n + 1 - 2 * below, rank)


@jit
def j_by_recurrence(n: int, x: float) -> tuple[float, float]:
    """(J_(n−1), J_n) for x > n − 1, as every root is."""
    lower, upper = j0_j1(x)
    for k in range(1, n):
        lower, upper = upper, 2 * k / x * upper - lower
    return (lower, upper) if n else (-upper, lower)


@inline
def _bessel_j(n: int, x: float, series: bool | None) -> tuple[float, float]:
    if series is not None:  # noqa: SIM102 (Numba prunes only a plain test)
        if n > HIGHEST_LOW_ORDER:
            return jn_pair(n, x)
    return j_by_recurrence(n, x)


@inline
def _k_quotient(n: int, w: float, series: bool | None) -> float:
    if series is not None:  # noqa: SIM102
        if n > HIGHEST_LOW_ORDER:
            return kn_quotient(n, w, math.log(w))
    p = k1_quotient(w, math.log(w))
    for k in range(1, n):
        p = 1.0 / (2 * k + w * w * p)
    return p if n else 1.0 / (w * w * p)


@jit
def cutoff(family: int, n: int, s: float, u_low: float, u_high: float, series: bool | None) -> float:
    """The cut-off V of the mode with this bracket."""
    if takes_larger_root(family) or n < 2:
        return u_low
    # (n − 1)(1 + 1/s) J_(n−1) = V J_n, as an angle.
    target = (n - 1) * (1.0 + 1.0 / s)
    low, high = max(u_low, n - 1.0), u_high
    v = 0.5 * (low + high)
    for _ in range(_MAX_STEPS):
        lower, upper = _bessel_j(n, v, series)
        angle = math.atan2(abs(upper), abs(lower)) - math.atan2(target, v)
        low, high = (low, v) if angle > 0.0 else (v, high)
        slope = 1.0 - (2 * n - 1) / v * lower * upper / (lower * lower + upper * upper) + target / (v * v + target**2)
        v -= angle / slope
        if abs(angle) < 1e-9:
            break
        if not low < v < high:
            v = 0.5 * (low + high)
    return v


@inline
def effective_index(w: float, v: float, core: float, outer: float) -> float:
    return math.sqrt(outer * outer + (core - outer) * (core + outer) * (w / v) ** 2)


@jit
def solve_one(
    family: int, n: int, bracket: tuple[float, float], v: float, core: float, outer: float, series: bool | None
) -> tuple[float, float, float]:
    """(u, w, n_eff), or NaN below cut-off. A guided mode's w may underflow to 0."""
    (u_low, u_high), s = bracket, permittivity_ratio(family, core, outer)
    if not v > u_low or (v < u_high and not v > cutoff(family, n, s, u_low, u_high, series)):
        return math.nan, math.nan, math.nan
    larger = takes_larger_root(family)
    logarithmic = n == 1 and not larger
    low, high = q_bracket(v, n, u_low, u_high)
    if v > u_high:
        q = min(q_of(v, thick_u(v, s, u_high)), 0.5 * (low + high))
    elif logarithmic:
        j0, j1 = j_by_recurrence(1, v)
        log_w = thin_log_w(v, s, j0, j1)
        if log_w < CLOSED_FORM_LOG_W:
            return v, math.exp(log_w), effective_index(math.exp(log_w), v, core, outer)
        q = min(math.exp(2.0 * log_w) / (v * v), 0.5 * high)
    else:
        q = 0.3 * high
    for _ in range(_MAX_STEPS):
        u = v / math.sqrt(1.0 + q)
        p = _k_quotient(n, u * math.sqrt(q), series)
        angle, step = misfit(larger, n, s, q, u, p, _bessel_j(n, u, series))
        q, low, high, final = advance(logarithmic, q, (low, high), u, angle, step)
        if final:
            u = v / math.sqrt(1.0 + q)
            return u, u * math.sqrt(q), effective_index(u * math.sqrt(q), v, core, outer)
    # Callers turn this into an error. No input is known to reach it.
    return math.inf, math.inf, math.inf


@jit
def _solve_block(labels: Labels, guides: Guides, start: int, stop: int, out: Floats) -> None:
    bracket = 0.0, 0.0
    for i in range(start, stop):
        family, n, core, outer = pick(labels[0], i), pick(labels[1], i), pick(guides[1], i), pick(guides[2], i)
        if (
            i == start
            or family != pick(labels[0], i - 1)
            or n != pick(labels[1], i - 1)
            or (pick(labels[2], i) != pick(labels[2], i - 1))
        ):
            bracket = u_bracket(family, n, pick(labels[2], i))
        if out.shape[0] == 1:
            out[0, i] = cutoff(family, n, permittivity_ratio(family, core, outer), bracket[0], bracket[1], True)
        else:
            out[0, i], out[1, i], out[2, i] = solve_one(family, n, bracket, pick(guides[0], i), core, outer, True)


@kernel
def solve_each(labels: Labels, guides: Guides, start: int, stop: int, out: Floats) -> None:
    """Fill these columns of the rows u, w and n_eff, or of the cut-off V if `out` has one row."""
    blocks = block_count(stop - start)
    for step in prange(interleaved_count(blocks)):
        first = start + interleaved(step, blocks) * LANES
        _solve_block(labels, guides, first, min(first + LANES, stop), out)
