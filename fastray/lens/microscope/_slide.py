"""What an objective's light meets on a microscope: the immersion, a cover glass and the sample.

The point of interest is at a fixed depth in the sample. A stack is taken by moving the objective, which thins the
immersion, so here z is that travel and a wave's axial wavenumber is minus the immersion's. The objective takes out the
phase of the cover glass for which it was designed. Light crosses each face once: echoes within the cover glass are too
late to interfere with fluorescence or with a pulse. This is Gibson and Lanni's model of the path (J. Opt. Soc. Am. A 8,
1601, 1991), with Fresnel's coefficients for the vector field.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats
from fastray.lens.layers import Wave, admittances, axial_indices, critical_sine, wave_parts


class Slide(NamedTuple):
    """`indices` are those of the immersion, the cover glass, the sample, and the first two as designed.

    `lengths` are the thicknesses of the same, negative as designed. The immersion's is where z = 0, with the paraxial
    focus on the far face of the cover glass.
    """

    vacuum_k: float
    indices: Complexes
    lengths: Floats

    @classmethod
    def of(
        cls, vacuum_k: float, indices: list[complex], thickness: float, depth: float, design: tuple[float, float]
    ) -> "Slide":
        """`design` is the working distance, and the cover glass's thickness as designed."""
        lengths, n = np.array([0.0, thickness, depth, -design[0], -design[1]]), np.array(indices, complex)
        lengths[0] = -n[0].real * (lengths / n.real)[[1, 3, 4]].sum()
        return cls(vacuum_k, n, lengths)

    @property
    def gap(self) -> float:
        """The immersion's thickness at z = 0."""
        return float(self.lengths[0])

    @property
    def planes(self) -> Floats:
        return np.empty(0)

    @property
    def critical_sine(self) -> float:
        return critical_sine(self.indices[0].real, self.indices[2])

    def waves(self, sine: Floats, cosine: Floats, layers: Collection[int], magnetic: bool) -> list[Wave]:
        first, axial = self.indices[0].real, axial_indices(self.indices, cosine)
        admittance = admittances(self.indices[:3], axial[:3])
        passed = np.prod(2 * admittance[:2] / (admittance[:2] + admittance[1:]), axis=0)
        # Less the phase on the axis, which is large and tells nothing.
        sag = -((first * sine) ** 2) / (axial + self.indices[:, None]) + 1j * self.indices.imag[:, None]
        path = self.vacuum_k * (self.lengths[:, None] * sag).sum(axis=0)
        u = np.array([[first], [1.0]]) * passed * np.exp(1j * path)
        parts = wave_parts(u, admittance[2], self.indices[2], first * sine, magnetic)
        return [Wave(0, -self.vacuum_k * axial[0], 0.0, parts, path.real)]
