"""A dipole off the axis, against one on it where the body is a sphere, and beside endless guides."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j1, jnp_zeros

import fastray as fr
from tests.body.support import balance, ball, distance


@pytest.mark.parametrize(
    ("index", "reach", "beside", "above"),
    [(2.0, 0.4, "x", "z"), (2.0, 0.15, "y", "y"), (0.3 + 3j, 0.36, "z", "x"), (fr.PEC, 0.4, (1, 1j, 0), (0, 1j, 1))],
)
def test_a_sphere_looks_the_same_from_its_equator_as_from_its_pole(index, reach, beside, above):
    off, on = (fr.solve(ball(0.3, index), 1.0, one) for one in (fr.Dipole(0, beside, reach), fr.Dipole(reach, above)))
    assert off.purcell_factor == pytest.approx(on.purcell_factor, rel=2e-3)
    assert off.absorbed_power == pytest.approx(on.absorbed_power, abs=2e-3)
    assert off.pattern.gain(np.pi / 2, np.pi) == pytest.approx(on.pattern.gain(np.pi, 0), abs=5e-3)
    assert balance(off) == pytest.approx(1, abs=2e-3)


def test_the_field_is_that_of_the_dipole_on_the_axis_turned():
    off, on = (fr.solve(ball(0.15, 1.5), 1.0, one) for one in (fr.Dipole(0, "x", 0.4), fr.Dipole(0.4, "z")))
    for x, y, z in [(0.41, 0.0, 0.01), (-0.4, 0.0, 0.0), (0.05, 0.05, 0.0), (0.3, 0.3, 0.1), (3.0, 1.0, -2.0)]:
        assert distance(off.field(x, y, z).E, on.field(-z, y, x).E[::-1] * [1, 1, -1]) < 3e-3


def test_radii_and_wavelengths_broadcast():
    found = fr.solve(ball(0.1, 2.0), [[1.0], [1.1]], fr.Dipole(0.2, "x", [0, 1e-3]), rtol=1e-2).purcell_factor
    np.testing.assert_allclose(found[:, 1], found[:, 0], rtol=3e-3)


@settings(max_examples=6)
@given(st.floats(0.0, 0.75), st.floats(0.1, 3), st.floats(0, 1.5))
def test_all_the_power_in_a_metal_pipe_is_in_its_modes(rho, turn, tilt):
    dipole = fr.Dipole(0, (np.cos(tilt), 0.5j, np.sin(tilt) * np.exp(1j * turn)), rho + 1e-3 * (rho == 0.3))
    found = fr.solve(fr.LayeredRod([0.3, 0.8], [1.5, 1.0], fr.PEC), 1.37, dipole, 1e-6)
    assert found.guided_power == pytest.approx(1, abs=1e-5)


def test_a_pipes_purcell_factor_in_closed_form():
    root, k = jnp_zeros(1, 1)[0], 2 * np.pi / 3
    wanted = 3 * np.pi / (k * np.sqrt(k**2 - root**2)) * root**2 / (2 * np.pi * (root**2 - 1) * j1(root) ** 2)
    found = fr.solve(fr.LayeredRod([1.0], [1.0], fr.PEC), 3.0, fr.Dipole(0, "x"))
    assert found.purcell_factor == pytest.approx(wanted, rel=1e-6)


def test_a_thick_lossy_wire_is_a_long_one():
    endless = fr.solve(fr.Rod(0.1, 2 + 1j), 1.0, fr.Dipole(0, "x", 0.15))
    long = fr.solve(fr.Body([fr.Part.tube(0.1, 4, 2 + 1j, -2)]), 1.0, fr.Dipole(0, "x", 0.15), rtol=3e-3)
    assert long.purcell_factor == pytest.approx(endless.purcell_factor, rel=5e-3)


def test_a_rotating_dipole_beside_a_nanofibre_sends_its_light_one_way():
    found = fr.solve(fr.Rod(0.2, 1.45), 0.852, fr.Dipole(0, (1, 0, 1j), [0.21, 0.4, 5.0]))
    shares = sorted([found.forward_shares["HE11"][0], found.backward_shares["HE11"][0]])
    assert shares[1] > 5 * shares[0]
    assert found.mode_shares["HE11"][0] > 0.1 > found.mode_shares["HE11"][1]
    assert found.purcell_factor[2] == pytest.approx(1, abs=3e-3)


@pytest.mark.parametrize(
    ("body", "rho", "message"),
    [
        (fr.Rod(0.2, 1.45), 0.2, "on the surface"),
        (fr.Rod(0.2, 1.45 + 0.1j), 0.1, "lossy layer"),
        (fr.Rod(0.2, 1.45), 1e5, "too many orders"),
        (ball(0.2, 1.45), 0.2, "on the surface"),
        (ball(0.2, 1.45 + 1j), 0.2003, "too many orders"),
    ],
)
def test_refusals(body, rho, message):
    with pytest.raises(ValueError, match=message):
        fr.solve(body, 1.0, fr.Dipole(rho=rho))
