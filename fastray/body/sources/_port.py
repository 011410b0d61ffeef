"""A port: the end of an endless metal guide, whose modes relate H to E on it."""

import math
from typing import NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, DesignError, Floats, Ints
from fastray.body.elements import Sample, layout
from fastray.body.geometry import place
from fastray.body.mesh import PORT, SIDES, Mark, Mesh, Mouth, Scene
from fastray.body.sources._feed import Channel, Drive, Feed, linear_channel, no_loads
from fastray.body.sources._problem import Problem
from fastray.rod.basis import PipeBasis, Port, parse_pipe_mode
from fastray.rod.modes import TE, Label

_PROBES = (np.arange(64) + 0.5) / 64
# Evanescent modes of each family, per degree.
_EVANESCENT = 3
# The depths of a pit, as shares of the port's width.
_PITS = 0.5 ** np.arange(1, 9)


class PortModes(NamedTuple):
    """A mode's amplitude in E is `overlaps[mode]` times the coefficients at `places`: elements and functions.

    `lead` is its phase factor from the floor down to the port, which is 1 unless that lies in a pit. `signs` takes an
    amplitude to the convention of `Basis`: a `Port`'s modes of order 0 have the other sign, but for coaxial TM and TEM.
    """

    names: tuple[Label, ...]
    admittance: Complexes
    travelling: Bools
    lead: Complexes
    places: tuple[Ints, Ints]
    overlaps: Floats
    signs: Ints


class Terminal:
    """A port that has been found to lie on a floor, above the cut-off of its mode."""

    def __init__(self, problem: Problem, port: Port) -> None:
        self.problem, self.port, self.name = problem, port, parse_pipe_mode(port.mode)
        self.radius, self.ratio = float(port.radius), float(port.inner_radius / port.radius)
        self.ends = complex(port.inner_radius, port.z), complex(port.radius, port.z)
        self._last: tuple[Mesh, int, PortModes] | None = None
        self.region, self.depth = self._filling(), self._pit()
        self.index = complex(problem.index[self.region])
        basis = self.basis(self.name.order, self.name.rank)
        cutoff = basis.cutoffs[basis.labels.index(self.name)] / (problem.wavenumber * self.index.real)
        if cutoff >= 1:
            raise DesignError(
                f"the port is below the cut-off of {self.name}",
                f": with a radius of {self.radius:.6g} at z = {port.z:.6g}, "
                f"the wavelength must be under {problem.wavelength / cutoff:.6g}, but is {problem.wavelength:.6g}",
            )

    def basis(self, order: int, count: int) -> PipeBasis:
        """In the user's lengths, with indices relative to the surroundings."""
        return PipeBasis(self.radius, self.ends[0].real, self.index, self.problem.wavenumber, order, count)

    def _filling(self) -> int:
        problem, (start, end) = self.problem, self.ends
        points = start + _PROBES * (end - start)
        below, above = problem.region_at(points + 4j * problem.scene.tolerance * np.array([[-1], [1]]))
        self.floor = np.unique(below)
        if (thin := problem.scene.opaque[below]).any():
            part = problem.called(below[thin.argmax()])
            raise DesignError("the port's floor must be an opaque metal", f", but {part} is under 8 skin depths thick")
        for fault, regions, what in (
            (~problem.solid[below], below, "must lie on a flat metal floor, but has {} under it"),
            (problem.solid[above], above, "must face +z on a metal floor, but has the metal of {} over it"),
            (problem.index[above] != problem.index[above[0]], above, "must have one medium on it, but also has {}"),
        ):
            if fault.any():
                first = fault.argmax()
                raise DesignError(
                    f"the port {what.format(problem.called(regions[first]))}", f" at {place(points[first])}"
                )
        return int(above[0])

    def _pit(self) -> float:
        """How far to sink the port. It would take endless modes if a rim were a corner, and not a straight wall."""
        problem, (start, end), slack = self.problem, self.ends, 8 * self.problem.scene.tolerance
        gap = (end - start).real
        rims = np.array([[end + slack, end - slack], [start - slack, start + slack]][: 2 if self.ratio else 1])
        if (problem.solid[problem.region_at(rims + 0.02j * gap)] == [True, False]).all():
            return 0.0
        for depth in gap * _PITS:
            radii = np.linspace(max(start.real - slack, slack), end.real + slack, 16)
            if problem.solid[
                problem.region_at(radii + 1j * (end.imag - depth * np.linspace(0.1, 1.5, 8)[:, None]))
            ].all():
                return float(depth)
        raise DesignError("the port needs more metal under and around its rim", f" at {place(end)}")

    def in_pit(self, rho: Floats, z: Floats) -> Bools:
        """For points in the solver's units."""
        start, end = self.problem.wavenumber * np.array(self.ends)
        depth = self.problem.wavenumber * self.depth
        return (rho > start.real) & (rho < end.real) & (z < end.imag) & (z > end.imag - depth)

    def added_to(self, scene: Scene) -> Scene:
        start, end = (point - 1j * self.depth for point in self.ends)
        return scene._replace(
            marks=(*scene.marks, Mark(start), Mark(end)), port=Mouth(start, end, self.depth, self.region)
        )

    def modes(self, mesh: Mesh, order: int) -> PortModes:
        """Those of one order. The last answer is kept, since the load, the matrix and the result all need it."""
        last = self._last
        if last is None or last[0] is not mesh or last[1] != order:
            last = self._last = mesh, order, self._modes(mesh, order)
        return last[2]

    def _modes(self, mesh: Mesh, order: int) -> PortModes:
        wavenumber, degree = self.problem.wavenumber, mesh.resolution.degree
        elements, sides = np.nonzero(mesh.beyond == PORT)
        ends = mesh.at_corners(mesh.points[:, 0].real, elements)[np.arange(sides.size)[:, None], SIDES[sides]]
        widths, gap = np.abs(np.diff(ends)), self.radius * (1 - self.ratio)
        if abs(widths.sum() - gap) > 10 * mesh.base.scene.tolerance:
            raise DesignError("the port must lie on a flat metal floor", f", all the way to {place(self.ends[1])}")
        count = math.ceil(mesh.base.scene.wavenumbers[1] * abs(self.index) * gap / math.pi)
        count += math.ceil(degree * max(_EVANESCENT, gap / (2 * self.depth) if self.depth else 0))
        basis = self.basis(order, count)
        count = 8 * math.ceil((degree + 4 + 0.8 * basis.cutoffs[-1] * widths.max()) / 8)
        sample = Sample.along(mesh, wavenumber, elements, sides, count)
        radii, measure = sample.rho.real.ravel() / wavenumber, sample.measure.real
        signs = np.array([-1 if not order and (label.family == TE or not self.ratio) else 1 for label in basis.labels])
        shapes = basis.shapes(radii).reshape(signs.size, -1, count, 2)
        shapes *= (signs / np.sqrt(np.einsum("mepc,mepc,ep->m", shapes, shapes, measure)))[:, None, None, None]
        shapes[..., 0] *= np.sign(sample.tangent[..., 0].real)
        overlaps = np.einsum("mepc,epcf->mef", shapes, sample.traces(order).real * measure[..., None, None])

        travelling = basis.beta.real > basis.beta.imag
        lead = np.exp(-1j * self.depth * basis.beta * travelling)
        places = elements[:, None], layout(degree).on_side[sides]
        return PortModes(basis.labels, basis.admittance, travelling, lead, places, overlaps, signs)

    def unit(self, admittance: Complexes) -> Floats:
        """√W for each unit of a mode's amplitude."""
        return np.sqrt(math.pi * np.maximum(admittance.real, 0) / self.problem.impedance)


class PortFeed(Feed):
    terminal: Terminal

    def __init__(self, problem: Problem, source: Port) -> None:
        super().__init__(problem, source)
        self.terminal, self.mode_name = Terminal(problem, source), source.mode

    def channels(self, scene: Scene, rtol: float) -> tuple[Channel, ...]:
        return (linear_channel(self.terminal.name.order),)

    def drive(self, mesh: Mesh, channel: Channel) -> Drive:
        modes, loads = self.terminal.modes(mesh, channel.order), no_loads(mesh)
        own = modes.names.index(self.terminal.name)
        admittance = modes.admittance[own]
        np.add.at(
            loads,
            modes.places,
            -2j * admittance * modes.lead[own] / self.terminal.unit(admittance) * modes.overlaps[own],
        )
        return Drive(loads)
