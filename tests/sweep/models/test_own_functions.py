import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fastray as fr
from fastray._core import checks, warn_where
from fastray.sweep.inputs._space import Column, DesignSpace, regions
from tests.sweep.support import reasons_of

A, B = np.linspace(0.5, 3, 7), np.array([1.0, 2.0, 4.0])
GRID = {"a": A, "b": B}


@numba.njit
def arrays_only(a, b):
    product = np.empty(a.size)
    for i in range(a.size):
        product[i] = a[i] * b[i]
    return product


def writes_to_its_argument(a, b):
    a *= b
    return a


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a * b,
        lambda a, b: math.exp(math.log(a) + math.log(b)),
        lambda a, b: a * b if a > 0 else 0,
        lambda a, b: np.column_stack([a, b]).prod(axis=1),
        # These accept arrays, and would give wrong numbers for them.
        lambda a, b: np.max(a) * b,
        lambda a, b: np.dot(a, b),
        lambda a, b: np.sum(a * b * np.ones(3)) / 3,
        lambda **named: named["a"] * named["b"],
        partial(lambda a, b, scale: scale * a * b, scale=1),
        arrays_only,
        writes_to_its_argument,
    ],
)
def test_every_way_of_writing_a_product(function):
    data = fr.sweep(function, GRID)
    assert data.value.dims == ("a", "b")
    np.testing.assert_allclose(data.value, np.outer(A, B))
    assert data.attrs["summary"] == "21 designs: 21 ok"


def test_a_vectorised_function_gets_whole_chunks():
    sizes = []

    def model(a, b, c):
        sizes.append(np.size(a))
        return {"y": a + b, "twice_c": 2 * c}

    data = fr.sweep(model, {"a": np.arange(1000), "b": np.arange(100), "c": 4})
    assert len(sizes) < 100
    assert data.y[999, 99] == 1098
    assert (data.twice_c == 8).all()


def test_vectorized_false_never_passes_arrays():
    kinds = set()
    fr.sweep(lambda a, b: kinds.add(type(a)) or a, GRID, vectorized=False)
    assert kinds == {float}


class Pair(NamedTuple):
    low: float
    high: float


@dataclass
class Box:
    low: float
    high: float


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (Pair, ["low", "high"]),
        (Box, ["low", "high"]),
        (lambda *both: both, ["value_0", "value_1"]),
        (lambda x, y: pd.Series({"p": x, "q": y}), ["p", "q"]),
        (lambda x, y: {"a": x, "status": y}, ["a_result", "status_result"]),
    ],
)
def test_named_results(make, names):
    data = fr.sweep(lambda a: make(a - 1, a + 1), {"a": A})
    np.testing.assert_array_equal([data[name] for name in names], [A - 1, A + 1])


@pytest.mark.parametrize("stored", [False, True])
def test_kinds_of_result(stored, tmp_path):
    def model(a):
        return {
            "wave": np.exp(1j * a),
            "big": a > 1,
            "word": "x" * int(a),
            "row": [a, 2 * a],
            "step": a if a > 1 else 0,
        }

    data = fr.sweep(model, {"a": A}, tmp_path / "s.zarr" if stored else None)
    np.testing.assert_array_equal(data.wave, np.exp(1j * A))
    assert data.big.dtype == bool
    assert data.word.values.tolist() == ["x" * int(a) for a in A]
    np.testing.assert_array_equal(data.row, np.outer(A, [1, 2]))
    np.testing.assert_array_equal(data.step, np.where(A > 1, A, 0))


ROWS = [{"a": 1.0, "b": 2}, {"b": 5, "a": 3.0}, {"a": 1.0, "b": 2}]


@pytest.mark.parametrize("designs", [ROWS, tuple(ROWS), pd.DataFrame(ROWS), pd.DataFrame(ROWS).to_records(index=False)])
def test_lists_of_designs(designs):
    data = fr.sweep(lambda a, b: a * b, designs)
    assert data.value.dims == data.a.dims == ("design",)
    assert data.value.values.tolist() == [2, 15, 2]


@pytest.mark.parametrize(
    "axis", [range(1, 4), (1, 2, 3), {3, 2, 1}, pd.Series([1, 2, 3]), xr.DataArray([1, 2, 3]), np.float32([1, 2, 3])]
)
def test_kinds_of_axis(axis):
    assert fr.sweep(lambda a: 2 * a, {"a": axis}).value.values.tolist() == [2, 4, 6]


@pytest.mark.parametrize("stored", [False, True])
def test_text_objects_and_degenerate_grids(stored, tmp_path):
    def sweep(name, *arguments):
        return fr.sweep(*arguments, tmp_path / name if stored else None)

    data = sweep("a", lambda f, word, g: f(len(word)) + g(1), {"f": [math.sqrt, abs], "word": ["four", "a"], "g": abs})
    assert data.value.sel(f="sqrt", word="four") == 3
    assert data.value.sel(f="abs", word="four") == 5
    assert sweep("b", lambda a: a + 1, {"a": 2}).value == 3
    assert sweep("c", lambda a: a + 1, {"a": [2]}).value.values.tolist() == [3]
    assert sweep("d", lambda a, b: a, {"a": [], "b": B}).status.shape == (0, 3)


def test_units():
    width = pint.UnitRegistry().Quantity([1.0, 2.0], "mm")
    data = fr.sweep(lambda w, h: {"area": w * h}, {"w": width, "h": 2}, units={"h": "mm", "area": "mm^2"})
    assert [data[name].units for name in ("w", "h", "area")] == ["mm", "mm", "mm^2"]


def troubled(a):
    checks.require(a != 1, "a", a, "other than 1")
    if np.any(a == 2):
        raise ValueError("two is no good")
    if np.any(a == 3):
        raise ZeroDivisionError("three")
    warn_where(a == 4, fr.ToleranceWarning, "too coarse")
    warn_where((a == 4) | (a == 5), fr.ValidityWarning, "too thin")
    return np.where(a == 6, np.nan, a * 10.0)


@pytest.mark.parametrize("vectorized", [None, True, False])
def test_each_bad_design_gets_its_own_status(vectorized):
    data = fr.sweep(troubled, {"a": np.arange(1, 9)}, vectorized=vectorized)
    assert data.status.values.tolist() == [3, 3, 4, 2, 1, 4, 0, 0]
    assert reasons_of(data).tolist() == [
        "a must be other than 1",
        "two is no good",
        "ZeroDivisionError: three",
        "too coarse",
        "too thin",
        "the model returned NaN for value",
        "",
        "",
    ]
    np.testing.assert_array_equal(data.value, [np.nan] * 3 + [40, 50, np.nan, 70, 80])
    assert data.summary.startswith("8 designs: 2 ok, 1 outside validity, 1 not converged, 2 invalid, 2 failed\n")


def test_a_mask_from_a_loop_inside_the_function_blames_one_design():
    def model(a):
        return np.array([checks.positive("a", one) for one in a])

    assert fr.sweep(model, {"a": [1, -1, 2, 3]}).status.values.tolist() == [0, 3, 0, 0]


@pytest.mark.parametrize("odd", [1j, None, [1, 2], "text", {"other": 1}])
def test_a_result_that_changes_its_form_is_never_stored_in_part(odd):
    data = fr.sweep(lambda a: odd if a == 1 else float(a), {"a": range(100)})
    assert np.flatnonzero(data.status).tolist() == [1]
    assert "the model returned" in data.summary


def test_the_one_valid_design_is_found():
    data = fr.sweep(lambda a: math.sqrt(-abs(a - 77)), {"a": range(300)})
    assert np.flatnonzero(data.status == 0).tolist() == [77]


def test_reasons_that_quote_values_do_not_grow_without_end():
    def model(a):
        if a:
            raise ValueError(f"{a} is not zero")
        return a

    data = fr.sweep(model, {"a": range(3000)})
    assert reasons_of(data)[[5, 2999]].tolist() == ["5 is not zero", "# is not zero"]
    assert data.count_invalid == 2999


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ((lambda radius: 1, {"raduis": [1]}), ValueError, "Did you mean 'radius'"),
        ((lambda a, b: 1, {"a": [1]}), TypeError, "'b'"),
        ((lambda a: a.typo, {"a": A}), AttributeError, "typo"),
        ((lambda a: None, {"a": A}), TypeError, "NoneType"),
        ((lambda a: a, {"a": np.ones((2, 2))}), ValueError, r"a must be .* 1-D"),
        ((lambda status: 1, {"status": A}), ValueError, "cannot be called 'status'"),
        ((lambda a: a, [{"a": 1}, {"b": 1}]), ValueError, "designs 0 and 1 differ"),
        ((lambda a: a, [1, 2]), TypeError, "list of dicts"),
        ((3, GRID), TypeError, "model must be"),
        (("mdoes", GRID), ValueError, "Did you mean 'modes'"),
        ((lambda a, b: a, {"a": range(10**5), "b": range(10**5)}), ValueError, "limit is 2,000,000,000"),
        ((lambda a, b: a, {"a": range(10**12), "b": 1}), ValueError, "limit is 2,000,000,000"),
        ((lambda a, b: a, {"a": range(10**5), "b": range(10**4)}), ValueError, "pass store="),
        ((lambda a, b: a, GRID, "result.nc"), ValueError, "export"),
        ((lambda a, b: a, GRID, None, 4), TypeError, "client must be"),
    ],
)
def test_errors_name_their_cause(arguments, kind, message):
    with pytest.raises(kind, match=message):
        fr.sweep(*arguments)


@given(st.lists(st.integers(1, 9), max_size=4), st.integers(1, 200), st.sets(st.sampled_from("abcd")))
def test_chunks_tile_the_grid_once(shape, designs, shared):
    space = DesignSpace(Column(name, np.arange(size), name) for name, size in zip("abcd", shape, strict=False))
    chunk = space.chunk_shape(designs, shared)
    visits = np.zeros(shape, int)
    for region in regions(space.shape, chunk):
        visits[region] += 1
    assert (visits == 1).all()
    assert math.prod(size for name, size in zip("abcd", chunk, strict=False) if name not in shared) <= designs


@given(st.lists(st.integers(0, 9), min_size=1, max_size=30), st.integers(1, 40))
def test_results_do_not_depend_on_the_chunks(values, chunk_size):
    parameters = {"a": [0, *values]}
    whole = fr.sweep(troubled, parameters, vectorized=False)
    parts = fr.sweep(troubled, parameters, vectorized=True, chunk_size=chunk_size)
    xr.testing.assert_equal(whole[["value", "status"]], parts[["value", "status"]])
    assert reasons_of(whole).tolist() == reasons_of(parts).tolist()


def test_a_large_chunk_size_holds_on_a_grid(tmp_path):
    grid = {"a": np.arange(1200.0), "b": np.arange(500.0)}
    fr.sweep(lambda a, b: {"sum": a + b}, grid, tmp_path / "s.zarr", chunk_size=300_000)
    with xr.open_dataset(tmp_path / "s.zarr", engine="zarr") as stored:
        assert stored["sum"].encoding["chunks"] == (600, 500)
