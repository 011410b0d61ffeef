"""What a user adds to a store with xarray or Zarr stays through resuming and extending."""

import shutil

import numpy as np
import pytest
import xarray as xr
import zarr

import fastray as fr
from fastray.sweep.store import as_dataset

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
OLD, NEW = (
    {"a": [1.0, 2.0, 3.0], "b": [10.0, 20.0], "c": 0.0},
    {"a": [3.0, 0.0, 1.0, 2.0], "b": [10.0, 15.0, 20.0], "c": [0.0, 1.0]},
)
ADDED = xr.Dataset(
    {
        "measured": (("b", "a"), [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]], {"units": "dB"}),
        "pixels": (("a", "place"), np.array([[0, 255], [1, 2], [3, 4]], np.uint8)),
        "wave": ("a", [1j, 2, 3]),
        "when": ("a", np.array(["2024-01-01", "2024-01-02", "2024-03-01"], "datetime64[ns]")),
        "who": ("a", np.array(["x", "yy", "µ"], object)),
        "tag": ("a", ["p", "qq", "r"]),
        "checked": ("a", [True, False, True]),
        "offset": 4.5,
    },
    {"serial": ("a", [7.0, 8.0, 9.0]), "place": [5, 6]},
    {"batch": 7},
)


def model(a, b, c):
    return a * b + c


def views(store):
    yield as_dataset(store)
    for consolidated in (True, False):
        yield xr.open_zarr(store, consolidated=consolidated, chunks=None)


@pytest.mark.parametrize("consolidated", [True, False])
def test_each_value_stays_with_its_design(tmp_path, consolidated):
    store = tmp_path / "s.zarr"
    fr.sweep(model, OLD, store)
    ADDED.to_zarr(store, mode="a", consolidated=consolidated)
    ADDED[["wave"]].to_zarr(store, group="raw", mode="a", consolidated=consolidated)
    zarr.open_array(store / "value").attrs["note"] = "mine"
    returned = fr.sweep(model, NEW, store, extend=True)
    fills = {"who": "", "tag": "", "checked": False}
    expected = ADDED.assign_coords(a=OLD["a"], b=OLD["b"]).reindex(a=NEW["a"], b=NEW["b"], fill_value=fills)
    for data in (returned, *views(store)):
        for name, variable in expected.variables.items():
            np.testing.assert_array_equal(xr.decode_cf(data)[name].values, variable.values, name)
        assert (data.batch, data.measured.units, data.value.note, "serial" in data.coords) == (7, "dB", "mine", True)
        np.testing.assert_array_equal(data.value, model(data.a, data.b, data.c))
    np.testing.assert_array_equal(xr.open_zarr(store, group="raw").wave, ADDED.wave)


def test_an_axis_of_a_result_that_gains_labels(tmp_path):
    def labelled(a):
        return xr.DataArray([a], {"key": [f"k{a}"]}, "key")

    fr.sweep(labelled, {"a": [1, 2]}, tmp_path / "s.zarr")
    xr.Dataset({"weight": ("key", [0.5, 0.25])}).to_zarr(tmp_path / "s.zarr", mode="a")
    data = fr.sweep(labelled, {"a": [0, 1, 2]}, tmp_path / "s.zarr", extend=True)
    np.testing.assert_array_equal(data.weight.sel(key=["k0", "k1", "k2"]), [np.nan, 0.5, 0.25])


def test_later_changes_to_an_addition_are_not_undone(tmp_path):
    store = tmp_path / "s.zarr"
    fr.sweep(model, OLD, store)
    ADDED.assign_attrs(draft=1).to_zarr(store, mode="a")
    fr.sweep(model, OLD, store)
    group = zarr.open_group(store, use_consolidated=False)
    group.attrs["batch"] = 8
    del group.attrs["draft"], group["wave"]
    zarr.consolidate_metadata(store)
    for data in (as_dataset(store), fr.sweep(model, OLD, store), *views(store)):
        assert (data.batch, "draft" in data.attrs, "wave" in data, "measured" in data) == (8, False, False, True)


def test_a_variable_that_an_earlier_release_left_behind_gets_its_own_dimensions(tmp_path):
    store = tmp_path / "s.zarr"
    fr.sweep(model, OLD, store)
    xr.Dataset({"stale": ("a", [1.0, 2.0])}).to_zarr(tmp_path / "other.zarr")
    shutil.copytree(tmp_path / "other.zarr" / "stale", store / "stale")
    assert "stale" not in fr.sweep(model, OLD, store)
    with pytest.warns(fr.FastrayWarning, match="stale in .* does not fit the sweep's axes"):
        fr.sweep(model, NEW, store, extend=True)
    assert [data.stale.values.tolist() for data in views(store)] == [[1, 2]] * 3


def test_a_store_that_xarray_wrote_again_and_a_bare_zarr_array(tmp_path):
    store = tmp_path / "s.zarr"
    fr.sweep(model, OLD, store)
    opened = xr.open_zarr(store, chunks=None)
    opened.assign(twice=2 * opened.value).to_zarr(store, mode="a")
    zarr.create_array(store / "bare", data=np.arange(3))
    fr.sweep(model, OLD | {"a": [0.0, *OLD["a"]]}, store, extend=True)
    data = fr.sweep(model, OLD | {"a": [0.0, *OLD["a"]]}, store)
    np.testing.assert_array_equal(data.twice, [[np.nan] * 2, [20, 40], [40, 80], [60, 120]])
    assert zarr.open_array(store / "bare")[:].tolist() == [0, 1, 2]
