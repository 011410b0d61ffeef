import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import k1

import fastray as fr

TABLE = json.loads((Path(__file__).parents[2] / "data" / "bends.json").read_text())
FIBRE = fr.Rod(4.1, 1.4492, 1.444)
TRENCH = fr.LayeredRod([4.1, 9, 14], [1.4492, 1.444, 1.439], 1.444)
NANOFIBRE = fr.Rod(0.5, 1.444)
FEW_MODES = fr.Rod(8.0, 1.4492, 1.444)
K = 2 * math.pi / 1.55


def bent(guide, radius, mode="HE11", polarization="x", wavelength=1.55, **options):
    return fr.solve_mode(fr.Bend(guide, radius, polarization), wavelength, mode, **options)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: f"{row['what']} {row['bend_radius']} {row['polarization']}")
def test_the_table_of_an_independent_solver(row):
    guide = fr.LayeredRod(row["radii"], row["indices"], row["outer_index"])
    mode = bent(guide, row["bend_radius"], polarization=row["polarization"], wavelength=row["wavelength"])
    assert mode.n_eff.real == pytest.approx(row["n_eff"][0], abs=max(row["change"], 5e-9))
    assert mode.n_eff.imag == pytest.approx(row["n_eff"][1], rel=3e-4 + 0.1 * row["loss_change"])
    turn = 20 * math.log10(math.e) * K * row["n_eff"][1] * 2 * math.pi * row["bend_radius"]
    assert mode.loss_per_turn == pytest.approx(turn, rel=2e-3)


@pytest.mark.parametrize("radius", [3e4, 6e4, 1e5])
def test_marcuses_formula_in_a_weak_fibre_down_to_losses_far_below_rounding(radius):
    mode = bent(FIBRE, radius, rtol=1e-8)
    straight, a = mode.straight, FIBRE.radius
    # The formula takes the decay at the bent mode's own n_eff; the straight one's is off by a term in 1/radius.
    gamma = K * math.sqrt(mode.n_eff.real**2 - 1.444**2)
    tunnel = 2 * K * radius * (mode.n_eff.real * math.acosh(mode.n_eff.real / 1.444) - gamma / K)
    front = math.sqrt(math.pi / radius) * (straight.u / a) ** 2 / (2 * gamma**1.5 * (straight.v * k1(straight.w)) ** 2)
    assert mode.attenuation() == pytest.approx(front * math.exp(-tunnel), rel=0.02 + 3500 / radius, abs=0)


def test_a_loss_by_reciprocity_is_the_eigenvalues():
    for guide, radius, polarization in ((FIBRE, 2e4, "x"), (NANOFIBRE, 32.0, "x"), (NANOFIBRE, 32.0, "y")):
        mode = bent(guide, radius, polarization=polarization)
        fine = bent(guide, radius, polarization=polarization, rtol=1e-10)
        assert mode.n_eff.imag == pytest.approx(fine.n_eff.imag, rel=mode.loss_error, abs=0)
        assert abs(mode.n_eff / fine.n_eff - 1) < mode.error < 1e-6


GUIDES = {
    "ring core": (fr.LayeredRod([3, 5], [1.444, 1.6], 1.444), "HE31"),
    "graded": (fr.GradedRod(5.0, lambda rho: 1.47 - 0.026 * (rho / 5) ** 2, 1.444), "HE11"),
    "pipe": (fr.LayeredRod([1.0], [1.0], fr.PEC), "TM01"),
    "copper pipe": (fr.LayeredRod([1.0], [1.0], 3000 + 3000j), "TE11"),
    "coaxial": (fr.LayeredRod([0.01, 0.03], [fr.PEC, 1.5], fr.PEC), "TEM"),
    "wire": (fr.LayeredRod([0.1], [0.52 + 10.7j], 1.444), "TM01"),
    "capillary": (fr.LayeredRod([30.0], [1.0], 1.444), "HE11"),
    "lossy": (fr.Rod(4.1, 1.4492 + 1e-12j, 1.444 + 3e-12j), "HE11"),
    "dispersive": (fr.Rod(1.0, fr.material("silica")), "TE01"),
}


@pytest.mark.parametrize("name", GUIDES)
def test_a_gentle_bend_has_the_straight_guides_mode(name):
    guide, label = GUIDES[name]
    mode, straight = bent(guide, 1e10, label), fr.solve_mode(guide, 1.55, label)
    assert mode.name == straight.name
    assert mode.n_eff.real == pytest.approx(straight.n_eff.real, rel=1e-6)
    assert mode.n_eff.imag == pytest.approx(np.imag(straight.n_eff), rel=1e-3, abs=1e-20)
    assert mode.group_index == pytest.approx(straight.group_index, rel=1e-4)
    assert mode.attenuation(1e-4, 2e-4) == pytest.approx(straight.attenuation(1e-4, 2e-4), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "polarization"), [("HE11", "x"), ("HE11", "y"), ("HE21", "y"), ("TM01", "x"), ("TE01", "x")]
)
def test_a_gentle_bend_has_the_straight_guides_field(name, polarization):
    rod = fr.Rod(1.0, 1.444)
    mode, straight = bent(rod, 1e7, name, polarization), fr.solve_mode(rod, 1.55, name)
    x, y = np.array([0, 1e-4, 0.3, -0.7, 1.0, 1.2, 50.0]), np.array([0, 0, 0.5, 0.2, 0, -1.0, 0])
    found, expected = mode.field(x, y, 0.4), straight.field(x, y, 0.4, polarization)
    assert np.abs(found.E - expected.E).max() < 2e-3 * np.abs(expected.E).max()
    assert np.abs(found.H - expected.H).max() < 2e-3 * np.abs(expected.H).max()
    assert mode.effective_area == pytest.approx(straight.effective_area, rel=1e-3)
    assert mode.layer_powers == pytest.approx(straight.layer_powers, abs=1e-4)


@pytest.mark.parametrize("polarization", ["x", "y"])
def test_the_power_that_leaves_a_tube_round_the_bend_is_the_power_lost_within_it(polarization):
    radius, tube = 10.0, 4.0
    mode = bent(NANOFIBRE, radius, polarization=polarization)
    phi = np.arange(96) * (2 * math.pi / 96)
    flow = mode.field(tube * np.cos(phi), tube * np.sin(phi)).poynting
    out = (flow[:, 0] * np.cos(phi) + flow[:, 1] * np.sin(phi)) * (1 + tube * np.cos(phi) / radius)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    rho, weights = np.r_[(nodes + 1) / 4, 0.5 + 1.75 * (nodes + 1)], np.r_[weights / 4, 1.75 * weights]
    along = mode.field(rho[:, None] * np.cos(phi), rho[:, None] * np.sin(phi)).poynting[..., 2]
    power = 2 * math.pi * (rho * weights) @ along.mean(axis=1)
    assert power == pytest.approx(1, abs=0.02)
    assert 2 * math.pi * tube * out.mean() == pytest.approx(mode.attenuation() * power, rel=2e-3)


def test_the_group_index_is_the_slope_of_beta():
    rod, wavelength = fr.Rod(0.5, fr.material("silica")), np.array([1.549, 1.55, 1.551])
    mode = bent(rod, 12.0, wavelength=wavelength, rtol=1e-9)
    slope = (mode.beta[0] - mode.beta[2]).real / (2 * math.pi / wavelength[0] - 2 * math.pi / wavelength[2])
    assert mode.group_index[1] == pytest.approx(slope, rel=1e-5)
    assert mode.dispersion[1] == pytest.approx((mode.group_index[2] - mode.group_index[0]) / 0.002, rel=1e-3)


def test_the_four_modes_like_lp11_become_two_pairs():
    modes = [bent(FEW_MODES, 15e3, *one) for one in (("TE01", "x"), ("TM01", "x"), ("HE21", "x"), ("HE21", "y"))]
    losses = np.sort([mode.n_eff.imag for mode in modes])
    assert np.diff(np.sort([mode.n_eff.real for mode in modes])).min() > 1e-6
    assert losses[1] < 1.1 * losses[0] < 0.1 * losses[2] < 0.1 * losses[3] < 0.11 * losses[2]


def test_one_guide_drawn_in_other_ways():
    expected = bent(TRENCH, 5e3)
    steps = fr.GradedRod(14.0, lambda rho: np.where(rho < 4.1, 1.4492, np.where(rho < 9, 1.444, 1.439)), 1.444)
    table = fr.GradedRod.table([0, 4.1, 4.1, 9, 9, 14], [1.4492, 1.4492, 1.444, 1.444, 1.439, 1.439], 1.444)
    padded = fr.LayeredRod([2, 4.1, 4.1, 9, 14, 20], [1.4492, 1.4492, 3.0, 1.444, 1.439, 1.444], 1.444)
    in_metres = fr.LayeredRod([4.1e-6, 9e-6, 14e-6], TRENCH.indices, 1.444)
    for mode in (*(bent(one, 5e3) for one in (steps, table, padded)), bent(in_metres, 5e-3, wavelength=1.55e-6)):
        assert mode.n_eff.real == pytest.approx(expected.n_eff.real, abs=1e-8)
        assert mode.loss_per_turn == pytest.approx(expected.loss_per_turn, rel=1e-3)


@settings(max_examples=8)
@given(st.floats(1.6, 3.0), st.floats(1.02, 2.0), st.floats(1.5, 25.0), st.sampled_from("xy"))
def test_the_errors_cover_a_finer_solution_of_the_guide_with_a_false_layer(v, index, tunnel, polarization):
    rod = fr.Rod(v / (K * math.sqrt(index**2 - 1)), index)
    radius = max(1.5 * tunnel / K / (fr.solve_mode(rod, 1.55).n_eff ** 2 - 1) ** 1.5, 8 * rod.radius)
    mode = bent(rod, radius, polarization=polarization, rtol=1e-5)
    fine = bent(fr.LayeredRod([rod.radius, 1.5 * rod.radius], [index, 1.0]), radius, "HE11", polarization, rtol=1e-8)
    assert abs(mode.n_eff / fine.n_eff - 1) <= mode.error + fine.error
    assert abs(mode.n_eff.imag - fine.n_eff.imag) <= (mode.loss_error + fine.loss_error) * max(fine.n_eff.imag, 1e-20)


def test_radii_guides_and_wavelengths_broadcast_and_a_mode_below_cut_off_is_nan():
    rods, radii = fr.Rod(np.array([4.1, 8.0])[:, None], 1.4492, 1.444), np.array([1e4, 2e4, 3e4])
    modes = bent(rods, radii, "TE01")
    assert modes.guided.tolist() == [[False] * 3, [True] * 3]
    assert np.isnan([modes.loss_per_turn[0], modes.error[0], modes.group_index[0]]).all()
    single = bent(FEW_MODES, 2e4, "TE01")
    assert modes.n_eff[1, 1] == pytest.approx(single.n_eff, abs=1e-12)
    field = modes.field(np.array([1.0, 5.0])[:, None, None], 2.0).E
    assert np.isnan(field[:, 0]).all()
    assert field[1, 1, 1] == pytest.approx(single.field(5.0, 2.0).E, abs=1e-9)
    assert bent(FIBRE, np.empty(0)).field(0, 0).E.shape == (0, 3)


def test_labelled_radii():
    xr = pytest.importorskip("xarray")
    rods = fr.Rod(xr.DataArray([4.0, 4.2], dims="core"), 1.4492, 1.444)
    mode = bent(rods, xr.DataArray([5e3, 6e3, 7e3], dims="radius"))
    assert mode.dims == ("core", "radius")
    assert mode.loss_per_turn[1, 2] == pytest.approx(bent(fr.Rod(4.2, 1.4492, 1.444), 7e3).loss_per_turn)


def test_stress_changes_the_radius_that_the_light_sees_but_not_the_length_of_a_turn():
    stressed, plain = fr.solve_mode(fr.Bend(FIBRE, 5e3, stress_factor=1.28), 1.55), bent(FIBRE, 6400.0)
    assert stressed.n_eff == pytest.approx(plain.n_eff, abs=1e-13)
    assert stressed.loss_per_turn == pytest.approx(plain.loss_per_turn / 1.28)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: fr.Bend(TRENCH, 14.0), ValueError, "inside the guide"),
        (lambda: fr.Bend(FIBRE, [5e3, 0.005]), ValueError, "one unit"),
        (lambda: fr.Bend(FIBRE, -5e3), ValueError, "positive"),
        (lambda: fr.Bend(FIBRE, 5e3, "left"), ValueError, "polarization"),
        (lambda: fr.Bend(fr.Bend(FIBRE, 5e3), 5e3), TypeError, "guide"),
        (lambda: bent(FIBRE, 5e3, "LP01"), ValueError, "vector mode, such as HE11"),
        (lambda: bent(FIBRE, 5e3, rtol=0.5), ValueError, "rtol"),
        (lambda: bent(fr.Rod(1000.0, 1.46, 1.444), 5e3), ValueError, "too many unknowns"),
        (lambda: fr.solve_modes(fr.Bend(FIBRE, 5e3), 1.55), TypeError, "solve_mode"),
        (lambda: bent(NANOFIBRE, 10.0).field(-10.0, 0.0), ValueError, "within 9.7"),
        (lambda: bent(NANOFIBRE, 10.0).field(0, 0, polarization="y"), ValueError, "bend's own"),
        (lambda: bent(NANOFIBRE, 10.0).mode_field_diameter, TypeError, "straight"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_mode_that_the_bend_destroys_or_mixes_is_not_silent():
    with pytest.warns(fr.ToleranceWarning, match="could not be followed"):
        assert not bent(fr.Rod(0.1, 1.444), 1e4).guided
    with pytest.warns(fr.ValidityWarning, match="mixed"):
        bent(fr.Rod(25.0, 1.46, 1.444), 8e3)
