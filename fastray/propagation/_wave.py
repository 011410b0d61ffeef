"""The wave that `propagate` finds in a long device."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Complexes, Floats, Ints, Record, Shape, Values, checks, owned, require_room
from fastray._waves import Field, circular_amplitudes
from fastray.network import Network
from fastray.propagation._designs import Case, spread
from fastray.propagation._network import DeviceOrigin, Side
from fastray.propagation._pipes import pipe_modes, pipe_of
from fastray.propagation._solve import Solved, launched
from fastray.propagation.complete import exact_modes
from fastray.propagation.device import CrossSection, Device, Straight
from fastray.propagation.guided import Modes, place_of
from fastray.rod import LayeredRod, Rod
from fastray.rod.layered import is_metal
from fastray.rod.modes import Label, parse_name

# An end with no more modes than this has them all as ports.
_FEW_MODES = 6


class Amplitudes(dict[str, Any]):
    """By the names of modes, in any spelling. A guided mode that is not listed has the amplitude 0."""

    def __init__(self, listed: dict[Label, Any], cases: Sequence[Case], end: int, shape: Shape) -> None:
        super().__init__({str(label): owned(values) for label, values in listed.items()})
        self._cases, self._end, self._shape = cases, end, shape

    def __missing__(self, name: str) -> Any:
        try:
            for case in self._cases:
                guide = case.device.last if self._end else case.device.first
                label, n_eff = launched(Device([Straight(guide, 0.0)]), case.wavelength, name)
                if not np.isnan(n_eff).all():
                    return self.get(str(label), owned(np.zeros(self._shape, complex)))
            parse_name(name, metal=True)
        except (TypeError, ValueError) as error:
            raise KeyError(f"{name!r}: {error}") from None
        if not self._cases:
            return np.zeros(self._shape, complex)
        listed = ", ".join(list(self)[:8]) + (", ..." if len(self) > 8 else "")
        raise KeyError(f"the {('first', 'last')[self._end]} guide does not carry {name}: it has {listed or 'no mode'}")

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


@dataclass(frozen=True, eq=False, repr=False)
class Wave(Record):
    """The light in a long device, from `propagate`, for 1 W in one mode of its first guide.

    Each number has the shape to which the sections and the wavelength broadcast. Heights count from the start of the
    first section.

    Attributes
    ----------
    transmitted, reflected : dict of str to complex or ndarray
        The amplitudes in √W that leave at z = `length` and at z = 0, by the names of the last and the first guide's
        modes. A guided mode that carries too little to be listed gives 0.
    lost_power : float or ndarray
        The watts that are in none of those modes: radiated or absorbed.
    error : float or ndarray
        The estimated largest error of an amplitude. For another mode than the launched one that has under 1% of the
        power, it counts in proportion to the amplitude.
    mode : str
        The launched mode.
    wavelength, length : float or ndarray
        The vacuum wavelength, and the length of all the sections, in the length unit.
    """

    transmitted: dict[str, Any]
    reflected: dict[str, Any]
    lost_power: Values
    error: Values
    mode: str
    wavelength: Values
    length: Values
    _sections: tuple[Any, ...] = field(compare=False)
    _cases: Sequence[Case] = field(compare=False)
    _solutions: Sequence[Solved] = field(compare=False)
    _rtol: float = field(compare=False)

    _shown = ("mode", "wavelength", "length", "lost_power", "error")

    @property
    def shape(self) -> Shape:
        """The shape of the array of designs."""
        return np.shape(self.error)

    @cached_property
    def network(self) -> Network:
        """The S-matrix between the modes of the two ends, as `s_matrix` gives it. It is solved on first use.

        Its ports are the modes of the launched order at z = 0, and then those at z = `length`. Of an end with more than
        six modes, they are those that carry over `rtol` of the power at either end.
        """
        if not self._cases:
            raise ValueError("an empty array of devices has no network")
        strong = {self.mode}
        for end in (self.reflected, self.transmitted):
            strong |= {name for name, values in end.items() if np.max(np.abs(values)) ** 2 > self._rtol}
        sides = []
        for number, end in enumerate((self.reflected, self.transmitted)):
            names = [name for name in end if len(end) <= _FEW_MODES or name in strong]
            labels = tuple(parse_name(name, metal=True) for name in names)
            sides.append(Side(self._end_guide(number), self.length if number else 0.0, labels))
        return DeviceOrigin(self._cases, self.shape, self.wavelength, sides, self._rtol).network(warn=True)

    def _end_guide(self, end: int) -> Any:
        section = self._sections[-end]
        while hasattr(section, "sections") and np.all(section.count):
            section = section.sections[-end]
        if hasattr(section, "guide") and not callable(section.guide) and section.scale is None:
            return section.guide
        guides = [(case.device.last if end else case.device.first).guide() for case in self._cases]
        if len(guides) > 1 and isinstance(guides[0], LayeredRod):

            def each(values: Sequence[Any]) -> Any:
                is_number = isinstance(values[0], int | float | complex)
                return spread(self._cases, [np.array(one) for one in values], self.shape) if is_number else values[0]

            radii, indices = (
                [each(layer) for layer in zip(*rows, strict=False)]
                for rows in zip(*((one.radii, one.indices) for one in guides), strict=True)
            )
            guides = [LayeredRod(radii, indices, each([one.outer_index for one in guides]))]
        return _as_rod(guides[0])

    def amplitudes(self, z: ArrayLike, direction: str = "+z") -> dict[str, Any]:
        """The amplitudes in √W of the local guided modes at the heights `z`, by their names there.

        Parameters
        ----------
        z : float or array_like
            In the length unit. It broadcasts with the designs, and may lie beyond the ends.
        direction : {"+z", "-z"}, default "+z"
            The way in which the waves travel.

        Returns
        -------
        dict of str to complex or ndarray
            A mode has 0 where it is not guided. Where two modes cross, they exchange their names.
        """
        checks.instance("direction", direction, str)
        way = int(checks.choice("direction", direction.replace("−", "-"), ("+z", "-z")) == "-z")
        return {name: waves[way][()] for name, waves in self._both_ways(z).items()}

    def _both_ways(self, z: ArrayLike) -> dict[str, Complexes]:
        shape, (heights,), groups = self._points(z=z)
        found: dict[str, Complexes] = {}
        for _, solution, row, wavelength, points in groups:
            distinct, place = np.unique(heights[points], return_inverse=True)
            for label, waves in solution.methods[row].interior(wavelength, 0.0).amplitudes(distinct).items():
                found.setdefault(str(label), np.zeros((2, heights.size), complex))[:, points] = waves[:, place]
        return {name: values.reshape(2, *shape) for name, values in found.items()}

    def powers(self, z: ArrayLike, direction: str = "+z") -> dict[str, Values]:
        """The watts in each local guided mode at the heights `z`: the squared moduli of `amplitudes`."""
        return {name: np.abs(values) ** 2 for name, values in self.amplitudes(z, direction).items()}

    def field(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, polarization: Any = "x") -> Field:
        """The field, from all the modes that were used, in both directions.

        Parameters
        ----------
        x, y, z : float or array_like
            Coordinates, in the length unit. They broadcast with each other and with the designs.
        polarization : {"x", "y", "left", "right"} or Jones vector, default "x"
            That of the launched mode, as in `Mode.field`.

        Returns
        -------
        Field
        """
        left, right = circular_amplitudes(polarization)
        shape, (across, up, along), groups = self._points(x=x, y=y, z=z)
        rho, phi, found = np.hypot(across, up), np.arctan2(up, across), np.zeros((2, across.size, 3), complex)
        for case, solution, row, wavelength, points in groups:
            e, h = (
                solution.methods[row].interior(wavelength, float(rho[points].max())).fields(rho[points], along[points])
            )
            if order := case.label.order:
                turn = np.exp(1j * order * phi[points])
                even, odd = (
                    (left * turn + right / turn) / math.sqrt(2),
                    (left * turn - right / turn) / (1j * math.sqrt(2)),
                )
                e, h = e * np.stack([even, -odd, even], axis=-1), h * np.stack([odd, even, odd], axis=-1)
            found[:, points] = e, h
        radial, azimuthal, cosine, sine = found[..., 0].copy(), found[..., 1].copy(), np.cos(phi), np.sin(phi)
        found[..., 0], found[..., 1] = radial * cosine - azimuthal * sine, radial * sine + azimuthal * cosine
        return Field(*found.reshape(2, *shape, 3))

    def adiabatic_limit(self, z: ArrayLike) -> Values:
        """The slope of the outermost radius a at which the launched mode stops following the guide at the heights `z`.

        It is a Δβ/2π, for the gap Δβ to the nearest mode of the same order or to radiation: the guide then changes over
        one beat length. A taper must stay well below it. It is NaN where the mode is not guided.
        """
        shape, (heights,), groups = self._points(z=z)
        found = np.zeros(heights.size)
        for case, _, _, wavelength, points in groups:
            guides = [case.device.guide_at(height) for height in heights[points].tolist()]
            radii = np.array([guide.radii[-1] for guide in guides])
            found[points] = radii * _gaps(guides, wavelength, case.label) / wavelength
        return found.reshape(shape)[()]

    def _points(self, **given: Any) -> tuple[Shape, list[Floats], Iterator[tuple[Case, Solved, int, float, Ints]]]:
        """The flattened coordinates, and those of them that belong to each design and wavelength."""
        values = {name: checks.finite(name, one) for name, one in given.items()}
        shape = checks.broadcast_shape(wave=self.shape, **values)
        require_room(400 * math.prod(shape), f"the wave at {math.prod(shape):,} points", "ask for fewer at a time")
        size = math.prod(self.shape)
        owners = np.broadcast_to(np.arange(size).reshape(self.shape), shape).ravel()
        points = np.argsort(owners, kind="stable").reshape(size, -1) if owners.size else None
        groups = (
            (case, solution, row, float(case.wavelength[row]), points[place])
            for case, solution in zip(self._cases, self._solutions, strict=True)
            for row, place in enumerate(case.rows.tolist())
            if points is not None
        )
        return shape, [np.broadcast_to(one, shape).ravel() for one in values.values()], groups


def _as_rod(guide: Any) -> Any:
    if not isinstance(guide, LayeredRod) or len(guide.radii) > 1:
        return guide
    try:
        return Rod(guide.radii[0], guide.indices[0], guide.outer_index)
    except (TypeError, ValueError):
        return guide


def _gaps(guides: list[CrossSection], wavelength: float, label: Label) -> Floats:
    """From the mode's n_eff to the nearest other that it can couple to."""
    one, found = np.array([wavelength]), {}
    distinct = list(dict.fromkeys(guides))
    if not any(is_metal(guide.index_at(np.array([0.0, np.inf]), wavelength)).any() for guide in distinct):
        place = place_of(label)
        modes = Modes(distinct, one, label, place + 2, 1e-9)
        gaps = np.abs(np.delete(modes.beta[0].real, place, axis=1) - modes.beta[0, :, place, None].real).min(axis=1)
        found = dict(
            zip(distinct, np.where(modes.present[0, :, place], gaps * wavelength / (2 * math.pi), np.nan), strict=True)
        )
    for guide in () if found else distinct:
        if pipe := pipe_of(guide, one):
            n_eff = {name: float(square[0]) ** 0.5 for name, square in pipe_modes(pipe, one, label).items()}
        else:
            n_eff = {name: float(np.real(mode.n_eff)) for name, mode in exact_modes(guide, wavelength, label).items()}
        own = n_eff.pop(label, math.nan)
        found[guide] = min([own, *(abs(own - other) for other in n_eff.values())])
    return np.array([found[guide] for guide in guides])
