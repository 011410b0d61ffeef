"""Runs the kernels over a table in parts, so that Ctrl-C stops them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fastray._core import Floats, interruptibly, paced, thread_count
from fastray.rod.ring._kernels import RINGS_A_TASK, RingTable

# A step is one Bessel function of a low order over a block of lanes. A fifth of a second holds about this many.
_STEPS_A_CALL = 1_000_000


def task_count(table: RingTable) -> int:
    return len(table.rings) * -(-table.rings.shape[1] // RINGS_A_TASK)


def tasks_a_call(table: RingTable, blocks: float) -> int:
    """How many tasks surely take little time, if each works through this many blocks."""
    return int(_STEPS_A_CALL / (blocks * (1 + table.order.max(initial=0))))


def run_powers(table: RingTable, kernel: Callable[[int, int, Floats], None]) -> None:
    """Call `kernel(first, count, stop)` over all tasks."""
    if not (tasks := task_count(table)):
        return
    size = table.v * table.outer / np.sqrt((table.core - table.outer) * (table.core + table.outer))
    panels = 5 + table.v.max() + size.max() * (3 + table.rings.max() / 10)
    few, stop = tasks_a_call(table, panels * (5 + min(table.rings.shape[1], RINGS_A_TASK))), np.zeros(1)
    if few:
        for part in paced("rings", tasks, few):
            kernel(part.start, part.stop - part.start, stop)
        return
    # One rod may take minutes.
    kernel(0, 0, stop)
    for part in paced("rings", tasks, 4 * thread_count()):
        interruptibly(partial(kernel, part.start, part.stop - part.start))
