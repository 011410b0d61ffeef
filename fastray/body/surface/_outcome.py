"""One design's last solution by surface integrals, and its field anywhere."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray.body.geometry import as_pairs
from fastray.body.mesh import OUTER
from fastray.body.results import Outcome, azimuth_factors
from fastray.body.sources import Feed, PlaneFeed
from fastray.body.surface._boundaries import METAL, Boundaries
from fastray.body.surface._equations import Equations
from fastray.body.surface._reading import SurfaceReading, readings_on
from fastray.body.surface._sizes import finer

# The field's error is judged at so many of the points, and at as many more of those nearest to a surface.
_PROBES = 200
# But not within so many radians of a corner.
_CORNER = 0.6
_AROUND = np.exp(0.25j * math.pi * np.arange(8))


class SurfaceOutcome(Outcome):
    """`coarse` is the reading before the last."""

    reading: SurfaceReading

    def __init__(self, reading: SurfaceReading, coarse: SurfaceReading, error: float, walls: float = 0.0) -> None:
        self.reading, self.error, self.walls, self._field_error = reading, error, walls, 0.0
        self._near = coarse.state, reading.state

    def moved(self, feed: Feed) -> "SurfaceOutcome":
        """That of a design that differs a little, on the same panels, with the same degrees."""
        rtol, equations = self.reading.rtol, self._near[1].equations
        (reading,) = readings_on(equations.moved(feed, rtol), [feed], rtol)
        # With nothing to compare, its fields are refined no further.
        return SurfaceOutcome(reading, reading, self.error)

    @property
    def rounding(self) -> float:
        return self.reading.state.equations.boundaries.rounding.error

    @property
    def field_error(self) -> float:
        return self._field_error

    def lines(self) -> Floats:
        panels = self.reading.state.equations.panels
        points = panels.at(np.arange(panels.edge.size), np.linspace(0, 1, 9)[None])[0] / self.reading.problem.wavenumber
        return np.stack([points.real, points.imag], axis=-1)

    def field(self, points: Complexes, phi: Floats) -> tuple[Complexes, bool]:
        """The degrees rise until E at these points has settled, relative to its peak there and on the surfaces."""
        rtol, probes = self.reading.rtol, self._probes(points)
        coarse, fine = self._near = tuple(map(self._with_unknowns, self._near))
        last = _total(coarse, points[probes], phi[probes])[:, :3]
        while True:
            values = _total(fine, points[probes], phi[probes])[:, :3]
            peak = max(np.linalg.norm(values, axis=1).max(initial=0), self._surface_field)
            error = np.linalg.norm(values - last, axis=1).max(initial=0) / peak if peak else 0.0
            if error <= rtol or (equations := finer(fine.equations, 2.0, rtol)) is None:
                break
            last, self._near = values, (fine, fine := self._solved(equations))
        self._field_error = max(self._field_error, error)
        return _total(fine, points, phi).reshape(-1, 2, 3) * self.units, not error <= rtol

    def _solved(self, equations: Equations) -> Any:
        return readings_on(equations, [self.reading.feed], self.reading.rtol)[0].state

    def _with_unknowns(self, state: Any) -> Any:
        return state if state.solved[0].unknowns is not None else self._solved(state.equations)

    def _clear_of_corners(self, points: Complexes) -> np.ndarray:
        from scipy.spatial import KDTree

        equations = self.reading.state.equations
        corners = equations.boundaries.vertices[equations.panels.sharp[: equations.boundaries.vertices.size]]
        return np.asarray(
            KDTree(as_pairs(corners)).query(as_pairs(points))[0] > min(_CORNER, self.reading.beam.size / 20)
        )

    @cached_property
    def _surface_field(self) -> float:
        """The largest tangential E or h, in the mean around the axis."""
        state = self._near[1]
        currents, (points, slopes, _) = state.equations.currents, state.equations.currents.geometry
        squares = np.zeros((2, points.size))
        for channel, solved in zip(state.channels, state.solved, strict=True):
            for row, matrix in zip(squares, currents.trial, strict=True):
                on_faces = matrix @ solved.unknowns
                row += channel.weight * np.sum(
                    np.abs([currents.u @ on_faces / points.real, currents.v @ on_faces / slopes]) ** 2, axis=0
                )
        squares[0] /= np.maximum(np.abs(state.equations.boundaries.index[currents.medium[currents.face]]), 1) ** 2
        return math.sqrt(squares[:, self._clear_of_corners(points)].max(initial=0))

    def _probes(self, points: Complexes) -> Ints:
        from scipy.spatial import KDTree

        scaled, nodes = self.reading.problem.wavenumber * points, self.reading.state.equations.panels.nodes.point
        clear = np.flatnonzero(self._clear_of_corners(scaled))
        nearest = np.argsort(KDTree(as_pairs(nodes)).query(as_pairs(scaled[clear]))[0])[:_PROBES]
        return np.union1d(clear[:: 1 + clear.size // _PROBES], clear[nearest])


def _total(state: Any, points: Complexes, phi: Floats) -> Complexes:
    """E and h at points in the user's unit."""
    equations, feed = state.equations, state.feed
    distinct, inverse = np.unique(points, return_inverse=True)
    media, steps = _sides(equations.boundaries, distinct, equations.panels.gap)
    # A point on a surface is reached along a line from two beside it.
    beside = np.flatnonzero(steps)
    places = equations.boundaries.wavenumber * np.append(distinct + steps, (distinct + 2 * steps)[beside])
    each, field = np.append(media, media[beside]), np.zeros((points.size, 6), np.complex128)
    for number, channel in enumerate(state.channels):
        own = np.zeros((places.size, 6), np.complex128)
        for medium in np.unique(each[each != METAL]).tolist():
            own[each == medium] = state.field(number, medium, places[each == medium], not isinstance(feed, PlaneFeed))
        own[beside] = 2 * own[beside] - own[distinct.size :]
        field += own[inverse] * azimuth_factors(channel, phi)
    if isinstance(feed, PlaneFeed):
        field += feed.whole(points, phi) * (media == OUTER)[inverse, None]
    return field


def _sides(boundaries: Boundaries, points: Complexes, gap: float) -> tuple[Ints, Complexes]:
    """Each point's medium, and a step into that if it is too near a surface to tell which side it is on."""
    width, steps = boundaries.drawing.tolerance / 2 + 2 * gap / boundaries.wavenumber, np.zeros(points.size, complex)
    media, around = boundaries.medium_at(points), boundaries.medium_at(points[:, None] + width * _AROUND[::2])
    doubtful = np.flatnonzero((around != media[:, None]).any(axis=1))
    tried = points[doubtful, None] + 3 * width * _AROUND
    there = boundaries.medium_at(tried)
    clear = (boundaries.medium_at(tried[..., None] + width * _AROUND[::2]) == there[..., None]).all(axis=-1)
    score = (clear & (there != METAL) & (tried.real >= 0)) * (1 + (there == media[doubtful, None]))
    rows, best = np.flatnonzero(score.any(axis=1)), score.argmax(axis=1)
    media[doubtful[rows]], steps[doubtful[rows]] = there[rows, best[rows]], 3 * width * _AROUND[best[rows]]
    return media, steps
