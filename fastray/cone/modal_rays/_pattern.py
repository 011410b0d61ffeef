"""The far field, and the reflected modes, of the rays' field on the cone's wall.

The method is physical optics: by Love's equivalence principle, that field radiates as surface currents.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Complexes, Floats, checks, composite_gauss
from fastray._waves import Beam, Pattern, Radiation, RingCurrents, lobe_breaks, ring_currents, ring_far_field
from fastray.cone._designs import FedCone, checked_designs
from fastray.cone._geometry import Cone
from fastray.cone.modal_rays._rod_scattering import NO_SPECTRUM, CylinderSpectrum, cylinder_spectrum, rod_far_field
from fastray.cone.modal_rays._spectrum import fade
from fastray.cone.modal_rays._wall import TIGHTEST_RTOL, RayWall, check_ray_designs, settled_wall, warn_unsettled
from fastray.rod import Mode, solve_modes

_PANEL_NODES = 32
_PANEL_PHASE = 80.0
_PROBE_ANGLES = math.pi * np.linspace(0, 1, 181) ** 2
# Nearer the front, the rod's resonances would magnify the rays' error more than its scattering mends.
_BLEND_START, _BLEND_END = math.radians(90), math.radians(150)
_NARROWEST_BACK_LOBE = 0.01


def radiate_by_rays(cone: Cone, wavelength: ArrayLike, mode: str, rtol: float) -> Pattern:
    """`radiate` with method="rays". `rtol` bounds the error of the sums, not that of ray optics."""
    rtol = checks.tolerance(rtol, TIGHTEST_RTOL)
    shape, designs = checked_designs(cone, wavelength, mode)
    check_ray_designs(cone, shape, designs)
    radiations = tuple(_radiation(design, rtol) for design in designs)
    warn_unsettled(shape, [radiation.error for radiation in radiations], rtol)
    return Pattern("rays", shape, radiations)


def _radiation(design: FedCone, rtol: float) -> Radiation:
    feed = _feed_currents(design)
    # The cylinder's term is costly, and follows from the far field that is being settled.
    wall, error = settled_wall(
        design, rtol, lambda wall: _far_field(design, _cone_currents(wall), feed, NO_SPECTRUM, _PROBE_ANGLES)
    )
    cone = _cone_currents(wall)
    far_field = partial(_far_field, design, cone, feed, cylinder_spectrum(design, cone, feed, rtol))
    breaks = np.append(lobe_breaks(design.lobe), math.pi - lobe_breaks(_NARROWEST_BACK_LOBE))
    beam = Beam(design.mode.order, design.outer_index, far_field, design.size, rtol, breaks)
    modes = solve_modes(design.rod, design.wavelength, order=design.mode.order)
    powers = {name: _reflected_power(design, cone, feed, mode) for name, mode in modes.items()}
    return Radiation(beam, sum(powers.values()), powers, error)


def _cone_currents(wall: RayWall) -> RingCurrents:
    design, apex = wall.design, wall.apex
    edges = np.linspace(0, 1, math.ceil(2 * apex.wavenumber * apex.slant / _PANEL_PHASE) + 1)
    depth, weight = composite_gauss(np.union1d(edges, wall.least_depth), _PANEL_NODES)
    z = design.length * (1 - depth)
    normal = np.array([math.cos(apex.half_angle), 0, math.sin(apex.half_angle)])
    return ring_currents(design.mode.order, design.radius * depth, z, normal, apex.slant * weight, *wall.field(z))


def _feed_currents(design: FedCone) -> RingCurrents:
    """The mode's own currents on a unit length of the feed's wall, at the rim.

    Against a wave exp(iγz), the whole feed gives 1/i(β + γ) times what these give.
    """
    rho, rim = np.array([design.radius]), design.mode.field([design.radius], 0.0, 0.0, "left")
    return ring_currents(design.mode.order, rho, np.zeros(1), np.array([1.0, 0, 0]), np.ones(1), rim.E, rim.H)


def scattered_share(theta: Floats) -> Floats:
    """The weight of the field that counts the rod's scattering, against that of physical optics alone."""
    return 1 - fade(theta, _BLEND_START, _BLEND_END)


def _far_field(
    design: FedCone, cone: RingCurrents, feed: RingCurrents, spectrum: CylinderSpectrum, theta: Floats
) -> Complexes:
    """Physical optics in front, which gives way to the field that the rod has scattered behind."""
    from_cone, from_rim = (
        ring_far_field(rings, design.wavelength, design.outer_index, theta) for rings in (cone, feed)
    )
    field = from_cone - 1j * from_rim / design.slip(2 * np.sin(theta / 2) ** 2)[:, None]
    if (behind := theta > _BLEND_START).any():
        share = scattered_share(theta[behind])[:, None]
        scattered = from_cone[behind] + rod_far_field(design, cone, spectrum, theta[behind])
        # No wave leaves along the rod itself.
        scattered[theta[behind] == math.pi] = 0
        field[behind] = (1 - share) * field[behind] + share * scattered
    return field


def _reflected_power(design: FedCone, cone: RingCurrents, feed: RingCurrents, mode: Mode) -> float:
    """By reciprocity, the returning mode's amplitude is ¼ ∮ (J·E − M·H) dA, with the E and H of the forward one."""

    def reaction(rings: RingCurrents) -> complex:
        field = mode.field(rings.rho, 0.0, rings.z, "right")
        return 2 * math.pi * np.sum(rings.electric * field.E - rings.magnetic * field.H)

    return float(abs((reaction(cone) - 1j * reaction(feed) / (design.mode.beta + mode.beta)) / 4) ** 2)
