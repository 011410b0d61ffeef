"""One source's data of a material, over the wavelengths at which it holds."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastray._core import Bools, Floats
from fastray.materials._caveats import opaque_bands
from fastray.materials._curves import Curve, Slopes, Table, slopes_of
from fastray.materials._derivatives import Rates, harmless_error

# A change of unit may move a range's end by a few roundings.
_SLACK = 1e-12


class Band(NamedTuple):
    """`curve` may be complex, or else `extinction` may hold κ. A band with a known unit is in micrometres."""

    entry: str
    credit: str
    curve: Curve
    low: float = 0.0
    high: float = math.inf
    extinction: Table | None = None

    def covers(self, wavelength: Floats) -> Bools:
        return _between(wavelength, self.low, self.high)

    def lacks_loss(self, wavelength: Floats) -> Bools:
        """Where a table of κ ends before n does."""
        if self.extinction is None:
            return np.zeros(wavelength.shape, bool)
        return ~_between(wavelength, self.extinction.wavelength[0], self.extinction.wavelength[-1])

    def hides_loss(self, wavelength: Floats) -> Bools:
        """Where the entry has no κ at all, and the material is opaque."""
        opaque = np.zeros(wavelength.shape, bool)
        for low, high in opaque_bands(self.entry)[0] if self.extinction is None else ():
            opaque |= _between(wavelength, low, high)
        return opaque

    def values(self, wavelength: Floats) -> NDArray[Any]:
        if self.extinction is None:
            return self.curve(wavelength)
        return self.curve(wavelength) + 1j * np.where(self.lacks_loss(wavelength), 0, self.extinction(wavelength))

    def rates(self, wavelength: Floats, lossy: bool) -> Rates:
        index, slopes = self.values(wavelength), slopes_of(self.curve, wavelength)
        if not lossy:
            index, slopes = index.real, Slopes(*map(np.real, slopes))
        elif self.extinction is not None:
            loss = np.where(self.lacks_loss(wavelength), 0, np.broadcast_arrays(*self.extinction.slopes(wavelength)))
            slopes = Slopes(*(own + unit * its for own, its, unit in zip(slopes, loss, (1j, 1j, 1, 1), strict=True)))
        first = slopes.first / index
        second = slopes.second / index - first**2
        first_in_doubt = slopes.first_error / np.abs(index) > 1e-4 + 0.01 * np.abs(first)
        second_in_doubt = slopes.second_error / np.abs(index) > harmless_error(first, second)
        return Rates(first, second, first_in_doubt, first_in_doubt | second_in_doubt)


def _between(wavelength: Floats, low: float, high: float) -> Bools:
    return (wavelength >= low * (1 - _SLACK)) & (wavelength <= high * (1 + _SLACK))
