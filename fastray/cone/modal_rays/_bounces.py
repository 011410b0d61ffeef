"""Kernels that sum a spectrum of modal rays over its bounces, and turn the sum into the field on the wall.

ψ is the angle between a ray and the direction to the apex. A wave that meets the wall at ψ varies along it as
exp(−ikr cos ψ), and is reflected as by the cylinder that has the wall's radius where that ray lands.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fastray import special
from fastray._core import Complexes, Floats, read_only
from fastray._jit import LANES, as_int, block_count, inline, jit, kernel, lanes, load, prange
from fastray.cone.modal_rays._spectrum import RayFamilies
from fastray.special._scalar import sincos

# The integral over ψ goes on past the real rays, and fades out between these margins, in radians.
FADE_START, FADE_END = 0.3, 1.1
_LOG_LIMIT = 21.0
_TABLE_SIZE = 16_384
_LEAST_SINE = 1e-5
# The families are summed in this many groups, so that the result does not depend on the number of threads.
_GROUPS = 8


class Wall(NamedTuple):
    order: float
    sin_half_angle: float
    # The outer permittivity over the inner one.
    contrast: float
    outer_quotients: Complexes


class Angles(NamedTuple):
    """The grid of ψ that all families share, and the least sampling of each family's own grid."""

    start: float
    step: float
    size: int
    family_step: float
    per_bounce: int


@lru_cache(maxsize=8)
def outer_quotients(order: int) -> Complexes:
    """K_(n−1)/(x K_n) and H_(n−1)/(x H_n) on a grid in ln x: the outer field below and above the critical ψ."""
    x = np.exp(np.linspace(-_LOG_LIMIT, _LOG_LIMIT, _TABLE_SIZE))
    square = np.array([[-1.0], [1.0]]) * x**2
    quotient = np.stack([special.kve(0, x) / special.kve(1, x), special.hankel1(0, x) / special.hankel1(1, x)]) / x
    for n in range(1, order):
        quotient = 1 / (2 * n - square * quotient)
    return read_only(quotient if order else -1 / (square * quotient), np.complex128)


@inline
def _total_potentials(
    wall: Wall, u: float, slope: complex, sine: float, cosine: float, electric: complex, magnetic: complex
) -> tuple[complex, complex]:
    """The incident plus the reflected potentials, from the continuity of tangential E and H.

    `u` is k ρ sin ψ. As it grows this tends to Fresnel's coefficients, turned into the plane of incidence.
    """
    n, contrast = wall.order, wall.contrast
    inner = max(sine * sine, _LEAST_SINE**2)
    outer = contrast - cosine * cosine
    x_squared = max(u * u * abs(outer) / inner, math.exp(-2.0 * _LOG_LIMIT))
    outer = math.copysign(x_squared * inner / (u * u), outer)
    place = min(max(0.25 * math.log(x_squared) / _LOG_LIMIT + 0.5, 0.0) * (_TABLE_SIZE - 1), _TABLE_SIZE - 1.001)
    row, column = int(outer > 0.0), int(place)
    quotient = wall.outer_quotients[row, column]
    quotient += (place - column) * (wall.outer_quotients[row, column + 1] - quotient)
    # Continued through grazing incidence, the outer field grows away from the wall.
    quotient = complex(quotient.real if sine > 0.0 else -quotient.real, quotient.imag)
    te = u * u * quotient - slope.conjugate()
    tm = contrast * u * u * quotient - slope.conjugate()
    mixing = 1j * cosine * n * (outer - inner)
    # The terms that diverge at the critical angle are cancelled by hand.
    determinant = outer * (te * tm - (cosine * n) ** 2) + inner * n * (n * (1.0 + cosine * cosine) - tm - contrast * te)
    scale = 2j * slope.imag * determinant.conjugate() * (1.0 / (determinant.real**2 + determinant.imag**2))
    return (
        scale * ((outer * te - n * inner) * electric + mixing * magnetic),
        scale * ((outer * tm - contrast * n * inner) * magnetic - mixing * electric),
    )


@jit
def _add_family(wall: Wall, spectrum: RayFamilies, family: int, angles: Angles, total: Complexes) -> None:
    degree, advance, slope = spectrum.degree[family], spectrum.advance[family], spectrum.slope[family]
    root = math.sqrt(degree * (degree + 1.0))
    # On a grid that divides the advance, the wave reflected at one point is incident `lag` points later.
    lag = max(math.ceil(advance / angles.family_step), angles.per_bounce)
    step, start = advance / lag, spectrum.entry_angle[family] - FADE_END
    reflected = np.zeros((lag, 2), np.complex128)
    before, after = np.zeros(4, np.complex128), np.zeros(4, np.complex128)
    shared = math.ceil((start - angles.start) / angles.step)
    phase = cmath.exp(-1j * (degree + 0.5) * (angles.start + shared * angles.step - math.pi / 2.0))
    turn = cmath.exp(-1j * (degree + 0.5) * angles.step)
    point = 0
    while shared < angles.size:
        point += 1
        psi, slot = start + point * step, point % lag
        sine, cosine = sincos(psi)
        direct = sincos(math.pi / 2.0 * min(point * step / (FADE_END - FADE_START), 1.0))[0] ** 2
        incident_e = direct * spectrum.electric[family] + reflected[slot, 0]
        incident_h = direct * spectrum.magnetic[family] + reflected[slot, 1]
        e, h = _total_potentials(wall, root * wall.sin_half_angle, slope, sine, cosine, incident_e, incident_h)
        reflected[slot, 0] = (e - incident_e) * spectrum.passage[family]
        reflected[slot, 1] = (h - incident_h) * spectrum.passage[family]
        slope_e = 2j * slope.imag * incident_e + slope.conjugate() * e
        slope_h = 2j * slope.imag * incident_h + slope.conjugate() * h
        for part in range(4):
            before[part] = after[part]
        after[0], after[2] = root * sine * e, root * sine * h
        after[1] = (-cosine * wall.order * e - 1j * slope_h) * (1.0 / wall.sin_half_angle)
        after[3] = (-cosine * wall.order * h + 1j * slope_e) * (1.0 / wall.sin_half_angle)
        while shared < angles.size and angles.start + shared * angles.step <= psi:
            back = (psi - angles.start - shared * angles.step) / step
            for part in range(4):
                total[shared, part] += (after[part] + back * (before[part] - after[part])) * phase
            shared, phase = shared + 1, phase * turn


@kernel
def _sum_groups(wall: Wall, spectrum: RayFamilies, angles: Angles, totals: Complexes) -> None:
    for group in prange(_GROUPS):
        for family in range(as_int(group), spectrum.degree.size, _GROUPS):
            _add_family(wall, spectrum, family, angles, totals[group])


def sum_bounces(wall: Wall, spectrum: RayFamilies, angles: Angles) -> Complexes:
    """For each ψ: E towards the apex, E_φ, and the same of H times the cone's wave impedance, all times r."""
    totals = np.zeros((_GROUPS, angles.size, 4), np.complex128)
    _sum_groups(wall, spectrum, angles, totals)
    return totals.sum(axis=0)


@jit
def _superpose_block(cosines: Floats, waves: Complexes, distances: Floats, start: int, field: Complexes) -> None:
    distance, real, imaginary = lanes(), lanes(), lanes()
    load(distance, distances, start)
    sums = np.zeros((8, LANES))
    for wave in range(cosines.size):
        for lane in range(LANES):
            imaginary[lane], real[lane] = sincos(-distance[lane] * cosines[wave])
        for part in range(4):
            value = waves[wave, part]
            for lane in range(LANES):
                sums[part, lane] += value.real * real[lane] - value.imag * imaginary[lane]
            for lane in range(LANES):
                sums[4 + part, lane] += value.real * imaginary[lane] + value.imag * real[lane]
    for lane in range(min(LANES, distances.size - start)):
        for part in range(4):
            field[start + lane, part] = complex(sums[part, lane], sums[4 + part, lane])


@kernel
def superpose(cosines: Floats, waves: Complexes, distances: Floats, field: Complexes) -> None:
    """The sum of `waves` times exp(−i kr cos ψ), at each kr in `distances`."""
    for block in prange(block_count(distances.size)):
        _superpose_block(cosines, waves, distances, as_int(block) * LANES, field)
