"""The share of a mode's or a Gaussian beam's power that enters a mode."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    Complexes,
    Floats,
    ValidityWarning,
    Values,
    checks,
    flat,
    labelled,
    paced,
    read_only,
    shaped,
    warn_where,
)
from fastray._waves import GaussianBeam, circular_amplitudes
from fastray.materials import checked_index, index_at
from fastray.rod.modes import LP, Label, Mode, ModeSolution, divided
from fastray.rod.overlap._overlap import Pairs, overlaps
from fastray.rod.overlap._profiles import Profiles, State, beam_profiles, mode_profiles, polarised, states_of

_BEAM = Label(LP, 0, 1)
_DESIGNS_AT_ONCE = 256
_SMALL_TILT, _SMALL_DIVERGENCE = 0.3, 0.5
# Between guides that are much alike, the overlap passes 1 by less than this.
_MOST_SHARE = 1.01
# Of the tilt's phase across the fields. The work grows as its square.
_MOST_RADIANS = 3000.0


@labelled
def coupling(
    mode: Mode,
    other: Mode | GaussianBeam,
    offset: ArrayLike = 0.0,
    tilt: ArrayLike = 0.0,
    *,
    index: Any = None,
    polarization: Any = None,
) -> Values:
    """The share of the power of another mode, or of a Gaussian beam, that enters a mode at the end of its guide.

    It is the overlap |∫E₂ × H₁* dA ∫E₁* × H₂ dA| over the two powers, summed over the polarisations of `mode`. It
    leaves out reflection at the end face. The numbers of all the arguments broadcast.

    Parameters
    ----------
    mode : Mode
        The mode that takes the power, whose guide starts at z = 0.
    other : Mode or GaussianBeam
        A mode of a guide that ends there, at the same wavelength, or a beam in its paraxial form.
    offset : float or array_like, default 0
        How far along x the axis of `other` meets the plane z = 0, in the length unit.
    tilt : float or array_like, default 0
        The angle of that axis from z towards x, in radians.
    index : float, array_like or callable, optional
        The medium in which the tilt is measured and the beam travels: 1 for a fibre in air. By default it is the
        medium around the guide, or within it if it is hollow or has a metal wall.
    polarization : {"x", "y", "left", "right"} or Jones vector, optional
        That of `other` if it is a mode, and by default "x".

    Returns
    -------
    float or ndarray
        From 0 to 1, and NaN where a mode is not guided.

    Warns
    -----
    ValidityWarning
        Where the tilt is above 0.3, a beam's divergence above 0.5, or the overlap so far above 1 that it is no share.
    """
    checks.instance("mode", mode, Mode)
    checks.instance("other", other, Mode, GaussianBeam)
    offset, tilt = checks.finite("offset", offset), checks.finite("tilt", tilt)
    checks.require(np.abs(tilt) < math.pi / 2, "tilt", tilt, "an angle in radians, between −π/2 and π/2")
    own = mode._solution
    if isinstance(other, Mode):
        given, medium = other._solution.guide.shape, _medium(own, other._solution, index)
        state = polarised(other._label, circular_amplitudes("x" if polarization is None else polarization))
    elif polarization is None:
        given, medium, state = (
            other.shape,
            _medium(own, own, index),
            polarised(_BEAM, circular_amplitudes(other.polarization)),
        )
    else:
        raise ValueError("polarization is for another mode: give a beam's to GaussianBeam")
    shape = checks.broadcast_shape(mode=own.guide.shape, other=given, offset=offset, tilt=tilt, index=medium)
    wavenumber = 2 * math.pi / mode.wavelength * medium
    warn_where(
        np.abs(tilt) > _SMALL_TILT,
        ValidityWarning,
        f"the tilt is taken as a phase alone, which holds up to {_SMALL_TILT} rad",
    )
    guided = mode.guided & (other.guided if isinstance(other, Mode) else True)
    if isinstance(other, GaussianBeam):
        reason = f"the beam is taken as paraxial, which holds up to a divergence of {_SMALL_DIVERGENCE} rad"
        warn_where(wavenumber * other.waist * _SMALL_DIVERGENCE < 2, ValidityWarning, reason)

    own_designs, other_designs = (
        flat(np.arange(math.prod(one)).reshape(one), shape, np.int64) for one in (own.guide.shape, given)
    )
    offsets, slopes, wavenumbers = (flat(values, shape) for values in (offset, wavenumber * np.sin(tilt), wavenumber))
    # So small an offset changes no digit, and its square could underflow in the kernel.
    offsets = np.where(np.abs(offsets * wavenumbers) < 1e-30, 0.0, offsets)
    beam = [] if isinstance(other, Mode) else [flat(values, shape) for values in (other.waist, -other.z)]
    present, shares = np.flatnonzero(flat(guided, shape, bool)), np.full(math.prod(shape), np.nan)
    for some in paced("coupling", present.size, 4):
        for start in range(some.start, some.stop, _DESIGNS_AT_ONCE):
            at = present[start : min(start + _DESIGNS_AT_ONCE, some.stop)]
            first, distance = mode_profiles(own, own_designs[at]), np.abs(offsets[at])
            reach = first.high[first.last - 1]
            if isinstance(other, Mode):
                second = mode_profiles(other._solution, other_designs[at])
            else:
                second = beam_profiles(beam[0][at], beam[1][at], wavenumbers[at], (distance - reach, distance + reach))
            width = np.minimum(reach, second.high[second.last - 1])
            if np.any(too_fast := np.abs(slopes[at]) * width > _MOST_RADIANS):
                fine = ~np.isin(np.arange(shares.size), at[too_fast]).reshape(shape)
                checks.require(
                    fine, "tilt", tilt, "smaller for such wide fields, across which it makes over 500 fringes"
                )
            shares[at] = _shares(first, second, offsets[at], slopes[at], states_of(mode._label), state)
    reason = "the two fields' wave impedances differ too much for their overlap, which passes 1 and is given as 1"
    warn_where(shaped(shares > _MOST_SHARE, shape), ValidityWarning, reason)
    return shaped(np.minimum(shares, 1.0), shape)


def _medium(own: ModeSolution, other: ModeSolution, index: Any) -> Values:
    wavelength = own.guide.wavelength
    checks.broadcast_shape(mode=own.guide.shape, other=other.guide.shape)
    same = np.abs(other.guide.wavelength - wavelength) <= 1e-12 * wavelength
    checks.require(same, "the wavelength of other", other.guide.wavelength, "that of mode")
    if index is not None:
        return index_at("index", checked_index("index", index), wavelength)
    return 0.5 * (_surrounding(own) + _surrounding(other))


def _surrounding(solution: ModeSolution) -> Values:
    """The outer index if it is what guides the mode, and otherwise the lowest index of a dielectric."""
    indices = np.where(solution.indices.real > solution.indices.imag * 2, solution.indices.real, np.nan)
    found = np.where(indices[-1] <= solution.flat_index.real, indices[-1], np.fmin.reduce(indices, axis=0))
    return shaped(np.where(np.isnan(found), 1.0, found), solution.guide.shape)


def _orders(states: list[State]) -> Any:
    orders = {term.function: abs(term.order) for state in states for term in state}
    return read_only([orders[function] for function in sorted(orders)], np.int64)


def _shares(
    own: Profiles, other: Profiles, offset: Floats, slope: Floats, states: list[State], source: State
) -> Floats:
    design, start, _ = divided(own.last - own.first)
    panel = own.first[design] + np.rint(start * (own.last - own.first)[design]).astype(np.int64)
    tasks = read_only(design, np.int64), read_only(panel, np.int64)
    pairs = Pairs(read_only(offset), read_only(slope), *tasks, _orders(states), _orders([source]))
    out = np.zeros((design.size, 2, pairs.own_orders.size, pairs.other_orders.size, 2, 2), np.complex128)
    for some in paced("coupling", design.size, 2000 // int((other.last - other.first).max() + 1)):
        overlaps(own, other, pairs, some.start, some.stop, out)
    sums = np.add.reduceat(out[:, 0], np.flatnonzero(start == 0))
    total = sum(both[:, 0] * both[:, 1].conj() for both in (_projected(sums, state, source) for state in states))
    return np.asarray(np.abs(total))


def _projected(sums: Complexes, state: State, source: State) -> Complexes:
    """The two overlaps of the source with one state, from those of their radial functions."""
    total = np.zeros((len(sums), 2), np.complex128)
    for own in state:
        for other in source:
            if own.hand == other.hand:
                cosines, sines = np.moveaxis(sums[:, own.function, other.function], 1, 0)
                total += other.weight * (cosines + np.sign(own.order * other.order) * sines)
    return total
