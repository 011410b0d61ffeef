"""The characteristic function of one design at a complex n_eff, as a number times an exponential. It has no poles."""

import cmath
import math
from typing import NamedTuple

from fastray._core import Complexes, Floats, Ints
from fastray._jit import inline, jit
from fastray.rod.layered._equation import (
    HYBRID,
    MAGNETIC,
    SMALLEST_Q,
    Equation,
    Medium,
    Waves,
    carry_pair,
    carry_plane,
    clear_of_zero,
    decaying_plane,
    decaying_slope,
    overlap,
    regular_plane,
    regular_slope,
)
from fastray.special._complex import i_fraction, ik_pair, k_pair, over

_LOG_2 = math.log(2.0)
# In a medium with a larger κ, the wave's own decay is left out of the exponential: its rounding would swamp the rest.
_GOOD_CONDUCTOR = 100.0


class ComplexGuide(NamedTuple):
    """A `RadialStack`'s column. n_eff² is `base`² and an excess. If `bound`, the wave outside always decays."""

    x: Floats
    indices: Complexes
    base: complex
    bound: bool


@inline
def size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@jit
def root_of(z: complex) -> complex:
    """The principal square root, without the library's care for infinities."""
    larger = math.sqrt(0.5 * (abs(z.real) + math.hypot(z.real, z.imag)))
    smaller = 0.5 * z.imag / larger if larger > 0.0 else 0.0
    return complex(larger, smaller) if z.real >= 0.0 else complex(abs(smaller), math.copysign(larger, z.imag))


@jit
def q_in(design: ComplexGuide, layer: int, excess: complex) -> complex:
    index = design.indices[layer]
    q = (index - design.base) * (index + design.base) - excess
    return complex(-SMALLEST_Q) if size(q) < SMALLEST_Q else complex(q)


@jit
def waves_at(n: int, decay: complex, x: float) -> tuple[Waves, int]:
    """I_n and K_n of z = `decay` x, for Re z ≥ 0: less the factors exp(±z) 2^(±bits), and then bits."""
    z, reach = decay * x, over(complex(x), decay)
    if n == 0:
        i, above, k, below, bits = ik_pair(0.0, z)
        return Waves(i, reach * above, k, -reach * below), bits
    lower, i, below, k, bits = ik_pair(n - 1.0, z)
    if size(z) > n:
        above = lower - over(2 * n * i, z)
    else:
        whole, part = i_fraction(float(n), z)
        above = i * over(part, whole)
    return Waves(i, reach * above, k, -reach * below), bits


@jit
def outer_waves_at(n: int, decay: complex, x: float) -> tuple[Waves, int]:
    """As `waves_at`, but only K_n, and for any `decay`."""
    lower, upper, bits = k_pair(max(n - 1.0, 0.0), decay * x)
    below, k = (lower, upper) if n else (upper, lower)
    return Waves(0j, 0j, k, -over(x * below, decay)), bits


@jit
def _medium(design: ComplexGuide, n: int, b: complex, layer: int, excess: complex) -> Medium:
    eps = design.indices[layer] * design.indices[layer]
    return Medium(n, b, eps, over(1.0 + 0j, eps), q_in(design, layer, excess))


@inline
def _growth(index: complex, b: complex, decay: complex) -> complex:
    """`decay`, less a constant in a good conductor."""
    return over(b * b, decay - 1j * index) if index.imag > _GOOD_CONDUCTOR else decay


@jit
def log_misfit(design: ComplexGuide, equation: Equation, excess: complex) -> tuple[complex, complex]:
    """(m, s), where m exp(s) is zero at a mode, and analytic on either side of Re n_eff = Re outer index."""
    n, hybrid, magnetic, x = equation.order, equation.kind == HYBRID, equation.kind == MAGNETIC, design.x
    b, power = root_of(design.base * design.base + excess), 2.0 if hybrid else 1.0
    # A scalar field uses the first two places.
    field, scale = (1.0 + 0j, 0j, 0j, 0j, 0j) if magnetic else (0j, 1.0 + 0j, 0j, 0j, 0j), 0j
    for layer in range(int(math.isnan(design.indices[0].real)), x.size):
        if layer and x[layer] <= x[layer - 1]:
            continue
        medium = _medium(design, n, b, layer, excess)
        decay, weight = root_of(-medium.q), medium.eps if magnetic else 1.0 + 0j
        growth = _growth(design.indices[layer], b, decay)
        outer, bits = waves_at(n, decay, x[layer])
        if layer == 0:
            scale += power * (growth * x[0] + bits * _LOG_2 - n * cmath.log(decay))
            pair = outer.j, regular_slope(medium, outer)
            field = regular_plane(medium, outer) if hybrid else field
        else:
            inner, inner_bits = waves_at(n, decay, x[layer - 1])
            depth, doubled = x[layer] - x[layer - 1], (bits - inner_bits) * _LOG_2
            fall = cmath.exp(-2.0 * (decay * depth + doubled))
            scale += power * (growth * depth + doubled)
            pair = carry_pair(field[0], field[1] * weight, medium, inner, outer, fall)
            if hybrid:
                clear = 1.0 if clear_of_zero(n, size(medium.q), x[layer - 1], x[layer]) else 0.0
                field = carry_plane(field, medium, inner, outer, fall, clear, over(1.0 + 0j, medium.q) if clear else 0j)
        field = field if hybrid else (pair[0], over(pair[1], weight), 0j, 0j, 0j)
        total = size(field[0]) + size(field[1]) + size(field[2]) + size(field[4])
        unit = complex(1.0 / total)
        field = field[0] * unit, field[1] * unit, field[2] * unit, field[3] * unit, field[4] * unit
        scale += math.log(total)
    if math.isnan(design.indices[-1].real):
        return -field[2] if hybrid else field[1] if magnetic else field[0], scale
    medium = _medium(design, n, b, x.size, excess)
    outgoing = not design.bound and b.real < design.indices[-1].real
    decay = -1j * root_of(medium.q) if outgoing else root_of(-medium.q)
    outer, bits = outer_waves_at(n, decay, x[-1])
    scale += power * (n * cmath.log(decay) - bits * _LOG_2)
    if hybrid:
        return overlap(field, decaying_plane(medium, outer)), scale
    slope = decaying_slope(medium, outer) * (medium.inverse_eps if magnetic else 1.0)
    return field[1] * outer.h - field[0] * slope, scale


@jit
def sample_misfit(design: ComplexGuide, equation: Equation, n_eff: Complexes, out: Complexes) -> None:
    """Rows of the equation's logarithm, and of the phase and the decay across all layers, which bound its change."""
    for i in range(n_eff.size):
        excess = (n_eff[i] - design.base) * (n_eff[i] + design.base)
        value, scale = log_misfit(design, equation, excess)
        travel, inner = 0j, 0.0
        for layer in range(design.x.size):
            decay = root_of(-q_in(design, layer, excess))
            if size(decay) > 0.0:
                travel += complex(decay.real, abs(decay.imag)) * (design.x[layer] - inner)
            inner = design.x[layer]
        out[0, i], out[1, i] = scale + cmath.log(value + 1e-300), travel


@jit
def sample_waves(n: int, decay: Complexes, x: Floats, waves: Complexes, bits: Ints) -> None:
    """Rows of `Waves`. A wave that grows outwards has no regular partner."""
    for i in range(x.size):
        found, bits[i] = waves_at(n, decay[i], x[i]) if decay[i].real >= 0.0 else outer_waves_at(n, decay[i], x[i])
        waves[0, i], waves[1, i], waves[2, i], waves[3, i] = found
