import math

import numpy as np
import pytest

import fastray as fr

FIBRE = fr.Rod(4.1, 1.4492, 1.444)
ROD, THINNER = fr.Rod(1.2, 1.444), fr.Rod(1.0, 1.5)


def bent(guide, radius, mode="HE11", polarization="x", **options):
    return fr.solve_mode(fr.Bend(guide, radius, polarization), 1.55, mode, **options)


@pytest.mark.parametrize("polarization", ["x", "y"])
@pytest.mark.parametrize(("offset", "tilt"), [(0.0, 0.0), (0.4, -0.1)])
def test_a_gentle_bend_has_the_straight_guides_overlaps_with_their_signs(polarization, offset, tilt):
    names = ["HE11", "TM01" if polarization == "x" else "TE01", "EH11"]
    gentle = [bent(ROD, 1e8, name, polarization) for name in names]
    straight = [fr.solve_mode(ROD, 1.55, name) for name in names]
    others = [fr.solve_mode(THINNER, 1.55, name) for name in ("HE11", names[1], "HE21")]
    for first, second, *pair in ((gentle, others, straight, others), (others, gentle, others, straight)):
        expected = fr.overlap(*pair, offset, tilt, polarization=polarization)
        assert fr.overlap(first, second, offset, tilt, polarization=polarization) == pytest.approx(expected, abs=1e-3)


def test_beams_and_lp_modes_enter_a_gentle_bend_as_they_enter_the_straight_guide():
    straight, gentle = fr.solve_mode(FIBRE, 1.55), bent(FIBRE, 1e9, polarization="y")
    beam, scalar = fr.GaussianBeam(4.0, 20.0, polarization="y"), fr.solve_mode(fr.Rod(8, 1.4492, 1.444), 1.55, "LP11")
    assert fr.coupling(gentle, beam, 1.0, 0.02) == pytest.approx(fr.coupling(straight, beam, 1.0, 0.02), abs=1e-3)
    assert fr.coupling(scalar, gentle, 3.0) == pytest.approx(fr.coupling(scalar, straight, 3.0), abs=1e-3)
    assert fr.coupling(gentle, straight) == pytest.approx(1, abs=1e-4)
    assert fr.coupling(gentle, straight, polarization="x") == 0


def test_the_transition_loss_of_a_parabolic_core_is_that_of_a_shifted_gaussian_and_an_offset_undoes_it():
    axis, fall, radius = 1.46, 0.02 / 25**2, np.array([1e4, 2e4])
    core = fr.GradedRod(25.0, lambda rho: axis * np.sqrt(1 - fall * rho**2), axis * math.sqrt(0.98))
    straight, modes = fr.solve_mode(core, 1.55), bent(core, radius)
    shift, waist_squared = 1 / (fall * radius), 1.55 / (math.pi * axis * math.sqrt(fall))
    assert -np.log(fr.coupling(modes, straight)) == pytest.approx(shift**2 / waist_squared, rel=0.01)
    assert fr.coupling(modes, straight, shift) == pytest.approx(1, abs=1e-4)
    assert fr.coupling(straight, modes, -shift) == pytest.approx(1, abs=1e-4)


def test_the_modes_of_one_bend_are_orthonormal_though_they_radiate():
    rod = fr.Rod(8.0, 1.4492, 1.444)
    modes = [bent(rod, 8e3, name) for name in ("HE11", "TM01", "HE21")]
    assert modes[2].loss_per_turn > 10
    assert fr.overlap(modes, modes) == pytest.approx(np.eye(3), abs=1e-3)
    padded = bent(fr.LayeredRod([8.0, 12.0], [1.4492, 1.444], 1.444), 8e3, "HE21")
    assert fr.overlap(modes, padded) == pytest.approx([0, 0, 1], abs=1e-3)


def test_two_radiating_modes_with_an_offset_warn():
    with pytest.warns(fr.ToleranceWarning, match="overlap"):
        fr.coupling(bent(FIBRE, 5e3), bent(FIBRE, 6e3), 0.5)


def test_the_sweep_models_take_a_bend_radius():
    common = {"wavelength": "1.55 um", "outer_index": 1.444, "bend_radius": ["5 mm", "12 mm"], "stress_factor": 1.28}
    expected = fr.solve_mode(fr.Bend(FIBRE, [5e3, 12e3], "y", 1.28), 1.55)
    rod = {"radius": "4.1 um", "index": 1.4492}
    plain = fr.sweep("modes", common | rod | {"bend_polarization": "y", "source_mode": "HE11"})
    layered = fr.sweep("layers", common | {"layers": [rod], "bend_polarization": "y"})
    for data in (plain, layered):
        assert data.loss_per_turn.values == pytest.approx(expected.loss_per_turn, rel=1e-6)
        assert data.attenuation.values == pytest.approx(expected.attenuation(), rel=1e-6)
    assert plain.coupling.values == pytest.approx(fr.coupling(expected, expected.straight), rel=1e-6)
    every = fr.sweep("modes", common | rod | {"mode": "all"}, outputs=["loss_per_turn"])
    assert every.mode.values.tolist() == ["HE11"]


def test_the_picture_of_a_bent_mode_leans_outwards():
    image = fr.plot.mode_field(bent(FIBRE, 6e3, polarization="y")).images[0].get_array()
    assert image[:, 121:].sum() > 1.3 * image[:, :120].sum()


def test_a_turn_between_straight_fibres_loses_at_its_two_joints_and_along_its_arc():
    bend, length = fr.Bend(FIBRE, 1e4), 2 * math.pi * 1e4
    mode = fr.solve_mode(bend, 1.55, rtol=1e-10)
    joint = fr.overlap(bent(FIBRE, 1e4), mode.straight)
    wave = fr.propagate([fr.Section(FIBRE, 0.0), fr.Section(bend, length), fr.Section(FIBRE, 0.0)], 1.55)
    assert abs(wave.transmitted["HE11"] - joint**2 * np.exp(1j * mode.beta * length)) < wave.error < 1e-3
    assert wave.lost_power == pytest.approx(1 - abs(joint) ** 4 * 10 ** (-mode.loss_per_turn / 10), abs=1e-3)
    assert wave.amplitudes(1e-9)["HE11"] == pytest.approx(joint, abs=1e-3)


def test_a_short_arc_keeps_what_its_first_joint_sheds_and_says_so():
    arc = fr.Section(fr.Bend(FIBRE, 1e4), 10.0)
    with pytest.warns(fr.ToleranceWarning):
        wave = fr.propagate([fr.Section(FIBRE, 0.0), arc, fr.Section(FIBRE, 0.0)], 1.55)
    assert 0.3 * wave.error < 1 - abs(wave.transmitted["HE11"]) < 1.1 * wave.error


def test_a_bent_pipe_passes_its_power_between_orders_and_keeps_it():
    pipe = fr.LayeredRod([1.0], [1.0], fr.PEC)
    sections = [fr.Section(pipe, 1.0), fr.Section(fr.Bend(pipe, 60.0), 2.0), fr.Section(pipe, 1.0)]
    wave = fr.propagate(sections, 1.8, "TE11", rtol=1e-2)
    assert abs(wave.transmitted["TM01"]) > 0.02
    assert abs(wave.lost_power) < 1e-3


def test_what_a_device_with_a_bend_cannot_have():
    bend = fr.Section(fr.Bend(FIBRE, 1e4), 1.0)
    with pytest.raises(ValueError, match="uniform sections"):
        fr.propagate([fr.Section(FIBRE, 100.0, scale=[1, 0.9]), bend], 1.55)
    with pytest.raises(ValueError, match="same polarization"):
        fr.propagate([fr.Section(fr.Bend(FIBRE, 2e4, "y"), 1.0), bend], 1.55)
    with pytest.raises(ValueError, match="scale"):
        fr.Section(bend.guide, 1.0, scale=[1, 2])


def test_a_straight_mode_near_its_cut_off_reaches_into_the_radiation_and_warns():
    rod = fr.Rod(8.0, 1.4492, 1.444)
    with pytest.warns(fr.ToleranceWarning, match="reach too far"):
        assert fr.coupling(bent(rod, 1e4, "HE21", rtol=1e-4), fr.solve_mode(rod, 1.55, "HE12")) < 1
