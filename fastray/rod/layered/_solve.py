"""A layered or graded guide's modes: one by its name, or all that are guided."""

import itertools
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from fastray._core import Bools, ToleranceWarning, ValidityWarning, checks, holding_warnings, require_room
from fastray.materials import PEC
from fastray.rod.layered._equation import Equation, RadialStack, Roots, is_metal
from fastray.rod.layered._geometry import LayeredRod
from fastray.rod.layered._names import Identity, Naming, equations, identity_of, means_the_core
from fastray.rod.layered._refinement import Eigenproblem
from fastray.rod.layered._solution import LayeredSolution
from fastray.rod.layered.lossless import may_fold, mode_counts
from fastray.rod.layered.lossy import guided_roots, guided_table, ideal_counts, leaky_roots, wide_bore_u
from fastray.rod.modes import EH, HE, LP, TE, TM, Label, Mode, parse_name

UNSURE = "the count of modes could not be made sure, so one may be missing"
_MIXED = "the core's mode is mixed with a mode of its wall, so its name is uncertain: find_modes lists them all"
_OUTSIDE = "no mode within the metal wall has this name, so it is that of a wave on the metal or outside it"
_BYTES_A_MODE, _BYTES_A_ROOT = 2000, 150


def _leaky_designs(problem: Eigenproblem, label: Label, leaky: bool | None) -> Bools:
    stack = problem.stack
    if leaky is not None and not isinstance(leaky, bool | np.bool_):
        raise TypeError(f"leaky must be True, False or None, but is {leaky!r}")
    if leaky and problem.graded:
        raise ValueError("the leaky modes of a graded profile have no names: use find_modes")
    if leaky and (is_metal(stack.indices[0]) | np.isnan(stack.indices[-1])).any():
        raise ValueError("leaky=True needs a dielectric core, and no perfect conductor round it")
    if leaky is not None or problem.graded:
        return np.full(stack.designs, bool(leaky))
    chosen = means_the_core(stack, label)
    if not chosen.all():
        reason = "the name means a leaky mode of the core here, but a guided mode elsewhere: pass leaky=True or False"
        problem.warn(chosen, ValidityWarning, reason)
    return chosen


def solve_layered_mode(rod: Any, wavelength: Any, mode: str, leaky: bool | None, rtol: float) -> Mode:
    label, problem = parse_name(mode, scalar=True, metal=True), Eigenproblem(rod, wavelength, rtol)
    identity, of_the_core = identity_of(problem.stack, label), _leaky_designs(problem, label, leaky)
    (_, equation, place), naming = identity, Naming.of(problem.stack)
    if naming.uniform and not (naming.screened or of_the_core.any()):
        identity = identity._replace(label=naming.label(equation, place))
    if naming.uniform and naming.coaxial and label == Label(HE, 1, 1):
        problem.warn(~of_the_core, ValidityWarning, "HE11 means TE11 in a coaxial line, whose first mode is 'TEM'")
    # These names are for the inside of a screen alone.
    search = not (naming.screened and label.order and label.family in (TE, TM))

    def roots_of(stack: RadialStack) -> tuple[Roots, Bools]:
        if not of_the_core.any():
            roots, lost, outside = guided_roots(stack, equation, place, search)
        else:
            roots, lost, strayed, outside = Roots.missing(stack.designs), *np.zeros((3, stack.designs), bool)
            found, lost[of_the_core], strayed[of_the_core] = leaky_roots(stack.take(of_the_core), equation, place)
            roots.put(of_the_core, found)
            rest = ~of_the_core
            found, lost[rest], outside[rest] = guided_roots(stack.take(rest), equation, place, search)
            roots.put(rest, found)
            problem.warn(strayed, ValidityWarning, _MIXED)
        problem.warn(outside & naming.screened, ValidityWarning, _OUTSIDE)
        return roots.take(None), lost

    found = problem.solve(roots_of, equation, place)
    reason = "the mode came too near a neighbour to be sure of its name, and is NaN if lost: find_modes lists them all"
    problem.warn(found.unsure, ToleranceWarning, reason)
    solved = problem.modes(found, {0: identity})[0]
    # The highest mode of an order is always HE, and a single step has the usual names.
    if identity.label.family in (HE, EH) and place > 1 and len(problem.stack.x) > 1 and not naming.uniform:
        _check_character(problem, solved, ~of_the_core & ~found.unsure)
    return solved


def _check_character(problem: Eigenproblem, mode: Mode, among: Bools) -> None:
    solution = cast(LayeredSolution, mode._solution)
    swapped = solution.has_other_character(among)
    if swapped.any():
        other = "EH" if mode.family == "HE" else "HE"
        reason = f"the mode named {mode.name} has the field of an {other} mode here, since names go by n_eff alone"
        meant = _name_by_character(solution.levels[-1].stack, int(np.argmax(swapped)), mode)
        advice = f"the mode that the literature calls {mode.name} " + (f"is {meant} here" if meant else "is not guided")
        problem.warn(swapped, ValidityWarning, reason, f"{advice}; solve_modes gives either without this warning")


def _name_by_character(stack: RadialStack, design: int, mode: Mode) -> str | None:
    """Our name for the mode that has this one's rank among those whose field is of its family."""
    indices = [PEC if np.isnan(index) else index for index in stack.indices[:, design]]
    rod, limit = LayeredRod(stack.x[:, design].tolist(), indices[:-1], indices[-1]), 2 * mode.rank + 4
    with holding_warnings():
        while True:
            modes = solve_layered_modes(rod, 2 * np.pi, mode.order, limit, False, 1e-2)
            alike = (name for name, one in modes.items() if one.character == mode.family)
            if (name := next(itertools.islice(alike, mode.rank - 1, None), None)) or len(modes) < limit:
                return name
            limit *= 2


def is_hollow(rod: Any, wavelength: float) -> bool:
    return bool(means_the_core(Eigenproblem(rod, wavelength, 1e-2).stack, Label(HE, 1, 1)).all())


def core_modes(rod: Any, wavelength: float, order: int | None, scalar: bool, count: int) -> dict[str, Mode]:
    """The first leaky modes of one guide's core, in the order of those of a wide bore."""
    reach = count if order is not None else int(2 * count**0.5) + 2
    naming = Naming(False, False, False, False)
    names = [
        (wide_bore_u(equation, place), Label(LP, one_order, place) if scalar else naming.label(equation, place))
        for one_order in (range(reach) if order is None else [order])
        for equation in equations(one_order, scalar)
        for place in range(1, reach + 1)
    ]
    modes = (solve_layered_mode(rod, wavelength, str(label), True, 1e-2) for _, label in sorted(names)[:count])
    return {mode.name: mode for mode in sorted((mode for mode in modes if mode.guided), key=_height, reverse=True)}


def _orders(order: int | None) -> Iterator[int]:
    if order is None:
        return itertools.count()
    return iter([checks.single("order", checks.integer("order", order, 0, 100_000))])


def _height(mode: Mode) -> tuple[float, float]:
    """w tells apart modes whose n_eff round to one double."""
    if not mode._guide.shape:
        return mode.n_eff.real, mode.w.real
    return np.fmax.reduce(mode.n_eff.real, axis=None), np.fmax.reduce(mode.w.real, axis=None)


def _require_room(problem: Eigenproblem, order: int | None) -> None:
    stack = problem.stack
    if not stack.designs:
        return
    floor = np.where(is_metal(stack.indices[-1]), 0.0, stack.indices[-1].real)
    contrast = np.where(is_metal(stack.indices[:-1]), 0.0, stack.indices[:-1].real ** 2 - floor**2).clip(0)
    # Weyl's law.
    every = (contrast * np.diff(stack.x**2, axis=0, prepend=0.0)).sum(axis=0) / 4
    one_order = (np.sqrt(contrast) * np.diff(stack.x, axis=0, prepend=0.0)).sum(axis=0) * 2 / np.pi
    modes = int((every if order is None else one_order).max())
    advice = "give an order or a limit, or fewer guides at a time"
    require_room(
        modes * (_BYTES_A_MODE + _BYTES_A_ROOT * stack.designs), f"about {modes:,} modes of each guide", advice
    )


def _modes_of(problem: Eigenproblem, equation: Equation, limit: int | None, scalar: bool) -> tuple[list[Mode], Bools]:
    naming, found = (
        Naming.of(problem.stack),
        problem.solve(lambda stack: guided_table(stack, equation, limit), equation),
    )
    rows = np.flatnonzero(~np.isnan(found.levels[-1].roots.excess).all(axis=1)).tolist()
    labels = {row: Label(LP, equation.order, row + 1) if scalar else naming.label(equation, row + 1) for row in rows}
    if naming.screened:
        # The waves outside a screen are hybrid, whatever fills it.
        within = ideal_counts(problem.stack, equation).max(initial=0)
        labels |= {row: naming._replace(uniform=False).label(equation, row + 1) for row in rows if row >= within}
    modes = problem.modes(found, {row: Identity(label, equation, row + 1) for row, label in labels.items()})
    return [mode for mode in modes if not problem.graded or np.any(mode.guided)], found.unsure


def solve_layered_modes(
    rod: Any, wavelength: Any, order: int | None, limit: int | None, scalar: bool, rtol: float
) -> dict[str, Mode]:
    problem, orders = Eigenproblem(rod, wavelength, rtol), _orders(order)
    if scalar:
        identity_of(problem.stack, Label(LP, 0, 1))
    if limit is None:
        _require_room(problem, order)
    else:
        limit = checks.single("limit", checks.integer("limit", limit, 0, 10**9))
    modes: list[Mode] = []
    unsure, idle = np.zeros(problem.stack.designs, bool), 0
    for one_order in orders:
        fresh: list[Mode] = []
        for equation in equations(one_order, scalar):
            found, doubt = _modes_of(problem, equation, limit, scalar)
            fresh, unsure = fresh + found, unsure | doubt
        modes += fresh
        if limit is not None:
            modes = sorted(modes, key=_height, reverse=True)[:limit]
            fresh = [mode for mode in modes if mode.order == one_order]
        # From order 1 on, the highest n_eff falls with the order.
        idle = idle + 1 if one_order and not fresh else 0
        if idle == 2:
            break
    problem.warn(unsure, ToleranceWarning, UNSURE)
    return {mode.name: mode for mode in sorted(modes, key=_height, reverse=True)}


def count_layered_modes(rod: Any, wavelength: float, order: int | None, scalar: bool, rtol: float) -> int:
    """How many modes `solve_layered_modes` lists for one design. Where it can, it solves none."""
    problem = Eigenproblem(rod, wavelength, rtol)
    stack, total = problem.stack, 0
    if problem.graded or not stack.is_real or may_fold(stack, equations(1)[0]).any():
        return len(solve_layered_modes(rod, wavelength, order, None, scalar, rtol))
    for one_order in _orders(order):
        count = sum(int(mode_counts(stack, equation)[0]) for equation in equations(one_order, scalar))
        total += count
        if one_order > 1 and not count:
            break
    return total
