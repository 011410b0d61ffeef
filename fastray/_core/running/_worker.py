"""Another Python process that makes calls for this one.

It gives a clean result or none. A call that raises or warns is then made again by the caller, so that errors and
warnings come from where they always do. `multiprocessing` would run the user's script again in every process.
"""

import gc
import io
import os
import pickle
import signal
import subprocess
import sys
import warnings
from typing import IO, Any

from fastray._core._room import keep_freed_memory
from fastray._version import __version__

# A user's code may have state, so it stays in the user's process.
_TRUSTED = {"fastray", "numpy", "scipy", "shapely", "builtins", "collections", "functools", "operator", "_operator"}
_COMMAND = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_GREETING = f"fastray {__version__} {__file__}\n".encode(errors="replace")
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LENGTH_BYTES = 8

is_serving = False


class Declined(BaseException):
    """A call that the caller must make itself. A sweep would take an `Exception` for the fault of a design."""


class _TrustedLoader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] not in _TRUSTED:
            raise Declined
        return super().find_class(module, name)


def packed(value: Any) -> bytes:
    try:
        # This protocol keeps arrays read-only, and a kernel is compiled for one kind or the other.
        return pickle.dumps(value, 5)
    except Exception:
        raise Declined from None


def unpacked_call(message: bytes) -> Any:
    try:
        return _TrustedLoader(io.BytesIO(message)).load()
    except Exception:
        raise Declined from None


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
            env=os.environ | _ONE_THREAD,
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
            function, arguments = unpacked_call(message)
            result = function(*arguments)
        return b"" if warned else packed(result)
    except (Exception, Declined):
        return b""


def serve() -> None:
    """Answer calls until the caller's pipe closes, as it does however the caller ends."""
    global is_serving
    is_serving = True
    # What Ctrl-C means is for the caller to say.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    calls, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)
    replies.write(_GREETING)
    unpacked_call(_receive(calls))
    # The collector need not walk the imported modules again.
    gc.freeze()
    keep_freed_memory()
    _send(replies, b"")
    while True:
        _send(replies, _answer(_receive(calls)))
