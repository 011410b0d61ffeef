import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import j1

import fastray as fr
from fastray._core import VACUUM_IMPEDANCE
from fastray._waves._far_field import ring_far_field
from fastray._waves._green import RingCurrents
from fastray._waves._radiation import Beam, Radiation


def pattern_of(order, far_field, size):
    beam = Beam(order, 1.0, lambda theta: np.stack(far_field(theta), axis=-1) + 0j, size, 1e-9)
    return fr.Pattern("closed form", (), (Radiation(beam, 0.0, {}, 0.0),))


def test_a_dipole_along_the_axis():
    dipole = pattern_of(0, lambda theta: (np.sin(theta), 0 * theta), 1.0)
    assert dipole.directivity == pytest.approx(1.5)
    assert dipole.peak_angle == pytest.approx(np.pi / 2, abs=1e-5)
    assert dipole.beamwidth(0.7) == pytest.approx(np.pi / 2, abs=1e-6)
    assert dipole.side_lobe_level() == 0


def test_a_dipole_along_x():
    dipole = pattern_of(1, lambda theta: (np.cos(theta), 1j + 0 * theta), 1.0)
    theta, phi = np.linspace(-7, 7, 41)[:, None], np.linspace(0, 6, 7)
    expected = 1.5 * dipole.radiated_power * (1 - (np.sin(theta) * np.cos(phi)) ** 2)
    np.testing.assert_allclose(dipole.gain(theta, phi), expected, atol=1e-14)
    np.testing.assert_allclose(dipole.co_polar_gain(theta, phi) + dipole.cross_polar_gain(theta, phi), expected)
    np.testing.assert_allclose(dipole.far_field(-0.4, 0.2), -dipole.far_field(0.4, 0.2 + np.pi))
    assert dipole.beamwidth([0, np.pi / 2]) == pytest.approx([np.pi / 2, 2 * np.pi], abs=1e-6)
    assert dipole.cross_polarization == pytest.approx(0.25)


def test_a_uniform_aperture_has_airys_lobes():
    size = 400.0

    def huygens(theta):
        x = np.maximum(size * np.sin(theta), 1e-9)
        field = (1 + np.cos(theta)) * j1(x) / x
        return field, 1j * field

    aperture = pattern_of(1, huygens, 2 * size)
    assert aperture.directivity == pytest.approx(size**2, rel=5e-3)
    assert aperture.beamwidth() == pytest.approx(2 * 1.61634 / size, rel=1e-4)
    assert aperture.side_lobe_level() == pytest.approx(0.017498, rel=1e-3)
    assert aperture.cross_polarization < 1e-25


@given(st.integers(0, 6), st.floats(1.0, 2.0), st.integers(0, 99))
def test_ring_currents_radiate_as_the_sum_of_their_dipoles(order, index, seed):
    random = np.random.default_rng(seed)
    rho, z, theta = random.uniform(0, 1, 3), random.uniform(-1, 1, 3), np.linspace(0, np.pi, 7)
    electric, magnetic = random.normal(size=(2, 3, 3)) + 1j * random.normal(size=(2, 3, 3))
    impedance, k = VACUUM_IMPEDANCE / index, 2 * np.pi * index
    field = ring_far_field(RingCurrents(order, rho, z, electric / impedance, magnetic), 1.0, index, theta)

    phi = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    cos, sin, zero = np.cos(phi), np.sin(phi), 0 * phi
    axes = np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1]])
    phase = np.sin(theta)[:, None, None] * np.outer(rho, cos) + np.outer(np.cos(theta), z)[..., None]
    weight = np.exp(1j * (order * phi - k * phase)) * 2 * np.pi / phi.size
    j, m = (np.einsum("trp,rc,cxp->tx", weight, current, axes) for current in (electric, magnetic))
    outward = np.stack([np.sin(theta), 0 * theta, np.cos(theta)], axis=-1)
    total = 1j * k / (4 * np.pi) * (j - np.cross(outward, m))
    expected = np.stack([total[:, 0] * np.cos(theta) - total[:, 2] * np.sin(theta), total[:, 1]], axis=-1)
    np.testing.assert_allclose(field, expected, atol=1e-11)


def test_a_bad_angle_is_named():
    with pytest.raises(ValueError, match="theta must be finite"):
        pattern_of(0, lambda theta: (np.sin(theta), 0 * theta), 1.0).gain([0.0, np.nan])


@given(st.integers(0, 3), st.floats(0.0, 0.8), st.floats(0.5, 1.0))
def test_a_mirrored_pattern_has_the_same_figures(order, cone, balance):
    def field(theta):
        lobes = np.sinc(3 * (theta - cone)) * (1.1 + np.cos(theta)) * np.sin(theta) ** abs(order - 1)
        return lobes * (1 + 0.2 * theta), 1j * balance * lobes * bool(order)

    forwards = pattern_of(order, field, 20.0)
    backwards = pattern_of(order, lambda theta: (-field(np.pi - theta)[0], field(np.pi - theta)[1]), 20.0)
    for figure in (
        lambda one, turn: one.cross_polarization,
        lambda one, turn: one.beamwidth(),
        lambda one, turn: one.side_lobe_level(),
        lambda one, turn: one.co_polar_gain(turn(0.3), 0.7),
        lambda one, turn: one.cross_polar_gain(turn(-0.2), 0.7),
    ):
        assert figure(backwards, lambda theta: np.pi - theta) == pytest.approx(figure(forwards, float), rel=1e-6)


@pytest.mark.parametrize("tilt", [0.2, 1.3, 2.9])
def test_a_leaning_dipole_keeps_its_width(tilt):
    """Its lobe lies across the axis, but not evenly."""
    rows = ((0, np.cos(tilt), 0), (1, np.sin(tilt) / 2, np.sin(tilt) / 2))
    beam = Beam(1, 1.0, lambda t: np.stack([-np.sin(t), 0 * t, np.cos(t), 1j + 0 * t], axis=-1), 1.0, 1e-9, mix=rows)
    dipole = fr.Pattern("closed form", (), (Radiation(beam, 0.0, {}, 0.0),))
    assert dipole.beamwidth([0, np.pi]) == pytest.approx(np.pi / 2, abs=1e-6)
    assert dipole.side_lobe_level() == pytest.approx(1)
