"""Stores that the releases wrote, in format versions 1 and 2, open, export, resume and extend."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastray as fr
from fastray.sweep.models import _fingerprint, changes
from fastray.sweep.store import as_dataset
from tests.sweep.store.release.jobs import JOBS, holding_records
from tests.sweep.support import reasons_of

TOLERANCES = {"cone": 4e-3}
VERSIONS = {"101ac78": 1, "c16a908": 2}


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("releases")
    for release in VERSIONS:
        shutil.unpack_archive(Path(__file__).with_name("release") / f"{release}.zip", folder / release)
    return folder


@pytest.mark.parametrize("name", JOBS)
@pytest.mark.parametrize("release", VERSIONS)
def test_a_store_of_a_release(release, name, stores, tmp_path, monkeypatch):
    # Another version has the stored designs computed again, and compared.
    monkeypatch.setattr(_fingerprint, "__version__", "later")
    model, parameters, further = JOBS[name]
    store = shutil.copytree(stores / release / f"{name}.zarr", tmp_path / "s.zarr")
    old = xr.load_dataset(store, engine="zarr")
    outputs = [one for one in json.loads(old.outputs) if old[one].dtype.kind in "fc" and one != "error"]
    assert old.format_version == VERSIONS[release]
    for ending in ("nc", "csv"):
        fr.export(store, tmp_path / f"s.{ending}")
        with as_dataset(tmp_path / f"s.{ending}") as read:
            np.testing.assert_array_equal(read[outputs[0]], old[outputs[0]])

    max(file for file in (store / outputs[0] / "c").rglob("*") if file.is_file()).unlink()
    with pytest.raises(ValueError, match="is missing"):
        fr.export(store, tmp_path / "s.nc")
    resumed = fr.sweep(model, parameters, store)
    assert (resumed.format_version, resumed.complete) == (VERSIONS[release], 1)
    assert reasons_of(resumed).tolist() == reasons_of(old).tolist()
    for output in ["gain", "radiated_power"] if name == "cone" else outputs:
        scale = max(1, np.nanmax(np.abs(old[output])))
        np.testing.assert_allclose(resumed[output], old[output], rtol=0, atol=TOLERANCES.get(name, 4e-8) * scale)

    axis = next(iter(parameters))
    extended = fr.sweep(model, {**parameters, axis: [further, *parameters[axis]]}, store, extend=True)
    assert (extended.format_version, extended.complete) == (2, 1)
    xr.testing.assert_equal(extended[outputs].isel({axis: slice(1, None)}), resumed[outputs])
    assert (extended.status.isel({axis: 0}) == 0).all()


def test_a_function_that_holds_released_records_is_the_same_job(stores, tmp_path):
    """A new field of a record must be an `added_field`."""
    store = shutil.copytree(stores / "c16a908" / "records.zarr", tmp_path / "s.zarr")
    extended = fr.sweep(holding_records(), {"x": [1.0, 2.0, 3.0]}, store, extend=True)
    assert extended.value.values.tolist() == [18, 36, 54]


def test_extending_by_nothing_gives_an_old_store_checksums(stores, tmp_path):
    model, parameters, _ = JOBS["plain"]
    store = shutil.copytree(stores / "101ac78" / "plain.zarr", tmp_path / "s.zarr")
    before = fr.sweep(model, parameters, store)
    xr.testing.assert_equal(fr.sweep(model, parameters, store, extend=True), before)
    assert json.loads((store / "root" / "zarr.json").read_text())["codecs"][-1] == {"name": "crc32c"}


def test_fastrays_own_code_is_no_part_of_a_job():
    solve, rod = fr.solve_mode, fr.Rod
    entries = _fingerprint.fingerprint({"the model": lambda radius: solve(rod(radius, 1.5), 1.0).n_eff})
    ours = {"solve in the model": "fastray.solve_mode", "rod in the model": "fastray.Rod"}
    assert len(entries) == 4
    assert ours.items() <= entries.items()
    assert changes(entries | dict.fromkeys(ours, "the digest of a module's name"), entries) == ([], [])
