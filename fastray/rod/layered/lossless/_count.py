"""The characteristic function of a lossless guide at a trial n_eff, and the Wittrick-Williams count of modes above it.

As in Wittrick and Williams, Q. J. Mech. Appl. Math. 24, 263 (1971), that is the count of the clamped problem plus the
inertia of a stiffness matrix. For a scalar field it is Sturm's: its zeros, and one more if it misses the outside on the
far side. For a hybrid field it is the Maslov index: the radii at which some regular field has E_z = H_z = 0, each with
the sign of q, and then the inertia of Z less the outside's. A backward wave counts as −1.
"""

import math

import numpy as np

from fastray._core import Floats, Ints
from fastray._jit import as_index, as_lane_rows, inline, jit, lane_rows, lanes, select
from fastray.rod.layered._equation import (
    HYBRID,
    MAGNETIC,
    SMALLEST_Q,
    THINNEST,
    Equation,
    Medium,
    RadialStack,
    Waves,
    carry_pair,
    carry_plane,
    clear_of_zero,
    decaying_plane,
    decaying_slope,
    overlap,
    regular_plane,
    regular_slope,
)
from fastray.rod.layered.lossless._waves import (
    EXPONENT,
    PHASE,
    SIZE,
    WAVE_ROWS,
    H,
    J,
    V,
    fill_core,
    fill_decaying,
    fill_waves,
    waves_in,
)
from fastray.special._scalar import exp, log

# Rows of a block: what the caller sets and reads, the layer in hand, and the five minors or the scalar pair.
BASE, EXCESS, MISFIT, COUNT, _B, _EPS, _Q, _INNER, _OUTER, _INNER_SQUARE, _OUTER_SQUARE, _FALL, _FIELD = range(13)
TRIAL_ROWS = 18
_HUGE = 1e60


@inline
def _medium(n: int, rows: Floats, lane: int) -> Medium:
    return Medium(n, rows[_B, lane], rows[_EPS, lane], 1.0 / rows[_EPS, lane], rows[_Q, lane])


@inline
def _plane(rows: Floats, lane: int) -> tuple[float, float, float, float, float]:
    first = _FIELD
    return rows[first, lane], rows[first + 1, lane], rows[first + 2, lane], rows[first + 3, lane], rows[first + 4, lane]


@inline
def _set_plane(rows: Floats, lane: int, plane: tuple[float, float, float, float, float]) -> None:
    for minor in range(5):
        rows[_FIELD + minor, lane] = plane[minor]


@inline
def _zeros(phase: float, odd: bool) -> float:
    """The zeros of a Bessel function: its sign gives their parity, so its phase need only be right within π/2."""
    parity = select(odd, 1.0, 0.0)
    return float(2.0 * np.floor(0.5 * (phase * (1.0 / math.pi) - parity) + 0.25) + parity)


@inline
def _rescaling(size: float) -> float:
    return float(select(size > _HUGE, 1.0 / _HUGE, select(size < 1.0 / _HUGE, _HUGE, 1.0)))


@inline
def _weight(equation: Equation, medium: Medium) -> float:
    return float(select(equation.kind == MAGNETIC, medium.eps, 1.0))


@jit
def _enter(stack: RadialStack, layer: int, designs: Ints, rows: Floats) -> None:
    rows, index, inner, outer = as_lane_rows(rows), lanes(), lanes(), lanes()
    indices, below, above = stack.indices[layer], stack.x[max(layer - 1, 0)], stack.x[min(layer, len(stack.x) - 1)]
    for lane in range(designs.size):
        design = as_index(designs[lane])
        index[lane], inner[lane], outer[lane] = indices[design], below[design], above[design]
    for lane in range(designs.size):
        q = (index[lane] - rows[BASE, lane]) * (index[lane] + rows[BASE, lane]) - rows[EXCESS, lane]
        rows[_EPS, lane], rows[_Q, lane] = index[lane] ** 2, select(abs(q) < SMALLEST_Q, -SMALLEST_Q, q)
    for lane in range(designs.size):
        rows[_INNER, lane], rows[_INNER_SQUARE, lane] = inner[lane], rows[_Q, lane] * inner[lane] ** 2
        rows[_OUTER, lane], rows[_OUTER_SQUARE, lane] = outer[lane], rows[_Q, lane] * outer[lane] ** 2


@jit
def _start_on_axis(equation: Equation, width: int, waves: Floats, rows: Floats) -> None:
    rows, waves = as_lane_rows(rows), as_lane_rows(waves)
    for lane in range(width):
        rows[COUNT, lane] = _zeros(waves[PHASE, lane] + 0.25 * math.pi, waves[J, lane] < 0.0)
    for lane in range(width if equation.kind == HYBRID else 0):
        _set_plane(rows, lane, regular_plane(_medium(equation.order, rows, lane), waves_in(waves, lane)))
        rows[COUNT, lane] = 2.0 * rows[COUNT, lane] + select(rows[_Q, lane] > 0.0, 1.0, 0.0)
    for lane in range(0 if equation.kind == HYBRID else width):
        medium = _medium(equation.order, rows, lane)
        rows[_FIELD, lane] = waves[J, lane]
        rows[_FIELD + 1, lane] = regular_slope(medium, waves_in(waves, lane)) / _weight(equation, medium)


@inline
def _start_on_conductor(equation: Equation, width: int, rows: Floats) -> None:
    plane = (1.0, 0.0, 0.0, 0.0, 0.0) if equation.kind == MAGNETIC else (0.0, 1.0, 0.0, 0.0, 0.0)
    for lane in range(width):
        _set_plane(rows, lane, plane)
        rows[COUNT, lane] = equation.kind == HYBRID


@jit
def _set_falls(n: int, width: int, inner: Floats, outer: Floats, rows: Floats) -> None:
    """The `fall` of `carry_plane`. Short loops let the processor overlap their long chains of operations."""
    rows, inner, outer, half = as_lane_rows(rows), as_lane_rows(inner), as_lane_rows(outer), lanes()
    for lane in range(width):
        half[lane] = n * log(rows[_INNER, lane] / rows[_OUTER, lane])
    for lane in range(width):
        half[lane] = exp(half[lane] + (outer[EXPONENT, lane] - inner[EXPONENT, lane]))
    for lane in range(width):
        rows[_FALL, lane] = half[lane] * (outer[SIZE, lane] / inner[SIZE, lane]) * half[lane]


@inline
def _clamped(inner: Floats, outer: Floats, fall: float, lane: int) -> tuple[float, float]:
    """The last value and the zeros of the Bessel function that enters a layer at 0, with slope 1."""
    value = inner[H, lane] * outer[J, lane] - fall * inner[J, lane] * outer[H, lane]
    return value, _zeros(outer[PHASE, lane] - inner[PHASE, lane], value < 0.0)


@inline
def _is_there(rows: Floats, lane: int) -> bool:
    return bool(rows[_OUTER, lane] - rows[_INNER, lane] > THINNEST * rows[_OUTER, lane])


@jit
def _cross_hybrid(n: int, width: int, inner: Floats, outer: Floats, rows: Floats) -> None:
    rows, inner, outer = as_lane_rows(rows), as_lane_rows(inner), as_lane_rows(outer)
    # The loop vectorises only if it writes to rows of its own.
    minors, zeros_inside = lane_rows(5), lanes()
    for lane in range(width):
        medium, before, there = _medium(n, rows, lane), _plane(rows, lane), _is_there(rows, lane)
        a, b, q = waves_in(inner, lane), waves_in(outer, lane), medium.q
        fall = rows[_FALL, lane]
        sine, zeros = _clamped(inner, outer, fall, lane)
        clear = select(clear_of_zero(n, abs(q), rows[_INNER, lane], rows[_OUTER, lane]), 1.0, 0.0)
        after = carry_plane(before, medium, a, b, fall, clear, clear / q)
        # (e, h) parts into two scalar Bessel functions. Each has one more zero if it ends with the other sign than
        # `sine`. The first minor gives the product of their last values, and `total` the sum.
        cosine = (n * a.h + q * a.v) * b.j + fall * (n * a.j - q * a.u) * b.h
        total = 2.0 * cosine * before[0] + sine * q * (before[1] * medium.inverse_eps + before[2])
        both = (total < 0.0) ^ (sine < 0.0) ^ (before[0] < 0.0)
        more = select((before[0] < 0.0) ^ (after[0] < 0.0), 1.0, select(both, 2.0, 0.0))
        zeros_inside[lane] = select(there, select(q > 0.0, 1.0, -1.0) * (2.0 * zeros + more), 0.0)
        factor = _rescaling(abs(after[0]) + abs(after[1]) + abs(after[2]) + abs(after[4]))
        for minor in range(5):
            minors[minor, lane] = select(there, factor * after[minor], before[minor])
    for lane in range(width):
        rows[COUNT, lane] += zeros_inside[lane]
        _set_plane(rows, lane, (minors[0, lane], minors[1, lane], minors[2, lane], minors[3, lane], minors[4, lane]))


@jit
def _cross_scalar(equation: Equation, width: int, inner: Floats, outer: Floats, rows: Floats) -> None:
    rows, inner, outer = as_lane_rows(rows), as_lane_rows(inner), as_lane_rows(outer)
    for lane in range(width):
        medium, there = _medium(equation.order, rows, lane), _is_there(rows, lane)
        before, slope, weight = rows[_FIELD, lane], rows[_FIELD + 1, lane], _weight(equation, medium)
        fall = rows[_FALL, lane]
        sine, zeros = _clamped(inner, outer, fall, lane)
        after = carry_pair(before, slope * weight, medium, waves_in(inner, lane), waves_in(outer, lane), fall)
        more = select((before < 0.0) ^ (after[0] < 0.0) ^ (sine < 0.0), 1.0, 0.0)
        rows[COUNT, lane] += select(there, zeros + more, 0.0)
        factor = _rescaling(abs(after[0]) + abs(after[1]))
        rows[_FIELD, lane] = select(there, factor * after[0], before)
        rows[_FIELD + 1, lane] = select(there, factor * after[1] / weight, slope)


@inline
def _meet_hybrid(rows: Floats, lane: int, outside: tuple[float, float, float, float, float]) -> None:
    inside = _plane(rows, lane)
    misfit, flipped = overlap(inside, outside), (inside[0] < 0.0) ^ (outside[0] < 0.0)
    trace = (inside[1] + inside[2]) * outside[0] - inside[0] * (outside[1] + outside[2])
    rows[COUNT, lane] -= select((misfit < 0.0) ^ flipped, 1.0, select((trace < 0.0) ^ flipped, 0.0, 2.0))
    rows[MISFIT, lane] = misfit


@inline
def _meet_scalar(rows: Floats, lane: int, misfit: float) -> None:
    rows[COUNT, lane] += select((misfit < 0.0) ^ (rows[_FIELD, lane] < 0.0), 1.0, 0.0)
    rows[MISFIT, lane] = misfit


@jit
def _meet_outside(equation: Equation, width: int, waves: Floats, rows: Floats) -> None:
    rows, waves = as_lane_rows(rows), as_lane_rows(waves)
    n = equation.order
    for lane in range(width):
        # At cut-off K₀ is infinite, which no double's logarithm comes near. Modes whose w underflows are so counted.
        endless = select(rows[EXCESS, lane] <= SMALLEST_Q, 1e30, 1.0)
        waves[V, lane] *= select(n == 0, 1.0 / endless, select((n == 1) & (equation.kind == HYBRID), endless, 1.0))
    for lane in range(width if equation.kind == HYBRID else 0):
        _meet_hybrid(
            rows, lane, decaying_plane(_medium(n, rows, lane), Waves(0.0, 0.0, waves[H, lane], waves[V, lane]))
        )
    for lane in range(0 if equation.kind == HYBRID else width):
        medium = _medium(n, rows, lane)
        slope = decaying_slope(medium, Waves(0.0, 0.0, waves[H, lane], waves[V, lane])) / _weight(equation, medium)
        _meet_scalar(rows, lane, rows[_FIELD + 1, lane] * waves[H, lane] - rows[_FIELD, lane] * slope)


@inline
def _meet_conductor(equation: Equation, width: int, rows: Floats) -> None:
    for lane in range(width):
        if equation.kind == HYBRID:
            _meet_hybrid(rows, lane, (0.0, 1.0, 0.0, 0.0, 0.0))
        else:
            _meet_scalar(rows, lane, rows[_FIELD + (equation.kind == MAGNETIC), lane])


@jit
def count_and_misfit(stack: RadialStack, equation: Equation, designs: Ints, rows: Floats) -> None:
    """Set the rows COUNT and MISFIT, for n_eff² = BASE² + EXCESS. BASE is the outer index, or 0 in a metal pipe."""
    rows, inner, outer = as_lane_rows(rows), lane_rows(WAVE_ROWS), lane_rows(WAVE_ROWS)
    n, width, layers = equation.order, designs.size, len(stack.x)
    for lane in range(width):
        rows[_B, lane] = math.sqrt(rows[BASE, lane] ** 2 + rows[EXCESS, lane])
    if math.isnan(stack.indices[0, 0]):
        _start_on_conductor(equation, width, rows)
    else:
        _enter(stack, 0, designs, rows)
        fill_core(n, rows[_OUTER_SQUARE], rows[_OUTER], width, outer)
        _start_on_axis(equation, width, outer, rows)
    for layer in range(1, layers):
        _enter(stack, layer, designs, rows)
        fill_waves(n, rows[_INNER_SQUARE], rows[_INNER], width, inner)
        fill_waves(n, rows[_OUTER_SQUARE], rows[_OUTER], width, outer)
        _set_falls(n, width, inner, outer, rows)
        if equation.kind == HYBRID:
            _cross_hybrid(n, width, inner, outer, rows)
        else:
            _cross_scalar(equation, width, inner, outer, rows)
    if math.isnan(stack.indices[layers, 0]):
        _meet_conductor(equation, width, rows)
    else:
        _enter(stack, layers, designs, rows)
        fill_decaying(n, rows[_INNER_SQUARE], rows[_INNER], width, outer)
        _meet_outside(equation, width, outer, rows)
