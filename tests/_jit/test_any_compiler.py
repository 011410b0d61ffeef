"""A kernel of each part against an independent route.

CI also runs this file on the stock compiler, and alone on the oldest Numba, so it imports nothing from the tests.
"""

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

import fastray as fr
from fastray import reference

pytestmark = pytest.mark.filterwarnings("error::fastray.FastrayWarning")
X = np.linspace(0.3, 3, 150)


@pytest.mark.parametrize(("name", "order", "z"), [("jv", 3, 20 * X), ("kv", 1, 20 * X), ("hankel1", 2.3, X + 9j / X)])
def test_bessel_functions(name, order, z):
    expected = getattr(scipy.special, name)(order, z)
    # Beside a zero of J, only the absolute error is small.
    assert_allclose(getattr(fr.special, name)(order, z), expected, rtol=1e-11, atol=1e-14 * (name == "jv"))


def test_modes_of_rods():
    assert_allclose(fr.solve_mode(fr.Rod(X, 1.5), 1.0).n_eff, reference.he1m_index(X, 1.5, 1.0), rtol=1e-12)


def test_modes_of_layered_guides():
    guide = [4 + X / 3, 7 + X], [1.455, 1.44], 1.444
    assert_allclose(fr.solve_mode(fr.LayeredRod(*guide), 1.55).n_eff, reference.trench_index(*guide, 1.55), rtol=1e-12)


def test_rays():
    cone = fr.Cone(1.0, 20.0, 1.6)
    beam = fr.lambertian_rays(cone, 300, max_angle=0.5)
    paths = fr.trace(cone, *beam)
    for name, values in reference.trace(1.0, 20.0, 1.6, *beam)._asdict().items():
        assert_allclose(getattr(paths, name), values, atol=1e-7)


def test_a_focal_field():
    found = fr.focal_field(fr.AplanaticLens(0.9, 3600.0), 1.0, X - 1, X / 2, 1 - X, rtol=1e-8).E
    expected = reference.aplanatic_field(0.9, 3600.0, 1.0, 1.0, X - 1, X / 2, 1 - X, rtol=1e-8)
    assert_allclose(found, expected, atol=2e-8 * np.abs(expected).max())


def test_a_thick_iris_against_ngsolve():
    holes = [
        fr.Part.tube(radius, length, 1.0, z) for radius, length, z in [(0.36, 1, 0), (0.2, 0.1, 1), (0.36, 1, 1.1)]
    ]
    body = fr.Body([fr.Part.tube(0.5, 2.3, fr.PEC, -0.1), *holes])
    network = fr.s_matrix(body, 1.0, [fr.Port(0.36), fr.Port(0.36, 2.1, facing="-z")])
    assert_allclose(network.s[0], [-0.115086 - 0.953668j, 0.275977 - 0.033304j], atol=1e-4)


def test_a_metal_ball_against_mies_series():
    n, x = np.arange(1, 20), 2 * np.pi * 0.4

    def riccati(function):
        return np.array([x * function(n, x), function(n, x) + x * function(n, x, derivative=True)])

    psi, chi = riccati(scipy.special.spherical_jn), riccati(scipy.special.spherical_yn)
    expected = np.sum((2 * n + 1) * psi**2 / (psi**2 + chi**2)) / (2 * np.pi)
    solution = fr.solve(fr.Body([fr.Part.sphere(0.4, fr.PEC)]), 1.0, fr.PlaneWave())
    assert_allclose(solution.scattering_cross_section, expected, rtol=1e-3)


def test_overlaps_in_closed_form_and_by_quadrature():
    wide, narrow = (fr.solve_modes(fr.LayeredRod([0.4, radius], [1.6, 1.5]), 1.0, 1, limit=3) for radius in (1.0, 0.9))
    assert_allclose(fr.overlap(wide, wide), np.eye(3), atol=1e-8)
    assert_allclose(fr.overlap(wide, narrow, 1e-12), fr.overlap(wide, narrow), atol=1e-6)


def test_a_large_metal_ball_by_surface_integrals():
    solution = fr.solve(fr.Body([fr.Part.sphere(20.0, fr.PEC)]), 1.0, fr.PlaneWave())
    # Geometrical optics: the echo of a mirror, and twice the incident H where the wave meets it.
    assert_allclose(solution.radar_cross_section, np.pi * 20**2, rtol=1e-2)
    assert_allclose(abs(solution.field(0, 0, -20.0).H[1]) * 376.73, 2, rtol=1e-2)
