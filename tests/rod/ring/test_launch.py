import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jv, jvp

import fastray as fr
from tests.rod.ring.source_power import IMPEDANCE, source_power
from tests.tables import read_table

K = 2 * math.pi


def rod_of(v, index, outer_index=1.0):
    return fr.Rod(v / K / math.sqrt(index**2 - outer_index**2), index, outer_index)


def assert_power_is_conserved(rod, ratio, order):
    source = fr.launch(rod, 1.0, ratio * rod.radius, order)
    expected = source_power(rod.radius, rod.index, rod.outer_index, ratio * rod.radius, order)
    assert source.guided_power + source.radiated_power == pytest.approx(expected, rel=2e-9)
    return source


@pytest.mark.parametrize("row", read_table("launch.csv"))
def test_table(row):
    source = fr.launch(fr.Rod(row["radius"], row["index"]), row["wavelength"], row["ring_radius"], row["order"])
    assert len(source.mode_power) == row["modes"]
    found = [source.efficiency, source.guided_power, source.radiated_power, next(iter(source.mode_power.values()), 0)]
    assert [*found, *source.intensity(math.pi / 6)] == pytest.approx(list(row.values())[6:], rel=1e-8, abs=0)
    assert sum(source.mode_power.values()) == pytest.approx(source.guided_power, rel=1e-14)


@settings(max_examples=15)
@given(st.floats(0.5, 15), st.floats(1.05, 3.5), st.sampled_from([1.0, 1.33]), st.floats(0.4, 2.5), st.integers(0, 3))
def test_power_is_conserved(v, contrast, outer_index, ratio, order):
    assert_power_is_conserved(rod_of(v, contrast * outer_index, outer_index), ratio, order)


@pytest.mark.parametrize(
    ("v", "index", "ratio", "order"),
    [(60, 3.42, 1.02, 1), (45, 10, 0.7, 1), (30, 3.42, 0.9, 12), (42, 3.42, 1.01, 25), (70, 1.5, 0.95, 50)],
)
def test_sharp_peaks_of_leaky_modes(v, index, ratio, order):
    assert_power_is_conserved(rod_of(v, index), ratio, order)


@pytest.mark.parametrize("name", ["TM01", "EH11", "HE21", "HE31", "EH42"])
@pytest.mark.parametrize("offset", [0, 1e-12, -3e-7, -2e-4])
def test_at_a_cutoff(name, offset):
    rod = rod_of(fr.cutoff_v(fr.Rod(1, 1.6), name) + offset, 1.6)
    source = assert_power_is_conserved(rod, 1.2, int(name[2]))
    assert np.isfinite(source.intensity([0, 1e-300, 1e-9, 1, math.pi])).all()


def test_hundreds_of_modes():
    source = assert_power_is_conserved(rod_of(400, 1.6), 0.6, 1)
    assert len(source.mode_power) == len(fr.solve_modes(source.rod, 1.0, order=1)) > 250


@pytest.mark.parametrize("rod", [fr.Rod(1e-7, 1.6), fr.Rod(0.3, 1 + 1e-14), fr.Rod(2.0, 1 + 1e-14)])
@pytest.mark.parametrize("order", [1, 4, 40])
def test_no_rod(rod, order):
    theta, ring = np.linspace(0, math.pi, 41), 0.7
    source, t = fr.launch(rod, 1.0, ring, order), K * ring * np.sin(theta)
    scale = (K * ring) ** 2 / (32 * IMPEDANCE)
    expected = scale * np.array([2 * jvp(order, t), np.cos(theta) * (jv(order - 1, t) + jv(order + 1, t))]) ** 2
    assert np.array(source.intensity(theta)) == pytest.approx(expected, abs=1e-8 * expected.max())
    assert source.efficiency == 0


def test_pattern_integrates_to_the_radiated_power_and_fades_on_the_axis():
    source = fr.launch(fr.Rod(0.4, 1.6, 1.2), 1.0, 0.5)
    t, weights = np.polynomial.legendre.leggauss(200)
    theta = math.pi / 2 * ((t + 1) / 2) ** 2
    integrand = sum(source.intensity(theta)) * np.sin(theta) * math.pi * (t + 1) / 4
    assert math.pi * weights @ integrand == pytest.approx(source.radiated_power, rel=1e-8)
    near_axis = source.intensity([1e-10, 1e-20, 1e-40, 0])[0]
    assert near_axis / near_axis[0] == pytest.approx([1, 1 / 4, 1 / 16, 0], rel=0.15)


def test_amplitudes_are_overlaps_with_the_mode():
    rod, phi = fr.Rod(0.8, 1.6), np.linspace(0, 2 * math.pi, 16, endpoint=False)
    for name, amplitude in fr.launch(rod, 1.0, 0.88).mode_amplitude.items():
        h = fr.solve_mode(rod, 1.0, name).field(0.88 * np.cos(phi), 0.88 * np.sin(phi), polarization="y").H
        h_phi = h[:, 1] * np.cos(phi) - h[:, 0] * np.sin(phi)
        assert amplitude == pytest.approx(-np.mean(np.sin(phi) * h_phi.conj()) * K * 0.88 / 4)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-10])
def test_error_is_not_understated(rtol):
    rod, rings = fr.Rod(np.linspace(0.1, 4, 30)[:, None], 3.42), np.linspace(0.2, 9, 7)
    source, tight = fr.launch(rod, 1.0, rings, rtol=rtol), fr.launch(rod, 1.0, rings, rtol=1e-11)
    assert np.all(np.abs(source.radiated_power / tight.radiated_power - 1) <= source.error + 1e-11)
    assert source.error.max() <= rtol


def test_broadcasting():
    radius, ring, order = np.array([0.2, 0.9]), np.array([[0.1], [0.5], [1.5]]), np.array([0, 1, 2]).reshape(3, 1, 1)
    source = fr.launch(fr.Rod(radius * 1e-6, 1.6), 1e-6, ring * 1e-6, order)
    pattern = source.intensity(np.reshape([0.3, 1.0], (2, 1, 1, 1)))[0]
    for place in np.ndindex(3, 3, 2):
        one = fr.launch(fr.Rod(radius[place[2]], 1.6), 1.0, ring[place[1], 0], place[0])
        assert source.efficiency[place] == pytest.approx(one.efficiency)
        assert pattern[1, *place] == pytest.approx(one.intensity(1.0)[0])
        for name, power in source.mode_power.items():
            assert power[place] == pytest.approx(one.mode_power.get(name, 0))
    assert fr.launch(fr.Rod([], 1.6), 1, 1).efficiency.shape == (0,)
    assert fr.launch(fr.Rod(1, 1.6), 1, []).intensity(0)[0].shape == (0,)


@pytest.mark.parametrize("mode", [None, "HE11", "EH11"])
@pytest.mark.parametrize("goal", ["efficiency", "power"])
def test_best_ring_beats_a_fine_scan(mode, goal):
    rod = fr.Rod([0.6, 1.3], 1.6)

    def merit(source):
        power = source.mode_power[mode] if mode else source.guided_power
        return power / (source.guided_power + source.radiated_power) if goal == "efficiency" else power

    best = fr.best_ring_radius(rod, 1.0, mode, goal=goal)
    scan = merit(fr.launch(rod, 1.0, np.linspace(0.05, 3, 3000)[:, None] * rod.radius)).max(axis=0)
    assert np.all(merit(best) >= scan * (1 - 1e-8))
    assert merit(best) == pytest.approx(scan, rel=1e-2)


def test_best_ring_within_bounds():
    assert fr.best_ring_radius(fr.Rod(0.25, 1.6), 1.0, bounds=(0.25, 0.3)).ring_radius == 0.25
    assert fr.best_ring_radius(fr.Rod(0.6, 1.6), 1.0, "TM01").order == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rod: fr.launch(rod, 1, -1), "ring_radius"),
        (lambda rod: fr.launch(rod, 1, 1e6), "ring_radius"),
        (lambda rod: fr.launch(rod, 1, 1, 1.5), "order"),
        (lambda rod: fr.launch(rod, 1, 1, rtol=0), "rtol"),
        (lambda rod: fr.launch(rod, 1e-6, 1e-6), "V = "),
        (lambda rod: fr.launch(rod, [1, 2], [1, 2, 3]), r"wavelength \(2,\), ring_radius \(3,\)"),
        (lambda rod: fr.best_ring_radius(rod, 1, "LP01"), "LP"),
        (lambda rod: fr.best_ring_radius(rod, 1, "TE01"), "not launched"),
        (lambda rod: fr.best_ring_radius(rod, 1, "HE11", 2), "not launched"),
        (lambda rod: fr.best_ring_radius(rod, 1, "HE12"), "large enough"),
        (lambda rod: fr.best_ring_radius(rod, 1, bounds=(2, 1)), "bounds"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(fr.Rod(0.25, 1.6))


@pytest.mark.parametrize(("radius", "index", "order"), [(3, 10, 178), (3, 10, 158), (30, 3.4, 428)])
def test_rounding_beside_a_needle_of_a_peak_does_not_spoil_it(radius, index, order):
    loose, tight = (fr.launch(fr.Rod(radius, index), 1.0, radius, order, rtol) for rtol in (1e-5, 1e-8))
    assert tight.radiated_power == pytest.approx(loose.radiated_power, rel=1e-5)


@pytest.mark.parametrize(("index", "mode", "order"), [(1.6, "HE31", 3), (3.4, "HE12,1", 12), (10, "HE12,2", 12)])
def test_faint_radiation_just_above_a_cut_off_continues_that_further_on(index, mode, order):
    rod, further = fr.Rod(1.0, index), np.linspace(1.1e-4, 4e-4, 6)
    near, far = (
        fr.launch(rod, K * math.sqrt(index**2 - 1) / (fr.cutoff_v(rod, mode) + excess), 0.8, order).radiated_power
        for excess in (np.array([1e-10, 1e-6, 5e-5]), further)
    )
    trend = np.polynomial.Polynomial.fit(further, far, 3)
    assert near == pytest.approx(trend([1e-10, 1e-6, 5e-5]), rel=1e-3, abs=0)


@pytest.mark.parametrize("rod", [fr.Rod(0.25, 1.6 + 0.01j), fr.Rod(0.25, 1.6, 1 + 0.01j)])
def test_a_lossy_rod_is_refused(rod):
    with pytest.raises(TypeError, match="cannot take loss"):
        fr.launch(rod, 1, 1)
    with pytest.raises(TypeError, match="cannot take loss"):
        fr.best_ring_radius(rod, 1)
