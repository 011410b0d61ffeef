"""What `solve` returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Floats, Shape, ToleranceWarning, Values, checks, in_threads, owned, warn_where
from fastray._waves import Field, Pattern
from fastray.body.results._exports import Exports
from fastray.body.results._feed_figures import FeedFigures
from fastray.body.results._outcome import Outcome
from fastray.body.sources import Dipole, PlaneWave, Port, RingSlot, RodMode


@dataclass(frozen=True, eq=False, repr=False)
class Solution(FeedFigures, Exports):
    """The fields of a body and its source, as `solve` returns them.

    A plane wave has 1 V per length unit, and every other source gives 1 W. A result that has no meaning for the source
    raises AttributeError.

    Attributes
    ----------
    body : Body or ndarray of Body
        What was solved.
    wavelength : float or ndarray
        The vacuum wavelength, in the length unit.
    source : Port, PlaneWave, GaussianBeam, Dipole, RodMode or RingSlot
        What drives it.
    receiver : Port or None
        The port that only takes in what reaches it.
    shape : tuple of int
        The shape of the array of designs, and of every result.
    """

    body: Any
    wavelength: Values
    source: Any
    receiver: Port | None
    shape: Shape
    _outcomes: tuple[Outcome, ...]

    _shown = ("source", "wavelength", "error")

    @cached_property
    def error(self) -> Values:
        """Estimated error of the far field over its peak, of S11 and of the shares of power, whichever is largest."""
        return self._each(lambda one: one.error)

    @cached_property
    def pattern(self) -> Pattern:
        """The far field. Gains are over the incident power, so they include mismatch and loss."""
        return Pattern("full-wave", self.shape, tuple(in_threads(lambda one: one.radiation, self._outcomes, "pattern")))

    @cached_property
    def s11(self) -> Any:
        """The returning over the incident transverse E of the source's own mode, in the plane `source.z`."""
        self._only("s11", Port, RodMode)
        return self._each(lambda one: one.reading.returning[one.reading.feed.mode_name], np.complex128)

    @cached_property
    def returning_modes(self) -> dict[str, Any]:
        """{name: amplitude in √W} of each mode that leaves by the port or the rod; 0 where it is below cut-off."""
        names = dict.fromkeys(name for one in self._outcomes for name in one.reading.returning)
        return {
            name: self._each(lambda one, name=name: one.scale * one.reading.returning.get(name, 0), np.complex128)  # type: ignore[misc]
            for name in names
        }

    @cached_property
    def received(self) -> Any:
        """The amplitude in √W of the mode of the `receiver`, in its plane."""
        if self.receiver is None:
            raise AttributeError("received needs a port to receive with: give solve a receiver")
        if isinstance(self.source, Port | RodMode):
            return self._each(lambda one: one.reading.transmitted, np.complex128)
        return self.returning_modes.get(self.receiver.mode, self._each(lambda one: 0, np.complex128))

    @cached_property
    def received_power(self) -> Values:
        """The watts in all modes that leave by the plane of the `receiver`."""
        if self.receiver is None:
            raise AttributeError("received_power needs a port to receive with: give solve a receiver")
        return self._each(lambda one: one.scale**2 * sum(one.reading.plane_powers[-1].values()))

    @cached_property
    def reflected_power(self) -> Values:
        """The watts in all modes that leave by the source's port or rod. If it has none, by the receiver."""
        return self._each(lambda one: one.scale**2 * sum(one.reading.returning_power.values()))

    @cached_property
    def radiated_power(self) -> Values:
        """The watts in the far field. For a plane wave, those that are scattered."""
        return self._each(lambda one: one.scale**2 * one.reading.sampled[2])

    @cached_property
    def absorbed_power(self) -> Values:
        """The watts that the body turns into heat."""
        return self._each(lambda one: one.scale**2 * one.reading.absorbed.sum())

    @cached_property
    def absorbed_power_by_part(self) -> Floats:
        """Those watts for each of the body's parts, along a last axis."""
        rows = [one.scale**2 * one.reading.absorbed for one in self._outcomes]
        count = max((row.size for row in rows), default=0)
        return np.reshape([np.pad(row, (0, count - row.size)) for row in rows], (*self.shape, count))

    @cached_property
    def scattering_cross_section(self) -> Values:
        """A plane wave's scattered power over its intensity, in the squared length unit."""
        return self.radiated_power / self._intensity("scattering_cross_section")

    @cached_property
    def absorption_cross_section(self) -> Values:
        """A plane wave's absorbed power over its intensity, in the squared length unit."""
        return self.absorbed_power / self._intensity("absorption_cross_section")

    @cached_property
    def extinction_cross_section(self) -> Values:
        """The power that is taken from a plane wave over its intensity: scattered, absorbed or received."""
        taken = self.radiated_power + self.absorbed_power + self.reflected_power
        return taken / self._intensity("extinction_cross_section")

    @cached_property
    def radar_cross_section(self) -> Values:
        """4π times the watts per steradian that return towards a plane wave's source, over its intensity."""
        self._only("radar_cross_section", PlaneWave)
        return self.pattern.gain(math.pi - self.source.theta, math.pi)

    @cached_property
    def purcell_factor(self) -> Values:
        """A dipole's power over that of the same current in an endless medium like the one it lies in."""
        self._only("purcell_factor", Dipole)
        return self._each(lambda one: one.scale**-2)

    @cached_property
    def source_power(self) -> Values:
        """The watts that a slot gives if its ring of magnetic current, with its image, is 1 V × cos nφ."""
        self._only("source_power", RingSlot)
        return self._each(lambda one: one.source_power)

    def field(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Field:
        """The whole field, the source's included, inside the body or at any distance from it. In metal it is zero.

        The first call refines the mesh until E has settled to `rtol` of its peak, away from sharp corners.

        Parameters
        ----------
        x, y, z : float or array_like
            Coordinates, in the length unit. They broadcast with each other and with the designs.

        Returns
        -------
        Field

        Warns
        -----
        ToleranceWarning
            If the field did not settle.
        """
        x, y, z = checks.finite("x", x), checks.finite("y", y), checks.finite("z", z)
        shape = checks.broadcast_shape(designs=self.shape, x=x, y=y, z=z)
        points, phi = (np.broadcast_to(value, shape).ravel() for value in (np.hypot(x, y) + 1j * z, np.arctan2(y, x)))
        fields, unsettled = (
            np.empty((points.size, 2, 3), dtype=np.complex128),
            np.zeros(len(self._outcomes), dtype=bool),
        )
        design = np.broadcast_to(np.arange(len(self._outcomes)).reshape(self.shape), shape)
        places = np.argsort(design, axis=None, kind="stable").reshape(len(self._outcomes), -1) if points.size else ()
        for number, place in enumerate(places):
            fields[place], unsettled[number] = self._outcomes[number].field(points[place], phi[place])
        warn_where(
            unsettled.reshape(self.shape),
            ToleranceWarning,
            "the field did not settle to rtol on the finest mesh allowed",
        )
        radial, azimuthal, axial = np.moveaxis(fields, -1, 0)
        cosine, sine = np.cos(phi)[:, None], np.sin(phi)[:, None]
        fields = np.stack([radial * cosine - azimuthal * sine, radial * sine + azimuthal * cosine, axial], axis=-1)
        return Field(fields[:, 0].reshape(*shape, 3), fields[:, 1].reshape(*shape, 3))

    def mesh_lines(self) -> Floats:
        """A single design's elements' sides, or its surfaces' panels, for a picture, as (line, point, ρ or z)."""
        if len(self._outcomes) != 1:
            raise ValueError(f"mesh_lines needs a single design, but the solution has the shape {self.shape}")
        return self._outcomes[0].lines()

    @property
    def _field_error(self) -> Values:
        """The estimated error of E over its peak, on the meshes that `field` has used."""
        return self._each(lambda one: one.field_error)

    def _each(self, read: Callable[[Outcome], Any], dtype: type = np.float64) -> Any:
        return owned(np.array([read(one) for one in self._outcomes], dtype=dtype).reshape(self.shape))

    def _only(self, name: str, *sources: type) -> None:
        if not isinstance(self.source, sources):
            kinds = " or a ".join(kind.__name__ for kind in sources)
            raise AttributeError(
                f"{name} has a meaning only for a {kinds}, but the source is a {type(self.source).__name__}"
            )

    def _intensity(self, name: str) -> Values:
        self._only(name, PlaneWave)
        return self._each(lambda one: one.reading.feed.power)

    def _values(self) -> list[Any]:
        return [self.wavelength, self.source, self.receiver, self.returning_modes, self.pattern]
