"""The end of an endless metal guide, whose modes relate H to E on it: a Dirichlet-to-Neumann map.

Amplitudes are read, and waves are launched, in the port's own plane. The map closes the mesh there too, or else at the
bottom of a pit that continues the guide. A current sheet across a matched guide needs the same load as its end does.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, DesignError, Floats, Ints
from fastray.body.elements import Sample, layout
from fastray.body.geometry import place
from fastray.body.mesh import PORT, SIDES, Mark, Mesh, Mouth, Scene
from fastray.body.operator import ModalTerm, Problem
from fastray.body.ports._seat import Seat
from fastray.rod.basis import ALL_MODES, PipeBasis, Port
from fastray.rod.modes import TE, Label

# Evanescent modes of each family, per degree.
_EVANESCENT = 3
# The most radians of a listed mode across one element of its plane.
_MODE_STEP = 3.0
# The thickness of the perfect metal that lines a pit in a meshed one, as a share of the port's width.
_LINER = 1e-3


class PortModes(NamedTuple):
    """A mode's amplitude in E is `overlaps[mode]` times the coefficients at `places`: elements and functions.

    `signs` takes an amplitude to the convention of `Basis`. In a `Solution`, modes of order 0 have the other sign, but
    for coaxial TM and TEM. `end` is the term that absorbs them.
    """

    names: tuple[Label, ...]
    admittance: Complexes
    travelling: Bools
    places: tuple[Ints, Ints]
    overlaps: Floats
    signs: Ints
    end: ModalTerm

    def amplitudes(self, coefficients: Complexes) -> Complexes:
        return np.einsum("mef,ef->m", self.overlaps, coefficients[self.places])

    def add_load(self, weights: Complexes, loads: Complexes) -> None:
        """The derivatives of Σ weights × `amplitudes` by the coefficients."""
        used = np.flatnonzero(weights)
        np.add.at(loads, self.places, np.einsum("m,mef->ef", weights[used], self.overlaps[used]))


class Terminal:
    """The `ports` in one plane, at one wavelength. `pit` is the region of its pit, and the next its liner's."""

    # The stepped bore that lies between it and the elements, if any.
    joint: Any = None

    def __init__(self, problem: Problem, seat: Seat, ports: Sequence[Port], pit: int) -> None:
        self.problem, self.seat, self.ports, self.pit = problem, seat, ports, pit
        self.region, self.depth = seat.over[0], seat.depth * seat.needs_pit
        self.index = complex(problem.index[self.region])
        if others := [one for one in seat.over if problem.index[one] != self.index]:
            what = f"the port must have one medium on it, but has {problem.called(self.region)}"
            raise DesignError(f"{what} and {problem.called(others[0])}", f" at {place(seat.end)}")
        self.is_lined = not all(problem.solid[one] for one in seat.under)
        if (seat.needs_pit or self.is_lined) and not seat.depth:
            raise DesignError("the port needs more metal behind and around its rim", f" at {place(seat.end)}")

    def basis(self, order: int, count: int) -> PipeBasis:
        """In the user's lengths, with indices relative to the surroundings."""
        index = self.index * self.problem.detuning
        return PipeBasis(self.seat.end.real, self.seat.start.real, index, self.problem.wavenumber, order, count)

    @property
    def impedance(self) -> complex:
        """The ohms of a coaxial line, η ln(b/a)/2π."""
        return self.problem.impedance / self.index * math.log(self.seat.end.real / self.seat.start.real) / math.tau

    def cutoff(self, label: Label) -> float:
        """As a wavenumber in the filling."""
        basis = self.basis(label.order, label.rank)
        return float(basis.cutoffs[basis.labels.index(label)])

    def sign(self, label: Label) -> int:
        """From a mode's amplitude in a `Solution` to that in a `Network`."""
        return -1 if not label.order and (label.family == TE or not self.seat.start.real) else 1

    def require_travelling(self, label: Label) -> None:
        if (ratio := self.cutoff(label) / (self.problem.wavenumber * self.index.real)) >= 1:
            wavelength, end = self.problem.wavelength, self.seat.end
            raise DesignError(
                f"the port is below the cut-off of {label}",
                f": with a radius of {end.real:.6g} at z = {end.imag:.6g}, the wavelength must be under "
                f"{wavelength / ratio:.6g}, but is {wavelength:.6g}",
            )

    def added_to(self, scene: Scene) -> Scene:
        start, end, sense = self.seat[:3]
        down, liner = -1j * sense * self.depth, None
        if self.is_lined:
            rim = _LINER * self.seat.width if self.depth else 0.0
            liner = complex(max(start.real - rim, 0), start.imag), end + rim - 1j * sense * (self.seat.depth + rim)
        marks = [Mark(start + down), Mark(end + down)]
        fastest = max((self.cutoff(port._label) for port in self.ports if port.mode != ALL_MODES), default=0.0)
        if fastest > scene.wavenumbers[1] * abs(self.index):
            count = math.ceil(fastest * self.seat.width / _MODE_STEP)
            marks += [Mark(point, self.seat.width / count) for point in np.linspace(start, end, count + 1).tolist()]
        mouth = Mouth(start + down, end + down, sense, self.depth, self.pit, liner)
        return scene._replace(marks=(*scene.marks, *marks), mouths=(*scene.mouths, mouth))

    def modes(self, mesh: Mesh, order: int) -> Any:
        """`PortModes`, or behind a bore their like."""
        key = (self.seat, order)
        if key not in mesh.memo:
            mesh.memo[key] = self._on_mesh(mesh, order)
        count, signs, *faces = mesh.memo[key]
        basis = self.basis(order, count)
        # Those were found at the wavenumber 1.
        powers = np.array([1 if order else 2 * (label.family == TE) for label in basis.labels])
        (places, overlaps), end = ((at, one * self.problem.wavenumber ** powers[:, None, None]) for at, one in faces)
        travelling = basis.n_eff.real > np.abs(basis.n_eff.imag)
        # At a complex wavenumber an evanescent mode still decays.
        admittance = basis.admittance * np.where(~travelling & (basis.n_eff.imag < 0), -1, 1)
        return PortModes(basis.labels, admittance, travelling, places, overlaps, signs, ModalTerm(*end, admittance))

    def truncated(self, order: int, degree: int, wavenumber: float) -> tuple[PipeBasis, Ints]:
        """The modes that polynomials of this degree need, up to that wavenumber in the filling, and their signs."""
        seat = self.seat
        listed = max((port._label.rank for port in self.ports if port.mode != ALL_MODES), default=0)
        count = max(listed, math.ceil(wavenumber * seat.width / math.pi))
        count += math.ceil(degree * max(_EVANESCENT, seat.width / (2 * (self.depth + seat.clearance))))
        basis = self.basis(order, count)
        signs = np.array([self.sign(label) for label in basis.labels])
        return basis, signs

    def _on_mesh(self, mesh: Mesh, order: int) -> tuple:
        scene, seat, degree = mesh.base.scene, self.seat, mesh.resolution.degree
        basis, signs = self.truncated(order, degree, scene.wavenumbers[1] * abs(scene.index[self.region]))
        count = max(label.rank for label in basis.labels)
        chosen = np.flatnonzero((mesh.beyond == PORT).any(axis=1) | (mesh.region == self.pit))
        rho, z = np.moveaxis(mesh.at_corners(mesh.points.real, chosen)[:, SIDES], -1, 0)
        slack = 4 * scene.tolerance
        across = ((rho > seat.start.real - slack) & (rho < seat.end.real + slack)).all(axis=2)

        def face(height: float, where: Bools) -> tuple[tuple[Ints, Ints], Floats]:
            row, sides = np.nonzero(across & where & (np.abs(z - height) <= slack).all(axis=2))
            widths = np.ptp(rho[row, sides], axis=1)
            if abs(widths.sum() - seat.width) > 10 * scene.tolerance:
                raise DesignError("the port must lie on flat metal", f", all the way to {place(seat.end)}")
            points = 8 * math.ceil((degree + 4 + 0.8 * basis.cutoffs[-1] * widths.max()) / 8)
            sample = Sample.along(mesh, 1.0, chosen[row], sides, points)
            shapes, measure = (
                basis.shapes(sample.rho.real.ravel()).reshape(signs.size, -1, points, 2),
                sample.measure.real,
            )
            shapes *= (signs / np.sqrt(np.einsum("mepc,mepc,ep->m", shapes, shapes, measure)))[:, None, None, None]
            shapes[..., 0] *= np.sign(sample.tangent[..., 0].real)
            overlaps = np.einsum("mepc,epcf->mef", shapes, sample.traces(order).real * measure[..., None, None])
            return (chosen[row, None], layout(degree).on_side[sides]), overlaps

        end = face(seat.end.imag - seat.sense * self.depth, mesh.beyond[chosen] == PORT)
        plane = face(seat.end.imag, (mesh.region[chosen] == self.pit)[:, None]) if self.depth else end
        return count, signs, plane, end

    def unit(self, admittance: Complexes) -> Floats:
        """√W for each unit of a mode's amplitude."""
        return np.sqrt(math.pi * np.maximum(admittance.real, 0) / self.problem.impedance)
