"""The power that enters a mode from a field that is known only by its values, such as a lens's focus."""

import math
from collections.abc import Callable

import numpy as np

from fastray._core import VACUUM_IMPEDANCE, Complexes, Floats, Shape, ToleranceWarning, Values, checks, warn_where
from fastray._waves import FieldQuantities
from fastray.rod.modes import NODES, WEIGHTS, Mode, Panels, divided
from fastray.rod.overlap._profiles import State, mode_norms, radial_functions, states_of

# What a panel may span of the phase of the sampled field, and how many panels a mode may need.
_RADIANS = 10.0
_MOST_PANELS = 2000
_MOST_AZIMUTHS = 2048
_POINTS_AT_ONCE = 2**19


def entering_power(
    mode: Mode, sample: Callable[[Floats, Floats], FieldQuantities], shape: Shape, wavenumber: float, floor: Values
) -> Values:
    """The watts that enter a mode, in all its polarisations, by the overlap that `coupling` takes.

    `sample(x, y)` is the field on the end face, at points along a first axis before the axes of `shape`. It varies no
    faster than `wavenumber`. The azimuths are doubled until the power changes by less than `floor`.
    """
    solution, rods = mode._solution, mode._solution.guide.shape
    panels = solution.panels(np.arange(math.prod(rods)))
    pieces = np.ceil((panels.high - panels.low) * wavenumber / _RADIANS)
    narrow = np.bincount(panels.design, pieces, math.prod(rods)).reshape(rods) <= _MOST_PANELS
    checks.require(narrow, "the V of mode", mode.v, "such that the mode's field is under 3,000 wavelengths in radius")
    item, start, end = divided(pieces)
    design, layer, low, high = panels.take(item)
    panels = Panels(design, layer, low + (high - low) * start, low + (high - low) * end)
    values = radial_functions(solution, panels)
    norms = np.abs(mode_norms(panels, values, math.prod(rods))).reshape(rods)
    values *= (panels.radii() * WEIGHTS * (panels.high - panels.low)[:, None])[..., None, None]

    # Tables with an axis for the radii before those of the designs. A mode with fewer panels has zeros for the rest.
    place = np.arange(design.size) - np.searchsorted(design, design)
    count, axes = (place.max(initial=0) + 1) * NODES.size, (1,) * (len(shape) - len(rods)) + rods
    radii = np.zeros((count // NODES.size, NODES.size, math.prod(rods)))
    weighted = np.zeros((*radii.shape, *values.shape[2:]), np.complex128)
    radii[place, :, design], weighted[place, :, design] = panels.radii(), values
    radii, weighted = radii.reshape(count, *axes), weighted.reshape(count, *axes, *values.shape[2:])

    states, azimuths = states_of(solution.label), 8 + 2 * solution.label.order
    # A watt is ∫ E g dA over 4 Z₀.
    scale = 1 / (4 * VACUUM_IMPEDANCE * np.where(norms > 0, norms, 1.0))

    def projections(shift: float) -> Complexes:
        return _projections(
            sample, shape, radii, weighted, states, 2 * math.pi * (np.arange(azimuths) + shift) / azimuths
        )

    def power(both: Complexes) -> Floats:
        return scale * np.abs((both[..., 0] * both[..., 1].conj()).sum(axis=0))

    found = projections(0.0)
    while True:
        between = projections(0.5)
        found, change = 0.5 * (found + between), np.abs(found - between)
        unsettled = scale * (change * (np.abs(found[..., ::-1]) + change[..., ::-1])).sum(axis=(0, -1)) > floor
        azimuths *= 2
        if not unsettled.any() or azimuths >= _MOST_AZIMUTHS:
            break
    warn_where(
        unsettled, ToleranceWarning, "the field varies too fast around the guide's axis for its coupling to settle"
    )
    return np.where(mode.guided, power(found), np.nan)[()]


def _projections(
    sample: Callable[[Floats, Floats], FieldQuantities],
    shape: Shape,
    radii: Floats,
    weighted: Complexes,
    states: list[State],
    phi: Floats,
) -> Complexes:
    """The two overlaps with each state, with axes (state, ..., overlap), by the trapezoid rule on these azimuths."""
    total = np.zeros((len(states), *shape, 2), np.complex128)
    step, angles = max(_POINTS_AT_ONCE // (phi.size * max(math.prod(shape), 1)), 1), phi.reshape(-1, *[1] * radii.ndim)
    for start in range(0, len(radii), step):
        rho, functions = radii[start : start + step], weighted[start : start + step, ..., ::-1]
        field = sample(*((rho * along(angles)).reshape(-1, *rho.shape[1:]) for along in (np.cos, np.sin)))
        e, h = (values.reshape(phi.size, len(rho), *shape, 3) for values in (field.E, VACUUM_IMPEDANCE * field.H))
        hands = {
            hand: np.stack([e[..., 0] + 1j * hand * e[..., 1], h[..., 1] - 1j * hand * h[..., 0]], axis=-1)
            for hand in (1, -1)
        }
        for sums, state in zip(total, states, strict=True):
            for term in state:
                harmonic = np.einsum("a,a...->...", np.exp(-1j * term.order * phi), hands[term.hand])
                sums += (harmonic * functions[..., term.function, :]).sum(axis=0)
    return total * (2 * math.pi / phi.size)
