"""The Bessel functions of a layer, for a block of designs in lockstep. One recurrence serves J, Y and I, K alike.

Each function takes `square`, the row of q x², which is z² where the field oscillates and −z² where it does not.
"""

import math

import numpy as np

from fastray._core import Floats
from fastray._jit import as_lane_rows, inline, jit, lanes, select
from fastray.rod.layered._equation import Waves
from fastray.special._scalar import K_NEAR_LIMIT, first_quadrant_angle, jy01, k_far, k_near, log

# Rows of a block of waves. The true decaying wave is H times √SIZE exp(EXPONENT)/zⁿ, and the regular one J over that.
J, U, H, V, SIZE, EXPONENT, PHASE = range(7)
WAVE_ROWS = 7
_STEPS_UNSCALED = 16


@inline
def waves_in(rows: Floats, lane: int) -> Waves:
    return Waves(rows[J, lane], rows[U, lane], rows[H, lane], rows[V, lane])


@inline
def _squared_size(n: int, square: float, value: float, slope: float) -> float:
    """It is smooth, and so keeps the equation smooth for the root finder."""
    return value * value + slope * slope / (1.0 + n * n + abs(square))


@jit
def _orders_0_and_1(square: Floats, width: int, rows: Floats) -> None:
    """K₀ and z K₁, or −(π/2) times the same of Y, in V and H. A form is computed only if some lane needs it."""
    rows = as_lane_rows(rows)
    z, lower, upper, oscillating, near = lanes(), lanes(), lanes(), 0, 0
    for lane in range(width):
        z[lane] = math.sqrt(abs(square[lane]))
        oscillating += square[lane] > 0.0
        near += (square[lane] < 0.0) & (z[lane] < K_NEAR_LIMIT)
    for lane in range(width if oscillating + near < width else 0):
        k0, k1 = k_far(z[lane])
        lower[lane], upper[lane] = k0, z[lane] * k1
    for lane in range(width if near else 0):
        k0, z_k1 = k_near(z[lane], log(z[lane]))
        is_near = z[lane] < K_NEAR_LIMIT
        lower[lane], upper[lane] = select(is_near, k0, lower[lane]), select(is_near, z_k1, upper[lane])
    for lane in range(width if oscillating else 0):
        _, _, y0, y1 = jy01(z[lane])
        lower[lane] = select(square[lane] > 0.0, -0.5 * math.pi * y0, lower[lane])
        upper[lane] = select(square[lane] > 0.0, -0.5 * math.pi * z[lane] * y1, upper[lane])
    for lane in range(width):
        far = (square[lane] < 0.0) & (z[lane] >= K_NEAR_LIMIT)
        rows[V, lane], rows[H, lane] = lower[lane], upper[lane]
        rows[SIZE, lane], rows[EXPONENT, lane] = select(far, 1.0 / z[lane], 1.0), select(far, -z[lane], 0.0)


@jit
def fill_decaying(n: int, square: Floats, x: Floats, width: int, rows: Floats) -> None:
    """Set H and V with their scale, by the upward recurrence of z^k K_k."""
    rows = as_lane_rows(rows)
    _orders_0_and_1(square, width, rows)
    for lane in range(width if n == 0 else 0):
        rows[V, lane], rows[H, lane] = -rows[H, lane] / square[lane], rows[V, lane]
    for k in range(1, n):
        for lane in range(width):
            rows[V, lane], rows[H, lane] = rows[H, lane], 2 * k * rows[H, lane] - square[lane] * rows[V, lane]
        for lane in range(width if k % _STEPS_UNSCALED == 0 else 0):
            size = abs(rows[H, lane]) + abs(rows[V, lane])
            rows[V, lane], rows[H, lane] = rows[V, lane] / size, rows[H, lane] / size
            rows[EXPONENT, lane] += log(size)
    for lane in range(width):
        size = _squared_size(n, square[lane], rows[H, lane], square[lane] * rows[V, lane] - n * rows[H, lane])
        shrink = 1.0 / math.sqrt(size)
        rows[H, lane], rows[V, lane] = rows[H, lane] * shrink, -x[lane] * x[lane] * rows[V, lane] * shrink
        rows[SIZE, lane] *= size


@jit
def _downwards(n: int, square: Floats, width: int, rows: Floats) -> None:
    """J_n and J_(n+1)/z in J and U, or the same of I, times a positive factor (Miller). It sets Debye's PHASE too."""
    rows = as_lane_rows(rows)
    depth, value, above, deepest, oscillating = lanes(), lanes(), lanes(), np.int32(0), 0
    for lane in range(width):
        z = math.sqrt(abs(square[lane]))
        root = math.sqrt(z)
        # Each lane starts as high as it needs, so that it does not depend on its neighbours.
        depth[lane] = 2.5 + 0.5 * select(square[lane] > 0.0, max(z - n, 0.0) + 3.0 + 3.7 * root, 6.0 * root)
        oscillating += square[lane] > 0.0
        value[lane], above[lane], rows[PHASE, lane] = 1.0, 0.0, 0.0
    for lane in range(width):
        # AVX2 converts to no wider integer.
        deepest = max(deepest, np.int32(depth[lane]))
    for pair in range(int(deepest), 0, -1):
        twice = 2.0 * (n + 2 * pair)
        for lane in range(width):
            between = twice * value[lane] - square[lane] * above[lane]
            below, begun = (twice - 2.0) * between - square[lane] * value[lane], pair <= depth[lane]
            value[lane], above[lane] = select(begun, below, 1.0), select(begun, between, 0.0)
        for lane in range(width if pair % _STEPS_UNSCALED == 0 else 0):
            shrink = 1.0 / (abs(value[lane]) + abs(above[lane]))
            value[lane], above[lane] = value[lane] * shrink, above[lane] * shrink
    for lane in range(width):
        shrink = 1.0 / (abs(value[lane]) + abs(above[lane]))
        rows[J, lane], rows[U, lane] = value[lane] * shrink, above[lane] * shrink
    for lane in range(width if oscillating else 0):
        past = math.sqrt(max(square[lane] - n * n, 0.0))
        rows[PHASE, lane] = past - n * first_quadrant_angle(past, n + 1e-9)


@jit
def fill_core(n: int, square: Floats, x: Floats, width: int, rows: Floats) -> None:
    """Set J and U, at a scale of their own, and PHASE."""
    rows = as_lane_rows(rows)
    _downwards(n, square, width, rows)
    for lane in range(width):
        j, u = rows[J, lane], rows[U, lane]
        shrink = 1.0 / math.sqrt(_squared_size(n, square[lane], j, n * j - square[lane] * u))
        rows[J, lane], rows[U, lane] = j * shrink, x[lane] * x[lane] * u * shrink


@jit
def fill_waves(n: int, square: Floats, x: Floats, width: int, rows: Floats) -> None:
    """Set every row. The Wronskian gives the regular wave its scale."""
    rows = as_lane_rows(rows)
    fill_decaying(n, square, x, width, rows)
    _downwards(n, square, width, rows)
    for lane in range(width):
        j, u, h, x2 = rows[J, lane], rows[U, lane], rows[H, lane], x[lane] * x[lane]
        unit = x2 / (2 * n * j * h * x2 + square[lane] * (j * rows[V, lane] - x2 * u * h))
        rows[J, lane], rows[U, lane] = j * unit, x2 * u * unit
