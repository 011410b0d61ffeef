"""The cones of waves that leave any zones of one design's pupil.

A zone is labelled by t. That is the face's s or, where the last layer has a critical angle at s_c, s = s_c sin t before
it and s = s_c cosh(t − π/2) beyond it. The axial wavenumber's square root is smooth in t on either side.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from fastray._core import Complexes, Floats
from fastray.lens.layers import Media, Wave
from fastray.lens.pupil import PupilField, Sphere, Zones


class PupilRays(NamedTuple):
    """`amplitude` is −ik g dρ/dt, without any `Screen`. `transmissions` multiply `Wave.parts` of E."""

    zones: Zones
    transverse: Floats
    amplitude: Complexes
    aberration: Floats
    # dρ/dt.
    spacing: Floats

    def transmissions(self, magnetic: bool) -> Floats:
        t_p, t_s = (self.zones.t_s, self.zones.t_p) if magnetic else (self.zones.t_p, self.zones.t_s)
        return np.array([t_p, t_s, t_p])


class Integrand:
    """`breaks` bound the stretches of t on which all is smooth but, it may be, a pupil function or a mask."""

    def __init__(self, beam: PupilField, aberrated: bool, media: Media | None = None) -> None:
        self.beam, self.media, self._aberrated = beam, media or beam.multilayer, aberrated
        self.k, self.face = beam.k.item(), type(beam.face)(*(column.item() for column in beam.face))
        self.rim, self._critical = self.face.zones(beam.edges[0, -1]), None
        if isinstance(self.face, Sphere) and self.media.critical_sine < 1:
            self._critical = float(self.face.parameter(self.face.focal_length * self.media.critical_sine))
        breaks = self._label(beam.edges[0])
        if self._critical and breaks[0] < math.pi / 2 < breaks[-1]:
            breaks = np.append(breaks, math.pi / 2)
        self.breaks = np.unique(breaks)

    def _label(self, s: Floats) -> Floats:
        if self._critical is None:
            return s
        return np.asarray(np.arcsin(np.minimum(s / self._critical, 1)) + np.arccosh(np.maximum(s / self._critical, 1)))

    def label_at(self, rho: Floats) -> Floats:
        return self._label(self.face.parameter(rho))

    def rays(self, t: Floats) -> PupilRays:
        s, rate = t, np.ones(1)
        if self._critical is not None:
            beyond = np.maximum(t - math.pi / 2, 0)
            s = self._critical * np.where(beyond > 0, np.cosh(beyond), np.sin(t))
            rate = self._critical * np.where(beyond > 0, np.sinh(beyond), np.cos(t))
        zones = self.face.zones(s)
        size = self.k * rate * np.sqrt(zones.rho * zones.sine * zones.turn * zones.tube)
        aberration = self._aberrated * self.k * zones.aberration
        piston = np.remainder(self.k * self.face.focal_path, 2 * math.pi) - math.pi / 2
        amplitude = size * self.beam.amplitude(zones.rho[None])[0] * np.exp(1j * (piston + aberration))
        return PupilRays(zones, self.k * zones.sine, amplitude, aberration, rate * zones.arc * zones.normal_z)

    def waves(self, rays: PupilRays, layers: Collection[int], magnetic: bool = False) -> list[Wave]:
        return self.media.waves(rays.zones.sine, rays.zones.cosine, layers, magnetic)

    def spans(self, low: float, high: float) -> dict[int, Floats]:
        """The lowest and the highest z of this range in each layer that it reaches."""
        walls = [low, *self.media.planes.tolist(), high]
        first, last = np.searchsorted(self.media.planes, [low, high], side="right").tolist()
        return {
            layer: np.array([max(low, walls[layer]), min(high, walls[layer + 1])]) for layer in range(first, last + 1)
        }
