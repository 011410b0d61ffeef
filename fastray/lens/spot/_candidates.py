"""Roughly where one design's peak is, from coarse grids through its windows: near the axis if the light is round."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fastray._core import Floats, climb
from fastray.lens.integrals import diffracted_foci
from fastray.lens.spectrum import Integrand, Spectrum
from fastray.lens.spot._rough_field import RoughField, diffracted_range
from fastray.lens.spot._windows import Window, windows

# A coarse grid sees more than this share of a peak's intensity.
_SEEN = 0.6
_MOST_CANDIDATES = 8
_VOXELS_AT_ONCE = 2**18
# A candidate moves no more than this many of its window's steps.
_LEASH = 8


class Candidate(NamedTuple):
    intensity: float
    place: tuple[float, float, float]
    window: Window

    @property
    def extent(self) -> tuple[float, float, float]:
        """The radius, and the lowest and the highest z, that it may climb to."""
        (x, y, z), window = self.place, self.window
        return math.hypot(x, y) + 1.5 * _LEASH * window.across, z - _LEASH * window.along, z + _LEASH * window.along

    def climbed(self, intensity: Callable[[Floats, Floats, Floats], Floats], precision: float) -> "Candidate":
        """The nearby maximum in its layer, to this share of its window's steps. `intensity` takes a grid's axes."""
        window, place = self.window, np.array(self.place)
        steps = np.array([window.across, window.across, window.along])
        low, high = place - _LEASH * steps, place + _LEASH * steps
        low[2], high[2] = max(low[2], window.walls[0]), min(high[2], window.walls[1])
        place, peak = climb(intensity, place, steps, (low, high), precision, 3)
        return Candidate(float(peak), tuple(place), window)


def _local_maxima(intensity: Floats, axes: tuple[Floats, Floats, Floats], window: Window) -> Iterator[Candidate]:
    """A few of the highest on an (x, y, z) grid."""
    places = np.argwhere(intensity > _SEEN * intensity.max())
    places = places[np.argsort(-intensity[*places.T], kind="stable")]
    left = np.ones(len(places), bool)
    for _ in range(_MOST_CANDIDATES):
        if not left.any():
            return
        i, j, k = best = places[left.argmax()]
        yield Candidate(float(intensity[i, j, k]), (axes[0][i], axes[1][j], axes[2][k]), window)
        left &= np.abs(places - best).max(axis=1) > 2


def _near_axis(integrand: Integrand, window: Window, radius: float) -> Iterator[Candidate]:
    """For round light, whose intensity is the same half a turn away."""
    steps = math.ceil(radius / window.across)
    y = np.asarray(window.across * np.arange(-steps, steps + 1), np.float64)
    x = y[steps:]
    spectrum = Spectrum(integrand, 1e-2, 1.5 * x[-1], window.low, window.high)
    for z in window.heights(_VOXELS_AT_ONCE // (x.size * y.size) + 1):
        yield from _local_maxima(spectrum.intensity(x, y, z), (x, y, z), window)


def _candidates(integrand: Integrand, radius: float, depth: float) -> list[Candidate]:
    """The brightest first."""
    beam, found = integrand.beam, list[Candidate]()
    # A stepped phase also focuses where no ray does.
    diffracted = diffracted_foci(beam, False)[0].tolist() if beam.profile else []
    if beam.screen is None or beam.is_round:
        for window in windows(integrand, depth, diffracted):
            found += _near_axis(integrand, window, radius)
    else:
        field, brightest = RoughField(integrand, beam.screen), 0.0
        diffracted += [] if beam.screen.pupil is None else diffracted_range(integrand, beam.screen)
        # The last are the likeliest, and spare the work for planes that cannot match them.
        for window in reversed(windows(integrand, depth, diffracted)):
            for z in reversed(list(window.heights(_VOXELS_AT_ONCE // field.size**2 + 1))):
                intensity = field.intensity(window.layer, z, _SEEN * brightest)
                brightest = max(brightest, intensity.max())
                if intensity.max() > _SEEN * brightest:
                    found += _local_maxima(intensity, (field.axis, field.axis, z), window)
    found.sort(reverse=True)
    return [one for one in found[:_MOST_CANDIDATES] if one.intensity > _SEEN * found[0].intensity]


def brightest_place(integrand: Integrand, radius: float, depth: float) -> Candidate | None:
    """Without aberration or layers, the spot would be within this radius, and this deep. With no light it is None."""
    found = _candidates(integrand, radius, depth)
    if len(found) < 2:
        return found[0] if found else None
    climbed: list[Candidate] = []
    for window in dict.fromkeys(one.window for one in found):
        rivals = [one for one in found if one.window == window]
        reach, low, high = np.transpose([one.extent for one in rivals])
        spectrum = Spectrum(integrand, 1e-4, reach.max(), low.min(), high.max())
        climbed += (one.climbed(spectrum.intensity, 0.02) for one in rivals)
    return max(climbed)
