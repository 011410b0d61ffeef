"""Runs chunks on a Dask cluster. Results come back to the caller, so workers need no shared disk."""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from fastray._core import FastrayWarning, warn_where
from fastray._core.running import Executor, awaited
from fastray._version import __version__

_BYTES_IN_FLIGHT = 256e6
_MOST_IN_FLIGHT = 1024
_POLL_SECONDS = 0.5


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The client itself, or one for a scheduler's address or a cluster that is closed afterwards."""
    if hasattr(client, "submit") and hasattr(client, "nthreads"):
        yield client
        return
    if not (isinstance(client, str) or hasattr(client, "scheduler_address")):
        raise TypeError(f"client must be a Dask Client or a scheduler's address, but is a {type(client).__name__}")
    try:
        from distributed import Client
    except ImportError:
        raise ModuleNotFoundError("a cluster needs Dask: pip install 'fastray[cluster]'") from None
    try:
        own = Client(client, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {client}: {error}") from None
    with own:
        yield own


class Cluster(Executor):
    """Dask repeats the tasks of a lost worker. This watches for what would leave a sweep waiting with no word."""

    def __init__(self, client: Any, result_bytes: float = 0) -> None:
        self._client, self._fitting = client, min(_MOST_IN_FLIGHT, int(_BYTES_IN_FLIGHT / max(1, result_bytes)))
        self._unread: set[Any] = set()
        self._workers: set[str] | None = None
        # The number of Dask threads on each machine.
        self._slots: Counter[str | None] = Counter()
        self._next_poll = 0.0

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        self._poll()
        future = self._client.submit(_Task(function, arguments, dict(self._slots)), pure=False)
        self._unread.add(future)
        return partial(self._result, future)

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            result = awaited(future, self._poll)
        except KilledWorker as error:
            raise ChildProcessError(
                "several workers in a row died on one chunk: give them more memory, or look at their logs"
            ) from error
        except CancelledError as error:
            raise ConnectionError("the Dask scheduler was lost, or cancelled the sweep") from error
        self._unread.discard(future)
        return result

    def close(self, error: BaseException | None = None) -> None:
        if self._unread and self._client.status == "running":
            self._client.cancel(list(self._unread))

    def _poll(self) -> None:
        if time.monotonic() < self._next_poll:
            return
        threads = self._client.nthreads()
        if threads.keys() != self._workers:
            self._workers = set(threads)
            self._check_python()
            warn_where(not threads, FastrayWarning, "the scheduler has no workers, so the sweep waits for one")
        self._slots.clear()
        for address, count in threads.items():
            self._slots[urlsplit(address).hostname] += count
        self.window = max(2, 2 * self._slots.total(), self._fitting)
        self._next_poll = time.monotonic() + _POLL_SECONDS

    def _check_python(self) -> None:
        versions = self._client.get_versions()
        places = {f"the worker at {address}": found for address, found in versions["workers"].items()}
        own = "{}.{}".format(*sys.version_info)
        for place, found in {"the scheduler": versions["scheduler"], **places}.items():
            theirs = ".".join(found.get("host", {}).get("python", own).split(".")[:2])
            if theirs != own:
                raise ImportError(f"{place} runs Python {theirs}, and this program {own}: Dask needs one version")


class _Task:
    """A call whose arguments Dask does not search for keys and futures."""

    def __init__(self, function: Callable[..., Any], arguments: Any, slots: Mapping[str | None, int]) -> None:
        self.function, self.arguments, self.slots = function, arguments, slots
        self.version = __version__
        self.__name__ = f"fastray_{function.__name__}"

    def __call__(self) -> Any:
        import numba
        from distributed import get_worker

        if self.version != __version__:
            raise ImportError(f"a worker has fastray {__version__}, not {self.version}: install one version everywhere")
        if "NUMBA_NUM_THREADS" in os.environ:
            return self.function(*self.arguments)
        worker, before = get_worker(), numba.get_num_threads()
        slots = self.slots.get(urlsplit(worker.address).hostname, worker.state.nthreads)
        numba.set_num_threads(max(1, before // slots))
        try:
            return self.function(*self.arguments)
        finally:
            numba.set_num_threads(before)
