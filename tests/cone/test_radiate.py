import pickle

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray.body.operator import _levels
from tests.cone.gain_tables import TABLES, THIN, assert_matches_table, cone_of
from tests.rod.designs import rod_of

THETA = np.linspace(0, np.pi, 91)


def distance(field, exact):
    return np.linalg.norm(field - exact, axis=-1).max() / np.linalg.norm(exact, axis=-1).max()


def balance(pattern):
    return pattern.radiated_power + pattern.reflected_power


@pytest.mark.parametrize("table", TABLES, ids=str)
def test_the_gain_matches_the_fdtd_tables(table):
    assert_matches_table(fr.radiate(cone_of(*table), 1.0), *table)


def test_the_reflection_matches_the_fdtd_table():
    assert fr.radiate(cone_of(11.7, 0.13, 2), 1.0).reflected_power == pytest.approx(3.64e-3, rel=0.03)


@pytest.mark.parametrize(
    ("cone", "mode"),
    [
        (cone_of(*THIN), "HE11"),
        (fr.Cone(0.15, 0.3, 3.42, tip_radius=0.1), "HE11"),
        (fr.Cone(0.5, 0.2, 1.6), "HE21"),
        # Elements of even length would here be coaxial resonators, half a wavelength long.
        (fr.Cone(0.5, 2.0, 1.45), "TM01"),
    ],
)
def test_the_answer_settles_and_the_error_is_not_understated(cone, mode):
    exact = fr.radiate(cone, 1.0, mode, rtol=1e-6)
    assert balance(exact) == pytest.approx(1, abs=2e-6)
    for rtol in (1e-1, 1e-3, 1e-4):
        pattern = fr.radiate(cone, 1.0, mode, rtol=rtol)
        assert distance(pattern.far_field(THETA, 0.3), exact.far_field(THETA, 0.3)) <= pattern.error <= rtol


@st.composite
def fed_cones(draw):
    outer = draw(st.sampled_from([1.0, 1.33]))
    rod = rod_of(draw(st.floats(0.8, 6.0)), outer * draw(st.floats(1.2, 4.0)), outer)
    modes = [name for name, mode in fr.solve_modes(rod, 1.0).items() if mode.w > 1e-100]
    length = rod.radius * 10 ** draw(st.floats(-1.5, 0.8))
    tip = rod.radius * draw(st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0.0, 2.0)))
    return fr.Cone(rod.radius, length, rod.index, outer, tip), draw(st.sampled_from(modes))


@settings(max_examples=30)
@given(fed_cones())
def test_the_watt_is_radiated_or_reflected(fed):
    pattern = fr.radiate(fed[0], 1.0, fed[1], rtol=1e-2)
    assert balance(pattern) == pytest.approx(1, abs=max(2e-3, pattern.error))
    rod = fr.Rod(fed[0].radius, fed[0].index, fed[0].outer_index)
    guided = fr.solve_modes(rod, 1.0, order=fr.solve_mode(rod, 1.0, fed[1]).order)
    assert fed[1] in pattern.reflected_mode_power.keys() <= guided.keys()
    assert np.isfinite(pattern.gain(THETA, 0.3)).all()


@pytest.mark.parametrize("mode", ["TE01", "TM01", "EH11", "HE12", "HE21", "HE31"])
def test_a_mode_just_above_its_cut_off_keeps_its_power(mode):
    rod = rod_of(1.0, 1.45)
    radius = rod.radius * fr.cutoff_v(rod, mode) * (1.01 if mode == "HE12" else 1 + 1e-6)
    assert balance(fr.radiate(fr.Cone(radius, 1.0, 1.45), 1.0, mode)) == pytest.approx(1, abs=2e-4)


def test_reflection_between_modes_is_reciprocal():
    cone, names = fr.Cone(0.5, 0.6, 2.0, tip_radius=0.2), ["HE11", "EH11", "HE12"]
    patterns = [fr.radiate(cone, 1.0, name, rtol=1e-4) for name in names]
    amplitudes = np.sqrt([[pattern.reflected_mode_power[name] for name in names] for pattern in patterns])
    assert amplitudes.min() > 1e-2
    np.testing.assert_allclose(amplitudes, amplitudes.T, atol=1e-4)


def test_a_flat_end_is_the_same_however_it_is_described():
    near, far = (fr.radiate(fr.Cone(0.3, length, 1.6, tip_radius=0.3), 1.0) for length in (0.01, 2.0))
    beta = fr.solve_mode(fr.Rod(0.3, 1.6), 1.0).beta
    delay = np.exp(1j * (beta - 2 * np.pi * np.cos(THETA)) * 1.99)[:, None]
    assert distance(far.far_field(THETA, 0.3), near.far_field(THETA, 0.3) * delay) < 2e-4
    blunt = fr.radiate(fr.Cone(0.3, 1e-4, 1.6), 1.0)
    assert blunt.reflected_power == pytest.approx(far.reflected_power, rel=1e-3)


def test_a_wide_flat_end_reflects_as_fresnel_says():
    pattern = fr.radiate(fr.Cone(3.0, 0.1, 1.5, tip_radius=3.0), 1.0, rtol=1e-2)
    assert pattern.reflected_power == pytest.approx(0.04, rel=0.03)


@pytest.mark.parametrize(("radius", "index"), [(0.04, 1.45), (0.1, 1.45), (0.06, 3.42)])
def test_a_barely_guided_mode_leaves_as_the_beam_of_its_own_tail(radius, index):
    # The Fourier transform of K₀(wρ/a) is 1/(θ² + (w/ka)²).
    width = fr.solve_mode(fr.Rod(radius, index), 1.0).w / (2 * np.pi * radius)
    pattern = fr.radiate(fr.Cone(radius, 0.5, index), 1.0)
    assert pattern.peak_gain == pytest.approx(4 / width**2, rel=1e-3)
    assert pattern.beamwidth() == pytest.approx(2 * width * np.sqrt(np.sqrt(2) - 1), rel=1e-3)


@pytest.mark.parametrize(("unit", "outer"), [(1e-9, 1.0), (3e6, 1.0), (1.0, 1.5)])
def test_the_gain_depends_on_neither_the_unit_nor_a_common_index(unit, outer):
    plain = fr.radiate(fr.Cone(0.3, 0.9, 1.5, tip_radius=0.1), 1.0)
    scaled = fr.radiate(fr.Cone(0.3 * unit, 0.9 * unit, 1.5 * outer, outer, 0.1 * unit), unit * outer)
    np.testing.assert_allclose(scaled.gain(THETA), plain.gain(THETA), atol=1e-9 * plain.peak_gain)


def test_arrays_match_single_cones_and_survive_pickling():
    cones = fr.Cone([0.3, 0.6], [[0.5], [1.0]], lambda wavelength: 1.5 + 0 * wavelength)
    patterns = pickle.loads(pickle.dumps(fr.radiate(cones, 1, rtol=0.1)))
    one = fr.radiate(fr.Cone(0.6, 0.5, 1.5), 1.0, rtol=0.1)
    assert patterns.shape == (2, 2)
    np.testing.assert_array_equal(patterns.gain(THETA[:, None, None])[:, 0, 1], one.gain(THETA))
    assert patterns.reflected_mode_power["EH11"][0].tolist() == [0, one.reflected_mode_power["EH11"]]
    assert fr.radiate(fr.Cone([], 1.0, 1.5), 1.0).gain(0.0).shape == (0,)


def test_the_number_of_threads_changes_no_digit():
    threads, cone = numba.get_num_threads(), fr.Cone(0.5, 1.0, 1.5)
    pattern = fr.radiate(cone, 1.0)
    numba.set_num_threads(1)
    try:
        assert fr.radiate(cone, 1.0) == pattern
    finally:
        numba.set_num_threads(threads)


def test_a_missed_tolerance_is_reported(monkeypatch):
    monkeypatch.setattr(_levels, "_resolutions", lambda *_: [_levels.Resolution(p, 1e-4) for p in (2, 3)])
    monkeypatch.setattr(_levels.Scene, "size", lambda *_: 0.6)
    with pytest.warns(fr.ToleranceWarning, match="did not settle"):
        assert fr.radiate(cone_of(*THIN), 1.0).error > 1e-3


@pytest.mark.parametrize(
    ("cone", "options", "message"),
    [
        (fr.Cone(100.0, 1000.0, 1.5), {}, r'unknowns.*method="rays"\): about \d.*200 wavelengths wide'),
        (fr.Cone(0.3, [1.0, 1e12], 1.5), {}, "unknowns.*at index 1"),
        (fr.Cone(0.01, 1.0, 1.5), {}, "thicker rod"),
        (fr.Cone(0.3, 1.0, 1.5), {"mode": "TE01"}, "guide the mode TE01"),
        (fr.Cone(0.3, 1.0, 1.0), {}, "above outer_index"),
        (fr.Cone(0.3, 1.0, 1.5), {"rtol": 1e-9}, "rtol"),
        (fr.Cone(0.3, 1.0, 1.5), {"method": "fdtd"}, "full-wave"),
        (fr.Cone([0.3, 0.4], 1.0, 1.5), {"wavelength": [1, 2, 3]}, "broadcast"),
    ],
)
def test_what_cannot_be_solved_is_named(cone, options, message):
    with pytest.raises(ValueError, match=message):
        fr.radiate(cone, **{"wavelength": 1.0, **options})


@pytest.mark.parametrize("name", ["HE11", "TE01", "TM01", "HE21"])
def test_the_wall_of_a_straight_guide_carries_the_mode(name):
    # So low a contrast reflects about 1% of the field at the end.
    mode, z = fr.solve_mode(fr.Rod(2.5, 1.02), 1.0, name), np.linspace(0, 1, 5)
    cone = fr.Cone(2.5, 3.0, 1.02, tip_radius=2.5)
    wall = fr.surface_field(cone, 1.0, z, name, method="full-wave", polarization="left")
    exact = mode.field(2.5, 0.0, z, "left")
    field, exact = (np.hstack([one.E[:, 1:], one.H[:, 1:] * 376.73]) for one in (wall, exact))
    assert distance(field, exact) < 0.03


@pytest.mark.parametrize("length", [0.5, 2.0])
def test_the_power_inside_the_rod_leaves_through_the_wall(length):
    cone = fr.Cone(1.0, length, 1.2)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    z = length * (nodes + 1) / 2
    wall = fr.surface_field(cone, 1.0, z, method="full-wave", polarization="left", rtol=0.02)
    outflow = np.pi * np.hypot(1.0, length) * np.sum(weights * cone.radius_at(z) * wall.outflow)
    expected = fr.solve_mode(fr.Rod(1.0, 1.2), 1.0).power_fraction - fr.radiate(cone, 1.0).reflected_power
    assert outflow == pytest.approx(expected, abs=0.01)


def test_a_taper_radiates_as_the_cone_that_it_traces():
    cone = fr.radiate(fr.Cone(0.3, 1.2, 1.6, tip_radius=0.06), 1.0)
    for smooth in (False, True):
        taper = fr.radiate(fr.Taper([2.0, 2.3, 2.9, 3.2], [0.3, 0.24, 0.12, 0.06], 1.6, smooth=smooth), 1.0)
        np.testing.assert_allclose(taper.gain(THETA, 0.3), cone.gain(THETA, 0.3), atol=2e-4 * cone.peak_gain)
    with pytest.raises(TypeError, match="needs a Cone"):
        fr.radiate(fr.Taper([0, 1], [2, 0], 1.5), 1.0, method="rays")


def test_a_lossy_guide_absorbs_as_its_mode_is_attenuated():
    # So low a contrast reflects next to nothing at the end.
    index, length = 1.05 + 2e-4j, 3.0
    pattern = fr.radiate(fr.Cone(1.0, length, index, tip_radius=1.0), 1.0)
    attenuation = 4 * np.pi * fr.solve_mode(fr.Rod(1.0, index), 1.0).n_eff.imag
    assert pattern.absorbed_power == pytest.approx(1 - np.exp(-attenuation * length), rel=5e-3)
    assert balance(pattern) + pattern.absorbed_power == pytest.approx(1, abs=1e-4)
