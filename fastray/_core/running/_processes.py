"""Hands calls that are mostly Python to worker processes, once there have been enough of them to pay for the start.

Any call may be made here in the end, and gives the same result.
"""

import atexit
import contextlib
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, TypeVar

from fastray._core.running import _worker
from fastray._core.running._team import FEWEST_WORKERS, Team
from fastray._core.running._threads import in_threads, task_threads
from fastray._core.running._worker import Declined, packed

_Result = TypeVar("_Result")

_FORGOTTEN_AFTER = 30.0
_MOST_DOUBLINGS = 6


def _patience(threads: int) -> float:
    """The seconds of work before workers start. With few threads they gain little, and take long to pay."""
    return max(1.0, 8 / threads)


def _may_use_workers(count: int, threads: int) -> bool:
    if threads == 1 or count < FEWEST_WORKERS or os.environ.get("FASTRAY_PROCESSES") == "0":
        return False
    # A program that has spread itself over processes needs no more.
    processes = sys.modules.get("multiprocessing")
    is_child = hiring.was_forked or (processes and processes.parent_process())
    has_lock = getattr(sys, "_is_gil_enabled", lambda: True)()
    return has_lock and not is_child and _worker.can_start_workers()


class _Hiring:
    """This process's team, and how long its work has `waited` for one."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.team: Team | None = None
        self.waited, self.failures, self.was_forked = 0.0, 0, False
        self.was_too_large, self._last_look = False, time.monotonic()

    def count_time(self, was_working: bool = True) -> None:
        """That since the last look."""
        before, self._last_look = self._last_look, time.monotonic()
        seconds = self._last_look - before
        if self.was_too_large or (seconds > _FORGOTTEN_AFTER and not was_working):
            self.waited, self.was_too_large = 0.0, False
        elif was_working:
            self.waited += seconds

    def team_for(self, function: Callable[..., Any], task: Sequence[Any], count: int, threads: int) -> Team | None:
        """The team for one of `count` like tasks, if it is ready."""
        with self.lock:
            self.count_time()
            if self.team and self.team.is_over:
                self.dismiss()
            if team := self.team:
                team.wanted = max(team.wanted, min(count, threads))
                return team if 0 < team.size <= threads else None
            if self.waited >= _patience(threads) * 2**self.failures and count >= FEWEST_WORKERS:
                self._hire(function, task, min(count, threads))
            return None

    def _hire(self, function: Callable[..., Any], task: Sequence[Any], wanted: int) -> None:
        self.waited = 0.0
        with contextlib.suppress(Declined, RuntimeError):
            self.team = Team(wanted, packed(function, task))

    def dismiss(self) -> None:
        if team := self.team:
            team.dismiss()
            self.team, self.waited = None, 0.0
            self.failures = min(self.failures + 1, _MOST_DOUBLINGS) if team.failed else 0

    def after_fork(self) -> None:
        for worker in self.team.workers if self.team else ():
            worker.disown()
        self.team, self.was_forked = None, True


hiring = _Hiring()
atexit.register(hiring.dismiss)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=hiring.after_fork)


def keep_from_workers() -> None:
    """Called by work that needs more memory than a worker is reckoned to take, and that fills the threads itself."""
    if _worker.is_serving:
        raise Declined
    hiring.was_too_large = True


def in_processes(function: Callable[..., _Result], tasks: Sequence[Sequence[Any]], label: str = "") -> list[_Result]:
    """As `in_threads`, but each task is a tuple of arguments, and a thread may hand its task to a worker."""
    if not _may_use_workers(len(tasks), threads := task_threads()):
        return in_threads(lambda task: function(*task), tasks, label)

    def anywhere(task: Sequence[Any]) -> Any:
        if team := hiring.team_for(function, task, len(tasks), threads):
            with contextlib.suppress(Declined):
                return team.result(team.submit(packed(function, task)))
        return function(*task)

    hiring.count_time(was_working=False)
    results = in_threads(anywhere, tasks, label)
    hiring.count_time()
    return results


def streamed(
    function: Callable[..., _Result],
    tasks: Iterator[Sequence[Any]],
    count: int,
    here: Callable[[Callable[..., _Result], Iterator[Sequence[Any]], int], Iterator[_Result]],
) -> Iterator[_Result]:
    """As `itertools.starmap`, of `count` tasks. While there are no workers, they go through `here`.

    A task that the workers decline is run on this thread, and so has all the threads and the memory to itself.
    """
    threads, left = task_threads(), count
    if not _may_use_workers(count, threads):
        yield from here(function, tasks, count)
        return
    hiring.count_time(was_working=False)
    taken: list[Sequence[Any]] = []
    team: Team | None = None

    def for_team(current: Team | None) -> Iterator[Sequence[Any]]:
        nonlocal left, team
        while left:
            if not taken:
                taken.append(next(tasks))
            team = hiring.team_for(function, taken[0], left, threads)
            if team is not current:
                return
            left -= 1
            yield taken.pop()

    while left:
        yield from _on_team(team, function, for_team(team)) if team else here(function, for_team(None), left)


def _on_team(team: Team, function: Callable[..., _Result], tasks: Iterator[Sequence[Any]]) -> Iterator[_Result]:
    waiting: deque[tuple[Sequence[Any], Future[bytes] | None]] = deque()

    def first() -> Any:
        task, reply = waiting.popleft()
        if reply:
            with contextlib.suppress(Declined):
                return team.result(reply)
        return function(*task)

    try:
        for task in tasks:
            try:
                waiting.append((task, team.submit(packed(function, task))))
            except Declined:
                waiting.append((task, None))
            if len(waiting) > 2 * team.size or team.is_over:
                yield first()
        while waiting:
            yield first()
    finally:
        if waiting:
            team.dismiss()
