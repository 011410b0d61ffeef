"""Sums of conical waves, at scattered points and over a table of radii and heights. Each design has a row."""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Floats
from fastray._jit import (
    LANES,
    as_index,
    as_int,
    block_count,
    combine_rows,
    jit,
    kernel,
    lane_rows,
    lanes,
    part_count,
    prange,
    select,
)
from fastray.lens.sums._polar import SPARE_ROWS, bessel_rows, load_block
from fastray.lens.sums._triads import ENTRY, GROUP, MAX_ORDER, MAX_TERMS, TURN_ROWS, Terms, locate, write_triad
from fastray.special._scalar import sincos

HEIGHTS_A_TASK = 96
_BESSEL_ROWS, _SUM_ROWS = MAX_ORDER + SPARE_ROWS, 2 * MAX_TERMS


class Cones(NamedTuple):
    """A term's integral is Σ weight × exp(i (phase + axial z)) J(transverse r). `weights` is (design, term, node)."""

    transverse: Floats
    axial: Floats
    phase: Floats
    weights: Floats


@jit
def _scattered_block(
    cones: Cones, terms: Terms, points: tuple[Floats, Floats, Floats], design: int, start: int, out: Floats
) -> None:
    """A spot is searched along the axis and across a plane, where the Bessel functions or the phases are all alike."""
    r, z, cosine, sine = lanes(), lanes(), lanes(), lanes()
    turns, sums, bessel = lane_rows(TURN_ROWS), lane_rows(_SUM_ROWS), lane_rows(_BESSEL_ROWS)
    widest, count, heights = locate(terms, points[0][design], points[1][design], start, r, turns), terms.orders.size, 0
    load_block(z, points[2][design], start)
    for lane in range(LANES):
        heights += z[lane] != z[0]
        bessel[0, lane] = 1.0
        for row in range(_SUM_ROWS):
            sums[row, lane] = 0.0
    for node in range(cones.axial.shape[1]):
        if widest > 0.0:
            bessel_rows(terms.top, cones.transverse[design, node], r, widest, bessel)
        phase, axial = cones.phase[design, node], cones.axial[design, node]
        if heights:
            for lane in range(LANES):
                sine[lane], cosine[lane] = sincos(phase + axial * z[lane])
        else:
            wave = sincos(phase + axial * z[0])
            for lane in range(LANES):
                sine[lane], cosine[lane] = wave
        for term in range(count):
            weight, row = cones.weights[design, term, node], as_index(terms.orders[term])
            if weight and (widest > 0.0 or not row):
                for lane in range(LANES):
                    size = weight * bessel[row, lane]
                    sums[2 * term, lane] += size * cosine[lane]
                    sums[2 * term + 1, lane] += size * sine[lane]
    for group in range(count // GROUP):
        write_triad(terms, group, sums[ENTRY * group :], turns, out[design, start:])


@kernel
def at_points(
    cones: Cones, terms: Terms, points: tuple[Floats, Floats, Floats], out: Floats, first: int, last: int
) -> None:
    """The field at tables of x, y and z. `out` is (design, point, 6), of real and imaginary parts."""
    blocks = block_count(points[2].shape[1])
    for step in prange(last - first):
        task = first + as_int(step)
        _scattered_block(cones, terms, points, task // blocks, task % blocks * LANES, out)


@jit
def _table_block(
    cones: Cones, terms: Terms, axes: tuple[Floats, Floats], design: int, start: int, first: int, out: Floats
) -> None:
    nodes, count = cones.axial.shape[1], terms.orders.size
    r, sign, sums, bessel = lanes(), lanes(), lane_rows(2), lane_rows(_BESSEL_ROWS)
    load_block(r, axes[0][design], start)
    widest = 0.0
    for lane in range(LANES):
        sign[lane], r[lane], widest = math.copysign(1.0, r[lane]), abs(r[lane]), max(widest, abs(r[lane]))
    radial, cosine, sine = np.empty((count, nodes, LANES)), np.empty(nodes), np.empty(nodes)
    for node in range(nodes):
        bessel_rows(terms.top, cones.transverse[design, node], r, widest, bessel)
        for term in range(count):
            weight, row = cones.weights[design, term, node], as_index(terms.orders[term])
            for lane in range(LANES):
                radial[term, node, lane] = (
                    weight * bessel[row, lane] * select(terms.orders[term] & 1 == 1, sign[lane], 1.0)
                )
    phase, axial = cones.phase[design], cones.axial[design]
    for height in range(first, min(first + HEIGHTS_A_TASK, out.shape[3])):
        z = axes[1][design, height]
        for node in range(nodes):
            sine[node], cosine[node] = sincos(phase[node] + axial[node] * z)
        for term in range(count):
            combine_rows(nodes, cosine, sine, radial[term], sums)
            target, column = out[design, term // GROUP, start:, height], as_index(term % GROUP * 2)
            for lane in range(min(LANES, len(target))):
                target[lane, column], target[lane, column + as_index(1)] = sums[0, lane], sums[1, lane]


@kernel
def tabulate(cones: Cones, terms: Terms, axes: tuple[Floats, Floats], out: Floats, first: int, last: int) -> None:
    """The integrals at each radius, of either sign, and every z. `out` is (design, group, radius, z, 2 × GROUP)."""
    blocks, parts = block_count(out.shape[2]), part_count(out.shape[3], HEIGHTS_A_TASK)
    for step in prange(last - first):
        task = first + as_int(step)
        block, height = task // parts, task % parts * HEIGHTS_A_TASK
        _table_block(cones, terms, axes, block // blocks, block % blocks * LANES, height, out)
