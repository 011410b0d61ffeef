"""Outlines laid over each other, as edges that meet only at their ends, each with the region on its two sides."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.body.geometry._crossings import SAME_POINT, as_pairs, meetings
from fastray.body.geometry._curves import Curve, Line, OpenPath, distances_to, flattened

# The region outside every outline.
VOID = -1
_PROBES = np.linspace(0, 1, 9)


class Edges(NamedTuple):
    """Each runs from the vertex `ends[:, 0]` to `ends[:, 1]`, along a `piece` between the two values `t`."""

    ends: Ints
    piece: Ints
    t: Floats
    curved: Bools

    def taken(self, which: Any) -> "Edges":
        return Edges(*(values[which] for values in self))


class Shifts(NamedTuple):
    """Stretches of the outlines that were drawn up to `largest` away from where they are.

    Each has its outline's `region`, its `length` and its widest `radius`. `shorted` is the width of a gap between two
    solid regions that it has closed, or else 0. It is `joined` with another stretch, and
    `breached` if it may have closed up a solid wall.
    """

    region: Ints
    largest: Floats
    length: Floats
    radius: Floats
    shorted: Floats
    breached: Bools
    joined: Bools


class Drawing(NamedTuple):
    """`sides` has the region to the left and to the right of each edge, and `sheet` any that lies on it, or `VOID`."""

    pieces: list[Curve]
    vertices: Complexes
    edges: Edges
    sides: Ints
    polygons: list[tuple[int, Any]]
    tolerance: float
    # For each region, a point where its outline has closed up to no width.
    collapsed: dict[int, complex]
    shifts: Shifts
    sheet: Ints

    def at(self, edge: Ints, share: Floats) -> Complexes:
        """Points on the edges, with a row of shares from 0 to 1 for each."""
        return _along(self.pieces, self.vertices, self.edges.taken(edge), share)

    def region_at(self, points: Complexes) -> Ints:
        region = np.full(points.shape, VOID)
        for number, polygon in self.polygons:
            region[_contains(polygon, points)] = number
        return region

    def with_edges(self, kept: Bools) -> "Drawing":
        used, ends = np.unique(self.edges.ends[kept], return_inverse=True)
        edges = self.edges.taken(kept)._replace(ends=ends.reshape(-1, 2))
        return self._replace(vertices=self.vertices[used], edges=edges, sides=self.sides[kept], sheet=self.sheet[kept])

    def visible_area(self, region: int) -> float:
        """That of what the later outlines leave of a region."""
        import shapely

        numbers = [number for number, _ in self.polygons]
        if region not in numbers:
            return 0.0
        own, *later = shapely.make_valid([polygon for _, polygon in self.polygons[numbers.index(region) :]])
        for polygon in np.array(later, dtype=object)[shapely.intersects(own, later)] if later else ():
            own = shapely.difference(own, polygon)
        return float(own.area)


def draw(
    regions: Sequence[tuple[int, Sequence[Curve]]], solid: Bools, marks: Complexes, tolerance: float, noise: float
) -> Drawing:
    """Lay each region's outline over those before. Features below about `tolerance` close up.

    The first outline is a rectangle that holds all others. `marks` become vertices, and lie on some piece. An edge is
    left out if it has one region on both sides, or two that are `solid`, whose last entry is that of `VOID`.
    What moves an outline by more than `noise` is listed in `shifts`.

    An `OpenPath` is a sheet. It keeps its edges unless both sides are solid, or later outlines cover both.
    """
    outlines = [outline for _, outline in regions]
    pieces = [piece for outline in outlines for piece in outline]
    owner = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    flat = [flattened(piece, tolerance / 4) for piece in pieces]
    vertices, stops = meetings(pieces, owner, flat, marks, tolerance)
    for number, (start, end) in enumerate(np.array(outlines[0])):
        # The rectangle's sides, of which one is the axis, stay exactly straight.
        on_side = stops.vertex[stops.piece == number]
        moved = vertices[on_side]
        vertices[on_side] = start.real + 1j * moved.imag if start.real == end.real else moved.real + 1j * start.imag

    step = np.flatnonzero(np.diff(stops.piece) == 0)[:, None] + np.arange(2)
    curved = np.array([not isinstance(piece, Line) for piece in pieces])
    every = Edges(stops.vertex[step], stops.piece[step[:, 0]], stops.t[step], curved[stops.piece[step[:, 0]]])
    edges, merged, direction = _merged(pieces, vertices, every, tolerance)

    probes = _along(pieces, vertices, edges, np.array([0.499, 0.5, 0.501]))
    middle = probes[:, 1]
    beside = middle + 3j * SAME_POINT * tolerance * np.exp(1j * np.angle(probes[:, 2] - probes[:, 0]))
    sides, polygons, collapsed = np.full((middle.size, 2), VOID), [], {}
    at_solid = np.zeros(middle.size, dtype=bool)
    sheet, covered = np.full(middle.size, VOID), np.zeros(sides.shape, dtype=bool)
    for layer in np.unique(owner).tolist():
        region, own = regions[layer][0], owner[every.piece] == layer
        if isinstance(outlines[layer], OpenPath):
            sheet[merged[own]], covered[merged[own]] = region, False
            if not own.any():
                collapsed[region] = complex(flat[np.argmax(owner == layer)][1][0])
            continue
        polygon, turning = _polygon(pieces, flat, vertices, edges, merged[own], direction[own])
        net = turning * np.bincount(merged[own], direction[own], middle.size)
        closed_up = (np.bincount(merged[own], minlength=middle.size) > 0) & (net == 0)
        inside = np.zeros(middle.size, dtype=bool)
        if polygon is not None:
            polygons.append((region, polygon))
            inside = (net == 0) & _contains(polygon, np.where(closed_up, beside, middle))
        sides[inside | (net > 0), 0] = sides[inside | (net < 0), 1] = region
        covered |= np.stack([inside | (net > 0), inside | (net < 0)], axis=-1)
        at_solid |= solid[region] & (inside | (net != 0) | closed_up)
        lost = middle[closed_up & ~inside] if own.any() else flat[np.argmax(owner == layer)][1]
        if lost.size:
            collapsed[region] = complex(lost[0])
    region = np.array([number for number, _ in regions])[owner[every.piece]]
    paths, distances = _distances(pieces, vertices, every, edges, merged)
    least, largest, lengths = distances.min(axis=1), distances.max(axis=1), np.abs(np.diff(paths)).sum(axis=1)
    joined = ((np.bincount(merged) > 1) & (sides != VOID).all(axis=1))[merged]
    shorted = least * (joined & solid[sides[merged]].all(axis=1) & (least > noise))
    breached = joined & (at_solid & ~solid[sides].any(axis=1))[merged]
    shifts = Shifts(
        *(one[largest > noise] for one in (region, largest, lengths, paths.real.max(axis=1), shorted, breached, joined))
    )
    sheet[covered.all(axis=1)] = VOID
    seen = ((sides[:, 0] != sides[:, 1]) | (sheet != VOID)) & ~solid[sides].all(axis=1)
    return Drawing(pieces, vertices, edges, sides, polygons, tolerance, collapsed, shifts, sheet).with_edges(seen)


def _along(pieces: Sequence[Curve], vertices: Complexes, edges: Edges, share: Floats) -> Complexes:
    start, end = vertices[edges.ends].T[:, :, None]
    points = start + share * (end - start)
    for number in set(edges.piece[edges.curved].tolist()):
        rows = np.flatnonzero(edges.curved & (edges.piece == number))
        shares, t = share if share.ndim == 1 else share[rows], edges.t[rows]
        wanted = np.hstack([t, t[:, :1] + shares * (t[:, 1:] - t[:, :1])])
        on_curve = pieces[number](wanted.ravel()).reshape(wanted.shape)
        # Only the bulge is taken from the curve, since the vertices may have moved by the tolerance.
        points[rows] += on_curve[:, 2:] - on_curve[:, :1] - shares * (on_curve[:, 1:2] - on_curve[:, :1])
    return points


def _merged(pieces: Sequence[Curve], vertices: Complexes, every: Edges, tolerance: float) -> tuple[Edges, Ints, Ints]:
    """One edge for those that coincide: the last of them. Each of `every` gets its number, and ±1 for its direction."""
    keeper, curved = np.arange(len(every.ends)), every.curved.copy()
    between: dict[tuple[int, ...], list[int]] = {}
    for edge, ends in reversed(list(enumerate(map(tuple, np.sort(every.ends).tolist())))):
        for kept in between.setdefault(ends, []):
            if not every.curved[[edge, kept]].any() or _coincide(
                pieces, vertices, every.taken([edge, kept]), tolerance
            ):
                keeper[edge] = kept
                curved[kept] &= curved[edge]
                break
        else:
            between[ends].append(edge)
    kept_edges, merged = np.unique(keeper, return_inverse=True)
    direction = np.where(every.ends[:, 0] == every.ends[keeper, 0], 1, -1)
    return every._replace(curved=curved).taken(kept_edges), merged, direction


def _coincide(pieces: Sequence[Curve], vertices: Complexes, two: Edges, tolerance: float) -> bool:
    """Whether two edges between the same vertices take the same path."""
    points = _along(pieces, vertices, two.taken([0]), _PROBES[1:-1])[0]
    return bool(distances_to(pieces[two.piece[1]], two.t[1], points).max() <= 2 * SAME_POINT * tolerance)


def _distances(
    pieces: Sequence[Curve], vertices: Complexes, every: Edges, edges: Edges, merged: Ints
) -> tuple[Complexes, Floats]:
    """For each stretch of the outlines: points along the edge that stands for it, and how far they are from it."""
    paths = _along(pieces, vertices, edges, _PROBES)[merged]
    start, end = np.array([one if isinstance(one, Line) else (0j, 1j) for one in pieces])[every.piece].T[..., None]
    distances = np.abs(((paths - start) * np.exp(-1j * np.angle(end - start))).imag)
    for row in np.flatnonzero(every.curved).tolist():
        distances[row] = distances_to(pieces[every.piece[row]], every.t[row], paths[row])
    return paths, distances


def _polygon(
    pieces: Sequence[Curve], flat: Sequence[Any], vertices: Complexes, edges: Edges, path: Ints, direction: Ints
) -> tuple[Any, int]:
    """The polygon along a closed path of edges, or None if it has no area, and +1 if the path runs anticlockwise."""
    import shapely

    runs = list(vertices[edges.ends[path, (direction < 0).astype(np.int64)]][:, None])
    for step in np.flatnonzero(edges.curved[path]):
        edge = edges.taken(path[step : step + 1])
        shares = (flat[edge.piece[0]][0] - edge.t[0, 0]) / (edge.t[0, 1] - edge.t[0, 0])
        inner = _along(pieces, vertices, edge, shares[(shares > 0) & (shares < 1)])[0]
        runs[step] = np.append(runs[step], inner[:: direction[step]])
    if sum(run.size for run in runs) < 3:
        return None, 1
    points = np.concatenate(runs)
    area = ((points[:-1] - points[0]).conj() * np.diff(points)).imag.sum()
    polygon = shapely.polygons(as_pairs(points))
    return polygon, 1 if area > 0 else -1


def _contains(polygon: Any, points: Complexes) -> Bools:
    import shapely

    shapely.prepare(polygon)
    return np.asarray(shapely.contains_xy(polygon, points.real, points.imag))
