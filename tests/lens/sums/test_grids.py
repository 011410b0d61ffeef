"""A grid shares work between equal radii, and writes its points out of order."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray import reference
from fastray.lens.sums._grid_kernels import mirror_order
from fastray.lens.sums._points import Region

LENS = fr.AplanaticLens(0.9, 3600.0)
# An end of 0.5 makes a mirror. The next float is one within rounding, and 5e-11 more only looks like one.
ENDS = st.sampled_from([0.5, np.nextafter(0.5, 1), 0.5 + 5e-11, 0.7])
LIGHT = st.sampled_from([("x", 0), ("y", 1), ("left", -2), ("radial", 0), ("azimuthal", 0), ("azimuthal", 3)])


def assert_grid_equals_points(x, y, z, **light):
    grid = fr.focal_field(LENS, 1.0, x[..., None], y[..., None], z, rtol=1e-12, **light)
    order = np.random.default_rng(0).permutation(grid.E.size // 3)
    places = (values.ravel()[order] for values in np.broadcast_arrays(x[..., None], y[..., None], z))
    points = fr.focal_field(LENS, 1.0, *places, rtol=1e-12, **light)
    peak = np.sqrt(fr.focal_spot(LENS, 1.0, **light).peak_intensity)
    assert np.abs(grid.E.reshape(-1, 3)[order] - points.E).max() <= 2e-12 * peak
    assert np.abs(grid.H.reshape(-1, 3)[order] - points.H).max() <= 2e-12 * peak / 376.7


@given(st.sampled_from([2, 9, 30, 31]), st.sampled_from([4, 9, 30, 31]), st.integers(2, 9), ENDS, ENDS, LIGHT)
@settings(max_examples=60)
def test_every_point_of_a_cartesian_grid(lines, width, heights, x_end, y_end, light):
    x, y = np.linspace(-0.5, x_end, lines)[:, None], np.linspace(-0.5, y_end, width)
    assert_grid_equals_points(x, y, np.linspace(-1, 2, heights), polarization=light[0], charge=light[1])


@pytest.mark.parametrize("radius_last", [False, True])
def test_every_point_of_a_polar_grid(radius_last):
    plane = np.linspace(0, 0.5, 21)[:, None] * np.exp(1j * np.linspace(0, 6, 70))
    plane = plane.T if radius_last else plane
    assert_grid_equals_points(plane.real, plane.imag, np.array([0.0, 0.4, -1.0]), charge=1)


def test_axes_that_mirror_only_at_their_ends():
    x = np.r_[-0.5, np.random.default_rng(1).uniform(-0.5, 0.5, 38), 0.5]
    assert_grid_equals_points(x[:, None], x, np.array([0.0, 0.4]))


def test_every_point_of_a_volume_on_huge_pages():
    x = np.linspace(-3, 3, 129)
    points = x[:, None, None], x[:, None], x[::2]
    expected = reference.aplanatic_field(0.9, 3600.0, 1.0, 1.0, *points, rtol=1e-10)
    assert np.abs(fr.focal_field(LENS, 1.0, *points).E - expected).max() <= 1e-8 * np.abs(expected).max()


@given(st.integers(1, 12), st.integers(1, 12), st.booleans(), st.booleans())
def test_the_order_visits_each_point_once_and_mirror_images_together(lines, width, x_centred, y_centred):
    x, y = np.arange(lines) - x_centred * (lines - 1) / 2, np.arange(width) - y_centred * (width - 1) / 2
    x, y = (values.ravel() for values in np.meshgrid(x, y, indexing="ij"))
    order = mirror_order(x, y, width)
    assert sorted(order) == list(range(x.size))
    images = np.abs(x[order]) + 1j * np.abs(y[order])
    assert 1 + np.count_nonzero(np.diff(images)) == np.unique(images).size


@given(st.integers(1, 200), st.integers(1, 200), st.floats(-5, 5))
def test_a_region_just_holds_its_points(across, heights, centre):
    random = np.random.default_rng(2)
    (x, y), z = random.normal(size=(2, 3, across)), random.normal(centre, size=(3, heights))
    expected = [np.hypot(x, y).max(axis=1), z.min(axis=1), z.max(axis=1)]
    np.testing.assert_allclose(np.squeeze(Region.around(x, y, z)), expected, rtol=1e-15)
