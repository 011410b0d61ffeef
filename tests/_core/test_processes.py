"""Worker processes change the time that a job takes, and nothing else."""

import _thread
import errno
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from operator import truediv
from types import SimpleNamespace

import numba
import numpy as np
import psutil
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fastray as fr
from benchmarks.timing import threads
from fastray._core import in_processes, keep_from_workers
from fastray._core.running import Declined, Workers, _workers
from fastray._core.running._workers import shared_pool
from fastray.body.solving import _band

pytestmark = pytest.mark.skipif(
    numba.config.NUMBA_NUM_THREADS < 2 or not getattr(sys, "_is_gil_enabled", lambda: True)(),
    reason="workers need two threads, and a Python with a lock",
)
# Workers take only what fastray, NumPy and Python itself define.
PID = ("__import__('os').getpid()",)
ROD = {"index": 1.45, "wavelength": 1.0}


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    """Two workers start at the first call, whatever else the machine does."""
    monkeypatch.delenv("FASTRAY_PROCESSES")
    monkeypatch.setattr(_workers, "start_delay", lambda threads: 1e-9)
    monkeypatch.setattr(_workers, "spare_cores", lambda workers: 2)
    monkeypatch.setattr(_workers, "spare_memory", lambda: 1e10)
    with threads(2):
        yield
    shared_pool.close()
    shared_pool.failures, shared_pool.was_too_large = 0, False
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("fastray")]


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def pids(count=8):
    return set(in_processes(eval, [PID] * count))


def started():
    # A large body in an earlier test file may have left its mark.
    shared_pool.work, shared_pool.was_too_large = 1.0, False
    shared_pool.ready_for(8, 2, eval, *PID)
    wait_for(lambda: shared_pool.pool.size or shared_pool.pool.is_closed)
    return shared_pool.pool


@pytest.fixture
def pool(monkeypatch):
    pool = started()
    monkeypatch.setattr(_workers, "start_delay", lambda threads: 1e9)
    return pool


@pytest.fixture
def answered(pool, monkeypatch):
    """The results that have come from workers."""
    results, result = [], pool._result
    monkeypatch.setattr(pool, "_result", lambda reply: results.append(result(reply)) or results[-1])
    return results


def stream(function, tasks):
    return list(Workers(len(tasks)).starmap(function, tasks, len(tasks)))


BOTH = pytest.mark.parametrize("run", [in_processes, stream])


def worker_processes():
    return multiprocessing.active_children()


def has_ended(pool):
    return pool.is_closed and not worker_processes()


def test_a_batch_of_cones_has_the_same_digits(answered, monkeypatch):
    cones = fr.Cone(0.3, [1.0, 1.5, 2.0, 2.5], 1.45)
    theirs, whole = fr.radiate(cones, 1.0), fr.antenna(cones, 1.0, 0.2, 0.5)
    assert len(answered) == 8
    monkeypatch.setenv("FASTRAY_PROCESSES", "0")
    assert theirs == fr.radiate(cones, 1.0)
    assert whole == fr.antenna(cones, 1.0, 0.2, 0.5)
    assert len(answered) == 8


def test_a_batch_of_lenses_has_the_same_digits_and_warnings(answered, monkeypatch):
    lenses, found = fr.HyperbolicLens(400.0, np.linspace(370, 450, 12_001), 1.5, np.linspace(300, 60, 12_001)), []
    for setting in "10":
        monkeypatch.setenv("FASTRAY_PROCESSES", setting)
        with pytest.warns(fr.ValidityWarning, match="Fresnel") as caught:
            spot = fr.focal_spot(lenses, 1.55)
        found.append((spot, spot.strehl_ratio.tolist(), [(str(one.message), one.filename) for one in caught]))
    assert len(answered) == 10
    assert found[0] == found[1]


def test_a_solution_from_a_worker_refines_its_field_here(answered):
    bodies = [fr.Body([fr.Part([(0, 0), (radius, 0), (0, 0.5)], 1.5 + 0.1j)]) for radius in (0.2, 0.25, 0.3, 0.35)]
    theirs, own = fr.solve(bodies, 1.0, fr.PlaneWave()), fr.solve(bodies[2], 1.0, fr.PlaneWave())
    assert len(answered) == 4
    assert theirs.absorption_cross_section[2] == own.absorption_cross_section
    assert np.array_equal(theirs.field(0.1, 0, 0.1).E[2], own.field(0.1, 0, 0.1).E)


def test_wavelengths_from_several_workers_go_into_one_file(answered, tmp_path):
    pipe = fr.solve(fr.Body([fr.Part.pipe(0.38, 1.0)]), [0.9, 0.95, 1.0, 1.05], fr.Port(0.38))
    pipe.write_touchstone(tmp_path / "pipe.s1p", "mm")
    assert len(answered) == len(np.loadtxt(tmp_path / "pipe.s1p", comments=["!", "#"])) == 4


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("cone", {"length": [-1.0, 1.0, 1.2, 1.4, 1.6], "radius": 0.3, **ROD}),
        ("horn", {"radius": [0.1, 0.36, 0.38, 0.4], "aperture_radius": 0.6, "length": 1.0, "wavelength": 1.0}),
        ("lens", {"na": [0.3, 0.5, 0.7, 1.7], "focal_length": "1 mm", "wavelength": "500 nm", "index": "water"}),
        ("layers", {"layers": [{"radius": 1.0, "index": "silica"}], "wavelength": [1, 1.2, 1.4, 99], "unit": "um"}),
    ],
)
def test_a_sweep_has_the_same_digits_and_statuses(answered, monkeypatch, tmp_path, model, parameters):
    options = {"chunk_size": 1, "length_unit": parameters.pop("unit", None)}
    theirs = fr.sweep(model, parameters, tmp_path / "s.zarr", **options)
    assert len(answered) == theirs.status.size
    assert 0 < np.count_nonzero(theirs.status) < theirs.status.size
    monkeypatch.setenv("FASTRAY_PROCESSES", "0")
    xr.testing.assert_equal(theirs, own := fr.sweep(model, parameters, **options))
    assert theirs.summary == own.summary


def test_a_large_body_stays_here(answered):
    sizes = {"radius": ([0.3, 0.3, 7.0, 0.3]), "length": [1.0, 1.1, 25.0, 1.2]}
    designs = [dict(zip(sizes, row, strict=True), **ROD) for row in zip(*sizes.values(), strict=True)]
    assert not fr.sweep("cone", designs, outputs=["error"], chunk_size=1).status.any()
    assert len(answered) == 3


def test_many_orders_and_long_bands_stay_here(monkeypatch):
    monkeypatch.setattr(_workers, "_is_worker", True)
    monkeypatch.setattr(_band, "_BYTES_IN_A_WORKER", 1e6)
    ball = fr.Body([fr.Part.sphere(1.0, 1.5)])
    assert fr.solve(ball, 1.0, fr.PlaneWave()).error <= 1e-3
    for wavelength, tilt in (1.0, 0.8), (np.linspace(1, 1.2, 20), 0.0):
        with pytest.raises(Declined):
            fr.solve(ball, wavelength, fr.PlaneWave(tilt))


@pytest.fixture
def clock(monkeypatch):
    """A call that takes this many seconds, on a clock that stands still otherwise. Workers wait for ten."""
    now = [0.0]
    monkeypatch.setattr(_workers, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(_workers, "start_delay", lambda threads: 10)
    monkeypatch.setattr(shared_pool, "_last_count", 0.0)
    monkeypatch.setattr(_workers, "_packed", lambda *call: b"call")
    monkeypatch.setattr(_workers, "WorkerPool", lambda *call: now.append("started"))
    shared_pool.work = 0.0

    def pass_time(seconds):
        now[0] += seconds
        return len(now) > 1

    return pass_time


@BOTH
def test_workers_start_after_enough_work_and_not_after_a_pause(clock, run):
    for pause in 20, 20, 100, 20:
        clock(pause)
        run(clock, [(1,)] * 4)
    assert not clock(0)
    run(clock, [(2,)] * 12)
    assert clock(0)


@BOTH
def test_large_work_starts_no_workers(clock, run):
    assert not any(run(lambda: keep_from_workers() or clock(4), [()] * 20))


@BOTH
def test_errors_and_warnings_come_from_the_caller(monkeypatch, run):
    monkeypatch.setenv("PYTHONWARNINGS", "ignore")
    assert started().size
    with pytest.raises(ZeroDivisionError):
        run(truediv, [(1, 1), (1, 2), (1, 0), (1, 4)])
    with pytest.warns(RuntimeWarning, match="divide by zero"):
        assert run(np.log, [(1,), (0,), (0,), (1,)]) == [0, -np.inf, -np.inf, 0]


@BOTH
def test_what_a_worker_must_not_take_is_run_here(answered, run):
    calls = []
    assert run(keep_from_workers, [()] * 4) == [None] * 4
    assert run(lambda number: calls.append(number), [(1,)] * 4) == [None] * 4
    # This could be pickled.
    assert run(os.getpid, [()] * 4) == [os.getpid()] * 4
    assert (calls, answered) == ([1] * 4, [])


def test_a_users_object_is_not_even_pickled(pool):
    class Table:
        def __reduce__(self):
            pytest.fail("it may be large")

    assert in_processes(bool, [(Table(),)] * 4) == [True] * 4


def test_a_users_code_starts_no_workers():
    assert in_processes(pids, [(0,)] * 4) == [set()] * 4
    assert shared_pool.pool is None


def test_a_stream_keeps_its_order_as_workers_come_and_go(pool):
    size = pool.size

    @given(st.lists(st.booleans(), min_size=4, max_size=30))
    def check(are_ready):
        def tasks():
            for number, is_ready in enumerate(are_ready):
                pool.size = size * is_ready
                yield (-number,)

        assert list(Workers(count := len(are_ready)).starmap(abs, tasks(), count)) == list(range(count))

    check()


def test_workers_take_over_a_sweep_that_has_begun(monkeypatch):
    lenses, looks, ready_for = (
        {"na": np.linspace(0.3, 0.9, 40), "focal_length": 1e3, "wavelength": 1.0},
        [],
        shared_pool.ready_for,
    )

    def ready_at_the_ninth(*arguments):
        looks.append(ready_for(*arguments))
        if len(looks) == 9:
            wait_for(lambda: shared_pool.pool.size)
        return looks[-1] if len(looks) > 9 else None

    monkeypatch.setattr(shared_pool, "ready_for", ready_at_the_ninth)
    theirs = fr.sweep("lens", lenses, chunk_size=1)
    assert looks[-1]
    monkeypatch.setenv("FASTRAY_PROCESSES", "0")
    xr.testing.assert_equal(theirs, fr.sweep("lens", lenses, chunk_size=1))


@BOTH
def test_nothing_is_lost_when_a_worker_dies(pool, run):
    threading.Timer(0.15, psutil.Process(worker_processes()[0].pid).kill).start()
    assert run(eval, [(f"__import__('time').sleep(0.1) or {number}",) for number in range(8)]) == list(range(8))
    assert pids() == {os.getpid()}
    assert has_ended(pool)
    assert shared_pool.failures == 1


@BOTH
def test_ctrl_c_ends_the_workers(pool, run):
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        run(eval, [("__import__('time').sleep(1e4)",)] * 4)
    assert has_ended(pool)
    assert not pool.failed


def test_a_pool_grows_while_it_is_used_and_there_is_room(monkeypatch):
    monkeypatch.setattr(_workers, "_FEWEST_WORKERS", 1)
    monkeypatch.setattr(_workers, "_RETRY_SECONDS", 0)
    rooms = [1, 0, 5]
    monkeypatch.setattr(_workers, "spare_cores", lambda workers: rooms.pop(0))
    pool = started()
    assert pool.size == 1
    wait_for(lambda: len(pids()) == 2)
    assert (len(worker_processes()), rooms) == (2, [])


def test_a_process_of_a_pool_starts_no_workers(monkeypatch):
    monkeypatch.setattr("multiprocessing.parent_process", lambda: "the pool's owner")
    assert pids() == {os.getpid()}
    assert shared_pool.pool is None


def test_idle_workers_end(monkeypatch):
    monkeypatch.setattr(_workers, "_IDLE_SECONDS", 0.3)
    pool = started()
    wait_for(lambda: has_ended(pool))
    assert not pool.failed


def test_a_few_tasks_and_a_single_thread_stay_here(pool):
    assert os.getpid() not in pids(4)
    assert pids(3) == {os.getpid()}
    with threads(1):
        assert pids() == {os.getpid()}


def no_semaphores(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")


@pytest.mark.parametrize(
    "hindrance",
    [
        lambda patch, folder: patch.setattr(_workers, "spare_cores", lambda workers: 1.4),
        lambda patch, folder: patch.setattr(_workers, "spare_memory", lambda: 1.5e9),
        lambda patch, folder: patch.setattr(_workers, "spare_memory", lambda: psutil.Process(2**22 + 1)),
        lambda patch, folder: patch.setattr(_workers, "__version__", "0.0"),
        lambda patch, folder: patch.setattr("loky.backend.synchronize._SemLock", no_semaphores),
        lambda patch, folder: patch.setitem(sys.modules, "loky", None),
        lambda patch, folder: patch.setitem(_workers._ENVIRONMENT, "PYTHONHOME", str(folder)),
    ],
    ids=["busy cores", "little memory", "no figures", "another version", "no semaphores", "no loky", "a broken Python"],
)
def test_where_workers_cannot_start_the_work_is_done_here(monkeypatch, tmp_path, hindrance):
    hindrance(monkeypatch, tmp_path)
    pool = started()
    assert pool.failed
    assert pids() == {os.getpid()}
    wait_for(lambda: has_ended(pool))


@pytest.mark.parametrize(("name", "value"), [("executable", "/opt/viewer"), ("executable", None), ("frozen", True)])
def test_a_program_that_holds_python_is_not_started_again(monkeypatch, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert pids() == {os.getpid()}
    assert shared_pool.pool is None


SCRIPT = f"""
import multiprocessing, os, signal, sys, time
from fastray._core import in_processes
from fastray._core.running import _workers
_workers.start_delay, _workers.spare_cores, _workers.spare_memory = lambda _: 1e-9, lambda _: 2, lambda: 1e10
PID = {PID}
print("begun", flush=True)
while os.getpid() in in_processes(eval, [PID] * 4):
    time.sleep(0.01)
workers = [worker.pid for worker in multiprocessing.active_children()]
print(*workers, flush=True)
"""
FORK = """
if not os.fork():
    assert set(in_processes(eval, [PID] * 8)) == {os.getpid()} and _workers.shared_pool.pool is None
    sys.exit()
assert os.wait()[1] == 0 and os.getpid() not in in_processes(eval, [PID] * 4)
"""
KILLED = """
import threading
threading.Timer(0.3, os.kill, [os.getpid(), 9]).start()
in_processes(eval, [("__import__('time').sleep(1e4)",)] * 4)
"""
FORKS_WHILE_STARTING = """
import threading
_workers.shared_pool.close()
pipe = os.pipe
os.pipe = lambda: (pipe(), threading.current_thread().daemon and time.sleep(0.05))[0]
in_processes(eval, [PID] * 4)
for _ in range(10):
    time.sleep(0.03)
    multiprocessing.get_context("fork").Process(target=time.sleep, args=[1e4], daemon=True).start()
_workers.shared_pool.close()
"""
OWN_PROCESSES = """
multiprocessing.set_start_method("fork")
with multiprocessing.Pool(1) as own:
    assert own.map(abs, [-1]) == [1]
"""
INTERRUPTED_WHILE_STARTING = """
_workers.shared_pool.close()
os.setpgrp()
in_processes(eval, [PID] * 4)
while not multiprocessing.active_children():
    in_processes(eval, [PID] * 4)
time.sleep(0.1)
try:
    os.killpg(os.getpid(), signal.SIGINT), time.sleep(9)
except KeyboardInterrupt:
    time.sleep(0.3)
"""
BROKEN_PIPE = """
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
for worker in workers:
    os.kill(worker, 9)
time.sleep(0.2)
assert set(in_processes(eval, [PID] * 4)) == {os.getpid()}
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it needs fork and signals")
@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("", 0),
        (FORK, 0),
        (BROKEN_PIPE, 0),
        (KILLED, -9),
        (FORKS_WHILE_STARTING, 0),
        (OWN_PROCESSES, 0),
        (INTERRUPTED_WHILE_STARTING, 0),
    ],
    ids=[
        "plain",
        "forked",
        "broken pipe",
        "killed",
        "forks while they start",
        "own processes",
        "Ctrl-C while they start",
    ],
)
def test_a_script_needs_no_guard_and_leaves_no_worker(tmp_path, ending, status):
    (script := tmp_path / "script.py").write_text(SCRIPT + ending)
    command = [sys.executable, "-X", "dev", "-W", "ignore::DeprecationWarning", script]
    run = subprocess.run(
        command, capture_output=True, text=True, timeout=120, env=os.environ | {"NUMBA_NUM_THREADS": "2"}
    )
    begun, *workers = run.stdout.split()
    # loky says so when it removes the semaphores of a program that was killed.
    assert (run.returncode, "" if status else run.stderr, begun, len(workers)) == (status, "", "begun", 2)

    def is_gone(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(is_gone, workers)))
