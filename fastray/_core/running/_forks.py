"""Whether Numba's threads came to this process through a fork. It is loaded with fastray, before any fork, and
does not import Numba.
"""

import contextlib
import os
import sys
import threading
from pathlib import Path

_FORKED_WITHOUT_EXEC = 0x40


def threading_layer() -> str | None:
    """The kind of Numba's thread pool, or None if it has not started."""
    try:
        return str(sys.modules["numba"].threading_layer())
    except (KeyError, AttributeError, ValueError):
        return None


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

    def after_fork(self) -> None:
        self.in_use = threading.Lock()
        self.inherited = threading_layer() is not None


thread_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=thread_pool.after_fork)
