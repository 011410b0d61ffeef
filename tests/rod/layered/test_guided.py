"""Lossless layers: their counts, roots, names and cut-offs."""

import numba
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import jn_zeros, jnp_zeros, jv, jvp, yv, yvp

import fastray as fr
from fastray import LayeredRod, cutoff_wavelength, find_modes
from fastray.rod import count_modes
from tests.rod.layered.guides import W_FIBRE, indices_of, layered
from tests.tables import read_cases

LAYERS = st.lists(st.tuples(st.floats(0.02, 1.5), st.floats(1.0, 2.5)), min_size=1, max_size=5)


@pytest.mark.parametrize("case", read_cases("layered_modes.json"), ids=lambda case: case["what"])
def test_the_table_with_its_counts(case):
    for order, expected in case["n_eff"].items():
        found = indices_of(fr.solve_modes(layered(case), case["wavelength"], int(order)))
        assert found.dtype == float
        assert found == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(("radius", "index", "outer"), [(1.3, 1.6, 1.0), (0.4, 3.48, 1.0), (14, 1.45, 1.444)])
@pytest.mark.parametrize("split", [False, True])
def test_one_step_gives_a_rods_names_and_numbers(radius, index, outer, split):
    guide = LayeredRod([0.37 * radius, radius, 1.4 * radius], [index, index, outer], outer)
    found = fr.solve_modes(guide if split else LayeredRod([radius], [index], outer), 1.0)
    expected = fr.solve_modes(fr.Rod(radius, index, outer), 1.0)
    assert list(found) == list(expected)
    assert indices_of(found) == pytest.approx(indices_of(expected), abs=1e-14)


@pytest.mark.parametrize("name", ["HE11", "HE12", "EH11", "TM02", "HE31", "LP01", "LP02", "LP21", "HE60,2"])
def test_one_layer_follows_a_rod_through_cut_off(name):
    radius = np.geomspace(0.01, 14, 700)
    found, expected = (fr.solve_mode(rod, 1.0, name) for rod in (LayeredRod([radius], [1.5]), fr.Rod(radius, 1.5)))
    assert np.array_equal(found.guided, expected.guided)
    np.testing.assert_allclose(found.n_eff, expected.n_eff, rtol=1e-14)
    np.testing.assert_allclose(found.w, expected.w, rtol=1e-8, atol=1e-95)
    np.testing.assert_allclose(found.v, expected.v, rtol=1e-14)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(LAYERS, st.integers(0, 4), st.floats(0, 1), st.data())
def test_splitting_a_layer_changes_nothing(layers, order, share, data):
    thicknesses, indices = map(list, zip(*layers, strict=True))
    radii, which = np.cumsum(thicknesses).tolist(), data.draw(st.integers(0, len(layers) - 1))
    cut = max(radii[which] - 0.999 * share * thicknesses[which], radii[which - 1] if which else 0)
    split = LayeredRod([*radii[:which], cut, *radii[which:]], [*indices[: which + 1], *indices[which:]], 1.1)
    found, expected = fr.solve_modes(split, 1.0, order), fr.solve_modes(LayeredRod(radii, indices, 1.1), 1.0, order)
    assert set(found) == set(expected)
    assert indices_of(found) == pytest.approx(indices_of(expected), abs=1e-13)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(LAYERS, st.integers(0, 3))
def test_the_contour_agrees_with_the_real_count(layers, order):
    thicknesses, indices = zip(*layers, strict=True)
    guide = LayeredRod(np.cumsum(thicknesses), indices, 1.1)
    found, expected = find_modes(guide, 1.0, order, 1.1 - 1e-3j, 2.6 + 1e-3j), fr.solve_modes(guide, 1.0, order)
    assert {mode.name for mode in found} == set(expected)
    assert indices_of(found) == pytest.approx(indices_of(expected), abs=1e-12)


def test_a_pipes_modes_go_by_their_own_names():
    modes, size = fr.solve_modes(LayeredRod([0.4, 0.9], [1.2, 1.2], fr.PEC), 1.0), 2 * np.pi * 0.9
    expected = {
        f"{family}{order}{rank}": np.sqrt(1.2**2 - (zero / size) ** 2)
        for order in range(8)
        for family, zeros in (("TE", jnp_zeros), ("TM", jn_zeros))
        for rank, zero in enumerate(zeros(order, 3), 1)
        if zero < 1.2 * size
    }
    assert next(iter(modes)) == fr.solve_mode(modes["TE11"].rod, 1.0).name == "TE11"
    assert {name: mode.n_eff for name, mode in modes.items()} == pytest.approx(expected, abs=1e-13)
    assert cutoff_wavelength(modes["TE11"].rod, "TE11") == pytest.approx(1.2 * size / jnp_zeros(1, 1)[0], rel=1e-13)


def test_a_coaxial_line():
    line = LayeredRod([0.3, 1.0], [fr.PEC, 1.45], fr.PEC)
    assert list(fr.solve_modes(line, 100.0)) == ["TEM"]
    with pytest.warns(fr.ValidityWarning, match="first mode is 'TEM'"):
        fr.solve_mode(line, 100.0)
    assert fr.solve_mode(line, [0.1, 1, 1e4], "TEM").n_eff == pytest.approx([1.45] * 3, abs=1e-14)
    assert cutoff_wavelength(line, "TEM") == np.inf
    te11 = brentq(lambda k: jvp(1, k) * yvp(1, 0.3 * k) - jvp(1, 0.3 * k) * yvp(1, k), 1, 2, xtol=1e-14)
    tm01 = brentq(lambda k: jv(0, k) * yv(0, 0.3 * k) - jv(0, 0.3 * k) * yv(0, k), 4, 5, xtol=1e-14)
    for name, root in (("TE11", te11), ("TM01", tm01)):
        assert cutoff_wavelength(line, name) == pytest.approx(2 * np.pi * 1.45 / root, rel=1e-12)
    radial = fr.solve_mode(line, 5.0, "TEM").field([0.2, 0.4, 0.8, 1.1], 0.0).E[:, 0]
    volts = np.sqrt(2 * 376.730313 / (2 * np.pi * 1.45) * np.log(1 / 0.3))
    assert np.abs(radial) == pytest.approx(volts / np.log(1 / 0.3) * np.array([0, 1 / 0.4, 1 / 0.8, 0]), rel=1e-7)


def test_a_backward_wave_does_not_hide_its_forward_partner():
    """A dense rod in a pipe folds the first curve. The count of forward less backward waves is 0 there."""
    pipe = LayeredRod([0.67, 1.0], [15**0.5, 1.0], fr.PEC)
    wavelength = 1.001 * cutoff_wavelength(pipe, "HE11")
    forward, backward = fr.solve_modes(pipe, wavelength, 1).values()
    assert forward.group_index > 0 > backward.group_index
    assert fr.solve_mode(pipe, wavelength, "HE11").n_eff == pytest.approx(forward.n_eff, abs=1e-11)


def test_two_cores_far_apart_keep_both_modes_at_their_crossing():
    def guide(index):
        return LayeredRod([2.0, 22.0, 23.0], [1.5, 1.4, index], 1.4)

    core = fr.solve_mode(fr.Rod(2.0, 1.5, 1.4), 1.0, "TE01").n_eff
    ring = brentq(
        lambda n: fr.solve_mode(LayeredRod([22, 23], [1.4, n], 1.4), 1.0, "TE01").n_eff - core, 1.45, 1.6, xtol=1e-15
    )
    pair = [fr.solve_mode(guide(ring), 1.0, name).n_eff for name in ("TE01", "TE02")]
    assert pair == pytest.approx([core, core], abs=1e-14)


@pytest.mark.parametrize("name", ["TE01", "HE21", "HE12", "LP11"])
def test_cut_offs(name):
    expected = cutoff_wavelength(fr.Rod(2.0, 1.5, 1.44), name)
    # On one step HE12 and EH11 end together, and a double root keeps only half its digits.
    split = cutoff_wavelength(LayeredRod([1, 2.0], [1.5, 1.5], 1.44), name)
    assert split == pytest.approx(expected, rel=1e-8 if name == "HE12" else 1e-12)
    wavelength = cutoff_wavelength(W_FIBRE, name) * np.array([1 - 1e-9, 1 + 1e-9])
    assert fr.solve_mode(W_FIBRE, wavelength, name).guided.tolist() == [True, False]


def test_a_deep_trench_cuts_off_even_he11():
    trenches = LayeredRod([4.0, [4.1, 8.0]], [1.458, 1.436], 1.444)
    endless, ending = cutoff_wavelength(trenches, "HE11")
    assert endless == np.inf
    assert fr.solve_mode(W_FIBRE, [0.999 * ending, 1.001 * ending]).guided.tolist() == [True, False]
    assert cutoff_wavelength(LayeredRod([4.0], [1.0], 1.45), "HE11") == 0


def test_a_cut_off_takes_the_materials_at_that_wavelength():
    silica = fr.material("fused silica", length_unit="um")
    found = cutoff_wavelength(LayeredRod([2.0, 4.1], [lambda at: silica(at) + 0.005] * 2, silica), "TE01")
    assert fr.Rod(4.1, silica(found) + 0.005, silica(found)).v(found) == pytest.approx(jn_zeros(0, 1)[0], rel=1e-11)
    assert cutoff_wavelength(LayeredRod([1.0], [silica]), "HE11") == np.inf


def test_a_limit_and_a_count_agree_with_the_whole_list():
    guide = LayeredRod([1.0, 2.5, 3.0], [1.3, 1.0, 1.6])
    every = fr.solve_modes(guide, 1.0)
    assert count_modes(guide, 1.0) == len(every)
    assert list(fr.solve_modes(guide, 1.0, limit=9)) == list(every)[:9]


def test_entries_broadcast_and_do_not_depend_on_their_neighbours():
    radius, trench = np.linspace(2, 6, 70)[:, None], np.array([1.43, 1.44, 1.45])
    whole = fr.solve_mode(LayeredRod([radius, 8], [1.458, trench], 1.444), 1.31, "HE21").n_eff
    assert whole.shape == (70, 3)
    assert whole[66, 1] == fr.solve_mode(LayeredRod([radius[66, 0], 8], [1.458, 1.44], 1.444), 1.31, "HE21").n_eff
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    alone = fr.solve_mode(LayeredRod([radius, 8], [1.458, trench], 1.444), 1.31, "HE21").n_eff
    numba.set_num_threads(threads)
    assert np.array_equal(alone, whole, equal_nan=True)
    every = fr.solve_modes(LayeredRod([radius, 8], [1.458, trench], 1.444), 1.31)
    assert np.array_equal(every["HE21"].n_eff, whole, equal_nan=True)
    assert fr.solve_mode(W_FIBRE, []).group_index.shape == (0,)
    assert fr.solve_modes(W_FIBRE, []) == {}


def test_labelled_arrays_broadcast_by_name():
    guide = LayeredRod([xr.DataArray([3.0, 4.0], dims="core"), 8.0], [1.458, 1.436], 1.444)
    mode = fr.solve_mode(guide, xr.DataArray([1.31, 1.55], dims="wavelength"))
    assert mode.n_eff.shape == (2, 2)
    assert LayeredRod(xr.DataArray([4.0, 8.0], dims="layer"), [1.458, 1.436], 1.444) == W_FIBRE
    assert mode.n_eff[1, 0] == fr.solve_mode(W_FIBRE, 1.31).n_eff


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LayeredRod([], []), "radii is empty.*layer 1"),
        (lambda: LayeredRod([2, 1], [1.5, 1.4]), "radius of layer 2.*at least that of layer 1"),
        (lambda: LayeredRod([1, -2], [1.5, 1.4]), "radius of layer 2.*positive"),
        (lambda: LayeredRod([1, 2], [1.5]), "layer 2 has no index"),
        (lambda: LayeredRod([1, 2], [1.5, 1.4 - 0.1j]), "index of layer 2.*κ ≥ 0"),
        (lambda: LayeredRod([1, 2], [1.5, fr.PEC]), "layer 2.*only the core or outer_index"),
        (lambda: LayeredRod([1], [fr.PEC], fr.PEC), "no room"),
        (lambda: LayeredRod([[1, 2], [3, 4, 5]], [1.5, 1.4]), r"radii\[0\] \(2,\), radii\[1\] \(3,\)"),
        (lambda: LayeredRod(1.0, 1.5), "a list with an entry for each layer"),
        (lambda: fr.solve_mode(W_FIBRE, 1e-6), "in one unit"),
        (lambda: fr.solve_mode(W_FIBRE, 1.0, "TE11"), "only inside a metal wall.*HE11"),
        (lambda: fr.solve_mode(W_FIBRE, 1.0, "TEM"), "coaxial line"),
        (lambda: fr.solve_mode(LayeredRod([1], [1], fr.PEC), 1.0, "LP01"), "no meaning beside a metal"),
        (lambda: fr.solve_mode(3.0, 1.0), "Rod or LayeredRod or GradedRod"),
        (lambda: find_modes(W_FIBRE, [1, 2], 1, 1.4, 1.5 + 1j), "one guide at one wavelength"),
        (lambda: find_modes(W_FIBRE, 1, 1, 1.5 + 1j, 1.4), "the corner right of low"),
    ],
)
def test_a_mistake_names_its_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_too_many_modes_are_refused_at_once():
    with pytest.raises(MemoryError, match="give an order or a limit"):
        fr.solve_modes(LayeredRod([5e4], [1.6]), 1.0)


def test_the_close_pair_of_a_wide_weak_ring_keeps_its_digits():
    """The real and the complex solver round differently, and a pair magnifies that by its closeness."""
    ring = LayeredRod([640.0, 650.0, 665.0], [1.2998, 1.2997, 1.3008], 1.3)
    listed, found = indices_of(fr.solve_modes(ring, 1.0, 1)), indices_of(find_modes(ring, 1.0, 1, 1.3001, 1.301))
    assert listed[0] - listed[1] < 1e-6
    assert found == pytest.approx(listed[listed > 1.3001], abs=3e-15)
