"""Tasks on threads: their order, their share of the cores, and their cancellation."""

import _thread
import threading
import time

import numba
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastray._core import in_threads, interruptibly, stop_if_given_up, thread_count
from fastray._core.running import Executor, Threads
from fastray._core.running._pacing import Cancelled

pytestmark = pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="it needs two threads")


@given(st.integers(0, 40), st.integers(0, 5))
def test_results_come_in_order_and_few_tasks_are_taken_early(count, size):
    executor, taken = Threads(size) if size else Executor(), []
    tasks = (taken.append(number) or (-number,) for number in range(count))
    results = [(result, len(taken)) for result in executor.starmap(abs, tasks, count)]
    assert [result for result, _ in results] == list(range(count))
    assert all(so_far <= result + max(1, 2 * size) for result, so_far in results)


def test_few_tasks_may_each_start_tasks_and_many_may_not():
    cores = thread_count()
    assert set(in_threads(lambda _: thread_count(), range(2))) == {cores}
    assert set(in_threads(lambda _: thread_count(), range(cores + 1))) == {1}


def until_stopped(stop):
    while not stop[0]:
        time.sleep(0.01)


def until_cancelled(_):
    while True:
        stop_if_given_up()
        time.sleep(0.01)


@pytest.mark.parametrize(
    "inner",
    [lambda: in_threads(until_cancelled, range(9)), lambda: interruptibly(until_stopped)],
    ids=["tasks", "kernel"],
)
def test_a_failed_task_cancels_the_others_at_any_depth(inner):
    begun, seen = threading.Event(), []

    def outer(task):
        if task == 0:
            begun.wait()
            raise TimeoutError("its own")
        begun.set()
        try:
            inner()
        except Cancelled:
            seen.append(task)

    with pytest.raises(TimeoutError, match="its own"):
        in_threads(outer, range(2))
    assert seen == [1]


def test_ctrl_c_does_not_wait_for_a_task_without_a_cancellation_point():
    release, threads = threading.Event(), []

    def deaf(task):
        threads.append(threading.current_thread())
        if task:
            threading.Timer(0.1, _thread.interrupt_main).start()
        release.wait(60)

    with pytest.raises(KeyboardInterrupt):
        in_threads(deaf, range(2))
    assert all(thread.is_alive() for thread in threads)
    release.set()
    for thread in threads:
        thread.join()
