import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import fastray as fr
from fastray.body import Body, Part, PlaneWave, Port, objective, optimize
from tests.body.support import cup, mie
from tests.tables import read_cases

HORN = read_cases("horn_optimum.json")


def horn(radii):
    pipe = [(HORN["port_radius"], 0.0), (HORN["port_radius"], HORN["throat"])]
    return Body([cup([*pipe, *zip(radii, HORN["z"], strict=True)])])


def dbi(solution):
    return 10 * np.log10(solution.pattern.gain(0.0))


def sphere(p):
    return Body([Part.sphere(p[0], 2.0)])


def echo(solution):
    return solution.radar_cross_section


def test_the_horn_has_the_gradient_and_the_optimum_of_the_table():
    port = Port(HORN["port_radius"])
    value, gradient = objective(horn, dbi, 1.0, port)(HORN["start"])
    assert value == pytest.approx(HORN["start_dbi"], abs=2e-3)
    np.testing.assert_allclose(gradient, HORN["gradient"], rtol=0.01)
    best = optimize(horn, dbi, 1.0, port, HORN["start"], HORN["bounds"])
    assert best.converged
    assert best.value > HORN["best_dbi"] - 0.01
    assert best.value == dbi(best.solution)
    assert best.history[0].value == value


def test_a_constraint_holds_where_the_measure_would_go_on():
    limit = [lambda s: 0.03 - s.scattering_cross_section]
    best = optimize(sphere, echo, 1.0, PlaneWave(), [0.1], (0.05, 0.2), constraints=limit)
    assert best.parameters[0] == pytest.approx(brentq(lambda r: mie(r, 2.0)[0] - 0.03, 0.05, 0.2), rel=1e-3)
    assert best.constraints[0] == pytest.approx(0, abs=1e-4)
    with pytest.warns(fr.ToleranceWarning, match="no design met"):
        assert not optimize(
            sphere, echo, 1.0, PlaneWave(), [0.1], (0.05, 0.2), constraints=[lambda s: -echo(s)], max_steps=3
        ).converged


def test_an_impossible_shape_is_stepped_back_from():
    def build(p):
        return sphere(p) if p[0] < 0.18 else Body([Part([(0, 0), (1, 1), (1, 0), (0, 1)], 2.0)])

    best = optimize(build, echo, 1.0, PlaneWave(), [0.1], [(0.05, 1.0)])
    exact = minimize_scalar(lambda r: -mie(r, 2.0)[2], bounds=(0.1, 0.18))
    assert np.isnan(best.history[1].value)
    assert best.value == pytest.approx(-exact.fun, rel=2e-3)
    with pytest.raises(ValueError, match="crosses"):
        optimize(build, echo, 1.0, PlaneWave(), [0.5], (0.05, 1.0))


def test_ctrl_c_and_the_last_step_keep_the_best_so_far():
    steps = []

    def interrupt(step):
        steps.append(step)
        if len(steps) == 2:
            raise KeyboardInterrupt

    best = optimize(sphere, echo, 1.0, PlaneWave(), [0.1], (0.05, 0.2), callback=interrupt)
    assert best.interrupted
    assert best.value == max(step.value for step in steps) > steps[0].value
    with pytest.warns(fr.ToleranceWarning, match="all 2 steps"):
        assert optimize(sphere, echo, 1.0, PlaneWave(), [0.1], (0.05, 0.2), max_steps=2).parameters == best.parameters


@pytest.mark.parametrize(
    ("start", "bounds", "message"),
    [([0.3], (0.05, 0.2), "start"), ([0.1], [1, 2, 3], "pair"), ([0.1], (0, np.inf), "finite")],
)
def test_bad_bounds_are_named(start, bounds, message):
    with pytest.raises(ValueError, match=message):
        optimize(sphere, echo, 1.0, PlaneWave(), start, bounds)


def test_the_search_goes_on_where_slsqp_stalls_on_a_match():
    """SLSQP alone stops at about 15.2 dBi. Small random searches from there reach 16.29."""

    def build(radii):
        return Body([cup([(0.38, 0.0), (0.38, 1.2), *zip(radii, (1.8, 2.4, 3.0), strict=True)])])

    matched = [lambda s: -20 * np.log10(abs(s.s11)) - 40]
    best = optimize(build, dbi, 1.0, Port(0.38), [0.55, 0.75, 0.95], (0.4, 1.5), constraints=matched)
    assert best.converged
    assert best.value > 16.29
    assert best.constraints[0] > -0.05
