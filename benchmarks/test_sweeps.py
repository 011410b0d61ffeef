"""Whole sweeps of four million designs."""

import shutil

import numpy as np
import pandas as pd
import pytest

import fastray as fr
from benchmarks.jobs import sweeper

pytestmark = pytest.mark.long
SECONDS = {"memory": 0.29, "store": 0.9}


def rods(layout):
    if layout == "grid":
        return {"radius": np.linspace(0.2, 0.55, 4000), "index": np.linspace(1.4, 3.5, 1000), "wavelength": 1.0}
    random, count = np.random.default_rng(0), 4_000_000
    v, index = random.uniform(1.2, 12, count), random.uniform(1.4, 3.5, count)
    return pd.DataFrame({"radius": v / (2 * np.pi * np.sqrt(index**2 - 1)), "index": index, "wavelength": 1.0})


@pytest.fixture(params=SECONDS)
def folder(request, tmp_path):
    yield tmp_path if request.param == "store" else None
    shutil.rmtree(tmp_path)


@pytest.mark.parametrize("layout", ["grid", "list"])
def test_four_million_designs(within, layout, folder):
    call, place = sweeper("modes", rods(layout), folder), "store" if folder else "memory"
    data = within(f"sweep('modes') of a {layout} of 4 million, into {place}", call, SECONDS[place])
    some = data.isel({data.n_eff.dims[0]: slice(None, None, 997)})
    radius, index, _ = np.broadcast_arrays(some.radius.broadcast_like(some.n_eff), some["index"], some.n_eff)
    np.testing.assert_allclose(some.n_eff, fr.reference.he1m_index(radius, index, 1.0), rtol=1e-10)
