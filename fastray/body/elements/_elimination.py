"""The multifrontal method (Duff and Reid) for complex symmetric systems: LDLᵀ, one dense front at a time.

A front of n unknowns is a flat array: the real and then the imaginary part of a lower triangle, each as a square of
side `padded(n)`. Its last unknowns are eliminated, which leaves their Schur complement. Every leading block is a
Galerkin problem of its own, singular only at an exact resonance, so no pivots are exchanged. The caller checks the
residual instead.

SciPy's sparse LU does the same job, but through a threaded BLAS. Its last digits then depend on the number of threads,
and on a busy machine those threads stall each other tenfold or more.
"""

from typing import Any

from fastray._core import Complexes, Floats, Ints
from fastray._jit import TILE, add_tile, as_index, dot_rows, inline, jit, mix_complex_rows, mix_rows, tile_rows
from fastray.body.elements._mapping import reciprocal

# So many rows are gathered for one pass over a front.
PANEL = 24


def padded(size: Any) -> Any:
    return (size + TILE - 1) & -TILE


pad = inline(padded)


def scratch_size(size: int) -> int:
    """The floats that `eliminate` needs for a front of this size: five panels, and the weights."""
    return int(5 * PANEL * padded(size) + 2 * PANEL)


@jit
def add_products(
    front: Floats, place: int, size: int, stride: int, lefts: Floats, left: int, rights: Floats, right: int, depth: int
) -> None:
    """Add leftᵀ right, for `depth` rows of each, to the leading `size` rows of the triangle at `front[place:]`."""
    for row in range(0, size, tile_rows()):
        for column in range(0, row + 1, TILE):
            add_tile(front, place + row * stride + column, lefts, left + row, rights, right + column, stride, depth)


@jit
def eliminate(front: Floats, size: int, kept: int, scratch: Floats, factors: Floats, start: int) -> None:
    """Leave the first `kept` rows as a system of their own. The others go to `factors[start:]`, the last first."""
    stride, weights = pad(size), scratch.size - 2 * PANEL
    for top in range(size, kept, -PANEL):
        count = min(PANEL, top - kept)
        block, lossy = count * stride, False
        for step in range(count):
            row, at = top - 1 - step, step * stride
            for part in range(2):
                mix_rows(False, row + 1, scratch, part * block + at, front, ((part * stride + row) * stride,), (1.0,))
            for earlier in range(step):
                parts = (earlier * stride, block + earlier * stride)
                factor = _entry(scratch, weights + 2 * earlier, 1) * _entry(scratch, parts[0] + row, block)
                mix_complex_rows(row + 1, scratch, (at, block + at), scratch, parts, factor.real, factor.imag)
            weight = -reciprocal(_entry(scratch, at + row, block))
            scratch[as_index(weights + 2 * step)], scratch[as_index(weights + 2 * step + 1)] = weight.real, weight.imag
            for part in range(2):
                mix_rows(False, row + 1, factors, start, scratch, (part * block + at,), (1.0,))
                start += pad(row + 1)
            # The weighted rows lie as (imaginary, real, −imaginary), so that each part of the sum is one product.
            parts, re, im = (at, block + at), weight.real, weight.imag
            mix_rows(False, top - count, scratch, 2 * block + at, scratch, parts, (im, re))
            mix_rows(False, top - count, scratch, 3 * block + at, scratch, parts, (re, -im))
            mix_rows(False, top - count, scratch, 4 * block + at, scratch, parts, (-im, -re))
            lossy = lossy or im != 0 or _any(scratch, block + at, row)
        for part in range(1 + lossy):
            left, depth = (3 - part) * block, count + count * lossy
            add_products(front, part * stride * stride, top - count, stride, scratch, left, scratch, 0, depth)


@inline
def _any(values: Floats, start: int, count: int) -> bool:
    found = False
    for place in range(count):
        found |= values[as_index(start + place)] != 0
    return found


@inline
def _entry(values: Floats, real: int, to_imaginary: int) -> complex:
    return complex(values[as_index(real)], values[as_index(real + to_imaginary)])


@jit
def add_into(part: Floats, stride: int, places: Ints, count: int, front: Floats, size: int) -> None:
    """Add the leading `count` rows of a front to the rising `places` of another."""
    width = pad(size)
    for row in range(count):
        start = places[as_index(row)] * width
        for column in range(row + 1):
            source, target = row * stride + column, start + places[as_index(column)]
            front[as_index(target)] += part[as_index(source)]
            front[as_index(target + width * width)] += part[as_index(source + stride * stride)]


@jit
def substitute(tree: Any, factors: Floats, values: Complexes, local: Floats) -> None:
    """Replace the loads in `values` by the solution. `local` has room for the two parts of the largest front."""
    members, starts, sizes, kept, offsets = tree
    nodes, half = sizes.size, local.size // 2
    for step in range(2 * nodes - 2):
        # Up from the leaves, and then down from the root.
        rising = step < nodes - 1
        node = nodes - 1 - step if rising else step - nodes + 2
        size, first = sizes[node], starts[node]
        for row in range(size):
            value = values[as_index(members[as_index(first + row)])]
            local[as_index(row)], local[as_index(half + row)] = value.real, value.imag
        own = size - kept[node]
        # Most sources load only a few elements.
        if rising and not (_any(local, kept[node], own) or _any(local, half + kept[node], own)):
            continue
        at = offsets[node] if rising else offsets[node + 1]
        for turn in range(own):
            row = size - 1 - turn if rising else kept[node] + turn
            width = pad(row + 1)
            at -= 0 if rising else 2 * width
            load, inverse = _entry(local, row, half), reciprocal(_entry(factors, at + row, width))
            if rising:
                factor = -load * inverse
                mix_complex_rows(row, local, (0, half), factors, (at, at + width), factor.real, factor.imag)
                at += 2 * width
            else:
                real = dot_rows(row, factors, at, local, 0) - dot_rows(row, factors, at + width, local, half)
                imaginary = dot_rows(row, factors, at, local, half) + dot_rows(row, factors, at + width, local, 0)
                load = (load - complex(real, imaginary)) * inverse
                local[as_index(row)], local[as_index(half + row)] = load.real, load.imag
            values[as_index(members[as_index(first + row)])] = load
        for row in range(kept[node] if rising else 0):
            values[as_index(members[as_index(first + row)])] = _entry(local, row, half)
