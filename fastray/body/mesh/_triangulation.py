"""Triangles that fill the box, outside the metal: a lattice in each material, and Delaunay refinement near features."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, DesignError, Floats, Ints, paced, stop_if_given_up
from fastray.body.geometry import VOID, Drawing, place
from fastray.body.mesh._boundary import Boundary, Segments, too_intricate
from fastray.body.mesh._cavity import enclosed
from fastray.body.mesh._curving import Curving, curving_of
from fastray.body.mesh._delaunay import Delaunay, keep_apart
from fastray.body.mesh._rounding import Rounding, drawn
from fastray.body.mesh._scene import FIRST_PART, Box, Resolution, Scene
from fastray.body.mesh._sizes import Corners, Sizes, corners_of, envelope, feature_sizes
from fastray.body.mesh._skin import lacks_skin, skin_points

# The largest circumradius, in element sizes. That of an equilateral triangle is 0.58.
_WIDEST = 0.73
# Inner points keep so many half-lengths from the middle of a segment.
_CLEARANCE, _AT_THE_BOX = 1.17, 0.55
_HOLLOW = 0.4
_MOST_ROUNDS, _MOST_PASSES = 16, 400
_UNKNOWN = -2
_FEWER_CORNERS = "Use fewer corners: a list of points within an outline is a smooth curve through them"


class Triangulation(NamedTuple):
    """`points` start with those of the segments. Triangles run anticlockwise.

    `segment[triangle, corner]` is that on the side opposite the corner, or −1. `rounding` is the relative error from
    gaps that were closed and curves that were straightened. Outside a body that `is_closed` there are no triangles.
    """

    scene: Scene
    box: Box
    size: float
    drawing: Drawing
    corners: Corners
    segments: Segments
    points: Complexes
    triangles: Ints
    region: Ints
    segment: Ints
    curving: Curving
    rounding: Rounding
    is_closed: bool


def triangulate(scene: Scene, resolution: Resolution, most_nodes: int) -> Triangulation:
    """It gives up as soon as the outlines need more than `most_nodes`."""
    size = scene.size(resolution)
    box = scene.box(size)
    drawing, rounding = drawn(scene, box, resolution.accuracy)
    drawing, cavity = enclosed(scene, drawing, box)
    # Beside a short side the triangles grow in layers, so it has more than one on each of its faces.
    if 0.75 * np.count_nonzero(~scene.solid[drawing.sides]) > most_nodes:
        raise too_intricate(drawing.vertices.size - 1, drawing.vertices[drawing.vertices.size // 2], _FEWER_CORNERS)
    corners = corners_of(scene, drawing, box)
    boundary = Boundary(scene, drawing, feature_sizes(scene, drawing, corners, resolution), resolution, most_nodes)
    lattice, segments = _lattices(scene, drawing, box, boundary.sizes, cavity), None
    for _ in range(_MOST_PASSES):
        if segments is None:
            segments = boundary.settled()
            start, end = segments.points[segments.ends].T
            middles, lengths = (start + end) / 2, np.abs(end - start)
            sizes, rounds = boundary.sizes, 0
            # Nothing lies beyond the box, so its segments are safe from all but the nearest points.
            circles = lengths / 2 * np.where((drawing.sides[segments.edge] == VOID).any(axis=1), _AT_THE_BOX, 1)
            skin, depths = skin_points(scene, drawing, segments, sizes.largest, resolution)
            # On the hollow side of a curve, a point opposite a node lies a little within the circles beside it.
            clear = envelope(skin, middles, -circles) > -_HOLLOW * depths * scene.opaque[drawing.region_at(skin)]
            clear &= envelope(skin, segments.points, np.zeros(segments.points.size)) > 0.7 * depths
            skin = _apart(skin[clear], 0.5 * depths[clear])
            taken = np.append(middles, skin), np.append(-1.3 * lengths / 2, np.full(skin.size, -0.55 * size))
            delaunay = Delaunay(complex(box.radius, box.low + box.high) / 2, max(box.radius, box.high - box.low))
            delaunay.add(np.concatenate([segments.points, skin, lattice[envelope(lattice, *taken) > 0]]))
        stop_if_given_up()
        points = delaunay.points[Delaunay.FIRST :]
        triangles, region, segment, unfit = _regions(delaunay, segments, drawing, scene.solid)
        if not unfit.any():
            field = ~scene.solid[region]
            triangles, region, segment = triangles[field], region[field], segment[field]
            # Within a small ring, an ear between two curved segments would fold however short they were.
            ears = np.append(drawing.edges.curved[segments.edge], False)[segment].sum(axis=1) > 1
            if len(triangles) > 2 * most_nodes:
                advice = _FEWER_CORNERS if drawing.vertices.size > most_nodes / 20 else "Check the length unit"
                raise DesignError("the body needs too many elements", f": over {2 * most_nodes:,}. {advice}")
            centres, radii = _too_wide(points[triangles], sizes, region, ears)
            clear = envelope(centres, middles, -_CLEARANCE * circles) > 0
            clear &= (
                (centres.real > 0) & (centres.real < box.radius) & (centres.imag > box.low) & (centres.imag < box.high)
            )
            if clear.any() and rounds < _MOST_ROUNDS:
                rounds += 1
                delaunay.add(_apart(centres[clear], radii[clear]))
                continue
            curving, unfit = curving_of(points, triangles, segment, segments, drawing.edges.curved[segments.edge])
            bulges = np.abs(segments.bulges).sum(axis=1)
            bare = np.isin(np.arange(unfit.size), lacks_skin(scene, sizes.largest, points[triangles], region, segment))
            if not (bare | (unfit & (bulges >= drawing.tolerance))).any():
                # What would fold a triangle, and is straight within the tolerance, is made so.
                segments.bulges[unfit] = 0
                rounding = rounding.straightened(drawing.sides[segments.edge[unfit]], (bulges * lengths)[unfit] / 6)
                layout = (segments, points, triangles, region, segment, curving)
                return Triangulation(scene, box, size, drawing, corners, *layout, rounding, cavity is not None)
            unfit = bare | (unfit & (bulges >= drawing.tolerance))
        boundary.halve(segments, unfit)
        segments = None
    raise DesignError("the outlines are too intricate to mesh", f" near {place(middles[unfit.argmax()])}")


def _lattices(scene: Scene, drawing: Drawing, box: Box, sizes: Sizes, cavity: Any) -> Complexes:
    import shapely

    regions = [region for region in dict(drawing.polygons) if not scene.solid[region] and region < scene.parts.stop]
    found = []
    for region in regions:
        radius, low, high = box if region < FIRST_PART else scene.body.parts[region - FIRST_PART].bounds
        size = sizes.largest[region]
        column, row = np.ogrid[1 : radius / size / math.sqrt(0.75), 0.5123 : (high - low) / size]
        found.append((size * (math.sqrt(0.75) * column + 1j * (row + column % 2 / 2)) + 1j * low).ravel())
    points, owner = np.concatenate(found), np.repeat(regions, [one.size for one in found])
    own = drawing.region_at(points) == owner
    own &= cavity is None or shapely.contains_xy(cavity, points.real, points.imag)
    points, largest = points[own], sizes.largest[owner[own]]
    return np.asarray(points[envelope(points, drawing.vertices, np.zeros(drawing.vertices.size)) > 0.6 * largest])


def _regions(delaunay: Delaunay, segments: Segments, drawing: Drawing, solid: Bools) -> tuple[Ints, Ints, Ints, Bools]:
    """All triangles, their regions, the segments on their sides, and the segments that no triangle has."""
    triangles, count = delaunay.triangles - Delaunay.FIRST, delaunay.points.size
    sides = (triangles[:, [1, 2, 0]] * count + triangles[:, [2, 0, 1]]).ravel()
    order = np.argsort(sides)
    # The triangle to the left of a segment has it forwards, and that to the right has it backwards.
    wanted = segments.ends * count + segments.ends[:, ::-1]
    side = order[np.minimum(np.searchsorted(sides[order], wanted), sides.size - 1)]
    missing = (sides[side] != wanted).any(axis=1)
    segment, region = np.full(sides.size, -1), np.full(len(triangles), _UNKNOWN)
    segment[side] = np.arange(len(side))[:, None]
    segment = segment.reshape(-1, 3)
    region[side // 3] = drawing.sides[segments.edge]
    region[(triangles < 0).any(axis=1)] = VOID
    while not missing.any() and (unknown := np.flatnonzero(region == _UNKNOWN)).size:
        region[unknown] = region[delaunay.neighbours[unknown]].max(axis=1)
    # A sliver that had been lost would let one material leak into another.
    material = np.where(solid[region], VOID, region)
    inner = (segment < 0) & (delaunay.neighbours >= 0) & (material[delaunay.neighbours] != material[:, None])
    if not missing.any() and inner.any():
        point = delaunay.points[delaunay.triangles[inner.any(axis=1).argmax()].max()]
        raise DesignError("the outlines lie too close together to tell their materials apart", f" near {place(point)}")
    return triangles, region, segment, missing


def _too_wide(corners: Complexes, sizes: Sizes, region: Ints, ears: Bools) -> tuple[Complexes, Floats]:
    """The centres and the radii of the circumcircles that are too large, or are those of `ears`."""
    one, other = (corners[:, 1:] - corners[:, :1]).T
    offset = (np.abs(one) ** 2 * other - np.abs(other) ** 2 * one) / (2j * (one.conj() * other).imag)
    centres, radii = corners[:, 0] + offset, np.abs(offset)
    wide = ears | (radii > _WIDEST * np.minimum(sizes.near_features(centres), sizes.largest[region]))
    return centres[wide], radii[wide]


def _apart(centres: Complexes, radii: Floats) -> Complexes:
    """Some of the centres, the largest circles' first, of which none lies deep in the circle of another."""
    if centres.size < 2:
        return centres
    # Rounding keeps equal circles in the same order in any length unit.
    order = np.lexsort(np.round(np.array([centres.real, centres.imag, -radii]) / radii.max(), 7))
    centres, reaches, kept, count = centres[order], 0.93 * radii[order], np.empty_like(centres), 0
    for some in paced("mesh", order.size, 2048):
        count = keep_apart(centres[some], reaches[some], kept, count)
    return kept[:count]
