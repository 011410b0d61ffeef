"""The executor: it runs tasks side by side, gives their results in order, and cancels them if its caller stops.

`Executor` itself runs them on the calling thread, and `Threads` on others. `Workers` adds processes, and a sweep's
`Cluster` adds Dask. Tasks may start tasks of their own, so one design, a band and a batch all fill the cores. No result
depends on what ran where.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np

from fastray._core._types import Floats
from fastray._core.running._pacing import cancel_tokens, paced, stop_if_given_up
from fastray._core.running._threads import share, thread_count, threading_layer

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_POLL_SECONDS = 0.1
# After Ctrl-C, a task that has not reached a cancellation point by then is left to reach it alone.
_GRACE_SECONDS = 0.5


def awaited(future: Any, poll: Callable[[], object] = lambda: None) -> Any:
    """The result of a future of any library. A wait without an end would not see Ctrl-C on Windows."""
    while True:
        try:
            future.exception(_POLL_SECONDS)
            break
        except TimeoutError:
            stop_if_given_up()
            poll()
    return future.result()


class Executor:
    """Leaving it by an exception cancels its tasks."""

    # The tasks that `starmap` keeps under way, and those that it has yet to submit.
    window, left = 1, 0

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Callable[[], _Result]:
        """A function that waits for the result and returns it."""
        return partial(function, *arguments)

    def close(self, error: BaseException | None = None) -> None:
        """Wait for the tasks, after cancelling them if there is an error."""

    def starmap(
        self, function: Callable[..., _Result], tasks: Iterable[Sequence[Any]], count: int
    ) -> Iterator[_Result]:
        """As `itertools.starmap`, of `count` tasks. It closes the executor."""
        waiting: deque[Callable[[], _Result]] = deque()
        with self:
            for number, task in enumerate(tasks):
                self.left = count - number
                waiting.append(self.submit(function, *task))
                while len(waiting) >= self.window:
                    yield waiting.popleft()()
            while waiting:
                yield waiting.popleft()()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close(error)


class Threads(Executor):
    """`size` threads. A task gives each of its kernels `kernel_threads`, and may use `task_threads` for its tasks."""

    def __init__(self, size: int, kernel_threads: int = 1, task_threads: int = 1) -> None:
        self.window, self._counts = 2 * size, (kernel_threads, task_threads)
        self._pool, self._token = ThreadPoolExecutor(size, "fastray"), threading.Event()
        self._unfinished: set[Future[Any]] = set()

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Callable[[], _Result]:
        future = self._pool.submit(copy_context().run, self._run, function, arguments)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return partial(awaited, future)

    def _run(self, function: Callable[..., _Result], arguments: Sequence[Any]) -> _Result:
        import numba

        share.set(self._counts[1])
        cancel_tokens.set((*cancel_tokens.get(), self._token))
        if threading_layer():
            # This holds for the calling thread. More would spin on the cores that the other tasks need.
            numba.set_num_threads(self._counts[0])
        stop_if_given_up()
        return function(*arguments)

    def close(self, error: BaseException | None = None) -> None:
        if error is not None:
            self._token.set()
            self._pool.shutdown(wait=False, cancel_futures=True)
            if not isinstance(error, Exception) and wait(self._unfinished.copy(), _GRACE_SECONDS).not_done:
                return
        self._pool.shutdown()


def in_threads(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], label: str = "", worthwhile: bool = True
) -> list[_Result]:
    """`function` of each task. An error or Ctrl-C stops the others at their next task or paced step, at any depth."""
    threads, count = thread_count(), len(tasks)
    steps = paced(label, count, 1) if label else [slice(None)]

    def run(task: _Task) -> _Result:
        stop_if_given_up()
        return function(task)

    if threads == 1 or count < 2 or not worthwhile:
        return [run(task) for step in steps for task in tasks[step]]
    with Threads(min(threads, count), task_threads=threads if count <= threads else 1) as executor:
        results = [executor.submit(function, task) for task in tasks]
        return [result() for step in steps for result in results[step]]


def interruptibly(kernel: Callable[[Floats], _Result]) -> _Result:
    """For one call that may take minutes. It gets an array of one 0, and should return soon once that becomes 1."""
    import numba

    stop = np.zeros(1)
    with Threads(1, numba.get_num_threads()) as executor:
        try:
            return executor.submit(kernel, stop)()
        finally:
            stop[0] = 1.0
