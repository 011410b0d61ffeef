import pickle

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray.body import Body, Dipole, Part, PlaneWave, solve
from fastray.sweep.models._fingerprint import fingerprint
from tests.body.support import cross_sections, layered_mie


def face(part):
    rho, z = part.outline[0](np.linspace(0, 1, 41))
    return rho + 1j * z


@pytest.mark.parametrize("f", [2.0, -0.7])
def test_a_paraboloid_has_equal_paths_from_its_focus_to_a_plane(f):
    points = face(Part.paraboloid(3.0, f, z=1.0, inner_radius=0.5))
    np.testing.assert_allclose(np.abs(points - 1j) - np.sign(f) * (points.imag - 1), 2 * abs(f))
    np.testing.assert_allclose(points.real[[0, -1]], [0.5, 3.0])


@pytest.mark.parametrize(
    ("make", "vertex", "sign"),
    [(Part.hyperboloid, z, -1) for z in (0.4, 1.5, 2.6)] + [(Part.ellipsoid, z, 1) for z in (4.0, -1.0)],
)
def test_a_subreflector_has_equal_paths_between_its_foci(make, vertex, sign):
    points = face(make(2.0, (0.0, 3.0), vertex))
    paths = np.abs(points) + sign * np.abs(points - 3j)
    np.testing.assert_allclose(paths, abs(vertex) + sign * abs(vertex - 3), atol=1e-12)
    assert points[-1].real == pytest.approx(2.0)


def test_a_reflectors_thickness_lies_behind_its_face():
    assert Part.paraboloid(1.0, 1.0, thickness=0.1).bounds[1] == pytest.approx(-1.1)
    assert Part.hyperboloid(1.0, (0, 3), 2.0, thickness=0.1).bounds[1] == pytest.approx(2.0)
    assert Part.ellipsoid(1.0, (0, 3), 4.0, thickness=0.1).bounds[2] == pytest.approx(4.1)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Part.paraboloid(1, 0), "focal_length"),
        (lambda: Part.paraboloid(1, 1, fr.material("copper", "mm")), "paraboloid needs a thickness"),
        (lambda: Part.hyperboloid(1, (0, 1), 2), "between the foci"),
        (lambda: Part.hyperboloid(1, 3, 2), "two heights"),
        (lambda: Part.ellipsoid(1, (0, 3), 2), "beyond both foci"),
        (lambda: Part.ellipsoid(3, (0, 3), 4), "at most the ellipsoid's"),
        (lambda: Part.sphere(1, 2).coated(1.2, 0), "thickness"),
        (lambda: Part.sheet([(2, 0.1), (2, 1), (1, 1), (1, -1), (2, -1), (2, -0.1)]).coated(1.2, 0.2), "pocket"),
    ],
)
def test_impossible_shapes_are_refused(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()


def test_a_ball_with_two_coats_has_mies_cross_sections():
    body = Body([Part.sphere(0.3, 2.0).coated(1.5 + 0.1j, 0.1).coated(1.2, 0.05)])
    exact = layered_mie([0.3, 0.4, 0.45], [2.0, 1.5 + 0.1j, 1.2])
    np.testing.assert_allclose(cross_sections(solve(body, 1.0, PlaneWave())), exact, 1e-3)
    assert pickle.loads(pickle.dumps(body)) == body


def assert_is_coat(part, thickness):
    """It lies between the coat with round corners and that of twice the thickness, and only corners stand out."""
    coat, own = part.coated(1.2, thickness)[0], shapely.polygons(part.points)
    found, slack = shapely.polygons(coat.points), 1e-3 * thickness + 5e-4 * own.length
    half = shapely.box(0, -100, 100, 100)
    assert found.buffer(slack).contains(own.buffer(thickness, 32) & half)
    corners = shapely.multipoints([piece(np.zeros(1)).view(float) for piece in part._pieces])
    assert (own.buffer(thickness + slack, 32) | corners.buffer(2.3 * thickness + slack)).contains(found)


@pytest.mark.parametrize("thickness", [1e-3, 0.05, 0.1125, 0.3])
@pytest.mark.parametrize(
    "part",
    [
        Part.lens(2, 3, 1.5),
        Part.elliptical_lens(1, 2),
        Part.tube(1, 2, 2, inner_radius=0.05),
        Part.corrugated_horn(0.4, 1, 3, 10, 0.25),
        Part.corrugated_horn(0.4, 0.4, 3, 10, 0.25),
        Part.horn(0.4, 1, 3, profile="sine-squared"),
        Part([[(0, 0), (1, 0.2), (0.3, 1), (1, 1.8), (0, 2)]], 2),
        Part([(0, 1), (1, 0), (1, 2), (0, 1.2)], 2),
    ],
)
def test_a_coat_keeps_its_thickness(part, thickness):
    assert_is_coat(part, thickness)


@settings(max_examples=40)
@given(st.lists(st.integers(1, 8), min_size=2, max_size=8), st.sampled_from([0.05, 0.25, 0.4]), st.booleans())
def test_a_coat_fills_the_grooves_of_any_profile(radii, thickness, stepped):
    steps = [(radius / 4, (n + end) / 2) for n, radius in enumerate(radii) for end in range(1 + stepped)]
    try:
        assert_is_coat(Part([(0, 0), *steps, (0, len(radii) / 2)], 2), thickness)
    except ValueError as error:
        assume("pocket" not in str(error))
        raise


def test_spillover_of_a_dipole_is_its_closed_form():
    angle = np.array([0.0, 0.7, np.pi / 2, np.pi])
    within = (4 - 3 * np.cos(angle) - np.cos(angle) ** 3) / 8
    np.testing.assert_allclose(solve(Body([]), 1.0, Dipole(0.0, "x")).spillover(angle), 1 - within, atol=1e-4)


def test_a_fingerprint_tells_the_new_parts_apart():
    def prints(thickness, vertex):
        parts = [Part.hyperboloid(1, (0, 3), vertex).coated(1.2, 0.1), Part.sheet([(0, 0), (1, 0)], 2.0, thickness)]
        return fingerprint({"body": Body(parts)})

    assert prints(0.1, 2.0) == prints(0.1, 2.0)
    assert prints(0.2, 2.0) != prints(0.1, 2.0) != prints(0.1, 2.1)
