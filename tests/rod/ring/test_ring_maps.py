"""Many rings on one rod are interpolated. A few of them, asked for alone, are not."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastray as fr
from fastray._core import holding_warnings


def assert_matches_single_rings(rod, ratios, order, rtol):
    many = fr.launch(rod, 1.0, rod.radius * ratios, order, rtol)
    sample = np.r_[0, ratios.size // 2, -1, np.random.default_rng(0).integers(ratios.size, size=8)]
    # A sharp leaky mode can keep these a little short of 1e-10, which their error then allows for.
    with holding_warnings():
        few = fr.launch(rod, 1.0, rod.radius * ratios[sample], order, 1e-10)
    assert (few.error < 1e-8).all()
    assert (many.error <= rtol).all()
    assert (
        np.abs(many.radiated_power[sample] / few.radiated_power - 1) <= many.error[sample] + few.error + 1e-12
    ).all()
    for name, amplitudes in few.mode_amplitude.items():
        assert many.mode_amplitude[name][sample] == pytest.approx(amplitudes, rel=1e-11, abs=1e-300)


@given(
    st.floats(0.05, 3),
    st.floats(1.05, 3.5),
    st.integers(0, 8),
    st.floats(0.05, 2),
    st.floats(0.01, 4),
    st.floats(-9, -3),
)
@settings(max_examples=40)
def test_random_maps(radius, index, order, first, width, digits):
    assert_matches_single_rings(fr.Rod(radius, index), np.linspace(first, first + width, 301), order, 10**digits)


@pytest.mark.parametrize(
    "ratios",
    [
        np.linspace(1, 3, 1300),
        np.geomspace(1e-3, 60, 400),
        np.random.default_rng(1).uniform(0.5, 1.5, 500),
        np.repeat([0.5, 1.0, 2.0], 100),
        1 + 1e-5 * np.linspace(-1, 1, 201),
    ],
    ids=["several tasks", "five decades", "unsorted", "repeated", "at the wall"],
)
@pytest.mark.parametrize("radius", [0.3, 6.0])
def test_any_set_of_rings(radius, ratios):
    assert_matches_single_rings(fr.Rod(radius, 1.6), ratios, 1, 1e-8)
