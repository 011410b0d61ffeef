"""Compiles the kernels of bundled jobs, on several cores. Numba compiles one function at a time in a process."""

import contextlib
import contextvars
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fastray._core.running import Declined, Threads, WorkerPool, can_start_workers, thread_count
from fastray.cli._compiling import announcing_compilation
from fastray.cli._examples import source
from fastray.special import jv
from fastray.sweep import sweep
from fastray.sweep.engine import warm_up
from fastray.sweep.models import load_job
from fastray.sweep.models.built_in import find_model

_ROD = {"radius": 0.5, "index": 1.5, "wavelength": 1}
_LENS = {"focal_length": 20, "diameter": 20, "index": 1.5, "wavelength": 1}
# With every output, these small sweeps reach the kernels that the bundled jobs do not.
_OTHER_PATHS: dict[str, dict[str, Any]] = {
    "modes": {**_ROD, "index": [1.5, 2], "mode": ["HE11", "TE01"], "loss_tangent": 1e-3, "offset": 0.1},
    "layers": {"layers": [{"radius": 0.5, "index": 1.5}], "wavelength": 1},
    "launch": {**_ROD, "ring_ratio": [0.5, 2], "mode": "HE11"},
    "cone": {**_ROD, "length": 2, "method": ["full-wave", "rays"], "rtol": 0.01},
    "focal-field": {**_LENS, "method": ["maslov", "rays", "physical-optics"], "x": range(8), "z": [-9, 9]},
    "lens": {**_LENS, "method": ["maslov", "physical-optics"], "encircled_radius": 1, "rtol": 1e-3},
}


@contextlib.contextmanager
def compiling_ahead(names: Sequence[str], thorough: bool = False) -> Iterator[Callable[[str], None]]:
    """A function that loads the kernels of a job, or if `thorough` of its model. Call it for each name in turn.

    Once anything has to be compiled, other processes work through the names from the far end.
    """
    waiting, compiled = deque(names), {name: threading.Event() for name in names}
    cores, stack = thread_count(), contextlib.ExitStack()

    def compile_elsewhere(pool: WorkerPool, number: int) -> None:
        while waiting and not pool.is_closed and pool.size <= number:
            time.sleep(0.05)
        with contextlib.suppress(IndexError):
            while not pool.is_closed:
                name = waiting.pop()
                # Whatever fails there is met again in `load`, and reported.
                with contextlib.suppress(Declined):
                    pool.submit(warm_up_example, name, thorough)()
                compiled[name].set()

    def start_workers() -> None:
        if (count := min(cores - 1, len(waiting))) and can_start_workers():
            threads = stack.enter_context(Threads(count))
            stack.callback((pool := WorkerPool(count, warm_up_example)).close)
            for number in range(count):
                # In a new context, since the task that set off the compiler may be cancelled.
                contextvars.Context().run(threads.submit, compile_elsewhere, pool, number)

    def load(name: str) -> None:
        try:
            waiting.popleft()
        except IndexError:
            compiled[name].wait()
        warm_up_example(name, thorough)

    with announcing_compilation("this machine, which takes a minute or two", start_workers), stack:
        yield load


def warm_up_examples(names: Sequence[str]) -> None:
    with compiling_ahead(names, thorough=True) as load:
        for name in names:
            load(name)


def warm_up_example(name: str, thorough: bool) -> None:
    job = load_job(source(name))
    warm_up(job)
    if thorough and (model := job.model.name) in _OTHER_PATHS:
        # A bend has no kernels of its own.
        outputs = [name for name, result in find_model(model).results.items() if result.needs != ("bend_radius",)]
        sweep(model, _OTHER_PATHS[model], outputs=outputs)
    if thorough and name == "dispersion":
        jv(0.5, 1j)
    if thorough and name == "polyrod":
        # The near field of the finite elements, on the mesh and beyond it.
        small = {"focal_length": 1, "diameter": 1, "z": [-1, 9], "method": "full-wave", "rtol": 0.1}
        sweep("focal-field", _LENS | small)
