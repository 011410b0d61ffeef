"""A solved mode of a bent guide."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Complexes, Floats, Shape, Values, checks, in_threads, require_room, shaped
from fastray._core.running import one_blas_thread
from fastray._waves import Field
from fastray.rod.bend._eigenmode import Eigenmode, index_nearby, lingering
from fastray.rod.bend._field import BentField
from fastray.rod.bend._geometry import Bend
from fastray.rod.bend._integrals import layer_integrals
from fastray.rod.modes import Mode

_SPECTRAL_STEP = 2e-4


@one_blas_thread()
def _side_by_side(function: Callable[[Any], Any], items: Sequence[Any], label: str) -> list[Any]:
    return in_threads(function, items, label)


class BentGuide(NamedTuple):
    """A bend at a wavelength. `designs` says which of the straight guide's each of `modes` comes from."""

    rod: Bend
    straight: Mode
    shape: Shape
    designs: list[int]
    modes: list[Eigenmode | None]
    even: bool
    rtol: float

    @property
    def wavelength(self) -> Values:
        return self.straight.wavelength

    @property
    def v(self) -> Values:
        return np.broadcast_to(self.straight.v, self.shape)[()]


@dataclass(frozen=True, eq=False, repr=False)
class BentMode(Mode):
    """The `Mode` of a `Bend`. `n_eff` is complex, and is measured along the centre line.

    The name, `u`, `w` and `v` are those of the straight guide's mode that it comes from.
    """

    _shown = ("name", "guided", "n_eff", "loss_per_turn", "error")

    @property
    def straight(self) -> Mode:
        """The mode of the straight guide."""
        mode: Mode = self._guide.straight
        return mode

    @cached_property
    def guided(self) -> Values:
        """Whether the straight guide has the mode, and it could be followed into the bend."""
        return self.n_eff == self.n_eff

    @cached_property
    def loss_per_turn(self) -> Values:
        """The loss of power in one whole turn, in dB, by radiation and absorption."""
        return 20 / math.log(10) * 2 * math.pi * self.rod.radius * np.imag(self.beta)

    @property
    def error(self) -> Values:
        """The estimated relative error of n_eff."""
        return self._each(lambda mode: mode.error)

    @cached_property
    def loss_error(self) -> Values:
        """The estimated relative error of the loss. Where Im n_eff is below 1e-20, it is relative to that."""
        return self._each(lambda mode: mode.loss_error)

    @cached_property
    def layer_powers(self) -> Floats:
        """The share of ∫ e × h · ẑ dA in each layer from the axis out, and then outside, along a last axis."""
        return np.asarray(self._integrals[..., 0, :].real)

    @cached_property
    def power_fraction(self) -> Values:
        """The share of the power that flows inside the guide."""
        return self.layer_powers[..., :-1].sum(axis=-1)[()]

    @cached_property
    def group_index(self) -> Values:
        """d(Re β)/dk₀, with the material's dispersion if an index is a function."""
        return self._integrals[..., 2, :].sum(axis=-1).real[()]

    @cached_property
    def dispersion(self) -> Values:
        """Group-velocity dispersion as d(group_index)/d(wavelength), per length unit."""
        guide = self._guide
        near = [self.straight._solution.nearby(self.wavelength * (1 + step * _SPECTRAL_STEP)) for step in (-1, 0, 1)]

        def curvature(place: int) -> float:
            if not (mode := guide.modes[place]):
                return math.nan
            below, middle, above = (index_nearby(mode, one, guide.designs[place]).real for one in near)
            return (below - 2 * middle + above) / _SPECTRAL_STEP**2

        found = _side_by_side(curvature, range(len(guide.modes)), "bends' dispersion")
        return -shaped(np.array(found, float), guide.shape) / self.wavelength

    @cached_property
    def cutoff_v(self) -> Values:
        """That of the straight guide."""
        return np.broadcast_to(self.straight.cutoff_v, self._guide.shape)[()]

    @cached_property
    def effective_area(self) -> Values:
        """(∫|E|² dA)² / ∫|E|⁴ dA, in the squared length unit, over the disc in which the mode is bound."""
        areas = _side_by_side(lambda field: field.effective_area() if field else math.nan, self._fields, "bends' areas")
        return shaped(np.array(areas, float), self._guide.shape)

    def field(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0, polarization: Any = None) -> Field:
        """The field of the mode with ½ ∫ e × h · ẑ dA = 1 W at z = 0, which is its power if the loss is small.

        Parameters
        ----------
        x, y, z : float or array_like
            x is measured from the centre line, away from the bend's centre, and z along the centre line. They
            broadcast with each other and with the mode. The components of the field are along these turning axes.
        polarization : optional
            The bend fixes it, so it can only be the bend's own.

        Returns
        -------
        Field
            With the radiation that leaves the outer side. Points far from the guide take longer.
        """
        if polarization is not None and not (isinstance(polarization, str) and polarization == self.rod.polarization):
            raise ValueError(
                f"polarization must be the bend's own, {self.rod.polarization!r}, but is {polarization!r}: "
                "solve a Bend of each polarization, since their n_eff differ"
            )
        x, y, z = checks.finite("x", x), checks.finite("y", y), checks.finite("z", z)
        shape = checks.broadcast_shape(mode=self._guide.shape, x=x, y=y, z=z)
        require_room(160 * math.prod(shape), f"the field at {math.prod(shape):,} points", "ask for fewer at a time")
        places = np.arange(len(self._fields)).reshape(self._guide.shape)
        places, x, y, z = (np.broadcast_to(one, shape).ravel() for one in (places, x, y, z))
        out = np.full((2, places.size, 3), np.nan, np.complex128)
        points = np.argsort(places, kind="stable").reshape(len(self._fields), places.size // max(len(self._fields), 1))

        def fill(place: int) -> None:
            if field := self._fields[place]:
                some = points[place]
                out[:, some] = field.at(x[some], y[some], z[some])

        _side_by_side(fill, range(len(points)), "bends' fields")
        return Field(*out.reshape(2, *shape, 3))

    def _loss_rate(self, inner: Values, outer: Values) -> Values:
        rates = self._integrals[..., 1, :].real
        return inner * rates[..., :-1].sum(axis=-1) + outer * rates[..., -1]

    @one_blas_thread()
    def _lingering(self, length: float, known: Complexes) -> float:
        """Of one design: the share of the light that a joint sheds which is still near the guide after `length`."""
        return lingering(self._guide.modes[0], 2 * math.pi / self.wavelength * length, known)

    def _each(self, value: Callable[[Eigenmode], float]) -> Values:
        values = [value(mode) if mode else math.nan for mode in self._guide.modes]
        return shaped(np.array(values, float), self._guide.shape)

    @cached_property
    def _fields(self) -> list[BentField | None]:
        guide, straight = self._guide, self.straight._solution
        present = np.flatnonzero(~np.isnan(straight.flat_index))
        signs = np.ones(straight.k.size)
        if present.size:
            signs[present] = np.sign((straight.leading(present) * straight._amplitudes[present]).real)
        pairs = zip(guide.modes, guide.designs, strict=True)
        return [BentField(mode, guide.rtol, signs[design]) if mode else None for mode, design in pairs]

    @cached_property
    def _integrals(self) -> Complexes:
        guide, straight = self._guide, self.straight._solution
        rates = np.nan_to_num(straight.index_rates())
        found = np.full((len(guide.modes), 3, len(straight.merged(straight.indices))), np.nan, np.complex128)

        def fill(place: int) -> None:
            if mode := guide.modes[place]:
                found[place] = layer_integrals(mode, rates[:, guide.designs[place]])

        _side_by_side(fill, range(len(found)), "bends' integrals")
        return found.reshape(*guide.shape, *found.shape[1:])

    @property
    def _solution(self) -> Any:
        raise TypeError(
            "this is defined for the mode of a straight guide, but the mode is that of a Bend: "
            "its attribute `straight` is the straight guide's"
        )
