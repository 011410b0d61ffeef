"""Chains of plain metal pipes, which `rod/pipes` solves. A smooth wall is the limit of ever finer staircases."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, require_room
from fastray.propagation._method import Ends, Estimate, Method, Outgoing, Task
from fastray.propagation.device import CrossSection, Device, Repeated, Smooth, Straight, indices_of
from fastray.rod.basis import PipeBasis
from fastray.rod.layered import is_metal
from fastray.rod.modes import TE, Label
from fastray.rod.pipes import Pipes, PipeSolution, PipeWave, solve_pipes

_FEWEST_STAIRS, _MOST_STAIRS, _MOST_SECTIONS = 8, 4096, 4_000_000
# A wall of so many skin depths hides what lies beyond it.
_OPAQUE = 20.0


class Pipe(NamedTuple):
    """The filling's index and the wall's impedance over Z₀ are given at each wavelength."""

    inner: float
    outer: float
    index: Complexes  # type: ignore[assignment]
    impedance: Complexes


def pipe_of(guide: CrossSection, wavelength: Floats) -> Pipe | None:
    """None unless one dielectric fills a wall of one metal."""
    if guide.profile:
        return None
    radii, indices = np.array([0.0, *guide.radii, math.inf]), indices_of([guide], wavelength)[:, 0]
    layers = np.flatnonzero(np.diff(radii) > 0)
    metal: Any = is_metal(indices[:, layers]).all(axis=0).tolist()
    if all(metal) or True not in metal[metal.index(False) :]:
        return None
    first = metal.index(False)
    filling, wall = layers[first : metal.index(True, first)], layers[metal.index(True, first)]
    with np.errstate(invalid="ignore"):
        impedances = np.nan_to_num(1 / indices[:, [*layers[:first], wall]])
    depths = 2 * math.pi / wavelength * np.nan_to_num(indices[:, wall].imag) * min(radii[wall + 1] - radii[wall], 1e100)
    is_opaque = np.isnan(indices[:, wall]).all() or (depths > _OPAQUE).all()
    if not is_opaque or (indices[:, filling] != indices[:, filling[:1]]).any() or np.ptp(impedances, axis=1).any():
        return None
    return Pipe(float(radii[filling[0]]), float(radii[wall]), indices[:, filling[0]], impedances[:, 0])


def pipe_modes(pipe: Pipe, wavelength: Floats, like: Label) -> dict[Label, Floats]:
    """The modes that can couple to `like` and travel at some wavelength, with their n_eff² at each."""
    fastest = (2 * math.pi / wavelength * pipe.index.real).max()
    count = int(fastest * (pipe.outer - pipe.inner) / math.pi) + 2
    basis = PipeBasis(pipe.outer, pipe.inner, 1.0, 1.0, like.order, count)
    return {
        label: pipe.index.real**2 - (cutoff * wavelength / (2 * math.pi)) ** 2
        for label, cutoff in zip(basis.labels, basis.cutoffs, strict=True)
        if cutoff < fastest and (like.order or (label.family == TE) == (like.family == TE))
    }


def _flattened(device: Device, places: dict[CrossSection, int]) -> Floats:
    """The place of each section's guide, and its length."""
    rows = []
    for piece in device.pieces:
        if isinstance(piece, Repeated):
            period = _flattened(piece.period, places)
            if len(period) * piece.count > _MOST_SECTIONS:
                raise ValueError(f"a chain of metal pipes can have at most {_MOST_SECTIONS:,} sections")
            require_room(600 * len(period) * piece.count, "the chain of pipes", "repeat it fewer times")
            rows.append(np.tile(period, (piece.count, 1)))
        elif isinstance(piece, Straight):
            rows.append(np.array([[places.setdefault(piece.guide, len(places)), piece.length]]))
    return np.concatenate(rows)


class PipeInterior(NamedTuple):
    wave: PipeWave
    labels: list[Label]
    travelling: Any

    def amplitudes(self, z: Floats) -> dict[Label, Complexes]:
        found = np.array(self.wave.amplitudes(z, self.labels))
        return {label: found[..., place] * self.travelling(label, z) for place, label in enumerate(self.labels)}

    def fields(self, rho: Floats, z: Floats) -> tuple[Complexes, Complexes]:
        return self.wave.fields(rho, z)


class MetalPipes(Method):
    """The sources of its error are the mode matching and the stairs.

    A staircase errs in proportion to its steps, so from three levels Richardson's extrapolation gives two limits.
    """

    def __init__(self, task: Task, level: int = 2, known: dict[Any, PipeSolution] | None = None) -> None:
        self.task, self._level, self._known = task, level, {} if known is None else known
        self._smooth = [piece for piece in task.device.leaves() if isinstance(piece, Smooth)]

    @staticmethod
    def _stairs(level: int, piece: Smooth) -> int:
        return math.ceil(_FEWEST_STAIRS * max(piece.change.sum(), 1) - 1e-6) * 2**level

    @staticmethod
    def _pipe(guide: CrossSection, wavelength: Floats) -> Pipe:
        if not (pipe := pipe_of(guide, wavelength)):
            raise ValueError("a section is a plain metal pipe at some heights or wavelengths only: split it there")
        return pipe

    def _device(self, level: int) -> Device:
        return self.task.device.stepped(lambda piece: self._stairs(level, piece))

    def _pipes(self, level: int, wavelength: Floats) -> tuple[Pipes, list[Pipe]]:
        places: dict[CrossSection, int] = {}
        rows = _flattened(self._device(level), places)
        each = [self._pipe(guide, wavelength) for guide in places]
        kind, (inner, outer, index, impedance) = rows[:, 0].astype(np.int64), map(np.array, zip(*each, strict=True))
        return Pipes(inner[kind], outer[kind], rows[:, 1], 2 * math.pi / wavelength, index.T, impedance.T, kind), each

    def _labels(self, wavelength: Floats) -> list[tuple[Label, ...]]:
        task, found = self.task, []
        for guide, given in ((task.device.first, task.inputs), (task.device.last, ())):
            pipe = self._pipe(guide, wavelength)
            found.append(tuple(dict.fromkeys([*pipe_modes(pipe, wavelength, task.inputs[0]), *given])))
        return found

    def _solved(self, level: int, wavelength: Floats) -> PipeSolution:
        key = level if self._smooth else 0, wavelength.tobytes()
        if key not in self._known:
            rtol = self.task.rtol / (6 if self._smooth else 1)
            first, last = self._labels(wavelength)
            self._known[key] = solve_pipes(self._pipes(level, wavelength)[0], self.task.order, first, last, rtol)
        return self._known[key]

    def _limit(self, level: int, wavelength: Floats) -> Ends:
        s, (first, last) = self._solved(level, wavelength).s, self._labels(wavelength)
        s = 2 * s - self._solved(level - 1, wavelength).s if self._smooth else s
        columns = s[..., [first.index(label) for label in self.task.inputs]]
        if not self.task.outputs:
            # Where a mode of the band is cut off, it carries nothing away.
            ends, like = (self.task.device.first, self.task.device.last), self.task.inputs[0]
            squares = [
                one for end in ends for one in pipe_modes(self._pipe(end, wavelength), wavelength, like).values()
            ]
            columns = columns * (np.array(squares).T > 0)[..., None]
        return Outgoing(first, columns[:, : len(first)]), Outgoing(last, columns[:, len(first) :])

    def ends(self, wavelength: Floats) -> Ends:
        return self._limit(self._level, wavelength)

    def estimate(self, wavelength: Floats) -> Estimate:
        ends, errors = self.ends(wavelength), np.zeros((wavelength.size, 2))
        errors[:, 0] = self._solved(self._level, wavelength).error
        if self._smooth:
            errors[:, 0] = 2 * errors[:, 0] + self._solved(self._level - 1, wavelength).error
            errors[:, 1] = self.task.distance(ends, self._limit(self._level - 1, wavelength))
        return Estimate(ends, np.minimum(errors, 2.0), np.zeros(wavelength.size, bool))

    def refined(self, errors: Floats, aim: float) -> "MetalPipes | None":
        stairs = sum(self._stairs(self._level + 1, piece) for piece in self._smooth)
        helps = errors[1] > errors[0] / 2 and stairs <= _MOST_STAIRS
        return MetalPipes(self.task, self._level + 1, self._known) if helps else None

    def interior(self, wavelength: float, reach: float) -> PipeInterior:
        one, like = np.array([wavelength]), self.task.inputs[0]
        (first, last), (pipes, each) = self._labels(one), self._pipes(self._level, one)
        wave = self._solved(self._level, one).wave(0, np.array([label == like for label in first] + [0] * len(last)))
        modes = [pipe_modes(pipe, one, like) for pipe in each]
        assert pipes.kind is not None
        kind, ends = pipes.kind, np.cumsum(pipes.length)[:-1]

        def travelling(label: Label, z: Floats) -> Any:
            return np.array([label in own for own in modes])[kind[np.searchsorted(ends, z, "right")]]

        return PipeInterior(wave, list(dict.fromkeys(label for own in modes for label in own)), travelling)
