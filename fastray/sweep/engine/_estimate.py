"""What a job will cost, from a few of its chunks."""

import math
import time
from typing import NamedTuple

import numpy as np

from fastray.sweep.engine._chunk import ChunkResult
from fastray.sweep.engine._evaluate import evaluate
from fastray.sweep.engine._runner import chunk_shape
from fastray.sweep.inputs import Region, region_shape, regions
from fastray.sweep.models import Job
from fastray.sweep.store import Status, total_bytes, variables

# Where in the sweep the samples lie, in the order in which they are taken.
_SAMPLES = (0.5, 0.17, 0.83, 0.33, 0.67, 0.05, 0.95)
_SAMPLING_SECONDS = 3.0
_QUICK_DESIGNS, _WORTH_THREADS = 2**16, 512


class Estimate(NamedTuple):
    chunks: int
    stored_bytes: int
    seconds: float
    # Why sampled designs had no result.
    reasons: list[str]


def _evaluate(job: Job, region: Region) -> ChunkResult:
    return evaluate(job.model, *job.space.arguments(region), region_shape(region))


def warm_up(job: Job) -> None:
    """Compile or load the job's kernels, by computing a few designs from its middle."""
    # Each method or mode may have a kernel of its own, and so may a grid of points.
    choices = {column.dimension for column in job.space.columns if column.labels().dtype.kind in "UT"}
    wide = (choices & job.model.single) | job.model.shared
    sizes = zip(job.space.dimensions, job.space.shape, strict=True)
    region = [slice(0, min(n, 8)) if name in wide else slice(n // 2, n // 2 + 1) for name, n in sizes]
    if region and job.model.chunk_range[0] >= _QUICK_DESIGNS:
        # So may an array that is worth the threads.
        region[int(np.argmax(job.space.shape))] = slice(0, min(max(job.space.shape), _WORTH_THREADS))
    _evaluate(job, tuple(region))


def estimate(job: Job) -> Estimate:
    parts = list(regions(job.space.shape, chunk_shape(job, job.model)))
    warm_up(job)
    designs, reasons, start = 0, [], time.perf_counter()
    for number in dict.fromkeys(int(share * len(parts)) for share in _SAMPLES):
        outcome = _evaluate(job, parts[number])
        designs += math.prod(region_shape(parts[number]))
        reasons += [outcome.reasons[code] for code in sorted(set(outcome.reason[outcome.status >= Status.INVALID]))]
        if time.perf_counter() - start > _SAMPLING_SECONDS:
            break
    seconds = (time.perf_counter() - start) * job.space.size / designs
    return Estimate(len(parts), total_bytes(variables(job, job.model)), seconds, list(dict.fromkeys(reasons)))
