"""Spots through layers, and of pupils that are not round."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from tests.lens.plane_wave_sum import IMPEDANCE

DRY, OIL = fr.AplanaticLens(0.8, 1000.0), fr.AplanaticLens(1.3, 2000.0, 1.518)
SIZES = ("peak_intensity", "width_x", "width_y", "depth_of_focus")


def test_ten_micrometres_deep_in_water():
    spot = fr.focal_spot(OIL, 0.514, layers=fr.Layers([[-10.0, 0.0]], [1.33]))
    assert spot.focal_shift[0] == pytest.approx(-1.944, abs=1e-3)
    assert spot.peak_intensity[0] / spot.peak_intensity[1] == pytest.approx(0.378, abs=1e-3)
    assert spot.strehl_ratio == pytest.approx([0.378, 1], abs=1e-3)
    assert [spot.depth_of_focus[0], spot.width_x[0], spot.width_y[0]] == pytest.approx([0.980, 0.291, 0.231], abs=1e-3)


@pytest.mark.parametrize("light", [{}, {"polarization": "azimuthal"}, {"polarization": "left", "charge": 2}])
def test_both_searches_agree_on_round_light(light):
    plain, layered = (fr.focal_spot(OIL, 0.5, layers=layers, **light) for layers in (None, fr.Layers([-3], [1.518])))
    for name in (*SIZES, "peak_radius", "strehl_ratio"):
        assert getattr(layered, name) == pytest.approx(getattr(plain, name), rel=1e-6, abs=1e-6)


def tilted(x, y):
    return np.exp(2j * np.pi / 0.5 * ((6 * x - 2.5 * y) / 1000 - 11 * np.sqrt(1 - (x * x + y * y) / 1e6)))


@pytest.mark.parametrize(
    ("light", "place"),
    [
        (fr.Illumination(zernike={(1, 1): 2.4, (1, -1): -1.0}), (6, -2.5, 0)),
        (fr.Illumination(pupil=tilted), (6, -2.5, 11)),
    ],
)
def test_a_moved_spot_is_the_same_spot(light, place):
    plain, moved = fr.focal_spot(DRY, 0.5), fr.focal_spot(DRY, 0.5, illumination=light)
    assert [moved.peak_x, moved.peak_y, moved.focal_shift] == pytest.approx(place, abs=1e-5)
    assert moved.peak_radius == pytest.approx(6.5)
    for name in (*SIZES, "strehl_ratio", "transmitted_power"):
        assert getattr(moved, name) == pytest.approx(getattr(plain, name), rel=1e-6)
    assert moved.encircled_power([0.3, 1]) == pytest.approx(plain.encircled_power([0.3, 1]), rel=1e-6)


def test_a_masks_brightest_order_is_found():
    x = (np.arange(48) + 0.5) / 24 - 1
    mask = np.exp(1j * np.pi / 2 * np.floor((20 * x - 9 * x[:, None] + 12 * (x**2 + x[:, None] ** 2)) / (np.pi / 2)))
    light = fr.Illumination(pupil=mask)
    spot = fr.focal_spot(fr.AplanaticLens(0.1, 1e5), 1.0, rtol=1e-4, illumination=light)
    expected = [20 / (0.2 * np.pi), -9 / (0.2 * np.pi), 12 / (0.01 * np.pi)]
    assert [spot.peak_x, spot.peak_y, spot.focal_shift] == pytest.approx(expected, rel=0.02)
    assert 0.6 < spot.strehl_ratio < (math.sin(np.pi / 4) / (np.pi / 4)) ** 2


@pytest.mark.parametrize("term", [(2, 2), (3, -1), (3, 3), (4, 0), (5, 1)])
def test_marechal(term):
    rms = np.array([0.0, 0.01, 0.03])
    spot = fr.focal_spot(fr.AplanaticLens(0.05, 1e5), 1.0, illumination=fr.Illumination(zernike={term: rms}))
    assert 1 - spot.strehl_ratio == pytest.approx(1 - np.exp(-((2 * np.pi * rms) ** 2)), rel=0.02, abs=1e-8)


@given(
    st.dictionaries(st.sampled_from([(2, 0), (2, 2), (3, 1), (3, -3), (4, 0)]), st.floats(-0.2, 0.2), max_size=3),
    st.sampled_from([([], []), ([-4], [1.33]), ([0.4], [fr.PEC]), ([0, 0.04], [0.2 + 3.4j, 1]), ([-1], [1.4 + 0.2j])]),
    st.sampled_from(["x", "left", "radial"]),
)
@settings(max_examples=8)
def test_no_place_is_brighter_than_the_peak(terms, layers, polarization):
    options = {
        "illumination": fr.Illumination(zernike=terms),
        "layers": fr.Layers(*layers),
        "polarization": polarization,
    }
    spot, x = fr.focal_spot(OIL, 0.6, rtol=1e-5, **options), np.linspace(-1.5, 1.5, 31)
    # Further before the plane at z = −1 lies the focus of its echo, which the search passes over.
    z = np.linspace(-1.5 if layers[0] == [-1] else -3, 2, 101)
    volume = fr.focal_field(OIL, 0.6, x[:, None, None], x[:, None], z, rtol=1e-5, **options)
    assert volume.intensity.max() <= spot.peak_intensity * (1 + 1e-4)
    at_peak = fr.focal_field(OIL, 0.6, spot.peak_x, spot.peak_y, spot.focal_shift, **options)
    assert at_peak.intensity == pytest.approx(spot.peak_intensity, rel=1e-4)


def test_the_focus_under_a_cover_glass_is_far_from_the_origin():
    layers, z = fr.Layers([-130.0, 40.0], [1.52, 1.33]), np.linspace(60, 110, 2001)
    line = fr.focal_field(DRY, 0.633, 0, 0, z, rtol=1e-5, layers=layers).intensity
    spot = fr.focal_spot(DRY, 0.633, rtol=1e-5, layers=layers)
    assert [spot.focal_shift, spot.peak_intensity] == pytest.approx([z[line.argmax()], line.max()], rel=1e-3)


@pytest.mark.parametrize("pupil", [lambda x, y: 2.0 * (x > 0), [[0, 2], [0, 2j]]])
def test_the_power_through_half_a_pupil(pupil):
    spot = fr.focal_spot(DRY, 0.5, rtol=1e-6, illumination=fr.Illumination(pupil=pupil))
    assert spot.transmitted_power == pytest.approx(np.pi * 800**2 / IMPEDANCE, rel=1e-6)
    assert spot.strehl_ratio == pytest.approx(1) if callable(pupil) else spot.strehl_ratio < 0.9


def test_no_light_and_no_designs():
    with pytest.warns(fr.ValidityWarning, match="no peak"):
        assert np.isnan(fr.focal_spot(DRY, 1, illumination=fr.Illumination(pupil=[[0]])).focal_shift)
    assert fr.focal_spot(DRY, 1, layers=fr.Layers([[]], [1.33])).encircled_power(1).shape == (0,)


def test_the_focus_in_silicon_is_preferred_to_its_brighter_echo():
    spot = fr.focal_spot(DRY, 0.5, rtol=1e-4, layers=fr.Layers([-20], [[3.5, 0.2 + 3j]]))
    assert spot.focal_shift[0] > 20 * 2.5
    assert spot.focal_shift[1] == pytest.approx(-40, abs=0.1)


def test_a_peak_beside_the_axis_is_compared_with_its_like():
    # The axial field of a steep annulus splits its peak in two.
    spot = fr.focal_spot(
        fr.AplanaticLens(1.4, 2e3, 1.518), 0.5, illumination=fr.Illumination(None, 1800.0, zernike={(1, 1): 0.5})
    )
    assert abs(spot.peak_x - 1 / 1.4) > 0.02
    assert spot.strehl_ratio == pytest.approx(1)
