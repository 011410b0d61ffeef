"""Fills a table with new rays: read from arrays, or drawn for a beam."""

import math

from fastray._core import Floats
from fastray._jit import (
    LANES,
    as_float,
    as_index,
    as_lane_rows,
    borrowed,
    dot,
    inline,
    jit,
    largest,
    pick,
    plus,
    select,
    set_vector,
    times,
    vector_at,
)
from fastray.cone.tracing.kernel import _layout as at
from fastray.cone.tracing.kernel._ends import cross_face, crossing_share, turn_at_face
from fastray.cone.tracing.kernel._flight import piece_at, seek, set_piece, wall_at
from fastray.cone.tracing.kernel._layout import DIRECTION, EVENT, IMAGINARY, POSITION, REAL, SEEK, Guides, Source
from fastray.special._scalar import sincos

_PCG_UPPER, _PCG_LOWER = as_index(0x2360ED051FC65DA4), as_index(0x4385DF649FCCF645)
_HALF, _HALF_MASK = as_index(32), as_index(2**32 - 1)
# Before a beam's ray is made, the rows of a reflection hold its three random numbers.
_SHARE, _AZIMUTH, _PLANE = range(at.FACTORS, at.FACTORS + 3)


@inline
def _upper_product(a: int, b: int) -> int:
    """The upper word of a × b."""
    a_upper, a_lower, b_upper, b_lower = a >> _HALF, a & _HALF_MASK, b >> _HALF, b & _HALF_MASK
    middle = a_upper * b_lower + (a_lower * b_lower >> _HALF)
    return a_upper * b_upper + (middle >> _HALF) + ((a_lower * b_upper + (middle & _HALF_MASK)) >> _HALF)


@inline
def _draw(rays: Floats, source: Source, task: int, stream: int) -> None:
    """The next numbers of NumPy's `Generator(PCG64).random`, so that a beam has the rays of `lambertian_rays`."""
    upper, lower = source.streams[task, 2 * stream], source.streams[task, 2 * stream + 1]
    step_upper, step_lower = source.streams[task, 6], source.streams[task, 7]
    for lane in range(LANES):
        upper = upper * _PCG_LOWER + lower * _PCG_UPPER + _upper_product(lower, _PCG_LOWER) + step_upper
        lower = lower * _PCG_LOWER + step_lower
        upper += as_index(lower < step_lower)
        folded, turn = upper ^ lower, upper >> as_index(58)
        bits = (folded >> turn) | (folded << ((as_index(64) - turn) & as_index(63)))
        rays[_SHARE + stream, lane] = as_float(bits >> as_index(11)) * 2.0**-53
    source.streams[task, 2 * stream], source.streams[task, 2 * stream + 1] = upper, lower


@inline
def _make_beam(rays: Floats, guides: Guides, source: Source, task: int, first: int) -> None:
    design, lambertian, unpolarized = source.design[task], source.lambertian, source.unpolarized
    for stream in range(0 if lambertian else 2, 3 if unpolarized else 2):
        _draw(rays, source, task, stream)
    radius, plane = guides.designs[at.BASE_RADIUS, design], guides.designs[at.BASE_PLANE, design]
    aim_sine, aim_cosine = sincos(guides.designs[at.AIM, design])
    x_real, x_imaginary, y_real, y_imaginary = (
        source.fields[0, 0], source.fields[0, 1], source.fields[0, 2], source.fields[0, 3],
    )  # fmt: skip
    for lane in range(LANES):
        number = as_float(first + lane)
        rho = radius * math.sqrt((number + 0.5) / source.beam_count)
        y, x = sincos(at.GOLDEN_ANGLE * number)
        set_vector(rays, POSITION, lane, (rho * x, rho * y, plane))
    for lane in range(LANES):
        sine = aim_sine * select(lambertian, math.sqrt(rays[_SHARE, lane]), 1.0)
        cosine = select(lambertian, math.sqrt((1.0 - sine) * (1.0 + sine)), aim_cosine)
        y, x = sincos(select(lambertian, 2.0 * math.pi * rays[_AZIMUTH, lane], 0.0))
        set_vector(rays, DIRECTION, lane, (sine * x, sine * y, cosine))
        # Tilting the ray turns the radial part of its field, and leaves the rest.
        tilt = (cosine - 1.0) * x, (cosine - 1.0) * y, -sine
        e_y, e_x = sincos(-2.0 * math.pi * rays[_PLANE, lane])
        e_x, e_y = select(unpolarized, e_x, x_real), select(unpolarized, e_y, y_real)
        set_vector(rays, REAL, lane, plus((e_x, e_y, 0.0), e_x * x + e_y * y, tilt))
        set_vector(
            rays, IMAGINARY, lane, plus((x_imaginary, y_imaginary, 0.0), x_imaginary * x + y_imaginary * y, tilt)
        )


@inline
def _read(rays: Floats, source: Source, first: int) -> None:
    for lane in range(LANES):
        origin = as_index(min(first + lane, len(source.origins) - 1))
        direction = as_index(min(first + lane, len(source.directions) - 1))
        field = as_index(min(first + lane, len(source.fields) - 1))
        for axis in range(3):
            rays[POSITION + axis, lane] = source.origins[origin, axis]
            rays[DIRECTION + axis, lane] = source.directions[direction, axis]
            rays[REAL + axis, lane] = source.fields[field, 2 * axis]
            rays[IMAGINARY + axis, lane] = source.fields[field, 2 * axis + 1]


@inline
def _normalise(rays: Floats, lane: int) -> None:
    """Scale the direction, and the part of the field across it, to length 1. AMPLITUDE keeps that part's length."""
    direction = vector_at(rays, DIRECTION, lane)
    direction = times(1.0 / largest(direction), direction)
    length = math.sqrt(dot(direction, direction))
    direction = times(1.0 / length, direction)
    real, imaginary = vector_at(rays, REAL, lane), vector_at(rays, IMAGINARY, lane)
    size = max(largest(real), largest(imaginary))
    real = times(1.0 / size, plus(real, -dot(real, direction), direction))
    imaginary = times(1.0 / size, plus(imaginary, -dot(imaginary, direction), direction))
    across = math.sqrt(dot(real, real) + dot(imaginary, imaginary))
    set_vector(rays, DIRECTION, lane, direction)
    set_vector(rays, REAL, lane, times(1.0 / across, real))
    set_vector(rays, IMAGINARY, lane, times(1.0 / across, imaginary))
    rays[at.AMPLITUDE, lane] = size * across
    rays[EVENT, lane] = select(length > 0.0, select(across > 1e-6, SEEK, at.NO_FIELD), at.NO_DIRECTION)


@jit
def _enter(table: Floats, lane: int, base: float, tip: float, slack: float, index_ratio: float) -> None:
    """Bring in a ray that starts on or before an end face. The face's reflection goes to the power budget."""
    rays = as_lane_rows(table)
    (x, y, z), (dx, dy, dz) = vector_at(rays, POSITION, lane), vector_at(rays, DIRECTION, lane)
    plane = base if dz > 0.0 else tip
    if rays[EVENT, lane] != SEEK or dz == 0.0 or math.copysign(1.0, dz) * (z - plane) > slack:
        return
    reach = max((plane - z) / dz, 0.0)
    set_vector(rays, POSITION, lane, (x + reach * dx, y + reach * dy, plane))
    share = crossing_share(rays, lane, index_ratio)
    if share == 0.0:
        turn_at_face(rays, lane, index_ratio)
        rays[EVENT, lane] = at.TURNED_AWAY
        return
    cross_face(rays, lane, index_ratio)
    real, imaginary = vector_at(rays, REAL, lane), vector_at(rays, IMAGINARY, lane)
    # Inside, the field's square is the share of the starting power. AMPLITUDE gives the true field back.
    scale = math.sqrt(share / (dot(real, real) + dot(imaginary, imaginary)))
    set_vector(rays, REAL, lane, times(scale, real))
    set_vector(rays, IMAGINARY, lane, times(scale, imaginary))
    rays[at.AMPLITUDE, lane] /= scale
    rays[at.POWER, lane], rays[at.TO_BASE if dz > 0.0 else at.TO_TIP, lane] = share, 1.0 - share


@inline
def _ends_of(guides: Guides, design: int, slack: float) -> tuple[float, float, float, float]:
    """The scale of a design's lengths; its two end planes; and how far beyond them a ray may start."""
    scale = guides.designs[at.SCALE, design]
    base, tip = scale * guides.designs[at.BASE_PLANE, design], scale * guides.designs[at.TIP_PLANE, design]
    return scale, base, tip, slack * max(abs(base), abs(tip))


@inline
def _refuse_outside(rays: Floats, lane: int, curved: bool, slack: float, ends: tuple[float, ...]) -> None:
    (x, y, z), (_, base, tip, margin) = vector_at(rays, POSITION, lane), ends
    radius, slope = wall_at(rays, lane, z, curved)
    radius += slack + abs(slope) * margin
    inside = (x * x + y * y <= radius * radius) & (z >= base - margin) & (z <= tip + margin)
    rays[EVENT, lane] += max(select(inside, SEEK, at.OUTSIDE) - rays[EVENT, lane], 0.0)


@inline
def _place(rays: Floats, lane: int, guides: Guides, design: int, slack: float) -> None:
    """Put the ray in its guide, if it starts no more than `slack` (relative) outside."""
    designs = guides.designs
    scale, base, tip, margin = ends = _ends_of(guides, design, slack)
    set_vector(rays, POSITION, lane, times(scale, vector_at(rays, POSITION, lane)))
    if guides.faces:
        _enter(rays, lane, base, tip, margin, 1.0 / designs[at.FACE_RATIO, design])
    if rays[at.DESIGN, lane] != design or guides.piece_count > 1:
        set_piece(rays, lane, guides, piece_at(guides, design, rays[POSITION + 2, lane]))
        rays[at.DESIGN, lane], rays[at.DECAY, lane] = design, designs[at.BULK_DECAY, design]
        rays[at.OPTICS, lane] = designs[at.WALL_OPTICS, design]
        rays[at.OPTICS_IMAGINARY, lane] = designs[at.WALL_OPTICS_IMAGINARY, design]
    _refuse_outside(rays, lane, guides.curved, slack, ends)


@jit
def fill(table: Floats, guides: Guides, source: Source, task: int, first: int) -> None:
    """The rays from number `first` on, each after its first step."""
    rays, guides, source = as_lane_rows(table), borrowed(guides), borrowed(source)
    if source.beam_count:
        _make_beam(rays, guides, source, task, first)
    else:
        _read(rays, source, first)
    for lane in range(LANES):
        _normalise(rays, lane)
    for lane in range(LANES):
        rays[at.RAY, lane], rays[at.PAUSE, lane] = first + lane, min(guides.max_bounces, at.PAUSE_EVERY)
        rays[at.FLIGHT, lane] = 0.0
    if guides.absorbing | guides.faces:
        for lane in range(LANES):
            rays[at.POWER, lane] = rays[at.SURVIVING, lane] = 1.0
            rays[at.TO_TIP, lane] = rays[at.TO_BASE, lane] = 0.0
    if guides.plain and (source.beam_count or source.design.size == 1) and rays[at.DESIGN, 0] >= 0.0:
        # The table holds its one cone already, so this loop vectorises.
        ends = _ends_of(guides, as_index(rays[at.DESIGN, 0]), source.slack)
        for lane in range(LANES):
            set_vector(rays, POSITION, lane, times(ends[0], vector_at(rays, POSITION, lane)))
            _refuse_outside(rays, lane, False, source.slack, ends)
    else:
        for lane in range(LANES):
            design = pick(source.design, task if source.beam_count else first + lane)
            _place(rays, lane, guides, as_index(design), source.slack)
    seek(rays, LANES, guides.curved)
