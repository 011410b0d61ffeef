"""The complex amplitudes with which the modes of one guide enter those of another, across an offset and a tilt.

Both lie in the plane y = 0, so fields that are even and odd under its mirror never mix. In an even field E_x is a sum
of terms f(ρ) cos mφ and E_y one of f(ρ) sin mφ, and in an odd field the two change places.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import (
    Complexes,
    Floats,
    Ints,
    Shape,
    ValidityWarning,
    Values,
    checks,
    flat,
    holding_warnings,
    labelled,
    paced,
    read_only,
    require_room,
    shaped,
    warn_where,
)
from fastray._waves import GaussianBeam
from fastray.materials import checked_index, index_at
from fastray.rod.modes import LP, TE, Label, Mode, ModeSolution, divided
from fastray.rod.overlap._bent import bends_polarization, bent_overlaps, held_to, straight_of
from fastray.rod.overlap._coaxial import has_closed_form, mode_overlaps
from fastray.rod.overlap._profiles import Profiles, beam_profiles, function_orders, mode_profiles
from fastray.rod.overlap._rings import Pairs, add_overlaps

EVEN, ODD = 1, -1
_BEAM = Label(LP, 0, 1)
_PAIRS_AT_ONCE, _BYTES_AT_ONCE = 256, 2**26
_SMALL_TILT, _SMALL_DIVERGENCE = 0.3, 0.5
# Of the tilt's phase across the fields. The work grows as its square.
_MOST_RADIANS = 3000.0


class Orientation(NamedTuple):
    """A receiving LP mode that is `turned` varies as sin lφ."""

    parity: int
    turned: bool = False


@labelled
def overlap(
    modes: Mode | Sequence[Mode] | Mapping[str, Mode],
    others: Mode | GaussianBeam | Sequence[Mode | GaussianBeam] | Mapping[str, Mode],
    offset: ArrayLike = 0.0,
    tilt: ArrayLike = 0.0,
    *,
    index: Any = None,
    polarization: str | None = None,
) -> Any:
    """The complex amplitude that enters each of `modes`, for a unit amplitude in each of `others`.

    It is the geometric mean of ½ ∫ e₂ × h₁ dA and ½ ∫ e₁ × h₂ dA, for modes whose own such integral is 1 W, and whose
    E_ρ is positive near the axis. `coupling` is its squared modulus. It leaves out reflection at the end face, which
    `propagate` has. The numbers of all the arguments broadcast.

    Parameters
    ----------
    modes : Mode, or list or dict of Mode
        The modes that take the light, whose guide starts at z = 0.
    others : Mode or GaussianBeam, or list or dict of them
        Modes of a guide that ends there, at the same wavelength, or paraxial beams.
    offset, tilt, index
        As for `coupling`.
    polarization : {"x", "y"}, optional
        The orientation of the modes on both sides: E_ρ varies as cos nφ, or as sin nφ. The offset and the tilt lie
        along x, so the two never mix. A TE or TM mode of order 0 among `others` has only one orientation, and its
        column is for the orientation that it enters. An LP mode varies as cos lφ. The default is "x", or that
        of a `Bend` among the modes.

    Returns
    -------
    complex or ndarray
        `[..., mode, other]`, after the axes of the designs. An argument that is no list or dict has no axis. It is NaN
        where a mode is not guided.

    Warns
    -----
    ValidityWarning
        Where the tilt is above 0.3, or a beam's divergence above 0.5.
    """
    own, given = _listed("modes", modes, Mode), _listed("others", others, Mode, GaussianBeam)
    polarization = bends_polarization(own + given) if polarization is None else polarization
    checks.instance("polarization", polarization, str)
    side = checks.choice("polarization", polarization, ("x", "y")) == "y"
    states, names = [Orientation(EVEN), Orientation(ODD)], ("modes", "others")
    # Beams have panels of their own.
    groups = [given] if all(isinstance(one, Mode) for one in given) else [[one] for one in given]
    found = [both_overlaps(own, group, offset, tilt, index, states, names) for group in groups]
    shape = np.broadcast_shapes(*(one.shape[:-4] for one in found))
    both = np.concatenate([np.broadcast_to(one, shape + one.shape[-4:]) for one in found], axis=-2)
    labels = [getattr(one, "_label", _BEAM) for one in given]
    odd = np.array([side if label.order or label.family == LP else label.family == TE for label in labels])
    # A bent mode has one orientation too.
    odd = np.where([one is straight_of(one) for one in given], odd, [bends_polarization([one]) == "y" for one in given])
    first, second = np.moveaxis(np.where(odd[:, None], both[..., 1, :, :, :], both[..., 0, :, :, :]), -1, 0)
    amplitudes = _geometric_mean(first, second)
    rows, columns = (0 if isinstance(one, Mode | GaussianBeam) else slice(None) for one in (modes, others))
    return amplitudes[..., rows, columns][()]


def _geometric_mean(first: Complexes, second: Complexes) -> Complexes:
    root = np.sqrt(first * second)
    return np.where((root * (first + second).conj()).real < 0, -root, root)


def joint_overlaps(
    modes: list[Mode], others: list[Mode], polarization: str, tolerance: float
) -> tuple[Complexes, Floats]:
    """`overlap` on one axis for one design, and its error as a transmission: the reflection, and a bent mode's own."""
    if not modes or not others:
        return np.zeros((len(modes), len(others)), complex), np.zeros((len(modes), len(others)))
    modes, others = ([held_to(one, tolerance) for one in group] for group in (modes, others))
    state = Orientation(EVEN if polarization == "x" else ODD)
    with holding_warnings() as concerns:
        first, second = np.moveaxis(both_overlaps(modes, others, 0.0, 0.0, 1.0, [state], ("modes", "others"))[0], -1, 0)
    return _geometric_mean(first, second), np.abs(first - second) / 2 + tolerance * (10 if concerns else 0.2)


def _listed(name: str, value: Any, *kinds: type) -> list[Any]:
    if isinstance(value, kinds):
        return [value]
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        raise TypeError(f"{name} must be a Mode, or a list or dict of them, but is {value!r}")
    entries = list(value.values() if isinstance(value, Mapping) else value)
    if not entries:
        raise ValueError(f"{name} is empty: it needs at least one mode")
    for number, entry in enumerate(entries):
        checks.instance(f"{name}[{number}]", entry, *kinds)
    return entries


def both_overlaps(
    modes: list[Mode],
    others: list[Any],
    offset: Any,
    tilt: Any,
    index: Any,
    states: list[Orientation],
    names: tuple[str, str],
) -> Complexes:
    """The two overlaps, as (..., state, mode, other, the other's E or g). `others` are modes, or one beam."""
    offset, tilt = checks.finite("offset", offset), checks.finite("tilt", tilt)
    checks.require(np.abs(tilt) < math.pi / 2, "tilt", tilt, "an angle in radians, between −π/2 and π/2")
    beam = others[0] if isinstance(others[0], GaussianBeam) else None
    own, given = ([straight_of(mode)._solution for mode in group] for group in (modes, [] if beam else others))
    shapes = {names[0]: _shape_of(modes), names[1]: beam.shape if beam else _shape_of(others)}
    checks.broadcast_shape(**shapes)
    medium = _medium(own, given, index, names)
    shape = checks.broadcast_shape(**shapes, offset=offset, tilt=tilt, index=medium)
    wavenumber = 2 * math.pi / modes[0].wavelength * medium
    reason = f"the tilt is taken as a phase alone, which holds up to {_SMALL_TILT} rad"
    warn_where(np.abs(tilt) > _SMALL_TILT, ValidityWarning, reason)
    if beam:
        reason = f"the beam is taken as paraxial, which holds up to a divergence of {_SMALL_DIVERGENCE} rad"
        warn_where(wavenumber * beam.waist * _SMALL_DIVERGENCE < 2, ValidityWarning, reason)

    size, entries = math.prod(shape), (len(states), len(modes), len(others), 2)
    require_room(48 * size * math.prod(entries), f"{size:,} matrices of overlaps", "ask for fewer at a time")
    labels = [one.label for one in own], [one.label for one in given] or [_BEAM]
    own_designs, other_designs = _designs(own, shape), _designs(given, shape)
    offsets, slopes, wavenumbers = (flat(values, shape) for values in (offset, wavenumber * np.sin(tilt), wavenumber))
    # So small an offset changes no digit, and its square could underflow in the kernel.
    offsets = np.where(np.abs(offsets * wavenumbers) < 1e-30, 0.0, offsets)
    if any(one is not straight_of(one) for one in [*modes, *others]):
        return bent_overlaps(modes, others, states, shape, offsets, slopes, wavenumbers)
    waists = [flat(values, shape) for values in (beam.waist, -beam.z)] if beam else []
    rows, columns = (
        np.array([flat(getattr(one, "guided", True), shape, bool) for one in group]).T for group in (modes, others)
    )
    guided = rows[:, :, None] & columns[:, None, :]
    present, found = np.flatnonzero(guided.any(axis=(1, 2))), np.zeros((size, *entries), np.complex128)
    if given and has_closed_form(own + given):
        on_axis = (offsets[present] == 0) & (slopes[present] == 0)
        for some in paced("overlaps", int(on_axis.sum()), 4) if on_axis.any() else ():
            at = present[on_axis][some]
            both = mode_overlaps(own, own_designs[:, at], given, other_designs[:, at])
            for place, state in enumerate(states):
                has_state = [one.order > 0 or (one.family == TE) == (state.parity == ODD) for one in labels[0]]
                found[at, place] = both * np.array(has_state)[:, None, None]
        present = present[~on_axis]
    step = max(_PAIRS_AT_ONCE // (len(modes) * len(others)), 1)
    for some in paced("overlaps", present.size, min(step, 4)) if present.size else ():
        for start in range(some.start, some.stop, step):
            at = present[start : min(start + step, some.stop)]
            first, distance = mode_profiles(own, own_designs[:, at]), np.abs(offsets[at])
            reach = first.high[first.last - 1]
            if beam:
                within = distance - reach, distance + reach
                second = beam_profiles(waists[0][at], waists[1][at], wavenumbers[at], within)
            else:
                second = mode_profiles(given, other_designs[:, at])
            width = np.minimum(reach, second.high[second.last - 1])
            if np.any(too_fast := np.abs(slopes[at]) * width > _MOST_RADIANS):
                fine = ~np.isin(np.arange(size), at[too_fast]).reshape(shape)
                expectation = "smaller for such wide fields, across which it makes over 500 fringes"
                checks.require(fine, "tilt", tilt, expectation)
            sums = _function_overlaps(first, second, offsets[at], slopes[at], labels)
            for place, state in enumerate(states):
                found[at, place] = _projected(sums, labels, state)
    return np.where(guided[:, None, :, :, None], found, np.nan).reshape(*shape, *entries)


def _shape_of(modes: list[Mode]) -> Shape:
    return checks.broadcast_shape(**{f"{one.name} (number {n})": one._guide.shape for n, one in enumerate(modes, 1)})


def _designs(solutions: list[ModeSolution], shape: Shape) -> Ints:
    """Each mode's own design, in a row, for each design of the whole."""
    return np.array([flat(np.arange(one.k.size).reshape(one.guide.shape), shape, np.int64) for one in solutions])


def _medium(own: list[ModeSolution], given: list[ModeSolution], index: Any, names: tuple[str, str]) -> Values:
    wavelength = own[0].guide.wavelength
    for name, solutions in zip(names, (own[1:], given), strict=True):
        for other in solutions:
            same = np.abs(other.guide.wavelength - wavelength) <= 1e-12 * wavelength
            checks.require(same, f"the wavelength of {name}", other.guide.wavelength, f"that of {names[0]}")
    if index is not None:
        return index_at("index", checked_index("index", index), wavelength)
    return 0.5 * (_surrounding(own[0]) + _surrounding((given or own)[0]))


def _surrounding(solution: ModeSolution) -> Values:
    """The outer index if it is what guides the mode, and otherwise the lowest index of a dielectric."""
    indices = np.where(solution.indices.real > solution.indices.imag * 2, solution.indices.real, np.nan)
    found = np.where(indices[-1] <= solution.flat_index.real, indices[-1], np.fmin.reduce(indices, axis=0))
    return shaped(np.where(np.isnan(found), 1.0, found), solution.guide.shape)


def _function_overlaps(
    own: Profiles, other: Profiles, offset: Floats, slope: Floats, labels: tuple[list[Label], list[Label]]
) -> Complexes:
    """With the axes (design, own function, cosines or sines, other function, the other's E or g)."""
    design, start, _ = divided(own.last - own.first)
    panel = own.first[design] + np.rint(start * (own.last - own.first)[design]).astype(np.int64)
    (own_orders, own_places), (other_orders, other_places) = (
        np.unique([order for label in side for order in function_orders(label)], return_inverse=True) for side in labels
    )
    numbers = design, panel, own_orders, other_orders, own_places, other_places
    pairs = Pairs(read_only(offset), read_only(slope), *(read_only(one, np.int64) for one in numbers))
    sums = np.zeros((offset.size, own_places.size, 2, other_places.size, 2), np.complex128)
    work = int((other.last - other.first).max() + 1) * len(labels[1])
    at_once = max(_BYTES_AT_ONCE // sums[0].nbytes, 2)
    for some in paced("overlaps", design.size, max(2000 // work, 2)):
        for first in range(some.start, some.stop, at_once):
            tasks = design[first : min(first + at_once, some.stop)]
            out = np.zeros((tasks.size, *sums.shape[1:]), np.complex128)
            room = np.empty((tasks.size, 4 + 2 * own_orders.size, 4 * max(own_places.size, other_places.size)))
            add_overlaps(own, other, pairs, first, room, out)
            starts = np.flatnonzero(np.diff(tasks, prepend=-1))
            sums[tasks[starts]] += np.add.reduceat(out, starts)
    return sums


def _weights(labels: list[Label], state: Orientation) -> tuple[Floats, Ints]:
    """The factors of cos |m|φ and sin |m|φ of each radial function, and where each mode's functions start."""
    rows: list[tuple[float, float]] = []
    for family, order, _ in labels:
        if family == LP:
            size = math.sqrt(2) if order else 1.0
            rows.append((0.0, size) if state.turned else (size, 0.0))
        else:
            size = 1.0 if order else math.sqrt(0.5)
            rows += [(size * state.parity, size), (size, -size * state.parity * np.sign(order - 1))]
    return np.array(rows), np.cumsum([0] + [len(function_orders(label)) for label in labels[:-1]])


def _projected(sums: Complexes, labels: tuple[list[Label], list[Label]], state: Orientation) -> Complexes:
    """The two overlaps of whole modes, from those of their radial functions."""
    (own, rows), (other, columns) = _weights(labels[0], state), _weights(labels[1], Orientation(state.parity))
    terms = (sums * (own[:, :, None] * other.T)[..., None]).sum(axis=2)
    return np.add.reduceat(np.add.reduceat(terms, rows, axis=1), columns, axis=2)
