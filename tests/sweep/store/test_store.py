import errno
import json
import os
import signal
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastray as fr
from fastray.sweep import export
from fastray.sweep.store.disk import _array, locked
from tests.sweep.support import files_in, run_python

GRID = {"a": np.linspace(-1, 4, 12), "b": [1.0, 2.0, 3.0], "tag": "µ"}


def roots(a, b, tag):
    if np.any(a < 0):
        raise ValueError("a is negative")
    if np.any((a == 4) & (b == 3)):
        raise ArithmeticError("the corner")
    return {"root": np.sqrt(a) * b, "large": a * b > 3}


def sweep(store, model=roots, parameters=GRID, **options):
    return fr.sweep(model, parameters, store, chunk_size=9, **options)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("unbroken") / "s.zarr")


def test_a_store_holds_what_memory_holds(unbroken):
    xr.testing.assert_identical(unbroken, sweep(None))


def test_a_store_opens_in_plain_xarray(tmp_path, unbroken):
    sweep(tmp_path / "s.zarr", units={"a": "s", "root": "days"})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.open_zarr(tmp_path / "s.zarr", decode_timedelta=False)
    np.testing.assert_array_equal(plain.root, unbroken.root)
    assert plain.status.dtype == np.int8
    assert (plain.format_version, plain.fastray_version, plain.complete) == (2, fr.__version__, 1)
    assert plain.summary == unbroken.summary
    assert json.loads(plain.job)["parameters"]["a"]["unit"] == plain.a.units == "s"


@pytest.mark.parametrize("error", [KeyboardInterrupt(), MemoryError(), OSError(errno.ENOSPC, "full")])
def test_an_interrupted_run_goes_on_where_it_stopped(tmp_path, unbroken, error):
    seen, trouble = [], tmp_path / "trouble"

    def model(a, b, tag):
        if trouble.exists() and np.size(a) > 3 and np.max(a) > 2:
            raise type(error)(*error.args)
        seen.extend(np.ravel(a))
        return roots(a, b, tag)

    trouble.touch()
    with pytest.raises(type(error)):
        sweep(tmp_path / "s.zarr", model)
    partly = xr.open_zarr(tmp_path / "s.zarr")
    assert (partly.complete, int((partly.status == -1).sum())) == (0, 18)
    trouble.unlink()
    seen.clear()
    xr.testing.assert_equal(sweep(tmp_path / "s.zarr", model), unbroken)
    assert min(seen) == GRID["a"][6]
    seen.clear()
    assert sweep(tmp_path / "s.zarr", model).summary == unbroken.summary
    assert not seen


@pytest.mark.parametrize("writes", [0, 5, 12, 15, 16, 19, 22, 26, 27, 30])
def test_the_disk_may_fill_at_any_write(tmp_path, unbroken, monkeypatch, writes):
    left, write = iter(range(writes)), _array._write

    def write_until_full(path, parts):
        if next(left, None) is None:
            write(path, [parts[0][: len(parts[0]) // 2]])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(path, parts)

    with monkeypatch.context() as patch:
        patch.setattr(_array, "_write", write_until_full)
        patch.setattr(Path, "write_bytes", lambda path, content: write_until_full(path, [content]))
        with pytest.raises(OSError, match="No space"):
            sweep(tmp_path / "s.zarr")
    xr.testing.assert_identical(sweep(tmp_path / "s.zarr"), unbroken)


KILLED = """
import os, signal
from tests.sweep.store.test_store import sweep
replace = os.replace
def replace_or_die(draft, path):
    if str(path).endswith(os.path.join("status", "c", "2", "0")):
        os.kill(os.getpid(), signal.SIGKILL)
    replace(draft, path)
os.replace = replace_or_die
sweep("s.zarr")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGKILL")
def test_a_process_killed_in_the_middle_of_a_chunk(tmp_path, unbroken):
    assert run_python("-c", KILLED, cwd=tmp_path).returncode == -signal.SIGKILL
    assert list(tmp_path.rglob("*.partial"))
    xr.testing.assert_identical(sweep(tmp_path / "s.zarr"), unbroken)
    assert not list(tmp_path.rglob("*.partial"))


def test_lost_chunks_are_computed_again(tmp_path, unbroken):
    sweep(tmp_path / "s.zarr")
    (tmp_path / "s.zarr/root/c/1/0").unlink()
    (tmp_path / "s.zarr/large/c/3/0").write_bytes(b"")
    xr.testing.assert_identical(sweep(tmp_path / "s.zarr"), unbroken)


def scaled(scale):
    return lambda a: scale * a


def scaled_by(settings):
    return lambda a: settings["scale"] * a


class Scaler:
    def __init__(self, scale):
        self.scale = scale

    def __call__(self, a):
        return self.scale * a


def times(a, scale):
    return scale * a


AXIS = {"a": np.arange(30.0)}


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ((roots, GRID), (roots, {**GRID, "b": [1, 2, 3.5]}), "parameter b"),
        ((roots, GRID), (roots, {**GRID, "tag": "m"}), "parameter tag"),
        ((roots, GRID), (roots, dict(reversed(GRID.items()))), "dimensions"),
        ((scaled(1), AXIS), (scaled(1), {"a": np.where(AXIS["a"] == 7, 7.5, AXIS["a"])}), "parameter a"),
        ((scaled(1), AXIS), (Scaler(1), AXIS), "its model"),
        ((lambda a: a + 1, AXIS), (lambda a: a + 2, AXIS), "the code"),
        ((scaled(1), AXIS), (scaled(2), AXIS), "scale"),
        ((scaled_by({"scale": 1}), AXIS), (scaled_by({"scale": 2}), AXIS), "settings"),
        ((Scaler(1), AXIS), (Scaler(2), AXIS), "the model has changed"),
        ((partial(times, scale=1), AXIS), (partial(times, scale=2), AXIS), "scale"),
        ((lambda a, f: f(a), {**AXIS, "f": scaled(1)}), (lambda a, f: f(a), {**AXIS, "f": scaled(2)}), "scale in f"),
    ],
)
def test_another_job_is_refused_and_the_store_left_alone(tmp_path, first, second, cause):
    fr.sweep(*first, tmp_path / "s.zarr", chunk_size=100)
    before = files_in(tmp_path / "s.zarr")
    with pytest.raises(ValueError, match=f"different job.*{cause}"):
        fr.sweep(*second, tmp_path / "s.zarr")
    assert files_in(tmp_path / "s.zarr") == before


def test_a_setting_that_changes_no_number_is_the_same_job(tmp_path):
    first = fr.sweep(scaled_by({"scale": 2, "verbose": True}), AXIS, tmp_path / "s.zarr")
    second = fr.sweep(scaled_by({"scale": 2, "verbose": False}), {"a": range(30)}, tmp_path / "s.zarr")
    xr.testing.assert_identical(first, second)


@pytest.mark.parametrize("make", ["file", "folder", "zarr2", "zarr3"])
def test_foreign_data_is_never_overwritten(tmp_path, make):
    path = tmp_path / "data" / "s.zarr"
    if make.startswith("zarr"):
        xr.Dataset({"x": ("t", [1.0])}).to_zarr(path, zarr_format=int(make[-1]), consolidated=False)
    else:
        file = path if make == "file" else path / "thesis.txt"
        file.parent.mkdir(parents=True)
        file.write_text("precious")
    before = files_in(path.parent)
    with pytest.raises(ValueError, match="is not the store of a sweep"):
        sweep(path)
    assert {name: content for name, content in files_in(path.parent).items() if name.suffix != ".lock"} == before


def test_an_empty_folder_can_be_a_store(tmp_path, unbroken):
    (tmp_path / "empty").mkdir()
    xr.testing.assert_identical(sweep(tmp_path / "empty"), unbroken)


def test_two_runs_cannot_share_a_store(tmp_path):
    with locked(tmp_path / "s.zarr"), pytest.raises(ValueError, match="another run"):
        sweep(tmp_path / "s.zarr")


def test_a_newer_format_is_refused(tmp_path):
    sweep(tmp_path / "s.zarr")
    metadata = tmp_path / "s.zarr" / "zarr.json"
    metadata.write_text(metadata.read_text().replace('"format_version": 2', '"format_version": 3'))
    for use in (sweep, lambda store: export(store, tmp_path / "s.nc")):
        with pytest.raises(ValueError, match=r"format version 3.*upgrade"):
            use(tmp_path / "s.zarr")
