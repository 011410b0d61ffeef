"""What happens to one ray apart from the others: at a joint, an end plane or face, and the limit of its bounces."""

import math

from fastray._core import Floats
from fastray._jit import (
    Vector,
    as_index,
    as_lane_rows,
    borrowed,
    cross,
    dot,
    inline,
    jit,
    plus,
    select,
    set_vector,
    times,
    vector_at,
)
from fastray._waves import fresnel
from fastray.cone.tracing.kernel import _layout as at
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
def _set_wave(rays: Floats, lane: int, direction: Vector, s: Vector, e_s: complex, e_p: complex) -> None:
    p = cross(s, direction)
    set_vector(rays, DIRECTION, lane, direction)
    set_vector(rays, REAL, lane, plus(times(e_s.real, s), e_p.real, p))
    set_vector(rays, IMAGINARY, lane, plus(times(e_s.imag, s), e_p.imag, p))


@inline
def _incident(rays: Floats, lane: int) -> tuple[Vector, complex, complex]:
    """The unit vector s across the plane of incidence, and the field's s and p parts."""
    dx, dy, _ = direction = vector_at(rays, DIRECTION, lane)
    sine = math.hypot(dx, dy)
    s = (dy / sine, -dx / sine, 0.0) if sine > 1e-100 else (1.0, 0.0, 0.0)
    p, real, imaginary = cross(s, direction), vector_at(rays, REAL, lane), vector_at(rays, IMAGINARY, lane)
    return s, complex(dot(real, s), dot(imaginary, s)), complex(dot(real, p), dot(imaginary, p))


@jit
def crossing_share(table: Floats, lane: int, index_ratio: float) -> float:
    """The share of the ray's power that would cross the face."""
    rays = as_lane_rows(table)
    _, e_s, e_p = _incident(rays, lane)
    share_s, share_p = fresnel.transmittance(abs(rays[DIRECTION + 2, lane]), index_ratio)
    power_s, power_p = e_s.real**2 + e_s.imag**2, e_p.real**2 + e_p.imag**2
    return min((share_s * power_s + share_p * power_p) / max(power_s + power_p, 1e-300), 1.0)


@jit
def cross_face(table: Floats, lane: int, index_ratio: float) -> None:
    """Make the ray the refracted one."""
    rays = as_lane_rows(table)
    dx, dy, dz = vector_at(rays, DIRECTION, lane)
    s, e_s, e_p = _incident(rays, lane)
    t_s, _, t_p, _ = fresnel.transmission(abs(dz), index_ratio)
    rise = math.copysign(fresnel.cos_refraction(abs(dz), index_ratio)[0], dz)
    _set_wave(rays, lane, (index_ratio * dx, index_ratio * dy, rise), s, t_s * e_s, t_p * e_p)


@jit
def turn_at_face(table: Floats, lane: int, index_ratio: float) -> None:
    """Make the ray the reflected one."""
    rays = as_lane_rows(table)
    dx, dy, dz = vector_at(rays, DIRECTION, lane)
    s, e_s, e_p = _incident(rays, lane)
    s_real, s_imaginary, p_real, p_imaginary = fresnel.reflection(abs(dz), index_ratio)
    _set_wave(rays, lane, (dx, dy, -dz), s, complex(s_real, s_imaginary) * e_s, complex(p_real, p_imaginary) * e_p)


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
def _close_budget(table: Floats, lane: int, guides: Guides, reports: Reports, task: int) -> bool:
    """`goes_on`, for a ray that has stopped or reached an end plane with a power budget."""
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
        return _close_budget(rays, lane, guides, reports, task)
    power, at_end, rising = power_kept(rays, lane, 1.0), event == at.PIECE_END, rays[DIRECTION + 2, lane] > 0.0
    tip, base = select(at_end & rising, power, 0.0), select(at_end & ~rising, power, 0.0)
    if reports.sums.size:
        report_light(rays, lane, guides, reports, task, tip)
    report_state(rays, lane, guides, reports, task, at_end)
    report_shares(rays, lane, reports, task, (1.0 - power, tip, base, select(at_end, 0.0, power), 0.0))
    return False
