"""LP modes, the mode-field diameter and the cut-off wavelength."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import fastray as fr
from fastray._core import SPEED_OF_LIGHT, composite_gauss
from fastray.materials import material
from fastray.rod.modes import cutoff_wavelength, mode_of, solve_modes
from tests.rod.designs import rod_of
from tests.rod.modes.test_dispersion import by_differences, silica
from tests.rod.modes.test_solution import FieldOnly, assert_same_numbers


@st.composite
def scalar_modes(draw):
    rod = rod_of(draw(st.floats(1.0, 25.0)), 1.45 * draw(st.floats(1.001, 1.5)), 1.45)
    return draw(st.sampled_from([mode for mode in solve_modes(rod, 1.0, scalar=True).values() if mode.w > 0.01]))


@pytest.mark.parametrize("glass", [silica, material("fused silica", "um")])
def test_a_telecom_fibre(glass):
    fibre = fr.Rod(4.1, lambda wavelength: 1.0036 * glass(wavelength), glass)
    mode = fr.solve_mode(fibre, 1.55, "LP01")
    assert mode.n_eff == pytest.approx(1.44625311, abs=5e-9)
    assert mode.mode_field_diameter == pytest.approx(10.02, abs=0.005)
    assert mode.dispersion * 1e12 / SPEED_OF_LIGHT == pytest.approx(17.0832036, abs=1e-6)
    assert fr.solve_mode(fibre, 1.55).dispersion * 1e12 / SPEED_OF_LIGHT == pytest.approx(17.05, abs=0.005)
    assert fr.solve_mode(fibre, 1.55).mode_field_diameter == pytest.approx(10.02, abs=0.03)
    assert cutoff_wavelength(fibre, "LP11") == pytest.approx(1.316, abs=5e-4)
    assert cutoff_wavelength(fibre, "TE01") == cutoff_wavelength(fibre, "LP11")


@given(scalar_modes())
def test_lp_modes_solve_the_scalar_equation(mode):
    n, u, w = mode.order, mode.u, mode.w
    inner, outer = u * special.jv(n - 1, u) / special.jv(n, u), -w * special.kve(n - 1, w) / special.kve(n, w)
    assert math.atan(inner) == pytest.approx(math.atan(outer), abs=1e-11)
    assert mode.cutoff_v < u < special.jn_zeros(n, mode.rank)[-1]
    assert mode.cutoff_v == pytest.approx(
        [0, *special.jn_zeros(abs(n - 1), mode.rank)][mode.rank - (n == 0)], rel=1e-14
    )
    if n == 0:
        petermann = math.sqrt(8) * mode.rod.radius * special.j1(u) / (w * special.j0(u))
        assert mode.mode_field_diameter == pytest.approx(petermann, rel=1e-11)


@given(scalar_modes())
def test_lp_numbers_follow_from_the_field(mode):
    assert_same_numbers(mode_of(FieldOnly(mode)), mode)


@pytest.mark.parametrize("name", ["LP01", "LP11", "LP32"])
def test_lp_field_and_dispersion(name):
    rod = fr.Rod(9.0, silica, 1.43)
    mode = fr.solve_mode(rod, 1.0, name)
    assert (mode.group_index, mode.dispersion) == pytest.approx(by_differences(rod, 1.0, name, 4e-3), rel=1e-6)
    (r, weight), phi = composite_gauss(np.linspace(0, 45, 21), 12), np.arange(8)[:, None] * np.pi / 4
    field = mode.field(r * np.cos(phi), r * np.sin(phi), 0.0, "y")
    assert (field.poynting[..., 2] * r * weight).sum() * np.pi / 4 == pytest.approx(1, rel=1e-10)
    assert not field.E[..., 2].any()
    shape = (special.jv(mode.order, mode.u * r / 9) * np.cos(mode.order * phi))[:, r < 9]
    np.testing.assert_allclose(field.E[:, r < 9, 1] / field.E[0, 30, 1], shape / shape[0, 30], atol=1e-10)


@pytest.mark.parametrize("name", ["LP02", "TM01", "HE21", "EH12"])
@pytest.mark.parametrize("index", [1.5, [1.5 + 1e-9j, 2.0], silica, material("fused silica", "um")])
def test_a_mode_ends_at_its_cutoff_wavelength(name, index):
    rod = fr.Rod([[0.6], [1.1]], index)
    wavelength = cutoff_wavelength(rod, name)
    np.testing.assert_allclose(rod.v(wavelength), fr.cutoff_v(rod, name, wavelength), rtol=1e-13)
    assert np.all(wavelength > 0.3)
    assert np.all(cutoff_wavelength(rod, "HE11") == np.inf)


def test_a_cutoff_at_the_end_of_a_materials_range_or_past_it():
    glass = material("fused silica", "um")
    last = 0.999 * glass.range[1]
    with pytest.warns(fr.ValidityWarning, match="opaque"):
        radius = 2.404825557695773 / fr.Rod(1, glass).v(last)
    assert cutoff_wavelength(fr.Rod(radius, glass), "TE01") == pytest.approx(last, rel=1e-12)
    with pytest.raises(ValueError, match="where the indices are known"):
        cutoff_wavelength(fr.Rod(500, glass), "TE01")
