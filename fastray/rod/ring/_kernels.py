"""The parallel loops over tables of rings. A table has a row for each rod of unit radius, and its rings are columns.

Each kernel does a stretch of the table's tasks, so that a long call can be cut up.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fastray._core import Floats, Ints, interruptibly, paced, thread_count
from fastray._jit import (
    LANES,
    as_int,
    block_count,
    inline,
    interleaved,
    interleaved_count,
    jit,
    kernel,
    lane_rows,
    part_count,
    prange,
)
from fastray.rod.modes import u_bracket
from fastray.rod.ring._coupling import fill_amplitudes, fill_guided, root_of
from fastray.rod.ring._leaky import lay_out
from fastray.rod.ring._radiation import WORK_ROWS, fill_radiated, watts_per_steradian
from fastray.rod.ring._scattering import COSINE, SINE, WAVE_ROWS, Scatterer, ring_response, scatter
from fastray.rod.ring._spans import extent_of
from fastray.special._scalar import sincos

# The rings of a task share their spans.
RINGS_A_TASK = 512
# The tables that `powers` fills. The error is that of the radiated power, relative to it.
EFFICIENCY, GUIDED, RADIATED, ERROR = range(4)
# A share of less than this power, which has underflowed, is 0.
LEAST_POWER = 1e-280
# A step is one Bessel function of a low order over a block of lanes. A fifth of a second holds about this many.
_STEPS_A_CALL = 1_000_000


class RingTable(NamedTuple):
    order: Ints
    v: Floats
    core: Floats
    outer: Floats
    rings: Floats


@inline
def _scatterer_at(table: RingTable, row: int) -> Scatterer:
    v, core, outer = table.v[row], table.core[row], table.outer[row]
    return Scatterer(table.order[row], v, v / math.sqrt((core - outer) * (core + outer)), core, outer)


@inline
def _rings_of(table: RingTable, task: int) -> tuple[int, int, Floats]:
    """A task's row, its first column, and a copy of its radii, which has the one type that all helpers take."""
    row, part = divmod(task, part_count(table.rings.shape[1], RINGS_A_TASK))
    rings = np.empty((1, min(RINGS_A_TASK, table.rings.shape[1] - part * RINGS_A_TASK)))[0]
    for i in range(rings.size):
        rings[i] = table.rings[row, part * RINGS_A_TASK + i]
    return row, part * RINGS_A_TASK, rings


@jit
def _power_task(table: RingTable, rtol: float, task: int, stop: Floats, cutoffs: Floats, out: Floats) -> None:
    row, start, rings = _rings_of(table, task)
    rod, extent, work = _scatterer_at(table, row), extent_of(rings), np.empty((WORK_ROWS, max(rings.size, LANES)))
    efficiency, guided = out[EFFICIENCY, row, start:], out[GUIDED, row, start:]
    radiated, error = out[RADIATED, row, start:], out[ERROR, row, start:]
    nearby = fill_guided(rod, rings, extent, stop, work[0], guided)
    if cutoffs.size and not math.isnan(nearby):
        cutoffs[row] = nearby
        return
    fill_radiated(rod, lay_out(rod, stop), rings, extent, rtol, stop, work, (radiated, error))
    for i in range(rings.size):
        efficiency[i] = guided[i] / max(guided[i] + radiated[i], LEAST_POWER)
        # A root that failed must not pass in silence.
        error[i] = error[i] / max(radiated[i], LEAST_POWER) + 0.0 * guided[i]


@kernel
def powers(table: RingTable, rtol: float, cutoffs: Floats, out: Floats, first: int, count: int, stop: Floats) -> None:
    """Unless `cutoffs` is empty, a rod near a cut-off gets only that and its guided power. `stop` abandons all."""
    for step in prange(interleaved_count(count)):
        task = interleaved(step, count)
        if task < count:
            _power_task(table, rtol, first + task, stop, cutoffs, out)


@jit
def _amplitude_task(table: RingTable, label: tuple[int, int, int], task: int, w: Floats, out: Floats) -> None:
    row, start, rings = _rings_of(table, task)
    if table.order[row] == label[1]:
        root = root_of(_scatterer_at(table, row), label[0], u_bracket(label[0], label[1], label[2]))
        w[row] = root.w
        if root.w > 0.0:
            fill_amplitudes(root, rings, extent_of(rings), out[row, start:])


@kernel
def amplitudes(table: RingTable, label: tuple[int, int, int], w: Floats, out: Floats, first: int, count: int) -> None:
    """One mode's w, and its amplitude in √W, for the rods that guide it."""
    for step in prange(interleaved_count(count)):
        task = interleaved(step, count)
        if task < count:
            _amplitude_task(table, label, first + task, w, out)


@jit
def _pattern_task(table: RingTable, theta: Floats, task: int, out: Floats) -> None:
    row, block = divmod(task, block_count(theta.shape[1]))
    rod, ring, start = _scatterer_at(table, row), table.rings[row, 0], block * LANES
    waves, response = lane_rows(WAVE_ROWS), lane_rows(2)
    for lane in range(LANES):
        waves[SINE, lane], waves[COSINE, lane] = sincos(theta[row, min(start + lane, theta.shape[1] - 1)])
    scatter(rod, waves, False)
    ring_response(rod, waves, ring, response)
    for lane in range(min(LANES, theta.shape[1] - start)):
        out[0, row, start + lane] = watts_per_steradian(rod, ring) * response[0, lane]
        out[1, row, start + lane] = watts_per_steradian(rod, ring) * response[1, lane]


@kernel
def patterns(table: RingTable, theta: Floats, out: Floats, first: int, count: int) -> None:
    """The intensity in each polarisation, with one ring to a row, and angles up to π/2 as columns."""
    for task in prange(count):
        _pattern_task(table, theta, first + as_int(task), out)


def task_count(table: RingTable) -> int:
    return len(table.rings) * -(-table.rings.shape[1] // RINGS_A_TASK)


def tasks_a_call(table: RingTable, blocks: float) -> int:
    """How many tasks surely take little time, if each works through this many blocks."""
    return int(_STEPS_A_CALL / (blocks * (1 + table.order.max(initial=0))))


def run_powers(table: RingTable, kernel: Callable[[int, int, Floats], None]) -> None:
    """Call `kernel(first, count, stop)` over all tasks."""
    if not (tasks := task_count(table)):
        return
    size = table.v * table.outer / np.sqrt((table.core - table.outer) * (table.core + table.outer))
    panels = 5 + table.v.max() + size.max() * (3 + table.rings.max() / 10)
    few, stop = tasks_a_call(table, panels * (5 + min(table.rings.shape[1], RINGS_A_TASK))), np.zeros(1)
    if few:
        for part in paced("rings", tasks, few):
            kernel(part.start, part.stop - part.start, stop)
        return
    # One rod may take minutes.
    kernel(0, 0, stop)
    for part in paced("rings", tasks, 4 * thread_count()):
        interruptibly(partial(kernel, part.start, part.stop - part.start))
