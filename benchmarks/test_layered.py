"""Layered guides: one mode of many designs, all the modes of one, and a leaky mode over a band."""

import numpy as np

import fastray as fr
from benchmarks.timing import ratio
from tests.tables import read_cases


def test_he11_of_a_core_in_a_trench(within, target):
    random, count = np.random.default_rng(0), 100_000
    core = random.uniform(3.5, 5.0, count)
    radii = [core, core + random.uniform(1, 6, count)]
    indices = [random.uniform(1.451, 1.46, count), random.uniform(1.436, 1.443, count)]

    def ours():
        return fr.solve_mode(fr.LayeredRod(radii, indices, 1.444), 1.55).n_eff

    def baseline():
        return fr.reference.trench_index(radii, indices, 1.444, 1.55)

    np.testing.assert_allclose(within("HE11 of 100,000 trench fibres", ours, 0.18), baseline(), rtol=1e-13)
    target("the same, against reference.trench_index", lambda: ratio(baseline, ours), "×", at_least=30)


def test_all_modes_of_a_stripped_fibre(within):
    case = next(case for case in read_cases("layered_modes.json") if case["what"].startswith("stripped"))

    def ours():
        return fr.solve_modes(fr.LayeredRod(case["radii"], case["indices"]), case["wavelength"], 1)

    modes = within("167 modes of a stripped fibre", ours, 0.02)
    np.testing.assert_allclose([mode.n_eff for mode in modes.values()], case["n_eff"]["1"], rtol=1e-13)


def test_a_hollow_tube_over_a_band(within):
    wavelength = np.linspace(0.9, 2.0, 10_000)
    for job, tube in (("tube", fr.LayeredRod([20, 20.4], [1, 1.45])), ("capillary", fr.LayeredRod([50], [1], 1.45))):

        def ours(tube=tube):
            return fr.solve_mode(tube, wavelength).n_eff

        last = fr.find_modes(tube, wavelength[-1], 1, 0.999, 0.99999 + 1e-3j)[0]
        assert abs(within(f"leaky HE11 of a {job} at 10,000 wavelengths", ours, 0.2)[-1] - last.n_eff) < 1e-14
