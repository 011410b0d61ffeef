"""Surface integrals against Mie's series, the tables of large bodies, and the finite elements."""

import json
from pathlib import Path

import numpy as np
import pytest

import fastray as fr
from fastray._core import _room
from fastray.body import Body, Dipole, Part, PlaneWave, Port, RingSlot, solve
from fastray.body.surface import SurfaceOutcome, _equations
from tests.body.random_bodies import random_design, true_error
from tests.body.support import THETA, balance, ball, cross_sections, distance, index_of, layered_mie, mie

LARGE = json.loads((Path(__file__).parents[2] / "data" / "large_bodies.json").read_text())
ARC = [[(0, 1.0), (0.3, 0.95), (0.6, 0.8)]]


def block(radius, low, high, index=fr.PEC):
    return Part.tube(radius, high - low, index, low)


def is_by_surfaces(solution):
    return all(isinstance(one, SurfaceOutcome) for one in solution._outcomes)


def tabled_body(case):
    parts = [Part(part["outline"], index_of(part["index"])) for part in case["parts"]]
    return Body([*parts, *(Part.sheet([line]) for line in case["sheets"])]), Port(case["port_radius"], case["port_z"])


def tabled_miss(solution, case):
    exact = np.sqrt([case["gain_e_plane"], case["gain_h_plane"]])
    found = np.sqrt(solution.pattern.gain(np.radians(case["theta_deg"]), [[0], [np.pi / 2]]))
    misses = solution.s11 - complex(*case["s11"]), solution.absorbed_power - case["absorbed"]
    return max(np.abs(found - exact).max() / exact.max(), *np.abs(misses))


@pytest.mark.parametrize("case", [LARGE[1], LARGE[3]], ids=lambda case: case["what"])
def test_a_large_body_is_given_to_surface_integrals_and_meets_its_table(case):
    body, port = tabled_body(case)
    solution = solve(body, 1.0, port)
    assert is_by_surfaces(solution)
    assert tabled_miss(solution, case) < 2e-4
    assert solution.mesh_lines().shape[1:] == (9, 2)


def test_a_thin_dish_meets_its_table(surfaces):
    body, port = tabled_body(LARGE[0])
    assert tabled_miss(solve(body, 1.0, port), LARGE[0]) < 3e-4


@pytest.mark.parametrize(
    ("radii", "indices"),
    [
        ([8.0], [fr.PEC]),
        ([4.0], [1.53 + 1e-3j]),
        ([2.0, 2.2], [1.53 + 1e-6j, 1.237]),
        ([3.0, 3.3], [fr.PEC, 1.8 + 0.2j]),
    ],
    ids=str,
)
def test_layered_balls_meet_mies_series(surfaces, radii, indices):
    body = Body([Part.sphere(radius, index) for radius, index in zip(radii[::-1], indices[::-1], strict=True)])
    solution, exact = solve(body, 1.0, PlaneWave()), layered_mie(radii, indices)
    np.testing.assert_allclose(cross_sections(solution), exact, rtol=2 * solution.error, atol=1e-12)


@pytest.mark.parametrize("size", [2.743707269992269, 4.493409457909064])
@pytest.mark.parametrize("index", [fr.PEC, 3000 + 3000j], ids=str)
def test_a_metal_ball_is_right_at_its_inner_resonances(surfaces, size, index):
    solution = solve(ball(size / (2 * np.pi), index), 1.0, PlaneWave())
    np.testing.assert_allclose(cross_sections(solution), mie(size / (2 * np.pi), index), rtol=1e-3, atol=1e-12)
    if index is fr.PEC:
        # Currents of the cavity would show on the outside of the wall.
        tight = solve(ball(size / (2 * np.pi) * (1 + 1e-6), index), 1.0, PlaneWave(), 1e-4)
        assert distance(*(one.field(size / (2 * np.pi) * 1.001, 0, 0).H for one in (solution, tight))) < 1e-3


def test_angles_share_each_orders_factors(surfaces, monkeypatch):
    orders, factors = [], _equations.Equations.solve
    monkeypatch.setattr(_equations.Equations, "solve", lambda *args: orders.append(args[1]) or factors(*args))
    solution = solve(ball(1.0, 1.5 + 0.05j, z=0.4), 1.0, PlaneWave(np.linspace(0, np.pi, 19), "left"))
    assert np.bincount(orders).max() == 2
    np.testing.assert_allclose(cross_sections(solution).T, np.tile(mie(1.0, 1.5 + 0.05j), (19, 1)), rtol=1e-3)


CASES = {
    "touching": ([block(0.5, 0, 0.4, 1.5 + 0.02j), block(0.3, -0.3, 0.1)], PlaneWave(0.6, "left")),
    "echo": ([Part.pipe(0.4, 0.6), Part.sphere(0.2, 1.6 + 0.1j, 1.1)], Port(0.4)),
    "TE01": ([Part.pipe(0.7, 0.6)], Port(0.7, mode="TE01")),
    "monopole": ([block(0.7, -0.3, 0), block(0.05, 0, 0.25)], Port(0.12, mode="TEM", inner_radius=0.05)),
    "ceiling": ([block(0.7, 0, 0.3)], Port(0.4, facing="-z", polarization="left")),
    "beam": ([Part.sphere(0.5, 1.5)], fr.GaussianBeam(1.0)),
    "dipole": ([Part.sphere(0.5, 1.5), block(0.4, 0.6, 0.7, 2 + 0.3j)], Dipole(0.2, (1, 0, 1j))),
    "slot": ([block(0.4, 0, 0.7, 1.6 + 0.1j)], RingSlot(0.2, width=0.05, order=0)),
    "slot in air": ([block(0.2, 0, 0.5)], RingSlot(0.5, order=2)),
    "gold": ([block(0.4, 0, 0.3, 10 + 60j)], PlaneWave()),
    "fins": ([block(0.6, 0, 0.3, 1.5 + 0.01j), Part.sheet([(0, 0.3), (0.4, 0.3), (0.5, 0.6)])], PlaneWave()),
    "film": ([Part.sheet(ARC, 200 + 200j, 2e-6)], PlaneWave()),
    "film on glass": ([block(0.6, 0, 0.3, 1.5), Part.sheet([(0, 0.3), (0.4, 0.3)], 200 + 200j, 2e-6)], PlaneWave()),
    "foil": ([Part.pipe(0.4, 0.5), Part.sheet(ARC, 4000 + 4000j, 5e-4)], Port(0.4)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_two_methods_agree_on_every_result(both, name):
    parts, source = CASES[name]
    ours, theirs = both(lambda: solve(Body(parts, 1.1), 1.1, source))
    assert is_by_surfaces(ours)
    assert not is_by_surfaces(theirs)
    allowed = ours.error + theirs.error
    assert distance(*(one.pattern.far_field(THETA, 0.7) for one in (ours, theirs))) < allowed
    scale = theirs.absorbed_power if isinstance(source, PlaneWave) else 1
    np.testing.assert_allclose(ours.absorbed_power_by_part, theirs.absorbed_power_by_part, atol=allowed * scale)
    for result in ("s11", "purcell_factor", "source_power"):
        if hasattr(theirs, result):
            assert getattr(ours, result) == pytest.approx(getattr(theirs, result), rel=allowed, abs=allowed)
    if name in ("touching", "echo", "beam", "dipole", "slot", "film"):
        points = np.random.default_rng(0).uniform(-1, 1, (3, 30))
        points[:2, :4] = 0
        one, other = (solution.field(*points) for solution in (ours, theirs))
        assert max(distance(one.E, other.E), distance(one.H, other.H)) < 2e-3


@pytest.mark.parametrize("seed", [0, 6, 7, 17, 22, 27])
def test_the_two_methods_agree_on_random_bodies(both, seed):
    body, source = random_design(seed)
    ours, theirs = both(lambda: solve(body, 1.0, source))
    assert true_error(ours, theirs) < ours.error + theirs.error
    if isinstance(source, Port):
        assert balance(ours) == pytest.approx(1, abs=2 * ours.error)


def test_the_field_on_a_surface_is_that_beside_it(surfaces):
    solution = solve(Body([Part.sphere(0.5, fr.PEC), block(0.8, 1.0, 1.5, 1.5)]), 1.0, PlaneWave())
    on, beside = (solution.field([0.3 * scale, 0.2], 0, [0.4 * scale, scale]) for scale in (1, 1 + 1e-5))
    assert distance(on.H, beside.H) < 1e-3
    assert distance(on.E[0], beside.E[0]) < 1e-3
    assert not solution.field(0.1, 0, 0).E.any()


def test_a_link_and_a_receiver_agree_with_the_elements(both):
    far = Part([(0, 2.05), (0.55, 2.05), (0.55, 1.4), (0.5, 1.4), (0.5, 2), (0, 2)], fr.PEC)
    body, ports = Body([Part.pipe(0.4, 0.6), far]), [Port(0.4), Port(0.4, mode="TM11"), Port(0.5, 2, facing="-z")]
    ours, theirs = both(lambda: fr.s_matrix(body, 1.0, ports))
    np.testing.assert_allclose(ours.s, theirs.s, atol=ours.error + theirs.error)
    np.testing.assert_allclose(ours._origin.slope(), theirs._origin.slope(), atol=5e-3)
    ours, theirs = both(lambda: solve(body, 1.0, PlaneWave(2.0), receiver=ports[0]))
    assert ours.received == pytest.approx(theirs.received, rel=5e-3)


def test_a_gradient_is_that_of_the_elements_adjoint(both):
    def build(p):
        return Body([Part.pipe(0.4, 0.5), Part.sheet([[(0, p[0]), (0.5, 1.2), (1, 1)]]), Part.sphere(0.2, p[1], 0.8)])

    def measure(solution):
        return solution.pattern.gain(np.pi) + abs(solution.s11) ** 2

    ours, theirs = both(lambda: fr.objective(build, measure, 1.0, Port(0.4))([1.3, 1.5]))
    assert ours[0] == pytest.approx(theirs[0], rel=2e-3)
    np.testing.assert_allclose(ours[1], theirs[1], atol=5e-3 * np.abs(theirs[1]).max())


def test_a_closed_body_goes_back_to_the_elements(monkeypatch):
    monkeypatch.setattr("fastray.body.solving._methods.takes_surface", lambda *_: True)
    solution = solve(Body([block(0.6, -0.2, 1.2), block(0.4, 0, 1, 1.0)]), 1.0, Port(0.4))
    assert not is_by_surfaces(solution)
    assert abs(solution.s11) == pytest.approx(1, abs=1e-6)


def test_what_is_too_large_is_refused_with_its_memory(monkeypatch):
    with pytest.raises(ValueError, match=r"Surface integrals would need .* GB of memory"):
        solve(ball(1500.0, fr.PEC), 1.0, PlaneWave())
    monkeypatch.setattr(_room, "memory_room", lambda: 1e9)
    with pytest.raises(MemoryError, match="GB"):
        solve(ball(300.0, fr.PEC), 1.0, PlaneWave())
