"""Far fields of currents that vary as exp(i n φ).

A far field is F = r E exp(−ikr) in volts, with shape (angles, 2), components (θ, φ) and no factor exp(i n φ).
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, read_only
from fastray._jit import LANES, as_int, block_count, inline, jit, kernel, lanes, load, prange, select
from fastray._waves._green import RingCurrents
from fastray.special._scalar import j0_j1, jn_pair, sincos

FarField: TypeAlias = Callable[[Floats], Complexes]


def circular(vector: Complexes) -> Complexes:
    """(v_ρ − i v_φ, v_z, v_ρ + i v_φ), the components that go with Bessel functions of orders n − 1, n and n + 1."""
    radial, azimuthal, axial = np.moveaxis(vector, -1, 0)
    return np.stack([radial - 1j * azimuthal, axial, radial + 1j * azimuthal], axis=-1)


def ring_far_field(currents: RingCurrents, wavelength: float, index: float, theta: Floats) -> Complexes:
    """The far field of `currents`, of order 0 or more, in a medium of refractive index `index`, for θ from 0 to π."""
    wavenumber = 2 * math.pi * index / wavelength
    sine, cosine = read_only(np.sin(theta)), read_only(np.cos(theta))
    sources = np.stack([circular(currents.electric * (VACUUM_IMPEDANCE / index)), circular(currents.magnetic)], axis=1)
    rho, z = read_only(wavenumber * currents.rho), read_only(wavenumber * currents.z)
    sums = np.zeros((block_count(theta.size), 2, 3, 2, LANES))
    _sum_rings(int(currents.order), rho, z, read_only(sources, np.complex128), sine, cosine, sums)
    lower, same, upper = (
        (sums[:, :, :, 0] + 1j * sums[:, :, :, 1]).transpose(2, 1, 0, 3).reshape(3, 2, -1)[..., : sine.size]
    )
    j_theta, m_theta = 0.5j * cosine * (lower - upper) - sine * same
    j_phi, m_phi = -0.5 * (lower + upper)
    return 0.5j * wavenumber * (-1j) ** (currents.order % 4) * np.stack([j_theta + m_phi, j_phi - m_theta], axis=-1)


@inline
def bessel_triple(order: int, x: float) -> tuple[float, float, float]:
    """J of the orders n − 1, n and n + 1."""
    same, upper = jn_pair(order + 1, x)
    # Where J_n has underflowed or x is 0, the recurrence downwards has nothing to start from.
    return 2 * order / x * same - upper if abs(same) > 1e-290 and x > 0 else jn_pair(order, x)[0], same, upper


@inline
def _accumulate(source: complex, bessel: Floats, real: Floats, imaginary: Floats, sums: Floats) -> None:
    for lane in range(LANES):
        sums[0, lane] += bessel[lane] * (source.real * real[lane] - source.imag * imaginary[lane])
        sums[1, lane] += bessel[lane] * (source.real * imaginary[lane] + source.imag * real[lane])


@jit
def _sum_block(
    order: int, rho: Floats, z: Floats, sources: Complexes, sines: Floats, cosines: Floats, start: int, sums: Floats
) -> None:
    sine, cosine, real, imaginary = lanes(), lanes(), lanes(), lanes()
    lower, same, upper = lanes(), lanes(), lanes()
    load(sine, sines, start)
    load(cosine, cosines, start)
    for ring in range(rho.size):
        radius, height = rho[ring], z[ring]
        for lane in range(LANES):
            imaginary[lane], real[lane] = sincos(-height * cosine[lane])
        if order == 1:
            for lane in range(LANES):
                x = radius * sine[lane]
                lower[lane], same[lane] = j0_j1(x)
                upper[lane] = select(x > 1e-150, 2 * same[lane] / x - lower[lane], 0.0)
        else:
            for lane in range(LANES):
                needed = start + lane < sines.size
                lower[lane], same[lane], upper[lane] = (
                    bessel_triple(order, radius * sine[lane]) if needed else (0.0, 0.0, 0.0)
                )
        for kind in range(2):
            _accumulate(sources[ring, kind, 0], lower, real, imaginary, sums[kind, 0])
            _accumulate(sources[ring, kind, 1], same, real, imaginary, sums[kind, 1])
            _accumulate(sources[ring, kind, 2], upper, real, imaginary, sums[kind, 2])


@kernel
def _sum_rings(
    order: int, rho: Floats, z: Floats, sources: Complexes, sine: Floats, cosine: Floats, sums: Floats
) -> None:
    """Σ source × J(ρ sin θ) exp(−iz cos θ), by block, electric or magnetic, component, real or imaginary, and lane."""
    for block in prange(sums.shape[0]):
        _sum_block(order, rho, z, sources, sine, cosine, as_int(block) * LANES, sums[block])
