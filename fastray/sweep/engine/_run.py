"""Runs a job chunk by chunk, into memory or a store, here or on a cluster."""

import itertools
import json
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fastray._core import Bools, keep_freed_memory, paced
from fastray.sweep.engine._chunk import ChunkResult
from fastray.sweep.engine._cluster import connected
from fastray.sweep.engine._runner import Runner, chunk_shape, design_bytes
from fastray.sweep.engine._threads import Background
from fastray.sweep.inputs import Region, region_shape, regions
from fastray.sweep.models import Job, Model
from fastray.sweep.store import (
    UNFINISHED,
    MemoryStore,
    Reasons,
    Status,
    Tally,
    closing_attributes,
    is_retryable,
    reason_attributes,
)

if TYPE_CHECKING:
    from fastray.sweep.store.disk import Store, StoredResults

# A smaller chunk is written before the next is begun.
_BYTES_WORTH_A_THREAD = 500_000

# Told the number of designs that are finished: first those found in the store, and then after each chunk.
Progress = Callable[[int], None]


def run(
    job: Job,
    store: Path | None = None,
    client: Any = None,
    chunk_size: int | None = None,
    progress: Progress | None = None,
    extend: bool = False,
) -> xr.Dataset:
    with ExitStack() as stack:
        runner = Runner(job, None if client is None else stack.enter_context(connected(client)))
        if store is None:
            model = runner.probed()
            memory = MemoryStore(job, model)
            parts = list(regions(job.space.shape, chunk_shape(job, model, chunk_size)))
            _Filler(runner, model, memory, progress).fill(parts)
            return memory.dataset()
        from fastray.sweep.engine._resume import open_for
        from fastray.sweep.store.disk import Store, commit_extension, dataset_of, locked, recover_extension

        path = store.expanduser().resolve()
        stack.enter_context(locked(path))
        recover_extension(path)
        job, opened, earlier = open_for(runner, path, chunk_size, extend)
        _Filler(Runner(job, runner.client), opened.model(job), opened, progress).complete(opened, earlier)
        if earlier is not None:
            commit_extension(opened, earlier)
        return dataset_of(Store(path))


class _Filler:
    def __init__(self, runner: Runner, model: Model, target: "MemoryStore | Store", progress: Progress | None) -> None:
        self.runner, self.job, self.model, self.target, self.progress = runner, runner.job, model, target, progress
        self.reasons, self.tally = Reasons(json.loads(target.attributes["reasons"])), Tally()
        self.first_sizes = {name: math.prod(output.shape) for name, output in model.outputs.items()}
        self.finished = 0

    def complete(self, store: "Store", earlier: "StoredResults | None") -> None:
        """Compute what a store lacks: whole chunks, and designs whose failure may have passed."""
        from fastray.sweep.store.disk import StoredResults

        own, missing = StoredResults(store, None), []
        retried = _retried(own.reasons)
        store.finished()
        for part in store.regions():
            if store.has(part):
                status, reason = store.read("status", part), store.read("reason", part)
                if not (retried.any() and np.any(retried[reason] & (status == Status.FAILED))):
                    self.tally.add(status, reason)
                    self.finished += status.size
                    continue
            missing.append(part)
        if missing:
            store.annotate(UNFINISHED)
        self.fill(missing, lambda part: own if store.has(part) else earlier)

    def fill(
        self, parts: list[Region], source_of: Callable[[Region], "StoredResults | None"] = lambda part: None
    ) -> None:
        known: deque[tuple[ChunkResult, Bools] | None] = deque()

        def masks() -> Iterator[Bools | None]:
            for part in parts:
                known.append(None if (source := source_of(part)) is None else self._known(source, part))
                yield None if known[-1] is None else known[-1][1]

        self._report()
        if len(parts) > 1:
            keep_freed_memory()
        size = design_bytes(self.job, self.model) * math.prod(region_shape(parts[0]) if parts else [0])
        with Background() as background:
            if size > _BYTES_WORTH_A_THREAD:
                # The digest of a long list of designs is then ready when the result needs it.
                background.submit(getattr, self.job, "description")
            # Chunks are taken in order, so that the reasons get the same numbers in every run.
            outcomes = self.runner.outcomes(self.model, parts, masks())
            try:
                for number, part in enumerate(self._shown(parts)):
                    outcome = self._joined(next(outcomes), known.popleft(), background)
                    values = {**outcome.values, "reason": self._numbered(outcome), "status": outcome.status}
                    # A fault of the disk shows at once if the first is not left to the background.
                    if number and size > _BYTES_WORTH_A_THREAD:
                        background.submit(self._write, part, values)
                    else:
                        self._write(part, values)
                    self.finished += outcome.status.size
                    self._report()
            finally:
                getattr(outcomes, "close", lambda: None)()
        self.target.annotate(closing_attributes(self.tally, self.reasons.texts))

    def _shown(self, parts: list[Region]) -> Iterator[Region]:
        """Within `fastray.progress()`, a sweep without a bar of its own gets one."""
        pieces = [slice(None)] if self.progress else paced(self.model.name, len(parts), 1)
        return itertools.chain.from_iterable(parts[piece] for piece in pieces)

    def _report(self) -> None:
        if self.progress is not None:
            self.progress(self.finished)

    def _known(self, source: "StoredResults", part: Region) -> tuple[ChunkResult, Bools] | None:
        """What an earlier run found in a chunk, and which designs are still wanted."""
        values = source.read(part)
        status, reason = values.pop("status"), values.pop("reason")
        wanted = np.asarray((status == Status.PENDING) | (_retried(source.reasons)[reason] & (status == Status.FAILED)))
        if wanted.all():
            return None
        return ChunkResult(values, status, reason, source.reasons, source.store.model(self.job).axes), wanted

    def _joined(
        self, outcome: ChunkResult, known: tuple[ChunkResult, Bools] | None, background: Background
    ) -> ChunkResult:
        """The whole chunk on the axes of the target, which gains any labels that are new."""
        model = self.model.widened(outcome.axes).widened(known[0].axes if known else outcome.axes)
        if model is not self.model:
            for name, output in model.outputs.items():
                own = outcome.values[name].shape[outcome.status.ndim :]
                output.require_few(name, max(self.first_sizes[name], math.prod(own) // 2))
            background.wait()
            self.target.widen(self.job, model)
            self.model = model
        outcome = outcome.on_axes_of(model)
        return outcome if known is None else outcome.over(known[0].on_axes_of(model), known[1])

    def _numbered(self, outcome: ChunkResult) -> Any:
        """The chunk's reasons as numbers in the sweep's list, which is saved first."""
        codes = [self.reasons.code(text) for text in outcome.reasons]
        if len(codes) > 1:
            self.target.annotate(reason_attributes(self.reasons.texts))
        if codes == list(range(len(codes))):
            return outcome.reason
        return np.asarray(np.array(codes, np.int16)[outcome.reason])

    def _write(self, part: Region, values: Mapping[str, Any]) -> None:
        self.target.write(part, values)
        self.tally.add(values["status"], values["reason"])


def _retried(reasons: list[str]) -> Bools:
    return np.array(list(map(is_retryable, reasons)))
