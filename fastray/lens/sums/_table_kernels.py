"""The field at scattered points, from a table of spline coefficients of its integrals. `_splines.py` has the spline."""

from typing import NamedTuple

import numpy as np

from fastray._core import Floats
from fastray._jit import (
    LANES,
    as_index,
    as_int,
    as_lane_rows,
    blend,
    block_count,
    inline,
    jit,
    kernel,
    lane_rows,
    lanes,
    prange,
)
from fastray.lens.sums._polar import load_block
from fastray.lens.sums._splines import PIECES, SHARPENING, SPLINE_TAPS
from fastray.lens.sums._triads import ENTRY, TURN_ROWS, Terms, locate, write_triad
from fastray.special._scalar import fma, reduce_angle, sincos

_RUN = SPLINE_TAPS * ENTRY
# The runs of this many points are held at a time, which leaves the first cache to the table.
_POINTS_AT_ONCE = 8


class Table(NamedTuple):
    """`values` is as from `tabulate`, and holds the integrals over exp(i carrier z). The rest is by design."""

    values: Floats
    r_step: Floats
    z_step: Floats
    z_low: Floats
    carrier: Floats


@jit
def sharpen(values: Floats, out: Floats) -> None:
    """From values at even steps along the middle axis to the spline's coefficients, without the ends."""
    for table in range(len(out)):
        for row in range(out.shape[1]):
            target, source = out[table, row], values[table, row:]
            for column in range(target.size):
                total = 0.0
                for tap in range(SHARPENING.size):
                    total += SHARPENING[tap] * source[tap, column]
                target[column] = total


@jit
def _weigh(along: Floats, low: float, step: float, first: Floats, weights: Floats) -> None:
    """Set the first of the entries around each place, and the weights of them all."""
    weights, offsets, scale = as_lane_rows(weights), lanes(), 1.0 / step
    for lane in range(LANES):
        place = (along[lane] - low) * scale
        first[lane] = np.floor(place)
        offsets[lane] = place - first[lane] - 0.5
    for tap in range(SPLINE_TAPS // 2):
        a, b, c, d, e, f = PIECES[tap]
        for lane in range(LANES):
            square = offsets[lane] * offsets[lane]
            even, odd = a + square * (c + square * e), offsets[lane] * (b + square * (d + square * f))
            weights[tap, lane], weights[SPLINE_TAPS - 1 - tap, lane] = even + odd, even - odd


@inline
def start_of(values: Floats, design: int, group: int, row: float, height: float) -> int:
    _, groups, rows, heights, _ = values.shape
    return (((design * groups + group) * rows + as_int(row)) * heights + as_int(height)) * ENTRY


@jit
def _scattered_block(
    table: Table, terms: Terms, points: tuple[Floats, Floats, Floats], design: int, start: int, out: Floats
) -> None:
    r, z, row, height, carriers = lanes(), lanes(), lanes(), lanes(), lane_rows(2)
    turns, across, along = lane_rows(TURN_ROWS), lane_rows(SPLINE_TAPS), lane_rows(SPLINE_TAPS)
    runs, entries, integrals = lane_rows(_RUN), lane_rows(ENTRY), lane_rows(ENTRY)
    locate(terms, points[0][design], points[1][design], start, r, turns)
    load_block(z, points[2][design], start)
    _weigh(r, 0.0, table.r_step[design], row, across)
    _weigh(z, table.z_low[design], table.z_step[design], height, along)
    values, carrier, flat = table.values, table.carrier[design], entries.reshape(-1)
    stride = values.shape[3] * ENTRY
    for lane in range(LANES):
        # The product's rounding would be the same for all waves, and so not average out as in a direct sum.
        phase = carrier * z[lane]
        carriers[1, lane], carriers[0, lane] = sincos(reduce_angle(phase) + fma(carrier, z[lane], -phase))
        row[lane] = row[lane] * stride + height[lane] * ENTRY
    for group in range(values.shape[1]):
        origin = start_of(values, design, group, 0.0, 0.0)
        for first in range(0, LANES, _POINTS_AT_ONCE):
            for point in range(_POINTS_AT_ONCE):
                lane = first + point
                blend(
                    SPLINE_TAPS,
                    _RUN,
                    across,
                    lane,
                    values,
                    origin + as_int(row[as_index(lane)]),
                    stride,
                    runs,
                    point * _RUN,
                )
            for point in range(_POINTS_AT_ONCE):
                blend(
                    SPLINE_TAPS,
                    ENTRY,
                    along,
                    first + point,
                    runs,
                    point * _RUN,
                    ENTRY,
                    entries,
                    (first + point) * ENTRY,
                )
        for lane in range(LANES):
            for column in range(0, ENTRY, 2):
                value = complex(flat[lane * ENTRY + column], flat[lane * ENTRY + column + 1])
                value *= complex(carriers[0, lane], carriers[1, lane])
                integrals[column, lane], integrals[column + 1, lane] = value.real, value.imag
        write_triad(terms, group, integrals, turns, out[design, start:])


@kernel
def at_points(
    table: Table, terms: Terms, points: tuple[Floats, Floats, Floats], out: Floats, first: int, last: int
) -> None:
    """The field at tables of x, y and z. `out` is (design, point, 6), of real and imaginary parts."""
    blocks = block_count(points[2].shape[1])
    for step in prange(last - first):
        task = first + as_int(step)
        _scattered_block(table, terms, points, task // blocks, task % blocks * LANES, out)
