"""A port behind a stepped bore. Mode matching takes the bore, and the elements begin at a cut near its mouth.

The bore is eliminated first. That leaves a full admittance matrix among the cut's modes, and the port's amplitudes as a
linear function of theirs. Each finer mesh has a finer bore and more modes at the cut, so that the change between two
meshes also shows the bore's error.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Bools, Complexes, Ints
from fastray.body.geometry import Body
from fastray.body.mesh import FIRST_PART, Mark, Mesh, Mouth, Scene
from fastray.body.operator import ModalTerm, Problem
from fastray.body.ports._bore import Bore, bore_of
from fastray.body.ports._seat import LEAST_CLEARANCE, Seat
from fastray.body.ports._terminal import PortModes, Terminal
from fastray.rod.basis import ALL_MODES, Port
from fastray.rod.pipes import PipeEquations, Pipes, pipe_equations

# The elements are as quick for a bore of fewer steps.
_FEWEST_STEPS = 8
# Finding a bore's modes takes most of its time. Unless so many wavelengths share them, it needs that many times more.
_SHARING, _ALONE = 4, 10
# The modes that a cut needs cost as much as a section of elements, for each so many times that it is wider than long.
_WIDTH_A_SECTION = 3.0
# The modes at the cut go on until they have decayed by this many times the mesh's accuracy from one step to the next.
_DECAY = 10.0
# From the solver's (ρ, φ, z) of E and h to those of a pipe's wave, for order 0 and for the others.
_PARTS = np.array([1, 1j] * 3), np.array([1, 1j, 1, -1j, 1, -1j]) / math.sqrt(2)
_UPSIDE_DOWN = np.array([1, 1, -1, -1, -1, 1])


class Joint(NamedTuple):
    """The `bore` up to a `cut`, and the `outline` of both. The edges of the last step are at the `marks`."""

    bore: Bore
    cut: Seat
    outline: tuple[tuple[float, float], ...]
    marks: tuple[Mark, ...]


def has_steps(body: Body, wavelengths: int) -> bool:
    """Whether a joint may pay. This quick test spares most bodies the search for a bore."""
    if "steps" not in body._memo:
        rises = [np.abs(np.diff(part.points[:, 1])) / (part.bounds[2] - part.bounds[1] or 1) for part in body.parts]
        body._memo["steps"] = sum(np.count_nonzero(one < 1e-9) for one in rises)
    return bool(body._memo["steps"] >= _FEWEST_STEPS * (1 if wavelengths >= _SHARING else _ALONE))


def joint_of(problem: Problem, seat: Seat, seats: Sequence[Seat]) -> Joint | None:
    """If the port has enough steps in front of it, with perfect walls and no loss."""
    memo = problem.body._memo
    if (bore := bore_of(problem, seat, seats)) is None:
        return None
    if bore.exit is not None or not problem.perfect[bore.wall]:
        return None
    count = int(np.argmax(np.append(problem.index[bore.media].imag != 0, True)))
    if (bore, count) not in memo:
        memo[bore, count] = _joint(bore, count)
    return memo[bore, count]


def _joint(bore: Bore, count: int) -> Joint | None:
    width, (_, end, sense) = (bore.outer - bore.inner)[:count], bore.seat[:3]
    clearance = np.minimum(bore.length[:count], width) / 2
    places = np.flatnonzero((clearance > LEAST_CLEARANCE * width) & (np.arange(count) > _FEWEST_STEPS))
    if not places.size:
        return None
    last = int(places[np.argmax(places - width[places] / (2 * clearance[places] * _WIDTH_A_SECTION))])
    bore = bore.cut_short(last, clearance[last])
    heights = end.imag + sense * np.cumsum(bore.length)
    inner, outer = (
        np.column_stack([radii[1:].repeat(2), heights.repeat(2)[1:-1]]).tolist() for radii in (bore.inner, bore.outer)
    )
    corners = [*map(tuple, outer + inner[::-1])]
    outline = tuple(one for one, before in zip(corners, corners[-1:] + corners, strict=False) if one != before)
    low, high, behind = bore.inner[last], bore.outer[last], bore.length[last]
    # An edge close to a wall needs no vertex of its own.
    edges = {min(max(one, low), high) for one in (bore.inner[last - 1], bore.outer[last - 1])}
    edges = {low if one < low + behind else high if one > high - behind else one for one in edges}
    marks = tuple(Mark(complex(one, heights[-1]), 3 * behind) for one in sorted(edges) if one)
    start, end = complex(low, heights[-1]), complex(high, heights[-1])
    cut = Seat(start, end, sense, (bore.wall,), (int(bore.media[last]),), float(clearance[last]), 0.0)
    return Joint(bore, cut, outline, marks)


class _Response(NamedTuple):
    """In the elements' amplitudes of E: those of the cut's `rows`, and then those of the port's incident modes.

    `readings` takes these to the port's whole amplitudes, and to samples of the bore's field. `incident` takes them
    to the waves in √W that enter the bore's two ends. `admittance` is that of the bore, seen from the cut.
    """

    rows: Ints
    readings: Complexes
    incident: Complexes
    admittance: Complexes


class JointModes:
    """A port's modes, as `PortModes` has them. The bore is solved only when more than their names is asked for."""

    def __init__(self, terminal: "JointTerminal", mesh: Mesh, order: int) -> None:
        self._terminal, self._mesh, self._order = terminal, mesh, order
        basis = terminal.basis(order, terminal.counts(mesh)[0])
        self.names, self.admittance, self.travelling = (
            basis.labels,
            basis.admittance,
            basis.n_eff.real > basis.n_eff.imag,
        )
        self.signs = np.array([terminal.sign(label) for label in self.names])

    @property
    def _parts(self) -> tuple[PortModes, _Response]:
        cut = self._terminal.cut.modes(self._mesh, self._order)
        return cut, self._terminal.response(self._mesh, self._order, self, cut)

    @property
    def end(self) -> ModalTerm:
        cut, response = self._parts
        admittance = np.diag(cut.admittance)
        admittance[np.ix_(response.rows, response.rows)] = response.admittance
        return cut.end._replace(admittance=admittance)

    def add_load(self, weights: Complexes, loads: Complexes) -> None:
        cut, response = self._parts
        at_cut = np.zeros(len(cut.names), np.complex128)
        at_cut[response.rows] = weights @ response.readings[: weights.size, : response.rows.size]
        cut.add_load(at_cut, loads)

    def inside(self, coefficients: Complexes, sent: Complexes | None) -> Complexes:
        """The port's amplitudes, and some samples of the field on the steps, by which a band sees the bore resonate."""
        cut, response = self._parts
        return response.readings @ self._given(cut, response, coefficients, sent)

    def _given(self, cut: PortModes, response: _Response, coefficients: Complexes, sent: Complexes | None) -> Complexes:
        return np.append(
            cut.amplitudes(coefficients)[response.rows], np.zeros(len(self.names)) if sent is None else sent
        )

    def field(self, coefficients: Complexes, sent: Complexes | None, points: Complexes) -> tuple[Bools, Complexes]:
        """Which points ρ + iz lie in the bore, and a channel's field there."""
        terminal, (cut, response) = self._terminal, self._parts
        bore, problem = terminal.joint.bore, terminal.problem
        ahead, ends = bore.seat.sense * (points.imag - bore.seat.end.imag), np.cumsum(bore.length)
        section = np.clip(np.searchsorted(ends, ahead, side="right"), 1, ends.size - 1)
        inside = (ahead >= 0) & (ahead <= ends[-1]) & (points.real >= bore.inner[section])
        inside &= points.real <= bore.outer[section]
        if not inside.any():
            return inside, np.zeros((0, 6), np.complex128)
        incident = response.incident @ self._given(cut, response, coefficients, sent)
        equations = terminal.equations(self._mesh, self._order, finer=True)
        e, h = equations.wave(terminal.pipes, incident).fields(points.real[inside], ahead[inside])
        field = np.hstack([e, VACUUM_IMPEDANCE * h]) * _PARTS[self._order > 0]
        field *= math.sqrt(problem.impedance / VACUUM_IMPEDANCE) / problem.wavenumber
        return inside, field if bore.seat.sense > 0 else field * _UPSIDE_DOWN


class JointTerminal(Terminal):
    def __init__(self, problem: Problem, seat: Seat, ports: Sequence[Port], pit: int, joint: Joint) -> None:
        super().__init__(problem, seat, ports, pit)
        self.joint, self.cut = joint, Terminal(problem, joint.cut, (), pit)
        self._responses: dict[Any, _Response] = {}

    @property
    def pipes(self) -> Pipes:
        problem = self.problem
        return self.joint.bore.pipes(np.array([problem.wavenumber]), problem.index[None], problem.perfect)

    def added_to(self, scene: Scene) -> Scene:
        start, end, sense = self.joint.cut[:3]
        sized = {mark.point: mark for mark in (Mark(start), Mark(end), *self.joint.marks)}
        mouth = Mouth(start, end, sense, 0.0, self.pit, None, self.joint.outline)
        return scene._replace(marks=(*scene.marks, *sized.values()), mouths=(*scene.mouths, mouth))

    def modes(self, mesh: Mesh, order: int) -> Any:
        return JointModes(self, mesh, order)

    def counts(self, mesh: Mesh) -> tuple[int, int]:
        """The modes of each family that mode matching names, in the port's plane and at the cut."""
        scene, decay = mesh.base.scene, -math.log(min(_DECAY * mesh.resolution.accuracy, 0.1)) / math.pi
        found = []
        for one, gap in (
            (self, max(self.seat.clearance, self.seat.width / 12)),
            (self.cut, 2 * self.cut.seat.clearance),
        ):
            count = math.ceil(scene.wavenumbers[1] * abs(scene.index[one.region]) * one.seat.width / math.pi)
            found.append(count + 1 + math.ceil(decay * one.seat.width / gap))
        listed = max((port._label.rank for port in self.ports if port.mode != ALL_MODES), default=0)
        return max(listed + 1, found[0]), found[1]

    def equations(self, mesh: Mesh, order: int, finer: bool = False) -> PipeEquations:
        scene, bore = mesh.base.scene, self.joint.bore
        first, last = (
            one.basis(order, count).labels for one, count in zip((self, self.cut), self.counts(mesh), strict=True)
        )
        level = round(math.log(mesh.resolution.accuracy, 1 / 8)) + 2 * finer
        band = (scene.wavenumbers[1], *scene.index[: FIRST_PART + len(self.problem.body.parts)].tolist())
        return _equations(mesh.memo.setdefault("joint", object()), bore, band, order, first, last, level)

    def response(self, mesh: Mesh, order: int, port: JointModes, cut: PortModes) -> _Response:
        key = (mesh.memo.setdefault("joint", object()), order)
        if key in self._responses:
            return self._responses[key]
        equations, count = self.equations(mesh, order), len(port.names)
        s, samples = equations.sampled(self.pipes)
        rows = np.array([cut.names.index(label) for label in equations.ends[1]])
        # With a and b the waves into and out of the bore, a mode's E is (a + b)/√Y and its H is (a − b) √Y.
        own, other = port.signs * np.sqrt(port.admittance), (cut.signs * np.sqrt(cut.admittance))[rows]
        entering = np.linalg.solve(
            np.eye(rows.size) + s[count:, count:], np.hstack([np.diag(other), -s[count:, :count] * own])
        )
        incident = np.vstack([np.hstack([np.zeros((count, rows.size)), np.diag(own)]), entering])
        readings = np.vstack([(np.eye(count, len(s)) + s[:count]) / own[:, None], samples]) @ incident
        admittance = other[:, None] * (2 * entering[:, : rows.size] - np.diag(other))
        unit = math.sqrt(math.pi / self.problem.impedance)
        self._responses[key] = _Response(rows, readings, unit * incident, admittance)
        return self._responses[key]


@lru_cache(maxsize=6)
def _equations(mesh: object, bore: Bore, band: tuple[Any, ...], order: int, *rest: Any) -> PipeEquations:
    """All wavelengths on one mesh share them. They are too large to keep with each solution."""
    perfect = np.ones(len(band), bool)
    return pipe_equations(bore.pipes(np.array(band[:1]), np.array([band[1:]]), perfect), order, *rest)
