"""Delaunay triangulation by Lawson's insertion and edge flips, with the swap test of Cline and Renka.

Qhull lifts all points onto one paraboloid, and so loses those that lie within 1e-7 of the box from each other. These
tests use only differences between neighbours, so a needle's tip may be a billion times smaller than the box.
"""

import math

import numpy as np

from fastray._core import Complexes, DesignError, Floats, Ints, paced, read_only
from fastray._jit import inline, jit
from fastray.body.geometry import place

# Four points so nearly on one circle keep their diagonal, so that rounding does not choose it.
_COCIRCULAR = 1e-7
_FAR_CORNERS = 3.0 * np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])


@inline
def _turn(origin: complex, one: complex, other: complex) -> complex:
    """Its phase is the angle from `one` to `other`, as seen from `origin`."""
    return (one - origin).conjugate() * (other - origin)


@inline
def _link(neighbours: Ints, triangle: int, old: int, new: int) -> None:
    for side in range(3 if triangle >= 0 else 0):
        if neighbours[triangle, side] == old:
            neighbours[triangle, side] = new


@inline
def _set(rows: Ints, row: int, first: int, second: int, third: int) -> None:
    rows[row, 0], rows[row, 1], rows[row, 2] = first, second, third


@jit
def _insert(points: Complexes, order: Ints, count: int, triangles: Ints, neighbours: Ints, stack: Ints) -> None:
    """Add the points in `order` to the first `count` triangles. A new point is the corner 0 of those around it."""
    for new in order:
        here, point = count - 1, points[new]
        for _ in range(count):
            way, least = -1, 0.0
            for side in range(3):
                area = _turn(point, points[triangles[here, (side + 1) % 3]], points[triangles[here, (side + 2) % 3]])
                if area.imag < least:
                    way, least = side, area.imag
            if way < 0:
                break
            here = neighbours[here, way]
        a, b, c = triangles[here, 0], triangles[here, 1], triangles[here, 2]
        past_a, past_b, past_c = neighbours[here, 0], neighbours[here, 1], neighbours[here, 2]
        _set(triangles, here, new, b, c)
        _set(triangles, count, new, c, a)
        _set(triangles, count + 1, new, a, b)
        _set(neighbours, here, past_a, count, count + 1)
        _set(neighbours, count, past_b, count + 1, here)
        _set(neighbours, count + 1, past_c, here, count)
        _link(neighbours, past_b, here, count)
        _link(neighbours, past_c, here, count + 1)
        stack[0], stack[1], stack[2] = here, count, count + 1
        count, waiting = count + 2, 3
        # Each flip gives the new point one more neighbour. Only points that coincide could exceed that bound.
        for _ in range(stack.size - 4):
            if not waiting:
                break
            waiting -= 1
            near = stack[waiting]
            far, b, c = neighbours[near, 0], triangles[near, 1], triangles[near, 2]
            if far < 0:
                continue
            at = 0 if neighbours[far, 0] == near else 1 if neighbours[far, 1] == near else 2
            d = triangles[far, at]
            one, other = _turn(point, points[b], points[c]), _turn(points[d], points[c], points[b])
            # Flip if the two angles that face the diagonal add up to more than π.
            spread = abs(one.imag) * math.hypot(other.real, other.imag) + abs(other.imag) * math.hypot(
                one.real, one.imag
            )
            if (one.real < 0 and other.real < 0) or (one * other).imag < -_COCIRCULAR * spread:
                past_b, past_c = neighbours[near, 1], neighbours[near, 2]
                beside_b, beside_c = neighbours[far, (at + 1) % 3], neighbours[far, (at + 2) % 3]
                _set(triangles, near, new, b, d)
                _set(triangles, far, new, d, c)
                _set(neighbours, near, beside_b, far, past_c)
                _set(neighbours, far, beside_c, past_b, near)
                _link(neighbours, beside_b, far, near)
                _link(neighbours, past_b, near, far)
                stack[waiting], stack[waiting + 1] = near, far
                waiting += 2


@jit
def keep_apart(points: Complexes, reaches: Floats, kept: Complexes, count: int) -> int:
    """Append to the first `count` of `kept` each point that has none of them within its reach. It returns the count."""
    for new in range(points.size):
        is_clear = True
        for earlier in range(count - 1, -1, -1):
            offset = points[new] - kept[earlier]
            if offset.real**2 + offset.imag**2 <= reaches[new] ** 2:
                is_clear = False
                break
        if is_clear:
            kept[count], count = points[new], count + 1
    return count


class Delaunay:
    """Anticlockwise `triangles`, and the `neighbours` opposite their corners, or −1.

    The first `FIRST` of its points lie far outside a square of this `centre` and `size`, which holds all others.
    """

    FIRST = _FAR_CORNERS.size

    def __init__(self, centre: complex, size: float) -> None:
        self.points = centre + size * _FAR_CORNERS
        self.triangles, self.neighbours = np.array([[0, 1, 2], [0, 2, 3]]), np.array([[-1, 1, -1], [-1, -1, 0]])

    def add(self, points: Complexes) -> None:
        distinct, counts = np.unique(np.append(self.points, points), return_counts=True)
        if counts.max() > 1:
            raise DesignError("the outlines run into each other", f" at {place(distinct[counts.argmax()])}")
        # Coarse to fine: points taken in turn along a curve would each flip all sides before them.
        rank = np.arange(1, points.size + 1)
        order, count = self.points.size + np.argsort(-(rank & -rank), kind="stable"), len(self.triangles)
        self.points, room = read_only(np.append(self.points, points), np.complex128), np.empty((2 * rank.size, 3), int)
        self.triangles, self.neighbours = np.vstack([self.triangles, room]), np.vstack([self.neighbours, room])
        stack = np.empty(2 * len(self.triangles) + 8, np.int64)
        for some in paced("mesh", order.size, 512):
            _insert(self.points, order[some], count + 2 * some.start, self.triangles, self.neighbours, stack)
