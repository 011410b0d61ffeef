"""The record of a scattering matrix, with the planes that its ports lie in."""

import dataclasses
import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from fastray._core import (
    SPEED_OF_LIGHT,
    Bools,
    Complexes,
    Floats,
    Record,
    Shape,
    ValidityWarning,
    Values,
    checks,
    owned,
    warn_where,
)
from fastray.materials import micrometres
from fastray.network._touchstone import real_references, write_touchstone


class Plane(NamedTuple):
    """The `ports` that share one cross-section of a guide. The arrays start with the axes of the network's designs.

    Each port has the name of its mode, and the Jones vector of the wave that it sends. `guide` has the radii and then
    the indices, along a last axis, and two planes fit if those agree. `impedance` is NaN for all but TEM ports, and
    `travelling` marks those above their cut-off.

    `omitted[..., port, kind]` is the amplitude that 1 √W into any port of the network sends through this plane in the
    modes that are not listed: those that travel (kind 0) and the evanescent ones (kind 1). `echo[..., kind]` bounds the
    network's reflection of such modes.
    """

    ports: tuple[int, ...]
    facing: str
    modes: tuple[str, ...]
    polarizations: Complexes
    guide: Complexes
    impedance: Complexes
    travelling: Bools
    omitted: Floats
    echo: Floats

    def mapped(self, change: Any) -> "Plane":
        """With a function applied to each array over the designs."""
        return self._replace(**{name: change(getattr(self, name)) for name in self._fields[4:]})


class Origin(Protocol):
    """What made a network, and can say more about it."""

    def refined(self, rtol: float) -> "Network":
        """The same network to a tighter tolerance, or as near to that as can be. It does not warn of a miss."""

    def slope(self) -> Complexes:
        """dS/dk, for the vacuum wavenumber k."""


@dataclass(frozen=True, eq=False, repr=False)
class Network(Record):
    """A scattering matrix, as `s_matrix`, `cascade` and `propagate` give it. Index it to take some of its designs.

    An amplitude is that of the transverse E, in √W, in its port's own plane. Modes are normalised by ∫ e × h with no
    conjugate, so `s` is symmetric, with loss and below cut-off too. That is never forced, and so serves as a check.

    Attributes
    ----------
    s : ndarray
        `s[..., to, from_]` is the amplitude that leaves by one port for 1 √W into another.
    ports : tuple of Port
        What each row and column stands for.
    wavelength : float or ndarray
        The vacuum wavelength, in the length unit.
    error : float or ndarray
        The estimated largest error of an entry of `s`.
    """

    s: Complexes
    ports: tuple[Any, ...]
    wavelength: Values
    error: Values
    _planes: tuple[Plane, ...] = field(compare=False)
    _rtol: float = field(compare=False)
    _origin: Origin = field(compare=False)

    _shown = ("ports", "wavelength", "error")

    @property
    def shape(self) -> Shape:
        """The shape of the array of designs."""
        return self.s.shape[:-2]

    @cached_property
    def insertion_loss(self) -> Floats:
        """−20 log₁₀ |s| in decibels, with the axes of `s`. It is infinite where nothing passes."""
        with np.errstate(divide="ignore"):
            return -20 * np.log10(np.abs(self.s))

    @cached_property
    def return_loss(self) -> Floats:
        """Its diagonal: how many decibels each port's reflection is below what it sends, along a last axis."""
        return np.diagonal(self.insertion_loss, 0, -2, -1).copy()

    def group_delay(self, length_unit: str | None = None) -> Floats:
        """The slope of each entry's phase against the angular frequency, with the axes of `s`.

        It is in seconds if you name the `length_unit`, such as "mm", and else the length that light travels in vacuum
        in that time. An entry that is 0 has the delay 0. The slope is that of the solution itself, so it needs no
        closely spaced wavelengths.
        """
        delay = (self._slope / np.where(self.s == 0, np.inf, self.s)).imag
        return delay if length_unit is None else delay * 1e-6 * _micrometres(length_unit) / SPEED_OF_LIGHT

    def input_impedance(self, port: int = 0) -> Any:
        """The ohms that a TEM port sees while all others are matched. With exp(−iωt), an inductance is negative."""
        port = checks.single("port", checks.integer("port", port, 0, len(self.ports) - 1))
        line, reflection = self._impedances[..., port], self.s[..., port, port]
        if np.isnan(line).any():
            raise ValueError(f"only a TEM port has an impedance, but ports[{port}] is {self.ports[port].mode}")
        return owned(line * (1 + reflection) / (1 - reflection))

    def at(self, wavelength: float) -> "Network":
        """The network at one of the wavelengths of its band."""
        wanted, own = checks.single("wavelength", checks.positive("wavelength", wavelength)), self._wavelengths
        axes = [axis for axis in range(own.ndim) if np.ptp(own, axis=axis).any()]
        nearest = np.unravel_index(np.abs(own - wanted).argmin(), own.shape)
        if len(axes) > 1:
            raise ValueError("the wavelength varies along several axes: take a design by its indices, network[i, j]")
        if abs(own[nearest] - wanted) > 1e-9 * wanted:
            raise ValueError(f"the band has no wavelength {wanted:.10g}: its nearest is {own[nearest]:.10g}")
        return self[tuple(place if axis in axes else slice(None) for axis, place in enumerate(nearest))]

    def __getitem__(self, key: Any) -> "Network":
        places = np.arange(self.s[..., 0, 0].size).reshape(self.shape)[key]
        origin = _Taken(self, np.asarray(places))
        ports = tuple(port._taken(self.shape, origin.of) for port in self.ports)
        planes = tuple(plane.mapped(origin.of) for plane in self._planes)
        wavelength, error = (
            owned(origin.of(np.broadcast_to(one, self.shape))) for one in (self.wavelength, self.error)
        )
        return Network(origin.of(self.s), ports, wavelength, error, planes, self._rtol, origin)

    def write_touchstone(self, path: str | os.PathLike[str], length_unit: str | None = None) -> None:
        """Write `s` against frequency as a Touchstone file, with the time factor exp(+jωt) of circuit simulators.

        A TEM port refers to its line's own impedance. Where loss or dispersion makes that complex or vary, it is
        renormalised to the real part in the middle of the band. Other modes refer to their own wave impedance, and the
        ohms in the file are nominal. Lines of different impedances need version 2 of the format.

        Parameters
        ----------
        path : path-like
            A name that ends in .s2p for two ports, and so on.
        length_unit : str, optional
            The unit of the wavelength, such as "mm". If no DataArray has told it, it is taken as mm, with a warning.
        """
        write_touchstone(path, *self._by_frequency(length_unit), self._port_names)

    def to_skrf(self, length_unit: str | None = None) -> Any:
        """A `skrf.Network` that holds what `write_touchstone` would write. It needs scikit-rf."""
        try:
            import skrf
        except ImportError as error:
            raise ImportError("to_skrf needs scikit-rf: pip install scikit-rf") from error
        gigahertz, s, impedances = self._by_frequency(length_unit)
        s, ohms = real_references(s, impedances)
        frequency = skrf.Frequency.from_f(gigahertz, unit="GHz")
        network = skrf.Network(frequency=frequency, s=s.conj(), z0=np.tile(ohms, (len(s), 1)))
        network.port_names = self._port_names
        return network

    @cached_property
    def _slope(self) -> Complexes:
        return self._origin.slope()

    @property
    def _wavelengths(self) -> Floats:
        return np.broadcast_to(self.wavelength, self.shape)

    @property
    def _port_names(self) -> list[str]:
        return [port._called for port in self.ports]

    @property
    def _impedances(self) -> Complexes:
        found = np.empty(self.s.shape[:-1], np.complex128)
        for plane in self._planes:
            found[..., plane.ports] = plane.impedance
        return found

    def _by_frequency(self, length_unit: str | None) -> tuple[Floats, Complexes, Complexes]:
        """The gigahertz, rising, with `s` and the ports' impedances at each."""
        wavelengths, numbers, inverse = np.unique(-self._wavelengths.ravel(), return_index=True, return_inverse=True)
        count = len(self.ports)
        s = self.s.reshape(-1, count, count)
        if not s.size or sum(size > 1 for size in self.shape) > 1 or not np.array_equal(s, s[numbers][inverse]):
            raise ValueError(f"a file holds one body's band, but the network has the shape {self.shape}: index it")
        if length_unit is None:
            length_unit = self._labels and self._labels.length_unit
            warn_where(not length_unit, ValidityWarning, "the wavelength is taken to be in mm", "give length_unit")
        gigahertz = SPEED_OF_LIGHT * 1e-3 / _micrometres(length_unit or "mm") / -wavelengths
        return gigahertz, s[numbers], self._impedances.reshape(-1, count)[numbers]

    def _with(self, **changes: Any) -> "Network":
        return Network(**{one.name: getattr(self, one.name) for one in dataclasses.fields(Network)} | changes)


class _Taken(NamedTuple):
    """Some designs of a network, by their places in its flattened array."""

    whole: Network
    places: np.ndarray

    def of(self, values: np.ndarray) -> np.ndarray:
        rest = values.shape[len(self.whole.shape) :]
        return np.asarray(values.reshape(self.whole.s[..., 0, 0].size, *rest)[self.places])

    def refined(self, rtol: float) -> Network:
        whole = self.whole._origin.refined(rtol)
        return whole[np.unravel_index(self.places, whole.shape) if whole.shape else (None,) * self.places.ndim]

    def slope(self) -> Complexes:
        return self.of(self.whole._slope)


def _micrometres(length_unit: str) -> float:
    checks.instance("length_unit", length_unit, str)
    return micrometres(length_unit.strip())
