"""Long outlines mesh, and what is too large is refused before it is solved, with advice that helps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay as Qhull

import fastray as fr
from fastray._core import _room
from fastray.body import Body, Part, PlaneWave, Port, RodMode, solve
from fastray.body.mesh import envelope
from fastray.body.mesh._delaunay import Delaunay
from fastray.body.operator import System, problem_of
from fastray.body.sources import feed_of
from tests.body.support import balance, ball


@given(st.integers(0, 10**6), st.integers(3, 600))
def test_the_triangles_and_the_envelope_are_those_of_the_plain_methods(seed, count):
    random = np.random.default_rng(seed)
    points, delaunay = random.uniform(-1, 1, (count, 2)) @ [1, 1j], Delaunay(0j, 2.0)
    for some in np.array_split(points, 2):
        delaunay.add(some)
    plain = Qhull(np.c_[delaunay.points.real, delaunay.points.imag]).simplices
    inner = [{tuple(row) for row in np.sort(one).tolist() if row[0] >= 4} for one in (delaunay.triangles, plain)]
    assert inner[0] == inner[1]
    heights, probes = random.uniform(-0.2, 0.2, count), 1.3j * points[:50]
    np.testing.assert_allclose(
        envelope(probes, points, heights, 0.7), (heights + 0.7 * abs(probes[:, None] - points)).min(1)
    )


def test_points_that_coincide_are_refused_before_they_reach_the_kernel():
    with pytest.raises(ValueError, match="run into each other"):
        Delaunay(0j, 2.0).add(np.array([0.1, 0.5j, 0.1, 0.7]))


@pytest.mark.parametrize("periods", [100, 137])
def test_a_plain_grating_meshes(periods):
    rings = [Part.tube(4.1, 0.2678, 1.4512, 0.5356 * number) for number in range(periods)]
    body = Body([Part.tube(4.1, 0.5356 * periods, 1.4492), *rings], 1.444)
    feed = feed_of(problem_of(body, 1.55), RodMode(4.1, 1.4492), None)
    base = feed.levels(1e-2).base
    one, other = (base.points[base.triangles[:, 1:]] - base.points[base.triangles[:, :1]]).T
    areas = np.bincount(base.region, (one.conj() * other).imag / 2)
    np.testing.assert_allclose(areas[3:], 4.1 * 0.2678, rtol=1e-9)


@pytest.mark.parametrize(("radius", "rtol"), [(500.0, 0.1), (500.0, 1e-3)])
def test_a_looser_tolerance_is_not_advised_if_it_would_not_fit(radius, rtol):
    with pytest.raises(ValueError, match="unknowns") as refusal:
        solve(ball(radius, 1.5), 1.0, PlaneWave(), rtol)
    assert "loosen" not in str(refusal.value)


def test_a_looser_tolerance_is_advised_for_a_rod_that_it_would_fit():
    with pytest.raises(ValueError, match=r"loosen rtol.*endless rod"):
        solve(ball(30.0, 1.5), 1.0, RodMode(0.3, 1.5), 1e-6)


def test_too_many_corners_are_refused_with_the_way_to_draw_a_curve():
    angle = np.linspace(0, np.pi, 21_000)
    with pytest.raises(ValueError, match="smooth curve"):
        solve(Body([Part(0.3 * np.c_[np.sin(angle), np.cos(angle)], 1.5)]), 1.0, PlaneWave())


@pytest.mark.parametrize(
    ("radius", "wavelength"), [(0.3, np.linspace(1, 1.1, 10**6)), (45.0, 1.0), (9.0, 1.0)], ids=["band", "size", "mesh"]
)
def test_a_lack_of_memory_is_found_before_anything_is_factored(monkeypatch, radius, wavelength):
    monkeypatch.setattr(_room, "memory_room", lambda: 1.4e8)
    monkeypatch.setattr(System, "__init__", lambda *_: pytest.fail("the solver started"))
    with pytest.raises(MemoryError):
        solve(ball(radius, 1.5), wavelength, RodMode(0.3, 1.5) if radius == 9 else PlaneWave())


@pytest.mark.parametrize("lip", [[], [(2.05, 1.1)]], ids=["open", "with a lip"])
def test_a_horn_takes_a_table_of_steps_whose_teeth_are_thinner_than_its_wall(lip):
    radii, depths, z = np.linspace(0.45, 0.9, 11), np.linspace(0.42, 0.25, 10), 0.05 + 0.2 * np.arange(10)
    rows = zip(radii, radii[1:], depths, z, strict=False)
    steps = [one for a, b, d, at in rows for one in ((at, a), (at, a + d), (at + 0.15, a + d), (at + 0.1 + 0.05, b))]
    cased, thin = (Part.horn(0.45, 0.9, 2.05, profile=steps + lip, wall=wall) for wall in (None, 0.02))
    found = solve([Body([cased]), Body([thin])], 1.0, Port(0.45), 1e-2)
    assert found.s11[0] == pytest.approx(found.s11[1], abs=0.02)
    np.testing.assert_allclose(balance(found), 1, atol=1e-3)


def test_an_index_that_is_named_as_a_profile_is_caught():
    for make in (lambda index: Part.tube(3, 4, index), lambda index: fr.Rod(3, index), lambda index: Body([], index)):
        with pytest.warns(fr.ValidityWarning, match="GradedRod"):
            make(lambda rho: 1.6 - 0.02 * rho**2)
        with pytest.raises(TypeError, match="rho, z"):
            make(lambda rho, z: 1.6)
        make(lambda wavelength, radius=2: 1.6)
