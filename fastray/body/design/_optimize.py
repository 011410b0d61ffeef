"""The public calls: their arguments, the result of a search, and the check of that on a fresh mesh."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Floats, Record, ToleranceWarning, checks, holding_warnings, owned, warn_where
from fastray.body.design._band import Exchange, largest, warn_of_gaps
from fastray.body.design._resonant import task_of, trial_of
from fastray.body.design._search import Search, Step
from fastray.body.design._task import Task, checked_parameters
from fastray.body.operator import TIGHTEST_RTOL

# The last solution's tolerance is so much tighter, which also makes its mesh a new one.
_FRESH = 4.0


def objective(
    build: Callable[[Floats], Any],
    measure: Callable[[Any], Any],
    wavelength: ArrayLike | slice,
    source: Any,
    rtol: float = 1e-3,
) -> Callable[[ArrayLike], tuple[float, Floats]]:
    """An objective function for an optimiser: a measure and its gradient, for little more than the cost of a solve.

    It fits `scipy.optimize.minimize(jac=True)`, which makes the measure small. Neither function needs a derivative.

    Parameters
    ----------
    build : callable
        From an array of parameters to a `Body`, or to a `Taper` or a `Cone` that ends an endless rod. The parameters
        may move any corner or curve, or change an index, but not the number of parts or of their entries.
    measure : callable
        From a `Solution` or a `Network` to a real number. It may also read a solution's body, or state that `build` has
        left. It is called many times.
    wavelength : float, array_like or slice
        Vacuum wavelength, in the length unit. With an array, the measure gets a solution of that shape.
        `slice(shortest, longest)` is a whole band. The measure then gets one wavelength at a time, and its worst value
        counts: here the largest, and in `optimize` the least.
    source : Port, PlaneWave, GaussianBeam, Dipole, RodMode, RingSlot, str, list of Port, or callable
        What drives a body, or the name of the mode that feeds a taper. With a list of ports, the measure gets their
        `Network`. A function from the parameters to any of these lets a port move with the body.
        A `Resonance` is followed into each body by its field, and the measure gets that. `wavelength` is then None.
    rtol : float, default 1e-3
        As in `solve`.

    Returns
    -------
    callable
        From parameters to (value, gradient). It raises ValueError where they give an impossible shape.
    """
    task = task_of(build, {"measure": measure}, wavelength, source, rtol)

    def value_and_gradient(parameters: ArrayLike) -> tuple[float, Floats]:
        if task.is_band:
            return largest(task, checked_parameters("parameters", parameters))
        trial = trial_of(task, checked_parameters("parameters", parameters))
        return float(trial.values[0]), trial.gradients()[0]

    return value_and_gradient


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Record):
    """The best design that `optimize` has found.

    Attributes
    ----------
    parameters : ndarray
        Its parameters.
    value : float
        Its measure, on a fresh and finer mesh.
    solution : Solution or Network
        Its solution on that mesh. A whole band has 201 wavelengths, whose worst are `value` and `constraints`.
    history : tuple of Step
        Every design that was tried, from the start.
    constraints : ndarray
        The constraints' values for `solution`, in a row.
    converged : bool
        Whether the design meets the constraints, and a check has found no better one nearby that does.
    interrupted : bool
        Whether Ctrl-C ended it. The value and the solution are then those of the search itself.
    message : str
        Why it ended.
    """

    parameters: Floats
    value: float
    solution: Any
    history: tuple[Step, ...]
    constraints: Floats
    converged: bool
    interrupted: bool
    message: str

    _shown = ("value", "parameters", "message")


def optimize(
    build: Callable[[Floats], Any],
    measure: Callable[[Any], Any],
    wavelength: ArrayLike | slice,
    source: Any,
    start: ArrayLike,
    bounds: Any,
    *,
    constraints: Iterable[Callable[[Any], Any]] = (),
    rtol: float = 1e-3,
    max_steps: int = 100,
    callback: Callable[[Step], None] | None = None,
) -> Optimum:
    """Search from `start` for the parameters that make a measure largest. Ctrl-C returns the best so far.

    It climbs to the nearest optimum by L-BFGS-B, or by SLSQP where there are constraints. It then checks the designs
    around, also across kinks, and restarts if one is better. From a step to an impossible shape it steps back.

    Parameters
    ----------
    build, measure, wavelength, source
        As in `objective`.
    start : array_like
        The first parameters, which must give a possible shape.
    bounds : (low, high), or a sequence of such pairs, or scipy.optimize.Bounds
        Finite limits, the same for all parameters or one pair for each. They also set each parameter's scale.
    constraints : sequence of callable
        Functions from a `Solution` to real numbers, which must not be negative: `lambda s: 0.1 - abs(s.s11)`.
    rtol : float, default 1e-3
        As in `solve`.
    max_steps : int, default 100
        The most designs to try.
    callback : callable, optional
        It gets each `Step` as it is taken.

    Returns
    -------
    Optimum

    Warns
    -----
    ToleranceWarning
        If no design met the constraints, if the search ran out of steps, or if the fresh mesh undoes much of the gain
        or breaks a constraint. Also if the worst case over a list of wavelengths is much worse between them.
    """
    constraints = [constraints] if callable(constraints) else constraints
    measures = {"measure": measure, **{f"constraints[{number}]": one for number, one in enumerate(constraints)}}
    task, start = task_of(build, measures, wavelength, source, rtol), checked_parameters("start", start)
    max_steps = checks.single("max_steps", checks.integer("max_steps", max_steps, 1, 1_000_000))
    if task.is_band:
        return _over_band(task, start, _checked_bounds(bounds, start), max_steps, callback)

    def evaluate(parameters: Floats) -> tuple[Floats, Floats, Any]:
        trial = trial_of(task, parameters)
        return trial.values, trial.gradients(), trial.solution

    search = Search(evaluate, task.feeds, start, _checked_bounds(bounds, start), task.rtol, callback)
    try:
        with holding_warnings():
            converged, message = search.run(max_steps)
        solution = task.solved(search.best.parameters, max(task.rtol / _FRESH, TIGHTEST_RTOL))
        values, interrupted = task.measured(solution), False
    except KeyboardInterrupt:
        if not search.history:
            raise
        solution, values, converged, interrupted, message = (
            search.result,
            search.best.values,
            False,
            True,
            "interrupted",
        )
    else:
        warn_where(not converged, ToleranceWarning, f"the search ended early: {message}")
        _warn_of_mesh_error(search, values, task.rtol)
        warn_of_gaps(task, search.best.parameters, solution)
    parameters: Any = owned(search.best.parameters)
    return Optimum(
        parameters, float(values[0]), solution, tuple(search.history), values[1:], converged, interrupted, message
    )


def _over_band(task: Task, start: Floats, bounds: tuple[Floats, Floats], max_steps: int, callback: Any) -> Optimum:
    exchange, interrupted = Exchange(task, bounds, callback), False
    try:
        converged, message = exchange.run(start, max_steps, max(task.rtol / _FRESH, TIGHTEST_RTOL))
        warn_where(not converged, ToleranceWarning, f"the search ended early: {message}")
    except KeyboardInterrupt:
        if exchange.found is None:
            raise
        converged, interrupted, message = False, True, "interrupted"
    assert exchange.found is not None
    parameters, values, result = exchange.found
    if not interrupted:
        error = np.max(result.error)
        warn_where(error > task.rtol, ToleranceWarning, "the last scan of the band missed rtol", f"error {error:.1e}")
    history = tuple(exchange.history)
    return Optimum(parameters.copy(), float(values[0]), result, history, values[1:], converged, interrupted, message)


def _warn_of_mesh_error(search: Search, values: Floats, rtol: float) -> None:
    """Compare the `values` on the fresh mesh with those of the search."""
    found = search.best.values[0]
    gain, loss = abs(found - search.history[0].value), abs(found - values[0])
    reason, detail = "the optimum lives on the mesh's error: tighten rtol", f"{found:.6g} became {values[0]:.6g}"
    warn_where(loss > max(gain / 2, 10 * rtol * abs(found)), ToleranceWarning, reason, detail)
    broken = not search.best.missed and np.any(values[1:] < -rtol * search.units[1:])
    reason, detail = "a constraint fails on the fresh mesh: tighten rtol", f"it is {values[1:].min(initial=0):.3g}"
    warn_where(broken, ToleranceWarning, reason, detail)


def _checked_bounds(bounds: Any, start: Floats) -> tuple[Floats, Floats]:
    pairs = checks.finite("bounds", np.transpose([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else bounds)
    if pairs.shape not in ((2,), (1, 2), (start.size, 2)):
        raise ValueError(
            f"bounds must be a pair (low, high), or {start.size} such pairs, but has the shape {pairs.shape}"
        )
    low, high = np.broadcast_to(pairs, (start.size, 2)).T
    checks.require((low <= start) & (start <= high), "start", start, "within its bounds (low, high)")
    return low, high
