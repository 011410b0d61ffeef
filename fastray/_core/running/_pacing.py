"""Cuts long work into short calls of a kernel. Python answers Ctrl-C only between them."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from fastray._core.running._progress import progress_bar

_SECONDS_A_CALL = 0.2
_GREATEST_GROWTH = 8
_QUIET_SECONDS = 2.0

_showing: ContextVar[bool] = ContextVar("fastray_progress", default=False)
# Python tells only its main thread of Ctrl-C. On another, these are its callers' signals that they have given up.
giving_up: ContextVar[tuple[threading.Event, ...]] = ContextVar("fastray_giving_up", default=())


def stop_if_given_up() -> None:
    for signal in giving_up.get():
        if signal.is_set():
            raise CancelledError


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
