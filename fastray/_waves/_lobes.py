"""Peaks and widths of one design's pattern. The beam's samples locate them, and its far field refines them.

Co-polar and cross-polar parts follow the third definition of A. C. Ludwig, "The definition of cross polarization",
IEEE Trans. Antennas Propag. 21, 116 (1973), about that end of the axis which is nearer to the main beam.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from fastray._core import Bools, Complexes, Floats, climb, local_maxima
from fastray._waves._radiation import Beam

# A gain as a function of the polar angle.
_Level: TypeAlias = Callable[[Floats], Floats]

_ZOOM_POINTS = 17
_ZOOMS = 5
# A peak is placed to this share of the step between samples.
_PRECISION = 1e-4
# Samples may miss a lobe's top by this factor, so every lobe that comes as close to the highest is refined.
_RIVAL = 0.8
_MOST_RIVALS = 8
# A back lobe must be this much higher to be the main beam, so that noise does not turn a symmetric pattern round.
_TIE = 1.01


class Peak(NamedTuple):
    theta: float
    phi: float
    gain: float


def ludwig(field: Complexes, phi: Floats, sense: int = 1) -> Complexes:
    """The parts of a far field that become E_x and E_y along +z, or along −z if `sense` is −1."""
    cosine, sine = np.cos(phi), np.sin(phi)
    along_theta, along_phi = sense * field[..., 0], field[..., 1]
    return np.stack([along_theta * cosine - along_phi * sine, along_theta * sine + along_phi * cosine], axis=-1)


def beam_sense(beam: Beam) -> int:
    """1 if the main beam leaves into z > 0, and −1 if into z < 0."""
    levels = _around(beam, beam.samples, None, 1)[1]
    front, back = (levels[_hemisphere(beam, sense)].max() for sense in (1, -1))
    if _RIVAL * front < back < _TIE * front / _RIVAL:
        front, back = (polarized_peak(beam, None, sense).gain for sense in (1, -1))
    return -1 if back > _TIE * front else 1


def polarized_peak(beam: Beam, part: int | None = None, sense: int = 0) -> Peak:
    """The highest gain, or its co-polar (0) or cross-polar (1) `part`. A `sense` of ±1 keeps to one hemisphere."""

    def level(theta: Floats) -> Floats:
        return _around(beam, beam.far_field(theta), part, sense)[1]

    allowed = _hemisphere(beam, sense)
    theta, gain = _highest(level, beam.theta[allowed], _around(beam, beam.samples[allowed], part, sense)[1])
    return Peak(theta, float(_around(beam, beam.far_field(np.array([theta])), part, sense)[0][0]), gain)


class Cut:
    """The gain round the great circle through the axis at the azimuth `phi`. Its main lobe is `top` at `summit`."""

    def __init__(self, beam: Beam, phi: float) -> None:
        self.beam, self.phi = beam, phi
        # Orders of one parity give the same gain on both sides of the axis, where a conical lobe shows twice.
        self._even = len({order % 2 for order, _, _ in beam.mix}) < 2
        near, far = (_gain(beam, beam.samples, phi + turn) for turn in (0, math.pi))
        theta, values = np.append(-beam.theta[:0:-1], beam.theta[:-1]), np.append(far[:0:-1], near[:-1])
        # Three turns, so that a lobe can be followed across either end of the axis.
        self._theta, self._values = np.add.outer(math.tau * np.arange(-1, 2), theta).ravel(), np.tile(values, 3)
        self._distinct = (self._theta >= (0 if self._even else -math.pi - 0.1)) & (
            self._theta <= (math.pi if self._even else math.pi + 0.1)
        )
        self.summit, self.top = _highest(self.level, self._theta[self._distinct], self._values[self._distinct])

    def level(self, theta: Floats) -> Floats:
        return self.gain(self.beam, theta, self.phi)

    @staticmethod
    def gain(beam: Beam, theta: Floats, phi: float) -> Floats:
        theta = theta - math.tau * np.rint(theta / math.tau)
        return _gain(beam, beam.far_field(np.abs(theta)), phi + math.pi * (theta < 0))

    def half_power_angles(self) -> tuple[float, float] | None:
        """The ends of the main lobe, unless the gain never falls so far."""
        below = np.flatnonzero(self._values < self.top / 2)
        if not below.size:
            return None
        after = int(np.searchsorted(self._theta[below], self.summit))
        start, end = self._theta[below[after - 1] :][:2], self._theta[below[after] - 1 :][:2]
        # A lobe may be narrower than the step between two samples.
        last = _crossing(self.level, self.top / 2, max(end[0], self.summit), end[1])
        if self._even and start[0] < 0:
            return -last, last
        return _crossing(self.level, self.top / 2, start[0], min(start[1], self.summit)), last

    def beamwidth(self) -> float:
        ends = self.half_power_angles()
        return math.tau if ends is None else ends[1] - ends[0]

    def side_lobe(self) -> tuple[float, float]:
        """The angle and the gain of the second strongest lobe. The gain is 0 if there is none."""
        values, centre = self._values, int(np.searchsorted(self._theta, self.summit))
        # Ripple at the level of rounding does not end the main lobe.
        after, before = (
            flank > np.minimum.accumulate(flank) + 1e-9 * self.top for flank in (values[centre:], values[:centre][::-1])
        )
        outside = np.ones(values.size // 3, dtype=bool)
        main = centre + np.arange(-np.append(before, True).argmax(), np.append(after, True).argmax())
        outside[main % outside.size] = False
        allowed = np.tile(outside, 3) & self._distinct
        return _highest(self.level, self._theta, values, allowed) if allowed.any() else (self.summit, 0.0)

    def side_lobe_level(self) -> float:
        return self.side_lobe()[1] / (self.top or 1.0)


def _gain(beam: Beam, field: Complexes, phi: Floats | float) -> Floats:
    return beam.gain(beam.linear(field, phi)).sum(axis=-1)


def _hemisphere(beam: Beam, sense: int) -> Bools:
    return sense * (math.pi / 2 - beam.theta) >= 0


def _around(beam: Beam, field: Complexes, part: int | None, sense: int) -> tuple[Floats, Floats]:
    """The azimuth and the value of the highest gain, or of its `part`, for each row of a far field."""

    def gain(field: Complexes, phi: Floats) -> Floats:
        whole = beam.linear(field[:, None], phi)
        return beam.gain(whole).sum(axis=-1) if part is None else beam.gain(ludwig(whole, phi, sense)[..., part])

    if not beam.mix:
        # The whole gain of one mode is highest in the E-plane or the H-plane.
        planes = np.array([0.0, math.pi / 2 / max(beam.order, 1)])
        phi = planes if part is None else np.linspace(0, math.pi / 2, 32 * (beam.order + 1) + 1)
        found = gain(field, phi)
        return phi[found.argmax(axis=1)], found.max(axis=1)
    count = 8 * (max(order for order, _, _ in beam.mix) + 2)
    step, azimuth, highest = math.tau / count, np.empty(len(field)), np.empty(len(field))
    for rows in np.array_split(np.arange(len(field)), 1 + field.size * count // 1_000_000):
        level = partial(gain, field[rows])
        start = step * level(np.linspace(0, math.tau, count, endpoint=False)).argmax(axis=1)
        (azimuth[rows],), highest[rows] = climb(level, [start], step, (-np.inf, np.inf), 8 * _PRECISION)
    return azimuth, highest


def _highest(level: _Level, theta: Floats, values: Floats, allowed: Bools | bool = True) -> tuple[float, float]:
    """The top of the highest lobe among the `allowed` samples."""
    values = np.where(allowed, values, -1.0)
    tops = np.array(list(dict.fromkeys(local_maxima(values, _MOST_RIVALS))))
    tops = tops[values[tops] >= _RIVAL * values.max()]
    low, high = theta[np.maximum(tops - 1, 0)], theta[np.minimum(tops + 1, theta.size - 1)]
    step = np.maximum(theta[tops] - low, high - theta[tops])
    (places,), found = climb(
        lambda grid: level(grid.ravel()).reshape(grid.shape), [theta[tops]], step, (low, high), _PRECISION
    )
    return float(places[found.argmax()]), float(found.max())


def _crossing(level: _Level, target: float, low: float, high: float) -> float:
    """Where the level passes `target` between two angles."""
    for _ in range(_ZOOMS):
        grid = np.linspace(low, high, _ZOOM_POINTS)
        excess = level(grid) - target
        step = int(np.argmax(np.diff(excess >= 0)))
        low, high = grid[step : step + 2]
    # Interpolation makes the width a smooth function of the design.
    before, after = excess[step : step + 2]
    return float(low + (high - low) * (np.clip(before / (before - after), 0, 1) if before != after else 0.5))
