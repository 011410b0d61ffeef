"""How large the elements may be, and how often those at a corner must shrink towards it."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints, paced, read_only, stop_if_given_up
from fastray._jit import jit
from fastray.body.geometry import VOID, Drawing, Film, Sheet, as_pairs
from fastray.body.mesh._scene import FIRST_PART, Box, Resolution, Scene
from fastray.materials import PEC

# Each layer around a corner is this share of the last.
SHRINKING = 0.2
# How fast sizes may grow with the distance from a small feature, and how they start there.
_GROWTH = 0.7
_AT_FEATURE = 1.5
# The error that a corner's smallest element leaves, per unit of the estimate in `Corners.layers`.
_CORNER_ERROR = 0.6
# Smaller elements than this share of the box are lost in rounding.
_SMALLEST = 1e-11
_MILDEST_POWER = 2.5
_BLOCK = 64
# A surface wave that loses more nepers a radian than this stays among the small elements at a corner.
_DAMPED = 0.5
_MOST_ALONG_A_FILM = 20_000


@jit
def _fill_envelope(
    points: Complexes, centres: Complexes, heights: Floats, floors: Floats, slope: float, out: Floats
) -> None:
    """`floors` are, for each block of centres, a height at its first centre whose cone lies below all of theirs."""
    best = 0
    for point in range(points.size):
        least, first = math.inf, best
        for turn in range(floors.size):
            # The block that was best for the last point goes first.
            block = first + turn - (floors.size if first + turn >= floors.size else 0)
            offset = points[point] - centres[block * _BLOCK]
            if floors[block] + slope * math.sqrt(offset.real**2 + offset.imag**2) >= least:
                continue
            before = least
            for centre in range(block * _BLOCK, min((block + 1) * _BLOCK, centres.size)):
                offset = points[point] - centres[centre]
                height = heights[centre] + slope * math.sqrt(offset.real**2 + offset.imag**2)
                least = height if height < least else least
            best = block if least < before else best
        out[point] = least


def envelope(points: Complexes, centres: Complexes, heights: Floats, slope: float = 1.0) -> Floats:
    """At each point, the least of height + slope × distance over the centres."""
    out, flat = np.empty(points.size), read_only(points, np.complex128).reshape(-1)
    centres, heights = read_only(centres, np.complex128), read_only(heights)
    floors = np.full(-(-centres.size // _BLOCK), -math.inf)
    if floors.size > 4:
        from scipy.spatial import cKDTree

        # A k-d tree's order keeps each block compact.
        order = cKDTree(as_pairs(centres), _BLOCK // 2, balanced_tree=False).indices
        centres, heights = read_only(centres[order], np.complex128), read_only(heights[order])
        distances = np.abs(centres - np.repeat(centres[::_BLOCK], _BLOCK)[: centres.size])
        floors = np.minimum.reduceat(heights - slope * distances, np.arange(0, centres.size, _BLOCK))
    for some in paced("mesh", flat.size, 1 + 20_000_000 // (centres.size + 1)):
        _fill_envelope(flat[some], centres, heights, floors, slope, out[some])
    return out.reshape(points.shape)


class Sizes(NamedTuple):
    """The largest element in each region, and the features near which they are smaller."""

    largest: Floats
    features: Complexes
    at_features: Floats

    def near_features(self, points: Complexes) -> Floats:
        return envelope(points, self.features, self.at_features, _GROWTH)

    def with_features(self, points: Complexes, sizes: Floats) -> "Sizes":
        small = sizes < self.largest[np.isfinite(self.largest)].max()
        return Sizes(self.largest, np.append(self.features, points[small]), np.append(self.at_features, sizes[small]))


class Corners(NamedTuple):
    """At each vertex of a drawing, the error that a last element of size r leaves is strength × (r/scale)^power."""

    strength: Floats
    power: Floats
    scale: Floats

    def layers(self, sizes: Floats, resolution: Resolution, box: Box) -> Ints:
        """How often elements of these sizes must shrink. Polynomials of degree p resolve 1/p² of an element."""
        felt = np.maximum(_CORNER_ERROR * self.strength / resolution.accuracy, 1e-30)
        wanted = self.scale * resolution.degree**2 * felt ** (-1 / self.power)
        wanted = np.maximum(wanted, _SMALLEST * max(box.radius, abs(box.low), abs(box.high)))
        return np.maximum(np.ceil(np.log(wanted / sizes) / math.log(SHRINKING)), 0).astype(np.int64)


def corners_of(scene: Scene, drawing: Drawing, box: Box) -> Corners:
    edges, count = drawing.edges, drawing.vertices.size
    near_ends = drawing.at(np.arange(len(edges.ends)), np.array([1e-4, 1 - 1e-4]))
    angles = np.angle(near_ends - drawing.vertices[edges.ends])
    spokes: list[list[tuple[float, int, int]]] = [[] for _ in range(count)]
    free = np.where(scene.solid[drawing.sides].any(axis=1), VOID, drawing.sheet)
    for (start, end), (out, back), (left, right), sheet in zip(
        *(a.tolist() for a in (edges.ends, angles, drawing.sides, free)), strict=True
    ):
        for vertex, angle, before, after in (start, out, right, left), (end, back, left, right):
            # A sheet is a wedge of no angle. So is any film, close enough to its edge.
            faces = [(angle, before, sheet), (angle + 1e-12, sheet, after)]
            spokes[vertex] += [(angle, before, after)] if sheet == VOID else faces
    strength, power, scale = np.zeros(count), np.ones(count), np.ones(count)
    permittivity, solid = (scene.index**2).tolist(), scene.solid.tolist()
    widest = max(scene.held.radius, scene.tolerance)
    for vertex, point in enumerate(drawing.vertices.tolist()):
        if point.real == box.radius or point.imag == box.high or (point.imag == box.low and scene.ground is None):
            continue
        around = sorted(spokes[vertex])
        strength[vertex], power[vertex] = (_on_axis if point.real == 0 else _off_axis)(around, permittivity, solid)
        densest = max(abs(permittivity[after]) for _, _, after in around if not solid[after]) ** 0.5
        scale[vertex] = min(1 / (scene.wavenumbers[1] * densest), 2 * (point.real or widest))
    for mark in scene.marks:
        vertex = int(np.abs(drawing.vertices - mark.point).argmin())
        if math.isfinite(mark.power):
            power[vertex] = min(2 * mark.power, power[vertex] if strength[vertex] > 1e-6 else math.inf)
            strength[vertex] = max(strength[vertex], 1.0)
    return Corners(strength, power, scale)


def _contrast(permittivity: list[complex], before: int, after: int) -> complex:
    difference, total = permittivity[after] - permittivity[before], permittivity[after] + permittivity[before]
    return difference / max(abs(total), abs(difference), 1e-300)


def _off_axis(
    around: list[tuple[float, int, int]], permittivity: list[complex], solid: list[bool]
) -> tuple[float, float]:
    """An edge's strength and power, from the angle of each spoke and the regions before and after it.

    Between metal faces at an angle α the field goes as r^(π/α − 1). Between dielectrics, to first order in their
    contrasts, it has a logarithm with the factor Σ contrast × exp(2i angle).
    """
    faces = [
        (angle, _contrast(permittivity, *pair)) for angle, *pair in around if not (solid[pair[0]] or solid[pair[1]])
    ]
    contrast = max((abs(value) for _, value in faces), default=0.0)
    openings = [
        min((end - start) % math.tau or math.tau for end, _, after in around if solid[after])
        for start, before, _ in around
        if solid[before]
    ]
    if not openings:
        strength = abs(sum(value * cmath.exp(2j * angle) for angle, value in faces)) / 2
        return strength**2, 2 - 2 / 3 * min(strength, 1.0)
    exponent = math.pi / max(openings) * (1 - contrast / 2)
    return (math.sin(math.pi * exponent) ** 2 + contrast**2 if exponent < _MILDEST_POWER else 0.0), 2 * exponent


def _on_axis(
    around: list[tuple[float, int, int]], permittivity: list[complex], solid: list[bool]
) -> tuple[float, float]:
    """As `_off_axis`, for a tip. A face that meets the axis at right angles is smooth."""
    strength, power = 0.0, 2.5
    for angle, before, after in around:
        if VOID not in (before, after):
            metal = solid[before] or solid[after]
            contrast = 1.0 if metal else abs(_contrast(permittivity, before, after)) * math.cos(angle)
            strength += (contrast * math.sin(angle)) ** 2
            power = min(power, 3 - 1.8 * abs(math.sin(angle)) if metal else power)
    return strength, power


def feature_sizes(scene: Scene, drawing: Drawing, corners: Corners, resolution: Resolution) -> Sizes:
    """Small elements at short edges, at the marks, and at a singular corner that lies near another edge."""
    largest = np.where(scene.solid, math.inf, scene.size(resolution) / scene.wave_index)
    vertices, ends = drawing.vertices, drawing.edges.ends
    paths = drawing.at(np.arange(len(ends)), np.linspace(0, 1, 17 if drawing.edges.curved.any() else 2))
    steps = np.diff(paths)
    feature = np.full(vertices.size, math.inf)
    np.minimum.at(feature, ends, np.abs(steps).sum(axis=1, keepdims=True))
    singular = np.flatnonzero(corners.strength > 10 * resolution.accuracy)
    for some in np.array_split(singular, 1 + singular.size * steps.size // 1_000_000):
        stop_if_given_up()
        offsets = vertices[some, None, None] - paths[:, :-1]
        distance = np.abs(offsets - np.clip((offsets / steps).real, 0, 1) * steps).min(axis=2)
        distance[(ends == some[:, None, None]).any(axis=2)] = math.inf
        feature[some] = np.minimum(feature[some], distance.min(axis=1))
    points = np.append(vertices, [mark.point for mark in scene.marks])
    sizes = np.append(_AT_FEATURE * np.maximum(feature, drawing.tolerance), [mark.size for mark in scene.marks])
    found = Sizes(largest, np.empty(0, complex), np.empty(0)).with_features(points, sizes)
    on_axis = (drawing.sides == VOID).any(axis=1)
    for region, part in enumerate(scene.body.parts, FIRST_PART):
        is_thin = isinstance(part, Sheet) or scene.opaque[region]
        if is_thin and isinstance(part, Sheet | Film) and part.index is not PEC:
            edges = np.flatnonzero((drawing.sheet == region) | (drawing.sides == region).any(axis=1) & ~on_axis)
            size = scene.size(resolution) / _surface_wave(scene, region, part.thickness, drawing.sides[edges])
            count = min(math.ceil(part._area_and_perimeter[1] / size), _MOST_ALONG_A_FILM)
            along = drawing.at(edges, np.linspace(0, 1, count + 1)).ravel()
            found = found.with_features(along, np.full(along.size, size))
    return found


def _surface_wave(scene: Scene, region: int, thickness: float, sides: Ints) -> float:
    """How much shorter than outside a wave is that runs far along a film: a plasmon, or a dense film's own mode."""
    admittance = -1j * np.array(scene.wavenumbers) * thickness * (scene.index[region] ** 2 - 1) + 1e-300
    host = np.max(scene.wave_index[sides] ** 2, initial=1.0)
    # The rates at which a TM and a TE wave fall off beside it.
    decay = np.append(2j * host / admittance, 0.5j * admittance)
    return float(np.hypot(1, decay.real[np.abs(decay.imag) < _DAMPED * decay.real].max(initial=0)))
