import csv
import errno
import os
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastray as fr
from fastray.sweep import export
from fastray.sweep.engine import run
from fastray.sweep.inputs import Column
from fastray.sweep.models import make_job
from fastray.sweep.store import _csv, _netcdf
from fastray.sweep.store._files import as_dataset
from tests.sweep.support import reasons_of


def model(a, word, c):
    if a == 0:
        raise ValueError("=zero, and so on")
    return {"y": c / a, "wave": np.exp(1j * a), "big": a > 1, "echo": word, "pair": [a, -a]}


PARAMETERS = {"a": [-1.5, 0, 1 / 3, 3], "word": ["=1+1", 'µ, "m"', "@x"], "c": 2.0}


@pytest.fixture(params=["memory", "store"])
def result(request, tmp_path, monkeypatch):
    monkeypatch.setattr(_csv, "_BLOCK", 2)
    monkeypatch.setattr(_netcdf, "_BLOCK", 7)
    store = tmp_path / "s.zarr" if request.param == "store" else None
    data = fr.sweep(model, PARAMETERS, store, units={"a": "µm", "y": "1/µm"}, chunk_size=100)
    return data, store or data


def test_netcdf_opens_in_plain_xarray(result, tmp_path):
    data, source = result
    export(source, tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc") as read:
        np.testing.assert_array_equal(read.wave_real + 1j * read.wave_imag, data.wave)
        xr.testing.assert_identical(read.drop_vars(["wave_real", "wave_imag"]), data.drop_vars("wave"))
        assert read.big.dtype == bool


def test_csv_has_a_row_for_each_design_and_keeps_text_as_text(result, tmp_path):
    data, source = result
    export(source, tmp_path / "out.csv")
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["a (µm)", "word", "c", "status", "reason", "y (1/µm)"]
    assert [row["word"] for row in rows[:3]] == [row["echo"] for row in rows[:3]] == ["'=1+1", 'µ, "m"', "'@x"]
    assert (rows[0]["a (µm)"], rows[0]["pair_1"], rows[0]["status"]) == ("-1.5", "1.5", "ok")
    assert (rows[3]["status"], rows[3]["reason"], rows[3]["y (1/µm)"]) == ("invalid", "'=zero, and so on", "")
    np.testing.assert_array_equal([float(row["y (1/µm)"] or "nan") for row in rows], data.y.values.ravel())
    np.testing.assert_allclose(as_dataset(tmp_path / "out.csv").y, data.y, rtol=1e-15)


@pytest.mark.parametrize(
    ("parameters", "expected"), [({"a": 2.0}, [3]), ({"a": []}, []), ([{"a": 2.0}, {"a": 3.0}], [3, 4])]
)
@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_points_lists_and_empty_results(parameters, expected, name, tmp_path):
    data = fr.sweep(lambda a: a + 1, parameters)
    export(data, tmp_path / name)
    with as_dataset(tmp_path / name) as read:
        assert read.status.size == len(expected)
        assert np.ravel(read.get("value", [])).tolist() == expected


def test_xarray_can_save_a_result_by_itself(result, tmp_path):
    data = result[0].drop_vars("wave")
    data.to_netcdf(tmp_path / "own.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "own.nc"), data)


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_a_failed_export_leaves_the_older_file(name, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "full")

    (tmp_path / name).write_text("older")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="full"):
        export(fr.sweep(model, PARAMETERS), tmp_path / name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "older"}


def test_other_endings_are_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.nc or \.csv"):
        export(fr.sweep(model, PARAMETERS), tmp_path / "out.xlsx")


def test_a_filtered_result_goes_to_csv(tmp_path):
    data = fr.sweep("modes", {"radius": 0.5, "index": [0.9, 1.5], "wavelength": 1})
    fr.export(data.where(data.status == 0), tmp_path / "good.csv")
    table = pd.read_csv(tmp_path / "good.csv", keep_default_na=False)
    assert table.status.tolist() == ["", "ok"]
    assert table.n_eff.tolist() == ["", str(data.n_eff.item(1))]


@pytest.mark.parametrize("name", ["clash.csv", "clash.nc"])
def test_names_that_clash_are_refused(tmp_path, name):
    with pytest.raises(ValueError, match="both be written as 'z_real'"):
        fr.export(fr.sweep(lambda x: {"z": 1j * x, "z_real": x}, {"x": [1.0, 2.0]}), tmp_path / name)


@pytest.mark.parametrize(
    "labels",
    [
        ["007", "010"],
        ["NA", "null"],
        ["1.10", "1.2"],
        ["True", "False"],
        ["", "nan"],
        ["'=a", "-1"],
        ['a"\r\n,', " b "],
    ],
)
@pytest.mark.parametrize("as_list", [False, True])
def test_text_and_numbers_come_back_from_csv_as_they_were(tmp_path, labels, as_list):
    grid = {"label": labels, "x": np.random.default_rng(0).random(50), "n": 3}
    rows = [{"label": label, "x": x, "n": 3 + i} for i, label in enumerate(labels) for x in grid["x"]]
    data = fr.sweep(lambda label, x, n: {"echo": label, "y": x / n, "big": x > 0.5}, rows if as_list else grid)
    export(data, tmp_path / "out.csv")
    xr.testing.assert_equal(as_dataset(tmp_path / "out.csv"), data)


def test_labels_without_quotes_in_an_older_csv_stay_text(tmp_path):
    (tmp_path / "old.csv").write_text("tag,serial,status,reason,y (W/(m K))\nNA,007,ok,,1.5\n")
    read = as_dataset(tmp_path / "old.csv")
    assert (read.tag, read.serial, read.y, read.y.units) == ("NA", "007", 1.5, "W/(m K)")


@pytest.mark.parametrize("name", ["s.zarr", "out.nc", "out.csv"])
def test_a_name_with_a_blank_stays_a_parameter(tmp_path, name):
    rows = [{"core radius": 1.0, "my tag": "a"}, {"core radius": 2.0, "my tag": "b"}]
    data = fr.sweep(lambda **given: {"radius": given["core radius"]}, rows, tmp_path / "s.zarr")
    if name != "s.zarr":
        export(tmp_path / "s.zarr", tmp_path / name)
    with as_dataset(tmp_path / name) as read:
        assert set(read.coords) == set(data.coords) == {"core radius", "my tag", "design"}
        assert set(read.data_vars) == {"radius", "status", "reason"}


def refusing(a, b):
    if a == b:
        raise ValueError(f"both are {b}")
    return a


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
@pytest.mark.parametrize("stored", [False, True])
def test_joined_sweeps_keep_their_own_reasons(tmp_path, name, stored):
    parts = [fr.sweep(refusing, {"b": [b], "a": [1, 2]}, tmp_path / str(b) if stored else None) for b in (0, 2, 1)]
    parts = [xr.open_zarr(tmp_path / str(b)) for b in (0, 2, 1)] if stored else parts
    export(xr.concat(parts, "b"), tmp_path / name)
    with as_dataset(tmp_path / name) as read:
        assert reasons_of(read).tolist() == [["", ""], ["", "both are 2"], ["both are 1", ""]]
    with pytest.warns(fr.FastrayWarning, match="reasons are unknown"):
        export(xr.concat([part[["value", "status", "reason"]] for part in parts[1:]], "b"), tmp_path / name)


def test_a_link_stays_and_its_target_is_written(tmp_path):
    (tmp_path / "link.csv").symlink_to(tmp_path / "target.csv")
    export(fr.sweep(refusing, {"a": 1, "b": 2}), tmp_path / "link.csv")
    assert (tmp_path / "link.csv").is_symlink()
    assert as_dataset(tmp_path / "target.csv").value == 1


def test_netcdf_in_a_folder_that_its_library_cannot_name(result, tmp_path, monkeypatch):
    monkeypatch.setattr(_netcdf, "_library_finds", lambda path: False)
    export(result[1], tmp_path / "données" / "out.nc")
    with as_dataset(tmp_path / "données" / "out.nc") as read:
        xr.testing.assert_equal(read.y, result[0].y)


def test_one_long_text_does_not_widen_all_the_others(tmp_path):
    notes = np.array(["x" * 20_000, *map(str, range(4999))], dtype=np.dtypes.StringDType())
    columns = [Column("a", np.arange(5000.0), "design"), Column("note", notes, "design")]
    job = make_job(lambda a, note: a, columns)
    tracemalloc.start()
    try:
        for data in (run(job), run(job, tmp_path / "s.zarr"), run(job, tmp_path / "s.zarr")):
            assert data.note.values.tolist() == notes.tolist()
        for name in ("out.nc", "out.csv"):
            export(tmp_path / "s.zarr", tmp_path / name)
            with as_dataset(tmp_path / name) as read:
                assert read.note.values.tolist() == notes.tolist()
        # At one width they would take 400 MB.
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
