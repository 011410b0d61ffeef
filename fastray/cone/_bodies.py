"""Cones and tapers as bodies for the full-wave solver."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Floats, Shape, checks
from fastray.body import Body, Part, RodMode
from fastray.body.sources import fed_body
from fastray.cone._geometry import Cone
from fastray.cone._taper import Taper, as_taper


def single_tapers(cone: Cone | Taper, wavelength: ArrayLike) -> tuple[Shape, list[tuple[Taper, float]]]:
    """The shape to which the arguments broadcast, and each design's taper and wavelength, in C order."""
    checks.instance("cone", cone, Cone, Taper)
    taper, wavelength = as_taper(cone), checks.positive("wavelength", wavelength)
    own = taper.shape
    shape = checks.broadcast_shape(cone=own, wavelength=wavelength)
    each = taper._each()
    numbers = np.broadcast_to(np.arange(len(each)).reshape(own), shape).flat
    return shape, [
        (each[n], wave) for n, wave in zip(numbers, np.broadcast_to(wavelength, shape).ravel().tolist(), strict=True)
    ]


class _SplineWall(NamedTuple):
    """The spline of a smooth taper, as an entry of an outline."""

    spline: Any

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        z = self.spline.x[0] + t * (self.spline.x[-1] - self.spline.x[0])
        return np.maximum(self.spline(z), 0), z


def taper_body(taper: Taper, rod_length: float = 0.0) -> Body:
    """A single taper, with a length of rod before its base."""
    wall: list[Any] = list(zip(taper.radius.tolist(), taper.z.tolist(), strict=True))
    if taper.smooth and len(wall) > 2:
        from scipy.interpolate import PPoly

        wall = [_SplineWall(PPoly(taper._coefficients[::-1], taper.z))]
    low = taper.z[0] - rod_length
    outline = [(0.0, low), (taper.radius[0], low), *wall, (0.0, taper.z[-1])]
    return Body([Part(outline, taper.index, "taper")], taper.outer_index)


@fed_body.register(Cone)
@fed_body.register(Taper)
def _fed_taper(built: Cone | Taper, source: Any) -> tuple[Body, Any]:
    """A mode's name stands for that mode of the endless rod before the base."""
    taper = as_taper(built)
    if taper.shape:
        raise ValueError(f"build must return a single taper, but it has the shape {taper.shape}")
    return fed_body(taper_body(taper), feeding_mode(taper, source) if isinstance(source, str) else source)


def feeding_mode(taper: Taper, mode: str) -> RodMode:
    return RodMode(taper.radius[0], taper.index, mode, taper.z[0])
