"""The spot of round light in one medium, for many designs at once. Its peak is in the xz plane."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fastray._core import Floats, Shape
from fastray.lens.integrals import Batches, Sampler, by_block, diffracted_foci, is_aberrated
from fastray.lens.pupil import Beam
from fastray.lens.spot._search import HALF_BLOCK, first_falls, highest, highest_on_line
from fastray.lens.sums import Region

_ZONES = np.linspace(0.02, 0.999, 24)
_MAX_SAMPLES = 20_000
_ALONG_X, _ALONG_Y = np.array([[1.0], [0.0]]), np.array([[0.0], [1.0]])


def spot_sizes(beam: Beam) -> tuple[Floats, Floats]:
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
    """Where to look, as columns. Heights are in ζ = z/(1 + z × curvature), in which a small lens's field is even."""

    radius: Floats
    low: Floats
    high: Floats
    depth: Floats
    curvature: Floats

    @classmethod
    def around_focus(cls, beam: Beam, method: str) -> "Search":
        radius, depth = spot_sizes(beam)
        f, foci = beam.face.focal_length, beam.foci(_ZONES, is_aberrated(method))
        diffracted = diffracted_foci(beam, is_aberrated(method))
        if method != "physical-optics":
            foci = np.hstack([foci, diffracted])
            return cls(
                radius, foci.min(1, keepdims=True) - 2 * depth, foci.max(1, keepdims=True) + 2 * depth, depth, 0 * f
            )
        foci = np.maximum(foci, -0.9 * f)
        foci = np.hstack([foci / (1 + foci / f), np.minimum(diffracted, 0.9 * f)])
        low, high = foci.min(1, keepdims=True) - 2 * depth, foci.max(1, keepdims=True) + 2 * depth
        return cls(radius, low, np.minimum(high, np.maximum(0.9 * f, foci.max(1, keepdims=True))), depth, 1 / f)

    def rows(self, chosen: slice) -> "Search":
        return Search(*(column[chosen] for column in self))

    def z(self, zeta: Floats) -> Floats:
        return zeta / (1 - zeta * self.curvature)


def _intensity(sampler: Sampler, search: Search, x: Floats, y: Floats, zeta: Floats) -> Floats:
    """|E|² at places that broadcast together, with the designs along their first axis."""
    z: Floats = search.z(zeta.reshape(len(zeta), -1)).reshape(zeta.shape)
    places = np.broadcast_arrays(x, y, z)
    x, y, z = (values.reshape(len(z), -1) for values in places)
    parts = sampler.field(x, y, z).view(np.float64)
    return np.asarray(np.einsum("dpi,dpi->dp", parts, parts).reshape(places[0].shape))


def _in_plane(sampler: Sampler, search: Search, along_y: bool, r: Floats, zeta: Floats) -> Floats:
    r = r[:, :, None]
    return _intensity(sampler, search, r * (not along_y), r * along_y, zeta[:, None]).reshape(len(r), -1)


def _radii(beam: Beam, search: Search) -> Floats:
    return search.radius * np.linspace(0, 1, 1 if beam.is_centred else 32)


def _measure(sampler: Sampler, search: Search) -> Floats:
    """Columns of the peak's x, y, z and intensity, both widths and the depth."""
    samples = min(int(8 * np.max((search.high - search.low) / search.depth)) + 12, _MAX_SAMPLES)
    heights, radii = search.low + (search.high - search.low) * np.linspace(0, 1, samples), _radii(sampler.beam, search)
    intensity, r = partial(_intensity, sampler, search), radii[:, :1]
    if sampler.beam.is_centred:
        axial = intensity(r, r, heights)
        zeta, starts = highest_on_line(partial(intensity, r, r), heights, axial), r[:, None]
    else:
        on_axis, (r, zeta, _) = r, highest(partial(_in_plane, sampler, search, False), radii, heights)
        axial = intensity(r, on_axis, heights)
        starts = np.stack([r, highest(partial(_in_plane, sampler, search, True), radii, zeta)[0]], axis=1)

    def across(places: Floats) -> Floats:
        return intensity(places * _ALONG_X, places * _ALONG_Y, zeta[:, None])

    places = starts + (search.radius[:, None] - starts) * np.stack([HALF_BLOCK] * 2)
    values = across(places)
    widths, peak = 2 * first_falls(across, places, values, starts, values[..., :1] / 2), values[:, 0, :1]
    both_ways = (np.stack([table[:, ::-1], table], axis=1) for table in (heights, axial))
    along = partial(intensity, r[:, None], 0 * r[:, None])
    ends = search.z(first_falls(along, next(both_ways), next(both_ways), zeta[:, None], peak[:, None] / 2))
    inside = (zeta > search.low) & (zeta < search.high) & (peak > 0)
    return np.where(inside, np.hstack([r, 0 * r, search.z(zeta), peak, widths, ends[:, 1:] - ends[:, :1]]), np.nan)


def measure_round(beam: Beam, method: str, rtol: float, designs: Shape) -> tuple[Floats, Floats]:
    """A row for each design, of the peak's x, y, z and intensity, both widths and the depth; and each one's error."""
    rows = by_block(_measured, beam, method, rtol, designs)
    return rows[:, :-1], rows[:, -1]


def _measured(beam: Beam, method: str, rtol: float) -> Floats:
    search, measures = Search.around_focus(beam, method), np.empty((len(beam.k), 7))
    batches = Batches(beam, method, rtol, Region(search.radius, search.z(search.low), search.z(search.high)))

    def measure(rows: slice, sampler: Sampler) -> None:
        measures[rows] = _measure(sampler, search.rows(rows))

    batches.visit(measure)
    batches.warn((len(beam.k),))
    return np.column_stack([measures, batches.error])


def focal_plane_peak(beam: Beam, rtol: float) -> Floats:
    """A column of the largest |E|² at z = 0, by Debye and Wolf."""
    return by_block(_plane_peak, beam, "debye-wolf", rtol, (len(beam.k),))


def _plane_peak(beam: Beam, method: str, rtol: float) -> Floats:
    radius, depth = spot_sizes(beam)
    search, peak = Search(radius, 0 * depth, 0 * depth, depth, 0 * depth), np.empty(beam.k.shape)

    def measure(rows: slice, sampler: Sampler) -> None:
        part = search.rows(rows)
        peak[rows] = highest(partial(_in_plane, sampler, part, False), _radii(beam, part), part.low)[2]

    Batches(beam, method, rtol, Region(radius, search.low, search.high)).visit(measure)
    return peak
