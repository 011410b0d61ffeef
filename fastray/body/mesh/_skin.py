"""Rows of points that follow a face, where the field dies away from it faster than it varies along it.

That is so in a metal's skin, beside a dense material, and outside a thin rod or wire. A point right opposite a node
lies in the circle of neither segment there, so the rows may be far closer together than the nodes are.
"""

import math

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray.body.geometry import VOID, Drawing
from fastray.body.mesh._boundary import Segments
from fastray.body.mesh._scene import FIRST_PART, Resolution, Scene

# Each row is so much farther out than the last, up to this share of the region's element size.
_GROWTH, _FARTHEST = 3.0, 0.6
_MOST_ROWS = 16
# Beside a dense material and within a metal, the first row is this share of an element for that index away.
_DENSE, _SKIN = 0.9, 0.55
# The error from the pole on the axis, per unit of the estimate in `_pole_depth`.
_POLE_ERROR = 1.5e5


def skin_points(
    scene: Scene, drawing: Drawing, segments: Segments, largest: Floats, resolution: Resolution
) -> tuple[Complexes, Floats]:
    """Candidates, and their distances from the nodes that they face."""
    sides = drawing.sides[segments.edge]
    faces = np.flatnonzero((sides != VOID).all(axis=1))
    last = faces[segments.shares[faces, 1] == 1]
    segment, share = np.append(faces, last), np.append(segments.shares[faces, 0], np.ones(last.size))
    node, ahead = drawing.at(segments.edge[segment], share[:, None] + np.outer(np.where(share < 1, 1, -1), [0, 1e-6])).T
    # The axes are node and side.
    normal = np.outer(np.exp(1j * np.angle(ahead - node)) * np.where(share < 1, 1, -1), [1j, -1j])
    own, sheet = sides[segment], drawing.sheet[segments.edge[segment], None]
    other = np.where(sheet == VOID, own[:, ::-1], sheet)
    first = np.minimum(_DENSE * largest[other], _pole_depth(scene, node.real[:, None], normal, own, other, resolution))
    first = np.minimum(first, _first_rows(scene, largest)[own])
    first = np.minimum(first, _DENSE * scene.size(resolution) / (scene.decay_index[own] + 1e-30))
    depths = first[..., None] * _GROWTH ** np.arange(_MOST_ROWS)
    wanted = (depths < _FARTHEST * largest[own, None]) & (depths > 10 * drawing.tolerance) & ~scene.solid[own, None]
    row, side, _ = np.nonzero(wanted)
    points = node[row] + normal[row, side] * depths[wanted]
    inside = drawing.region_at(points) == own[row, side]
    return points[inside], depths[wanted][inside]


def _first_rows(scene: Scene, largest: Floats) -> Floats:
    return np.where(scene.opaque, _SKIN * largest / np.abs(scene.index), math.inf)


def lacks_skin(scene: Scene, largest: Floats, corners: Complexes, region: Ints, segment: Ints) -> Ints:
    """The segments on a meshed metal whose triangle there is too deep, since neither of their ends has rows."""
    sides = np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1)
    heights = np.abs((sides[:, :1].conj() * sides[:, 1:2]).imag) / np.abs(sides)
    first = _first_rows(scene, largest)[region, None]
    off_axis = np.roll(corners, 1, axis=1).real + np.roll(corners, 2, axis=1).real > 0
    return np.asarray(segment[(segment >= 0) & off_axis & (heights > 2 * first) & (np.abs(sides) > 2 * first)])


def _pole_depth(
    scene: Scene, rho: Floats, normal: Complexes, own: np.ndarray, other: np.ndarray, resolution: Resolution
) -> Floats:
    """The field outside a rod has a pole on the axis, so polynomials converge at the rate of Bernstein's ellipse."""
    inner, outer = scene.index[other] ** 2, scene.index[own] ** 2
    contrast = np.where(
        scene.solid[other] | scene.opaque[other], 1, np.abs(inner - outer) / (np.abs(inner) + np.abs(outer))
    )
    # Towards a tip the pole weakens. That of a metal does so only as the distance from the tip.
    radii = np.full(scene.index.size, max(scene.held.radius, scene.tolerance))
    for region, part in enumerate(scene.body.parts, FIRST_PART):
        # The absorption is refined to its own size, so a lossy rod counts however thin it is.
        radii[region] = part.bounds[0] if scene.index[region].imag else radii[region]
    widest = np.minimum(radii[other], 1 / scene.wavenumbers[1])
    metal = scene.solid[other] | scene.opaque[other]
    weight = np.where(metal, rho / (np.abs(normal.imag) + 1e-9) / widest / 30, (rho / widest) ** 2)
    weight = _POLE_ERROR * np.minimum(weight, 1) * (contrast * np.maximum(normal.real, 0)) ** 2
    rate = np.log(np.maximum(weight / resolution.accuracy, 1)) / (2 * resolution.degree)
    return np.where(rate > 0, rho / np.maximum(np.sinh(rate / 2), 1e-9) ** 2, math.inf)
