"""Keeps the cores busy between the kernels: quick chunks are computed side by side, and written meanwhile.

A chunk that has all the threads leaves all but one idle while NumPy checks and combines its arrays. Chunks that each
have a thread of their own wait only for Python's lock.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from fastray._core.running import Executor, Threads, thread_count, thread_pool

# A shorter chunk is mostly Python, and a longer one gains little.
_CORE_SECONDS = (0.002, 0.25)
_MOST_THREADS = 16
_FEWEST_ROUNDS = 2


class QuickChunks(Executor):
    """Each chunk runs on the calling thread, unless the last one was quick."""

    def __init__(self) -> None:
        self._threads: Threads | None = None
        self._core_seconds, self._tail = math.inf, 0

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        if self._threads is None and _CORE_SECONDS[0] < self._core_seconds < _CORE_SECONDS[1]:
            self._start_threads()
        is_quick = self._core_seconds < _CORE_SECONDS[1] and self.left > self._tail
        executor = self._threads if self._threads and is_quick else Executor()
        self.window = executor.window
        return executor.submit(self._timed, function, arguments)

    def _start_threads(self) -> None:
        cores = thread_count() if thread_pool.is_reentrant else 1
        most = max(1, min(_MOST_THREADS, self.left // _FEWEST_ROUNDS))
        if (size := max(number for number in range(1, most + 1) if cores % number == 0)) > 1:
            self._threads = Threads(size, cores // size, cores // size)
            # A last round that would leave most threads idle is better run one chunk after another.
            self._tail = self.left % size if 2 * (self.left % size) <= size else 0

    def _timed(self, function: Callable[..., Any], arguments: Any) -> Any:
        start = time.perf_counter()
        result = function(*arguments)
        self._core_seconds = (time.perf_counter() - start) * thread_count()
        return result

    def close(self, error: BaseException | None = None) -> None:
        if self._threads:
            self._threads.close(error)


class Background:
    """Runs writes on other threads, with a bounded number waiting. None is cancelled, so that no result is lost."""

    def __init__(self) -> None:
        self._size = min(_MOST_THREADS, thread_count() + 1)
        self._threads = Threads(self._size)
        self._waiting: deque[Callable[[], Any]] = deque()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.wait(self._size - 1)
        self._waiting.append(self._threads.submit(function, *arguments))

    def wait(self, most_left: int = 0) -> None:
        """It raises the error of a call that failed."""
        while len(self._waiting) > most_left:
            self._waiting.popleft()()

    def __enter__(self) -> "Background":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._threads.close()
        if kind is None:
            self.wait()
