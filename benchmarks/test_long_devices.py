"""Tapers, a multimode section, a grating and a splice, each with its error estimate."""

import numpy as np
import pytest

import fastray as fr
from benchmarks.staircase import kept_power
from benchmarks.timing import ratio
from tests.propagation.devices import CASES, sections_of

_, TAPER, WAIST, _, CORELESS, GRATING = CASES
BAND = np.linspace(1.5, 1.6, 201)


def kept(case, wavelength=1.55):
    return abs(fr.propagate(sections_of(case), wavelength).transmitted["HE11"]) ** 2


def test_a_taper(within, target):
    assert within("a 15 mm fibre taper", lambda: kept(TAPER), 0.1, 500e6) == pytest.approx(TAPER["he11"], abs=1e-3)
    longer = TAPER | {"length": 10 * TAPER["length"]}
    target("ten times its length, in time", lambda: ratio(lambda: kept(longer), lambda: kept(TAPER)), "×", at_most=2)


@pytest.mark.long
def test_the_taper_against_a_staircase(target):
    def baseline():
        return kept_power([4.1, 62.5], [1.4492, 1.444], 1.55, TAPER["length"], TAPER["waist_scale"])

    assert baseline() == pytest.approx(kept(TAPER), abs=1e-3)
    target("the taper, against a SciPy staircase", lambda: ratio(baseline, lambda: kept(TAPER)), "×", at_least=10)


@pytest.mark.long
def test_a_taper_with_a_waist(within):
    found = within(
        "a taper with a waist at 201 wavelengths", lambda: kept(WAIST, BAND), 4, 500e6, warm_up=lambda: kept(TAPER)
    )
    assert found[100] == pytest.approx(WAIST["he11"], abs=WAIST["change"])


def test_a_coreless_section(within):
    found = within("a coreless section at 201 wavelengths", lambda: kept(CORELESS, BAND), 0.2, 500e6)
    np.testing.assert_allclose(found[[80, 100, 120]], CORELESS["he11"], atol=1e-3)


@pytest.mark.long
def test_a_grating(within):
    wavelength = np.linspace(1.5496, 1.5501, 1001)
    wave = within("a grating at 1,001 wavelengths", lambda: fr.propagate(sections_of(GRATING), wavelength), 0.1, 500e6)
    np.testing.assert_allclose(
        abs(wave.reflected["HE11"][[0, 500, 600, 700, 800, 1000]]) ** 2, GRATING["reflected"], atol=1e-3
    )


def test_an_offset_splice_of_graded_fibres(within):
    fibre = fr.GradedRod(25.0, lambda rho: np.sqrt(1.444**2 + 0.04 * (1 - (rho / 25) ** 2)), 1.444)
    modes = fr.solve_modes(fibre, 1.55)
    found = within("all overlaps of a graded fibre's 60 modes", lambda: fr.overlap(modes, modes, 3.0), 1, 500e6)
    assert np.sum(abs(found[:, 0]) ** 2) == pytest.approx(1, abs=1e-5)
