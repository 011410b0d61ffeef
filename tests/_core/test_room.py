import sys
import time

import psutil
import pytest

from fastray._core import _room

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no control groups")
G = 10**9


@pytest.fixture
def groups(monkeypatch, tmp_path):
    def write(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(_room, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(_room, "_GROUPS", tmp_path)
    return write


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/b/memory.high": 51 * G, "a/b/memory.stat": f"anon {50 * G}"}),
        ("0::/a/b", {"a/b/memory.max": 51 * G, "a/b/memory.high": "max", "a/b/memory.stat": f"anon {50 * G}"}),
        ("0::/a/b", {"a/b/memory.high": "max", "a/memory.high": 51 * G, "a/memory.stat": f"anon {50 * G}"}),
        ("0::/", {"memory.max": 60 * G, "memory.high": 51 * G, "memory.stat": f"anon {50 * G}"}),
        ("0::/a", {"a/memory.max": 51 * G, "a/memory.stat": f"anon {20 * G}\nfile {31 * G}\nshmem {30 * G}"}),
        (
            "4:memory:/a",
            {
                "memory/a/memory.limit_in_bytes": 51 * G,
                "memory/a/memory.stat": f"rss {G}\nshmem {G}\ntotal_rss {20 * G}\ntotal_shmem {30 * G}",
            },
        ),
    ],
    ids=["high", "max", "a parent's high", "both", "shared", "shared in version 1"],
)
def test_the_tightest_limit_counts_less_what_cannot_be_reclaimed(groups, own, files):
    groups(own, files)
    assert _room.memory_room() == G
    _room.require_room(0.9 * G, "the job", "do less")
    with pytest.raises(MemoryError, match=r"the job would need .* do less"):
        _room.require_room(1.1 * G, "the job", "do less")


def test_groups_without_limits_or_with_unreadable_files_limit_nothing(groups):
    groups("0::/a", {"a/memory.max": "max", "a/memory.high": "", "a/memory.stat": "anon what"})
    assert _room.memory_room() > G


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/jobs/7", {"cpu.max": "1 100"}),
        ("1:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": 1, "cpu,cpuacct/cpu.cfs_period_us": 100}),
    ],
)
def test_a_quota_of_cores_is_found(groups, own, files):
    groups(own, files)
    assert _room.spare_cores(0) <= 0.01


def test_cores_that_other_programs_use_are_not_spare(monkeypatch):
    real = psutil.cpu_times(percpu=True)
    busy = lambda percpu: [one._replace(user=time.perf_counter(), system=0) for one in real]  # noqa: E731
    monkeypatch.setattr(psutil, "cpu_times", busy)
    assert _room.spare_cores(0) < 0.5
