"""Numba's threads: how many a caller may use, and whether they came to this process through a fork.

It is loaded with fastray, before any fork, and imports Numba only when asked for the count.
"""

import contextlib
import os
import sys
import threading
from contextvars import ContextVar
from pathlib import Path

_FORKED_WITHOUT_EXEC = 0x40
# Within a task, the threads that it may use for tasks of its own.
share: ContextVar[int] = ContextVar("fastray_share", default=0)


def threading_layer() -> str | None:
    """The kind of Numba's thread pool, or None if it has not started."""
    try:
        return str(sys.modules["numba"].threading_layer())
    except (KeyError, AttributeError, ValueError):
        return None


def thread_count() -> int:
    """The threads that this caller may use."""
    import numba

    # Asking Numba too early would start its pool, which a later fork could not use.
    return share.get() or int(numba.get_num_threads() if threading_layer() else numba.config.NUMBA_NUM_THREADS)


def _was_forked() -> bool:
    with contextlib.suppress(OSError, ValueError, IndexError):
        flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
        if int(flags) & _FORKED_WITHOUT_EXEC:
            return True
    processes = sys.modules.get("multiprocessing")
    return bool(processes and processes.parent_process() and processes.get_start_method(allow_none=True) != "spawn")


class _Pool:
    """Whether this process may use Numba's thread pool, and who is using it."""

    def __init__(self) -> None:
        self.in_use = threading.Lock()
        # A pool that was running before this import may have come through a fork.
        self.inherited = threading_layer() is not None and _was_forked()

    @property
    def is_reentrant(self) -> bool:
        """Whether several threads may run parallel kernels at once."""
        return threading_layer() in ("omp", "tbb") and not self.inherited

    def after_fork(self) -> None:
        self.in_use = threading.Lock()
        self.inherited = threading_layer() is not None


thread_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=thread_pool.after_fork)
