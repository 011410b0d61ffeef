"""Where the pieces of several outlines meet: at corners, at crossings, and where they run together or part."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints
from fastray.body.geometry._curves import Curve, Line

# In tolerances: a point so near a piece lies on it, and points so near each other are one.
_ON_PIECE = 1.5
SAME_POINT = 3.0


class Stops(NamedTuple):
    """The vertices along each piece, in the order of the pieces and then of t."""

    piece: Ints
    t: Floats
    vertex: Ints

    def taken(self, which: Ints) -> "Stops":
        return Stops(self.piece[which], self.t[which], self.vertex[which])


class _Chords(NamedTuple):
    start: Complexes
    step: Complexes
    piece: Ints
    t: Floats
    t_step: Floats

    def nearest(self, chord: Ints, points: Complexes) -> tuple[Floats, Floats]:
        """How far along each chord its nearest point lies, and the distance to that."""
        offset, step = points - self.start[chord], self.step[chord]
        share = np.clip((offset * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-300), 0, 1)
        return share, np.abs(offset - share * step)


def as_pairs(points: Complexes) -> Floats:
    return np.array(points, np.complex128, order="C")[..., None].view(np.float64)


def is_simple(corners: Floats) -> bool:
    """Whether the polygon with these rows (ρ, z) neither crosses nor touches itself."""
    import shapely

    return bool(shapely.is_valid(shapely.polygons(corners)))


def meetings(
    pieces: Sequence[Curve], owner: Ints, flat: Sequence[tuple[Floats, Complexes]], marks: Complexes, tolerance: float
) -> tuple[Complexes, Stops]:
    """The `marks`, corners and crossings, and where each piece passes them. The first of a cluster stands for it."""
    import shapely

    start, end = (np.concatenate([points[ends] for _, points in flat]) for ends in (slice(-1), slice(1, None)))
    t, t_end = (np.concatenate([values[ends] for values, _ in flat]) for ends in (slice(-1), slice(1, None)))
    piece = np.repeat(np.arange(len(pieces)), [values.size - 1 for values, _ in flat])
    chords = _Chords(start, end - start, piece, t, t_end - t)
    lines = shapely.linestrings(as_pairs(np.stack([start, end], axis=-1)))
    tree = shapely.STRtree(lines)
    curved = np.array([not isinstance(one, Line) for one in pieces])

    # A curve that closes on itself needs vertices of its own.
    loops = [
        points[[points.size // 3, 2 * points.size // 3]]
        for _, points in flat
        if points.size > 2 and abs(points[0] - points[-1]) < 2 * SAME_POINT * tolerance
    ]
    first, second = tree.query(lines, "dwithin", tolerance)
    contacts = _contacts(chords, first, second, owner, curved, tolerance)
    # A sheet's last point starts no piece.
    last = np.array([flat[number][1][-1] for number in np.flatnonzero(np.diff(owner, append=-1)).tolist()])
    points = np.concatenate([marks, start[t == 0], *loops, contacts, last])

    point, chord = _near(tree, points, _ON_PIECE * tolerance)
    share, distance = chords.nearest(chord, points[point])
    stops = Stops(piece[chord], t[chord] + share * chords.t_step[chord], _first_of_cluster(points, tolerance)[point])
    order = np.lexsort((stops.t, stops.piece))
    stops, distance = stops.taken(order), distance[order]
    # Of successive stops at one vertex, keep the nearest.
    run = np.cumsum(np.append(True, (np.diff(stops.piece) != 0) | (np.diff(stops.vertex) != 0)))
    nearest = np.lexsort((distance, run))[np.flatnonzero(np.diff(run, prepend=0))]
    return points, stops.taken(nearest)


def _near(tree: Any, points: Complexes, distance: float) -> tuple[Ints, Ints]:
    import shapely

    point, chord = tree.query(shapely.points(as_pairs(points)), "dwithin", distance)
    return point, chord


def _contacts(chords: _Chords, first: Ints, second: Ints, owner: Ints, curved: Bools, tolerance: float) -> Complexes:
    """Crossings of different outlines, and both ends of each stretch along which a curve touches another piece."""
    one, other = chords.piece[first], chords.piece[second]
    # Each pair comes twice. Keep that in which the first is a curve, if either is.
    rank = np.arange(curved.size) + curved.size * curved
    pairs = (owner[one] != owner[other]) & (rank[one] > rank[other])
    first, second = first[pairs], second[pairs]
    along, across, offset = chords.step[first], chords.step[second], chords.start[second] - chords.start[first]
    with np.errstate(all="ignore"):
        share, other_share = ((offset.conj() * step).imag / (along.conj() * across).imag for step in (across, along))
    crossing = (share > 0) & (share < 1) & (other_share > 0) & (other_share < 1)
    on_curve = curved[chords.piece[first]]
    # Lines that run together have their ends as vertices already.
    overlap = np.abs((along.conj() * across).imag) <= tolerance * np.maximum(np.abs(along), np.abs(across))
    crossing &= on_curve | ~overlap
    found = [(crossing, share)]
    for end in (0.0, 1.0):
        touching = chords.nearest(second, chords.start[first] + end * along)[1] <= tolerance
        found.append((on_curve & touching, np.full(first.size, end)))
    chord = np.concatenate([first[where] for where, _ in found])
    share = np.concatenate([values[where] for where, values in found])
    partner = chords.piece[np.concatenate([second[where] for where, _ in found])]
    order = np.lexsort((chord + share, partner, chords.piece[chord]))
    chord, share, partner = chord[order], share[order], partner[order]
    joined = (np.diff(chord + share) <= 1) & (np.diff(partner) == 0) & (np.diff(chords.piece[chord]) == 0)
    within = np.zeros(chord.size, dtype=bool)
    within[1:-1] = joined[:-1] & joined[1:]
    return (chords.start[chord] + share * chords.step[chord])[~within]


def _first_of_cluster(points: Complexes, tolerance: float) -> Ints:
    from scipy.spatial import cKDTree

    low, high = cKDTree(as_pairs(points)).query_pairs(SAME_POINT * tolerance, output_type="ndarray").T
    first = np.arange(points.size)
    while np.any(first[low] != first[high]):
        least = np.minimum(first[low], first[high])
        np.minimum.at(first, low, least)
        np.minimum.at(first, high, least)
    return first
