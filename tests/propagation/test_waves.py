"""Radiation, fields, networks and the laws that every device obeys."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray._core import composite_gauss
from fastray.propagation._designs import cases_of
from fastray.propagation._method import Task
from fastray.propagation.complete import Complete
from fastray.propagation.guided import Guided
from tests.propagation.devices import CASES, FIBRE, pipe, sections_of

S = fr.Section
GUIDES = {
    "rod": (fr.Rod(0.8, 1.5), ["HE11", "TE01", "TM01", "EH11", "HE31"]),
    "lossy": (fr.Rod(0.8, 1.5 + 1e-3j), ["HE11"]),
    "silica": (fr.Rod(0.8, fr.material("fused silica")), ["HE21"]),
    "graded": (fr.GradedRod(2.0, lambda rho: 1.5 - 0.02 * rho**2, 1.42), ["HE11"]),
    "capillary": (fr.LayeredRod([10.0], [1.0], 1.45), ["HE11"]),
    "loaded pipe": (fr.LayeredRod([0.2, 0.65], [1.5, 1.0], fr.PEC), ["HE11", "TM01", "TE01"]),
    "coated wire": (fr.LayeredRod([0.2, 0.4], [fr.PEC, 1.6]), ["TM01"]),
    "silver wire": (fr.LayeredRod([0.1], [0.2 + 7j], 1.45), ["TM01"]),
    "pipe": (pipe(0.7), ["TE11", "TM01", "TE01"]),
    "line": (pipe(0.2, 0.1), ["TEM"]),
}


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind, (_, names) in GUIDES.items() for name in names])
def test_a_straight_guide_carries_its_mode(kind, name):
    guide = GUIDES[kind][0]
    wave, mode = fr.propagate([S(guide, 3.0), S(guide, 4.0)], 1.0, name), fr.solve_mode(guide, 1.0, name)
    assert wave.transmitted[name] == pytest.approx(np.exp(7j * mode.beta), abs=1e-3)
    assert abs(wave.reflected[name]) < 1e-6
    x, y, z = np.array([[0.12, 0.05, -1.0], [0.15, 0.3, 2.0], [-0.43, 0.1, 9.0], [0.0, 0.0, 5.0]]).T
    found, expected = wave.field(x, y, z, "left"), mode.field(x, y, z, "left")
    factor = np.vdot(expected.E, found.E) / np.vdot(expected.E, expected.E)
    # `Mode.field` has its own signs, and is normalised by its power.
    assert abs(factor) == pytest.approx(1, abs=2e-2 if kind in ("capillary", "silver wire") else 1e-3)
    for own, given_ in ((found.E, expected.E), (found.H, expected.H)):
        np.testing.assert_allclose(own, factor * given_, atol=5e-3 * abs(given_).max())


def test_a_window_in_a_wide_beam_is_an_etalon():
    core, length = fr.Rod(30.0, 1.4441, 1.444), 2.3
    wave = fr.propagate([S(core, 0), S(fr.LayeredRod([30.0], [1.0]), length), S(core, 0)], 1.0)
    r, turn = 0.444 / 2.444, np.exp(2j * np.pi * length)
    assert wave.reflected["HE11"] == pytest.approx(r * (1 - turn**2) / (1 - (r * turn) ** 2), abs=1e-3)
    assert wave.transmitted["HE11"] == pytest.approx(turn * (1 - r**2) / (1 - (r * turn) ** 2), abs=2e-3)


def test_a_weak_splice_loses_what_coupling_says():
    wide, narrow = fr.Rod(4.1, 1.4492, 1.444), fr.Rod(2.5, 1.456, 1.444)
    wave = fr.propagate([S(wide, 0), S(narrow, 0)], 1.55)
    assert wave.lost_power == pytest.approx(
        1 - fr.coupling(*(fr.solve_mode(one, 1.55) for one in (narrow, wide))), abs=5e-4
    )


def test_a_short_cone_meets_the_full_wave_solver():
    cone = fr.Cone(0.3, 0.8, 1.6, tip_radius=0.15)
    wave = fr.propagate([cone, S(fr.LayeredRod([0.15], [1.0]), 0)], 1.0, rtol=2e-3)
    body = fr.Body([fr.Part([(0, 0), (0.3, 0), (0.15, 0.8), (0, 0.8)], 1.6)])
    solution = fr.solve(body, 1.0, fr.RodMode(0.3, 1.6))
    assert wave.reflected["HE11"] == pytest.approx(solution.s11, abs=2e-3)
    assert not wave.transmitted
    assert wave.lost_power > 0.99
    x, z = np.array([0.0, 0.1, 0.5, 0.2]), np.array([0.4, 1.2, 0.6, -0.5])
    expected = solution.field(x, 0.05, z).E
    np.testing.assert_allclose(wave.field(x, 0.05, z).E, expected, atol=2e-2 * abs(expected).max())


@settings(max_examples=6)
@given(
    st.floats(0.5, 1.0), st.floats(0.9, 1.1), st.floats(1.2, 1.7), st.floats(0, 3), st.sampled_from(["HE11", "TM01"])
)
def test_the_bound_on_radiation_covers_the_complete_solution(radius, ratio, index, length, name):
    rod = fr.Rod(radius + 0.2, index)
    (case,), _ = cases_of((S(rod, 0), S(fr.Rod(rod.radius * ratio, index), length), S(rod, 0)), np.array(1.0), name)
    task = Task(case.device, (case.label,), None, 1e-3)
    guided, complete = Guided(task).estimate(case.wavelength), Complete(task, 1.0, 2).estimate(case.wavelength)
    assert task.distance(guided.ends, complete.ends) < guided.error + complete.error


@pytest.mark.parametrize(
    "sections",
    [
        [S(fr.Rod(0.45, 1.5), 0.3), S(fr.Rod(0.7, 1.5 + 0.01j), 1.1), S(fr.Rod(0.6, 1.6), 0.2)],
        [S(fr.LayeredRod([4.1, 15.0], [1.4492, 1.444]), 400, [1, 0.7, 0.6])],
    ],
)
def test_the_network_is_symmetric_and_has_the_wave_in_it(sections):
    wave = fr.propagate(sections, [1.0, 1.02])
    network, modes = wave.network, [port.mode for port in wave.network.ports]
    np.testing.assert_allclose(network.s, network.s.mT, atol=2e-3)
    np.testing.assert_allclose(network.s[:, modes.index("HE11", 1), 0], wave.transmitted["HE11"], atol=2e-3)
    assert (network.ports[0].facing, network.ports[-1].facing, network.ports[-1].z) == ("+z", "-z", wave.length)


def test_the_group_delay_of_a_straight_fibre():
    guide = fr.Rod(4.1, 1.4492, 1.444)
    delay = fr.propagate([S(guide, 5000.0)], 1.55).network.group_delay()[1, 0]
    assert delay == pytest.approx(5000 * fr.solve_mode(guide, 1.55).group_index, rel=1e-6)


def test_the_field_in_a_taper_carries_the_powers_of_its_modes():
    wave, z = fr.propagate(sections_of(CASES[0]), 1.55, rtol=1e-2), np.array([-5.0, 700.0, 1234.5, 3000.0])
    powers = wave.powers(z)
    np.testing.assert_allclose(sum(powers.values()), 1, atol=2e-3)
    assert powers["HE11"][0] == 1
    assert powers["HE11"][-1] == pytest.approx(abs(wave.transmitted["HE11"]) ** 2)
    rho, weights = composite_gauss(np.linspace(0, 64, 65), 6)
    flux = wave.field(rho[:, None], 0, z, "left").poynting[..., 2]
    np.testing.assert_allclose(2 * np.pi * (rho * weights) @ flux, 1, atol=3e-3)


def test_the_power_through_a_grating_is_the_same_everywhere():
    wave = fr.propagate(sections_of(CASES[5]), 1.5498)
    z = np.linspace(0, wave.length, 7)
    ahead, back = (sum(wave.powers(z, way).values()) for way in ("+z", "-z"))
    np.testing.assert_allclose(ahead - back, 1 - abs(wave.reflected["HE11"]) ** 2, atol=1e-3)
    assert (np.diff(back) < 0).all()


def test_one_device_written_in_five_ways():
    def radius(z):
        return float(np.interp(z, [0, 30, 80], [3.0, 2.0, 2.5]))

    ways = [
        [fr.Cone(3.0, 30.0, 1.5, tip_radius=2.0), fr.Cone(2.0, 50.0, 1.5, tip_radius=2.5)],
        [fr.Taper([5, 35, 85], [3.0, 2.0, 2.5], 1.5)],
        [S(lambda z: fr.Rod(radius(z), 1.5), 80)],
        S(fr.LayeredRod([0.4, 1.0], [1.5, 1.5]), 80, radius),
        [S(fr.GradedRod(1.0, lambda rho: 1.5 + 0 * rho), 80, [radius(z) for z in range(0, 81, 10)])],
    ]
    first, *others = (fr.propagate(sections, 1.0, rtol=3e-3).transmitted["HE11"] for sections in ways)
    np.testing.assert_allclose(others, first, atol=1e-3)


def test_a_function_s_steps_are_found():
    wide = fr.LayeredRod([8.0, 62.5], [1.4492, 1.444])
    whole = fr.propagate([S(lambda z: wide if 100.3 < z < 777.7 else FIBRE, 1000)], 1.55)
    parts = fr.propagate([S(FIBRE, 100.3), S(wide, 677.4), S(FIBRE, 222.3)], 1.55)
    assert whole.transmitted["HE11"] == pytest.approx(parts.transmitted["HE11"], abs=1e-6)


def test_a_repeat_is_its_periods_one_after_another():
    period = [S(fr.Rod(0.3, 1.5), 0.2), S(fr.Rod(0.33, 1.5), 0.21)]
    waves = [
        fr.propagate(one, 1.0) for one in (period * 6, fr.Repeat(period, 6), [fr.Repeat([fr.Repeat(period, 2)], 3)])
    ]
    np.testing.assert_allclose([wave.reflected["HE11"] for wave in waves], waves[0].reflected["HE11"], atol=1e-3)


def test_designs_broadcast():
    radius, length, wavelength = np.array([4.0, 4.3])[:, None, None], np.array([[100.0], [300.0], [0.0]]), [1.5, 1.55]
    wave = fr.propagate([S(FIBRE, 0), S(fr.LayeredRod([radius, 62.5], [1.4492, 1.444]), length)], wavelength)
    one = fr.propagate([S(FIBRE, 0), S(fr.LayeredRod([4.3, 62.5], [1.4492, 1.444]), 300.0)], 1.5)
    assert wave.shape == wave.lost_power.shape == (2, 3, 2)
    assert wave.transmitted["he11"][1, 1, 0] == pytest.approx(one.transmitted["HE11"], abs=1e-3)
    assert wave.field(1.0, 0.0, 50.0).E[1, 1, 0] == pytest.approx(one.field(1.0, 0.0, 50.0).E, abs=1e-2)
    assert fr.propagate([S(FIBRE, 1.0)], []).transmitted["HE11"].shape == (0,)


def test_a_mode_that_is_not_listed():
    wave = fr.propagate([S(FIBRE, 1.0)], 1.55)
    assert wave.transmitted["HE1,40"] == wave.reflected["TE01"] == 0
    with pytest.raises(KeyError, match="the last guide does not carry HE1,400"):
        wave.transmitted["HE1,400"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fr.propagate([], 1.55), ValueError, "sections is empty"),
        (lambda: fr.Repeat([], 3), ValueError, "sections is empty"),
        (lambda: S(FIBRE, -1.0), ValueError, "length must be zero or positive"),
        (lambda: S(lambda z: None, 1.0), TypeError, "must return a Rod"),
        (lambda: fr.propagate(S(lambda z: FIBRE if z < 0.7 else 3, 1.0), 1.55), TypeError, "but at z = 0.7"),
        (lambda: S(FIBRE, 1.0, [1.0, 0.0]), ValueError, r"scale\[1\] must be positive"),
        (lambda: S(FIBRE, 1.0, 0.5), TypeError, "two or more factors"),
        (lambda: fr.propagate(S(FIBRE, 2.0, lambda z: 1 - z), 1.55), ValueError, r"scale\(1\) must be positive"),
        (lambda: fr.Repeat([S(FIBRE, 1.0)], 2.5), ValueError, "count"),
        (lambda: fr.propagate([fr.Repeat([S(FIBRE, 1.0)], 0)], 1.55), ValueError, "count of 0"),
        (lambda: fr.propagate([FIBRE], 1.55), TypeError, "guide with no length"),
        (lambda: fr.propagate([S(FIBRE, 1.0)], 1.55, "LP01"), ValueError, "vector mode"),
        (lambda: fr.propagate([S(fr.Rod(0.2, 1.5), 1.0)], 1.0, "TE01"), ValueError, "first guide carries"),
        (lambda: fr.propagate([S(pipe(0.2), 1.0)], 1.0), ValueError, "first guide carries"),
        (lambda: fr.propagate([S(FIBRE, 1.0)], 1.55, rtol=0), ValueError, "rtol"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
