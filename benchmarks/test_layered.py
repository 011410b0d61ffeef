"""Layered guides: one mode of many designs, all the modes of one, and a leaky mode over a band."""

import numba
import numpy as np

import fastray as fr
from benchmarks.timing import best_in_turns, milliseconds, on_threads, root_time, seconds
from tests.tables import read_cases

_THREADS = numba.config.NUMBA_NUM_THREADS


def _row(job, target, one, every, figure=milliseconds):
    return {"job": job, "one thread": figure(one), f"all {_THREADS} threads": figure(every), "target": target}


def _times(call):
    return best_in_turns(on_threads(1, call), on_threads(_THREADS, call))


def test_he11_of_a_core_in_a_trench(report):
    random, count = np.random.default_rng(0), 100_000
    core = random.uniform(3.5, 5.0, count)
    radii = [core, core + random.uniform(1, 6, count)]
    indices = [random.uniform(1.451, 1.46, count), random.uniform(1.436, 1.443, count)]

    def ours():
        return fr.solve_mode(fr.LayeredRod(radii, indices, 1.444), 1.55).n_eff

    def baseline():
        return fr.reference.trench_index(radii, indices, 1.444, 1.55)

    np.testing.assert_allclose(ours(), baseline(), rtol=1e-13)
    scipy, one, every = best_in_turns(lambda: seconds(baseline), on_threads(1, ours), on_threads(_THREADS, ours))
    for job, target, figure in (
        (
            f"HE11 of {count:,} trench fibres",
            "1 root time",
            lambda time: f"{time / count / root_time():.2f} root times",
        ),
        (f"the same, against {milliseconds(scipy)}", "30×", lambda time: f"{scipy / time:.1f}×"),
    ):
        report("Layered guides", _row(job, target, one, every, figure))


def test_all_modes_of_a_stripped_fibre(report):
    case = next(case for case in read_cases("layered_modes.json") if case["what"].startswith("stripped"))

    def ours():
        return fr.solve_modes(fr.LayeredRod(case["radii"], case["indices"]), case["wavelength"], 1)

    np.testing.assert_allclose([mode.n_eff for mode in ours().values()], case["n_eff"]["1"], rtol=1e-13)
    report("Layered guides", _row("167 modes of a stripped fibre", "20 ms", *_times(ours)))


def test_a_hollow_tube_over_a_band(report):
    wavelength = np.linspace(0.9, 2.0, 10_000)
    for job, tube in (("tube", fr.LayeredRod([20, 20.4], [1, 1.45])), ("capillary", fr.LayeredRod([50], [1], 1.45))):

        def ours(tube=tube):
            return fr.solve_mode(tube, wavelength).n_eff

        last = fr.find_modes(tube, wavelength[-1], 1, 0.999, 0.99999 + 1e-3j)[0]
        assert abs(ours()[-1] - last.n_eff) < 1e-14
        report("Layered guides", _row(f"leaky HE11 of a {job} at 10,000 wavelengths", "200 ms", *_times(ours)))
