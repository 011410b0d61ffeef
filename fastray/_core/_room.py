"""Memory and cores: whether a job fits, what other programs leave free, and when garbage is collected."""

import contextlib
import gc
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


def _group_limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group that holds this process and sets them."""
    with contextlib.suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents) if controller in controllers.split(",") or not controllers else ():
                with contextlib.suppress(OSError, ValueError):
                    texts = [(_GROUPS / controllers / group / name).read_text() for name in names]
                    if min(numbers := [int(word) for word in " ".join(texts).split()]) > 0:
                        yield numbers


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
    for name in ("memory.max", "memory.limit_in_bytes"):
        rooms += [limit - resident for (limit,) in _group_limits("memory", name)]
    for kind, taken in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, resident)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            rooms.append(limit - taken)
    return max(min(rooms), 0)


def spare_memory() -> float:
    """As `memory_room`, less what other programs hold."""
    import psutil

    return min(memory_room(), float(psutil.virtual_memory().available))


def spare_cores() -> float:
    """Those that this process may use, less what other programs are seen to use of them."""
    import psutil

    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)

    def others_seconds() -> float:
        times = [one for number, one in enumerate(psutil.cpu_times(percpu=True)) if number in allowed]
        return float(sum(one.user + one.system + getattr(one, "nice", 0) for one in times)) - time.process_time()

    before, start = others_seconds(), time.perf_counter()
    time.sleep(_WATCHING_SECONDS)
    used = max(others_seconds() - before, 0) / (time.perf_counter() - start)
    quotas = [*_group_limits("cpu", "cpu.max"), *_group_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([len(allowed) - used, *(quota / period for quota, period in quotas)])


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
