"""Measures of a resonance. Its gradient is a difference on the mesh that moves, at one factorisation a parameter."""

import copy
from typing import Any

import numpy as np

from fastray._core import Floats, checks
from fastray.body.design._motion import Mover
from fastray.body.design._task import Task, Trial
from fastray.body.geometry import Body
from fastray.body.resonance import LostError, Resonance, on_moved_mesh

# A resonance's tolerance is for its wavelength, and so is far tighter than that of a solution.
_TIGHTER = 100.0
# As a share of a parameter's size.
_STEP = 3e-6


class ResonantTask(Task):
    """The `source` is the resonance to follow. Where it is lost, the `_last` that was found may lead to it."""

    _last: Resonance | None = None

    def built(self, parameters: Floats) -> tuple[Any, Any]:
        body = self.build(parameters.copy())
        checks.instance("what build returns", body, Body)
        return body, self.source

    def feeds(self, parameters: Floats) -> tuple[Any, Any, list[Any]]:
        return *self.built(parameters), []

    def solved(self, parameters: Floats, rtol: float) -> Any:
        body = self.built(parameters)[0]
        try:
            self._last = self.source.follow(body, rtol=rtol / _TIGHTER)
        except LostError:
            if self._last is None:
                raise
            self._last = self._last.follow(body, rtol=rtol / _TIGHTER)
        return self._last


class ResonantTrial(Trial):
    def __init__(self, task: Task, parameters: Floats) -> None:
        self.task, self.parameters, self.solution = task, parameters, task.solved(parameters, task.rtol)
        self.values = task.measured(self.solution)
        checks.require(np.isfinite(self.values), "each measure", self.values, "finite")

    def gradients(self) -> Floats:
        settled = self.solution._field.settled
        base, resonator = settled.levels.base, settled.mode.pencil.resonator
        pinned = np.zeros(base.points.size, bool)
        pinned[[np.abs(base.points - mark.point).argmin() for mark in base.scene.marks]] = True
        mover = Mover(base, pinned)

        def values(body: Body) -> Floats:
            reshaped, levels = resonator.reshaped(body), copy.copy(settled.levels)
            scene = base.scene._replace(body=reshaped.problem.body)
            motion = mover.motion(scene)
            if mover.is_pinned(motion):
                raise ValueError("the parameters must not move a port of the resonance")
            levels.base = mover.moved(motion, scene)
            return self.task.measured(on_moved_mesh(settled._replace(levels=levels), reshaped))

        try:
            here, rates = values(self.task.built(self.parameters)[0]), []
            for number in range(self.parameters.size):
                change = self._change(number, _STEP)
                rates.append((values(change.body) - here) / change.step)
        finally:
            self.task.built(self.parameters)
        checks.require(np.isfinite(rates), "each measure's gradient", rates, "finite")
        return np.transpose(rates)


def task_of(build: Any, measures: dict[str, Any], wavelength: Any, source: Any, rtol: float) -> Task:
    if not isinstance(source, Resonance):
        return Task.checked(build, measures, wavelength, source, rtol)
    if wavelength is not None and not np.isscalar(wavelength):
        raise ValueError(
            "a resonance has its own wavelength, so wavelength must be None or one number, which is unused"
        )
    return ResonantTask.checked(build, measures, source.wavelength, source, rtol)


def trial_of(task: Task, parameters: Floats) -> Trial:
    return (ResonantTrial if isinstance(task, ResonantTask) else Trial)(task, parameters)
