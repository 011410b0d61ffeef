"""Where a ray next meets the wall. The steps that take a lane are free of branches, but for `next_piece`."""

import math

from fastray._core import Floats
from fastray._jit import as_index, as_int, as_lane_rows, inline, jit, plus, select, vector_at
from fastray.cone.tracing.kernel._layout import (
    ALONG,
    BEND,
    BOUNCES,
    DESIGN,
    DIRECTION,
    EVENT,
    FIRST_PIECE,
    FLIGHT,
    HIGH,
    HIT,
    LOW,
    NARROWEST,
    PAUSE,
    PAUSED,
    PIECE,
    PIECE_END,
    POSITION,
    SEEK,
    SPREAD,
    WALL,
    Guides,
)

_ROUNDING = 1e-14
# Along the wall, a step this short changes ρ² − R² by less than its rounding.
_LEAST_STEP = 1e-9
# With fewer pieces, a step through each costs less than the branches that skip some.
_MANY_PIECES = 16


@inline
def wall_at(rays: Floats, lane: int, z: float, curved: bool) -> tuple[float, float]:
    """The wall's radius and slope."""
    x, slope = z - rays[LOW, lane], rays[WALL + 1, lane]
    if not curved:
        return rays[WALL, lane] + slope * x, slope
    cube = rays[WALL + 3, lane] * x
    square = (rays[WALL + 2, lane] + cube) * x
    return rays[WALL, lane] + (slope + square) * x, slope + 2.0 * square + cube * x


@inline
def _hit_or_pause(rays: Floats, lane: int) -> float:
    event: float = select(rays[BOUNCES, lane] < rays[PAUSE, lane], HIT, PAUSED)
    return event


@inline
def _step(rays: Floats, lane: int, curved: bool) -> None:
    """Fly as far as is surely inside: to the end of the piece, or to the root of a bound c + 2 b t + a t² on ρ² − R².

    The bound is exact in a straight piece. In a curved one the steps converge as Newton's do, but never pass a root.
    """
    dx, dy, dz = direction = vector_at(rays, DIRECTION, lane)
    x, y, z = plus(vector_at(rays, POSITION, lane), rays[FLIGHT, lane], direction)
    radius, slope = wall_at(rays, lane, z, curved)
    growth = slope * dz
    a, b = dx * dx + dy * dy - growth * growth, x * dx + y * dy - radius * growth
    c = min(x * x + y * y - radius * radius, 0.0)
    # The discriminant is written as squares, which keep their digits for a ray near an apex.
    squares = (x * growth - radius * dx) ** 2 + (y * growth - radius * dy) ** 2 - (x * dy - y * dx) ** 2
    bending = doubt = 0.0
    if curved:
        bending, doubt = growth * growth - dz * dz * rays[BEND, lane], dz * dz * rays[SPREAD, lane]
        a, squares = a + bending, squares - bending * c
    # For a > 0 nothing cancels in the usual form, and a skimming ray needs a root that agrees with b and c.
    root = math.sqrt(select(a > 0.0, b * b - a * c, max(squares, 0.0)))
    step = select(b > 0.0, -c, root - b) / select(b > 0.0, b + root, a)

    plane = select(dz > 0.0, rays[HIGH, lane], rays[LOW, lane])
    reach = select(dz == 0.0, math.inf, max((plane - z) / dz, 0.0))
    # A frustum is convex: a ray that reaches its end disc, an apex included, meets no wall on the way.
    end_radius = wall_at(rays, lane, plane, curved)[0] + _ROUNDING
    clear = (x + reach * dx) ** 2 + (y + reach * dy) ** 2 <= end_radius * end_radius
    event = _hit_or_pause(rays, lane)
    if curved:
        clear &= (abs(bending) + doubt) * reach * reach <= _ROUNDING
        # A ray that lies in the wall slides along it.
        clear |= (c > -_ROUNDING) & (abs(b) < _ROUNDING) & (a < _ROUNDING)
        # The bound is then exact to rounding, and the ray is surely heading out.
        arrives = (doubt * step * step <= 1e-15 * abs(radius)) & ((b > 0.0) & (root >= doubt * step) | (a > doubt))
        event = select(arrives, event, SEEK)
        least = select(b > 0.0, 1e-15, _LEAST_STEP) + 1e-15 * rays[FLIGHT, lane]
        step = select(arrives | (step < 0.0), step, max(step, least))
    stays = ~clear & (step >= 0.0) & (step <= reach)
    seeks = rays[EVENT, lane] == SEEK
    rays[FLIGHT, lane] += select(seeks, select(stays, step, reach), 0.0)
    rays[EVENT, lane] += select(seeks, select(stays, event, PIECE_END) - SEEK, 0.0)


@jit
def seek(table: Floats, width: int, curved: bool) -> None:
    """One step for each ray that has not found its next hit."""
    rays = as_lane_rows(table)
    if curved:
        for lane in range(width):
            _step(rays, lane, True)
    else:
        for lane in range(width):
            _step(rays, lane, False)


@inline
def chord(rays: Floats, lane: int) -> None:
    """`seek`, just after a reflection in a cone. The quadratic then has the root 0, which gives the other."""
    z, (dx, dy, dz) = rays[POSITION + 2, lane], vector_at(rays, DIRECTION, lane)
    a = dx * dx + dy * dy - (rays[WALL + 1, lane] * dz) ** 2
    flight = 2.0 * rays[ALONG, lane] / a
    following = z + flight * dz
    again = (a > 0.0) & (select(dz > 0.0, rays[HIGH, lane] - following, following - rays[LOW, lane]) >= 0.0)
    rays[FLIGHT, lane] = flight
    rays[EVENT, lane] = select(again, _hit_or_pause(rays, lane), PIECE_END)


@inline
def set_piece(rays: Floats, lane: int, guides: Guides, piece: int) -> None:
    rays[PIECE, lane] = piece
    for row in range(LOW, WALL + 2):
        rays[row, lane] = guides.pieces[row - LOW, as_index(piece)]
    if guides.curved:
        for row in range(WALL + 2, NARROWEST):
            rays[row, lane] = guides.pieces[row - LOW, as_index(piece)]


@inline
def piece_at(guides: Guides, design: int, z: float) -> int:
    low = as_int(guides.designs[FIRST_PIECE, design])
    high = low + guides.piece_count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if z >= guides.pieces[0, middle] else (low, middle)
    return low


@inline
def next_piece(rays: Floats, lane: int, guides: Guides) -> int:
    """Go on to the next piece whose wall the ray may meet. Returns how many pieces that is: 0 at an end plane."""
    dx, dy, dz = vector_at(rays, DIRECTION, lane)
    rising = as_int(dz > 0.0)
    last = as_int(guides.designs[FIRST_PIECE, as_index(rays[DESIGN, lane])]) + rising * (guides.piece_count - 1)
    present = as_int(rays[PIECE, lane])
    if present == last:
        return 0
    piece = present + 2 * rising - 1
    if guides.piece_count > _MANY_PIECES:
        (x, y, z), flight, pace = vector_at(rays, POSITION, lane), rays[FLIGHT, lane], 1.0 / dz
        entering = (x + flight * dx) ** 2 + (y + flight * dy) ** 2
        while piece != last:
            further = (guides.pieces[rising, as_index(piece)] - z) * pace
            leaving = (x + further * dx) ** 2 + (y + further * dy) ** 2
            # ρ² is convex along a ray, so it is largest at one end of the piece.
            if not max(entering, leaving) < guides.pieces[NARROWEST - LOW, as_index(piece)]:
                break
            flight, entering, piece = further, leaving, piece + 2 * rising - 1
        rays[FLIGHT, lane] = flight
    set_piece(rays, lane, guides, piece)
    rays[EVENT, lane] = SEEK
    return abs(piece - present)
