"""Runs tasks on as many threads as Numba may use. The kernels release the GIL, and within a task each is serial.

Tasks may start tasks of their own, so one design, a band and a batch all fill the cores. No result depends on which
thread ran what.
"""

import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from fastray._core.running._forks import thread_pool, threading_layer
from fastray._core.running._pacing import giving_up, paced, stop_if_given_up

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_BETWEEN_LOOKS = 0.1
# Within a task, the threads that it may use.
_share: ContextVar[int] = ContextVar("fastray_tasks", default=0)


def thread_count(unstarted: int = 1) -> int:
    """Those of this thread's kernels. Asking Numba too early would start its pool, which a later fork could not use."""
    return int(sys.modules["numba"].get_num_threads()) if threading_layer() else unstarted


def kernel_threads() -> int:
    """As `thread_count`, but 1 unless several threads may run parallel kernels at once."""
    return thread_count() if threading_layer() in ("omp", "tbb") and not thread_pool.inherited else 1


def task_threads() -> int:
    """The threads that this caller's tasks may use."""
    import numba

    return _share.get() or thread_count(numba.config.NUMBA_NUM_THREADS)


def is_done_soon(future: "Future[Any]") -> bool:
    """A wait without an end would not see Ctrl-C on Windows."""
    try:
        future.exception(_BETWEEN_LOOKS)
    except TimeoutError:
        return False
    return True


def _awaited(future: "Future[_Result]") -> _Result:
    while not is_done_soon(future):
        pass
    return future.result()


def in_threads(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], label: str = "", worthwhile: bool = True
) -> list[_Result]:
    """`function` of each task. An error or Ctrl-C stops the others at their next task or paced step, at any depth."""
    import numba

    threads = task_threads()

    def run(task: _Task) -> _Result:
        stop_if_given_up()
        return function(task)

    steps = paced(label, len(tasks), 1) if label else [slice(None)]
    if threads == 1 or len(tasks) < 2 or not worthwhile:
        return [run(task) for step in steps for task in tasks[step]]
    signal = threading.Event()

    def run_within(task: _Task) -> _Result:
        _share.set(threads if len(tasks) <= threads else 1)
        giving_up.set((*giving_up.get(), signal))
        if threading_layer():
            # This holds for the calling thread. A team of its own would spin on the cores that the other tasks need.
            numba.set_num_threads(1)
        return run(task)

    with ThreadPoolExecutor(min(threads, len(tasks)), "fastray") as pool:
        try:
            futures = [pool.submit(copy_context().run, run_within, task) for task in tasks]
            return [_awaited(future) for step in steps for future in futures[step]]
        except BaseException:
            signal.set()
            raise
