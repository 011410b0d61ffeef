"""Computes one chunk, so that a bad design costs only its own result."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastray._core import (
    ArgumentError,
    Bools,
    Concern,
    Ints,
    Shape,
    ToleranceWarning,
    checks,
    holding_warnings,
    stop_if_given_up,
)
from fastray.sweep.engine._designs import Designs
from fastray.sweep.engine._outcome import Outcome, Results
from fastray.sweep.models import Model, stops_the_sweep
from fastray.sweep.store import Reasons, Status

_LONGEST_REASON = 300


def evaluate(
    model: Model, fixed: dict[str, Any], varied: dict[str, NDArray[Any]], shape: Shape, wanted: Bools | None = None
) -> Outcome:
    """The results and status of every design in a block, or of those that are `wanted`."""
    places = _positions(math.prod(shape)).reshape(shape)
    chunk = _Chunk(model, shape)
    if model.calling == "flat":
        varied, places = {name: np.broadcast_to(a, shape).ravel() for name, a in varied.items()}, places.ravel()
    everything = Designs(fixed, varied, places)
    pending = [everything] if wanted is None else list(everything.grids(wanted.ravel()))[::-1]
    with checks.noting_tolerances() as tolerances:
        while pending:
            stop_if_given_up()
            pending += chunk.attempt(pending.pop())[::-1]
    return chunk.outcome(wanted, max(tolerances, default=0.0))


@lru_cache(maxsize=2)
def _positions(size: int) -> Ints:
    positions = np.arange(size)
    positions.flags.writeable = False
    return positions


class _Chunk:
    def __init__(self, model: Model, shape: Shape) -> None:
        self.model, self.shape = model, shape
        self.results = Results(model, shape)
        self.status = np.zeros(math.prod(shape), np.int8)
        self.reason = np.zeros(math.prod(shape), np.int16)
        self.reasons = Reasons()

    def attempt(self, designs: Designs) -> list[Designs]:
        """Compute these designs, or return the smaller sets to try instead."""
        if designs.places.size == 0:
            return []
        if self.model.calling == "scalar":
            self._one_by_one(designs)
            return []
        for name, array in designs.varied.items():
            if name in self.model.single or (self.model.calling == "broadcast" and _holds_objects(array)):
                return list(designs.groups(name))
        try:
            # A user's function may write to its arguments.
            arrays = {name: a.copy() if self.model.calling == "flat" else a for name, a in designs.varied.items()}
            with holding_warnings() as concerns:
                results = self.model.function(**designs.fixed, **arrays)
            if not all(self._locates(concern.where, designs) for concern in concerns):
                return designs.halves()
            self.results.keep(results, designs.places)
        except Exception as error:
            return self._after(error, designs)
        for concern in concerns:
            self._note(concern, self._marked(concern.where, designs))
        return []

    def _one_by_one(self, designs: Designs) -> None:
        columns = [designs.spread(array).ravel().tolist() for array in designs.varied.values()]
        with holding_warnings() as concerns:
            for place, *row in zip(designs.places.ravel().tolist(), *columns, strict=True):
                try:
                    results = self.model.function(**designs.fixed, **dict(zip(designs.varied, row, strict=True)))
                    self.results.keep(results, np.array(place))
                except Exception as error:
                    self._blame(error, np.array([place]))
                for concern in concerns:
                    self._note(concern, np.array([place]))
                concerns.clear()

    def _locates(self, mask: Bools, designs: Designs) -> bool:
        """Whether a mask from inside the model says which of these designs it means."""
        shape = designs.places.shape
        if designs.places.size == 1 or mask.shape == shape:
            return True
        fits = mask.ndim == len(shape) and all(own in (1, size) for own, size in zip(mask.shape, shape, strict=True))
        return self.model.calling == "broadcast" and (fits or mask.ndim == 0)

    def _marked(self, mask: Bools, designs: Designs) -> Ints:
        return designs.places.ravel() if designs.places.size == 1 else designs.places[designs.spread(mask)]

    def _after(self, error: Exception, designs: Designs) -> list[Designs]:
        if designs.places.size == 1 or stops_the_sweep(error):
            self._blame(error, designs.places.ravel())
            return []
        if isinstance(error, ArgumentError) and self._locates(error.where, designs):
            self._blame(error, self._marked(error.where, designs))
            return [designs.take(~error.where)]
        return designs.halves()

    def _blame(self, error: Exception, places: Ints) -> None:
        if stops_the_sweep(error):
            raise error
        if isinstance(error, ValueError) and not isinstance(error, np.linalg.LinAlgError):
            self._flag(places, Status.INVALID, checks.reason_of(error))
        else:
            self._flag(places, Status.FAILED, f"{type(error).__name__}: {error}")

    def _note(self, concern: Concern, places: Ints) -> None:
        missed = issubclass(concern.category, ToleranceWarning)
        self._flag(places, Status.NOT_CONVERGED if missed else Status.OUTSIDE_VALIDITY, concern.reason)

    def _flag(self, places: Ints, status: Status, reason: str) -> None:
        places = places[self.status[places] < status]
        if places.size:
            self.status[places] = status
            self.reason[places] = self.reasons.code(" ".join(reason.split())[:_LONGEST_REASON])

    def outcome(self, wanted: Bools | None, tolerance: float) -> Outcome:
        for name, undefined in self.results.undefined():
            undefined &= (self.status == Status.OK) & (True if wanted is None else wanted.ravel())
            self._flag(np.flatnonzero(undefined), Status.FAILED, f"the model returned NaN for {name}")
        status, reason = self.status.reshape(self.shape), self.reason.reshape(self.shape)
        axes = {axis: tuple(labels) for axis, labels in self.results.labels.items()}
        return Outcome(self.results.values(), status, reason, self.reasons.texts, axes, tolerance)


def _holds_objects(array: NDArray[Any]) -> bool:
    """Such as functions, of which a model takes one at a time."""
    return array.dtype == object and not all(isinstance(one, str) for one in array.flat)
