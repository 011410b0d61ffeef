"""Sweeps, pictures and labelled arrays."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import fastray as fr
from tests.propagation.devices import CASES, FIBRE, sections_of

STANDARD = {"radius": 4.1, "index": 1.4492, "cladding_radius": 62.5, "cladding_index": 1.444}


def test_the_model_of_a_taper():
    data = fr.sweep("taper", STANDARD | {"waist_radius": 5.0, "length": [3e3, 15e3], "wavelength": 1.55, "rtol": 1e-2})
    np.testing.assert_allclose(data.transmitted_power, [CASES[0]["he11"], CASES[1]["he11"]], atol=3e-3)
    np.testing.assert_allclose(data.transmitted_power + data.converted_power + data.lost_power, 1, atol=1e-6)
    waisted = {name: CASES[2][name] for name in ("shape", "waist_scale", "length", "waist_length", "wavelength")}
    assert fr.sweep("taper", STANDARD | waisted | {"rtol": 2e-2}).transmitted_power == pytest.approx(0.71, abs=2e-2)


def test_the_model_of_a_grating():
    given = {name: CASES[5][name] for name in ("swing", "period", "periods", "wavelength")}
    np.testing.assert_allclose(fr.sweep("grating", STANDARD | given).reflected_power, CASES[5]["reflected"], atol=1e-3)


def test_the_pictures():
    wave, z = fr.propagate(sections_of(CASES[1]), 1.55), np.linspace(0, 15000, 9)
    lines = fr.plot.mode_powers(wave, z, Figure().subplots()).lines
    assert lines[0].get_label() == "HE11"
    assert lines[0].get_ydata()[-1] == pytest.approx(CASES[1]["he11"], abs=1e-3)
    assert fr.plot.wave_field(wave, z, ax=Figure().subplots()).collections[0].get_array().max() == 0
    with pytest.raises(ValueError, match="single design"):
        fr.plot.mode_powers(fr.propagate(fr.Section(FIBRE, 1.0), [1.5, 1.6]))


def test_labelled_arrays():
    length, wavelength = xr.DataArray([1.0, 2.0, 3.0], dims="length"), xr.DataArray([1.5, 1.6], dims="wavelength")
    wave = fr.propagate([fr.Section(FIBRE, 0), fr.Repeat([fr.Section(FIBRE, length)], 2)], wavelength)
    assert wave.dims == ("length", "wavelength")
    assert wave.transmitted["HE11"][2, 0] == pytest.approx(np.exp(6j * fr.solve_mode(FIBRE, 1.5).beta))
