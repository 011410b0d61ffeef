"""The solution's polarisation current Δε E, moved onto a grid in (ρ, z) on which reactions are matrix products."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from fastray._quadrature import composite_gauss, gauss_legendre
from fastray._types import Bools, Complexes, Floats
from fastray.cone._far_field import circular
from fastray.cone._full_wave._system import Solution

# In circular components, the product of a field with the mirror image in φ of another has these weights.
MIRROR_WEIGHTS = np.array([0.5, 1.0, 0.5])


class Band(NamedTuple):
    """Currents with the axes (z, ρ, circular component). They include ρ dρ dz and `MIRROR_WEIGHTS`."""

    rho: Floats
    z: Complexes
    current: Complexes

    def spectrum(self, gamma: Floats) -> Complexes:
        """∫ current × exp(iγz), with the axes (γ, ρ, circular component)."""
        return np.tensordot(np.exp(1j * np.outer(gamma, self.z)), self.current, axes=1)


def radial_rule(start: float, end: float, phase: float) -> tuple[Floats, Floats]:
    """Gauss nodes and weights that interpolate a wave with `phase` radians between the ends to about 1e-9."""
    return composite_gauss([start, end], math.ceil(phase / 2 + 5 * phase ** (1 / 3)) + 5)


def band(solution: Solution, elements: Bools, contrast: float, start: float, end: float, phase: float) -> Band:
    """`contrast` × E in the parts of `elements` between the radii `start` and `end`.

    A wave is replaced by its polynomial through the band's radii, so each point's current is shared among them.
    """
    mesh = solution.mesh
    nodes, weights = gauss_legendre(mesh.degree + 3)
    rho, rho_weights = radial_rule(start, end, phase)

    def legendre(radii: Floats) -> Floats:
        return legvander(2 * (radii - start) / (end - start) - 1, rho.size - 1)

    to_nodes = legendre(rho) * (2 * np.arange(rho.size) + 1) * (rho_weights / (end - start))[:, None]
    # The axes are column, node in η and row.
    edges = mesh.rho.real[:-1, None] + np.diff(mesh.rho.real, axis=0)[:, None] * nodes[:, None]
    clipped = np.clip(edges, start, end)
    crossed = elements[:, None] & (np.diff(clipped) > 0)
    moments = np.zeros((*crossed.shape[:2], rho.size, 3), dtype=np.complex128)
    for index in np.flatnonzero(crossed.any(axis=(0, 1))):
        column, node = np.nonzero(crossed[:, :, index])
        low, high = clipped[column, node, index : index + 2].T[:, :, None]
        inner, outer = edges[column, node, index : index + 2].T[:, :, None]
        radii = low + (high - low) * nodes
        field = solution.fields(column, np.full_like(column, index), (radii - inner) / (outer - inner), nodes[node])
        weighted = circular(field[..., :3]) * (radii * (high - low) * weights)[..., None]
        moments[column, node] += legendre(radii).transpose(0, 2, 1) @ weighted
    steps, used = np.diff(mesh.z)[:, None], crossed.any(axis=2)
    current = to_nodes @ moments[used] * (contrast * steps * weights)[used][:, None, None] * MIRROR_WEIGHTS
    return Band(rho, (mesh.z[:-1, None] + steps * nodes)[used], current)
