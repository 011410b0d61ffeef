import math
import sys

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import fastray as fr


def test_radius_between_the_points():
    z, radius, at = [1, 2, 4, 5, 7], [1, 0.8, 0.9, 0.5, 0.4], np.linspace(1, 7, 40)
    assert fr.Taper(z, radius, 1.5).radius_at(at) == pytest.approx(np.interp(at, z, radius))
    assert fr.Taper(z, radius, 1.5, smooth=True).radius_at(at) == pytest.approx(CubicSpline(z, radius)(at))


def test_entries_broadcast():
    taper = fr.Taper([0, [[1], [2]], 3], [1, 0.8, [0.3, 0.4, 0.5]], 1.5, smooth=True)
    assert taper.shape == (2, 3)
    assert taper.radius_at(1.5)[1, 2] == pytest.approx(CubicSpline([0, 2, 3], [1, 0.8, 0.5])(1.5))


def test_entries_are_matched_by_name():
    waist, index = xr.DataArray([0.5, 0.7], dims="waist"), xr.DataArray([1.4, 1.6], dims="glass")
    taper = fr.Taper([0, 2, 5], [1, waist, 0.3], index)
    assert dict(zip(taper.dims, taper.shape, strict=True)) == {"waist": 2, "glass": 2}
    assert fr.Taper([0, 2], waist, 1.5).shape == ()
    beam = fr.trace_beam(taper, 50, angle=xr.DataArray([0.1, 0.6], dims="angle"))
    power = xr.DataArray(beam.tip_power, dims=beam.dims).isel(waist=1, glass=0, angle=1)
    assert power == fr.trace_beam(fr.Taper([0, 2, 5], [1, 0.7, 0.3], 1.4), 50, angle=0.6).tip_power


def test_concentrator_has_the_textbook_size():
    angle = np.array([0.05, 0.4, 1.2])
    taper = fr.Taper.concentrator(2.0, angle)
    assert taper.radius[0] == pytest.approx(2 / np.sin(angle))
    assert taper.length == pytest.approx((2 + taper.radius[0]) / np.tan(angle))


@pytest.mark.parametrize(
    ("z", "radius", "message"),
    [
        ([0], [1], "two or more"),
        (3, 1, "two or more"),
        ([0, 1, 2], [1, 1], "same points"),
        ([0, 1, 1], [1, 1, 1], r"z\[2\] must be above z\[1\]"),
        ([0, 1, 2], [1, 0, 1], "only the tip"),
        ([0, 1], [1, -1], "radius"),
        ([0, math.nan], [1, 1], r"z\[1\]"),
        ([0, 1, 1.1, 3], [1, 0.3, 0.05, 1], "spline's least radius"),
    ],
)
def test_bad_profiles(z, radius, message):
    with pytest.raises(ValueError, match=message):
        fr.Taper(z, radius, 1.5, smooth=True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows refuses the allocation by itself")
def test_too_many_splines_are_refused_at_once():
    with pytest.raises(MemoryError, match="splines of 100,000 points"):
        fr.Taper.concentrator(1.0, np.linspace(0.1, 1, 1_000_000), points=100_000)


def test_the_single_designs_of_a_taper_are_those_made_one_by_one():
    lengths, indices = np.array([[2.0], [3.0]]), [1.5, 1.6 + 0.01j, 1.7]
    each = fr.Taper([0.0, 1.0, lengths], [1.0, 0.8, 0.2], indices, 1.1, smooth=True)._each()
    alone = [fr.Taper([0, 1, length], [1, 0.8, 0.2], index, 1.1, True) for length in (2, 3) for index in indices]
    assert each == alone
    assert [np.iscomplexobj(one.index) for one in each] == [False, True, False] * 2
