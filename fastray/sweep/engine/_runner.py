"""Decides a job's chunks, and has them computed here or on a cluster."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from fastray._core import Bools, Shape, thread_count
from fastray._core.running import Executor, Workers
from fastray.sweep.engine._chunk import ChunkResult
from fastray.sweep.engine._cluster import Cluster
from fastray.sweep.engine._evaluate import evaluate
from fastray.sweep.engine._threads import QuickChunks
from fastray.sweep.inputs import MAX_CHUNK, Region, region_shape
from fastray.sweep.models import Job, Model, probe, samples
from fastray.sweep.store import total_bytes, variables

_FEWEST_CHUNKS = 64
# On threads, each chunk holds Python's lock for about a millisecond. These are one alone, and two rounds of 16.
_FEWEST_ON_THREADS = 33
_CHUNK_BYTES = 64e6
# A model with fewer in a chunk has designs that each fill the threads, and much of the memory.
_LIGHT_DESIGNS = 64
_MOST_GAIN_ON_THREADS = 16


def chunk_shape(job: Job, model: Model, designs: int | None = None) -> Shape:
    """Depends on the job alone, never on the machine, so that every run makes the same calls."""
    if designs is not None:
        return job.space.chunk_shape(designs, (), model.single)
    sizes = dict(zip(job.space.dimensions, job.space.shape, strict=True))
    solves = math.prod(size for name, size in sizes.items() if name not in model.shared)
    fewest, most = (16, MAX_CHUNK) if job.function and model.calling == "flat" else model.chunk_range
    fitting = int(_CHUNK_BYTES / design_bytes(job, model))
    chunks = _FEWEST_CHUNKS if job.function or model.for_workers else _FEWEST_ON_THREADS
    designs = max(1, min(max(math.ceil(solves / chunks), fewest), most, fitting))
    return job.space.chunk_shape(designs, model.shared, model.single, min(job.space.size // (chunks - 1), fitting))


def design_bytes(job: Job, model: Model) -> float:
    return max(1, total_bytes(variables(job, model))) / max(1, job.space.size)


@dataclasses.dataclass(frozen=True)
class Runner:
    job: Job
    client: Any

    def _executor(self, model: Model, parts: list[Region]) -> Executor:
        if self.client is not None:
            designs = math.prod(region_shape(parts[0])) if parts else 0
            return Cluster(self.client, designs * design_bytes(self.job, model))
        if model.calling != "broadcast" or self._calls_users_code():
            return Executor()
        is_light = model.chunk_range[0] >= _LIGHT_DESIGNS
        here = QuickChunks() if is_light else Executor()
        # A worker has one thread, so a few chunks whose kernels could use many are better off here.
        if model.for_workers and (not is_light or len(parts) >= min(thread_count(), _MOST_GAIN_ON_THREADS)):
            return Workers(len(parts), here)
        return here

    def outcomes(self, model: Model, parts: list[Region], wanted: Iterable[Bools | None] = ()) -> Iterator[ChunkResult]:
        """One for each part, in order. `wanted` has a mask for each of the first parts, or None for all of it."""
        masks = itertools.chain(wanted, itertools.repeat(None))
        tasks = ((model, *self.job.space.arguments(part), region_shape(part), next(masks)) for part in parts)
        return self._executor(model, parts).starmap(evaluate, tasks, len(parts))

    def _calls_users_code(self) -> bool:
        """It stays on the calling thread: it may not be safe on several, and only that one hears Ctrl-C anywhere."""
        columns = [one for one in self.job.space.columns if not one.dimension or one.values.dtype == object]
        given = (value for one in columns for value in (one.values if one.dimension else [one.values]))
        return any(callable(value) and not type(value).__module__.startswith("fastray.") for value in given)

    def probed(self) -> Model:
        job = self.job
        if job.function is None or job.space.size == 0:
            return job.model
        executor = Executor() if self.client is None else Cluster(self.client)
        (model,) = executor.starmap(probe, [(job.model, job.settings["units"], *samples(job.space))], 1)
        return dataclasses.replace(model, function=job.model.function)
