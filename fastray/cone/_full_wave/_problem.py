"""A design in the solver's units, and the guided modes that go into it and come back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastray._constants import VACUUM_IMPEDANCE
from fastray._types import Complexes, Floats
from fastray.cone._designs import Design
from fastray.cone._far_field import circular
from fastray.cone._full_wave._cylinder_waves import cylindrical, outgoing_ratios
from fastray.rod import Mode

# A flat tip smaller than this share of the base changes no result, and is meshed as a point.
_SMALLEST_TIP = 1e-6


class Problem(NamedTuple):
    """The cone, and the modes of one order that feed it, with their amplitudes at z = 0 in √W."""

    radius: float
    length: float
    tip_radius: float
    permittivity: float
    order: int
    wavenumber: float
    outer_index: float
    feed: Sequence[tuple[Mode, complex]]

    @property
    def impedance(self) -> float:
        return VACUUM_IMPEDANCE / self.outer_index

    @property
    def widest(self) -> float:
        return max(self.radius, self.tip_radius)

    @property
    def phase(self) -> float:
        """The radians along the cone and across it, in the dielectric."""
        return math.sqrt(self.permittivity) * (self.length + 2 * self.widest)

    def beta(self, mode: Mode) -> float:
        return float(mode.n_eff / self.outer_index)

    def decay(self, mode: Mode) -> float:
        """The rate at which the mode falls off outside the rod."""
        return float(mode.w / self.radius)

    def profile(self, mode: Mode, rho: Floats) -> Complexes:
        """E and h of the 1 W mode at z = 0, with shape (2, ..., 3)."""
        field = mode.field(rho / self.wavenumber, 0.0, 0.0, polarization="left")
        return np.stack([field.E, field.H * self.impedance]) / self.wavenumber

    def incident(self, rho: Complexes, z: Floats) -> Complexes:
        """E and h of the feed at the radii `rho` and the heights `z`, with shape (2, radii, heights, 3)."""
        stretched = rho.imag != 0
        # In the matched layer a mode is continued from a real radius just outside the rod.
        anchor = self.radius * (1 + 1e-9)
        total = np.zeros((2, rho.size, z.size, 3), dtype=np.complex128)
        for mode, amplitude in self.feed:
            profile = self.profile(mode, np.where(stretched, anchor, rho.real))
            radial = 1j * self.decay(mode)
            ratios = outgoing_ratios(self.order, np.array([radial * anchor]), radial * rho[stretched])
            profile[:, stretched] = cylindrical(circular(profile[:, stretched]) * ratios)
            total += amplitude * profile[:, :, None] * np.exp(1j * self.beta(mode) * z)[:, None]
        return total


def scaled_problem(design: Design, feed: Sequence[tuple[Mode, complex]] | None = None) -> Problem:
    """The problem of a design, fed by its own mode unless `feed` is given."""
    wavenumber = 2 * math.pi * design.outer_index / design.wavelength
    tip_radius = design.tip_radius if design.tip_radius > _SMALLEST_TIP * design.radius else 0.0
    return Problem(
        radius=wavenumber * design.radius,
        length=wavenumber * design.length,
        tip_radius=wavenumber * tip_radius,
        permittivity=(design.index / design.outer_index) ** 2,
        order=int(design.mode.order),
        wavenumber=wavenumber,
        outer_index=design.outer_index,
        feed=feed or [(design.mode, 1.0)],
    )
