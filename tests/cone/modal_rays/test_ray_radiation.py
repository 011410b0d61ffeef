import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from tests.tables import read_table

# These tests measure the rays' error, on purpose also where they are poor.
pytestmark = pytest.mark.filterwarnings("ignore::fastray.ValidityWarning")
THETA = np.linspace(0, np.pi, 91)


def by_rays(cone, mode="HE11", wavelength=1.0, **options):
    return fr.radiate(cone, wavelength, mode, "rays", **options)


@pytest.mark.parametrize(
    ("permittivity", "radius", "length", "decibels"),
    [(2.1, 2.5, 10, 1.0), (2.56, 1, 6, 2.0), (2.1, 0.3, 3, 3.0), (11.7, 0.13, 2, 2.0)],
)
def test_the_gain_is_near_the_tables_within_6_db_of_the_peak(permittivity, radius, length, decibels):
    table = np.array([list(row.values()) for row in read_table(f"cone_eps{permittivity}_a{radius}_L{length}.csv")])
    gain = by_rays(fr.Cone(radius, length, permittivity**0.5)).gain(np.radians(table[:, :1]), [0, np.pi / 2])
    strong = table[:, 1:] > table[:, 1:].max() - 6
    assert np.abs(10 * np.log10(gain) - table[:, 1:])[strong].max() < decibels


@pytest.mark.parametrize(("mode", "length"), [("TE01", 2.0), ("TM01", 6.0), ("EH32", 6.0)])
def test_other_modes_agree_with_the_full_wave_method_in_phase_too(mode, length):
    cone = fr.Cone(2.0, length, 1.6)
    rays, exact = by_rays(cone, mode), fr.radiate(cone, 1.0, mode, rtol=0.03)
    forward = THETA[THETA < 2]
    field = exact.far_field(forward, 0.3)
    assert np.abs(rays.far_field(forward, 0.3) - field).max() < 0.15 * np.abs(field).max()
    assert rays.reflected_power == pytest.approx(exact.reflected_power, abs=0.05)
    assert rays.reflected_mode_power == pytest.approx(exact.reflected_mode_power, abs=0.05)


def test_the_power_balances_as_the_cone_grows():
    radius = np.array([3.0, 10.0, 30.0])
    pattern = by_rays(fr.Cone(radius, 4 * radius, 1.45), rtol=1e-2)
    missing = np.abs(1 - pattern.radiated_power - pattern.reflected_power)
    assert np.all(np.diff(missing) < 0)
    assert missing[-1] < 0.01


def test_a_wide_flat_end_reflects_as_fresnel_says():
    pattern = by_rays(fr.Cone(15.0, 1e-3, 1.5))
    assert pattern.reflected_mode_power["HE11"] == pytest.approx(0.04, rel=0.02)
    assert pattern.radiated_power == pytest.approx(0.96, abs=2e-3)
    # An aperture lit by J₀ has the efficiency 4/j₀₁².
    assert pattern.directivity == pytest.approx((2 * np.pi * 15) ** 2 * 4 / 2.405**2, rel=0.03)


def test_a_wide_cone_beams_where_snell_sends_an_axial_ray():
    half_angle = np.radians(60)
    pattern = by_rays(fr.Cone(20.0, 20 / np.tan(half_angle), 1.5))
    assert pattern.peak_angle == pytest.approx(np.arcsin(1.5 * np.sin(np.pi / 6)) - np.pi / 6, abs=0.01)


def test_a_wide_right_angled_cone_returns_what_the_tracer_returns():
    cone, mode = fr.Cone(20.0, 20.0, 1.6), fr.solve_mode(fr.Rod(20.0, 1.6), 1.0, "TE03")
    returned = fr.trace(cone, *fr.mode_rays(mode, 500)).base_power.mean()
    assert by_rays(cone, "TE03").reflected_power == pytest.approx(returned, abs=0.03)


def test_a_barely_guided_mode_passes_the_cone_by():
    pattern = by_rays(fr.Cone([0.03, 0.1], 3.0, 1.45))
    assert pattern.radiated_power == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("mode", "length"), [("HE11", 10.0), ("TM02", 20.0), ("EH21", 2.0)])
def test_rtol_bounds_the_error_of_the_sums(mode, length):
    cone = fr.Cone(2.0, length, 1.5)
    settled = by_rays(cone, mode, rtol=5e-5).far_field(THETA, 0.3)
    for rtol in (1e-1, 1e-2, 1e-3):
        pattern = by_rays(cone, mode, rtol=rtol)
        assert pattern.error <= rtol
        assert np.abs(pattern.far_field(THETA, 0.3) - settled).max() < rtol * np.abs(settled).max()


def test_rtol_holds_behind_the_cone_too():
    # Some of these angles fall on nodes of the integral over the cylinder's spectrum.
    cone, theta = fr.Cone(0.68, 1.156, 2.53), np.radians(np.arange(90, 180.1, 0.5))
    loose, settled = (by_rays(cone, rtol=rtol).far_field(theta, 0.3) for rtol in (1e-2, 1e-4))
    assert np.abs(loose - settled).max() < 1e-2 * np.abs(settled).max()


def test_an_unsettled_sum_is_reported(monkeypatch):
    monkeypatch.setattr("fastray.cone.modal_rays._wall._MOST_DOUBLINGS", 1)
    cone = fr.Cone(2.0, 10.0, 1.5)
    with pytest.warns(fr.ToleranceWarning, match="did not settle"):
        assert by_rays(cone, rtol=1e-5).error > 1e-5
    with pytest.warns(fr.ToleranceWarning, match="did not settle"):
        fr.surface_field(cone, 1.0, 5.0, rtol=1e-5)


@settings(max_examples=15)
@given(
    st.floats(1.5, 4),
    st.floats(0.1, 6),
    st.floats(1.3, 2),
    st.sampled_from(["HE11", "TE01", "TM01", "EH21"]),
    st.floats(-9, 3),
    st.floats(1, 2),
)
def test_the_gain_depends_on_neither_the_unit_nor_a_common_index(radius, slenderness, index, mode, exponent, outer):
    plain = by_rays(fr.Cone(radius, radius * slenderness, index), mode, rtol=1e-2)
    unit = 10.0**exponent
    cone = fr.Cone(radius * unit, radius * slenderness * unit, index * outer, outer)
    scaled = by_rays(cone, mode, unit * outer, rtol=1e-2)
    assert scaled.gain(THETA, 0.3) == pytest.approx(plain.gain(THETA, 0.3), abs=1e-2 * plain.peak_gain)
    assert scaled.reflected_power == pytest.approx(plain.reflected_power, abs=1e-2)
    assert 0.6 < plain.radiated_power + plain.reflected_power < 1.25


def test_arrays_match_single_cones_and_survive_pickling():
    pattern = pickle.loads(pickle.dumps(by_rays(fr.Cone([1.0, 2.0], 4.0, 1.5), wavelength=[[1.0], [0.8]])))
    assert pattern.gain(0.2)[1, 0] == by_rays(fr.Cone(1.0, 4.0, 1.5), wavelength=0.8).gain(0.2)
    assert by_rays(fr.Cone([], 4.0, 1.5)).gain(0.2).shape == (0,)


@pytest.mark.parametrize(
    ("cone", "message"),
    [
        (fr.Cone(2, 10, 1.5, tip_radius=1), "tip_radius must be 0"),
        (fr.Cone(2, 10, 1.5, tip_radius=2), "tip_radius must be 0"),
        (fr.Cone(2, 10, 1.5, tip_radius=3), "tip_radius must be 0"),
        (fr.Cone(2, 1e5, 1.5), "length must be at most"),
        (fr.Cone(0.01, 3, 1.5), "thicker rod"),
    ],
)
def test_what_rays_cannot_do_is_named(cone, message):
    with pytest.raises(ValueError, match=message):
        by_rays(cone)
    with pytest.raises(ValueError, match=message):
        fr.surface_field(cone, 1.0, 0.5)
