"""The far field behind a cone, where the feeding rod scatters and leaks what the cone sends back.

Write ⟨F, W⟩ for the reaction of the field F with a wave W on a surface. Let a plane wave P from the direction θ make
the field G inside the endless rod, and P + S outside it. Lorentz reciprocity then gives the far field exactly, as

    ⟨F, P − G⟩ on the cone's wall + ⟨F, S⟩ on the cylinder ρ = radius, z > 0.

G and S peak towards θ = π when a mode of the rod is near its cut-off: that is the lobe of a leaky wave. On the
cylinder, F is taken as the field of the physical-optics currents, a spectrum of outgoing waves H(κρ) exp(iγz). Its part
in z > 0 is a Cauchy integral over γ. Wavenumbers are in units of the outer one.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, composite_gauss
from fastray._waves import RingCurrents, circular, cylindrical, ring_far_field, rod_wave
from fastray.cone._designs import FedCone

# Panels close in on the branch points γ = ±1 by this ratio, down to this κ times the size.
_GRADING, _FINEST = 3.0, 0.02
# A mode with a narrower forward lobe is so faint at the rim that its pole need not be resolved.
_NARROWEST_LOBE = 1e-5
# Evanescent waves are followed for this many of the rod's wavenumbers. Faster ones belong to the rim, where rays fail.
_REACH = 2.0
_LEAST_SINE, _NODE_GAP = 1e-6, 1e-8
_TERMS_AT_ONCE = 2**16


class CylinderSpectrum(NamedTuple):
    """Nodes γ of a path from −∞ to ∞, and there the weighted transforms of J_φ, J_z, M_φ and M_z on the cylinder.

    The first nodes are real, and are the cosines of the rising angles `theta`.
    """

    theta: Floats
    gamma: Complexes
    currents: Complexes


NO_SPECTRUM = CylinderSpectrum(np.zeros(1), np.ones(1, np.complex128), np.zeros((1, 4), np.complex128))


def cylinder_spectrum(design: FedCone, cone: RingCurrents, rim: RingCurrents, rtol: float) -> CylinderSpectrum:
    """The path follows the real rays, and leaves γ = ±1 downwards, where the waves die out along the cone."""
    from scipy.special import hankel1e

    count, order = 3 + math.ceil(-math.log10(rtol)), design.mode.order
    panels = math.ceil(design.size * math.pi / count) + 1
    ends = _graded(min(_FINEST / design.size, max(design.lobe, _NARROWEST_LOBE)), math.pi / panels)
    theta, weight = composite_gauss(np.union1d(np.linspace(0, math.pi, panels + 1), [ends, math.pi - ends]), count)
    reach = math.sqrt(_REACH * design.index / design.outer_index)
    root, leg_weight = composite_gauss(np.append(0, _graded(ends[0], reach)), count)
    forward, backward = cmath.exp(-0.25j * math.pi), cmath.exp(-0.75j * math.pi)
    step, side = np.outer([forward, backward], root**2).ravel(), np.repeat([1, -1], root.size)
    legs = side + step
    gamma, kappa = np.append(np.cos(theta), legs), np.append(np.sin(theta), 1j * np.sqrt(step * (legs + side)))
    weight = np.append(weight * np.sin(theta), np.outer([forward, -backward], 2 * root * leg_weight))
    from_cone, from_rim = (
        np.concatenate(
            [
                ring_far_field(rings, design.wavelength, design.outer_index, theta),
                _continued_far_field(design, rings, legs, kappa[theta.size :]),
            ]
        )
        for rings in (cone, rim)
    )
    lag = np.append(2 * np.sin(theta / 2) ** 2, 1 - side - step)
    along, across = (from_cone - 1j * from_rim / design.slip(lag)[:, None]).T
    x = design.outer_wavenumber * design.radius * kappa
    with np.errstate(all="ignore"):
        lower, hankel = hankel1e([[order - 1], [order]], x) * np.exp(1j * x.real)
        slope = x * lower - order * hankel
        e_phi = (gamma * order * hankel * along - 1j * slope * across) / x
        h_phi = (-gamma * order * hankel * across - 1j * slope * along) / x
        e_z, h_z = -kappa * hankel * along, kappa * hankel * across
    admittance = design.outer_index / VACUUM_IMPEDANCE
    currents = np.stack([-h_z * admittance, h_phi * admittance, e_z, -e_phi], axis=-1)
    # At orders above about 100, H overflows for the waves that tunnel furthest. They are left out.
    currents[~np.isfinite(currents).all(axis=-1)] = 0
    return CylinderSpectrum(theta, gamma, currents * (1j ** (order % 4) * design.radius / 2 * weight)[:, None])


def rod_far_field(design: FedCone, cone: RingCurrents, spectrum: CylinderSpectrum, theta: Floats) -> Complexes:
    """What the rod adds to the far field ⟨F, P⟩ of the cone's own currents."""
    order, ratio = design.mode.order, design.index / design.outer_index
    # The pole's residue has no reaction with S, so the integrand is smooth, but on a node it would be 0/0.
    on_node = np.searchsorted(spectrum.theta, theta - _NODE_GAP) < np.searchsorted(spectrum.theta, theta + _NODE_GAP)
    theta = theta - 2 * _NODE_GAP * on_node
    cosine = np.cos(theta)
    currents = np.empty((theta.size, 4), np.complex128)
    rows = _TERMS_AT_ONCE // spectrum.gamma.size + 1
    for start in range(0, theta.size, rows):
        gap = cosine[start : start + rows, None] - spectrum.gamma + 1e-16j
        currents[start : start + rows] = np.einsum("ij,jk->ik", 1 / gap, spectrum.currents)
    scattered, shares = _plane_wave_on_rod(design, theta)
    inner = ring_far_field(cone, design.wavelength, design.index, np.arccos(cosine / ratio))
    # What reacts with exp(inφ) is the mirror image of S, and the reaction is J·E − M·H.
    currents *= np.array([-1, 1, -1, 1]) * np.repeat([VACUUM_IMPEDANCE / design.outer_index, 1], 2)
    on_cylinder = 0.5j * design.outer_wavenumber * (-1j) ** (order % 4) * np.einsum("ijk,ik->ij", scattered, currents)
    return on_cylinder - np.einsum("ijk,ik->ij", shares, inner)


def rod_response(design: FedCone, theta: Floats) -> Floats:
    """The size of G for a unit plane wave, which is how much the rod magnifies an error in the cone's currents."""
    return np.linalg.norm(_plane_wave_on_rod(design, theta)[1], axis=(1, 2))


def _plane_wave_on_rod(design: FedCone, theta: Floats) -> tuple[Complexes, Complexes]:
    """S at the wall, as E_φ, E_z, h_φ and h_z, and G in terms of the two plane waves that Snell's law gives inside."""
    ratio, radius = design.index / design.outer_index, design.outer_wavenumber * design.radius
    wave = rod_wave(design.mode.order, radius, ratio**2, np.maximum(np.sin(theta), _LEAST_SINE), np.cos(theta))
    shares = wave.inside[..., 1] * [-ratio, 1] / wave.kappa[:, None, None]
    return cylindrical(wave.scattered)[..., 1:].reshape(-1, 2, 4), shares


def _graded(least: float, most: float) -> Floats:
    return np.geomspace(least, most, max(math.ceil(math.log(most / least, _GRADING)), 1) + 1)


def _continued_far_field(design: FedCone, rings: RingCurrents, cosine: Complexes, sine: Complexes) -> Complexes:
    """`ring_far_field` at complex angles, over exp(k radius Im sin θ)."""
    from scipy.special import jve

    wavenumber, order = design.outer_wavenumber, rings.order
    sources = np.stack([circular(rings.electric * (VACUUM_IMPEDANCE / design.outer_index)), circular(rings.magnetic)])
    x = wavenumber * np.outer(sine, rings.rho)
    decay = wavenumber * (np.outer(sine.imag, rings.rho - design.radius) - 1j * np.outer(cosine, rings.z))
    same, upper = jve(order, x), jve(order + 1, x)
    waves = np.stack([2 * order / x * same - upper, same, upper]) * np.exp(decay)
    lower, same, upper = np.einsum("car,krc->cka", waves, sources)
    j_theta, m_theta = 0.5j * cosine * (lower - upper) - sine * same
    j_phi, m_phi = -0.5 * (lower + upper)
    return 0.5j * wavenumber * (-1j) ** (order % 4) * np.stack([j_theta + m_phi, j_phi - m_theta], axis=-1)
