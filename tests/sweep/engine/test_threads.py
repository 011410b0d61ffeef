import _thread
import errno
import itertools
import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import xarray as xr

import fastray as fr
from fastray._core import paced, thread_count, thread_pool
from fastray.sweep.engine import _run, _runner, _threads
from fastray.sweep.store.disk import Store

GRID = {"radius": np.linspace(-0.1, 1, 400), "index": np.linspace(0.9, 3, 50), "wavelength": 1.0}


@pytest.fixture
def threaded(monkeypatch):
    """Every chunk counts as quick and large. It gives the names of the threads that computed."""
    monkeypatch.setattr(_threads, "_CORE_SECONDS", (0, 1e9))
    monkeypatch.setattr(_run, "_BYTES_WORTH_A_THREAD", 0)
    names, evaluate = set(), _runner.evaluate
    monkeypatch.setattr(
        _runner, "evaluate", lambda *task: names.add(threading.current_thread().name) or evaluate(*task)
    )
    return names


def test_threads_change_no_result(request, tmp_path):
    alone = fr.sweep("modes", GRID, chunk_size=1000)
    names = request.getfixturevalue("threaded")
    for store in (None, tmp_path / "s.zarr"):
        xr.testing.assert_identical(fr.sweep("modes", GRID, store, chunk_size=1000), alone)
    assert (len(names) > 1) == (thread_pool.is_reentrant and thread_count() > 1)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("fastray")]


def test_a_users_function_stays_on_the_calling_thread(threaded):
    fr.sweep("modes", {**GRID, "index": lambda wavelength: 1.5 + 0 * wavelength}, chunk_size=20)
    assert threaded == {threading.current_thread().name}


@pytest.mark.parametrize("failing", [100, 380])
def test_a_write_that_fails_in_the_background_stops_the_sweep(threaded, tmp_path, monkeypatch, failing):
    write = Store.write

    def fill_up(store, region, values):
        if region[0].start == failing:
            raise OSError(errno.ENOSPC, "full")
        write(store, region, values)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "write", fill_up)
        with pytest.raises(OSError, match="full"):
            fr.sweep("modes", GRID, tmp_path / "s.zarr", chunk_size=1000)
    assert xr.open_zarr(tmp_path / "s.zarr").complete == 0
    xr.testing.assert_identical(fr.sweep("modes", GRID, tmp_path / "s.zarr"), fr.sweep("modes", GRID, chunk_size=1000))


def test_a_function_may_reuse_its_array_while_a_chunk_is_written(threaded, tmp_path):
    out = np.empty(100)
    data = fr.sweep(
        lambda a: np.multiply(a, 2, out=out[: a.size]),
        {"a": range(2000)},
        tmp_path / "s",
        vectorized=True,
        chunk_size=100,
    )
    np.testing.assert_array_equal(data.value, 2 * np.arange(2000))


def test_chunks_on_other_threads_stop_with_the_sweep(threaded, monkeypatch):
    fr.special.jv(0, [1.0, 2.0])  # It starts the threads.
    if not (thread_pool.is_reentrant and thread_count() > 1):
        pytest.skip("chunks stay on one thread")
    begun, ended, calls = threading.Event(), [], itertools.count()

    def slow(solve, **arguments):
        if (number := next(calls)) == 1:
            begun.wait()
            _thread.interrupt_main()
        for _ in range(3000 * (number > 0)):
            for _ in paced("work", 1, 1):
                if number > 1:
                    begun.set()
                time.sleep(0.01)
        ended.append(number)
        return solve(**arguments)

    evaluate = _runner.evaluate
    monkeypatch.setattr(
        _runner,
        "evaluate",
        lambda model, *task: evaluate(replace(model, function=partial(slow, model.function)), *task),
    )
    with pytest.raises(KeyboardInterrupt):
        fr.sweep("modes", {**GRID, "radius": np.linspace(0.5, 1, 400), "index": 1.5}, chunk_size=10)
    assert ended == [0]
    assert next(calls) <= 1 + thread_count()
