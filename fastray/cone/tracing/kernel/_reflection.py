"""One reflection at the wall for each ray that has found its hit. The others are left exactly as they are.

One ray's operations wait for each other, and a processor looks only some hundred ahead. So the loops are short, to let
it overlap several vectors of rays. `plain` and `curved` are constants in each loop.
"""

from fastray._core import Floats
from fastray._jit import Vector, as_lane_rows, cross, dot, inline, jit, plus, select, set_vector, times, vector_at
from fastray._waves import fresnel
from fastray.cone.tracing.kernel._flight import chord, wall_at
from fastray.cone.tracing.kernel._layout import (
    ALONG,
    BOUNCES,
    CLEAR,
    DIRECTION,
    EVENT,
    FACTORS,
    FLIGHT,
    HIT,
    IMAGINARY,
    LEAKED,
    LOSSY,
    MIRROR,
    NORM,
    NORMAL_Z,
    OPTICS,
    OPTICS_IMAGINARY,
    PATH,
    POSITION,
    REAL,
    SEEK,
)

_Factors = tuple[float, float, float, float]


@inline
def _hits(rays: Floats, lane: int, plain: bool) -> bool:
    """In a cone every ray has a hit ahead, and what becomes of idle lanes does not matter."""
    return bool(plain | (rays[EVENT, lane] == HIT))


@inline
def _fly(rays: Floats, lane: int, plain: bool, curved: bool) -> None:
    """Fly to the hit. A step of Newton's back to the wall keeps rounding from adding up."""
    hits = _hits(rays, lane, plain)
    flight = select(hits, rays[FLIGHT, lane], 0.0)
    x, y, z = plus(vector_at(rays, POSITION, lane), flight, vector_at(rays, DIRECTION, lane))
    radius, slope = wall_at(rays, lane, z, curved)
    square, wall_square = x * x + y * y, radius * radius
    pull = select(hits, (wall_square - square) / (wall_square + square), 0.0)
    set_vector(rays, POSITION, lane, (x + pull * x, y + pull * y, z))
    rays[NORMAL_Z, lane] = -slope * radius
    rays[PATH, lane] += flight
    rays[BOUNCES, lane] += select(hits, 1.0, 0.0)
    if not plain:
        rays[FLIGHT, lane] -= flight


@inline
def _normal(rays: Floats, lane: int) -> Vector:
    return rays[POSITION, lane], rays[POSITION + 1, lane], rays[NORMAL_Z, lane]


@inline
def _turn_ray(rays: Floats, lane: int, plain: bool) -> None:
    """MIRROR is −2/N·N, or 0 for a ray with no hit."""
    normal, direction = _normal(rays, lane), vector_at(rays, DIRECTION, lane)
    along, norm = dot(direction, normal), dot(normal, normal)
    mirror = select(_hits(rays, lane, plain), -2.0 / norm, 0.0)
    # The direction's length drifts between pauses. With it in NORM, total reflection still keeps the power.
    rays[ALONG, lane], rays[NORM, lane], rays[MIRROR, lane] = abs(along), norm * dot(direction, direction), mirror
    set_vector(rays, DIRECTION, lane, plus(direction, mirror * along, normal))


@inline
def _factors(rays: Floats, lane: int) -> _Factors:
    return rays[FACTORS, lane], rays[FACTORS + 1, lane], rays[FACTORS + 2, lane], rays[FACTORS + 3, lane]


@inline
def _set_factors(rays: Floats, lane: int, plain: bool, factors: _Factors) -> None:
    hits = _hits(rays, lane, plain)
    rays[FACTORS, lane], rays[FACTORS + 1, lane] = select(hits, factors[0], 1.0), select(hits, factors[1], 0.0)
    rays[FACTORS + 2, lane], rays[FACTORS + 3, lane] = select(hits, factors[2], 0.0), select(hits, factors[3], 0.0)


@inline
def _note_leak(rays: Floats, lane: int, plain: bool, leaks: bool) -> None:
    rays[LEAKED, lane] += select(_hits(rays, lane, plain) & leaks, 1.0, 0.0)


@inline
def _clear_wall(rays: Floats, width: int, plain: bool) -> None:
    for lane in range(width):
        fraction, leaks = fresnel.reflection_fraction(rays[ALONG, lane], rays[NORM, lane], rays[OPTICS, lane])
        _set_factors(rays, lane, True, fraction)
        _note_leak(rays, lane, plain, leaks)
    for lane in range(width):
        _set_factors(rays, lane, plain, fresnel.reflection_without_basis(_factors(rays, lane), rays[OPTICS, lane]))


@inline
def _turn_field(rays: Floats, lane: int) -> None:
    """E′ = A mirror(E) + B (E·s) s, with s = d × N."""
    normal, mirror = _normal(rays, lane), rays[MIRROR, lane]
    a_real, a_imaginary, b_real, b_imaginary = _factors(rays, lane)
    across = cross(vector_at(rays, DIRECTION, lane), normal)
    real, imaginary = vector_at(rays, REAL, lane), vector_at(rays, IMAGINARY, lane)
    s_real, s_imaginary = dot(real, across), dot(imaginary, across)
    real = plus(real, mirror * dot(real, normal), normal)
    imaginary = plus(imaginary, mirror * dot(imaginary, normal), normal)
    turned_real = plus(times(a_real, real), -a_imaginary, imaginary)
    turned_imaginary = plus(times(a_real, imaginary), a_imaginary, real)
    set_vector(rays, REAL, lane, plus(turned_real, b_real * s_real - b_imaginary * s_imaginary, across))
    set_vector(rays, IMAGINARY, lane, plus(turned_imaginary, b_real * s_imaginary + b_imaginary * s_real, across))


@jit
def reflect_in_cone(table: Floats, width: int) -> None:
    """`reflect` and then `seek`, in a plain guide."""
    rays = as_lane_rows(table)
    for lane in range(width):
        _fly(rays, lane, True, False)
    for lane in range(width):
        _turn_ray(rays, lane, True)
    _clear_wall(rays, width, True)
    for lane in range(width):
        _turn_field(rays, lane)
    for lane in range(width):
        chord(rays, lane)


@jit
def reflect(table: Floats, width: int, curved: bool, wall: int) -> None:
    rays = as_lane_rows(table)
    if curved:
        for lane in range(width):
            _fly(rays, lane, False, True)
    else:
        for lane in range(width):
            _fly(rays, lane, False, False)
    for lane in range(width):
        _turn_ray(rays, lane, False)
    if wall == CLEAR:
        _clear_wall(rays, width, False)
    elif wall == LOSSY:
        for lane in range(width):
            permittivity = rays[OPTICS, lane], rays[OPTICS_IMAGINARY, lane]
            factors, leaks = fresnel.lossy_reflection_without_basis(rays[ALONG, lane], rays[NORM, lane], permittivity)
            _set_factors(rays, lane, False, factors)
            _note_leak(rays, lane, False, leaks)
    else:
        for lane in range(width):
            _set_factors(rays, lane, False, (-rays[OPTICS, lane], 0.0, 0.0, 0.0))
            _note_leak(rays, lane, False, rays[OPTICS, lane] < 1.0)
    for lane in range(width):
        _turn_field(rays, lane)
        rays[EVENT, lane] += select(_hits(rays, lane, False), SEEK - HIT, 0.0)
