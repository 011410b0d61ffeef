"""The value of a measure for some parameters, and its gradient."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Floats, checks, in_threads, owned
from fastray.body.design._motion import Motion, Mover
from fastray.body.design._seed import Seed
from fastray.body.design._sensitivity import sensitivity
from fastray.body.design._watching import UnwatchedError, Watch
from fastray.body.mesh import ROD
from fastray.body.results import Outcome, Probe, Solution, checked_feeds, reading_at, settle, warn_unsettled
from fastray.body.solver import TIGHTEST_RTOL, Levels, System
from fastray.body.sources import DipoleFeed, Feed, Problem, fed_body, feed_of, problem_of

# A parameter is nudged by this share of its size to see how the outlines move.
_NUDGE = 1e-7
# The same where two solutions are subtracted.
_DIFFERENCE = 1e-5
# With more wavelengths than this, each is factored again for its adjoint, to save memory.
_MOST_KEPT = 12


def objective(
    build: Callable[[Floats], Any],
    measure: Callable[[Solution], Any],
    wavelength: ArrayLike,
    source: Any,
    rtol: float = 1e-3,
) -> Callable[[ArrayLike], tuple[float, Floats]]:
    """A function from parameters to a measure and its gradient, which costs little more than a solve.

    It fits `scipy.optimize.minimize(jac=True)`, which makes the measure small. Neither function needs a derivative.

    Parameters
    ----------
    build : callable
        From an array of parameters to a `Body`, or to a `Taper` or a `Cone` that ends an endless rod. The parameters
        may move any corner or curve, or change an index, but not the number of parts or of their entries.
    measure : callable
        From a `Solution` to a real number. It must be smooth, and may be called many times.
    wavelength : float or array_like
        Vacuum wavelength, in the length unit. With an array, the measure gets a solution of that shape.
    source : Port, PlaneWave, GaussianBeam, Dipole, RodMode, RingSlot or str
        What drives a body, or the name of the mode that feeds a taper.
    rtol : float, default 1e-3
        As in `solve`.

    Returns
    -------
    callable
        From parameters to (value, gradient). It raises ValueError where they give an impossible shape.
    """
    task = Task.checked(build, {"measure": measure}, wavelength, source, rtol)

    def value_and_gradient(parameters: ArrayLike) -> tuple[float, Floats]:
        trial = Trial(task, checked_parameters("parameters", parameters))
        return float(trial.values[0]), trial.gradients[0]

    return value_and_gradient


def checked_parameters(name: str, values: ArrayLike) -> Floats:
    parameters = np.atleast_1d(checks.finite(name, values)).copy()
    if parameters.ndim > 1 or not parameters.size:
        raise ValueError(f"{name} must be a flat list of numbers, but has the shape {parameters.shape}")
    return parameters


class MeasureError(ValueError):
    """A fault of the user's measure, which no other step would mend."""


class Task(NamedTuple):
    """The first of the `measures` gives one number, and each other any array."""

    build: Callable[[Floats], Any]
    measures: dict[str, Callable[[Solution], Any]]
    wavelength: Floats
    source: Any
    rtol: float

    @classmethod
    def checked(cls, build: Any, measures: dict[str, Any], wavelength: ArrayLike, source: Any, rtol: float) -> "Task":
        for name, function in {"build": build, **measures}.items():
            if not callable(function):
                raise TypeError(f"{name} must be a function, but is a {type(function).__name__}")
        wavelength = checks.positive("wavelength", wavelength)
        checks.require(wavelength.size > 0, "the number of wavelengths", wavelength.size, "at least 1")
        return cls(build, measures, wavelength, source, checks.tolerance(rtol, TIGHTEST_RTOL))

    def measured(self, solution: Solution) -> Floats:
        values = [np.ravel(measure(solution)) for measure in self.measures.values()]
        for name, value in zip(self.measures, values, strict=True):
            if value.dtype.kind not in "fiu" or (value is values[0] and value.size != 1):
                what = "one real number" if value is values[0] else "real numbers"
                raise MeasureError(f"{name} must return {what}, but returned {value.size} of {value.dtype}")
        return np.concatenate(values, dtype=np.float64)


class _Change(NamedTuple):
    """One parameter nudged by `step`: the body and the source, and the problem at each wavelength."""

    step: float
    source: Any
    problems: list[Problem]


class Trial:
    """The solution for some parameters, the `values` of all measures in a row, and their `gradients`."""

    def __init__(self, task: Task, parameters: Floats) -> None:
        self.task, self.parameters = task, parameters
        self.body, self.source = fed_body(task.build(parameters.copy()), task.source)
        shape = task.wavelength.shape
        designs = [(self.body, wavelength, self.source, None) for wavelength in task.wavelength.ravel().tolist()]
        feeds = checked_feeds(shape, designs, task.rtol)
        self._systems: list[dict[int, System] | None] = [{} if len(feeds) <= _MOST_KEPT else None for _ in feeds]
        outcomes = in_threads(
            lambda n: settle(feeds[n], Levels(feeds[n], feeds[n].scene, task.rtol), self._systems[n]), range(len(feeds))
        )
        warn_unsettled(shape, feeds, [one.error for one in outcomes], task.rtol)
        self.solution = Solution(self.body, owned(task.wavelength), self.source, None, shape, tuple(outcomes))
        self._watch: Watch | None
        try:
            self._watch = Watch(task.measured, self.solution)
            self.values = self._watch.values
        except UnwatchedError:
            self._watch, self.values = None, task.measured(self.solution)
        checks.require(np.isfinite(self.values), "each measure", self.values, "finite")

    @cached_property
    def gradients(self) -> Floats:
        """With the axes (value, parameter)."""
        changes = [self._change(number, _NUDGE) for number in range(self.parameters.size)]
        seeds = self._watch.seeds() if self._watch else []
        designs = [
            _Design(one, systems, [own[n] for own in seeds])
            for n, (one, systems) in enumerate(zip(self.solution._outcomes, self._systems, strict=True))
        ]
        gradients = np.full((self.values.size, len(changes)), np.nan)
        if self._watch:
            rates = in_threads(lambda n: designs[n].rates(changes, n), range(len(designs)))
            gradients = np.sum(rates, axis=0)
        # What has no adjoint is a difference of solutions on the mesh that moves.
        rest = np.flatnonzero(np.isnan(gradients).any(axis=0)).tolist()
        if rest:
            changes = [self._change(number, _DIFFERENCE) for number in rest]
            here, *there = in_threads(lambda change: self._values_on_moved(designs, change), [None, *changes])
            gradients[:, rest] = (np.array(there) - here).T / [change.step for change in changes]
        return gradients

    def _change(self, number: int, share: float) -> _Change:
        size = np.abs(self.parameters)
        step = share * (max(size[number], 1e-3 * size.max()) or float(self.task.wavelength.min()))
        for side in (1, -1):
            nudged = self.parameters.copy()
            nudged[number] += side * step
            try:
                body, source = fed_body(self.task.build(nudged.copy()), self.task.source)
                break
            except ValueError:
                if side < 0:
                    raise
        problems = [problem_of(body, wavelength) for wavelength in self.task.wavelength.ravel().tolist()]
        return _Change(nudged[number] - self.parameters[number], source, problems)

    def _values_on_moved(self, designs: Sequence["_Design"], change: _Change | None) -> Floats:
        outcomes = [design.moved(change, n) for n, design in enumerate(designs)]
        feed = outcomes[0].reading.feed
        solution = self.solution
        return self.task.measured(
            Solution(feed.problem.body, solution.wavelength, feed.source, None, solution.shape, tuple(outcomes))
        )


class _Design:
    """One wavelength of a trial, on the finest mesh that its measures have used."""

    def __init__(self, outcome: Outcome, systems: dict[int, System] | None, seeds: list[Seed]) -> None:
        self.outcome, self.systems, self.seeds, self.feed = outcome, systems, seeds, outcome.reading.feed
        self.levels, self.level = outcome.near_field.finest or (outcome.levels, outcome.level)

    @cached_property
    def mover(self) -> Mover:
        base = self.levels.base
        pinned, anchors = np.zeros(base.points.size, dtype=bool), [mark.point for mark in base.scene.marks]
        nearest = [np.abs(base.points - point).argmin() for point in anchors]
        pinned[nearest] = True
        if isinstance(self.feed, DipoleFeed):
            pinned[base.triangles[np.isin(base.triangles, nearest).any(axis=1)]] = True
        if probes := [points for seed in self.seeds for points, _, _ in seed.near]:
            mesh = self.reading.state.mesh
            for _, sample in Probe(mesh, 1.0, np.concatenate(probes)).samples:
                vertices = mesh.triangles[mesh.shapes.parent[sample.elements]]
                pinned[vertices[vertices < pinned.size]] = True
        return Mover(base, pinned)

    @cached_property
    def reading(self) -> Any:
        if self.systems and self.levels is self.outcome.levels and self.level == self.outcome.level:
            return self.outcome.reading
        self.systems = {}
        return reading_at(self.feed, self.levels, self.level, self.systems)

    def rates(self, changes: Sequence[_Change], number: int) -> Floats:
        """This design's part of the gradients. It is NaN for a parameter that changes the source or moves a probe."""
        rates, used = np.zeros((len(self.seeds), len(changes))), [n for n, seed in enumerate(self.seeds) if seed.used]
        if not used:
            return rates
        found = []
        for row in used:
            self.seeds[row].resolve(self.reading)
            found.append(sensitivity(self.seeds[row], self.reading, self.systems or {}))
        forces = np.array(
            [np.concatenate([self.mover.on_faces(one.points), one.bulges.ravel(), one.index]) for one in found]
        )
        self.systems = None
        for column, change in enumerate(changes):
            problem, own = change.problems[number], self.feed.problem
            motion = self._motion(problem.body, self.levels.base.scene)
            index = problem.index - own.index
            index[ROD] = 0
            if (
                change.source != self.feed.source
                or problem.outer_index != own.outer_index
                or index[self.feed.medium]
                or self.mover.is_pinned(motion)
            ):
                rates[:, column] = np.nan
            else:
                rates[used, column] = (
                    np.sum(forces * np.concatenate([motion.points, motion.bulges.ravel(), index]), axis=1).real
                    / change.step
                )
        return rates

    def _motion(self, body: Any, scene: Any) -> Motion:
        return self.mover.motion(scene._replace(body=body))

    def moved(self, change: _Change | None, number: int) -> Outcome:
        """The outcome after a change, on the same mesh moved."""
        feed: Feed = self.feed
        levels = copy.copy(self.levels)
        if change is not None:
            feed = feed_of(change.problems[number], change.source, None)
            levels.base = self.mover.moved(self.mover.motion(feed.scene), feed.scene)
        reading = reading_at(feed, levels, self.level)
        assert reading is not None
        outcome = Outcome(reading, self.outcome.error, levels, self.level)
        outcome.near_field.freeze()
        return outcome
