"""How long work is run: in short steps that Ctrl-C can stop, on threads, and in processes. Start at `_pacing.py`."""

from fastray._core.running._forks import thread_pool, threading_layer
from fastray._core.running._pacing import paced, progress, stop_if_given_up
from fastray._core.running._passes import copied, in_parts, is_within
from fastray._core.running._processes import in_processes, keep_from_workers, streamed
from fastray._core.running._progress import progress_bar
from fastray._core.running._threads import in_threads, kernel_threads, task_threads

__all__ = [
    "copied",
    "in_parts",
    "in_processes",
    "in_threads",
    "is_within",
    "keep_from_workers",
    "kernel_threads",
    "paced",
    "progress",
    "progress_bar",
    "stop_if_given_up",
    "streamed",
    "task_threads",
    "thread_pool",
    "threading_layer",
]
