"""The record of a dipole beside a guide, and the checks of its designs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastray._core import (
    VACUUM_IMPEDANCE,
    Complexes,
    DesignError,
    Floats,
    Record,
    ToleranceWarning,
    Values,
    checks,
    in_threads,
    owned,
    warn_where,
)
from fastray.materials import PEC, index_at
from fastray.rod._any_guide import solve_modes
from fastray.rod.emission._green import Stack, purcell_factors
from fastray.rod.layered import LayeredRod
from fastray.rod.modes import Rod

# In radians: a radius that stands for the axis, and a distance that stands for none.
_AXIS, _TOUCHING = 1e-8, 1e-7
# A smaller Purcell factor is known to this absolute error, times rtol.
_FAINTEST = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Emission(Record):
    """Where the watt of a `Dipole` goes, in or beside an endless straight guide, as `solve` returns it.

    Attributes
    ----------
    guide : Rod or LayeredRod
        What was solved.
    wavelength : float or ndarray
        The vacuum wavelength, in the length unit.
    purcell_factor : float or ndarray
        The dipole's power over that of the same current in an endless medium like the one it lies in.
    error : float or ndarray
        Its estimated relative error.
    """

    guide: Any
    wavelength: Values
    purcell_factor: Values
    error: Values
    _rho: Floats
    _moment: Complexes
    _index: Floats

    _shown = ("wavelength", "purcell_factor", "error")

    @cached_property
    def forward_shares(self) -> dict[str, Values]:
        """{name: share of the power} that each guided mode takes towards +z, in both its polarisations."""
        return self._shares(1)

    @cached_property
    def backward_shares(self) -> dict[str, Values]:
        """The same towards −z. They differ only for a dipole that rotates."""
        return self._shares(-1)

    @cached_property
    def mode_shares(self) -> dict[str, Values]:
        """The same in both directions together: each mode's β factor."""
        return {name: share + self.backward_shares[name] for name, share in self.forward_shares.items()}

    @cached_property
    def guided_power(self) -> Values:
        """The share of all guided modes. The rest is radiated or absorbed."""
        return sum(self.mode_shares.values(), 0.0 * self.error)

    @cached_property
    def _modes(self) -> dict[str, Any]:
        return solve_modes(self.guide, self.wavelength)

    def _shares(self, sense: int) -> dict[str, Values]:
        """A current J gives |J · E*|²/16 watts to a mode of 1 W."""
        given = VACUUM_IMPEDANCE * self._index * math.pi / (3 * self.wavelength**2) * self.purcell_factor
        moment, shares = self._moment.conj() * [1, 1, sense], {}
        for name, mode in self._modes.items():
            fields = [mode.field(self._rho, 0.0, 0.0, one).E for one in ("xy" if np.any(mode.order) else "x")]
            shares[name] = owned(
                np.where(mode.guided, sum(np.abs(one @ moment) ** 2 for one in fields) / 16 / given, 0)
            )
        return shares


def _stack(radii: Floats, indices: Complexes, rho: float) -> Stack:
    """Without the faces that have no thickness before them, or the same medium on both sides."""
    thick = np.diff(radii, prepend=0) > 0
    radii, indices = radii[thick], indices[np.append(thick, True)]
    faces = indices[:-1] != indices[1:]
    stack = Stack(radii[faces], indices[np.append(faces, True)], max(rho, _AXIS))
    if np.abs(stack.radii - rho).min(initial=1) < _TOUCHING:
        raise DesignError("the dipole lies on the surface of a layer", ": move it off that")
    if (index := stack.indices[stack.layer]).imag or np.isnan(index):
        raise DesignError("the dipole lies in a metal or a lossy layer", ", where it would lose infinite power")
    return stack


def emission(guide: Rod | LayeredRod, wavelength: Floats, rho: Floats, moment: Complexes, rtol: float) -> Emission:
    """For a dipole at (`rho`, 0) along the unit vector `moment`."""
    radii, media = ([guide.radius], [guide.index]) if isinstance(guide, Rod) else (guide.radii, guide.indices)
    shape = checks.broadcast_shape(guide=guide.shape, wavelength=wavelength, source=rho)
    indices = [
        np.nan if one is PEC else index_at("index", one, wavelength, lossy=True) for one in (*media, guide.outer_index)
    ]

    def rows(values: Any) -> np.ndarray:
        return np.stack([np.broadcast_to(one, shape).ravel() for one in values], axis=-1)

    lengths = rows([math.tau / wavelength * one for one in (*radii, rho)])
    stacks, refusals = [], dict[int, ValueError]()
    for number, (own, layers) in enumerate(zip(lengths, rows(indices) + 0j, strict=True)):
        try:
            stacks.append(_stack(own[:-1], layers, own[-1]))
        except ValueError as error:
            refusals[number] = error
    checks.refuse_designs(refusals, shape)
    found = in_threads(
        lambda one: purcell_factors(one, rtol) if one.radii.size else (np.ones(3), np.zeros(3)), stacks, "dipoles"
    )
    factors, errors = np.moveaxis(np.reshape(found, (*shape, 2, 3)) @ np.abs(moment) ** 2, -1, 0)
    errors = errors / np.maximum(factors, _FAINTEST)
    warn_where(~(errors <= rtol), ToleranceWarning, "the dipole's power did not settle to rtol")
    medium = np.reshape([one.indices[one.layer].real for one in stacks], shape)
    return Emission(guide, owned(wavelength), owned(np.maximum(factors, 0)), owned(errors), rho, moment, medium)
