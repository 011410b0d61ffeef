"""Cuts long work into short calls of a kernel, between which it can be cancelled and show its progress."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

_SECONDS_A_CALL = 0.2
_GREATEST_GROWTH = 8
_QUIET_SECONDS = 2.0

_showing: ContextVar[bool] = ContextVar("fastray_progress", default=False)
# Python tells only its main thread of Ctrl-C. A task on another has a token from each executor that it runs within.
cancel_tokens: ContextVar[tuple[threading.Event, ...]] = ContextVar("fastray_cancel_tokens", default=())


class Cancelled(BaseException):
    """Ends a task that nobody waits for. A sweep would take an `Exception` for the fault of a design."""


def stop_if_given_up() -> None:
    """A cancellation point. A long loop in Python that is not `paced` calls it in each round."""
    for token in cancel_tokens.get():
        if token.is_set():
            raise Cancelled


@contextmanager
def progress() -> Iterator[None]:
    """Within `with fastray.progress():`, each call that lasts over two seconds shows a bar on standard error."""
    token = _showing.set(True)
    try:
        yield
    finally:
        _showing.reset(token)


def paced(label: str, count: int, first: int, multiple: int = 1) -> Iterator[slice]:
    """Slices of `range(count)`, each sized to take about 0.2 s, as judged by the time that the last one took.

    `first` is a number of items that surely take less. The slices depend on the clock, so a result must not depend on
    where they are cut: each starts at a `multiple`.
    """
    stop_if_given_up()
    size = max(first, 1)
    if count <= size:
        yield slice(0, count)
        return
    start, begun = 0, time.perf_counter()
    report: Callable[[int], None] | None = None
    with ExitStack() as bars:
        while start < count:
            stop = min(start + -(-size // multiple) * multiple, count)
            stop_if_given_up()
            before = time.perf_counter()
            yield slice(start, stop)
            now = time.perf_counter()
            growth = min(_SECONDS_A_CALL / max(now - before, 1e-9), _GREATEST_GROWTH)
            start, size = stop, max(int((stop - start) * growth), first, 1)
            if report is None and _showing.get() and now - begun > _QUIET_SECONDS and start < count:
                report = bars.enter_context(progress_bar(label, count))
                # Only the outermost loop shows a bar.
                _showing.set(False)
                bars.callback(_showing.set, True)
            if report is not None:
                report(start)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A function to tell the number of finished designs. Where there is no terminal, it logs each tenth."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Log(console, label, total)
        return
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda finished: bar.update(task, completed=finished)


class _Log:
    def __init__(self, console: "Console", label: str, total: int) -> None:
        self.console, self.label, self.total = console, label, total
        self.tenths = 0

    def __call__(self, finished: int) -> None:
        if self.total and 10 * finished // self.total > self.tenths:
            self.tenths = 10 * finished // self.total
            self.console.out(f"{self.label}: {100 * finished // self.total}% of {self.total:,}", highlight=False)
