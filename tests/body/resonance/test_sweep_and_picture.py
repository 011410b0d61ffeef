"""The sweep model and the picture of a resonance."""

import numpy as np
import pytest

import fastray as fr


def test_a_sweep_keeps_to_the_references_mode():
    radius = np.array([0.15, 0.2, 0.3])
    mode = {"reference_radius": 0.2, "order": 1, "wavelength": 1.45, "rtol": 1e-4}
    found = fr.sweep("resonator", {"shape": "sphere", "radius": radius, "index": 3.5, **mode})
    np.testing.assert_allclose(found.resonant_wavelength, 1.4703260858 * radius / 0.2, rtol=1e-4)
    np.testing.assert_allclose(found.q, 11.4967, rtol=1e-2)
    np.testing.assert_allclose(found.mode_volume / radius**3, found.mode_volume[0] / radius[0] ** 3, rtol=2e-2)


def test_the_picture_shows_the_peak():
    import matplotlib.pyplot as plt

    (one,) = fr.resonances(fr.Body([fr.Part.tube(11, 22, fr.PEC, -1), fr.Part.tube(10, 20, 1.0)]), 24, 30, 0)
    ax = fr.plot.resonance(one)
    assert ax.images[0].get_array().max() == pytest.approx(1, abs=1e-2)
    plt.close(ax.figure)
