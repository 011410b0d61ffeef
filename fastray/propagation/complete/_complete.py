"""A device as a staircase of complete sets of modes, on ever finer meshes and stairs until two levels agree."""

import math
from functools import cache, cached_property, lru_cache, partial
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, holding_warnings, in_threads
from fastray.materials import PEC
from fastray.propagation._blocks import Block, Chain, Joint, Node, Uniform, repeated, star, visits
from fastray.propagation._method import Ends, Estimate, Method, ModalInterior, Outgoing, Task, gathered
from fastray.propagation.complete._elements import Eigenmodes
from fastray.propagation.complete._meshes import Meshes
from fastray.propagation.device import CrossSection, Device, Repeated, Smooth, Straight, ends_of, indices_of
from fastray.rod import Mode, solve_mode, solve_modes
from fastray.rod.layered import core_modes, is_hollow, is_metal
from fastray.rod.modes import TE, Label

# The sum over the guides of the cube of their unknowns. The most takes about half a minute.
_MOST_WORK, _MOST_UNKNOWNS, _MOST_LEVELS = 1.5e9, 1000, 12
_FEWEST_STAIRS, _LEAKY_MODES, _KEPT = 8, 8, 6
_SIGN_POINTS = (np.arange(12) + 0.382) / 12


def exact_modes(guide: CrossSection, wavelength: float, like: Label) -> dict[Label, Mode]:
    """Those that can couple to `like`: the guided ones, or for a hollow core its first leaky ones."""
    rod = guide.guide()
    with holding_warnings():
        try:
            if not guide.profile and is_hollow(rod, wavelength):
                found = core_modes(rod, wavelength, like.order, False, max(_LEAKY_MODES, 2 * like.rank + 2))
            else:
                found = solve_modes(rod, wavelength, like.order)
        except ValueError:
            if 2 * math.pi * guide.radii[-1] > 1e-3 * wavelength:
                raise
            return {}
    alike = (mode for mode in found.values() if like.order or (mode._label.family == TE) == (like.family == TE))
    return {mode._label: mode for mode in alike if not abs(mode.w) < 1e-6}


class Local:
    """The modes of one guide. Those that its exact modes confirm have their names and signs."""

    def __init__(self, modes: Eigenmodes, guide: CrossSection, wavelength: float, like: Label) -> None:
        self.modes, self._guide, self._wavelength, self._like = modes, guide, wavelength, like
        self._k = 2 * math.pi / wavelength
        self.beta = self._k * modes.n_eff[None]
        # As `ModeSolution.leading`, before the first zero of any mode that travels.
        radii, indices = np.array([0, *guide.radii]), guide.index_at(np.array(guide.radii), wavelength)
        layer = np.argmax(indices.real > indices.imag)
        near = min(self._k * radii[1], 0.5 * max(like.order, 1) / abs(np.nan_to_num(indices[0]) + 1e-9))
        if like.order > 2 and not layer:
            near = np.clip(
                like.order / np.sqrt(np.abs(indices[0] ** 2 - modes.n_eff**2).min()), near, self._k * radii[1] / 2
            )
        parts = modes.parts(np.array([self._k * radii[layer] * (1 + 1e-6) if layer else near]))[:2, :, 0]
        modes.flip(np.where((parts[0] - 1j * parts[1]).real < 0, -1.0, 1.0))

    @cached_property
    def _exact(self) -> dict[Label, Mode]:
        return exact_modes(self._guide, self._wavelength, self._like)

    def take_exact_signs(self) -> None:
        """What sets the sign of an EH mode can be far smaller than the elements' error."""
        rho, signs = self._guide.radii[-1] * _SIGN_POINTS, np.ones(self.beta.size)
        own, design = self.parts(rho)[:2], np.zeros(rho.size, np.int64)
        for place, label in enumerate(self.labels):
            if label and label.order:
                exact = self._exact[label]._solution
                given = exact.parts_anywhere(design, exact.layer_at(design, rho), rho)[:2]
                signs[place] = math.copysign(1, (np.vdot(given, own[:, place]) * exact.leading(design[:1])[0]).real)
        self.modes.flip(signs)

    @cached_property
    def labels(self) -> list[Label | None]:
        exact = self._exact
        found: list[Label | None] = [None] * self.beta.size
        n_eff = np.array([mode.n_eff for mode in exact.values()], complex)
        outer = self._guide.index_at(np.array([np.inf]), self._wavelength)
        for number, label in enumerate(exact):
            distances = np.abs(self.modes.n_eff - n_eff[number])
            neighbours = np.abs(np.append(np.delete(n_eff, number), np.nan_to_num(outer)) - n_eff[number])
            if distances.min() < 0.4 * neighbours.min():
                found[distances.argmin()] = label
        return found

    def parts(self, rho: Floats) -> Complexes:
        return self.modes.parts(self._k * rho)


def _matched(narrow: Eigenmodes, wide: Eigenmodes) -> Block:
    """E is matched over the wide side and H over the narrow one, which keeps the power for any number of modes."""
    overlaps = narrow.overlaps(wide)
    twice = 2 * np.linalg.inv(np.eye(len(overlaps)) + overlaps @ overlaps.T)
    t, back_t = overlaps.T @ twice, twice @ overlaps
    return Block(*(one[None] for one in (twice - np.eye(len(twice)), t, t @ overlaps - np.eye(len(t)), back_t)))


class Staircase:
    """One level at one wavelength. It keeps only the last few guides' modes."""

    def __init__(self, method: "Complete", level: int, wavelength: float, reach: float = 0.0) -> None:
        self._method, self._level, self._wavelength, self._reach = method, level, wavelength, reach
        self.local, self._joint = lru_cache(_KEPT)(self._solved), lru_cache(_KEPT)(self._joined)
        device = method.stepped(level)
        self.first, self.last = (self.uniform(Straight(guide, 0.0)) for guide in (device.first, device.last))
        self.whole = self._chain(device)

    def _solved(self, guide: CrossSection, opening: tuple[float, float] | None = None) -> Local:
        like, k = self._method.task.inputs[0], 2 * math.pi / self._wavelength
        mesh, ratio = (
            self._method.meshes.of(guide, self._level, self._reach),
            self._method.wavelength / self._wavelength,
        )
        mesh = mesh._replace(edges=tuple(edge * ratio for edge in mesh.edges), turning=mesh.turning * ratio)
        if opening:
            edges = np.unique(np.clip(mesh.edges, *opening))
            degrees = np.array(mesh.degrees)[np.searchsorted(mesh.edges, edges[:-1], "right") - 1]
            mesh = mesh._replace(edges=tuple(edges.tolist()), degrees=tuple(degrees.tolist()))
        modes = Eigenmodes(mesh, like, lambda x: guide.index_at(x / k, self._wavelength))
        local, device = Local(modes, guide, self._wavelength, like), self._method.task.device
        if guide in (device.first, device.last) and not opening:
            local.take_exact_signs()
        return local

    def _joined(self, left: CrossSection, right: CrossSection) -> Block:
        one, other = self.local(left).modes, self.local(right).modes
        spans = [(modes.mesh.edges[0], modes.mesh.edges[-1]) for modes in (one, other)]
        opening = max(spans[0][0], spans[1][0]), min(spans[0][1], spans[1][1])
        if opening[0] >= opening[1]:
            mirror, nothing = -np.eye(len(one.e))[None], np.zeros((1, len(other.e), len(one.e)))
            return Block(mirror, nothing, -np.eye(len(other.e))[None], nothing.mT)
        if opening == spans[0]:
            return _matched(one, other)
        between = other if opening == spans[1] else self._solved(left, opening).modes
        block = _matched(between, one).mirrored()
        return block if between is other else star(block, _matched(between, other))

    def uniform(self, piece: Straight) -> Uniform:
        return Uniform(piece.length, lambda: self.local(piece.guide).beta, lambda: self.local(piece.guide))

    def _step(self, left: CrossSection, right: CrossSection) -> Node | None:
        return Joint(partial(self._joint, left, right)) if left != right else None

    def _chain(self, device: Device) -> Chain:
        nodes: list[Node | None] = []
        for number, piece in enumerate(device.pieces):
            nodes.append(self._step(ends_of(device.pieces[number - 1])[1], ends_of(piece)[0]) if number else None)
            if isinstance(piece, Repeated):
                period = piece.period
                nodes.append(repeated(self._chain(period), self._step(period.last, period.first), piece.count))
            elif isinstance(piece, Straight):
                nodes.append(self.uniform(piece))
        return Chain([node for node in nodes if node])

    def ends(self) -> Ends:
        """NaN if the mesh is too coarse to have the inputs."""
        first = self.first.modes().labels
        block, inputs, sides = self.whole.block, self._method.task.inputs, []
        for labels, matrix in ((first, block.r), (self.last.modes().labels, block.t)):
            named = sorted((label.rank, label, row) for row, label in enumerate(labels) if label)
            columns = [first.index(label) if label in first else -1 for label in inputs]
            values = np.where(np.array(columns) < 0, np.nan, matrix[:, [row for *_, row in named]][..., columns])
            sides.append(Outgoing(tuple(label for _, label, _ in named), values.astype(complex)))
        if any(label not in first for label in inputs):
            sides[0] = Outgoing(inputs, np.full((1, len(inputs), len(inputs)), np.nan, complex))
        return sides[0], sides[1]


class Complete(Method):
    """`level` on meshes that are made for `wavelength`. Its error is its change from the level before."""

    def __init__(self, task: Task, wavelength: float, level: int = 1, coarser: "Complete | None" = None) -> None:
        self.task, self.wavelength, self.level = task, wavelength, level
        self.meshes: Meshes = coarser.meshes if coarser else self._meshes()
        self.stepped: Any = coarser.stepped if coarser else cache(self._stepped)
        self._known: dict[tuple[int, float], Ends] = coarser._known if coarser else {}

    def _meshes(self) -> Meshes:
        device, like = self.task.device, self.task.inputs[0]
        with holding_warnings():
            starts = [solve_mode(device.first.guide(), self.wavelength, str(label)) for label in self.task.inputs]
        n_eff = [float(np.nan_to_num(np.real(mode.n_eff))) for mode in starts]
        ends = [*starts, *list(exact_modes(device.last, self.wavelength, like).values())[:4]]
        tails = [abs(mode.w) * self.wavelength / (2 * math.pi * mode._solution.edges[-1, 0]) for mode in ends]
        lowest = min(n_eff)
        for piece in (piece for piece in device.leaves() if isinstance(piece, Smooth)):
            narrowest = min(map(piece.at, piece.edges.tolist()), key=lambda guide: guide.radii[-1])
            outer = np.nan_to_num(narrowest.index_at(np.array([np.inf]), self.wavelength)[0])
            highest = [np.real(mode.n_eff) for mode in exact_modes(narrowest, self.wavelength, like).values()]
            lowest = min(lowest, max(highest, default=outer.real if outer.real > outer.imag else 0.0))
        return Meshes(device, self.wavelength, max(n_eff), lowest, min((one for one in tails if one > 0), default=1.0))

    def _stairs(self, level: int, piece: Smooth) -> int:
        radii = np.array([piece.at(z).radii for z in piece.edges.tolist()])
        moved = np.abs(np.diff(radii, axis=0)).sum(axis=0).max() * 2 * math.pi / self.wavelength
        return math.ceil(max(_FEWEST_STAIRS * max(piece.change.sum(), 1), moved * self.meshes.wavenumber())) * 2**level

    def _stepped(self, level: int) -> Device:
        return self.task.device.stepped(partial(self._stairs, level))

    def is_affordable(self, reach: float = 0.0) -> bool:
        device = self.task.device
        guides = sum(self._stairs(self.level, one) if isinstance(one, Smooth) else 0.5 for one in device.leaves())
        guides += sum(math.log2(grating.count) / 4 for grating in device.periods())
        widest = max(device.samples(), key=lambda guide: (guide.indices[-1] is not PEC, guide.radii[-1]))
        unknowns = (2 if self.task.order else 1) * sum(self.meshes.of(widest, self.level, reach).degrees)
        room = 4 if reach else 1
        return unknowns <= _MOST_UNKNOWNS * room**0.5 and guides * (unknowns + 20) ** 3 <= _MOST_WORK * room

    def _ends(self, level: int, wavelength: Floats) -> Ends:
        def one(wavelength: float) -> Ends:
            if (level, wavelength) not in self._known:
                self._known[level, wavelength] = Staircase(self, level, wavelength).ends()
            return self._known[level, wavelength]

        return gathered(in_threads(one, wavelength.tolist(), "propagating"))

    def ends(self, wavelength: Floats) -> Ends:
        return self._ends(self.level, wavelength)

    def estimate(self, wavelength: Floats) -> Estimate:
        ends = self.ends(wavelength)
        # At a step's edge the error falls only as a power of the degree, and most slowly on a metal.
        has_metal = is_metal(indices_of(self.task.device.corners(), wavelength[:1])).any()
        error = (2.5 if has_metal else 1.3) * self.task.distance(ends, self._ends(self.level - 1, wavelength))
        is_open = any(guide.indices[-1] is not PEC for guide in self.task.device.corners())
        return Estimate(ends, np.minimum(error, 2.0)[:, None] + 1e-9, np.full(wavelength.size, is_open))

    def refined(self, errors: Floats, aim: float) -> "Complete | None":
        finer = Complete(self.task, self.wavelength, self.level + 1, self)
        return finer if finer.level < _MOST_LEVELS and finer.is_affordable() else None

    def interior(self, wavelength: float, reach: float) -> ModalInterior:
        if reach and not self.is_affordable(reach):
            raise ValueError(f"the radiated field cannot be followed out to the radius {reach:g}: ask nearer the axis")
        stairs = Staircase(self, self.level, wavelength, reach)
        mode = stairs.first.modes().labels.index(self.task.inputs[0])
        return ModalInterior(
            partial(visits, stairs.whole, stairs.first, stairs.last, mode), self.task.order, wavelength
        )
