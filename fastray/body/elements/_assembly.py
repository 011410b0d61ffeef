"""Element matrices, assembled and eliminated along a subtree while they are still in the cache."""

from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray._jit import as_index, dot_rows, inline, jit, mix_rows
from fastray.body.elements._elimination import PANEL, add_into, add_products, eliminate, pad
from fastray.body.elements._mapping import map_terms

_POINTS_A_PANEL = PANEL // 3


class Operator(NamedTuple):
    """∫ (curl E · curl v − ε E · v) ρ dρ dz for one azimuthal order, on the elements of a subtree.

    `table` is the `product_table` at the points that have the `weights`, and the first `vectors` functions are e's.
    Where `wall` is not −1 for a side, that matrix of `walls` is added for the unknowns `on_side`. Congruent elements
    share a `slot` for their matrix, and only the first of them has a `row` of `frames`: that of the others is −1.
    `permittivity` has the same rows, with a value for each point or one for all.
    Each element's matrix times its row of `probe` goes to `response`, as a real and then an imaginary row.
    """

    order: int
    frames: Complexes
    weights: Floats
    table: Floats
    vectors: int
    permittivity: Complexes
    unknowns: Ints
    wall: Ints
    walls: Complexes
    on_side: Ints
    slot: Ints
    row: Ints
    probe: Floats
    response: Floats


@inline
def _clear(front: Floats, size: int) -> None:
    for place in range(2 * pad(size) ** 2):
        front[as_index(place)] = 0.0


@jit
def _assemble(operator: Operator, element: int, outputs: Complexes, scratch: Floats, matrix: Floats) -> None:
    """Add tableᵀ G table for each of `product_table`'s two triples of terms, where G is a matrix at each point."""
    order, frames, weights, table, vectors, permittivity, unknowns, wall, walls, on_side, _, rows, _, _ = operator
    own, stride = rows[element], pad(unknowns.shape[1])
    lossy = frames[own, 0, 0].imag != 0 or frames[own, 0, 1].imag != 0
    last = permittivity.shape[1] - 1
    for point in range(last + 1):
        lossy |= permittivity[own, point].imag != 0
    _clear(matrix, stride)
    block, triple_size = PANEL * stride, 3 * weights.size * stride
    for first in range(0, weights.size, _POINTS_A_PANEL):
        count = min(_POINTS_A_PANEL, weights.size - first)
        for step in range(count):
            weight = map_terms(order, frames, own, first + step, outputs) * weights[first + step]
            of_field = -permittivity[own, min(first + step, last)] * weight
            for triple in range(2):
                at, size = triple * triple_size + 3 * (first + step) * stride, stride if triple else vectors
                terms, low = (at, at + stride, at + 2 * stride), 3 * triple
                for term in range(3):
                    a = b = c = 0j
                    # Above the order 0, the first triple makes the curl and the second makes E.
                    for output in range(0 if triple or not order else 3, 3 if triple and order else 6):
                        factor = outputs[output, low + term] * (of_field if output < 3 else weight)
                        a += factor * outputs[output, low]
                        b += factor * outputs[output, low + 1]
                        c += factor * outputs[output, low + 2]
                    place = 2 * triple * block + (3 * step + term) * stride
                    mix_rows(False, size, scratch, place, table, terms, (a.real, b.real, c.real))
                    mix_rows(False, size * lossy, scratch, place + block, table, terms, (a.imag, b.imag, c.imag))
        for triple in range(2):
            at, size = triple * triple_size + 3 * first * stride, unknowns.shape[1] if triple else vectors
            for part in range(1 + lossy):
                place, right = part * stride * stride, (2 * triple + part) * block
                add_products(matrix, place, size, stride, table, at, scratch, right, 3 * count)
    for side in range(3):
        for row in range(on_side.shape[1] if wall[element, side] >= 0 else 0):
            for column in range(on_side.shape[1]):
                value = walls[wall[element, side], row, column]
                place = on_side[side, row] * stride + on_side[side, column]
                matrix[place] += value.real
                matrix[place + stride * stride] += value.imag


@inline
def _multiply(matrix: Floats, size: int, vector: Floats, out: Floats) -> None:
    stride = pad(size)
    for part in range(2):
        line = out[part]
        for row in range(size):
            start, factor = (part * stride + row) * stride, vector[as_index(row)]
            line[as_index(row)] = dot_rows(row + 1, matrix, start, vector, 0)
            for column in range(row):
                line[as_index(column)] += factor * matrix[as_index(start + column)]


@inline
def _gather(matrix: Floats, stride: int, rows: Ints, front: Floats, size: int) -> None:
    """Make a front of these rows of an element's matrix, and the same columns."""
    width = pad(size)
    for row in range(size):
        one = rows[as_index(row)]
        for column in range(row + 1):
            other = rows[as_index(column)]
            source, target = one * stride + other if one > other else other * stride + one, row * width + column
            front[as_index(target)] = matrix[as_index(source)]
            front[as_index(target + width * width)] = matrix[as_index(source + stride * stride)]


@jit
def factor_subtree(
    operator: Operator,
    fronts: Any,
    first_leaf: int,
    leaves: Ints,
    levels: Ints,
    work: Floats,
    matrices: Floats,
    scratch: Floats,
    factors: Floats,
) -> None:
    """Eliminate all below a node, and at it. `leaves` has a row of the operator, or −1, for each leaf from the first.

    `work` has a front for each level from the node down, at the places `levels`, and `matrices` one for each slot.
    """
    members, starts, sizes, kept, offsets = fronts
    unknowns, lowest = operator.unknowns, levels.size - 1
    outputs, places = np.zeros((6, 6), np.complex128), np.zeros((1, scratch.size), np.int64)[0]
    for step in range(leaves.size):
        node, element, front = first_leaf + step, leaves[step], work[levels[lowest] :]
        if element >= 0:
            matrix = matrices[operator.slot[element]]
            if operator.row[element] >= 0:
                _assemble(operator, element, outputs, scratch, matrix)
            _multiply(matrix, unknowns.shape[1], operator.probe[element], operator.response[element])
            for column in range(unknowns.shape[1]):
                unknown, place = unknowns[element, column], 0
                for row in range(sizes[node]):
                    place += members[as_index(starts[node] + row)] < unknown
                places[place if unknown >= 0 else sizes[node]] = column
            _gather(matrix, pad(unknowns.shape[1]), places, front, sizes[node])
        for level in range(lowest, -1, -1):
            eliminate(front, sizes[node], kept[node], scratch, factors, offsets[node])
            if level == 0:
                break
            parent, above, place = node >> 1, work[levels[level - 1] :], 0
            for row in range(kept[node]):
                while members[as_index(starts[parent] + place)] < members[as_index(starts[node] + row)]:
                    place += 1
                places[row] = place
            _clear(above, 0 if node & 1 else sizes[parent])
            add_into(front, pad(sizes[node]), places, kept[node], above, sizes[parent])
            if not node & 1:
                break
            node, front = parent, above
