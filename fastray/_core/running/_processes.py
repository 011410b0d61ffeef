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
from fastray._core.running._worker import Declined, packed, unpacked_call

_Result = TypeVar("_Result")

# A longer gap between two calls is compiling, or the user's own work.
_LONGEST_GAP = 0.25
_FORGOTTEN_AFTER = 30.0
_WORTH_A_NEW_TEAM = 1.5


def _patience(threads: int) -> float:
    """The seconds of work before workers start. With few threads they gain little, and take long to pay."""
    return max(1.0, 8 / threads)


def _are_allowed() -> bool:
    has_lock = getattr(sys, "_is_gil_enabled", lambda: True)()
    return has_lock and os.environ.get("FASTRAY_PROCESSES") != "0" and _worker.can_start_workers()


class _Hiring:
    """This process's team, and how long its work has gone without one."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.team: Team | None = None
        self.waited, self.last_call = 0.0, time.monotonic()
        self.wanted, self.failures = 0, 0

    def team_for(self, function: Callable[..., Any], task: Sequence[Any], count: int, threads: int) -> Team | None:
        """The team for one of `count` like tasks, if it is ready."""
        if threads == 1 or count < FEWEST_WORKERS or not _are_allowed():
            return None
        wanted = min(count, threads)
        with self.lock:
            if self.team and (self.team.is_over or self.team.size > threads):
                self.dismiss()
            gap, self.last_call = time.monotonic() - self.last_call, time.monotonic()
            self.wanted = max(self.wanted if self.waited else 0, wanted)
            if gap > _FORGOTTEN_AFTER or (self.team and wanted < _WORTH_A_NEW_TEAM * self.team.wanted):
                self.waited = 0.0
            else:
                self.waited += min(gap, _LONGEST_GAP)
            if self.waited >= _patience(threads) * 2**self.failures:
                self._hire(function, task, min(self.wanted, threads))
            return self.team if self.team and self.team.size else None

    def _hire(self, function: Callable[..., Any], task: Sequence[Any], wanted: int) -> None:
        self.waited = 0.0
        with contextlib.suppress(Declined, RuntimeError):
            unpacked_call(sample := packed((function, task)))
            self.dismiss()
            self.team = Team(wanted, sample)

    def dismiss(self) -> None:
        if team := self.team:
            team.dismiss()
            self.team, self.failures = None, self.failures + team.failed

    def after_fork(self) -> None:
        for worker in self.team.workers if self.team else ():
            worker.disown()
        self.lock, self.team, self.waited = threading.Lock(), None, 0.0


hiring = _Hiring()
atexit.register(hiring.dismiss)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=hiring.after_fork)


def keep_from_workers() -> None:
    """Called by work that needs more memory than a worker is reckoned to take, and that fills the threads itself."""
    if _worker.is_serving:
        raise Declined
    hiring.waited = 0.0


def in_processes(function: Callable[..., _Result], tasks: Sequence[Sequence[Any]], label: str = "") -> list[_Result]:
    """As `in_threads`, but each task is a tuple of arguments, and a thread may hand its task to a worker."""
    threads = task_threads()

    def anywhere(task: Sequence[Any]) -> Any:
        if team := hiring.team_for(function, task, len(tasks), threads):
            with contextlib.suppress(Declined):
                return team.result(team.submit(packed((function, task))))
        return function(*task)

    return in_threads(anywhere, tasks, label)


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
    taken: list[Sequence[Any]] = []
    team: Team | None = None

    def for_team(current: Team | None) -> Iterator[Sequence[Any]]:
        nonlocal left, team
        while left:
            if not taken:
                taken.append(next(tasks))
            team = hiring.team_for(function, taken[0], count if team else left, threads)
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
                waiting.append((task, team.submit(packed((function, task)))))
            except Declined:
                waiting.append((task, None))
            if len(waiting) > 2 * team.size or team.is_over:
                yield first()
        while waiting:
            yield first()
    finally:
        if waiting:
            team.dismiss()
