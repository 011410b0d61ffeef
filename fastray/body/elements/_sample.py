"""Fields at points of the elements, and the loads of sources there. A field is (E_ρ, E_φ, E_z, h_ρ, h_φ, h_z)."""

import numpy as np

from fastray._core import Complexes, Floats, Ints, read_only
from fastray.body.elements._basis import (
    expansion,
    orthonormal,
    rule_table,
    side_polynomials,
    side_rule,
    side_table,
    triangle_rule,
)
from fastray.body.elements._mapping import apply_maps, fill_frames
from fastray.body.elements._products import product
from fastray.body.geometry import as_pairs
from fastray.body.mesh import SIDES, Mesh

# From the kernels' six outputs to a field.
_PHASES = np.array([1, 1j, 1, 1, -1j, 1])
# A test function is the mirror image of a basis function. These turn sources (s, m) into weights of the latter's field.
TESTED = np.array([1, -1, 1, -1j, 1j, -1j])
_NEWTON_STEPS = 8
# A point so far outside an element, in its barycentric coordinates, is still on its side.
_ON_SIDE = 1e-5


def frames_at(mesh: Mesh, elements: Ints, points: Floats, scale: float) -> Complexes:
    """Frames with the axes (element, point, entry). The barycentric points may have a row for each element."""
    frames = np.empty((elements.size, points.shape[-2], 6), dtype=np.complex128)
    rows = read_only(points if points.ndim == 3 else points[None])
    fill_frames(mesh.shapes, read_only(elements, np.int64), rows, float(scale), frames)
    return frames


class Sample:
    """Points in some elements, with the axes (element, point) and in the solver's units.

    `measure` is ρ dρ dz or ρ ds at each, if they form a rule.
    """

    measure: Complexes

    def __init__(self, mesh: Mesh, wavenumber: float, elements: Ints, points: Floats) -> None:
        self.mesh, self.elements, self.points, self.degree = mesh, elements, points, mesh.resolution.degree
        self.frames = frames_at(mesh, elements, points, wavenumber)
        self.rho, self.z = self.frames[..., 0], self.frames[..., 1]
        self.size = expansion(self.degree).shape[2]
        self._table: Floats | None = None

    @classmethod
    def within(cls, mesh: Mesh, wavenumber: float, elements: Ints, extra: int = 2) -> "Sample":
        """The rule of (degree + `extra`)² points in each element."""
        count = mesh.resolution.degree + extra
        points, weights = triangle_rule(count)
        sample = cls(mesh, wavenumber, elements, points)
        sample._table = rule_table(sample.degree, count).reshape(-1, sample.size)
        jacobian = sample._jacobian()
        sample.measure = sample.rho * np.where(jacobian.real + jacobian.imag > 0, jacobian, -jacobian) * weights
        return sample

    @classmethod
    def along(cls, mesh: Mesh, wavenumber: float, elements: Ints, sides: Ints, count: int) -> "SideSample":
        """The rule of `count` points on one side of each element."""
        points, weights = side_rule(sides, count)
        sample = SideSample(mesh, wavenumber, elements, points)
        step = np.diff(np.eye(3)[SIDES[sides]][..., 1:], axis=1)
        d_rho, d_z = ((sample.frames[..., at : at + 2] * step).sum(axis=-1) for at in (2, 4))
        speed = np.sqrt(d_rho**2 + d_z**2)
        sample.measure, sample.sides = sample.rho * speed * weights, sides
        sample.tangent = np.stack([d_rho / speed, 0 * speed, d_z / speed], axis=-1)
        sample.orientation = np.sign(sample._jacobian().real) * np.where(sides == 1, 1, -1)[:, None]
        return sample

    def fields(self, order: int, coefficients: Complexes) -> Complexes:
        """The field of the coefficients, which have a row for each element of the mesh."""
        own = coefficients[self.elements]
        if self._table is not None:
            terms = product(own, self._table.T)
        else:
            modal = product(own, expansion(self.degree).reshape(-1, self.size).T).reshape(len(own), 6, self._modes())
            terms = np.einsum("epm,etm->ept", self._polynomials(), modal)
        return self._mapped(order, terms, transposed=False) * _PHASES

    def functional(self, order: int, weights: Complexes) -> Complexes:
        """Σ weights × field for each element's basis functions: the transpose of `fields`."""
        terms, count = self._mapped(order, weights * _PHASES, transposed=True), self.elements.size
        if self._table is not None:
            return product(terms.reshape(count, len(self._table)), self._table)
        modal = np.einsum("epm,ept->etm", self._polynomials(), terms)
        return product(modal.reshape(count, 6 * self._modes()), expansion(self.degree).reshape(-1, self.size))

    def load(self, order: int, sources: Complexes) -> Complexes:
        """The load of curl curl E − εE = s + curl m, where `sources` holds s and m as a field holds E and h."""
        return self.functional(order, sources * TESTED * self.measure[..., None])

    def linear(self, at_vertices: Floats) -> tuple[Floats, Complexes]:
        """The value and the gradient (ρ, φ, z) of what is linear in each parent triangle."""
        corners = self.mesh.at_corners(at_vertices, self.elements)
        by_xi, by_eta = (corners[:, 1:] - corners[:, :1]).T[:, :, None]
        value = corners[:, :1] + self.points[..., 1] * by_xi + self.points[..., 2] * by_eta
        return value, self.gradient(by_xi, by_eta)

    def gradient(self, by_xi: np.ndarray, by_eta: np.ndarray) -> Complexes:
        _, _, rho_xi, rho_eta, z_xi, z_eta = np.moveaxis(self.frames, -1, 0)
        radial, axial = by_xi * z_eta - by_eta * z_xi, by_eta * rho_xi - by_xi * rho_eta
        return np.stack([radial, 0 * radial, axial], axis=-1) / self._jacobian()[..., None]

    def _jacobian(self) -> Complexes:
        return self.frames[..., 2] * self.frames[..., 5] - self.frames[..., 3] * self.frames[..., 4]

    def _modes(self) -> int:
        return expansion(self.degree).shape[1]

    def _polynomials(self) -> Floats:
        return np.broadcast_to(orthonormal(self.degree, self.points), (*self.rho.shape, self._modes()))

    def _mapped(self, order: int, values: Complexes, transposed: bool) -> Complexes:
        out = np.empty(self.frames.shape, dtype=np.complex128)
        apply_maps(order, self.frames, transposed, read_only(values.reshape(out.shape), np.complex128), out)
        return out


class SideSample(Sample):
    """Points on `sides`, with the unit `tangent` (ρ, φ, z) from each side's first corner to its second.

    `orientation` is +1 where the element lies to the right of that, and −1 where it lies to the left.
    """

    sides: Ints
    tangent: Complexes
    orientation: Floats

    def _polynomials(self) -> Floats:
        return side_polynomials(self.degree, self.rho.shape[1])[self.sides]

    def traces(self, order: int) -> Complexes:
        """E along the side, and E_φ/i, of the functions `Layout.on_side`: axes (element, point, part, function)."""
        unit = np.zeros((2, *self.frames.shape), dtype=np.complex128)
        unit[0, ..., :3], unit[1, ..., 1] = self.tangent, -1j
        by_term = np.stack([self._mapped(order, one * _PHASES, transposed=True) for one in unit], axis=2)
        return np.einsum("epct,eptf->epcf", by_term, side_table(self.degree, self.rho.shape[1])[self.sides])


def locate(mesh: Mesh, points: Complexes) -> tuple[Ints, Floats]:
    """The element that holds each point ρ + iz, or −1, and the barycentric coordinates there."""
    import shapely

    probes = np.vstack([side_rule(np.arange(3), 3)[0].reshape(-1, 3), np.eye(3)])
    outlines = frames_at(mesh, np.arange(len(mesh.vertices)), probes, 1.0)[..., :2]
    real = np.flatnonzero(~outlines.imag.any(axis=(1, 2)))
    low, high = outlines[real].real.min(axis=1), outlines[real].real.max(axis=1)
    slack = np.where(mesh.shapes.curve[mesh.shapes.parent[real]] >= 0, 0.05, _ON_SIDE) * (high - low).max(axis=1)
    boxes = shapely.box(*(low.T - slack), *(high.T + slack))
    point, candidate = shapely.STRtree(boxes).query(shapely.points(as_pairs(points)))
    candidate, local = real[candidate], np.full((point.size, 1, 3), 1 / 3)
    moving = np.arange(point.size)
    for _ in range(_NEWTON_STEPS):
        rho, z, rho_xi, rho_eta, z_xi, z_eta = frames_at(mesh, candidate[moving], local[moving], 1.0)[:, 0].real.T
        miss, jacobian = points[point[moving]] - (rho + 1j * z), rho_xi * z_eta - rho_eta * z_xi
        xi, eta = np.array([miss.real * z_eta - miss.imag * rho_eta, miss.imag * rho_xi - miss.real * z_xi]) / jacobian
        local[moving, 0] = np.clip(local[moving, 0] + np.stack([-xi - eta, xi, eta], axis=-1), -0.5, 1.5)
        moving = moving[(mesh.shapes.curve[mesh.shapes.parent[candidate[moving]]] >= 0) & (np.hypot(xi, eta) > 1e-7)]
    depth = local[:, 0].min(axis=1)
    depth[moving] = -1
    inside = np.flatnonzero(depth >= -_ON_SIDE)
    # Where a point is listed twice the last entry stays, so the deepest goes last.
    inside = inside[np.argsort(depth[inside], kind="stable")]
    elements, coordinates = np.full(points.size, -1), np.full((points.size, 3), 1 / 3)
    elements[point[inside]], coordinates[point[inside]] = candidate[inside], local[inside, 0]
    return elements, coordinates
