"""Time and memory at ten times the work."""

import tracemalloc
from functools import partial

import pytest

from benchmarks.jobs import JOBS
from benchmarks.timing import best_in_turns, best_seconds

pytestmark = pytest.mark.long


def peak_bytes(call):
    """NumPy and Numba both report their arrays to tracemalloc."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", JOBS)
def test_ten_times_the_work(report, name):
    small, large = JOBS[name]().run, JOBS[name](10).run
    small()
    times = best_in_turns(partial(best_seconds, small), partial(best_seconds, large))
    memory = peak_bytes(small), peak_bytes(large)
    row = {"job": name, "time": f"{times[1] / times[0]:.1f}×", "memory": f"{memory[1] / memory[0]:.1f}×"}
    report("Ten times the work", row | {"peak memory": f"{memory[0] / 1e6:.0f} MB, then {memory[1] / 1e6:.0f} MB"})
    assert memory[1] <= 11 * memory[0]
    assert times[1] <= 2 * 11 * times[0]
