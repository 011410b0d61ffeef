"""Sums of conical waves that have any azimuthal harmonics and may decay, for one design.

A cone's field in a plane is found once for a block of points, and a grid then shares it among all its heights. Its even
and odd orders also give the points half a turn away, and the cosine and sine of its phase give two mirrored heights.
"""

from typing import NamedTuple

import numpy as np

from fastray._core import Floats, Ints
from fastray._jit import (
    LANES,
    as_int,
    as_lane_rows,
    combine_rows,
    jit,
    kernel,
    lane_rows,
    lanes,
    part_count,
    prange,
    select,
)
from fastray.lens.sums._polar import SPARE_ROWS, bessel_rows, last_order, load_block, polar
from fastray.special._scalar import exp, sincos

HEIGHTS_A_TASK = 72
# This many cones' values of one component stay in the first cache.
_CONES_AT_ONCE = 24
_FIELD_ROWS = 12 * _CONES_AT_ONCE


class HarmonicCones(NamedTuple):
    """The field is Σ exp((i axial − decay)(z − origin)) J_n(transverse r) (a cos nφ + b sin nφ), over cones and n.

    `vectors` is (cone, n, 12), with the real and imaginary parts of a and then of b. A cone's n stops at its `top`.
    """

    transverse: Floats
    axial: Floats
    decay: Floats
    origin: Floats
    top: Ints
    vectors: Floats


class Layout(NamedTuple):
    """A row of `heights` has a column of z, and may have another that is as far the other side of every origin.

    With no rows, the points are scattered. If `opposed`, the last (x, y) are minus the first, in reverse order.
    """

    x: Floats
    y: Floats
    z: Floats
    heights: Ints
    opposed: bool


@jit
def _in_plane(
    cones: HarmonicCones, cone: int, r: Floats, widest: float, turns: Floats, bessel: Floats, out: Floats
) -> None:
    """Set six rows of `out` to a cone's field at its origin, and six more to that half a turn away."""
    sums, out = lane_rows(12), as_lane_rows(out)
    top = min(cones.top[cone], last_order(cones.transverse[cone] * widest))
    bessel_rows(top, cones.transverse[cone], r, widest, bessel)
    for row in range(12):
        for lane in range(LANES):
            sums[row, lane] = 0.0
    for order in range(top + 1):
        v, turn, size = cones.vectors[cone, order], as_lane_rows(turns[2 * order :]), bessel[order]
        a, b = (v[0], v[1], v[2], v[3], v[4], v[5]), (v[6], v[7], v[8], v[9], v[10], v[11])
        field = as_lane_rows(sums[6 * (order & 1) :])
        for lane in range(LANES):
            even, odd = size[lane] * turn[0, lane], size[lane] * turn[1, lane]
            for row in range(6):
                field[row, lane] = field[row, lane] + a[row] * even + b[row] * odd
    for row in range(6):
        for lane in range(LANES):
            out[row, lane], out[row + 6, lane] = (
                sums[row, lane] + sums[row + 6, lane],
                sums[row, lane] - sums[row + 6, lane],
            )


@jit
def _advance(axial: Floats, decay: Floats, distance: Floats, out: Floats) -> None:
    """Set the two rows of `out` to the parts of exp((i axial − decay) distance)."""
    for lane in range(LANES):
        sine, cosine = sincos(axial[lane] * distance[lane])
        size = exp(-decay[lane] * distance[lane])
        out[0, lane], out[1, lane] = size * cosine, size * sine


@jit
def _scattered_block(cones: HarmonicCones, layout: Layout, start: int, out: Floats) -> None:
    r, z, axial, decay, distance = lanes(), lanes(), lanes(), lanes(), lanes()
    field, wave, sums, orders = lane_rows(12), lane_rows(2), lane_rows(6), cones.vectors.shape[1]
    turns, bessel = np.empty((2 * orders, LANES)), np.empty((orders + SPARE_ROWS, LANES))
    widest = polar(layout.x, layout.y, start, r, turns)
    load_block(z, layout.z, start)
    for cone in range(cones.top.size):
        _in_plane(cones, cone, r, widest, turns, bessel, field)
        for lane in range(LANES):
            axial[lane], decay[lane] = cones.axial[cone], cones.decay[cone]
            distance[lane] = z[lane] - cones.origin[cone]
        _advance(axial, decay, distance, wave)
        for row in range(0, 6, 2):
            for lane in range(LANES):
                part = complex(field[row, lane], field[row + 1, lane]) * complex(wave[0, lane], wave[1, lane])
                sums[row, lane] = select(cone > 0, sums[row, lane], 0.0) + part.real
                sums[row + 1, lane] = select(cone > 0, sums[row + 1, lane], 0.0) + part.imag
    for lane in range(min(LANES, len(out) - start)):
        for row in range(6):
            out[start + lane, 0, row] = sums[row, lane]


@jit
def _add_cones(count: int, waves: Floats, real: Floats, imaginary: Floats, is_first: bool, sums: Floats) -> None:
    """Add one component to `sums`, which has for each height its parts there and at the mirrored height."""
    of_real, of_imaginary = lane_rows(2), lane_rows(2)
    for height in range(len(sums)):
        combine_rows(count, waves[height, 0], waves[height, 1], real, of_real)
        combine_rows(count, waves[height, 0], waves[height, 1], imaginary, of_imaginary)
        total = as_lane_rows(sums[height])
        for lane in range(LANES):
            a, b, c, d = of_real[0, lane], of_imaginary[1, lane], of_imaginary[0, lane], of_real[1, lane]
            parts = a - b, c + d, a + b, c - d
            for row in range(4):
                total[row, lane] = select(is_first, 0.0, total[row, lane]) + parts[row]


@jit
def _grid_block(cones: HarmonicCones, layout: Layout, start: int, heights: Ints, out: Floats) -> None:
    r, axial, decay, origin, distance, field = lanes(), lanes(), lanes(), lanes(), lanes(), lane_rows(12)
    orders, sides = cones.vectors.shape[1], 1 + layout.opposed
    turns, bessel = np.empty((2 * orders, LANES)), np.empty((orders + SPARE_ROWS, LANES))
    fields, waves = lane_rows(_FIELD_ROWS), np.empty((len(heights), 2, LANES))
    sums, widest = np.empty((3 * sides, len(heights), 4, LANES)), polar(layout.x, layout.y, start, r, turns)
    for first in range(0, cones.top.size, _CONES_AT_ONCE):
        count = min(_CONES_AT_ONCE, cones.top.size - first)
        for cone in range(count):
            _in_plane(cones, first + cone, r, widest, turns, bessel, field)
            for row in range(6 * sides):
                target = fields[row * _CONES_AT_ONCE + cone]
                for lane in range(LANES):
                    target[lane] = field[row, lane]
        load_block(axial, cones.axial, first)
        load_block(decay, cones.decay, first)
        load_block(origin, cones.origin, first)
        for height in range(len(heights)):
            z = layout.z[heights[height, 0]]
            for lane in range(LANES):
                distance[lane] = z - origin[lane]
            _advance(axial, decay, distance, waves[height])
        for part in range(3 * sides):
            real = fields[2 * part * _CONES_AT_ONCE :]
            _add_cones(count, waves, real, real[_CONES_AT_ONCE:], first == 0, sums[part])
    for side in range(sides):
        # A middle point is its own opposite.
        for lane in range(min(LANES, (len(out) + sides - 1 - side) // sides - start)):
            line = out[len(out) - 1 - start - lane if side else start + lane]
            for height in range(len(heights)):
                for image in range(heights.shape[1]):
                    target = line[heights[height, image]]
                    for row in range(6):
                        target[row] = sums[3 * side + row // 2, height, 2 * image + row % 2, lane]


@kernel
def sum_harmonics(cones: HarmonicCones, layout: Layout, out: Floats, first: int, last: int) -> None:
    """Do these tasks, each a block of points at up to `HEIGHTS_A_TASK` heights. `out` is (x and y, z, 6)."""
    parts = max(part_count(len(layout.heights), HEIGHTS_A_TASK), 1)
    for step in prange(last - first):
        task = first + as_int(step)
        start, low = task // parts * LANES, task % parts * HEIGHTS_A_TASK
        if len(layout.heights):
            _grid_block(cones, layout, start, layout.heights[low : low + HEIGHTS_A_TASK], out)
        else:
            _scattered_block(cones, layout, start, out)
