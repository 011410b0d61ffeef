import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jv, jvp

import fastray as fr
from fastray._core import VACUUM_IMPEDANCE, composite_gauss
from tests.tables import read_table

THETA = np.linspace(0.01, np.pi / 2, 40)
CONE = fr.Cone(0.3, 1.0, 1.45)


def intensity(pattern, theta, phi=0.0):
    """W/sr for a ring of 1 V."""
    return pattern.gain(theta, phi) * pattern.source_power / (4 * np.pi)


@pytest.mark.parametrize("order", [1, 3])
def test_without_a_rod_the_ring_radiates_its_closed_form(order):
    pattern, kb = fr.antenna(fr.Cone(0.5, 0.5, 1 + 1e-5), 1.0, 0.4, 0.5, order), 0.8 * np.pi
    t, scale = kb * np.sin(THETA), kb**2 / (8 * VACUUM_IMPEDANCE)
    planes = scale * np.array([jvp(order, t), order * np.cos(THETA) * jv(order, t) / t]) ** 2
    found = intensity(pattern, THETA, [[0.0], [np.pi / 2 / order]])
    np.testing.assert_allclose(found, planes, atol=5e-4 * planes.max())


@pytest.mark.parametrize(
    ("radius", "index", "ring_radius", "order"),
    [(0.3, 1.45, 0.1, 1), (0.3, 1.45, 0.3, 1), (0.3, 1.6, 0.6, 1), (0.5, 1.45, 0.3, 0), (0.5, 1.45, 0.55, 2)],
)
def test_with_a_gentle_cone_the_ring_gives_the_power_that_it_gives_an_endless_rod(radius, index, ring_radius, order):
    pattern = fr.antenna(fr.Cone(radius, 5.0, index), 1.0, ring_radius, 3.0, order, rtol=1e-2)
    source = fr.launch(fr.Rod(radius, index), 1.0, ring_radius, order)
    assert pattern.source_power == pytest.approx(source.guided_power + source.radiated_power, rel=0.02)


@pytest.mark.parametrize("row", [row for row in read_table("launch.csv") if row["radius"] < 0.7])
def test_the_efficiency_is_that_of_the_table(row):
    cone = fr.Cone(row["radius"], 0.3, row["index"])
    pattern = fr.antenna(cone, row["wavelength"], row["ring_radius"], 0.2, int(row["order"]), rtol=0.1)
    assert pattern.efficiency == pytest.approx(row["efficiency"], rel=1e-6)


def test_a_good_launcher_gives_the_pattern_of_the_cone_fed_by_its_mode():
    cone = fr.Cone(0.13, 2.0, 11.7**0.5)
    pattern = fr.antenna(cone, 1.0, 0.05, 4.0, rtol=1e-2)
    theta = np.radians([0, 5, 10])
    source = fr.launch(fr.Rod(cone.radius, cone.index), 1.0, 0.05)
    guided = np.sqrt(source.guided_power * fr.radiate(cone, 1.0).gain(theta) / (4 * np.pi))
    assert source.efficiency > 0.9
    np.testing.assert_allclose(np.sqrt(intensity(pattern, theta)), guided, rtol=0.15)


def test_rod_and_straight_guide_are_one_rod():
    pattern = fr.antenna(fr.Cone(0.3, [0.2, 1.0, 1.2], 1.6, tip_radius=0.3), 1.0, 0.35, [1.0, 0.2, 0.0])
    gains = pattern.gain(THETA[:, None], 0.4)
    np.testing.assert_allclose(gains, gains[:, [0, 0, 0]], atol=5e-4 * gains.max())


@settings(max_examples=10)
@given(
    st.floats(0.1, 0.4), st.floats(-1, 0.5), st.floats(0, 1.5), st.floats(0.2, 2), st.floats(0, 1), st.integers(0, 3)
)
def test_the_error_is_not_understated(radius, slenderness, tip, ring, rod_length, order):
    cone = fr.Cone(radius, radius * 10**slenderness, 2.0, 1.2, tip * radius)
    loose, tight = (fr.antenna(cone, 1.0, ring * radius, rod_length, order, rtol) for rtol in (1e-2, 3e-4))
    field, exact = loose.far_field(THETA, 0.3), tight.far_field(THETA, 0.3)
    assert np.abs(field - exact).max() <= loose.error * np.abs(exact).max()


def test_the_radiated_and_absorbed_powers_are_those_of_the_near_field():
    """Gains are scaled so that the powers add up to 1, so each power is checked against the near field instead."""
    index, ring = 1.45 + 0.05j, 0.5
    pattern = fr.antenna(fr.Cone(0.3, 0.4, index, tip_radius=0.3), 1.0, ring, 0.4, slot_width=0.02)
    near = fr.solve(fr.Body([fr.Part.tube(0.3, 0.8, index)]), 1.0, fr.RingSlot(ring, width=0.02))
    # At φ = π/4, squares of cos φ and sin φ have their mean values.
    (rho, across), (z, along) = composite_gauss([0, 0.3], 16), composite_gauss([0, 0.8], 32)
    squares = near.field(rho[:, None] / 2**0.5, rho[:, None] / 2**0.5, z).intensity
    heat = np.pi * (index**2).imag / VACUUM_IMPEDANCE * (2 * np.pi * rho * across) @ squares @ along
    assert pattern.absorbed_power == pytest.approx(heat, rel=5e-3)
    theta, weight = composite_gauss([0, np.pi / 2], 40)
    outwards = np.stack([np.sin(theta) / 2**0.5, np.sin(theta) / 2**0.5, np.cos(theta)], axis=-1)
    flux = 2 * np.pi * (weight * np.sin(theta)) @ np.vecdot(near.field(*outwards.T).poynting, outwards)
    assert (weight * np.sin(theta)) @ pattern.gain(theta, np.pi / 4) / 2 == pytest.approx(flux, rel=1e-3)
    assert heat + flux == pytest.approx(1, abs=1e-3)


def test_nothing_goes_behind_the_ground_plane():
    pattern = fr.antenna(CONE, 1.0, 0.2, 0.5)
    assert not pattern.gain([1.6, np.pi, -2.0]).any()
    assert pattern.gain(np.pi / 2, np.pi / 2) < 1e-20


def test_arrays_match_single_antennas_in_any_unit():
    patterns = pickle.loads(pickle.dumps(fr.antenna(CONE, 1.0, [0.2, 0.4], [[0.0], [0.7]], rtol=0.1)))
    one = fr.antenna(fr.Cone(0.3e-3, 1e-3, 1.45), 1e-3, 0.4e-3, 0.7e-3, rtol=0.1)
    for name in ("peak_gain", "efficiency", "source_power"):
        assert getattr(patterns, name)[1, 1] == pytest.approx(getattr(one, name), rel=1e-6)
    assert "efficiency" in repr(one)
    assert fr.antenna(CONE, 1.0, [], 1.0).efficiency.shape == (0,)


def test_a_ring_whose_radiation_is_lost_in_rounding_is_reported():
    with pytest.warns(fr.ToleranceWarning):
        fr.antenna(fr.Cone(0.3, 0.3, 1.45), 1.0, 0.01, 0.0, order=20, rtol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ring_radius": 0.0}, "ring_radius"),
        ({"ring_radius": 1e-6}, "ring_radius.*wavelengths"),
        ({"rod_length": -1.0}, "rod_length"),
        ({"rod_length": 1e6}, "unknowns"),
        ({"ring_radius": 1e6}, "unknowns"),
        ({"order": 1.5}, "order"),
        ({"ring_radius": [0.1, 0.2], "rod_length": [1, 2, 3]}, "broadcast"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        fr.antenna(CONE, 1.0, **{"ring_radius": 0.2, "rod_length": 1.0, **options})


def test_a_lossy_taper_on_a_wide_slot_tends_to_the_plain_antenna():
    plain = fr.antenna(CONE, 1.0, 0.2, 0.5)
    lossy = fr.antenna(fr.Taper([0, 0.5, 1], [0.3, 0.15, 0], 1.45 + 1e-5j), 1.0, 0.2, 0.5, slot_width=[0, 0.01])
    np.testing.assert_allclose(lossy.gain(THETA[:, None]).T, [plain.gain(THETA)] * 2, atol=1e-3 * plain.peak_gain)
    assert lossy.absorbed_power[0] > lossy.absorbed_power[1] > 1e-5
    np.testing.assert_allclose(lossy.efficiency, plain.efficiency)
