"""The two factors of a cylindrical wave over a block of points: cos nφ and sin nφ, and J_n(κr) to about 1e-16."""

import math

from fastray._core import Floats
from fastray._jit import LANES, as_lane_rows, inline, jit, lanes, load, select
from fastray.special._scalar import JY_NEAR_LIMIT, j0_j1, j0_j1_near

# The rows that are needed beyond those of the orders.
SPARE_ROWS = 3


@jit
def load_block(target: Floats, values: Floats, start: int) -> None:
    """`load`, compiled once for all its callers."""
    load(target, values, start)


@jit
def polar_of_lanes(x: Floats, y: Floats, r: Floats, turns: Floats) -> float:
    """Set the radii, and rows 2n and 2n + 1 of `turns` to cos nφ and sin nφ. Returns the largest radius."""
    cosine, sine, real, imaginary = lanes(), lanes(), lanes(), lanes()
    for lane in range(LANES):
        r[lane] = radius = math.sqrt(x[lane] ** 2 + y[lane] ** 2)
        inverse = select(radius > 0.0, 1.0 / radius, 0.0)
        cosine[lane], sine[lane] = select(radius > 0.0, inverse * x[lane], 1.0), inverse * y[lane]
        real[lane], imaginary[lane] = 1.0, 0.0
    for row in range(0, len(turns), 2):
        even, odd = turns[row], turns[row + 1]
        for lane in range(LANES):
            even[lane], odd[lane] = real[lane], imaginary[lane]
            turned = complex(real[lane], imaginary[lane]) * complex(cosine[lane], sine[lane])
            real[lane], imaginary[lane] = turned.real, turned.imag
    # Four running maxima, since one would wait for itself.
    a = b = c = d = 0.0
    for lane in range(0, LANES, 4):
        a, b = select(r[lane] > a, r[lane], a), select(r[lane + 1] > b, r[lane + 1], b)
        c, d = select(r[lane + 2] > c, r[lane + 2], c), select(r[lane + 3] > d, r[lane + 3], d)
    return max(a, b, c, d)


@inline
def polar(x: Floats, y: Floats, start: int, r: Floats, turns: Floats) -> float:
    """As `polar_of_lanes`, for the block from `start` on."""
    across, up = lanes(), lanes()
    load_block(across, x, start)
    load_block(up, y, start)
    return polar_of_lanes(across, up, r, turns)


@inline
def last_order(x: float) -> int:
    """Beyond this order J(x) is negligible."""
    return int(x + 11.5 * x ** (1 / 3) + 5.0)


@inline
def _set_low_orders(rows: Floats, lane: int, x: float, pair: tuple[float, float]) -> None:
    rows[0, lane], rows[1, lane], rows[2, lane] = pair[0], pair[1], 2.0 * pair[1] / x - pair[0]


@jit
def bessel_rows(top: int, wavenumber: float, r: Floats, widest: float, rows: Floats) -> None:
    """Set row n to J_n(wavenumber r). No r is above `widest`.

    J rises by its recurrence while n ≤ x. Beyond, that is unstable, and J_n/J_(n−1) comes from its continued fraction.
    """
    rows, x, step, ratio = as_lane_rows(rows), lanes(), lanes(), lanes()
    for lane in range(LANES):
        x[lane] = wavenumber * r[lane] + 1e-20
    if wavenumber * widest < JY_NEAR_LIMIT:
        for lane in range(LANES):
            _set_low_orders(rows, lane, x[lane], j0_j1_near(x[lane]))
    else:
        for lane in range(LANES):
            _set_low_orders(rows, lane, x[lane], j0_j1(x[lane]))
    if top <= 2:
        return
    unstable = 0
    for lane in range(LANES):
        step[lane], ratio[lane] = 2.0 / x[lane], 0.0
        unstable += x[lane] < top
    start = max(min(last_order(wavenumber * widest), top + int(6.0 + 7.5 * top ** (1 / 3))), top)
    for order in range(start if unstable else 0, 1, -1):
        row = rows[min(order, top + 1)]
        for lane in range(LANES):
            row[lane] = ratio[lane] = 1.0 / (order * step[lane] - ratio[lane])
    for order in range(2, top + 1):
        three = as_lane_rows(rows[order - 2 :])
        for lane in range(LANES):
            risen = (order - 1) * step[lane] * three[1, lane] - three[0, lane]
            three[2, lane] = select(x[lane] >= order, risen, three[2, lane] * three[1, lane])
