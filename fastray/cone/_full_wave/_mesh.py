"""A mesh of quadrilaterals for a target accuracy.

Columns lie between planes of constant z, and one edge of the rows is the wall. Both shrink geometrically towards the
corners, where the field is singular. The matched layer is nothing but vertices with complex coordinates. A row may
close up, so that an element is a triangle or has no area at all.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fastray._types import Bools, Complexes, Floats
from fastray.cone._full_wave._problem import Problem

_STRETCH = cmath.exp(0.25j * math.pi)
_LAYER_GROWTH = 3.0
_CORNER_GROWTH = 6.0
# Rows that followed a wall of more than this slope would be sheared too far to converge.
_BLUNT = 1.5
# The error that a corner's smallest element leaves, per unit of the estimates in `_corner_sizes`.
_EDGE_ERROR = 0.02
_POINT_ERROR = 0.03
# No wave runs the whole of `Problem.phase` through the coarsest elements, but each crosses the margins too.
_PHASE_SLACK = 3.0
_MARGIN_PHASE = 30.0


class Resolution(NamedTuple):
    """The elements' degree, and the relative error that their sizes aim at."""

    degree: int
    accuracy: float


class Mesh(NamedTuple):
    """Vertices at `z[line]` and `rho[line, row]`. The three lines and the row are indices of vertices."""

    z: Complexes
    rho: Complexes
    feed_line: int
    base_line: int
    tip_line: int
    wall_row: int
    degree: int
    accuracy: float

    @property
    def dielectric(self) -> Bools:
        """Which elements, by column and row, lie in the rod or the cone."""
        column, row = np.ogrid[: self.z.size - 1, : self.rho.shape[1] - 1]
        return (column < self.tip_line) & (row < self.wall_row)

    @property
    def present(self) -> Bools:
        """Which elements have an area."""
        widths = np.diff(self.rho, axis=1)
        return (widths[:-1] != 0) | (widths[1:] != 0)

    @property
    def ramp(self) -> float:
        """The length of rod before the base over which the incident field is handed to the elements."""
        return float(-self.z[self.feed_line].real)

    @property
    def unknowns(self) -> int:
        return 3 * self.degree**2 * int(np.count_nonzero(self.present))


def fewest_unknowns(problem: Problem, resolution: Resolution) -> float:
    """A lower bound on `Mesh.unknowns` that needs no mesh, for designs too large to have one."""
    size = _element_size(problem, resolution)
    return 3 * resolution.degree**2 * (_slant(problem) / size + 4) * (problem.widest / size + 2)


def build_mesh(problem: Problem, resolution: Resolution) -> Mesh:
    size = _element_size(problem, resolution)
    at_base, at_tip = _corner_sizes(problem, resolution.accuracy, size)
    along = _wall_shares(_slant(problem), at_base, at_tip, size)
    finest = min(at_base, at_tip)
    if problem.length < size:
        # Each corner is then felt beyond the other.
        at_base = at_tip = finest
    edge = problem.widest + size

    axial_layer = size + _matched_layer(size, 2 * edge, resolution.accuracy)
    upstream = -np.append(_graded(size, at_base, size), axial_layer)[:0:-1]
    downstream = problem.length + np.append(_graded(size, at_tip, size), axial_layer)[1:]
    z = np.concatenate([upstream, along * problem.length, downstream])
    radii = problem.radius + (problem.tip_radius - problem.radius) * along
    radii[-1] = problem.tip_radius
    wall = np.pad(radii, (upstream.size, downstream.size), mode="edge")[:, None]

    narrowest = radii.min()
    if problem.widest - narrowest > _BLUNT * problem.length:
        # Rows keep their radii, and the wall cuts one cell of each column along its diagonal.
        core = narrowest - _graded(narrowest, finest, size)[:0:-1] if narrowest else []
        beside = radii.max() + _graded(size, finest, size)[1:]
        inner = np.minimum(np.append(core, np.sort(radii)), wall)
        outer = np.maximum(np.append(np.sort(radii)[1:], beside), wall)
    else:
        # Rows that close up into a sharp tip need no grading for it.
        depths = _graded(problem.widest, finest if problem.tip_radius else at_base, size)
        inner = wall * (1 - depths[::-1] / problem.widest)
        heights = _graded(edge - narrowest, finest, size, size * math.sqrt(problem.permittivity))
        outer = wall + (edge - wall) * heights[1:] / heights[-1]
    radial_layer = edge + _matched_layer(size, problem.length + 2 * size, resolution.accuracy)
    rho = np.hstack([inner, outer, np.tile(radial_layer, (z.size, 1))])
    base_line, tip_line = upstream.size, upstream.size + along.size - 1
    return Mesh(z, rho, axial_layer.size, base_line, tip_line, inner.shape[1] - 1, *resolution)


def _slant(problem: Problem) -> float:
    return math.hypot(problem.length, problem.radius - problem.tip_radius)


def _wall_shares(slant: float, at_base: float, at_tip: float, size: float) -> Floats:
    """The vertices on the wall, from 0 at the base to 1 at the tip."""
    count = max(2, math.ceil(slant / size))
    from_base, from_tip = (_graded(slant / count, finest, size)[:-1] / slant for finest in (at_base, at_tip))
    return np.concatenate([from_base, np.arange(1, count) / count, 1 - from_tip[::-1]])


def _element_size(problem: Problem, resolution: Resolution) -> float:
    """The size at which a wave's phase error across the cone is the accuracy (Ainsworth's dispersion relation)."""
    degree = resolution.degree
    constant = (math.factorial(degree) / math.factorial(2 * degree)) ** 2 / (4 * degree + 2)
    phase_step = (_PHASE_SLACK * resolution.accuracy / (constant * (problem.phase + _MARGIN_PHASE))) ** (0.5 / degree)
    return phase_step / math.sqrt(problem.permittivity)


def _corner_sizes(problem: Problem, accuracy: float, size: float) -> tuple[float, float]:
    """The smallest elements at the base and at the tip.

    An edge's field is at worst r^(−1/3), so the energy missed in the last element falls as its size to the power 4/3,
    and it grows as the square of the contrast and of the angle through which the wall turns.
    """
    contrast = (problem.permittivity - 1) / (problem.permittivity + 1)
    turn = math.atan2(problem.radius - problem.tip_radius, problem.length) / (math.pi / 2)

    def at_edge(radius: float, turn: float) -> float:
        strength = (contrast * turn) ** 2 * _EDGE_ERROR / accuracy
        return min(size, 2 * radius) / max(1.0, strength) ** 0.75

    at_point = min(size, 2 * problem.radius) * min(1.0, accuracy / (_POINT_ERROR * contrast**2)) ** 0.4
    at_tip = at_edge(problem.tip_radius, 1 - turn)
    # A flat tip narrower than a point's element acts as a point.
    return at_edge(problem.radius, turn), at_tip if 2 * problem.tip_radius > at_point else at_point


def _graded(span: float, finest: float, size: float, coarsest: float = 0.0) -> Floats:
    """Vertices from 0 to `span`: steps grow from `finest` to `size`, and then to `coarsest` if that is larger."""
    steps = [size]
    while steps[-1] < coarsest and sum(steps) < span:
        steps.append(min(2 * steps[-1], coarsest))
    steps += steps[-1:] * max(0, math.ceil((span - sum(steps)) / steps[-1] - 1e-9))
    ends = np.cumsum(steps) / sum(steps) * span
    ends[-1] = span
    layers = max(0, math.ceil(math.log(ends[0] / finest, _CORNER_GROWTH) - 0.2))
    return np.concatenate([[0.0], np.geomspace(finest, ends[0], layers + 1)[:layers], ends])


def _matched_layer(size: float, span: float, accuracy: float) -> Complexes:
    """Complex depths of the layer's vertices. It is deep enough to damp a wave that grazes it over `span`."""
    nepers = math.log(1 / accuracy)
    depth = math.sqrt(2 * nepers * (span + nepers))
    count = math.ceil(math.log(1 + depth / size * (_LAYER_GROWTH - 1), _LAYER_GROWTH))
    ends = np.cumsum(_LAYER_GROWTH ** np.arange(count))
    return _STRETCH * depth * ends / ends[-1]
