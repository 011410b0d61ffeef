"""The currents that stand for the body, spread over the frame's first ring.

With a function ψ that rises from 0 to 1 across that ring, ψE has the same far field as E, and sources only where ψ
changes. Unlike those on one contour, their integrals converge as fast as the solution's energy does.

The ring is three strips of rectangles: the side, the top and the bottom. A strip's currents are moved onto a grid in
(ρ, z), on which the reaction with a wave is a matrix product. The side may instead run on through the matched layer.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from fastray._core import Bools, Complexes, Floats, Ints, gauss_legendre
from fastray._jit import as_index, jit, lanes, mix_rows
from fastray.body.elements import Sample, padded, triangle_rule
from fastray.body.mesh import Mesh
from fastray.body.sources import crossed_transposed

_EXTRA_POINTS, _EXTRA_NODES = 2, 4


def to_circular(sources: Complexes) -> Complexes:
    """What multiplies the circular components of a wave's E and h, in the reaction of (s, m) with its mirror image."""
    rho, phi, z = (sources[..., part::3] * np.array([1, -1j]) for part in range(3))
    return np.stack([0.5 * rho - 0.5j * phi, z, 0.5 * rho + 0.5j * phi], axis=-1).reshape(sources.shape)


@jit
def _spread(
    fields: Complexes, rows: Ints, slope: Complexes, across: Floats, along: Floats, work: Floats, out: Floats
) -> None:
    """Share `to_circular(crossed(slope, fields))` among the nodes of each cell, as real and imaginary parts."""
    nodes, sources = across.shape[2], lanes()
    width, line = 12 * nodes, work[nodes]
    for element in range(rows.size):
        for point in range(slope.shape[1]):
            g_rho, g_z, field = slope[element, point, 0], slope[element, point, 2], fields[rows[element], point]
            for part in range(2):
                turn, first = -1j if part else 1j, 3 - 3 * part
                rho, phi, z = turn * field[first], turn * field[first + 1], turn * field[first + 2]
                radial, azimuthal = -0.5 * g_z * phi, 0.5j * (g_z * rho - g_rho * z)
                for place, value in enumerate((radial - azimuthal, g_rho * phi, radial + azimuthal)):
                    sources[6 * part + 2 * place], sources[6 * part + 2 * place + 1] = value.real, value.imag
            for node in range(nodes):
                for place in range(12):
                    line[as_index(12 * node + place)] = across[element, point, node] * sources[place]
            for node in range(nodes):
                is_begun, share = point > 0 or element & 1 == 1, (along[element, point, node],)
                mix_rows(is_begun, width, work, node * line.size, line, (0,), share)
        level, start = divmod((element >> 1) * width, out.shape[1])
        for node in range(nodes * (element & 1)):
            for place in range(width):
                out[level * nodes + node, as_index(start + place)] = work[node, place]


class Strip(NamedTuple):
    """`rows` are its elements among the shell's, two to a cell, with the cells in rows of constant z.

    `across` and `along` share each point among the cell's nodes in ρ and in z, and `slope` is ∇ψ ρ dρ dz there.
    """

    rows: Ints
    rho: Floats
    z: Complexes
    across: Floats
    along: Floats
    slope: Complexes

    def currents(self, fields: Complexes) -> Complexes:
        """With the axes (z, ρ, component), from the fields on the whole shell."""
        nodes, out = self.across.shape[2], np.empty((self.z.size, 12 * self.rho.size))
        _spread(fields, self.rows, self.slope, self.across, self.along, np.zeros((nodes + 1, padded(12 * nodes))), out)
        return out.view(np.complex128).reshape(self.z.size, self.rho.size, 6)

    def transposed(self, weights: Complexes) -> Complexes:
        """The weights of the fields in its `rows` that have the same sum as `weights` times `currents`."""
        nodes = self.across.shape[2]
        by_cell = weights.reshape(self.z.size // nodes, nodes, -1, nodes * 6).transpose(0, 2, 1, 3)
        along = self.along @ np.repeat(by_cell.reshape(-1, nodes, nodes * 6), 2, axis=0)
        at_points = np.einsum("epa,epac->epc", self.across, along.reshape(*self.across.shape, 6))
        of_sources = np.einsum("epc,sc->eps", at_points, to_circular(np.eye(6, dtype=np.complex128)))
        return crossed_transposed(self.slope, of_sources)


class Shell:
    """The elements of the first ring, and if `endless`, those that continue its side."""

    def __init__(self, mesh: Mesh, wavenumber: float, endless: bool) -> None:
        self.wavenumber, self.box, self.ring = wavenumber, mesh.base.box, mesh.ring
        frame = np.flatnonzero(mesh.shapes.parent >= len(mesh.base.triangles))
        corners = mesh.at_corners(mesh.points, frame)
        rho, z = (corners[:, 0] + corners[:, 1] + corners[:, 2]).real.T / 3
        beside, level = rho > self.box.radius, (z > self.ring.low) & (z < self.ring.high)
        chosen = (rho < self.ring.radius) & (level | (beside & endless))
        self._corners, self._beside, self._z = corners[chosen], beside[chosen], z[chosen]
        self.sample = Sample.within(mesh, wavenumber, frame[chosen], _EXTRA_POINTS)

    def strips(self, bottom: bool, top: bool) -> list[Strip]:
        """The side, and then the ends that are closed."""
        (radius, low, high), ring, z = self.box, self.ring, self._z
        rho_points, z_points = self.sample.rho.real / self.wavenumber, self.sample.z.real / self.wavenumber
        width = ring.radius - radius
        below, above = ((z < low) & bottom)[:, None], ((z > high) & top)[:, None]
        # ψ = 1 − (1 − outwards) (1 − lengthwise).
        outwards = np.maximum(rho_points - radius, 0) / width
        lengthwise = (below * (low - z_points) + above * (z_points - high)) / width
        slope = np.stack(
            [self._beside[:, None] * (1 - lengthwise), 0 * outwards, (1.0 * above - below) * (1 - outwards)], axis=-1
        )
        slope = slope * (self.sample.measure / (width * self.wavenumber))[..., None]
        side = self._beside & ~((z < ring.low) & bottom) & ~((z > ring.high) & top)
        return [
            self._strip(where, slope)
            for where in (side, *(~self._beside & end[:, 0] for end in (below, above)))
            if where.any()
        ]

    def _strip(self, where: Bools, slope: Complexes) -> Strip:
        corners, degree = self._corners[where], self.sample.degree
        # Complex numbers sort by their real parts, as the matched layer's vertices do.
        start, end = corners.min(axis=1), corners.max(axis=1)
        order = np.lexsort(start.real.T)
        shares = _shares(degree)[(corners[order] != start[order, None]).transpose(2, 0, 1) @ np.array([1, 2, 4])]
        nodes, rows = gauss_legendre(degree + _EXTRA_NODES)[0], np.flatnonzero(where)[order]
        start, end = self.wavenumber * start[order[::2], :, None], self.wavenumber * end[order[::2], :, None]
        lines, columns = start + (end - start) * nodes, np.count_nonzero(start[:, 1] == start[0, 1])
        rho, z = lines[:columns, 0].real.ravel(), lines[::columns, 1].ravel()
        return Strip(rows, rho, z, shares[0], shares[1], slope[rows])


@cache
def _shares(degree: int) -> np.ndarray:
    """Lagrange's polynomials of a cell's nodes at an element's points, for each set of corners on its far side."""
    nodes, weights = gauss_legendre(degree + _EXTRA_NODES)
    far = (np.arange(8)[:, None] >> np.arange(3)) & 1
    at_points = legvander(2 * far @ triangle_rule(degree + _EXTRA_POINTS)[0].T - 1, nodes.size - 1)
    return at_points @ (legvander(2 * nodes - 1, nodes.size - 1) * (2 * np.arange(nodes.size) + 1) * weights[:, None]).T
