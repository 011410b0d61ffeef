"""A local search that ends only where it has checked that no nearby design is better.

L-BFGS-B, or SLSQP where there are constraints, does the climbing. Both assume smooth functions, and stall at a kink or
on a sharply curved constraint. So a bundle method follows: the tangent planes of all nearby designs make a model that
holds the kinks (Kelley's cutting planes), and its best point within a trust region is tried. The search goes on from
a design that is better. One that is not adds its planes, until the model promises no gain.

Each parameter is here its share of the way between its bounds. Nothing here knows of bodies.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fastray._core import Floats, paced

# The first step takes about this share of the way between the bounds.
_FIRST_STEP = 0.15
# In units of `rtol`, and of what a gradient promises over the bounds: the least gain that is worth a step of the climb,
# that for which the search restarts, and by how much a constraint may be missed.
_LEAST_GAIN, _WORTHWHILE, _SLACK = 0.01, 0.1, 0.1
# The radii of the trust regions in which an optimum is checked, and the most designs to try before one shrinks.
_RADII, _MOST_TRIES = (0.03, 0.005), 10
_LEAST_RADIUS = 1e-6
# A step keeps inside a constraint by this share of what it gains, since the constraint may curve.
_MARGIN = 0.3
_LANCZOS_STEPS = 3
# The curvature that a ridge is presumed to have, over the width of the bounds.
_CURVATURE = 2.0
# SciPy cannot follow the border of the possible shapes, so a climb ends after so many steps across it.
_MOST_IMPOSSIBLE = 3


class Step(NamedTuple):
    """One design that `optimize` has tried.

    Attributes
    ----------
    parameters : ndarray
        Its parameters.
    value : float
        Its measure, or NaN if its shape was impossible.
    feasible : bool
        Whether it met the constraints.
    """

    parameters: Floats
    value: float
    feasible: bool


class MeasureError(ValueError):
    """A fault of the user's measure, which no other step would mend."""


class _Point(NamedTuple):
    """The measure and the constraints in a row, their slopes by the shares, and by how much the constraints fail."""

    shares: Floats
    parameters: Floats
    values: Floats
    slopes: Floats
    missed: float


class _OutOfStepsError(Exception):
    pass


class _StalledError(Exception):
    pass


class Search:
    """`evaluate` gives the values, their gradients and a result. `check` only raises ValueError where that would.

    The `best` point so far and its `result` are there at any time.
    """

    def __init__(
        self,
        evaluate: Callable[[Floats], tuple[Floats, Floats, Any]],
        check: Callable[[Floats], Any],
        start: Floats,
        bounds: tuple[Floats, Floats],
        rtol: float,
        callback: Callable[[Step], None] | None,
    ) -> None:
        self._evaluate, self._check, self._start, self._rtol, self._callback = evaluate, check, start, rtol, callback
        (self._low, self._high), self._span = bounds, bounds[1] - bounds[0]
        self.history: list[Step] = []
        # Points on the border of the possible shapes, with its inward normals.
        self._walls: list[tuple[Floats, Floats]] = []
        self._known: dict[bytes, _Point | None] = {}

    def run(self, max_steps: int) -> tuple[bool, str]:
        """Whether it has converged, and why it has ended."""
        self._steps = (step for some in paced("optimize", max_steps, 1) for step in range(some.start, some.stop))
        try:
            self._at(
                np.divide(self._start - self._low, self._span, out=np.zeros(self._span.size), where=self._span > 0)
            )
            self._climb()
            radius = _RADII[0]
            while radius := self._improve(radius):
                # Along a kink the bundle is quicker alone. Where its steps grow long, the way is smooth again.
                if radius == _FIRST_STEP:
                    self._climb()
                    radius = _RADII[0]
            ending = True, "no nearby design gains more than the tolerance"
        except _OutOfStepsError:
            ending = False, f"it took all {len(self.history)} steps of max_steps"
        finally:
            self._steps.close()
        return (False, "no design met the constraints") if self.best.missed else ending

    def _parameters(self, shares: Floats) -> Floats:
        return np.clip(self._low + shares * self._span, self._low, self._high) if self.history else self._start

    def _at(self, shares: Floats) -> _Point | None:
        """None for an impossible shape."""
        if (key := shares.tobytes()) in self._known:
            return self._known[key]
        if next(self._steps, None) is None:
            raise _OutOfStepsError
        parameters, point = self._parameters(shares), None
        try:
            values, gradients, result = self._evaluate(parameters)
        except ValueError as error:
            if not self.history or isinstance(error, MeasureError):
                raise
        else:
            slopes = gradients * self._span
            if not self.history:
                self.units = _steepest(slopes)
            missed = np.maximum(-values[1:] / self.units[1:] - _SLACK * self._rtol, 0).sum()
            point = _Point(shares.copy(), parameters, values, slopes, float(missed))
            if not self.history or (-point.missed, values[0]) > (-self.best.missed, self.best.values[0]):
                self.best: _Point = point
                self.result = result
        self._known[key] = point
        self.history.append(
            Step(parameters, float(values[0]), not point.missed) if point else Step(parameters, np.nan, False)
        )
        if self._callback is not None:
            self._callback(self.history[-1])
        return point

    @property
    def _points(self) -> list[_Point]:
        return [point for point in self._known.values() if point]

    @property
    def _tolerance(self) -> float:
        """The least gain that counts. Neither a constant added to the measure nor a steep start makes it loose."""
        steepest = max(np.abs(point.slopes[0]).max() for point in self._points)
        value = self.best.values[0]
        return float(_WORTHWHILE * self._rtol * min(steepest, max(abs(value), abs(value - self.history[0].value))))

    def _is_gain(self, point: _Point, before: _Point) -> bool:
        if before.missed:
            return point.missed <= max(before.missed - _WORTHWHILE * self._rtol, 0)
        return not point.missed and point.values[0] > before.values[0] + self._tolerance

    def _climb(self) -> None:
        """SciPy's method from the best point. It sees each measure over its first slope."""
        from scipy.optimize import minimize

        first = last = mark = self.best
        units, deadline = self.units / _FIRST_STEP, len(self.history) + self._patience
        begun = len(self.history)
        offset = first.values * (np.arange(units.size) == 0)

        def scaled(shares: Floats) -> tuple[Floats, Floats]:
            nonlocal last, mark, deadline
            if self._is_gain(self.best, mark):
                mark, deadline = self.best, len(self.history) + self._patience
            if len(self.history) >= deadline:
                raise _StalledError
            last = (point := self._at(shares)) or last
            if sum(math.isnan(step.value) for step in self.history[begun:]) > _MOST_IMPOSSIBLE:
                raise _StalledError
            values, slopes = (last.values - offset) / units, last.slopes / units[:, None]
            # For an impossible shape: a parabola from the last design, whose top lies a quarter of the way here.
            return (values, slopes) if point else (values - np.abs(slopes @ (shares - last.shares)) - 1e-3, -3 * slopes)

        tolerance = _LEAST_GAIN * min(_FIRST_STEP * self._rtol, self._tolerance / (_WORTHWHILE * units[0]) or np.inf)
        options: dict[str, Any] = {
            "method": "L-BFGS-B",
            "options": {"ftol": tolerance, "gtol": tolerance, "maxcor": 30},
        }
        if units.size > 1:
            limits = {"type": "ineq", "fun": lambda x: scaled(x)[0][1:], "jac": lambda x: scaled(x)[1][1:].copy()}
            options = {"method": "SLSQP", "constraints": limits, "options": {"ftol": tolerance, "maxiter": 1_000_000}}
        with suppress(_StalledError):
            minimize(
                lambda x: (-scaled(x)[0][0], -scaled(x)[1][0]),
                first.shares,
                jac=True,
                bounds=[(0, 1)] * first.shares.size,
                **options,
            )

    @property
    def _patience(self) -> int:
        """The climb has stalled after so many designs without a gain. SLSQP nears a constraint from outside."""
        return 6 if self.units.size == 1 else 12 + self._span.size

    def _improve(self, radius: float) -> float:
        """Look for a better design near the best. It returns the radius for the next look, or 0 if there is none."""
        centre = self.best
        for size in dict.fromkeys([radius, *_RADII]):
            for tries, shares in enumerate(self._candidates(centre, size)):
                self._at(shares)
                if self._is_gain(self.best, centre):
                    return min(float(np.linalg.norm(shares - centre.shares)) * (2 if tries < 2 else 1), _FIRST_STEP)
        for shares in self._probes(centre):
            self._at(shares)
            if self._is_gain(self.best, centre):
                return _RADII[0]
        return 0.0

    def _candidates(self, centre: _Point, radius: float) -> Iterator[Floats]:
        """The model's best points, as long as it promises a gain."""
        reach = np.array([-centre.shares, 1 - centre.shares]) * (self._span > 0)
        tried: list[Floats] = []
        while (step := self._model_step(centre, radius, reach)) is not None:
            # A plane that had to be raised does not rule out its own point, so the model offers that again.
            if len(tried) == _MOST_TRIES or any(np.linalg.norm(step - one) < 0.1 * radius for one in tried):
                radius, tried = radius / 2, []
                continue
            tried.append(step)
            yield (shares := np.clip(centre.shares + step, 0, 1))
            if self._known[shares.tobytes()] is None and not self._is_possible(shares):
                self._walls.append(self._wall(centre.shares, step))

    def _wall(self, inside: Floats, step: Floats) -> tuple[Floats, Floats]:
        """Where a step leaves the possible shapes, by bisection, and the normal there from steps beside it."""

        def crossing(start: Floats, low: float, high: float) -> float:
            for _ in range(14):
                middle = (low + high) / 2
                low, high = (middle, high) if self._is_possible(start + middle * step) else (low, middle)
            return low

        point = inside + crossing(inside, 0, 1) * step
        asides = np.diag(0.1 * np.linalg.norm(step) * np.where(point > 0.5, -1, 1))
        normal = np.array([crossing(point + aside, -1, 1) / aside.sum() for aside in asides])
        return point, normal / (np.linalg.norm(normal) or 1)

    def _is_possible(self, shares: Floats) -> bool:
        try:
            self._check(self._parameters(shares))
        except ValueError:
            return False
        return True

    def _model_step(self, centre: _Point, radius: float, reach: Floats) -> Floats | None:
        """The step that makes t largest where all planes of the measure gain t, and those of the constraints hold."""
        from scipy.optimize import minimize

        near = [point for point in self._points if np.linalg.norm(point.shares - centre.shares) <= 2.01 * radius]
        slopes = np.array([point.slopes for point in near])
        at_centre = np.array([point.values + point.slopes @ (centre.shares - point.shares) for point in near])
        # Where a function is not concave, a plane passes below the centre. It is raised as far above.
        heights = np.abs(at_centre - centre.values)
        # A distant plane can meet the centre by chance, and would then hide a ridge that curves.
        squares = np.array([np.sum((point.shares - centre.shares) ** 2) for point in near])
        heights[:, 0] = np.maximum(heights[:, 0], _CURVATURE * squares * np.linalg.norm(slopes[:, 0], axis=1))
        heights[:, 1:] += centre.values[1:] + _SLACK * self._rtol * self.units[1:] / 2
        if centre.missed:
            # Only the worst constraint counts.
            scales, shares = self.units * radius, np.ones(self.units.size)
            heights -= np.min(centre.values[1:] / self.units[1:]) * self.units
            heights[:, 0], slopes[:, 0], least = 1e3 * scales[0], 0, _WORTHWHILE * self._rtol / radius
        else:
            scales, shares = (
                _steepest(np.abs(slopes).max(axis=0)) * radius,
                np.append(1, np.full(self.units.size - 1, _MARGIN)),
            )
            heights[:, 1:], least = np.maximum(heights[:, 1:], 0), self._tolerance / scales[0]
        rows = np.dstack([slopes * (radius / scales)[:, None], -np.broadcast_to(shares, heights.shape)])
        rows, heights = rows.reshape(heights.size, -1), (heights / scales).ravel()
        for point, normal in self._walls:
            if np.linalg.norm(point - centre.shares) <= 2.01 * radius:
                rows = np.vstack([rows, [*normal, -_MARGIN]])
                heights = np.append(heights, abs(normal @ (centre.shares - point)) / radius)
        within = heights < 2 * np.linalg.norm(rows[:, :-1], axis=1) + 2
        rows, heights, gain = rows[within], heights[within], np.eye(rows.shape[1])[-1]
        found = minimize(
            lambda x: (-x[-1], -gain),
            0 * gain,
            jac=True,
            method="SLSQP",
            bounds=[*(reach.T / radius), (None, None)],
            constraints=[
                {"type": "ineq", "fun": lambda x: heights + rows @ x, "jac": lambda x: rows},
                {"type": "ineq", "fun": lambda x: 1 - x[:-1] @ x[:-1], "jac": lambda x: -2 * x * (1 - gain)},
            ],
            options={"ftol": 1e-10, "maxiter": 300},
        ).x
        return radius * found[:-1] if found[-1] > least and radius > _LEAST_RADIUS else None

    def _probes(self, centre: _Point) -> Iterator[Floats]:
        """Slopes cannot tell a top from a saddle. A few Lanczos steps look for a direction that curves upwards."""
        free = np.abs(centre.shares - 0.5) < 0.5 - _RADII[0]
        # From a bound, only if the measure does not press against it.
        edge = ~free & (self._span > 0) & (np.abs(centre.slopes[0]) * _RADII[0] <= self._tolerance)
        if edge.any():
            yield centre.shares + _RADII[0] * edge * np.sign(0.5 - centre.shares) / edge.sum() ** 0.5
        direction = np.random.default_rng(0).normal(size=free.size)
        basis, bends = np.empty((2, 0, free.size))
        for _ in range(min(int(free.sum()), _LANCZOS_STEPS)):
            direction = direction * free - basis.T @ (basis @ direction)
            if not direction.any():
                break
            direction /= np.linalg.norm(direction)
            yield (shares := np.clip(centre.shares + _RADII[0] * direction, 0, 1))
            if (point := self._known[shares.tobytes()]) is None:
                break
            basis, direction = np.vstack([basis, direction]), point.slopes[0] - centre.slopes[0]
            bends = np.vstack([bends, direction])
        curvatures, axes = np.linalg.eigh(basis @ bends.T + bends @ basis.T)
        if curvatures.max(initial=0) > 0:
            yield np.clip(centre.shares + _RADII[0] * axes[:, -1] @ basis, 0, 1)


def _steepest(slopes: Floats) -> Floats:
    steepest = np.abs(slopes).max(axis=1)
    return np.where(steepest > 0, steepest, 1.0)
