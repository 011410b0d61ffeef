"""How a measure answers to a motion of the mesh and to a change of each index, from one adjoint solution.

The system is symmetric, so the forward factors give the adjoint field Λ. Under a motion V the fields are carried along
as covariant vectors, and the measure changes by −Re ∫ (2∇V − ∇·V) : (curl E ⊗ curl Λ + ε E ⊗ Λ). This volume form needs
no field on a face or at a corner, and converges as fast as the solution's energy does.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder, legvander

from fastray._core import Complexes, Floats, Ints, in_threads
from fastray.body.design._seed import Seed
from fastray.body.elements import Sample, SideSample
from fastray.body.mesh import BULGES, FIRST_PART, SIDES, Mesh
from fastray.body.results import Reading
from fastray.body.solver import System, wall_sample

_ELEMENTS_A_PASS = 256
# A product of two fields of opposite orders.
_MIRRORED = np.array([1, -1, 1])
_SLOPES = legder(np.eye(BULGES))


class Sensitivity(NamedTuple):
    """The measure changes by Re Σ of these times the changes: of the triangulation's points, bulges and indices."""

    points: Complexes
    bulges: Complexes
    index: Complexes  # type: ignore[assignment]


def sensitivity(seed: Seed, reading: Reading, systems: dict[int, System]) -> Sensitivity:
    state, problem, mesh = reading.state, reading.problem, reading.state.mesh
    # By region: the derivative by ∫ Im ε |E|² in a dielectric, or by ∮ Re n |E|² on a wall.
    heat = math.pi / problem.impedance * np.pad(seed.absorbed, (FIRST_PART, 1))
    inside = np.flatnonzero(mesh.shapes.parent < len(mesh.base.triangles))
    samples = [
        Sample.within(mesh, problem.wavenumber, inside[start : start + _ELEMENTS_A_PASS], extra=1)
        for start in range(0, inside.size, _ELEMENTS_A_PASS)
    ]
    walls = wall_sample(problem, mesh)
    sums = Sensitivity(
        np.zeros(len(mesh.base.points), complex), np.zeros_like(mesh.base.segments.bulges), np.zeros_like(problem.index)
    )
    for number, (channel, load) in enumerate(zip(state.channels, seed.loads(reading), strict=True)):
        fields = in_threads(lambda sample: state.total(sample, number), samples)  # noqa: B023
        volumes = [
            _Volume(sample, field, mesh.region[sample.elements], problem.index, channel.weight * heat)
            for sample, field in zip(samples, fields, strict=True)
        ]
        places: list[_Volume | _Wall] = [*volumes]
        if walls is not None:
            on_wall = walls[0].fields(channel.order, state.coefficients[number])
            places.append(_Wall(walls[0], on_wall, walls[1], problem.index, channel.weight * heat))
        for place in places if heat.any() else ():
            np.add.at(load, place.sample.elements, place.sample.functional(channel.order, place.heating()))
        adjoint = systems[channel.order].solve(load)
        found = in_threads(lambda place: place.stress(place.sample.fields(channel.order, adjoint)), places)  # noqa: B023
        for place, (stress, by_index) in zip(places, found, strict=True):
            np.add.at(sums.index, place.region, by_index)
            _add_forces(mesh, problem.wavenumber, place.sample, stress, sums)
    return sums


class _Volume(NamedTuple):
    sample: Sample
    field: Complexes
    region: Ints
    indices: Complexes
    heat: Floats

    def heating(self) -> Complexes:
        """The derivatives of the absorbed power by the field."""
        weight = 2 * (self.heat * (self.indices**2).imag)[self.region, None] * self.sample.measure
        return weight[..., None] * self.field.conj() * [1, 1, 1, 0, 0, 0]

    def stress(self, adjoint: Complexes) -> tuple[Floats, Complexes]:
        """The factors of ∂V_ρ/∂ρ, V_ρ/ρ, ∂V_z/∂z and the shear at each point, and the derivatives by the index."""
        index, heat = self.indices[self.region, None, None], self.heat[self.region, None, None]
        electric, magnetic = self.field[..., :3], self.field[..., 3:]
        # The absorbed power has the form of the equations' own term in ε.
        partner = adjoint[..., :3] * _MIRRORED
        with_heat, curl = index**2 * partner + heat * (index**2).imag * electric.conj(), adjoint[..., 3:] * _MIRRORED
        diagonal = (electric * with_heat + magnetic * curl).real
        shear = (electric[..., ::2] * with_heat[..., ::-2] + magnetic[..., ::2] * curl[..., ::-2]).real.sum(
            axis=-1, keepdims=True
        )
        by_permittivity = np.einsum(
            "epc,epc,ep->e", electric, partner - 1j * heat * electric.conj(), self.sample.measure
        )
        return np.concatenate([diagonal.sum(axis=-1, keepdims=True) - 2 * diagonal, -shear], axis=-1), 2 * index[
            :, 0, 0
        ] * by_permittivity


class _Wall(NamedTuple):
    """As `_Volume`, for a surface impedance."""

    sample: SideSample
    field: Complexes
    region: Ints
    indices: Complexes
    heat: Floats

    def _parts(self, field: Complexes) -> tuple[Complexes, Complexes]:
        return np.sum(field[..., :3] * self.sample.tangent, axis=-1), field[..., 1]

    def heating(self) -> Complexes:
        along, around = self._parts(self.field)
        tangential = along[..., None] * self.sample.tangent + around[..., None] * [0, 1, 0]
        weight = 2 * (self.heat * self.indices.real)[self.region, None] * self.sample.measure
        return np.pad(weight[..., None] * tangential.conj(), ((0, 0), (0, 0), (0, 3)))

    def stress(self, adjoint: Complexes) -> tuple[Floats, Complexes]:
        index, heat = self.indices[self.region, None], self.heat[self.region, None]
        along, around = (
            sign * 1j * own * other + heat * np.abs(own) ** 2
            for sign, own, other in zip((1, -1), self._parts(self.field), self._parts(adjoint), strict=True)
        )
        radial, _, axial = np.moveaxis(self.sample.tangent.real, -1, 0)
        stretches = np.stack([-(radial**2), 1 + 0 * radial, -(axial**2), -radial * axial], axis=-1)
        return (index * (along - around)).real[..., None] * stretches, np.sum(
            (along + around) * self.sample.measure, axis=1
        )


def _add_forces(mesh: Mesh, wavenumber: float, sample: Sample, stress: Floats, sums: Sensitivity) -> None:
    """Integrate the stress against each function from which the parents' shapes are made."""
    radial, hoop, axial, shear = np.moveaxis(stress * (wavenumber * sample.measure.real)[..., None], -1, 0)
    parent, local = mesh.shapes.parent[sample.elements], mesh.shapes.local[sample.elements]
    # The axes are the parent's corner, element and point.
    by_xi, by_eta = (local[:, 1:] - local[:, :1]).transpose(1, 2, 0)[..., None]
    weights = local[:, 0].T[..., None] + sample.points[..., 1] * by_xi + sample.points[..., 2] * by_eta
    gradient = sample.gradient(by_xi, by_eta).real
    # A function's force is `pull` times its derivatives by the barycentric coordinates, and `hoop` times its value.
    pull = (radial - 1j * shear) * gradient[..., 0] + (shear - 1j * axial) * gradient[..., 2]
    hoop = hoop / sample.rho.real
    np.add.at(sums.points, mesh.triangles[parent].T, np.sum(pull + hoop * weights, axis=-1))

    base = mesh.base
    segment = base.segment[parent]
    row, side = np.nonzero((segment >= 0) & base.drawing.edges.curved[base.segments.edge[segment]])
    (a, b), (pull_a, pull_b) = weights[SIDES[side].T, row], pull[SIDES[side].T, row]
    legendre = legvander(b - a, BULGES - 1)
    forces = np.einsum("ep,epn->en", pull_a * b + pull_b * a + hoop[row] * a * b, legendre)
    forces += np.einsum("ep,epn->en", (pull_b - pull_a) * a * b, legendre[..., :-1] @ _SLOPES)
    backwards = base.segments.ends[segment[row, side], 0] != base.triangles[parent[row], SIDES[side, 0]]
    np.add.at(sums.bulges, segment[row, side], forces * np.where(backwards[:, None], (-1.0) ** np.arange(BULGES), 1))
