"""The adjoint method: how a measure answers to a motion of the mesh and to a change of each index, from one solve.

A `Seed` holds the measure's derivatives by what is read from one design, and gives the adjoint load. The system is
symmetric, so the forward factors give the adjoint field Λ. Under a motion V the fields are carried along as covariant
vectors, and the shape derivative is −Re ∫ (2∇V − ∇·V) : (curl E ⊗ curl Λ + ε E ⊗ Λ). This volume form needs no field on
a face or at a corner, and converges as fast as the solution's energy does.

A derivative by a complex number y is the d in: change = Re(d × change of y). Everything here is before any scaling
to 1 W, and in the solver's units.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legder, legvander

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Ints, in_threads
from fastray.body.elements import Sample, SideSample
from fastray.body.mesh import BULGES, FIRST_PART, SIDES, Mesh
from fastray.body.operator import System, wall_sample
from fastray.body.results import NetworkReading, Probe, Reading, RodOutgoing, azimuth_factors
from fastray.body.sources import no_loads

_ELEMENTS_A_PASS = 256
# A product of two fields of opposite orders.
_MIRRORED = np.array([1, -1, 1])
_SLOPES = legder(np.eye(BULGES))


class Seed:
    def __init__(self, parts: int) -> None:
        # Angles, with derivatives by the columns of the beam's far field there.
        self.far: list[tuple[Floats, Complexes]] = []
        # Points ρ + iz and their azimuths, with derivatives by the field there.
        self.near: list[tuple[Complexes, Floats, Complexes]] = []
        self.amplitudes: dict[str, complex] = defaultdict(complex)
        self.mode_powers: dict[str, float] = defaultdict(float)
        # Derivatives by a network's matrix among its listed modes.
        self.waves = np.zeros((0, 0), np.complex128)
        self.absorbed = np.zeros(parts)
        self.radiated = self.log_scale = 0.0
        self.used = False

    def add_reflected(self, reading: Reading, reflected: float) -> None:
        for name in reading.returning_power:
            self.mode_powers[name] += reflected

    def resolve(self, reading: Reading) -> None:
        """Express the derivatives by the scale and by the radiated power in the others."""
        if reading.feed.power is None:
            spent = -0.5 * self.log_scale / reading.given
            self.radiated += spent
            self.absorbed += spent
            self.add_reflected(reading, spent)
        if self.radiated and reading.has_lobe:
            # Such a source gives 1 W.
            self.absorbed -= self.radiated
            self.add_reflected(reading, -self.radiated)
        elif self.radiated:
            (theta, weights), values = reading.rule, reading.sampled[1]
            weights = np.outer(weights, np.repeat([channel.weight for channel in reading.state.channels], 2))
            factor = 2 * math.pi * reading.problem.outer_index / VACUUM_IMPEDANCE * self.radiated
            self.far.append((theta, factor * weights * values.conj()))

    def loads(self, reading: Reading) -> list[Complexes]:
        """For each channel, the derivatives by the elements' coefficients, but for those of the absorbed power."""
        state, wavenumber = reading.state, reading.problem.wavenumber
        loads = [no_loads(state.mesh) for _ in state.channels]
        shell = reading.shell() if self.far or reading.feed.guides else None
        for number, (channel, load) in enumerate(zip(state.channels, loads, strict=True)):
            if shell is not None:
                weights = reading.outgoing[number].transposed(shell, self._looks(reading, number))
                load[shell.sample.elements] += shell.sample.functional(channel.order, weights)
            if isinstance(reading, NetworkReading):
                reading.add_load(self.waves[:, channel.kind], channel.order, load)
            elif reading.feed.terminals:
                self._add_port(reading, number, load)
        for points, phi, derivatives in self.near:
            probe = Probe(state.mesh, wavenumber, points)
            for channel, load in zip(state.channels, loads, strict=True):
                probe.add_transposed(channel.order, derivatives * azimuth_factors(channel, phi), load)
        return loads

    def _looks(self, reading: Reading, number: int) -> list:
        """Each look, with the derivatives by its values."""
        outgoing, looks = reading.outgoing[number], []
        if self.far:
            theta, place = np.unique(np.concatenate([theta for theta, _ in self.far]), return_inverse=True)
            derivatives = np.zeros((theta.size, 2), dtype=np.complex128)
            np.add.at(derivatives, place, np.vstack([values[:, 2 * number : 2 * number + 2] for _, values in self.far]))
            looks += [(look, derivatives[look.angles]) for look in outgoing.looks(theta)]
        if isinstance(outgoing, RodOutgoing):
            (guide,) = reading.feed.guides
            for name, mode in guide.modes(outgoing.order).items():
                if (
                    derivative := self.amplitudes[name]
                    + 2 * self.mode_powers[name] * reading.returning[name].conjugate()
                ):
                    looks.append((outgoing.returning(guide, mode), np.array([[derivative]])))
        return looks

    def _add_port(self, reading: Reading, number: int, load: Complexes) -> None:
        (terminal,), channel, waves = reading.feed.terminals, reading.state.channels[number], reading.port_waves[number]
        modes, share = terminal.modes(reading.state.mesh, channel.order), reading.feed.received_share(channel)
        derivatives = [
            share * self.amplitudes[name] + 2 * channel.weight * self.mode_powers[name] * waves[name].conjugate()
            if name in waves
            else 0
            for name in map(str, modes.names)
        ]
        modes.add_load(np.array(derivatives) * terminal.unit(modes.admittance), load)


class Sensitivity(NamedTuple):
    """The measure changes by Re Σ of these times the changes: of the triangulation's points, bulges and indices."""

    points: Complexes
    bulges: Complexes
    index: Complexes  # type: ignore[assignment]


def sensitivity(seed: Seed, reading: Reading, systems: dict[int, System]) -> Sensitivity:
    state, problem, mesh = reading.state, reading.problem, reading.state.mesh
    # By region: the derivative by ∫ Im ε |E|² in a dielectric, or by ∮ Re n |E|² on a wall.
    heat = math.pi / problem.impedance * np.pad(seed.absorbed, (FIRST_PART, 1 + len(problem.copies)))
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
            places.append(_Wall(walls[0], on_wall, walls[1], problem.admittance, channel.weight * heat))
        for place in places if heat.any() else ():
            np.add.at(load, place.sample.elements, place.sample.functional(channel.order, place.heating()))
        if not (load.any() or heat.any()):
            continue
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

    curving = mesh.base.curving
    row, side = np.nonzero(curving.segment[parent] >= 0)
    (a, b), (pull_a, pull_b) = weights[SIDES[side].T, row], pull[SIDES[side].T, row]
    lean = curving.lean[parent[row], side, None]
    legendre = legvander(lean + (1 - lean) * b - (1 + lean) * a, BULGES - 1)
    forces = np.einsum("ep,epn->en", pull_a * b + pull_b * a + hoop[row] * a * b, legendre)
    along = ((1 - lean) * pull_b - (1 + lean) * pull_a) * a * b
    forces += np.einsum("ep,epn->en", along, legendre[..., :-1] @ _SLOPES)
    np.add.at(sums.bulges, curving.segment[parent[row], side], forces * curving.factors((parent[row], side)))
