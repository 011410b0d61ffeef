"""What is done to a design before it is meshed is too small to matter, or is counted in `error`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray.body import Body, Dipole, Part, PlaneWave, Port, solve
from tests.body.support import balance, cross_sections, cup, layered_ball, layered_mie, mie

K = 2 * np.pi


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


INDICES = st.one_of(
    st.floats(1.1, 3),
    st.builds(complex, st.floats(1, 3), powers_of_ten(-3, 0)),
    powers_of_ten(0.5, 4).map(lambda n: n * (1 + 1j)),
    powers_of_ten(0.3, 2.5).map(lambda n: n * (0.15 + 1j)),
)


@settings(max_examples=12)
@given(powers_of_ten(-2, -0.3), INDICES, st.lists(st.tuples(powers_of_ten(-7, 0), INDICES), min_size=1, max_size=2))
@pytest.mark.parametrize("as_shells", [False, True])
def test_layered_spheres_of_any_thickness_and_index_have_mies_cross_sections(as_shells, core, index, layers):
    radii, indices = np.cumsum([core, *(thickness for thickness, _ in layers)]), [index, *(n for _, n in layers)]
    # A thick layer of a dense dielectric would only make the test slow.
    indices = [
        n if abs(n) > 15 or abs(n) * radius < 3 else 3 * n / abs(n) / radius
        for n, radius in zip(indices, radii, strict=True)
    ]
    found, exact = solve(layered_ball(radii, indices, as_shells), 1.0, PlaneWave()), layered_mie(radii, indices)
    assert (np.abs(cross_sections(found) - exact) <= 2e-3 * exact + exact[0] * np.array([0, 2e-9, 1e-4])).all()


@pytest.mark.parametrize("as_shells", [False, True])
@pytest.mark.parametrize(
    ("radii", "indices"),
    [
        ([0.1, 0.102], [1.45, 12.1 + 69.2j]),
        ([0.2 / 30, 0.20002 / 30], [1.5, 949 + 949j]),
        ([0.3, 0.3 + 1e-7], [1.5, 5000 + 5000j]),
        ([0.3, 0.3 + 1e-7], [1.5, 2 + 1j]),
        ([0.2, 0.2 + 1e-7], [1.5, fr.PEC]),
        ([0.2, 0.2005], [fr.PEC, 200 + 200j]),
    ],
)
def test_a_film_is_neither_solid_nor_lost(radii, indices, as_shells):
    exact = mie(radii[1], fr.PEC) if indices[1] is fr.PEC else layered_mie(radii, indices)
    found = solve(layered_ball(radii, indices, as_shells), 1.0, PlaneWave())
    np.testing.assert_allclose(cross_sections(found), exact, rtol=1e-3, atol=1e-12)


def test_a_thin_shell_may_have_faces_that_are_traced_at_different_speeds():
    def arc(radius, way, pace):
        return lambda t: (radius * np.sin(np.pi * pace(t)), -way * radius * np.cos(np.pi * pace(t)))

    shell = Part([arc(0.3 + 1e-6, 1, lambda t: t), arc(0.3, -1, lambda t: (t + t * t) / 2)], 500 + 500j)
    found = solve(Body([Part.sphere(0.3, 1.5), shell]), 1.0, PlaneWave())
    np.testing.assert_allclose(cross_sections(found), layered_mie([0.3, 0.3 + 1e-6], [1.5, 500 + 500j]), rtol=1e-3)


def test_a_film_too_thin_to_draw_is_reported():
    with pytest.warns(fr.ToleranceWarning, match="too thin"):
        solve(layered_ball([0.3, 0.3 + 1e-10], [1.5, 5e4 + 5e4j], as_shells=False), 1.0, PlaneWave(), 0.1)


@pytest.mark.parametrize("index", [12 + 12j, 3 + 40j])
def test_a_metal_too_poor_for_a_surface_impedance_is_meshed(index):
    found = solve(Body([Part.sphere(0.2, index)]), 1.0, PlaneWave())
    np.testing.assert_allclose(cross_sections(found), mie(0.2, index), rtol=1e-3)


def test_a_film_with_a_thick_rim_is_the_same_as_one_part_or_two():
    metal, rim = 30 + 30j, [(0.3, -0.2), (0.7, -0.2), (0.7, 0.2), (0.3, 0.2)]
    one = [Part([(0, 0), (0.3, 0), *rim, (0.3, 2e-4), (0, 2e-4)], metal)]
    found = solve([Body(one), Body([Part.tube(0.3, 2e-4, metal), Part(rim, metal)])], 1.0, PlaneWave(), 1e-2)
    assert found.absorption_cross_section == pytest.approx([0.29848] * 2, rel=1e-2)


def test_a_dipole_shines_through_a_shell_as_a_wave_does_into_it():
    body = layered_ball([0.2, 0.2 + 5 / (K * 100)], [1.0, 100 + 100j], as_shells=False)
    dipole, wave = solve(body, 1.0, Dipole(0.0, "x")), solve(body, 1.0, PlaneWave(np.pi))
    exact = 1.5 * abs(wave.field(0.0, 0.0, 0.0).E[0]) ** 2 / dipole.purcell_factor
    assert dipole.pattern.gain(0.0) == pytest.approx(exact, rel=1e-2)
    assert exact > 0


def test_a_film_across_a_pipe_is_the_same_carved_from_its_block_or_as_a_part_of_its_own():
    metal, film = 3000 + 3000j, 1e-6
    hollows = [Part.tube(0.35, 0.5, 1.0), Part.tube(0.35, 0.5 - film, 1.0, 0.5 + film)]
    carved = Body([Part.tube(0.4, 1.05, metal, -0.05), *hollows])
    apart = Body([cup([(0.35, 0.0), (0.35, 1.0)], metal), Part.tube(0.35, film, metal, 0.5)])
    found = solve([carved, apart], 1.0, Port(0.35), 3e-3)
    assert found.s11[0] == pytest.approx(found.s11[1], abs=3e-3)
    assert found.radiated_power[0] == pytest.approx(found.radiated_power[1], rel=0.02)
    np.testing.assert_allclose(balance(found), 1, atol=1e-3)


def test_the_pit_under_a_flush_port_absorbs_nothing():
    flange = Part.tube(0.8, 0.5, 3000 + 3000j, -0.5)
    lined = [flange, Part.tube(0.3001, 0.3, fr.PEC, -0.3, 0.0999), Part.tube(0.3, 0.2, 1.0, -0.2, 0.1)]
    flush = solve(Body([flange]), 1.0, Port(0.3, 0.0, "TEM", 0.1))
    assert flush.absorbed_power == pytest.approx(
        solve(Body(lined), 1.0, Port(0.3, -0.2, "TEM", 0.1)).absorbed_power, rel=0.1
    )


@pytest.mark.parametrize("others", [[], [Part.tube(3.0, 0.1, 1.0, 2.0)]], ids=["alone", "beside a large part"])
def test_a_small_needle_keeps_its_volume(others):
    half, radius, index = 5e-4, 5e-6, 1.5 + 0.1j
    e = np.sqrt(1 - (radius / half) ** 2)
    across = (1 - (1 - e**2) / e**2 * (np.arctanh(e) / e - 1)) / 2
    polarizability = 4 / 3 * np.pi * radius**2 * half * (index**2 - 1) / (1 + across * (index**2 - 1))
    needle = Part([lambda t: (radius * np.sin(np.pi * t), -half * np.cos(np.pi * t))], index)
    found = solve(Body([needle, *others]), 1.0, PlaneWave())
    assert found.absorption_cross_section == pytest.approx(K * polarizability.imag, rel=1e-3)


def test_a_narrow_gap_in_a_thin_wire_is_a_capacitor():
    radius, length, gap = 2e-4, 0.24, 1e-7

    def echo(gap, filling=1.0):
        arms = [Part.tube(radius, length, fr.PEC, z) for z in (-length - gap / 2, gap / 2)]
        between = [Part.tube(radius, gap, filling, -gap / 2)] if gap else []
        return solve(Body(arms + between), 1.0, PlaneWave(np.pi / 2), 3e-3).radar_cross_section

    # Four times the gap with four times the permittivity has the same capacitance.
    assert echo(gap) == pytest.approx(echo(4 * gap, 2.0), rel=1e-2)
    assert abs(echo(gap) / echo(0.0) - 1) > 0.1


def test_the_gradient_by_a_films_thickness_is_mies():
    def build(parameters):
        return layered_ball([0.2, 0.2 + 1e-5 * parameters[0]], [1.5, 100 + 100j], as_shells=False)

    _, gradient = fr.objective(build, lambda one: one.absorption_cross_section, 1.0, PlaneWave())([1.0])
    ends = [layered_mie([0.2, 0.2 + 1e-5 * one], [1.5, 100 + 100j])[1] for one in (0.999, 1.001)]
    assert gradient[0] == pytest.approx(np.diff(ends)[0] / 0.002, rel=1e-2)
