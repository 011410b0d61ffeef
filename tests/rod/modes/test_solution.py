"""What any guide gets from its field alone, against the closed forms of a rod."""

import numpy as np
import pytest
from hypothesis import given

import fastray as fr
from fastray.rod.modes import ModeSolution, mode_of
from tests.rod.designs import guided_modes, rod_of


class FieldOnly(ModeSolution):
    """A rod as two equal layers, with its field at an odd scale and phase."""

    def __init__(self, mode):
        super().__init__(mode._guide, mode._label, mode.u, mode.w, mode.n_eff)
        self.rod = mode._solution
        self.edges = self.rod.edges * [[0.37], [1.0]]
        self.indices = self.rod.indices[[0, 0, 1]]

    def parts(self, design, layer, rho):
        return (-3 + 4j) * self.rod.parts(design, layer // 2, rho)

    def nearby(self, wavelength):
        return FieldOnly(fr.solve_mode(self.guide.rod, wavelength, str(self.label)))


def assert_same_numbers(found, mode):
    for name in ("group_index", "power_fraction", "effective_area", "mode_field_diameter"):
        np.testing.assert_allclose(getattr(found, name), getattr(mode, name), rtol=1e-9, err_msg=name)
    np.testing.assert_allclose(found.attenuation(1e-3, 2e-4), mode.attenuation(1e-3, 2e-4), rtol=1e-9)
    x = np.max(mode.rod.radius) * np.array([[0.0], [0.2], [-0.5], [0.7], [1.1]])
    for polarization in ("x", (1, 0.3 + 2j)):
        one, other = (each.field(x, 0.4 * x, 0.3, polarization) for each in (found, mode))
        np.testing.assert_allclose(one.E, other.E, atol=1e-9 * np.nanmax(np.abs(other.E)))
        np.testing.assert_allclose(one.H, other.H, atol=1e-9 * np.nanmax(np.abs(other.H)))


@given(guided_modes().filter(lambda mode: mode.w > 1e-6))
def test_integrals_give_the_closed_forms(mode):
    assert_same_numbers(mode_of(FieldOnly(mode)), mode)


@pytest.mark.parametrize("name", ["HE11", "TE01", "TM01", "EH11"])
def test_arrays_with_missing_modes(name):
    mode = fr.solve_mode(rod_of([2.0, 5.0, 300.0]), 1.0, name)
    found = mode_of(FieldOnly(mode))
    assert_same_numbers(found, mode)
    np.testing.assert_allclose(found.dispersion, mode.dispersion, rtol=1e-6, atol=1e-10)
    np.testing.assert_allclose(found.layer_powers[:, -1], 1 - mode.power_fraction, atol=1e-10)
