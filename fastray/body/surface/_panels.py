"""Cuts the edges between the media into panels, each with its polynomial degree.

Panels are some wavelengths long, and shrink geometrically towards corners. That at a corner takes the distance from it
as t² or t³, in which the singular currents of a sheet's rim or a metal's right angle are polynomials.
"""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints, gauss_legendre, read_only, stop_if_given_up
from fastray._jit import LANES
from fastray.body.surface._boundaries import Boundaries
from fastray.body.surface._quadrature import EXTRA_NODES, TERMS, Curves

# The most radians of phase along a panel, and of turning.
_PHASE, _TURN = 32.0, 0.8
# Successive panels grow by the exponential of this.
_SLOPE = 1.6
# An outline that turns by less than the first at a vertex is smooth there. From the second on, it needs graded panels.
_LEAST_TURN, _STRONG_TURN = 0.02, 0.4
# So does any corner with another outline within this share of its panel.
_CROWDED = 0.05
_MOST_PASSES, _MOST_HALVINGS = 30, 7
# The share of the accuracy by which a panel may miss its curve.
_MISFIT = 0.02
_PROBES = (1 - np.cos(np.linspace(0, math.pi, 2 * TERMS + 7))) / 2


class Nodes(NamedTuple):
    """The Gauss nodes of all panels, in order: ρ + iz, its derivative in t, t, and the weight."""

    point: Complexes
    slope: Complexes
    t: Floats
    weight: Floats
    panel: Ints


class _Stretch(NamedTuple):
    edge: int
    flipped: bool
    power: int
    first: int
    last: int
    shares: tuple[float, ...]


class Panels:
    """Each lies on an `edge`, from `ends[:, 0]` to `ends[:, 1]`, and may be `flipped` to start at a corner.

    The boundaries' vertices keep their numbers. `gap` is the most by which a panel misses its curve, and `misfit`
    the relative error from that. They may be cut `like` those of a body that differs a little.
    """

    _outline: Ints
    _plan: list[_Stretch]

    def __init__(self, boundaries: Boundaries, digits: float, like: "Panels | None" = None) -> None:
        if like is not None and not np.array_equal(like._outline, boundaries.ends):
            like = None
        self._outline, self._plan = boundaries.ends, like._plan if like else _plan(boundaries, digits)
        fits = [_fit(boundaries, one.edge, one.shares[:: -1 if one.flipped else 1]) for one in self._plan]
        shape, gaps = np.array([shape for shape, _ in fits]), np.array([gap for _, gap in fits])
        self.edge, flipped, power, *ends = np.array([one[:-1] for one in self._plan], np.int64).T
        self.flipped: Bools = flipped > 0
        self.ends: Ints = np.where(flipped, ends[::-1], ends).T
        self.gap = float(gaps.max())
        self.misfit = float(np.max(gaps * np.maximum(boundaries.rate, 1 / boundaries.length)[self.edge]))
        speed = np.abs(traced(shape, np.linspace(0, 1, 5))[1]).max(axis=1)
        half_phase = boundaries.rate[self.edge] * speed * (1 + power) / 4
        # Waves graze a metal, but seldom the inside of a dielectric.
        share = np.where((boundaries.metal >= 0) | boundaries.sheet, 1.1, 0.95)[self.edge]
        degree = np.ceil(share * half_phase + digits * (1 + 0.25 * np.cbrt(half_phase)) - 0.5)
        degree = np.clip(degree, 3, LANES - EXTRA_NODES)
        self.curves: Curves = curves_of(shape, power, like.curves.degree if like else degree, speed * power)
        self.sharp: Bools = (
            like.sharp if like else np.append(boundaries.turn > _LEAST_TURN, np.zeros_like(self.flipped))
        )

    @cached_property
    def nodes(self) -> Nodes:
        counts = self.curves.degree + EXTRA_NODES
        t, weight = np.hstack([gauss_legendre(count) for count in counts.tolist()])
        panel = np.repeat(np.arange(counts.size), counts)
        point, slope = self.at(panel, t[:, None])
        return Nodes(point[:, 0], slope[:, 0], t, weight, panel)

    def at(self, panel: Ints, t: Floats) -> tuple[Complexes, Complexes]:
        """ρ + iz and its derivative in t, with a row for each panel."""
        power = self.curves.power[panel, None]
        point, slope = traced(self.curves.shape[panel], t**power)
        return point, slope * power * t ** (power - 1)


def curves_of(shape: Complexes, power: Ints, degree: np.ndarray, speed: Floats) -> Curves:
    whole = read_only(power, np.int64), read_only(degree, np.int64)
    return Curves(read_only(shape, np.complex128), *whole, read_only(speed))


def traced(shape: Complexes, y: Floats) -> tuple[Complexes, Complexes]:
    """Each panel's points at a row of y, and their derivatives."""
    value = slope = np.zeros((len(shape), 1), np.complex128) * y
    for term in shape.T[::-1, :, None]:
        value, slope = value * y + term, slope * y + value
    return value, slope


def _plan(boundaries: Boundaries, digits: float) -> list[_Stretch]:
    powers, sources, sizes = _corners(boundaries, digits)
    samples = [_turning_samples(boundaries, edge) for edge in range(len(boundaries.ends))]
    bends = [_bends(points) for _, points in samples]
    sources = np.concatenate([sources, *(points for points, _ in bends)])
    sizes = np.concatenate([sizes, *(radii for _, radii in bends)])
    plan, vertices = [], len(boundaries.vertices)
    for edge, (first, last) in enumerate(boundaries.ends.tolist()):
        stop_if_given_up()
        least = 1 + (min(powers[[first, last]]) > 1 or first == last)
        cuts = _cuts(boundaries, edge, samples[edge][0], sources, sizes, least)
        pieces = [one for ends in pairwise(cuts) for one in _fitted(boundaries, edge, ends, 0.1**digits)]
        numbers = [first, *range(vertices, vertices + len(pieces) - 1), last]
        vertices += len(pieces) - 1
        for number, shares in enumerate(pieces):
            flipped = bool(number == len(pieces) - 1 and powers[last] > 1)
            power = powers[last] if flipped else powers[first] if number == 0 else 1
            plan.append(_Stretch(edge, flipped, power, numbers[number], numbers[number + 1], shares))
    return plan


def _corners(boundaries: Boundaries, digits: float) -> tuple[Ints, Complexes, Floats]:
    """The power of each vertex, and the points that panels shrink towards, with the size at each."""
    vertices, turn, room = boundaries.vertices, np.where(boundaries.regular, 0.0, boundaries.turn), boundaries.room
    lengths, rates = np.full(vertices.size, math.inf), np.zeros(vertices.size)
    np.minimum.at(lengths, boundaries.ends, boundaries.length[:, None])
    np.maximum.at(rates, boundaries.ends, boundaries.detail[:, None])
    # Even at a slight corner the field of M has a logarithm, which Gauss's rule takes only in the mapped variables.
    slight, lengths = turn > max(10 ** (2.2 - digits), 1e-4), np.minimum(lengths, 3 / np.maximum(rates, 1e-9))
    strong = (turn > _STRONG_TURN * 2 ** (3 - digits)) | (slight & (room < _CROWDED * lengths))
    powers = np.where(strong | slight, np.where(boundaries.rim | (turn < 1), 2, 3), 1)
    sizes = 0.4 * np.minimum(room, lengths) * min(3 ** (3.5 - digits), 1)
    return (
        powers,
        np.append(vertices[strong], boundaries.foci),
        np.append(sizes[strong], np.zeros(boundaries.foci.size)),
    )


def _turning_samples(boundaries: Boundaries, edge: int) -> tuple[Floats, Complexes]:
    """Shares of an edge, with their points, between which it turns little."""
    shares = np.linspace(0, 1, 65 if boundaries.curved[edge] else 5)
    points = boundaries.at(edge, shares)
    for _ in range(_MOST_PASSES // 2 if boundaries.curved[edge] else 0):
        turned = np.abs(np.angle(np.diff(points)[1:] * np.diff(points)[:-1].conj())) > _TURN / 6
        if not turned.any():
            break
        shares = _halved(shares, np.append(turned, False) | np.append(False, turned))
        points = boundaries.at(edge, shares)
    return shares, points


def _halved(shares: Floats, which: Bools) -> Floats:
    return np.union1d(shares, ((shares[1:] + shares[:-1]) / 2)[which])


def _bends(points: Complexes) -> tuple[Complexes, Floats]:
    """The samples at which curvature limits the panels' size, and that size."""
    steps = np.diff(points)
    turn = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
    sizes = _TURN * (np.abs(steps[1:]) + np.abs(steps[:-1])) / (2 * turn + 1e-100)
    tight = (sizes < _PHASE) & (turn > 1e-6)
    return points[1:-1][tight], sizes[tight]


def _cuts(boundaries: Boundaries, edge: int, shares: Floats, sources: Complexes, sizes: Floats, least: int) -> Floats:
    """Shares that cut an edge into panels of about the size that each place asks for."""
    longest = _PHASE / boundaries.rate[edge]
    for count in range(1, _MOST_PASSES + 1):
        points = boundaries.at(edge, shares)
        wanted = np.full(points.size, longest)
        for start in range(0, sources.size, 512):
            some = slice(start, start + 512)
            wanted = np.minimum(wanted, (sizes[some] + _SLOPE * np.abs(points[:, None] - sources[some])).min(axis=1))
        steps = np.abs(np.diff(points)) * 2 / (wanted[1:] + wanted[:-1])
        measure = np.append(0, np.cumsum(steps))
        if steps.max() < 0.3 or count == _MOST_PASSES:
            break
        shares = _halved(shares, steps >= 0.3)
    cuts = np.interp(np.linspace(0, measure[-1], max(math.ceil(measure[-1] - 0.1), least) + 1), measure, shares)
    return np.concatenate([[0.0], cuts[1:-1], [1.0]])


def _fit(boundaries: Boundaries, edge: int, ends: tuple[float, ...]) -> tuple[Complexes, float]:
    """A stretch of an edge as a polynomial in the distance along its chord, and the most by which that misses it."""
    shape, shares = np.zeros(TERMS, np.complex128), ends[0] + _PROBES * (ends[1] - ends[0])
    shares[-1] = ends[1]
    points = boundaries.at(edge, shares)
    shape[:2] = points[0], (chord := points[-1] - points[0])
    if not boundaries.curved[edge]:
        return shape, 0.0
    along = ((points - points[0]) / chord).real
    if np.any(np.diff(along) < -1e-9):
        return shape, float(np.abs(np.diff(points)).sum())
    for _ in range(2):
        shares = np.interp(_PROBES, along, shares)
        scaled = (boundaries.at(edge, shares) - points[0]) / chord
        along = scaled.real
    basis = (along * (1 - along))[:, None] * np.vander(along, TERMS - 2, increasing=True)
    bulge = np.linalg.lstsq(basis, scaled.imag, rcond=1e-11)[0]
    shape[1:] += 1j * chord * (np.append(bulge, 0) - np.append(0, bulge))
    return shape, float(np.abs(basis @ bulge - scaled.imag).max() * abs(chord))


def _fitted(
    boundaries: Boundaries, edge: int, ends: tuple[float, ...], accuracy: float, halvings: int = 0
) -> list[tuple[float, ...]]:
    """The stretch, halved until polynomials follow it."""
    misfit = _fit(boundaries, edge, ends)[1] * max(boundaries.rate[edge], 1 / boundaries.length[edge])
    if halvings == _MOST_HALVINGS or misfit <= _MISFIT * accuracy:
        return [ends]
    halves = pairwise((ends[0], sum(ends) / 2, ends[1]))
    return [one for half in halves for one in _fitted(boundaries, edge, half, accuracy, halvings + 1)]
