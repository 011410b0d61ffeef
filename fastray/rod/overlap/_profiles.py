"""A transverse field as functions of the radius, each a polynomial on every panel, and the states that they make.

E_x + iE_y and E_x − iE_y are sums of terms f(ρ) exp(imφ). So is g = Z₀ H × z, whose product with E is the flux.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from fastray._core import Complexes, Floats, Ints, Values, read_only
from fastray.rod.modes import LP, NODES, WEIGHTS, Label, ModeSolution, Panels, divided, transverse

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
    """Design i has the panels from `first[i]` up to `last[i]`. `powers` has axes (panel, power, function, E or g)."""

    first: Ints
    last: Ints
    low: Floats
    high: Floats
    powers: Complexes


def states_of(label: Label) -> list[State]:
    """The orthogonal states that share one n_eff. The first is left-handed, and any second one right-handed."""
    n = label.order
    if label.family == LP:
        return [[Term(hand, 0, order)] for order in dict.fromkeys((n, -n)) for hand in (-1, 1)]
    return [[Term(side, 0, side * (n + 1)), Term(-side, 1, side * (n - 1))] for side in ((1, -1) if n else (1,))]


def polarised(label: Label, mix: tuple[complex, complex]) -> State:
    """The state of `Mode.field`, from the amplitudes of left and right polarisation."""
    states = states_of(label)
    weights = [share / math.sqrt(len(states) / 2) for share in mix] * 2 if len(states) > 1 else [1.0]
    return [term._replace(weight=weight) for state, weight in zip(states, weights, strict=False) for term in state]


def radial_functions(solution: ModeSolution, panels: Panels) -> Complexes:
    """Values at the panels' nodes, at any scale, with axes (panel, node, function, E or g)."""
    design, layer = np.repeat(panels.design, NODES.size), np.repeat(panels.layer, NODES.size)
    parts = solution.parts(design, layer, panels.radii().ravel()) if design.size else np.zeros((6, 0), np.complex128)
    if solution.label.family == LP:
        values = np.array([[parts[0], solution.flat_index[design] * parts[0]]])
    else:
        radial, azimuthal = np.moveaxis(transverse(parts), -1, 0)
        values = np.array([radial - azimuthal, radial + azimuthal])
    return np.moveaxis(values, -1, 0).reshape(panels.low.size, NODES.size, len(values), 2)


def mode_norms(panels: Panels, values: Complexes, count: int) -> Floats:
    """|Σ ∫ E g dA| over the functions, for each of `count` designs. With no conjugate, it suits lossy modes too."""
    weights = 2 * math.pi * panels.radii() * WEIGHTS * (panels.high - panels.low)[:, None]
    norms = np.zeros(count, np.complex128)
    np.add.at(norms, panels.design, (weights * (values[..., 0] * values[..., 1]).sum(axis=-1)).sum(axis=-1))
    return np.abs(norms)


def mode_profiles(solution: ModeSolution, design: Ints) -> Profiles:
    """The profiles of these designs, of norm 1. Each is made once, however often it is listed."""
    distinct, place = np.unique(design, return_inverse=True)
    panels = solution.panels(distinct)
    values = radial_functions(solution, panels._replace(design=distinct[panels.design]))
    norms = mode_norms(panels, values, distinct.size)
    # A field that has underflowed stays zero.
    values /= np.sqrt(np.where(norms > 0, norms, 1.0))[panels.design, None, None, None]
    return _profiles(panels.design, place, panels.low, panels.high, values)


def beam_profiles(waist: Floats, distance: Floats, wavenumber: Floats, within: tuple[Floats, Floats]) -> Profiles:
    """Paraxial Gaussian beams of norm 1, at a distance past their waists, as far as they lie `within` two radii."""
    square = waist**2 + 2j * distance / wavenumber
    low, high = np.maximum(within[0], 0), np.minimum(within[1], _WIDTHS * np.abs(square) / waist)
    high = np.maximum(low, high)
    design, start, end = divided((high - low) * 2 * high / np.abs(square) / 5)
    low, high = (low[design] + (high - low)[design] * share for share in (start, end))
    rho, square = Panels(design, design, low, high).radii(), square[design, None]
    values: Values = math.sqrt(2 / math.pi) * waist[design, None] / square * np.exp(-(rho**2) / square)
    return _profiles(design, np.arange(waist.size), low, high, np.stack([values, values], axis=-1)[:, :, None])


def _profiles(owner: Ints, design: Ints, low: Floats, high: Floats, values: Complexes) -> Profiles:
    first, last = (read_only(np.searchsorted(owner, design, side), np.int64) for side in ("left", "right"))
    powers = np.einsum("kn,pnfe->pkfe", _TO_POWERS, values)
    return Profiles(first, last, read_only(low), read_only(high), read_only(powers, np.complex128))
