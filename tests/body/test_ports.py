import numpy as np
import pytest
from scipy.special import jn_zeros, jnp_zeros

import fastray as fr
from fastray._core import VACUUM_IMPEDANCE
from fastray.body import Body, Part, PlaneWave, Port, RingSlot, RodMode, solve
from tests.body.support import THETA, balance, cup, distance, index_of
from tests.tables import read_cases

K = 2 * np.pi
ANTENNAS = read_cases("antennas.json")
PIPE = Body([cup([(0.35, 0.0), (0.35, 0.8)])])


@pytest.mark.parametrize("case", ANTENNAS, ids=lambda case: case["what"])
def test_antennas_match_the_table(case):
    body = Body([Part(part["outline"], index_of(part["index"])) for part in case["parts"]])
    solution = solve(body, 1.0, Port(case["port_radius"], case["port_z"]))
    exact = np.sqrt([case["gain_e_plane"], case["gain_h_plane"]])
    gain = solution.pattern.gain(np.radians(case["theta_deg"]), [[0.0], [np.pi / 2]])
    np.testing.assert_allclose(np.sqrt(gain), exact, atol=3e-5 * exact.max())
    assert solution.s11 == pytest.approx(index_of(case["s11"]), abs=2e-4)
    assert solution.absorbed_power == pytest.approx(case["absorbed"], abs=1e-4)
    assert balance(solution) == pytest.approx(1, abs=1e-4)


def shorted(radius, length, wall, inner_radius=0.0, filling=1.0):
    """A guide whose walls are of the index `wall`, and whose ends conduct perfectly."""
    parts = [Part.tube(radius + 0.1, length + 0.2, fr.PEC, -0.1), Part.tube(radius + 0.05, length, wall)]
    return Body([*parts, Part.tube(radius, length, filling, inner_radius=inner_radius)])


@pytest.mark.parametrize("mode", ["TE11", "TM01", "TE01", "TE21"])
def test_a_copper_pipe_has_its_textbook_attenuation(mode):
    # Copper at 94 GHz, where the surface resistance is 0.08 Ω.
    resistance, radius, order = 0.08 / VACUUM_IMPEDANCE, 0.7, int(mode[2])
    (root,) = (jnp_zeros if mode[1] == "E" else jn_zeros)(order, 1)
    cutoff = root / (K * radius)
    shape = cutoff**2 + order**2 / (root**2 - order**2) if mode[1] == "E" else 1.0
    nepers, beta = resistance * shape / (radius * np.sqrt(1 - cutoff**2)), K * np.sqrt(1 - cutoff**2)
    # Over whole half-waves, the standing wave's loss is that of two passes.
    length = 3 * np.pi / beta
    solution = solve(shorted(radius, length, (1 + 1j) / (2 * resistance)), 1.0, Port(radius, mode=mode))
    assert -np.log(abs(solution.s11)) == pytest.approx(2 * nepers * length, rel=5e-3)
    assert balance(solution) == pytest.approx(1, abs=1e-6)
    assert solution.absorbed_power_by_part[1] == solution.absorbed_power


@pytest.mark.parametrize(("mode", "cutoff"), [("TEM", 0.0), ("TE11", 1.354672), ("TM01", 6.246062)])
def test_a_shorted_coaxial_line_returns_each_mode_with_its_phase(mode, cutoff):
    solution = solve(shorted(0.8, 0.7, fr.PEC, 0.4, 1.4), 1.0, Port(0.8, mode=mode, inner_radius=0.4))
    beta = np.sqrt((1.4 * K) ** 2 - (cutoff / 0.8) ** 2)
    assert solution.s11 == pytest.approx(-np.exp(2j * beta * 0.7), abs=1e-4)
    assert solution.radiated_power == 0


def test_a_port_sends_a_watt_polarised_along_x():
    solution, (nodes, weights) = solve(PIPE, 1.0, Port(0.35)), np.polynomial.legendre.leggauss(12)
    rho = 0.175 * (nodes + 1)
    flux = solution.field(rho / np.sqrt(2), rho / np.sqrt(2), 0.3).poynting[:, 2]
    assert np.sum(0.35 * np.pi * rho * weights * flux) == pytest.approx(1 - abs(solution.s11) ** 2, abs=1e-3)
    on_axis = solution.field(0.0, 0.0, 0.0).E / (1 + solution.s11)
    np.testing.assert_allclose(on_axis / np.linalg.norm(on_axis), [1, 0, 0], atol=1e-3)


def test_the_field_far_away_is_the_far_field():
    solution, far = solve(PIPE, 1.0, Port(0.35)), 1e6
    field = solution.field(0.0, far * np.sin(THETA), far * np.cos(THETA)).E[:, :1] * far
    assert distance(-field, solution.pattern.far_field(THETA, np.pi / 2)[:, 1:]) < 1e-3


def test_returning_modes_are_reciprocal():
    body, names = Body([cup([(0.9, 0.0), (0.9, 0.3), (0.5, 0.6)])]), ["TE11", "TM11", "TE12"]
    solutions = [solve(body, 1.0, Port(0.9, mode=name)) for name in names]
    matrix = np.array([[solution.returning_modes[name] for name in names] for solution in solutions])
    assert np.abs(matrix).min() > 0.02
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-4)
    np.testing.assert_allclose([balance(solution) for solution in solutions], 1, atol=1e-4)


@pytest.mark.parametrize("theta", [0.0, 2.2])
def test_a_port_and_a_plane_wave_are_reciprocal(theta):
    body = Body([*PIPE.parts, Part([(0, 0.5), (0.35, 0.7), (0.35, 0.8), (0, 1.4)], 1.5 + 0.02j)])
    far = solve(body, 1.0, Port(0.35)).pattern.far_field(theta, np.pi)[0]
    taken = solve(body, 1.0, PlaneWave(np.pi - theta), receiver=Port(0.35))
    assert taken.received == pytest.approx(0.5j * far / VACUUM_IMPEDANCE, rel=1e-3)


def test_a_flush_coaxial_aperture_is_the_same_wherever_its_port_lies():
    def flange(depth):
        hole = [Part.tube(0.3, depth, 1.0, -depth, 0.1)] if depth else []
        return solve(Body([Part.tube(0.8, 0.5, fr.PEC, -0.5), *hole]), 1.0, Port(0.3, -depth, "TEM", 0.1))

    flush, sunk = flange(0.0), flange(0.3)
    assert flush.s11 == pytest.approx(sunk.s11 * np.exp(-0.6j * K), abs=1e-3)


def test_a_rods_reflection_has_the_phase_of_its_plane():
    near, far = (solve(Body([Part.tube(0.3, 1 - z, 2.0, z)]), 1.0, RodMode(0.3, 2.0, z=z)) for z in (0.7, -0.4))
    beta = fr.solve_mode(fr.Rod(0.3, 2.0), 1.0).beta
    assert far.s11 == pytest.approx(near.s11 * np.exp(2.2j * beta), abs=1e-3)


@pytest.mark.parametrize("mode", ["HE11", "TE01", "TM01"])
def test_a_wide_mirror_returns_a_rods_mode_reversed(mode):
    solution = solve(Body([Part.tube(1.5, 0.1, fr.PEC)]), 1.0, RodMode(0.4, 2.0, mode))
    assert solution.s11 == pytest.approx(-1, abs=1e-3)
    incident = fr.solve_mode(fr.Rod(0.4, 2.0), 1.0, mode)
    standing = incident.field(0.2, 0.1, -1.3).E[:2] - incident.field(0.2, 0.1, 1.3).E[:2]
    assert distance(solution.field(0.2, 0.1, -1.3).E[:2], standing) < 3e-3


def test_a_slot_keeps_its_watt_beside_loss_and_metal():
    body = Body([Part.tube(0.3, 0.6, 1.5 + 0.05j), Part.tube(0.7, 0.2, 100 + 100j, inner_radius=0.6)])
    narrow, wide = (solve(body, 1.0, RingSlot(0.2, width=width)) for width in (0.0, 0.05))
    assert narrow.absorbed_power > wide.absorbed_power > 0.1
    # The radiated power, as the flux through a disc over the slot and the wall of a cylinder around it.
    (nodes, weights), height = np.polynomial.legendre.leggauss(40), 0.9
    rho, z = (nodes + 1) / 2, height * (nodes + 1) / 2
    top, side = wide.field(rho / 2**0.5, rho / 2**0.5, height).poynting, wide.field(0.5**0.5, 0.5**0.5, z).poynting
    flux = np.pi * np.sum(weights * (rho * top[:, 2] + height * (side[:, 0] + side[:, 1]) / 2**0.5))
    assert flux == pytest.approx(wide.radiated_power, abs=2e-3)


def test_a_lossy_line_settles_although_its_two_waves_exchange_power():
    index = 1.44 + 1e-3j
    body = Body([Part.tube(0.5, 2, fr.PEC, -0.1), Part.tube(0.2, 1.13, index, inner_radius=0.05)])
    solution = solve(body, 1.0, Port(0.2, mode="TEM", inner_radius=0.05), 1e-4)
    assert solution.s11 == pytest.approx(-np.exp(2j * K * index * 1.13), abs=1e-5)
    assert balance(solution) == pytest.approx(1 + 2 * index.imag / index.real * solution.s11.imag, abs=1e-5)
