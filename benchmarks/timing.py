"""Timing of one call against another."""

import ctypes
import sys
import threading
import time
from contextlib import contextmanager
from functools import cache
from operator import truediv

import numba
import numpy as np
import psutil

import fastray as fr
from fastray._core.running._workers import shared_pool


@contextmanager
def threads(count):
    before = numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        yield
    finally:
        numba.set_num_threads(before)


def start_workers(call):
    """Repeat a call until the worker processes have taken it over. False if they never do."""
    deadline = time.perf_counter() + 30
    while not (shared_pool.pool and shared_pool.pool.size) and time.perf_counter() < deadline:
        call()
    call()
    return bool(shared_pool.pool and shared_pool.pool.size)


def core_seconds():
    """Those of this process and its workers."""
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def best_seconds(call, budget=0.3, fewest=2):
    """The shortest of the runs that fit in `budget` seconds, and of at least `fewest`."""
    times = [seconds(call) for _ in range(fewest)]
    while sum(times) < budget:
        times.append(seconds(call))
    return min(times)


def best_in_turns(*timers, turns=3):
    """The least that each timer returns. They take turns, so that a drift in the machine's speed reaches them all."""
    return [min(times) for times in zip(*([timer() for timer in timers] for _ in range(turns)), strict=True)]


def on_threads(count, call, budget=0.3):
    """A timer of `call` on this many of Numba's threads."""

    def timer():
        with threads(count):
            return best_seconds(call, budget)

    return timer


def ratio(call, other):
    """The time of one call over that of another."""
    return truediv(*best_in_turns(lambda: best_seconds(call), lambda: best_seconds(other), turns=2))


def lock_share(call):
    """The share of a call's core-seconds for which it holds Python's lock.

    A compiled thread looks ten thousand times a second. Only Python 3.11 on POSIX lets it, and elsewhere this is None.
    """
    if sys.version_info[:2] != (3, 11) or sys.platform == "win32":
        return None
    counts, watching = np.zeros(3, np.int64), []

    def watch(look):
        look(counts)
        watching.append(time.thread_time())

    (thread := threading.Thread(target=watch, args=[_lock_watcher()])).start()
    before = core_seconds()
    try:
        elapsed = seconds(call)
    finally:
        counts[2] = 1
        thread.join()
    work = core_seconds() - before - watching[0]
    return elapsed * counts[1] / counts[0] / work


@cache
def _lock_watcher():
    holder, sleep = ctypes.CDLL(None)._PyThreadState_UncheckedGet, ctypes.CDLL(None).usleep
    holder.argtypes, holder.restype, sleep.argtypes = [], ctypes.c_size_t, [ctypes.c_uint]

    @numba.njit("void(int64[::1])", nogil=True)
    def look(counts):
        while not counts[2]:
            sleep(100)
            counts[0] += 1
            counts[1] += holder() != 0

    return look


def milliseconds(value):
    return f"{1e3 * value:,.1f} ms"


@cache
def slowness():
    """What `fastray.reference.he1m_index` takes here for one rod of a large array, over the 1.8 µs of the targets."""
    random = np.random.default_rng(0)
    v, index = random.uniform(1.2, 12, 200_000), random.uniform(1.4, 3.5, 200_000)
    radius = v / (2 * np.pi * np.sqrt(index**2 - 1))
    return best_seconds(lambda: fr.reference.he1m_index(radius, index, 1.0), budget=1.0) / radius.size / 1.8e-6
