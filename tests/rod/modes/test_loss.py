import mpmath as mp
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import fastray as fr
from fastray._core import VACUUM_IMPEDANCE
from fastray.materials import material
from fastray.rod.modes import mode_of, plain_mode
from tests.rod.designs import guided_modes, rod_of
from tests.rod.modes.test_fields import assert_continuous, cross_section
from tests.rod.modes.test_solution import FieldOnly
from tests.tables import read_cases


def with_loss(mode, inner, outer):
    rod = mode.rod
    return fr.solve_mode(
        fr.Rod(rod.radius, rod.index * (1 + 1j * inner), rod.outer_index * (1 + 1j * outer)), 1.0, mode.name
    )


@st.composite
def lossy_modes(draw):
    mode = draw(guided_modes(14).filter(lambda mode: mode.w > 1.5))
    contrast = 1 - (mode.rod.outer_index / mode.rod.index) ** 2
    inner, outer = draw(st.sampled_from([(1, 0), (0, 1), (1, 0.5)]))
    size = contrast * 10 ** draw(st.floats(-9, -2))
    return with_loss(mode, inner * size, outer * size)


def test_table():
    case = next(case for case in read_cases("complex_modes.json") if case["what"] == "lossy rod")
    modes = fr.solve_modes(fr.Rod(0.8, 1.6 + 0.03j), 1.0, order=1)
    expected = np.ravel(case["n_eff"]).view(complex)
    assert list(modes) == ["HE11", "EH11", "HE12"]
    np.testing.assert_allclose([mode.n_eff for mode in modes.values()], expected, rtol=1e-13)
    assert modes["HE11"].attenuation() == pytest.approx(4 * np.pi * expected[0].imag, rel=1e-12)


def test_modes_of_high_order_near_their_cut_off_are_followed():
    plain, lossy = (fr.solve_modes(fr.Rod(7.1176, index), 1.0, order=43) for index in (1.5, 1.5 + 0.002j))
    assert list(lossy) == list(plain)
    assert [one.u.real for one in lossy.values()] == pytest.approx([one.u for one in plain.values()], abs=0.05)


@given(lossy_modes())
@example(fr.solve_mode(fr.Rod(8.9609375 / (2 * np.pi * 3**0.5), 2 + 0.015j), 1.0, "EH51"))
def test_roots_solve_the_textbook_equation(mode):
    n, size, inner, outer = (
        mode.order,
        2 * mp.pi * mode.rod.radius,
        mp.mpc(mode.rod.index),
        mp.mpc(mode.rod.outer_index),
    )

    def residual(n_eff):
        u, w = size * mp.sqrt(inner**2 - n_eff**2), size * mp.sqrt(n_eff**2 - outer**2)
        j = mp.besselj(n - 1, u) / (u * mp.besselj(n, u)) - n / u**2
        k = -mp.besselk(n - 1, w) / (w * mp.besselk(n, w)) - n / w**2
        return (j + k) * (inner**2 * j + outer**2 * k) - (n * n_eff * (1 / u**2 + 1 / w**2)) ** 2

    with mp.workdps(30):
        value = residual(mp.mpc(mode.n_eff))
        error = value * 1e-15 / (residual(mp.mpc(mode.n_eff) + 1e-15) - value)
    assert abs(error.real) < 1e-14 * mode.rod.index.real
    assert abs(error.imag) < 1e-10 * mode.n_eff.imag


@given(guided_modes().filter(lambda mode: mode.w > 0.01), st.sampled_from([(1e-16, 0), (0, 1e-16), (1e-13, 3e-13)]))
def test_a_trace_of_loss_keeps_its_digits_and_changes_nothing_else(mode, loss):
    lossy = with_loss(mode, *loss)
    assert lossy.attenuation() == pytest.approx(mode.attenuation(2 * loss[0], 2 * loss[1]), rel=1e-7, abs=0)
    for name in ("group_index", "power_fraction", "effective_area", "mode_field_diameter"):
        assert getattr(lossy, name) == pytest.approx(getattr(mode, name), rel=1e-8), name
    x = mode.rod.radius * np.array([0.0, 0.3, 0.6, 0.9, 1.3])
    expected = mode.field(x, 0.2 * x, 0.3).E
    np.testing.assert_allclose(lossy.field(x, 0.2 * x, 0.3).E, expected, atol=1e-8 * np.abs(expected).max())


@given(lossy_modes())
def test_the_power_lost_is_the_heat(mode):
    assert_continuous(mode, 0.4)
    x, y, area, inside = cross_section(mode, 1)
    field = mode.field(x, y, 0.0, "left")
    flux = field.poynting[..., 2] * area
    assert flux.sum() == pytest.approx(1, rel=1e-9)
    assert (flux * inside).sum() == pytest.approx(mode.power_fraction, rel=1e-9)
    heat = np.where(inside, mode.rod.index**2, mode.rod.outer_index**2).imag * field.intensity * area
    assert np.pi / VACUUM_IMPEDANCE * heat.sum() == pytest.approx(mode.attenuation(), rel=1e-9, abs=0)
    assert mode._solution.radiated_loss() == pytest.approx(mode.n_eff.imag, rel=1e-6, abs=1e-14)
    assert mode_of(FieldOnly(mode)).group_index == pytest.approx(mode.group_index, rel=1e-9)
    later = mode.field(x[40], y[40], 0.7, "left").intensity
    assert later == pytest.approx(field.intensity[40] * np.exp(-0.7 * mode.attenuation()), rel=1e-12)


@pytest.mark.parametrize("name", ["HE11", "TM01", "EH11", "LP11"])
def test_dispersion_of_a_lossy_material(name):
    rod, offsets = (
        fr.Rod(1.0, lambda wavelength: 1.5 + 0.02 / wavelength**2 + 0.03j * wavelength),
        4e-3 * np.arange(-4, 5),
    )
    fit = np.polynomial.Polynomial.fit(offsets, fr.solve_mode(rod, 1 + offsets, name).n_eff.real, 8)
    mode = fr.solve_mode(rod, 1.0, name)
    assert mode.group_index == pytest.approx(fit(0) - fit.deriv()(0), rel=1e-10)
    assert mode.dispersion == pytest.approx(-fit.deriv(2)(0), rel=1e-6)


@pytest.mark.parametrize("name", ["HE11", "HE12", "HE21", "EH11", "TE01", "TM01", "HE30,2", "LP02"])
@pytest.mark.parametrize(
    ("index", "outer"), [(1.6 + 1e-7j, 1), (1.6 + 0.05j, 1), (3.4 + 0.05j, 1), (3.4 + 0.2j, 1), (1.6, 1.3 + 0.02j)]
)
def test_curves_run_unbroken_down_to_where_the_mode_ends(name, index, outer):
    lossless = rod_of(1, np.real(index), np.real(outer))
    v = np.maximum(fr.cutoff_v(lossless, name) + np.linspace(12, -12, 2401), 0.02)
    mode = fr.solve_mode(fr.Rod(lossless.radius * v, index, outer), 1.0, name)
    count = np.count_nonzero(mode.guided)
    assert count > 900
    assert mode.guided[:count].all()
    assert np.abs(np.diff(mode.u[:count])).max() < 0.03
    assert mode.n_eff[count - 1].real < np.real(outer) + 0.03
    assert np.isnan(mode.group_index[count:]).all()


@pytest.mark.parametrize(
    ("radius", "index", "outer", "names"),
    [(0.9005, 1.3576 + 7e-4j, 1.2745 + 0.04j, "TE01 HE21 TM01"), (1.1795, 1.1417 + 0.003j, 1.01 + 0.011j, "HE12")],
)
def test_absorbing_surroundings_keep_a_mode_below_their_index(radius, index, outer, names):
    modes, layered = (
        fr.solve_modes(rod, 1.0) for rod in (fr.Rod(radius, index, outer), fr.LayeredRod([radius], [index], outer))
    )
    assert list(modes) == list(layered)
    for name in names.split():
        assert modes[name].n_eff.real < outer.real
        for number in ("n_eff", "group_index", "power_fraction", "effective_area"):
            assert getattr(modes[name], number) == pytest.approx(getattr(layered[name], number), rel=1e-8), number


def test_a_material_brings_its_loss():
    rod = fr.Rod(1.5, material("PTFE", "mm"))
    mode, plain = fr.solve_mode(rod, 3.0), plain_mode(rod, 3.0, "HE11")
    tangent = 2 * rod.index(3.0).imag / rod.index(3.0).real
    assert mode.attenuation() == pytest.approx(plain.attenuation(tangent), rel=1e-6)
    assert mode.attenuation(tangent) == pytest.approx(2 * mode.attenuation(), rel=1e-6)
    assert plain.attenuation() == 0
    assert isinstance(plain.n_eff, float)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fr.Rod(1, 2 + 3j), "for a metal, use a LayeredRod"),
        (lambda: fr.Rod(1, fr.PEC), "for a metal, use a LayeredRod"),
        (lambda: fr.Rod(1, 1, fr.PEC), "for a metal, use a LayeredRod"),
        (lambda: fr.solve_mode(fr.Rod(1, material("copper", "mm")), 3), "for a metal, use a LayeredRod"),
        (lambda: fr.solve_mode(fr.Rod(5, 1, material("copper", "mm")), [3, 7]), "for a metal, use a LayeredRod"),
        (lambda: fr.cutoff_wavelength(fr.Rod(4.1, material("gold")), "TE01"), "for a metal, use a LayeredRod"),
        (lambda: fr.Rod(1, 1.5 - 0.1j), "κ ≥ 0"),
        (lambda: fr.RodRays(fr.solve_mode(fr.Rod(1, 1.5 + 0.01j), 1)), "the ray picture cannot take loss"),
        (lambda: fr.RodRays(fr.solve_mode(fr.Rod(1, 1.5), 1, "LP11")), "vector mode such as HE21"),
        (lambda: plain_mode(fr.Rod(1, 1.5 + 0.01j), 1, "HE11"), "cannot take loss"),
        (lambda: plain_mode(fr.Rod(1, 1.5), 1, "LP01"), "needs a vector mode, such as HE11"),
    ],
)
def test_what_cannot_take_a_rod_says_why(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
