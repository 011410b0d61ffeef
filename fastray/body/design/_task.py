"""The value of a measure for some parameters, and its gradient by the chain rule.

`_tape.py` differentiates the measure by the results, `_adjoint.py` those by the mesh and the indices, and `_motion.py`
the mesh by the outlines. Only `build` is differenced. It may leave state that a measure, a curve or a material reads,
so each of those is called while `build` has last had the parameters that it is meant for.
"""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastray._core import Floats, checks, holding_warnings, in_threads, owned
from fastray.body.design._adjoint import Seed, sensitivity
from fastray.body.design._motion import Mover
from fastray.body.design._search import MeasureError
from fastray.body.design._tape import Tape
from fastray.body.geometry import Body
from fastray.body.operator import TIGHTEST_RTOL, Levels, Problem, System, problem_of
from fastray.body.results import Outcome, Probe, Reading, Solution, reading_on
from fastray.body.solving import (
    checked_feeds,
    checked_ports,
    listed_ports,
    network_feeds,
    network_of,
    s_matrix,
    settle,
    solve,
    solve_group,
    warn_unsettled,
)
from fastray.body.sources import DipoleFeed, Feed, fed_body
from fastray.body.surface import SurfaceOutcome, takes_surface

# As shares of a parameter's size, the steps of finite differences: of the outlines, of two solutions on one mesh that
# moves, and of a measure that is noisy, as it is if it makes meshes of its own.
_DIFFERENCE_STEP, _SOLUTION_STEP, _NOISY_STEP = 1e-7, 1e-5, 3e-3
# A large body takes steps so many times shorter, since its phases turn faster.
_LARGE_STEP = 30.0
# With more wavelengths than this, each is factored again for its adjoint, to save memory.
_MOST_KEPT = 12


def checked_parameters(name: str, values: ArrayLike) -> Floats:
    parameters = np.atleast_1d(checks.finite(name, values)).copy()
    if parameters.ndim > 1 or not parameters.size:
        raise ValueError(f"{name} must be a flat list of numbers, but has the shape {parameters.shape}")
    return parameters


class Task(NamedTuple):
    """The first of the `measures` gives one number, and each other any array.

    If it `is_band`, `wavelength` holds the two ends, and each measure is for one wavelength.
    """

    build: Callable[[Floats], Any]
    measures: dict[str, Callable[[Solution], Any]]
    wavelength: Floats
    source: Any
    rtol: float
    is_band: bool = False

    @classmethod
    def checked(cls, build: Any, measures: dict[str, Any], wavelength: Any, source: Any, rtol: float) -> "Task":
        for name, function in {"build": build, **measures}.items():
            if not callable(function):
                raise TypeError(f"{name} must be a function, but is a {type(function).__name__}")
        if is_band := isinstance(wavelength, slice):
            if None in (ends := [wavelength.start, wavelength.stop]) or wavelength.step or ends[0] == ends[1]:
                raise ValueError(f"a band is slice(shortest, longest), but wavelength is {wavelength}")
            wavelength = ends
        wavelength = checks.positive("wavelength", wavelength)
        checks.require(wavelength.size > 0, "the number of wavelengths", wavelength.size, "at least 1")
        return cls(build, measures, wavelength, source, checks.tolerance(rtol, TIGHTEST_RTOL), is_band)

    def built(self, parameters: Floats) -> tuple[Any, Any]:
        """The body, and its source or its tuple of ports."""
        body = self.build(parameters.copy())
        source = self.source(parameters.copy()) if callable(self.source) else self.source
        if not isinstance(source, list | tuple):
            return fed_body(body, source)
        checks.instance("what build returns", body, Body)
        source = checked_ports(source, body.outer_index)
        if any(port.shape for port in source):
            raise ValueError("each port must be a single one, but some hold arrays")
        return body, listed_ports(body, self.wavelength, source, self.wavelength.shape, self.rtol)

    def feeds(self, parameters: Floats) -> tuple[Any, Any, Sequence[Feed]]:
        """Those, with the feed at each wavelength. It raises ValueError for an impossible shape."""
        body, source = self.built(parameters)
        if isinstance(source, tuple):
            return body, source, network_feeds(body, self.wavelength, source, self.wavelength.shape, self.rtol)
        designs = [(body, wavelength, source, None) for wavelength in self.wavelength.ravel().tolist()]
        return body, source, checked_feeds(self.wavelength.shape, designs, self.rtol)

    def solved(self, parameters: Floats, rtol: float) -> Any:
        body, source = self.built(parameters)
        return (s_matrix if isinstance(source, tuple) else solve)(body, self.wavelength, source, rtol)

    def result(self, body: Any, source: Any, outcomes: Sequence[Outcome]) -> Any:
        if isinstance(source, tuple):
            return network_of(body, self.wavelength, source, self.wavelength.shape, outcomes, self.rtol)
        return Solution(body, owned(self.wavelength), source, None, self.wavelength.shape, tuple(outcomes))

    @staticmethod
    def taken(result: Any, which: Any) -> Any:
        """Some of the wavelengths of a solution or a network along a list of them."""
        if not isinstance(result, Solution):
            return result[which]
        outcomes = tuple(result._outcomes[number] for number in np.ravel(which))
        wavelength = owned(np.asarray(result.wavelength)[which])
        return Solution(result.body, wavelength, result.source, None, np.shape(which), outcomes)

    def measured(self, solution: Any) -> Floats:
        values = [np.ravel(measure(solution)) for measure in self.measures.values()]
        for name, value in zip(self.measures, values, strict=True):
            if value.dtype.kind not in "fiu" or (value is values[0] and value.size != 1):
                what = "one real number" if value is values[0] else "real numbers"
                raise MeasureError(f"{name} must return {what}, but returned {value.size} of {value.dtype}")
        return np.concatenate(values, dtype=np.float64)


class _Change(NamedTuple):
    """What `build` gives when one parameter has changed by `step`."""

    step: float
    body: Any
    source: Any


class Trial:
    """The solution for some parameters, and the `values` of all measures in a row."""

    def __init__(self, task: Task, parameters: Floats) -> None:
        self.task, self.parameters, shape = task, parameters, task.wavelength.shape
        body, source, feeds = task.feeds(parameters)
        self._systems: list[dict[int, System] | None] = [{} if len(feeds) <= _MOST_KEPT else None for _ in feeds]
        # Surface integrals have no adjoint, so each parameter costs them a solve.
        large = [one.by_surfaces and takes_surface(one, task.rtol, repeats=1 + parameters.size / 2) for one in feeds]

        def solved(n: int) -> Outcome:
            return solve_group([feeds[n]], task.rtol)[0] if large[n] else settle(feeds[n], task.rtol, self._systems[n])

        outcomes = in_threads(solved, range(len(feeds)), worthwhile=not any(large))
        self._is_large = any(isinstance(one, SurfaceOutcome) for one in outcomes)
        warn_unsettled(shape, [one.verdict for one in outcomes], task.rtol)
        self.solution = task.result(body, source, outcomes)
        self._tape = Tape(task.measured, self.solution, outcomes)
        self.values = self._tape.values
        checks.require(np.isfinite(self.values), "each measure", self.values, "finite")

    def gradients(self) -> Floats:
        """With the axes (value, parameter)."""
        tape, seeds = self._tape, [] if self._is_large else self._tape.seeds()
        tape.is_complete &= not self._is_large
        designs: list[Any] = [
            _SurfaceDesign(one) if isinstance(one, SurfaceOutcome) else _Design(one, systems, [own[n] for own in seeds])
            for n, (one, systems) in enumerate(zip(tape.outcomes, self._systems, strict=True))
        ]
        in_threads(lambda design: design.prepare(tape.is_complete), designs)
        gradients = np.full((self.values.size, self.parameters.size), np.nan)
        try:
            for number in range(self.parameters.size) if tape.is_complete else ():
                change = self._change(number, _DIFFERENCE_STEP)
                gradients[:, number] = sum(design.rates(change) for design in designs)
                if np.isfinite(gradients[:, number]).all():
                    gradients[:, number] += self._direct_rates(number, change)
            # What has no adjoint is a difference of solutions on the mesh that moves.
            if rest := np.flatnonzero(~np.isfinite(gradients).all(axis=0)).tolist():
                here = self._values_on_moved(designs, _Change(0.0, *self.task.built(self.parameters)))
                steps = [_NOISY_STEP / 5, -_NOISY_STEP / 5] if tape.is_noisy else [_SOLUTION_STEP]
                steps = [step / _LARGE_STEP for step in steps] if self._is_large else steps
                for number in rest:
                    changes = (self._change(number, step) for step in steps)
                    rates = [(self._values_on_moved(designs, change) - here) / change.step for change in changes]
                    gradients[:, number] = np.mean(rates, axis=0)
        finally:
            self.task.built(self.parameters)
        checks.require(np.isfinite(gradients), "each measure's gradient", gradients, "finite")
        return gradients

    def _change(self, number: int, share: float) -> _Change:
        """A step to the other side, if the shape would be impossible."""
        size, changed = np.abs(self.parameters), self.parameters.copy()
        step = share * (max(size[number], 1e-3 * size.max()) or float(self.task.wavelength.min()))
        try:
            changed[number] = self.parameters[number] + step
            built = self.task.built(changed)
        except ValueError:
            changed[number] = self.parameters[number] - step
            built = self.task.built(changed)
        return _Change(changed[number] - self.parameters[number], *built)

    def _direct_rates(self, number: int, change: _Change) -> Floats:
        """∂ values/∂ parameter with all results held, for a measure that reads the body or what `build` has left."""

        def rates(change: _Change) -> Floats:
            return (self._tape.replay({}, body=change.body, source=change.source) - self.values) / change.step

        if not (fine := rates(change)).any():
            return fine
        coarse = rates(self._change(number, _SOLUTION_STEP))
        if not np.allclose(coarse, fine, rtol=1e-3, atol=0):
            coarse = np.mean([rates(self._change(number, side * _NOISY_STEP)) for side in (1, -1)], axis=0)
        return coarse

    def _values_on_moved(self, designs: Sequence["_Design"], change: _Change) -> Floats:
        outcomes = in_threads(lambda design: design.moved(change), designs, worthwhile=not self._is_large)
        with holding_warnings():
            return self.task.measured(self.task.result(change.body, change.source, outcomes))


class _SurfaceDesign(NamedTuple):
    """One wavelength of a trial, on the panels that its measures have used."""

    outcome: SurfaceOutcome

    def prepare(self, adjoint: bool) -> None:
        pass

    def moved(self, change: _Change) -> Outcome:
        feed = self.outcome.reading.feed
        problem = problem_of(change.body, feed.problem.wavelength, feed.problem)
        return self.outcome.moved(feed.on(problem, change.source))


class _Design:
    """One wavelength of a trial, on the finest mesh that its measures have used."""

    def __init__(self, outcome: Outcome, systems: dict[int, System] | None, seeds: list[Seed]) -> None:
        self.outcome, self.systems, self.seeds, self.feed = outcome, systems, seeds, outcome.reading.feed
        self.levels, self.level = outcome.near_field.finest or (outcome.levels, outcome.level)
        self._used = [number for number, seed in enumerate(seeds) if seed.used]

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
        return _reading(self.feed, self.levels, self.level, self.systems)

    def prepare(self, adjoint: bool) -> None:
        """Note where the outlines are, and solve the adjoint problem of each value that depends on this design."""
        mover, self._forces = self.mover, []
        for row in self._used if adjoint and self.feed.has_adjoint else ():
            self.seeds[row].resolve(self.reading)
            found = sensitivity(self.seeds[row], self.reading, self.systems or {})
            self._forces.append(np.concatenate([mover.on_faces(found.points), found.bulges.ravel(), found.index]))
        self.systems = None

    def rates(self, change: _Change) -> Floats:
        """This design's part of a gradient. It is NaN for a parameter that changes the source or moves a probe."""
        rates, own = np.zeros(len(self.seeds)), self.feed.problem
        if change.source != self.feed.source or (problem := self._problem(change)).outer_index != own.outer_index:
            return rates + np.nan
        if not self._used:
            return rates
        motion = self.mover.motion(self.levels.base.scene._replace(body=problem.body))
        index = problem.admittance - own.admittance
        if not self.feed.has_adjoint or index[self.feed.media].any() or self.mover.is_pinned(motion):
            return rates + np.nan
        changes = np.concatenate([motion.points, motion.bulges.ravel(), index])
        rates[self._used] = [np.sum(forces * changes).real / change.step for forces in self._forces]
        return rates

    def _problem(self, change: _Change) -> Problem:
        problem = problem_of(change.body, self.feed.problem.wavelength, self.feed.problem)
        return self.feed.on(problem, change.source).problem if self.feed.guides else problem

    def moved(self, change: _Change) -> Outcome:
        """The outcome after a change, on the same mesh moved."""
        feed, levels = self.feed, copy.copy(self.levels)
        if change.step:
            feed = feed.on(problem_of(change.body, feed.problem.wavelength, feed.problem), change.source)
            levels.base = self.mover.moved(self.mover.motion(feed.scene), feed.scene)
        reading = _reading(feed, levels, self.level)
        outcome = Outcome(reading, self.outcome.error, levels, self.level)
        outcome.near_field.freeze()
        return outcome


def _reading(feed: Feed, levels: Levels, level: int, systems: dict[int, System] | None = None) -> Reading:
    space = levels.space(level)
    assert space is not None
    return reading_on(feed, space, levels.channels, levels.rtol, systems)
