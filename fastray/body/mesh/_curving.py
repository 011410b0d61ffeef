"""Which sides of the triangles are curved, so that none folds.

A side on a curved face has that segment's bulge. In a thin layer, the long inner sides must bend with it, or the
segments would have to be so short that their bulges vanish against the layer's thickness.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.body.mesh._boundary import BULGES, Segments

# The two corners of the side opposite each corner.
SIDES = np.array([(1, 2), (0, 2), (0, 1)])
# A curve may take this share of its triangle's angle.
_BULGING = 0.45
# A triangle is a needle if its shortest side is below this share of both others.
_NEEDLE = 0.3
_MOST_LAYERS = 64
_PARITY = (-1.0) ** np.arange(BULGES)
_SHARES = np.array([1e-3, 0.25, 0.5, 0.75, 1.0])
_STEP = 1e-4


class Curving(NamedTuple):
    """By triangle and side: the `segment` whose bulge it has, or −1, and its chord over that segment's.

    A side from the corner a to b adds λa λb × bulge(λb − λa + `lean` λc). In a needle whose long sides both bend, the
    lean makes them functions of the distance from its tip alone, so that the thickness is kept to rounding.
    """

    segment: Ints
    ratio: Complexes
    lean: Floats

    def factors(self, where: tuple[Ints, ...] | Ints) -> Complexes:
        """What the segments' bulges are multiplied by, on some triangles or sides."""
        ratio = self.ratio[where][..., None]
        return np.where(ratio.real < 0, -ratio * _PARITY, ratio)

    def bulges(self, segments: Segments, where: Ints) -> Complexes:
        return np.vstack([segments.bulges, np.zeros(BULGES)])[self.segment[where]] * self.factors(where)


def curving_of(
    points: Complexes, triangles: Ints, segment: Ints, segments: Segments, curved: Bools
) -> tuple[Curving, Bools]:
    """The curved sides, and the segments that would still fold a triangle."""
    curved = np.append(curved, False)
    curving = Curving(np.where(curved[segment], segment, -1), np.ones(segment.shape, complex), np.zeros(segment.shape))
    unfit = np.zeros(len(segments.edge), dtype=bool)
    if not curved.any():
        return curving, unfit
    ends = triangles[:, SIDES]
    chords, own = np.diff(points[ends])[..., 0], np.diff(points[segments.ends])[:, 0]
    # The side opposite a needle's tip is its shortest.
    lengths = np.abs(chords)
    tip, needle = lengths.argmin(axis=1), lengths.min(axis=1) < _NEEDLE * np.median(lengths, axis=1)
    long = needle[:, None] & (np.arange(3) != tip[:, None])
    name = np.unique(ends.min(axis=2) * points.size + ends.max(axis=2), return_inverse=True)[1].reshape(-1, 3)
    source = np.full(name.max() + 1, -1)
    source[name] = curving.segment
    for layer in range(_MOST_LAYERS + 1):
        curving = curving._replace(segment=source[name], ratio=chords / own[source[name]])
        paired = np.count_nonzero(long & (curving.segment >= 0), axis=1) == 2
        folding = _folding(points[triangles], curving, segments) & ~(paired[:, None] & long)
        triangle, side = np.nonzero(folding & long)
        other = 3 - side - tip[triangle]
        free = segment[triangle, other] < 0
        if layer == _MOST_LAYERS or not free.any():
            break
        source[name[triangle, other][free]] = curving.segment[triangle, side][free]
    curving.lean[:] = (paired[:, None] & long) * np.where(SIDES[:, 0] == tip[:, None], 1, -1)
    rows = np.flatnonzero(paired)
    folding[rows] |= long[rows] & _pinched(chords[rows], curving.bulges(segments, rows), tip[rows])[:, None]
    unfit[curving.segment[folding]] = True
    return curving, unfit


def _folding(corners: Complexes, curving: Curving, segments: Segments) -> Bools:
    """The sides that take too much of an angle of their triangle."""
    folding, rows = np.zeros(corners.shape, dtype=bool), np.flatnonzero((curving.segment >= 0).any(axis=1))
    apex, bulges = corners[rows], curving.bulges(segments, rows)
    start, end = apex[:, SIDES[:, 0]], apex[:, SIDES[:, 1]]
    tangents = end - start + (bulges * _PARITY).sum(axis=2), start - end + bulges.sum(axis=2)
    # A side that bends both ways may have mild tangents, and still cross a needle.
    heights = np.abs(((apex - start) / (end - start)).imag * (end - start))
    folding[rows] = np.abs((bulges * np.exp(-1j * np.angle(end - start))[..., None]).imag).sum(axis=2) > 2 * heights
    for origin, chord, tangent in zip((start, end), (end - start, start - end), tangents, strict=True):
        opening, taken = np.angle((apex - origin) / chord), np.angle(tangent / chord)
        # A curve that bulges outwards must not open the angle to a straight line.
        outwards = np.minimum(math.pi - np.abs(opening), 4 * np.abs(opening))
        folding[rows] |= np.abs(taken) > _BULGING * np.where(opening * taken > 0, np.abs(opening), outwards)
    return folding & (curving.segment >= 0)


def _pinched(chords: Complexes, bulges: Complexes, tip: Ints) -> Bools:
    """The needles whose two curved sides do not keep about the distance that their chords have."""
    rows, shares = np.arange(tip.size)[:, None], np.append(_SHARES, _SHARES - _STEP)
    sides: Ints = (tip[:, None] + np.array([1, 2])) % 3
    from_tip = (SIDES[sides, 0] == tip[:, None])[..., None]
    chords = np.where(from_tip, 1, -1) * chords[rows, sides, None]
    shapes = (shares * (1 - shares))[:, None] * legvander(2 * shares - 1, BULGES - 1)
    paths = shares * chords + np.einsum("tsb,pb->tsp", bulges[rows, sides] * np.where(from_tip, 1, _PARITY), shapes)
    here, before = np.split(paths, 2, axis=-1)
    areas = (((here - before) / _STEP).conj() * np.diff(here, axis=1)).imag / _SHARES
    ratios = areas / (chords[:, :1].conj() * chords[:, 1:]).imag
    return np.asarray(((ratios < 1 - _BULGING) | (ratios > 1 / (1 - _BULGING))).any(axis=(1, 2)))
