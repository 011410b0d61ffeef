"""The mesh for one accuracy: the triangles in a frame, with those at the corners cut into shrinking layers.

The frame is a grid of rectangles, each of two triangles. Its first ring is where the far field is taken. The others
are the perfectly matched layer (PML), which is nothing but vertices with complex coordinates.
"""

import cmath
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints, read_only
from fastray.body.geometry import VOID, as_pairs
from fastray.body.mesh._curving import SIDES
from fastray.body.mesh._scene import FIRST_PART, OUTER, Box, Resolution
from fastray.body.mesh._sizes import SHRINKING
from fastray.body.mesh._triangulation import Triangulation
from fastray.materials import PEC

# What lies beyond a side, if it is not the region of a metal.
OPEN, PORT = -2, -3

_STRETCH = cmath.exp(0.25j * math.pi)
_LAYER_GROWTH = 3.0
# The width of the frame's first ring, in elements.
_RING = 0.35
_MOST_LAYERS = 32


class Shapes(NamedTuple):
    """For kernels. An element has its corners at the barycentric coordinates `local` in its `parent` triangle.

    A parent has `corners` (ρ, z), and `bulges` and a `lean` for its three sides in the row `curve`, unless that is −1.
    """

    parent: Ints
    local: Floats
    corners: Complexes
    curve: Ints
    bulges: Floats
    lean: Floats


class Mesh(NamedTuple):
    """`points` are the parents' vertices (ρ, z), of which the triangulation's come first. So do its triangles.

    By element, `vertices` rise, so that neighbours agree on the direction of a side, and `beyond` is what lies behind
    each side, and `sheet` any that lies on it, or `VOID`. Those of one `kind` differ only by a shift along the
    axis. `ring` is the outer limit of the frame's first ring. `memo` is for what all wavelengths share on it.
    """

    base: Triangulation
    resolution: Resolution
    ring: Box
    points: Complexes
    triangles: Ints
    shapes: Shapes
    vertices: Ints
    region: Ints
    beyond: Ints
    sheet: Ints
    kind: Ints
    memo: dict[Any, Any]

    @property
    def unknowns(self) -> int:
        return round(1.5 * self.resolution.degree**2 * len(self.vertices))

    def at_corners(self, values: np.ndarray, elements: Ints | slice = slice(None)) -> np.ndarray:
        """Values at the parents' vertices, interpolated linearly to the corners of the elements."""
        parents = values[self.triangles[self.shapes.parent[elements]]]
        return _interpolated(self.shapes.local[elements], parents)


def _interpolated(local: Floats, parents: np.ndarray) -> np.ndarray:
    """As real numbers, since NumPy is slow to multiply real ones by complex ones."""
    parts = parents.reshape(len(parents), 3, math.prod(parents.shape[2:])).view(np.float64)
    return np.asarray((local @ parts).view(parents.dtype).reshape(parents.shape))


def build_mesh(base: Triangulation, resolution: Resolution) -> Mesh:
    ring, points, frame, frame_region = _frame(base, resolution.accuracy)
    triangles, region = np.vstack([base.triangles, frame]), np.append(base.region, frame_region)
    segment = np.vstack([base.segment, np.full(frame.shape, -1)])

    count = base.drawing.vertices.size
    longest, layers = np.zeros(len(points)), np.zeros(len(points), dtype=np.int64)
    lengths = np.abs(np.diff(base.points[base.triangles[:, SIDES]]))
    np.maximum.at(longest, base.triangles[:, SIDES], lengths)
    layers[:count] = np.minimum(base.corners.layers(longest[:count], resolution, base.box), _MOST_LAYERS - 1)
    parent, local, vertices = _layered(triangles, layers)

    # An element's side lies on its parent's if the opposite coordinate is zero at both ends.
    along = (local[:, SIDES] == 0).all(axis=2)
    own = parent[:, None], along.argmax(axis=2)
    behind = _beyond(base, points, triangles, segment)[own]
    sheet = np.where(along.any(axis=2), np.append(base.drawing.sheet[base.segments.edge], VOID)[segment][own], VOID)
    curved, curve = np.flatnonzero((base.curving.segment >= 0).any(axis=1)), np.full(len(triangles), -1)
    curve[curved] = np.arange(curved.size)
    shapes = Shapes(
        read_only(parent, np.int64),
        read_only(local),
        read_only(points[triangles], np.complex128),
        read_only(curve, np.int64),
        read_only(as_pairs(base.curving.bulges(base.segments, curved))),
        read_only(base.curving.lean[curved]),
    )
    beyond = np.where(along.any(axis=2), behind, OPEN)
    kind = _kinds(base, shapes, region[parent])
    return Mesh(base, resolution, ring, points, triangles, shapes, vertices, region[parent], beyond, sheet, kind, {})


def _kinds(base: Triangulation, shapes: Shapes, region: Ints) -> Ints:
    """Only the frame is searched for congruent elements. Most of the work is there, since it is complex."""
    kind, frame = np.arange(region.size), np.flatnonzero(shapes.parent >= len(base.triangles))
    corners = _interpolated(shapes.local[frame], shapes.corners[shapes.parent[frame]])
    corners[..., 1] -= corners[:, :1, 1]
    keys = np.rint(corners.view(np.float64).reshape(-1, 12) * (1e10 / base.size)).astype(np.int64)
    keys = np.column_stack([keys, region[frame]]).view("V104")[:, 0]
    kind[frame] = region.size + np.unique(keys, return_inverse=True)[1]
    return kind


def _frame(base: Triangulation, accuracy: float) -> tuple[Box, Complexes, Ints, Ints]:
    """The first ring's limits, all points, and the frame's triangles with their regions."""
    if base.is_closed:
        return base.box, as_pairs(base.points).astype(np.complex128), np.zeros((0, 3), np.int64), np.zeros(0, np.int64)
    (radius, low, high), scene = base.box, base.scene
    # A guide's waves are shorter than those outside it.
    sizes = {one.sense: base.size / max(np.abs(scene.index[list(one.regions)]).max(), 1) for one in scene.guides}
    upwards, downwards = sizes.get(-1, base.size), sizes.get(1, base.size)
    width = _RING * math.sqrt(base.size * min(upwards, downwards))
    grounded, rho, z = scene.ground is not None, base.points.real, base.points.imag
    # The image in a ground plane doubles the length over which waves graze the layer.
    outwards = width + _matched_layer(base, base.size, (high - low + width) * (2 if grounded else 1), accuracy)
    up, down = (width + _matched_layer(base, size, 2 * (radius + width), accuracy) for size in (upwards, downwards))
    points, grids = [as_pairs(base.points).astype(np.complex128)], []

    def grown(line: Ints, offsets: Complexes, axis: int) -> Ints:
        """A grid whose first row is `line`."""
        known = np.vstack(points)
        added = np.repeat(known[None, line], offsets.size, axis=0)
        added[..., axis] += offsets[:, None]
        points.append(added.reshape(-1, 2))
        grids.append(np.vstack([line, len(known) + np.arange(added.size // 2).reshape(offsets.size, -1)]))
        return grids[-1]

    def line_of(where: np.ndarray, position: Floats) -> Ints:
        return np.flatnonzero(where)[np.argsort(position[where])]

    side = grown(line_of(rho == radius, z), outwards, 0)
    grown(np.append(line_of(z == high, rho), side[1:, -1]), up, 1)
    if not grounded:
        grown(np.append(line_of(z == low, rho), side[1:, 0]), -down, 1)
    cells = np.vstack([np.stack([g[:-1, :-1], g[:-1, 1:], g[1:, 1:], g[1:, :-1]], -1).reshape(-1, 4) for g in grids])
    triangles, every = cells[:, [(0, 1, 2), (0, 2, 3)]].reshape(-1, 3), np.vstack(points)
    centre_rho, centre_z = every[triangles].real.mean(axis=1).T
    regions = np.full(len(triangles), OUTER)
    for guide in scene.guides:
        regions = np.maximum(regions, guide.region_at(centre_rho, centre_z))
    ring = Box(radius + width, low if grounded else low - width, high + width)
    return ring, every, triangles, regions


def _matched_layer(base: Triangulation, size: float, span: float, accuracy: float) -> Complexes:
    """Complex depths of the layer's vertices, from 0. It is deep enough to damp a wave that grazes it over `span`."""
    nepers, wavenumber = math.log(1 / accuracy), base.scene.wavenumbers[0]
    depth = math.sqrt(2 * nepers * (wavenumber * span + nepers)) / wavenumber
    count = math.ceil(math.log(1 + depth / size * (_LAYER_GROWTH - 1), _LAYER_GROWTH))
    ends = np.append(0, np.cumsum(_LAYER_GROWTH ** np.arange(count)))
    return _STRETCH * depth * ends / ends[-1]


def _beyond(base: Triangulation, points: Complexes, triangles: Ints, segment: Ints) -> Ints:
    """What lies behind each side of each parent. A ground plane is `VOID`, and so are the walls of a port's pit."""
    scene, sides = base.scene, base.drawing.sides[base.segments.edge]
    metal = np.where(scene.solid[sides] & (sides != VOID), sides, OPEN).max(axis=1)
    # A film on a metal does next to nothing, but a perfect sheet hides it.
    sheet = base.drawing.sheet[base.segments.edge]
    perfect = [region for region, part in enumerate(scene.body.parts, FIRST_PART) if part.index is PEC]
    metal = np.where((sheet != VOID) & ((metal == OPEN) | np.isin(sheet, perfect)), sheet, metal)
    ends, slack = base.points[base.segments.ends], 4 * scene.tolerance
    for start, end, sense, depth, *_ in scene.mouths:
        heights = sense * (ends.imag - start.imag)
        across = (metal != OPEN) & ((ends.real >= start.real - slack) & (ends.real <= end.real + slack)).all(axis=1)
        metal[across & ((heights >= -slack) & (heights <= depth + slack)).all(axis=1) & (depth > 0)] = VOID
        metal[across & (np.abs(heights) <= slack).all(axis=1)] = PORT
    beyond = np.append(metal, OPEN)[segment]
    if scene.ground is not None:
        beyond[(points[triangles[:, SIDES], 1] == scene.ground).all(axis=2)] = VOID
    return beyond


def _layered(triangles: Ints, layers: Ints) -> tuple[Ints, Floats, Ints]:
    """Each element's parent, its corners in that, and its vertices, which rise."""
    digits = _MOST_LAYERS ** np.arange(3)
    kinds = layers[triangles] @ digits
    parents, labels = [], []
    for kind in np.unique(kinds):
        pattern, alike = _pattern(*(kind // digits % _MOST_LAYERS).tolist()), np.flatnonzero(kinds == kind)
        parents.append(np.repeat(alike, len(pattern)))
        labels.append(np.tile(pattern, (alike.size, 1, 1)))
    parent, (near, far, depth) = np.concatenate(parents), np.vstack(labels).transpose(2, 0, 1)
    names = (triangles[parent[:, None], near] * layers.size + triangles[parent[:, None], far]) * _MOST_LAYERS + depth
    vertices = np.unique(names, return_inverse=True)[1].reshape(-1, 3)
    share = np.where(depth > 0, SHRINKING**depth, 0.0)[..., None]
    local = np.eye(3)[near] * (1 - share) + np.eye(3)[far] * share
    rising = np.arange(parent.size)[:, None], np.argsort(vertices)
    return parent, local[rising], vertices[rising]


@cache
def _pattern(*layers: int) -> Ints:
    """The elements of a triangle with so many layers at each corner.

    Their corners are (near, far, depth): the point `SHRINKING` ** depth of the way from one corner to another.
    """
    elements, middle = [], []
    for corner, count in enumerate(layers):
        tip = (corner, corner, 0)
        before, after = ([(corner, (corner + step) % 3, depth + 1) for depth in range(count)] for step in (2, 1))
        middle += [before[0], after[0]] if count else [tip]
        for depth in range(count - 1):
            elements += [
                (before[depth], after[depth], after[depth + 1]),
                (before[depth], after[depth + 1], before[depth + 1]),
            ]
        elements += [(tip, before[-1], after[-1])] if count else []
    # A fan from a corner that is not cut, if there is one, has no flat triangle.
    start = min(range(len(middle)), key=lambda place: middle[place][2])
    middle = middle[start:] + middle[:start]
    elements += [(middle[0], middle[place], middle[place + 1]) for place in range(1, len(middle) - 1)]
    return np.array(elements)
