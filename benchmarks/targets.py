"""Targets that can fail. The fixtures `target` and `within` are the methods of `Targets`."""

import ctypes
import gc
import math
import threading
from contextlib import suppress
from functools import partial

import numba
import psutil

from benchmarks.timing import best_seconds, seconds, slowness, threads

# A shared machine can lose a core for seconds at a time, so a miss is measured again: so often, and for about so long.
_TRIES, _RETRY_SECONDS = 6, 30


class Targets:
    """`slack` is the factor by which a figure may miss its target, except for memory."""

    def __init__(self, report, slack):
        self._report, self._slack = report, slack

    def target(self, what, measure, unit, at_most=math.inf, at_least=0.0):
        """`measure()` must give a figure within the bounds. Each call of it measures anew."""

        def miss(figure):
            return max(figure / at_most, at_least / figure if at_least else 0.0)

        figures, spent = [], 0.0
        for attempt in range(_TRIES):
            if attempt:
                slowness.cache_clear()
            spent += seconds(lambda: figures.append(measure()))
            assert figures[-1] >= 0, f"{what}: {figures[-1]} is no measurement"
            if miss(figures[-1]) <= self._slack or (attempt and spent > _RETRY_SECONDS):
                break
        best = min(figures, key=miss)
        bound = f"at least {at_least:.3g}" if at_least else f"at most {at_most:.3g}"
        self._report("Targets", {"job": what, "now": f"{best:.3g}", "target": bound, "unit": unit})
        assert miss(best) <= self._slack, f"{what}: {best:.3g} {unit}, and the target is {bound}"

    def within(self, what, call, seconds, memory=None, warm_up=None):
        """Returns the result of `call`, which must take at most so many scaled seconds and bytes on two threads.

        `warm_up` is a smaller call that compiles the same kernels. The default is the call itself.
        """
        with threads(min(2, numba.config.NUMBA_NUM_THREADS)):
            (warm_up or call)()
            result, first, peak = _watched(call)
            # The watched run is all that a long call needs, unless it misses.
            unused = [first] if first > 1 else []
            timer = partial(best_seconds, call, fewest=1)
            self.target(what, lambda: (unused.pop() if unused else timer()) / slowness(), "scaled s", at_most=seconds)
        if memory is not None:
            self._report("Memory", {"job": what, "now": f"{peak / 1e6:,.0f} MB", "target": f"{memory / 1e6:,.0f} MB"})
            assert peak <= memory, f"{what}: {peak / 1e6:,.0f} MB, and the target is at most {memory / 1e6:,.0f}"
        return result


def _watched(call):
    """A call's result and seconds, and the most that it adds to the resident memory of this process and its workers."""
    gc.collect()
    with suppress(OSError, AttributeError, TypeError):
        # glibc would otherwise serve the call from freed memory that is still resident.
        ctypes.CDLL(None).malloc_trim(0)
    own, done, results = psutil.Process(), threading.Event(), []

    def resident(processes):
        total = 0
        for process in processes:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def watch():
        while not done.wait(0.005):
            if len(sizes) % 100 == 0:
                processes[1:] = own.children()
            sizes.append(resident(processes))

    processes = [own, *own.children()]
    sizes = [resident(processes)]
    (watcher := threading.Thread(target=watch)).start()
    try:
        elapsed = seconds(lambda: results.append(call()))
    finally:
        done.set()
        watcher.join()
    return results[0], elapsed, max(*sizes, resident(processes)) - sizes[0]
