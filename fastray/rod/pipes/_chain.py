"""A chain of pipes, its apertures and their edges, and the meshes and modes of one level of refinement."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints, require_room, stop_if_given_up
from fastray.rod.basis import PipeBasis
from fastray.rod.modes import Label
from fastray.rod.pipes._modes import Modes
from fastray.rod.pipes._radial import EXACT, Edge, Mesh, graded

# Radii and lengths that differ by less than this share of the radius are the same.
_ROUNDING = 1e-11
# An aperture's mesh heeds the edges of so many steps on either side.
_NEIGHBOURS = 3


class Pipes(NamedTuple):
    """Sections from z = 0. The first and the last go on for ever beyond their lengths, with perfect walls.

    `index` is the filling's, and `impedance` the wall's over Z₀, with a row for each vacuum `wavenumber`. They have a
    column for each section, or else `kind` gives each section's column. A step's face has the narrower pipe's wall.
    A length may be 0, and an `outer` radius of 0 closes the pipe.
    """

    inner: Floats
    outer: Floats
    length: Floats
    wavenumber: Floats
    index: Complexes  # type: ignore[assignment]
    impedance: Complexes
    kind: Ints | None = None


class Stretch(NamedTuple):
    """A section of some length. Its filling, its wall and its two faces are columns of the `Pipes`."""

    inner: float
    outer: float
    length: float
    column: int
    faces: tuple[int, int]


class Chain:
    """The two endless pipes, and between them the sections that have a length.

    `sources` are their places in the `Pipes`. `apertures[j]` has the radii of the opening after stretch j.
    """

    def __init__(self, pipes: Pipes, order: int, ends: tuple[Sequence[Label], Sequence[Label]]) -> None:
        self.pipes, self.order, self.ends = pipes, order, ends
        inner, outer, length = (np.asarray(one, float) for one in pipes[:3])
        inner, outer = _snapped(np.stack([inner, outer]))
        if (columns := pipes.kind) is None:
            both, firsts = np.concatenate([pipes.index, pipes.impedance]).T, dict[bytes, int]()
            columns = np.array([firsts.setdefault(one.tobytes(), number) for number, one in enumerate(both)])

        self.sources = np.array([0, *np.flatnonzero(length > _ROUNDING * outer), length.size - 1])
        self.starts = np.append(0.0, np.cumsum(length))[self.sources]
        self.starts[-1] = length.sum()
        rows = np.column_stack([inner, outer, length, columns])[self.sources]
        rows[[0, -1], 2] = math.inf
        # Sections of no length narrow the aperture that they lie in.
        before, after = self.sources[:-1], self.sources[1:]
        low, high = np.maximum(inner[before], inner[after]), np.minimum(outer[before], outer[after])
        faces = np.column_stack([columns[before], columns[after]])
        for step in np.flatnonzero(after - before > 1):
            between = slice(before[step] + 1, after[step])
            low[step], high[step] = max(low[step], inner[between].max()), min(high[step], outer[between].min())
            faces[step] = columns[between][(outer - inner)[between].argmin()]
        sides = np.column_stack([np.append(0, faces[:, 0]), np.append(faces[:, 1], 0)])
        rows = np.column_stack(
            [rows, sides, np.append(0, low), np.append(0, high), np.append(low, 0), np.append(high, 0)]
        )
        seen: dict[bytes, int] = {}
        # Two stretches of one number are alike, and so are their apertures.
        self.numbers = [seen.setdefault(row.tobytes(), place) for place, row in enumerate(rows)]
        made = {
            place: Stretch._make([*rows[place, :3].tolist(), int(rows[place, 3]), tuple(sides[place].tolist())])
            for place in seen.values()
        }
        self.stretches = [made[number] for number in self.numbers]
        self.apertures = list(zip(low.tolist(), high.tolist(), strict=True))
        self._heights = self.starts[1:].tolist()
        self._fastest = (pipes.wavenumber[:, None] * np.abs(pipes.index)).max(axis=0, initial=0).tolist()
        self._listed = [self._highest_cutoff(self.stretches[-side], labels) for side, labels in enumerate(ends)]

    @property
    def clearance(self) -> float:
        """The length of plain pipe after the first plane."""
        end, first = self.stretches[:2]
        is_plain = first[:2] == end[:2] == self.apertures[0] and first.column == end.column
        return min(first.length, 1e100) if is_plain else 0.0

    def _highest_cutoff(self, end: Stretch, labels: Sequence[Label]) -> float:
        if not labels:
            return 0.0
        basis = PipeBasis(end.outer, end.inner, 1.0, 1.0, self.order, max(label.rank for label in labels))
        for label in labels:
            if label not in basis.labels:
                raise ValueError(f"the pipe at that end has no mode {label} of order {self.order}")
        return float(max(basis.cutoffs[basis.labels.index(label)] for label in labels))

    def _wavenumber(self, width: float, outer: float, step: int) -> float:
        """The fastest variation that must be resolved in the plane of an aperture.

        That of a denser filling nearby, or of a named mode, reaches it as an evanescent wave.
        """
        height, fastest = self._heights[step], max(3 / width, (self.order + 2) / outer)
        sources = [*zip(self._listed, (height, self._heights[-1] - height), strict=True)]
        for place in range(max(step - _NEIGHBOURS, 0), min(step + _NEIGHBOURS + 2, len(self.stretches))):
            distance = abs(self._heights[place - (place > step)] - height)
            sources.append((self._fastest[self.stretches[place].column], distance))
        for wavenumber, distance in sources:
            fastest = max(fastest, min(wavenumber, 5 / distance) if distance > 0 else wavenumber)
        # In coarse steps, so that equal sections share their meshes.
        return float(2 ** (math.ceil(8 * math.log2(fastest)) / 8))

    def edges(self, step: int) -> list[Edge]:
        """Those of one aperture."""
        (low, high), found = self.apertures[step], []
        for side, radius in enumerate((low, high) if high > low else ()):
            wider = [place for place in (step, step + 1) if self.stretches[place][side] != radius]
            if not wider:
                continue
            scale = min(high - low, 2 * radius, 3 / max(self._fastest[self.stretches[one].column] for one in wider))
            for place in wider:
                stretch, other = self.stretches[place], 2 * place - 1 - step
                # The voltage across a narrow groove gives a field on the scale of its width.
                if stretch.length < scale / 4 and self.apertures[other][side] != stretch[side]:
                    scale = 4 * stretch.length
            found.append(Edge(radius, 0.0, scale))
        return found

    def level(self, level: int) -> list[Modes | None]:
        """The modes of each stretch, or None if it is solid. Equal stretches share them."""
        count, known = len(self.apertures), {}
        # Within this distance of a plane, its evanescent modes may need a finer mesh.
        near = 5 / max(min(self._fastest), 3 / np.max(self.pipes.outer))
        meshes: list[tuple[Mesh, tuple[Edge, ...]]] = []
        for step in range(count):
            key: object = tuple(self.numbers[max(step - _NEIGHBOURS, 0) : step + _NEIGHBOURS + 2])
            if step <= _NEIGHBOURS or min(self.starts[step + 1], self.starts[-1] - self.starts[step + 1]) < near:
                key = step
            if key not in known:
                stop_if_given_up()
                known[key] = self._aperture(step, level)
            meshes.append(known[key])
        found: list[Modes | None] = []
        made: dict[object, Modes | None] = {}
        for place, stretch in enumerate(self.stretches):
            sides = meshes[max(place - 1, 0) : place + 1]
            if (alias := (self.numbers[place], id(sides[0]), id(sides[-1]))) not in made:
                stop_if_given_up()
                made[alias] = self._modes(place, sides, level, made) if stretch.outer > stretch.inner else None
            found.append(made[alias])
        return found

    def _aperture(self, step: int, level: int) -> tuple[Mesh, tuple[Edge, ...]]:
        low, high = self.apertures[step]
        if high <= low:
            return Mesh(), ()
        own = self.edges(step)
        edges = list(own)
        for sense in (-1, 1):
            distance = 0.0
            for other in range(step + sense, step + sense * (_NEIGHBOURS + 1), sense):
                distance += self.stretches[other + (sense < 0)].length
                if distance > 2 * (high - low):
                    break
                edges += [
                    edge._replace(distance=distance)
                    for edge in self.edges(other)
                    if all(abs(edge.radius - one.radius) > distance for one in own)
                ]
        wavenumber = self._wavenumber(high - low, high, step)
        accuracy = 0.1 ** (level + 2) if own else EXACT
        return graded((low, high), edges, level, wavenumber, accuracy), tuple(edges)

    def _modes(self, place: int, sides: list[tuple[Mesh, tuple[Edge, ...]]], level: int, made: dict) -> Modes:
        (inner, outer, *_), apertures = self.stretches[place], tuple(mesh for mesh, _ in sides)
        points = [inner]
        for point in sorted({point for mesh in apertures for point in mesh.points} | {outer}):
            if point > points[-1] + 1e-3 * _ROUNDING * outer:
                points.append(point)
        points[-1] = outer
        steps = range(max(place - 1, 0), min(place + 1, len(self.apertures)))
        wavenumber = max(self._wavenumber(outer - inner, outer, step) for step in steps)
        edges = list({edge for _, edges in sides for edge in edges})
        # Errors of phase add up along a pipe, and a port's mode may be near its cut-off.
        accuracy = max(0.1 ** (level + 4), EXACT) if len(sides) > 1 and all(own for _, own in sides) else EXACT
        mesh = graded(points, edges, level, wavenumber, accuracy, apertures)
        if (mesh, apertures) not in made:
            if (size := sum(mesh.degrees)) > 500:
                require_room(1000 * size**2, "the modes of so wide a pipe", "use a longer wavelength")
            made[mesh, apertures] = Modes(mesh, self.order, apertures)
        return made[mesh, apertures]


def _snapped(radii: Floats) -> Floats:
    values, inverse = np.unique(radii, return_inverse=True)
    is_new = np.append(True, np.diff(values) > _ROUNDING * values[1:])
    return np.asarray(values[is_new][np.cumsum(is_new) - 1][inverse].reshape(radii.shape))
