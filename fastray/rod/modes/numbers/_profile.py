"""A lossless mode's field across a rod, in the parts that `_wall.py` defines. A mode that is not guided gives NaN."""

import math
from typing import Any, NamedTuple

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Ints
from fastray._jit import LANES, as_int, block_count, inline, jit, kernel, pick, prange
from fastray.rod.modes.numbers._wall import (
    SMALLEST_W,
    Parts,
    Root,
    RootArrays,
    root_at,
    wall_parts,
    wall_state,
    wall_sums,
)
from fastray.special._scalar import jn_pair, kn_parts, kn_quotient, scaled_by


class Profile(NamedTuple):
    """The coefficients of a mode. `amplitude` times their field carries 1 W."""

    order: int
    u: float
    w: float
    inside: Parts
    outside: Parts
    wall_k: tuple[float, int]
    amplitude: float
    power_fraction: float


@inline
def combined(parts: Parts, plus: Any, minus: Any, axial: Any) -> Parts:
    return Parts(
        parts.e_plus * plus,
        parts.e_minus * minus,
        parts.e_z * axial,
        parts.h_plus * plus,
        parts.h_minus * minus,
        parts.h_z * axial,
    )


@inline
def wall_gain(u: float, x: float, j: tuple[float, float]) -> float:
    """1/J_n(u). Near cut-off J_n is lost in rounding, but the equation's x still knows it."""
    return x * u / j[0] if abs(j[1]) < abs(j[0]) else 1.0 / j[1]


@jit
def mode_profile(found: Root) -> Profile:
    n, u, w = found.order, found.u, max(found.w, SMALLEST_W)
    root = Root(found.family, n, u, w, found.core, found.outer)
    p, p_slope, top, bottom = wall_state(root)
    x = bottom / top
    inside, outside = wall_parts(root, p, x)
    within, beyond = wall_sums(root, p, p_slope, x)
    gain = wall_gain(u, x, jn_pair(n, u))
    size, sign = abs(gain), math.copysign(1.0, gain)
    inside, outside = combined(inside, size, size, size), combined(outside, sign, sign, sign)
    flux = within.flux + beyond.flux
    amplitude = w / math.sqrt(math.pi / (4.0 * VACUUM_IMPEDANCE) * flux) if found.w > SMALLEST_W else 0.0
    return Profile(n, u, w, inside, outside, kn_parts(n, w), amplitude, within.flux / flux)


@jit
def parts_at(profile: Profile, r: float, amplitude: float) -> Parts:
    """The field at a radius. The wall itself counts as inside."""
    n = profile.order
    if r <= 1.0:
        x = profile.u * r
        lower, j = jn_pair(n, x)
        upper = 2 * n / x * j - lower if x > 1e-150 else 0.0
        return combined(profile.inside, amplitude * upper, amplitude * lower, amplitude * j)
    x = min(profile.w * r, 1e100)
    mantissa, bits = kn_parts(n, x)
    decay = amplitude * scaled_by(mantissa / profile.wall_k[0], bits - profile.wall_k[1], profile.w * (r - 1.0))
    p = kn_quotient(n, x, math.log(x))
    return combined(profile.outside, decay * (p * x * x + 2 * n) / r, decay * r * p, decay)


class Points(NamedTuple):
    """Where a field is wanted, in units of the radius, with the phase β z and the rod for each point."""

    x: Floats
    y: Floats
    phase: Floats
    rod: Ints


@jit
def _field_block(roots: RootArrays, points: Points, mix: tuple[complex, complex], start: int, out: Complexes) -> None:
    profile = mode_profile(root_at(roots, pick(points.rod, start)))
    for i in range(start, min(start + LANES, out.shape[1])):
        if i > start and pick(points.rod, i) != pick(points.rod, i - 1):
            profile = mode_profile(root_at(roots, pick(points.rod, i)))
        x, y, phase = pick(points.x, i), pick(points.y, i), pick(points.phase, i)
        parts = parts_at(profile, math.hypot(x, y), profile.amplitude)
        phi = math.atan2(y, x)
        turn = complex(math.cos(roots.order * phi), math.sin(roots.order * phi))
        travel = complex(math.cos(phase), math.sin(phase))
        # The exp(−inφ) mode is the mirror image: E_φ, H_ρ and H_z change sign.
        left, right = mix[0] * turn * travel, mix[1] * turn.conjugate() * travel
        even, odd = left + right, left - right
        e_rho, e_phi = 0.5 * (parts.e_plus + parts.e_minus) * even, -0.5j * (parts.e_plus - parts.e_minus) * odd
        h_rho, h_phi = -0.5j * (parts.h_plus + parts.h_minus) * odd, -0.5 * (parts.h_plus - parts.h_minus) * even
        cosine, sine = math.cos(phi), math.sin(phi)
        out[0, i, 0], out[0, i, 1] = e_rho * cosine - e_phi * sine, e_rho * sine + e_phi * cosine
        out[0, i, 2] = -1j * parts.e_z * even
        out[1, i, 0] = (h_rho * cosine - h_phi * sine) / VACUUM_IMPEDANCE
        out[1, i, 1] = (h_rho * sine + h_phi * cosine) / VACUUM_IMPEDANCE
        out[1, i, 2] = -parts.h_z / VACUUM_IMPEDANCE * odd


@kernel
def fields(
    roots: RootArrays, points: Points, mix: tuple[complex, complex], start: int, stop: int, out: Complexes
) -> None:
    """E and H of a rod of unit radius, for the amplitudes `mix` of the exp(inφ) and exp(−inφ) modes."""
    for block in prange(block_count(stop - start)):
        _field_block(roots, points, mix, start + LANES * as_int(block), out)
