"""The field on a grid, from a table that has all its heights. Writing the result takes most of the time."""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Floats, Ints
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
    open_page,
    part_count,
    pick,
    prange,
    select,
    weigh_triad,
)
from fastray.lens.sums._polar import polar_of_lanes
from fastray.lens.sums._table_kernels import start_of
from fastray.lens.sums._triads import ENTRY, GROUP, MAX_TERMS, TURN_ROWS, Terms

# Lagrange's interpolation between radii takes this many rows, so a table starts `MARGIN` steps before the axis.
TAPS = 8
MARGIN = TAPS // 2 - 1
_SCALES = np.array([1 / math.prod(tap - other for other in range(TAPS) if other != tap) for tap in range(TAPS)])
# One blend takes this many floats, so a table needs as many spare ones after its end.
RUN = 8 * ENTRY
_VECTOR_ROWS = 6 * MAX_TERMS
HEIGHTS_A_TASK = 256
# A strip holds one group's integrals at one radius, for the heights of a task.
_STRIP = HEIGHTS_A_TASK * ENTRY
_STRIP_ROWS = MAX_TERMS // GROUP * _STRIP // LANES
# Radii that differ by no more than this fraction differ by their rounding.
_SAME_RADIUS = 4e-16
# The hardware cannot foresee the jumps between mirror images, so memory is fetched this many points early.
_LOOK_AHEAD = 4


class Plane(NamedTuple):
    """Tables of x and y, and the order in which to visit their columns. Successive equal radii share a strip.

    If `rows` is empty the integrals are interpolated between rows `r_step` apart. If not, it has each column's row.
    """

    x: Floats
    y: Floats
    order: Ints
    rows: Ints
    r_step: Floats


@inline
def _same_radius_as_first(x: Floats, y: Floats, point: int) -> bool:
    first = math.hypot(x[0], y[0])
    return abs(math.hypot(x[point], y[point]) - first) <= 1e-9 * first


@jit
def mirror_order(x: Floats, y: Floats, width: int) -> Ints:
    """The points of lines of this width, each followed by its mirror images if the corners suggest that it has any."""
    lines, order, step = x.size // width, np.empty(x.size, np.int64), 0
    folded_lines = lines // 2 * _same_radius_as_first(x, y, x.size - width)
    folded_places = width // 2 * _same_radius_as_first(x, y, width - 1)
    for line in range(lines - folded_lines):
        for place in range(width - folded_places):
            for image in range(4):
                if (line < folded_lines or not image & 1) and (place < folded_places or not image & 2):
                    start = (lines - 1 - line if image & 1 else line) * width
                    order[as_index(step)] = start + (width - 1 - place if image & 2 else place)
                    step += 1
    return order


@jit
def _weigh(r: Floats, step: float, first: Floats, weights: Floats) -> None:
    """Set the first of the rows around each radius, and the weights of them all."""
    weights, offset, product, scale = as_lane_rows(weights), lanes(), lanes(), 1.0 / step
    for lane in range(LANES):
        place = r[lane] * scale
        first[lane] = np.floor(place)
        offset[lane], product[lane], weights[0, lane] = place - first[lane] + MARGIN, 1.0, 1.0
    for tap in range(1, TAPS):
        for lane in range(LANES):
            weights[tap, lane] = weights[tap - 1, lane] * (offset[lane] - (tap - 1))
    for tap in range(TAPS - 1, -1, -1):
        for lane in range(LANES):
            weights[tap, lane] *= _SCALES[tap] * product[lane]
            product[lane] *= offset[lane] - tap


@jit
def _grid_block(values: Floats, terms: Terms, plane: Plane, task: tuple[int, int, int], out: Floats) -> None:
    (design, start, height), (_, groups, _, heights, _) = task, values.shape
    x, y, r, row, columns = lanes(), lanes(), lanes(), lanes(), plane.order[start : start + LANES]
    vectors, weights, strips = lane_rows(_VECTOR_ROWS), lane_rows(TAPS), lane_rows(_STRIP_ROWS)
    for lane in range(LANES):
        column = as_index(pick(columns, lane))
        x[lane], y[lane] = plane.x[design, column], plane.y[design, column]
    turns = lane_rows(TURN_ROWS)
    polar_of_lanes(x, y, r, turns[: 2 * terms.top + 2])
    for term in range(terms.orders.size):
        turn = as_lane_rows(turns[2 * terms.orders[term] :])
        for part in range(6):
            a, b = terms.vectors[term, 0, part], terms.vectors[term, 1, part]
            for lane in range(LANES):
                vectors[6 * term + part, lane] = a * turn[0, lane] + b * turn[1, lane]
    if plane.rows.size:
        for lane, point in enumerate(columns):
            row[lane], weights[0, lane] = plane.rows[point], 1.0
    else:
        _weigh(r, plane.r_step[design], row, weights)
    count, radius = min(HEIGHTS_A_TASK, out.shape[2] - height), -1.0
    origin, spacing = (design * out.shape[1] * out.shape[2] + height) * 6, out.shape[2] * 6
    for lane, point in enumerate(columns):
        place, ahead = origin + point * spacing, origin + pick(plane.order, start + lane + _LOOK_AHEAD) * spacing
        open_page(out, place + 6 * count, ahead + 6 * count)
        moved = abs(r[lane] - radius) > _SAME_RADIUS * radius
        radius = select(moved, r[lane], radius)
        for group in range(groups):
            first, strip = start_of(values, design, group, row[lane], height), group * _STRIP
            for done in range(0, count * ENTRY if moved else 0, RUN):
                if plane.rows.size:
                    blend(1, RUN, weights, lane, values, first + done, 0, strips, strip + done)
                else:
                    blend(TAPS, RUN, weights, lane, values, first + done, heights * ENTRY, strips, strip + done)
            triad = 6 * GROUP * group * LANES + lane
            if group:
                weigh_triad(True, count, strips, strip, vectors, triad, out, place, ahead)
            else:
                weigh_triad(False, count, strips, strip, vectors, triad, out, place, ahead)


@kernel
def on_grid(values: Floats, terms: Terms, plane: Plane, out: Floats, first: int, last: int) -> None:
    """The field at each (x, y) and the first heights of a table. `out` is (design, x and y, z, 6)."""
    blocks, parts = block_count(out.shape[1]), part_count(out.shape[2], HEIGHTS_A_TASK)
    for step in prange(last - first):
        task = first + as_int(step)
        block, height = task // parts, task % parts * HEIGHTS_A_TASK
        _grid_block(values, terms, plane, (block // blocks, block % blocks * LANES, height), out)
