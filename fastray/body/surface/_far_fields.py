"""Far fields as Fourier series in θ. That of currents within the radius r ends at a degree a little above kr."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Bools, Complexes, Floats, paced
from fastray._waves import RingCurrents, circular, ring_far_field, standing

_ANGLES_A_PASS = 128


def far_series(order: int, points: Complexes, currents: Complexes, terms: int) -> Complexes:
    """The coefficients of cos jθ for an odd order, or else of sin (j + 1)θ, with the axes (j, column, θ or φ).

    `currents` has the axes (point, J or M, ρ φ or z, column), and includes ρ ds.
    """
    from scipy import fft

    theta, columns = (np.arange(terms) + 0.5) * math.pi / terms, currents.shape[-1]
    values = np.empty((terms, columns, 2), np.complex128)
    for some in paced("far field", terms, _ANGLES_A_PASS):
        values[some] = (_each if columns <= 2 else _together)(order, points, currents, theta[some])
    series = np.asarray((fft.dct if order % 2 else fft.dst)(values, axis=0)) / terms
    series[0 if order % 2 else -1] /= 2
    return series


def _each(order: int, points: Complexes, currents: Complexes, theta: Floats) -> Complexes:
    rings = [
        RingCurrents(order, points.real, points.imag, one[:, 0] / VACUUM_IMPEDANCE, one[:, 1])
        for one in np.moveaxis(currents, -1, 0)
    ]
    return np.stack([ring_far_field(one, math.tau, 1.0, theta) for one in rings], axis=1)


def _together(order: int, points: Complexes, currents: Complexes, theta: Floats) -> Complexes:
    """As `ring_far_field`, with one table of Bessel functions for all columns."""
    sine, cosine = np.sin(theta)[:, None, None], np.cos(theta)[:, None, None]
    waves = standing(order, sine[..., 0] * points.real) * np.exp(-1j * cosine * points.imag[:, None])
    sources = circular(np.moveaxis(currents, 2, -1)).reshape(points.size, 2 * currents.shape[-1], 3)
    lower, same, upper = (
        (np.ascontiguousarray(waves[..., part]) @ np.ascontiguousarray(sources[..., part])).reshape(theta.size, 2, -1)
        for part in range(3)
    )
    along, around = 0.5j * cosine * (lower - upper) - sine * same, -0.5 * (lower + upper)
    both = along[:, 0] + around[:, 1], around[:, 0] - along[:, 1]
    return 0.5j * (-1j) ** (order % 4) * np.stack(both, axis=-1)


class FarSeries(NamedTuple):
    """The far fields of a design's channels, side by side, from their series about the height `middle`.

    `odd` marks the columns of an odd order. `own` gives a source's own far field.
    """

    series: Complexes
    odd: Bools
    middle: float
    over_ground: bool
    own: Callable[[Floats], Complexes] | None

    def __call__(self, theta: Floats) -> Complexes:
        field, j = np.empty((theta.size, self.odd.size), np.complex128), np.arange(len(self.series))
        for columns, function, first in ((self.odd, np.cos, 0), (~self.odd, np.sin, 1)):
            series = np.ascontiguousarray(self.series[:, columns]).view(np.float64)
            for some in paced("pattern", theta.size if columns.any() else 0, 1024):
                field[some, columns] = (function(np.outer(theta[some], j + first)) @ series).view(np.complex128)
        cosine = np.cos(theta)
        field *= (np.exp(-1j * self.middle * cosine) * ((cosine > -1e-12) | (not self.over_ground)))[:, None]
        return field if self.own is None else field + self.own(theta)
