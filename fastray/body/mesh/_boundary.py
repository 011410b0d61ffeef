"""Cuts the edges of a drawing into segments that any Delaunay triangulation will contain.

That is so if no node lies in the circle over a segment. Where one does, the segment gets a node right opposite to it.
The two faces of a thin layer or a sharp wedge then have their nodes in pairs, and long thin triangles fill it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from fastray._core import Bools, Complexes, DesignError, Floats, Ints, stop_if_given_up
from fastray.body.geometry import VOID, Drawing, as_pairs, place
from fastray.body.mesh._scene import Resolution, Scene
from fastray.body.mesh._sizes import Sizes

# A curved segment is its chord plus s (1 − s) Σ bulge × P(2s − 1), with so many Legendre polynomials.
BULGES = 6
# A segment may turn by so many radians.
_TURN = 0.7
# The error of a curve's shape over the accuracy, in radians of phase.
_SHAPE_ERROR = 0.03
# A node may slide by this share of a segment.
_SLIDE = 0.35
# A node sees a segment under an angle of at least this cosine. The slack lets the two faces of a very thin curved
# layer count as paired, and nothing lies beyond the box.
_COSINE, _COSINE_AT_THE_BOX = -0.01, -0.45
_BULGE_OVER_GAP = 0.15
# Partners may miss each other by this share of their gap, if that is below this share of a segment.
_SKEW, _THIN = 0.2, 0.02
_MOST_PASSES, _PATIENT_PASSES = 200, 30
_STOUT = 0.2
_MOST_NODES = 50_000

_SAMPLES = (1 - np.cos(np.linspace(0, math.pi, 17))) / 2
_BULGE_SHAPES = (_SAMPLES * (1 - _SAMPLES))[:, None] * legvander(2 * _SAMPLES - 1, BULGES - 1)
_FIT = np.linalg.pinv(_BULGE_SHAPES)


def too_intricate(most_nodes: int, point: complex, advice: str) -> DesignError:
    detail = f": over {most_nodes:,} along them, as near {place(point)}. {advice}"
    return DesignError("the outlines need too many elements", detail)


class Segments(NamedTuple):
    """`points` are the drawing's vertices and then the nodes. A segment covers `shares` of an `edge`."""

    points: Complexes
    ends: Ints
    edge: Ints
    shares: Floats
    bulges: Complexes


class Boundary:
    """The nodes within the edges, each at a share of its edge. One that is not `free` has a partner opposite."""

    def __init__(self, scene: Scene, drawing: Drawing, sizes: Sizes, resolution: Resolution, most_nodes: int) -> None:
        self.drawing, self.most_nodes = drawing, most_nodes
        self.largest = sizes.largest[drawing.sides].min(axis=1)
        radius, low, high = scene.held
        radian = 1 / (scene.wavenumbers[1] * scene.wave_index.max())
        # A part's volume is kept to the accuracy, however slender it is.
        scales = np.full(scene.index.size, min(radian, max(radius, high - low) / 4))
        widths = [4 * area / perimeter for area, perimeter in (part._area_and_perimeter for part in scene.body.parts)]
        scales[scene.parts] = np.minimum(scales[scene.parts], np.where(scene.solid[scene.parts], math.inf, widths))
        self.shape_error = _SHAPE_ERROR * resolution.accuracy * scales[drawing.sides].min(axis=1)
        self.shape_error = np.maximum(self.shape_error, 1e-13 * max(radius, abs(low), abs(high)))

        every = np.arange(len(drawing.sides))
        paths = drawing.at(every, _SAMPLES)
        curved, steps = drawing.edges.curved, np.diff(paths)
        bend = np.abs(np.angle(steps[curved, 1:] / steps[curved, :-1])) + 1e-30
        radii = (np.abs(steps[curved, 1:]) + np.abs(steps[curved, :-1])) / (2 * bend)
        self.sizes = sizes.with_features(paths[curved, 1:-1], np.maximum(_TURN * radii, drawing.tolerance))
        self.edge, self.share = _evenly(np.abs(steps), self._allowed(every, paths))
        self.free = np.ones(self.edge.size, dtype=bool)

    def settled(self) -> Segments:
        """Add nodes until every segment is short enough, follows its curve, and has an empty circle."""
        busy = True
        # A new node crosses one face of a stack of thin layers in two passes.
        for turn in range(_MOST_PASSES + 2 * len(self.drawing.sides)):
            # Pairing only shortens segments, so a long run of it need not measure them in every pass.
            measured = turn <= _PATIENT_PASSES or turn % 16 == 1 or not busy
            segments, coarse = self._segments(measured)
            segment, node, along, gap = _intruders(segments, (self.drawing.sides[segments.edge] == VOID).any(axis=1))
            lengths = np.abs(np.diff(segments.points[segments.ends[segment]]))[:, 0]
            # So near an end, a new node would leave a segment that is lost in rounding.
            near = np.minimum(along, 1 - along) * lengths < self.drawing.tolerance / 2
            if turn % 2 == 0 and self._slide(segments, segment, node, along, near):
                continue
            # In a layer thinner than its curves' bulges, a node's partner lies within the circles beside it.
            bulging = np.abs(segments.bulges[segment]).sum(axis=1) / 4 > _BULGE_OVER_GAP * gap
            unpaired = ~near & ~(bulging & (np.minimum(along, 1 - along) * lengths < _SKEW * gap))
            segment, node, along, bulging = segment[unpaired], node[unpaired], along[unpaired], bulging[unpaired]
            busy = bool(segment.size or coarse.any())
            if measured and not busy:
                return segments
            # Such a layer is paired off once its segments follow their curves.
            aspect = gap[unpaired] / lengths[unpaired]
            halved = bulging & (coarse[segment] | (aspect > _THIN))
            # Where pairing runs on from layer to layer, shorter segments end it.
            halved |= (turn > _PATIENT_PASSES) & (aspect * turn > _STOUT * _PATIENT_PASSES)
            coarse[segment] = halved
            first = self.drawing.vertices.size
            self.free[node[~halved & (node >= first)] - first] = False
            self._add(segments, segment[~halved], along[~halved], free=False)
            self.halve(segments, coarse)
        point = segments.points[segments.ends[segment[0] if segment.size else coarse.argmax(), 0]]
        raise DesignError("the outlines are too intricate to mesh", f" near {place(point)}")

    def halve(self, segments: Segments, which: Bools) -> None:
        chosen = np.flatnonzero(which)
        self._add(segments, chosen, np.full(chosen.size, 0.5), free=True)

    def _add(self, segments: Segments, segment: Ints, along: Floats, free: bool) -> None:
        start, end = segments.shares[segment].T
        self.edge = np.append(self.edge, segments.edge[segment])
        self.share = np.append(self.share, start + along * (end - start))
        self.free = np.append(self.free, np.full(segment.size, free))

    def _allowed(self, edge: Ints, paths: Complexes) -> Floats:
        return np.minimum(self.sizes.near_features(paths), self.largest[edge, None])

    def _segments(self, measured: bool) -> tuple[Segments, Bools]:
        """The present segments, and which of them are too long."""
        drawing, count = self.drawing, len(self.drawing.sides)
        nodes = drawing.at(self.edge, self.share[:, None])[:, 0]
        stop_if_given_up()
        if nodes.size + drawing.vertices.size > self.most_nodes:
            raise too_intricate(self.most_nodes, nodes[-1], "Simplify them there, or check the length unit")
        edge = np.concatenate([np.arange(count), self.edge, np.arange(count)])
        share = np.concatenate([np.zeros(count), self.share, np.ones(count)])
        ends = drawing.edges.ends
        point = np.concatenate([ends[:, 0], drawing.vertices.size + np.arange(nodes.size), ends[:, 1]])
        order = np.lexsort((share, edge))
        pairs = order[np.flatnonzero(np.diff(edge[order]) == 0)[:, None] + np.arange(2)]
        edge, shares, curved = edge[pairs[:, 0]], share[pairs], drawing.edges.curved[edge[pairs[:, 0]]]

        paths = drawing.at(edge, shares[:, :1] + _SAMPLES * np.diff(shares))
        chords = paths[:, -1] - paths[:, 0]
        lengths = np.abs(chords)
        coarse = lengths > 1.2 * self.largest[edge]
        if measured:
            coarse |= lengths > 2.1 * self._allowed(edge, paths[:, ::4]).min(axis=1)
        bulges = np.zeros((edge.size, BULGES), dtype=np.complex128)
        if curved.any():
            offsets = paths[curved] - paths[curved, :1] - _SAMPLES * chords[curved, None]
            bulges[curved] = np.einsum("sp,bp->sb", offsets, _FIT)
            misfit = np.abs(offsets - np.einsum("sb,pb->sp", bulges[curved], _BULGE_SHAPES)).max(axis=1)
            # This bounds both the turning, and the change of speed along the curve.
            uneven = np.abs(bulges[curved]).sum(axis=1) > 0.7 * _TURN * lengths[curved]
            coarse[curved] |= (misfit > self.shape_error[edge[curved]]) | uneven
        coarse &= lengths > 4 * drawing.tolerance
        # Two curves between the same vertices enclose a sliver, which their common chord would lose.
        low, high = np.sort(point[pairs]).T
        _, chord, alike = np.unique(low * (high.max() + 1) + high, return_inverse=True, return_counts=True)
        coarse |= alike[chord] > 1
        return Segments(np.append(drawing.vertices, nodes), point[pairs], edge, shares, bulges), coarse

    def _slide(self, segments: Segments, segment: Ints, node: Ints, along: Floats, near: Bools) -> bool:
        """Move free nodes to face an intruder that is nearly opposite. Of two free ones, the later gives way."""
        first = self.drawing.vertices.size
        free = np.append(np.zeros(first, dtype=bool), self.free)
        mover = segments.ends[segment, (along > 0.5).astype(np.int64)]
        moves = free[mover] & (np.abs(along - 0.5) > 0.5 - _SLIDE) & (~free[node] | (node < mover))
        moves |= near & (mover >= first) & (node < mover)
        moves &= ~np.isin(node, mover[moves])
        start, end = segments.shares[segment[moves]].T
        self.share[mover[moves] - first] = start + along[moves] * (end - start)
        free[mover[moves]] = free[node[moves]] = False
        self.free = free[first:]
        return bool(moves.any())


def bulges_of(drawing: Drawing, edge: Ints, shares: Floats) -> Complexes:
    paths = drawing.at(edge, shares[:, :1] + _SAMPLES * np.diff(shares))
    return np.einsum("sp,bp->sb", paths - paths[:, :1] - _SAMPLES * (paths[:, -1:] - paths[:, :1]), _FIT)


def _evenly(lengths: Floats, sizes: Floats) -> tuple[Ints, Floats]:
    """Edges and shares of nodes at even steps of ∫ ds/size, where the size is linear between the samples."""
    growth = np.log(sizes[:, 1:] / sizes[:, :-1]) + 1e-12
    steps = lengths / sizes[:, :-1] * growth / np.expm1(growth)
    totals = steps.sum(axis=1)
    inner = np.clip(np.ceil(totals - 0.1234) - 1, 0, _MOST_NODES).astype(np.int64)
    edge = np.repeat(np.arange(inner.size), inner)
    rank = np.arange(edge.size) - (np.cumsum(inner) - inner)[edge] + 1
    reached = np.cumsum(steps, axis=1)[edge]
    wanted = totals[edge] * rank / (inner[edge] + 1)
    step = np.count_nonzero(reached[:, :-1] < wanted[:, None], axis=1)
    within = 1 - (reached[np.arange(edge.size), step] - wanted) / steps[edge, step]
    within = np.expm1(within * growth[edge, step]) / np.expm1(growth[edge, step])
    return edge, _SAMPLES[step] + within * np.diff(_SAMPLES)[step]


def _intruders(segments: Segments, on_box: Bools) -> tuple[Ints, Ints, Floats, Floats]:
    """The segments with a node in their circle, that node, the share of the segment opposite to it, and their gap."""
    from scipy.spatial import cKDTree

    start, end = segments.points[segments.ends].T
    node = cKDTree(as_pairs(segments.points)).query(as_pairs((start + end) / 2))[1]
    to_start, to_end = start - segments.points[node], end - segments.points[node]
    inside = np.flatnonzero(
        (to_start * to_end.conj()).real < np.where(on_box, _COSINE_AT_THE_BOX, _COSINE) * np.abs(to_start * to_end)
    )
    offset, chord, bulges = -to_start[inside], (end - start)[inside], segments.bulges[inside]
    along, miss = (offset / chord).real, offset
    for _ in range(4 if bulges.any() else 1):
        shares = along[:, None] + np.array([0.0, 1e-6])
        bulge = shares * (1 - shares) * np.sum(legvander(2 * shares - 1, BULGES - 1) * bulges[:, None], axis=-1)
        miss = offset - along * chord - bulge[:, 0]
        along = np.clip(along + (miss / (chord + (bulge[:, 1] - bulge[:, 0]) * 1e6)).real, 1e-9, 1 - 1e-9)
    return inside, node[inside], along, np.abs(miss)
