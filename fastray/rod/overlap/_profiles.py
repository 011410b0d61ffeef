"""A transverse field as functions of the radius, each a polynomial on every panel, and the states that they make.

E_x + iE_y and E_x − iE_y are sums of terms f(ρ) exp(imφ). So is g = Z₀ H × z, whose product with E is the flux.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from fastray._core import Bools, Complexes, Floats, Ints, Values, read_only
from fastray.rod.layered import GradedRod
from fastray.rod.modes import LP, NODES, WEIGHTS, Label, ModeSolution, Panels, divided, merged_panels, transverse
from fastray.rod.overlap._coaxial import unit_scales

# A Gaussian is followed down to exp(−25).
_WIDTHS = 5.0
_TO_POWERS = np.linalg.inv(np.vander(2 * NODES - 1))


class Term(NamedTuple):
    """`weight` × the radial function `function` × exp(i `order` φ), in E_x + i `hand` E_y."""

    hand: int
    function: int
    order: int
    weight: complex = 1.0


State: TypeAlias = list[Term]


class Profiles(NamedTuple):
    """Design i has the panels from `first[i]` up to `last[i]`. One is `walled` if a field may jump at either end.

    `powers` has the axes (panel, power, number), with Re E, Im E, Re g and Im g of each function in turn.
    """

    first: Ints
    last: Ints
    low: Floats
    high: Floats
    walled: Bools
    powers: Floats


def states_of(label: Label) -> list[State]:
    """The orthogonal states that share one n_eff. The first is left-handed, and any second one right-handed."""
    n = label.order
    if label.family == LP:
        return [[Term(hand, 0, order)] for order in dict.fromkeys((n, -n)) for hand in (-1, 1)]
    return [[Term(side, 0, side * (n + 1)), Term(-side, 1, side * (n - 1))] for side in ((1, -1) if n else (1,))]


def radial_functions(solution: ModeSolution, panels: Panels) -> Complexes:
    """Values at the panels' nodes, at any scale, with axes (panel, node, function, E or g)."""
    design = np.repeat(panels.design, NODES.size)
    layer = np.repeat(panels.layer, NODES.size) if panels.layer.ndim == 1 else panels.layer.ravel()
    parts = solution.parts_anywhere(design, layer, panels.radii().ravel())
    if solution.label.family == LP:
        values = np.array([[parts[0], solution.flat_index[design] * parts[0]]])
    else:
        radial, azimuthal = np.moveaxis(transverse(parts), -1, 0)
        values = np.array([radial - azimuthal, radial + azimuthal])
    return np.moveaxis(values, -1, 0).reshape(panels.low.size, NODES.size, len(values), 2)


def mode_norms(panels: Panels, values: Complexes, count: int) -> Complexes:
    """Σ ∫ E g dA over the functions, for each of `count` designs. With no conjugate, it suits lossy modes too."""
    weights = 2 * math.pi * panels.radii() * WEIGHTS * (panels.high - panels.low)[:, None]
    norms = np.zeros(count, np.complex128)
    np.add.at(norms, panels.design, (weights * (values[..., 0] * values[..., 1]).sum(axis=-1)).sum(axis=-1))
    return norms


def _normalised(solution: ModeSolution, designs: Ints, panels: Panels) -> Complexes:
    """`radial_functions` of norm 1, with the sign of `basis/`. The panels number the designs from 0."""
    values = radial_functions(solution, panels._replace(design=designs[panels.design]))
    scales = unit_scales(mode_norms(panels, values, designs.size), solution.leading(designs))
    return values * scales[panels.design, None, None, None]


def mode_profiles(solutions: Sequence[ModeSolution], designs: Ints) -> Profiles:
    """The functions of all these modes, at a row of `designs` each. A column that is listed twice is made once."""
    distinct, place = np.unique(designs, return_inverse=True, axis=1)
    if len(solutions) == 1 and not isinstance(solutions[0].guide.rod, GradedRod):
        panels = solutions[0].panels(distinct[0])
        ends = np.r_[True, (np.diff(panels.layer) != 0) | (panels.low[1:] != panels.high[:-1]), True]
        values = _normalised(solutions[0], distinct[0], panels)
        return _profiles(panels.design, place, panels.low, panels.high, ends[:-1] | ends[1:], values)
    each = [_on_shared_panels(solutions, column) for column in distinct.T]
    owner = np.repeat(np.arange(len(each)), [len(one[0]) for one in each])
    return _profiles(owner, place, *(np.concatenate(part) for part in zip(*each, strict=True)))


def _on_shared_panels(solutions: Sequence[ModeSolution], designs: Ints) -> tuple[Floats, Floats, Bools, Complexes]:
    """For one design of each mode. A mode that is not guided has no field."""
    present = [n for n, one in enumerate(solutions) if not np.isnan(one.flat_index[designs[n]])]
    spans = [solutions[n].smooth_panels(designs[n]) for n in present] or [(np.zeros(1), np.ones(1), np.ones(1))]
    low, high, walls = (np.concatenate(part) for part in zip(*spans, strict=True))
    edges = merged_panels(low, high, walls)
    low, high, at_wall = edges[:-1], edges[1:], np.isin(edges, walls)
    values = [np.zeros((low.size, NODES.size, len(function_orders(one.label)), 2), complex) for one in solutions]
    for n, (_, own_high, _) in zip(present, spans, strict=False):
        some = np.flatnonzero(low < own_high.max())
        design, rho = np.full(some.size * NODES.size, designs[n]), low[some, None] + (high - low)[some, None] * NODES
        layer = solutions[n].layer_at(design, rho.ravel()).reshape(rho.shape)
        values[n][some] = _normalised(solutions[n], designs[n : n + 1], Panels(0 * some, layer, low[some], high[some]))
    return low, high, at_wall[:-1] | at_wall[1:], np.concatenate(values, axis=2)


def function_orders(label: Label) -> tuple[int, ...]:
    """|m| of each radial function."""
    return (label.order,) if label.family == LP else (label.order + 1, abs(label.order - 1))


def beam_profiles(waist: Floats, distance: Floats, wavenumber: Floats, within: tuple[Floats, Floats]) -> Profiles:
    """Paraxial Gaussian beams of norm 1, at a distance past their waists, as far as they lie `within` two radii."""
    square = waist**2 + 2j * distance / wavenumber
    low, high = np.maximum(within[0], 0), np.minimum(within[1], _WIDTHS * np.abs(square) / waist)
    high = np.maximum(low, high)
    design, start, end = divided((high - low) * 2 * high / np.abs(square) / 5)
    low, high = (low[design] + (high - low)[design] * share for share in (start, end))
    rho, square = Panels(design, design, low, high).radii(), square[design, None]
    values: Values = math.sqrt(2 / math.pi) * waist[design, None] / square * np.exp(-(rho**2) / square)
    both = np.stack([values, values], axis=-1)[:, :, None]
    return _profiles(design, np.arange(waist.size), low, high, np.ones(low.size, bool), both)


def _profiles(owner: Ints, design: Ints, low: Floats, high: Floats, walled: Bools, values: Complexes) -> Profiles:
    first, last = (read_only(np.searchsorted(owner, design, side), np.int64) for side in ("left", "right"))
    powers = _TO_POWERS @ np.ascontiguousarray(values, np.complex128).view(np.float64).reshape(low.size, NODES.size, -1)
    return Profiles(first, last, read_only(low), read_only(high), read_only(walled, bool), read_only(powers))
