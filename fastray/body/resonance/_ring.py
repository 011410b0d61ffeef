"""The ring that holds the field of a high azimuthal order m, and a mesh for that alone.

In the half-plane the field has the wavenumber √(n²k² − m²/ρ²). That is small where the field is, and imaginary towards
the axis. So the elements may be large, and a metal core may replace all that lies where the field has died away.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastray._core import Floats
from fastray.body.geometry import Body, Curve, Line, Part, flattened
from fastray.body.mesh import FIRST_PART, OUTER, Resolution, Scene
from fastray.materials import PEC

# The power has fallen by so many nepers at the core. Through a barrier of so many, the radiation is no longer resolved.
_TO_THE_CORE, _THICKEST_BARRIER = 30.0, 45.0
_LEAST_ORDER = 24
# Near a caustic the field varies as an Airy function, with about this wavenumber over n k m^(−1/3).
_AIRY = 2.5


def barrier(order: int, nepers: float) -> float:
    """The share of a caustic's radius at which the power has fallen by so many nepers (Debye's form of J)."""
    angle = 1 + nepers / (2 * order)
    for _ in range(40):
        angle -= (angle - math.tanh(angle) - nepers / (2 * order)) / math.tanh(angle) ** 2
    return 1 / math.cosh(angle)


def is_sealed(scene: Scene, order: int) -> bool:
    """Whether the whole body lies so far within the outer caustic that its radiation is not resolved."""
    return bool(order) and scene.wavenumbers[1] * scene.held.radius < order * barrier(order, _THICKEST_BARRIER)


def core_radius(scene: Scene, order: int) -> float:
    """The radius within which there is no field, or 0. A surface plasmon may be slower than any bulk wave."""
    if order < _LEAST_ORDER or ((scene.index**2).real[~scene.solid] < 0).any():
        return 0.0
    radii = barrier(order, _TO_THE_CORE) * order / (scene.wavenumbers[1] * np.where(scene.solid, 1, abs(scene.index)))
    inner = zip(radii[scene.parts], scene.body.parts, strict=True)
    return float(min([radii[OUTER], *(radius for radius, part in inner if part.bounds[0] > radius)]))


@dataclass(frozen=True)
class _Stretch:
    """An entry of an outline: a curve between two values of its t."""

    curve: Curve
    start: float
    end: float

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        points = self.curve(self.start + t * (self.end - self.start))
        return points.real, points.imag


def _runs(part: Part, radius: float) -> list[list[_Stretch]]:
    """The unbroken runs of an outline beyond a radius."""
    from scipy.optimize import brentq

    runs: list[list[_Stretch]] = [[]]
    for curve in part._pieces:
        t, points = flattened(curve, 1e-5 * part.bounds[0])
        beyond = points.real > radius

        def offset(share: float, curve: Curve = curve) -> float:
            return float(curve(np.array([share]))[0].real - radius)

        cuts = [0.0, *(brentq(offset, t[at], t[at + 1], xtol=1e-15) for at in np.flatnonzero(np.diff(beyond))), 1.0]
        for number in range(len(cuts) - 1):
            if beyond[0] ^ bool(number % 2):
                runs[-1].append(_Stretch(curve, *cuts[number : number + 2]))
            elif runs[-1] or len(runs) == 1:
                runs.append([])
    return [run for run in (runs.pop() + runs[0], *runs[1:]) if run]


def _clipped(part: Part, radius: float) -> Iterator[Part]:
    """The pieces of a part beyond a radius. Along the cut, they join the first crossing to the second, and so on."""
    if part._polygon.real.min() > radius:
        yield part
        return
    runs = _runs(part, radius)
    heights = [(run[0](np.zeros(1))[1][0], run[-1](np.ones(1))[1][0]) for run in runs]
    pairs = np.argsort(np.ravel(heights)).reshape(-1, 2)
    following = {int(pair[pair % 2 == 1][0]) // 2: int(pair[pair % 2 == 0][0]) // 2 for pair in pairs}
    while following:
        number, outline = min(following), list[Any]()
        while number in following:
            for one in runs[number]:
                outline += np.transpose(one(np.array([0.0, 1.0]))).tolist() if isinstance(one.curve, Line) else [one]
            number = following.pop(number)
        yield Part(outline, part.index, part.name)


def cored(body: Body, radius: float) -> tuple[Body, list[int]]:
    """What lies beyond a radius, around a core as its last part, and the part that each of the others is from."""
    # A cut through a corner would leave slivers.
    corners = np.concatenate([part._polygon.real for part in body.parts])
    while np.abs(corners - radius).min() < 1e-5 * radius:
        radius *= 1 - 3e-5
    pieces = [(one, number) for number, part in enumerate(body.parts) for one in _clipped(part, radius)]
    if not pieces:
        return Body([], body.outer_index), []
    parts, owners = map(list, zip(*pieces, strict=True))
    _, low, high = Body(parts).bounds
    return Body([*parts, Part.tube(radius, high - low, PEC, low)], body.outer_index), owners


class OrderScene(Scene):
    """A scene whose elements are sized for one azimuthal order."""

    order: int

    @classmethod
    def of(cls, scene: Scene, order: int) -> "OrderScene":
        own = cls(*scene)
        own.order = order
        return own

    def _replace(self, /, **changes: Any) -> "OrderScene":
        return self.of(Scene(*self)._replace(**changes), self.order)

    @property
    def _rates(self) -> tuple[Floats, Floats]:
        """Over the outer wavenumber: how fast the field varies within each region, and dies away from its faces."""
        index = np.where(self.solid | self.opaque, 1.0, np.maximum(np.abs(self.index), 1))
        if self.order < 2:
            return index, 0 * index
        radii = np.full(index.size, self.held.radius)
        radii[self.parts] = [part.bounds[0] for part in self.body.parts]
        around = self.order / (self.wavenumbers[1] * radii)
        across = np.sqrt(np.abs(index**2 - around**2))
        decay = np.where(around > index, across, 0)
        resolved = np.minimum(decay, math.sqrt(barrier(self.order, _THICKEST_BARRIER) ** -2 - 1))
        # A part that the field does not reach needs no more than the outer medium.
        resolved = np.minimum(resolved, resolved[OUTER])
        rates = np.maximum(np.where(around > index, resolved, across), index * min(1, _AIRY * self.order ** (-1 / 3)))
        if ((self.index**2).real[~self.solid] < 0).any():
            rates = np.maximum(rates, index)
        rates[OUTER:FIRST_PART] = rates[OUTER]
        return rates, np.minimum(decay, decay[OUTER])

    @property
    def wave_index(self) -> Floats:
        rates = self._rates[0]
        return rates / rates[OUTER]

    @property
    def decay_index(self) -> Floats:
        rates, decay = self._rates
        return decay / rates[OUTER]

    @property
    def phase(self) -> float:
        """The error is relative to the wavenumber, and so does not add up across the box."""
        return 0.0

    def size(self, resolution: Resolution) -> float:
        # Most of the wavenumber is along φ, where it is exact.
        diluted = resolution._replace(accuracy=resolution.accuracy * max(1, self.order) ** (2 / 3))
        return super().size(diluted) / self._rates[0][OUTER]
