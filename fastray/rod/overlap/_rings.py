"""Overlaps of two profiles whose axes are apart, in polar coordinates about the first.

Every panel ends where either field has a wall, so that the jumps of E cost no accuracy. On each ring the second
profile's functions are reduced to Fourier harmonics, which all functions of the first then share.
"""

import math
from typing import NamedTuple

from fastray._core import Complexes, Floats, Ints, gauss_legendre
from fastray._jit import as_index, as_int, inline, jit, kernel, prange
from fastray.rod.overlap._profiles import Profiles
from fastray.special._scalar import sincos

_RADIAL_NODES, _RADIAL_WEIGHTS = gauss_legendre(16)
_NODES, _WEIGHTS = gauss_legendre(10)
# What a panel may span of the phases in φ and of the tilt.
_RADIANS = 6.0


class Pairs(NamedTuple):
    """The second profile of each design is moved by `offset` along x, and gains the phase `slope` × x.

    A task is one panel of the first profile of one design. The orders are the distinct ones of each profile, rising,
    and the places give each radial function's order among them.
    """

    offset: Floats
    slope: Floats
    design: Ints
    panel: Ints
    own_orders: Ints
    other_orders: Ints
    own_places: Ints
    other_places: Ints


@inline
def _power(z: complex, exponent: int) -> complex:
    result = 1.0 + 0j
    while exponent:
        if exponent & 1:
            result *= z
        z, exponent = z * z, exponent >> 1
    return result


@inline
def _evaluate(profiles: Profiles, panel: int, rho: float, values: Floats) -> None:
    """Re E, Im E, Re g and Im g of each function in turn."""
    t = 2.0 * (rho - profiles.low[panel]) / (profiles.high[panel] - profiles.low[panel]) - 1.0
    powers = profiles.powers
    for place in range(powers.shape[2]):
        values[place] = powers[panel, 0, place]
    for power in range(1, powers.shape[1]):
        for place in range(powers.shape[2]):
            values[place] = values[place] * t + powers[panel, power, place]


@inline
def _azimuth(edge: float, near: float, far: float) -> float:
    """The angle at which a ring meets a circle, whose centre is `near` to `far` from the ring's points."""
    return 2.0 * math.atan2(
        math.sqrt(max((edge - near) * (edge + near), 0.0)), math.sqrt(max((far - edge) * (far + edge), 0.0))
    )


@jit
def _add_ring(other: Profiles, pairs: Pairs, design: int, rho: float, values: Floats, sums: Floats) -> None:
    """Add the integrals over half a ring of the other profile's E and g, times cos m₁φ₁ cos m₂φ₂ and the same sines."""
    offset, slope = pairs.offset[design], pairs.slope[design]
    near, far, size = abs(rho - abs(offset)), rho + abs(offset), other.powers.shape[2]
    for panel in range(other.first[design], other.last[design]):
        low, high = other.low[panel], other.high[panel]
        if high <= near or low > far or high == low:
            continue
        start = _azimuth(low, near, far)
        span = _azimuth(high, near, far) - start
        turning = min(rho * span / max(low, near, 1e-300), math.pi)
        phase = (abs(slope) * rho + pairs.own_orders[-1]) * span + (pairs.other_orders[-1] + 3) * turning
        pieces = int(phase / _RADIANS) + 1
        for point in range(pieces * _NODES.size):
            node = point % _NODES.size
            sine, cosine = sincos(start + span * (point // _NODES.size + _NODES[node]) / pieces)
            own_turn = complex(cosine if offset >= 0.0 else -cosine, sine)
            x, y = rho * own_turn.real - offset, rho * sine
            distance = max(math.sqrt(x * x + y * y), 1e-300)
            sine, cosine = sincos(slope * rho * own_turn.real)
            weight = complex(cosine, sine) * (_WEIGHTS[node] * span / pieces)
            _evaluate(other, panel, distance, values[0])
            for place in range(pairs.other_orders.size):
                turn = _power(complex(x / distance, y / distance), pairs.other_orders[place])
                values[3, 2 * place], values[3, 2 * place + 1] = turn.real, turn.imag
            for pair in range(size // 2):
                value = weight * complex(values[0, 2 * pair], values[0, 2 * pair + 1])
                for kind in range(2):
                    factor = values[3, as_index(2 * pairs.other_places[pair // 2] + kind)]
                    values[1 + kind, 2 * pair] = value.real * factor
                    values[1 + kind, 2 * pair + 1] = value.imag * factor
            for harmonic in range(pairs.own_orders.size):
                own = _power(own_turn, pairs.own_orders[harmonic])
                for place in range(size):
                    sums[2 * harmonic, place] += own.real * values[1, place]
                for place in range(size):
                    sums[2 * harmonic + 1, place] += own.imag * values[2, place]


@inline
def _next_tangent(other: Profiles, design: int, distance: float, after: float, end: float) -> float:
    """The next radius at which a ring touches a wall of the other profile, or has crossed one of its panels."""
    for panel in range(other.first[design], other.last[design]):
        least = after if other.walled[panel] else after + other.high[panel] - other.low[panel]
        for edge in (other.low[panel], other.high[panel]):
            for radius in (abs(edge - distance), edge + distance):
                if radius > after * (1.0 + 1e-13):
                    end = min(end, max(radius, least))
    return end


@jit
def _integrate_panel(own: Profiles, other: Profiles, pairs: Pairs, task: int, room: Floats, out: Complexes) -> None:
    design, panel = pairs.design[task], pairs.panel[task]
    distance, reach = abs(pairs.offset[design]), other.high[other.last[design] - 1]
    low, end = max(own.low[panel], distance - reach), min(own.high[panel], distance + reach)
    values, ring = room[:4], room[4:]
    while low < end:
        high = _next_tangent(other, design, distance, low, min(end, low + _RADIANS / abs(pairs.slope[design])))
        for node in range(_RADIAL_NODES.size):
            # The arc within a circle grows as a square root from where a ring touches it. This map smooths that.
            t = _RADIAL_NODES[node]
            rho = low + (high - low) * t * t * (3.0 - 2.0 * t)
            weight = 12.0 * rho * (high - low) * t * (1.0 - t) * _RADIAL_WEIGHTS[node]
            for row in range(ring.shape[0]):
                for place in range(ring.shape[1]):
                    ring[row, place] = 0.0
            _add_ring(other, pairs, design, rho, values, ring)
            _evaluate(own, panel, rho, values[0])
            for first in range(out.shape[0]):
                e = weight * complex(values[0, 4 * first], values[0, 4 * first + 1])
                g = weight * complex(values[0, 4 * first + 2], values[0, 4 * first + 3])
                for kind in range(2):
                    sums = ring[2 * pairs.own_places[first] + kind]
                    for second in range(out.shape[2]):
                        out[first, kind, second, 0] += g * complex(sums[4 * second], sums[4 * second + 1])
                        out[first, kind, second, 1] += e * complex(sums[4 * second + 2], sums[4 * second + 3])
        low = high


@kernel
def add_overlaps(own: Profiles, other: Profiles, pairs: Pairs, start: int, room: Floats, out: Complexes) -> None:
    """Add task `start` + i to `out[i]`, with axes (own function, cosines or sines, other function, the other's E or g).

    `room[i]` has four rows and two for each own order, and is as wide as either profile's `powers`.
    """
    for step in prange(len(out)):
        place = as_int(step)
        _integrate_panel(own, other, pairs, start + place, room[place], out[place])
