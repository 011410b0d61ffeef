"""A material: an index as a function of the wavelength, which knows its range and its source."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastray._core import ArgumentError, Bools, Floats, ValidityWarning, checks, labelled, warn_where
from fastray.materials._band import Band
from fastray.materials._caveats import note_on_air, opaque_bands
from fastray.materials._curves import Conductor, Sellmeier, Table, dielectric
from fastray.materials._database import entries_covering
from fastray.materials._derivatives import Rates

_MICROMETRES = {"m": 1e6, "cm": 1e4, "mm": 1e3, "um": 1.0, "µm": 1.0, "μm": 1.0, "nm": 1e-3, "mil": 25.4}


@cache
def micrometres(unit: str) -> float:
    """Those in one length `unit`."""
    if unit in _MICROMETRES:
        return _MICROMETRES[unit]
    import pint

    try:
        registry: Any = pint.UnitRegistry()
        return float(registry.convert(1.0, registry.get_name(unit), "um"))
    except pint.PintError:
        raise ValueError(f'length_unit must be a unit of length such as "um" or "mm", but is {unit!r}') from None


def _scale(length_unit: str | None) -> float:
    if length_unit is not None and not isinstance(length_unit, str):
        raise TypeError(f'length_unit must be text such as "um" or "mm", but is {length_unit!r}')
    return 1.0 if length_unit is None else micrometres(length_unit.strip())


@dataclass(frozen=True, eq=False, repr=False)
class Material:
    """A refractive index n + iκ as a function of the vacuum wavelength, to be given wherever an index is asked for.

    Get one from `material`, or from `table`, `sellmeier`, `dielectric` or `conductor`. Calling it with wavelengths
    gives the index, which is real where there is no loss. A wavelength outside its data is refused.

    Attributes
    ----------
    name : str
        What results call it.
    length_unit : str or None
        The unit of its wavelengths. None stands for whichever unit its data was given in.
    """

    name: str
    length_unit: str | None
    # Where bands overlap, the first one holds.
    _bands: tuple[Band, ...]

    def __post_init__(self) -> None:
        _scale(self.length_unit)

    @classmethod
    def table(cls, wavelength: ArrayLike, index: ArrayLike, length_unit: str | None = None) -> "Material":
        """A material from measured values, joined by a cubic spline that does not overshoot them.

        Parameters
        ----------
        wavelength : array_like
            Distinct vacuum wavelengths, in any order.
        index : array_like
            n or n + iκ at each.
        length_unit : str, optional
            The unit of the wavelengths, so that a sweep in another unit can convert them.
        """
        knots, values = checks.positive("wavelength", wavelength), checks.finite_complex("index", index)
        if knots.ndim != 1 or knots.size < 2 or knots.shape != values.shape:
            shapes = f"{knots.shape} and {values.shape}"
            raise ValueError(f"wavelength and index must be 1-D, of one length of at least 2, but have shapes {shapes}")
        checks.require(np.diff(np.sort(knots)) > 0, "wavelength", np.sort(knots)[1:], "different in every row")
        checks.require((values.real > 0) & (values.imag >= 0), "index", values, "n + iκ with n > 0, and κ ≥ 0 for loss")
        knots = knots * _scale(length_unit)
        loss = Table.of(knots, values.imag) if values.imag.any() else None
        entry = f"table of {knots.size} rows"
        return cls(entry, length_unit, (Band(entry, "", Table.of(knots, values.real), knots.min(), knots.max(), loss),))

    @classmethod
    def sellmeier(cls, b: ArrayLike, c: ArrayLike, length_unit: str | None = None) -> "Material":
        """A clear material with n² = 1 + Σ bᵢλ²/(λ² − cᵢ).

        Parameters
        ----------
        b : array_like
            The strength of each resonance.
        c : array_like
            The square of each resonance's wavelength, as in glass catalogues.
        length_unit : str, optional
            The unit of λ, so that a sweep in another unit can convert it.
        """
        strengths, squares = np.atleast_1d(checks.finite("b", b), checks.finite("c", c))
        if strengths.ndim != 1 or strengths.shape != squares.shape or not strengths.size:
            raise ValueError(f"b and c must be 1-D and of one length, but have shapes {np.shape(b)} and {np.shape(c)}")
        curve = Sellmeier(tuple(strengths.tolist()), tuple((squares * _scale(length_unit) ** 2).tolist()))
        entry = f"Sellmeier formula with b = {strengths.tolist()}, c = {squares.tolist()}"
        return cls("Sellmeier formula", length_unit, (Band(entry, "", curve),))

    @classmethod
    def dielectric(cls, permittivity: float, loss_tangent: float = 0.0) -> "Material":
        """A material with ε = ε′(1 + i tan δ) at every wavelength.

        Parameters
        ----------
        permittivity : float
            The relative permittivity ε′.
        loss_tangent : float, default 0
            tan δ.
        """
        curve = dielectric(permittivity, loss_tangent)
        entry = f"permittivity {permittivity:.10g}, loss tangent {loss_tangent:.10g}"
        return cls(entry, None, (Band(entry, "", curve),))

    @classmethod
    def conductor(cls, siemens_per_metre: float, length_unit: str) -> "Material":
        """A metal with ε = 1 + iσ/(ωε₀), which holds for good conductors up to about 1 THz.

        Parameters
        ----------
        siemens_per_metre : float
            The conductivity σ.
        length_unit : str
            The unit of the wavelengths that it will be called with.
        """
        checks.instance("length_unit", length_unit, str)
        sigma = checks.single("siemens_per_metre", checks.positive("siemens_per_metre", siemens_per_metre))
        entry = f"conductor of {sigma:.10g} S/m"
        return cls(entry, length_unit, (Band(entry, "", Conductor(sigma * 1e-6)),))

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """The stretches of wavelength that have data, from the shortest."""
        joined: list[tuple[float, float]] = []
        for low, high in sorted(map(self._ends, self._bands)):
            if joined and low <= joined[-1][1]:
                low, high = joined[-1][0], max(high, joined.pop()[1])
            joined.append((low, high))
        return joined

    @property
    def range(self) -> tuple[float, float]:
        """The shortest and the longest wavelength. `ranges` shows any gaps between them."""
        return self.ranges[0][0], self.ranges[-1][1]

    @property
    def source(self) -> str:
        """A line for each entry: its wavelengths, its credit, and whether n is known to be relative to air.

        Where entries overlap, the first is used.
        """
        lines = ((band.entry, self._span(*self._ends(band)), band.credit) for band in self._bands)
        return "\n".join(
            f"{entry}, {span}{credit and ': '}{credit}{note_on_air(entry)}" for entry, span, credit in lines
        )

    def in_unit(self, length_unit: str) -> "Material":
        """The same material for wavelengths in `length_unit`. One that has no unit is left as it is."""
        return self if self.length_unit is None else dataclasses.replace(self, length_unit=length_unit)

    @labelled
    def __call__(self, wavelength: ArrayLike) -> Any:
        """The index at vacuum wavelengths."""
        return self._values(checks.positive("wavelength", wavelength), lossy=True)[()]

    def __repr__(self) -> str:
        return f"Material({self.name!r}, {self._spans()})"

    def __str__(self) -> str:
        return self.name

    def _ends(self, band: Band) -> tuple[float, float]:
        low, high = (float(f"{end / _scale(self.length_unit):.15g}") for end in (band.low, band.high))
        return low, high

    def _span(self, low: float, high: float) -> str:
        return "any wavelength" if high == math.inf else f"{low:.5g} to {high:.5g} {self.length_unit or ''}".strip()

    def _spans(self) -> str:
        return " or ".join(self._span(*ends) for ends in self.ranges)

    def _parts(self, wavelength: Floats) -> Iterator[tuple[Band, Bools, Floats]]:
        """Each band that is needed, where, and those wavelengths in its unit."""
        own, left = np.asarray(wavelength * _scale(self.length_unit)), np.ones(wavelength.shape, bool)
        for band in self._bands:
            if (inside := left & band.covers(own)).any():
                left &= ~inside
                yield band, inside, own[inside]
        if left.any():
            self._refuse(wavelength, left)

    def _refuse(self, wavelength: Floats, outside: Bools) -> None:
        try:
            checks.require(~outside, "wavelength", wavelength, f"within the data of {self.name}, {self._spans()}")
        except ArgumentError as error:
            first = float(np.asarray(wavelength)[outside][0]) * _scale(self.length_unit)
            if others := entries_covering(self._bands[0].entry, first):
                error.args = (f"{error}. These entries cover it: {', '.join(others)}",)
            raise

    def _values(self, wavelength: Floats, lossy: bool) -> NDArray[Any]:
        """n + iκ. A caller that will not use κ is not warned where it is unknown."""
        index, unknown = np.zeros(wavelength.shape, complex), np.zeros(wavelength.shape, bool)
        for band, inside, own in self._parts(wavelength):
            index[inside], unknown[inside] = band.values(own), band.lacks_loss(own)
            if (hidden := band.hides_loss(own)).any():
                opaque, measured = np.zeros(wavelength.shape, bool), opaque_bands(band.entry)[1]
                opaque[inside] = hidden
                reason = f"{self.name} is opaque here, absorbing over 1 dB/mm, but its entry has no loss"
                warn_where(opaque, ValidityWarning, reason, measured and f"the entry {measured} has it")
        checks.require(
            np.isfinite(index), "wavelength", wavelength, f"where the formula of {self.name} has a real index"
        )
        warn_where(unknown & lossy, ValidityWarning, f"{self.name} has no data on loss here, and is taken as clear")
        return index if index.imag.any() else index.real.copy()

    def _rates(self, wavelength: Floats, lossy: bool) -> Rates:
        rates = Rates(*(np.zeros(wavelength.shape, kind) for kind in (complex, complex, bool, bool)))
        for band, inside, own in self._parts(wavelength):
            for whole, part in zip(rates, band.rates(own, lossy), strict=True):
                whole[inside] = part
        if rates.first.imag.any() or rates.second.imag.any():
            return rates
        return rates._replace(first=rates.first.real.copy(), second=rates.second.real.copy())
