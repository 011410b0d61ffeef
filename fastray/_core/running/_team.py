"""Worker processes that take calls from one queue. They start in waves, and end together."""

import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from fastray._core._room import spare_cores, spare_memory
from fastray._core.running._pacing import stop_if_given_up
from fastray._core.running._threads import is_done_soon
from fastray._core.running._worker import Declined, Worker

# Threads gain nearly this much in spite of Python's lock.
FEWEST_WORKERS = 4
# Twice what a worker takes, so that half of the spare memory stays free.
_BYTES_A_WORKER = 1e9
# Other programs may start workers at the same moment, so what is spare is measured again after each wave.
_GROWTH = 4
_IDLE_SECONDS, _BETWEEN_LOOKS, _BETWEEN_REFUSALS = 30.0, 0.5, 20.0

# A child that was forked while a worker starts would hold that worker's pipes open.
_starting = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_starting.acquire, after_in_parent=_starting.release, after_in_child=_starting.release)


class Team:
    """It grows in the background, towards a `size` of `wanted`. `sample` is a packed call like those that will come."""

    def __init__(self, wanted: int, sample: bytes) -> None:
        self.wanted, self.size, self.failed = wanted, 0, False
        self.workers: list[Worker] = []
        self._calls: queue.SimpleQueue[tuple[bytes, Future[bytes]] | None] = queue.SimpleQueue()
        self._over, self._last_use = threading.Event(), time.monotonic()
        self._drivers: list[threading.Thread] = []
        self._leader = _started(self._lead, sample)

    @property
    def is_over(self) -> bool:
        return self._over.is_set()

    def submit(self, message: bytes) -> "Future[bytes]":
        reply: Future[bytes] = Future()
        self._calls.put((message, reply))
        return reply

    def result(self, reply: "Future[bytes]") -> object:
        """It raises Declined if there is none."""
        try:
            while not (is_done_soon(reply) or self.is_over):
                self._last_use = time.monotonic()
                stop_if_given_up()
        except BaseException:
            self.dismiss()
            raise
        if not (reply.done() and reply.result()):
            stop_if_given_up()
            raise Declined
        self._last_use = time.monotonic()
        return pickle.loads(reply.result())

    def dismiss(self) -> None:
        """End the workers at once. What they have not answered is declined."""
        self._over.set()
        for worker in self.workers:
            worker.process.kill()
        self._leader.join()

    def _lead(self, sample: bytes) -> None:
        if hasattr(signal, "pthread_sigmask"):
            # In a program that has restored this signal, a dead worker would otherwise end it.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
        try:
            if not self._grow(sample):
                raise OSError("other programs use the cores or the memory")
            self._last_use = next_wave = time.monotonic()
            while (idle := time.monotonic() - self._last_use) < _IDLE_SECONDS and not self._over.wait(_BETWEEN_LOOKS):
                is_short = self.size < self.wanted and idle < _BETWEEN_LOOKS
                if is_short and time.monotonic() > next_wave and not self._grow(sample):
                    next_wave = time.monotonic() + _BETWEEN_REFUSALS
        except Exception:
            # Whatever the cause, the caller can do the work itself.
            self._fail()
        finally:
            self._over.set()
            for worker in self.workers:
                worker.process.kill()
                self._calls.put(None)
            for driver in self._drivers:
                driver.join()
            for worker in self.workers:
                worker.end()

    def _grow(self, sample: bytes) -> bool:
        """Start a wave, if there is room."""
        have = self.size
        room = min(round(spare_cores(have)), int(spare_memory() / _BYTES_A_WORKER))
        size = min(self.wanted, have + room, max(FEWEST_WORKERS, _GROWTH * have))
        if size <= have or size < min(self.wanted, FEWEST_WORKERS):
            return False
        while len(self.workers) < size:
            with _starting:
                self.workers.append(Worker())
            if self.is_over:
                raise EOFError
        for worker in self.workers[have:]:
            worker.prepare(sample)
        for worker in self.workers[have:]:
            worker.reply()
            self._drivers.append(_started(self._drive, worker))
        self.size = size
        return True

    def _drive(self, worker: Worker) -> None:
        try:
            for message, reply in iter(self._calls.get, None):
                worker.send(message)
                reply.set_result(worker.reply())
        except (OSError, EOFError, MemoryError):
            self._fail()

    def _fail(self) -> None:
        self.failed |= not self.is_over
        self._over.set()


def _started(target: Callable[..., None], argument: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=[argument], name="fastray-worker", daemon=True)
    thread.start()
    return thread
