"""The unknowns: which currents J = N × h and M = −N × E they put on each face, and what tests the equations there.

A face is one side of a panel, with its normal N into the medium. Across an interface the two faces have opposite
currents, which gives the equations of Poggio, Miller, Chang, Harrington, Wu and Tsai (PMCHWT). A wall has
M = −Z N × J. It is tested with J and some of N × J, which is the combined-field equation (CFIE): that makes the metal's
inside absorb, so that it has no resonances. At a vertex the currents of each medium obey Kirchhoff's law.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from fastray._core import Bools, Complexes, Floats, Ints, gauss_legendre
from fastray.body.surface._boundaries import METAL, Boundaries
from fastray.body.surface._panels import Panels
from fastray.body.surface._quadrature import EXTRA_NODES

# The weight of the magnetic-field equation on a wall. It fades out at corners, where that equation converges slowly.
_COMBINED = 0.1


class Pair(NamedTuple):
    """Sparse matrices, from the unknowns to the coefficients of J and of M on the faces."""

    electric: Any
    magnetic: Any


def functions_at(degree: int, t: Floats) -> tuple[Floats, Floats]:
    """u and v of a panel's functions, with the axes (t, function)."""
    legendre, u, v = legvander(2 * t - 1, degree), *np.zeros((2, t.size, 2 * degree + 1))
    u[:, 0], u[:, 1] = 1 - t, t
    u[:, 2 : degree + 1] = (legendre[:, 2:] - legendre[:, :-2]) / (4 * np.arange(2, degree + 1) - 2)
    v[:, degree + 1 :] = legendre[:, :-1]
    return u, v


@cache
def _at_nodes(degree: int) -> tuple[Floats, Floats]:
    return functions_at(degree, gauss_legendre(degree + EXTRA_NODES)[0])


@cache
def _projections(degree: int) -> tuple[Floats, Floats, Floats]:
    """The coefficients of a u that is 0 at both ends, and of a v, from their values at the nodes, by their moments.

    The last are those of the two u that are 1 at one end and have no moments.
    """
    (t, weights), (u, v) = gauss_legendre(degree + EXTRA_NODES), _at_nodes(degree)
    moments, inner = (legvander(2 * t - 1, degree - 1) * weights[:, None]).T, slice(2, degree + 1)
    to_u, to_v = np.zeros((2, 2 * degree + 1, t.size))
    to_u[inner] = np.linalg.solve(moments[:-1] @ u[:, inner], moments[:-1])
    to_v[degree + 1 :] = np.linalg.solve(moments @ v[:, degree + 1 :], moments)
    return to_u, to_v, np.eye(2 * degree + 1, 2) - to_u @ u[:, :2]


@cache
def _free_values(constraints: tuple[tuple[int, ...], ...], count: int) -> Floats:
    from scipy.linalg import null_space

    return np.asarray(null_space(np.array(constraints, float)) if constraints else np.eye(count))


class Currents:
    """The faces, sorted by `medium`. `sense` is +1 on a panel's left, −1 on its right, and 0 for both sides of a sheet.

    `u` and `v` take coefficients on the faces to values at their nodes, whose numbers among the panels' are `node`.
    """

    def __init__(self, boundaries: Boundaries, panels: Panels) -> None:
        from scipy import sparse

        self.boundaries, self.panels, media = boundaries, panels, boundaries.media[panels.edge]
        media = np.where(panels.flipped[:, None], media[:, ::-1], media)
        within = media[:, 0] == media[:, 1]
        panel, side = np.nonzero((media != METAL) & ~np.column_stack([0 * within, within]).astype(bool))
        order = np.argsort(media[panel, side], kind="stable")
        self.panel, side = panel[order], side[order]
        self.medium, self.sense = media[self.panel, side], np.where(within[self.panel], 0, 1 - 2 * side)
        self.edge, self.degree = panels.edge[self.panel], panels.curves.degree[self.panel]
        self.starts = np.append(0, np.cumsum(2 * self.degree + 1))
        self.node_starts = np.append(0, np.cumsum(self.degree + EXTRA_NODES))
        first = np.append(0, np.cumsum(panels.curves.degree + EXTRA_NODES))[self.panel]
        self.face: Ints = np.repeat(np.arange(self.panel.size), self.degree + EXTRA_NODES)
        self.node: Ints = np.arange(self.face.size) + (first - self.node_starts[:-1])[self.face]
        self.u, self.v = (_diagonal([_at_nodes(p)[part] for p in self.degree.tolist()]) for part in range(2))

        sheet, port = boundaries.sheet[self.edge], boundaries.port[self.edge] >= 0
        impedance, metal = boundaries.impedance[self.edge], boundaries.metal[self.edge] >= 0
        self.film: Bools = sheet & (impedance != 0)
        self.wall: Bools = (metal & ~port) | (sheet & ~self.film & (self.sense != 0))
        interface = ~sheet & ~metal
        electric = self._conforming(np.ones(sheet.size, dtype=bool), interface, 1)
        magnetic = self._conforming(interface | port | (self.film & (self.sense != 0)), interface | self.film, 0)
        self.count = electric.shape[1] + magnetic.shape[1]
        electric, magnetic = (
            sparse.hstack([electric, sparse.csr_array(magnetic.shape)], format="csr"),
            sparse.hstack([sparse.csr_array(electric.shape), magnetic], format="csr"),
        )
        lossy = np.where(self.wall, impedance, 0)[self.face]
        combined = self._combined() / np.abs(boundaries.index[self.medium])[self.face]
        self.trial = Pair(electric, (magnetic + 1j * self._turned(lossy) @ electric).tocsr())
        self.test = Pair(electric, (magnetic - 1j * self._turned(combined) @ electric).tocsr())

    def of(self, medium: int) -> tuple[slice, slice, slice]:
        """A medium's faces, their functions, and their nodes."""
        first, end = np.searchsorted(self.medium, [medium, medium + 1])
        return slice(first, end), slice(*self.starts[[first, end]]), slice(*self.node_starts[[first, end]])

    @property
    def geometry(self) -> tuple[Complexes, Complexes, Floats]:
        """ρ + iz, its derivative in t, and the weight, at the faces' nodes."""
        nodes = self.panels.nodes
        return nodes.point[self.node], nodes.slope[self.node], nodes.weight[self.node]

    def _conforming(self, carries: Bools, paired: Bools, into_ground: int) -> Any:
        """A basis of the currents on some faces that leave no line charge. `paired` faces have opposite currents."""
        from scipy import sparse

        rows, columns, values, count = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)], 0
        partner: dict[int, int] = {}
        meeting: dict[int, list[tuple[int, int]]] = {}
        for face in np.flatnonzero(carries).tolist():
            inner = np.arange(2 * self.degree[face] - 1)
            first = partner.setdefault(self.panel[face], count) if paired[face] else count
            rows.append(self.starts[face] + 2 + inner)
            columns.append(first + inner)
            values.append(np.full(inner.size, 1.0 if first == count else -1.0))
            count += inner.size * (first == count)
            for end, vertex in enumerate(self.panels.ends[self.panel[face]].tolist()):
                meeting.setdefault(vertex, []).append((face, end))
        boundaries = self.boundaries
        for vertex, ends in meeting.items():
            drawn = vertex < boundaries.vertices.size
            grounded = drawn and boundaries.grounded[vertex]
            if (drawn and boundaries.vertices[vertex].real == 0) or (grounded and not into_ground):
                continue
            faces, end = np.array(ends).T
            media, places = self.medium[faces], 2 * self.panel[faces] + end
            laws = [] if grounded else [(media == one) * (1 - 2 * end) for one in np.unique(media)]
            laws += [1 * (places == one) for one in np.unique(places[paired[faces]])]
            free = _free_values(tuple(tuple(law.tolist()) for law in laws), faces.size)
            rows.append(np.repeat(self.starts[faces] + end, free.shape[1]))
            columns.append(np.tile(count + np.arange(free.shape[1]), faces.size))
            values.append(free.ravel())
            count += free.shape[1]
        where = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.concatenate(values), where), (self.starts[-1], count))

    def _smooth_joints(self) -> Ints:
        """The pairs of walls' ends, each as 2 × face + end, between which a wall goes on smoothly."""
        places = np.flatnonzero(np.repeat(self.wall, 2))
        vertex, medium = self.panels.ends[self.panel].ravel()[places], np.repeat(self.medium, 2)[places]
        order = np.lexsort((medium, vertex))
        joined = (np.diff(vertex[order]) == 0) & (np.diff(medium[order]) == 0) & ~self.panels.sharp[vertex[order][1:]]
        return np.column_stack([places[order][:-1][joined], places[order][1:][joined]])

    def _combined(self) -> Floats:
        """The weight of the magnetic-field equation at the nodes."""
        ends = np.zeros(2 * self.panel.size)
        ends[self._smooth_joints()] = 1
        y = (self.panels.nodes.t ** self.panels.curves.power[self.panels.nodes.panel])[self.node]
        start, end = ends.reshape(-1, 2)[self.face].T
        return _COMBINED * self.wall[self.face] * (1 - (1 - start) * (1 - y) ** 4) * (1 - (1 - end) * y**4)

    def _turned(self, factor: np.ndarray) -> Any:
        """i N × X times a factor at the walls' nodes, brought back to the currents that leave no line charge."""
        from scipy import sparse

        size, (point, slope, _) = self.starts[-1], self.geometry
        if not factor.any():
            return sparse.csr_array((size, size))
        ratio, factor = point.real / np.abs(slope), factor * self.sense[self.face]
        to_u, to_v, lift = (_diagonal([_projections(p)[part] for p in self.degree.tolist()]) for part in range(3))
        turned = to_u @ sparse.diags_array(factor * ratio) @ self.v + to_v @ sparse.diags_array(factor / ratio) @ self.u
        # At a smooth joint, u is the mean of its two sides'. Elsewhere it is 0.
        joints = self._smooth_joints()
        ends, slopes = self.panels.at(self.panel, np.array([0.0, 1.0]))
        nearest = np.column_stack([self.node_starts[:-1], self.node_starts[1:] - 1])
        at_ends = (factor[nearest] * ends.real / np.maximum(np.abs(slopes), 1e-300)).ravel()[joints]
        signs = np.where(joints[:, 0] % 2 == joints[:, 1] % 2, -1, 1)[:, None]
        where = np.append(joints, joints), np.append(joints, joints[:, ::-1])
        mean = sparse.csr_array((np.append(at_ends, signs * at_ends[:, ::-1]) / 2, where), (ends.size, ends.size))
        v_ends = _diagonal([functions_at(p, np.array([0.0, 1.0]))[1] for p in self.degree.tolist()])
        turned = (turned + lift @ mean @ v_ends).tocsr()
        turned.eliminate_zeros()
        return turned


def _diagonal(blocks: list[Floats]) -> Any:
    from scipy import sparse

    rows, columns = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0).T
    found = [np.nonzero(np.abs(block) > 1e-13) for block in blocks]
    where = [
        np.concatenate([one[axis] + at for one, at in zip(found, starts, strict=False)])
        for axis, starts in enumerate((rows, columns))
    ]
    values = np.concatenate([block[one] for block, one in zip(blocks, found, strict=True)])
    return sparse.csr_array((values, tuple(where)), (rows[-1], columns[-1]))
