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
