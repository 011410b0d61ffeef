"""Results that were written in format version 1 open whole in every later version."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from fastray.sweep.engine._run import run
from fastray.sweep.models import load_job
from fastray.sweep.store._files import as_dataset
from tests.sweep.support import reasons_of

FOLDER = Path(__file__).with_name("format_1")
BETA = [[np.nan, 4.199581196819026, 5.7135788372799725], [np.nan, np.nan, 5.238641077369738]]


def assert_whole(data):
    np.testing.assert_allclose(data.beta, BETA, rtol=1e-12)
    assert data.guided.values.tolist() == [[False, True, True], [False, False, True]]
    assert data.status.values.tolist() == [[3, 0, 0]] * 2
    assert reasons_of(data).tolist() == [["radius must be positive and finite", "", ""]] * 2
    assert {name: label.values.tolist() for name, label in data.coords.items()} == {
        "mode": ["HE11", "TE01"],
        "radius": [-1, 0.3, 1],
        "index": 1.5,
        "outer_index": 1,
        "wavelength": 1550,
    }
    assert [data[name].units for name in ("beta", "radius", "wavelength")] == ["1/µm", "µm", "nm"]


@pytest.mark.parametrize("name", ["result.zarr", "result.nc", "result.csv"])
def test_fastray_reads_it(name):
    with as_dataset(FOLDER / name) as data:
        assert_whole(data)


@pytest.mark.parametrize(("name", "engine"), [("result.zarr", "zarr"), ("result.nc", "netcdf4")])
def test_plain_xarray_reads_it_with_its_job(name, engine):
    data = xr.load_dataset(FOLDER / name, engine=engine)
    assert_whole(data)
    assert (data.format_version, data.model, data.complete, data.count_invalid) == (1, "modes", 1, 2)
    assert data.job_file == (FOLDER / "job.toml").read_text(encoding="utf-8")
    assert json.loads(data.job)["parameters"]["wavelength"] == {"value": 1550, "unit": "nm"}


def test_an_unfinished_store_can_be_finished(tmp_path):
    store = Path(shutil.copytree(FOLDER / "result.zarr", tmp_path / "result.zarr"))
    shutil.rmtree(store / "status" / "c")
    assert_whole(run(load_job(FOLDER / "job.toml"), store))
