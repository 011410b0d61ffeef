"""The radiation pattern that both methods return, made of one `Radiation` for each design, in C order."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    Bools,
    Complexes,
    Floats,
    Ints,
    Record,
    Shape,
    ValidityWarning,
    Values,
    checks,
    owned,
    warn_where,
)
from fastray._waves import _lobes
from fastray._waves._radiation import Beam, Radiation


@dataclass(frozen=True, eq=False, repr=False)
class Pattern(Record):
    """The radiation of a body for 1 W in, as `radiate` and `solve` give it.

    A mode is linearly polarised: its E_z varies as cos(nφ), so that φ = 0 is the E-plane and φ = π/2n the H-plane.
    For a plane wave it is the scattered field, and a gain is a bistatic cross-section, in the squared length unit.
    Gains and levels are power ratios, not decibels. Angles are in radians, and broadcast with the designs.
    Where nothing radiates, as from a closed body, the gains are 0, and the figures of a beam are NaN with a warning.

    Attributes
    ----------
    method : str
        The method that gave the pattern.
    shape : tuple of int
        The shape of the array of designs, and of every other attribute.
    """

    method: str
    shape: Shape
    _radiations: tuple[Radiation, ...]

    _shown = ("method", "radiated_power", "reflected_power", "error")

    def far_field(self, theta: ArrayLike, phi: ArrayLike = 0.0) -> Complexes:
        """The complex far field r E exp(−ikr), with r measured from the origin, which is the centre of a cone's base.

        Parameters
        ----------
        theta : float or array_like
            Angle from +z, in radians. Any value is allowed: −θ is the direction (θ, φ + π).
        phi : float or array_like, default 0
            Azimuth from +x, in radians.

        Returns
        -------
        ndarray of complex, shape (..., 2)
            The components along θ and φ, in volts.
        """
        return self._in_directions(theta, phi, np.complex128, lambda number, field, phi: field)

    def gain(self, theta: ArrayLike, phi: ArrayLike = 0.0) -> Values:
        """4π times the power per steradian in a direction, over the power fed in. The angles are as in `far_field`."""
        parts = self._in_directions(theta, phi, np.float64, lambda number, field, phi: self._beams[number].gain(field))
        return parts.sum(axis=-1)

    def co_polar_gain(self, theta: ArrayLike, phi: ArrayLike = 0.0) -> Values:
        """The part of `gain` that is polarised along x, by Ludwig's third definition.

        That is taken about +z, or about −z if the main beam leaves into z < 0.
        """
        return self._polarized_gain(theta, phi)[..., 0][()]

    def cross_polar_gain(self, theta: ArrayLike, phi: ArrayLike = 0.0) -> Values:
        """The part of `gain` that is polarised along y, in the same sense as `co_polar_gain`."""
        return self._polarized_gain(theta, phi)[..., 1][()]

    def beamwidth(self, phi: ArrayLike = 0.0) -> Values:
        """Full width at half power, in radians, of the strongest lobe in the plane at the azimuth `phi`."""
        return self._in_planes(phi, _lobes.Cut.beamwidth)

    def side_lobe_level(self, phi: ArrayLike = 0.0) -> Values:
        """Gain of the second strongest lobe over the strongest, in the plane at the azimuth `phi`; 0 if it has none."""
        return self._in_planes(phi, _lobes.Cut.side_lobe_level)

    @cached_property
    def peak_gain(self) -> Values:
        """The highest gain in any direction."""
        return self._per_design([peak.gain for peak in self._peaks])

    @cached_property
    def peak_angle(self) -> Values:
        """The polar angle of `peak_gain`, in radians."""
        return self._of_beams(lambda number, beam: self._peaks[number].theta)

    @cached_property
    def directivity(self) -> Values:
        """`peak_gain` referred to the radiated power rather than to the power fed in."""
        return self._of_beams(lambda number, beam: self._peaks[number].gain * beam.fed / beam.power)

    @cached_property
    def cross_polarization(self) -> Values:
        """The highest cross-polar gain over the highest co-polar gain, in the hemisphere of the main beam."""

        def level(number: int, beam: Beam) -> float:
            co, cross = (_lobes.polarized_peak(beam, part, self._senses[number]).gain for part in (0, 1))
            return cross / co

        return self._of_beams(level)

    @cached_property
    def radiated_power(self) -> Values:
        """The far field's power over the whole sphere, in watts. Nothing scales it to balance the power fed in."""
        return self._per_design([one.beam.power for one in self._radiations])

    @cached_property
    def reflected_power(self) -> Values:
        """The power that returns into the feed, in watts."""
        return self._per_design([one.reflected_power for one in self._radiations])

    @cached_property
    def absorbed_power(self) -> Values:
        """The power that the body turns into heat, in watts."""
        return self._per_design([one.absorbed_power for one in self._radiations])

    @cached_property
    def reflected_mode_power(self) -> dict[str, Values]:
        """{name: watts} reflected into each guided mode, with 0 for a design that does not guide it."""
        powers = [one.reflected_mode_power for one in self._radiations]
        names = dict.fromkeys(name for power in powers for name in power)
        return {name: self._per_design([power.get(name, 0.0) for power in powers]) for name in names}

    @cached_property
    def error(self) -> Values:
        """Estimated numerical error of the far field, relative to its peak. It leaves out the error of ray optics."""
        return self._per_design([one.error for one in self._radiations])

    @cached_property
    def _beams(self) -> list[Beam]:
        return [one.beam for one in self._radiations]

    @cached_property
    def _peaks(self) -> list[_lobes.Peak]:
        return [_lobes.polarized_peak(beam) for beam in self._beams]

    @cached_property
    def _senses(self) -> list[int]:
        """For each design, the sign of z along its main beam."""
        return [_lobes.beam_sense(beam) for beam in self._beams]

    def _radiating(self, shape: Shape | None = None) -> Bools:
        """Whether each design has a beam, in a row. It warns of the others, at their places in a result's `shape`."""
        radiating = np.array([beam.power > 0 for beam in self._beams], dtype=bool)
        where = np.broadcast_to(~radiating.reshape(self.shape), shape or self.shape)
        warn_where(
            where, ValidityWarning, "nothing radiates, so there is no beam: the body is closed, or scatters nothing"
        )
        return radiating

    def _of_beams(self, figure: Callable[[int, Beam], float]) -> Values:
        radiating = self._radiating()
        return self._per_design([figure(n, beam) if radiating[n] else math.nan for n, beam in enumerate(self._beams)])

    def _values(self) -> list[Any]:
        numbers = [(one.beam.order, one.beam.samples, *one[1:-1], one.absorbed_power) for one in self._radiations]
        return [self.method, self.shape, numbers]

    def _per_design(self, values: list[float]) -> Values:
        return owned(np.array(values, dtype=np.float64).reshape(self.shape))

    def _places(self, shape: Shape) -> Iterator[tuple[int, Ints]]:
        """Each design's number, with its flat indices in a result of the given shape."""
        if math.prod(shape):
            design = np.broadcast_to(np.arange(len(self._radiations)).reshape(self.shape), shape)
            places = np.argsort(design, axis=None, kind="stable").reshape(len(self._radiations), -1)
            yield from enumerate(places)

    def _in_directions(
        self, theta: ArrayLike, phi: ArrayLike, dtype: type, convert: Callable[[int, Complexes, Floats], Any]
    ) -> Any:
        theta, phi = checks.finite("theta", theta), checks.finite("phi", phi)
        shape = checks.broadcast_shape(designs=self.shape, theta=theta, phi=phi)
        theta, phi = np.broadcast_to(theta, shape).ravel(), np.broadcast_to(phi, shape).ravel()
        theta = theta - 2 * math.pi * np.rint(theta / (2 * math.pi))
        result: Any = np.empty((theta.size, 2), dtype)
        for number, place in self._places(shape):
            beam = self._beams[number]
            distinct, inverse = np.unique(np.abs(theta[place]), return_inverse=True)
            # Across the axis φ gains π, and both unit vectors turn round.
            across = theta[place] < 0
            field = beam.linear(beam.far_field(distinct)[inverse], phi[place] + math.pi * across)
            field[across] *= -1
            result[place] = convert(number, field, phi[place])
        return result.reshape(*shape, 2)

    def _polarized_gain(self, theta: ArrayLike, phi: ArrayLike) -> Floats:
        def parts(number: int, field: Complexes, phi: Floats) -> Floats:
            return self._beams[number].gain(_lobes.ludwig(field, phi, self._senses[number]))

        return self._in_directions(theta, phi, np.float64, parts)

    def _in_planes(self, phi: ArrayLike, measure: Callable[[_lobes.Cut], float]) -> Values:
        phi = checks.finite("phi", phi)
        shape = checks.broadcast_shape(designs=self.shape, phi=phi)
        planes = np.broadcast_to(phi, shape).ravel()
        result, radiating = np.full(planes.size, math.nan), self._radiating(shape)
        for number, place in self._places(shape):
            if radiating[number]:
                result[place] = [measure(_lobes.Cut(self._beams[number], plane)) for plane in planes[place]]
        return result.reshape(shape)[()]
