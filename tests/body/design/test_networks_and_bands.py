import numpy as np
import pytest

import fastray as fr
from fastray import Part
from tests.body.support import bore, ends_of

A = 0.36


def steps_of(p):
    return [(A, 0.4), (p[0], 0.1), (A, p[1]), (0.25, 0.05), (A, 0.4)]


def loaded(p):
    return bore(steps_of(p), more=[Part.sphere(0.1, p[2] + 0.01j, 0.2)])


@pytest.mark.parametrize(
    "measure",
    [
        lambda network: network.insertion_loss[:, 1, 0].sum() + network.s[0, 1, 1].imag,
        lambda network: network.at(1.0).group_delay()[1, 0],
    ],
    ids=["by the adjoint", "by differences"],
)
def test_a_networks_gradient_is_that_of_central_differences_also_as_a_port_moves(measure):
    start, band = np.array([0.22, 0.5, 1.5]), [1.0, 1.05]

    def at(p):
        return measure(fr.s_matrix(loaded(p), band, ends_of(steps_of(p)), 1e-5))

    value, gradient = fr.objective(loaded, measure, band, lambda p: ends_of(steps_of(p)), 1e-4)(start)
    assert value == pytest.approx(at(start), rel=1e-3)
    np.testing.assert_allclose(
        gradient, [(at(start + one) - at(start - one)) / 4e-3 for one in 2e-3 * np.eye(3)], rtol=1e-2, atol=1e-3
    )


def plugged(p):
    """A thick window, whose reflection ripples across the band, behind two matching plugs."""
    return bore(
        [(0.5, 3.0)], more=[Part.tube(0.5, 2.0, 2.0, 0.5), *(Part.tube(0.5, p[0], p[1], z) for z in (0.5 - p[0], 2.5))]
    )


PORTS, BOUNDS = ends_of([(0.5, 3.0)]), [(0.1, 0.3), (1.1, 1.9)]


def reflection(p, band):
    """Of `plugged`, by its transmission line."""
    k = 2 * np.pi / band
    air, plug, window = (np.sqrt((k * n) ** 2 - (1.8411837813406593 / 0.5) ** 2) for n in (1, p[1], 2))
    seen = air + 0j
    for beta, length in ((plug, p[0]), (window, 2.0), (plug, p[0])):
        turn = -1j * np.tan(beta * length)
        seen = beta * (seen + beta * turn) / (beta + seen * turn)
    return abs((air - seen) / (air + seen))


def test_a_whole_band_reaches_the_minimax_of_the_closed_form():
    from scipy.optimize import minimize

    dense = np.linspace(0.85, 1.15, 1001)
    exact = minimize(lambda p: reflection(p, dense).max(), [0.2, 1.4], method="Nelder-Mead")
    best = fr.optimize(plugged, lambda one: -abs(one.s[0, 0]), slice(0.85, 1.15), PORTS, [0.17, 1.3], BOUNDS, rtol=3e-3)
    assert best.converged
    assert -best.value == pytest.approx(reflection(best.parameters, dense).max(), abs=2e-3)
    assert -best.value == pytest.approx(exact.fun, abs=5e-3)
    assert best.solution.shape == (201,)
    value, gradient = fr.objective(plugged, lambda one: abs(one.s[0, 0]), slice(0.85, 1.15), PORTS)([0.17, 1.3])
    worst = [[reflection([0.17, 1.3] + side * one, dense).max() for one in 1e-4 * np.eye(2)] for side in (1, -1)]
    assert value == pytest.approx(np.mean(worst), abs=1e-3)
    np.testing.assert_allclose(gradient, np.subtract(*worst) / 2e-4, rtol=0.03)


def test_a_design_that_is_worse_between_its_wavelengths_says_so():
    def open_ended(p):
        return bore([(0.5, 3.0)], more=[Part.tube(0.5, 2.0, p[0], 0.5)])

    with pytest.warns(fr.ToleranceWarning, match="between its wavelengths.*slice"):
        fr.optimize(
            open_ended, lambda one: -abs(one.s[:, 0, 0]).max(), [0.9, 1.0, 1.1], PORTS, [2.0], (1.9, 2.4), rtol=1e-2
        )
    # A measure that names its wavelengths is not about a band.
    assert fr.optimize(
        open_ended, lambda one: -(abs(one.s[1, 0, 0]) ** 2), [0.9, 1.0, 1.1], PORTS, [2.0], (1.9, 2.4), rtol=1e-2
    ).converged
