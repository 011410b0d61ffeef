"""A resonance as its body changes, the gradient of a measure of it, and a torus against a bent rod."""

import numpy as np
import pytest

import fastray as fr
from tests.body.resonance.test_resonances import can, can_wavelengths
from tests.body.support import ball


def puck(parameters):
    radius, height, index = parameters
    return fr.Body([fr.Part.tube(radius, height, index)])


def test_a_resonance_is_followed_through_the_crossing_of_others():
    start = fr.resonances(can(1, 1.4), 1.9, 2.3, 1)[0]
    heights = np.array([1.1, 0.9, 0.7])
    found = start.follow([can(1, height) for height in heights])
    np.testing.assert_allclose(
        [one.wavelength for one in found], 2 * np.pi / np.hypot(1.8411838, np.pi / heights), 1e-5
    )
    assert found[-1].wavelength < can_wavelengths(1, 0.7, 1, 1, 3)[0]


def test_a_lost_resonance_is_refused():
    start = fr.resonances(can(1, 1.4), 1.9, 2.3, 1)[0]
    with pytest.raises(ValueError, match="resonance was lost"):
        start.follow(fr.Body([start.body.parts[0], fr.Part.tube(0.1, 0.1, 1.0)]))


@pytest.mark.parametrize("name", ["wavelength", "q"])
def test_the_gradient_against_fresh_meshes_and_the_law_of_scale(name):
    here = np.array([0.105, 0.092, 6.16])
    start = fr.resonances(puck(here), 1.1, 1.3, 0)[0]
    value, gradient = fr.objective(puck, lambda one: getattr(one, name), None, start)(here)
    assert gradient[:2] @ here[:2] == pytest.approx(value * (name == "wavelength"), abs=1e-3 * value)
    step = np.array([0, 1e-3, 0.03])
    up, down = (getattr(start.follow(puck(here + side * step)), name) for side in (1, -1))
    assert gradient @ step == pytest.approx((up - down) / 2, rel=5e-3)


def test_the_gradient_of_a_whispering_gallery_mode():
    start = fr.resonances(ball(2, 2.4), 0.99, 1.03, 25, 1e6, 1e-4)[0]
    value, gradient = fr.objective(lambda p: ball(p[0], 2.4), lambda one: one.wavelength, None, start, 1e-2)([2.01])
    assert (value, gradient[0]) == pytest.approx((start.wavelength * 1.005, start.wavelength / 2), rel=2e-4)


def test_optimize_tunes_a_cavity():
    start = fr.resonances(can(1, 1.4), 1.9, 2.3, 1)[0]
    best = fr.optimize(lambda p: can(1, p[0]), lambda one: -((one.wavelength - 2) ** 2), None, start, [1.4], (1, 1.6))
    assert best.parameters[0] == pytest.approx(np.pi / np.sqrt(np.pi**2 - 1.8411838**2), rel=2e-3)


def test_a_torus_rings_where_the_bent_rod_has_whole_turns_of_phase():
    radius, order, rod = 3.0, 24, fr.Rod(0.4, 1.5)
    found = fr.resonances(fr.Body([fr.Part.torus(radius, 0.4, 1.5)]), 1.0, 1.1, order, min_q=100)
    assert len(found) == 2
    for one in found:
        modes = [
            fr.solve_mode(fr.Bend(rod, radius, polarization), one.wavelength * np.array([1, 1.001]))
            for polarization in "xy"
        ]
        turns = min(
            (2 * np.pi * radius * mode.n_eff / mode.wavelength for mode in modes), key=lambda t: abs(t[0] - order)
        )
        assert turns[0].real == pytest.approx(order, rel=2e-5)
        assert one.q == pytest.approx((turns[0] - turns[1]).real * 1001 / (2 * turns[0].imag), rel=5e-3)


def test_a_torus_must_clear_the_axis():
    with pytest.raises(ValueError, match="minor_radius must be below"):
        fr.Part.torus(1, 1, 1.5)
