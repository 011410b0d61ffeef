"""Keeps a ray's power budget, and writes results: for each ray, or into the sums of a beam."""

import math

from fastray._core import Floats
from fastray._jit import as_index, as_int, dot, inline, select, vector_at
from fastray.cone.tracing.kernel import _layout as at
from fastray.cone.tracing.kernel._layout import DIRECTION, IMAGINARY, POSITION, REAL, Guides, Reports
from fastray.special._scalar import exp


@inline
def power_kept(rays: Floats, lane: int, before: float) -> float:
    """What the wall has left of the power. Under total reflection that is exactly all of it."""
    real, imaginary = vector_at(rays, REAL, lane), vector_at(rays, IMAGINARY, lane)
    power: float = select(rays[at.LEAKED, lane] > 0.0, min(dot(real, real) + dot(imaginary, imaginary), before), before)
    return power


@inline
def settle(rays: Floats, lane: int) -> None:
    """Book what the bulk took on the way here, and then what the wall took. With absorption, each leak needs this."""
    before, surviving = rays[at.POWER, lane], exp(-rays[at.DECAY, lane] * rays[at.PATH, lane])
    power = power_kept(rays, lane, before)
    rays[at.ABSORBED, lane] += before * (rays[at.SURVIVING, lane] - surviving)
    rays[at.TO_WALL, lane] += (before - power) * surviving
    rays[at.POWER, lane], rays[at.SURVIVING, lane], rays[at.LEAKED, lane] = power, surviving, 0.0


@inline
def _true_amplitude(rays: Floats, lane: int, guides: Guides) -> float:
    amplitude: float = rays[at.AMPLITUDE, lane]
    return amplitude * math.sqrt(rays[at.SURVIVING, lane]) if guides.absorbing else amplitude


@inline
def _add(reports: Reports, task: int, column: int, value: float, tip: float) -> None:
    reports.sums[task, 0, column] += value
    reports.sums[task, 1, column] += value * value
    reports.sums[task, 2, column] += value * tip


@inline
def report_state(rays: Floats, lane: int, guides: Guides, reports: Reports, task: int, on_plane: bool) -> None:
    """The ray as it first leaves, or as it stops."""
    design = as_index(rays[at.DESIGN, lane])
    unit = guides.designs[at.UNIT, design]
    if reports.sums.size:
        _add(reports, task, at.SUM_BOUNCES, rays[at.BOUNCES, lane], 0.0)
        _add(reports, task, at.SUM_PATH, rays[at.PATH, lane], 0.0)
        return
    ray, amplitude = as_index(rays[at.RAY, lane]), _true_amplitude(rays, lane, guides)
    reports.bounces[ray], reports.path_length[ray] = rays[at.BOUNCES, lane], unit * rays[at.PATH, lane]
    for axis in range(3):
        reports.position[ray, axis] = unit * rays[POSITION + axis, lane]
        reports.direction[ray, axis] = rays[DIRECTION + axis, lane]
        reports.field[ray, 2 * axis] = amplitude * rays[REAL + axis, lane]
        reports.field[ray, 2 * axis + 1] = amplitude * rays[IMAGINARY + axis, lane]
    if on_plane:
        at_tip = as_int(2.0 * rays[POSITION + 2, lane] > rays[at.LOW, lane] + rays[at.HIGH, lane])
        reports.position[ray, 2] = guides.designs[as_index(at.BASE_PLANE + at_tip), design]


@inline
def report_light(rays: Floats, lane: int, guides: Guides, reports: Reports, task: int, power: float) -> None:
    """Add the light that this ray sends out of the tip to a beam's moments and maps."""
    (x, y, _), (dx, dy, dz) = vector_at(rays, POSITION, lane), vector_at(rays, DIRECTION, lane)
    rays[at.SQUARED_SINE, lane] += power * (dx * dx + dy * dy)
    rays[at.SQUARED_RADIUS, lane] += power * (x * x + y * y)
    bins = reports.bins
    if bins and power > 0.0:
        ring = min(as_int(math.acos(min(dz, 1.0)) * (2.0 * at.RINGS / math.pi)), at.RINGS - 1)
        scale = 0.5 * bins / guides.designs[at.TIP_RADIUS, as_index(rays[at.DESIGN, lane])]
        column = min(max(as_int(x * scale + 0.5 * bins), 0), bins - 1)
        row = min(max(as_int(y * scale + 0.5 * bins), 0), bins - 1)
        for place in (ring, at.RINGS + column * bins + row):
            reports.maps[task, place, 0] += power
            reports.maps[task, place, 1] += power * power


@inline
def report_shares(rays: Floats, lane: int, reports: Reports, task: int, shares: tuple[float, ...]) -> None:
    if reports.sums.size:
        tip = shares[at.TIP_SHARE]
        for column in range(5):
            _add(reports, task, column, shares[column], tip)
        _add(reports, task, at.SUM_SINE, rays[at.SQUARED_SINE, lane], tip)
        _add(reports, task, at.SUM_RADIUS, rays[at.SQUARED_RADIUS, lane], tip)
        rays[at.SQUARED_SINE, lane] = rays[at.SQUARED_RADIUS, lane] = 0.0
    else:
        for column in range(5):
            reports.shares[column, as_index(rays[at.RAY, lane])] = shares[column]


@inline
def report_hit(rays: Floats, lane: int, guides: Guides, reports: Reports, normal_z: float) -> None:
    """The ray just after a reflection, unless light has left it by an end."""
    if rays[at.HAS_LEFT, lane]:
        return
    place = reports.first_hit[as_index(rays[at.RAY, lane])] + as_int(rays[at.BOUNCES, lane]) - 1
    for row in range(at.PATH + 1):
        reports.hits[place, row] = rays[row, lane]
    reports.hits[place, at.PATH + 1], reports.hits[place, at.PATH + 2] = normal_z, rays[at.AMPLITUDE, lane]
