import pickle

import numba
import numpy as np
import pytest

import fastray as fr
from fastray.body import Body, Dipole, Part, PlaneWave, Port, RingSlot, solve
from fastray.body.operator import System
from tests.body.support import THETA, balance, ball, cross_sections, cup, distance, mie

PIPE = cup([(0.35, 0.0), (0.35, 0.8)])
POLYROD = Body(
    [PIPE, Part([(0, 0.3), (0.35, 0.6), (0.35, 0.8), (0.1, 3.0), (0, 3.0)], lambda w: 1.4 + 0.05 / w + 1e-3j)]
)


def test_a_band_is_within_the_tolerance_of_single_solves_and_takes_few(monkeypatch):
    factored, factor = [], System.__init__
    monkeypatch.setattr(System, "__init__", lambda *arguments: factored.append(factor(*arguments)))
    wavelengths = np.random.default_rng(0).permutation(1 / np.linspace(0.9, 1.22, 101))
    band = solve(POLYROD, wavelengths, Port(0.35))
    assert len(factored) < 25
    singles = solve(POLYROD, wavelengths[:6], Port(0.35), 1e-4)
    np.testing.assert_allclose(band.s11[:6], singles.s11, atol=band.error.max())
    np.testing.assert_allclose(band.pattern.gain(0.0)[:6], singles.pattern.gain(0.0), rtol=2 * band.error.max())
    np.testing.assert_allclose(balance(band), 1, atol=1e-3)


def test_a_band_finds_a_spheres_sharp_resonances():
    wavelengths = np.append(np.linspace(0.8, 1.4, 60), 0.8)
    band = solve(ball(0.25, 3.0 + 1e-3j), wavelengths, PlaneWave())
    exact = np.transpose([mie(0.25, 3.0 + 1e-3j, 2 * np.pi / one) for one in wavelengths])
    np.testing.assert_allclose(cross_sections(band)[:2], exact[:2], rtol=2e-3)


def test_bodies_wavelengths_and_sources_broadcast_and_survive_pickling():
    bodies = [[ball(0.1, 1.5)], [Body([Part.sphere(0.2, 2 + 0.1j), Part.sphere(0.1, fr.PEC)])]]
    many = pickle.loads(pickle.dumps(solve(bodies, [1.0, 1.1, 1.2], PlaneWave([0, 0, np.pi]), 0.01)))
    one = solve(bodies[1][0], 1.2, PlaneWave(np.pi), 0.01)
    assert many.shape == (2, 3)
    assert many.radar_cross_section[1, 2] == one.radar_cross_section
    np.testing.assert_array_equal(many.absorbed_power_by_part[1, 2], one.absorbed_power_by_part)
    np.testing.assert_array_equal(many.field(0.1, 0, [[[0.2]], [[3.0]]]).E[:, 1, 2], one.field(0.1, 0, [0.2, 3.0]).E)
    assert solve([], 1.0, PlaneWave()).field(0, 0, 0).E.shape == (0, 3)
    assert "PlaneWave" in repr(one)


def test_the_number_of_threads_changes_no_digit():
    threads, arguments = numba.get_num_threads(), (Body([PIPE]), np.linspace(0.9, 1.1, 9), Port(0.35), 0.01)
    solution = solve(*arguments)
    numba.set_num_threads(1)
    try:
        assert solve(*arguments) == solution
    finally:
        numba.set_num_threads(threads)


@pytest.mark.parametrize("gap", [1e-15, -1e-12, 1e-9, -1e-7, 3e-7])
def test_a_gap_or_an_overlap_of_rounding_size_is_none(gap):
    def plugged(gap):
        return solve(Body([PIPE, Part.tube(0.35 - gap, 0.4 + gap, 1.5, z=0.4)]), 1.0, Port(0.35 + gap, gap), 0.01)

    assert plugged(gap).s11 == pytest.approx(plugged(0.0).s11, abs=2e-4)


def test_one_shape_is_the_same_however_it_is_cut_up_or_covered():
    whole = solve(Body([Part.tube(0.3, 0.5, 1.7, inner_radius=0.1)]), 1.0, PlaneWave())
    pieces = [
        Part.sphere(0.05, fr.PEC, 0.2),
        Part.tube(0.3, 0.3, 1.7),
        Part.tube(0.3, 0.4, 1.7, 0.1),
        Part.tube(0.1, 2, 1.0, -1),
    ]
    cut = solve(Body(pieces), 1.0, PlaneWave())
    assert distance(cut.pattern.far_field(THETA, 1), whole.pattern.far_field(THETA, 1)) < 1e-3


def test_a_closed_curve_through_points_is_the_curve_that_they_come_from():
    def circle(t):
        return 0.4 + 0.15 * np.cos(2 * np.pi * t), 0.15 * np.sin(2 * np.pi * t)

    points = np.transpose(circle(np.arange(33) % 32 / 32))
    exact, spline = (solve(Body([Part([outline], fr.PEC)]), 1.0, PlaneWave()) for outline in (circle, points))
    np.testing.assert_allclose(cross_sections(spline), cross_sections(exact), rtol=1e-3)


def test_a_thin_wire_resonates_at_a_half_wave():
    # Broadside on, a resonant half-wave wire has an echo of D² λ²/π with D = 1.64, whatever its thickness.
    wires = [Body([Part.tube(1e-3, length, fr.PEC)]) for length in (0.47, 0.474)]
    echo = solve(wires, 1.0, PlaneWave(np.pi / 2)).radar_cross_section
    assert echo.max() == pytest.approx(1.635**2 / np.pi, rel=0.01)


def test_a_result_with_no_meaning_says_so():
    solution = solve(ball(0.1, 1.5), 1.0, PlaneWave(), 0.1)
    for name in ("s11", "purcell_factor", "source_power", "received"):
        with pytest.raises(AttributeError, match=name):
            getattr(solution, name)
    assert solution.mesh_lines()[..., 0].min() == 0


FOIL = Part.tube(0.5, 1e-11, fr.PEC)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: Part([(0, 0), (1, 1), (1, 0), (0, 1)], 1.5, "bow"),
            r"'bow' crosses.*itself at \(ρ, z\) = \(0.5, 0.5\)",
        ),
        (lambda: Part([(-0.1, 0), (1, 1), (1, 0)], 1.5), r"crosses the axis.*\(-0.1, 0\)"),
        (lambda: Part([(0, 0), (1, 1)], 1.5), "no area"),
        (lambda: Part([(0, 0), (1, 1, 1), (1, 0)], 1.5), r"outline\[1\]"),
        (lambda: Part([(0, 0), (1, np.nan), (1, 0)], 1.5), r"outline\[1\] must be finite"),
        (lambda: Part.sphere([1, 2], 1.5), "list of bodies"),
        (lambda: Part.sphere(1, 1.5 - 0.1j), "κ ≥ 0"),
        (lambda: Port(0.3, mode="HE11"), "metal guide"),
        (lambda: Port(0.3, mode="TEM"), "inner_radius"),
        (lambda: PlaneWave(30), "radians"),
        (lambda: solve(Body([PIPE]), 1.0, Port(0.35, 0.2)), r"metal floor.*outer medium under it at \(ρ, z\)"),
        (lambda: solve(Body([PIPE]), 1.0, Port(0.38)), r"metal of parts\[0\] over it at \(ρ, z\) = \(0.35"),
        (lambda: solve(Body([PIPE, Part.tube(0.1, 0.1, 2.0)]), 1.0, Port(0.35)), "one medium"),
        (lambda: solve(Body([PIPE]), [1.0, 1.3], Port(0.35)), r"cut-off of TE11.*under 1.194.*index 1"),
        (lambda: solve(ball(500.0, 1.5), 1.0, PlaneWave()), r"unknowns.*1000 wavelengths wide.*parts\[0\] \(sphere\)"),
        (lambda: solve(Body([FOIL]), 1.0, PlaneWave()), r"parts\[0\] \(tube\) is too thin"),
        (lambda: solve(ball(0.2, fr.PEC), 1.0, Dipole()), "inside the metal"),
        (lambda: solve(ball(0.2, 2 + 0.1j), 1.0, Dipole()), "lossy"),
        (lambda: solve(ball(0.2, 2.0), 1.0, Dipole(0.2)), "on the surface"),
        (lambda: solve(ball(0.2, 2.0), 1.0, RingSlot(0.1)), "below the ground"),
        (lambda: solve(Body([Part.tube(0.2, 0.1, fr.PEC)]), 1.0, RingSlot(0.1)), "covered"),
    ],
)
def test_what_cannot_be_solved_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
