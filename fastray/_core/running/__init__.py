"""How long work is run: in short steps that Ctrl-C can stop, and on several threads. Start at `_pacing.py`."""

from fastray._core.running._forks import thread_pool, threading_layer
from fastray._core.running._pacing import paced, progress, stop_if_given_up
from fastray._core.running._passes import copied, in_parts, is_within
from fastray._core.running._progress import progress_bar
from fastray._core.running._threads import in_threads, kernel_threads

__all__ = [
    "copied",
    "in_parts",
    "in_threads",
    "is_within",
    "kernel_threads",
    "paced",
    "progress",
    "progress_bar",
    "stop_if_given_up",
    "thread_pool",
    "threading_layer",
]
