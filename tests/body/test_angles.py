import numpy as np
import pytest

import fastray as fr
from fastray.body import Body, Part, PlaneWave, Port, solve
from fastray.body.solving import _angles, _methods
from tests.body.support import THETA, ball, cross_sections, distance, mie

ANGLES = np.linspace(0, np.pi, 37)


@pytest.fixture(autouse=True)
def _by_elements(monkeypatch):
    monkeypatch.setattr(_methods, "takes_surface", lambda *_: False)


@pytest.mark.parametrize(("radius", "index"), [(0.3, 1.5 + 0.1j), (0.2, 3000 + 3000j), (1e-3, fr.PEC)])
def test_a_ball_is_the_same_from_every_angle(radius, index, monkeypatch):
    factored, system = [], _angles.System
    monkeypatch.setattr(_angles, "System", lambda *given: factored.append(given[2]) or system(*given))
    solution, exact = solve(ball(radius, index, z=radius), 1.0, PlaneWave(ANGLES, (1, 0.5j))), mie(radius, index)
    np.testing.assert_allclose(cross_sections(solution).T, np.tile(exact, (37, 1)), 1e-3, 1e-7 * exact[0])
    assert 2 <= factored.count(1) <= 6


def test_each_angle_is_its_own_solution():
    body = Body([Part.pipe(0.35, 0.3), Part.sheet([(0.1, 0.5), (0.4, 0.6)], 300 + 300j, 1e-6)])
    together = solve(body, [[1.0], [1.1]], PlaneWave(ANGLES), 1e-2, receiver=Port(0.35))
    for row, column in (0, 36), (1, 23):
        alone = solve(body, [1.0, 1.1][row], PlaneWave(ANGLES[column]), 1e-2, receiver=Port(0.35))
        far_field = together.pattern.far_field(THETA[:, None, None], 1.0)[:, row, column]
        assert distance(far_field, alone.pattern.far_field(THETA, 1.0)) < 3e-3
        assert together.received[row, column] == pytest.approx(alone.received, rel=3e-3)
        assert together.absorbed_power[row, column] == pytest.approx(alone.absorbed_power, rel=3e-3)


def test_the_field_of_an_angle_is_solved_when_it_is_read():
    together, alone = (solve(ball(0.2, 1.5), 1.0, PlaneWave(theta), 1e-2) for theta in ([0.5, 2.0], 2.0))
    assert distance(together.field(0.1, 0.1, 0.05).E[1], alone.field(0.1, 0.1, 0.05).E) < 1e-2


def test_a_wave_that_a_disc_does_not_feel_scatters_nothing():
    solution = solve(Body([Part.sheet([(0, 0), (0.2, 0)])]), 1.0, PlaneWave([0.0, np.pi / 2 - 0.01]), 1e-2)
    assert solution.scattering_cross_section[1] < 1e-3 * solution.scattering_cross_section[0]
