import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import fastray as fr
from fastray.cone.modal_rays._spectrum import harmonic_moments, outgoing_harmonics

CONE = fr.Cone(2.0, 6.0, 1.5)


def size(vectors):
    return np.linalg.norm(vectors, axis=-1)


@pytest.mark.parametrize("mode", ["HE13", "TM02", "TE01", "EH21"])
def test_rays_agree_with_the_full_wave_method(mode):
    z = np.linspace(0.1, 0.7, 40) * CONE.length
    rays, exact = (
        fr.surface_field(CONE, 1.0, z, mode, phi=0.4, method=way, rtol=0.05) for way in ("rays", "full-wave")
    )
    assert np.linalg.norm(rays.E - exact.E) < 0.15 * np.linalg.norm(exact.E)
    assert np.linalg.norm(rays.H - exact.H) < 0.15 * np.linalg.norm(exact.H)


def test_the_warning_comes_where_rays_are_poor():
    cone, z = fr.Cone(0.3, 1.5, 1.45), np.linspace(0.05, 0.5, 20)
    with pytest.warns(fr.ValidityWarning, match="outside the rod"):
        rays = fr.surface_field(cone, 1.0, z)
    exact = fr.surface_field(cone, 1.0, z, method="full-wave", rtol=0.05)
    assert np.linalg.norm(rays.H - exact.H) > 0.3 * np.linalg.norm(exact.H)


@pytest.mark.parametrize("mode", ["HE11", "TE01", "TM01", "EH21"])
def test_a_slender_cone_carries_the_mode_of_the_local_rod(mode):
    cone, z = fr.Cone(2.5, 125.0, 1.5), np.linspace(10, 70, 25)
    wall = fr.surface_field(cone, 1.0, z, mode, polarization="left", rtol=0.03)
    local = fr.solve_mode(fr.Rod(cone.radius_at(z), 1.5), 1.0, mode).field(cone.radius_at(z), 0.0, 0.0, "left")
    # The kink at the rim adds a ripple of other modes.
    ratio = size(wall.H[:, 1:]) / size(local.H[:, 1:])
    assert ratio == pytest.approx(1, abs=0.25)
    assert ratio.mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("mode", ["TE04", "EH33"])
def test_the_leading_order_at_the_hits_is_the_mean_of_the_spectrum(mode):
    cone = fr.Cone(6.0, 300.0, 1.5)
    hits = fr.ConeRays(cone, 1.0, mode).hits
    wall = fr.surface_field(cone, 1.0, hits.position[1:7, 2], mode, polarization="left", rtol=0.1)
    assert np.mean(size(wall.E) / size(hits.wall_field.E[1:7])) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("mode", ["HE1,8", "TM0,8", "EH3,6"])
def test_the_watt_leaves_through_the_wall_once_total_reflection_ends(mode):
    cone, z = fr.Cone(8.0, 160.0, 1.5), np.linspace(0, 160, 3001)
    wall = fr.surface_field(cone, 1.0, z, mode, polarization="left")
    leaving = wall.outflow * 2 * np.pi * cone.radius_at(z) * z[1] / np.cos(cone.half_angle)
    assert leaving.sum() == pytest.approx(1, abs=0.04)
    assert abs(leaving[z < 0.7 * wall.total_reflection_end].sum()) < 0.03


@pytest.mark.filterwarnings("ignore::fastray.ValidityWarning")
@settings(max_examples=20)
@given(st.floats(1.5, 5), st.floats(0.01, 8), st.floats(1.3, 3.4), st.sampled_from(["HE11", "TM01", "EH21", "HE51"]))
def test_the_field_is_tangential_and_finite_from_the_rim_to_the_tip(radius, slenderness, index, mode):
    cone = fr.Cone(radius, radius * slenderness, index)
    caustic = cone.length * (1 - fr.ConeRays(cone, 1.0, mode).feed.b)
    wall = fr.surface_field(cone, 1.0, np.append(np.linspace(0, cone.length, 200), caustic), mode, phi=0.1, rtol=0.1)
    for vectors in (wall.E, wall.H):
        assert np.abs(np.vecdot(wall.normal, vectors)).max() < 1e-12 * size(vectors).max()
        assert size(vectors[-1]) < 1.5 * size(vectors[:-1]).max()
    assert np.hypot(*wall.position.T[:2]) == pytest.approx(cone.radius_at(wall.position[:, 2]))


@pytest.mark.parametrize("polarization", ["x", "y", "left", "right", (1, 2j)])
def test_the_polarization_is_the_modes(polarization):
    cone, phi = fr.Cone(6.0, 1e-3, 1.5), np.linspace(0, 6, 7)
    wall = fr.surface_field(cone, 1.0, 5e-4, "HE21", phi=phi, polarization=polarization)
    arriving = fr.solve_mode(fr.Rod(6.0, 1.5), 1.0, "HE21").field(*wall.position.T, polarization)
    # A flat end transmits 2n/(n + 1) of E and 2/(n + 1) of H.
    assert np.abs(wall.E - 1.2 * arriving.E)[:, :2].max() < 0.04 * np.abs(wall.E).max()
    assert np.abs(wall.H - 0.8 * arriving.H)[:, :2].max() < 0.04 * np.abs(wall.H).max()


def test_arrays_match_single_points_in_any_unit():
    wall = fr.surface_field(fr.Cone([1.5, 2.0], 6.0, 1.5), 1.0, [[1.0], [3.0], [5.0]], phi=[[[0.0]], [[0.5]]])
    one = fr.surface_field(fr.Cone(2e-6, 6e-6, 1.5), 1e-6, 3e-6, phi=0.5)
    assert wall.E.shape == wall.normal.shape == (2, 3, 2, 3)
    assert wall.H[1, 1, 1] == pytest.approx(1e-6 * one.H, rel=1e-6)
    assert wall.total_reflection_end[1] == pytest.approx(1e6 * one.total_reflection_end)
    assert fr.surface_field(CONE, 1.0, []).E.shape == (0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"z": 6.5}, "z must be from 0"),
        ({"z": np.nan}, "z must be finite"),
        ({"z": [1, 2], "phi": [1, 2, 3]}, "do not broadcast"),
        ({"z": 1, "mode": "HE19"}, "guide"),
        ({"z": 1, "method": "exact"}, "method must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fr.surface_field(CONE, 1.0, **arguments)


@pytest.mark.parametrize("order", [0, 1, 7])
def test_the_harmonics_are_scipys(order):
    theta, degree = 0.3, np.arange(20, 200)
    value, slope = (-1) ** order * np.sqrt(2 * np.pi) * special.sph_legendre_p(degree, order, theta, diff_n=1)
    logarithm, log_slope = outgoing_harmonics(order, 20, degree.size, theta)
    assert np.exp(logarithm).real == pytest.approx(value, abs=1e-10)
    assert (np.exp(logarithm) * log_slope).real == pytest.approx(np.sin(theta) * slope, abs=1e-8)
    moments = harmonic_moments(order, 20, degree.size, np.array([theta]), np.ones((1, 1), complex))
    assert moments[:, 0] == pytest.approx(np.stack([np.sin(theta) * slope, order * value]), abs=1e-8)
