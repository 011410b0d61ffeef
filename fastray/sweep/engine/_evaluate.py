"""Computes one chunk. A batch that fails is split, by its error's mask or by bisection, to isolate the bad designs."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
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
from fastray.sweep.engine._chunk import ChunkResult, Collector
from fastray.sweep.models import Model, is_system_fault
from fastray.sweep.store import Reasons, Status

_LONGEST_REASON = 300


class Batch(NamedTuple):
    """Some of a chunk's designs. The `varied` arrays broadcast to `places`, their flat positions in the chunk."""

    fixed: dict[str, Any]
    varied: dict[str, NDArray[Any]]
    places: Ints

    def spread(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array, self.places.shape)

    def take(self, keep: Bools) -> "Batch":
        axes = [axis for axis, size in enumerate(keep.shape) if size > 1]
        if len(axes) != 1:
            keep = self.spread(keep)
            varied = {name: self.spread(array)[keep] for name, array in self.varied.items()}
            return Batch(self.fixed, varied, self.places[keep])
        # What is left is still a grid, on which a model can share its work.
        (axis,), kept = axes, keep.ravel()
        varied = {name: a.compress(kept, axis) if a.shape[axis] > 1 else a for name, a in self.varied.items()}
        return Batch(self.fixed, varied, self.places.compress(kept, axis))

    def halves(self) -> list["Batch"]:
        axis = next(axis for axis, size in enumerate(self.places.shape) if size > 1)
        position: Ints = np.indices(self.places.shape, sparse=True)[axis]
        first = position < position.size // 2
        return [self.take(first), self.take(~first)]

    def grids(self, wanted: Bools) -> Iterator["Batch"]:
        """The designs of a mask over the chunk's flat positions, as few grids."""
        mask = wanted[self.places]
        if mask.all() or not mask.any():
            yield from [self] if mask.any() else []
            return
        for axis in range(mask.ndim):
            others = tuple(other for other in range(mask.ndim) if other != axis)
            whole, some = np.asarray(mask.all(others, keepdims=True)), np.asarray(mask.any(others, keepdims=True))
            if whole.any() or not some.all():
                yield self.take(whole)
                yield from self.take(some & ~whole).grids(wanted)
                return
        for half in self.halves():
            yield from half.grids(wanted)

    def groups(self, name: str) -> Iterator["Batch"]:
        """One group for each value of a parameter, in which that parameter is fixed."""
        values = self.varied[name]
        others = {other: array for other, array in self.varied.items() if other != name}
        keys = values.ravel()
        if keys.dtype == object:
            keys = np.array([one if isinstance(one, str) else id(one) for one in keys], dtype=object)
        group_of, _ = pd.factorize(keys.astype(object) if keys.dtype.kind in "UT" else keys, use_na_sentinel=False)
        firsts = np.unique(group_of, return_index=True)[1]
        for group, first in enumerate(firsts):
            chosen = Batch({**self.fixed, name: values.item(first)}, others, self.places)
            yield chosen if len(firsts) == 1 else chosen.take(group_of.reshape(values.shape) == group)


def evaluate(
    model: Model, fixed: dict[str, Any], varied: dict[str, NDArray[Any]], shape: Shape, wanted: Bools | None = None
) -> ChunkResult:
    """The results and status of every design in a block, or of those that are `wanted`."""
    places = _positions(math.prod(shape)).reshape(shape)
    chunk = _Evaluation(model, shape)
    if model.calling == "flat":
        varied, places = {name: np.broadcast_to(a, shape).ravel() for name, a in varied.items()}, places.ravel()
    everything = Batch(fixed, varied, places)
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


class _Evaluation:
    def __init__(self, model: Model, shape: Shape) -> None:
        self.model, self.shape = model, shape
        self.results = Collector(model, shape)
        self.status = np.zeros(math.prod(shape), np.int8)
        self.reason = np.zeros(math.prod(shape), np.int16)
        self.reasons = Reasons()

    def attempt(self, designs: Batch) -> list[Batch]:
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

    def _one_by_one(self, designs: Batch) -> None:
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

    def _locates(self, mask: Bools, designs: Batch) -> bool:
        """Whether a mask from inside the model says which of these designs it means."""
        shape = designs.places.shape
        if designs.places.size == 1 or mask.shape == shape:
            return True
        fits = mask.ndim == len(shape) and all(own in (1, size) for own, size in zip(mask.shape, shape, strict=True))
        return self.model.calling == "broadcast" and (fits or mask.ndim == 0)

    def _marked(self, mask: Bools, designs: Batch) -> Ints:
        return designs.places.ravel() if designs.places.size == 1 else designs.places[designs.spread(mask)]

    def _after(self, error: Exception, designs: Batch) -> list[Batch]:
        if designs.places.size == 1 or is_system_fault(error):
            self._blame(error, designs.places.ravel())
            return []
        if isinstance(error, ArgumentError) and self._locates(error.where, designs):
            self._blame(error, self._marked(error.where, designs))
            return [designs.take(~error.where)]
        return designs.halves()

    def _blame(self, error: Exception, places: Ints) -> None:
        if is_system_fault(error):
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

    def outcome(self, wanted: Bools | None, tolerance: float) -> ChunkResult:
        for name, undefined in self.results.undefined():
            undefined &= (self.status == Status.OK) & (True if wanted is None else wanted.ravel())
            self._flag(np.flatnonzero(undefined), Status.FAILED, f"the model returned NaN for {name}")
        status, reason = self.status.reshape(self.shape), self.reason.reshape(self.shape)
        axes = {axis: tuple(labels) for axis, labels in self.results.labels.items()}
        return ChunkResult(self.results.values(), status, reason, self.reasons.texts, axes, tolerance)


def _holds_objects(array: NDArray[Any]) -> bool:
    """Such as functions, of which a model takes one at a time."""
    return array.dtype == object and not all(isinstance(one, str) for one in array.flat)
