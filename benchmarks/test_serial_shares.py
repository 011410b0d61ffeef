"""The share of a long job that more cores would not shorten.

Set OMP_WAIT_POLICY=passive, or threads that spin while they wait do not count as idle.
"""

import math
import shutil
import time
from functools import partial

import numba
import numpy as np
import pytest

import fastray as fr
from benchmarks.jobs import JOBS, sweeper
from benchmarks.timing import core_seconds, lock_share, seconds, start_workers, threads
from fastray._core.running import _passes, _workers
from fastray._core.running._workers import shared_pool
from fastray._jit import kernel
from fastray.sweep.engine import _run
from fastray.sweep.models.built_in import find_model

pytestmark = pytest.mark.long
# The target is 3%, for a gain of 16 on 32 cores. These fill much memory for little arithmetic, and cannot meet it.
MOST_PER_CENT = {"focal_grid": 5, "focal-field into memory": 12, "focal-field into a store": 7}


def of_rods(count, mode, result):
    radius = np.linspace(1.0, 2.0, count)
    return lambda: getattr(fr.solve_mode(fr.Rod(radius, 1.6), 1.0, mode), result)


# Each job takes about a second on one thread, or as much memory as is reasonable.
SCALES = {"roots": 40, "debye": 40, "focal_points": 80, "focal_grid": 80, "rays": 30, "launch_map": 30}
CALLS = {
    **{name: lambda name=name: JOBS[name](SCALES[name]).run for name in SCALES},
    "HE53 roots": partial(of_rods, 20_000_000, "HE53", "n_eff"),
    "effective_area": partial(of_rods, 2_000_000, "HE11", "effective_area"),
}
# These take about a second on two cores.
LENS = {"focal_length": 1000.0, "wavelength": 1.0}
ROD = {"index": 1.6, "wavelength": 1.0}
TRENCH = [{"radius": 4.1, "index": 1.45}, {"radius": 9.0, "index": 1.444}, {"radius": 15.0, "index": 1.44}]
SWEEPS = {
    "modes": {"radius": np.linspace(0.2, 0.55, 32_000), "index": np.linspace(1.4, 3.5, 1000), "wavelength": 1.0},
    "launch": {"radius": np.linspace(0.2, 1, 32_000), "ring_ratio": np.linspace(0.2, 1.5, 50), **ROD},
    "layers": {"layers": TRENCH, "outer_index": 1.444, "wavelength": np.linspace(1.3, 1.6, 16_000)},
    "horn": {"radius": 0.38, "aperture_radius": np.linspace(1, 1.4, 48), "length": 3.0, "wavelength": 1.0},
    "rays": {"length": np.linspace(3, 30, 1024), "radius": 1.0, "index": 1.5},
    "cone": {"length": np.linspace(2, 3, 48), "radius": 0.3, **ROD},
    "focal-field": {"na": np.linspace(0.5, 0.9, 128), **dict.fromkeys("xyz", np.linspace(-2, 2, 64)), **LENS},
    "lens": {"na": np.linspace(0.3, 0.9, 64_000), **LENS},
}
BATCHES = {
    "focal_spot": partial(fr.focal_spot, fr.HyperbolicLens(400.0, np.linspace(370, 450, 80_000), 1.5, 400.0), 1.55),
    "radiate": partial(fr.radiate, fr.Cone(0.3, np.linspace(2.9, 3.1, 48), 2.1**0.5), 1.0),
}


@pytest.fixture
def check_lock_share(report, target, monkeypatch):
    def run(name, call, by_workers):
        def per_cent():
            if (share := lock_share(call)) is None:
                pytest.skip("this Python does not show who holds its lock")
            return 100 * share

        call()
        monkeypatch.setattr(_workers, "start_delay", lambda threads: 1e-3)
        if by_workers and not start_workers(call):
            pytest.skip("there is no room for worker processes")
        before, elapsed, after = core_seconds(), seconds(call), core_seconds()
        idle = 1 - (after - before) / (elapsed * numba.get_num_threads())
        report("Idle cores", {"job": name, "idle": f"{idle:.0%}"})
        # A second worker or a writer would push the lock's holder off one of two cores, and that wait would count.
        monkeypatch.setattr(_run, "_BYTES_WORTH_A_THREAD", math.inf)
        if by_workers:
            shared_pool.close()
            monkeypatch.setattr(_workers, "_FEWEST_WORKERS", 1)
            monkeypatch.setattr(_workers, "spare_cores", lambda workers: 1 - workers)
            assert start_workers(call)
        with threads(2 if by_workers else 1):
            target(f"{name}, under Python's lock", per_cent, "%", at_most=MOST_PER_CENT.get(name, 3))

    return run


@pytest.mark.parametrize("place", ["memory", "a store"])
@pytest.mark.parametrize("model", SWEEPS)
def test_a_sweep(check_lock_share, tmp_path, model, place):
    call = sweeper(model, SWEEPS[model], tmp_path if place == "a store" else None)
    check_lock_share(f"{model} into {place}", call, find_model(model).for_workers)
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("name", BATCHES)
def test_a_batch(check_lock_share, name):
    check_lock_share(name, BATCHES[name], by_workers=True)


@pytest.mark.parametrize("name", CALLS)
def test_a_call(target, monkeypatch, name):
    call, inside = CALLS[name](), []

    def timed(usual):
        def run(*arguments):
            start = time.perf_counter()
            result = usual(*arguments)
            inside.append(time.perf_counter() - start)
            return result

        return run

    def per_cent():
        inside.clear()
        total = seconds(call)
        return 100 * (1 - sum(inside) / total)

    call()
    monkeypatch.setattr(kernel, "__call__", timed(kernel.__call__))
    monkeypatch.setattr(_passes, "_on_threads", timed(_passes._on_threads))
    with threads(1):
        target(f"{name}, outside parallel kernels and passes", per_cent, "%", at_most=MOST_PER_CENT.get(name, 3))
