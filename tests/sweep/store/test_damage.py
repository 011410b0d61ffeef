"""A damaged store is never read as a sound one, and the same call repairs it."""

import errno
import os
import shutil
import sys

import numpy as np
import pytest
import xarray as xr
import zarr

import fastray as fr
from fastray._core import checks
from fastray.sweep.models import _fingerprint
from fastray.sweep.store import as_dataset
from fastray.sweep.store.disk import _reading, locked

GRID = {"a": np.geomspace(1, 1e11, 30), "b": [1.0, 2.0], "tag": "µ"}


def model(a, b, tag):
    return {"y": np.log(a) * b}


def sweep(store, parameters=GRID):
    return fr.sweep(model, parameters, store, chunk_size=20)


def flip(file, random):
    content = bytearray(file.read_bytes())
    content[random.integers(len(content))] ^= 1 << random.integers(8)
    file.write_bytes(content)


HARMS = {
    "flip": flip,
    "delete": lambda file, _: file.unlink(),
    "cut": lambda file, _: file.write_bytes(file.read_bytes()[:-5]),
    "zero": lambda file, _: file.write_bytes(bytes(file.stat().st_size)),
}


@pytest.mark.parametrize("harm", HARMS)
def test_any_harm_to_any_chunk_is_named_and_repaired(tmp_path, harm):
    store, random = tmp_path / "s.zarr", np.random.default_rng(0)
    sound = sweep(store)
    chunks = sorted(file for file in store.rglob("*") if file.is_file() and not file.suffix)
    assert len(chunks) == 3 * 3 + len(GRID)
    for file in chunks:
        HARMS[harm](file, random)
        for use in (lambda: fr.export(store, tmp_path / "s.nc"), lambda: fr.plot.result(store)):
            with pytest.raises(ValueError, match="run the sweep again") as raised:
                use()
            assert str(file) in str(raised.value)
        xr.testing.assert_identical(sweep(store), sound)
    assert not (tmp_path / "s.nc").exists()


@pytest.mark.parametrize("harm", HARMS)
def test_harm_to_any_metadata_changes_no_result_and_is_repaired(tmp_path, harm):
    store, random = tmp_path / "s.zarr", np.random.default_rng(0)
    sound, root = sweep(store), store / "zarr.json"
    for file in [*store.glob("*/*.*"), *[root] * (30 if harm == "flip" else 1)]:
        HARMS[harm](file, random)
        read = as_dataset(store)
        # A flip in an attribute's name adds a stranger, as a user might.
        read.attrs = {name: read.attrs[name] for name in sound.attrs}
        xr.testing.assert_identical(read, sound)
        xr.testing.assert_equal(sweep(store), sound)
        xr.testing.assert_identical(xr.open_zarr(store).y.variable, sound.y.variable)


def swap(first, second):
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])


@pytest.mark.parametrize(
    "pairs",
    [
        [("y/c/0/0", "y/c/2/0")],
        [("y/c/0/0", "z/c/0/0")],
        [(f"{name}/c/0/0", f"{name}/c/1/0") for name in ("y", "z", "status", "reason")],
        [("b/c/0", "c/c/0")],
    ],
)
@pytest.mark.parametrize("logged", ["at once", "by a later run"])
def test_swapped_chunks_are_named_and_repaired(tmp_path, pairs, logged):
    def run():
        grid = {"a": np.arange(30.0), "b": [1.0, 2.0], "c": [3.0, 4.0]}
        return fr.sweep(lambda a, b, c: {"y": a * b, "z": a + c}, grid, store, chunk_size=40)

    store = tmp_path / "s.zarr"
    sound = run()
    if logged == "by a later run":
        (store / "status/checksums.log").unlink()
        run()
    for pair in pairs:
        swap(*(store / (name if name[0] in "bc" else f"{name}/0") for name in pair))
    with pytest.raises(ValueError, match=r"is the chunk that was written as .*: run the sweep again"):
        as_dataset(store)
    xr.testing.assert_identical(run(), sound)
    xr.testing.assert_identical(as_dataset(store), sound)


def test_values_that_were_changed_are_kept_and_named(tmp_path):
    store = tmp_path / "s.zarr"
    sound = sweep(store)
    for name in ("y", "a", "tag"):
        array = zarr.open_array(store / name)
        array[...] = array[...]
    xr.testing.assert_identical(as_dataset(store), sound)
    zarr.open_array(store / "y")[0, 0] = 5
    with pytest.warns(fr.FastrayWarning, match="holds other values than the sweep wrote"):
        assert sweep(store).y[0, 0] == 5
    (store / "y/c/0/0").unlink()
    xr.testing.assert_identical(sweep(store), sound)


def test_what_a_user_adds_to_a_store_stays(tmp_path):
    store = tmp_path / "s.zarr"
    sound = sweep(store)
    with pytest.warns(UserWarning, match="Consolidated"):
        xr.Dataset({"mine": 2 * sound.y.variable}, attrs={"note": "mine"}).to_zarr(store, mode="a")
    (store / "y/c/1/0").unlink()
    resumed = sweep(store)
    assert resumed.note == "mine"
    np.testing.assert_array_equal(resumed.mine, 2 * resumed.y)
    (store / "y/c/1/0").unlink()
    with pytest.raises(ValueError, match="missing"):
        as_dataset(store)


def test_a_lost_variable_is_made_again(tmp_path):
    sound = sweep(tmp_path / "s.zarr")
    shutil.rmtree(tmp_path / "s.zarr" / "y")
    with pytest.raises(ValueError, match="missing"):
        as_dataset(tmp_path / "s.zarr")
    xr.testing.assert_identical(sweep(tmp_path / "s.zarr"), sound)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "s.zarr", consolidated=False).y.variable, sound.y.variable)


def test_a_result_that_is_not_loaded_checks_what_it_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(_reading, "_LOADED_BYTES", 0)
    lazy, loaded = sweep(tmp_path / "s.zarr"), sweep(None)
    for key in (3, slice(None, None, -7), [25, 2, 2, 11], slice(4, 4)):
        xr.testing.assert_identical(lazy.isel(a=key, b=-1), loaded.isel(a=key, b=-1))
    (tmp_path / "s.zarr/y/c/1/0").unlink()
    with pytest.raises(ValueError, match="missing"):
        fr.export(lazy, tmp_path / "s.csv")
    fr.sweep(model, {**GRID, "b": [2.0, 1.0]}, tmp_path / "s.zarr", extend=True)
    with pytest.raises(ValueError, match="was extended"):
        lazy.y.load()


def test_a_result_saved_again_by_xarray_still_opens(tmp_path):
    data = sweep(tmp_path / "s.zarr")
    xr.open_zarr(tmp_path / "s.zarr", chunks=None).isel(b=[0]).to_zarr(tmp_path / "own.zarr", consolidated=False)
    with pytest.warns(RuntimeWarning, match="consolidated"):
        np.testing.assert_array_equal(as_dataset(tmp_path / "own.zarr").y, data.y[:, :1])


@pytest.mark.parametrize("number", [errno.ESTALE, errno.EIO, errno.EMFILE, errno.ENOENT, None])
@pytest.mark.parametrize("wrapped", [False, True])
def test_a_passing_fault_of_input_is_not_kept(tmp_path, number, wrapped):
    trouble, seen = tmp_path / "trouble", []

    def reads(a):
        seen.append(a)
        if a == 5 and trouble.exists():
            error = OSError(number, os.strerror(number)) if number else TimeoutError("timed out")
            raise (RuntimeError(error) if wrapped and number else error) from (error if wrapped and number else None)
        return a

    def run():
        return fr.sweep(reads, {"a": range(20)}, tmp_path / "s.zarr", vectorized=False, chunk_size=4)

    trouble.touch()
    if number in (errno.ENOENT, None):
        assert run().count_failed == 1
    else:
        with pytest.raises((OSError, RuntimeError)):
            run()
    trouble.unlink()
    seen.clear()
    xr.testing.assert_equal(run(), fr.sweep(lambda a: a, {"a": range(20)}))
    assert seen == ([5] if number in (errno.ENOENT, None) else list(range(4, 20)))


def test_axes_that_differ_by_rounding_are_the_same_job(tmp_path):
    sound = sweep(tmp_path / "s.zarr")
    (tmp_path / "s.zarr/y/c/1/0").unlink()
    nudged = {**GRID, "a": np.nextafter(GRID["a"], 0), "b": [1.0, np.nextafter(2, 3)]}
    xr.testing.assert_identical(sweep(tmp_path / "s.zarr", nudged), sound)
    with pytest.raises(ValueError, match="parameter a differs"):
        sweep(tmp_path / "s.zarr", {**GRID, "a": GRID["a"] * (1 + 1e-13)})


def test_fine_steps_are_not_taken_for_rounding(tmp_path):
    fr.sweep(lambda f: f, {"f": 2e14 + np.arange(5)}, tmp_path / "s.zarr")
    with pytest.raises(ValueError, match="parameter f differs"):
        fr.sweep(lambda f: f, {"f": 2e14 + np.arange(5) + 0.25}, tmp_path / "s.zarr")


@pytest.mark.parametrize(("change", "same"), [(1e-3, True), (1e-2, False)])
@pytest.mark.parametrize("own", [False, True])
def test_a_new_solver_is_compared_within_the_models_rtol(tmp_path, monkeypatch, change, same, own):
    def solver(x, **given):
        if not given:
            checks.tolerance(1e-3, 1e-6)
        return 10 * np.cos(x) * (1 + float(os.environ.get("SOLVER_CHANGE", 0)))

    grid = {"x": np.linspace(0, np.pi, 9), **({"rtol": 1e-3} if own else {})}
    first = fr.sweep(solver, grid, tmp_path / "s.zarr")
    monkeypatch.setattr(_fingerprint, "__version__", "later")
    monkeypatch.setenv("SOLVER_CHANGE", str(change))
    if same:
        xr.testing.assert_identical(fr.sweep(solver, grid, tmp_path / "s.zarr"), first)
    else:
        with pytest.raises(ValueError, match="version of fastray has changed"):
            fr.sweep(solver, grid, tmp_path / "s.zarr")


@pytest.mark.skipif(sys.platform == "win32", reason="no flock")
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_without_locks(tmp_path, monkeypatch, number):
    def unsupported(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", unsupported)
    claim = tmp_path / ".s.zarr.writer"
    with locked(tmp_path / "s.zarr"):
        with pytest.raises(ValueError, match=f"process {os.getpid()} .* no locks"):
            sweep(tmp_path / "s.zarr")
        of_a_killed_run = claim.read_text().replace(str(os.getpid()), str(2**30), 1)
    claim.write_text(of_a_killed_run)
    assert sweep(tmp_path / "s.zarr").complete
    assert not claim.exists()


def test_a_rename_that_is_refused_once_is_tried_again(tmp_path, monkeypatch):
    replace, refused = os.replace, set()

    def held_by_a_scanner(source, target):
        if source not in refused:
            refused.add(source)
            raise PermissionError(errno.EACCES, "in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_by_a_scanner)
    xr.testing.assert_identical(sweep(tmp_path / "s.zarr"), sweep(None))
    assert refused


def test_names_that_some_disks_cannot_tell_apart_or_hold(tmp_path):
    def awkward(r, R):
        return {"Status": r + R, "R_2": r, "aux": R, "a:b": r * R, "zarr.json": r - R}

    grid = {"r": [1.0, 2.0], "R": [3.0, 4.0, 5.0]}
    xr.testing.assert_identical(fr.sweep(awkward, grid, tmp_path / "s.zarr"), fr.sweep(awkward, grid))
    folders = [entry.name.casefold() for entry in (tmp_path / "s.zarr").iterdir()]
    assert len(set(folders)) == len(folders) == 10
    assert not {"aux", "a:b"} & set(folders)
