import itertools
import math
import os

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray.sweep.engine._evaluate import Batch
from tests.sweep.support import files_in, reasons_of


class Counted:
    """A model that notes its designs, and whose state is no part of the job."""

    def __init__(self):
        self.seen, self.most = [], math.inf

    def __getstate__(self):
        return {}

    def __call__(self, a, b):
        if len(self.seen) >= self.most:
            raise KeyboardInterrupt
        self.seen.append((a, b))
        if a == 3:
            raise ValueError(f"three with {b}")
        return {"y": a * len(b), "pair": [a, -a], "word": b * 2}


def extend(model, parameters, store, **options):
    model.seen.clear()
    return fr.sweep(model, parameters, store, vectorized=False, extend=True, **options)


def assert_as_fresh(data, parameters):
    fresh = fr.sweep(Counted(), parameters, vectorized=False)
    xr.testing.assert_equal(data[["y", "pair", "word", "status"]], fresh[["y", "pair", "word", "status"]])
    assert reasons_of(data).tolist() == reasons_of(fresh).tolist()
    assert (data.job, data.count_ok, data.count_invalid) == (fresh.job, fresh.count_ok, fresh.count_invalid)


@settings(max_examples=15, deadline=None)
@given(st.permutations(range(7)), st.permutations(["x", "yy", "zzz"]), st.integers(2, 7), st.integers(1, 9))
def test_only_the_new_designs_are_computed(tmp_path_factory, a, b, kept, chunk_size):
    store, model = tmp_path_factory.mktemp("extend") / "s.zarr", Counted()
    old = {"a": sorted(a[:kept], key=lambda value: value * 3 % 7), "b": ["yy", "x"]}
    extend(model, old, store, chunk_size=chunk_size)
    data = extend(model, {"a": a, "b": b}, store, chunk_size=10 - chunk_size)
    assert sorted(model.seen) == sorted(set(itertools.product(a, b)) - set(itertools.product(*old.values())))
    assert_as_fresh(data, {"a": a, "b": b})
    assert {entry.name for entry in store.parent.iterdir()} == {"s.zarr", ".s.zarr.lock"}


def test_a_list_gains_rows_and_a_fixed_value_becomes_an_axis(tmp_path):
    model, rows = Counted(), [{"a": a, "b": b} for a, b in [(1.0, "x"), (2.0, "y"), (1.0, "x"), (1.0, "y"), (1.0, "x")]]
    extend(model, rows[:3], tmp_path / "list")
    assert_as_fresh(extend(model, rows[::-1], tmp_path / "list"), rows[::-1])
    assert sorted(model.seen) == [(1, "x"), (1, "y")]
    for number, old in enumerate([{"a": [1, 2], "b": "x"}, {"a": 2, "b": "x"}]):
        extend(model, old, tmp_path / str(number))
        grid = {"a": [1, 2], "b": ["yy", "x"]}
        assert_as_fresh(extend(model, grid, tmp_path / str(number)), grid)


def test_a_finer_range_keeps_the_values_that_differ_by_rounding(tmp_path):
    model = Counted()
    coarse, fine = np.linspace(-0.3, 0.9, 13), np.linspace(-0.7, 1.1, 37)
    extend(model, {"a": coarse, "b": "x"}, tmp_path / "s")
    data = extend(model, {"a": fine, "b": "x"}, tmp_path / "s")
    assert len(model.seen) == 37 - 13
    assert np.isin(coarse, data.a).all()
    assert not np.isin(coarse, fine).all()
    np.testing.assert_allclose(data.a, fine, rtol=0, atol=1e-15)
    assert extend(model, {"a": fine, "b": "x"}, tmp_path / "s").a.equals(data.a)


def test_objects_on_an_axis_may_move(tmp_path):
    def run(functions):
        return fr.sweep(lambda f, x: f(x), {"f": functions, "x": 4.0}, tmp_path / "s", extend=True)

    def half(x):
        return x / 2

    def double(x):
        return 2 * x

    run([half, abs])
    assert run([double, half, abs]).value.values.tolist() == [8, 2, 4]


def test_nothing_stored_is_dropped_or_added_to_unasked(tmp_path):
    extend(Counted(), {"a": [1, 2], "b": "x"}, tmp_path / "s")
    before = files_in(tmp_path)
    with pytest.raises(ValueError, match="a differs, and lacks a value"):
        extend(Counted(), {"a": [2, 4], "b": "x"}, tmp_path / "s")
    with pytest.raises(ValueError, match="b differs"):
        extend(Counted(), {"a": [1, 2, 4], "b": "y"}, tmp_path / "s")
    with pytest.raises(ValueError, match="extend=True"):
        fr.sweep(Counted(), {"a": [1, 2, 4], "b": "x"}, tmp_path / "s")
    with pytest.raises(ValueError, match="needs store="):
        extend(Counted(), {"a": [1, 2], "b": "x"}, None)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize("stop", ["model", "first rename", "second rename"])
def test_an_interrupted_extension_loses_nothing(tmp_path, monkeypatch, stop):
    model, store, grid, replace = Counted(), tmp_path / "s", {"a": range(12), "b": "x"}, os.replace
    extend(model, {"a": range(4), "b": "x"}, store, chunk_size=2)
    (store / "y/c/0").unlink()
    (store / "notes.txt").write_text("mine")

    def interrupted(source, target):
        if store == {"first rename": source, "second rename": target}.get(stop):
            raise KeyboardInterrupt
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", interrupted)
        patch.setattr(model, "most", 6 if stop == "model" else math.inf)
        with pytest.raises(KeyboardInterrupt):
            extend(model, grid, store, chunk_size=2)
    assert_as_fresh(extend(model, grid, store), grid)
    assert [a for a, _ in model.seen] == ([8, 9, 10, 11] if stop == "model" else [])
    assert (store / "notes.txt").read_text() == "mine"


@given(st.lists(st.booleans(), min_size=24, max_size=24))
def test_any_mask_is_divided_into_grids(wanted):
    grids = Batch({}, {}, np.arange(24).reshape(2, 3, 4)).grids(np.array(wanted))
    assert sorted(place for grid in grids for place in grid.places.flat) == np.flatnonzero(wanted).tolist()
