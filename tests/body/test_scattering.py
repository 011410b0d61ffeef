import numpy as np
import pytest
from scipy.special import spherical_jn, spherical_yn

import fastray as fr
from fastray._core import VACUUM_IMPEDANCE
from fastray.body import Body, Dipole, Part, PlaneWave, solve
from tests.body.support import THETA, balance, ball, cross_sections, distance, index_of, mie, mie_coefficients
from tests.tables import read_cases

K = 2 * np.pi


@pytest.mark.parametrize("case", read_cases("spheres.json"), ids=lambda case: str(case["radii"]))
def test_layered_spheres_have_the_cross_sections_of_the_table(case):
    layers = [Part.sphere(radius, index_of(n)) for radius, n in zip(case["radii"], case["indices"], strict=True)]
    solution = solve(Body(layers[::-1]), 1.0, PlaneWave())
    np.testing.assert_allclose(cross_sections(solution), [case[k] for k in ("scattering", "absorption", "radar")], 1e-4)
    lossy = [bool(np.imag(index_of(n))) for n in case["indices"]]
    assert (solution.absorbed_power_by_part > 0).tolist() == lossy[::-1]


@pytest.mark.parametrize(
    ("radius", "index", "theta", "polarization"),
    [
        (0.5, 1.5 + 0.05j, 0.7, "x"),
        (0.4, fr.PEC, 2.0, "y"),
        (0.3, 2.0, np.pi / 2, (1, 0.3 + 0.5j)),
        (0.3, 1.5, np.pi, "left"),
        (0.3, 3000 + 3000j, 0.4, "x"),
        (1e-3, 1.5 + 0.1j, 1.0, "x"),
        (1e-3, fr.PEC, 0.0, "y"),
    ],
)
def test_a_wave_at_any_angle_has_mies_cross_sections(radius, index, theta, polarization):
    solution, exact = solve(ball(radius, index, z=0.2), 1.0, PlaneWave(theta, polarization)), mie(radius, index)
    np.testing.assert_allclose(cross_sections(solution), exact, rtol=1e-3, atol=1e-7 * exact[0])
    assert solution.pattern.radiated_power == pytest.approx(solution.radiated_power, rel=1e-9)


def test_the_forward_field_of_an_oblique_wave_obeys_the_optical_theorem():
    body = Body([Part.tube(0.3, 0.5, 1.6 + 0.1j), Part.tube(0.4, 0.1, fr.PEC, z=0.2, inner_radius=0.25)], 1.2)
    solution = solve(body, 1.0, PlaneWave(0.9, "y"))
    forward = solution.pattern.far_field(0.9, 0.0)[1]
    assert 4 * np.pi / (1.2 * K) * forward.imag == pytest.approx(solution.extinction_cross_section, rel=1e-3)


def test_the_lobe_of_an_oblique_wave_is_that_of_an_axial_one_turned():
    axial, oblique = (solve(ball(0.4, 1.3), 1.0, PlaneWave(theta, "y")).pattern for theta in (0.0, 1.2))
    assert oblique.peak_angle == pytest.approx(1.2, abs=2e-3)
    assert oblique.peak_gain == pytest.approx(axial.peak_gain, rel=1e-3)
    assert oblique.directivity == pytest.approx(axial.directivity, rel=1e-3)
    np.testing.assert_allclose(oblique.gain(1.2 - THETA), axial.gain(THETA), atol=1e-3 * axial.peak_gain)


def test_the_field_is_mies_on_the_axis_inside_the_mesh_and_far_beyond():
    solution, z = solve(ball(0.5, 1.5), 1.0, PlaneWave()), np.array([0.51, 0.7, 0.95, 1.1, 2.0, 50.0])
    n, a, b = (values[:, None] for values in mie_coefficients(0.5 * K, 1.5))
    hankel, slope = (spherical_jn(n, K * z, d) + 1j * spherical_yn(n, K * z, d) for d in (False, True))
    exact = np.exp(1j * K * z) + np.sum(1j**n * (n + 0.5) * (1j * a * (slope + hankel / (K * z)) - b * hankel), axis=0)
    assert distance(solution.field(0.0, 0.0, z).E, np.outer(exact, [1, 0, 0])) < 1e-3


def test_the_field_of_an_oblique_wave_is_that_of_an_axial_one_turned():
    axial, oblique = (solve(ball(0.3, 1.5), 1.0, PlaneWave(theta, "left")) for theta in (0.0, 0.8))
    points = np.random.default_rng(1).normal(size=(30, 3)) * np.geomspace(0.1, 3, 30)[:, None]
    turn = np.array([[np.cos(0.8), 0, np.sin(0.8)], [0, 1, 0], [-np.sin(0.8), 0, np.cos(0.8)]])
    one, other = axial.field(*points.T), oblique.field(*(turn @ points.T))
    assert distance(other.E, one.E @ turn.T) < 1e-3
    assert distance(other.H, one.H @ turn.T) < 1e-3


def test_there_is_no_field_in_metal_and_none_along_it():
    solution, angle = solve(ball(0.3, fr.PEC), 1.0, PlaneWave()), np.linspace(0, np.pi, 9)
    assert not solution.field(0.1, 0.1, 0.2).E.any()
    normal = np.stack([np.sin(angle), 0 * angle, np.cos(angle)], axis=-1)
    field = solution.field(*(0.3 * normal.T))
    assert np.abs(np.cross(normal, field.E)).max() < 1e-4 < 1 < np.abs(field.E).max()
    assert (
        np.abs(np.sum(normal * solution.field(0 * angle, *(0.3 * normal.T[::2])).H[:, [1, 0, 2]], axis=-1)).max() < 1e-6
    )


def test_a_beam_alone_is_gaussian_and_carries_a_watt():
    solution, rho = solve(Body([], 1.5), 1.0, fr.GaussianBeam(1.2, z=0.3)), np.linspace(0, 2, 5)
    peak = np.sqrt(4 * VACUUM_IMPEDANCE / 1.5 / np.pi) / 1.2
    np.testing.assert_allclose(solution.field(0.0, rho, 0.3).E[:, 0], peak * np.exp(-(rho**2) / 1.44), atol=1e-4 * peak)
    assert solution.radiated_power == pytest.approx(1, abs=1e-6)


def test_a_beam_keeps_its_watt_and_a_wide_one_is_a_plane_wave():
    body = ball(0.4, 1.5 + 0.1j)
    assert balance(solve(body, 1.0, fr.GaussianBeam(0.6, -0.5, "right"))) == pytest.approx(1, abs=1e-4)
    intensity = 2 / (np.pi * 50**2)
    wide = solve(body, 1.0, fr.GaussianBeam(50.0))
    assert wide.absorbed_power == pytest.approx(mie(0.4, 1.5 + 0.1j)[1] * intensity, rel=1e-3)


@pytest.mark.parametrize("direction", ["z", "x", (1, 1j, 0.5)])
def test_a_dipole_alone_has_its_textbook_pattern(direction):
    solution = solve(Body([], 1.3), 1.0, Dipole(0.4, direction))
    outwards = np.stack([np.sin(THETA) * np.cos(0.3), np.sin(THETA) * np.sin(0.3), np.cos(THETA)], axis=-1)
    exact = 1.5 * (1 - np.abs(outwards @ solution.source._unit) ** 2)
    np.testing.assert_allclose(solution.pattern.gain(THETA, 0.3), exact, atol=1e-3)
    assert solution.purcell_factor == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("z", "index"), [(0.5, fr.PEC), (0.32, 2 + 0.3j), (0.1, 2.0)])
def test_a_dipole_and_a_plane_wave_are_reciprocal(z, index):
    body = ball(0.3, index)
    dipole, wave = solve(body, 1.0, Dipole(z, "x")), solve(body, 1.0, PlaneWave(np.pi))
    assert balance(dipole) == pytest.approx(1, abs=1e-3)
    around = index if z < 0.3 else 1.0
    exact = 1.5 * abs(wave.field(0.0, 0.0, z).E[0]) ** 2 / (around * dipole.purcell_factor)
    assert dipole.pattern.gain(0.0) == pytest.approx(exact, rel=3e-3)
