"""Another Python process that makes calls for this one.

It gives a clean result or none. A call that raises or warns is then made again by the caller, so that errors and
warnings come from where they always do. `multiprocessing` would run the user's script again in every process.
"""

import gc
import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import IO, Any

from fastray._core._room import keep_freed_memory
from fastray._version import __version__

# A user's code may have state, so it stays in the user's process.
_TRUSTED = {"fastray", "numpy", "scipy", "shapely", "builtins", "collections", "functools", "operator", "_operator"}
_COMMAND = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_GREETING = f"fastray {__version__} {__file__}\n".encode(errors="replace")
_THREAD_SETTINGS = "NUMBA_NUM", "OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"
_LENGTH_BYTES = 8
# It keeps arrays read-only, and a kernel is compiled for one kind or the other.
_PROTOCOL = 5

is_serving = False


class Declined(BaseException):
    """A call that the caller must make itself. A sweep would take an `Exception` for the fault of a design."""


class _TrustedPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if (getattr(value, "__module__", None) or "builtins").partition(".")[0] not in _TRUSTED:
            raise Declined
        return NotImplemented


def packed(function: Callable[..., Any], arguments: Sequence[Any]) -> bytes:
    """The call as a message. It raises Declined if a worker cannot take it."""
    try:
        _TrustedPickler(message := io.BytesIO(), _PROTOCOL).dump((function, arguments))
    except Exception:
        raise Declined from None
    return message.getvalue()


def can_start_workers() -> bool:
    """In a frozen or an embedding program, `sys.executable` is that program."""
    return os.path.basename(sys.executable or "").lower().startswith("python") and not hasattr(sys, "frozen")


def _send(stream: IO[bytes], message: bytes) -> None:
    for part in (len(message).to_bytes(_LENGTH_BYTES), message):
        rest = memoryview(part)
        while rest:
            rest = rest[stream.write(rest) :]


def _receive(stream: IO[bytes]) -> bytes:
    size = int.from_bytes(head := stream.read(_LENGTH_BYTES))
    if len(head) < _LENGTH_BYTES or len(message := stream.read(size)) < size:
        raise EOFError
    return message


class Worker:
    """The caller's end. Its methods raise OSError or EOFError once the process has gone."""

    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _COMMAND, *(path for path in sys.path if isinstance(path, str))],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {f"{name}_THREADS": "1" for name in _THREAD_SETTINGS},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._pipes: list[Any] = [self.process.stdin, self.process.stdout]
        self._replies = io.BufferedReader(self._pipes[1])

    def prepare(self, sample: bytes) -> None:
        """Have it import what this call needs. Its reply says that it has."""
        if self._replies.readline() != _GREETING:
            raise OSError("the worker has another fastray, or writes to its output as it starts")
        self.send(sample)

    def send(self, message: bytes) -> None:
        _send(self._pipes[0], message)

    def reply(self) -> bytes:
        """The pickled result of the call that was sent, or nothing if it is declined."""
        return _receive(self._replies)

    def end(self) -> None:
        with self.process:
            self.process.kill()

    def disown(self) -> None:
        """For a forked child. The worker must see its pipe close when the parent ends."""
        self.process.returncode = 0
        for pipe in self._pipes:
            pipe.close()


def _answer(message: bytes) -> bytes:
    try:
        with warnings.catch_warnings(record=True) as warned:
            for category in UserWarning, RuntimeWarning:
                warnings.simplefilter("always", category)
            function, arguments = pickle.loads(message)
            result = function(*arguments)
        return b"" if warned else pickle.dumps(result, _PROTOCOL)
    except (Exception, Declined):
        return b""


def _listen(stream: IO[bytes], calls: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes however the caller ends, and then so does this process, even in the midst of a call."""
    try:
        while True:
            calls.put(_receive(stream))
    finally:
        os._exit(0)


def serve() -> None:
    global is_serving
    is_serving = True
    # What Ctrl-C means is for the caller to say.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    for standard in 0, 1:
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests, calls], daemon=True).start()
    replies.write(_GREETING)
    pickle.loads(calls.get())
    # The collector need not walk the imported modules again.
    gc.freeze()
    keep_freed_memory()
    _send(replies, b"")
    while True:
        _send(replies, _answer(calls.get()))
