"""The benchmarks' targets fail when they should, on a clock that only the calls move."""

import functools
import time
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import targets, timing


@pytest.fixture
def checks(monkeypatch):
    """`checks(slack, slowness)` gives the targets on such a machine, and a call that takes so many seconds."""
    now = [0.0]
    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: now[0]))

    def taking(seconds):
        now[0] += seconds
        return "result"

    def make(slack=1, slowness=1):
        monkeypatch.setattr(targets, "slowness", functools.cache(lambda: slowness))
        return targets.Targets(lambda title, row: None, slack), taking

    return make


@pytest.mark.parametrize("seconds", [0.2, 40])
@pytest.mark.parametrize(("slack", "slowness"), [(1, 1), (2, 1), (1, 3), (1, 0.5)])
def test_seconds_are_scaled_by_the_machine(checks, seconds, slack, slowness):
    check, taking = checks(slack, slowness)
    allowed = seconds * slack * slowness
    assert check.within("job", lambda: taking(0.99 * allowed), seconds) == "result"
    with pytest.raises(AssertionError, match=r"job: .* scaled s, and the target is at most"):
        check.within("job", lambda: taking(1.01 * allowed), seconds)


def test_a_miss_is_measured_again(checks):
    check, _ = checks()
    figures = [31, 9, 29]
    check.target("ratio", figures.pop, "×", at_least=30)
    assert not figures
    for figure in 29, np.nan:
        with pytest.raises(AssertionError, match="ratio"):
            check.target("ratio", lambda figure=figure: figure, "×", at_least=30)


def test_memory_that_a_call_frees_again_counts(checks):
    check, taking = checks(slack=10)

    def call():
        held = np.ones(10**7)
        time.sleep(0.3)
        return taking(2 * held[-1])

    check.within("job", call, 9, memory=150e6, warm_up=int)
    with pytest.raises(AssertionError, match="MB, and the target is at most 50"):
        check.within("job", call, 9, memory=50e6, warm_up=int)
