"""A rod's modes, of many rods in one call."""

from functools import partial

import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import best_seconds, milliseconds, ratio
from fastray.rod.modes import ModeSolution


def rods(name, count):
    """Radii and indices at random, from 1.2 to 12 above the mode's lowest cut-off V."""
    random = np.random.default_rng(0)
    v, index = random.uniform(1.2, 12, count), random.uniform(1.4, 3.5, count)
    return (v + fr.cutoff_v(fr.Rod(1, 1.001), name)) / (2 * np.pi * np.sqrt(index**2 - 1)), index


@pytest.fixture
def show(report):
    """For jobs without a target."""
    return lambda job, call: report("A rod's modes", {"job": job, "time": milliseconds(best_seconds(call))})


@pytest.mark.parametrize("name", ["HE11", "HE12", "TE01", "HE21", "EH11", "HE53", "LP01"])
def test_roots(within, name):
    radius, index = rods(name, 500_000)
    seconds = 0.013 if name.startswith("HE1") else 0.03
    found = within(f"500,000 {name} roots", lambda: fr.solve_mode(fr.Rod(radius, index), 1.0, name).n_eff, seconds)[
        :300
    ]
    if name.startswith("HE1"):
        expected = fr.reference.he1m_index(radius[:300], index[:300], 1.0, int(name[-1]))
    else:
        expected = [fr.solve_mode(fr.Rod(*rod), 1.0, name).n_eff for rod in zip(radius[:300], index, strict=False)]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_usual_outputs(show):
    radius, index = rods("HE11", 500_000)

    def call():
        mode = fr.solve_mode(fr.Rod(radius, index), 1.0)
        return mode.n_eff, mode.group_index, mode.power_fraction

    n_eff, group_index, share = call()
    np.testing.assert_allclose(n_eff * group_index, index**2 * share + 1 - share, rtol=1e-11)
    show("500,000 HE11 with group index and power", call)


def test_effective_area(within):
    radius, index = rods("HE11", 50_000)
    some = fr.solve_mode(fr.Rod(radius[:100], index[:100]), 1.0)
    np.testing.assert_allclose(some.effective_area, ModeSolution.effective_area(some._solution), rtol=1e-9)
    within("50,000 HE11 with effective area", lambda: fr.solve_mode(fr.Rod(radius, index), 1.0).effective_area, 0.03)


def test_lossy_roots(show):
    radius, index = rods("HE11", 20_000)
    lossy = fr.Rod(radius, index * (1 + 1e-6j))
    expected = fr.solve_mode(fr.Rod(radius, index), 1.0).attenuation(2e-6)
    np.testing.assert_allclose(fr.solve_mode(lossy, 1.0).attenuation(), expected, rtol=1e-6)
    show("20,000 lossy HE11 roots", lambda: fr.solve_mode(lossy, 1.0))


def test_splices(show):
    mode, offsets = fr.solve_mode(fr.Rod(4.1, 1.4492, 1.444), 1.55), np.linspace(0, 5, 100)
    assert fr.coupling(mode, mode, offsets)[0] == pytest.approx(1, abs=1e-9)
    show("100 splices with an offset", lambda: fr.coupling(mode, mode, offsets))


@pytest.mark.long
def test_ten_times_the_modes(target):
    few, many = (partial(fr.solve_modes, fr.Rod(radius, 1.6), 1.0) for radius in 64 * np.sqrt([1, 10]))
    assert len(many()) == pytest.approx(10 * len(few()), rel=0.05)
    target("solve_modes, for ten times the modes", lambda: ratio(many, few), "× the time", at_most=15)
