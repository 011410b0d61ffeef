"""Measures of a lens's focal spot."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    Floats,
    Record,
    Shape,
    Split,
    ValidityWarning,
    Values,
    added_field,
    checks,
    even_gauss,
    joint_shape,
    labelled,
    warn_where,
)
from fastray._waves import Field
from fastray.lens.integrals import SPOT_METHODS, Batches, Sampler, checked_method
from fastray.lens.layers import Layers, LayerTables
from fastray.lens.pupil import AplanaticLens, HyperbolicLens, PupilField, checked_designs, values_of
from fastray.lens.spectrum import transmitted_power
from fastray.lens.spot._search import ideal_peak, measure_spots
from fastray.lens.sums import Region


def _modulus(function: Any, *coordinates: Floats) -> Floats:
    return np.abs(values_of("illumination", function, *coordinates))


def _without_phase(part: Any) -> Any:
    return None if part is None else partial(_modulus, part) if callable(part) else np.abs(part) + 0j


def _flux(sampler: Sampler, centre: tuple[Floats, Floats, Floats], radius: Floats) -> Floats:
    """The watts through a disc about each design's centre. All are columns."""
    beam, (x, y, z) = sampler.beam, centre
    last_ray = beam.face.zones(beam.edges[:, -1:])
    # Physical optics is not limited to the rays' cone of directions.
    sine = np.minimum(last_ray.sine + (sampler.region.radius + last_ray.rho) / np.abs(z - last_ray.z), 1)
    turn = np.max(beam.k * sine * radius)
    fractions, weights = even_gauss(int(turn / 16) + 1, 24)
    # For round light S_z varies with φ only as cos 2φ and sin 2φ, so two azimuths give its mean.
    count = 2 if beam.is_round else int(turn + 6 * turn ** (1 / 3)) + 3
    azimuths = math.pi / count * np.arange(count * (1 if beam.is_round else 2))
    r = radius * np.tile(fractions, azimuths.size)
    x, y = (middle + r * np.repeat(part(azimuths), fractions.size) for middle, part in ((x, np.cos), (y, np.sin)))
    s_z = Field(*(sampler.field(x, y, z + 0 * x, magnetic) for magnetic in (False, True))).poynting[..., 2]
    return np.asarray(2 * math.pi * radius[:, 0] * np.vecdot(s_z * r, np.tile(weights, azimuths.size)) / azimuths.size)


@dataclass(frozen=True, eq=False, repr=False)
class FocalSpot(Record):
    """The size and strength of a lens's focus, from `focal_spot`. Each number has the shape of the designs.

    The peak is the maximum of |E|². With layers, Zernike terms or a `pupil`, it is sought everywhere, but not at
    the focus of an echo from a plane beyond which the light goes on to focus. Otherwise it is sought on the axis or,
    for a vortex or a radial or azimuthal polarisation, in the xz plane.

    Attributes
    ----------
    focal_shift : float or ndarray
        The peak's z from the paraxial focus, in the length unit: negative towards the lens.
    peak_radius, peak_x, peak_y : float or ndarray
        The peak's distance from the axis, and its coordinates, in the length unit.
    peak_intensity : float or ndarray
        |E|² there, in V² per squared length unit.
    width_x, width_y : float or ndarray
        Full widths at half maximum in the peak's plane, in the length unit. For round light they are taken
        through the axis, so a ring's is its outer diameter. For any other they are taken through the peak.
    depth_of_focus : float or ndarray
        Full length at half maximum along z, in the length unit.
    error : float or ndarray
        That of the fields which were searched, relative to their peak.
    method : str
        The method that gave those fields.
    """

    focal_shift: Values
    peak_radius: Values
    peak_intensity: Values
    width_x: Values
    width_y: Values
    depth_of_focus: Values
    error: Values
    method: str
    _beam: PupilField = field(compare=False)
    _designs: Shape
    _rtol: float
    peak_x: Values = added_field()
    peak_y: Values = added_field()

    def _spread(self, column: Floats) -> Values:
        return np.broadcast_to(column.reshape(self._designs), np.shape(self.error))[()]

    @cached_property
    def transmitted_power(self) -> Values:
        """The power that leaves the lens, in watts. Any layers have yet to reflect their share."""
        return self._spread(transmitted_power(self._beam, self._rtol))

    @cached_property
    def strehl_ratio(self) -> Values:
        """`peak_intensity` over that of the same light with no aberration or phase profile, by Debye and Wolf.

        Any layers are then one plane through the focus, into the medium in which the peak is. The focal shift of a
        small lens, or a standing wave, can take the ratio above 1.
        """
        beam, screen = self._beam, self._beam.screen
        if screen is not None:
            screen = screen._replace(phases=0 * screen.phases, pupil=_without_phase(screen.pupil))
            # A mask that only shifts the phase leaves round light.
            is_clear = screen.pupil is None or (screen.mask is not None and np.allclose(screen.mask, 1, 0, 1e-14))
            screen = None if is_clear else screen
        ideal = beam._replace(profile=_without_phase(beam.profile), screen=screen, layers=self._one_plane())
        return self.peak_intensity / self._spread(ideal_peak(ideal, self._rtol, anywhere=not beam.is_plain))

    def _one_plane(self) -> LayerTables | None:
        if self._beam.layers is None or not np.size(self.error):
            return None
        (planes, indices), own = self._beam.layers, self._beam.face.medium + 0 * self._beam.k
        z = Split(np.shape(self.error), self._designs).table(self.focal_shift)[:, :1]
        layer = (planes <= z).sum(axis=1, keepdims=True)
        return LayerTables(0 * own, np.take_along_axis(np.hstack([own, indices]), layer, 1))

    def encircled_power(self, radius: ArrayLike) -> Values:
        """The share of `transmitted_power` that crosses a disc in the peak's plane.

        The disc is about the axis for round light, and about the peak for any other.

        Parameters
        ----------
        radius : float or array_like
            In the length unit. It broadcasts with the designs.
        """
        radius, beam = checks.non_negative("radius", radius), self._beam
        split = Split(checks.broadcast_shape(designs=np.shape(self.error), radius=radius), self._designs)
        radii, flux = split.table(radius), np.zeros(split.sizes)
        x, y, z = (np.nan_to_num(split.table(one)[:, :1]) for one in (self.peak_x, self.peak_y, self.focal_shift))
        off_axis = ~beam.round_rows if flux.size else 0.0
        x, y = x * off_axis, y * off_axis
        reach = radii.max(1, keepdims=True, initial=0.0) + np.hypot(x, y)
        batches = Batches(beam, self.method, self._rtol, Region(reach, z, z))

        def measure(rows: slice, sampler: Sampler) -> None:
            for column in range(flux.shape[1]):
                flux[rows, column] = _flux(sampler, (x[rows], y[rows], z[rows]), radii[rows, column, None])

        if flux.size:
            batches.visit(measure)
        batches.warn(self._designs)
        return np.where(np.isnan(self.focal_shift), np.nan, split.restored(flux) / self.transmitted_power)[()]


@labelled
def focal_spot(
    lens: HyperbolicLens | AplanaticLens,
    wavelength: ArrayLike,
    method: str | None = None,
    polarization: Any = "x",
    rtol: float = 1e-8,
    *,
    illumination: Any = None,
    charge: int = 0,
    layers: Layers | None = None,
) -> FocalSpot:
    """Find a lens's focus and measure it.

    Parameters
    ----------
    lens, wavelength, method, polarization, rtol, illumination, charge, layers
        As in `focal_field`, but not the method "rays", which is infinite at a focus.

    Returns
    -------
    FocalSpot

    Warns
    -----
    ValidityWarning
        As `focal_field` does, and where the field has no peak or does not fall to half of it. That measure is NaN.
    """
    beam, designs, given = checked_designs(lens, wavelength, polarization, illumination, charge, layers)
    method, rtol = checked_method(beam, method, SPOT_METHODS), checks.tolerance(rtol, 1e-13)
    measures = measure_spots(beam, method, rtol, designs)
    reason = "the field has no peak in front of the lens, or does not fall to half of it, so a measure is NaN"
    warn_where(np.isnan(measures[:, :-1]).any(axis=1).reshape(designs), ValidityWarning, reason)
    r, x, y, z, peak, width_x, width_y, depth, error = (
        np.broadcast_to(column.reshape(designs), joint_shape(*given.values()))[()]
        for column in (np.hypot(measures[:, 0], measures[:, 1]), *measures.T)
    )
    return FocalSpot(z, r, peak, width_x, width_y, depth, error, method, beam, designs, rtol, x, y)
