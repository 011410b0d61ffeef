"""How long work is run: in short steps that Ctrl-C can stop, and side by side. Start at `_executor.py`.

Physics code needs only `paced`, `in_threads` and `in_processes`. The executors are for the sweep and the command line.
"""

from fastray._core.running._blas import one_blas_thread
from fastray._core.running._executor import Executor, Threads, awaited, in_threads, interruptibly
from fastray._core.running._pacing import paced, progress, progress_bar, stop_if_given_up
from fastray._core.running._passes import copied, in_parts, is_within
from fastray._core.running._threads import thread_count, thread_pool, threading_layer
from fastray._core.running._workers import (
    Declined,
    WorkerPool,
    Workers,
    can_start_workers,
    in_processes,
    keep_from_workers,
)

__all__ = [
    "Declined",
    "Executor",
    "Threads",
    "WorkerPool",
    "Workers",
    "awaited",
    "can_start_workers",
    "copied",
    "in_parts",
    "in_processes",
    "in_threads",
    "interruptibly",
    "is_within",
    "keep_from_workers",
    "one_blas_thread",
    "paced",
    "progress",
    "progress_bar",
    "stop_if_given_up",
    "thread_count",
    "thread_pool",
    "threading_layer",
]
