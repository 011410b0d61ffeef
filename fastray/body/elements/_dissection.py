"""Numbers the unknowns by nested dissection.

The elements are the leaves of a binary tree, whose node i has the children 2i and 2i + 1. An unknown is eliminated at
the lowest node that holds all its elements. Unknowns are numbered from the root down, so in a node's sorted front those
that it eliminates come last.
"""

from typing import NamedTuple

import numpy as np

from fastray._core import Bools, Ints, read_only
from fastray._jit import jit
from fastray.body.elements._basis import layout
from fastray.body.elements._elimination import pad
from fastray.body.mesh import PORT, SIDES, Mesh

_DIRECTIONS = np.array([1, 1j, 1 + 1j, 1 - 1j])
_SMOOTHINGS = 8


class Fronts(NamedTuple):
    """By node: where its unknowns start in `members`, their number, how many it keeps, and its factors' place."""

    members: Ints
    starts: Ints
    sizes: Ints
    kept: Ints
    offsets: Ints


class Tree(NamedTuple):
    """`unknowns` has each element's, with −1 for those held at zero. `leaves` has an element, or −1, for each leaf."""

    unknowns: Ints
    size: int
    leaves: Ints
    fronts: Fronts


def dissect(mesh: Mesh, held: Bools) -> Tree:
    """`held` marks the sides of elements on which the tangential E is given. A port's unknowns go to the root."""
    vertices, elements = mesh.vertices, len(mesh.vertices)
    vertex_count = int(vertices.max()) + 1
    sides = np.unique(vertices[:, SIDES[:, 0]] * vertex_count + vertices[:, SIDES[:, 1]], return_inverse=True)[1]
    sides = vertex_count + sides.reshape(-1, 3)
    entities = np.column_stack([vertices, sides, sides.max() + 1 + np.arange(elements)])
    entity_count = int(entities[-1, -1]) + 1

    def on_sides(chosen: Bools) -> Ints:
        return np.append(vertices[:, SIDES][chosen], sides[chosen])

    depth = max(1, (elements - 1).bit_length())
    leaf = _leaves(mesh, sides, depth) + 2**depth
    lowest, highest = np.full(entity_count, 2 ** (depth + 1)), np.zeros(entity_count, dtype=np.int64)
    np.minimum.at(lowest, entities.ravel(), np.repeat(leaf, 7))
    np.maximum.at(highest, entities.ravel(), np.repeat(leaf, 7))
    node = lowest >> np.frexp(lowest ^ highest)[1]
    node[on_sides(mesh.beyond == PORT)] = 1

    counts, entity, rank = layout(mesh.resolution.degree)[:3]
    sizes = np.empty(entity_count, dtype=np.int64)
    sizes[entities] = counts
    sizes[on_sides(held)] = 0
    order = np.argsort(node, kind="stable")
    starts = np.empty(entity_count, dtype=np.int64)
    starts[order] = np.cumsum(sizes[order]) - sizes[order]
    starts[sizes == 0] = -counts.max() - 1
    unknowns = read_only(np.maximum(starts[entities][:, entity] + rank, -1), np.int64)
    first_own = np.append(0, np.cumsum(np.bincount(node, sizes, 2 ** (depth + 1)))).astype(np.int64)

    leaves = np.full(2**depth, -1)
    leaves[leaf - 2**depth] = np.arange(elements)
    # Untouched pages of this bound cost nothing.
    members = np.empty(unknowns.size + depth * elements * int(counts[:6].sum()), dtype=np.int64)
    fronts = Fronts(members, *(np.zeros(2 ** (depth + 1) + extra, dtype=np.int64) for extra in (0, 0, 0, 1)))
    _merge_fronts(np.sort(unknowns, axis=1), leaves, first_own, fronts)
    return Tree(unknowns, int(first_own[-1]), leaves, fronts)


def _leaves(mesh: Mesh, sides: Ints, depth: int) -> Ints:
    """Each element's leaf, by halving each group in whichever of four directions cuts the fewest `sides`."""
    count, by_side = len(sides), np.argsort(sides, axis=None)
    shared = np.flatnonzero(np.diff(sides.ravel()[by_side]) == 0)
    neighbours = np.repeat(np.arange(count), 3)
    neighbours[by_side[shared]], neighbours[by_side[shared + 1]] = by_side[shared + 1] // 3, by_side[shared] // 3
    centres = mesh.at_corners(mesh.points.real).sum(axis=1).view(np.complex128)[:, 0]
    # Averaging keeps neighbours together whatever their sizes, so that a cut is not ragged.
    for _ in range(_SMOOTHINGS):
        around = centres[neighbours]
        centres = centres + around[::3] + around[1::3] + around[2::3]
    orders = np.argsort(np.outer(_DIRECTIONS, centres).real, kind="stable")
    leaves = np.arange(count) * 2**depth // count
    _halve(orders, neighbours, leaves, depth, np.full(count, -1), np.empty(count, np.int64))
    found = np.empty(count, np.int64)
    found[orders[0]] = leaves
    return found


@jit
def _halve(orders: Ints, neighbours: Ints, leaves: Ints, depth: int, marks: Ints, sorted_row: Ints) -> None:
    """Rearrange each direction's order of the elements, until the places in all of them are those of the `leaves`."""
    mark = 0
    for level in range(depth - 1, -1, -1):
        start = 0
        while start < leaves.size:
            middle = end = start
            while end < leaves.size and leaves[end] >> level + 1 == leaves[start] >> level + 1:
                middle, end = middle + 1 - (leaves[end] >> level & 1), end + 1
            best, fewest = 0, neighbours.size + 1
            # Each direction is tried, and then the best is marked again.
            for trial in range(len(orders) + 1):
                order, cuts, mark = orders[trial if trial < len(orders) else best], 0, mark + 2
                for place in range(start, end):
                    marks[order[place]] = mark + (place >= middle)
                for place in range(3 * start, 3 * middle):
                    cuts += marks[neighbours[3 * order[place // 3] + place % 3]] == mark + 1
                if cuts < fewest:
                    best, fewest = trial, cuts
            for direction in range(len(orders)):
                order, low, high = orders[direction], start, middle
                for place in range(start, end):
                    upper = marks[order[place]] - mark
                    sorted_row[high if upper else low] = order[place]
                    low, high = low + 1 - upper, high + upper
                for place in range(start, end):
                    order[place] = sorted_row[place]
            start = end


@jit
def _merge_fronts(sorted_unknowns: Ints, leaves: Ints, first_own: Ints, fronts: Fronts) -> None:
    """Fill `fronts`: a leaf has its element's unknowns, and any other node those that its children keep."""
    members, starts, sizes, kept, offsets = fronts
    end = 0
    for node in range(sizes.size - 1, 0, -1):
        starts[node] = end
        if node >= leaves.size:
            element = leaves[node - leaves.size]
            for column in range(sorted_unknowns.shape[1] if element >= 0 else 0):
                members[end] = sorted_unknowns[element, column]
                end += members[end] >= 0
        else:
            left, right = starts[2 * node], starts[2 * node + 1]
            left_end, right_end = left + kept[2 * node], right + kept[2 * node + 1]
            while left < left_end or right < right_end:
                one = members[left] if left < left_end else first_own[-1]
                other = members[right] if right < right_end else first_own[-1]
                members[end] = one if one < other else other
                left, right, end = left + (one <= other), right + (other <= one), end + 1
        sizes[node] = end - starts[node]
        for row in range(sizes[node]):
            if members[starts[node] + row] < first_own[node]:
                kept[node] += 1
            else:
                offsets[node + 1] += 2 * pad(row + 1)
    for node in range(1, offsets.size):
        offsets[node] += offsets[node - 1]
