"""A job file with free parameters and a goal, as the arguments of `optimize`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fastray._core import Floats, naming
from fastray.sweep.inputs import EXAMPLES, Limit, factor, read_job_file, unit_symbol
from fastray.sweep.models import argument_maker, make_job, spellings
from fastray.sweep.models.built_in import Extended, find_design, find_model

# The arguments that leave the body as it is. Only these may be lists.
_OF_THE_RESULTS = ("wavelength", "theta", "phi", "reflector_angle", "rtol")
_WITHOUT_GRADIENT = ("error", "efficiency")


class OptimizationJob:
    """The `free` parameters are in their typed units, and all other lengths in `length_unit`."""

    def __init__(self, path: Path) -> None:
        asked = read_job_file(path, lambda name: spellings(find_model(name)), optimizing=True)
        self.title, self.files, self.free = asked.title, asked.files, asked.free
        with naming(str(path)):
            self._model, self._design = find_model(asked.model), find_design(asked.model)
            if asked.goal is None:
                raise ValueError('the job needs a table [goal], with a line such as maximize = "gain_dbi"')
            if not self.free:
                raise ValueError('no parameter is free: write one like { start = "5 mm", min = "3 mm", max = "8 mm" }')
            self.goal = goal = asked.goal
            names = [goal.result, *(limit.result for limit in goal.limits), *(asked.outputs or ())]
            job = make_job(asked.model, asked.columns, outputs=names, length_unit=asked.length_unit)
            self.outputs = {name: one for name, one in job.model.outputs.items() if name not in _WITHOUT_GRADIENT}
            self.length_unit: str = job.settings["length_unit"]
            self._arguments = argument_maker(self._model, asked.columns, asked.length_unit)
            fixed, varied = job.space.arguments(tuple(slice(0, size) for size in job.space.shape))
            self._values, self.start = fixed | varied, np.array([one.start for one in self.free.values()])
            self._check_roles(varied)
            given = self._arguments(self._values)
            self.wavelength, self.rtol = given["wavelength"], given.get("rtol", 1e-3)
            self._viewing = {name: given.get(name) for name in ("theta", "phi", "reflector_angle")}
            self.source = self._designed(self.start)[1]
            self._check_source()
            self.constraints = [self._constraint(limit) for limit in goal.limits]

    def build(self, parameters: Floats) -> Any:
        return self._designed(parameters)[0]

    def measure(self, solution: Any) -> float:
        values = self.goal.sign * self.result(self.goal.result, solution)
        return float(values.min() if self.goal.over == "worst" else values.mean())

    def result(self, name: str, solution: Any) -> Floats:
        return np.ravel(self._model.results[name].read(Extended(solution, **self._viewing), name))

    def _designed(self, parameters: Floats) -> tuple[Any, Any]:
        given = self._arguments(self._values | dict(zip(self.free, parameters.tolist(), strict=True)))
        return self._design(
            self.wavelength, **{name: one for name, one in given.items() if name not in _OF_THE_RESULTS}
        )

    def _check_roles(self, varied: dict[str, Any]) -> None:
        known = spellings(self._model)
        for name in varied:
            if known[name].argument not in _OF_THE_RESULTS[:-1]:
                raise ValueError(f"{name} has several values, but only the frequency and the angles of the results may")
        for name in self.free:
            if known[name].argument in _OF_THE_RESULTS:
                raise ValueError(f"{name} cannot be free, since it is no part of the shape")
        for name in (self.goal.result, *(limit.result for limit in self.goal.limits)):
            if name in _WITHOUT_GRADIENT or self.outputs[name].dtype != "float64":
                raise ValueError(
                    f"goal: {name} cannot be optimised or limited, since it is no real result of the fields"
                )

    def _check_source(self) -> None:
        for number, (name, one) in enumerate(self.free.items()):
            moved = self.start.copy()
            moved[number] += 1e-6 * ((one.low + one.high) / 2 - one.start or one.high - one.low)
            with naming(name):
                if self._designed(moved)[1] != self.source:
                    raise ValueError("it cannot be free, since it belongs to the source: sweep it with `fastray run`")

    def _constraint(self, limit: Limit) -> Callable[[Any], Floats]:
        unit = self.outputs[limit.result].unit
        with naming(f"goal: {limit.result}"):
            if unit == "rad" and not limit.unit:
                raise ValueError(f"it may be in degrees or radians: write it like {EXAMPLES['angle']}")
            if not limit.unit or limit.unit.lower() == unit.lower():
                scale = 1.0
            elif unit == "rad" or (unit == self.length_unit and self.length_unit != "length_unit"):
                scale = factor(unit_symbol(limit.unit, "angle" if unit == "rad" else "length"), unit)
            else:
                raise ValueError(f"it is {'a plain number' if unit == '1' else f'in {unit}'}, but has {limit.unit!r}")
        return partial(self._margin, limit.result, limit.sign, scale * limit.number)

    def _margin(self, name: str, sign: int, number: float, solution: Any) -> Floats:
        return sign * (self.result(name, solution) - number)
