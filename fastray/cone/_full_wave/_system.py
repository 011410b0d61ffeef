"""The finite-element solution on one mesh.

The unknown is E − χ(z) E_incident, where χ falls from 1 to 0 over the last stretch of rod before the base. It is
outgoing everywhere, and it is the whole field for z ≥ 0.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from fastray._arrays import flat, read_only
from fastray._quadrature import gauss_legendre
from fastray._types import Complexes, Floats, Ints
from fastray.cone._full_wave._basis import TERMS, factors, numbering
from fastray.cone._full_wave._kernels import element_matrices, map_points
from fastray.cone._full_wave._mesh import Mesh
from fastray.cone._full_wave._problem import Problem

_BATCH_ENTRIES = 2**20
# From the kernels' six outputs to E and h.
_PHASES = np.array([1, 1j, 1, 1, -1j, 1])


class Solution(NamedTuple):
    """`coefficients` has the axes (column, row, field, rank in η, rank in ξ)."""

    problem: Problem
    mesh: Mesh
    coefficients: Complexes

    def fields(self, column: Ints, row: Ints, xi: Floats, eta: Floats) -> Complexes:
        """E and h, with shape (lines, points, 6), on lines of constant η. `xi` has shape (lines, points)."""
        degree = self.mesh.degree
        along = factors(degree, eta)[:, TERMS[:, 2], None]
        on_line = (along @ self.coefficients[column, row][:, TERMS[:, 0]])[:, :, 0]
        across = factors(degree, xi.ravel()).reshape(*xi.shape, 3, degree + 1)[:, :, TERMS[:, 1]]
        terms = np.einsum("lpta,lta->lpt", across, on_line)
        outputs, _ = _mapped(self.problem.order, _shapes(self.mesh, column, row)[:, None], xi, eta[:, None])
        return np.einsum("lpot,lpt->lpo", outputs, terms) * _PHASES


def solve(problem: Problem, mesh: Mesh) -> Solution:
    """Eliminate each element's own unknowns, solve for those on the edges, and substitute back."""
    place, size, shared, _ = numbering(mesh.degree)
    column, row = np.nonzero(mesh.present)
    rule = read_only(gauss_legendre(mesh.degree + 2))
    table = factors(mesh.degree, rule[0])
    shapes = _shapes(mesh, column, row)
    permittivity = read_only(np.where(mesh.dielectric[column, row], problem.permittivity, 1.0))
    loads = np.zeros((column.size, size), dtype=np.complex128)
    loads[(column >= mesh.feed_line) & (column < mesh.base_line)] = _ramp_loads(problem, mesh, rule)

    # The last column of each of these is the load.
    condensed = np.empty((column.size, shared, shared + 1), dtype=np.complex128)
    interior = np.empty((column.size, size - shared, shared + 1), dtype=np.complex128)
    step = max(2, _BATCH_ENTRIES // size**2)
    for start in range(0, column.size, step):
        batch = slice(start, start + step)
        systems = np.zeros((len(loads[batch]), size, size), dtype=np.complex128)
        element_matrices(problem.order, shapes[batch], permittivity[batch], rule, table, place, systems)
        known = np.concatenate([systems[:, :, :shared], loads[batch, :, None]], axis=2)
        interior[batch] = np.linalg.solve(systems[:, shared:, shared:], known[:, shared:])
        condensed[batch] = known[:, :shared] - systems[:, :shared, shared:] @ interior[batch]

    on_edges = _solve_edges(condensed, _edge_unknowns(mesh, column, row))
    inside = interior[:, :, -1] - (interior[:, :, :-1] @ on_edges[:, :, None])[:, :, 0]
    coefficients = np.zeros(mesh.present.shape + place.shape, dtype=np.complex128)
    coefficients[column, row] = np.hstack([on_edges, inside, np.zeros((column.size, 1))])[:, place]
    return Solution(problem, mesh, coefficients)


def _shapes(mesh: Mesh, column: Ints, row: Ints) -> Complexes:
    corners = [mesh.rho[column + along, row + across] for along in (0, 1) for across in (0, 1)]
    return read_only(np.stack([*corners, np.diff(mesh.z)[column]], axis=-1), np.complex128)


def _mapped(order: int, shapes: Complexes, xi: Floats, eta: Floats) -> tuple[Complexes, Complexes]:
    """The map from terms to outputs, and ρ times the Jacobian, at points to which the arguments broadcast."""
    shape = np.broadcast_shapes(shapes.shape[:-1], xi.shape, eta.shape)
    outputs, volume = np.zeros((*shape, 6, 7), dtype=np.complex128), np.empty(shape, dtype=np.complex128)
    each = flat(shapes, (*shape, 5), np.complex128).reshape(-1, 5)
    map_points(order, each, flat(xi, shape), flat(eta, shape), outputs.reshape(-1, 6, 7), volume.reshape(-1))
    return outputs, volume


def _ramp_loads(problem: Problem, mesh: Mesh, rule: Floats) -> Complexes:
    """−∫ χ′ [(ẑ × curl E) · v + (ẑ × E) · curl v] of the incident E, for each element of the ramp."""
    nodes, weights = rule
    lines, radii = mesh.z[mesh.feed_line : mesh.base_line + 1].real, mesh.rho[mesh.base_line]
    open_rows = np.flatnonzero(np.diff(radii))
    radii = np.append(radii[open_rows], radii[-1])
    columns, rows, points = lines.size - 1, radii.size - 1, nodes.size
    rho, z = (edges[:-1, None] + np.diff(edges)[:, None] * nodes for edges in (radii, lines))
    incident = problem.incident(rho.ravel(), z.ravel()).reshape(2, rows, points, columns, points, 3)
    (e_rho, e_phi, _), (h_rho, h_phi, _) = incident.transpose(0, 5, 3, 1, 4, 2)
    source = np.stack([-1j * h_phi, h_rho, 0 * h_rho, 1j * e_phi, e_rho, 0 * e_rho], axis=-1) / mesh.ramp

    column, row = np.indices((columns, rows))
    shapes = _shapes(mesh, column + mesh.feed_line, open_rows[row])[:, :, None, None]
    outputs, volume = _mapped(problem.order, shapes, nodes, nodes[:, None])
    by_term = np.einsum("crjio,crjiot->crtji", source * (volume * np.outer(weights, weights))[..., None], outputs)
    table = factors(mesh.degree, nodes)
    by_function = table[:, TERMS[:, 2]].transpose(1, 2, 0) @ by_term @ table[:, TERMS[:, 1]].transpose(1, 0, 2)
    place, size, _, _ = numbering(mesh.degree)
    loads = np.zeros((columns, rows, size + 1), dtype=np.complex128)
    for term, field in enumerate(TERMS[:, 0]):
        loads[:, :, place[field]] += by_function[:, :, term]
    return loads[:, :, :size].reshape(-1, size)


def _edge_unknowns(mesh: Mesh, column: Ints, row: Ints) -> Ints:
    """The global number of each element's shared unknowns. Those within an edge of no length, held at zero, get 0."""
    degree = mesh.degree
    field, in_eta, in_xi = numbering(degree).sites
    column, row = column[:, None], row[:, None]
    # Vertices and edges that coincide get the same rank.
    vertex_rank, edge_rank = (
        np.pad(np.cumsum(apart, axis=1), ((0, 0), (1, 0))) for apart in (np.diff(mesh.rho) != 0, mesh.present)
    )
    line, side, within = column + in_eta // degree, row + in_xi // degree, in_xi % degree
    on_line = (field != 1) & (in_eta % degree == 0)
    across = np.where(on_line, vertex_rank[line, side], edge_rank[column, side]) * degree + within
    sites = 1 + ((column * degree + in_eta) * mesh.rho.shape[1] * degree + across) * 3 + field
    closed = vertex_rank[line, row] == vertex_rank[line, row + 1]
    sites[on_line & closed & ((field == 0) | (within > 0))] = 0
    return np.searchsorted(np.union1d(sites, 0), sites)


def _solve_edges(condensed: Complexes, unknowns: Ints) -> Complexes:
    count = unknowns.max() + 1
    magnitude = np.bincount(unknowns.ravel(), np.abs(np.einsum("eii->ei", condensed[:, :, :-1])).ravel())
    # With a unit diagonal, pivots can stay on it, and the symmetric ordering survives.
    scale = magnitude[unknowns] ** -0.5
    entries = condensed[:, :, :-1] * scale[:, :, None] * scale[:, None, :]
    rows, columns = np.broadcast_arrays(unknowns[:, :, None].astype(np.int32), unknowns[:, None, :].astype(np.int32))
    matrix = coo_array((entries.ravel(), (rows.ravel(), columns.ravel())), shape=(count, count)).tocsc()[1:, 1:]
    load = np.zeros(count, dtype=np.complex128)
    np.add.at(load, unknowns, condensed[:, :, -1] * scale)
    factored = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-4, options={"SymmetricMode": True})
    return np.append(0, factored.solve(load[1:]))[unknowns] * scale
