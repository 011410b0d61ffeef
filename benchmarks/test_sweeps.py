"""Whole sweeps, in designs a root time. SWEEP_SCALE scales the jobs."""

import os
import shutil

import numba
import numpy as np
import pandas as pd
import pytest

import fastray as fr
from benchmarks.jobs import sweeper
from benchmarks.timing import root_time, seconds, threads

SCALE = float(os.environ.get("SWEEP_SCALE", 1))
TARGETS = {"memory": 25, "store": 8}


def span(low, high, count):
    return np.linspace(low, high, max(2, int(count * SCALE)))


def rods(layout):
    if layout == "grid":
        return {"radius": span(0.2, 0.55, 4000), "index": np.linspace(1.4, 3.5, 1000), "wavelength": 1.0}
    random, count = np.random.default_rng(0), int(4_000_000 * SCALE)
    v, index = random.uniform(1.2, 12, count), random.uniform(1.4, 3.5, count)
    return pd.DataFrame({"radius": v / (2 * np.pi * np.sqrt(index**2 - 1)), "index": index, "wavelength": 1.0})


@pytest.fixture(params=TARGETS)
def folder(request, tmp_path):
    yield tmp_path if request.param == "store" else None
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("layout", ["grid", "list"])
def test_designs_a_root_time(report, layout, folder):
    call, place = sweeper("modes", rods(layout), folder), "store" if folder else "memory"
    data = call()
    some = data.isel({data.n_eff.dims[0]: slice(None, None, 997)})
    radius, index, _ = np.broadcast_arrays(some.radius.broadcast_like(some.n_eff), some["index"], some.n_eff)
    np.testing.assert_allclose(some.n_eff, fr.reference.he1m_index(radius, index, 1.0), rtol=1e-10)
    row = {"designs": f"{data.n_eff.size:,} in a {layout}", "into": place}
    for title, count in {"one kernel thread": 1, "all threads": numba.get_num_threads()}.items():
        with threads(count):
            row[title] = f"{data.n_eff.size * root_time() / min(seconds(call), seconds(call)):.1f}"
    report("sweep('modes'), in designs a root time", row | {"target": str(TARGETS[place])})
