from itertools import pairwise

import numpy as np
import pytest

import fastray as fr
from tests.propagation.devices import pipe
from tests.tables import read_cases

NETWORKS = {case["what"]: case for case in read_cases("networks.json")}


def sections_of(case):
    if "bead" in case["what"]:
        bead = fr.LayeredRod([0.2, 0.36], [1.9 + 0.01j, 1.0], fr.PEC)
        return [fr.Section(pipe(0.36), 1.0), fr.Section(bead, 0.4), fr.Section(pipe(0.36), 1.0)]
    if "coaxial" in case["what"]:
        return [fr.Section(pipe(0.15, 0.05), 0.7), fr.Section(pipe(0.45, 0.05), 0.25), fr.Section(pipe(0.45), 1.45)]
    wall = case["parts"][1]["outline"][1:-1]
    return [fr.Section(pipe(low[0]), high[1] - low[1]) for low, high in pairwise(wall) if high[1] > low[1]]


@pytest.mark.parametrize("what", [what for what in NETWORKS if "horns" not in what])
def test_the_shared_networks(what):
    case = NETWORKS[what]
    wave = fr.propagate(sections_of(case), case["wavelength"], case["ports"][0]["mode"])
    expected, ports = np.array(case["s"]) @ [1, 1j], [(port.mode, port.facing) for port in wave.network.ports]
    places = np.array([ports.index((port["mode"], port["facing"])) for port in case["ports"]])
    np.testing.assert_allclose(wave.network.s[:, places[:, None], places], expected, atol=1e-3)
    for port, column in zip(case["ports"], expected[:, :, 0].T, strict=True):
        found = (wave.reflected if port["facing"] == "+z" else wave.transmitted)[port["mode"]]
        np.testing.assert_allclose(found, column, atol=1e-3)


def test_a_copper_pipe_has_its_mode_s_loss():
    guide = pipe(0.4, wall=3000 + 3000j)
    wave = fr.propagate([fr.Section(guide, 200.0)], 1.0)
    assert wave.mode == "TE11"
    assert wave.transmitted["HE11"] == wave.transmitted["TE11"]
    assert wave.transmitted["TE11"] == pytest.approx(np.exp(200j * fr.solve_mode(guide, 1.0, "TE11").beta), abs=1e-3)
    assert wave.powers(100.0)["TE11"] == pytest.approx(np.sqrt(1 - wave.lost_power), abs=1e-3)


def test_a_conical_pipe_meets_the_full_wave_solver():
    wave = fr.propagate(
        [fr.Section(pipe(0.4), 0.5), fr.Cone(0.4, 1.0, 1.0, fr.PEC, 0.65), fr.Section(pipe(0.65), 0.5)], 1.0
    )
    block = fr.Part([(0, -0.1), (0.8, -0.1), (0.8, 2.1), (0, 2.1)], fr.PEC)
    bore = fr.Part([(0, 0), (0.4, 0), (0.4, 0.5), (0.65, 1.5), (0.65, 2), (0, 2)], 1.0)
    ports = [fr.Port(0.4), *(fr.Port(0.65, 2.0, name, facing="-z") for name in ("TE11", "TM11"))]
    found = [wave.reflected["TE11"], wave.transmitted["TE11"], wave.transmitted["TM11"]]
    np.testing.assert_allclose(found, fr.s_matrix(fr.Body([block, bore]), 1.0, ports).s[:, 0], atol=1.5e-3)


def test_two_halves_cascade_into_the_whole():
    half = [fr.Section(pipe(0.36), 1.0), fr.Section(pipe(0.22), 0.05), fr.Section(pipe(0.36), 1.0)]
    part, whole = (fr.propagate(fr.Repeat(half, count), [0.95, 1.0], rtol=3e-3).network for count in (1, 2))
    np.testing.assert_allclose(fr.cascade(part, part).s, whole.s, atol=2e-3)


def test_a_mode_that_is_cut_off_in_part_of_the_band_carries_nothing_there():
    wave = fr.propagate([fr.Section(pipe(0.45), 0), fr.Section(pipe(0.62), 0)], [0.95, 1.1])
    assert abs(wave.transmitted["TM11"][0]) > 0.1
    assert wave.transmitted["TM11"][1] == 0
    np.testing.assert_allclose(wave.lost_power, 0, atol=1e-6)
