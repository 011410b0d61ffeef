"""The stepped bore in front of a port: how far it is one round or coaxial pipe after another, each with one filling.

It is read from the drawing of the whole body, so it does not matter which parts it is made of.
"""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.body.geometry import VOID, Drawing, Sheet, draw, pieces_of
from fastray.body.mesh import FIRST_PART, OUTER
from fastray.body.operator import Problem
from fastray.body.ports._seat import Seat
from fastray.rod.pipes import Pipes

# As a share of the coordinates, what is only their rounding.
_NOISE = 1e-12
_ALONG_A_CURVE = np.linspace(0, 1, 33)
# As shares of the body's size, the depths at which a wall is probed.
_DEPTHS = 0.5 ** np.arange(26, -1, -1)
# A wall of so many skin depths is as good as an endless one.
_OPAQUE = 12.0


@dataclasses.dataclass(frozen=True, eq=False)
class Bore:
    """Sections from the `seat` on, of which the first is the port's own pipe, with no length.

    `media` are the regions that fill them. `wall` is that of their one metal, which is at least `thickness` thick.
    A bore that `is_whole` ends on a short circuit or on the `exit`, which is then its last section.
    """

    seat: Seat
    inner: Floats
    outer: Floats
    length: Floats
    media: Ints
    wall: int
    thickness: float
    is_whole: bool
    exit: Seat | None

    def pipes(self, wavenumber: Floats, index: Complexes, perfect: Bools) -> Pipes:
        """For rows of the regions' indices."""
        regions, kind = self._kinds
        impedance = np.zeros(len(index)) if perfect[self.wall] else 1 / index[:, self.wall]
        walls = np.outer(impedance, np.ones(regions.size, complex))
        return Pipes(self.inner, self.outer, self.length, wavenumber, index[:, regions], walls, kind)

    @cached_property
    def _kinds(self) -> tuple[Ints, Ints]:
        return np.unique(self.media, return_inverse=True)

    def cut_short(self, last: int, removed: float) -> "Bore":
        """Up to the section `last`, with a length `removed` from that."""
        own = {name: getattr(self, name)[: last + 1].copy() for name in ("inner", "outer", "length", "media")}
        own["length"][-1] -= removed
        return dataclasses.replace(self, **own, is_whole=False, exit=None)

    def is_opaque(self, problem: Problem) -> bool:
        decay = problem.wavenumber * problem.index[self.wall].imag
        return bool(problem.perfect[self.wall] or self.thickness * decay >= _OPAQUE)


def bore_of(problem: Problem, seat: Seat, seats: Sequence[Seat]) -> Bore | None:
    """It stops short of the other `seats`, and of anything that is no such pipe."""
    if any(isinstance(part, Sheet) for part in problem.body.parts):
        return None
    count = FIRST_PART + len(problem.body.parts)
    solid, meshed = problem.solid[:count], problem.scene.opaque[:count]
    key = ("bore", seat, tuple(seats), solid.tobytes(), meshed.tobytes())
    if key not in problem.body._memo:
        problem.body._memo[key] = _bore(problem, seat, seats, np.append(solid, False), np.append(meshed, True))
    return problem.body._memo[key]


def _bore(problem: Problem, seat: Seat, seats: Sequence[Seat], solid: Bools, barred: Bools) -> Bore | None:
    radius, low, high = problem.body.bounds
    size, noise = max(radius, high - low), _NOISE * max(radius, abs(low), abs(high))
    frame = pieces_of(
        ((0.0, low - size), (radius + size, low - size), (radius + size, high + size), (0.0, high + size))
    )
    outlines = [
        (OUTER, frame),
        *zip(_media(problem)[FIRST_PART:], (one._pieces for one in problem.body.parts), strict=True),
    ]
    marks = np.array([end for one in seats for end in one[:2]])
    drawing = draw(outlines, np.arange(solid.size) == solid.size - 1, marks, problem.scene.tolerance / 16, noise)
    if drawing.shifts.region.size or drawing.collapsed:
        return None
    rows, is_closed = _sections(drawing, seat, solid, barred, noise)
    if not rows:
        return None
    inner, outer, ends, media = np.array([(seat.start.real, seat.end.real, 0.0, rows[0][3]), *rows]).T
    count, exit, on_faces = inner.size, None, 0
    for other in seats:
        ahead = seat.sense * (other.end - seat.end).imag
        starts = np.append(0, ends[:-1]) if other.sense == seat.sense else ends
        touched = (
            (np.abs(starts - ahead) <= noise) & (other.end.real > inner + noise) & (other.start.real < outer - noise)
        )
        if other != seat and touched[1:].any():
            place, on_faces = 1 + int(touched[1:].argmax()), on_faces + 1
            count = min(count, place + (other.sense != seat.sense))
            exit = other if place == inner.size - 1 and other.sense != seat.sense else None
    is_whole = is_closed and on_faces == (exit is not None)

    wall, thickness, walled = _walls(drawing, seat, seats, (inner, outer, ends), solid, problem.perfect, size)
    is_whole, count = is_whole and walled >= inner.size, min(count, walled)
    sections = np.array([inner, outer, np.diff(ends, prepend=0), media])[:, :count]
    if is_whole:
        last = (exit.start.real, exit.end.real) if exit else (0.0, 0.0)
        sections = np.column_stack([sections, (*last, 0.0, media[-1])])
    if count < 2:
        return None
    inner, outer, length, media = sections
    return Bore(
        seat, inner, outer, length, media.astype(np.int64), wall, thickness, is_whole, exit if is_whole else None
    )


def _media(problem: Problem) -> list[int]:
    """For each region, the first of the same material."""
    indices: list[Any] = [problem.body.outer_index] * FIRST_PART + [part.index for part in problem.body.parts]
    firsts: dict[Any, int] = {}
    return [
        firsts.setdefault(one if isinstance(one, float | complex) else (id(one),), n) for n, one in enumerate(indices)
    ]


def _sections(drawing: Drawing, seat: Seat, solid: Bools, barred: Bools, noise: float) -> tuple[list[Any], bool]:
    """Each section's two radii, the distance to its end and its region, and whether the last ends on metal."""
    paths = drawing.at(np.arange(len(drawing.sides)), _ALONG_A_CURVE)
    straight = ~drawing.edges.curved | (np.minimum(np.ptp(paths.real, axis=1), np.ptp(paths.imag, axis=1)) <= noise)
    chords = np.stack([paths[~straight, :-1], paths[~straight, 1:]], axis=-1).reshape(-1, 2)
    points = np.concatenate([paths[straight][:, [0, -1]], chords])
    sides = np.concatenate([drawing.sides[straight], drawing.sides[~straight].repeat(_ALONG_A_CURVE.size - 1, axis=0)])
    # The region on the side that is away from the axis.
    beyond = np.where(points[:, 1].imag > points[:, 0].imag, sides[:, 1], sides[:, 0])
    rho, ahead = points.real, seat.sense * (points.imag - seat.end.imag)
    upright = (np.ptp(rho, axis=1) <= noise) & np.append(np.ones(straight.sum(), bool), np.zeros(len(chords), bool))
    heights = np.unique(ahead)
    heights = heights[np.append(True, np.diff(heights) > noise)]
    lowest, highest = ahead.min(axis=1), ahead.max(axis=1)

    rows: list[Any] = []
    inner, outer, behind = seat.start.real, seat.end.real, np.zeros((0, 2))
    for start, end in pairwise(heights[max(np.searchsorted(heights, -noise) - 1, 0) :].tolist()):
        crossing = np.flatnonzero((lowest < (start + end) / 2) & (highest > (start + end) / 2))
        (first, last), (below, above) = rho[crossing].T, ahead[crossing].T
        radii = first + (np.array([[start], [end]]) - below) * (last - first) / (above - below)
        order = np.argsort(radii.sum(axis=0))
        radii, crossing = radii[:, order], crossing[order]
        is_open = ~solid[beyond[crossing[:-1]]]
        if end > noise:
            onwards = np.flatnonzero(is_open & (radii[0, 1:] > inner + noise) & (radii[0, :-1] < outer - noise))
            if onwards.size != 1:
                return rows, not onwards.size
            walls, region = onwards[0] + np.arange(2), int(beyond[crossing[onwards[0]]])
            inner, outer = rho[crossing[walls], 0].tolist()
            inner *= inner > noise
            is_pipe = upright[crossing[walls]].all() and solid[beyond[crossing[walls[1]]]] and not barred[region]
            joined = np.count_nonzero((behind[:, 1] > inner + noise) & (behind[:, 0] < outer - noise))
            if not is_pipe or (walls[0] and is_open[walls[0] - 1]) or joined != bool(rows):
                break
            if rows and max(abs(rows[-1][0] - inner), abs(rows[-1][1] - outer)) <= noise and rows[-1][3] == region:
                rows.pop()
            rows.append((inner, outer, end, region))
        behind = np.column_stack([radii[1, :-1], radii[1, 1:]])[is_open]
    return rows, False


def _walls(
    drawing: Drawing, seat: Seat, seats: Sequence[Seat], sections: Any, solid: Bools, perfect: Bools, size: float
) -> tuple[int, float, int]:
    """The first section's metal, its least thickness, and the number of sections that have only that metal."""
    inner, outer, ends = sections
    faces = np.flatnonzero((solid[drawing.sides].sum(axis=1) == 1) & (drawing.sides != VOID).all(axis=1))
    points, on_left = drawing.at(faces, np.array([0.05, 0.5, 0.95])), solid[drawing.sides[faces, 0]]
    inwards = np.exp(1j * np.angle(points[:, 2] - points[:, 0])) * np.where(on_left, 1j, -1j)
    metal, beside = drawing.sides[faces, 1 - on_left], points[:, 1] - inwards * drawing.tolerance / 4
    # A wall belongs to the first section that it bounds.
    nearest = np.min(seat.sense * (drawing.vertices[drawing.edges.ends[faces]].imag - seat.end.imag), axis=1)
    place = np.searchsorted(ends, np.minimum(seat.sense * (beside.imag - seat.end.imag), nearest + drawing.tolerance))
    own = (place > 0) & (beside.real > np.append(inner, 0)[place]) & (beside.real < np.append(outer, 0)[place])
    for one in seats:
        across = (beside.real > one.start.real) & (beside.real < one.end.real)
        own &= ~(across & (np.abs(points.imag - one.end.imag) <= drawing.tolerance).all(axis=1))
    wall = int(metal[own][place[own].argmin()])
    count = int(place[own & (metal != wall)].min(initial=inner.size))
    if perfect[wall]:
        return wall, np.inf, count
    probes = points[own, :, None] + inwards[own, None, None] * size * _DEPTHS
    within = (drawing.region_at(np.abs(probes.real) + 1j * probes.imag) == wall).all(axis=(0, 1))
    return wall, float(size * np.max(_DEPTHS * np.logical_and.accumulate(within))), count
