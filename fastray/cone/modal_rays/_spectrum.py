"""A rod's mode as a spectrum of the cone's modal rays, by a vector spherical wave expansion.

On the sphere about the apex through the rim, the mode is a sum of incoming vector spherical waves. The wave of degree
l is the family of modal rays with k a_c = order and k b_c = l + ½. It has two Debye potentials, along E_r and H_r.

The spherical harmonic Y is P_l^m(cos θ), positive near the axis and scaled to ∫ Y² sin θ dθ = 1. Its part that travels
away from the axis is half of Y⁺, which is made in the same way from P − 2iQ/π. Both come from recurrences.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, composite_gauss, read_only
from fastray._jit import jit
from fastray.cone._designs import FedCone

# Diffraction at the rim spreads the spectrum past the last ray's degree. It is faded out between these margins, which
# are in degrees times the half angle.
_FADE_START, _FADE_END = 6.0, 14.0
# A family whose conical caustic lies outside the wall reaches it only by tunnelling. Below this rate it is dropped.
_LEAST_TUNNELLING = 1e-10
_LARGE = 1e100


class RayFamilies(NamedTuple):
    """One element for each family of rays."""

    degree: Floats
    # The angle ψ between a ray and the direction to the apex: its value on the sphere, and its advance per bounce.
    entry_angle: Floats
    advance: Floats
    # At the wall: sin θ d(ln Y⁺)/dθ, the phase factor of a passage to the conical caustic and back, and the two
    # potentials of the wave that has not been reflected yet.
    slope: Complexes
    passage: Complexes
    electric: Complexes
    magnetic: Complexes


class Apex(NamedTuple):
    """A design as seen from the apex."""

    half_angle: float
    slant: float
    wavenumber: float
    # The spectrum fades out between these degrees.
    fading_degree: float
    last_degree: float

    @classmethod
    def of(cls, design: FedCone) -> "Apex":
        half_angle, slant = math.atan2(design.radius, design.length), math.hypot(design.radius, design.length)
        wavenumber = 2 * math.pi * design.index / design.wavelength
        size = wavenumber * slant
        tilt = math.asin(design.mode.u / (wavenumber * design.radius))
        last_ray = size * math.sin(min(half_angle + tilt, math.pi / 2))
        # Higher degrees than the sphere's size in radians are evanescent on it.
        last = max(min(last_ray + _FADE_END / half_angle, size + size ** (1 / 3)), design.mode.order + 1.0)
        return cls(half_angle, slant, wavenumber, min(last_ray + _FADE_START / half_angle, (last_ray + last) / 2), last)


def fade(x: Floats, start: float, end: float) -> Floats:
    """A smooth step from 1 at `start` to 0 at `end`."""
    return np.cos(math.pi / 2 * np.clip((x - start) / (end - start), 0, 1)) ** 2


def ray_spectrum(design: FedCone, apex: Apex) -> RayFamilies:
    order = design.mode.order
    first = max(order, 1)
    degree = np.arange(first, max(math.ceil(apex.last_degree), first + 2), dtype=np.float64)
    logarithm, slope = outgoing_harmonics(order, first, degree.size, apex.half_angle)
    # The advance is 2 arccos(cos θco / cos θca) for rays. It tends to zero for tunnelling families, whose endless
    # bounces are cut short at a quarter of the advance of a ray that skims the wall.
    advance = np.maximum(2 * np.gradient(np.unwrap(logarithm.imag)), 0.4 * apex.half_angle / first ** (1 / 3))
    potentials = _incoming_potentials(design, apex, degree) * fade(degree, apex.fading_degree, apex.last_degree)
    kept = slope.imag > _LEAST_TUNNELLING
    logarithm, degree = logarithm[kept], degree[kept]
    electric, magnetic = potentials[:, kept] * np.exp(logarithm) / 2
    entry_angle = np.arcsin(np.minimum((degree + 0.5) / (apex.wavenumber * apex.slant), 1))
    return RayFamilies(degree, entry_angle, advance[kept], slope[kept], np.exp(2j * logarithm.imag), electric, magnetic)


def _incoming_potentials(design: FedCone, apex: Apex, degree: Floats) -> Complexes:
    """The coefficients of x h⁽²⁾(x), x = kr, from the mode's tangential E and H on the cap inside the rod."""
    from scipy.special import hankel1

    size = apex.wavenumber * apex.slant
    phase = degree[-1] * apex.half_angle + size * (1 - math.cos(apex.half_angle)) + design.mode.u
    theta, weight = composite_gauss(np.linspace(0, apex.half_angle, math.ceil(phase / 16) + 2), 16)
    sine, cosine = np.sin(theta), np.cos(theta)
    field = design.mode.field(apex.slant * sine, 0.0, design.length - apex.slant * cosine, polarization="left")
    columns = [
        part * weight * apex.slant
        for vector in (field.E, field.H * (VACUUM_IMPEDANCE / design.index))
        for part in (vector[:, 0] * cosine + vector[:, 2] * sine, vector[:, 1])
    ]
    values = read_only(np.stack(columns, axis=-1), np.complex128)
    by_slope, by_value = harmonic_moments(design.mode.order, int(degree[0]), degree.size, read_only(theta), values)
    # A potential f gives r E_t = −f′ ∇Y + i f_dual ∇Y × t, with t towards the apex; H has the dual's sign turned.
    derivative = 1j * by_value[1::2] - by_slope[0::2]
    dual = by_value[0::2] - 1j * by_slope[1::2]
    potential = np.stack([dual[1], -dual[0]])
    outgoing, lower = (math.sqrt(math.pi * size / 2) * hankel1(degree + half, size) for half in (0.5, -0.5))
    wronskian = potential * (lower - degree / size * outgoing) - derivative * outgoing
    return wronskian / (2j * degree * (degree + 1))


@jit
def outgoing_harmonics(order: int, first: int, count: int, theta: float) -> tuple[Complexes, Complexes]:
    """ln Y⁺ and sin θ d(ln Y⁺)/dθ for `count` degrees from `first`, which is at least 1 and at least `order`."""
    sine, cosine = math.sin(theta), math.cos(theta)
    logarithms, slopes = np.empty(count, np.complex128), np.empty(count, np.complex128)
    lower = complex(1.0, 2.0 / math.pi * math.log(math.tan(theta / 2.0)))
    value = cosine * lower + 2j / math.pi
    for degree in range(1, first + count):
        if degree >= first:
            logarithm = cmath.log(value) + 0.5 * math.log(degree + 0.5)
            slope = degree * (cosine - lower / value)
            # Raising the order is stable, because Q grows with it.
            for m in range(order):
                coupling = sine * math.sqrt((degree - m) * (degree + m + 1.0))
                quotient = (m * cosine - slope) / coupling
                logarithm += cmath.log(quotient)
                slope = coupling / quotient - (m + 1) * cosine
            logarithms[degree - first], slopes[degree - first] = logarithm, slope
        lower, value = value, ((2 * degree + 1) * cosine * value - degree * lower) / (degree + 1)
    return logarithms, slopes


@jit
def harmonic_moments(order: int, first: int, count: int, theta: Floats, values: Complexes) -> Complexes:
    """The sums over the nodes of `values` times sin θ dY/dθ, and times `order` Y, with shape (2, columns, count)."""
    moments = np.zeros((2, values.shape[1], count), np.complex128)
    log_norm = -0.5 * math.log(2.0)
    for m in range(1, order + 1):
        log_norm += 0.5 * math.log1p(0.5 / m)
    for node in range(theta.size):
        cosine = math.cos(theta[node])
        # The first harmonic, sin^m θ, can underflow, so its size is kept apart.
        log_scale = log_norm + order * math.log(math.sin(theta[node]))
        scale, lower, value, coupling = math.exp(log_scale), 0.0, 1.0, 0.0
        for degree in range(order, first + count):
            if degree >= first:
                slope = (degree * cosine * value - (2 * degree + 1) * coupling * lower) * scale
                for column in range(values.shape[1]):
                    moments[0, column, degree - first] += values[node, column] * slope
                    moments[1, column, degree - first] += values[node, column] * (order * value * scale)
            above = math.sqrt(((degree + 1.0) ** 2 - order**2) / (4.0 * (degree + 1.0) ** 2 - 1.0))
            lower, value, coupling = value, (cosine * value - coupling * lower) / above, above
            if abs(value) > _LARGE:
                lower, value, log_scale = lower / _LARGE, value / _LARGE, log_scale + math.log(_LARGE)
                scale = math.exp(log_scale)
    return moments
