"""Piecewise polynomials across a pipe, on an hp mesh that shrinks geometrically towards the edges of steps.

Such a mesh converges exponentially whatever the edge's exponent is, so thin irises, tiny steps and dielectrics at an
edge need no cases of their own.
"""

import cmath
import math
from bisect import bisect
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastray._core import Floats
from fastray._jit import jit

# Each layer is this share of the last. Polynomials then converge on it at Bernstein's rate, and so gain a layer's
# worth of accuracy with each degree.
_SHRINK = 0.17
_RATE = math.log((1 + _SHRINK**0.5) / (1 - _SHRINK**0.5))
# The most radians across one element.
_WIDEST = 60.0
# The squared error of a mode that counts as exact.
EXACT = 1e-13


class Edge(NamedTuple):
    """A corner of metal at `distance` along the axis from the mesh. Its own field reaches about as far as `scale`."""

    radius: float
    distance: float
    scale: float


class Mesh(NamedTuple):
    """No points stand for a closed aperture."""

    points: tuple[float, ...] = ()
    degrees: tuple[int, ...] = ()

    def quadrature(self) -> tuple[Floats, Floats]:
        """Radii, and weights for ∫ f ρ dρ."""
        rules = [
            _gauss(degree + (2 if not low or high < 1.02 * low else 4 if high < 1.3 * low else 9))
            for (low, high), degree in zip(pairwise(self.points), self.degrees, strict=True)
        ]
        counts, points = [rule.shape[1] for rule in rules], np.array(self.points)
        (nodes, weights), widths = np.concatenate(rules, axis=1), (points[1:] - points[:-1]).repeat(counts)
        rho = points[:-1].repeat(counts) + widths * nodes
        return rho, weights * widths * rho

    def functions(self, order: int, rho: Floats) -> tuple[Floats, int]:
        """The fields that may lie across it, as (e_ρ, e_φ, curl or potential; radius; function), and how many come
        first that have no curl. They vanish outside the mesh."""
        size, on_axis = sum(self.degrees), bool(self.points) and not self.points[0]
        if not size:
            return np.zeros((3, rho.size, 0)), 0
        values = np.zeros((3, rho.size, 2 * size - 1 - (on_axis and order > 0)))
        _fill_functions(np.array(self.points), np.array(self.degrees), order, np.array(rho, float), values)
        return values, size - (order > 0)


@cache
def _gauss(count: int) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.array([(nodes + 1) / 2, weights / 2])


@jit
def _fill_functions(points: Floats, degrees: np.ndarray, order: int, rho: Floats, values: Floats) -> None:
    """From each element's Legendre polynomials c, and their integrals f, which the widest element brings back to 0.

    Unlike hat functions, these stay independent on elements of any size. An order n > 0 has the gradients
    (f′, n f/ρ), and then (c, 0). Order 0 has (c, 0), and then (0, f). The curl is (n e_ρ − (ρ e_φ)′)/ρ.
    """
    size, widest, pivot = 0, 0, 0
    for element in range(degrees.size):
        if points[element + 1] - points[element] > points[widest + 1] - points[widest]:
            widest, pivot = element, size
        size += degrees[element]
    c, f = np.zeros(size), np.zeros(size)
    span, skipped = points[widest + 1] - points[widest], 1 if order > 0 and points[0] == 0 else 0
    for point in range(rho.size):
        radius, start = rho[point], 0
        if radius < points[0] or radius > points[-1]:
            continue
        for element in range(degrees.size):
            low, width = points[element], points[element + 1] - points[element]
            root = math.sqrt(width)
            for place in range(start, start + degrees[element]):
                c[place] = f[place] = 0.0
            if radius > points[element + 1]:
                f[start] = root
            elif radius > low or element == 0:
                x = 2 * (radius - low) / width - 1
                before, own = -1.0, 1.0
                for j in range(degrees[element]):
                    after = ((2 * j + 1) * x * own - j * before) / (j + 1)
                    c[start + j], f[start + j] = own / root, root * (after - before) / (4 * j + 2)
                    before, own = own, after
            start += degrees[element]
        start, inverse = 0, 1 / radius
        for element in range(degrees.size):
            for j in range(degrees[element]):
                place = start + j
                share = math.sqrt((points[element + 1] - points[element]) / span) if j == 0 else 0.0
                slope, value = c[place] - share * c[pivot], f[place] - share * f[pivot]
                column = place - (1 if place > pivot else 0)
                if order == 0:
                    values[0, point, place] = c[place]
                    values[2, point, place] = f[place] - share * math.sqrt(span)
                    if place != pivot:
                        values[1, point, size + column] = value
                        values[2, point, size + column] = -slope - value * inverse
                    continue
                if place != pivot:
                    values[0, point, column] = slope
                    values[1, point, column] = order * value * inverse
                    values[2, point, column] = value
                if place >= skipped:
                    # A finite curl needs c = 0 on the axis.
                    radial = c[place] - (skipped * (1 - 2 * (j % 2)) * c[0] if element == 0 else 0.0)
                    values[0, point, size - 1 + place - skipped] = radial
                    values[2, point, size - 1 + place - skipped] = order * radial * inverse
            start += degrees[element]


def graded(
    points: Sequence[float],
    edges: Sequence[Edge],
    level: int,
    wavenumber: float,
    accuracy: float,
    within: Sequence[Mesh] = (),
) -> Mesh:
    """Divide the stretches between `points`. Each `level` adds a layer at the edges and a degree elsewhere.

    A wave of that `wavenumber` has the squared error `accuracy`. The mesh can show all that those `within` it can.
    """
    done, degrees, is_coaxial = [points[0]], [], points[0] > 0
    pending = list(pairwise(points))[::-1]
    while pending:
        low, high = pending.pop()
        width = high - low
        cut, degree = _judged(low, high, edges, level)
        if cut is None and low and high > 6.5 * low:
            cut = math.sqrt(low * high)
        if cut is None and wavenumber * width > _WIDEST:
            cut = (low + high) / 2
        if cut is not None:
            pending += [(cut, high), (low, cut)]
            continue
        # A small element holds little of a smooth field.
        allowed = accuracy * (points[-1] - points[0]) / width
        if is_coaxial:
            # Such a field has a pole on the axis.
            degree = max(degree, math.ceil(-math.log(allowed) / (2 * math.acosh((high + low) / width))))
        for mesh in within:
            if 0 < (place := bisect(mesh.points, (low + high) / 2)) < len(mesh.points):
                share = width / (mesh.points[place] - mesh.points[place - 1])
                degree = max(degree, math.ceil(mesh.degrees[place - 1] * min(1.0, 2 * share) ** 0.3))
        done.append(high)
        degrees.append(max(degree, _wave_degree(wavenumber * width, allowed)))
    return Mesh(tuple(done), tuple(degrees))


def _judged(low: float, high: float, edges: Sequence[Edge], level: int) -> tuple[float | None, int]:
    """Where the edges need an element to be cut, or else the degree that they need on it."""
    width, degree, sides = high - low, 1 if low else 2, set()
    inside: tuple[float, float] | None = None
    for radius, distance, scale in edges:
        layers = level + math.log(min(width / scale, 1.0)) / -math.log(_SHRINK)
        rate = cmath.acosh(complex(2 * radius - low - high, 2 * distance) / width).real
        if rate > 0.9 * _RATE or layers < 1e-6 or width < 1e-9 * high:
            degree = max(degree, math.ceil((layers + 1) * _RATE / max(rate, _RATE) - 1e-6), 1 + (rate < 2 * _RATE))
        elif min(radius - low, high - radius) > min(3 * distance, width / 4) + 1e-10 * high:
            inside = min(inside or (distance, radius), (distance, radius))
        else:
            sides.add(2 * radius > low + high)
    if inside:
        return inside[1], 0
    if len(sides) == 2:
        return (low + high) / 2, 0
    if sides:
        return (high - _SHRINK * width if sides.pop() else low + _SHRINK * width), 0
    return None, degree


def _wave_degree(phase: float, accuracy: float) -> int:
    """From the first Legendre coefficient that is left out."""
    degree, term = 1, phase / 6
    while term * term * (2 * degree + 1) > accuracy:
        degree += 1
        term *= phase / (4 * degree + 2)
    return degree
