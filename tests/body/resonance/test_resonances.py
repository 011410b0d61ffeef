"""Resonances against the reference table, the poles of Mie's series, closed forms and driven solutions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j1, jn_zeros, jnp_zeros

import fastray as fr
from fastray.body.resonance import _count, _resonator
from tests.body.resonance.mie_poles import nearest_pole
from tests.body.support import ball, index_of
from tests.tables import read_cases

PORTS = fr.Port(1.0, 0.0), fr.Port(1.0, 8.0, facing="-z")
PIPE = fr.Part.tube(1.6, 10, fr.PEC, -1), fr.Part.tube(1, 8, 1.0)


def can(radius, height, metal=fr.PEC, filling=1.0):
    return fr.Body(
        [fr.Part.tube(1.1 * radius, 1.2 * height, metal, -0.1 * height), fr.Part.tube(radius, height, filling)]
    )


def can_wavelengths(radius, height, order, low, high):
    families = (jn_zeros(order, 20), range(40)), (jnp_zeros(order, 20), range(1, 40))
    every = [2 * np.pi / np.hypot(x / radius, p * np.pi / height) for xs, ps in families for x in xs for p in ps]
    return sorted((one for one in every if low <= one <= high), reverse=True)


@pytest.mark.parametrize("case", read_cases("resonances.json"), ids=lambda case: f"{case['what']} {case['order']}")
def test_the_reference_table(case):
    if "parts" in case:
        body = fr.Body([fr.Part(part["outline"], index_of(part["index"])) for part in case["parts"]])
    else:
        body = ball(case["sphere_radius"], index_of(case["index"]))
    found = fr.resonances(body, case["low"], case["high"], case["order"], case["min_q"])
    assert len(found) == len(case["q"])
    for one, wavelength, q in zip(found, case["wavelength"], case["q"], strict=True):
        assert one.wavelength == pytest.approx(wavelength, rel=one.error + case.get("change", 0))
        assert one.q == pytest.approx(q, rel=one.q_error + case.get("q_change", 1e-5))
        assert np.sum(1 / one.q_by_part) + 1 / one.q_radiation == pytest.approx(1 / one.q)


def test_a_radiation_q_far_below_the_rounding_of_the_wavenumber():
    (one,) = fr.resonances(ball(10, 1.45), 1.005, 1.01, 82, min_q=1e6)
    assert (one.wavelength, one.q) == pytest.approx(nearest_pole(10, 1.45, [82, 83], one), rel=1e-4)
    assert one.q > 3e11


def test_a_copper_cavity_has_the_textbook_q_and_volume():
    (one,) = fr.resonances(can(10, 20, fr.Material.conductor(5.8e7, "mm")), 24, 30, 0)
    root = jn_zeros(0, 1)[0]
    skin = 1e3 / np.sqrt(np.pi * 299792458e3 / one.wavelength * 4e-7 * np.pi * 5.8e7)
    assert one.q == pytest.approx(10 * 20 / (10 + 20) / skin, rel=2e-4)
    assert one.wavelength == pytest.approx(2 * np.pi * 10 / root * (1 + 0.5 / one.q), rel=1e-6)
    assert one.mode_volume == pytest.approx(np.pi * 100 * 20 * j1(root) ** 2, rel=1e-3)
    assert one.q_by_part.tolist() == [one.q, np.inf]
    field = one.field([0, 5, 30], 0, 7)
    np.testing.assert_allclose(field.E[:, 2], [1, 0.66993, 0], atol=1e-3)
    assert field.H[1, 1] * 376.7303 == pytest.approx(-1j * j1(root / 2), abs=1e-3)


@settings(max_examples=8)
@given(st.floats(0.3, 3), st.integers(0, 4), st.floats(0.7, 1.5), st.sampled_from([1e-3, 1.0, 1e3]))
def test_a_lossless_can_has_all_its_modes_and_no_other(height, order, low, unit):
    found = fr.resonances(can(unit, height * unit), low * unit, 1.4 * low * unit, order)
    wanted = can_wavelengths(1, height, order, low, 1.4 * low)
    assert [one.wavelength / unit for one in found] == pytest.approx(wanted, rel=1e-5)
    assert all(one.q == np.inf for one in found)


def test_equal_resonances_of_two_cavities_are_both_found():
    body = fr.Body([fr.Part.tube(7, 22, fr.PEC, -1), fr.Part.tube(5, 8, 1.0), fr.Part.tube(5, 8, 1.0, 10)])
    found = [one.wavelength for one in fr.resonances(body, 8, 14, 0)]
    assert found == pytest.approx(np.repeat(can_wavelengths(5, 8, 0, 8, 14), 2), rel=1e-5)


def test_the_contour_integral_sees_a_root_that_the_search_has_lost(monkeypatch):
    agrees = _count._Contour.agrees

    def without_the_nearest(contour, roots, count):
        return agrees(contour, roots[np.argsort(abs(roots))[1:]], count)

    monkeypatch.setattr(_count._Contour, "agrees", without_the_nearest)
    monkeypatch.setattr(_count, "_MOST_SPLITS", 0)
    with pytest.warns(fr.ToleranceWarning, match="count of the resonances is unsure"):
        fr.resonances(can(10, 20), 25, 27, 0)


def test_a_dispersive_material_counts_with_its_slope():
    def index(k):
        return 3 + 0.08 * k + 1e-4j

    found = fr.resonances(ball(0.4, lambda wavelength: index(2 * np.pi / wavelength)), 0.9, 1.2, 5, min_q=100)
    assert len(found) >= 2
    for one in found:
        wavelength, q = nearest_pole(0.4, index, [5, 6, 7], one)
        assert one.wavelength == pytest.approx(wavelength, rel=1e-5)
        assert one.q == pytest.approx(q, rel=1e-3)


def test_a_plasmon_is_told_of_the_curvature_that_its_metal_hides():
    def drude(k):
        return (4 - 40**2 / (k * (k + 0.3j))) ** 0.5

    with pytest.warns(fr.ToleranceWarning) as caught:
        (one,) = fr.resonances(ball(0.025, lambda wavelength: drude(2 * np.pi / wavelength)), 0.39, 0.5, 1, min_q=3)
    assert any("known only at real wavelengths" in str(warning.message) for warning in caught)
    wavelength, q = nearest_pole(0.025, drude, [1], one)
    assert abs(one.wavelength / wavelength - 1) < 1.2 * one.error < 2e-3
    assert one.q == pytest.approx(q, rel=one.q_error)


def test_a_filters_loaded_q_is_the_width_of_its_transmission():
    body = fr.Body([*PIPE, *(fr.Part.tube(1, 0.1, fr.PEC, z, 0.4) for z in (3, 5))])
    (one,) = fr.resonances(body, 2.3, 3.3, 1, ports=PORTS)
    assert one.q_ports == one.q
    s = fr.s_matrix(body, one.wavelength * (1 + np.array([-0.5, 0, 0.5]) / one.q), PORTS, rtol=1e-4).s
    np.testing.assert_allclose(abs(s[:, 1, 0]) ** 2, [0.5, 1, 0.5], atol=0.01)


@pytest.mark.parametrize(("order", "low", "high"), [(1, 2.5, 4.0), (0, 2.0, 3.0)])
def test_a_bulge_traps_a_mode_below_the_cutoff_and_a_plain_pipe_none(order, low, high):
    assert fr.resonances(fr.Body(PIPE), low, high, order, ports=PORTS) == []
    bulge = fr.Part.tube(1.2, 1.5, 1.0, 3)
    (one,) = fr.resonances(fr.Body([*PIPE, bulge]), low, high, order, ports=PORTS)
    long = fr.Body([fr.Part.tube(1.6, 50, fr.PEC, -21), fr.Part.tube(1, 48, 1.0, -20), bulge])
    (shut,) = fr.resonances(long, 0.99 * one.wavelength, high, order)
    assert (one.wavelength, one.q) == pytest.approx((shut.wavelength, np.inf), rel=2e-5)
    assert one.mode_volume == pytest.approx(shut.mode_volume, rel=3e-3)


def test_the_purcell_factor_from_q_and_the_volume_is_that_of_a_driven_solve():
    body = can(10, 20, fr.Material.conductor(1e6, "mm"))
    (one,) = fr.resonances(body, 24, 30, 0)
    driven = fr.solve(body, one.wavelength, fr.Dipole(10.0)).purcell_factor
    assert driven == pytest.approx(3 / (4 * np.pi**2) * one.wavelength**3 * one.q / one.mode_volume, rel=3e-3)


def test_a_whispering_gallerys_purcell_factor_against_a_dipole_off_the_axis():
    (one,) = fr.resonances(ball(0.5, 3.0), 0.95, 1.1, 6, 100)
    strength = abs(one.field(0.41, 0, 0).E[2]) ** 2
    single = 3 / (4 * np.pi**2) * (one.wavelength / 3) ** 3 * one.q / one.mode_volume * strength
    # All 13 orders of the degree 6 ring together, and the addition theorem sums them.
    together = 13 / (8 * np.pi) / (6 / 7 * 3003 / (4096 * np.pi))
    driven = fr.solve(one.body, one.wavelength, fr.Dipole(0, "z", 0.41), rtol=1e-2).purcell_factor
    assert driven == pytest.approx(single * together, rel=1e-2)


def test_a_mode_that_symmetry_keeps_from_the_ports_has_no_loss():
    line = [fr.Part.tube(1.5, 7, fr.PEC, -1), fr.Part.tube(1, 5, 1.0, 0, 0.4), fr.Part.tube(1, 1, 6.0, 2, 0.4)]
    ports = fr.Port(1, 0, "TEM", 0.4), fr.Port(1, 5, "TEM", 0.4, facing="-z")
    found = fr.resonances(fr.Body(line), 6.2, 6.5, 0, 1e3, ports=ports)
    assert [one.q for one in found] == [np.inf, np.inf]


def test_the_field_beyond_the_mesh_is_a_growing_outgoing_wave():
    one = fr.resonances(ball(0.2, 3.5), 1.3, 1.6, 0)[0]
    k, r = 2 * np.pi / one.wavelength * (1 - 0.5j / one.q), np.array([0.21, 0.5, 3.0])
    ratios = one.field(r, 0, 0).E[:, 1] / (np.exp(1j * k * r) * (1 / r + 1j / (k * r**2)))
    np.testing.assert_allclose(ratios, ratios[0], rtol=3e-3)


def test_a_parts_q_is_what_its_loss_adds():
    clear, lossy = (fr.resonances(ball(0.2, 3.5 + loss), 1.0, 1.02, 1)[0] for loss in (0, 1e-3j))
    assert 1 / lossy.q_by_part[0] == pytest.approx(1 / lossy.q - 1 / clear.q, rel=5e-3)
    assert lossy.q_radiation == pytest.approx(clear.q, rel=1e-3)


def test_no_field_of_a_high_order_fits_a_small_body():
    assert fr.resonances(ball(1, 1.45), 0.9, 1.1, 380) == []
    assert fr.resonances(fr.Body([]), 0.9, 1.1, 1) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ball(50, 1.45), 0.5, 1.5, 38), "too many resonances"),
        ((ball(1, 2), 1.1, 0.9, 1), "high must be a longer"),
        ((ball(1, 2), 0.9, 1.1, -1), "order must be"),
        ((ball(1, 2), 0.9, 1.1, 1, 0.1), "min_q must be"),
        ((ball(1, 2), [0.8, 0.9], 1.1, 1), "low must be a single"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        fr.resonances(*arguments)


def test_meshing_only_the_ring_changes_nothing(monkeypatch):
    """The core cuts a comb into two teeth, and leaves a torus whole."""
    comb = fr.Part([(0, 0), (2.6, 0), (2.6, 0.3), (0.4, 0.3), (0.4, 0.9), (2.4, 0.9), (2.4, 1.1), (0, 1.1)], 2 + 1e-4j)
    body = fr.Body([fr.Part.tube(0.3, 1, 3.0, -1), comb, fr.Part.torus(2.5, 0.25, 2 + 2e-4j, 0.15)])
    ring = fr.resonances(body, 0.95, 1.1, 26, 1e3, 1e-4)
    monkeypatch.setattr(_resonator, "core_radius", lambda scene, order: 0.0)
    whole = fr.resonances(body, 0.95, 1.1, 26, 1e3, 1e-4)
    assert len(ring) == len(whole) > 0
    for one, other in zip(ring, whole, strict=True):
        assert one.wavelength == pytest.approx(other.wavelength, rel=1e-4)
        np.testing.assert_allclose(1 / one.q_by_part, 1 / other.q_by_part, atol=1e-2 / one.q)
