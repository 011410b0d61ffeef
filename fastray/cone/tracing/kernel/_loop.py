"""Runs tasks, each a range of rays, in calls so short that Ctrl-C is answered. A task keeps its tables in between.

A task does the same operations in the same order wherever it is cut, so no result depends on the threads.
"""

from collections.abc import Iterator

import numpy as np

from fastray._core import Floats, Ints
from fastray._jit import (
    LANES,
    as_index,
    as_int,
    borrowed,
    highest_bit,
    inline,
    interleaved,
    interleaved_count,
    jit,
    kernel,
    lane_rows,
    prange,
    prefetch,
)
from fastray.cone.tracing.kernel import _layout as at
from fastray.cone.tracing.kernel._ends import goes_on
from fastray.cone.tracing.kernel._flight import next_piece, seek
from fastray.cone.tracing.kernel._layout import EVENT, HIT, ROWS, Guides, Reports, Source
from fastray.cone.tracing.kernel._reflection import reflect, reflect_in_cone
from fastray.cone.tracing.kernel._reports import report_hit, settle
from fastray.cone.tracing.kernel._starts import fill

# The columns of the tasks' cursors. A task has traced, or is tracing, the rays before NEXT, in WIDTH lanes.
_FIRST, _NEXT, _STOP, _WIDTH = range(4)
# The work of one call, in steps of one lane, and what it costs to deal with a lane alone.
_STEPS_A_CALL, _STEPS_ALONE = 16_000_000, 16
_VECTOR_WIDTH = 8


@inline
def _due(rays: Floats, width: int) -> int:
    """A bit for each lane whose event is above HIT."""
    lanes = as_index(0)
    for lane in range(width):
        lanes |= as_index(rays[EVENT, lane] > HIT) << as_index(lane)
    return lanes


@inline
def _copy_ray(rays: Floats, lane: int, origin: Floats, origin_lane: int, guides: Guides) -> None:
    for row in range(at.DESIGN):
        rays[row, lane] = origin[row, origin_lane]
    if guides.piece_count > 1 or rays[at.DESIGN, lane] != origin[at.DESIGN, origin_lane]:
        for row in range(at.DESIGN, at.POWER):
            rays[row, lane] = origin[row, origin_lane]
    if guides.absorbing | guides.faces:
        for row in range(at.POWER, at.RAY_ROWS):
            rays[row, lane] = origin[row, origin_lane]


@inline
def _fetch_ahead(source: Source, reports: Reports, ray: int) -> None:
    """The places of a starting ray's results, and the numbers of one in the next table."""
    prefetch(reports.position, 3 * ray)
    prefetch(reports.direction, 3 * ray)
    prefetch(reports.field, 6 * ray)
    # A cache line holds eight rays, so these take turns.
    prefetch(reports.shares, min(ray & 7, 4) * reports.bounces.size + ray + 8)
    prefetch(reports.bounces, ray)
    prefetch(reports.path_length, ray)
    prefetch(source.origins, 3 * min(ray + LANES, len(source.origins)))
    prefetch(source.directions, 3 * min(ray + LANES, len(source.directions)))
    prefetch(source.fields, 6 * min(ray + LANES, len(source.fields)))


@inline
def _step(rays: Floats, width: int, guides: Guides, reports: Reports) -> None:
    """In a cone every ray has a hit ahead. Elsewhere, reflect once most of them have, and let the others seek."""
    # The lanes past `width` make up whole vectors. They hold stale rays, which nothing reads.
    span, ready = width if width == 1 else (width + _VECTOR_WIDTH - 1) & -_VECTOR_WIDTH, 0
    if guides.plain:
        reflect_in_cone(rays, span)
    else:
        for lane in range(width):
            ready += rays[EVENT, lane] == HIT
        if 5 * ready < 3 * width:
            seek(rays, span, guides.curved)
            return
        reflect(rays, span, guides.curved, guides.wall)
        if guides.absorbing:
            for lane in range(span):
                settle(rays, lane)
        seek(rays, span, guides.curved)
    for lane in range(width if reports.first_hit.size else 0):
        if rays[at.MIRROR, lane] != 0.0:
            report_hit(rays, lane, guides, reports, rays[at.NORMAL_Z, lane])


@inline
def _copy_table(target: Floats, origin: Floats) -> None:
    for row in range(at.RAY_ROWS):
        for lane in range(LANES):
            target[row, lane] = origin[row, lane]


@jit
def _work(guides: Guides, source: Source, reports: Reports, cursor: Ints, kept: Floats, task: int, steps: int) -> None:
    guides, source, reports = borrowed(guides), borrowed(source), borrowed(reports)
    rays, waiting = lane_rows(ROWS), lane_rows(ROWS)
    first, following, stop, width = cursor[_FIRST], cursor[_NEXT], cursor[_STOP], cursor[_WIDTH]
    for row in range(ROWS):
        for lane in range(LANES):
            rays[row, lane] = waiting[row, lane] = 0.0
    if following == first:
        for lane in range(LANES):
            rays[EVENT, lane] = at.VACANT
            rays[at.DESIGN, lane] = waiting[at.DESIGN, lane] = -1.0
    else:
        _copy_table(rays, kept[0])
        _copy_table(waiting, kept[1])
    while width and steps > 0:
        # From the last lane down, so that a gap can be closed with a ray that has been dealt with.
        due = _due(rays, width)
        while due and steps > 0:
            # The mask shows LLVM that this index is not negative.
            lane = highest_bit(due) & (LANES - 1)
            steps -= _STEPS_ALONE
            if guides.piece_count > 1 and rays[EVENT, lane] == at.PIECE_END:
                steps -= next_piece(rays, lane, guides)
            if rays[EVENT, lane] > HIT and not goes_on(rays, lane, guides, reports, task):
                if following < stop:
                    place = (following - first) & (LANES - 1)
                    if not place:
                        fill(waiting, guides, source, task, following)
                    _copy_ray(rays, lane, waiting, place, guides)
                    if not source.beam_count:
                        _fetch_ahead(source, reports, following)
                    following += 1
                    if rays[EVENT, lane] > HIT:
                        continue
                else:
                    width -= 1
                    _copy_ray(rays, lane, rays, width, guides)
            due ^= as_index(1) << as_index(lane)
        if width and not due:
            _step(rays, width, guides, reports)
            steps -= width + _STEPS_ALONE
    cursor[_NEXT], cursor[_WIDTH] = following, width
    if width:
        _copy_table(kept[0], rays)
        _copy_table(kept[1], waiting)


@kernel
def _work_on(
    tasks: Ints, guides: Guides, source: Source, reports: Reports, cursors: Ints, kept: Floats, steps: int
) -> None:
    for step in prange(interleaved_count(tasks.size)):
        place = as_int(interleaved(step, tasks.size))
        if place < tasks.size:
            _work(guides, source, reports, cursors[tasks[place]], kept[tasks[place]], tasks[place], steps)


def task_starts(count: int) -> Ints:
    """Where each task's rays begin, and the last's end. Tasks are long, since lanes go idle as one runs out."""
    blocks = -(-count // LANES)
    tasks = max(min(blocks, 8), min(1 << (blocks // 64).bit_length(), 128), 1)
    return np.arange(tasks + 1) * count // tasks


def run(guides: Guides, source: Source, reports: Reports, firsts: Ints, stops: Ints) -> Iterator[int]:
    """Trace a task for each range of rays. After each call, this yields how many rays have ended."""
    cursors = np.empty((len(firsts), 4), np.int64)
    cursors[:, _FIRST] = cursors[:, _NEXT] = firsts
    cursors[:, _STOP], cursors[:, _WIDTH] = stops, np.minimum(stops - firsts, LANES)
    kept = np.empty((len(firsts), 2, at.RAY_ROWS, LANES))
    (tasks,) = cursors[:, _WIDTH].nonzero()
    while tasks.size:
        _work_on(tasks.astype(np.int64), guides, source, reports, cursors, kept, -(-_STEPS_A_CALL // tasks.size))
        (tasks,) = cursors[:, _WIDTH].nonzero()
        yield int((cursors[:, _NEXT] - firsts - cursors[:, _WIDTH]).sum())
