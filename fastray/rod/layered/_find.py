"""Every mode whose n_eff lies in a rectangle."""

import math
from typing import Any

import numpy as np

from fastray._core import Bools, ToleranceWarning, checks, labelled
from fastray.rod.layered._equation import Equation, RadialStack, Roots, is_metal
from fastray.rod.layered._layers import densest_index
from fastray.rod.layered._names import Identity, Naming, equations
from fastray.rod.layered._refinement import Eigenproblem, Found
from fastray.rod.layered._solution import mode_numbers
from fastray.rod.layered._solve import UNSURE
from fastray.rod.layered.lossless import mode_counts, real_roots
from fastray.rod.layered.lossy import CLEARANCE, ContourSearch, Rectangle, guided_table, leaky_roots
from fastray.rod.modes import Mode

_SAME_ROOT = 1e-10
# Phase across the guide, in radians, past which a rectangle's edge would need too many samples.
_MOST_TRAVEL = 2e5


@labelled
def find_modes(
    guide: Any, wavelength: float, order: int, low: complex, high: complex, *, rtol: float = 1e-10
) -> list[Mode]:
    """Find every mode of one azimuthal order whose n_eff lies in a rectangle: guided, lossy, leaky or evanescent.

    They are counted by the argument principle before they are solved. Outside the guide the wave is outgoing where
    Re n_eff is below the real part of the outer index, and decays elsewhere.

    Parameters
    ----------
    guide : LayeredRod, GradedRod or Rod
        One guide, not an array of them.
    wavelength : float
        Vacuum wavelength, in the length unit.
    order : int
        Azimuthal order. TE and TM modes have order 0.
    low, high : complex
        The corners with the least and the greatest parts. The edges count as inside. Im n_eff > 0 is loss.
    rtol : float, default 1e-10
        The relative error of n_eff for a `GradedRod`. Layers are solved to rounding.

    Returns
    -------
    list of Mode
        Highest Re n_eff first. A mode that `solve_mode` cannot reach by name has rank 0.

    Warns
    -----
    ToleranceWarning
        If the count could not be made sure.
    """
    problem, box = Eigenproblem(guide, wavelength, rtol), _checked_box(low, high)
    order = checks.single("order", checks.integer("order", order, 0, 100_000))
    if problem.guide.shape:
        raise ValueError(
            f"find_modes takes one guide at one wavelength, but they have shape {problem.guide.shape}: loop over them, "
            "or follow one mode with solve_mode"
        )
    if _travel(problem, box) > _MOST_TRAVEL:
        raise ValueError(
            "the rectangle from low to high is too large to search in so wide a guide: choose a smaller one"
        )
    modes = [mode for equation in equations(order) for mode in _modes_in(problem, equation, box)]
    inside = [mode for mode in modes if box.holds(np.asarray(mode.n_eff), 4e-16 * abs(mode.n_eff))]
    return sorted(inside, key=lambda mode: (-mode.n_eff.real, mode.n_eff.imag))


def _travel(problem: Eigenproblem, box: Rectangle) -> float:
    core = densest_index(problem.stack)[0]
    return float(problem.stack.x[-1, 0] * abs(np.sqrt(core**2 - box.low**2 + 0j) - np.sqrt(core**2 - box.high**2 + 0j)))


def _checked_box(low: Any, high: Any) -> Rectangle:
    low, high = (checks.single(name, checks.finite_complex(name, one)) for name, one in (("low", low), ("high", high)))
    checks.require(low.real >= 0, "low", low, "at or right of the imaginary axis, since waves travel towards +z")
    ordered = high.real > low.real and high.imag >= low.imag
    checks.require(ordered, "high", high, f"the corner right of low = {low}, and not below it")
    return Rectangle(low, high)


def _modes_in(problem: Eigenproblem, equation: Equation, box: Rectangle) -> list[Mode]:
    # A root just inside the rectangle may be outside it on a staircase.
    margin = 1e-3 * (problem.guide.v / problem.stack.x[-1, 0]) ** 2 * (1 + 1j) * problem.graded

    def roots_of(stack: RadialStack) -> tuple[Roots, Bools]:
        search = ContourSearch(stack, equation)
        roots = search.roots(search.count(Rectangle(box.low - margin, box.high + margin)))
        if stack.is_real and box.holds(stack.indices[-1] + 0j, 2 * CLEARANCE).all():
            # The contour keeps clear of the branch point, but the real count reaches it.
            real = guided_table(stack, equation)[0].take((slice(None), 0))
            hidden = real.take(real.excess <= 2 * CLEARANCE * real.base**2)
            roots = Roots(*map(np.concatenate, zip(roots, hidden, strict=True)))
        return roots.take((slice(None), None)), np.array([not search.sure])

    found = problem.solve(roots_of, equation, -1)
    problem.warn(found.unsure, ToleranceWarning, UNSURE)
    _, stack, roots = found.levels[-1]
    n_eff, naming, modes = roots.n_eff[:, 0], Naming.of(stack), []
    wanted = box.holds(mode_numbers(found.levels)[2][:, 0], _SAME_ROOT)
    places = _places(stack, equation, np.where(wanted, n_eff, np.nan), problem.graded)
    is_real = stack.is_real & (np.abs(n_eff.imag) < _SAME_ROOT) & ~(n_eff.real < stack.indices[-1].real)
    for real in (True, False):
        if rows := np.flatnonzero(wanted & (is_real == real)).tolist():
            levels = [
                level._replace(roots=level.roots.as_real(level.stack)) if real else level for level in found.levels
            ]
            identities = {row: Identity(naming.label(equation, places[row]), equation, 0) for row in rows}
            with np.errstate(invalid="ignore"):
                modes += problem.modes(Found(levels, found.error, found.unsure), identities)
    return modes


def _places(stack: RadialStack, equation: Equation, n_eff: Any, graded: bool) -> list[int]:
    """The place from which `solve_mode` reaches each root, or 0."""
    places, outer = np.zeros(n_eff.size, np.int64), stack.indices[-1, 0]

    def claim(place: int, root: complex) -> None:
        distance = np.where(places == 0, np.nan_to_num(np.abs(n_eff - root), nan=np.inf), np.inf)
        if distance.min(initial=np.inf) < _SAME_ROOT:
            places[np.argmin(distance)] = place

    if is_metal(stack.indices).any() or (n_eff.real >= outer.real).any():
        for row, root in enumerate(guided_table(stack, equation)[0].n_eff[:, 0]):
            claim(row + 1, root)
    unnamed, core = n_eff[(places == 0) & ~np.isnan(n_eff)], stack.indices[0, 0]
    if unnamed.size and stack.is_real and Naming.of(stack).uniform:
        # In one filling, a denser one adds the same to every n_eff², and so guides the evanescent modes too.
        added = 1.01 * np.abs(unnamed).max() ** 2
        denser = RadialStack.of(stack.x, np.sqrt(stack.indices**2 + added))
        rows = np.arange(mode_counts(denser, equation)[0])
        for row, excess in enumerate(real_roots(denser, equation, rows + 1, 0 * rows).excess):
            claim(row + 1, np.sqrt(excess - added + 0j))
    if unnamed.size and not (graded or is_metal(stack.indices[0, 0]) or np.isnan(outer)):
        u = stack.x[-1, 0] * np.sqrt(core**2 - unnamed**2).real.max()
        last = 2 * math.ceil(u / math.pi) + 2
        roots = leaky_roots(stack.take(np.zeros(last, int)), equation, np.arange(1, last + 1))[0]
        for row, root in enumerate(roots.n_eff):
            claim(row + 1, root)
    return list(places.tolist())
