"""The special functions beside SciPy's: never slower, and five times as fast for a complex argument on two threads."""

import numba
import numpy as np
import pytest
import scipy.special

from benchmarks.timing import best_in_turns, best_seconds, on_threads
from fastray import special

_COUNT = 100_000
_THREADS = numba.config.NUMBA_NUM_THREADS
_RANDOM = np.random.default_rng(0)
_DIRECTIONS = np.exp(1j * _RANDOM.uniform(-np.pi, np.pi, _COUNT))
POINTS = {
    "|z| from 0.1 to 100": 10 ** _RANDOM.uniform(-1, 2, _COUNT) * _DIRECTIONS,
    "|z| to 2": _RANDOM.uniform(0, 2, _COUNT) * _DIRECTIONS,
    "Re z > 0, |z| to 30": _RANDOM.uniform(0, 30, _COUNT) * np.sqrt(_DIRECTIONS),
    "real, to 50": _RANDOM.uniform(0, 50, _COUNT),
}
CASES = [
    *((name, 1, "|z| from 0.1 to 100") for name in ("jv", "yv", "iv", "kv", "hankel1")),
    ("jv", 2.3, "|z| from 0.1 to 100"),
    ("jv", 40, "|z| from 0.1 to 100"),
    ("jv", 1, "|z| to 2"),
    ("kv", 1, "Re z > 0, |z| to 30"),
    ("ive", 1, "Re z > 0, |z| to 30"),
    ("jv", 2.3, "real, to 50"),
    ("jv", 1, "real, to 50"),
    ("kv", 1, "real, to 50"),
]


@pytest.mark.parametrize(("name", "order", "points"), CASES)
def test_against_scipy(report, target, name, order, points):
    def ours():
        return getattr(special, name)(order, POINTS[points])

    def theirs():
        return getattr(scipy.special, name)(order, POINTS[points])

    # The largest differences are beside the zeros.
    difference = np.quantile(np.abs(ours() / theirs() - 1), 0.99)
    assert difference < 1e-12

    def speed_up():
        timers = (lambda: best_seconds(theirs, 0.1)), on_threads(1, ours, 0.1), on_threads(_THREADS, ours, 0.1)
        baseline, one, every = best_in_turns(*timers, turns=2)
        row = {
            "function": f"{name}({order}, z)",
            "points": points,
            "SciPy": f"{1e9 * baseline / _COUNT:.0f} ns",
            "one thread": f"{baseline / one:.1f}×",
            f"all {_THREADS} threads": f"{baseline / every:.1f}×",
            "99% differ by less than": f"{difference:.0e}",
        }
        report("Special functions against SciPy", row)
        return baseline / every

    target(f"{name}({order}, z), {points}", speed_up, "× SciPy's", at_least=5 if np.iscomplexobj(POINTS[points]) else 1)
