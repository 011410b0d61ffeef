"""A drawing as the surface method sees it: homogeneous media, and the edges that part them.

Lengths are in radians of the outer wavenumber, and impedances are over the outer medium's.
"""

import math
from functools import cached_property

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.body.geometry import VOID, as_pairs
from fastray.body.mesh import OUTER, Mouth, Scene, drawn, enclosed
from fastray.body.sources import DipoleFeed, Feed, RingFeed

# The side of an edge that no field enters.
METAL = -1
_ENDS = np.array([0.0, 1e-6, 1 - 1e-6, 1.0])


class Boundaries:
    """`media` has the medium to the left and to the right of each edge, as the number of one of its regions.

    An edge is a wall of the region `metal`, a `sheet` of the region `owner`, a port, or else an interface. Walls and
    sheets have an `impedance`. `port` numbers the guide that an edge closes, and `plane` the one whose pit it covers,
    or is −1. `foci` are the points where a source is singular.
    """

    def __init__(self, feed: Feed, accuracy: float) -> None:
        problem, scene, perfect = feed.problem, feed.scene, feed.problem.perfect
        self.scene, self.wavenumber, self.index, self.foci = scene, scene.wavenumbers[1], scene.index, _foci(feed)
        radius, low, high = scene.held
        drawing, self.rounding = drawn(scene, box := scene.box(max(radius, high - low)), accuracy)
        self.is_closed = enclosed(scene, drawing, box)[1] is not None
        bare = drawing.sheet == VOID
        self.drawing, self.medium = drawing, _media(scene, drawing.sides[bare])
        media, sheet = self.medium[drawing.sides], ~bare & ~scene.solid[drawing.sides].any(axis=1)
        self._edges = kept = np.flatnonzero(
            (drawing.sides != VOID).all(axis=1) & ((media[:, 0] != media[:, 1]) | sheet)
        )
        self.sides, self.media, self.sheet = drawing.sides[kept], media[kept], sheet[kept]
        self.ends, self.curved = drawing.edges.ends[kept], drawing.edges.curved[kept]
        self.vertices = self.wavenumber * drawing.vertices
        self.metal: Ints = np.where(self.media == METAL, self.sides, -1).max(axis=1)
        self.owner: Ints = drawing.sheet[kept]
        impedances = np.where(perfect, 0, 1 / (problem.admittance + 1e-12j * (problem.admittance == 0)))
        walls = np.where(perfect[self.owner] & ~bare[kept], 0, impedances[self.metal])
        self.impedance: Complexes = np.where(self.sheet, impedances[self.owner] / 2, walls)
        self.port, self.plane = np.full((2, kept.size), -1)
        for number, mouth in enumerate(scene.mouths):
            self._open(number, mouth)
        # How fast the currents vary along an edge, and how fast they may do so at its corners.
        self.rate: Floats = scene.wave_index[self.sides].max(axis=1)
        for number, terminal in enumerate(feed.terminals):
            fastest = max(terminal.cutoff(port._label) for port in terminal.ports) / self.wavenumber
            np.maximum(self.rate, fastest * ((self.port == number) | (self.plane == number)), out=self.rate)
        self.detail: Floats = np.maximum(np.abs(scene.index * ~scene.solid)[self.sides].max(axis=1), 1)
        self.length: Floats = self.wavenumber * np.abs(np.diff(drawing.at(kept, np.linspace(0, 1, 65)))).sum(axis=1)
        self.ground = None if scene.ground is None else self.wavenumber * scene.ground
        self.grounded: Bools = np.zeros(self.vertices.size, dtype=bool)
        if scene.ground is not None:
            self.grounded = np.abs(drawing.vertices.imag - scene.ground) <= drawing.tolerance
        self._classify_vertices()

    @cached_property
    def room(self) -> Floats:
        """From each vertex to the nearest edge that does not end there, or to the axis if that is nearer."""
        import shapely

        shares = np.linspace(0, 1, 257), np.array([0.0, 1.0])
        paths = (self.at(edge, shares[not curved]) for edge, curved in enumerate(self.curved))
        lines = np.array([shapely.linestrings(as_pairs(path)) for path in paths])
        points, room = (
            shapely.points(as_pairs(self.vertices)),
            np.where(self.vertices.real > 0, self.vertices.real, 3.0),
        )
        vertex, edge = shapely.STRtree(lines).query(points, "dwithin", np.minimum(room, 3 * self._shortest))
        apart = (self.ends[edge] != vertex[:, None]).all(axis=1)
        np.minimum.at(room, vertex[apart], shapely.distance(points[vertex[apart]], lines[edge[apart]]))
        return np.maximum(room, self.wavenumber * self.drawing.tolerance)

    @property
    def _shortest(self) -> Floats:
        """The shortest edge at each vertex, up to a radian."""
        np.minimum.at(shortest := np.ones(self.vertices.size), self.ends, self.length[:, None])
        return shortest

    def at(self, edge: int, shares: Floats) -> Complexes:
        return self.wavenumber * self.drawing.at(self._edges[edge : edge + 1], shares)[0]

    def medium_at(self, points: Complexes) -> Ints:
        """For points in the user's unit."""
        region = self.drawing.region_at(np.maximum(np.abs(points.real), self.drawing.tolerance / 8) + 1j * points.imag)
        media = self.medium[np.where(region == VOID, OUTER, region)]
        return media if self.scene.ground is None else np.where(points.imag <= self.scene.ground, METAL, media)

    def _open(self, number: int, mouth: Mouth) -> None:
        """Mark a port's edges. The walls of its pit are perfect, as those of its guide are."""
        slack, points = 4 * self.drawing.tolerance, self.drawing.vertices[self.ends]
        over, height = mouth.start.real - slack, points.imag - mouth.start.imag
        within = ((points.real >= over) & (points.real <= mouth.end.real + slack)).all(axis=1) & (self.metal >= 0)
        self.port[within & (np.abs(height) <= slack).all(axis=1)] = number
        in_pit = (self.sides == mouth.region).any(axis=1)
        self.plane[in_pit & (self.metal < 0)] = number
        self.impedance[in_pit | (self.port == number)] = 0

    def _classify_vertices(self) -> None:
        """Each has the outline's `turn`. A `regular` one is a perfect metal's inner corner; a `rim` ends a sheet."""
        count, points = self.vertices.size, self.drawing.at(self._edges, _ENDS)
        leaving = np.column_stack([points[:, 1] - points[:, 0], points[:, 2] - points[:, 3]])
        leaving /= np.abs(leaving) + 1e-300
        self.turn, self.regular, self.rim = np.zeros(count), np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
        meeting: dict[int, list[tuple[int, int]]] = {}
        for place, vertex in enumerate(self.ends.ravel().tolist()):
            meeting.setdefault(vertex, []).append(divmod(place, 2))
        for vertex, ends in meeting.items():
            edges, ways = [edge for edge, _ in ends], [leaving[one] for one in ends]
            if len(ends) == 1 and (self.vertices[vertex].real == 0 or self.grounded[vertex]):
                # The outline goes on in its mirror image.
                self.turn[vertex] = 2 * math.asin(min(abs(ways[0].real if self.grounded[vertex] else ways[0].imag), 1))
            elif len(ends) == 2 and not self.grounded[vertex] and self._alike(edges):
                self.turn[vertex] = math.pi - abs(np.angle(ways[0] / ways[1]))
                (edge, end), leftwards = ends[0], (ways[1] / ways[0]).imag > 0
                inner = self.media[edge, int(leftwards == bool(end))] != METAL
                bare = self.metal[edge] >= 0 and not self.impedance[edges].any() and (self.port[edges] < 0).all()
                self.regular[vertex] = bare and inner and self.turn[vertex] > math.pi / 2 - 1e-3
            else:
                self.turn[vertex], self.rim[vertex] = math.pi, len(ends) == 1

    def _alike(self, edges: list[int]) -> bool:
        first, second = edges
        if self.sheet[first] != self.sheet[second] or set(self.media[first]) != set(self.media[second]):
            return False
        return not self.sheet[first] or bool(self.impedance[first] == self.impedance[second])


def _foci(feed: Feed) -> Complexes:
    if isinstance(feed, RingFeed):
        return feed.problem.wavenumber * (feed.middle + feed.width / 2 * np.array([-1, 1], np.complex128))
    return feed.problem.wavenumber * np.array([feed.point] if isinstance(feed, DipoleFeed) else [], np.complex128)


def _media(scene: Scene, sides: Ints) -> Ints:
    """Each region's medium. Neighbours of one real index are one, but for a port's pit."""
    medium = np.where(scene.solid, METAL, np.arange(scene.index.size))
    index = scene.index[sides]
    alike = (index[:, 0] == index[:, 1]) & (index[:, 0].imag == 0) & ~scene.solid[sides].any(axis=1)
    for pair in sides[alike & (sides < scene.parts.stop).all(axis=1)]:
        medium[medium == medium[pair].max()] = medium[pair].min()
    assert medium[OUTER] == OUTER
    return medium
