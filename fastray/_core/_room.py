"""Memory and cores: whether a job fits, what other programs leave free, and when garbage is collected."""

import contextlib
import gc
import itertools
import math
import os
import sys
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from fastray._core._messages import byte_size

_SURELY_FITS = 2**27
_LARGEST_NOTED_BLOCK = 33_000_000
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_WATCHING_SECONDS = 0.2
# Rows of memory.stat in versions 2 and 1. Shared memory, which includes files in tmpfs, is no cache to be dropped.
_UNRECLAIMABLE = ("anon", "shmem"), ("total_rss", "total_shmem")


def _groups(controller: str) -> Iterator[Path]:
    """The folders of the control groups that hold this process."""
    with contextlib.suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(",") or not controllers:
                own = Path(path.lstrip("/"))
                yield from (_GROUPS / controllers / group for group in (own, *own.parents))


def _words(group: Path, *names: str) -> list[str]:
    """Those in the files that exist. The two versions of control groups have different names."""
    words = []
    for name in names:
        with contextlib.suppress(OSError):
            words += (group / name).read_text().split()
    return words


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
    for group in _groups("memory"):
        # Above memory.high the kernel stalls a process that it cannot swap out, which is no better than being killed.
        limits = _words(group, "memory.max", "memory.high", "memory.limit_in_bytes")
        sizes = {row: int(size) for row, size in itertools.pairwise(_words(group, "memory.stat")) if size.isdigit()}
        held = max(sum(sizes.get(row, 0) for row in rows) for rows in _UNRECLAIMABLE)
        rooms += [int(limit) - max(resident, held) for limit in limits if limit.isdigit()]
    for kind, taken in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, resident)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            rooms.append(limit - taken)
    return max(min(rooms), 0)


def spare_memory() -> float:
    """As `memory_room`, less what other programs hold."""
    import psutil

    return min(memory_room(), float(psutil.virtual_memory().available))


def spare_cores(workers: int) -> float:
    """Those that this process may use, less what other processes, its own `workers` included, are seen to use."""
    import psutil

    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)

    def others_seconds() -> float:
        times = [one for number, one in enumerate(psutil.cpu_times(percpu=True)) if number in allowed]
        return float(sum(one.user + one.system + getattr(one, "nice", 0) for one in times)) - time.process_time()

    before, start = others_seconds(), time.perf_counter()
    time.sleep(_WATCHING_SECONDS)
    used = max(others_seconds() - before, 0) / (time.perf_counter() - start)
    rooms = [len(allowed) - used]
    for group in _groups("cpu"):
        with contextlib.suppress(ValueError):
            quota, period = map(int, _words(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
            rooms += [quota / period - workers] if quota > 0 else []
    return min(rooms)


def require_room(size: float, job: str, remedy: str) -> None:
    """Raise MemoryError if `job` needs too much. Linux would grant it, and kill the process as it filled."""
    if size > _SURELY_FITS and size > (room := memory_room()):
        raise MemoryError(f"{job} would need {byte_size(size)} of memory, but there is {byte_size(room)}: {remedy}")


@cache
def keep_freed_memory() -> None:
    """For a job of many batches. glibc returns free memory to the system once it has twice the largest block that it
    has freed, so each batch would fault its pages in again, and unmap them under Python's lock."""
    with contextlib.suppress(MemoryError):
        np.empty(_LARGEST_NOTED_BLOCK, np.uint8)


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
