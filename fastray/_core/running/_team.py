"""Worker processes that start together, take calls from one queue, and end together."""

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
_IDLE_SECONDS = 30.0


class Team:
    """It starts in the background. `sample` is a packed call like those that will come."""

    def __init__(self, wanted: int, sample: bytes) -> None:
        self.wanted, self.size, self.failed = wanted, 0, False
        self.workers: list[Worker] = []
        self._calls: queue.SimpleQueue[tuple[bytes, Future[bytes]] | None] = queue.SimpleQueue()
        self._over, self._last_use = threading.Event(), 0.0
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
        drivers = []
        try:
            self._start_workers(sample)
            for worker in self.workers:
                drivers.append(_started(self._drive, worker))
            self.size, self._last_use = len(drivers), time.monotonic()
            while (left := self._last_use + _IDLE_SECONDS - time.monotonic()) > 0 and not self._over.wait(left):
                pass
        except (OSError, EOFError, RuntimeError):
            self._fail()
        finally:
            self._over.set()
            for worker in self.workers:
                worker.process.kill()
                self._calls.put(None)
            for driver in drivers:
                driver.join()
            for worker in self.workers:
                worker.end()

    def _start_workers(self, sample: bytes) -> None:
        size = min(self.wanted, round(spare_cores()), int(spare_memory() / _BYTES_A_WORKER))
        if size < min(self.wanted, FEWEST_WORKERS):
            raise OSError("other programs use the cores or the memory")
        while len(self.workers) < size and not self.is_over:
            self.workers.append(Worker())
        if self.is_over:
            raise EOFError
        for worker in self.workers:
            worker.prepare(sample)
        for worker in self.workers:
            worker.reply()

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
