"""Far fields of currents that vary as exp(i n φ).

A far field is F = r E exp(−ikr) in volts, with shape (angles, 2), components (θ, φ) and the factor exp(i n φ) left out.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fastray._constants import VACUUM_IMPEDANCE
from fastray._currents import RingCurrents
from fastray._types import Complexes, Floats

FarField: TypeAlias = Callable[[Floats], Complexes]


def ring_far_field(currents: RingCurrents, wavelength: float, index: float, theta: Floats) -> Complexes:
    """The far field of `currents` in a medium of refractive index `index`, at the polar angles `theta`."""
    from scipy.special import jv

    wavenumber, order = 2 * math.pi * index / wavelength, currents.order
    sine, cosine = np.sin(theta), np.cos(theta)
    phase = np.exp(-1j * wavenumber * np.outer(cosine, currents.z))
    lower, same, upper = (jv(order + step, wavenumber * np.outer(sine, currents.rho)) * phase for step in (-1, 0, 1))

    def transverse(current: Complexes) -> tuple[Complexes, Complexes]:
        minus = 0.5j * lower @ (current[:, 0] - 1j * current[:, 1])
        plus = -0.5j * upper @ (current[:, 0] + 1j * current[:, 1])
        return cosine * (plus + minus) - sine * (same @ current[:, 2]), 1j * (minus - plus)

    j_theta, j_phi = transverse(currents.electric * (VACUUM_IMPEDANCE / index))
    m_theta, m_phi = transverse(currents.magnetic)
    return 0.5j * wavenumber * (-1j) ** (order % 4) * np.stack([j_theta + m_phi, j_phi - m_theta], axis=-1)
