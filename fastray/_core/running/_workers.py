"""Hands calls that are mostly Python to worker processes, once there have been enough of them to pay for the start.

The processes are loky's, which do not run the user's script again. A worker gives a clean result or declines. A call
that raises or warns is then made again by the caller, so that errors and warnings come from where they always do.
"""

import atexit
import contextlib
import gc
import io
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from fastray._core._room import keep_freed_memory, spare_cores, spare_memory
from fastray._core.running._executor import Executor, awaited, in_threads
from fastray._core.running._pacing import stop_if_given_up
from fastray._core.running._threads import thread_count
from fastray._version import __version__

_Result = TypeVar("_Result")

# Threads gain nearly this much in spite of Python's lock.
_FEWEST_WORKERS = 4
# Twice what a worker takes, so that half of the spare memory stays free.
_BYTES_A_WORKER = 1e9
# Other programs may start workers at the same moment, so what is spare is measured again after each wave.
_GROWTH = 4
_IDLE_SECONDS, _POLL_SECONDS, _RETRY_SECONDS = 30.0, 0.5, 20.0
_MOST_DOUBLINGS = 6
# A user's code may have state, so it stays in the user's process.
_TRUSTED = {"fastray", "numpy", "scipy", "shapely", "builtins", "collections", "functools", "operator", "_operator"}
# It keeps arrays read-only, and a kernel is compiled for one kind or the other.
_PROTOCOL = 5
_ENVIRONMENT = {
    **{f"{name}_THREADS": "1" for name in ("NUMBA_NUM", "OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")},
    # loky would take the loading of kernels for a leak, and restart the worker with a warning.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}

_is_worker = False


class Declined(BaseException):
    """A call that the caller must make itself. A sweep would take an `Exception` for the fault of a design."""


class _TrustedPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if (getattr(value, "__module__", None) or "builtins").partition(".")[0] not in _TRUSTED:
            raise Declined
        return NotImplemented


def _packed(function: Callable[..., Any], arguments: Sequence[Any]) -> bytes:
    """The call as a message, or nothing if a worker cannot take it."""
    try:
        _TrustedPickler(message := io.BytesIO(), _PROTOCOL).dump((function, arguments))
    except (Exception, Declined):
        return b""
    return message.getvalue()


def _initialize(parent: int, sample: bytes) -> None:
    global _is_worker
    _is_worker = True
    # What Ctrl-C means is for the caller to say.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for standard in 0, 1, 2:
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    threading.Thread(target=_exit_with, args=[parent], daemon=True).start()
    # This imports what the calls will need, and the collector need not walk those modules again.
    pickle.loads(sample)
    gc.freeze()
    keep_freed_memory()


def _exit_with(parent: int) -> None:
    """loky's workers would outlive a program that is killed."""
    import psutil

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    os._exit(0)


def _identity() -> tuple[str, str]:
    return __version__, os.path.realpath(__file__)


def _answer(message: bytes) -> bytes:
    """In a worker: the pickled result of a call, or nothing if it is declined."""
    try:
        with warnings.catch_warnings(record=True) as warned:
            for category in UserWarning, RuntimeWarning:
                warnings.simplefilter("always", category)
            function, arguments = pickle.loads(message)
            result = function(*arguments)
        return b"" if warned else pickle.dumps(result, _PROTOCOL)
    except (Exception, Declined):
        return b""


class _Wave(NamedTuple):
    executor: Any
    size: int
    unfinished: set[Any]


class WorkerPool:
    """It grows in the background, towards a `size` of `wanted`. `sample` is a call like those that will come."""

    def __init__(self, wanted: int, *sample: Any) -> None:
        self.wanted, self.size, self.failed = wanted, 0, False
        self._waves: list[_Wave] = []
        self._ready: list[_Wave] = []
        self._closed, self._last_use = threading.Event(), time.monotonic()
        self._keeper = threading.Thread(target=self._keep, args=[sample], name="fastray-workers", daemon=True)
        self._keeper.start()

    @property
    def is_closed(self) -> bool:
        return self._closed.is_set()

    @property
    def is_busy(self) -> bool:
        return any(wave.unfinished for wave in self._ready)

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Callable[[], _Result]:
        """As `Executor.submit`, once the pool has a `size`. The result may be that it raises Declined."""
        future = None
        if message := _packed(function, arguments):
            wave = min(self._ready, key=lambda wave: len(wave.unfinished) / wave.size)
            try:
                wave.unfinished.add(future := wave.executor.submit(_answer, message))
                future.add_done_callback(wave.unfinished.discard)
            except Exception:
                self._fail()
        return partial(self._result, future)

    def _result(self, future: Any) -> Any:
        self._last_use = time.monotonic()
        try:
            reply = future and awaited(future, self._poll)
        except Exception:
            self._fail()
            raise Declined from None
        if not reply:
            raise Declined
        return pickle.loads(reply)

    def _poll(self) -> None:
        self._last_use = time.monotonic()
        if self.is_closed:
            raise ChildProcessError

    def _fail(self) -> None:
        self.failed |= not self.is_closed
        self._closed.set()

    def close(self) -> None:
        """Kill the workers. What they have not answered is declined."""
        self._closed.set()
        self._keeper.join()

    def _keep(self, sample: Sequence[Any]) -> None:
        try:
            if not (message := _packed(sample[0], sample[1:])) or not self._grow(message):
                raise ChildProcessError
            self._last_use = next_wave = time.monotonic()
            while (idle := time.monotonic() - self._last_use) < _IDLE_SECONDS and not self._closed.wait(_POLL_SECONDS):
                is_short = self.size < self.wanted and idle < _POLL_SECONDS
                if is_short and time.monotonic() > next_wave and not self._grow(message):
                    next_wave = time.monotonic() + _RETRY_SECONDS
        except Exception:
            # Whatever the cause, such as a system without semaphores, the caller can do the work itself.
            self._fail()
        finally:
            self._closed.set()
            for wave in self._waves:
                wave.executor.shutdown(kill_workers=True)
            self._waves.clear()

    def _grow(self, sample: bytes) -> bool:
        """Start a wave, if other programs leave room for it."""
        import loky

        have = self.size
        room = min(round(spare_cores(have)), int(spare_memory() / _BYTES_A_WORKER))
        size = min(self.wanted, have + room, max(_FEWEST_WORKERS, _GROWTH * have))
        if size <= have or size < min(self.wanted, _FEWEST_WORKERS) or self.is_closed:
            return False
        options = {"context": loky.backend.get_context("loky"), "env": _ENVIRONMENT}
        executor = loky.ProcessPoolExecutor(
            size - have, initializer=_initialize, initargs=(os.getpid(), sample), **options
        )
        self._waves.append(wave := _Wave(executor, size - have, set()))
        _block_signals()
        greeting = executor.submit(_identity)
        # This runs before loky's own hook, which would wait for the workers to start and then to finish.
        getattr(threading, "_register_atexit", atexit.register)(shared_pool.close)
        if awaited(greeting, self._poll) != _identity():
            raise ChildProcessError("the workers have another fastray")
        self._ready.append(wave)
        self.size = size
        return True


def _block_signals() -> None:
    """For this thread, and the threads and processes that it starts.

    Ctrl-C would have a starting worker print a traceback, and a dead one would end a program that has restored SIGPIPE.
    """
    if sys.platform != "win32":
        from multiprocessing import resource_tracker

        # Its start unblocks Ctrl-C.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGPIPE])


def start_delay(threads: int) -> float:
    """The seconds of work before workers start. With few threads they gain little, and take long to pay."""
    return max(1.0, 8 / threads)


class _SharedPool:
    """The pool of all calls in this process, and the seconds of `work` that have been done without one."""

    def __init__(self) -> None:
        self.pool: WorkerPool | None = None
        self.work, self.failures, self.was_forked, self.was_too_large = 0.0, 0, False, False
        self._lock, self._last_count = threading.Lock(), time.monotonic()

    def count_time(self, was_working: bool = True) -> None:
        """That since the last count."""
        before, self._last_count = self._last_count, time.monotonic()
        seconds = self._last_count - before
        if self.was_too_large or (seconds > _IDLE_SECONDS and not was_working):
            self.work, self.was_too_large = 0.0, False
        elif was_working:
            self.work += seconds

    def ready_for(self, count: int, threads: int, *call: Any) -> WorkerPool | None:
        """The pool for one of `count` like calls, if it is ready."""
        with self._lock:
            self.count_time()
            if self.pool and self.pool.is_closed:
                self.close()
            if pool := self.pool:
                pool.wanted = max(pool.wanted, min(count, threads))
                return pool if 0 < pool.size <= threads else None
            if self.work >= start_delay(threads) * 2**self.failures and count >= _FEWEST_WORKERS:
                self.work = 0.0
                with contextlib.suppress(RuntimeError):
                    self.pool = WorkerPool(min(count, threads), *call) if _packed(call[0], call[1:]) else None
            return None

    def close(self) -> None:
        if pool := self.pool:
            pool.close()
            self.pool, self.work = None, 0.0
            self.failures = min(self.failures + 1, _MOST_DOUBLINGS) if pool.failed else 0

    def after_fork(self) -> None:
        if self.pool:
            # At its exit, the child of a bare fork would try to join its parent's workers.
            getattr(sys.modules.get("multiprocessing.process"), "_children", set()).clear()
        self.pool, self.was_forked = None, True


shared_pool = _SharedPool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=shared_pool.after_fork)


def can_start_workers() -> bool:
    # A program that has spread itself over processes needs no more.
    processes = sys.modules.get("multiprocessing")
    is_child = shared_pool.was_forked or (processes and processes.parent_process())
    # In a frozen or an embedding program, `sys.executable` is that program.
    program = sys.executable or ""
    is_python = os.path.basename(program).lower().startswith("python") and os.path.exists(program)
    return os.environ.get("FASTRAY_PROCESSES") != "0" and is_python and not (is_child or hasattr(sys, "frozen"))


def keep_from_workers() -> None:
    """Called by work that needs more memory than a worker is reckoned to take, and that fills the threads itself."""
    if _is_worker:
        raise Declined
    shared_pool.was_too_large = True


class Workers(Executor):
    """For `count` tasks. They go to `meanwhile` while there are no workers.

    One that the workers decline runs on the thread that asks for its result, with all of that thread's cores.
    """

    def __init__(self, count: int, meanwhile: Executor | None = None) -> None:
        self.left, self._meanwhile, self._threads = count, meanwhile or Executor(), thread_count()
        has_lock = getattr(sys, "_is_gil_enabled", lambda: True)()
        self._is_on = self._threads > 1 and count >= _FEWEST_WORKERS and has_lock and can_start_workers()
        self._pool: WorkerPool | None = None
        if self._is_on:
            shared_pool.count_time(was_working=False)

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Callable[[], _Result]:
        if self._is_on and (pool := shared_pool.ready_for(self.left, self._threads, function, *arguments)):
            self._pool, self.window = pool, 2 * pool.size + 1
            return partial(_or_here, pool.submit(function, *arguments), partial(function, *arguments))
        self._meanwhile.left = self.left
        result = self._meanwhile.submit(function, *arguments)
        self.window = self._meanwhile.window
        return result

    def close(self, error: BaseException | None = None) -> None:
        if error is not None and self._pool and self._pool.is_busy:
            self._pool.close()
        self._meanwhile.close(error)
        if self._is_on:
            shared_pool.count_time()


def _or_here(result: Callable[[], _Result], call: Callable[[], _Result]) -> _Result:
    with contextlib.suppress(Declined):
        return result()
    stop_if_given_up()
    return call()


def in_processes(function: Callable[..., _Result], tasks: Sequence[Sequence[Any]], label: str = "") -> list[_Result]:
    """As `in_threads`, but each task is a tuple of arguments, and a thread may hand its task to a worker."""
    with Workers(len(tasks)) as workers:
        return in_threads(lambda task: workers.submit(function, *task)(), tasks, label)
