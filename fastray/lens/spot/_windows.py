"""The ranges of z in which the peak of one design's field may be: around the foci of its rays in each layer."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastray._core import Floats
from fastray.lens.spectrum import Integrand

ZONES = np.linspace(0.01, 0.995, 48)
AZIMUTHS = np.linspace(0.1, 0.1 + 2 * math.pi, 14)[:-1, None]
# This share of the rays' amplitude may focus beyond each end of a window.
_STRAY = 0.02
_MOST_HEIGHTS = 20_000
# A focus with less than this share of the incoming amplitude is not the one that a user means.
_FAINTEST = 0.01


class Window(NamedTuple):
    """A range of z within one layer, and the steps across and along the axis that resolve the intensity in it."""

    layer: int
    low: float
    high: float
    across: float
    along: float
    # The lowest and the highest z of its layer.
    walls: tuple[float, float]

    def heights(self, together: int) -> Iterator[Floats]:
        """Planes that far apart, this many at a time."""
        z = np.linspace(self.low, self.high, min(math.ceil((self.high - self.low) / self.along) + 1, _MOST_HEIGHTS))
        return (z[first : first + together] for first in range(0, z.size, together))


def _middle_range(values: Floats, weights: Floats) -> Floats:
    order = np.argsort(values, axis=None)
    shares = np.cumsum(np.broadcast_to(weights, values.shape).ravel()[order] + 1e-300)
    return np.asarray(np.interp(shares[-1] * np.array([_STRAY, 1 - _STRAY]), shares, values.ravel()[order]))


def _merged(found: list[Window]) -> list[Window]:
    merged: list[Window] = []
    for window in sorted(found):
        if merged and merged[-1].layer == window.layer and window.low <= merged[-1].high:
            merged[-1] = merged[-1]._replace(high=max(merged[-1].high, window.high))
        else:
            merged.append(window)
    return merged


def windows(integrand: Integrand, depth: float, diffracted: list[float]) -> list[Window]:
    """For the forward and the backward rays, and beside the wall from which each starts, where it may be dying away.

    Where the light goes on to a focus beyond a plane, the focus of that plane's echo is left out, however bright.
    Without the layers, the spot would be this deep, and the pupil would also send light to the `diffracted` foci.
    """
    planes, breaks, screen = integrand.media.planes.tolist(), integrand.breaks, integrand.beam.screen
    t, layers = breaks[0] + (breaks[-1] - breaks[0]) * ZONES, range(len(planes) + 1)
    rays, beside = integrand.rays(t), integrand.rays(t + 1e-6 * (breaks[-1] - breaks[0]))
    twist, turn = (beside.aberration - rays.aberration)[None], integrand.k * (beside.zones.cosine - rays.zones.cosine)
    if screen is not None:
        twist = twist + screen.radial_twist(rays.zones.rho, beside.zones.rho, AZIMUTHS)
    twist = np.vstack([twist, *([-z * turn] * 2 for z in diffracted)])
    walls, across, found = [-math.inf, *planes, math.inf], math.pi / (3 * integrand.k * float(integrand.rim.sine)), []
    pairs, focused = list(zip(integrand.waves(rays, layers), integrand.waves(beside, layers), strict=True)), 0
    for wave, other in reversed(pairs):
        low, high = walls[wave.layer], np.nextafter(walls[wave.layer + 1], -math.inf)
        rate, travels = (other.axial - wave.axial).real, np.abs(wave.axial.real) > np.abs(wave.axial.imag)
        ranges, margin = [np.full(2, wave.origin)], depth
        if travels.sum() > 1:
            foci = wave.origin - (twist + other.path - wave.path)[:, travels] / rate[travels]
            margin = depth * float(np.median(np.abs(turn[travels] / rate[travels])))
            light = np.abs(rays.amplitude * wave.parts[1])[travels]
            ends, is_echo = _middle_range(foci, light), wave.axial.real.sum() < 0
            if not is_echo and ends[1] > low and ends[0] < high:
                arriving = light * np.exp(-wave.axial.imag[travels] * max(ends[0] - wave.origin, 0))
                focused = max(focused, wave.layer * (arriving.sum() > _FAINTEST * np.abs(rays.amplitude).sum()))
            if not (is_echo and wave.layer < focused):
                ranges = [ends, *ranges[: int(wave.axial.imag.any())]]
        # Before a plane there is a standing wave.
        bandwidth = 2 * np.abs(wave.axial.real).max() if wave.layer < len(planes) else np.ptp(wave.axial.real)
        along = min(margin / 3, math.pi / (2 * bandwidth + 1e-300))
        for first, last in np.clip(ranges, low, high).tolist() if low <= high else ():
            span = max(first - margin, low), min(last + margin, high)
            found.append(Window(wave.layer, *span, across, along, (low, high)))
    return _merged(found)
