"""Keeps the cores busy between the kernels: quick chunks are computed side by side, and written meanwhile.

A chunk that has all the threads leaves all but one idle while NumPy checks and combines its arrays. Chunks that each
have a thread of their own wait only for Python's lock.
"""

import contextvars
import ctypes
import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from fastray._core import kernel_threads

# A shorter chunk is mostly Python. A longer one gains little, and would keep Ctrl-C waiting.
_CORE_SECONDS = (0.002, 0.25)
_MOST_THREADS = 16
_FEWEST_ROUNDS = 2


def side_by_side(function: Callable[..., Any], tasks: Iterator[Any], count: int) -> Iterator[Any]:
    """As `itertools.starmap`, of at most `count` tasks. Each runs on this thread unless the last one was quick."""
    waiting: deque[Future[Any]] = deque()
    running = _Running()
    pool, workers, left = None, 1, count
    try:
        while left or waiting:
            if waiting:
                result, cost = waiting.popleft().result()
            elif (task := next(tasks, None)) is not None:
                (result, cost), left = _timed(function, task), left - 1
            else:
                return
            if pool is None and _CORE_SECONDS[0] < cost < _CORE_SECONDS[1] and (threads := kernel_threads()) > 1:
                most = max(1, min(_MOST_THREADS, left // _FEWEST_ROUNDS))
                workers = max(number for number in range(1, most + 1) if threads % number == 0)
                pool = _pool(workers, threads // workers) if workers > 1 else None
            # A last round that would leave most workers idle is better run one task after another.
            while pool and cost < _CORE_SECONDS[1] and len(waiting) <= workers and 2 * left > workers:
                for task in (some := list(itertools.islice(tasks, workers))):
                    waiting.append(pool.submit(contextvars.copy_context().run, running.timed, function, task))
                left = left - workers if len(some) == workers else 0
            yield result
    finally:
        if pool is not None:
            pool.shutdown(wait=False, cancel_futures=True)
            running.interrupt()
            pool.shutdown()


def _pool(workers: int, threads_each: int) -> ThreadPoolExecutor:
    import numba

    return ThreadPoolExecutor(workers, "fastray-chunk", numba.set_num_threads, (threads_each,))


def _timed(function: Callable[..., Any], task: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    result = function(*task)
    return result, (time.perf_counter() - start) * kernel_threads()


class _Running:
    """The threads that are in a task. Python tells only its main thread of Ctrl-C, so these are told here."""

    def __init__(self) -> None:
        self._threads: set[int] = set()
        self._lock, self._stopped = threading.Lock(), False

    def timed(self, function: Callable[..., Any], task: Any) -> tuple[Any, float]:
        try:
            with self._lock:
                if self._stopped:
                    raise KeyboardInterrupt
                self._threads.add(threading.get_ident())
            return _timed(function, task)
        finally:
            with self._lock:
                self._threads.discard(threading.get_ident())

    def interrupt(self) -> None:
        with self._lock:
            self._stopped = True
            for thread in self._threads:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt))


class Background:
    """Runs calls on other threads, with a bounded number waiting. Leaving it waits for all of them."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(_MOST_THREADS, "fastray-writer")
        self._waiting: deque[Future[Any]] = deque()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.wait(min(_MOST_THREADS, kernel_threads() + 1) - 1)
        self._waiting.append(self._pool.submit(function, *arguments))

    def wait(self, most_left: int = 0) -> None:
        """It raises the error of a call that failed."""
        while self._waiting and (len(self._waiting) > most_left or self._waiting[0].done()):
            self._waiting.popleft().result()

    def __enter__(self) -> "Background":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._pool.shutdown()
        if kind is None:
            self.wait()
