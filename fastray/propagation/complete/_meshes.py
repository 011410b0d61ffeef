"""The radial meshes of a device's guides. They share their walls if there are few, and always their matched layer."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from fastray._core import Floats
from fastray.materials import PEC
from fastray.propagation.complete._elements import Mesh
from fastray.propagation.device import CrossSection, Device, Smooth
from fastray.rod.layered import is_metal

_MOST_SHARED_WALLS, _MOST_DEGREE, _MOST_SAMPLES = 12, 40, 48
# From one level to the next, and from one element of a boundary layer to the next.
_REFINEMENT, _GROWTH = 1.35, 4.0
# A matched layer that reflects still less would make the modes too nearly parallel to be told apart.
_MOST_OUTER_DEGREE = 8
_HARMONICS = 3
_THINNEST = 1e-4


def walls_of(guide: CrossSection, wavelength: float) -> list[float]:
    """With the steps of a graded profile."""
    if not guide.profile:
        return list(guide.radii)
    rho = np.linspace(0, guide.radii[0], 1025)
    rises = np.abs(np.diff(guide.index_at(rho, wavelength)))
    padded, found = np.pad(rises, 1), []
    for cell in np.flatnonzero(rises > 4 * np.maximum(padded[:-2], padded[2:]) + 1e-9)[:_MOST_SHARED_WALLS]:
        points = rho[cell : cell + 2]
        for _ in range(8):
            points = np.linspace(points[0], points[1], 33)
            at = np.abs(np.diff(guide.index_at(points, wavelength))).argmax()
            points = points[at : at + 2]
        found.append(float(points[0]))
    return [*found, guide.radii[0]]


class Meshes:
    """For a wave that starts with `n_eff` and may slow to `lowest`. `tail` is the ends' slowest decay over k₀."""

    def __init__(self, device: Device, wavelength: float, n_eff: float, lowest: float, tail: float) -> None:
        self._wavelength, self._k, self._lowest = wavelength, 2 * math.pi / wavelength, lowest
        guides, corners = device.samples(), device.corners()
        walls = sorted({wall for guide in corners for wall in walls_of(guide, wavelength)})
        self._is_smooth = any(isinstance(piece, Smooth) for piece in device.leaves())
        self._corners, self._shared = set(corners), walls if len(walls) <= _MOST_SHARED_WALLS else []
        self._outermost = self._k * max(guide.radii[-1] for guide in guides)
        # The densest dielectric and the fastest decay of any guide, between these radii.
        guides = [*guides[:: 1 + len(guides) // _MOST_SAMPLES], device.first, device.last]
        cuts = np.unique(np.r_[0, [radius for guide in guides for radius in guide.radii], self._outermost / self._k])
        rho = np.append((cuts[:-1, None] + np.diff(cuts)[:, None] * [0.01, 0.5, 0.99]), 2 * cuts[-1])
        indices = np.array([guide.index_at(rho, wavelength) for guide in guides])
        metal = is_metal(indices)
        self._x, self._densest = self._k * rho, np.where(metal, 0, indices.real).max(axis=0)
        self._decay = np.nan_to_num(np.sqrt(n_eff**2 - indices**2).real).max(axis=0)
        self._is_open = not metal[:, -1].all()
        core = indices[-2, ~metal[-2]][0]
        narrowest = self._k * min(max(guide.radii[0], 0.3 * wavelength) for guide in corners)
        self._width = max(abs(core**2 - n_eff**2) ** 0.5, 2 / narrowest)
        self._far = max(4 * math.sqrt(self._k * device.length + 100), min(12 / tail, 1e7))
        for grating in device.periods():
            harmonics = np.abs(n_eff - np.arange(1, _HARMONICS + 1) * wavelength / grating.period.length)
            self._lowest = min(self._lowest, harmonics.min())

    def wavenumber(self, low: float = 0.0, high: float = math.inf) -> float:
        """The fastest transverse oscillation that matters between two x."""
        return math.sqrt(max(self._within(self._densest, low, high) ** 2 - self._lowest**2, 0) + self._width**2)

    def _within(self, values: Floats, low: float, high: float) -> Any:
        start, stop = np.searchsorted(self._x, [low, high])
        return values[start:stop].max() if stop > start else values[max(start - 1, 0) : start + 1].max()

    def of(self, guide: CrossSection, level: int, reach: float) -> Mesh:
        """Real out to the radius `reach`."""
        factor, k = _REFINEMENT**level, self._k
        turning = max(self._outermost + self._is_smooth / self.wavenumber(), k * reach * (1 + 1e-9))
        is_closed = guide.indices[-1] is PEC
        start, end = k * guide.radii[0] * (guide.indices[0] is PEC), k * guide.radii[-1] if is_closed else turning
        cuts = [start, end]
        for wall in walls_of(guide, self._wavelength) + (self._shared if guide in self._corners else []):
            if start < k * wall < end and min(abs(k * wall - cut) for cut in cuts) > _THINNEST * min(
                1, 1 / self._decay.max(initial=1)
            ):
                cuts.append(k * wall)
        small = min(round(4 * factor), _MOST_OUTER_DEGREE)
        edges, degrees = [start], []
        for low, high in pairwise(sorted(cuts)):
            wavenumber, decay = self.wavenumber(low, high), self._within(self._decay, low, high)
            skins = _layers(3 / decay, (high - low) / 3) if decay > 3 * wavenumber else []
            # A field round a thin core changes on the scale of that core.
            near = sorted({*skins, *(_layers(2 * low, (high - low) / 3) if not skins else [])}) if low else []
            inner = [low + depth for depth in near], [high - depth for depth in reversed(skins)]
            for left, right in pairwise([low, *inner[0], *inner[1], high]):
                degree = factor * (3.5 + 0.55 * wavenumber * (right - left))
                pieces = math.ceil(degree / _MOST_DEGREE)
                edges += np.linspace(left, right, pieces + 1)[1:].tolist()
                degrees += [round(degree / pieces)] * pieces
        if not is_closed:
            first = (
                min(3 / max(self.wavenumber(turning), self._decay[-1]), 2 * turning)
                * min(small / (3.5 * factor), 1) ** 2
            )
            far = factor * self._far if self._is_open else 30 * factor / self._decay[-1]
            edges += [turning + depth for depth in _layers(first, _GROWTH * max(far, first))]
            degrees += [small] * (len(edges) - 1 - len(degrees))
        return Mesh(tuple(edges), tuple(degrees), turning)


def _layers(first: float, limit: float) -> list[float]:
    return [first * _GROWTH**power for power in range(math.ceil(math.log(max(limit / first, 1), _GROWTH)))]
