"""Whether a mode's field is HE or EH, whatever its name."""

import numpy as np
import pytest

import fastray as fr

STRIPPED = fr.LayeredRod([4.1, 62.5], [1.4492, 1.444])


@pytest.mark.parametrize("index", [1.01, 1.5, 3.4])
def test_a_rods_names_are_its_characters(index):
    modes = fr.solve_modes(fr.Rod(2 / np.sqrt(index**2 - 1), index), 1.0)
    assert [mode.character for mode in modes.values()] == [mode.family for mode in modes.values()]
    assert modes["TE01"].he_fraction == pytest.approx(0.5)


def test_he_fraction_is_the_power_that_keeps_the_modes_hand():
    mode = fr.solve_mode(fr.Rod(0.2, 3.4), 1.0)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    x, weights = np.r_[0.1 + 0.1 * nodes, 1.2 + nodes], np.r_[0.1 * weights, weights]
    field = mode.field(x, 0.0, polarization="left")
    e, h = field.E, field.H
    left = (e[:, 0] - 1j * e[:, 1]) * (h[:, 1] + 1j * h[:, 0]).conj() / 2
    assert mode.he_fraction == pytest.approx(np.pi * (left.real * x * weights).sum(), abs=1e-8)


@pytest.mark.parametrize(("asked", "meant", "like"), [("HE12", "EH11", "LP02"), ("HE15", "EH14", "LP05")])
def test_a_cladding_modes_name_in_the_literature_leads_to_ours(asked, meant, like):
    with pytest.warns(fr.ValidityWarning, match=f"calls {asked} is {meant} here"):
        assert fr.solve_mode(STRIPPED, 1.55, asked).character == "EH"
    mode = fr.solve_modes(STRIPPED, 1.55, 1, limit=10)[meant]
    assert mode.character == "HE"
    assert mode.layer_powers[0] == pytest.approx(fr.solve_mode(STRIPPED, 1.55, like).layer_powers[0], rel=0.05)


def test_only_the_swapped_designs_warn():
    fibres = fr.LayeredRod([4.1, 62.5], [np.array([1.444, 1.4492, 1.4492 + 1e-7j]), 1.444])
    with pytest.warns(fr.ValidityWarning, match="2 of 3 cases.*is EH11 here"):
        assert fr.solve_mode(fibres, 1.55, "HE12").character.tolist() == ["HE", "EH", "EH"]


def test_modes_that_are_neither():
    assert fr.solve_mode(fr.Rod([0.1, 2.0], 1.5), 1.0, "EH11").character.tolist() == ["", "EH"]
    scalar = fr.solve_mode(STRIPPED, 1.55, "LP02")
    assert scalar.character == "LP"
    with pytest.raises(TypeError, match="scalar"):
        _ = scalar.he_fraction
