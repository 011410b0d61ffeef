"""Memory: whether a job fits, and when garbage is collected."""

import contextlib
import gc
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from fastray._core._messages import byte_size

_SURELY_FITS = 2**27
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_room() -> float:
    """The bytes that this process could still take, by the tightest limit that the system shows; infinite if none."""
    if sys.platform == "win32":
        return math.inf
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = 0
    with contextlib.suppress(OSError):
        mapped, resident = (page * int(count) for count in Path("/proc/self/statm").read_text().split()[:2])
    rooms = [page * os.sysconf("SC_PHYS_PAGES") - resident]
    for name in _GROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            rooms.append(int(Path(name).read_text()) - resident)
    for kind, taken in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, resident)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            rooms.append(limit - taken)
    return max(min(rooms), 0)


def require_room(size: float, job: str, remedy: str) -> None:
    """Raise MemoryError if `job` needs too much. Linux would grant it, and kill the process as it filled."""
    if size > _SURELY_FITS and size > (room := memory_room()):
        raise MemoryError(f"{job} would need {byte_size(size)} of memory, but there is {byte_size(room)}: {remedy}")


@contextlib.contextmanager
def collection_paused() -> Iterator[None]:
    """For work that makes millions of objects which live on. The collector would walk them again and again."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()
