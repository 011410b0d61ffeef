"""Quadrature along a panel, for a point that may lie close to it or on it.

A panel is the curve ρ + iz = Σ shape[j] yʲ, with y = t^power and t from 0 to 1. The ring kernels are singular at the
complex t where that meets the point, so Gauss's rule is taken on intervals that grow from there.
"""

import math
from typing import NamedTuple

from fastray._core import Complexes, Floats, Ints
from fastray._jit import LANES, as_lane_rows, inline, jit, lane_rows
from fastray.body.surface._rings import GRADING, MOST_PHASE, Wave, node_count

TERMS = 13
# A panel of the degree p has p + EXTRA_NODES nodes.
EXTRA_NODES = 2
# The most nodes of a rule for one point.
MOST_NODES = 2048


class Curves(NamedTuple):
    """Panels, as kernels take them. `speed` bounds ds/dt."""

    shape: Complexes
    power: Ints
    degree: Ints
    speed: Floats


@inline
def traced(shape: Complexes, y: float) -> tuple[complex, complex]:
    """The offset from the panel's start, and its derivative in y."""
    value, slope = 0j, 0j
    for term in range(TERMS - 1, 0, -1):
        slope = slope * y + value
        value = value * y + shape[term]
    return value * y, slope * y + value


@inline
def raised(t: float, power: int) -> tuple[float, float]:
    """y and dy/dt."""
    lower = t * t if power == 3 else t if power == 2 else 1.0
    return lower * t, power * lower


@inline
def reach(curves: Curves, panel: int, wave: Wave) -> float:
    """The distance beyond which a panel's own nodes integrate the kernels."""
    nodes, speed = curves.degree[panel] + EXTRA_NODES, curves.speed[panel]
    if abs(wave[0]) * speed > 2.0 * nodes * curves.power[panel]:
        return math.inf
    return 0.5 * speed * math.sinh(wave[2] / (nodes + 3.0))


@inline
def own_rule(wave: Wave, nodes: int, rule: Floats, at: int) -> int:
    for node in range(nodes):
        rule[0, at + node], rule[1, at + node] = wave[3][nodes, 0, node], wave[3][nodes, 1, node]
    return at + nodes


@jit
def _singularity(shape: Complexes, power: int, offset: complex) -> tuple[float, float, float]:
    """The nearest t, how far the singularity is from that, and the point's distance from the panel."""
    y, least = 0.0, math.inf
    for probe in range(9):
        apart = offset - traced(shape, probe / 8)[0]
        if apart.real**2 + apart.imag**2 < least:
            y, least = probe / 8, apart.real**2 + apart.imag**2
    step, apart = 0j, 0j
    for _ in range(6):
        y = min(max(y + step.real, 0.0), 1.0)
        value, slope = traced(shape, y)
        apart = offset - value
        step = apart * slope.conjugate() * (1.0 / (slope.real**2 + slope.imag**2 + 1e-300))
    size, angle = abs(y + step) ** (1.0 / power), math.atan2(abs(step.imag), y + step.real) / power
    t = min(max(size * math.cos(angle), 0.0), 1.0)
    return t, math.hypot(size * math.cos(angle) - t, size * math.sin(angle)), abs(apart)


@jit
def graded_rule(curves: Curves, panel: int, wave: Wave, offset: complex, own: float, rule: Floats, at: int) -> int:
    """Append nodes t and weights to `rule`, and return where they end.

    The point is at `offset` from the panel's start. If it lies on the panel then `own` is its t, and otherwise −1.
    """
    wavenumber, order, nepers, rules = wave
    shape, power, degree, speed = curves.shape[panel], curves.power[panel], curves.degree[panel], curves.speed[panel]
    size, sight, end = abs(wavenumber), (nepers + 3.0) / (wavenumber.imag + 1e-200), at + MOST_NODES - LANES
    if own < 0.0:
        middle, first, distance = _singularity(shape, power, offset)
        if distance > sight:
            return at
        if distance > reach(curves, panel, wave):
            return own_rule(wave, degree + EXTRA_NODES, rule, at)
        first = max(first, 1e-13)
    else:
        y, stretch = raised(own, power)
        scale = min((shape[0] + offset).real / (1.0 + 0.5 * order), 1.5 / size)
        middle, first = own, min(scale / (stretch * abs(traced(shape, y)[1])), math.sqrt(own * (1.0 - own)) / degree)
        first = min(first, 0.5 * own) if power > 1 else first
    for side in (-1.0, 1.0):
        low, room = 0.0, middle if side < 0 else 1.0 - middle
        while low < room and at < end:
            high = min(max(GRADING * low, first), low + 0.5 * MOST_PHASE / (size * speed), room)
            ends = min(max(middle + side * low, 0.0), 1.0), min(max(middle + side * high, 0.0), 1.0)
            if low > 0.0 and abs(offset - traced(shape, raised(ends[0], power)[0])[0]) > sight:
                break
            phase = size * speed * raised(max(ends[0], ends[1]), power)[1] / power * (high - low)
            phase += degree * abs(math.acos(2.0 * ends[0] - 1.0) - math.acos(2.0 * ends[1] - 1.0))
            singular = own >= 0.0 and low == 0.0
            nodes = min(node_count(phase, nepers) + 3 * singular, LANES)
            for node in range(nodes):
                share, weight = rules[nodes, 0, node], rules[nodes, 1, node]
                if singular:
                    # This change of variable smooths the logarithm.
                    share, weight = share**4, 4.0 * share**3 * weight
                rule[0, at + node], rule[1, at + node] = (
                    middle + side * (low + (high - low) * share),
                    (high - low) * weight,
                )
            at, low = at + nodes, high
    return at


@jit
def place_pairs(shape: Complexes, power: int, count: int, rows: Floats) -> None:
    """Fill rows 0 to 6 with d², ρρ′, the point less the source (ρ, z), ρ′, and the source's dρ/dt and dz/dt.

    Rows 7 to 11 hold the source's t, a value y₀, the point less the panel at y₀ (ρ, z), and the point's ρ. The distance
    from y₀ is a divided difference, which stays exact however close the two are.
    """
    rows, work = as_lane_rows(rows), lane_rows(9)
    for lane in range(LANES):
        work[0, lane], work[1, lane] = raised(rows[7, min(lane, count - 1)], power)
        work[2, lane] = rows[8, min(lane, count - 1)]
        for row in range(3, 9):
            work[row, lane] = 0.0
    for term in range(TERMS - 1, 0, -1):
        for part in range(2):
            value = shape[term].imag if part else shape[term].real
            for lane in range(LANES):
                work[3 + part, lane] = work[3 + part, lane] * work[2, lane] + value
                work[5 + part, lane] = work[5 + part, lane] * work[0, lane] + work[3 + part, lane]
                work[7 + part, lane] = work[7 + part, lane] * work[0, lane] + term * value
    for lane in range(count):
        step = work[0, lane] - work[2, lane]
        across, along = rows[9, lane] - step * work[5, lane], rows[10, lane] - step * work[6, lane]
        radius = max(rows[11, lane] - across, 0.0)
        rows[0, lane], rows[1, lane] = across * across + along * along + 1e-60, radius * rows[11, lane]
        rows[2, lane], rows[3, lane], rows[4, lane] = across, along, radius
        rows[5, lane], rows[6, lane] = work[7, lane] * work[1, lane], work[8, lane] * work[1, lane]


@inline
def fill_legendre(t: float, weight: float, degree: int, values: Floats) -> None:
    """The weight times P₀ to P_degree, of 2t − 1."""
    last, value, x = 0.0, weight, 2.0 * t - 1.0
    for j in range(degree + 1):
        values[j] = value
        share = j / (j + 1.0)
        last, value = value, (1.0 + share) * x * value - share * last
