"""Long work is cut into short calls, and work that cannot fit is refused."""

import itertools
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastray as fr
from fastray._core import paced
from fastray._core.running import _pacing
from tests.embedding.host import run


@given(st.integers(0, 10**6), st.integers(0, 1000), st.integers(1, 70))
def test_the_slices_cover_the_range_once_and_start_at_multiples(count, first, multiple):
    parts = list(paced("work", count, first, multiple))
    assert (parts[0].start, parts[-1].stop) == (0, count)
    assert all(one.stop == other.start for one, other in itertools.pairwise(parts))
    assert all(part.start % multiple == 0 for part in parts)


def work(monkeypatch, count, seconds_an_item):
    """The length of each call, on a clock that only the work moves."""
    now, lengths = [0.0], []
    monkeypatch.setattr(_pacing, "time", type("Clock", (), {"perf_counter": lambda: now[0]}))
    for part in paced("work", count, 1):
        lengths.append((part.stop - part.start) * seconds_an_item)
        now[0] += lengths[-1]
    return lengths


def test_calls_grow_to_a_fifth_of_a_second_and_no_further(monkeypatch):
    lengths = work(monkeypatch, 10**7, 1e-6)
    assert max(lengths) == pytest.approx(0.2, rel=1e-3)
    assert len(lengths) < 60


def test_progress_is_shown_only_when_asked_and_only_for_long_calls(monkeypatch, capsys):
    work(monkeypatch, 10**7, 1e-6)
    with fr.progress():
        work(monkeypatch, 10**6, 1e-6)
        assert capsys.readouterr().err == ""
        work(monkeypatch, 10**7, 1e-6)
    assert "work: 100% of 10,000,000" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_a_limit_on_memory_is_seen(tmp_path):
    source = """
        import resource
        from fastray._core import require_room

        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, -1))
        require_room(1e9, "a small job", "")
        try:
            require_room(5e9, "this job", "ask for less")
        except MemoryError as error:
            print(error)
    """
    assert run(tmp_path, source).startswith("this job would need 5 GB of memory, but there is ")
