"""What happens to one ray apart from the others: at a joint, at an end plane, and at the limit of its bounces."""

import math

from fastray._core import Floats
from fastray._jit import as_index, as_lane_rows, borrowed, dot, inline, jit, select, set_vector, times, vector_at
from fastray.cone.tracing.kernel import _layout as at
from fastray.cone.tracing.kernel._faces import cross_face, crossing_share, turn_at_face
from fastray.cone.tracing.kernel._layout import DIRECTION, EVENT, IMAGINARY, POSITION, REAL, Guides, Reports
from fastray.cone.tracing.kernel._reports import (
    power_kept,
    report_hit,
    report_light,
    report_shares,
    report_state,
    settle,
)

# An echo between the end faces is followed until it has this share of the power.
_FAINTEST = 1e-13


@inline
def _fly_to_end(rays: Floats, lane: int) -> None:
    (x, y, z), (dx, dy, dz) = vector_at(rays, POSITION, lane), vector_at(rays, DIRECTION, lane)
    plane = select(dz > 0.0, rays[at.HIGH, lane], rays[at.LOW, lane])
    flight = max((plane - z) / dz, 0.0)
    set_vector(rays, POSITION, lane, (x + flight * dx, y + flight * dy, plane))
    rays[at.PATH, lane] += flight


@inline
def _shed_rounding(rays: Floats, lane: int) -> None:
    direction = vector_at(rays, DIRECTION, lane)
    set_vector(rays, DIRECTION, lane, times(1.5 - 0.5 * dot(direction, direction), direction))
    # A field that fades into subnormal numbers would slow its whole table.
    for row in range(REAL, IMAGINARY + 3):
        rays[row, lane] *= abs(rays[row, lane]) > 1e-150


@inline
def _meet_face(rays: Floats, lane: int, guides: Guides, reports: Reports, task: int) -> bool:
    """Let light out, and reflect the rest. Returns whether that is to be followed."""
    ratio, direction = guides.designs[at.FACE_RATIO, as_index(rays[at.DESIGN, lane])], vector_at(rays, DIRECTION, lane)
    share, rising = crossing_share(rays, lane, ratio), direction[2] > 0.0
    if share > 0.0:
        leaving = share * rays[at.POWER, lane] * rays[at.SURVIVING, lane]
        rays[at.TO_TIP if rising else at.TO_BASE, lane] += leaving
        rays[at.POWER, lane] *= 1.0 - share
        real, imaginary = vector_at(rays, REAL, lane), vector_at(rays, IMAGINARY, lane)
        cross_face(rays, lane, ratio)
        if rising and reports.sums.size:
            report_light(rays, lane, guides, reports, task, leaving)
        if not rays[at.HAS_LEFT, lane]:
            report_state(rays, lane, guides, reports, task, True)
            rays[at.HAS_LEFT, lane] = 1.0
        set_vector(rays, DIRECTION, lane, direction)
        set_vector(rays, REAL, lane, real)
        set_vector(rays, IMAGINARY, lane, imaginary)
    if rays[at.BOUNCES, lane] >= guides.max_bounces or rays[at.POWER, lane] * rays[at.SURVIVING, lane] < _FAINTEST:
        return False
    turn_at_face(rays, lane, ratio)
    rays[at.BOUNCES, lane] += 1.0
    rays[at.FLIGHT, lane], rays[EVENT, lane] = 0.0, at.SEEK
    if reports.first_hit.size:
        report_hit(rays, lane, guides, reports, math.copysign(math.inf, direction[2]))
    return True


@jit
def _close_ledger(table: Floats, lane: int, guides: Guides, reports: Reports, task: int) -> bool:
    """`goes_on`, for a ray that has stopped or reached an end plane with a ledger."""
    rays, guides, reports = as_lane_rows(table), borrowed(guides), borrowed(reports)
    settle(rays, lane)
    at_end = rays[EVENT, lane] != at.PAUSED
    at_face = guides.faces and rays[EVENT, lane] == at.PIECE_END
    if at_face and _meet_face(rays, lane, guides, reports, task):
        return True
    left = rays[at.POWER, lane] * rays[at.SURVIVING, lane]
    if at_end and not at_face:
        rising = rays[DIRECTION + 2, lane] > 0.0
        rays[at.TO_TIP if rising else at.TO_BASE, lane] += left
        if rising and reports.sums.size:
            report_light(rays, lane, guides, reports, task, left)
        left = 0.0
    if not rays[at.HAS_LEFT, lane]:
        report_state(rays, lane, guides, reports, task, at_end)
    wall, tip, base = rays[at.TO_WALL, lane], rays[at.TO_TIP, lane], rays[at.TO_BASE, lane]
    report_shares(rays, lane, reports, task, (wall, tip, base, left, rays[at.ABSORBED, lane]))
    return False


@inline
def goes_on(rays: Floats, lane: int, guides: Guides, reports: Reports, task: int) -> bool:
    """Deal with an event above HIT that is not a joint. If the ray ends there, report it and return False."""
    event = rays[EVENT, lane]
    if event == at.PIECE_END:
        _fly_to_end(rays, lane)
    elif event == at.PAUSED:
        if rays[at.BOUNCES, lane] < guides.max_bounces:
            _shed_rounding(rays, lane)
            rays[at.PAUSE, lane] = min(rays[at.BOUNCES, lane] + at.PAUSE_EVERY, guides.max_bounces)
            rays[EVENT, lane] = at.HIT
            return True
    elif event != at.TURNED_AWAY:
        if event != at.VACANT and reports.bounces.size:
            reports.bounces[as_index(rays[at.RAY, lane])] = -event
        return False
    if guides.absorbing | guides.faces:
        return _close_ledger(rays, lane, guides, reports, task)
    power, at_end, rising = power_kept(rays, lane, 1.0), event == at.PIECE_END, rays[DIRECTION + 2, lane] > 0.0
    tip, base = select(at_end & rising, power, 0.0), select(at_end & ~rising, power, 0.0)
    if reports.sums.size:
        report_light(rays, lane, guides, reports, task, tip)
    report_state(rays, lane, guides, reports, task, at_end)
    report_shares(rays, lane, reports, task, (1.0 - power, tip, base, select(at_end, 0.0, power), 0.0))
    return False
