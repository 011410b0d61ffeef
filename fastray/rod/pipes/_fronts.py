"""The elimination of a chain with perfect walls, as one kernel: the frontal method, with LDLᵀ on each aperture.

A front is the real and then the imaginary part of a lower triangle. Its unknowns are the readings that are carried
along, the next aperture's, and the present aperture's, which are eliminated. The first pipe's load damps every leading
block, so no pivots are exchanged. Digits that a small one loses show in the change between two levels.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Ints
from fastray._jit import TILE, add_tile, as_index, empty_aligned, inline, jit, mix_complex_rows, mix_rows, tile_rows


class Links(NamedTuple):
    """The distinct sections in their `order`, the two endless pipes included.

    Each row of `sizes` has a section's first mode among all, its number of modes, the sizes of the apertures before and
    after it, and where its `overlaps` start. Those have a row for each mode, with the aperture after it first.
    """

    order: Ints
    sizes: Ints
    overlaps: Floats


def _padded(size: Any) -> Any:
    return (size + TILE - 1) & -TILE


_pad = inline(_padded)


def packed(order: Sequence[int], overlaps: Sequence[tuple[Floats, Floats]]) -> Links:
    sizes, parts, first, start = [], [], 0, 0
    for before, after in overlaps:
        offset = _padded(after.shape[1])
        part = np.zeros((len(before), offset + _padded(before.shape[1])))
        part[:, : after.shape[1]], part[:, offset : offset + before.shape[1]] = after, before
        sizes.append((first, *before.shape, after.shape[1], start))
        parts.append(part.ravel())
        first, start = first + len(before), start + part.size
    return Links(np.array(order), np.array(sizes), np.concatenate(parts))


def reduced(links: Links, own: Complexes, mutual: Complexes, probes: Floats, samples: Floats) -> Complexes:
    """The Schur complement for the readings and the last aperture, at each wavelength.

    The readings are the rows of `probes` times the first aperture's field, and then sums over all apertures with the
    weights `samples[reading, link, function]`. `own` and `mutual` are the admittances of all sections' modes.
    """
    carried, (_, counts, befores, afters, _) = len(probes) + len(samples), links.sizes.T
    stride = _padded(carried) + int((_padded(befores) + _padded(afters)).max())
    size = carried + befores[links.order[-1]]
    found = np.empty((len(own), size, size), np.complex128)
    fronts, rows = (empty_aligned((count * stride,), np.float64) for count in (4 * stride, 3 * counts.max()))
    own, mutual, probes = np.ascontiguousarray(own), np.ascontiguousarray(mutual), np.ascontiguousarray(probes)
    _reduce(*links, own, mutual, probes, samples, stride, fronts, rows, found)
    return found


@jit
def _reduce(
    order: Ints,
    sizes: Ints,
    overlaps: Floats,
    own: Complexes,
    mutual: Complexes,
    probes: Floats,
    samples: Floats,
    stride: int,
    fronts: Floats,
    rows: Floats,
    found: Complexes,
) -> None:
    carried, plane = probes.shape[0] + samples.shape[0], stride * stride
    base = _pad(carried)
    for wave in range(own.shape[0]):
        front, present = 0, base
        for link in range(order.size):
            section = sizes[order[link]]
            before, after, last, front = section[2], section[3], front, 2 * plane - front
            present = base + _pad(after)
            for part in range(2):
                # What the last front has left, with the rows of its next aperture moved to the end.
                source, target = last + part * plane, front + part * plane
                for row in range(present + _pad(before)):
                    for column in range(_pad(row + 1)):
                        fronts[as_index(target + row * stride + column)] = 0.0
                for row in range(carried if link else 0):
                    mix_rows(False, row + 1, fronts, target + row * stride, fronts, (source + row * stride,), (1.0,))
                for row in range(before):
                    start, place = source + (base + row) * stride, target + (present + row) * stride
                    mix_rows(False, base, fronts, place, fronts, (start,), (1.0,))
                    mix_rows(False, row + 1, fronts, place + present, fronts, (start + base,), (1.0,))
            for row in range(after):
                place = front + (base + row) * stride
                for reading in range(0 if link else probes.shape[0]):
                    fronts[place + reading] = probes[reading, row]
                for reading in range(samples.shape[0]):
                    fronts[place + probes.shape[0] + reading] = samples[reading, link, row]
            _add_section(section, overlaps, own[wave], mutual[wave], stride, fronts, front + base * (stride + 1), rows)
            if link + 1 < order.size:
                _eliminate(fronts, front, stride, carried, base + after, present, present + before)
        for row in range(found.shape[1]):
            for column in range(row + 1):
                place = front + (row if row < carried else row + present - carried) * stride
                place += column if column < carried else column + present - carried
                found[wave, row, column] = found[wave, column, row] = complex(fronts[place], fronts[place + plane])


@jit
def _add_section(
    section: Ints,
    overlaps: Floats,
    own: Complexes,
    mutual: Complexes,
    stride: int,
    fronts: Floats,
    corner: int,
    rows: Floats,
) -> None:
    """Σ overlaps × admittance × overlaps over its modes, for each part of the admittance that is not 0."""
    first, count, offset, block = section[0], section[1], _pad(section[3]), rows.size // 3
    width = offset + _pad(section[2])
    for part in range(2):
        depth = 0
        for mode in range(count):
            near, far = own[first + mode], mutual[first + mode]
            same, across = (near.imag, far.imag) if part else (near.real, far.real)
            if same != 0 or across != 0:
                start = (section[4] + mode * width,)
                mix_rows(False, width, rows, depth * stride, overlaps, start, (1.0,))
                mix_rows(False, width, rows, block + depth * stride, overlaps, start, (same,))
                mix_rows(False, offset, rows, 2 * block + depth * stride, overlaps, start, (across,))
                depth += 1
        for row in range(0, width if depth else 0, tile_rows()):
            for column in range(0, row + 1, TILE):
                right = column + block * (2 if column < offset <= row else 1)
                add_tile(
                    fronts, corner + (part * stride + row) * stride + column, rows, row, rows, right, stride, depth
                )


@jit
def _eliminate(fronts: Floats, front: int, stride: int, carried: int, kept: int, present: int, size: int) -> None:
    """The rows from `present` to `size`, the last first. Those after `carried` and `kept` only fill a tile."""
    plane = stride * stride
    for pivot in range(size - 1, present - 1, -1):
        source = front + pivot * stride
        real, imaginary = fronts[as_index(source + pivot)], fronts[as_index(source + plane + pivot)]
        scale = -1 / (real * real + imaginary * imaginary)
        weight = complex(real * scale, -imaginary * scale)
        for row in range(pivot):
            if carried <= row < _pad(carried) or kept <= row < present:
                continue
            factor = weight * complex(fronts[as_index(source + row)], fronts[as_index(source + plane + row)])
            target = front + row * stride
            mix_complex_rows(
                row + 1, fronts, (target, target + plane), fronts, (source, source + plane), factor.real, factor.imag
            )
