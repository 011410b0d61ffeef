"""A mesh of quadrilaterals for a target accuracy.

Columns lie between planes of constant z, and rows follow the wall. Both shrink geometrically towards the corners,
where the field is singular. The matched layer is nothing but vertices with complex coordinates.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fastray._types import Bools, Complexes, Floats
from fastray.cone._full_wave._problem import Problem

_STRETCH = cmath.exp(0.25j * math.pi)
_LAYER_GROWTH = 2.5
_CORNER_GROWTH = 6.0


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

    @property
    def dielectric(self) -> Bools:
        """Which elements, by column and row, lie in the rod or the cone."""
        column, row = np.ogrid[: self.z.size - 1, : self.rho.shape[1] - 1]
        return (column < self.tip_line) & (row < self.wall_row)

    @property
    def present(self) -> Bools:
        """Which elements have an area: the inner rows end at a sharp tip."""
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
    slant, edge = _slant(problem), problem.widest + size

    from_base, from_tip = _graded(slant / 2, at_base, size), _graded(slant / 2, at_tip, size)
    if slant > size:
        from_base, from_tip = _graded(size, at_base, size), _graded(size, at_tip, size)
        count = max(2, math.ceil(slant / size))
        step = slant / count
        from_base = np.append(from_base * step / size, step * np.arange(2, count))
        from_tip = from_tip * step / size
    along = np.append(from_base, slant - from_tip[-2::-1]) / slant
    along[-1] = 1.0
    axial_layer = _matched_layer(size, 2 * edge, resolution.accuracy)
    before, beyond = _graded(size, at_base, size), _graded(size, at_tip, size)
    upstream = -np.append(before, size + axial_layer)[:0:-1]
    downstream = problem.length + np.append(beyond, size + axial_layer)[1:]
    z = np.concatenate([upstream, along * problem.length, downstream])
    share = np.concatenate([np.zeros(upstream.size), along, np.ones(downstream.size)])[:, None]
    wall = (1 - share) * problem.radius + share * problem.tip_radius

    # Rows collapse into a sharp tip, which grades them for nothing.
    inner_finest = min(at_base, at_tip) if problem.tip_radius else at_base
    inner = 1 - _graded(problem.widest, inner_finest, size)[::-1] / problem.widest
    gap = edge - min(problem.radius, problem.tip_radius)
    outer = _graded(gap, min(at_base, at_tip), size, size * math.sqrt(problem.permittivity))[1:] / gap
    radial_layer = edge + _matched_layer(size, problem.length + 2 * size, resolution.accuracy)
    rho = np.hstack([wall * inner, wall + (edge - wall) * outer, np.tile(radial_layer, (z.size, 1))])
    base_line = upstream.size
    return Mesh(z, rho, axial_layer.size, base_line, base_line + along.size - 1, inner.size - 1, resolution.degree)


def _slant(problem: Problem) -> float:
    return math.hypot(problem.length, problem.radius - problem.tip_radius)


def _element_size(problem: Problem, resolution: Resolution) -> float:
    """The size at which a wave's phase error across the cone is the accuracy (Ainsworth's dispersion relation)."""
    degree, index = resolution.degree, math.sqrt(problem.permittivity)
    phase = index * (_slant(problem) + 2 * problem.widest) + 30
    constant = (math.factorial(degree) / math.factorial(2 * degree)) ** 2 / (4 * degree + 2)
    return (resolution.accuracy / (constant * phase)) ** (1 / (2 * degree)) / index


def _corner_sizes(problem: Problem, accuracy: float, size: float) -> tuple[float, float]:
    """The smallest elements at the base and at the tip.

    An edge's field is at worst r^(−1/3), so the energy missed in the last element falls as its size to the power 4/3,
    and it grows as the square of the contrast and of the angle through which the wall turns.
    """
    contrast = (problem.permittivity - 1) / (problem.permittivity + 1)
    turn = math.atan2(problem.radius - problem.tip_radius, problem.length) / (math.pi / 2)

    def at_edge(radius: float, turn: float) -> float:
        strength = (contrast * turn) ** 2 / (_EDGE * accuracy)
        return min(size, 2 * radius) / max(1.0, strength) ** 0.75

    at_point = min(size, 2 * problem.radius) * min(1.0, _POINT * accuracy / contrast**2) ** 0.4
    at_tip = at_edge(problem.tip_radius, 1 - turn)
    # A flat tip narrower than a point's element acts as a point.
    return at_edge(problem.radius, turn), at_tip if 2 * problem.tip_radius > at_point else at_point


_EDGE = 30.0
_POINT = 100.0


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
