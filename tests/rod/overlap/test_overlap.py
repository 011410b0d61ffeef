import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray._core import composite_gauss
from fastray.rod.basis import GuidedBasis, overlaps

WIDE, NARROW = fr.Rod(1.3, 1.5, 1.2), fr.LayeredRod([0.5, 1.1], [1.55, 1.45], 1.2)
GRADED = fr.GradedRod(6.0, lambda rho: np.sqrt(1.47**2 - 0.06 * (rho / 6) ** 2), 1.449)


@pytest.mark.parametrize("guide", [WIDE, NARROW, GRADED, fr.Rod(1.0, 1.5 + 0.01j), fr.LayeredRod([0.9], [1.0], fr.PEC)])
@pytest.mark.parametrize("polarization", "xy")
def test_the_modes_of_one_guide_are_orthonormal(guide, polarization):
    modes = fr.solve_modes(guide, 1.0, limit=9)
    np.testing.assert_allclose(fr.overlap(modes, modes, polarization=polarization), np.eye(len(modes)), atol=2e-5)


@pytest.mark.parametrize("order", [0, 1, 3])
@pytest.mark.parametrize("loss", [0, 0.02j])
def test_the_closed_form_meets_the_quadratures(order, loss):
    own, other = (fr.solve_modes(guide, 1.0, order) for guide in (fr.Rod(1.3, 1.5 + loss, 1.2), NARROW))
    first, second = GuidedBasis(own.values()), GuidedBasis(other.values())
    found, one, two = fr.overlap(own, other), overlaps(first, second), overlaps(second, first).T
    np.testing.assert_allclose(found**2, one * two, atol=1e-9)
    assert ((found * (one + two).conj()).real >= -1e-12).all()
    np.testing.assert_allclose(fr.overlap(own, other, 1e-12) ** 2, found**2, atol=1e-7)


@settings(max_examples=6)
@given(st.floats(-1.2, 1.2), st.floats(-0.1, 0.1), st.sampled_from("xy"))
def test_coupling_is_the_squared_modulus(offset, tilt, polarization):
    own, other = fr.solve_modes(WIDE, 1.0, limit=5), fr.solve_modes(NARROW, 1.0, limit=4)
    each = [[fr.coupling(a, b, offset, tilt, polarization=polarization) for b in other.values()] for a in own.values()]
    np.testing.assert_allclose(
        abs(fr.overlap(own, other, offset, tilt, polarization=polarization)) ** 2, each, atol=3e-7
    )


@pytest.mark.parametrize("polarization", "xy")
def test_the_phases_are_those_of_a_sum_over_the_plane(polarization):
    own, source = fr.solve_modes(fr.Rod(9.0, 1.45, 1.444), 1.0, limit=8), fr.solve_mode(fr.Rod(7.0, 1.45, 1.444), 1.0)
    line, weights = composite_gauss(np.linspace(-24, 24, 17), 6)
    x, y = line[:, None], line[None, :]
    incident = source.field(x - 2.0, y, polarization=polarization).E * np.exp(2j * np.pi * np.sin(0.02) * x)[..., None]
    found = fr.overlap(own, source, 2.0, 0.02, index=1.0, polarization=polarization)
    for amplitude, mode in zip(found, own.values(), strict=True):
        if mode.family == "HE":
            h = mode.field(x, y, polarization=polarization).H
            assert abs(amplitude - weights @ np.cross(incident, h)[..., 2] @ weights / 2) < 2e-3


def test_a_splice_into_a_wide_guide_keeps_its_power():
    own = fr.solve_modes(fr.Rod(14.0, 1.46, 1.444), 1.0)
    shares = abs(fr.overlap(own, [fr.solve_mode(fr.Rod(6.0, 1.448, 1.444), 1.0), fr.GaussianBeam(4.0)], 2.0)) ** 2
    np.testing.assert_allclose(shares.sum(axis=0), 1, atol=2e-3)


def test_designs_come_before_the_modes():
    own = fr.solve_modes(fr.Rod([0.3, 1.3], 1.5, 1.2), 1.0, limit=3)
    other = fr.solve_mode(NARROW, 1.0)
    found = fr.overlap(own, [other], [[0.0], [0.2], [0.4]])
    assert found.shape == (3, 2, 3, 1)
    assert np.isnan(found[:, 0, 1:]).all()
    np.testing.assert_allclose(found[1, 1, :, 0], fr.overlap(fr.solve_modes(WIDE, 1.0, limit=3), other, 0.2), atol=1e-8)
    assert np.isnan(fr.overlap(own, [other])[0, 1:]).all()
    assert isinstance(fr.overlap(other, other), complex)


def test_bad_arguments_are_named():
    mode = fr.solve_mode(WIDE, 1.0)
    with pytest.raises(ValueError, match="modes is empty"):
        fr.overlap([], mode)
    with pytest.raises(TypeError, match=r"others\[1\]"):
        fr.overlap(mode, [mode, WIDE])
    with pytest.raises(ValueError, match="wavelength of others"):
        fr.overlap(mode, fr.solve_mode(WIDE, 1.1))
    with pytest.raises(ValueError, match="polarization"):
        fr.overlap(mode, mode, polarization="left")
