"""Long arrays are checked, copied and bounded in parts, with the results of one pass."""

import numpy as np
import pytest

import fastray as fr
from fastray._core import copied
from fastray._core.running import _passes
from fastray.lens.sums import Region


@pytest.fixture(autouse=True)
def short_parts(monkeypatch):
    fr.special.jv(0, [1.0, 2.0])  # It starts the threads.
    monkeypatch.setattr(_passes, "_SHORTEST_PART", 100)


@pytest.mark.parametrize("place", [0, 499, 500, 1000])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 0.0])
def test_a_bad_element_is_found_in_any_part(place, bad):
    radius = np.ones(1001)
    radius[place] = bad
    with pytest.raises(ValueError, match=f"radius must be positive.* at index {place}$"):
        fr.Rod(radius, 1.5)


def test_a_copy_of_any_layout():
    values = np.arange(3003.0).reshape(3, 1001)
    for view in (values, values.T, values[:, ::2], np.broadcast_to(values[0], (2, 1001))):
        np.testing.assert_array_equal(copy := copied(view), view)
        assert copy.flags.c_contiguous
        assert not np.shares_memory(copy, values)


def test_the_region_of_many_points():
    x, y, z = np.random.default_rng(0).normal(size=(3, 1, 70_001))
    np.testing.assert_allclose(np.ravel(Region.around(x, y, z)), [np.hypot(x, y).max(), z.min(), z.max()], rtol=1e-15)
