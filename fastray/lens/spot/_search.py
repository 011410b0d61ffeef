"""The search for a spot's peak, and for where it falls to half. Each table has a row for each design.

Round light in one medium peaks in the xz plane, near its rays' foci, so a whole batch is scanned there at once. Any
other is first located by `brightest_place`, one design at a time. From there on all are measured alike.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fastray._core import Floats, Shape, climb, paced
from fastray.lens.integrals import Batches, Sampler, by_block, diffracted_foci, is_aberrated
from fastray.lens.pupil import PupilField
from fastray.lens.spectrum import Integrand
from fastray.lens.spot._candidates import Candidate, brightest_place
from fastray.lens.spot._lines import first_falls, highest_on_line
from fastray.lens.sums import Region

_ZONES = np.linspace(0.02, 0.999, 24)
_MOST_HEIGHTS, _FEWEST_RADII = 20_000, 32
_MOST_WIDENINGS = 6
# The lines along which widths are taken, as (x or y, line, 1). Round light needs only the first two.
_DIRECTIONS = np.array([[1.0, 0.0, -1.0, 0.0], [0.0, 1.0, 0.0, -1.0]])[..., None]


def _spot_sizes(beam: PupilField) -> tuple[Floats, Floats]:
    """Columns of a radius that holds the spot without aberration, and of its depth."""
    depth, spread = np.empty((2, *beam.k.shape))
    for rows, batch in beam.batches(4096):
        zones, shares = batch.moments()
        drop = zones.drop
        variance = np.vecdot(shares, (drop - np.vecdot(shares, drop)[:, None]) ** 2)
        # For a uniform pupil these are the distance to the first dark point on the axis, and the last ray's sine.
        depth[rows, 0] = 2 * math.pi / (batch.k[:, 0] * np.sqrt(12 * variance))
        spread[rows, 0] = np.sqrt(2 * np.vecdot(shares, zones.sine**2))
    return (2 * max(abs(harmonic.order) for harmonic in beam.harmonics) + 6) / (beam.k * spread), depth


class Search(NamedTuple):
    """Where to look, and the steps that resolve the intensity there, as columns.

    Heights are in ζ = z/(1 + z × curvature), in which a small lens's field is even. `start` is roughly where a single
    design's peak is, if that is known.
    """

    radius: Floats
    low: Floats
    high: Floats
    across: Floats
    along: Floats
    curvature: Floats
    start: Candidate | None = None

    @classmethod
    def around_focus(cls, beam: PupilField, method: str) -> "Search":
        radius, depth = _spot_sizes(beam)
        f, foci = beam.face.focal_length, beam.foci(_ZONES, is_aberrated(method))
        diffracted, curvature, farthest = diffracted_foci(beam, is_aberrated(method)), 0 * f, np.inf + f
        if method == "physical-optics":
            foci, curvature, farthest = np.maximum(foci, -0.9 * f), 1 / f, 0.9 * f
            foci = foci / (1 + foci / f)
        foci = np.hstack([foci, np.minimum(diffracted, farthest)])
        low, last = foci.min(1, keepdims=True) - 2 * depth, foci.max(1, keepdims=True)
        high = np.minimum(last + 2 * depth, np.maximum(farthest, last))
        along = np.maximum(depth / 8, (high - low) / _MOST_HEIGHTS)
        return cls(radius, low, high, radius / _FEWEST_RADII, along, curvature)

    @classmethod
    def around(cls, start: Candidate, radius: float, depth: float) -> "Search":
        (_, low, high), window = start.extent, start.window
        columns = radius, low - 2 * depth, high + 2 * depth, window.across / 2, window.along / 2, 0.0
        return cls._make([*np.reshape(columns, (-1, 1, 1)), start])

    def rows(self, chosen: slice) -> "Search":
        return Search._make([*(column[chosen] for column in self[:-1]), self.start])

    def z(self, zeta: Floats) -> Floats:
        return zeta / (1 - zeta * self.curvature.reshape(-1, *[1] * (zeta.ndim - 1)))

    @property
    def region(self) -> Region:
        return Region(self.radius + (self.start.extent[0] if self.start else 0), self.z(self.low), self.z(self.high))

    @property
    def heights(self) -> Floats:
        span = self.high - self.low
        return self.low + span * np.linspace(0, 1, int((span / self.along).max()) + 12)

    @property
    def outwards(self) -> Floats:
        """Fractions of the radius."""
        return np.linspace(0, 1, max(math.ceil((self.radius / self.across).max()), _FEWEST_RADII))


def _climbed(sampler: Sampler, search: Search) -> Floats:
    """Columns of the peak's x, y, ζ and intensity, from a scan of the xz plane unless the search has a start."""
    if search.start:
        top = search.start.climbed(lambda *axes: sampler.intensity_on_grid(*(one[None] for one in axes)), 3e-7)
        return np.array([[*top.place, top.intensity]])

    def in_plane(x: Floats, zeta: Floats) -> Floats:
        return sampler.intensity_on_grid(x, 0 * search.low, search.z(zeta))

    x, zeta = search.radius * search.outwards, search.heights
    rows = np.arange(len(x))
    i, j = np.divmod(in_plane(x, zeta).reshape(len(x), -1).argmax(axis=1), zeta.shape[1])
    first, second, last = (np.array([x[:, at], zeta[:, at]]) for at in (0, 1, -1))
    (r, height), peak = climb(in_plane, [x[rows, i], zeta[rows, j]], second - first, (first, last), 3e-5, 4)
    return np.column_stack([r, 0 * r, height, peak])


def _widths(sampler: Sampler, search: Search, x: Floats, y: Floats, z: Floats, rounds: int) -> tuple[Floats, Floats]:
    """The full widths along x and y in the plane of a peak at these columns, and the highest intensity along x."""
    beam, radius = sampler.beam, search.radius[:, None]
    is_round = beam.is_round
    directions = _DIRECTIONS[:, :2] if is_round else _DIRECTIONS
    x, y = (one[:, None] * (not is_round) for one in (x, y))

    def lines(places: Floats) -> Floats:
        return sampler.intensity(x + places * directions[0], y + places * directions[1], z[:, None])

    starts, outwards = np.zeros((len(z), directions.shape[1], 1)), search.outwards
    if is_round and not (beam.is_plain and beam.is_centred):
        # A ring's width is its outer diameter.
        def flat(places: Floats) -> Floats:
            return lines(places.reshape(len(z), 2, -1)).reshape(places.shape)

        places = np.repeat(search.radius * outwards, 2, axis=0)
        starts = highest_on_line(flat, places, flat(places)).reshape(starts.shape)
    places = starts + (radius - starts) * outwards
    values = lines(places)
    ends = first_falls(lines, places, values, starts, values[..., :1] / 2, rounds)
    return ends[:, :2] + ends[:, -2:], values[:, 0, :1]


def _measure(sampler: Sampler, search: Search) -> Floats:
    """Columns of the peak's x, y, z and intensity, both widths and the depth."""
    on_axis, heights = search.start is None and sampler.beam.is_centred, search.heights
    x, y, zeta, peak = np.zeros((4, len(heights), 1)) if on_axis else _climbed(sampler, search).T[..., None]

    def axial(zeta: Floats) -> Floats:
        return sampler.intensity(x, y, search.z(zeta.reshape(len(zeta), -1))).reshape(zeta.shape)

    values = axial(heights)
    zeta = highest_on_line(axial, heights, values) if on_axis else zeta
    # The intensity jumps at a layer's wall.
    rounds = 1 if search.start is None else 3
    widths, highest = _widths(sampler, search, x, y, search.z(zeta), rounds)
    peak = highest if on_axis else peak
    places, values = (np.stack([table[:, ::-1], table], axis=1) for table in (heights, values))
    ends = search.z(first_falls(axial, places, values, zeta[:, None], peak[:, None] / 2, rounds))
    inside = (zeta > search.low) & (zeta < search.high) & (peak > 0)
    return np.where(inside, np.hstack([x, y, search.z(zeta), peak, widths, ends[:, 1:] - ends[:, :1]]), np.nan)


def _searched(
    beam: PupilField,
    method: str,
    rtol: float,
    search: Search,
    measure: Callable[[Sampler, Search], Floats],
    columns: int,
) -> tuple[Floats, Batches]:
    batches, found = Batches(beam, method, rtol, search.region), np.empty((len(beam.k), columns))

    def visit(rows: slice, sampler: Sampler) -> None:
        found[rows] = measure(sampler, search.rows(rows))

    batches.visit(visit)
    return found, batches


def _located(beam: PupilField, method: str) -> tuple[Candidate | None, float, float]:
    """A single design's brightest place, and the radius and the depth of its spot without aberration."""
    radius, depth = (column.item() for column in _spot_sizes(beam))
    return brightest_place(Integrand(beam, is_aberrated(method)), radius, depth), radius, depth


def _measure_block(beam: PupilField, method: str, rtol: float) -> Floats:
    if beam.is_plain or not len(beam.k):
        found, batches = _searched(beam, method, rtol, Search.around_focus(beam, method), _measure, 7)
    else:
        start, radius, depth = _located(beam, method)
        if start is None:
            return np.array([[*[np.nan] * 7, 0.0]])
        for _ in range(_MOST_WIDENINGS):
            found, batches = _searched(beam, method, rtol, Search.around(start, radius, depth), _measure, 7)
            is_cut = np.isnan(found[0, 4:])
            if not is_cut.any():
                break
            radius, depth = radius * (3 if is_cut[:2].any() else 1), depth * (3 if is_cut[2] else 1)
    batches.warn((len(beam.k),))
    return np.column_stack([found, batches.error])


def measure_spots(beam: PupilField, method: str, rtol: float, designs: Shape) -> Floats:
    """Columns of the peak's x, y, z and intensity, both widths, the depth, and the error of the field."""
    return by_block(_measure_block, beam, method, rtol, designs)


def _focal_plane_peak(beam: PupilField, method: str, rtol: float) -> Floats:
    radius, zero = _spot_sizes(beam)[0], 0 * beam.k

    def peak(sampler: Sampler, search: Search) -> Floats:
        line = partial(sampler.intensity, y=search.low, z=search.low)
        if beam.is_centred:
            return line(search.low)
        places = search.radius * search.outwards
        return line(highest_on_line(line, places, line(places)))

    return _searched(beam, method, rtol, Search(radius, zero, zero, radius, radius, zero), peak, 1)[0]


def ideal_peak(beam: PupilField, rtol: float, anywhere: bool) -> Floats:
    """Each design's largest |E|² by Debye and Wolf: on the x axis, or else `anywhere`. It warns of nothing."""
    if not anywhere:
        return by_block(_focal_plane_peak, beam, "debye-wolf", rtol, (len(beam.k),))
    peaks = np.full(len(beam.k), np.nan)
    for row in (row for some in paced("focal spot", peaks.size, 1) for row in range(some.start, some.stop)):
        start = _located(one := beam.rows(slice(row, row + 1)), "debye-wolf")[0]
        if start is not None:
            peaks[row] = _searched(one, "debye-wolf", rtol, Search.around(start, 0, 0), _climbed, 4)[0][0, 3]
    return peaks
