"""The harmonics of a mask of uniform pixels, in the form that a Gauss rule over the radius can integrate.

The mask's harmonics have a kink at the radius of every corner, but all else in the integrand is a polynomial on each
panel. So they are replaced by their projections on those polynomials. By parts, the harmonic m of a ring is
Σ jump × exp(−imφ) / 2πim over the pixels' edges that it crosses, so a projection is a sum of integrals along edges.
Those in one quadrant stand for their three mirror images too.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats, Panel, gauss_legendre, paced
from fastray.lens.spectrum._integrand import Integrand
from fastray.lens.spectrum._panels import rule_of
from fastray.lens.sums import LABEL

_VALUES_AT_ONCE = 2**17
_FEWEST_PIECES = 64
# The most that the integrand turns between two nodes, in radians.
_TURN_A_NODE = 2.0


class _Lines(NamedTuple):
    """The first quadrant's lines at `offsets` from an axis, on which pixels end at `corners`. The pupil's radius is 1.

    `jumps` is (image, line, pixel), towards a larger φ, for the images at φ, −φ, π − φ and φ − π.
    """

    offsets: Floats
    corners: Floats
    jumps: Complexes
    along_x: bool

    @classmethod
    def of(cls, steps: Complexes, along_x: bool) -> "_Lines":
        """From the rise in the mask across each line of the whole pupil, as (line, pixel)."""
        lines, pixels = steps.shape
        offsets = ((2 * np.arange(lines) + 1 - lines) / (lines + 1))[lines // 2 :]
        across, back, both = steps[::-1], steps[:, ::-1], steps[::-1, ::-1]
        # A step is with φ on one half of its line, and against it on the other.
        images = [steps, across, -back, -both] if along_x else [-steps, back, -across, both]
        # A line on the axis is its own image.
        jumps = np.array(images)[:, lines // 2 :] * np.where(offsets > 0, 1.0, 0.5)[:, None]
        return cls(offsets, np.linspace(-1, 1, pixels + 1), jumps, along_x)

    def pieces(self, radii: Floats, length: float) -> tuple[Floats, Floats, Floats, Complexes]:
        """Offsets, starts, lengths and jumps of pieces within these radii, which cross none of them nor any corner."""
        reach = np.sqrt(np.maximum(radii**2 - self.offsets[:, None] ** 2, 0))
        shares = math.ceil((self.corners[1] - self.corners[0]) / length)
        marks = np.linspace(-1, 1, shares * (self.corners.size - 1) + 1)
        marks = marks[(marks > 0) & (marks < radii[-1])]
        cuts = np.sort(np.hstack([reach, np.broadcast_to(marks, (len(reach), marks.size))]), axis=1)
        middles, lengths = (cuts[:, 1:] + cuts[:, :-1]) / 2, np.diff(cuts, axis=1)
        line, piece = np.nonzero((lengths > 0) & (middles > reach[:, :1]) & (middles < reach[:, -1:]))
        jumps = self.jumps[:, line, np.searchsorted(self.corners[1:-1], middles[line, piece])].T
        kept = jumps.any(axis=1)
        line, piece = line[kept], piece[kept]
        return self.offsets[line], cuts[line, piece], lengths[line, piece], jumps[kept]

    def points(self, radii: Floats, length: float, count: int, together: int) -> Iterator[tuple[Complexes, Complexes]]:
        """Gauss points x + iy on the pieces, some at a time, and jump × dρ as (image, point)."""
        pieces, (fractions, weights) = self.pieces(radii, length), gauss_legendre(count)
        for first in range(0, pieces[0].size, together):
            offset, start, size, jumps = (values[first : first + together, None] for values in pieces)
            along = start + size * fractions
            points = np.asarray(along + 1j * offset if self.along_x else offset + 1j * along, complex)
            steps = jumps.transpose(2, 0, 1) * (size * weights * along / np.abs(points))
            yield points.ravel(), np.asarray(steps, complex).reshape(4, -1)


def _points_a_piece(turn: float, tolerance: float) -> int:
    """By the remainder of Gauss's rule, and enough for the curvature of the rings."""
    count = max(math.ceil(-math.log10(tolerance) / 3.5), 2)
    while math.factorial(count) ** 4 * turn ** (2 * count) / math.factorial(2 * count) ** 3 > tolerance * (
        2 * count + 1
    ):
        count += 1
    return count


def _times(legendre: Floats, weights: Complexes, waves: Floats) -> Complexes:
    """Σ P_n × weight × wave over the points, as (n, wave)."""
    parts = np.vstack([legendre * weights.real, legendre * weights.imag]) @ np.ascontiguousarray(waves).T
    return np.asarray(parts[: len(legendre)] + 1j * parts[len(legendre) :])


def _edge_sums(legendre: Floats, points: Complexes, jumps: Complexes, top: int) -> Complexes:
    """Σ P_n × jump × dρ over all images, times cos mφ and times sin mφ, as (2, n, m). For m = 0 the first has −φ."""
    turns = np.empty((top + 1, points.size), np.complex128)
    turns[0], step = 1.0, points / np.abs(points)
    for order in range(top):
        np.multiply(turns[order], step, out=turns[order + 1])
    sums, (a, b, c, d) = np.empty((2, len(legendre), top + 1), np.complex128), jumps
    for parity, sign in enumerate((1, -1)):
        sums[0, :, parity::2] = _times(legendre, a + b + sign * (c + d), turns[parity::2].real)
        sums[1, :, parity::2] = _times(legendre, a - b + sign * (d - c), turns[parity::2].imag)
    sums[0, :, 0] = np.einsum("np,p->n", legendre, (b + c - a - d) * np.angle(points) + math.pi * (d - c))
    return sums


def mask_harmonics(integrand: Integrand, panels: list[Panel], top: int, radians: float, tolerance: float) -> Complexes:
    """The table up to order `top` at the panels' nodes, for an integrand that turns by `radians` across the pupil."""
    assert integrand.beam.screen is not None
    mask, radius = integrand.beam.screen.pupil, integrand.beam.screen.radius.item()
    edges = _Lines.of(np.diff(mask, axis=0), True), _Lines.of(np.diff(mask).T, False)
    # The mean of a ring also needs the mask where φ goes from π to −π.
    seam = _Lines.of(mask[[(len(mask) - 1) // 2, len(mask) // 2]].mean(axis=0, keepdims=True), True)
    length = min(2 / min(mask.shape), 2 / _FEWEST_PIECES, 1 / max(top, 1))
    count = _points_a_piece(min((radians + top) * length, _TURN_A_NODE), tolerance)

    def projected(panel: Panel) -> Complexes:
        rays, degree = integrand.rays(np.array([panel.low, *rule_of([panel])[0], panel.high])), panel.nodes - 1
        sums, together = (
            np.zeros((2, panel.nodes, top + 1), np.complex128),
            _VALUES_AT_ONCE // (count * (top + degree)) + 1,
        )
        for lines in (*edges, seam):
            for points, jumps in lines.points(rays.zones.rho / radius, length, count, together):
                place = 2 * (integrand.label_at(radius * np.abs(points)) - panel.low) / (panel.high - panel.low) - 1
                legendre = np.asarray(np.polynomial.legendre.legvander(place, degree), np.float64).T
                if lines is seam:
                    sums[0, :, 0] -= 2 * math.pi * np.einsum("np,p->n", legendre, jumps[2] + jumps[3])
                else:
                    sums += _edge_sums(legendre, points, jumps, top)
        cosines, sines = sums[..., 1:] / np.arange(1, top + 1)
        signed = np.hstack([(1j * cosines - sines)[:, ::-1], sums[0, :, :1], -1j * cosines - sines]) / (2 * math.pi)
        at_nodes = np.polynomial.legendre.legvander(2 * gauss_legendre(panel.nodes)[0] - 1, degree)
        values = np.einsum("jn,nm->jm", at_nodes * (2 * np.arange(panel.nodes) + 1), signed)
        return np.asarray(values * (radius / (rays.spacing[1:-1] * (panel.high - panel.low)))[:, None])

    return np.vstack([projected(panel) for some in paced(LABEL, len(panels), 1) for panel in panels[some]])
