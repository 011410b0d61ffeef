"""One mode of a block of rods in lockstep: a guess from its table, then Halley's step, which is mostly the only one.

A lane that does not settle on the right root, as at cut-off, is left to the bracketed search of `_scalar.py`.
"""

import math
from typing import NamedTuple

from fastray._core import Floats
from fastray._jit import (
    LANES,
    as_int,
    as_lane_rows,
    block_count,
    inline,
    jit,
    kernel,
    lane_rows,
    load,
    prange,
    select,
    store,
)
from fastray.rod.modes._names import LP
from fastray.rod.modes.roots._equation import residual, takes_larger_root
from fastray.rod.modes.roots._guess import MARGIN, RATIO, GuessTable, Q, V, guess
from fastray.rod.modes.roots._scalar import MAX_V, MIN_V, solve_one
from fastray.special._scalar import JY_NEAR_LIMIT, j0_j1, j0_j1_near, k1_quotient, log

_STEPS = 3
# Halley's step cubes the error.
_LAST_STEP = 1e-5
_FOUND, _MOVING, _LEFT = 0.0, 1.0, 2.0
# The rows of a block, after those of `guess`.
_RADIUS, _WAVENUMBER, _CORE, _OUTER, _U2, _W2, _Y, _STATE, _ROWS = range(Q + 1, Q + 10)


class Rods(NamedTuple):
    """Arrays as `flat_or_single` makes them. If `wavenumber` is 0, `radius` holds V itself."""

    radius: Floats
    wavenumber: Floats
    core: Floats
    outer: Floats


@inline
def outer_quotient_lanes(n: int, rows: Floats) -> None:
    """From w in row 0, set row 1 to p = K_(n−1)/(w K_n), and for n ≥ 2 row 2 to the p of order n − 1."""
    rows = as_lane_rows(rows)
    w, p, lower = rows[0], rows[1], rows[2]
    for lane in range(LANES):
        p[lane] = log(w[lane])
    for lane in range(LANES):
        p[lane] = k1_quotient(w[lane], p[lane])
    # At k = 0 the recurrence also takes order 1 down to order 0.
    for k in range(min(n, 1), max(n, 1)):
        for lane in range(LANES):
            lower[lane], p[lane] = p[lane], 1.0 / (2 * k + w[lane] * w[lane] * p[lane])


@inline
def _inner_quotient_lanes(n: int, highest: float, rows: Floats) -> None:
    """Set Y = u J_(n−1)/J_n, for u up to `highest`."""
    rows = as_lane_rows(rows)
    u2, y = rows[_U2], rows[_Y]
    if highest < JY_NEAR_LIMIT:
        for lane in range(LANES):
            u = math.sqrt(u2[lane])
            j0, j1 = j0_j1_near(u)
            y[lane] = u * j0 / j1
    else:
        for lane in range(LANES):
            u = math.sqrt(u2[lane])
            j0, j1 = j0_j1(u)
            y[lane] = u * j0 / j1
    for k in range(min(n, 1), max(n, 1)):
        for lane in range(LANES):
            y[lane] = u2[lane] / (2 * k - y[lane])


@inline
def _start(table: GuessTable, rods: Rods, start: int, rows: Floats) -> None:
    """Fill the rows for a block of rods, with u² and w² guessed."""
    rows = as_lane_rows(rows)
    for place in range(len(rods)):
        load(rows[_RADIUS + place], rods[place], start)
    size, k, core, outer = rows[_RADIUS], rows[_WAVENUMBER], rows[_CORE], rows[_OUTER]
    v, margin, q = rows[V], rows[MARGIN], rows[Q]
    for lane in range(LANES):
        aperture = math.sqrt((core[lane] - outer[lane]) * (core[lane] + outer[lane]))
        v[lane] = select(k[lane] == 0.0, 1.0, aperture * k[lane]) * size[lane]
        rows[RATIO, lane] = select(table.family == LP, 1.0, outer[lane] / core[lane])
    guess(table, rows)
    for lane in range(LANES):
        u2 = select(margin[lane] > 0.0, v[lane] * v[lane] / (1.0 + q[lane]), math.nan)
        tried = select((margin[lane] > table.cutoff_error) & (q[lane] > 1e-250), _MOVING, _LEFT)
        state = select(margin[lane] < -table.cutoff_error, _FOUND, tried)
        rows[_U2, lane], rows[_W2, lane] = u2, u2 * q[lane]
        rows[_STATE, lane] = select((v[lane] >= MIN_V) & (v[lane] <= MAX_V), state, _LEFT)


@jit
def _step(table: GuessTable, rows: Floats) -> int:
    """Move u² and w² by Halley's step where they are still moving. Returns how many then are."""
    rows, outside = as_lane_rows(rows), lane_rows(3)
    u2, w2, state = rows[_U2], rows[_W2], rows[_STATE]
    for lane in range(LANES):
        outside[0, lane] = math.sqrt(w2[lane])
    outer_quotient_lanes(table.n, outside)
    _inner_quotient_lanes(table.n, table.u_high, rows)
    lowest, highest = table.u_low * table.u_low, table.u_high * table.u_high
    small, side = _LAST_STEP / max(1.0, 0.25 * table.u_high), 1.0 if takes_larger_root(table.family) else -1.0
    moving = 0
    for lane in range(LANES):
        s, b = rows[RATIO, lane] * rows[RATIO, lane], w2[lane] / (rows[V, lane] * rows[V, lane])
        at = u2[lane], w2[lane], b
        value, slope, bend, branch = residual(table.family, table.n, s, at, outside[1, lane], rows[_Y, lane])
        tau = value * slope / (0.5 * value * bend - slope * slope)
        # A lane that has stopped keeps its value, so that it does not depend on its neighbours.
        change = select(state[lane] == _MOVING, tau * b * u2[lane], 0.0)
        u2[lane], w2[lane] = u2[lane] - change, w2[lane] + change
        settled = (abs(tau) < small) & (abs(value * bend) < _LAST_STEP * slope * slope)
        right = (u2[lane] > lowest) & (u2[lane] < highest) & (side * branch > 0.0) & (w2[lane] > 0.0)
        following = select(right, select(settled, _FOUND, _MOVING), _LEFT)
        # Written with no condition, since a masked store is slow.
        state[lane] += select(state[lane] == _MOVING, following - _MOVING, 0.0)
        moving += state[lane] == _MOVING
    return moving


@jit
def solve_block(table: GuessTable, rods: Rods, start: int, out: Floats, doubt: Floats) -> None:
    """Fill a block of the rows u, w, n_eff and V. `doubt` is set if a V is out of range, or a search has failed."""
    rows, found = lane_rows(_ROWS), lane_rows(4)
    _start(table, rods, start, rows)
    for _ in range(_STEPS):
        if not _step(table, rows):
            break
    left = 0
    for lane in range(LANES):
        core, outer, v, w2 = rows[_CORE, lane], rows[_OUTER, lane], rows[V, lane], rows[_W2, lane]
        found[0, lane], found[1, lane], found[3, lane] = math.sqrt(rows[_U2, lane]), math.sqrt(w2), v
        found[2, lane] = math.sqrt(outer * outer + (core - outer) * (core + outer) * (w2 / (v * v)))
        left += rows[_STATE, lane] != _FOUND
    for lane in range(min(LANES, out.shape[1] - start) if left else 0):
        if rows[_STATE, lane] != _FOUND:
            v, bracket = rows[V, lane], (table.u_low, table.u_high)
            root = solve_one(table.family, table.n, bracket, v, rows[_CORE, lane], rows[_OUTER, lane], None)
            found[0, lane], found[1, lane], found[2, lane] = root
            if root[0] == math.inf or not MIN_V <= v <= MAX_V:
                doubt[0] = 1.0
    for row in range(out.shape[0]):
        store(out[row], start, found[row])


@kernel
def solve(table: GuessTable, rods: Rods, start: int, stop: int, out: Floats, doubt: Floats) -> None:
    for block in prange(block_count(stop - start)):
        solve_block(table, rods, start + LANES * as_int(block), out, doubt)
