"""Designs that must hold over a whole band, by an exchange method: search at a few wavelengths, scan the band densely,
add the wavelengths where the design is worst, and search again."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Floats, ToleranceWarning, holding_warnings, warn_where
from fastray.body.design._search import Search, Step
from fastray.body.design._task import Task, Trial

_FIRST_STRIDE, _DENSE_WAVELENGTHS = 50, 201
_MOST_ROUNDS, _MOST_ADDED = 12, 4
# The scan may be worse than the search by this share of a value's range over the band.
_SLACK = 0.01
# And so much for a list of wavelengths, before there is a warning.
_GAP = 0.1


def scanned(task: Task, parameters: Floats, rtol: float) -> tuple[Any, Floats, Floats]:
    """The dense solution, its wavelengths, and all values with the axes (wavelength, value)."""
    dense = task._replace(wavelength=_even(task.wavelength, _DENSE_WAVELENGTHS))
    result = dense.solved(parameters, rtol)
    return result, dense.wavelength, np.array([task.measured(task.taken(result, n)) for n in range(_DENSE_WAVELENGTHS)])


def largest(task: Task, parameters: Floats) -> tuple[float, Floats]:
    """The measure's largest value over the band, and its gradient. The peak's own motion adds nothing to that."""
    _, wavelengths, values = scanned(task, parameters, task.rtol)
    peak = int(values[:, 0].argmax())
    wavelength = wavelengths[peak]
    if 0 < peak < wavelengths.size - 1:
        before, top, after = values[peak - 1 : peak + 2, 0]
        offset = (after - before) / (2 * (2 * top - before - after) or 1)
        wavelength = np.interp(peak + offset, np.arange(wavelengths.size), wavelengths)
    trial = Trial(task._replace(wavelength=np.asarray(wavelength)), parameters)
    return float(trial.values[0]), trial.gradients()[0]


class Found(NamedTuple):
    parameters: Floats
    values: Floats
    result: Any


class Exchange:
    """Makes the least of a measure over the band largest, as a level that it must exceed at each wavelength."""

    def __init__(self, task: Task, bounds: tuple[Floats, Floats], callback: Callable[[Step], None] | None) -> None:
        self.task, self._bounds, self._callback = task, bounds, callback
        self.wavelengths: list[float] = _even(task.wavelength, _DENSE_WAVELENGTHS)[::_FIRST_STRIDE].tolist()
        self.history: list[Step] = []
        self.found: Found | None = None
        self._last: tuple[bytes, dict[float, tuple[Floats, Floats, Any]]] = b"", {}

    def run(self, start: Floats, max_steps: int, rtol: float) -> tuple[bool, str]:
        """`rtol` is that of the scans."""
        for _ in range(_MOST_ROUNDS):
            with holding_warnings():
                search = self._search(start)
                converged, message = search.run(max_steps - len(self.history))
                start = search.best.parameters[:-1]
                result, wavelengths, values = scanned(self.task, start, rtol)
            self.found = Found(start, values.min(axis=0), result)
            # The scan has a finer mesh, so it is held to its own values at the wavelengths of the search.
            floors = values[np.isin(wavelengths, self.wavelengths)].min(axis=0)
            floors[1:] = np.minimum(floors[1:], 0)
            slack = _SLACK * np.ptp(values, axis=0) + self.task.rtol * np.abs(values).max(axis=0) + 1e-300
            excess = np.pad(((floors - values) / slack).max(axis=1), 1)
            peaks = np.flatnonzero((excess[1:-1] > 1) & (excess[1:-1] >= np.maximum(excess[:-2], excess[2:])))
            added = wavelengths[peaks[np.argsort(-excess[1:-1][peaks])]][:_MOST_ADDED].tolist()
            if not converged:
                return False, message if len(self.history) < max_steps else self._spent
            if not added and (floors[1:] < -5 * slack[1:]).any():
                return False, "a constraint fails on the fresh mesh: tighten rtol"
            if not added:
                return True, message
            if len(self.history) >= max_steps:
                return False, self._spent
            self.wavelengths += added
        return False, "the worst wavelengths of the band kept moving"

    @property
    def _spent(self) -> str:
        return f"it took all {len(self.history)} steps of max_steps"

    def _at(self, parameters: Floats) -> tuple[Floats, Floats, list[Any]]:
        """Values and gradients, with the wavelengths along a first axis, and the solutions."""
        known = self._last[1] if self._last[0] == parameters.tobytes() else {}
        for wavelength in self.wavelengths:
            if wavelength not in known:
                trial = Trial(self.task._replace(wavelength=np.asarray(wavelength)), parameters)
                known[wavelength] = trial.values, trial.gradients(), trial.solution
        self._last = parameters.tobytes(), known
        values, gradients, results = zip(*(known[one] for one in self.wavelengths), strict=True)
        return np.array(values), np.array(gradients), list(results)

    def _search(self, start: Floats) -> Search:
        (low, high), (values, gradients, _) = self._bounds, self._at(start)
        level, seen = values[:, 0].min(), dict[bytes, Step]()
        reach = float(np.abs(gradients[values[:, 0].argmin(), 0]) @ (high - low)) + np.ptp(values[:, 0]) or 1.0

        def evaluate(point: Floats) -> tuple[Floats, Floats, Any]:
            values, gradients, results = self._at(point[:-1])
            step = seen[point.tobytes()] = Step(point[:-1], float(values[:, 0].min()), bool((values[:, 1:] >= 0).all()))
            best = self.found
            if best is None or (step.feasible, step.value) > (bool((best.values[1:] >= 0).all()), best.values[0]):
                self.found = Found(step.parameters, values.min(axis=0), results[int(values[:, 0].argmin())])
            values[:, 0] -= point[-1]
            gradients = np.pad(gradients, ((0, 0), (0, 0), (0, 1)))
            gradients[:, 0, -1] = -1
            return np.append(point[-1], values), np.vstack([np.eye(point.size)[-1:], *gradients]), None

        def report(step: Step) -> None:
            self.history.append(seen.get(step.parameters.tobytes(), step._replace(parameters=step.parameters[:-1])))
            if self._callback is not None:
                self._callback(self.history[-1])

        bounds = np.append(low, level - reach), np.append(high, level + reach)
        check = self.task.feeds
        return Search(
            evaluate, lambda point: check(point[:-1]), np.append(start, level), bounds, self.task.rtol, report
        )


def warn_of_gaps(task: Task, parameters: Floats, result: Any) -> None:
    """If a list of wavelengths samples a band, and a measure takes their worst, look between them."""
    count, steps = task.wavelength.size, np.abs(np.diff(1 / np.sort(task.wavelength, axis=None)))
    if task.wavelength.ndim != 1 or not 3 <= count < _DENSE_WAVELENGTHS / 2 or steps.max() > 2.5 * steps.min():
        return

    def least(measure: Any, result: Any, which: Any) -> float:
        """NaN if the measure is written for that list alone."""
        with suppress(ValueError, IndexError, TypeError), holding_warnings():
            return float(np.min(measure(task.taken(result, np.asarray(which)))))
        return np.nan

    # A worst case depends neither on the order of the wavelengths, nor on how often each comes.
    orders = [np.arange(count), np.arange(count)[::-1], *(np.append(n, np.arange(count)) for n in (1, count - 1))]
    values = {name: [least(measure, result, one) for one in orders] for name, measure in task.measures.items()}
    if not (worst_cases := {name: found[0] for name, found in values.items() if np.ptp(found) == 0}):
        return
    dense, every = _even(task.wavelength, _DENSE_WAVELENGTHS), np.arange(_DENSE_WAVELENGTHS)
    with holding_warnings():
        band = task._replace(wavelength=dense).solved(parameters, task.rtol)
    for name, sampled in worst_cases.items():
        each = np.array([least(task.measures[name], band, [number]) for number in every])
        floor = sampled if name == "measure" else min(sampled, 0.0)
        warn_where(
            floor - each.min() > _GAP * np.ptp(each),
            ToleranceWarning,
            "the design is worse between its wavelengths: give the whole band, as slice(shortest, longest)",
            f"{name} falls from {sampled:.4g} to {each.min():.4g} at {dense[each.argmin()]:.6g}",
        )


def _even(wavelengths: Floats, count: int) -> Floats:
    """Evenly in frequency, with exactly the same ends."""
    ends = wavelengths.max(), wavelengths.min()
    return np.concatenate([ends[:1], 1 / np.linspace(1 / ends[0], 1 / ends[1], count)[1:-1], ends[1:]])
