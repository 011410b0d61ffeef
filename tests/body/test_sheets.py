import numpy as np
import pytest

import fastray as fr
from fastray._core import VACUUM_IMPEDANCE
from fastray.body import Body, Dipole, Part, PlaneWave, Port, RingSlot, objective, solve
from tests.body.support import THETA, balance, cross_sections, distance, index_of, layered_mie, mie
from tests.tables import read_cases

K = 2 * np.pi
COPPER = 4200 * (1 + 1j)
DISC = [(0, 0), (0.5, 0)]


def shell(radius):
    return Part.sphere(radius, 2.0).outline


def resistive(thickness, admittance=1.0):
    return np.sqrt(1 + 1j * admittance / (K * thickness))


def test_a_small_disc_scatters_as_bouwkamps_series_says():
    x = 0.05
    solution = solve(Body([Part.sheet([(0, 0), (x / K, 0)])]), 1.0, PlaneWave(), 1e-4)
    exact = 128 / (27 * np.pi) * (x / K) ** 2 * x**4 * (1 + 22 / 25 * x**2)
    assert solution.scattering_cross_section == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize("inside", [[], [Part.sphere(0.4, 2.0)], [Part.sphere(0.4, COPPER)]])
def test_a_closed_perfect_sheet_is_a_metal_ball(inside):
    solution = solve(Body([*inside, Part.sheet(shell(0.4))]), 1.0, PlaneWave())
    np.testing.assert_allclose(cross_sections(solution), mie(0.4, fr.PEC), 1e-3, 1e-9)
    assert np.abs(solution.field(0.1, 0.0, 0.1).E).max() < 1e-3


@pytest.mark.parametrize(
    ("index", "thickness", "core"),
    [
        (resistive(1e-8), 1e-8, 1.0),
        (resistive(1e-6, 0.01), 1e-6, 1.0),
        (resistive(1e-6, 30), 1e-6, 1.5),
        (resistive(3e-3), 3e-3, 1.5),
        (1.7, 1e-3, 1.0),
        (COPPER, 5e-4, 1.0),
        (COPPER, 3e-5, 1.5),
        (COPPER, 1e-6, 1.0),
        (COPPER, 5e-4, fr.PEC),
    ],
)
def test_a_closed_film_has_mies_cross_sections(index, thickness, core):
    solution = solve(Body([Part.sphere(0.3, core), Part.sheet(shell(0.3), index, thickness)]), 1.0, PlaneWave())
    exact = layered_mie([0.3 - thickness / 2, 0.3 + thickness / 2], [core, index])
    np.testing.assert_allclose(cross_sections(solution), exact, 2 * solution.error, 1e-9 * exact[0])
    assert solution.absorbed_power_by_part[0] == 0


@pytest.mark.parametrize("index", [fr.PEC, resistive(1e-5)])
def test_a_sheet_is_the_limit_of_a_thin_part(index):
    others, source = [Part.sphere(0.2, 1.5, z=0.1)], Dipole(-0.3, "x")
    sheet = solve(Body([Part.sheet(DISC, index, 1e-5), *others]), 1.0, source)
    thin = solve(Body([Part.tube(0.5, 1e-5, index, -5e-6), *others]), 1.0, source)
    assert distance(sheet.pattern.far_field(THETA), thin.pattern.far_field(THETA)) < 1e-3
    assert sheet.absorbed_power == pytest.approx(thin.absorbed_power, abs=1e-3)


@pytest.mark.parametrize("thickness", [1e-7, 5e-4])
def test_the_field_jumps_across_a_film_by_its_current(thickness):
    solution = solve(Body([Part.sheet(DISC, resistive(thickness, 2.0), thickness)]), 1.0, PlaneWave())
    field = solution.field(0.2, 0.0, [-thickness / 2 - 1e-5, thickness / 2 + 1e-5])
    jump = VACUUM_IMPEDANCE * (field.H[0, 1] - field.H[1, 1])
    assert jump == pytest.approx(2.0 * field.E[:, 0].mean(), rel=1e-2)


def test_a_closed_ring_of_sheet_is_a_solid_ring():
    circle, source = [lambda t: (0.4 + 0.1 * np.cos(K * t), 0.1 * np.sin(K * t))], Dipole(-0.4, "x")
    sheet, ring = (solve(Body([one]), 1.0, source) for one in (Part.sheet(circle), Part(circle, fr.PEC)))
    assert distance(sheet.pattern.far_field(THETA), ring.pattern.far_field(THETA)) < 1e-3
    box = Part.sheet([(0.2, 0), (0.4, 0), (0.4, 0.2), (0.2, 0.2), (0.2, 0)], COPPER, 2e-3)
    film, ring = (solve(Body([one]), 1.0, source) for one in (box, Part.tube(0.401, 0.202, COPPER, -1e-3, 0.199)))
    assert film.absorbed_power == pytest.approx(ring.absorbed_power, rel=1e-2)


def test_the_mesh_resolves_a_films_plasmon():
    body = Body([Part.sheet(DISC, 1 + 280j, 1e-7)])
    usual, fine = (solve(body, 1.0, Dipole(-0.4, "x"), rtol) for rtol in (1e-3, 1e-4))
    assert usual.absorbed_power == pytest.approx(fine.absorbed_power, rel=0.03)


def test_a_sheet_that_a_later_part_covers_is_gone():
    ball = Part.sphere(0.6, 1.5)
    solution = solve(Body([Part.sheet(DISC), ball]), 1.0, PlaneWave())
    np.testing.assert_allclose(cross_sections(solution), mie(0.6, 1.5), 1e-3, 1e-9)


def test_a_thin_dish_matches_the_table():
    case = read_cases("large_bodies.json")[0]
    parts = [Part(part["outline"], fr.PEC) for part in case["parts"]]
    solution = solve(Body([*parts, Part.sheet(case["sheets"])]), 1.0, Port(case["port_radius"]))
    exact = np.sqrt([case["gain_e_plane"], case["gain_h_plane"]])
    gain = solution.pattern.gain(np.radians(case["theta_deg"]), [[0.0], [np.pi / 2]])
    np.testing.assert_allclose(np.sqrt(gain), exact, atol=1e-3 * exact.max())
    assert solution.s11 == pytest.approx(index_of(case["s11"]), abs=1e-3)


def test_a_band_of_a_copper_flare_on_a_pipe_is_its_single_wavelengths():
    body = Body([Part.pipe(0.38, 0.5), Part.sheet([(0.38, 0.5), (0.6, 1.0)], COPPER, 3e-3)])
    band = solve(body, np.linspace(0.98, 1.02, 9), Port(0.38), 3e-3)
    assert band.s11[3] == pytest.approx(solve(body, 0.995, Port(0.38)).s11, abs=3e-3)
    np.testing.assert_allclose(balance(band), 1, atol=1e-3)


def test_a_film_across_a_pipe_is_a_shunt_admittance():
    parts = [Part.tube(0.5, 1.2, fr.PEC, -0.1), Part.tube(0.38, 1.0, 1.0)]
    body = Body([*parts, Part.sheet([(0, 0.5), (0.38, 0.5)], resistive(1e-7, 2.0), 1e-7)])
    network = fr.s_matrix(body, 1.0, [Port(0.38), Port(0.38, 1.0, facing="-z")])
    shunt = 2.0 / np.sqrt(1 - (1.8411838 / (K * 0.38)) ** 2)
    np.testing.assert_allclose(np.abs(np.squeeze(network.s)[:, 0]), np.array([shunt, 2]) / (2 + shunt), atol=1e-3)


@pytest.mark.parametrize(
    ("make", "start"),
    [
        (lambda p: Part.paraboloid(p[0], p[1]), [0.6, 0.4]),
        (lambda p: Part.sheet([(0, -0.3), (p[0], -0.2)], resistive(1e-6), 1e-6 * p[1]), [0.6, 1.0]),
        (lambda p: Part.sheet([(0, -0.3), (p[0], -0.2)], 3 + 1j, p[1]), [0.6, 0.02]),
        (lambda p: Part.lens(p[0], 0.3, 1.5, edge=0.1).coated(1.2 + 0.1j, p[1]), [0.3, 0.1]),
    ],
)
def test_gradients_are_differences_of_solutions(make, start):
    def measure(solution):
        return solution.pattern.gain(0.0) + solution.absorbed_power + solution.spillover(1.0) * (start[1] == 0.4)

    def value(p):
        return measure(solve(Body([make(p)]), 1.0, Dipole(0.0, "x"), 1e-4))

    gradient = objective(lambda p: Body([make(p)]), measure, 1.0, Dipole(0.0, "x"), 1e-4)(start)[1]
    steps = 0.02 * np.diag(start)
    changes = [(value(start + step) - value(start - step)) / 2 for step in steps]
    np.testing.assert_allclose(steps @ gradient, changes, rtol=0.02, atol=2e-4)


def test_a_sheet_may_be_no_floor_and_cover_no_source():
    with pytest.raises(ValueError, match=r"solid metal floor, but has parts\[0\] \(sheet\)"):
        solve(Body([Part.sheet([(0, 0), (0.4, 0), (0.4, 1)])]), 1.0, Port(0.4))
    with pytest.raises(ValueError, match="slot is covered"):
        solve(Body([Part.sheet(DISC)]), 1.0, RingSlot(0.2))
    with pytest.raises(ValueError, match="on the surface"):
        solve(Body([Part.sheet(DISC)]), 1.0, Dipole(0.0))


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (([(1, 0)],), "no length"),
        (([(1, 0), (1, 0)],), "no length"),
        (([(-1, 0), (1, 0)],), "crosses the axis"),
        (([(0, 0), (0, 1)],), "along the axis"),
        (([(0, 0), (2, 0), (1, 0)],), "back over itself"),
        (([(0, 0), (2, 0), (1, 1), (1, -1)],), "crosses or runs"),
        ((DISC, COPPER), "needs a thickness"),
        ((DISC, COPPER, -1), "thickness"),
    ],
)
def test_impossible_sheets_are_refused(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        Part.sheet(*arguments)
