"""S-matrices over a band."""

import numpy as np
import pytest

import fastray as fr
from benchmarks.timing import ratio
from tests.body.support import index_of
from tests.tables import read_cases

FILTER = next(case for case in read_cases("networks.json") if "filter" in case["what"])


def test_a_filter_at_201_wavelengths(within):
    def solved():
        body = fr.Body([fr.Part(part["outline"], index_of(part["index"])) for part in FILTER["parts"]])
        return fr.s_matrix(body, np.linspace(0.98, 1.03, 201), [fr.Port(**port) for port in FILTER["ports"]])

    network = within("a filter at 201 wavelengths", solved, 0.3, memory=500e6)
    found = [network.at(wavelength).s for wavelength in FILTER["wavelength"]]
    np.testing.assert_allclose(found, np.array(FILTER["s"]) @ [1, 1j], atol=1e-3)


@pytest.mark.long
def test_a_band_with_a_trapped_mode_is_no_slower_than_a_loop(target):
    horn = fr.Body([fr.Part.corrugated_horn(0.48, 1.2, 3.75, 30, 0.25, first_depth=0.42)])
    band, port = 1 / np.linspace(0.8, 1.16, 39), fr.Port(0.48)

    def loop():
        return [fr.solve(horn, wavelength, port, 1e-2).s11 for wavelength in band]

    np.testing.assert_allclose(fr.solve(horn, band, port, 1e-2).s11, loop(), atol=1e-2)
    target("a horn's band over a loop", lambda: ratio(lambda: fr.solve(horn, band, port, 1e-2), loop), "×", at_most=1.3)


def test_a_guide_of_100_slots_at_41_wavelengths(within):
    case = next(case for case in read_cases("networks.json") if "slots" in case["what"])

    def solved():
        body = fr.Body([fr.Part(part["outline"], index_of(part["index"])) for part in case["parts"]])
        return fr.s_matrix(body, np.linspace(0.95, 1.05, 41), [fr.Port(**port) for port in case["ports"]])

    network = within("a guide of 100 slots at 41 wavelengths", solved, 3, memory=500e6)
    np.testing.assert_allclose(network.at(1.0).s, np.array(case["s"][0]) @ [1, 1j], atol=1e-3)


@pytest.mark.long
def test_a_horn_of_60_slots_at_36_frequencies(within):
    def solved():
        body = fr.Body([fr.Part.corrugated_horn(0.45, 2.0, 12, 60, 0.25, first_depth=0.45)])
        return fr.solve(body, np.linspace(0.8, 1.0, 36), fr.Port(0.45))

    solution = within("a horn of 60 slots at 36 frequencies", solved, 1.5, memory=500e6)
    np.testing.assert_allclose(solution.radiated_power + solution.reflected_power, 1, atol=1e-3)
