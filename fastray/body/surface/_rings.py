"""The ring kernels, or modal Green's functions: the free-space Green's function, integrated around a ring.

Two rings of radii ρ and ρ′, a distance d apart in the half-plane, have R² = d² + 4ρρ′ sin²(ψ/2). With g = exp(ikR)/4πR
and f = g′(R)/R, the six kernels of the order n are the integrals over ψ from 0 to 2π of

    g cos nψ,   g (1 − cos ψ) cos nψ,   g sin ψ sin nψ,   and the same three with f.

Holding 1 − cos ψ, and not cos ψ, keeps close rings from cancelling. Distant rings take the midpoint rule, which
converges geometrically. Close ones take Gauss's rule on intervals that grow from ψ = 0.
"""

import math
from functools import cache
from typing import TypeAlias

import numpy as np

from fastray._core import Complexes, Floats, gauss_legendre, read_only
from fastray._jit import (
    LANES,
    TILE,
    as_int,
    as_lane_rows,
    block_count,
    inline,
    interleaved,
    interleaved_count,
    jit,
    kernel,
    lane_rows,
    lanes,
    load,
    part_count,
    prange,
)
from fastray.special._scalar import exp, sincos

# The wavenumber, the azimuthal order, the accuracy in nepers, and `gauss_rules()`.
Wave: TypeAlias = tuple[complex, int, float, Floats]

# Towards a singularity, each interval is so many times shorter than the last.
GRADING = 4.0
# The radians of phase in one Gauss rule.
MOST_PHASE = 120.0
_MOST_INTERVALS = 100_000


@cache
def gauss_rules() -> Floats:
    """On [0, 1], with the axes (count, nodes or weights, node)."""
    rules = np.zeros((LANES + 1, 2, LANES))
    for count in range(1, LANES + 1):
        rules[count, :, :count] = gauss_legendre(count)
    return read_only(rules)


def wave_of(wavenumber: complex, order: int, nepers: float) -> Wave:
    return complex(wavenumber), int(order), float(nepers), gauss_rules()


def ring_kernels(wave: Wave, gap: Floats, product: Floats) -> Complexes:
    """The six kernels, along a first axis, for lists of d² and ρρ′. Neighbours in the list share a rule."""
    out = np.empty((6, gap.size), np.complex128)
    _fill_kernels(wave, read_only(gap), read_only(product), out)
    return out


@inline
def node_count(phase: float, nepers: float) -> int:
    """For an interval with so many radians, which is graded towards a singularity."""
    return min(int(0.5 * nepers + 0.27 * phase + 0.05 * nepers * math.sqrt(phase) + 0.5), LANES)


@inline
def _extremes(gap: Floats, product: Floats, used: int) -> tuple[float, float, float, float]:
    """The greatest dR/dψ, the least imaginary ψ at which R is 0, and the least and greatest √(ρρ′)."""
    fastest, nearest, least, most = 0.0, 1e300, 1e300, 0.0
    rates, ratios = lanes(), lanes()
    for lane in range(used):
        rates[lane] = 2.0 * product[lane] / (math.sqrt(gap[lane]) + math.sqrt(gap[lane] + 4.0 * product[lane]))
        ratios[lane] = gap[lane] / (product[lane] + 1e-200)
    for lane in range(used):
        fastest, nearest = max(fastest, rates[lane]), min(nearest, ratios[lane])
        least, most = min(least, product[lane]), max(most, product[lane])
    return fastest, max(2.0 * math.asinh(0.5 * math.sqrt(nearest)), 1e-18), math.sqrt(least), math.sqrt(most)


@jit
def sum_around(wave: Wave, pairs: Floats, count: int, out: Floats) -> None:
    """From the rows d² and ρρ′ of `count` pairs, the real and imaginary rows of each kernel."""
    wavenumber, order, nepers, rules = wave
    gap, product, damping, sums, steps = lanes(), lanes(), lanes(), lane_rows(12), lane_rows(4)
    used, out = part_count(count, TILE) * TILE, as_lane_rows(out)
    for lane in range(used):
        gap[lane], product[lane], damping[lane] = pairs[0, min(lane, count - 1)], pairs[1, min(lane, count - 1)], 1.0
    for row in range(12):
        for lane in range(LANES):
            sums[row, lane] = 0.0
    real, decay, size = wavenumber.real, wavenumber.imag, abs(wavenumber)
    fastest, nearest, least, most = _extremes(gap, product, used)
    # In a lossy medium the far side of the ring is out of sight.
    last = 2.0 * math.asin(min((nepers + 3.0) / (2.0 * decay * least + 1e-200), 1.0))
    rate = size * fastest + order
    even = 0.5 * (rate + 0.4 * nepers * (size * fastest) ** (1 / 3) + (nepers + 4.0) / nearest) + 2.0
    graded = 0.33 * rate * last + 0.5 * nepers * (2.0 + max(math.log(last / nearest), 0.0) / math.log(GRADING))
    total, done, low = int(min(even, 1e9)) + 1, 0, 0.0
    for _ in range(_MOST_INTERVALS):
        if even <= graded:
            nodes = min(total - done, LANES)
            for node in range(nodes):
                steps[0, node], steps[1, node] = (done + node + 0.5) * math.pi / total, 0.5 / total
            done += nodes
        else:
            rate = size * min(fastest, most * math.cos(0.5 * low)) + order + 1.0
            width = min(max((GRADING - 1.0) * low, nearest), MOST_PHASE / rate, last - low)
            nodes = node_count(rate * width, nepers) if width > 1e-18 * last or low == 0.0 else 0
            for node in range(nodes):
                steps[0, node] = low + width * rules[nodes, 0, node]
                steps[1, node] = width * rules[nodes, 1, node] / (2.0 * math.pi)
            low += width
        if nodes == 0:
            break
        for node in range(nodes):
            sine, cosine = sincos(0.5 * steps[0, node])
            odd, even_part = sincos(order * steps[0, node])
            weight = steps[1, node]
            steps[0, node], steps[1, node] = 4.0 * sine * sine, weight * even_part
            steps[2, node], steps[3, node] = 2.0 * sine * sine * weight * even_part, 2.0 * sine * cosine * weight * odd
        for node in range(nodes):
            chord, plain, versed, turned = steps[0, node], steps[1, node], steps[2, node], steps[3, node]
            if decay > 0.0:
                for lane in range(used):
                    damping[lane] = exp(max(-decay * math.sqrt(gap[lane] + chord * product[lane]), -200.0))
            for lane in range(used):
                distance = math.sqrt(gap[lane] + chord * product[lane])
                near = 1.0 / distance
                sine, cosine = sincos(real * distance)
                scale = near * damping[lane]
                g_real, g_imag = scale * cosine, scale * sine
                falling, turning = -(near + decay) * near, real * near
                f_real, f_imag = falling * g_real - turning * g_imag, falling * g_imag + turning * g_real
                sums[0, lane] += plain * g_real
                sums[1, lane] += plain * g_imag
                sums[2, lane] += versed * g_real
                sums[3, lane] += versed * g_imag
                sums[4, lane] += turned * g_real
                sums[5, lane] += turned * g_imag
                sums[6, lane] += plain * f_real
                sums[7, lane] += plain * f_imag
                sums[8, lane] += versed * f_real
                sums[9, lane] += versed * f_imag
                sums[10, lane] += turned * f_real
                sums[11, lane] += turned * f_imag
    for row in range(12):
        for lane in range(LANES):
            out[row, lane] = sums[row, lane]


@jit
def _fill_block(wave: Wave, gap: Floats, product: Floats, start: int, out: Complexes) -> None:
    pairs, sums, count = lane_rows(2), lane_rows(12), min(LANES, gap.size - start)
    load(pairs[0], gap, start)
    load(pairs[1], product, start)
    sum_around(wave, pairs, count, sums)
    for row in range(6):
        for lane in range(count):
            out[row, start + lane] = complex(sums[2 * row, lane], sums[2 * row + 1, lane])


@kernel
def _fill_kernels(wave: Wave, gap: Floats, product: Floats, out: Complexes) -> None:
    blocks = block_count(gap.size)
    for step in prange(interleaved_count(blocks)):
        block = as_int(interleaved(step, blocks))
        if block < blocks:
            _fill_block(wave, gap, product, block * LANES, out)
