"""Overlaps in which a mode is that of a `Bend`. It has many azimuthal orders, so the integrals are over ρ and φ.

Both fields have one parity, so half of the plane is enough. The radiation of two bent modes does not die along the real
radius, and their integral runs along the complex ray of `bend/`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastray._core import (
    Complexes,
    Floats,
    Shape,
    ToleranceWarning,
    composite_gauss,
    flat,
    gauss_legendre,
    in_threads,
    stop_if_given_up,
    warn_where,
)
from fastray._core.running import one_blas_thread
from fastray._waves import GaussianBeam
from fastray.rod.bend import BentField, BentMode
from fastray.rod.modes import LP, TE, Mode, ModeSolution, merged_panels, transverse
from fastray.rod.overlap._coaxial import unit_scales

_NODES = 6, 9, 14, 21, 32
_MOST_WALLS, _MOST_POINTS = 6, 2e6


class Side(NamedTuple):
    """A field of norm 1. `fields(ρ, φ)` gives e and Z₀g as (e or g, x or y, ...).

    It is smooth between `cuts`, may jump at `walls`, and is negligible beyond the last cut.
    """

    fields: Callable[[Any, Floats], Complexes]
    cuts: Floats
    walls: Floats
    orders: int


def straight_of(one: Any) -> Any:
    return one.straight if isinstance(one, BentMode) else one


def held_to(one: Any, tolerance: float) -> Any:
    """A bent mode whose field and overlaps need be no better than this."""
    return replace(one, _guide=one._guide._replace(rtol=tolerance**2)) if isinstance(one, BentMode) else one


def bends_polarization(modes: list[Any]) -> str:
    """That of the first bent mode, or "x" if there is none."""
    return next(("x" if one._guide.even else "y" for one in modes if isinstance(one, BentMode)), "x")


@one_blas_thread()
def bent_overlaps(
    modes: list[Mode], others: list[Any], states: list[Any], shape: Shape, offsets: Floats, slopes: Floats, k: Floats
) -> Complexes:
    """As `both_overlaps`, for flat offsets, slopes of the phase, and wavenumbers in the gap."""
    found = np.zeros((offsets.size, len(states), len(modes), len(others), 2), np.complex128)
    doubtful = np.zeros(offsets.size, bool)
    tolerance = math.sqrt(min(one._guide.rtol for one in [*modes, *others] if isinstance(one, BentMode)))
    rows, columns = ([_each_design(one, shape, k) for one in group] for group in (modes, others))

    def fill(at: int) -> None:
        for row, column in np.ndindex(found.shape[2:4]):
            own, other = rows[row][at], columns[column][at]
            for place, state in enumerate(states):
                even = state.parity > 0
                if own is None or other is None:
                    found[at, place, row, column] = np.nan
                elif _has(own, even) and _has(other, even):
                    both, error = _pair(own, other, even, state.turned, offsets[at], slopes[at], tolerance)
                    found[at, place, row, column] = both
                    doubtful[at] |= error > tolerance

    in_threads(fill, range(offsets.size), "overlaps")
    reason = "the overlap with a bent mode missed its tolerance, since the fields reach too far or vary too fast"
    warn_where(doubtful.reshape(shape), ToleranceWarning, reason)
    return found.reshape(*shape, *found.shape[1:])


def _each_design(one: Any, shape: Shape, wavenumbers: Floats) -> list[Any]:
    """A bent mode's field, a straight mode's solution and place, or a beam's waist and complex width squared."""
    if isinstance(one, GaussianBeam):
        waist = flat(one.waist, shape)
        return list(zip(waist, waist**2 - 2j * flat(one.z, shape) / wavenumbers, strict=True))
    places = flat(np.arange(np.size(one.n_eff)).reshape(one._guide.shape), shape, np.int64)
    if isinstance(one, BentMode):
        return [one._fields[place] for place in places]
    return [None if np.isnan(one._solution.flat_index[place]) else (one._solution, place) for place in places]


def _has(one: Any, even: bool) -> bool:
    if isinstance(one, BentField):
        return one.mode.problem.even == even
    label = getattr(one[0], "label", None)
    return label is None or label.order > 0 or label.family == LP or (label.family != TE) == even


def _pair(
    own: Any, other: Any, even: bool, turned: bool, offset: float, slope: float, tolerance: float
) -> tuple[Complexes, float]:
    """The two overlaps, and their error."""
    if isinstance(own, BentField) and isinstance(other, BentField):
        if not offset and not slope and own.is_open and other.is_open:
            start = max(own.surface, other.surface)
            (own_mode, own_steps), (other_mode, other_steps) = own.on_ray(start), other.on_ray(start)
            ray = start + own_steps[-1] / abs(own_steps[-1]) * np.unique(np.abs(np.r_[0, own_steps, other_steps]))
            first, second = _bent_side(own, own_mode, start), _bent_side(other, other_mode, start)
            return _integral(first, second, ray, 0.0, 0.0, tolerance)
        # Their radiation is left out.
        reach = min(one.extent(-math.log(tolerance)) for one in (own, other)) + abs(offset)
        first, second = (_real_side(one, reach, tolerance) for one in (own, other))
        missed = math.sqrt(own.radiating_share * other.radiating_share)
    else:
        bent, straight = (own, other) if isinstance(own, BentField) else (other, own)
        least = 0.2 * tolerance
        if isinstance(straight[0], ModeSolution):
            first = _straight_side(straight[0], straight[1], even, turned and straight is own, least)
        else:
            first = _beam_side(straight[0], straight[1], even, least)
        reach = first.cuts[-1] + abs(offset)
        second = _real_side(bent, reach, tolerance)
        first, second = (first, second) if straight is own else (second, first)
        # What lies beyond the horizon is left out.
        missed = least ** (bent.horizon / reach) * math.sqrt(bent.radiating_share) if reach > bent.horizon else 0.0
    both, error = _integral(first, second, np.zeros(0, complex), offset, slope, tolerance)
    return both, error + missed


def _real_side(field: BentField, reach: float, tolerance: float) -> Side:
    radius = min(reach, field.dark_beyond(2 - math.log(tolerance)), field.horizon)
    return _bent_side(field, field.reaching(radius), radius)


def _bent_side(field: BentField, mode: Any, radius: float) -> Side:
    cuts = field.cuts(mode, radius)
    walls = field.walls[field.walls < radius * (1 + 1e-12)]
    return Side(lambda rho, phi: field.transverse(mode, rho, phi), cuts, walls, mode.tables[-1].shape[1])


def _beam_side(waist: float, square: complex, even: bool, least: float) -> Side:
    def fields(rho: Floats, phi: Floats) -> Complexes:
        out = np.zeros((2, 2, *phi.shape), np.complex128)
        out[:, 0 if even else 1] = math.sqrt(2 / math.pi) * waist / square * np.exp(-(rho**2) / square)
        return out

    reach = math.sqrt(-math.log(least)) * abs(square) / waist
    return Side(fields, reach * np.sqrt(np.linspace(0, 1, 4 + math.ceil(reach**2 / abs(square) / 3))), np.zeros(0), 1)


def _straight_side(solution: ModeSolution, design: int, even: bool, turned: bool, least: float) -> Side:
    family, order, _ = solution.label

    def radial(rho: Floats) -> Complexes:
        """As (e or g, ρ or φ, ...)."""
        designs = np.full(rho.size, design)
        parts = solution.parts_anywhere(designs, solution.layer_at(designs, rho.ravel()), rho.ravel())
        if family == LP:
            return np.array([[parts[0]], [solution.flat_index[design] * parts[0]]]).reshape(2, 1, *rho.shape)
        return transverse(parts).transpose(0, 2, 1).reshape(2, 2, *rho.shape)

    low, high, walls = solution.smooth_panels(design)
    cuts = merged_panels(low, high, walls)
    rho, weights = composite_gauss(cuts, 12)
    terms = radial(rho).prod(axis=0).sum(axis=0) * rho * weights * (math.pi if order else 2 * math.pi)
    scale = unit_scales(terms.sum(keepdims=True), solution.leading(np.array([design])))[0]
    beyond = np.cumsum(np.abs(terms[::-1]))[::-1] * abs(scale) ** 2
    reach = min(rho[min(int(np.count_nonzero(beyond > least**2)), rho.size - 1)] * 1.01, cuts[-1])

    def fields(rho: Floats, phi: Floats) -> Complexes:
        values, cosine, sine = (
            radial(np.minimum(rho, reach)) * (scale * (rho <= reach)),
            np.cos(order * phi),
            np.sin(order * phi),
        )
        if family == LP:
            along_x = float(even != turned)
            return values * (sine if turned else cosine) * np.array([along_x, 1 - along_x])[:, None, None]
        out, round_ = (
            (values[:, 0] * cosine, values[:, 1] * -sine) if even else (values[:, 0] * sine, values[:, 1] * cosine)
        )
        return np.stack([out * np.cos(phi) - round_ * np.sin(phi), out * np.sin(phi) + round_ * np.cos(phi)], axis=1)

    return Side(fields, np.r_[cuts[cuts < reach], reach], walls[walls <= reach], order + 1)


def _integral(
    own: Side, other: Side, ray: Complexes, offset: float, slope: float, tolerance: float
) -> tuple[Complexes, float]:
    """On circles round the first one's axis, which are cut where they cross the other's walls, and then along `ray`."""
    distance, walls = abs(offset), other.walls if other.walls.size <= _MOST_WALLS else other.walls[-1:]
    reach = min(own.cuts[-1], other.cuts[-1] + distance)
    cuts = np.r_[own.cuts, other.cuts + distance, np.abs(other.cuts - distance)]
    cuts = np.unique(np.minimum(np.r_[cuts, np.linspace(0, reach, 2 + int(abs(slope) * reach / 4))], reach))
    cuts = np.r_[cuts, ray[1:]] if ray.size else cuts
    turns = own.orders + other.orders + abs(slope) * reach + (2 * other.cuts.size if offset else 0)
    last, change = np.full(2, np.nan + 0j), math.inf
    for count in _NODES:
        stop_if_given_up()
        nodes, weights = gauss_legendre(count)
        rho = (cuts[:-1, None] + np.diff(cuts)[:, None] * nodes).reshape(-1, 1)
        weights = (np.diff(cuts)[:, None] * weights).reshape(-1, 1) * rho
        ends = np.zeros((len(rho), 1)) + np.linspace(0, math.pi, 2 + int(turns / 4))
        if offset:
            crossings = np.arccos(np.clip((rho**2 + offset**2 - walls**2) / (2 * rho * offset), -1, 1))
            ends = np.sort(np.hstack([ends, crossings]))
        if rho.size * ends.shape[1] * count > _MOST_POINTS:
            break
        widths = np.diff(ends)[..., None]
        phi = (ends[:, :-1, None] + widths * nodes).reshape(len(rho), -1)
        weights = 2 * weights * (widths * gauss_legendre(count)[1]).reshape(phi.shape)
        x, y = rho * np.cos(phi) - offset, rho * np.sin(phi)
        first, second = (
            own.fields(rho, phi),
            other.fields(*((np.hypot(x, y), np.arctan2(y, x)) if offset else (rho, phi))),
        )
        both = (first[::-1] * second * (weights * np.exp(1j * slope * (x + offset)))).sum(axis=(1, 2, 3))
        last, change = both, float(np.nan_to_num(np.abs(both - last).max(), nan=math.inf))
        if change < 0.05 * tolerance:
            break
    return last, change
