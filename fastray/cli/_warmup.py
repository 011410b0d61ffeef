"""Compiles the kernels of bundled jobs, on several cores. Numba compiles one function at a time in a process."""

import contextlib
import subprocess
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numba

from fastray.cli._compiling import announcing_compilation
from fastray.cli._examples import source
from fastray.sweep._estimate import warm_up
from fastray.sweep._job_file import read_job


def warm_up_examples(names: Sequence[str]) -> None:
    """Load the kernels of these jobs. Other processes are started only once something has to be compiled."""
    waiting = deque(names)

    def compile_elsewhere() -> None:
        for name in _drained(waiting, from_end=True):
            # Whatever fails there is met again below, and reported.
            command = [sys.executable, "-c", f"from {__name__} import warm_up_example; warm_up_example({name!r})"]
            subprocess.run(command, capture_output=True, check=False)

    def start_helpers() -> None:
        for _ in range(min(numba.config.NUMBA_NUM_THREADS - 1, len(waiting))):
            helpers.submit(compile_elsewhere)

    helpers = ThreadPoolExecutor(len(names))
    with announcing_compilation("the bundled jobs, which takes a minute or so", start_helpers):
        with helpers:
            try:
                for name in _drained(waiting, from_end=False):
                    warm_up_example(name)
            finally:
                waiting.clear()
        for name in names:
            warm_up_example(name)


def warm_up_example(name: str) -> None:
    warm_up(read_job(source(name))[0])


def _drained(waiting: deque[str], from_end: bool) -> Iterator[str]:
    with contextlib.suppress(IndexError):
        while True:
            yield waiting.pop() if from_end else waiting.popleft()
