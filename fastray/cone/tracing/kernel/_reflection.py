"""One reflection at the wall for each ray that has found its hit. The others are left exactly as they are.

One ray's operations wait for each other, and a processor looks only some hundred ahead. So the loops are short, to let
it overlap several vectors of rays. `plain` and `curved` are constants in each loop.
"""

from fastray._core import Floats
from fastray._jit import as_lane_rows, cross, dot, inline, jit, plus, select, set_vector, times, vector_at
from fastray._waves import fresnel
from fastray.cone.tracing.kernel._flight import chord, wall_at
from fastray.cone.tracing.kernel._layout import (
    ALONG,
    BOUNCES,
    CLEAR,
    DIRECTION,
    EVENT,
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
    A,
    B,
)


@inline
def _hits(rays: Floats, lane: int, plain: bool) -> bool:
    """In a cone every ray has a hit ahead, and what becomes of idle lanes does not matter."""
    return bool(plain | (rays[EVENT, lane] == HIT))


@inline
def _fly(rays: Floats, lane: int, plain: bool, curved: bool) -> None:
    """Fly to the hit, and find the normal N. MIRROR is −2/N·N, or 0 for a ray with no hit."""
    hits = _hits(rays, lane, plain)
    flight, direction = select(hits, rays[FLIGHT, lane], 0.0), vector_at(rays, DIRECTION, lane)
    x, y, z = plus(vector_at(rays, POSITION, lane), flight, direction)
    radius, slope = wall_at(rays, lane, z, curved)
    # A step of Newton's back to the wall keeps rounding from adding up.
    square, wall_square = x * x + y * y, radius * radius
    pull = select(hits, (wall_square - square) / (wall_square + square), 0.0)
    x, y = x + pull * x, y + pull * y
    normal = x, y, -slope * radius
    norm = dot(normal, normal)
    set_vector(rays, POSITION, lane, (x, y, z))
    rays[NORMAL_Z, lane], rays[ALONG, lane] = normal[2], dot(direction, normal)
    # The direction's length drifts between pauses. With it in NORM, total reflection still keeps the power.
    rays[NORM, lane] = norm * dot(direction, direction)
    rays[MIRROR, lane] = select(hits, -2.0 / norm, 0.0)
    rays[PATH, lane] += flight
    rays[BOUNCES, lane] += select(hits, 1.0, 0.0)
    if not plain:
        rays[FLIGHT, lane] -= flight


@inline
def _set_factors(rays: Floats, lane: int, plain: bool, factors: tuple[float, float, float, float, bool]) -> None:
    a_real, a_imaginary, b_real, b_imaginary, leaks = factors
    hits = _hits(rays, lane, plain)
    rays[A, lane], rays[A + 1, lane] = select(hits, a_real, 1.0), select(hits, a_imaginary, 0.0)
    rays[B, lane], rays[B + 1, lane] = select(hits, b_real, 0.0), select(hits, b_imaginary, 0.0)
    rays[LEAKED, lane] += select(hits & leaks, 1.0, 0.0)


@inline
def _clear_wall(rays: Floats, lane: int, plain: bool) -> None:
    factors = fresnel.reflection_without_basis(abs(rays[ALONG, lane]), rays[NORM, lane], rays[OPTICS, lane])
    _set_factors(rays, lane, plain, factors)


@inline
def _turn(rays: Floats, lane: int) -> None:
    """Mirror the direction. E′ = A mirror(E) + B (E·s) s, with s = d × N."""
    normal, mirror = (rays[POSITION, lane], rays[POSITION + 1, lane], rays[NORMAL_Z, lane]), rays[MIRROR, lane]
    direction = vector_at(rays, DIRECTION, lane)
    across = cross(direction, normal)
    set_vector(rays, DIRECTION, lane, plus(direction, mirror * rays[ALONG, lane], normal))
    a_real, a_imaginary, b_real, b_imaginary = rays[A, lane], rays[A + 1, lane], rays[B, lane], rays[B + 1, lane]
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
        _clear_wall(rays, lane, True)
    for lane in range(width):
        _turn(rays, lane)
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
    if wall == CLEAR:
        for lane in range(width):
            _clear_wall(rays, lane, False)
    elif wall == LOSSY:
        for lane in range(width):
            permittivity = rays[OPTICS, lane], rays[OPTICS_IMAGINARY, lane]
            factors = fresnel.lossy_reflection_without_basis(abs(rays[ALONG, lane]), rays[NORM, lane], permittivity)
            _set_factors(rays, lane, False, factors)
    else:
        for lane in range(width):
            _set_factors(rays, lane, False, (-rays[OPTICS, lane], 0.0, 0.0, 0.0, rays[OPTICS, lane] < 1.0))
    for lane in range(width):
        _turn(rays, lane)
        rays[EVENT, lane] += select(_hits(rays, lane, False), SEEK - HIT, 0.0)
