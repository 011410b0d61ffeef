"""The modes of a pipe within the polynomials of a mesh. With one filling, they are the same at every wavelength.

The lowest are the pipe's own to rounding. The few highest stand for the whole tail of its spectrum, which an edge
excites, and whose sum would converge only as a power of the number of modes.
"""

import math
from collections.abc import Sequence

import numpy as np

from fastray._core import Floats, Ints
from fastray.rod.basis import PipeBasis
from fastray.rod.modes import TE, TEM, Label
from fastray.rod.pipes._radial import Mesh


class Modes:
    """First any TEM mode, then the TM and the TE modes, each from the lowest cut-off. ∫ e · e ρ dρ is 1.

    `overlaps` has a matrix (mode, function) for each of the `apertures`.
    """

    def __init__(self, mesh: Mesh, order: int, apertures: Sequence[Mesh]) -> None:
        self.mesh, self.order, self.apertures = mesh, order, apertures
        self.has_tem = int(not order and mesh.points[0] > 0)
        rho, weights = mesh.quadrature()
        root = np.sqrt(weights)[:, None]
        values, self._split = mesh.functions(order, rho)
        values *= root
        fields = values[:2].reshape(2 * rho.size, -1)
        free, curled = fields[:, : self._split], fields[:, self._split :]
        potentials, curls = values[2, :, : self._split], values[2, :, self._split :]

        gradients, mixture = free, None
        if self.has_tem:
            # Only a potential that vanishes on both walls is a TM mode's.
            inner = mesh.functions(order, np.array(mesh.points[:1]))[0][2, 0, : self._split]
            pivot = np.abs(inner).argmax()
            mixture = np.eye(inner.size)
            mixture[pivot] -= inner / inner[pivot]
            mixture = np.delete(mixture, pivot, axis=1)
            gradients, potentials = free @ mixture, potentials @ mixture
        tm_lengths, tm = _eigenpairs(potentials.T @ potentials, gradients.T @ gradients)
        tm_fields = gradients @ tm
        self._tm = tm if mixture is None else mixture @ tm
        # A TE mode is what is left of a function with a curl, once its gradient part is taken away.
        shared = tm_fields.T @ curled
        te_lengths, te = _eigenpairs(curled.T @ curled - shared.T @ shared, curls.T @ curls)
        self._te = te / te_lengths
        self._te_gradients = -shared @ self._te
        self.cutoffs = np.concatenate([np.zeros(self.has_tem), 1 / tm_lengths, 1 / te_lengths])
        self.first_te = self.has_tem + tm_lengths.size

        te_curls, self.overlaps = curls @ (te * te_lengths), []
        for aperture in apertures:
            own, split = aperture.functions(order, rho)
            own *= root
            overlaps = np.zeros((self.cutoffs.size, own.shape[2]))
            if self.has_tem:
                overlaps[0] = (self._tem(rho) * root[:, 0]) @ own[0]
            overlaps[self.has_tem : self.first_te] = tm_fields.T @ own[:2].reshape(2 * rho.size, -1)
            # By the curls, so that a gradient has no share at all in a TE mode, whose admittance may be vast.
            overlaps[self.first_te :, split:] = te_curls.T @ own[2, :, split:]
            self.overlaps.append(overlaps)

    def _tem(self, rho: Floats) -> Floats:
        return 1 / (rho * math.sqrt(math.log(self.mesh.points[-1] / self.mesh.points[0])))

    def at(self, rho: Floats) -> Floats:
        """(e_ρ, e_φ, a TM mode's potential or a TE mode's curl; radius; mode), for radii between the walls."""
        rho = np.maximum(rho, 1e-8 * self.mesh.points[1] if not self.mesh.points[0] else 0.0)
        values, found = self.mesh.functions(self.order, rho)[0], np.zeros((3, rho.size, self.cutoffs.size))
        found[..., self.has_tem : self.first_te] = tm = values[..., : self._split] @ self._tm
        found[..., self.first_te :] = values[..., self._split :] @ self._te
        found[:2, :, self.first_te :] += tm[:2] @ self._te_gradients
        if self.has_tem:
            found[0, :, 0] = self._tem(rho)
        return found

    def face(self, side: int) -> Floats:
        """∫ e · e′ ρ dρ over the metal around an aperture."""
        (rho, weights), points = self.mesh.quadrature(), self.apertures[side].points or (0.0, 0.0)
        outside = (rho < points[0]) | (rho > points[-1])
        fields = (self.at(rho[outside])[:2] * np.sqrt(weights[outside])[:, None]).reshape(-1, self.cutoffs.size)
        return fields.T @ fields

    def find(self, labels: Sequence[Label]) -> tuple[Ints, Floats]:
        """The places of named modes, and the signs that take them to those of `PipeBasis`, or 0 if there is none."""
        inner, outer = self.mesh.points[0], self.mesh.points[-1]
        basis = PipeBasis(outer, inner, 1.0, 1.0, self.order, max((label.rank for label in labels), default=1))
        rho, weights = self.mesh.quadrature()
        shapes, own = basis.shapes(rho) * weights[:, None], self.at(rho)[:2]
        places, signs = np.zeros(len(labels), np.int64), np.zeros(len(labels))
        for number, label in enumerate(labels):
            start, stop = (self.first_te, self.cutoffs.size) if label.family == TE else (self.has_tem, self.first_te)
            place = 0 if label.family == TEM else start + label.rank - 1
            if label in basis.labels and place < stop:
                places[number] = place
                signs[number] = np.sign(np.sum(shapes[basis.labels.index(label)].T * own[..., place]))
        return places, signs


def _eigenpairs(mass: Floats, stiffness: Floats) -> tuple[Floats, Floats]:
    """1/κ, falling, and vectors of unit stiffness. Solved for 1/κ², the lowest modes keep all their digits."""
    from scipy.linalg.lapack import dsygvd

    squares, vectors, failed = dsygvd(mass, stiffness)
    if failed:
        raise np.linalg.LinAlgError("the modes of a pipe could not be found")
    return np.sqrt(np.maximum(squares[::-1], 1e-17 * squares[-1])), np.ascontiguousarray(vectors[:, ::-1])
